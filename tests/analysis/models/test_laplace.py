"""The fitter of crossed mixed models, on simulated answers."""

import shutil
import subprocess
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import block_diag

from analysis.errors import NotEstimable
from analysis.models import laplace
from analysis.models.equations import Group, Term
from analysis.models.families import BINARY, NUMBER, ORDINAL
from analysis.models.laplace import fit_crossed
from tests.support.needs import lacking

pytestmark = pytest.mark.filterwarnings("error")
families = pytest.mark.parametrize("family", [NUMBER, BINARY, ORDINAL], ids=lambda family: family.scale)

NESTED = "(1 | p) + (1 | p:c) + (1 | i) + (1 | i:c)"
SLOPES = "(1 + c | p) + (1 + c | i)"
R = """
given <- commandArgs(TRUE)
rows <- transform(read.csv(given[1]), p = factor(p), i = factor(i), c = factor(c))
formula <- as.formula(paste("y ~ c + x +", given[3]))
if (given[2] == "ordinal") {
  fit <- ordinal::clmm(formula, transform(rows, y = factor(y)))
  cuts <- fit$alpha
} else {
  fit <- if (given[2] == "number") lme4::lmer(formula, rows, control = lme4::lmerControl("bobyqa")) else
    lme4::glmer(formula, rows, binomial, lme4::glmerControl("bobyqa", tolPwrss = 1e-11))
  cuts <- -lme4::fixef(fit)[1]
}
spreads <- sapply(nlme::VarCorr(fit), function(one) sqrt(one[1, 1]))
cat(logLik(fit), coef(summary(fit))[c("c1", "x"), 1:2], "\\n", cuts, "\\n", spreads[order(names(spreads))])
"""


def answers(family, spreads=(1, 0.7, 0.8, 0.6), people=24, items=10, seed=1):
    """Unbalanced, and nobody gives the rating 3. The spreads are those of NESTED's terms."""
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame(product(range(people), range(items), (0, 1), (0, 1)), columns=[*"picr"])
    rows = rows.sample(frac=0.7, random_state=seed).assign(x=lambda some: rng.normal(size=len(some)))
    hidden = 0.3 + 0.6 * rows.c - 0.4 * rows.x + rng.logistic(size=len(rows))
    for spread, codes in zip(
        spreads, (rows.p, 2 * rows.p + rows.c, rows.i, 2 * rows.i + rows.c), strict=True
    ):
        hidden += rng.normal(0, spread, codes.max() + 1)[codes]
    ratings = np.array([1, 2, 4, 5])[np.digitize(hidden, [-1, 0.5, 2])]
    return rows.assign(y={NUMBER: hidden, BINARY: 1 * (hidden > 0), ORDINAL: ratings}[family])


def model(rows, random=NESTED):
    ones, dummies = np.ones((len(rows), 1)), np.eye(2)[rows.c]
    terms = [Term(ones), Term(dummies)] if random == NESTED else [Term(np.c_[ones, rows.c], True)]
    groups = [Group(rows[name].to_numpy(), terms) for name in "ip"]
    return rows.y.to_numpy(), np.c_[dummies, rows.x], groups


@pytest.mark.slow
@families
@pytest.mark.parametrize(
    ("random", "spreads"), [(NESTED, (1, 0.7, 0.8, 0.6)), (NESTED, (1, 0, 0, 0)), (SLOPES, (1, 0.7, 0.8, 0))]
)
def test_r_finds_the_same(family, random, spreads, tmp_path):
    if not shutil.which("Rscript"):
        lacking("needs R with lme4 and ordinal")
    rows = answers(family, spreads)
    rows.to_csv(tmp_path / "rows.csv")
    (tmp_path / "fit.R").write_text(R, encoding="utf-8")
    printed = subprocess.check_output(["Rscript", "fit.R", "rows.csv", family.scale, random], cwd=tmp_path)
    main, cuts, their_spreads = (np.array(line.split(), float) for line in printed.splitlines())
    fit, effects = fit_crossed(family, *model(rows, random)), np.array([[-1, 1, 0], [0, 0, 1]])
    assert fit.loglik == pytest.approx(main[0], abs=2e-3)
    assert effects @ fit.coef == pytest.approx(main[1:3], abs=1e-3)
    errors = np.sqrt(np.diag(effects @ fit.covariance @ effects.T))
    assert errors == pytest.approx(main[3:], rel=0.03 if family.odds else 1e-3)
    assert (fit.thresholds if family.odds else 0) - fit.coef[0] == pytest.approx(cuts, abs=2e-3)
    assert np.concatenate(fit.spreads) == pytest.approx(their_spreads, abs=5e-3)


@families
@pytest.mark.parametrize("random", [NESTED, SLOPES])
def test_the_slopes_are_those_of_the_likelihood(family, random, monkeypatch):
    searched, minimise = [], laplace.minimise
    monkeypatch.setattr(laplace, "minimise", lambda one: searched.append(one) or minimise(one))
    best = fit_crossed(family, *model(answers(family), random))._point
    at, away = searched[0].at, 1.3 * best.parameters + 0.02
    steps = 1e-4 * np.eye(len(away))
    measured = [(at(away + step, None).loss - at(away - step, None).loss) / 2e-4 for step in steps]
    assert at(away, None).slope == pytest.approx(measured, rel=1e-3, abs=1e-3)


@families
def test_units_and_the_order_of_rows_and_groups_change_nothing(family):
    rows = answers(family)
    fit = fit_crossed(family, *model(rows, SLOPES))
    y, fixed, groups = model(rows.assign(x=rows.x * 1e-7, y=rows.y * 1e6).iloc[::-1], SLOPES)
    other = fit_crossed(family, y, fixed, groups[::-1])
    units = np.array([1, 1, 1e7]) * (1 if family.odds else 1e6)
    assert other.coef / units == pytest.approx(fit.coef, rel=1e-6)
    assert other.covariance / np.outer(units, units) == pytest.approx(fit.covariance, rel=1e-5)


@pytest.mark.parametrize(("people", "items", "share"), [(12, 6, 1), (150, 300, 0.006)])
def test_predicted_effects_are_those_of_the_textbook_formulas(people, items, share):
    rows = answers(NUMBER, people=people, items=items).sample(frac=share, random_state=0)
    y, fixed, groups = model(rows)
    fit = fit_crossed(NUMBER, y, fixed, groups)
    own = np.hstack([term.columns for term in groups[0].terms])
    z = [(np.eye(g.members.max() + 1)[g.members, :, None] * own[:, None]).reshape(len(y), -1) for g in groups]
    g = [np.resize(np.square(sds)[[0, 1, 1]], one.shape[1]) for one, sds in zip(z, fit.spreads, strict=True)]
    precision = np.linalg.inv(z[0] * g[0] @ z[0].T + z[1] * g[1] @ z[1].T + fit.sigma**2 * np.eye(len(y)))
    covariance = np.linalg.inv(fixed.T @ precision @ fixed)
    to_coef = covariance @ fixed.T @ precision
    for group in (0, 1):
        shared = (z[group] * g[group]).T @ precision
        to_effects, between = shared - shared @ fixed @ to_coef, -shared @ fixed @ covariance
        expected = block_diag(covariance, np.diag(g[group]) - to_effects @ z[group] * g[group])
        expected[3:, :3], expected[:3, 3:] = between, between.T
        values, errors = fit.with_effects(group)
        assert values == pytest.approx(np.vstack([to_coef, to_effects]) @ y, abs=1e-6)
        assert np.allclose(errors, expected, atol=1e-6)


def test_predicted_effects_of_ratings_keep_the_fixed_effects_errors():
    fit = fit_crossed(ORDINAL, *model(answers(ORDINAL)))
    assert fit.with_effects(0)[1][:3, :3] == pytest.approx(fit.covariance)


@families
def test_without_groups_it_is_a_plain_regression(family):
    rows = answers(family).assign(y=lambda some: some.y if family is NUMBER else 1 * (some.y == some.y.max()))
    means = rows.groupby("c").y.mean().to_numpy()
    fit = fit_crossed(family, rows.y.to_numpy(), np.eye(2)[rows.c], [])
    assert fit.coef == pytest.approx(np.log(means / (1 - means)) if family.odds else means, abs=1e-3)


@pytest.mark.parametrize(
    ("family", "change", "reason"),
    [
        (NUMBER, {"x": lambda rows: rows.c}, "terms apart"),
        (NUMBER, {"i": lambda rows: rows.c}, "terms apart"),
        (NUMBER, {"y": lambda rows: rows.c + rows.x}, "nothing unexplained"),
        (NUMBER, {"y": lambda rows: np.sin(rows.p)}, "nothing unexplained"),
        (NUMBER, {"y": lambda rows: rows.y * 1e200}, "too large"),
        (NUMBER, {"p": lambda rows: rows.p * 99, "i": lambda rows: rows.i * 300}, "too many"),
        (BINARY, {"y": 1}, "every answer is the same"),
        (BINARY, {"y": lambda rows: rows.y | rows.c}, "run off"),
        (BINARY, {"y": lambda rows: rows.x > 0}, "run off"),
        (ORDINAL, {"y": lambda rows: rows.y + 10 * rows.c}, "run off"),
        (ORDINAL, {"y": lambda rows: rows.x}, "at most 101"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_its_reason(family, change, reason):
    with pytest.raises(NotEstimable, match=reason):
        fit_crossed(family, *model(answers(family).assign(**change)))
