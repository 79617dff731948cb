"""Lineup scores against the questionnaire: one-factor tests, and a linear model by backward selection."""

import math
from functools import partial
from typing import Any

import pandas as pd

from analysis.designs.visual_aptitude.models import (
    backward_aic,
    backward_tests,
    one_factor,
    principal_components,
)
from analysis.errors import NotEstimable, nonempty
from analysis.methods.wording import number
from analysis.models.intervals import t_interval, varies
from analysis.reading.columns import has_column, read_column
from analysis.report.report import Report

FACTORS = {
    "stem_major": ("STEM major", 14.44),
    "calculus": ("Calculus", 6.15),
    "video_games": ("Video game hours", 3.44),
    "sex": ("Sex", 4.02),
    "art_skills": ("Art skills", 2.28),
    "verbal_skills": ("Verbal skills", 1.68),
    "stem_research": ("STEM research", 1.60),
    "autocad": ("AutoCAD", 1.36),
    "age": ("Age", 0.91),
    "math_skills": ("Math skills", 0.98),
    "statistics_class": ("Statistics class", 0.23),
    "colorblind": ("Colour blindness", None),
}
"""Each question's label, and its F in the thesis's table 4.2."""
SUMS = {"MATH": ("math_skills", "calculus", "stem_major"), "STATS": ("statistics_class", "stem_research")}
PUBLISHED_MODEL = {"(Intercept)": 14.1192, "PC1": 1.7672, "MATH": 2.1246}
"""Table 4.7."""
SPARE_PEOPLE = 10
"""Background terms are offered only while this many residual degrees of freedom remain."""


def read_background(study: pd.DataFrame) -> pd.DataFrame:
    """Each participant's answers as text, from whichever rows of the study hold them."""
    people = read_column(study, "participant")
    answers = {name: read_column(study, name) for name in FACTORS if has_column(study, name)}
    return pd.DataFrame(answers, index=study.index).groupby(people).first().dropna(axis=1, how="all")


def one_factor_tests(report: Report, lineups: pd.Series, background: pd.DataFrame) -> None:
    answers = background.mask(background == "undisclosed").reindex(lineups.dropna().index)
    tests = {name: test for name in answers if (test := one_factor(lineups, answers[name]))}
    nonempty(tests, "no question has different answers from enough participants with a lineup score.")
    report.text(
        "One analysis of variance of the lineup score for each question. The thesis made no correction for "
        "their number; the findings use Holm's. These are associations, and need not be causes."
    )
    made, record = {}, partial(report.estimate, "one_factor_f", family="background")
    for name, test in tests.items():
        question, published = FACTORS[name]
        label = f"F({test['df']}, {test['n'] - test['df'] - 1}): {question}"
        made[name] = record(name, test["F"], label=label, published=published, p=test["p"])
    groups = {name: lineups.groupby(answers[name]).agg(["mean", "count"]) for name in tests}
    report.text("The direction of each question with two answers, as a difference in the mean lineup score.")
    for name, test in tests.items():
        if test["df"] == 1 and test["F"] > 0:
            means = groups[name]["mean"]
            gap, label = means.iloc[1] - means.iloc[0], _spoken(f"{means.index[1]} less {means.index[0]}")
            found = t_interval(gap, abs(gap) / math.sqrt(test["F"]), test["n"] - 2)
            report.estimate("one_factor_difference", name, *found, label=f"{FACTORS[name][0]}: {label}")
    rows = [
        (FACTORS[name][0], _spoken(answer), int(count), mean)
        for name, group in groups.items()
        for answer, mean, count in group.sort_values("mean", ascending=False).itertuples()
    ]
    table = pd.DataFrame(rows, columns=["Question", "Answer", "People", "Mean lineup score"])
    report.table("Lineup scores by answer, from the highest", table)
    for name in (clear := [name for name in made if made[name].clear]):
        means = groups[name]["mean"]
        ends = ", the highest and the lowest" if len(means) > 2 else ""
        report.finding(
            f"Lineup scores differ by the question “{FACTORS[name][0]}” ({made[name].p_text}): the mean is "
            f"{number(means.max(), 'z.1f')} for “{_spoken(means.idxmax())}” and "
            f"{number(means.min(), 'z.1f')} for “{_spoken(means.idxmin())}”{ends}."
        )
    if not clear:
        report.finding(f"No background question is clearly related to the lineup score ({len(made)} tested).")


def _spoken(answer: str) -> str:
    return answer.replace("_", " ")


def select_model(report: Report, lineups: pd.Series, tests: pd.DataFrame, background: pd.DataFrame) -> None:
    variances, _, components = principal_components(tests)
    y = lineups.reindex(components.index).dropna()
    terms = {name: components[[name]] for name in variances.index}
    if len(y) < len(terms) + 4:
        raise NotEstimable(
            f"it needs {len(terms) + 4} participants with every score, and there are {len(y)}."
        )
    if not varies(y):
        raise NotEstimable("everyone has the same lineup score.")
    left_out = []
    for name, columns in _background_terms(background.reindex(y.index)).items():
        known = y[columns.notna().all(axis=1)]
        if len(known) - 1 - sum(term.shape[1] for term in [*terms.values(), columns]) >= SPARE_PEOPLE:
            y, terms[name] = known, columns
        else:
            left_out.append(name)
    terms = {name: columns.loc[y.index] for name, columns in terms.items()}
    report.text(
        f"The lineup scores of {len(y)} participants, starting from {', '.join(terms)}. The PCs are those of "
        "the tests without lineups. MATH is self-rated skill (1 to 5) plus one each for calculus and a STEM "
        "major; STATS is one each for a statistics class and research."
        + (f" There are too few participants to offer {', '.join(left_out)}." if left_out else "")
    )
    fit, kept = backward_tests(y, terms)
    report.text(
        "The weakest term is dropped until each that is left has p below 0.05 divided by the number "
        "offered (Bonferroni's adjustment). The finding rests on this model. Its intervals take no account "
        "of the selection, so they are too narrow."
    )
    _record(report, "selected", fit, {})
    named = [
        _described(name) + f" ({'higher' if fit.params[name] > 0 else 'lower'} scores as it rises)"
        if name in fit.params
        else _described(name)
        for name in kept
    ]
    explained = f" The model explains {fit.rsquared:.0%} of the score's variance." if kept else ""
    report.finding(
        "When all predictors of the lineup score are tried together and the unclear ones dropped, that "
        f"leaves {', '.join(named) or 'none'}.{explained}"
    )
    fit, steps = backward_aic(y, terms)
    report.text(
        "The thesis selected by AIC, and kept PC1 and MATH. AIC keeps one useless term in six, and more in "
        "a small sample, so a term that only this second model has is no evidence of an effect."
    )
    _record(report, "selected_aic", fit, PUBLISHED_MODEL)
    path = [{"Step": f"Without {name}" if name else "Full model", "AIC": aic} for name, aic in steps]
    report.table("Backward selection by AIC", pd.DataFrame(path))


def _described(term: str) -> str:
    if term.startswith("PC"):
        return f"principal component {term[2:]} of the spatial tests"
    return {"MATH": "background in mathematics", "STATS": "background in statistics"}.get(term, _spoken(term))


def _record(report: Report, model: str, fit: Any, published: dict[str, float]) -> None:
    for term, (lower, upper) in fit.conf_int().iterrows():
        report.estimate(
            model, term, fit.params[term], fit.bse[term], lower, upper, published=published.get(term)
        )


def _background_terms(background: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The model's columns for each term, the thesis's two sums first. A question not answered is NaN."""
    numbers = background.map(lambda answer: {"yes": 1, "no": 0}.get(str(answer).lower(), answer))
    numbers = numbers.apply(pd.to_numeric, errors="coerce").astype(float)
    terms, summed = {}, set[str]()
    for name, parts in SUMS.items():
        if all(part in background and numbers[part].notna().any() for part in parts):
            terms[name] = numbers[list(parts)].sum(axis=1, skipna=False).to_frame(name)
            summed.update(parts)
    for name in background.columns.difference(list(summed), sort=False):
        answered = background[name].notna()
        if numbers[name].notna().equals(answered):
            terms[name] = numbers[[name]]
        else:
            levels = pd.get_dummies(background[name], drop_first=True, dtype=float).where(answered, axis=0)
            terms[name] = levels.rename(columns=lambda level, name=name: f"{name}[{level}]")
    return {name: columns for name, columns in terms.items() if (columns.nunique() > 1).any()}
