"""What a report says with no plan: of a choice, of a bias, and of a long form."""

from functools import partial

import numpy as np
import pandas as pd

from analysis.report.report import Report
from benchmarks._calibration import Case, clear, says
from benchmarks.calibration_cases.comparisons import _crossed, _latent
from experiments.study import registry
from experiments.study.analyzing import analyze_table

_images = partial(analyze_table, registry.find("images"))


def _choice(charts: str) -> Case:
    def table(seed: int, effect: bool) -> pd.DataFrame:
        rng, rows = np.random.default_rng(seed), _crossed(24, 12, chart=charts)
        latent = _latent(rng, rows, [0.5] * len(charts)) + effect * (rows["chart"] == charts[-1])
        return rows.assign(response=np.where(latent + rng.logistic(size=len(rows)) > 0, "pay", "wait"))

    name, term = ("against a half", "mean:a") if len(charts) == 1 else ("two conditions", "ratio:b")
    effect = "24 people, 12 items; odds ratio 2.7"
    return Case(
        f"images choice, {name}", effect, table, partial(_images, quick=True), {name: clear("choice", term)}
    )


def _bias(guessed: bool) -> Case:
    """With `guessed`, no effect is random answers, to right answers that are higher for one chart."""

    def table(seed: int, effect: bool) -> pd.DataFrame:
        rng, rows = np.random.default_rng(seed), _crossed(24, 12, chart="ab")
        second = rows["chart"] == "b"
        truth = 10 + 4 * rows["item"] + 30 * guessed * second
        value = truth + 3 * _latent(rng, rows, [0.5, 0.5]) + rng.normal(0, 5, len(rows)) + 4 * effect * second
        value = rng.uniform(0, 100, len(rows)) if guessed and not effect else value
        return rows.assign(answer=truth, value=value, error=value - truth)

    claims = {"difference": clear("bias", "difference:b"), "any bias": says("Answers are clearly")}
    return Case(
        "images bias" + ", random" * guessed, "24 people, 12 items; a bias of 4", table, _images, claims
    )


_QUESTIONS = [
    *({"name": f"scale{n}", "type": "scale"} for n in range(12)),
    *({"name": f"choice{n}", "type": "single", "options": list("wxyz")} for n in range(3)),
]


def _form(seed: int, effect: bool) -> pd.DataFrame:
    rng, chart = np.random.default_rng(seed), np.tile(["a", "b"], 40)
    answers = {
        one["name"]: rng.choice(one["options"], 80, p=[0.5, 0.3, 0.15, 0.05])
        if "options" in one
        else rng.integers(1, 6, 80)
        for one in _QUESTIONS
    }
    answers["scale0"] = np.clip(np.round(rng.normal(2.5 + effect * (chart == "b"), 1)), 1, 5)
    return pd.DataFrame({"participant": range(80), "chart": chart, **answers})


def _analyze_form(table: pd.DataFrame) -> Report:
    report = Report("form", "", table)
    report.blocks, report.between = [{"questions": [{"text": "", **one} for one in _QUESTIONS]}], ("chart",)
    report.run(registry.analysis_of(registry.find("form")))
    return report


CASES = [
    _choice("a"),
    _choice("ab"),
    _bias(guessed=False),
    _bias(guessed=True),
    Case(
        "form, 15 questions",
        "80 people; one rating moves by its SD",
        _form,
        _analyze_form,
        {"any question": says("clearly")},
    ),
]
