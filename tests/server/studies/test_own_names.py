"""A study from the first release keeps working, though perceptlab has since come to use some of its names."""

from pathlib import Path

import pytest
from PIL import Image

import perceptlab as pl
from analysis.reading.yielding import DECISIVE
from experiments.core import hooks
from experiments.core.columns import YIELDING
from experiments.core.interface import Experiment
from server.export.reporting import analyze_stored
from server.storage.schema import participants, versions
from tests.support.lab import PROBE

pytestmark = pytest.mark.slow

FIRST_RELEASE = (
    "revision", "break_every", "title", "columns", "starter", "demo", "followed_by", "inputs",
    "starter_files", "catalog", "stimuli", "draw", "cells", "examples", "plan", "adaptive_length", "adapt",
    "score", "feedback", "observe", "codebook", "methods", "analyze",
)  # fmt: skip
LATER = sorted(name for name in vars(Experiment) if name[0] != "_" and name not in FIRST_RELEASE)
COLUMNS = sorted({*(column.name for column in YIELDING), *DECISIVE, "page_failed", "clicks", "sample"})
MEMBERS = {
    "attribute": "    {name} = 0\n",
    "property": "    @property\n    def {name}(self):\n        raise RuntimeError\n",
    "helper": "    def {name}(self, rows, column):\n        raise RuntimeError\n",
    "lookalike": "    def {name}({parameters}):\n        return True\n",
}
PARAMETERS = {"missed": "self, trial", "cell_levels": "self, factor", "fetched_ahead": "self, person"}


def own(lite, members=""):
    source = Path(PROBE).read_text("utf-8")
    (lite.folder / "own.py").write_text(source.replace("    def stimuli(", members + "\n    def stimuli(", 1))
    return {"experiment": "own.py", "settings": {"trials": 2}}


def test_every_later_member_is_called_with_care():
    assert sorted([*hooks.METHODS, "finishers_only", "has_trials", "study_factors"]) == LATER


@pytest.mark.parametrize("kind", MEMBERS)
def test_a_class_may_have_members_of_its_own_by_the_later_names(lite, kind):
    members = [MEMBERS[kind].format(name=name, parameters=PARAMETERS.get(name, "self")) for name in LATER]
    built = lite.build(own(lite, "".join(members)) | {"time_limit_ms": 5000})
    assert any("does not call Probe.missed" in line for line in built.warnings) == (kind == "helper")
    person = lite.arrive()
    person.answer(None, rt_ms=5000, timed_out=True)
    assert person.finish().reply["ending"] == "finished"
    tables = lite.export()
    assert "errors" not in tables
    assert [(row["timed_out"], row["correct"]) for row in tables["trials"]] == [
        ("true", "false"),
        ("false", "true"),
    ]
    (report,) = analyze_stored(lite.store, "study")
    assert len(report.trials) == 2
    with lite.store.db.read() as connection:
        (experiment,) = lite.store.versions.get(connection, 1).study.experiments
    assert "study_factors" not in vars(experiment)


def images(lite, columns, cell, **settings):
    (lite.folder / "pictures").mkdir(exist_ok=True)
    for number in range(2):
        Image.new("RGB", (200, 100), (number * 99, 0, 0)).save(lite.folder / "pictures" / f"{number}.png")
    rows = [["image", "answer", *columns], *([f"{n}.png", "A", *[cell] * len(columns)] for n in range(2))]
    (lite.folder / "trials.csv").write_text("\n".join(map(",".join, rows)))
    settings |= {"folder": "pictures", "table": "trials.csv", "options": ["A", "B"]}
    return {"experiment": "images", "settings": settings, "wording": {"prompt": "Which?"}}


@pytest.mark.parametrize("cell", ["yes", "some words"])
def test_a_study_keeps_its_own_columns_by_the_later_names(lite, cell):
    lite.build(images(lite, COLUMNS, cell))
    _, leaver = lite.arrive().finish(), lite.arrive().finish()
    with lite.store.db.write() as connection:
        theirs = participants.update().where(participants.c.pseudonym == leaver.pseudonym)
        connection.execute(theirs.values(withdrawn="page"))
    rows = lite.export("--include-withdrawn")["trials"]
    names = list(rows[0])
    assert names[: names.index("version")][-len(COLUMNS) :] == COLUMNS
    assert {row[name] for row in rows for name in COLUMNS} == {cell}
    assert [row["perceptlab_consent_withdrawn"] for row in rows] == ["false", "false", "true", "true"]
    assert {(row["perceptlab_timed_out"], row["perceptlab_design_error"]) for row in rows} == {("false", "")}
    (report,) = analyze_stored(lite.store, "study")
    assert (len(report.trials), report.people) == (2, 1)
    file = lite.folder / "study.toml"
    estimates = pl.analyze(pl.simulate(file, 3), study=file)
    assert estimates.set_index("term").estimate["n_trials"] == 6


def test_a_live_table_may_have_a_frame_ms_that_means_something_else(lite):
    block = images(lite, ["frame_ms", "time_limit_ms"], "set 3")
    assert "timing_columns = false" in lite.run("build", lite.write(block), ok=False)
    lite.build(block | {"settings": block["settings"] | {"timing_columns": False}})
    lite.arrive()
    # The first release stored this version from a file without that key.
    source = lite.write(block).read_text()
    with lite.store.db.write() as connection:
        connection.execute(versions.update().values(source=source))
    assert "version 1" in lite.run("build", lite.folder / "study.toml")
    lite.arrive().finish()
    assert {row["frame_ms"] for row in lite.export()["trials"]} == {"set 3"}
