"""`perceptlab power`, on a design whose power has a closed form."""

from itertools import product
from statistics import fmean, median

import pandas as pd
import pytest
from click.testing import CliRunner
from PIL import Image
from scipy.stats import norm

from analysis.report.output import estimates_table
from analysis.report.power import Outcome, Pay, power_table
from analysis.report.records import Estimate
from experiments.study.analyzing import analyze_study
from experiments.study.power import Simulation
from experiments.study.study import load, single
from perceptlab.cli import cli
from tests.support.needs import ROOT
from tests.support.pictures.planned_study import write_planned

# One answer a person, normal with standard deviation 1, and a z test of its mean.
Z_TEST = """
import perceptlab as pl

class Observer(pl.Section):
    mean: float = 0.5

class ZTest(pl.Experiment):
    observer: Observer
    columns = (pl.Column("x", "number", "The answer."),)

    def stimuli(self):
        with open(__file__ + ".calls", "a") as calls:
            calls.write("x")
        return [pl.Stimulus("one", {"prompt": "How much?"})]

    def plan(self, person):
        form = pl.Form([pl.Question(name="x", text="x", type="number")])
        return [pl.Trial(self.catalog["one"]["prompt"], form)]

    def score(self, trial, answer):
        return dict(answer.fields)

    def observe(self, trial, who):
        return pl.Answer(fields={"x": who.rng.normal(self.observer.mean)}, rt_ms=600_000)

    @classmethod
    def analyze(cls, report):
        x = report.trials.x
        if len(x) < 2:
            raise pl.NotEstimable("too few")
        report.estimate("level", "plain", x.mean(), len(x) ** -0.5, main=True)
        report.estimate("level", "mean", x.mean(), len(x) ** -0.5, main=True, null=0)
        if not report.quick:
            report.estimate("side", "mean", 2 * x.mean(), 2 * len(x) ** -0.5)
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "z.py").write_text(Z_TEST)
    (tmp_path / "z.toml").write_text('consent = "Yes?"\n[[blocks]]\nexperiment = "z.py"\n')
    return tmp_path / "z.toml"


def power(study, flags):
    """The command's result, and its table by sample size if it wrote one."""
    out = study.parent / "out"
    arguments = ["power", str(study), "--out", str(out), "--workers", "1", "--runs", "4", *flags.split()]
    result = CliRunner().invoke(cli, arguments, catch_exceptions=False)
    return result, None if result.exit_code else pd.read_csv(out / "power.csv", index_col="participants")


@pytest.mark.slow
def test_power_width_and_cost_agree_with_their_closed_forms(study):
    result, table = power(study, "--participants 32,1,8 --runs 120 --hourly-rate 9 --fee 25")
    for size in (8, 32):
        exact = norm.sf(1.959964 - 0.5 * size**0.5) + norm.cdf(-1.959964 - 0.5 * size**0.5)
        assert table.power[size] == pytest.approx(exact, abs=3 * (exact * (1 - exact) / 120) ** 0.5)
        assert table.interval_width[size] == pytest.approx(2 * 1.959964 / size**0.5)
        assert table.cost[size] == pytest.approx(size * 9 / 6 * 1.25, rel=0.001)
    assert table.not_estimated.to_dict() == {1: 120, 8: 0, 32: 0}
    assert set(table.term) == {"mean"} and table.simulated.all()
    assert "level/mean, tested against 0, in 120 simulated runs" in result.output
    assert Image.open(study.parent / "out" / "power.png").width > 1000
    assert (study.parent / "z.py.calls").read_text() == "x", "the stimuli are generated once"


@pytest.mark.slow
def test_with_no_effect_it_rejects_about_one_run_in_twenty():
    same = {"position_sd": 5, "length_sd": 5}
    bars = single("proportion_judgement.py", folder=ROOT / "examples", settings={"ratios": 4}, observer=same)
    simulation = Simulation(bars, [12])
    outcomes = [run[12] for run in simulation.runs(300, workers=1)]
    row = power_table({12: outcomes}, simulation.target, Pay(0)).iloc[0]
    assert row.not_estimated == 0
    assert 0.017 < row.power < 0.083  # 99% of such rates, if the truth is 5%


@pytest.mark.slow
def test_the_seed_decides_the_result_and_the_workers_do_not(study):
    def runs(seed, workers):
        return list(Simulation(load(study).study, [3, 5], seed=seed).runs(4, workers))

    assert runs(1, 1) == runs(1, 2) != runs(2, 1)


def test_runs_without_an_estimate_count_against_the_power():
    made = [
        Estimate("m", "t", x, None, x - reach, x + reach, null=0)
        for x, reach in ((2, 1), (-2.5, 1.5), (0, 2))
    ]
    row = power_table({10: [Outcome(one, 6) for one in (*made, None)]}, made[0], Pay(12, reward=2)).iloc[0]
    assert (row.power, row.not_estimated, row.interval_width, row.cost) == (0.5, 1, 3, 20)
    assert (row.power_lower, row.power_upper) == pytest.approx((0.150, 0.850), abs=0.001)


def test_another_term_gives_a_width_and_with_a_null_a_power(study):
    result, table = power(study, "--participants 16 --term side/mean")
    assert table.power.isna().all() and "--null" in result.output
    assert table.interval_width[16] == pytest.approx(1.959964)
    assert power(study, "--participants 16 --term plain --null 9")[1].power[16] == 1


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--participants 20,many", "such as 20,50,100"),
        ("--participants 0", "such as 20,50,100"),
        ("--participants 10001", "up to 10,000"),
        ("--participants 10000 --runs 10000", "10,000,000"),
        ("--participants 5 --reward 1 --hourly-rate 9", "not both"),
        ("--participants 5 --reward nan", "not a finite number"),
        ("--participants 5 --term level/maen", "Did you mean 'level/mean'"),
    ],
)
def test_a_wrong_flag_is_named(study, flags, message):
    result, table = power(study, flags)
    assert table is None and message in result.output


def test_an_analysis_with_no_main_estimate_offers_the_others(study):
    (study.parent / "z.py").write_text(Z_TEST.replace("main=True", "main=False"))
    assert "--term. Choose from: level/plain, level/mean" in power(study, "--participants 5")[0].output


def test_power_says_what_it_assumed(study):
    study.write_text(study.read_text() + "[blocks.observer]\nmean = 0.25\n")
    output = power(study, "--participants 5")[0].output
    assert "Assumed in [blocks.observer] of block 1, z" in output and ": mean = 0.25" in output


@pytest.mark.slow
def test_power_follows_the_reports_adjusted_p(study):
    """The interval leaves out 0 in every run, and so does p before it is adjusted."""
    tests = """main=True, null=0, p=0.04, family="all")
        report.estimate("level", "other", 0, 1, null=0, p=0.9, family="all")"""
    (study.parent / "z.py").write_text(Z_TEST.replace("main=True, null=0)", tests))
    result, table = power(study, "--participants 100")
    assert table.power[100] == 0 and "adjusted p" in result.output
    result, table = power(study, "--participants 100 --null -0.1")
    assert table.power[100] == 1 and "leaves out -0.1" in result.output


PLANNED = """
seed = 1
consent = "Yes?"
[[blocks]]
experiment = "images"
[blocks.settings]
folder = "."
table = "rows.csv"
options = ["A", "B"]
questions = [{ name = "sure", text = "How sure?", type = "scale", min = 1, max = 5 }]
[blocks.observer.effects.sure]
condition = { b = 30 }
[[blocks]]
experiment = "form"
[blocks.settings]
questions = [{ name = "literacy", text = "How literate?", type = "scale", min = 1, max = 7 }]
[analysis]
min_accuracy = 0.6
[[analysis.outcomes]]
name = "sure"
covariates = ["literacy"]
[[analysis.outcomes]]
name = "found"
column = "correct"
"""


def planned(folder, items=6, text=PLANNED):
    rows = ["image,condition,item,answer,prompt"]
    for shade, (condition, item) in enumerate(product("abc", range(items))):
        Image.new("L", (99, 99), shade).save(folder / f"{shade}.png")
        rows.append(f"{shade}.png,{condition},{item},A,Which?")
    (folder / "rows.csv").write_text("\n".join(rows))
    (folder / "planned.toml").write_text(text)
    return folder / "planned.toml"


@pytest.mark.slow
def test_each_term_has_the_whole_reports_own_result(tmp_path):
    study = load(planned(tmp_path)).study
    reports = analyze_study(study, Simulation(study, [24]).trials(0))
    table = estimates_table(reports).set_index(["model", "term"])
    for term, model, named in (
        (None, "sure", "ratio:condition=b vs a"),
        ("slope:literacy", "sure", "slope:literacy"),
        ("found/difference:condition=c vs a", "found", "ratio:condition=c vs a"),
        ("found/test:condition", "found", "test:condition"),
        ("time/ratio:c", "time", "ratio:c"),
    ):
        (run,) = Simulation(study, [24], term).runs(1, workers=1)
        made, row = run[24].estimate, table.loc[model, named]
        assert (made.model, made.term) == (model, named)
        interval = pd.Series([made.estimate, made.lower, made.upper], dtype=float).tolist()
        assert interval == pytest.approx([row.estimate, row.lower, row.upper], nan_ok=True)
        assert made.clear == (row.p_adjusted < 0.05)
        assert run[24].analysed == reports[0].people < 24


@pytest.mark.slow
def test_power_says_what_it_tested_and_when_no_effect_is_assumed(tmp_path):
    def said(flags):
        result, table = power(planned(tmp_path, items=3), f"--participants 30 --runs 2 {flags}")
        return " ".join(result.output.split()), table

    words, table = said("--term test:condition")
    assert table.power[30] == 1 and table.interval_width.isna().all() and "false-positive" not in words
    for phrase in ("Primary outcome 'sure'", "cumulative logit", "these stimuli only", "sure_general/test:"):
        assert phrase in words
    assert "false-positive rate" in said("--term slope:literacy")[0]
    assert "has only a p-value" in said("--term test:condition --null 1")[0]


@pytest.mark.slow
def test_a_ratio_that_falls_back_to_a_difference_counts_by_its_own_p(tmp_path):
    text = PLANNED.partition("[blocks.observer")[0] + "[blocks.observer]\naccuracy = 0.985\nodds_ratio = 0.01"
    simulation = Simulation(load(planned(tmp_path, text=text)).study, [8], "accuracy/ratio:b")
    runs = [run[8] for run in simulation.runs(6, workers=1)]
    ratios = [run for run in runs if run.estimate.term == "ratio:b"]
    assert {run.estimate.term for run in runs} == {"ratio:b", "difference:b"}
    row = power_table({8: runs}, ratios[0].estimate, Pay(0)).iloc[0]
    assert row.not_estimated == 0
    assert (
        row.power == fmean(run.estimate.clear for run in runs) > sum(run.estimate.clear for run in ratios) / 6
    )
    assert row.estimate == pytest.approx(median(run.estimate.estimate for run in ratios))


def test_an_interactions_factors_may_be_named_in_any_order(tmp_path):
    study = load(write_planned(tmp_path, {"name": "sure", "scale": "number"})).study
    (run,) = Simulation(study, [8], "test:chart:framing").runs(1, workers=1)
    assert (run[8].estimate.model, run[8].estimate.term) == ("sure", "test:framing:chart")
