import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analysis.designs.visual_aptitude.models import backward_aic, one_factor, principal_components
from analysis.errors import DataError
from analysis.report.output import estimates_table, write_reports
from experiments.core.errors import StudyError
from experiments.core.interface import Person
from experiments.core.plain import to_json
from experiments.core.widget import Answer
from experiments.designs.visual_aptitude.experiment import VisualAptitude
from experiments.study.analyzing import analyze_study, analyze_table
from experiments.study.rehearsal import rehearse
from experiments.study.study import Study, single
from experiments.study.studyfile import Procedure
from stimuli.canvas import png_bytes
from tests.support.needs import ROOT

NAME = "visual-aptitude"
SPATIAL = ["classification", "rotation", "folding", "search"]


def study_of(*blocks):
    study = Study(Procedure.model_validate({"blocks": blocks}))
    study.check()
    return study


@pytest.fixture(scope="module")
def default():
    return single(NAME).experiments[0]


@pytest.fixture(scope="module")
def demo():
    study = study_of({"experiment": NAME, "settings": VisualAptitude.demo}, *VisualAptitude.followed_by)
    return study, rehearse(study, 24)


def test_the_default_design_is_the_thesiss(default):
    sections = {s.trials[0].hidden["test"]: s for s in default.plan(Person(0, 1))}
    assert {test: (len(s.trials), s.seconds / 60) for test, s in sections.items()} == {
        "search": (25, 5),
        "classification": (14, 8),
        "rotation": (20, 6),
        "folding": (20, 6),
        **{f"lineups_{n}": (20, 5) for n in (1, 2, 3)},
    }
    assert len({t.hidden.get("plot") for s in sections.values() for t in s.trials} - {None}) == 10
    shown = [image for s in sections.values() for screen in (s.intro, *s.trials) for image in screen.images]
    assert sorted(shown) == sorted(default.catalog)


def test_what_the_browser_gets_does_not_depend_on_the_key(default):
    for section in default.plan(Person(0, 1)):
        public = {(t.hidden["choices"], to_json(t.public(lambda _: "opaque"))) for t in section.trials}
        assert len(public) == len({choices for choices, _ in public})


def test_scores_follow_the_formula(default):
    sections = {s.trials[0].hidden["test"]: s.trials for s in default.plan(Person(0, 1))}
    paper = sections["folding"][0]
    assert default.score(paper, Answer(paper.hidden["key"]))["score"] == 1
    assert default.score(paper, Answer([paper.hidden["key"][0] % 5 + 1]))["score"] == -1 / 4
    three = next(t for t in sections["classification"] if t.hidden["choices"] == 3)
    given = three.hidden["key"][:5] + ["B" if key == "A" else "A" for key in three.hidden["key"][5:]]
    row = default.score(three, Answer(fields={f"figure_{n}": one for n, one in enumerate(given, 1)}))
    assert (row["n_right"], row["n_wrong"], row["score"], row["correct"]) == (5, 3, 3.5, False)


def test_pictures_are_the_same_each_time_and_fit(demo):
    stimuli = [s for s in demo[0].experiments[0].stimuli() if s.id.endswith("example")]
    first = [png_bytes(VisualAptitude.draw(s)) for s in stimuli]
    again = [s for s in single(NAME, settings=VisualAptitude.demo).experiments[0].stimuli() if s in stimuli]
    assert [png_bytes(VisualAptitude.draw(s)) for s in again[::-1]] == first[::-1]
    assert all(int.from_bytes(png[16:20]) <= 2600 and int.from_bytes(png[20:24]) <= 960 for png in first)


def test_serving_imports_nothing_heavy():
    code = (
        "import sys; from experiments.study.study import single;"
        "from experiments.study.flow import Flow;"
        "from experiments.study.rehearsal import run_one;"
        f"list(run_one(Flow(single('{NAME}', settings={json.dumps(VisualAptitude.demo)})), 0, 1));"
        "print(sorted({'matplotlib', 'scipy', 'pandas', 'PIL'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).strip() == "[]"


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"tests": []}, "tests"),
        ({"tests": ["folding", "folding"]}, "listed twice"),
        ({"tests": ["origami"]}, "'folding'"),
        ({"folding_items": 101}, "folding_items"),
        ({"search_minutes": 0}, "search_minutes"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(StudyError, match=message):
        single(NAME, settings=settings)


def test_items_cut_off_by_the_limit_are_timed_out_and_the_next_test_follows():
    trials = rehearse(single(NAME, settings={"tests": ["folding", "search"], "folding_minutes": 1}), 5)
    for _, rows in trials.groupby("participant"):
        folded = rows[rows.test == "folding"]
        assert len(folded) == 20 and 0 < folded.timed_out.sum() < 20 and folded.rt_ms.sum() <= 60_000
        assert folded.rt_ms.isna().tolist() == folded.timed_out.tolist()
        assert (rows.test == "search").any()


@pytest.mark.parametrize("test, at_least", [("classification", 55), ("folding", 12), ("lineups_3", 8)])
def test_one_test_screens_for_the_next_block(test, at_least):
    require = {"column": "score", "statistic": "sum", "at_least": at_least}
    study = study_of(
        {"experiment": NAME, "settings": {"tests": [test]}, "require": require}, *VisualAptitude.followed_by
    )
    trials = rehearse(study, 20)
    scores = trials.groupby("participant").score.sum()
    went_on = set(trials.participant[trials.block == 2])
    assert went_on == set(scores.index[scores >= at_least - 1e-9]) and 0 < len(went_on) < 20
    (main,) = [e for e in analyze_study(study, trials, quick=True)[0].estimates if e.main]
    assert main.estimate == pytest.approx(scores.mean())


@pytest.mark.parametrize("loading", [0.7, 0])
@pytest.mark.slow
def test_the_analysis_recovers_the_observer(loading):
    settings = {"tests": ["rotation", "lineups_1"], "rotation_items": 6, "lineups_minutes": 120}
    observer = {"aptitude_loading": 0.9, "lineups_loading": loading, "accuracy_spread": 0.7, "item_sd": 0}
    study = single(
        NAME, settings=settings, observer=observer | {"rotation_solved": 0.6, "lineups_solved": 0.5}
    )
    (report,) = analyze_study(study, rehearse(study, 400))
    assert report.get("score_mean", "rotation").estimate / 48 == pytest.approx(0.6, abs=0.04)
    assert report.get("score_mean", "lineups").estimate / 20 == pytest.approx(0.5, abs=0.04)
    ceiling = np.sqrt(np.prod([report.get("reliability", name).estimate for name in ("rotation", "lineups")]))
    found = report.get("correlation", "rotation")
    assert found.lower < 0.9 * loading * ceiling < found.upper
    assert ("no clear relation" in report.findings[0]) == (loading == 0)


def test_background_effects_are_found_and_selected():
    rng, n = np.random.default_rng(2), 400
    ability, skill = rng.normal(size=n), rng.integers(1, 6, n)
    calculus, stem = rng.integers(2, size=(2, n))
    scores = {name: ability + rng.normal(0, 0.3, n) for name in SPATIAL}
    scores["lineups_1"] = 14 + 3 * ability + 2 * (skill + calculus + stem) + rng.normal(size=n)
    people = pd.DataFrame({"participant": range(n)})
    form = people.assign(
        experiment="form",
        math_skills=skill,
        calculus=np.where(calculus, "yes", "no"),
        stem_major=np.where(stem, "yes", "no"),
        sex=rng.choice(["female", "male", "undisclosed"], n),
    )
    rows = [people.assign(experiment=NAME, test=test, score=score) for test, score in scores.items()]
    report = analyze_table(VisualAptitude, pd.concat([*rows, form]).sample(frac=1, random_state=1))
    assert report.get("selected", "MATH").estimate == pytest.approx(2, abs=0.1)
    assert report.get("selected", "PC1").estimate == pytest.approx(1.44, abs=0.12)
    lineups = scores["lineups_1"]
    by_sex = stats.f_oneway(lineups[form.sex == "female"], lineups[form.sex == "male"])
    assert report.get("one_factor_f", "sex").estimate == pytest.approx(by_sex.statistic)
    assert report.get("pca_tests", "share_PC1").estimate == pytest.approx(4.09 / 4.36, abs=0.01)
    assert report.get("pca_tests", "share_PC1").published == 0.64


def test_the_models_agree_with_other_routes():
    rng = np.random.default_rng(5)
    table = pd.DataFrame(rng.normal(size=(60, 4)) @ rng.normal(size=(4, 4)), columns=list("abcd"))
    variances, _, components = principal_components(table)
    assert variances.to_numpy() == pytest.approx(np.linalg.eigvalsh(table.corr())[::-1])
    assert components.cov().to_numpy() == pytest.approx(np.diag(variances))

    levels = pd.Series(rng.integers(3, size=60))
    expected = stats.f_oneway(*(table.a[levels == n] for n in range(3)))
    assert one_factor(table.a, levels)["p"] == pytest.approx(expected.pvalue)

    # Noise with no sample correlation with any component, so that only the true term can lower AIC.
    noise = rng.normal(size=60)
    noise -= components @ np.linalg.lstsq(components, noise)[0]
    terms = {name: components[[name]] for name in components} | {"copy": 2 * components[["PC2"]]}
    fit, steps = backward_aic(3 * components.PC2 + noise, terms)
    assert list(fit.params.index) == ["(Intercept)", "PC2"]
    assert np.diff([aic for _, aic in steps]) == pytest.approx([-2] * 3)


@pytest.mark.slow
def test_the_demo_gives_a_whole_report_in_any_row_order(demo, tmp_path):
    study, trials = demo
    reports = analyze_study(study, trials)
    models = {e.model for e in reports[0].estimates}
    assert models >= {"score_mean", "correlation", "pca_tests", "pca_all", "one_factor_f", "selected"}
    assert "norms do not apply" in write_reports(reports, tmp_path, "Demo").read_text(encoding="utf-8")
    shuffled = analyze_study(study, trials.sample(frac=1, random_state=0))
    pd.testing.assert_frame_equal(estimates_table(shuffled), estimates_table(reports))


def test_leaving_a_test_is_not_a_low_score(demo):
    study, trials = demo
    left = (trials.participant == "sim0001") & (
        (trials.block == 2) | (trials.test == "folding") & (trials["item"] > 1)
    )
    report = analyze_study(study, trials[~left], quick=True)[0]
    others = trials[(trials.test == "folding") & (trials.participant != "sim0001")]
    assert report.removed[-1].trials == 1
    assert report.get("score_mean", "folding").estimate == pytest.approx(others.score.sum() / 23)


@pytest.mark.parametrize("people", [0, 1, 3, 6])
def test_few_participants_get_words_and_no_traceback(demo, people):
    study, trials = demo
    report = analyze_study(study, trials[trials.participant <= f"sim{people:04d}"])[0]
    assert report.get("selected", "(Intercept)") is None
    assert any("could not be estimated" in note or "no answers" in note for note in report.notes)


def test_a_test_at_its_ceiling_is_left_out_and_the_rest_goes_on(demo):
    study, trials = demo
    report = analyze_study(study, trials.assign(score=trials.score.mask(trials.test == "search", 1)))[0]
    assert report.get("correlation", "search") is None and report.get("correlation", "rotation")
    assert report.get("pca_tests", "share_PC1").published is None


def test_an_unknown_test_is_refused():
    with pytest.raises(DataError, match="origami"):
        analyze_table(VisualAptitude, pd.DataFrame({"participant": [1], "test": "origami", "score": 1}))
