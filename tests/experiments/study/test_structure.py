"""Shared factors, shuffled blocks, samples of rows, branches, ready blocks and the download."""

import json
import re
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from experiments.core.errors import StudyError
from experiments.core.interface import seeded
from experiments.study.analyzing import analyze_study
from experiments.study.flow import Flow
from experiments.study.rehearsal import rehearse
from experiments.trials.sampling import dealt, period
from server.dashboard.overview import Cohort
from server.studies import lookup
from server.studies.checking import check_design, load_study
from stimuli.colour_plates import GAPS, plate
from tests.support.pictures.dichromacy import read_plate
from tests.support.researcher import Researcher


def pictures(lab, table, header="condition", **settings):
    """An images block with a row for each line of `table`, and an item for each row unless it names one."""
    (folder := lab.folder / "plots").mkdir(exist_ok=True)
    Image.new("RGB", (8, 8)).save(folder / "a.png")
    name = f"table{len(list(lab.folder.glob('*.csv')))}.csv"
    rows = [f"a.png,{line},{number}" for number, line in enumerate(table)]
    (lab.folder / name).write_text("\n".join([f"image,{header},row", *rows]))
    settings = {"folder": "plots", "table": name, "options": ["A", "B"], **settings}
    return {"experiment": "images", "settings": settings, "wording": {"prompt": "Which?"}}


def form(*questions, **keys):
    asked = [{"text": "?", "options": ["Yes", "No"], **question} for question in questions]
    return {"experiment": "form", "settings": {"questions": asked}, **keys}


def text(words, **keys):
    return {"experiment": "text", "settings": {"text": words}, **keys}


def checked(lab, *blocks, **keys):
    study = load_study(lab.write(*blocks, **keys)).study
    check_design(study)
    return study


def test_a_shared_factor_has_one_level_in_every_block(lite):
    first = pictures(lite, ["a", "b", "c"] * 2)
    mixed = [f"{size},{level}" for level in "cab" for size in ("big", "small")]
    second = pictures(lite, mixed, "size,Condition", factors=["size", "Condition"], order="blocked")
    story = text("Only for b", show_if={"question": "condition", "equals": "b"})
    study = checked(lite, story, first, second, between=["condition"])
    rows = rehearse(study, 6).assign(level=lambda table: table["condition"].str[-1])
    assert study.cell_count == 6 and set(rows.groupby("participant")["level"].nunique()) == {1}
    opening = rows[rows["block"] == 3].groupby("participant").first()
    assert opening["condition"].nunique() == 6
    told = [Flow(study).start(cell, 0)[0].block == 0 for cell in range(6)]
    assert told == list(opening["level"] == "b")


def test_blocks_that_each_have_their_own_between_stay_crossed(lite):
    blocks = [pictures(lite, "ab", between=["condition"]) for _ in range(2)]
    study = checked(lite, *blocks)
    assert [study.cell_name(cell) for cell in range(4)] == ["a / a", "b / b", "a / b", "b / a"]
    shared = checked(lite, *blocks, between=["condition"])
    assert [shared.cell_name(cell) for cell in range(shared.cell_count)] == ["a", "b"]


@pytest.mark.parametrize("count", [2, 3, 4])
def test_shuffled_blocks_balance_place_and_sequence(lite, count):
    blocks = [form({"name": f"q{n}"}, shuffle="tasks") for n in range(count)]
    study = checked(lite, blocks[0], form({"name": "fixed"}), *blocks[1:])
    runs = [Flow(study).start(cell, 0) for cell in range(study.cell_count)]
    assert all(
        run[1].block == 1 and [s.progress for s in run] == sorted(s.progress for s in run) for run in runs
    )
    orders = [[step.block for step in run if step.block != 1] for run in runs]
    places = Counter(pair for order in orders for pair in enumerate(order))
    follows = Counter(pair for order in orders for pair in pairwise(order))
    assert (len(places), len(follows)) == (count**2, count * (count - 1))
    assert len(set(places.values())) == len(set(follows.values())) == 1


@given(st.integers(1, 4), st.integers(1, 12), st.data())
def test_dealing_is_even_at_every_moment(conditions, pool, data):
    size = data.draw(st.integers(conditions, conditions * pool))
    seen = np.zeros((conditions, pool), int)
    for number in range(period(size, [pool] * conditions)):
        rows = [[draw % pool for draw in dealt(number, size, conditions, c)] for c in range(conditions)]
        assert sum(len(set(own)) for own in rows) == size and np.ptp(list(map(len, rows))) <= 1
        for condition, own in enumerate(rows):
            seen[condition, own] += 1
        assert np.ptp(seen) <= 1
    assert np.ptp(seen) == 0


@pytest.mark.parametrize(
    "settings", [{}, {"order": "blocked"}, {"between": ["condition"]}, {"once_per_item": True}]
)
def test_a_sample_shows_every_row_equally_often(lite, settings):
    table = [f"{condition},{item}" for condition in "ab" for item in range(10)]
    study = checked(lite, pictures(lite, table, "condition,item", sample=4, **settings))
    rows = rehearse(study, study.cell_count)
    assert set(rows.groupby("participant")["row"].nunique()) == {4}
    assert set(rows.groupby(["participant", "condition"]).size()) == {4 if "between" in settings else 2}
    assert rows["row"].nunique() == 20 and rows["row"].value_counts().nunique() == 1
    assert not (settings.get("once_per_item") and rows.duplicated(["participant", "item"]).any())
    assert rows["cell"].nunique() == study.cell_count


def test_check_warns_of_a_sample_or_a_factor_that_will_not_do_as_expected(lite):
    blocks = (
        pictures(lite, "aaab", sample=2),
        pictures(lite, ["a,x", "a,y"], "condition,size", factors=["size"]),
    )
    said = lite.run("check", lite.write(*blocks, pictures(lite, "xy", "size"), between=["size"]))
    assert "different numbers of rows" in said and "table2.csv has a column 'size'" in said


YES = {"question": "glasses", "equals": "Yes"}
BRANCHED = (
    text("Welcome"),
    form({"name": "glasses"}),
    text("Put them on", show_if=YES),
    form({"name": "strength", "text": "How strong?", "show_if": YES, "expect": ["Yes"]}, {"name": "tired"}),
    form({"name": "lenses", "show_if": {"question": "glasses", "not_equals": "Yes"}}),
)


def test_the_server_decides_a_branch_and_sends_nothing_of_the_other(lab):
    lab.build(*BRANCHED)
    wearer, other = lab.arrive(), lab.arrive()
    for person, answer in ((wearer, 0), (other, 1)):
        assert len(person.steps) == 2
        person.answer()
        person.answer(None, fields=[answer])
    assert not re.search("Put them on|How strong|glasses", json.dumps(other.steps))
    before = lab.dump()
    assert other.post(other.event("answer", 3, fields=[0, 0], rt_ms=5)).status_code == 400
    assert lab.dump() == before
    other.new_page()
    other.send(other.event("load"))
    other.answer(None, fields=[None, 0])
    assert other.answer(None, fields=[1])["ending"] == "finished"
    assert "Put them on" in wearer.steps[3]["html"]
    wearer.answer()
    assert wearer.answer(None, fields=[0, 1])["ending"] == "finished"
    rows = [(r["block"], r["strength"], r["correct"].lower(), r["lenses"]) for r in lab.export()["trials"]]
    assert sorted(rows)[2:] == [("4", "", "", ""), ("4", "Yes", "true", ""), ("5", "", "", "No")]
    with lab.store.db.read() as connection:
        study = lookup.require(connection, "study")
        stages = dict(Cohort(lab.store, connection, study, "real").funnel())
    assert [stages[f"Began block {name}"] for name in ("3, text", "4, form", "5, form")] == [1, 2, 1]


def test_simulated_participants_follow_the_branches(lite):
    people = rehearse(checked(lite, *BRANCHED), 20).groupby("participant").first()
    assert set(people["glasses"]) == {"Yes", "No"}
    assert people["strength"].notna().equals(people["glasses"] == "Yes")
    assert people["lenses"].notna().equals(people["glasses"] == "No")


def test_an_id_typed_beside_other_is_masked_and_then_erased(lite):
    secret = "5f8d3a1b2c4e6f7a8b9c0d1e"
    lite.build(form({"name": "job", "other": "Else"}))
    lite.arrive().answer(None, fields=[{"value": 2, "other": f"I am {secret}"}])
    tables = lite.export()
    assert tables["trials"][0]["job_other"] == "I am [id]" and secret not in str(tables)
    lite.run("drop-identifiers", "study", "--yes")
    assert secret not in str(lite.dump())


@pytest.mark.slow
def test_a_slider_rating_is_replayed_and_analysed_as_a_number(lite):
    rating = {"name": "trust", "text": "", "type": "slider", "max": 10, "start": "random"}
    block = pictures(lite, "ab" * 3, response="form", questions=[rating], options=[], sample=4)
    lite.build(block | {"wording": {"prompt": "Trust?", "instructions": ""}})
    person = lite.arrive()
    person.send(
        person.event("show", 1), *(person.event("field", 1, index=0, value=v, start=1) for v in (2.5, 99))
    )
    person.answer(None, fields=[{"value": 7.3, "start": 1}])
    page = Researcher(lite).enter().read(f"studies/study/participants/{person.pseudonym}")
    assert "started at 1: slider to 2.5" in page and "An unreadable field event" in page
    (row,) = lite.export()["trials"]
    assert [float(row[name]) for name in ("trust", "value", "trust_start")] == [7.3, 7.3, 1]
    study = checked(
        lite, block | {"observer": {"shift": 2}, "shuffle": "x"}, form({"name": "q"}, shuffle="x")
    )
    report = analyze_study(study, rehearse(study, 24))[0]
    assert report.get("rating", "difference:b").estimate == pytest.approx(10 * 2 / 6, abs=1.5)
    assert all(
        words in " ".join(report.methods) for words in ("A sample of 4", "0 to 10", "Blocks 1, 2 changed")
    )


ASKS = form({"name": "glasses"})
MISTAKES = {
    "between: no block has a factor 'size'": lambda lab: ([pictures(lab, "ab")], ["size"]),
    "between: no block has a factor 'condition'": lambda lab: ([pictures(lab, "ab", "kind")], ["condition"]),
    r"levels a, b in blocks\[1\], and a, c in": lambda lab: (
        [pictures(lab, t) for t in ("ab", "ac")],
        ["condition"],
    ),
    "Set sample from 2 to 4": lambda lab: ([pictures(lab, "aabbb", sample=5)], []),
    r"blocks\[1\].shuffle: no other block": lambda _: (
        [ASKS | {"shuffle": "x"}, ASKS | {"shuffle": "y"}],
        [],
    ),
    "none of them asks anything": lambda _: ([text("Hello")], []),
    r"blocks\[1\]: it shows nothing": lambda _: ([text(""), ASKS], []),
    r"blocks\[1\].time_limit_minutes": lambda _: ([text("Hello", time_limit_minutes=1), ASKS], []),
    r"blocks\[1\].show_if: 'glasses' is not always": lambda _: ([text("Hi", show_if=YES), ASKS], []),
    "out of any shared shuffle": lambda _: (
        [ASKS | {"shuffle": "x"}, text("Hi", show_if=YES, shuffle="x")],
        [],
    ),
    "Did you mean 'glasses'": lambda _: ([ASKS, text("Hi", show_if={"question": "glases"})], []),
    "no answer 'yes'. Did you mean 'Yes'": lambda _: (
        [ASKS, text("Hi", show_if=YES | {"equals": "yes"})],
        [],
    ),
    "is not a number": lambda _: ([ASKS, text("Hi", show_if=YES | {"at_least": 1})], []),
    r"questions\[1\].show_if": lambda _: ([form({"name": "a", "show_if": YES}, {"name": "glasses"})], []),
    "many answers": lambda lab: ([pictures(lab, "ab"), text("Hi", show_if={"question": "response"})], []),
    "omit: there is no question 'sex'": lambda _: (
        [{"experiment": "demographics", "settings": {"omit": ["sex"]}}],
        [],
    ),
}


@pytest.mark.parametrize("said", MISTAKES)
@pytest.mark.slow
def test_a_mistake_names_its_key_and_mend(lite, said):
    blocks, between = MISTAKES[said](lite)
    with pytest.raises(StudyError, match=said):
        checked(lite, *blocks, between=between)


@pytest.mark.slow
def test_the_ready_blocks_are_simulated_exported_and_reported(lite):
    screen = {
        "experiment": "colour-vision",
        "settings": {"plates": 4},
        "observer": {"deficient": 0.5, "lapse": 0},
    }
    screen["require"] = {"column": "plate_correct", "at_least": 0.85}
    blocks = text("Hello"), screen, {"experiment": "demographics", "settings": {"omit": ["education"]}}
    lite.build(*blocks)
    lite.simulate(8)
    rows = lite.export("--include-simulated")["trials"]
    assert {"age", "gender_other", "plate_correct"} <= set(rows[0]) and not {"education", "correct"} & set(
        rows[0]
    )
    study = checked(lite, *blocks)
    trials = rehearse(study, 60)
    passed = trials.loc[trials["experiment"] == "demographics", "participant"].nunique()
    reports = analyze_study(study, trials.query("experiment == 'colour-vision'"))
    assert 18 < passed < 45 and f"{passed} of 60 participants saw every" in str(reports[0].parts)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "blind"), [("protan", "protanopia"), ("deutan", "deuteranopia")])
def test_a_plate_is_plain_to_a_typical_eye_and_lost_to_a_dichromat(kind, blind):
    plates = [(gap, plate(kind, gap, seeded(kind, gap, copy))) for gap in GAPS for copy in range(5)]
    typical, lacking = (
        [(gap, *read_plate(image, eye)) for gap, image in plates] for eye in ("typical", blind)
    )
    assert all(chosen == gap and contrast > 20 for gap, chosen, contrast in typical)
    assert sum(chosen == gap for gap, chosen, _ in lacking) <= 10
    assert read_plate(plate("control", "left", seeded(kind)), blind)[0] == "left"


@pytest.mark.slow
def test_check_estimates_the_download_and_warns_when_it_is_heavy(lite, monkeypatch):
    (folder := lite.folder / "noise").mkdir()
    for number in range(24):
        side = 700 if number == 5 else 150 + 10 * number
        Image.fromarray(seeded(number).integers(256, size=(side, side, 3), dtype="u1")).save(
            folder / f"{number}.bmp"
        )
    (lite.folder / "noise.csv").write_text("\n".join(["image", *(f"{n}.bmp" for n in range(24))]))
    block = pictures(lite, "a")
    block["settings"] |= {"folder": "noise", "table": "noise.csv", "repeats": 2}
    said = lite.run("check", lite.write(block))
    lite.build(block)
    real = sum(file.stat().st_size for file in lite.store.home.rglob("*.png")) / 1e6
    # Only a few pictures are drawn, so the one large one may be missed.
    assert float(re.search(r"about ([\d.]+) MB", said)[1]) == pytest.approx(real, rel=0.3)
    assert "Warning" not in said
    monkeypatch.setattr("server.studies.messages.HEAVY_MB", 5)
    assert re.search(r"Warning: 5 MB is a heavy download.*blocks\[1\]", lite.run("check", lite.write(block)))
