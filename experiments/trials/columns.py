"""The columns that a block with a trial table can export, and which of them it fills."""

from collections.abc import Sequence
from dataclasses import replace

from experiments.core.columns import LEADING, TRAILING, is_reserved
from experiments.core.errors import StudyError
from experiments.core.interface import Column
from experiments.responses.task import Task
from experiments.responses.tasks import TASKS
from experiments.trials.settings import TrialSettings

COLUMNS = {
    column.name: column
    for column in (
        Column("method", "string", "The block's method."),
        Column("condition", "string", "The row's condition; the values of several factors are joined by /."),
        Column("item", "string", "What the row has in common with rows of other conditions."),
        Column("image", "string", "The row's image files, in the table's order, each with any parameters."),
        Column("image_order", "string", "The same files as shown, from the left."),
        Column("answer", "string", "The right answer."),
        Column(
            "response", "string", "The answer given. An image is named by its file, a panel by its number."
        ),
        Column("correct", "boolean", "Whether the answer was right. Empty for an attention check."),
        Column("attention_passed", "boolean", "For an attention check, whether it was passed."),
        Column("value", "number", "The response, where it is a number."),
        Column("error", "number", "That number less the right answer."),
        Column("n_adjustments", "integer", "The number of steps taken."),
        Column("planned_exposure_ms", "number", "The exposure asked for; exposure_ms is the one measured."),
        Column("level", "number", "The level shown, or in an adjustment the level submitted."),
        Column("level_scale", "string", "Whether levels are analysed as they are (linear) or as logs."),
        Column("positive", "boolean", "Whether the right answer, or with none the first option, was given."),
        Column("chance", "number", "How often a guess is right; 0 where there is no right answer."),
        Column("run", "integer", "Which staircase of its condition, or which run of limits, from 1."),
        Column("step", "integer", "The trial's place in its staircase or run, from 1."),
        Column("direction", "string", "ascending from a low level, or descending from a high one."),
        Column("transition", "number", "Where an answer ends a run: the level midway to the one before."),
        Column("start_level", "number", "The level at which an adjustment started."),
    )
}
PAGE_FAILED = Column("page_failed", "boolean", "Whether the trial was skipped because its page failed.")


def named_columns(settings: TrialSettings) -> dict[str, Column]:
    """The response's columns that the settings name, by those names.

    The researcher cannot always change such a name, so one that is in use gains the response's as a prefix.
    """
    task, found = TASKS[settings.response], {}
    taken = {"timed_out", *COLUMNS, *(column.name for column in (*LEADING, *TRAILING, PAGE_FAILED))}
    taken |= {name for question in settings.questions for name in question.columns}
    for column in task.named_columns(settings):
        name = column.name
        while name.lower() in taken:
            name = f"{task.name}_{name}"
        if is_reserved(name):  # the export gives a stored row's value of such a name this column too
            name = f"table_{name}"
        taken.add(name.lower())
        found[column.name] = replace(column, name=name)
    return found


def taken_names(settings: TrialSettings) -> set[str]:
    """The names of the block's own columns. A question that has the name of another is refused."""
    task = TASKS[settings.response]
    ours = {*COLUMNS, *(column.name for column in task.columns)}
    for place, question in enumerate(settings.questions, 1):
        # The scored question may be called response, which it fills anyway.
        scored = question.name == "response" and question is task.scored_question(settings)
        if question.name in ours and not scored:
            raise StudyError(f"questions[{place}].name: '{question.name}' is in use. Choose another.")
    asked = (name for question in settings.questions for name in question.columns)
    return {*ours, *asked, *(column.name.lower() for column in named_columns(settings).values())}


def filled_columns(tasks: Sequence[Task], settings: TrialSettings, of_method: Sequence[str]) -> list[Column]:
    """The columns of the trials and their responses that some row can fill."""
    filled = {"method", "condition", "image", "response", *of_method}
    for task in tasks:
        entry = task.entry
        wanted = {
            "item": entry.item,
            "image_order": entry.on_screen > 1 and task.side_by_side,
            "answer": entry.answer,
            "correct": entry.answer,
            "attention_passed": entry.role == "check",
            "planned_exposure_ms": entry.exposure_ms or settings.exposure_ms,
            "level": entry.level is not None,
        }
        filled |= task.filled() | {name for name, used in wanted.items() if used}
    if "answer" not in filled:
        filled.discard("error")
    return [one for one in (*COLUMNS.values(), *TASKS[settings.response].columns) if one.name in filled]
