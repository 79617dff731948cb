"""The answer keys of a trial table's rows, and finding the same row in another table by what it shows."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Self

from experiments.core.answer_keys import AnswerKeys, Key
from experiments.core.files import digest_file, files_by_name
from experiments.core.plain import to_json
from experiments.core.trial import Trial
from experiments.media.kinds import kind_of
from experiments.media.params import Param
from experiments.responses.entry import Entry
from experiments.responses.task import Task
from experiments.responses.tasks import TASKS
from experiments.trials.design import TableDesign
from experiments.trials.settings import TableSettings
from experiments.trials.table.stimuli import sources_of
from stimuli.errors import StimulusError

Rows = list[tuple[Entry, Key]]

_MOST = 0.75
_DISTINCTIONS: Sequence[Callable[[Entry], object]] = (
    lambda entry: None,
    lambda entry: sorted(entry.images),
    lambda entry: entry.role,
    lambda entry: entry.condition,
    lambda entry: (entry.item, entry.level, entry.exposure_ms, entry.time_limit_ms),
    lambda entry: tuple(entry.extra.values()),
)
"""What tells apart, in turn, rows that look the same and have different keys."""
_TEXTS = (".html", ".htm", ".js", ".mjs", ".css", ".json", ".svg")
"""The files that can draw on others."""
_BETWEEN_NAMES = re.compile(r"""["'`()/\\<>=?#]""")
_frozen_digest = lru_cache(maxsize=2**15)(digest_file)


class Pictures:
    """The images of one version. `folder` is its frozen copy, whose files never change."""

    def __init__(self, folder: Path, entries: Sequence[Entry]) -> None:
        self._folder, self._paths = folder, files_by_name(folder)
        self._sources = sources_of(entries, self._paths)
        self._by_name = defaultdict[str, set[str]](set)
        for file in self._paths:
            self._by_name[file.rpartition("/")[2]].add(file)
        self._named: dict[str, set[str]] = {}

    @cached_property
    def digests(self) -> dict[str, str]:
        """For each image, a hash of its file, its parameters and the files that those name."""
        found = {}
        for image, source in self._sources.items():
            params = to_json({name: Param(*one).value for name, one in source.params.items()}, sort_keys=True)
            needed = self._needed({source.file, *(self._names_in(params) if source.params else ())})
            whole = [self._hash(source.file), params, sorted(map(self._hash, needed))]
            found[image] = hashlib.sha256(to_json(whole).encode()).hexdigest()
        return found

    def drawn_alike(self, image: str, other: "Pictures") -> bool:
        """Whether both draw the same pixels. Pages, animations and charts with parameters never count so."""
        ours = self._pixels(image)
        return ours is not None and ours == other._pixels(image)

    def _pixels(self, image: str) -> tuple[tuple[int, int], bytes] | None:
        with suppress(StimulusError):
            if picture := kind_of(self._sources[image]).still(self._folder, self._sources[image]):
                return picture.size, picture.convert("RGB").tobytes()
        return None

    def _hash(self, file: str) -> str:
        return _frozen_digest(self._paths[file]).hex()

    def _needed(self, files: set[str]) -> set[str]:
        for file in files - self._named.keys():
            text = self._paths[file].read_text("utf-8", "replace") if file.lower().endswith(_TEXTS) else ""
            self._named[file] = self._names_in(text)
        more = files.union(*(self._named[file] for file in files))
        return files if more == files else self._needed(more)

    def _names_in(self, text: str) -> set[str]:
        words = {word.strip() for word in _BETWEEN_NAMES.split(text)}
        return {file for name in words & self._by_name.keys() for file in self._by_name[name]}


class RowKeys(AnswerKeys[TableDesign]):
    @cached_property
    def built(self) -> dict[str, Key]:
        return {str(task.entry.number): task.key() for task in self.experiment.tasks}

    @cached_property
    def scorer(self) -> TableDesign:
        e = self.experiment
        scorer = type(e)(e.settings, e.wording, e.observer, e.seed, e.files, e._stored)
        scorer.entries, scorer.study_factors = e.entries, e.study_factors
        scorer.corrected_keys = {part: self.present[part] for part in self.corrections}
        return scorer

    def parts_of(self, trial: Trial) -> Sequence[str]:
        return [str(trial.hidden["row"])]

    def decides(self, part: str) -> bool:
        return bool(self.present[part]["answer"])

    def label(self, part: str) -> str:
        entry = self.experiment.entries[int(part)]
        return f"row {entry.number + 1} ({';'.join(entry.images)})"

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
                task = self.experiment.tasks[entry.number]
                names = {place: image for image, place in _places(task, digests).items()}
                answer = [names.get(one, one) for one in key["answer"]]
                own = self.present[str(entry.number)]["answer"]
                same = not task.ordered and sorted(answer) == sorted(own)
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
        assert isinstance(e.settings, TableSettings)
        return Pictures(e.files[e.settings.folder], e.entries)

    def _resaved(self, other: Self, thorough: bool) -> Iterator[str]:
        """The images whose files differ though their pixels do not, as after a script is run again."""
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

    def _by_look(self, digests: Mapping[str, str]) -> dict[str, dict[str, Rows]]:
        """The rows and their keys, by what a participant sees and can answer, and then by the question."""
        found: dict[str, dict[str, Rows]] = defaultdict(dict)
        s = self.experiment.settings
        scored = TASKS[s.response].scored_question(s)
        for task in self.experiment.tasks:
            entry, key, places = task.entry, self.present[str(task.entry.number)], _places(task, digests)
            captions = entry.captions if len(entry.captions) == len(entry.images) else []
            shown = [(digests[image], captions[at : at + 1]) for at, image in enumerate(entry.images)]
            look = [sorted(shown) if task.shuffles_images else shown, sorted(entry.captions)]
            alike = found[to_json([*look, type(task).__name__, task.offered()])]
            question = f"{entry.prompt or self.experiment.wording.prompt} {scored.text if scored else ''}"
            question = question.replace("\\", "")  # escaping its Markdown makes it no other question
            answer = [places.get(one, one) for one in key["answer"]]
            alike.setdefault(" ".join(question.split()), []).append((entry, {**key, "answer": answer}))
        return found


def _places(task: Task, digests: Mapping[str, str]) -> dict[str, str]:
    """Where the answer is among the images, a name for each that does not depend on its file's."""
    if not task.among_images:
        return {}
    images = sorted(task.entry.images) if task.shuffles_images else task.entry.images
    shown = [digests[image] for image in images]
    return {image: f"{shown[at]}/{shown[:at].count(shown[at])}" for at, image in enumerate(images)}


def _key_among(entry: Entry, old: Rows, new: Rows) -> Key | None:
    """The key in `new` of one of the `old` rows. All of them look alike."""
    for trait in _DISTINCTIONS:
        old, new = ([row for row in rows if trait(row[0]) == trait(entry)] for rows in (old, new))
        if new and all(key == rows[0][1] for rows in (old, new) for _, key in rows):
            return new[0][1]
    own = next(key for row, key in old if row is entry)
    if any(key == own for _, key in new):
        return own
    return new[0][1] if new and all(key == new[0][1] for _, key in new) else None
