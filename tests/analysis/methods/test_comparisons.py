import shutil
import subprocess
from itertools import product

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

import perceptlab
from analysis.errors import DataError, NotEstimable
from analysis.models import comparison
from analysis.reading.tables import read_table
from analysis.report.output import write_reports
from experiments.designs.images import Images
from experiments.designs.lineup.experiment import Lineup
from experiments.study.analyzing import analyze_study, analyze_table
from experiments.study.rehearsal import rehearse
from perceptlab.commands.results import analyze_command
from tests.support.needs import lacking, reference
from tests.support.pictures.own_images import YES_NO, study_of


def trials(items=6, charts=("bar", "pie"), sizes=("big", "small"), people=10):
    rng = np.random.default_rng(0)
    names = ["participant", "item", "chart", "size"]
    rows = pd.DataFrame(product(range(people), range(items), charts, sizes), columns=names)
    level = (rows["chart"] == charts[1]) * 1
    own = sum(rng.normal(0, 0.5, (99, 2))[rows[group], level] for group in names[:2])
    return rows.assign(
        condition=rows["chart"],
        rt_ms=np.exp(7 + 1.5 * level + own + rng.normal(0, 0.3, len(rows))),
        correct=own + rng.logistic(size=len(rows)) > 0,
    )


def timed(**how):
    return trials(**how).drop(columns="correct")


@pytest.mark.parametrize(("items", "narrow"), [(2, True), (6, False)])
def test_a_result_on_too_few_items_is_labelled(items, narrow):
    report = analyze_table(Images, timed(items=items))
    assert ("these stimuli only" in report.findings[-1]) == narrow
    assert any("too few items (2)" in note for note in report.notes) == narrow


def test_findings_go_by_the_adjusted_p_value():
    report = perceptlab.Report("own", "", pd.DataFrame())
    first = report.estimate("m", "a", 1, 0.45, null=0, p=0.03, family="f")
    assert first.side == 1
    report.estimate("m", "b", 1, 2, null=0, p=0.6, family="f")
    assert (first.p, first.side, first.p_text) == (0.03, 0, "Holm-adjusted p = 0.060")
    assert report.estimate("m", "c", -1, 0.45, null=0, p=0.03, family="other").side == -1


def test_a_condition_that_is_always_right_is_compared_as_a_share():
    rows = trials().drop(columns="rt_ms")
    report = analyze_table(Images, rows.assign(correct=rows["correct"] | (rows["chart"] == "pie")))
    assert report.get("accuracy", "ratio:pie") is None and report.get("accuracy", "difference:pie").side == 1
    assert any("a simpler method stands in" in note for note in report.notes)


def test_each_person_has_a_score_in_which_a_time_out_is_wrong():
    rows = pd.DataFrame(
        {"participant": list("aaabbb"), "answer": [*"xxxxx", None], "correct": [1, 1, 0, 1, None, None]}
    )
    report = analyze_table(Images, rows.assign(timed_out=[0, 0, 0, 0, 1, 1], rt_ms=[1e3] * 4 + [9e4] * 2))
    assert report.files["scores"].to_numpy().tolist() == [["a", 2, 3, 0, 2 / 3], ["b", 1, 2, 1, 0.5]]
    assert report.get("accuracy", "mean:all").estimate == pytest.approx(0.6)
    assert report.get("time", "mean:all").estimate == pytest.approx(1)


def test_a_study_files_factors_are_tested(tmp_path):
    rows = [
        {"image": f"{chart}{size}{item}.png", "chart": chart, "size": size, "item": item}
        for chart, size, item in product("ab", "xy", range(2))
    ]
    study = study_of(tmp_path, rows, options=YES_NO, factors=["chart", "size"], between=["size"])
    (report,) = analyze_study(study, rehearse(study, 8))
    terms = [e.term for e in report.estimates if e.model == "time" and e.term.startswith("test:")]
    assert terms == ["test:chart", "test:size", "test:chart:size"]


def test_factors_that_cannot_be_are_refused_and_unused_ones_pointed_out():
    for factors, said in (
        (["chrat"], "Did you mean 'chart'"),
        (["rt_ms"], "at most 100"),
        ("a,b,c,d,e", "At most 4"),
    ):
        with pytest.raises(DataError, match=said):
            perceptlab.analyze(timed(), experiment="images", factors=factors)
    report = analyze_table(Images, timed(sizes=["one"]), factors=["size"])
    assert "This analysis made no test of the factors size." in report.notes


@pytest.mark.slow
def test_the_command_tests_factors_and_writes_the_rows_that_it_analysed(tmp_path):
    timed().assign(practice=lambda rows: rows["item"] == 0).to_csv(tmp_path / "t.csv", index=False)
    given = [
        str(tmp_path / "t.csv"),
        "--experiment",
        "images",
        "--factors",
        "chart, size",
        "--out",
        str(tmp_path),
    ]
    assert "a clear main effect of chart" in CliRunner().invoke(analyze_command, given).output
    found = pd.read_csv(tmp_path / "estimates.csv").set_index("term")
    assert list(found)[-3:] == ["upper", "p", "p_adjusted"]
    assert found.loc["test:chart", "p_adjusted"] == pytest.approx(3 * found.loc["test:chart", "p"])
    assert (tmp_path / "figures" / "time-interaction.png").exists()
    assert len(read_table(tmp_path / "analysed-rows.csv")) == 200


@pytest.mark.parametrize("formula", ["y ~ system(x)", "y ~ x; q", "y ~ `x`", "y ~ base::x", "y ~ absent"])
def test_a_formula_for_r_may_only_name_columns(formula):
    rows = pd.DataFrame(columns=["y", "x", "system", "base"])
    with pytest.raises(ValueError, match="The formula"):
        perceptlab.Report("own", "", rows).refit("m", rows, formula)


@pytest.mark.slow
def test_r_gives_the_same_estimates_and_runs_none_of_the_labels(tmp_path):
    if not shutil.which("Rscript"):
        lacking("needs R with lme4")
    attack = '");file.create("hit");("\\'
    rows = trials(8, ("=NA é\r\n", attack), ("NA", "`x` 😀")).rename(columns={"size": attack})
    report = analyze_table(Images, rows, factors=["chart", attack])
    write_reports([report], out := tmp_path / "a report", "")
    check = "for (fit in fits) cat('\\nFIT', coef(summary(fit))[2, 1:2])"
    with (out / "analysis.R").open("a") as script:
        script.write(check)
    ran = subprocess.run(
        ["Rscript", out / "analysis.R"],
        cwd=tmp_path,
        env={"LANG": "C", "PATH": "/usr/bin:/bin:/usr/local/bin"},
        capture_output=True,
        text=True,
        check=True,
    )
    fits = [line.split()[1:] for line in ran.stdout.splitlines() if line.startswith("FIT")]
    assert len(fits) == len(report.refits) and "Error" not in ran.stderr and not list(tmp_path.rglob("hit"))
    theirs = {refit.model: np.array(fit, float) for refit, fit in zip(report.refits, fits, strict=True)}
    ratios = [e for e in report.estimates if e.term.startswith("ratio:")]
    assert len(ratios) == 6
    for one in ratios:
        ours = np.log(one.estimate), one.se / one.estimate
        assert ours == pytest.approx(theirs[f"{one.model}, {one.term}"], abs=0.01)


def lme4(name):
    return pd.read_csv(reference(name, "lme4.csv")).set_index(["model", "term"])


@pytest.mark.slow
def test_the_real_lineups_agree_with_lme4():
    report, expected = (
        analyze_table(Lineup, read_table(reference("lineup-designs", "data.csv"))),
        lme4("lineup-designs"),
    )
    for plot, row in expected.loc["difference_by_dataset"].iterrows():
        for found, wanted in (
            (report.get("difference", plot), row),
            (report.get("design", plot), expected.loc["design", f"plot{plot}"]),
        ):
            assert (found.estimate, found.se) == pytest.approx(
                (wanted["estimate"], wanted["se"]), abs=wanted["tolerance"]
            )
            assert not found.clear
    assert 8 * report.get("design", "test:plot").estimate == pytest.approx(10.74, abs=0.56)
    assert not any("did better" in finding for finding in report.findings)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "factors", "models", "scale"),
    [
        ("colormap-choice", ["palette", "span"], {"time": "time", "accuracy": "accuracy"}, None),
        ("trend-error", ["chart", "trend"], {"log_error": "log_error_nested"}, 100),
        ("trend-error", ["chart", "trend"], {"log_error": "log_error"}, 1),
    ],
)
def test_the_real_factorial_studies_agree_with_lme4(name, factors, models, scale):
    table, expected = read_table(reference(name, "data.csv")), lme4(name)
    table = table.assign(error=scale * table["error"]) if scale else table
    report = analyze_table(Images, table, factors=factors)
    for (ours, theirs), term in product(models.items(), [factors[:1], factors[1:], factors]):
        freedom = np.prod([table[factor].nunique() - 1 for factor in term])
        wald, found = (
            expected.loc[theirs, ":".join(["wald_chisq", *term])],
            report.get(ours, ":".join(["test", *term])),
        )
        assert found.clear == (stats.chi2.sf(wald["estimate"], freedom) < 0.05)
        if theirs == "log_error_nested":  # the very model
            assert freedom * found.estimate == pytest.approx(wald["estimate"], abs=wald["tolerance"])


def test_a_comparison_without_a_test_is_not_counted_as_showing_no_difference():
    rows = trials(people=4).drop(columns="rt_ms")
    rows["correct"] = rows["correct"].mask(rows["chart"] == "bar", rows["size"] == "big")
    report = analyze_table(Images, rows, factors=("chart", "size"))
    assert report.get("accuracy", "difference:bar / small").estimate == pytest.approx(-1)
    assert any("bar / small against bar / big has no test" in note for note in report.notes)
    assert not any("of 3 conditions" in finding for finding in report.findings)


def test_a_factor_with_one_level_is_pointed_out():
    report = analyze_table(Images, timed(sizes=("big",), people=4), factors=("chart", "size"))
    assert any("size has only one level" in note for note in report.notes)


def test_two_combinations_of_levels_are_never_pooled_under_one_name():
    with pytest.raises(DataError, match="both be called 'a / b / c'"):
        analyze_table(Images, timed(charts=("a", "a / b"), sizes=("c", "b / c")), factors=("chart", "size"))


@pytest.mark.parametrize(("p", "said"), [(0.0494, "p = 0.049"), (0.0496, "p < 0.05"), (0.0503, "p = 0.050")])
def test_a_clear_p_value_is_never_rounded_up_to_the_limit(p, said):
    assert perceptlab.Report("own", "", pd.DataFrame()).estimate("m", "a", 1, p=p).p_text == said


def test_few_items_in_each_condition_get_both_results_from_one_model():
    table = read_table(reference("log-lineups", "data.csv"))
    report = analyze_table(Images, table, factors=["axis", "curvature"])
    these, general = (report.get(model, "test:axis:curvature") for model in ("accuracy", "accuracy_general"))
    assert these.p < 1e-6 < general.p and general.clear and "F(5, 6)" in general.label
    assert len({e.basis for e in report.estimates if e.term.startswith("ratio:")}) == 1
    assert all(e.upper - e.lower < 0.2 for e in report.estimates if e.term.startswith("mean:"))
    assert any("12, and only 2" in note and "6 degrees of freedom" in note for note in report.notes)


def test_odds_ratios_of_a_model_and_of_plain_means_are_never_listed_together(monkeypatch):
    real = comparison.fit_model

    def fail_for_pie(layout, *rest):
        if list(layout.design.index) == ["bar", "pie"]:
            raise NotEstimable("the fit did not converge.")
        return real(layout, *rest)

    monkeypatch.setattr(comparison, "fit_model", fail_for_pie)
    report = analyze_table(Images, trials(charts=("bar", "line", "pie")).drop(columns="rt_ms"))
    line, pie = (report.get("accuracy", f"ratio:{chart}").basis for chart in ("line", "pie"))
    assert line == pie and "mixed model" in line
