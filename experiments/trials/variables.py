"""The parts of a trial table's answers on which the observer's `effects` can act."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

from analysis.reading.amounts import read_number
from analysis.reading.spelling import column_key
from experiments.core.simulation.effects import NO, YES, Situation, Variable, Variation
from experiments.core.simulation.questionnaire import question_variables
from experiments.responses.task import Task
from experiments.responses.tasks import TASKS
from experiments.responses.viewer import SDS, TIME_SD, Observer
from experiments.trials.layout import Layout


def variables(
    layout: Layout, tasks: Sequence[Task], true: Observer
) -> tuple[dict[str, Variable], dict[str, Variable]]:
    """Return the variables by column, and by the name of the report's model. `tasks` are the main rows'."""
    s, task, several = layout.settings, tasks[0], len(layout.rows) > 1
    keyed = [one for one in tasks if one.entry.answer]
    alike = len(set(map(type, tasks))) == 1 and s.method in ("trials", "magnitude-estimation")
    scored = TASKS[s.response].scored_question(s)
    first = scored.columns[:1] if scored else []
    columns = {name: one for name, one in question_variables(s.questions).items() if name not in first}
    slower = several and true.time_ratio != 1
    columns["rt_ms"] = Variable("rt_ms", low=1, middle=true.time_ms, kind="time", by_default=slower)
    models = {"time": columns["rt_ms"]}
    worse = (
        several and (true.error_ratio if alike and all(t.estimates for t in tasks) else true.odds_ratio) != 1
    )
    if s.method == "trials" and any(one.exact for one in keyed):
        columns["correct"] = models["accuracy"] = Variable(
            "response", (NO, YES), middle=true.accuracy, kind="flag", by_default=worse, sense="correct"
        )
    answers = [answer for one in tasks if alike and (answer := one.variable())]
    if len(answers) < len(tasks):
        return columns, models
    if "value" in task.filled():
        moved = true.shift != 0 if s.method == "trials" else true.exponent_ratio != 1
        models["rating"] = answer = replace(answers[0], by_default=several and not keyed and moved)
        columns |= dict.fromkeys([*first, "response", "value"], answer)
        if keyed:
            sd = task.error_sd(fmean(abs(float(one.entry.answer[0])) for one in keyed) or 1)
            columns["error"] = models["bias"] = Variable("response", middle=0, sd=sd, sense="bias")
            models["error"] = Variable("response", low=0, middle=sd, by_default=worse, sense="size")
    else:
        options = tuple(dict.fromkeys(option for one in answers for option in one.options))
        answer = replace(answers[0], options=options, by_default=bool(keyed) and worse)
        columns |= dict.fromkeys([*first, "response"], answer)
        if not first and task.labels and all(read_number(one, ".") is not None for one in options):
            models["rating"] = answer
        models["choice"] = Variable("response", (NO, YES), kind="flag", sense="first")
    return columns, models


def situations(layout: Layout) -> dict[int, Situation]:
    """What each main row is to an effect, by its number."""
    found: dict[int, Situation] = {}
    for entry in (entry for rows in layout.rows.values() for entry in rows):
        values = {
            "condition": entry.condition,
            **entry.extra,
            "item": entry.item,
            "answer": ";".join(entry.answer),
        }
        values["level"] = "" if entry.level is None else f"{entry.level:.15g}"
        # A factor's own column may have been renamed in the data, or be one that the table reserves.
        if len(levels := entry.condition.split(" / ")) == len(factors := layout.settings.factors):
            values = {
                name: one for name, one in values.items() if column_key(name) not in map(column_key, factors)
            }
            values |= zip(factors, levels, strict=True)
        found[entry.number] = Situation(values, entry.item or ";".join(entry.images), entry.condition)
    return found


def variation(layout: Layout, true: Observer, keys: str) -> Variation:
    """The observer's SDs whose keys begin with `keys`, with 0 for those that the design cannot show.

    One picture a condition is no sample of items, and with one trial each, people differ only as noise.
    """
    s, rows = layout.settings, layout.rows
    item_sd, item_effect_sd, own_sd = SDS[keys](true)
    items = any(
        len({entry.item or (s.method == "trials" and entry.images[0]) for entry in own}) > 1
        for own in rows.values()
    )
    cell = layout.cells[0]
    repeated = s.repeats * sum(len(layout.rows_for(cell, condition)) for condition in cell.conditions) > 1
    participant_sd = TIME_SD if keys == "time_" else true.participant_sd
    return Variation(repeated * participant_sd, items * item_sd, items * item_effect_sd, repeated * own_sd)
