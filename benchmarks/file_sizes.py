"""Whether the size of a picture's file tells the right answer, in each built-in study.

Simulated participants take each study, and a cheat who sees only sizes is scored on trials that it did not
learn from. Where pictures are chosen between, it takes the smallest or the largest. Otherwise it gives the
right answer of the trial that was nearest in size, and then trials that show the same pictures count once:
knowing a picture again is no matter of its size.
"""

import argparse
import gzip
import lzma
import math
import shutil
import subprocess
import sys
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from benchmarks import _rig, _studies
from experiments.core.interface import Answered, Experiment, Simulant
from experiments.core.plain import plain
from experiments.core.trial import Trial
from experiments.core.widget import Answer
from experiments.responses.choice.widget import Choice
from experiments.responses.pick.widget import Pick
from server.storage.store import Store
from server.storage.versions import Version
from server.studies.size_padding import bare

SIZES: dict[str, Callable[[bytes], int]] = {
    "unpadded": lambda content: len(bare(content) or b""),
    "as sent": len,
    "gzip -1": lambda content: len(gzip.compress(content, 1)),
    "gzip -9": lambda content: len(gzip.compress(content, 9)),
    "xz": lambda content: len(lzma.compress(content, preset=0)),
}
if shutil.which("zstd"):
    SIZES["zstd"] = lambda content: len(subprocess.check_output(["zstd", "-c"], input=content))
MOST_TRIALS, MOST_PEOPLE = 1000, 30


class Case(NamedTuple):
    pictures: tuple[str, ...]
    right: int
    """The place of the right option or panel."""
    options: int
    between_pictures: bool


def right_answer(experiment: Experiment, trial: Trial, given: Answer) -> tuple[int, int] | None:
    """Which option or panel the design scores as correct, and of how many, if just one is."""
    widget = trial.response
    values: list[Any] = []
    if isinstance(widget, Choice):
        values = widget.values
    elif isinstance(widget, Pick):
        values = [[panel + 1] for panel in range(len(widget.panels))]
    rows = [experiment.score(trial, Answer(value, given.fields)) for value in values]
    right = [place for place, row in enumerate(rows) if row.get("correct")]
    return (right[0], len(values)) if len(right) == 1 else None


def cases_of(version: Version, seed: int) -> Iterator[Case]:
    flow, experiment, who = version.flow, version.study.experiments[0], Simulant(seed)
    cell, history = seed % version.study.cell_count, list[Answered]()
    steps = deque(flow.start(cell, seed, 0))
    while steps and (step := steps.popleft()).block == 0:
        if isinstance(trial := step.item, Trial):
            given = experiment.observe(trial, who)
            history.append(Answered(trial, plain(experiment.score(trial, given))))
            if trial.images and (key := right_answer(experiment, trial, given)):
                between = isinstance(trial.response, Choice) and trial.response.on_images
                yield Case(tuple(map(version.namer(0), trial.images)), *key, between)
        if not steps and not isinstance(following := flow.more(cell, seed, 0, history), str):
            steps.extend(following)


def cases(version: Version) -> list[Case]:
    found: dict[tuple[str, ...], Case] = {}
    with suppress(NotImplementedError):
        for seed in range(MOST_PEOPLE):
            for case in cases_of(version, seed):
                found.setdefault(case.pictures if case.between_pictures else case.pictures[:1], case)
            if len(found) >= MOST_TRIALS:
                break
    # In the order of the opaque names, so that a tie cannot be broken by the order of the trials.
    return sorted(found.values())[:MOST_TRIALS]


def cheat(known: list[Case], size: Callable[[str], int]) -> tuple[float, float]:
    """The share of trials that sizes get right, and the share that guessing does."""
    right = guessed = 0.0
    kinds = defaultdict(list)
    for case in known:
        kinds[case.between_pictures, case.options].append(case)
    for (between, options), some in kinds.items():
        keys = np.array([case.right for case in some])
        if between:
            sizes = [np.array([size(name) for name in case.pictures]) for case in some]
            # A tie is shared out, as a guess between the tied pictures would be.
            right += max(
                sum(
                    (row[key] == end(row)) / (row == end(row)).sum()
                    for row, key in zip(sizes, keys, strict=True)
                )
                for end in (np.min, np.max)
            )
            guessed += len(some) / options
        else:
            firsts = np.array([size(case.pictures[0]) for case in some], float)
            apart = np.abs(firsts[:, None] - firsts) + np.diag(np.full(len(some), np.inf))
            nearest = apart == apart.min(axis=1, keepdims=True)
            right += ((nearest & (keys[:, None] == keys)).sum(axis=1) / nearest.sum(axis=1)).sum()
            guessed += sum(n * (n - 1) for n in Counter(keys).values()) / max(len(some) - 1, 1)
    return right / len(known), guessed / len(known)


def scores(store: Store, known: list[Case]) -> tuple[dict[str, float], float, float]:
    """The cheat's score by each kind of size, the score of guessing, and the most that chance explains."""

    @cache
    def size(kind: str, name: str) -> int:
        return SIZES[kind](store.image_path(name).read_bytes())

    found = {kind: cheat(known, partial(size, kind)) for kind in SIZES}
    chance = found["as sent"][1]
    # Neighbours are often each other's, so only about half of the trials are independent.
    most = chance + 3 * math.sqrt(2 * chance * (1 - chance) / len(known))
    return {kind: score for kind, (score, _) in found.items()}, chance, most


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    _studies.add_options(parser)
    with _studies.installed(parser.parse_args()) as (lab, versions):
        for name, version in versions.items():
            files = [lab.store.image_path(one).read_bytes() for one in version.images[0].values()]
            sent, plain_bytes = (sum(map(SIZES[kind], files)) for kind in ("as sent", "unpadded"))
            counts = f"{len(files):,} pictures, sizes: {len(set(map(len, files))):,}"
            print(f"{name}: {counts}; padding adds {sent / max(plain_bytes, 1) - 1:.0%}")
            if len(known := cases(version)) < 2:
                print("  No option or panel is scored as the right one.")
                continue
            found, chance, most = scores(lab.store, known)
            said = ", ".join(f"{kind} {score:.0%}" for kind, score in found.items())
            worst = max(score for kind, score in found.items() if kind != "unpadded")
            _rig.verdict(f"Right in {len(known):,} trials: {said}", f"chance, {chance:.0%}", worst <= most)
    sys.exit(bool(_rig._missed))


if __name__ == "__main__":
    main()
