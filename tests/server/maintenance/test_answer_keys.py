"""A corrected answer key or tolerance reaches every stored answer, and no report pools two keys."""

import json
import random
from types import SimpleNamespace

import pandas as pd
import pytest
from PIL import Image, PngImagePlugin

import perceptlab
from analysis.report.output import estimates_table
from server.dashboard import jobs
from server.errors import SetupError
from server.export.reporting import analyze_stored
from server.maintenance import rescoring
from server.payments.bonuses import by_accuracy
from server.storage.schema import participants
from tests.support.pictures.own_images import YES_NO, crossed, levelled, write_inputs

pytestmark = pytest.mark.slow
YES, NO = 0, 1
OUTDATED = "Participants scored by an answer key that was later corrected"


def images(lab, rows, block=None, **settings):
    """A block whose pictures depend on their names alone, so that rows can move."""
    files = write_inputs(lab.folder, rows)
    for file in (lab.folder / "pictures").glob("*.png"):
        Image.frombytes("RGB", (8, 8), random.Random(file.name).randbytes(192)).save(file)
    wording = {"prompt": "Is it?", "instructions": ""}
    return {"experiment": "images", "settings": {**files, **settings}, "wording": wording, **(block or {})}


def rescore(lab, *blocks, flags=()):
    return lab.run("rescore", lab.write(*blocks), *flags)


def column(lab, name="correct", by="image"):
    """Each trial's values in a column of the export, in the order of the participants."""
    found = {}
    for row in lab.export()["trials"]:
        found.setdefault(row[by], []).append(row[name])
    return found


def miskeyed(items=6):
    return [{**row, "answer": "No" if row["condition"] == "pie" else "Yes"} for row in crossed(items)]


def take(lab, people, first=0):
    """In the table's order. Each is right on 4 of 6 items, in both conditions alike."""
    for number in range(first, first + people):
        person = lab.arrive()
        for trial in range(12):
            person.answer(NO if (trial // 2 + number) % 3 == 0 else YES)


def odds_ratio(estimates):
    (found,) = estimates.query("model == 'accuracy' and term == 'ratio:pie'")["estimate"]
    return found


@pytest.fixture
def corrected(lite):
    lite.build(images(lite, miskeyed(), options=YES_NO, order="table"))
    take(lite, 6)
    lite.build(images(lite, crossed(), options=YES_NO, order="table"))
    take(lite, 6)
    return lite


def test_without_rescoring_a_report_from_the_database_uses_the_corrected_key(corrected):
    before = corrected.dump()["steps"]
    for versions, people in (((), 12), ((1,), 6)):
        (report,) = analyze_stored(corrected.store, "study", quick=True, versions=versions)
        assert odds_ratio(estimates_table([report])) == pytest.approx(1, abs=0.01) and report.people == people
        assert "36 answers of version 1 are scored here by the corrected" in str(report.notes)
    (result,) = json.loads(jobs.summary(corrected.store, "study", "real"))["results"]
    assert result["trials"] == 144 and result["estimates"][0]["estimate"] == "1.000"
    assert corrected.dump()["steps"] == before


@pytest.mark.parametrize("marked", [True, False], ids=["marked", "an earlier export"])
@pytest.mark.parametrize("exclusions", [True, False])
def test_a_report_from_a_table_leaves_out_those_whom_the_old_key_scored(corrected, marked, exclusions):
    said = corrected.run("export", "study", "--out", out := corrected.folder / "out")
    assert "answers of version 1 are scored by a key that has since been corrected" in said
    table = pd.read_csv(out / "trials.csv").drop(columns=[] if marked else ["key_outdated"])
    found = perceptlab.analyze(table, experiment="images", exclusions=exclusions, out=out / "report")
    assert odds_ratio(found) == pytest.approx(1, abs=0.01)
    assert found.set_index("term")["estimate"]["n_participants"] == 6
    assert OUTDATED in (out / "report" / "report.html").read_text("utf-8")


def test_rescoring_corrects_the_stored_scores_and_says_what_changed(corrected):
    before, file = corrected.dump(), corrected.folder / "study.toml"
    dry = corrected.run("rescore", file, "--dry-run")
    assert corrected.dump() == before
    for said in (dry, corrected.run("rescore", file)):
        assert "Version 1: 72 answers with the corrected answer keys: 36 changed" in said
        assert "Version 2: 72 answers: 0 changed" in said and "correct (36)" in said and "matched" not in said
    out = corrected.folder / "out"
    assert "Warning" not in corrected.run("export", "study", "--out", out)
    found = perceptlab.analyze(out / "trials.csv", experiment="images")
    assert odds_ratio(found) == pytest.approx(1, abs=0.01) and found["estimate"][0] == 144
    assert "Version 1: 72 answers: 0 changed" in corrected.run("rescore", file)
    assert all(corrected.dump()[table] == before[table] for table in ("events", "participants", "versions"))


def test_no_bonus_is_worked_out_from_an_outdated_key(corrected):
    roster = SimpleNamespace(
        cases=[SimpleNamespace(ours=row, status="finished") for row in corrected.dump()["participants"]]
    )
    with pytest.raises(SetupError, match="Run perceptlab rescore study first"):
        by_accuracy(corrected.store, roster, 90, "correct")
    corrected.run("rescore", "study")
    assert {amount for _, amount in by_accuracy(corrected.store, roster, 90, "correct")} == {60}


def test_an_interrupted_rescoring_leaves_no_mixed_report(corrected, monkeypatch):
    def stop(*_):
        raise OSError("stopped")

    with monkeypatch.context() as patch, pytest.raises(OSError):
        patch.setattr(rescoring, "_save", stop)
        rescoring.rescore(corrected.store, "study")
    assert odds_ratio(estimates_table(analyze_stored(corrected.store, "study"))) == pytest.approx(1, abs=0.01)
    assert sum(row["key_outdated"] == "true" for row in corrected.export()["trials"]) == 36


def test_an_unbuilt_key_reaches_runs_under_way_new_arrivals_and_can_be_undone(lab):
    rows = [{"image": f"{name}.png", "answer": "No"} for name in "ab"]
    lab.build(images(lab, rows, options=YES_NO))
    (midway := lab.arrive()).answer(YES)
    rescore(lab, images(lab, [{**row, "answer": "Yes"} for row in rows], options=YES_NO))
    midway.finish(YES)
    lab.arrive().finish(YES)
    assert [json.loads(row.result)["correct"] for row in lab.dump()["steps"]] == [True] * 4
    assert len(lab.dump()["versions"]) == 1
    assert "4 changed" in rescore(lab, images(lab, rows, options=YES_NO))
    lab.arrive().finish(YES)
    assert column(lab) == {"a.png": ["false"] * 3, "b.png": ["false"] * 3}


def test_only_the_same_picture_and_question_is_the_same_trial(lite):
    names = ("moved", "renamed", "resaved", "redrawn", "reworded", "removed", "optioned")
    lite.build(images(lite, [{"image": f"{n}.png", "answer": "No"} for n in names], options=YES_NO))
    lite.arrive().finish(YES)
    own = {"reworded": {"prompt": "Is it not?"}, "optioned": {"options": "Yes;No;Maybe"}}
    kept = ("added", "optioned", "reworded", "redrawn", "resaved", "other", "moved")
    block = images(
        lite, [{"image": f"{n}.png", "answer": "Yes", **own.get(n, {})} for n in kept], options=YES_NO
    )
    pictures, note = lite.folder / "pictures", PngImagePlugin.PngInfo()
    (pictures / "renamed.png").replace(pictures / "other.png")
    Image.new("RGB", (8, 8)).save(pictures / "redrawn.png")
    note.add_text("Date", "today")
    Image.open(pictures / "resaved.png").copy().save(pictures / "resaved.png", pnginfo=note)
    said = rescore(lite, block)
    assert "3 changed" in said and "4 answers could not be matched" in said and "row 4 (redrawn.png)" in said
    right = {name for name, values in column(lite).items() if values == ["true"]}
    assert right == {"moved.png", "renamed.png", "resaved.png"}
    lite.build(block)
    lite.run("rescore", "study")
    notes = str(analyze_stored(lite.store, "study", quick=True)[0].notes)
    assert "changed or dropped some trials of version 1" in notes and "row 5 (reworded.png)" in notes


def test_a_key_is_corrected_though_the_prompt_has_been_reworded(lite):
    lite.build(images(lite, miskeyed(), options=YES_NO, order="table"))
    take(lite, 6)
    lite.build(images(lite, crossed(), {"wording": {"prompt": "Is it so?"}}, options=YES_NO, order="table"))
    assert odds_ratio(estimates_table(analyze_stored(lite.store, "study"))) == pytest.approx(1, abs=0.01)
    said = lite.run("rescore", lite.folder / "study.toml")
    assert "36 changed" in said and "matched" not in said


@pytest.mark.parametrize(
    ("was", "now", "same"),
    [
        ("AABB ABAB", "AABB BABA", True),
        ("AABB ABAB", "BABB ABAA", True),
        ("AABB ABAB", "BBAA BABA", False),
        ("ABAB CCCC", "BABA CCCC", False),
        ("AABB ABAB", "ABAB AABB", False),
    ],
    ids=["one condition", "a few rows", "the opposite", "the opposite, with ties", "another question"],
)
def test_the_keys_tell_a_reworded_prompt_from_another_question(lite, was, now, same):
    def block(keys, prompt):
        rows = [
            {"image": f"{condition}{n}.png", "condition": condition, "answer": key}
            for condition, own in zip("xy", keys.split(), strict=True)
            for n, key in enumerate(own)
        ]
        return images(lite, rows, {"wording": {"prompt": prompt}}, options=list("ABC"), order="table")

    lite.build(block(was, "Which is larger?"))
    lite.arrive().finish()
    rescore(lite, block(now, "Which, now?"))
    assert "".join(row["answer"] for row in lite.export()["trials"]) == (now if same else was).replace(
        " ", ""
    )


def test_a_chart_is_the_same_if_its_parameters_and_data_are_or_if_it_draws_alike(lite):
    def block(answer, date, data):
        made = images(lite, [{"image": "a.png"}], options=YES_NO)
        spec = {"params": [{"name": "w", "value": 5}], "mark": {"type": "bar", "size": {"expr": "w"}}}
        spec["encoding"] = {"y": {"field": "y", "type": "quantitative"}}
        for name, text in {
            "s.svg": f'<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><!-- {date} -->'
            '<rect width="5" height="5"/></svg>',
            "fixed.vl.json": json.dumps({**spec, "data": {"values": [{"y": 1}]}}),
            "fed.vl.json": json.dumps({**spec, "data": {"url": "data.csv"}}),
            "data.csv": f"y\n{data}\n",
        }.items():
            (lite.folder / "pictures" / name).write_text(text)
        rows = ["s.svg,svg,", "fixed.vl.json,same,7", f"fixed.vl.json,wider,{8 + data}", "fed.vl.json,fed,7"]
        (lite.folder / "table.csv").write_text("image,id,param_w,answer\n" + f",{answer}\n".join([*rows, ""]))
        return made

    lite.build(block("No", "Monday", 1))
    lite.arrive().finish(YES)
    rescore(lite, block("Yes", "Tuesday", 2))
    assert column(lite, by="id") == {"svg": ["true"], "same": ["true"], "wider": ["false"], "fed": ["false"]}


def test_a_staircase_under_way_goes_on_by_the_corrected_key(lite):
    def block(answer):
        rows = levelled(conditions=["bar"], answer=answer)
        return images(lite, rows, options=YES_NO, method="staircase", staircase_trials=5)

    lite.build(block("No"))
    (person := lite.arrive()).answer(YES)
    rescore(lite, block("Yes"))
    person.finish(YES)
    assert column(lite, "positive", "method") == {"staircase": ["true"] * 5}
    assert float(lite.export()["trials"][-1]["level"]) < 30


@pytest.mark.parametrize("seed", range(3))
def test_any_shuffle_of_a_table_gives_each_answer_its_own_rows_key(lite, seed):
    """Rows of two conditions share their pictures, so those alone do not tell which row was answered."""
    rng = random.Random(seed)

    def table():
        rows = [{"image": f"{n}.png", "condition": c, "id": f"{c}{n}"} for n in range(5) for c in "xy"]
        return [{**row, "answer": rng.choice(YES_NO)} for row in rng.sample(rows, len(rows))]

    lite.build(images(lite, table(), options=YES_NO))
    lite.arrive().finish(YES)
    rescore(lite, images(lite, rows := table(), options=YES_NO))
    assert column(lite, by="id") == {row["id"]: [str(row["answer"] == "Yes").lower()] for row in rows}


def test_a_trial_that_the_latest_table_lacks_takes_its_last_key(lite):
    for rows in ({"a": "No", "b": "Yes"}, {"a": "Yes", "b": "Yes"}, {"b": "Yes"}):
        lite.build(
            images(lite, [{"image": f"{n}.png", "answer": k} for n, k in rows.items()], options=YES_NO)
        )
        lite.arrive().finish(YES)
    assert analyze_stored(lite.store, "study", quick=True)[0].trials["correct"].all()
    lite.run("rescore", "study")
    assert column(lite)["a.png"] == ["true", "true"]


NUMBER = {"response": "form", "questions": [{"name": "n", "text": "How many?", "type": "number"}]}
TEXT = {"response": "form", "questions": [{"name": "t", "text": "What?", "type": "text"}]}
SLIDER, POINT = {"response": "slider"}, {"response": "point"}
DRAW = {"response": "draw", "draw": {"step": 0.5}}
PAIR = {"image": "a.png;b.png"}
NEAR, FAR = [[0.4, 0.4], [0.6, 0.6]], [[0, 0], [0.1, 0.1]]
CASES = {
    "pictures": ({"shuffle_images": False}, {**PAIR, "answer": "2"}, {"answer": "1"}, {}, (0,)),
    "pick": ({"response": "pick", "grid": [1, 2]}, {"answer": "2"}, {"answer": "1"}, {}, ([1],)),
    "number": ({**NUMBER, "tolerance": 1}, {"answer": "9"}, {"answer": "5"}, {}, (None, [5])),
    "number's tolerance": ({**NUMBER, "tolerance": 1}, {"answer": "9"}, {}, {"tolerance": 4}, (None, [5])),
    "text": (TEXT, {"answer": "cat"}, {"answer": "dog;hound"}, {}, (None, ["Dog"])),
    "slider": ({**SLIDER, "tolerance": 2}, {"answer": "80"}, {"answer": "41"}, {}, (40,)),
    "a first tolerance": (SLIDER, {"answer": "45"}, {}, {"tolerance": 5}, (40,)),
    "a first key": ({"options": YES_NO}, {}, {"answer": "Yes"}, {}, (0,)),
    "point": ({**POINT, "tolerance": 0.1}, {"answer": "0.9 0.9"}, {"answer": "0.5 0.5"}, {}, ([[0.5, 0.5]],)),
    "a row's region": (
        POINT,
        {"answer": "peak", "regions": "peak: 0 0, 0.1 0.1"},
        {"regions": "peak: 0.4 0.4, 0.6 0.6"},
        {},
        ([[0.5, 0.5]],),
    ),
    "a block's region": (
        {**POINT, "point": {"regions": {"peak": FAR}}},
        {"answer": "peak"},
        {},
        {"point": {"regions": {"peak": NEAR}}},
        ([[0.5, 0.5]],),
    ),
    "draw": ({**DRAW, "tolerance": 0.1}, {"answer": "0 1; 1 1"}, {"answer": "0 0; 1 0"}, {}, ([0, 0, 0],)),
    "check": ({"options": YES_NO}, {"answer": "No", "attention_check": "1"}, {"answer": "Yes"}, {}, (0,)),
}


@pytest.mark.parametrize("case", CASES)
def test_every_response_takes_its_corrected_key(lite, case):
    settings, wrong, cells, changed, (value, *fields) = CASES[case]
    verdict = "attention_passed" if "attention_check" in wrong else "correct"
    others = [{"image": "main.png", "answer": "Yes"}] if "attention_check" in wrong else []
    row = {"image": "a.png", "id": "it", **wrong}
    lite.build(images(lite, [row, *others], **settings))
    lite.arrive().finish(value, fields=fields[0] if fields else [])
    assert [one.get(verdict) or "false" for one in lite.export()["trials"] if one["id"] == "it"] == ["false"]
    lite.build(images(lite, [*others, row | cells], **settings | changed))
    (report,) = analyze_stored(lite.store, "study", exclusions=False, quick=True)
    assert list(report.trials[verdict].dropna()) == [True]
    assert "1 changed" in lite.run("rescore", lite.folder / "study.toml")
    assert column(lite, verdict, "id")["it"] == ["true"]
    assert not lite.export()["participants"][0]["flags"]


def test_an_order_and_a_page_take_their_corrected_keys(lite):
    def blocks(order, sent):
        ordering = images(lite, [{"image": "a.png", "answer": order}], response="order", options=["x", "y"])
        (lite.folder / "pictures" / "p.html").write_text("<!doctype html><p>Pick</p>")
        (lite.folder / "pages.csv").write_text(f"image,answer\np.html,{sent}\n")
        settings = {"folder": "pictures", "table": "pages.csv", "response": "page", "fields": ["bar"]}
        return ordering, {**ordering, "settings": settings}

    lite.build(*blocks("x;y", "left"))
    person = lite.arrive()
    shown = person.steps[1]["response"]["items"]
    person.answer([shown.index("y"), shown.index("x")])
    person.answer(["right"])
    assert column(lite) == {"a.png": ["false"], "p.html": ["false"]}
    rescore(lite, *reversed(blocks("y;x", "right")))
    assert column(lite) == {"a.png": ["true"], "p.html": ["true"]}


def test_missed_trials_and_those_that_a_clock_passed_over_get_the_corrected_key(lite):
    def block(answer):
        rows = [{"image": f"{name}.png", "answer": answer} for name in "ab"]
        return images(lite, rows, {"time_limit_minutes": 1}, options=["Go"], time_limit_ms=500)

    lite.build(block("Go"))
    person = lite.arrive()
    person.answer()
    person.answer(None, timed_out=True)
    with lite.store.db.write() as connection:  # the clock ran out before the second trial
        connection.execute(participants.update().values(position=4, status="finished"))
    assert column(lite) == {"a.png": ["false"], "b.png": ["false"]}
    lite.build(block("wait"))
    assert list(analyze_stored(lite.store, "study", quick=True)[0].trials["correct"]) == [True, True]
    lite.run("rescore", "study")
    assert column(lite) == {"a.png": ["true"], "b.png": ["true"]}


def test_an_earlier_export_with_two_tolerances_is_not_pooled():
    rows = [
        {
            "participant": f"{version}{n}",
            "version": version,
            "image": "a",
            "answer": 5,
            "error": n,
            "correct": n <= most,
        }
        for version, most in ((1, 1), (2, 3))
        for n in range(6)
    ]
    found = perceptlab.analyze(pd.DataFrame(rows), experiment="images").set_index("term")["estimate"]
    assert found["n_trials"] == 6


def test_a_forms_expected_answer_is_corrected_question_by_question(lite):
    def form(expect, *more, text="Say yes"):
        check = {
            "name": "check",
            "text": text,
            "options": YES_NO,
            "expect": [expect],
            "attention_check": True,
        }
        return {"experiment": "form", "settings": {"questions": [*more, check]}}

    lite.build(form("No"))
    lite.arrive().finish(None, fields=[YES])
    assert "the question check in block 1" in rescore(lite, form("Yes", text="Say something"))
    assert "1 changed" in rescore(lite, form("Yes", {"name": "age", "text": "Age?", "type": "number"}))
    lite.arrive().finish(None, fields=[YES])
    assert column(lite, "attention_passed", "block") == {"1": ["true", "true"]}


def test_a_built_in_designs_tolerance_is_corrected(lite):
    def block(most):
        small = {"slopes": [0.8, -0.8], "sigmas": [0.05], "data_sets": 1, "checks": 1, "charts": ["scatter"]}
        return {"experiment": "regression-by-eye", "settings": {**small, "check_error": most}}

    lite.build(block(0.01))
    lite.arrive().finish(0.1)
    assert column(lite, "attention_passed", "check")["true"] == ["false"]
    rescore(lite, block(2))
    assert column(lite, "attention_passed", "check")["true"] == ["true"]


def test_a_key_that_a_built_in_design_plans_with_is_corrected(lite):
    def block(tolerance):
        return {"experiment": "common-angle", "settings": {"tolerance": tolerance}}

    lite.build(block(0))
    lite.simulate(2)
    keys = [[row["key"] for row in lite.export("--include-simulated")["trials"]]]
    assert "matched" not in rescore(lite, block(0.1))
    keys.append([row["key"] for row in lite.export("--include-simulated")["trials"]])
    lite.build(block(0.1), name="right")
    lite.simulate(2, name="right")
    right = [row["key"] for row in lite.export("--include-simulated", name="right")["trials"]]
    assert sorted(keys[0]) != sorted(keys[1]) == sorted(right)


OWN = """
from PIL import Image
import perceptlab as pl

class Settings(pl.Section):
    wave: int = 1
    shade: int = 0

class Own(pl.Experiment):
    settings: Settings
    wording: pl.BlockWording
    observer: pl.Section
    columns = (pl.Column("wave", "integer", "Wave."), pl.Column("correct", "boolean", "Right."))

    @classmethod
    def inputs(cls, settings):
        return ["key.txt"]

    def stimuli(self):
        return [pl.Stimulus("a", {"key": self.files["key.txt"].read_text()}, {"shade": self.settings.shade})]

    @classmethod
    def draw(cls, stimulus):
        return Image.new("L", (8, 8), stimulus.data["shade"])

    def plan(self, person):
        return [pl.Trial("Is it?", pl.Choice(["Yes", "No"]), ["a"], {"key": self.catalog["a"]["key"]})]

    def score(self, trial, answer):
        return {"wave": self.settings.wave, "correct": answer.value == trial.hidden["key"]}

    def observe(self, trial, who):
        return pl.Answer("Yes")
"""


def test_a_researchers_design_takes_a_key_from_its_file_but_no_label_and_no_other_picture(lite):
    def block(key, **settings):
        (lite.folder / "key.txt").write_text(key)
        return {"experiment": "own.py", "settings": settings}

    def scores():
        return [(row["wave"], row["correct"]) for row in lite.export()["trials"]]

    (lite.folder / "own.py").write_text(OWN)
    lite.build(block("No"))
    lite.arrive().finish(YES)
    waiting = lite.arrive()
    for other in ({"key": "No", "wave": 2}, {"key": "Yes", "shade": 9}):
        assert "1 answer could not be matched" in rescore(lite, block(**other))
        assert scores() == [("1", "false")]
    lite.build(block("Yes"))
    assert analyze_stored(lite.store, "study")[0].trials["correct"].all()
    assert "1 changed" in lite.run("rescore", lite.folder / "study.toml")
    waiting.finish(YES)
    assert [json.loads(row.result)["correct"] for row in lite.dump()["steps"]] == [True, True]


def test_a_mistyped_study_file_is_not_taken_for_the_name(lite):
    lite.build()
    assert "There is no study file study.toml" in lite.run("rescore", "study.toml", ok=False)
