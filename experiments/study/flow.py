"""A run as a sequence of steps: how blocks, practice, breaks, time limits, screening and branches follow."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, make_dataclass
from functools import cache, cached_property
from typing import Annotated, Any, Literal, Union

from pydantic import Discriminator, GetCoreSchemaHandler, GetPydanticSchema, TypeAdapter

from experiments import responses
from experiments.core.errors import StudyError
from experiments.core.interface import Answered
from experiments.core.trial import Calibration, Item, Page, Timed, Trial, trials_of
from experiments.study.branching import Branching, Earlier
from experiments.study.error_guard import ERROR, Guard, Unguarded
from experiments.study.misses import as_answered, lapsed_row, skipped, value_of
from experiments.study.study import Study
from experiments.study.studyfile import Requirement


def _trial_schema(_: type, handler: GetCoreSchemaHandler) -> Any:
    """Return pydantic's schema of a `Trial` whose `response` is read as the widget that its `kind` names."""
    widget = Annotated[Union[*responses.widgets().values()], Discriminator("kind")]  # type: ignore[valid-type]
    narrowed = make_dataclass("StoredTrial", [("response", widget)], bases=(Trial,), frozen=True)
    return {**handler.resolve_ref_schema(handler.generate_schema(narrowed)), "cls": Trial}


Screenful = Annotated[
    Annotated[Trial, GetPydanticSchema(_trial_schema)] | Page | Calibration, Discriminator("kind")
]
Outcome = Literal["finished", "screened_out"]
UNKNOWN_SIZE = 10
_STRICT = Unguarded()


@dataclass(frozen=True)
class Step:
    """One screen that the participant must answer before the next."""

    block: int
    item: Screenful
    progress: float
    """The share of the run that is done when this step shows."""
    timed: bool = False
    """Whether it lapses when the clock runs out."""
    seconds: float | None = None
    """Answering this step starts a clock of that length over the timed steps after it."""


@cache
def _steps() -> TypeAdapter[Step]:
    return TypeAdapter(Step)


def step_from_json(text: str) -> Step:
    return _steps().validate_json(text)


def _unanswered(block: int) -> None:
    return None


class Flow:
    """The steps of a study's runs, as a pure function of cell, seed and answers.

    With a `Guard`, a block whose code fails is left out or ended, and a screening that cannot be judged is
    passed. Without one, the error is raised.
    """

    def __init__(self, study: Study) -> None:
        self.study = study

    @cached_property
    def sizes(self) -> list[int]:
        """About how many trials each block has."""
        sizes = [experiment.adaptive_length() or UNKNOWN_SIZE for experiment in self.study.experiments]
        for block, experiment in enumerate(self.study.experiments):
            if not experiment.adaptive_length():
                # A plan that fails is reported when it is somebody's, and must not take other blocks with it.
                with Guard()(block, "plan"):
                    sizes[block] = len(trials_of(experiment.plan(self.study.person(block, 0, 0))))
        return sizes

    @cached_property
    def branching(self) -> Branching:
        return Branching(self.study, self.sizes)

    def start(self, cell: int, seed: int, block: int | None = None, guard: Guard = _STRICT) -> list[Step]:
        """A run's steps, up to the first point that depends on the answers.

        Given a `block`, they are that block's alone, with no `show_if` decided.
        """
        if block is None:
            return self._plan(cell, seed, self.study.cells[cell].order, _unanswered, guard)
        return list(self._lay_out(cell, block, self._items(cell, seed, block), 0, None))

    def more(
        self,
        cell: int,
        seed: int,
        block: int,
        history: Sequence[Answered],
        timed_out: bool = False,
        earlier: Earlier = _unanswered,
        lapsed: Iterable[Trial] = (),
        guard: Guard = _STRICT,
    ) -> list[Step] | Outcome:
        """What follows once every step so far is behind the participant.

        `history` is the block's own, and `lapsed` its trials that the clock of a timed part passed over.
        """
        experiment, rules = self.study.experiments[block], self.study.procedure.blocks[block]
        with guard(block, "adapt"):
            if experiment.adaptive_length() is not None and not (timed_out and rules.time_limit_minutes):
                person = self.study.person(block, cell, seed)
                items = experiment.adapt(person, as_answered(experiment, history))
                if items := self.branching.settle(block, list(items or ()), cell, earlier):
                    last = history[-1].trial if history else None
                    steps = list(self._lay_out(cell, block, items, len(history), last))
                    guard.vet(steps)
                    return steps
        if rules.require and not guard.faults:
            with guard(block, "require"):
                unanswered = [Answered(trial, lapsed_row(experiment, trial), True) for trial in lapsed]
                if not _passes(rules.require, [*history, *unanswered]):
                    return "screened_out"
        order = self.study.cells[cell].order
        return self._plan(cell, seed, order[order.index(block) + 1 :], earlier, guard) or "finished"

    def _plan(
        self, cell: int, seed: int, blocks: Sequence[int], earlier: Earlier, guard: Guard
    ) -> list[Step]:
        steps: list[Step] = []
        for block in blocks:
            with guard(block, "plan"):
                rules, planned = self.study.procedure.blocks[block], self._items(cell, seed, block)
                if steps and self.branching.waits(block, planned):
                    break
                if rules.show_if and not self.branching.met(rules.show_if, block, cell, earlier):
                    continue
                items = self.branching.settle(block, planned, cell, earlier)
                if trials_of(planned) and not trials_of(items):
                    continue
                own = list(self._lay_out(cell, block, items, 0, None))
                pauses = self.study.experiments[block].adaptive_length() is not None or rules.require
                guard.vet(own)
                steps += own
                if pauses:
                    break
        return steps

    def _items(self, cell: int, seed: int, block: int) -> list[Item]:
        experiment = self.study.experiments[block]
        items = list(experiment.plan(self.study.person(block, cell, seed)))
        if experiment.has_trials and not trials_of(items):
            raise StudyError(f"blocks[{block + 1}]: its plan has no trials.")
        if experiment.wording.instructions.strip():
            items.insert(0, Page(experiment.wording.instructions))
        if not items:
            raise StudyError(f"blocks[{block + 1}]: it shows nothing. Set text under [blocks.settings].")
        return items

    def _lay_out(
        self, cell: int, block: int, items: Sequence[Item], done: int, last: Trial | None
    ) -> Iterator[Step]:
        order = self.study.cells[cell].order
        before = sum(self.sizes[other] for other in order[: order.index(block)])
        rules, wording = self.study.procedure.blocks[block], self.study.procedure.wording
        every = self.study.experiments[block].break_every if rules.break_every is None else rules.break_every
        limit = rules.time_limit_minutes
        running = bool(limit and last and not last.practice)
        # Breaks count real trials; an adaptive block's earlier practice is not known here, and is small.
        real, paged = (done if last and not last.practice else 0), False
        for item in items:
            progress = self._progress(block, before, done)
            if isinstance(item, Timed):
                if limit:
                    raise StudyError(
                        f"blocks[{block + 1}].time_limit_minutes: this experiment has its own limits."
                    )
                yield Step(block, item.intro, progress, seconds=item.seconds)
                for trial in item.trials:
                    yield Step(block, rules.limited(trial), self._progress(block, before, done), timed=True)
                    done, last = done + 1, trial
                continue
            if isinstance(item, Trial) and not item.practice:
                if limit and not running:
                    intro = Page(wording.timed.replace("{minutes}", f"{limit:g}"))
                    yield Step(block, intro, progress, seconds=limit * 60)
                    running = True
                elif last and last.practice and not paged and not real and wording.after_practice.strip():
                    yield Step(block, Page(wording.after_practice), progress, timed=running)
                elif every and real and real % every == 0 and not limit and not paged:
                    yield Step(block, Page(wording.rest), progress)
                real += 1
            yield Step(
                block, rules.limited(item) if isinstance(item, Trial) else item, progress, timed=running
            )
            paged = not isinstance(item, Trial)
            if isinstance(item, Trial):
                done, last = done + 1, item

    def _progress(self, block: int, before: int, done: int) -> float:
        within = min(done, max(self.sizes[block] - 1, 0))
        return round((before + within) / max(sum(self.sizes), 1), 4)


def _passes(requirement: Requirement, history: Sequence[Answered]) -> bool:
    if any(ERROR in past.row for past in history):
        return True  # nobody is sent away for answers that could not be scored
    counted = [past for past in history if not past.trial.practice]
    worked = [past for past in counted if not (past.timed_out and skipped(past.row))]
    if counted and not worked:
        return True  # nor for pages that failed
    values = [value for past in worked if (value := value_of(past, requirement.column)) is not None]
    if requirement.statistic == "sum":
        share = len(worked) / len(counted) if counted else 1
        return sum(values) >= requirement.at_least * share - 1e-9
    return bool(values) and sum(values) / len(values) >= requirement.at_least - 1e-9
