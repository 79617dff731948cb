"""What each block of a study records, and which blocks and factors an outcome therefore has."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

from analysis.plurals import plural
from analysis.reading.spelling import column_key
from experiments.core import columns
from experiments.core.aspects import ALL
from experiments.core.interface import Experiment
from experiments.core.questions import Question
from experiments.responses.tasks import TASKS
from experiments.study.plan.settings import Outcome
from experiments.study.registry import ASIDES, BUILT_IN, find
from experiments.study.study import Study
from experiments.trials.design import TableDesign

_SHARED = (*columns.LEADING, *columns.TRAILING, *columns.LAST)
BOOKKEEPING = frozenset(column.name for column in _SHARED) - {"rt_ms"}
"""The columns of every study that are not its answers."""


@dataclass(frozen=True)
class Answers:
    """What a column can hold, as far as the study says."""

    name: str
    type: str = ""
    """That of its question, or else its type in the codebook."""
    options: tuple[str, ...] = ()
    """Every value that it can have, in the listed order."""
    ends: tuple[float, float] | None = None


@dataclass(frozen=True)
class Recorded:
    """One block of a study, or of a table that came without one."""

    number: str
    experiment: str
    columns: Mapping[str, Answers] = field(default_factory=dict)
    """By the `column_key` of each name."""
    factors: tuple[str, ...] = ()
    between: tuple[str, ...] = ()
    baselines: Mapping[str, str] = field(default_factory=dict)
    """By the `column_key` of each factor that has one."""

    def has(self, *names: str) -> bool:
        return all(column_key(name) in self.columns for name in names)

    def adding(self, more: Iterable[Answers]) -> "Recorded":
        """The block with these columns too. What it knew of a column stands."""
        return replace(self, columns={column_key(one.name): one for one in more} | dict(self.columns))


@lru_cache(maxsize=1)
def recorded_by(study: Study) -> list[Recorded]:
    """Each block that makes rows."""
    blocks = enumerate(study.experiments, 1)
    return [_recorded(str(number), one) for number, one in blocks if one.has_trials]


def design_columns(experiment: str) -> tuple[str, str]:
    """The names of the columns that hold an experiment's conditions and its items."""
    design = find(experiment) if experiment in BUILT_IN else Experiment
    return design.condition_column, design.item_column


def answers_in(blocks: Iterable[Recorded], name: str) -> Answers:
    """What the first block that records the column says of it."""
    return next((block.columns[column_key(name)] for block in blocks if block.has(name)), Answers(name))


def locate(
    outcome: Outcome, blocks: Sequence[Recorded], between: Sequence[str]
) -> tuple[list[Recorded], tuple[str, ...]]:
    """The blocks whose rows the outcome uses, and its factors.

    Of the blocks that record it, those with trials come before forms, and those that have the factors before
    those that do not, so that a screening test is not pooled with the task.
    """
    chosen = [one for one in blocks if outcome.block is None or one.number == str(outcome.block)]
    chosen = [one for one in chosen if one.has(outcome.columns[0])]
    chosen = [one for one in chosen if one.experiment not in ASIDES] or chosen
    factors = outcome.factors
    if factors is None:
        taken = set(map(column_key, (*outcome.columns, *outcome.predictors)))
        factors = next((one.factors for one in chosen if one.factors), tuple(between))
        factors = tuple(name for name in factors if column_key(name) not in taken)
    return [one for one in chosen if one.has(*factors)] or chosen, factors


def numbered(blocks: Sequence[Recorded]) -> str:
    """Such as "block 2", or "blocks 1, 3"."""
    numbers = list(dict.fromkeys(block.number for block in blocks))
    return f"{plural(len(numbers), 'block')} {', '.join(numbers)}"


def _recorded(number: str, experiment: Experiment) -> Recorded:
    found = {one.name: Answers(one.name, one.type) for one in (*_SHARED, *columns.exported(experiment))}
    questions = getattr(experiment.settings, "questions", ())
    for question in questions if isinstance(questions, tuple) else ():
        if isinstance(question, Question):
            asked = question.columns if question.type == "matrix" else [question.name]
            found |= {name: _asked(name, question) for name in asked}
            found |= {name: Answers(name, "text") for name in question.columns[1:] if question.other}
    if isinstance(experiment, TableDesign):
        return _of_table(Recorded(number, experiment.name), experiment, found)
    condition = design_columns(experiment.name)[0]
    factors = (condition,) if condition in found and experiment.name not in ASIDES else ()
    return Recorded(number, experiment.name, factors=factors).adding(found.values())


def _asked(name: str, question: Question) -> Answers:
    low, high = question.bounds
    if question.type in ("scale", "matrix"):
        return Answers(name, "scale", tuple(map(str, range(int(low), int(high) + 1))), (low, high))
    options = question.stored if question.chooses else ()
    bounded = question.type == "slider" or None not in (question.min, question.max)
    return Answers(name, question.type, options, (low, high) if bounded else None)


def _of_table(block: Recorded, experiment: TableDesign, found: dict[str, Answers]) -> Recorded:
    """Add what a trial table says: the values of its own columns, and the options of its trials."""
    s, tasks = experiment.settings, experiment.main_tasks
    rows = [row for _, row in experiment.sheet_rows() if not row["shown as"]]
    for name in found.keys() & rows[0].keys() - {"image", "answer", "level", "exposure_ms"}:
        found[name] = Answers(name, "table", tuple(dict.fromkeys(row[name] for row in rows if row[name])))
    options = tuple(dict.fromkeys(option for row in rows for option in row["options"]))
    if scored := TASKS[s.response].scored_question(s):
        first = found[scored.columns[0]]
        if not any(task.exact for task in tasks):
            found.pop("correct", None)  # only the error is recorded
        own = replace(first, options=options) if options and first.type != "scale" else first
        found |= {
            name: replace(own, name=name) for name in (first.name, "response", "value") if name in found
        }
    elif all(task.labels for task in tasks):
        found["response"] = Answers("response", "single", options)
    conditions = found["condition"].options
    if conditions == (ALL,):
        del found["condition"]
    factors = (s.factors or ("condition",)) if len(conditions) > 1 else ()
    baselines = {"condition": s.baseline} if s.baseline else {}
    if s.baseline and len(levels := s.baseline.split(" / ")) == len(factors):
        baselines |= dict(zip(map(column_key, factors), levels, strict=True))
    block = replace(block, factors=factors, between=s.between, baselines=baselines)
    return block.adding([*map(Answers, factors), *found.values()])
