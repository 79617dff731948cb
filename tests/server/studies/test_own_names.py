"""Names that perceptlab uses are refused in a new study, and a stored study that has them still works."""

import json
import zipfile
from contextlib import closing
from pathlib import Path

import pytest
from PIL import Image

import perceptlab as pl
from analysis.errors import DataError
from experiments.core.columns import LAST
from server.export.reporting import analyze_stored
from server.storage.schema import participants
from tests.support import lab as support
from tests.support.lab import PROBE, Lab
from tests.support.needs import ROOT

pytestmark = pytest.mark.slow

COLUMNS = sorted(column.name for column in LAST)
CLASHES = {
    "    missed = 0": "Probe.missed clashes with Experiment.missed, which must be a method",
    "    def missed(self, rows, column): ...": "can be called as missed(self, trial)",
    "    @property\n    def own_pages(self): raise RuntimeError": "Probe.own_pages clashes",
    "    def has_trials(self): ...": "must be True or False",
    "    def title(self): ...": "must be a value, and not a method",
    "    study_factors = ('size',)": "Probe.study_factors clashes",
    "    def missed(self, t): return True": "Probe.missed must return a dict, or None, not True",
    "    def size_groups(self): return 3": "Probe.size_groups must return a list",
    "    def check_warnings(self): return 'Mind!'": "Probe.check_warnings must return a list",
    "    def own_pages(self): return {'a': 1}": "Probe.own_pages must return a dict of OwnPage",
}


def own(lite, members=""):
    source = Path(PROBE).read_text("utf-8")
    (lite.folder / "own.py").write_text(source.replace("    def stimuli(", members + "\n    def stimuli(", 1))
    return {"experiment": "own.py", "settings": {"trials": 2}}


@pytest.mark.parametrize("member", CLASHES)
def test_a_member_that_clashes_is_refused_by_name(lite, member):
    said = lite.run("check", lite.write(own(lite, member) | {"time_limit_ms": 5000}), ok=False)
    assert CLASHES[member] in said and "rename it" in said


def test_missed_is_called_whatever_its_parameter_is_called(lite):
    lite.build(own(lite, "    def missed(self, t): return {'response': 'none'}") | {"time_limit_ms": 5000})
    lite.arrive().answer(None, rt_ms=5000, timed_out=True)
    assert [row["response"] for row in lite.export()["trials"]] == ["none"]


@pytest.mark.parametrize("name", ["status", "Timed Out", "presses", "design_error", "trial"])
def test_a_reserved_column_is_refused(lite, name):
    block = own(lite, f"    columns += (pl.Column({name!r}, 'string', ''),)")
    for command in ("check", "build"):
        assert f"'{name}' is used by perceptlab itself" in lite.run(command, lite.write(block), ok=False)


def test_a_question_with_a_reserved_name_is_refused(lite):
    question = {"name": "timed_out", "text": "Did it?", "options": ["Sort of", "No"]}
    file = lite.write({"experiment": "form", "settings": {"questions": [question]}})
    assert "'timed_out' is used by perceptlab itself" in lite.run("check", file, ok=False)


def test_a_reserved_key_that_score_does_not_declare_is_kept_apart(lite):
    block, file = own(lite), lite.folder / "own.py"
    file.write_text(file.read_text().replace("{**trial.hidden,", '{**trial.hidden, "status": "theirs",'))
    lite.build(block)
    lite.arrive().finish()
    assert {(row["status"], row["table_status"]) for row in lite.export()["trials"]} == {
        ("finished", "theirs")
    }


def images(lite, columns, cell, **settings):
    (lite.folder / "pictures").mkdir(exist_ok=True)
    for number in range(2):
        Image.new("RGB", (200, 100), (number * 99, 0, 0)).save(lite.folder / "pictures" / f"{number}.png")
    rows = [["image", "answer", *columns], *([f"{n}.png", "A", *[cell] * len(columns)] for n in range(2))]
    (lite.folder / "trials.csv").write_text("\n".join(map(",".join, rows)))
    settings |= {"folder": "pictures", "table": "trials.csv", "options": ["A", "B"]}
    return {"experiment": "images", "settings": settings, "wording": {"prompt": "Which?"}}


@pytest.mark.parametrize("cell", ["yes", "some words"])
def test_a_tables_columns_with_reserved_names_gain_a_prefix(lite, cell):
    lite.build(images(lite, COLUMNS, cell))
    _, leaver = lite.arrive().finish(), lite.arrive().finish()
    with lite.store.db.write() as connection:
        theirs = participants.update().where(participants.c.pseudonym == leaver.pseudonym)
        connection.execute(theirs.values(withdrawn="page"))
    rows = lite.export("--include-withdrawn")["trials"]
    assert {row[f"table_{name}"] for row in rows for name in COLUMNS} == {cell}
    assert [row["consent_withdrawn"] for row in rows] == ["false", "false", "true", "true"]
    assert {(row["timed_out"], row["design_error"]) for row in rows} == {("false", "")}
    (report,) = analyze_stored(lite.store, "study")
    assert (len(report.trials), report.people) == (2, 1)
    file = lite.folder / "study.toml"
    estimates = pl.analyze(pl.simulate(file, 3), study=file)
    assert estimates.set_index("term").estimate["n_trials"] == 6
    with pytest.raises(DataError, match="the study's own is called 'table_status'"):
        analyze_stored(lite.store, "study", factors=["status"])


@pytest.mark.parametrize("schema", ["0003", "0007"])
def test_a_stored_study_with_such_names_opens_whole_and_its_run_finishes(tmp_path, schema):
    with zipfile.ZipFile(ROOT / "tests" / "fixtures" / f"own-names-{schema}.zip") as archive:
        archive.extractall(tmp_path)
    expected, file = json.loads((tmp_path / "expected.json").read_text()), tmp_path / "study.toml"
    with closing(Lab(tmp_path)) as lab:
        assert "choose 'table_status'" in lab.run("check", file, ok=False)
        assert "version 1, 2 images (0 drawn)" in lab.run("build", file)
        person = support.Person(lab.client)
        person.token = expected["token"]
        person.send(person.event("load"))
        person.answer(None, fields=[0])
        assert person.finish().reply["ending"] == "finished"

        tables, earlier = lab.export(), expected["exports"]
        assert "errors" not in tables and tables["stimuli"] == earlier["stimuli"]
        assert [row["table_presses"] for row in tables["trials"][-5:]] == ["", "", "0", "1", "2"]
        for name in ("status", "consent_withdrawn", "timed_out", "presses"):
            now = [row[f"table_{name}"] for row in tables["trials"]]
            assert now[:-5] == [row[name] for row in earlier["trials"]]
        assert {(row["status"], row["timed_out"]) for row in tables["trials"]} == {("finished", "false")}

        pictures, theirs, form = analyze_stored(lab.store, "study")
        assert (pictures.people, form.people) == (3, 3)
        assert "'timed_out' is now called 'table_timed_out'" in " ".join(theirs.notes)
        lab.run("analyze", "study", "--out", tmp_path / "report")
        page = (tmp_path / "report" / "report.html").read_text("utf-8")
        assert ">active<" in page.partition("Are you in work? (3 answers)")[2]
