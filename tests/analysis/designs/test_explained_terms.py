"""A reader who has not read the paper can follow each built-in design's findings."""

import re

import pandas as pd
import pytest

from analysis.methods.wording import explain
from analysis.report.output import common_terms
from analysis.report.report import Report
from experiments.study.analyzing import analyze_study
from experiments.study.rehearsal import rehearse
from server.demo import EXPERIMENTS, write_study
from server.studies.checking import load_study

JARGON = re.compile(
    r"(?<![\w'-])(?:[A-Z]{2,}\d?|[B-Zb-oqs-wzα-ω]|weight|midmean|log error|lie factor|[\w-]+ proxy|sigma|quad"
    r"|trig|ensemble|\w+-hops|least squares|principal \w+|(?:line-width|reverse) illusion|Bonferroni|nulls)"
    r"(?![\w(-])"
)
"""Abbreviations, letters that stand for something, and the papers' own words."""
EXPLAINED = re.compile(r" \([^)]*[a-z]+ [a-z]+ [a-z]+|, the [a-z]+ that| says how | is how | is the r ")


def unexplained(findings):
    """The terms whose first use is not followed by words that say what they mean."""
    text = " ".join(findings).replace("k(1/b − r)", "")
    firsts = {found[0]: found for found in reversed(list(JARGON.finditer(text)))}
    return sorted(term for term, found in firsts.items() if not EXPLAINED.match(text, found.end()))


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in EXPERIMENTS if name != "images"])
def test_a_term_is_explained_where_the_findings_first_use_it(name, tmp_path):
    study = load_study(write_study(name, tmp_path)).study
    quick = name == "sine-adjustment"  # its bootstrap is slow
    report = analyze_study(study, rehearse(study, 24, 1), quick=quick)[0]
    assert report.findings and unexplained(report.findings) == []


def test_only_the_first_use_of_a_whole_term_is_explained():
    report = Report("any", "", pd.DataFrame())
    report.findings = ["F(1, 9) is large for Fs and F-2.", "F against S: the odds rose.", "S beats F."]
    assert unexplained(report.findings) == ["F", "S"]
    explain(report, {"F": "noisier than S is", "S": "the tidy one"})
    assert report.findings == [
        "F(1, 9) is large for Fs and F-2.",
        "F (noisier than S is) against S (the tidy one): the odds rose.",
        "S beats F.",
    ]
    assert "odds ratio" in common_terms(report.findings) and "Holm" not in common_terms(report.findings)


def test_a_few_lineups_give_both_results_one_p_for_each_and_account_for_every_answer(tmp_path):
    study = load_study(write_study("lineup", tmp_path)).study
    trials = rehearse(study, 24, 1)
    (report,) = analyze_study(study, trials)
    real = trials.dropna(subset="target_panel")
    shares = real.pivot_table("correct", "dataset", "plot").astype(float)
    wider = report.get("difference_general", "density")
    assert wider.estimate == pytest.approx((shares["density"] - shares["box"]).mean())
    assert "For data sets in general" in report.findings[1]
    assert sum("too few" in note for note in report.notes) == 1
    sure = real.groupby("plot")["confidence"].mean()
    assert report.get("confidence", "mean:box").estimate == pytest.approx(sure["box"])
    assert "Not analysed: reason (free text)" in report.notes[-1]

    (report,) = analyze_study(study, trials[trials["dataset"] == "north"])
    assert [len(re.findall(r"\bp [=<]", one)) for one in report.findings if "picks fell" in one] == [1, 1]
