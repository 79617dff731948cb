"""Which pictures a browser may fetch before it is handed the steps that show them.

Nothing here depends on which answer is right, or on a cell that has yet to be assigned.
"""

from collections.abc import Sequence
from itertools import takewhile

from experiments.core.interface import Answered
from experiments.core.trial import Trial
from experiments.study.flow import Flow, Screenful, Step
from experiments.study.history import History
from experiments.study.misses import possible_rows

PLANS = 6
"""How many made-up participants' plans are compared."""
OPENING_STEPS = 4
MOST_OPTIONS = 4


def pictures_of(item: Screenful) -> list[str]:
    """The ids of the stimuli that a screen may show."""
    named: list[str] = []
    item.public(lambda stimulus: named.append(stimulus) or "")  # type: ignore[func-returns-value]
    return named


def _cells(flow: Flow) -> list[int]:
    """Return evenly spaced cells, so that they differ even in the factors that change slowest."""
    return [round(n * (flow.study.cell_count - 1) / (PLANS - 1)) for n in range(PLANS)]


def only_on_pages(flow: Flow, block: int) -> set[str]:
    """The pictures of a block's instructions, about which nothing is asked."""
    items = [step.item for cell in set(_cells(flow)) for step in flow.start(cell, 0, block)]
    asked = {name for item in items if isinstance(item, Trial) for name in pictures_of(item)}
    return {name for item in items for name in pictures_of(item)} - asked


def opening(flow: Flow) -> list[set[tuple[int, str]]]:
    """For each of a run's first steps, the (block, stimulus) of its pictures that are the same for everyone.

    It stops at the first trial that counts, so only instructions and practice can be seen before consent.
    """

    def uncounted(step: Step) -> bool:
        return not isinstance(step.item, Trial) or step.item.practice

    def shown(step: Step) -> set[tuple[int, str]]:
        return {(step.block, name) for name in pictures_of(step.item)}

    plans = [flow.start(cell, seed) for seed, cell in enumerate(_cells(flow))]
    openings = [list(map(shown, takewhile(uncounted, plan[:OPENING_STEPS]))) for plan in plans]
    common = set.intersection(*(set().union(*steps) for steps in openings))
    if common:
        common.difference_update(*(shown(step) for plan in plans for step in plan if not uncounted(step)))
    return [step & common for step in openings[0]]


def following(flow: Flow, cell: int, seed: int, step: Step, history: Sequence[Answered]) -> set[str]:
    """The pictures that may follow an adaptive block's last planned step, whichever option is chosen."""
    experiment, trial = flow.study.experiments[step.block], step.item
    if experiment.adaptive_length() is None or not isinstance(trial, Trial):
        return set()
    options = trial.response.option_count
    if not 0 < options <= MOST_OPTIONS:
        return set()
    rows = possible_rows(experiment, trial)[:options]
    found: set[str] = set()
    # Were an option missing, the pictures that are named would tell whether the others are right.
    for row in rows if len(rows) == options else ():
        steps = flow.more(cell, seed, step.block, _extended(history, Answered(trial, row)))
        if not isinstance(steps, str):
            ours = takewhile(lambda one: one.block == step.block and one.seconds is None, steps[:2])
            found.update(name for one in ours for name in pictures_of(one.item))
    return found


def _extended(history: Sequence[Answered], last: Answered) -> History:
    return History(len(history) + 1, lambda first, stop: [*history[first:stop], last][: stop - first])
