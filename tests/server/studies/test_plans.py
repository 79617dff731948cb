"""An analysis plan in a stored study."""

import json

import pandas as pd
import pytest

from server.dashboard import jobs, summaries
from server.studies import lookup
from tests.support.lab import probe
from tests.support.pictures.planned_study import write_planned


def stamp(lab):
    with lab.store.db.read() as connection:
        return summaries._stamp(connection, lookup.require(connection, "study"), "simulated").partition(";")[
            0
        ]


@pytest.mark.slow
def test_a_new_plan_makes_no_version_and_is_the_one_that_is_used(lite):
    file = write_planned(lite.folder, {"name": "first", "column": "sure", "scale": "number"})
    assert "Primary outcome 'first': sure (number), from block 2, by framing and chart." in lite.run(
        "check", file
    )
    lite.run("build", file)
    lite.simulate(8)
    lite.arrive()
    before = stamp(lite)
    said = lite.run("build", write_planned(lite.folder, {"name": "second", "column": "age"}))
    assert 'analysis.outcomes[1].name: "first" -> "second"' in said and "version 1," in said
    assert len(lite.dump()["versions"]) == 1 and stamp(lite) != before
    lite.export()
    assert 'name = "second"' in next((lite.folder / "export-0").rglob("study.toml")).read_text("utf-8")
    (result,) = json.loads(jobs.summary(lite.store, "study", "simulated"))["results"]
    assert (result["title"], result["part"], result["people"]) == (
        "Planned analysis",
        "Primary outcome: second",
        8,
    )
    said = lite.run("analyze", "study", "--include-simulated", "--out", lite.folder / "out")
    assert said.startswith("[simulated] These findings follow the analysis plan.") and "not planned" in said
    models = set(pd.read_csv(lite.folder / "out" / "estimates.csv")["model"])
    assert {"second", "block2/accuracy"} <= models and "first" not in models


def test_a_plan_file_takes_the_place_of_a_stored_studys_plan(lite):
    lite.build(probe(trials=3), analysis={"outcomes": [{"name": "stored", "column": "rt_ms"}]})
    lite.simulate(4)
    (plan := lite.folder / "plan.toml").write_text('[[analysis.outcomes]]\nname = "rt_ms"')
    lite.run("analyze", "study", "--plan", plan, "--include-simulated", "--out", lite.folder / "out")
    models = set(pd.read_csv(lite.folder / "out" / "estimates.csv")["model"])
    assert "rt_ms" in models and "stored" not in models


def test_a_build_refuses_a_plan_whose_column_is_not_recorded(lite):
    file = write_planned(lite.folder, {"name": "shure"})
    assert "Did you mean 'sure'?" in lite.run("build", file, ok=False)
    assert lite.dump()["studies"] == []
