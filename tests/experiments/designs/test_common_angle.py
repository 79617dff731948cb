import json
import subprocess
import sys
from collections import Counter
from itertools import permutations

import pandas as pd
import pytest

from experiments.core.errors import StudyError
from experiments.core.interface import Person
from experiments.core.trial import Page, Trial
from experiments.core.widget import Answer
from experiments.designs.common_angle import charts as charts
from experiments.designs.common_angle.experiment import CommonAngle
from experiments.designs.common_angle.settings import Observer, Settings, Wording
from experiments.designs.common_angle.tables import TITANIC
from experiments.responses.order.widget import Order
from experiments.study.study import single
from tests.support.needs import ROOT

WOMEN, MEN, CREW = "Females in 1st class", "Males who survived", "Crew who survived"
OWN = {
    "table_b": "pets.csv",
    "weight_b": "n",
    "columns_b": ["pet", "floor"],
    "statements_b": [
        {"text": "<b>Cats</b>?", "group": {"pet": "cat"}, "claim": "more", "other": {"floor": 2}}
    ],
    "orderings_b": [
        {"text": "Order.", "items": {"up": {"floor": 2}, "dogs": {"pet": "dog"}, "down": {"floor": 1}}}
    ],
}
PETS = "Pet;Floor;N\ncat;1;5\ncat;2;7\ndog;1;9\ndog;2;1\n;2;4\n"


def design(folder=ROOT, **settings):
    return single("common-angle", folder=folder, settings=settings).experiments[0]


def trials(experiment, cell=0, seed=0):
    return [item for item in experiment.plan(Person(cell, seed)) if isinstance(item, Trial)]


def answers(experiment, part, reading):
    return [one[reading] for one in experiment.catalog[f"{part}-hammock"]["answers"]]


@pytest.fixture(scope="module")
def default():
    return design()


def test_the_titanic_has_its_published_margins():
    table = pd.DataFrame(TITANIC).groupby(["Survived", "Class"]).Count.sum()
    assert table["Yes"].tolist() == [203, 118, 178, 212]
    assert table["No"].tolist() == [122, 167, 528, 673]


def test_the_titanics_key_comes_from_its_counts(default):
    expected = ["agree", "disagree", "agree", ["2nd", "3rd", "1st", "Crew"], [WOMEN, CREW, MEN]]
    assert answers(default, "A", "key") == expected


def test_the_drawn_geometry_predicts_the_papers_orderings(default):
    assert answers(default, "A", "illusion_answer")[3:] == [["Crew", "2nd", "3rd", "1st"], [CREW, WOMEN, MEN]]
    assert answers(default, "A", "reverse_answer")[3] == ["2nd", "1st", "3rd", "Crew"]


def test_the_predictions_change_with_the_aspect_ratio_and_the_key_does_not(default):
    tall = design(width=400, height=600)
    assert answers(tall, "A", "key") == answers(default, "A", "key")
    assert answers(tall, "A", "illusion_answer")[3] == ["2nd", "Crew", "3rd", "1st"]


@pytest.mark.parametrize("illusion", ["illusion_answer", "reverse_answer"])
def test_each_illusion_flips_a_statement_and_both_orderings_of_the_made_up_table(default, illusion):
    flipped = [
        a != b for a, b in zip(answers(default, "B", illusion), answers(default, "B", "key"), strict=True)
    ]
    assert any(flipped[:2]) and flipped[2:] == [False, True, True]


def test_a_hierarchy_splits_ribbons_without_changing_their_counts(default):
    split = design(hierarchy=True)
    assert answers(split, "A", "key") == answers(default, "A", "key")
    pictures = [
        charts.draw(charts.part_chart(one.settings, "A", {})[0], "hammock") for one in (split, default)
    ]
    assert pictures[0].size == (1800, 1160) and pictures[0].tobytes() != pictures[1].tobytes()


@pytest.mark.parametrize("size", [2, 3, 4])
def test_the_cells_have_every_order_and_are_balanced_as_they_fill(size):
    designs = ["common-angle", "hammock", "parallel-sets", "adjusted-common-angle"][:size]
    study = CommonAngle(Settings(designs=designs), Wording(), Observer(), 1)
    orders = [tuple(name.split(" then ")) for name in study.cells()]
    assert sorted(orders) == sorted(permutations(designs, 2))
    for start in range(0, len(orders), size):
        assert all(len(set(period)) == size for period in zip(*orders[start : start + size], strict=True))


def test_six_cells_show_each_pair_of_designs_in_both_orders(default):
    seen = set()
    for cell, name in enumerate(default.cells()):
        first, second = pair = name.split(" then ")
        plan = default.plan(Person(cell, 0))
        assert isinstance(plan[0], Page) and plan[0].images == plan[-1].images == [
            f"tutorial-{d}" for d in pair
        ]
        *asked, last = trials(default, cell)
        assert [t.images for t in asked] == [[f"A-{first}"]] * 5 + [[f"B-{second}"]] * 5
        assert [t.hidden["question"] for t in asked] == [p + n for p in "AB" for n in "11123"]
        chosen = last.response.decode({"value": None, "fields": [1, "Straight lines"]}, 900)
        assert default.score(last, chosen)["answer"] == second
        seen.add((first, second))
    assert len(seen) == 6


def test_the_browser_learns_neither_the_design_nor_the_key(default):
    shown = {json.dumps([i.public(lambda _: "image") for i in default.plan(Person(c, 5))]) for c in range(6)}
    assert len(shown) == 1
    assert not any(word in next(iter(shown)).lower() for word in ("hammock", "parallel", "angle", "illusion"))
    starts = Counter(tuple(trials(default, seed=seed)[4].response.values) for seed in range(300))
    assert len(starts) == 6 and min(starts.values()) > 30


def test_only_the_key_is_scored_right(default):
    for trial in trials(default)[:-1]:
        values = trial.response.values
        possible = list(map(list, permutations(values))) if isinstance(trial.response, Order) else values
        rows = [default.score(trial, Answer(value)) for value in possible]
        assert [row["answer"] for row in rows if row["correct"]] == [trial.hidden["key"]]
        assert set(rows[0]) <= {column.name for column in default.columns}


@pytest.mark.slow
def test_a_researchers_own_table_runs_from_build_to_report(lite):
    (lite.folder / "pets.csv").write_text(PETS)
    designs = ["adjusted-common-angle", "hammock"]
    assert lite.build({"experiment": "common-angle", "settings": {**OWN, "designs": designs}}).images == 6
    lite.simulate(4)
    rows = lite.export("--include-simulated")["trials"]
    assert {(r["question"], r["key"]) for r in rows if r["question"] > "B"} == {
        ("B1", "agree"),
        ("B2", "up;dogs;down"),
        ("preference", ""),
    }
    lite.run("analyze", "study", "--include-simulated", "--out", lite.folder / "report")
    report = (lite.folder / "report" / "report.html").read_text(encoding="utf-8")
    assert "Part B showed pets.csv" in report and "Left out 1 of 5 rows" in report
    pages = [item.text for item in design(lite.folder, **OWN).plan(Person(0, 0)) if isinstance(item, Page)]
    assert "Titanic" in pages[-1] and "genes" not in " ".join(pages)


def asking(**group):
    return {"statements_a": [{"text": "?", "group": group, "claim": "largest"}]}


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"designs": ["hammock", "hammock"]}, "twice"),
        ({"weight_a": "n"}, "weight_a is a column of table_a"),
        ({"statements_b": [], "orderings_b": []}, "part B needs a question"),
        ({"table_b": "pets.csv"}, "columns_b: The table has no column 'Chromosome'"),
        (
            asking(Class="Crow"),
            r"statements_a\[1\]: the column 'Class' has no level 'Crow'. Did you mean 'Crew'",
        ),
        (asking(Age="Child"), "the plot has no column 'Age'"),
        ({**asking(Class="1st", Sex="Male"), "columns_a": ["Class", "Age", "Sex"]}, "no ribbon joins"),
        (
            {"orderings_a": [{"text": "?", "items": {"a": {"Sex": "Male"}, "b": {"Sex": "Male"}}}]},
            "both count",
        ),
    ],
)
def test_a_question_that_cannot_be_asked_is_refused_with_its_cause(tmp_path, settings, cause):
    (tmp_path / "pets.csv").write_text(PETS)
    with pytest.raises(StudyError, match=cause):
        list(design(tmp_path, **settings).stimuli())


def test_serving_needs_no_drawing_library(default):
    script = (
        "import json, sys; from experiments.study.study import single;"
        "from experiments.study.flow import Flow;"
        "from experiments.study.rehearsal import run_one; study = single('common-angle');"
        "study.experiments[0].catalog = json.load(sys.stdin);"
        "assert len(run_one(Flow(study), 0, 1)[0]) == 11;"
        "assert not {'matplotlib', 'PIL', 'pandas', 'scipy'} & set(sys.modules)"
    )
    subprocess.run(
        [sys.executable, "-c", script], input=json.dumps(default.catalog), text=True, check=True, cwd=ROOT
    )
