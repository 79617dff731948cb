"""A rough estimate of how much one participant downloads."""

import math
from statistics import fmean

from experiments.core.interface import Experiment
from experiments.study.prefetch import pictures_of
from experiments.study.rehearsal import walk_block
from server.studies.checking import Checked
from server.studies.page_files import page_bytes
from server.studies.rendering import draw_now
from server.studies.size_padding import Mould, Weight, groups_of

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
