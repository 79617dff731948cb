import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from PIL import Image

import perceptlab as pl
from stimuli.trend import fit_trend
from tests.support.needs import reference

X = np.linspace(0, 2 * np.pi, 120).repeat(2)
BAND = pd.DataFrame({"x": X, "y": 2 * np.sin(X) + np.resize([-0.25, 0.25], len(X))})
"""Pairs of points 0.5 apart around a wave: the illusion, with a spread that can be read off."""
METHODS = ["x", "y", "y-quadratic", "detrend"]


def axes(width=8, height=4.5, **options):
    return Figure(figsize=(width, height), layout="constrained").add_subplot(**options)


def correct(table=BAND, x="x", y="y", ax=None, smoothing=0.01, **options):
    return pl.correct(table, x, y, ax=ax or axes(), smoothing=smoothing, **options)


def drawn(ax):
    """The points and the trend line, in pixels."""
    ax.figure.draw_without_rendering()
    return [ax.transData.transform(line.get_xydata()) for line in ax.lines]


def test_the_trend_finds_a_curve_under_noise_and_a_line_where_there_is_none():
    rng = np.random.default_rng(0)
    x, grid = rng.uniform(0, 10, 3000), np.linspace(1, 9, 50)
    wave = fit_trend(x, np.sin(x) + rng.normal(0, 0.3, 3000)).curve
    assert wave.f(grid) == pytest.approx(np.sin(grid), abs=0.08)
    assert wave.slope(grid) == pytest.approx(np.cos(grid), abs=0.2)
    assert fit_trend(x, x + rng.normal(0, 1, 3000)).curve.slope(grid) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("size", [(8, 4), (4, 6)])
def test_the_full_y_correction_gives_the_band_one_width_at_the_drawn_size(size):
    ax = axes(*size)
    correct(ax=ax, method="y", w=1)
    points, line = drawn(ax)
    slope = np.interp(points[::2, 0], line[:, 0], np.gradient(line[:, 1], line[:, 0]))
    across = (points[1::2, 1] - points[::2, 1]) / np.hypot(1, slope)
    assert np.abs(slope).max() > 1
    assert across == pytest.approx(0.5 * ax.bbox.height / np.ptp(ax.get_ylim()), rel=0.01)


def test_at_equal_scales_the_y_methods_follow_their_formulas():
    slope, bend, residual = 2 * np.cos(X), -2 * np.sin(X), BAND.y - 2 * np.sin(X)
    v = 1 + slope**2
    factors = {
        "y": v**0.5,
        "y-quadratic": (v + np.sqrt(v**2 - 2 * residual * bend * slope**2)) / (2 * v**0.5),
    }
    for method, factor in factors.items():
        found = correct(ax=axes(aspect=1), method=method).y_corrected
        assert found.to_numpy() == pytest.approx(2 * np.sin(X) + residual * (0.6 + 0.4 * factor), abs=0.002)


def test_the_full_x_correction_draws_one_slope_under_labels_in_the_original_units():
    ax = axes()
    table = correct(ax=ax, w=1)
    points, line = drawn(ax)
    steepness = np.abs(np.diff(line[::20, 1]) / np.diff(line[::20, 0]))
    assert np.quantile(steepness, [0.05, 0.95]) == pytest.approx(np.median(steepness), rel=0.01)
    assert np.corrcoef(points[:, 0], table.x_corrected)[0, 1] == pytest.approx(1)
    two = next(label for label in ax.get_xticklabels() if label.get_text() == "2")
    assert two.get_window_extent().intervalx.mean() == pytest.approx(np.interp(2, X, points[:, 0]), abs=1)
    assert table.y_corrected.equals(BAND.y)


def test_the_weights_default_to_the_thesiss_and_the_label_says_so():
    ax = axes()
    half, full = correct(ax=ax).x_corrected, correct(w=1).x_corrected
    assert (half - X).to_numpy() == pytest.approx(0.36 * (full - X))
    assert ax.get_xlabel() == "x (axis warped, w = 0.36)"


def test_detrending_leaves_the_residuals():
    assert correct(method="detrend").y_corrected.abs().to_numpy() == pytest.approx(0.25, abs=0.002)


@pytest.mark.parametrize("method", METHODS)
def test_no_weight_changes_nothing(method):
    table = correct(BAND.assign(y=BAND.y + np.resize([-9, 9], len(X))), method=method, w=0)
    assert table.x_corrected.equals(table.x) and table.y_corrected.equals(table.y)


@pytest.mark.slow
@settings(max_examples=8)
@given(st.sampled_from(METHODS), st.integers(-9, 9), st.integers(-9, 9), st.integers(0, 99))
def test_units_and_row_order_change_nothing(method, x_power, y_power, seed):
    across, up = 10.0**x_power, 10.0**y_power
    other = pd.DataFrame({"x": (BAND.x + 50) * across, "y": (BAND.y - 7) * up}).sample(
        frac=1, random_state=seed
    )
    ours, theirs = (
        correct(table, ax=axes(aspect=ratio), method=method)
        for table, ratio in ((BAND, 1), (other, across / up))
    )
    theirs = theirs.sort_index()
    assert (theirs.x_corrected / across - 50).to_numpy() == pytest.approx(ours.x_corrected, abs=1e-3)
    assert (theirs.y_corrected / up + 7 * (method != "detrend")).to_numpy() == pytest.approx(
        ours.y_corrected, abs=1e-3
    )


DAYS = pd.date_range("2023-12-20", periods=120).repeat(2)


@pytest.mark.parametrize(
    "dates", [DAYS, DAYS.strftime("%d/%m/%Y"), DAYS.strftime("%Y%m%d").astype(int), DAYS.to_period("D")]
)
def test_dates_move_as_numbers_do(dates):
    ax = axes()
    moved = (correct(BAND.assign(x=dates), ax=ax).x_corrected - DAYS[0]) / (DAYS[-1] - DAYS[0])
    assert moved.to_numpy() == pytest.approx(correct().x_corrected / X[-1], abs=1e-6)
    assert "Feb" in [label.get_text() for label in ax.get_xticklabels()]


def test_a_time_series_keeps_its_index_and_its_time_zone():
    series = BAND[["y"]].set_index(DAYS.tz_localize("Asia/Tokyo").rename("day"))
    table = correct(series, "day", method="y")
    assert table.x_corrected.tolist() == table.index.tolist() == series.index.tolist()
    assert str(table.x_corrected.dt.tz) == "Asia/Tokyo"
    assert list(series.columns) == ["y"]


def test_missing_values_are_counted_and_keep_their_rows():
    with pytest.warns(UserWarning, match="Left out 2 of 240 rows"):
        table = correct(BAND.assign(x=BAND.x.mask(BAND.index == 3), y=BAND.y.mask(BAND.index == 7)))
    assert table.index[table.x_corrected.isna() & table.y_corrected.isna()].tolist() == [3, 7]


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (BAND, {"method": "z"}, "one of x, y, y-quadratic, detrend"),
        (BAND, {"w": float("nan")}, "w: should be from 0"),
        (BAND, {"smoothing": 0}, "smoothing: should be from"),
        (BAND, {"y": "x"}, "both the column 'x'"),
        (BAND, {"y": "yy"}, "Did you mean 'y'"),
        (BAND.to_dict(), {}, "pandas DataFrame, not dict"),
        (BAND.head(10), {}, "6 different values of x, and there are 5"),
        (BAND.assign(x=X * 1e-200), {}, "too little to draw"),
        (BAND.assign(x=np.append(X[1:], 1e6)), {}, "Remove the far outliers"),
        (BAND.assign(x=[*X[1:], "soon"]), {}, "'soon', which is not a number"),
        (BAND.assign(y=np.nan), {}, "No row has a value"),
        (BAND.assign(x_corrected=0), {}, "already has a column"),
        (
            BAND.assign(y=np.sin(5 * X) + np.resize([-2, 2], 240)),
            {"method": "y-quadratic"},
            "Use the method y",
        ),
    ],
)
def test_what_cannot_be_drawn_is_named(table, options, message):
    with pytest.raises((pl.DataError, pl.StimulusError), match=message):
        correct(table, **options)


def test_a_log_axis_is_refused():
    with pytest.raises(pl.StimulusError, match="linear scales"):
        correct(ax=axes(yscale="log"))


@pytest.mark.slow
def test_detrended_gas_prices_show_the_spread_doubling(lite, tmp_path):
    """The thesis's figure 2.20."""
    flags = ["--method", "detrend", "--out", tmp_path / "gas.png", "--table", tmp_path / "gas.csv"]
    lite.run(
        "correct",
        reference("trend-data", "gas-prices.csv"),
        "--x",
        "date",
        "--y",
        "price",
        *flags,
        "--width",
        3,
    )
    table = pd.read_csv(tmp_path / "gas.csv")
    assert table.x_corrected.equals(table.date)
    spread = table.groupby(table.date.str[:4]).y_corrected.std()
    assert 1.5 < spread["2013"] / spread["1996"] < 2.5
    assert Image.open(tmp_path / "gas.png").size == (900, 1350)


def test_the_command_reads_a_european_file_and_keeps_text_as_text(lite, tmp_path):
    table = BAND.rename(columns={"y": "Cost $a_$"}).assign(note="=1+1")
    table.to_csv(tmp_path / "in.csv", sep=";", decimal=",", index=False, encoding="utf-16")
    flags = ["--smoothing", 0.01, "--out", tmp_path / "new" / "chart.svg", "--table", tmp_path / "out.csv"]
    assert "240 points" in lite.run("correct", tmp_path / "in.csv", "--x", "X", "--y", "Cost $a_$", *flags)
    written = pd.read_csv(tmp_path / "out.csv")
    assert written.x_corrected.to_numpy() == pytest.approx(correct().x_corrected)
    assert set(written.note) == {"'=1+1"}
    assert "Cost $a_$" in (tmp_path / "new" / "chart.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--out", "chart.docx"], "must end in one of .png"),
        (["--table", "in.csv"], "would overwrite TABLE"),
        (["--w", "2"], "w: should be from 0"),
        (["--width", "0"], "size in inches"),
    ],
)
def test_a_refused_command_writes_nothing(lite, tmp_path, monkeypatch, flags, message):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    BAND.to_csv("in.csv", index=False)
    assert message in lite.run(
        "correct", "in.csv", "--x", "x", "--y", "y", "--out", "c.png", *flags, ok=False
    )
    assert [file.name for file in (tmp_path / "work").iterdir()] == ["in.csv"]
    assert list(pd.read_csv("in.csv").columns) == ["x", "y"]
