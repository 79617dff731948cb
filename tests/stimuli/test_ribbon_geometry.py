from collections import Counter
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stimuli.canvas import DENSITY, default_style, figure, to_image
from stimuli.errors import StimulusError
from stimuli.ribbons.drawing import lay_out, paint
from stimuli.ribbons.geometry import METHODS, Counts

WORDS = st.lists(st.text("aWil$_", min_size=1, max_size=12), min_size=1, max_size=3).map(" ".join)
SIZES = st.tuples(st.integers(400, 1000), st.integers(300, 900))


@st.composite
def tables(draw, labels=None, most=4):
    """Counts from 1 to 1,000 with empty cells among them, and no empty level."""
    shape = draw(st.lists(st.integers(1, most), min_size=2, max_size=4))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    needed = {tuple(n % size for size in shape) for n in range(max(shape))}
    cells = [
        (at, float(round(10 ** rng.uniform(0, 3))))
        for at in product(*map(range, shape))
        if at in needed or rng.random() < 0.5
    ]
    words = st.just("ab") if labels is None else labels
    return Counts([draw(words) for _ in shape], [[draw(words) for _ in range(n)] for n in shape], cells)


def laid(counts, size, method, hierarchy):
    plot = lay_out(counts, method, *size, 10, hierarchy)
    return plot.bars, plot.ribbons


def across(ribbon, segment):
    """The distance between the two edges of one segment, which must be parallel. None if it has no length."""
    (a, b), (c, d) = ribbon.left[segment : segment + 2], ribbon.right[segment : segment + 2]
    if np.linalg.norm(b - a) < 1e-6:
        return None
    normal = np.array([a[1] - b[1], b[0] - a[0]]) / np.linalg.norm(b - a)
    assert (c - a) @ normal == pytest.approx((d - a) @ normal, abs=1e-6)
    return abs((c - a) @ normal)


def assert_all_equal(values):
    assert values == pytest.approx([values[0]] * len(values), rel=1e-5)
    assert values[0] > 0


@given(tables(), SIZES, st.sampled_from(["parallel-sets", "common-angle"]), st.booleans())
def test_horizontal_width_is_as_the_count_at_every_height(counts, size, method, hierarchy):
    bars, ribbons = laid(counts, size, method, hierarchy)
    per_case = [bar.widths / counts.margin(n) for n, bar in enumerate(bars)]
    for ribbon in ribbons:
        assert ribbon.left[:, 1] == pytest.approx(ribbon.right[:, 1])
        per_case.append((ribbon.right - ribbon.left)[:, 0] / ribbon.count)
    assert_all_equal(np.concatenate(per_case).tolist())


@given(tables(), SIZES, st.sampled_from(["hammock", "adjusted-common-angle"]), st.booleans())
def test_orthogonal_width_is_as_the_count_in_every_segment(counts, size, method, hierarchy):
    per_case = []
    for ribbon in laid(counts, size, method, hierarchy)[1]:
        widths = [across(ribbon, segment) for segment in range(len(ribbon.left) - 1)]
        per_case += [width / ribbon.count for width in (*widths, ribbon.orthogonal_width) if width]
    assert_all_equal(per_case)


@given(tables(), SIZES, st.sampled_from(["common-angle", "adjusted-common-angle"]), st.booleans())
def test_common_angle_ribbons_are_upright_then_share_one_angle_then_upright(counts, size, method, hierarchy):
    angles, per_case = [], []
    for ribbon in laid(counts, size, method, hierarchy)[1]:
        for edge in (ribbon.left, ribbon.right):
            first, slant, last = np.diff(edge, axis=0)
            assert first[0] == last[0] == 0 and first[1] > 0 and last[1] > 0
            if abs(slant[0]) > 1e-4:
                angles.append(np.arctan2(slant[1], abs(slant[0])))
                per_case.append(across(ribbon, 1) / ribbon.count)
    if angles:
        assert_all_equal(angles)
        assert_all_equal(per_case)


@given(tables(), SIZES, st.sampled_from(METHODS), st.booleans())
def test_each_ribbon_holds_its_cases_and_joins_its_own_boxes(counts, size, method, hierarchy):
    bars, ribbons = laid(counts, size, method, hierarchy)
    expected = Counter()
    for (at, count), layer in product(counts.cells, range(len(bars) - 1)):
        expected[layer, at[: layer + 2] if hierarchy else at[layer : layer + 2]] += count
    assert {(ribbon.layer, ribbon.path): ribbon.count for ribbon in ribbons} == expected
    overhang = 0.015 * size[0] * (method == "hammock") + 1e-6
    for ribbon in ribbons:
        assert (ribbon.outline >= 0).all() and (ribbon.outline <= size).all()
        above, below = bars[ribbon.layer : ribbon.layer + 2]
        for end, bar, y, level in (
            (0, above, above.bottom, ribbon.path[-2]),
            (-1, below, below.top, ribbon.path[-1]),
        ):
            for x, height in (ribbon.left[end], ribbon.right[end]):
                assert height == pytest.approx(y)
                assert abs(x - bar.centres[level]) <= bar.widths[level] / 2 + overhang


@pytest.mark.slow
@settings(max_examples=20)
@given(tables(WORDS, most=7))
def test_no_label_meets_another_or_a_ribbon_or_leaves_the_picture(counts):
    with default_style():
        fig = figure(700, 640)
        ax, plot = fig.add_axes((0, 0, 1, 1)), lay_out(counts, "hammock", 700, 640, 12)
        paint(ax, plot)
        boxes = [text.get_window_extent().transformed(ax.transData.inverted()) for text in ax.texts]
    assert len(boxes) == len(counts.variables) + sum(map(len, counts.levels))
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    for box in boxes:
        assert box.xmin >= 0 and box.xmax <= 700
        assert any(bar.top - 1 <= box.ymin and box.ymax <= bar.bottom + 1 for bar in plot.bars)


@pytest.mark.parametrize("method", METHODS)
def test_widths_read_back_from_the_pixels(method):
    counts = Counts(["a", "b"], [["x", "y"], ["p", "q"]], [((0, 1), 100), ((1, 0), 25)])
    with default_style():
        fig, plot = figure(900, 600), lay_out(counts, method, 900, 600, 12)
        paint(fig.add_axes((0, 0, 1, 1)), plot)
        pixels = np.asarray(to_image(fig)).astype(int)
    top = round(plot.bars[0].bottom * DENSITY) + 3

    def runs(row):
        coloured = np.ptp(pixels[row], axis=1) > 40
        return np.flatnonzero(np.diff(coloured)).reshape(-1, 2)

    widths = np.diff(runs(top)).ravel()
    if method == "hammock":
        widths = widths / np.hypot(1, (runs(top + 30) - runs(top)).mean(axis=1) / 30)
    assert widths / widths[0] == pytest.approx([1, 0.25], rel=0.04)


def test_a_plot_that_cannot_be_drawn_says_why():
    many = Counts(
        ["a", "b", "c"], [list(map(str, range(18)))] * 3, [(at, 1) for at in np.ndindex(18, 18, 18)]
    )
    with pytest.raises(StimulusError, match="limit is 5,000"):
        laid(many, (900, 600), "hammock", True)
    with pytest.raises(StimulusError, match="do not fit"):
        laid(many, (80, 600), "hammock", False)
    with pytest.raises(StimulusError, match="Choose from: common-angle"):
        laid(many, (900, 600), "sankey", False)
