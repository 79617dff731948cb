"""`proportions`: its charts, its plan and its analysis."""

from collections import Counter
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import perceptlab as pl
from experiments.study import registry
from experiments.study.analyzing import analyze_study, analyze_table
from experiments.study.rehearsal import rehearse
from experiments.study.study import single
from stimuli import proportions as geometry

SIZE = {
    "bar": lambda place: place[3],
    "segment": lambda place: place[3],
    "box": lambda place: place[2] * place[3],
    "disc": lambda place: place[2] ** 2,
    "slice": lambda place: place[4] - place[3],
}


def flagged(shapes):
    return sorted((one for one in shapes if one.flag), key=lambda one: one.flag)


@pytest.mark.parametrize("chart", geometry.LAYOUTS)
@pytest.mark.parametrize("values", [(5, 60), (60, 25), (42.4, 42.6), (5.1, 5), (17.78, 38.31)])
def test_the_flagged_marks_are_in_the_true_ratio_and_no_marks_overlap_or_leave_the_picture(chart, values):
    shapes = geometry.LAYOUTS[chart](pl.seeded(chart, values), *values)
    (a, b), (width, height) = flagged(shapes), geometry.TREEMAP if chart == "treemap" else (380, 380)
    assert SIZE[a.form](a.place) / SIZE[b.form](b.place) == pytest.approx(values[0] / values[1])
    places = np.array([one.place for one in shapes])
    if chart == "pie":
        shares = (places[:, 4] - places[:, 3]) / 3.6
        assert shares.sum() == pytest.approx(100) and shares.min() >= 3 and shares.max() <= 39
    elif chart == "circles":
        assert all(np.hypot(*(one - other)[:2]) > one[2] + other[2] for one, other in combinations(places, 2))
        assert (np.abs(places[:, :2] - 190) + places[:, 2:] < 190).all()
    else:
        low, high = places[:, :2], places[:, :2] + places[:, 2:]
        assert (low > 0).all() and (high < [width, height]).all()
        for i, j in combinations(range(len(places)), 2):
            assert (np.minimum(high[i], high[j]) - np.maximum(low[i], low[j])).min() < 1e-6


@pytest.mark.slow
def test_each_type_has_its_alignment_and_each_picture_its_key():
    stimuli = list(single("proportions").experiments[0].stimuli())
    assert set(Counter((one.values["chart"], one.values["smaller"]) for one in stimuli).values()) == {20}
    near = []
    for one in stimuli:
        (a, b), chart = flagged(one.data["shapes"]), one.values["chart"]
        sizes = {mark.flag: SIZE[mark.form](mark.place) for mark in (a, b)}
        assert 100 * sizes[one.values["smaller"]] / max(sizes.values()) == pytest.approx(
            one.values["true_percent"], abs=0.006
        )
        if a.form in ("bar", "segment"):
            bases, tops = a.place[1] - b.place[1], a.place[1] + a.place[3] - b.place[1] - b.place[3]
            assert (bases == 0) == (chart in ("adjacent-bars", "aligned-stacks", "separate-bars"))
            assert (a.place[0] == b.place[0]) == (chart == "one-stack")
            assert chart != "unaligned-stacks" or min(abs(bases), abs(tops)) > 10
        if chart == "treemap":
            assert len(one.data["shapes"]) == 24
            near += [
                np.abs(np.log(np.divide(own, geometry.ASPECTS))).min() < 0.1 for own in one.values["aspects"]
            ]
    assert np.mean(near) > 0.9


def test_everyone_judges_each_pair_in_each_chart_after_any_practice():
    design = single("proportions", settings={"layouts": 1, "practice": 2}).experiments[0]
    first, _, *trials = design.plan(pl.Person(0, 1))
    assert len({(one.hidden["chart"], one.hidden["item"]) for one in trials}) == len(trials) == 90
    assert first.practice and not any(one.practice or one.feedback for one in trials)
    said = design.feedback(first, pl.Answer("A", {"percent": 1})).text
    assert said.startswith(first.hidden["smaller"]) and f"{first.hidden['true_percent']:.0f}%" in said


@pytest.mark.parametrize(
    ("pair", "said"), [([30, 20], "smaller first"), ([40, 50], "sum"), ([10, 20], "once")]
)
def test_a_pair_that_cannot_be_used_is_refused(pair, said):
    with pytest.raises(pl.StudyError, match=f"pairs.*{said}"):
        single("proportions", settings={"pairs": [[10, 20], pair]})


@pytest.mark.slow
def test_the_observers_errors_come_back_and_the_clear_charts_are_named():
    observer = {"log_errors": {"adjacent-bars": 1, "treemap": 3}, "item_sd": 0, "participant_sd": 0.1}
    study = single("proportions", settings={"layouts": 1}, observer=observer)
    report = analyze_study(study, rehearse(study, 20), quick=True)[0]
    means = [report.get("log_error_mean", name).estimate for name in ("adjacent-bars", "treemap")]
    assert means == pytest.approx([1, 3], abs=0.4)
    assert "higher for" in report.findings[-1] and "treemap" in report.findings[-1]


def test_a_midmean_drops_whole_trials_and_typed_fractions_are_pointed_out():
    true = 0.375 + 2.0 ** np.array([0, 1, 2, 4, 5, 6])
    table = pd.DataFrame({"participant": "a", "chart": " Pie", "true_percent": true, "judged_percent": 0.5})
    report = analyze_table(registry.find("proportions"), table)
    assert report.get("log_error_midmean", "pie").estimate == pytest.approx(3)
    assert "fractions" in report.notes[0] and "nothing is tested" in report.findings[-1]
