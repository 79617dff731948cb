"""The keys of an `images` table's rows, and finding the same row in another table by what it shows."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from experiments.core.answer_keys import AnswerKeys, Key
from experiments.core.interface import Person
from experiments.core.plain import plain, to_json
from experiments.core.trial import Trial
from experiments.designs.images.entries import Entry, among_images, kind_of, takes_several, values_of
from experiments.designs.images.layout import Layout
from experiments.designs.images.marking import cells
from experiments.designs.images.marking.settings import PointSettings
from experiments.designs.images.marking.tasks import marking
from experiments.designs.images.settings import Settings
from experiments.designs.images.versions.likeness import Pictures
from experiments.responses.point.widget import Point

if TYPE_CHECKING:
    from experiments.designs.images.experiment import Images

Rows = list[tuple[Entry, Key]]

_MOST = 0.75
_TOLERANT = ("number", "slider", "point", "draw", "page", "adjust")
_LOOKS = ("questions", "start", "step", "readout", "color", "width")
"""The parts of a marking widget that change neither the question nor the units of its answer."""
_TELLING: Sequence[Callable[[Entry], object]] = (
    lambda entry: None,
    lambda entry: sorted(entry.images),
    lambda entry: entry.role,
    lambda entry: entry.condition,
    lambda entry: (entry.item, entry.level, entry.exposure_ms, entry.time_limit_ms),
    lambda entry: tuple(entry.extra.values()),
)
"""What tells apart, in turn, rows that look the same and have different keys."""


def corrected_layouts(layout: Layout, keys: Mapping[str, Key]) -> Iterator[tuple[list[int], Layout]]:
    """Rows whose keys are corrected, with a table and settings that score them so."""
    entries, groups = list(layout.entries), defaultdict(list)
    for part, key in keys.items():
        entry = entries[int(part)]
        own = {"regions": key["row_regions"]} if "row_regions" in key else {}
        entries[entry.number] = replace(
            entry, answer=list(key["answer"]), keyed_by_text=key["by_text"], extra=entry.extra | own
        )
        groups[to_json([key["tolerance"], key.get("regions")])].append(entry.number)
    for rows in groups.values():
        key, settings = keys[str(rows[0])], layout.settings
        changed = {"tolerance": key["tolerance"]}
        if "regions" in key:
            changed["point"] = (settings.point or PointSettings()).model_copy(
                update={"regions": key["regions"]}
            )
        yield rows, Layout(entries, settings.model_copy(update=changed))


def _key(entry: Entry, settings: Settings) -> Key:
    kind = kind_of(entry, settings)
    key: dict[str, object] = {
        "answer": entry.answer,
        "tolerance": settings.tolerance if kind in _TOLERANT else None,
    }
    key["by_text"] = entry.keyed_by_text
    if kind != "point":
        return key
    own = entry.extra.get("regions", "")
    shared = {} if own else plain((settings.point or PointSettings()).regions)
    return {**key, "row_regions": own, "regions": shared}


class RowKeys(AnswerKeys["Images"]):
    @cached_property
    def built(self) -> dict[str, Key]:
        return {str(e.number): _key(e, self.experiment.settings) for e in self.experiment.entries}

    @cached_property
    def scorer(self) -> "Images":
        e = self.experiment
        scorer = type(e)(e.settings, e.wording, e.observer, e.seed, e.files)
        scorer.catalog, scorer.study_factors = e.catalog, e.study_factors
        scorer.corrected_keys = {part: self.present[part] for part in self.corrections}
        return scorer

    def parts_of(self, trial: Trial) -> Sequence[str]:
        return [str(trial.hidden["row"])]

    def decides(self, part: str) -> bool:
        return bool(self.present[part]["answer"])

    def label(self, part: str) -> str:
        entry = self.experiment.entries[int(part)]
        return f"row {entry.number + 1} ({';'.join(entry.images)})"

    def for_scorer(self, trial: Trial, person: Person) -> Trial:
        if not isinstance(trial.response, Point):
            return trial
        key = self.present[str(trial.hidden["row"])]
        regions = cells.regions(key["row_regions"]) or key["regions"]
        return replace(trial, response=replace(trial.response, regions=regions))

    def found_in(self, other: Self, thorough: bool) -> dict[str, Key]:
        theirs = other._pictures.digests
        ours = self._pictures.digests | {image: theirs[image] for image in self._resaved(other, thorough)}
        old, new = self._by_look(ours), other._by_look(theirs)
        found: dict[str, Key] = {}
        reworded: dict[tuple[str, str], dict[str, Key]] = defaultdict(dict)
        for look, was in old.items():
            now = new.get(look, {})
            for question in was.keys() & now.keys():
                found |= self._taken(was[question], now[question], ours)
            if len(dropped := was.keys() - now.keys()) == len(added := now.keys() - was.keys()) == 1:
                before, after = dropped.pop(), added.pop()
                reworded[before, after] |= self._taken(was[before], now[after], ours)
        for keys in filter(self._only_reworded, reworded.values()):
            found |= keys
        return found

    def _taken(self, old: Rows, new: Rows, digests: Mapping[str, str]) -> dict[str, Key]:
        """The key in `new` of each of the `old` rows, in terms of its own files."""
        found: dict[str, Key] = {}
        for entry, _ in old:
            if (key := _key_among(entry, old, new)) is not None:
                names = {place: image for image, place in self._places(entry, digests).items()}
                answer = [names.get(one, one) for one in key["answer"]]
                own = self.present[str(entry.number)]["answer"]
                reordered = kind_of(entry, self.experiment.settings) not in ("order", "draw")
                same = reordered and sorted(answer) == sorted(own)
                found[str(entry.number)] = {**key, "answer": own if same else answer}
        return found

    def _only_reworded(self, keys: Mapping[str, Key]) -> bool:
        """Whether the keys that rows have under another prompt show that it asks the same.

        They do if the right answers stay in most rows, or in whole conditions that have half of the rows.
        If the answers have only changed places, as A does with B, the prompt asks the opposite.
        """
        pairs, kept = set(), defaultdict[str, list[bool]](list)
        for part, key in keys.items():
            entry = self.experiment.entries[int(part)]
            was, now = tuple(self.present[part]["answer"]), tuple(key["answer"])
            if was and now:
                pairs.add((was, now))
                kept[entry.condition if entry.role == "main" else ""].append(was == now)
        before, after = {was for was, _ in pairs}, {now for _, now in pairs}
        if not kept or (before == after and len(before) == len(pairs) and any(a != b for a, b in pairs)):
            return False
        # Practice rows and checks are evidence only where they have a prompt of their own.
        conditions = [rows for name, rows in kept.items() if name] or [kept[""]]
        count = sum(map(len, conditions))
        in_whole = sum(len(rows) for rows in conditions if len(rows) > 1 and all(rows))
        return sum(map(sum, conditions)) >= _MOST * count or 2 * in_whole >= count

    @cached_property
    def _pictures(self) -> Pictures:
        e = self.experiment
        return Pictures(e.files[e.settings.folder], e.entries)

    def _resaved(self, other: Self, thorough: bool) -> Iterator[str]:
        """Running a plotting script again gives other bytes, such as a date, for the same picture."""
        ours, theirs = self._pictures, other._pictures
        keys = [(sorted(e.images), other.present[str(e.number)]) for e in other.experiment.entries]
        unchanged = set(map(to_json, keys))
        for image in {
            image
            for e in self.experiment.entries
            if thorough or to_json((sorted(e.images), self.present[str(e.number)])) not in unchanged
            for image in e.images
        }:
            differs = image in theirs.digests and theirs.digests[image] != ours.digests[image]
            if differs and ours.drawn_alike(image, theirs):
                yield image

    def _places(self, entry: Entry, digests: Mapping[str, str]) -> dict[str, str]:
        """Where the answer is among the images, a name for each that does not depend on its file's."""
        if not among_images(entry, self.experiment.settings):
            return {}
        images = sorted(entry.images) if self._shuffled(entry) else entry.images
        shown = [digests[image] for image in images]
        return {image: f"{shown[at]}/{shown[:at].count(shown[at])}" for at, image in enumerate(images)}

    def _shuffled(self, entry: Entry) -> bool:
        s = self.experiment.settings
        return s.shuffle_images and among_images(entry, s) and kind_of(entry, s) != "adjust"

    def _by_look(self, digests: Mapping[str, str]) -> dict[str, dict[str, Rows]]:
        """The rows and their keys, by what a participant sees and can answer, and then by the question."""
        found: dict[str, dict[str, Rows]] = defaultdict(dict)
        for entry in self.experiment.entries:
            captions = entry.captions if len(entry.captions) == len(entry.images) else []
            shown = [(digests[image], captions[at : at + 1]) for at, image in enumerate(entry.images)]
            look = [sorted(shown) if self._shuffled(entry) else shown, sorted(entry.captions)]
            key, places = self.present[str(entry.number)], self._places(entry, digests)
            answer = [places.get(one, one) for one in key["answer"]]
            alike = found[to_json([*look, *self._answerable(entry)])]
            alike.setdefault(self._question(entry), []).append((entry, {**key, "answer": answer}))
        return found

    def _question(self, entry: Entry) -> str:
        s = self.experiment.settings
        first = s.questions[0].text if s.response == "form" else ""
        return " ".join(f"{entry.prompt or self.experiment.wording.prompt} {first}".split())

    def _answerable(self, entry: Entry) -> Iterator[object]:
        s, kind = self.experiment.settings, kind_of(entry, self.experiment.settings)
        yield kind, takes_several(entry, s), s.fields[:1], s.boxes
        if not among_images(entry, s):
            yield sorted(values_of(entry, s))
        if s.response == "form":
            first = s.questions[0]
            yield first.bounds, first.unit
            yield sorted(zip(first.labels, first.stored, strict=True)) if first.chooses else first.options
        if kind != "arrange" and (task := marking(entry, s)):
            widget = task.widget(np.random.default_rng(0)).public(str)
            yield {name: value for name, value in widget.items() if name not in _LOOKS}


def _key_among(entry: Entry, old: Rows, new: Rows) -> Key | None:
    """The key in `new` of one of the `old` rows. All of them look alike."""
    for telling in _TELLING:
        old, new = ([row for row in rows if telling(row[0]) == telling(entry)] for rows in (old, new))
        if new and all(key == rows[0][1] for rows in (old, new) for _, key in rows):
            return new[0][1]
    own = next(key for row, key in old if row is entry)
    if any(key == own for _, key in new):
        return own
    return new[0][1] if new and all(key == new[0][1] for _, key in new) else None
