"""Time limits on single trials, and the rows of trials that were never answered."""

from dataclasses import replace

import pytest

import perceptlab as pl
from experiments.core.interface import Answered
from experiments.core.markup import inline_html
from experiments.study import registry
from experiments.study.analyzing import analyze_study
from experiments.study.flow import Flow
from experiments.study.misses import as_answered, missed_row
from experiments.study.rehearsal import rehearse, walk_block
from experiments.study.study import single
from server.demo import write_study
from server.payments.bonuses import _tally
from server.storage.schema import now_ms, participants
from server.studies.checking import load_study
from tests.support.lab import probe


def limited(**settings):
    return {**probe(**settings), "time_limit_ms": 1000}


def miss(person):
    return person.answer(None, 1000, timed_out=True)


def test_a_miss_leaves_a_wrong_row_with_its_conditions_and_no_response(lab):
    lab.build(limited(trials=3, practice=1))
    person = lab.arrive()
    while person.steps[person.reply["position"]]["kind"] == "page":
        person.answer()
    assert [said["text"] for said in miss(person)["feedback"].values()] == ["The time ran out."]
    person.answer(), person.answer(0, 999), person.answer(0, 1500)
    rows = lab.export()["trials"]
    assert [(row["timed_out"], row["response"], row["correct"], row["rt_ms"]) for row in rows] == [
        ("true", "", "false", ""),
        ("false", "yes", "true", "999.0"),
        ("true", "", "false", ""),
    ]
    assert all(row["picture"] and row["condition"] == "secret-condition-0" for row in rows)


@pytest.mark.parametrize(("block", "value"), [(probe(), None), (limited(), 0)])
def test_a_miss_without_a_limit_or_with_a_value_is_refused(lite, block, value):
    lite.build(block)
    person, before = lite.arrive(), lite.dump()
    assert person.post(person.event("answer", 1, value=value, rt_ms=1, timed_out=True)).status_code == 400
    assert lite.dump() == before


def test_a_new_page_hears_when_the_trial_was_first_shown(lite):
    lite.build(limited())
    person = lite.arrive()
    assert person.reply["begun"] is None
    person.send(first := person.event("show", 1))
    for _ in range(2):
        person.new_page()
        assert person.send(person.event("load"), person.event("show", 1))["begun"]["at"] == first["time"]


@pytest.mark.parametrize("whole_block", [False, True])
@pytest.mark.slow
def test_one_right_answer_of_three_is_a_third_in_the_data_the_screening_and_the_bonus(lite, whole_block):
    limit = {"time_limit_minutes": 1} if whole_block else {"time_limit_ms": 1000}
    lite.build({**probe(trials=3), **limit, "require": {"at_least": 0.5}}, probe(trials=1))
    person = lite.arrive()
    for _ in range(1 + whole_block):
        person.answer()
    if whole_block:
        assert len(lite.export()["trials"]) == 1
        with lite.store.db.write() as connection:
            connection.execute(participants.update().values(deadline_ms=now_ms()))
        person.send(person.event("timeout", person.reply["position"]))
    else:
        miss(person), miss(person)
    assert person.reply["ending"] == "screened_out"
    rows = lite.export()["trials"]
    assert [(row["correct"], row["timed_out"]) for row in rows] == [
        ("true", "false"),
        *[("false", "true")] * 2,
    ]
    assert len({row["picture"] for row in rows}) == 3
    with lite.store.db.read() as connection:
        tally = _tally(connection, connection.execute(participants.select()).one(), "correct", {})
    assert (tally.total, tally.scored.total() + tally.lapsed.total()) == (1, 3)


def test_simulated_participants_miss_too_and_an_adaptive_run_goes_on(lite):
    lite.build({**probe(trials=12, adaptive=True), "time_limit_ms": 1300})
    lite.simulate(1)
    stored = lite.export("--include-simulated")["trials"]
    rehearsed = rehearse(load_study(lite.folder / "study.toml").study, 1)
    assert len(stored) == len(rehearsed) == 12
    assert {(row["timed_out"], row["rt_ms"] == "") for row in stored} == {("true", True), ("false", False)}
    assert 0 < rehearsed.timed_out.sum() < 12 and rehearsed.rt_ms.max() <= 1301
    assert not rehearsed.correct[rehearsed.timed_out].any()


class Derived(pl.Experiment):
    """Its conditions are worked out in `score`, and it has never heard of time limits."""

    columns = tuple(
        pl.Column(name, "number", name) for name in ("ratio", "guess", "error", "slow", "correct")
    )

    def score(self, trial, answer):
        ratio, guess = trial.hidden["a"] / trial.hidden["b"], answer.fields["guess"]
        slow, correct = answer.rt_ms > 5000, abs(guess - ratio) < 1
        return {"ratio": ratio, "guess": guess, "error": guess - ratio, "slow": slow, "correct": correct}


def test_an_experiment_that_knows_nothing_of_misses_keeps_its_conditions_and_adapts_as_to_an_error():
    experiment = Derived(pl.Section(), pl.BlockWording(), pl.Section(), 1)
    form = pl.Form([pl.Question(name="guess", text="?", type="number", min=0, max=9)])
    trial = pl.Trial("?", form, hidden={"a": 1, "b": 2})
    row = missed_row(experiment, trial)
    assert row == {"ratio": 0.5, "guess": None, "error": None, "slow": None, "correct": False}
    told = as_answered(experiment, [Answered(trial, row, timed_out=True)])[-1]
    assert told.timed_out and told.row["correct"] is False and abs(told.row["error"]) >= 1


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in registry.BUILT_IN if name != "text"])  # it has no trial
def test_every_design_runs_and_is_analysed_when_trials_are_missed(name, tmp_path):
    loaded = load_study(write_study(name, tmp_path)).study
    block, first = loaded.procedure.blocks[0], loaded.experiments[0]
    trials = [step.item for step in walk_block(Flow(loaded), 0) if isinstance(step.item, pl.Trial)]
    times = sorted(first.observe(trial, pl.Simulant(n)).rt_ms for n, trial in enumerate(trials * 3))
    study = single(name, folder=tmp_path, settings=block.settings, time_limit_ms=times[len(times) * 2 // 3])
    rows = rehearse(study, 6)
    missed = rows[rows.timed_out]
    assert 0 < len(missed) < len(rows) and missed.rt_ms.isna().all()
    assert "correct" not in rows or not missed.correct.dropna().any()
    report = analyze_study(study, rows, quick=True)[0]
    said = [*report.notes, *(removed.rule for removed in report.removed)]
    assert report.trials.empty or any("time ran out" in one for one in said)


@pytest.mark.parametrize(
    "text", ["1. Which is larger?", "# of bars", "5 * 3 * 2", "x_1_y", "a < b & <b>c</b>", "[sic]\nTwo lines"]
)
def test_ordinary_prompts_are_not_taken_for_markdown(text):
    assert inline_html(text) is None


def test_markdown_runs_nothing(lite):
    assert inline_html("**a** <i>\n[b](javascript:c)") == "<strong>a</strong> &lt;i&gt;\n[b](javascript:c)"
    questions = [{"name": "q", "text": "?", "type": "text"}]
    lite.build({"experiment": "form", "wording": {"prompt": "*Now*"}, "settings": {"questions": questions}})
    assert lite.arrive().steps[1]["prompt_html"] == "<em>Now</em>"


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"frame_ms": 0.1}, "from 10 to"),
        ({"frame_ms": [50] * 3}, "one for each frame"),
        ({"frame_ms": 50, "images": ["a"]}, "two or more"),
        ({"frames": ["a", "b"]}, "needs frame_ms"),
        ({"frame_ms": 50, "frames": ["a", ["a", "b"]]}, "as many pictures"),
        ({"time_limit_ms": 25}, "time_limit_ms must be from 100"),
    ],
)
def test_a_trial_refuses_timing_that_cannot_be(changes, said):
    with pytest.raises(pl.StudyError, match=said):
        replace(pl.Trial("?", pl.Choice(["y", "n"]), ["a", "b"]), **changes)


@pytest.mark.parametrize(
    ("block", "said"),
    [
        ({**probe(), "countdown": True}, "blocks[1].countdown: no trial of the block has a time limit. Set"),
        (probe(time_limit_ms=900), "settings.time_limit_ms: this is a key of the block. Move it"),
    ],
)
def test_check_names_a_misplaced_or_idle_key(lite, block, said):
    assert said in " ".join(lite.run("check", lite.write(block), ok=False).split())


@pytest.mark.parametrize(
    "widget",
    [
        pl.Choice(["a", "b"]),
        pl.Pick([(0, 0, 0.5, 1), (0.5, 0, 0.5, 1)], multiple=True),
        pl.Order(["a", "b"]),
        pl.Adjust(["a", "b"], 0),
        pl.Slider(min=0, max=1),
        pl.Point(regions={"top": [(0, 0.99), (1, 1)]}),
        pl.Draw([0, 0.5, 1], anchor=0.5),
        pl.Arrange(["a", "b"]),
    ],
    ids=lambda widget: widget.kind,
)
def test_with_any_widget_a_missed_row_has_the_condition_and_nothing_of_an_answer(widget, monkeypatch):
    monkeypatch.setattr(Derived, "score", lambda _, trial, answer: {"ratio": 0.5, "guess": str(answer.value)})
    row = missed_row(Derived(pl.Section(), pl.BlockWording(), pl.Section(), 1), pl.Trial("?", widget, ["a"]))
    assert {key: value for key, value in row.items() if value is not None} == {"ratio": 0.5}
