"""What a trial table holds, in terms that can be compared between versions of a study."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from experiments.core.aspects import Aspect
from experiments.responses.entry import Entry
from experiments.trials.layout import CellPlan, Layout


def aspects(layout: Layout, factors: Sequence[str]) -> Iterator[Aspect]:
    """What the cells counterbalance. `factors` vary between participants, in the order of a cell's group."""
    s, cells = layout.settings, layout.cells
    rows = [entry for entry in layout.entries if entry.role == "main"]
    for place, factor in enumerate(factors):
        shows = _pictures((entry.group[place], entry) for entry in rows)
        yield Aspect(factor, "factor", [(cell.group[place],) for cell in cells], shows)
    if s.order == "blocked" and len(cells[0].conditions) > 1:
        shows = _pictures((entry.condition, entry) for entry in rows)
        yield Aspect("order of conditions", "order", [tuple(cell.conditions) for cell in cells], shows)
    names = _row_names(rows)

    def lists(
        rows_for: Callable[[CellPlan, str], list[Entry]], keys: Sequence[object]
    ) -> list[tuple[str, ...]]:
        made = {
            key: tuple(sorted(names[row.number] for name in cell.conditions for row in rows_for(cell, name)))
            for key, cell in dict(zip(keys, cells, strict=True)).items()
        }
        return [made[key] for key in keys]

    if s.once_per_item:
        yield Aspect("list of items", "list", lists(layout.pool, [(c.group, c.rotation) for c in cells]))
    if s.sample:
        keys = [(cell.group, cell.rotation, cell.sample) for cell in cells]
        yield Aspect("sample of rows", "list", lists(layout.rows_for, keys))


def _pictures(named: Iterable[tuple[str, Entry]]) -> dict[str, set[str]]:
    found: dict[str, set[str]] = {}
    for name, entry in named:
        found.setdefault(name, set()).update(entry.images)
    return found


def _row_names(rows: Sequence[Entry]) -> dict[int, str]:
    """A row is known by its pictures, so it stays the same row when it is moved or its text is corrected."""
    conditions = Counter(images for images, _ in {(tuple(row.images), row.condition) for row in rows})
    names, seen = {}, Counter[str]()
    for row in rows:
        name = repr([row.images, row.condition if conditions[tuple(row.images)] > 1 else ""])
        seen[name] += 1
        names[row.number] = f"{name}{seen[name]}"
    return names


def dealt_as_before(layout: Layout, before: Layout) -> list[Entry]:
    """The rows, each marked with its place in the samples of an earlier version."""
    was, now = (_row_names([e for e in one.entries if e.role == "main"]) for one in (before, layout))
    pools = {(name, cell.rotation): cell for cell in before.cells for name in cell.conditions}
    places = {
        was[entry.number]: place
        for (name, _), cell in pools.items()
        for place, entry in enumerate(before.deck(cell, name), 1)
    }
    return [replace(e, dealt=places.get(now.get(e.number, ""), 0)) for e in layout.entries]
