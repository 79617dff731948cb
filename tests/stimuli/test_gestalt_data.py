from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.cluster.hierarchy import fcluster, linkage
from statsmodels.api import OLS, add_constant

from experiments.core.interface import seeded
from experiments.trials.methods.lineup import shuffled_panels
from experiments.trials.ordering import covering_lists
from stimuli import gestalt as data
from stimuli.gestalt import Model, ellipse, gestalt_sheet, prediction
from stimuli.lineup.layout import Layout
from stimuli.lineup.sheet import Line

seeds = st.integers(0, 2**32)
TABLE_5_1 = [
    Model(k, 15 * k, trend, cluster)
    for k, spreads in ((3, (0.25, 0.3, 0.35)), (5, (0.2, 0.25, 0.3)))
    for cluster in spreads
    for trend in (0.25, 0.35, 0.45)
]
models = st.sampled_from(TABLE_5_1)


@given(models, seeds)
def test_a_trend_has_the_expected_strength(model, seed):
    points = data.trend_points(model, 1500, seeded(seed))
    found = data.trend_strength(points)
    assert found[0] == pytest.approx(stats.linregress(*points[0].T).rvalue ** 2)
    # 1/(1 + 3σ²), but that n evenly spaced points have a variance a little above 1/3.
    spread = (model.n + 1) / (model.n - 1) / 3
    assert found.mean() == pytest.approx(spread / (spread + model.sd_trend**2), abs=0.015)


@pytest.mark.parametrize("model", TABLE_5_1)
def test_each_target_is_stronger_than_the_nulls_in_its_own_measure(model):
    rng = seeded(model)
    trend, null, cluster = (
        np.median(data.strengths(points, model.k), axis=0)
        for points in (
            data.trend_points(model, 60, rng),
            data.null_points(model, 60, rng),
            data.cluster_points(model, 60, rng)[0],
        )
    )
    assert trend[0] > null[0] > cluster[0]
    assert cluster[1] > null[1]
    between = (model.k - 1) / model.k  # the variance of standardised centres
    assert cluster[1] == pytest.approx(between / (between + model.sd_cluster**2), abs=0.015)


@given(models, seeds)
def test_groups_and_their_strength_are_those_of_complete_linkage(model, seed):
    points = data.null_points(model, 2, seeded(seed))
    groups = data.linkage_groups(points, model.k)
    for panel, ours, strength in zip(points, groups, data.cluster_strength(points, groups), strict=True):
        theirs = fcluster(linkage(panel, "complete"), model.k, "maxclust")
        assert len(set(zip(ours, theirs, strict=True))) == len(set(ours)) == model.k
        within = sum(panel[ours == code].var(axis=0).sum() * (ours == code).sum() for code in set(ours))
        assert strength == pytest.approx(1 - within / (panel.var(axis=0).sum() * len(panel)))


@pytest.mark.parametrize("k", [3, 4, 5, 6])
def test_centres_take_a_row_and_a_column_each_and_are_moderately_correlated(k):
    for x, y in data.centre_layouts(k).transpose(0, 2, 1):
        assert np.sort(x) == pytest.approx(np.sort(y))
        assert 0.25 - 1e-9 <= np.corrcoef(x, y)[0, 1] <= 0.75 + 1e-9


@settings(max_examples=12)
@given(models, seeds)
def test_every_group_of_every_panel_has_its_ellipse_inside_the_frame(model, seed):
    made = data.data_set(model, seeded(seed), 20, 3, 17, (0, 100))
    assert made.points.mean(axis=1) == pytest.approx(np.zeros((20, 2)), abs=1e-9)
    assert made.points.std(axis=1, ddof=1) == pytest.approx(np.ones((20, 2)))
    colors = [f"#00000{code}" for code in range(model.k)]
    panels = list(zip(made.points, made.groups, strict=True))
    sheet = gestalt_sheet(panels, "color+ellipse", colors, [], Layout())
    left, right, bottom, top = sheet.limits
    for marks in sheet.marks:
        rings = [mark for mark in marks if isinstance(mark, Line)]
        assert [ring.color for ring in rings] == colors
        for ring in rings:
            assert left < ring.x.min() < ring.x.max() < right and bottom < ring.y.min() < ring.y.max() < top


@pytest.mark.slow
def test_nulls_have_groups_as_even_as_the_targets_unless_the_original_is_asked_for():
    def smallest(even):
        rng = seeded("sizes")
        sets = [data.data_set(TABLE_5_1[13], rng, 6, 1, 2, (0, 100), even).groups for _ in range(80)]
        return np.array([[np.bincount(panel).min() for panel in groups] for groups in sets])

    even, original = smallest(True), smallest(False)
    assert even.min() >= data.SMALLEST_GROUP
    for target in (0, 1):
        assert stats.mannwhitneyu(even[:, target], even[:, 2:].ravel()).pvalue > 0.01
    assert stats.mannwhitneyu(original[:, 1], original[:, 2:].ravel()).pvalue < 1e-6
    assert original[:, 2:].min() < 3


@pytest.mark.slow
def test_kept_data_sets_lie_between_the_percentiles_of_whole_simulated_lineups():
    model, rng = TABLE_5_1[4], seeded("typical")

    def summaries(count, percentiles):
        sets = (data.data_set(model, rng, 20, 1, 2, percentiles, False).strengths for _ in range(count))
        return np.array([[s[0, 0], s[1, 1], *s[2:].max(axis=0)] for s in sets])

    unselected, kept = summaries(250, (0, 100)), summaries(25, (20, 80))
    ranks = (unselected[:, None] < kept).mean(axis=0)
    # 250 lineups place a percentile to within about 8 points.
    assert ranks.min() > 0.12 and ranks.max() < 0.88
    assert (np.ptp(ranks, axis=0) > 0.35).all()


def test_target_positions_are_uniform_and_independent():
    pairs = Counter(tuple(shuffled_panels(20, seed, n)[:2]) for seed in range(80) for n in range(1, 55))
    assert len(pairs) == 20 * 19
    assert stats.chisquare(list(pairs.values())).pvalue > 0.01
    for target in (0, 1):
        panels = Counter(pair[target] for pair in pairs.elements())
        assert stats.chisquare(list(panels.values())).pvalue > 0.01


def test_the_ellipse_and_the_prediction_limits_hold_95_percent():
    points = seeded("normal").multivariate_normal([1, 2], [[2, 0.8], [0.8, 1]], 40)
    edge = ellipse(points) - points.mean(axis=0)
    distances = (edge @ np.linalg.inv(np.cov(points.T)) * edge).sum(axis=1)
    assert stats.chi2.cdf(distances, 2) == pytest.approx(0.95)
    at = np.array([-2.0, 1, 3])
    frame = (
        OLS(points[:, 1], add_constant(points[:, 0])).fit().get_prediction(add_constant(at)).summary_frame()
    )
    fitted, half = prediction(points, at)
    assert fitted + half == pytest.approx(frame["obs_ci_upper"].to_numpy())
    assert fitted - half == pytest.approx(frame["obs_ci_lower"].to_numpy())


@given(st.integers(1, 9), st.integers(1, 6), st.integers(1, 10), seeds)
def test_lists_cover_each_item_once_in_each_condition(strata, per_stratum, conditions, seed):
    conditions = min(conditions, items := strata * per_stratum)
    lists = np.array(covering_lists(strata, per_stratum, conditions, seeded(seed)))
    assert (np.sort(lists, axis=0) == np.arange(items)[:, None]).all()
    for own in lists:
        assert len(set(own)) == conditions
        assert np.ptp(np.bincount(own // per_stratum, minlength=strata)) <= 1
