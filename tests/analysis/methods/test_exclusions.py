import numpy as np
import pandas as pd
import pytest

from analysis.errors import DataError
from analysis.reading.columns import coerce
from analysis.reading.renaming import refuse_own_filters, rename_columns
from analysis.reading.tables import read_cells
from analysis.report.exclusions import Rules, exclude_invalid_trials
from analysis.report.report import Report


def run(table, experiment="plan", exclusions=True, blocks=(), **rules):
    report = Report(experiment, "", table, exclusions=exclusions, planned=experiment == "plan")
    report.rules, report.blocks = Rules(**{"finishers_only": True, **rules}, asides=("form",)), list(blocks)
    report.run(exclude_invalid_trials if experiment != "form" else lambda _: None)
    return report


def people(*statuses):
    return pd.DataFrame({"participant": range(len(statuses)), "Status": statuses}).loc[
        np.repeat(range(len(statuses)), 2)
    ]


@pytest.mark.parametrize(
    ("statuses", "left", "said"),
    [
        (("finished", "screened_out", "active"), 1, "2 of 3 participants did not finish"),
        ((" Completed", "complete.", "crashed"), 2, "(1 crashed)"),
        (("APPROVED", "AWAITING REVIEW", "RETURNED", "TIMED-OUT"), 2, "1 timed out"),
        ((True, False, True), 2, "1 of 3"),
        (("finished", None, "abandoned"), 2, "empty for 1 participant."),
        (("active", "abandoned"), 0, "Nobody who answered has finished"),
        (("IP Address", "Survey Preview"), 2, "holds 'ip address', 'survey preview'"),
        ((0, 0, 1), 3, "holds '0', '1'"),
        ((4, 5, 2), 3, "holds '2', '4', '5'"),
        (("student", "active", "retired"), 3, "nobody is left out"),
    ],
)
def test_other_tools_words_are_read_or_named(statuses, left, said):
    report = run(people(*statuses))
    assert report.people == left and said in " ".join(report.notes)


def test_a_status_of_each_trial_leaves_nobody_out():
    report = run(people("a", "b").assign(Status=["completed", "timed out"] * 2))
    assert len(report.trials) == 4 and "changes from one" in report.notes[0]


@pytest.mark.parametrize("how", [{"exclusions": False}, {"finishers_only": False}])
def test_people_who_did_not_finish_are_mentioned_when_kept(how):
    report = run(people("finished", "abandoned"), **how)
    assert report.people == 2 and "analysed with the rest" in report.notes[0]


def test_an_older_exports_own_status_is_not_taken_for_ours():
    older = people("finished", "active").rename(columns={"Status": "status"})
    older.insert(1, "rt_ms", 900)
    older = older.assign(version=1, cell="", simulated=False, received_at="")
    beside = older.assign(perceptlab_status="finished")
    for table, declared in (
        (older, ()),
        (beside.sort_index(axis=1), ()),
        (older[["status"]], ["table_status"]),
    ):
        with pytest.raises(DataError, match=r"'status' seems to be the study's own.* to 'table_status'"):
            refuse_own_filters(table, declared)
    refuse_own_filters(mended := older.rename(columns={"status": "table_status"}), ["table_status"])
    assert run(mended).people == 2 and "Export it again" in run(mended).notes[0]


@pytest.mark.parametrize(("gone", "said"), [((2, 14), True), ((7, 9), False)])
def test_uneven_drop_out_is_given_by_condition(gone, said):
    statuses = [word for n in gone for word in ["abandoned"] * n + ["finished"] * (30 - n)]
    table = people(*statuses).assign(condition=np.repeat(["bar", "pie"], 60))
    assert ("2 of 30 in bar, 14 of 30 in pie" in " ".join(run(table).notes)) == said
    assert len(run(table).notes) == 1 + said


def study(seed):
    """Each person has practice, a check, ten trials and a form whose quiz and check they fail."""
    rng, rows = np.random.default_rng(seed), []
    for who in range(30):
        own = [{"practice": True, "correct": False}, {"attention_passed": rng.random() < 0.85}]
        own += [{"correct": rng.random() < 0.75, "main": True} for _ in range(10)]
        own += [{"experiment": "form", "correct": False, "attention_passed": False, "rt_ms": 60_000}]
        shared = {"participant": f"p{who}", "experiment": "images", "practice": False, "main": False}
        shared["status"] = "finished" if rng.random() < 0.85 else "abandoned"
        rows += [{**shared, "rt_ms": int(rng.integers(1, 11)) * 100, **row} for row in own]
    return pd.DataFrame(rows).sample(frac=1, random_state=seed)


@pytest.mark.parametrize("seed", range(3))
def test_every_report_of_a_study_applies_the_same_rules(seed):
    table = study(seed)
    rules = {"min_accuracy": 0.7, "min_rt_ms": 300, "max_rt_ms": 900, "blocks": [{}]}
    planned, images, form = (run(table, name, **rules) for name in ("plan", "images", "form"))
    main = table[table.main]
    right = main.correct.astype(int).groupby(main.participant).transform("sum")
    good = main[(main.status == "finished") & (right >= 7)]
    failed = table.participant[table.attention_passed.eq(False) & (table.experiment == "images")]
    wanted = good[~good.participant.isin(failed) & good.rt_ms.between(300, 900)]
    assert set(form.trials.participant) == set(good.participant)
    assert list(images.trials.rt_ms) == list(wanted.rt_ms)
    assert len(planned.trials) == len(wanted) + wanted.participant.nunique()
    assert sum(rule.trials for rule in planned.removed) + len(planned.trials) == len(table)
    assert sum(rule.participants for rule in planned.removed) + planned.people == 30


def test_without_exclusions_a_plan_keeps_everyone_but_not_practice_or_checks():
    report = run(study(0), exclusions=False, min_accuracy=1, min_rt_ms=500)
    assert (report.people, len(report.trials)) == (30, 30 * 11)


def test_a_time_out_is_a_wrong_answer():
    table = people("finished", "finished").assign(correct=[True, None] * 2, timed_out=[0, 1, 0, 0])
    assert list(run(table, min_accuracy=0.6).trials.participant) == ["1", "1"]


def test_a_verdict_on_every_row_is_not_a_check_trial():
    assert len(run(people("done", "done").assign(attention_passed=[1, 1, 0, 0])).trials) == 2


@pytest.mark.parametrize("key", ["min_accuracy", "min_rt_ms", "max_rt_ms"])
def test_a_rule_without_its_column_is_refused(key):
    with pytest.raises(DataError, match=f"{key} needs a column .* columns = "):
        run(people("finished"), **{key: 1})


def test_times_in_seconds_are_pointed_out():
    assert "in milliseconds" in run(people("finished").assign(rt_ms=1.4), min_rt_ms=200).notes[0]


@pytest.fixture
def theirs(tmp_path):
    (file := tmp_path / "theirs.csv").write_text(
        "WorkerId,Status,Finished,block,item\n007,0,1,0.50,a\n008,0,0,0.25,b\n"
    )
    return read_cells(file)


def test_renamed_columns_keep_their_spelling(theirs):
    table = rename_columns(theirs, {"participant": "workerid", "status": "Finished", "size": "block"})
    assert list(coerce(table["size"], "text", "")) == ["0.50", "0.25"]
    assert "WorkerId" in table and "block" not in table and "size" not in theirs
    assert list(run(table).trials.participant) == ["007"]


def test_a_name_that_is_absent_or_taken_is_refused(theirs):
    with pytest.raises(DataError, match=r"columns\.participant: .* Did you mean 'WorkerId'"):
        rename_columns(theirs, {"participant": "worker"})
    with pytest.raises(DataError, match="Our name comes first"):
        rename_columns(theirs, {"WorkerId": "participant"})
    with pytest.raises(DataError, match='old_item = "item"'):
        rename_columns(theirs, {"item": "block"})
    assert list(rename_columns(theirs, {"item": "block", "old_item": "item"}).old_item) == ["a", "b"]
