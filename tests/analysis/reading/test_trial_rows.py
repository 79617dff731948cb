"""A table to analyse keeps its labels, and is checked against the design that is declared for it."""

import numpy as np
import pandas as pd
import pytest

import perceptlab
from analysis.errors import DataError
from experiments.designs.images import Images
from experiments.study.analyzing import analyze_table
from tests.support.pictures.own_images import crossed, write_inputs
from tests.support.workbooks import write_workbook


def trials(people="abcd", conditions=("bar", "pie")):
    rows = [(person, condition, item) for condition in conditions for person in people for item in "xyz"]
    table = pd.DataFrame(rows, columns=["participant", "condition", "item"])
    return table.assign(rt_ms=np.random.default_rng(0).integers(500, 2000, len(table)))


@pytest.fixture
def analyze(tmp_path):
    def analyze(table, **how):
        table.to_csv(tmp_path / "trials.csv", index=False)
        found = perceptlab.analyze(tmp_path / "trials.csv", **how or {"experiment": "images"})
        return found.set_index("term")["estimate"]

    return analyze


def test_ids_and_conditions_are_analysed_as_written(analyze):
    found = analyze(trials(["1.1", "1.10", "1e3", "1000"], ["0.50", "None", "0.125"]))
    assert found["n_participants"] == 4
    assert [term for term in found.index if "mean:" in term] == ["mean:0.125", "mean:0.50", "mean:None"]


def test_a_named_factor_is_analysed_as_written(analyze):
    table = trials(conditions=["0.50", "1.00"]).rename(columns={"condition": "gap"})
    assert "ratio:1.00" in analyze(table, experiment="images", factors=["gap"])


def study_file(folder, top="", settings=""):
    names = write_inputs(folder, crossed(size="small"))
    (folder / "study.toml").write_text(
        f'{top}\n[[blocks]]\nexperiment = "images"\nwording.prompt = "?"\n[blocks.settings]\n'
        f'folder = "{names["folder"]}"\ntable = "{names["table"]}"\noptions = ["Yes", "No"]\n{settings}'
    )
    return folder / "study.toml"


@pytest.mark.parametrize(
    ("top", "settings", "conditions"),
    [
        ("", 'between = ["condition"]', ["bar", "pie"]),
        ('between = ["condition"]', "", ["bar", "pie"]),
        ("", 'factors = ["condition", "size"]\nbetween = ["size"]', ["bar / small", "bar / large"]),
    ],
)
def test_people_numbered_anew_in_each_group_are_queried(analyze, tmp_path, top, settings, conditions):
    table, study = trials("123456", conditions), study_file(tmp_path, top, settings)
    with pytest.raises(DataError, match=r"6 of the 6 ids .* participant '1' has both .* an id of their own"):
        analyze(table, study=study)
    apart = table.assign(participant=table["condition"] + table["participant"])
    assert analyze(apart, study=study)["n_participants"] == 12


def test_an_item_that_an_id_met_in_two_conditions_is_queried_if_the_design_shows_it_once(analyze, tmp_path):
    table, study = trials("123456"), study_file(tmp_path, settings="once_per_item = true")
    with pytest.raises(DataError, match="participant '1' has item 'x' in both 'bar' and 'pie'"):
        analyze(table, study=study)
    once = table[(table["condition"] == "bar") == (table["item"] == "x")]
    assert analyze(once, study=study)["n_trials"] == 18


def test_the_command_queries_people_in_two_groups_of_a_built_in_design(lite, tmp_path):
    (tmp_path / "hops.toml").write_text('[[blocks]]\nexperiment = "hops"\n')
    trials("12").assign(log_ratio=1, correct=True).to_csv(tmp_path / "a.csv", index=False)
    flags = ("--study", tmp_path / "hops.toml", "--out", tmp_path / "out")
    assert "varies condition between participants" in lite.run(
        "analyze", tmp_path / "a.csv", *flags, ok=False
    )


def test_the_same_people_may_meet_every_condition_of_a_design_that_says_so(analyze, tmp_path):
    assert analyze(trials("123456"), study=study_file(tmp_path))["n_participants"] == 6
    assert "each id is taken to be one person" in " ".join(
        analyze_table(Images, trials("123"), quick=True).notes
    )


JSPSYCH = {"trial_type": "image-button-response", "trial_index": 0, "stimulus": "a.png"}
REVISIT = {"trialId": "bar1", "responseId": "q"}
QUALTRICS = {"StartDate": "2024-01-01", "Status": "IP Address"}
STRAYS = {
    "trial_type is 'instructions'": (JSPSYCH, {"trial_type": "instructions"}),
    "stimulus is '<p>.</p>'": (JSPSYCH, {"stimulus": "<p>+</p>"}),
    "item is empty": (JSPSYCH, {"item": None}),
    "there is rt_ms, but no correct": ({**JSPSYCH, "correct": True}, {"correct": None}),
    "task is 'fixation'": ({"task": "response"}, {"task": "fixation"}),
    "there is rt_ms, but no value": ({**JSPSYCH, "value": 4}, {"value": "null"}),
    "trial_type is 'survey-text'": ({"trial_type": "image-slider-response"}, {"trial_type": "survey-text"}),
    "trial_type is 'html-button-response'": (JSPSYCH, {"trial_type": "html-button-response"}),
    "trialId is 'introduction'": (REVISIT, {"trialId": "introduction"}),
    "trialId is 'participantTags'": (REVISIT, {"trialId": "participantTags", "rt_ms": "undefined"}),
    "responseId is empty": (REVISIT, {"trialId": "about", "responseId": None}),
    "condition is empty": (REVISIT, {"condition": "undefined"}),
    "pracLoop.thisN is filled": ({"trials.thisN": 0}, {"trials.thisN": None, "pracLoop.thisN": 0}),
    "Status is 'Spam'": ({"Status": "IP Address"}, {"Status": "Spam"}),
    "trials.thisN is empty": ({"trials.thisN": 0}, {"trials.thisN": None}),
    "Status is 'Survey Preview'": (QUALTRICS, {"Status": "Survey Preview"}),
    "Status is '1'": ({**QUALTRICS, "Status": 0}, {"Status": 1}),
    "participant is 'Average'": ({}, {"participant": "Average"}),
    "participant is 'a Total'": ({}, {"participant": "a Total"}),
    "condition is 'Total'": ({}, {"condition": "Total", "item": None}),
    "item is 'Mean'": ({}, {"item": "Mean", "rt_ms": trials()["rt_ms"][:3].mean()}),
}


@pytest.mark.parametrize("said", STRAYS)
def test_a_row_that_is_no_trial_is_queried_until_it_is_marked(analyze, said):
    usual, odd = STRAYS[said]
    table = trials().assign(**usual)
    table = pd.concat([table[:3], pd.DataFrame([{**table.iloc[0], **odd}]), table[3:]], ignore_index=True)
    with pytest.raises(DataError, match=f"\n- Row 4: {said}.*\nDelete them"):
        analyze(table)
    assert analyze(table.assign(practice=table.index == 3))["n_trials"] == 24


def test_trials_with_the_names_of_totals_or_screens_are_trials(analyze):
    table = trials(conditions=["mean", "total"]).assign(
        task=["feedback", "rest"] * 12, phase=["training", "test"] * 12
    )
    assert analyze(table, experiment="images", factors=["condition", "phase"])["n_trials"] == 24


@pytest.mark.parametrize("nothing", ["null", "undefined"])
def test_a_trial_whose_time_ran_out_is_a_trial(analyze, nothing):
    table = trials().assign(**JSPSYCH, value=range(24)).astype(object)
    table.loc[3, ["rt_ms", "value"]] = nothing, None
    assert analyze(table)["n_trials"] == 24


def test_conditions_may_use_different_plugins(analyze):
    plugins = ["image-button-response"] * 12 + ["html-button-response"] * 12
    assert analyze(trials().assign(trial_type=plugins, trial_index=0))["n_trials"] == 24


def test_labels_whose_numbers_differ_are_two(analyze):
    found = analyze(trials(["1 11", "11 1"], ["10²", "102"]))
    assert found["n_participants"] == 2 and {"mean:10²", "mean:102"} <= set(found.index)


@pytest.mark.parametrize("part", ["version", "block"])
def test_our_own_table_may_spell_a_level_otherwise_in_another_part(analyze, part):
    table = pd.concat([trials("ab").assign(**{part: 1}), trials("cd", ["Bar", "Pie"]).assign(**{part: 2})])
    table = table.assign(experiment="images", simulated=False)
    assert analyze(table)["n_trials"] == 24
    with pytest.raises(DataError, match="has both 'bar' and 'Bar'"):
        analyze(table.assign(**{part: 1}))


def test_what_participants_typed_in_a_form_is_no_level(tmp_path):
    (study := tmp_path / "form.toml").write_text(
        '[[blocks]]\nexperiment = "form"\n'
        'settings.questions = [{name = "condition", text = "Any eye condition?", type = "text"}]'
    )
    table = perceptlab.simulate(study, 4).assign(condition=["no", "No", "no.", "myopia"])
    assert perceptlab.analyze(table, study=study).set_index("term")["estimate"]["n_participants"] == 4


def test_levels_that_a_workbook_rounds_to_one_are_queried(tmp_path):
    rows = [[who, (gap, "0.0"), 900] for who in "abcd" for gap in (0.25, 0.3, 0.1 + 0.2)]
    write_workbook(tmp_path / "a.xlsx", [["participant", "condition", "rt_ms"], *rows])
    with pytest.raises(DataError, match=r"'condition' shows both 0\.25 and 0\.3 as 0\.3"):
        perceptlab.analyze(tmp_path / "a.xlsx", experiment="images")


@pytest.mark.parametrize(
    ("table", "said"),
    [
        (trials(conditions=["pie", "Pie"]), "'condition' has both 'pie' and 'Pie'"),
        (trials(["P 1", "p1"]), "'participant' has both 'P 1' and 'p1'"),
        (trials(["1", "1.0"]), "'participant' has both '1' and '1.0'"),
        (trials(["1.23457E+17", "2"]), "how a spreadsheet shortens a long id"),
    ],
)
def test_labels_that_may_be_one_or_two_are_queried(analyze, table, said):
    with pytest.raises(DataError, match=said):
        analyze(table)


def test_another_designs_levels_are_checked_too():
    table = trials().assign(chart=["pie", "Pie"] * 12, true_percent=50, judged_percent=40)
    with pytest.raises(DataError, match="'chart' has both"):
        perceptlab.analyze(table, experiment="proportions")


def test_rows_with_no_condition_are_counted_and_not_compared():
    report = analyze_table(Images, trials(conditions=["bar", "pie", None]), quick=True)
    assert ("Rows with no value for condition", 12) in [(one.rule, one.trials) for one in report.removed]
    assert set(report.trials["condition"]) == {"bar", "pie"}


def test_a_condition_that_a_later_version_spells_otherwise_is_one_condition():
    early, late = trials("ab", ["0.5", "True", "7", "007"]), trials("cd", ["0.50", "TRUE", "7"])
    report = analyze_table(Images, pd.concat([early.assign(version=1), late.assign(version=2)]), quick=True)
    assert set(report.trials["condition"]) == {"0.50", "TRUE", "7", "007"}


def test_a_chance_in_per_cent_is_a_share():
    assert set(analyze_table(Images, trials().assign(chance="50%"), quick=True).trials["chance"]) == {0.5}
