"""About how much one participant downloads, from a run's plan and a few of its pictures."""

import math
import tempfile
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path

from experiments.core.errors import StudyError
from experiments.core.interface import Experiment, Stimulus
from experiments.core.plain import to_json
from experiments.study.flow import Flow, Step
from experiments.study.rehearsal import walk_block
from experiments.study.study import Study
from server.storage.padding import Mould, Weight
from server.studies.page_files import page_bytes
from server.studies.rendering import Batch, render
from server.studies.size_padding import groups_of, odd_ones

HEAVY_MB = 25
SLOW_MBIT = 2
"""A poor connection, in megabits a second."""
DRAWN = 8
"""The most pictures of a block that are drawn to be weighed."""
CELLS = 8
"""The most cells of a block that are compared, to find the heaviest."""
_PLAYER = Path(__file__).parents[1] / "static" / "player"


@dataclass(frozen=True)
class Download:
    blocks: list[float]
    """Each block's pictures and steps, in megabytes."""
    player: float

    @property
    def megabytes(self) -> float:
        return self.player + sum(self.blocks)

    def warnings(self) -> list[str]:
        if self.megabytes <= HEAVY_MB:
            return []
        most, minutes = max(self.blocks), self.megabytes * 8 / SLOW_MBIT / 60
        return [
            f"{self.megabytes:,.0f} MB is a heavy download. At {SLOW_MBIT} Mbit/s it takes {minutes:,.1f} "
            f"minutes, so people will wait or leave. blocks[{self.blocks.index(most) + 1}] has "
            f"{most:,.0f} MB of it: make its pictures smaller, or show each person fewer (in an images "
            "block, with sample)."
        ]


def weigh(study: Study, stimuli: Sequence[Sequence[Stimulus]]) -> Download:
    """For someone who meets every block, and the heaviest of its first cells. A picture counts once."""
    flow = Flow(Study(study.procedure, study.files.__getitem__, stimuli.__getitem__))
    blocks = []
    for block, found in enumerate(stimuli):
        by_id = {stimulus.id: stimulus for stimulus in found}
        pages = page_bytes(flow.study, block)
        runs = (_fetched(steps, by_id, pages) for steps in _runs(flow, block))
        pictures, text = max(runs, key=lambda run: sum(map(_guess, run[0])) + run[1] * bool(pages))
        ahead = flow.study.experiments[block].fetched_ahead(flow.study.person(block, 0, 0))
        fetched = {stimulus.id for stimulus in pictures} | (by_id.keys() & set(ahead))
        blocks.append((text + _padded_bytes(flow.study, block, by_id, fetched)) / 1e6)
    return Download(blocks, sum(file.stat().st_size for file in _PLAYER.rglob("*.*")) / 1e6)


def _runs(flow: Flow, block: int) -> Iterable[Iterable[Step]]:
    experiment = flow.study.experiments[block]
    if experiment.adaptive_length() is not None and type(experiment).observe is not Experiment.observe:
        return [walk_block(flow, block)]
    cells = {flow.study.cells[cell].blocks[block]: cell for cell in range(min(flow.study.cell_count, CELLS))}
    return (flow.start(cell, 0, block) for cell in cells.values())


def _fetched(
    steps: Iterable[Step], stimuli: Mapping[str, Stimulus], pages: Mapping[str, int]
) -> tuple[list[Stimulus], int]:
    """The pictures that the steps name, and the bytes of the steps themselves and of their `pages`."""
    page_sizes = []
    named: dict[str, Stimulus] = {}

    def name(stimulus: str) -> str:
        if stimulus not in stimuli:
            raise StudyError(f"a plan shows '{stimulus}', which is not a stimulus.")
        named[stimulus] = stimuli[stimulus]
        page_sizes.append(pages.get(stimulus, 0))
        return "0" * 32

    text = sum(len(to_json(step.item.public(name))) for step in steps)
    return list(named.values()), text + sum(page_sizes)


def _guess(stimulus: Stimulus) -> int:
    """A picture's weight beside others: its file's size if it has one. It need only be roughly right."""
    path = stimulus.data.get("path")
    with suppress(OSError, ValueError):
        if isinstance(path, str):
            return max(Path(path).stat().st_size, 1)
    return 20_000


def _padded_bytes(study: Study, block: int, stimuli: Mapping[str, Stimulus], fetched: set[str]) -> float:
    """A picture in a group weighs what the group's heaviest does, which a few of them are drawn to find."""
    groups = [group for group in groups_of(study, block, stimuli) if not fetched.isdisjoint(group)][:DRAWN]
    total, loose = 0, set(fetched)
    for group in groups:
        guesses = {name: _guess(stimuli[name]) for name in group}
        usual = sorted(guesses.keys() - odd_ones(guesses), key=lambda name: (-guesses[name], name))
        some = usual[:: math.ceil(len(usual) / max(DRAWN // len(groups), 2))]
        drawn = _drawn(study, block, [stimuli[name] for name in some])
        total += len(loose.intersection(usual)) * Mould.around(list(map(Weight.of, drawn))).size
        loose.difference_update(usual)
    return total + _picture_bytes(study, block, [stimuli[name] for name in sorted(loose)])


def _drawn(study: Study, block: int, chosen: Sequence[Stimulus]) -> list[bytes]:
    reference = study.procedure.blocks[block].experiment
    with tempfile.TemporaryDirectory() as scratch:
        files = {stimulus.id: (stimulus, Path(scratch, f"{n}.png")) for n, stimulus in enumerate(chosen)}
        render(
            [Batch(reference, study.files.get(reference), list(files.values()), first=False)], lambda *_: None
        )
        return [files[stimulus.id][1].read_bytes() for stimulus in chosen]


def _picture_bytes(study: Study, block: int, pictures: Sequence[Stimulus]) -> float:
    """Exact for a few pictures. Of more, some are drawn, each with a chance in proportion to its guess."""
    chosen, total = list(pictures), 0
    if len(pictures) > DRAWN:
        ranked = sorted(pictures, key=lambda stimulus: (_guess(stimulus), stimulus.id))
        ends = list(accumulate(map(_guess, ranked)))
        total = ends[-1]
        chosen = [ranked[bisect_right(ends, total * (n + 0.5) / DRAWN)] for n in range(DRAWN)]
    sizes = list(map(len, _drawn(study, block, chosen)))
    if not total:
        return sum(sizes)
    return total * sum(size / _guess(one) for size, one in zip(sizes, chosen, strict=True)) / DRAWN
