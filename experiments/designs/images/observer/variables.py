"""The parts of an `images` block's answers on which the observer's `effects` can act."""

from dataclasses import replace
from statistics import fmean

from analysis.reading.amounts import read_number
from experiments.core.aspects import factor_key
from experiments.core.simulation.effects import NO, YES, Situation, Variable, Variation
from experiments.core.simulation.questionnaire import question_variables
from experiments.designs.images.entries import Entry, kind_of, may_wait, values_of
from experiments.designs.images.layout import Layout
from experiments.designs.images.marking.settings import SliderSettings
from experiments.designs.images.marking.tasks import marking
from experiments.designs.images.observer.viewer import SDS, TIME_SD
from experiments.designs.images.settings import Observer


def _main(layout: Layout) -> list[Entry]:
    return [entry for rows in layout.rows.values() for entry in rows]


def variables(layout: Layout, true: Observer) -> tuple[dict[str, Variable], dict[str, Variable]]:
    """By column, and by the name of the report's model."""
    s, rows, several = layout.settings, _main(layout), len(layout.rows) > 1
    keyed = [entry for entry in rows if entry.answer]
    kinds = {kind_of(entry, s) for entry in rows}
    kind = kinds.pop() if len(kinds) == 1 and s.method in ("trials", "magnitude-estimation") else ""
    first = s.questions[0].columns[:1] if s.response == "form" else []
    columns, models = question_variables(s.questions), {}
    scored = columns.pop(first[0], None) if first else None
    slower = several and true.time_ratio != 1
    columns["rt_ms"] = models["time"] = Variable(
        "rt_ms", low=1, middle=true.time_ms, kind="time", by_default=slower
    )
    numeric = kind in ("number", "slider") or (kind == "page" and (s.tolerance is not None or not keyed))
    worse = several and (true.error_ratio if numeric or kind == "draw" else true.odds_ratio) != 1
    task = marking(keyed[0], s) if keyed else None
    if keyed and s.method == "trials" and (task.exact if task else s.tolerance is not None or not numeric):
        right = Variable(
            "response", (NO, YES), middle=true.accuracy, kind="flag", by_default=worse, sense="correct"
        )
        columns["correct"] = models["accuracy"] = right
    if numeric or kind == "scale":
        slider = s.slider or SliderSettings()
        answer = scored or Variable("")
        answer = replace(answer, low=slider.min, high=slider.max) if kind == "slider" else answer
        answer = replace(answer, low=0) if s.method != "trials" else answer
        moved = true.shift != 0 if s.method == "trials" else true.exponent_ratio != 1
        answer = replace(answer, slot="response", by_default=several and not keyed and moved)
        columns |= dict.fromkeys([*first, "response", "value"], answer)
        models["rating"] = answer
        if keyed:
            size = fmean(abs(float(entry.answer[0])) for entry in keyed) or 1
            sd = (slider.max - slider.min) / 25 if kind == "slider" else max(size / 10, kind == "scale")
            columns["error"] = models["bias"] = Variable("response", middle=0, sd=sd, sense="bias")
            models["error"] = Variable("response", low=0, middle=sd, by_default=worse, sense="size")
    elif kind in ("choice", "single", "multiple", "pick") and not any(may_wait(entry, s) for entry in rows):
        options = tuple(dict.fromkeys(one for entry in rows for one in values_of(entry, s)))
        coded = bool(first and s.questions[0].values)
        answer = Variable(
            "response", options, kind="number" if coded else "labels", by_default=bool(keyed) and worse
        )
        columns |= dict.fromkeys([*first, "response"], answer)
        if not first and kind != "pick" and all(read_number(one, ".") is not None for one in options):
            models["rating"] = answer
        models["choice"] = Variable("response", (NO, YES), kind="flag", sense="first")
    return columns, models


def situations(layout: Layout) -> dict[int, Situation]:
    """By row number."""
    found: dict[int, Situation] = {}
    for entry in _main(layout):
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
                name: one for name, one in values.items() if factor_key(name) not in map(factor_key, factors)
            }
            values |= zip(factors, levels, strict=True)
        found[entry.number] = Situation(values, entry.item or ";".join(entry.images), entry.condition)
    return found


def variation(layout: Layout, true: Observer, keys: str) -> Variation:
    """One picture a condition is no sample of items, and with one trial each, people differ only as noise."""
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
