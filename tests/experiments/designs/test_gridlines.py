import math
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from experiments.core.errors import StudyError
from experiments.core.interface import Person, seeded
from experiments.core.trial import Page
from experiments.core.widget import Answer
from experiments.study.flow import Flow
from experiments.study.study import single
from stimuli.canvas import png_bytes
from stimuli.errors import StimulusError
from stimuli.gridlines import drawing as drawing
from stimuli.gridlines import geometry as geometry
from stimuli.gridlines.geometry import FLAT_X, STEEP_X, Slopes
from tests.support.needs import ROOT


def design(seed=1, **settings):
    return single("gridlines", seed, settings=settings).experiments[0]


@pytest.fixture(scope="module")
def full():
    return design()


def shown(experiment, person):
    return [experiment.catalog[t.images[0]] for t in experiment.plan(person) if not t.practice]


def condition(image):
    return "grid" if image["style"] in ("aligned", "offset") else image["style"], image["mirrored"]


def spread(values, levels):
    counts = Counter(values)
    assert len(counts) == levels
    return max(counts.values()) - min(counts.values())


def test_the_set_has_the_published_size(full):
    images = list(full.catalog.values())
    assert len(images) == 9828
    assert len({image["chart"] for image in images}) == 1638
    styles = Counter(image["style"] for image in images)
    assert styles == {"default": 3276, "dotted": 3276, "aligned": 1638, "offset": 1638}
    assert len({tuple(image[f"slope_{name}"] for name in Slopes._fields) for image in images}) == 273


def test_the_proxies_disagree_often_enough_to_be_compared(full):
    def disputed(experiment):
        rows = [experiment.score(trial, Answer("1")) for trial in experiment.plan(Person(0, 0))[1:]]
        sides = [{r[f"{p}_steep"] > r[f"{p}_flat"] for p in ("perpendicular", "triangle")} for r in rows]
        return np.mean([len(side) == 2 for side in sides])

    assert disputed(full) > 0.06


def test_the_wording_does_not_teach_how_to_escape_the_illusion(full):
    said = " ".join(full.wording.model_dump().values()).lower()
    assert [word for word in ("vertical", "straight up", "measure") if word in said] == []


@given(st.integers(0, 2**32))
def test_one_slope_varies_at_a_time(seed):
    combinations = geometry.contrasting_combinations(seeded(seed), 26, (0.1, 0.5), (0.9, 1.8), 0.1, [0.075])
    assert len(set(combinations)) == 26
    for base, *others in (np.array(combinations[:13]), np.array(combinations[13:])):
        changed = np.array(others) != base
        assert (changed.sum(axis=1) == 1).all()
        assert (changed.sum(axis=0) == 3).all()


@given(
    seed=st.integers(0, 2**32),
    flat=st.floats(0.01, 0.4),
    steep=st.floats(0.7, 1.5),
    gap_flat=st.floats(0.05, 0.2),
    gaps=st.lists(st.floats(0.05, 0.4), min_size=1, max_size=3),
)
def test_any_accepted_design_rises_inside_the_frame_with_red_above_blue_and_exact_gaps(
    seed, flat, steep, gap_flat, gaps
):
    ranges = (flat, flat + 0.65), (steep, steep + 0.4)
    try:
        geometry.check_design(*ranges, gap_flat, gaps)
    except StimulusError:
        assume(False)
    reach, knots = geometry.SHORT_REACH, geometry.KNOTS
    for slopes in geometry.contrasting_combinations(seeded(seed), 13, *ranges, gap_flat, gaps):
        for gap in gaps:
            bottom, top = geometry.lines(slopes, gap_flat, gap)
            assert (top - bottom > 0.02).all()
            assert (np.diff(bottom) > 0).all() and (np.diff(top) > 0).all()
            assert bottom[0] >= 0 and top[-1] <= geometry.HEIGHT
            assert np.interp([FLAT_X, STEEP_X], knots, top - bottom) == pytest.approx([gap_flat, gap])
            for side in (-2 / 3 * reach, 2 / 3 * reach):
                drawn = [
                    (np.interp(x + side, knots, line) - np.interp(x, knots, line)) / side
                    for x in (FLAT_X, STEEP_X)
                    for line in (bottom, top)
                ]
                assert drawn == pytest.approx(slopes)


@given(st.floats(0.05, 0.4), st.floats(0, 3), st.floats(0, 3))
def test_the_proxies_are_the_lengths_of_their_constructions(gap, bottom, top):
    def length(across):
        """From the origin, on the bottom line, at right angles to `across`, to y = gap + top·x."""
        x, y = np.linalg.solve([across, [-top, 1]], [0, gap])
        return math.hypot(x, y)

    along_bottom, along_top = (np.array([1, slope]) / math.hypot(1, slope) for slope in (bottom, top))
    assert geometry.perpendicular_proxy(gap, bottom, top) == pytest.approx(length(along_bottom))
    assert geometry.triangle_proxy(gap, bottom, top) == pytest.approx(length(along_bottom + along_top))


def test_gaps_slopes_and_grids_read_back_from_the_pixels(full):
    sample = list(full.stimuli())[::173]
    assert len({(s.values["style"], s.values["mirrored"]) for s in sample}) == 8
    for stimulus in sample:
        v, pixels = stimulus.values, np.asarray(full.draw(stimulus).convert("RGB"))
        ticks = np.flatnonzero(pixels[drawing.BASELINE + 8, :, 0] < 128)[1::2]
        assert len(ticks) == 2
        for point, tick in zip(("steep", "flat") if v["mirrored"] else ("flat", "steep"), ticks, strict=True):
            half = 24 if point == "flat" else 40  # within the straight part
            near = range(tick - half, tick + half + 1)
            heights = {}
            for colour, line in (("blue", "bottom"), ("red", "top")):
                sign = 1 if colour == "red" else -1
                tint = sign * (pixels[..., 0].astype(int) - pixels[..., 2])[:, near]
                rows, columns = np.nonzero(tint > 0)
                slope, heights[colour] = np.polyfit(
                    columns - half + 0.5, drawing.BASELINE - rows - 0.5, 1, w=np.sqrt(tint[rows, columns])
                )
                expected = v[f"slope_{line}_{point}"] * (-1 if v["mirrored"] else 1)
                assert slope == pytest.approx(expected, abs=0.03)
            assert heights["red"] - heights["blue"] == pytest.approx(
                v[f"gap_{point}"] * drawing.SCALE, abs=0.5
            )
            through = pixels[drawing.BASELINE - 4, tick].max() < 255
            assert through == (v["style"] == "aligned")
        assert (pixels[drawing.BASELINE - 4, drawing.MARGIN + 4 :].min() < 255) == (
            v["style"] in ("aligned", "offset")
        )


def test_a_picture_fits_the_screen_and_does_not_depend_on_earlier_ones(full):
    first, *others = list(full.stimuli())[:6]
    before = png_bytes(full.draw(first))
    assert len({png_bytes(full.draw(other)) for other in others} | {before}) == 6
    assert png_bytes(full.draw(first)) == before
    assert full.draw(first).height <= 2 * 480


def test_a_participant_sees_each_chart_once_and_six_see_each_image_once(full):
    seen = Counter()
    for cell in range(len(full.cells())):
        images = shown(full, Person(cell, cell))
        assert sorted(image["chart"] for image in images) == list(range(1, 1639))
        looks = list(map(condition, images))
        assert spread(looks, 6) == 0
        assert abs(sum({"aligned": 1, "offset": -1}.get(image["style"], 0) for image in images)) <= 2
        seen.update((image["chart"], image["style"], image["mirrored"]) for image in images)
    assert len(seen) == 9828 and set(seen.values()) == {1}


@given(st.integers(36, 1500), st.integers(0, 5), st.integers(0, 2**32))
def test_a_sample_is_balanced(full, trials, cell, seed):
    experiment = design(trials=trials)
    experiment.catalog = full.catalog
    images = shown(experiment, Person(cell, seed))
    assert len({image["chart"] for image in images}) == len(images) == trials
    looks = list(map(condition, images))
    gaps = [image["gap_steep"] for image in images]
    assert spread(looks, 6) <= 1 and spread(gaps, 6) <= 1
    assert spread(zip(looks, gaps, strict=True), 36) <= 1
    assert spread((i["style"] for i in images if i["style"] in ("aligned", "offset")), 2) <= 2
    counts = Counter((image["style"], image["mirrored"], image["gap_steep"]) for image in images)
    for _, *rest in counts:
        assert abs(counts["aligned", *rest] - counts["offset", *rest]) <= 1


@given(st.integers(1, 15), st.integers(1, 7), st.integers(0, 5))
def test_any_number_of_combinations_and_gaps_is_shown_whole(combinations, gaps, cell):
    experiment = design(combinations=combinations, gaps_steep=[0.11 + 0.01 * g for g in range(gaps)])
    charts = sorted(image["chart"] for image in shown(experiment, Person(cell, 0)))
    assert charts == list(range(1, combinations * gaps + 1))


def test_a_run_has_practice_with_feedback_then_breaks_and_every_trial_looks_alike():
    study = single("gridlines")
    items = [step.item for step in Flow(study).start(0, 1)]
    assert items[1].practice and items[1].feedback
    assert items.count(Page(study.procedure.wording.rest)) == 12
    public = {str(i.public(lambda _: "image")) for i in items[2:] if not isinstance(i, Page)}
    assert len(public) == 1 and "'key': 'f'" in public.pop()


def test_scoring_and_feedback_follow_the_mirroring():
    experiment = design(combinations=6)
    for trial in experiment.plan(Person(0, 3)):
        image, row = experiment.catalog[trial.images[0]], experiment.score(trial, Answer("1"))
        left, right = (image["gap_flat"], image["gap_steep"])[:: -1 if image["mirrored"] else 1]
        assert set(row) == {column.name for column in experiment.columns}
        assert row["chosen"] == ("steep" if image["mirrored"] else "flat")
        assert row["correct"] == (None if left == right else left > right)
        if left != right:
            feedback = experiment.feedback(trial, Answer("1"))
            assert feedback.correct == (left > right)
            assert ("Time 1" if left > right else "Time 2") in feedback.text


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"trials": 1639}, "above the 1638 charts"),
        ({"slopes_steep": [1, 2.5]}, "leave the chart"),
        ({"slopes_flat": [0.5, 0.1]}, "least, greatest"),
        ({"slopes_flat": [0.5, 1]}, "wholly above"),
        ({"gap_flat": 0.3}, "would have to fall"),
        ({"gaps_steep": [0.1]}, "differ from gap_flat"),
        ({"keys": ["f", "F"]}, "two different"),
    ],
)
def test_an_impossible_design_is_refused_with_its_cause(settings, cause):
    with pytest.raises(StudyError, match=cause):
        design(**settings)


def test_serving_needs_no_drawing_library():
    script = (
        "import sys; from experiments.study.study import single;"
        "from experiments.study.flow import Flow;"
        "from experiments.study.rehearsal import run_one;"
        "assert run_one(Flow(single('gridlines', settings={'combinations': 2})), 0, 1)[0];"
        "assert not {'matplotlib', 'PIL', 'pandas', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=ROOT)
