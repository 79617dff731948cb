import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from stimuli.errors import StimulusError
from stimuli.sine import geometry
from stimuli.sine.drawing import draw_frame, draw_sheet
from tests.support.needs import reference

curves = st.sampled_from(list(geometry.CURVES.values())) | st.floats(0.25, 5).map(geometry.sine)


def strokes(image):
    """The centre and length, in pixels, of each vertical black stroke in a picture."""
    ink = (255 - np.asarray(image, float)) / 255
    column = ink.sum(axis=0)
    runs = np.flatnonzero(np.diff(np.r_[0, column > 0, 0])).reshape(-1, 2)
    centres = [np.average(np.arange(a, b), weights=column[a:b]) for a, b in runs]
    return np.array(centres), np.array([column[a:b].max() for a, b in runs])


def test_each_real_panel_has_our_longest_segment():
    panels = pd.read_csv(reference("lie-factor", "panels.csv"))
    ours = [
        geometry.segments(geometry.CURVES[p.function], 50, 1, "y", p.w).longest for p in panels.itertuples()
    ]
    assert len(ours) == 192
    assert ours == pytest.approx(panels.d.tolist(), abs=1e-5)


@given(curves)
def test_slope_and_bend_are_the_derivatives(curve):
    x, h = np.linspace(curve.a, curve.b, 9), 1e-5
    assert (curve.f(x + h) - curve.f(x - h)) / (2 * h) == pytest.approx(curve.slope(x), abs=1e-6)
    assert (curve.slope(x + h) - curve.slope(x - h)) / (2 * h) == pytest.approx(curve.bend(x), abs=1e-6)


@given(curves, st.sampled_from(["x", "y"]), st.floats(0.25, 4), st.floats(0, 5))
def test_a_segment_stays_centred_on_its_value_and_is_plain_at_no_weight(curve, correction, length, w):
    plain, moved = (geometry.segments(curve, 20, length, correction, one) for one in (0, w))
    assert plain.top - plain.bottom == pytest.approx(length)
    assert (moved.top + moved.bottom) / 2 == pytest.approx(curve.f(plain.x))
    assert np.all(moved.top - moved.bottom >= length - 1e-9)


@given(curves, st.floats(0, 1))
def test_the_warp_keeps_its_ends_and_its_order(curve, w):
    warped = geometry.warp(curve, np.linspace(curve.a, curve.b, 200), w)
    assert warped[[0, -1]] == pytest.approx([curve.a, curve.b])
    assert np.all(np.diff(warped) > 0)


@given(curves)
def test_the_full_warp_makes_every_slope_equally_steep(curve):
    x = np.linspace(curve.a, curve.b, 41)
    steepness = np.abs(np.diff(curve.f(x)) / np.diff(geometry.warp(curve, x, 1)))
    assert steepness == pytest.approx(steepness[0], rel=1e-3)


@given(st.floats(-3, 3), st.floats(-1.5, 1.5), st.sampled_from([-0.5, 0.5]))
def test_the_quadratic_factor_solves_the_geometry(slope, bend, offset):
    """Walk along a parabola's normal until it meets the same parabola raised by `offset`."""

    def gap(distance):
        dx, dy = np.array([-slope, 1]) * distance / np.hypot(1, slope)
        return slope * dx + bend * dx**2 / 2 + offset - dy

    width = brentq(gap, 0, 2 * offset)
    assert geometry.quadratic_factor(np.array(slope), np.array(bend), offset) == pytest.approx(offset / width)


def test_the_quadratic_correction_lengthens_the_outside_of_a_bend():
    curve = geometry.sine()
    drawn = geometry.segments(curve, 40, 1, "y-quadratic", 1)
    above, below = drawn.top - curve.f(drawn.x), curve.f(drawn.x) - drawn.bottom
    assert np.all((above > below) == (curve.bend(drawn.x) < 0))


def test_a_negative_root_is_a_clear_error():
    with pytest.raises(StimulusError, match=r"no solution at \d+ of 40 points"):
        geometry.segments(geometry.sine(5), 40, 4, "y-quadratic", 1)


@pytest.mark.parametrize(("correction", "w"), [("y", 0), ("y", 0.525), ("x", 0.4)])
def test_a_frame_shows_the_segments_at_equal_scales(correction, w):
    drawn = geometry.segments(geometry.sine(), 40, 1, correction, w)
    centres, lengths = strokes(draw_frame(drawn, (-4, 4, -3.5, 3.5)))
    scale = np.ptp(centres) / np.ptp(drawn.x)
    assert centres - centres[0] == pytest.approx(scale * (drawn.x - drawn.x[0]), abs=0.1)
    assert lengths == pytest.approx(scale * (drawn.top - drawn.bottom), abs=0.1)


def test_a_sheets_panels_are_where_clicks_are_taken_and_share_one_scale():
    panels = [geometry.segments(geometry.CURVES["sine"], 50, 1, "y", w) for w in (0.8, 0, 1.4, 0.2, 1, 0.5)]
    drawn = draw_sheet(panels, geometry.enclosing(panels))
    for panel, (x, y, width, height) in zip(panels, geometry.PANELS, strict=True):
        inside = 2 * np.array([x + 2, y + geometry.STRIP + 2, x + width - 2, y + height - 2])
        centres, lengths = strokes(drawn.crop(tuple(inside)))
        assert len(centres) == 50
        assert lengths.max() * np.ptp(panel.x) / np.ptp(centres) == pytest.approx(panel.longest, abs=0.003)
