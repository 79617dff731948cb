"""A rough estimate of how much one participant downloads."""

import math
from collections.abc import Iterator
from statistics import fmean

from experiments.core.interface import Experiment
from experiments.study.prefetch import pictures_of
from experiments.study.rehearsal import walk_block
from server.studies.checking import Checked
from server.studies.page_files import page_bytes
from server.studies.rendering import draw_now
from server.studies.size_padding import Mould, Weight, groups_of

HEAVY_MB = 25
SLOW_MBIT = 2
"""A poor connection, in megabits a second."""
PLAYER_MB = 0.1
"""The player and the text of the steps."""
DRAWN = 8
"""The most pictures of a block that are drawn to find their usual size."""


def block_megabytes(checked: Checked, block: int) -> float:
    """The number of pictures that the first cell fetches times their usual size, plus any own pages."""
    flow, study = checked.flow, checked.flow.study
    experiment = study.experiments[block]
    adaptive = experiment.adaptive_length() is not None and type(experiment).observe is not Experiment.observe
    steps = walk_block(flow, block) if adaptive else flow.start(0, 0, block)
    shown = [stimulus for step in steps for stimulus in pictures_of(step.item)]
    fetched = {*shown, *experiment.fetched_ahead(study.person(block, 0, 0))}
    pictures = [stimulus for stimulus in checked.stimuli[block] if stimulus.id in fetched]
    if not pictures:
        return 0
    drawn = draw_now(study, block, pictures[:: math.ceil(len(pictures) / DRAWN)])
    padded = groups_of(study, block, (stimulus.id for stimulus in checked.stimuli[block]))
    weights = list(map(Weight.of, drawn.values()))
    usual = Mould.around(weights).size if padded else fmean(one.plain for one in weights)
    pages = page_bytes(study, block)
    return (len(pictures) * usual + sum(pages.get(one, 0) for one in shown)) / 1e6


def heavy_warning(blocks: list[float]) -> Iterator[str]:
    """A warning if blocks of these sizes, in megabytes, are too much for a poor connection."""
    total, most = PLAYER_MB + sum(blocks), max(blocks)
    if total > HEAVY_MB:
        yield (
            f"{total:,.0f} MB is a heavy download. At {SLOW_MBIT} Mbit/s it takes "
            f"{total * 8 / SLOW_MBIT / 60:,.1f} minutes, so people will wait or leave. "
            f"blocks[{blocks.index(most) + 1}] has {most:,.0f} MB of it: make its pictures smaller, or show "
            "each person fewer (in an images block, with sample)."
        )
