"""Running simulated participants in memory, with no server, database or pictures."""

from collections import deque
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from experiments.core.columns import flatten
from experiments.core.errors import StudyError
from experiments.core.interface import Answered, Experiment, Row, Simulant, seeded
from experiments.core.plain import plain
from experiments.core.trial import Trial
from experiments.core.widget import Answer
from experiments.study.flow import Flow, Outcome, Step
from experiments.study.misses import lapsed_row, missed_row, time_taken, too_slow
from experiments.study.simulated import Participant
from experiments.study.study import Study

if TYPE_CHECKING:
    import pandas as pd

MAX_PARTICIPANTS = 10_000


def _scored(experiment: Experiment, trial: Trial, given: Answer) -> tuple[Answer, Answered]:
    if not isinstance(given, Answer):
        raise StudyError(f"{type(experiment).__name__}.observe must return an Answer, not {given!r:.60}.")
    # Through the widget and back, so that an observer can answer only what a person could.
    answer = trial.response.decode(plain(trial.response.encode(given)), float(given.rt_ms))
    row = experiment.score(trial, answer)
    try:
        if not isinstance(row, (dict, Mapping)):
            raise TypeError(f"it must return a dict, not {row!r:.60}")
        row = plain(row)
    except TypeError as error:
        raise StudyError(f"{type(experiment).__name__}.score: {error}.") from None
    missed = too_slow(trial, answer.rt_ms)
    return answer, Answered(trial, missed_row(experiment, trial) if missed else row, missed)


def walk_block(flow: Flow, block: int) -> Iterator[Step]:
    """Yield one simulated participant's steps through a block, answering and scoring each trial."""
    experiment, who = flow.study.experiments[block], Simulant(0)
    history: list[Answered] = []
    steps = deque(flow.start(0, 0, block))
    while steps and (step := steps.popleft()).block == block:
        yield step
        if isinstance(trial := step.item, Trial):
            answer, past = _scored(experiment, trial, experiment.observe(trial, who))
            history.append(past)
            if trial.feedback:
                experiment.feedback(trial, answer)
        if not steps and not isinstance(following := flow.more(0, 0, block, history), str):
            steps.extend(following)


def run_one(flow: Flow, cell: int, seed: int, study_seed: int = 0) -> tuple[list[Row], Outcome]:
    """Return one simulated participant's rows and how their run ended. Time limits apply."""
    who, rows = Participant(flow.study, cell, seed, Simulant(seed, study_seed)), list[Row]()
    histories: list[list[Answered]] = [[] for _ in flow.study.experiments]
    lapsed: list[list[Trial]] = [[] for _ in flow.study.experiments]
    steps = deque(flow.start(cell, seed))

    def earlier(block: int) -> Mapping[str, Any] | None:
        return histories[block][-1].row if histories[block] else None

    seconds_left = 0.0
    while steps:
        step = steps.popleft()
        seconds_left = step.seconds or seconds_left
        if isinstance(trial := step.item, Trial):
            experiment, rt_ms = flow.study.experiments[step.block], None
            if not (step.timed and seconds_left < 0):
                answer, past = _scored(experiment, trial, who.observe(step.block, trial))
                seconds_left -= time_taken(trial, answer.rt_ms) / 1000
            if step.timed and seconds_left < 0:
                row = lapsed_row(experiment, trial)
                lapsed[step.block].append(trial)
            else:
                row, rt_ms = dict(past.row), None if past.timed_out else answer.rt_ms
                histories[step.block].append(past)
            shared = {"trial": len(rows) + 1, "experiment": experiment.name, "block": step.block + 1}
            shared |= {"practice": trial.practice, "rt_ms": rt_ms, **flatten(row)}
            rows.append(shared | {"timed_out": rt_ms is None})
        if not steps:
            following = flow.more(
                cell,
                seed,
                step.block,
                histories[step.block],
                step.timed and seconds_left < 0,
                earlier,
                lapsed[step.block],
            )
            if isinstance(following, str):
                return rows, following
            steps.extend(following)
    return rows, "finished"


def rehearse(study: Study, participants: int, seed: int = 0) -> "pd.DataFrame":
    """Return the trials table of simulated participants, who are assigned to the cells in turn."""
    import pandas as pd

    flow = Flow(study)
    rows: list[dict[str, Any]] = []
    for index in range(participants):
        cell, own_seed = index % study.cell_count, int(seeded(seed, index).integers(2**48))
        who = {"participant": f"sim{index + 1:04d}", "cell": study.cell_name(cell), "simulated": True}
        own, ended = run_one(flow, cell, own_seed, seed)
        rows += [{**who, **row, "status": ended} for row in own]
    return pd.DataFrame(rows)
