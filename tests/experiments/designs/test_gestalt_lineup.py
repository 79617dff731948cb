from collections import Counter

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from scipy.spatial import KDTree

from analysis.designs.gestalt_lineup.report import themes
from analysis.errors import DataError
from analysis.report.output import estimates_table
from experiments.core.errors import StudyError
from experiments.core.interface import Person
from experiments.core.widget import Answer
from experiments.designs.gestalt_lineup.experiment import GestaltLineup
from experiments.study.analyzing import analyze_study, analyze_table
from experiments.study.rehearsal import rehearse
from experiments.study.study import single
from stimuli.canvas import png_bytes
from stimuli.gestalt import strengths
from tests.support.expected import assert_meets
from tests.support.needs import reference
from tests.support.pictures.lineup_pixels import blots, panel_pixels, worst_misfit


def design(seed=1, **settings):
    return single("gestalt-lineup", seed, settings=settings).experiments[0]


@pytest.fixture(scope="module")
def small():
    """One data set for each K, in every aesthetic, with the examples."""
    experiment = design(sd_trend=[0.25], sd_cluster={3: [0.25], 5: [0.2]}, replicates=5, percentiles=[0, 100])
    return experiment, {stimulus.id: stimulus for stimulus in experiment.stimuli()}


def test_each_list_has_every_aesthetic_and_difficulty_and_no_data_set_twice():
    experiment = design()
    assert len(experiment.cells()) == 54
    orders = set()
    for cell in range(54):
        shown = [trial.hidden for trial in experiment.plan(Person(cell, cell))]
        assert len({one["aesthetic"] for one in shown}) == len({one["dataset"] for one in shown}) == 10
        levels = Counter(
            (one["sd_trend"], experiment.settings.sd_cluster[one["k"]].index(one["sd_cluster"]))
            for one in shown
        )
        assert sorted(levels.values()) == [1] * 8 + [2]
        orders.add(tuple(one["aesthetic"] for one in shown))
    assert len(orders) == 54


@pytest.mark.slow
def test_54_finishers_among_dropouts_judge_every_image_exactly_once(lite, monkeypatch):
    # The published design, less the time that drawing and choosing its data sets would take.
    monkeypatch.setattr("server.studies.rendering._draw", lambda job: (len(job.pictures), []))
    monkeypatch.setattr("server.studies.rendering.IN_PROCESS", 1000)
    built = lite.build({"experiment": "gestalt-lineup", "settings": {"percentiles": [0, 100]}})
    assert built.images == 540 + 10
    endings = lite.simulate(54, dropout=0.25)
    assert endings["finished"] == 54 and endings["dropped_out"] >= 8
    tables = lite.export("--include-simulated")
    finishers = {row["participant"] for row in tables["participants"] if row["status"] == "finished"}
    judged = Counter(
        (r["dataset"], r["aesthetic"]) for r in tables["trials"] if r["participant"] in finishers
    )
    assert len(judged) == 540 and set(judged.values()) == {1}
    assert len(tables["trials"]) > 540
    toggles = sum(event["kind"] == "toggle" for event in tables["events"])
    assert toggles == sum(len(row["chosen"].split(";")) for row in tables["trials"])


def test_positions_read_back_from_the_pixels_on_one_scale(small):
    experiment, stimuli = small
    stimulus = stimuli["1-plain"]
    image, rectangles = experiment.draw(stimulus), experiment.plan(Person(0, 0))[0].response.panels
    inks = [panel_pixels(image, rectangle).max(axis=-1) < 170 for rectangle in rectangles]
    points = np.array(stimulus.data["points"])
    # The outermost ink gives a first guess at the scale, which pairs each lone marker with its blot.
    rows, columns = np.nonzero(np.any(inks, axis=0)[::-1])
    low, high = np.array([columns.min(), rows.min()]) + 5.5, np.array([columns.max(), rows.max()]) - 5.5
    guessed = low + (points - points.min(axis=(0, 1))) / np.ptp(points, axis=(0, 1)) * (high - low)
    drawn, meant, correlations = [], [], []
    for ink, guess, own in zip(inks, guessed, points, strict=True):
        lone, centres = KDTree(guess).query(guess, 2)[0][:, 1] > 16, blots(ink)
        drawn += list(centres[KDTree(centres).query(guess[lone])[1]])
        meant += list(own[lone])
        correlations.append(np.corrcoef(np.nonzero(ink[::-1]))[0, 1])
    assert len(drawn) > 100
    assert worst_misfit(np.array(drawn), np.array(meant)) < 1
    assert 1 + np.argmax(correlations) == stimulus.values["trend_panel"]


@pytest.mark.slow
@pytest.mark.parametrize(("dataset", "k"), [(1, 3), (6, 5)])
def test_each_aesthetic_draws_its_own_features(small, dataset, k):
    experiment, stimuli = small
    palette = 255 * np.array([to_rgb(color) for color in experiment.settings.palette[k]])
    rectangle, pictures = experiment.plan(Person(0, 0))[0].response.panels[7], {}
    for aesthetic in experiment.settings.aesthetics:
        image = experiment.draw(stimuli[f"{dataset}-{aesthetic}"])
        assert image.size == (1640, 1200)
        pixels = pictures[aesthetic] = panel_pixels(image, rectangle)
        present = [(np.abs(pixels - color).max(axis=-1) < 16).sum() > 20 for color in palette]
        assert present == ["color" in aesthetic] * k
    assert len({pixels.tobytes() for pixels in pictures.values()}) == 10
    ink = {name: pixels.min(axis=-1) < 230 for name, pixels in pictures.items()}
    for name in ("trend", "trend+error", "color+ellipse+trend+error"):
        # The points stay where they were, under what is added.
        assert ink[name][pictures["plain"].max(axis=-1) < 80].all()
        assert (ink[name] & ~ink["plain"]).sum() > 200  # a line across the panel


def test_a_seed_gives_the_same_bytes_and_another_seed_other_data():
    def first(seed):
        return png_bytes(GestaltLineup.draw(next(design(seed, **GestaltLineup.demo).stimuli())))

    assert first(5) == first(5) != first(6)


def test_each_example_has_one_clear_target_and_feedback_names_it(small):
    experiment, stimuli = small
    examples = experiment.examples(Person(0, 3))
    assert (len(examples.trials), examples.needed) == (10, 2)
    for trial in examples.trials:
        stimulus = stimuli[trial.images[0]]
        measure = 0 if stimulus.values["trend_panel"] else 1
        target = 1 + int(strengths(np.array(stimulus.data["points"]), 3)[:, measure].argmax())
        assert experiment.feedback(trial, Answer([target])).correct
        wrong = experiment.feedback(trial, Answer([target % 20 + 1]))
        assert not wrong.correct and f"plot {target}." in wrong.text


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"k": [4]}, "sd_cluster has no entry for K = 4"),
        ({"palette": {3: ["#000000"], 5: ["#000000"] * 5}}, "palette needs an entry for K = 3"),
        ({"k": [3], "replicates": 1}, "raise replicates"),
        ({"replicates": 50}, "the limit is 300"),
        ({"percentiles": [50, 55]}, "at least 20 above"),
        ({"examples": 1}, "nobody could pass"),
    ],
)
def test_a_design_that_cannot_work_is_refused(settings, cause):
    with pytest.raises(StudyError, match=cause):
        design(**settings)


@pytest.mark.slow
def test_the_real_answers_meet_the_expected_file(lite):
    out = lite.folder / "report"
    lite.run(
        "analyze", "--experiment", "gestalt-lineup", reference("gestalt-lineup", "trials.csv"), "--out", out
    )
    assert_meets(pd.read_csv(out / "estimates.csv"), reference("gestalt-lineup", "trials.expected.csv"))
    html = (out / "report.html").read_text(encoding="utf-8")
    assert "could not be estimated" not in html and html.count("<figure>") == 6
    for heading in ("Pairwise comparisons", "by difficulty", "by outcome", "Confidence", "each theme"):
        assert heading in html


@pytest.mark.slow
def test_the_analysis_recovers_the_observer():
    study = single("gestalt-lineup")
    (report,) = analyze_study(study, rehearse(study, 540))
    observer = study.experiments[0].observer
    truths = {("faceoff", term): effect for term, effect in observer.effects.items()}
    truths |= {("faceoff", "intercept"): observer.intercept, ("rates", "either"): observer.found}
    truths |= {("time", "first_trial"): observer.first_trial, ("time", "intercept"): np.log(observer.seconds)}
    truths |= {("time", "color+shape+ellipse"): 3 * observer.time_per_feature}
    for key, truth in truths.items():
        assert report.get(*key).estimate == pytest.approx(truth, abs=3 * report.get(*key).se), key
    assert report.get("faceoff", "sd_participant").estimate == pytest.approx(1.1, abs=0.2)
    assert report.get("faceoff", "sd_dataset").estimate == pytest.approx(1.7, abs=0.2)


def answers(person, chosen):
    rows = {"participant": person, "trial": range(1, len(chosen) + 1), "chosen": chosen}
    return pd.DataFrame(rows).assign(aesthetic="plain", trend_panel=1, cluster_panel=12)


def test_exclusions_and_rates_by_hand_in_any_row_order():
    kept = ["1", "12", "12", "1;12", None, "2", "11;2", "12;3", "12", "12"]
    table = pd.concat([answers("a", [*kept, "1", "1"]), answers("b", ["1"] * 9)]).iloc[::-1]
    report = analyze_table(GestaltLineup, table)
    assert [(rule.trials, rule.participants) for rule in report.removed] == [(9, 1), (2, 0)]
    found = estimates_table([report]).set_index("term")["estimate"]
    assert found[["trend", "cluster", "either"]].tolist() == pytest.approx([0.2, 0.6, 0.7])
    assert any("no column dataset" in note for note in report.notes)
    with pytest.raises(DataError, match="'twelve'"):
        analyze_table(GestaltLineup, answers("a", ["twelve"] * 10))


def test_one_participant_gets_words_in_place_of_models():
    study = single("gestalt-lineup")
    (report,) = analyze_study(study, rehearse(study, 1))
    assert {estimate.model for estimate in report.estimates} == {"sample", "rates", "confidence"}
    assert any("could not be estimated" in note for note in report.notes)


@pytest.mark.slow
def test_a_tiny_pilot_never_reports_runaway_odds():
    settings = {"k": [3], "sd_trend": [0.25], "sd_cluster": {3: [0.25, 0.3]}, "replicates": 1}
    study = single("gestalt-lineup", settings=settings | {"aesthetics": ["plain", "color"]})
    pilots = [rehearse(study, people, seed) for people in (6, 10) for seed in range(12)]
    reports = [analyze_study(study, pilot, quick=True)[0] for pilot in pilots]
    found = [e.estimate for report in reports for e in report.estimates if e.model == "faceoff"]
    assert found and max(map(abs, found)) < 8
    assert any("run off" in note for report in reports for note in report.notes)


@pytest.mark.parametrize(
    ("reason", "expected"),
    [
        ("Most LINEAR", {"linear"}),
        ("it isn't in a straight line", {"not linear"}),
        ("three seperate clumps, one outlier", {"groups", "outliers"}),
        ("the outline", {"other"}),
    ],
)
def test_reasons_are_sorted_by_keyword(reason, expected):
    assert themes(reason) == expected
