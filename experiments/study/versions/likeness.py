"""Whether one version of a study is an edit of another, and which of their blocks correspond.

File contents are compared, and not names, since any study may have a `trials.csv` and a `1.png`.
"""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from difflib import get_close_matches
from functools import cache
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

from analysis.errors import DataError
from experiments.core.files import ReadsFolder, digest_file, visible_files
from experiments.core.interface import Experiment
from experiments.core.plain import to_json
from experiments.core.section import TableOptions
from experiments.study import registry
from experiments.study.study import Study
from experiments.study.studyfile import Procedure

if TYPE_CHECKING:
    import pandas as pd

INCIDENTAL = {"demographics", "form", "text"}
"""Blocks that any study may have. They are used to identify a study only if it has no others."""

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet")
_REFERRING = (".json", ".svg", ".html", ".htm")


def replaces_content(was: Study, now: Study) -> bool:
    """Whether `now` both drops something that `was` asks about, and asks about something new."""
    blocks = [[n for n, one in enumerate(s.experiments) if one.name not in INCIDENTAL] for s in (was, now)]
    dropped = added = False
    if not all(blocks):
        blocks = [
            [n for n, one in enumerate(s.experiments) if one.name not in ("form", "text") or one.files]
            for s in (was, now)
        ]
        before, after = _questions(was), _questions(now)
        kept = sum(bool(get_close_matches(text, after, 1, 0.8)) for text in before)
        if not _half(kept, len(before), len(after)):
            dropped, added = bool(before), bool(after)
    pairs = [(old, new) for old, new in product(*blocks) if is_edit(was, old, now, new)]
    dropped |= len({old for old, _ in pairs}) < len(blocks[0])
    added |= len({new for _, new in pairs}) < len(blocks[1])
    return dropped and added


def untitled_and_unlike(was: Study, now: Study) -> bool:
    """Whether two `images` studies both have the default title, and share no prompt or table."""

    def marks(study: Study) -> set[Hashable]:
        own = [one for one in study.experiments if isinstance(one, ReadsFolder)]
        prompts = {getattr(one.wording, "prompt", "") for one in own} - {""}
        return {*prompts, *(digest_file(table) for one in own for table in _material(one)[0])}

    untitled = was.procedure.title == now.procedure.title == Procedure.model_fields["title"].default
    return untitled and all(found := (marks(was), marks(now))) and not found[0] & found[1]


def pair_blocks(was: Study, now: Study) -> dict[int, int]:
    """Map the index of each block of `was` that `now` still has to its index in `now`."""
    words = [[_words(experiment) for experiment in study.experiments] for study in (was, now)]

    def distance(pair: tuple[int, int]) -> float:
        old, new = words[0][pair[0]], words[1][pair[1]]
        return len(old ^ new) / len(old | new)

    def continues(old: int, new: int) -> bool:
        before, after = was.experiments[old], now.experiments[new]
        if before.name != after.name:
            return False
        # Under one title, pictures that keep their names have only been drawn again.
        redrawn = was.procedure.title == now.procedure.title and before.catalog.keys() & after.catalog.keys()
        return bool(redrawn) or is_edit(was, old, now, new)

    return one_to_one(sorted(product(range(len(words[0])), range(len(words[1]))), key=distance), continues)


def one_to_one(ranked: Iterable[tuple[int, int]], match: Callable[[int, int], object]) -> dict[int, int]:
    """Take the pairs that `match`, best first, and skip any pair of which a member is already taken."""
    paired: dict[int, int] = {}
    for left, right in ranked:
        if left not in paired and right not in paired.values() and match(left, right):
            paired[left] = right
    return paired


def is_edit(was: Study, old: int, now: Study, new: int) -> bool:
    """Whether a block of `now` has the experiment of a block of `was`, and most of its code and material."""
    before, after = was.experiments[old], now.experiments[new]
    if before.name != after.name:
        return False
    code = [study.files.get(study.procedure.blocks[n].experiment) for study, n in ((was, old), (now, new))]
    if code[0] and code[1] and not _overlap(*(_lines(file) for file in code if file)):
        return False
    if sorted(before.files.values()) == sorted(after.files.values()):
        return True
    (old_tables, old_shown), (new_tables, new_shown) = _material(before), _material(after)
    if old_shown or new_shown:
        return _overlap(_pictures(before, old_shown), _pictures(after, new_shown))
    if set(map(digest_file, old_tables)) == set(map(digest_file, new_tables)):
        return True
    tables = product(_read(before, old_tables), _read(after, new_tables))
    return any(_share_rows(*pair) for pair in tables)


def _half(shared: int, *sizes: int) -> bool:
    return shared > 0 and 2 * shared >= min(sizes)


def _overlap(was: Iterable[Hashable], now: Iterable[Hashable]) -> bool:
    """Whether at least half of the smaller collection is also in the other."""
    before, after = Counter(was), Counter(now)
    return _half((before & after).total(), before.total(), after.total())


def _words(experiment: Experiment) -> set[str]:
    written = to_json(
        [experiment.settings.model_dump(mode="json"), experiment.wording.model_dump(mode="json")]
    )
    return {experiment.name, *re.findall(r"\w+", written), *experiment.catalog}


def _questions(study: Study) -> list[str]:
    """The text of every question in the study's forms, and of every row of a matrix."""
    asked = (
        q for one in study.experiments if one.name == "form" for q in one.settings.model_dump()["questions"]
    )
    return [text.casefold() for question in asked for text in (question["text"], *question["rows"])]


def _lines(file: Path) -> list[bytes]:
    return [line.strip() for line in file.read_bytes().splitlines() if line.strip()]


def _material(experiment: Experiment) -> tuple[list[Path], list[tuple[Path, str]]]:
    """A block's input tables, and the other files that it shows, with their parameters. Code is left out."""
    inputs = [path for path in experiment.files.values() if not registry.is_file(path.name)]
    if isinstance(experiment, ReadsFolder):
        return [path for path in inputs if path.is_file()], list(experiment.files_judged())
    files = [file for path in inputs for file in visible_files(path)]
    tables = [file for file in files if file.suffix.lower() in _TABLES]
    return tables, [(file, "") for file in files if file.suffix.lower() not in _TABLES]


def _pictures(experiment: Experiment, shown: Sequence[tuple[Path, str]]) -> set[Hashable]:
    """Identify each picture by its contents, its parameters and the contents of the files that it names."""
    called = {file.name: file for path in experiment.files.values() for file in visible_files(path)}

    @cache
    def content(file: Path) -> frozenset[bytes]:
        text = file.read_text("utf-8", "replace") if file.suffix.lower() in _REFERRING else ""
        named = called.keys() & re.split(r"""["'/\\]""", text)
        return frozenset(map(digest_file, [file, *map(called.__getitem__, named)]))

    return {(content(file), parameters) for file, parameters in shown}


def _read(experiment: Experiment, files: Iterable[Path]) -> Iterator["pd.DataFrame"]:
    import pandas as pd

    from analysis.reading.tables import read_table

    options = experiment.settings.reading if isinstance(experiment.settings, TableOptions) else {}
    for file in files:
        try:
            yield read_table(file, text=True, **options)
        except DataError:
            yield pd.DataFrame({"line": _lines(file)})


def _share_rows(was: "pd.DataFrame", now: "pd.DataFrame") -> bool:
    """Whether two tables share most rows, judged by the columns that they share, if those identify a row."""
    shared = [name for name in was if name in now and _overlap(was[name], now[name])]
    before, after = (list(zip(*(table[name] for name in shared), strict=True)) for table in (was, now))
    telling = len(shared) == len(was.columns) or 2 * len(set(before)) > len(was)
    return telling and _overlap(before, after)
