"""The slips of a first day: each gets a message that names the mend."""

import warnings

import pandas as pd
import pytest

import perceptlab as pl
from analysis.reading.spelling import nearest, spelt_twice
from experiments.trials.table.stimuli import Folder
from tests.support.pictures.own_images import YES_NO, crossed, study_of


@pytest.fixture
def folder(lite, monkeypatch):
    diets = ["control"] * 8 + ["treated"] * 8 + ["contrl"]
    pd.DataFrame({"Diet": diets, "Weight (kg)": range(17)}).to_csv(lite.folder / "diets.csv", index=False)
    monkeypatch.chdir(lite.folder)
    return lite.folder


def draw(lite, *flags, **options):
    return lite.run(
        "lineup",
        "diets.csv",
        "--x",
        "diet",
        "--y",
        "weight (kg)",
        "--null",
        "permute",
        "--panels",
        4,
        *flags,
        **options,
    )


@pytest.mark.parametrize(
    ("name", "known", "meant"),
    [
        ("wieght", ["Diet", "Weight (kg)"], "Weight (kg)"),
        ("sine", ["lineup", "sine-adjustment"], "sine-adjustment"),
        ("scor", ["score_before", "score"], "score"),
        ("height", ["site", "dose"], None),
        ("height", [], None),
    ],
)
def test_the_nearest_name_may_match_in_one_word(name, known, meant):
    assert nearest(name, known) == meant


@pytest.mark.parametrize(
    ("rows", "pairs"),
    [
        ({"control": 30, "contorl": 1, "treated": 30, "treatd": 2}, 2),
        ({"dose 1": 30, "dose 2": 1}, 0),
        ({"female": 30, "male": 2}, 0),
        ({"group A": 30, "group B": 25}, 0),
    ],
)
def test_a_level_is_suspected_if_it_is_rare_and_a_letter_off(rows, pairs):
    assert len(spelt_twice("group", rows)) == pairs


@pytest.mark.slow
def test_a_typo_in_a_lineups_groups_is_pointed_out_by_the_command_and_the_study(lite, folder, caplog):
    said = "Column 'Diet' has both 'control' and 'contrl' (8 and 1 of its rows)"
    assert said in draw(lite, "--out", "a.png")
    (folder / "diets.toml").write_text(
        '[[blocks]]\nexperiment = "lineup"\n'
        'settings = {table = "diets.csv", x = "diet", y = "weight (kg)", null = "permute"}'
    )
    lite.run("check", "diets.toml")
    assert caplog.text.count(said) == 1


def test_a_condition_spelt_twice_is_pointed_out(tmp_path, caplog):
    rows = crossed()
    study_of(tmp_path, rows, options=YES_NO).experiments[0].stimuli()
    assert not caplog.text
    rows[1]["condition"] = "piee"
    study_of(tmp_path, rows, options=YES_NO).experiments[0].stimuli()
    assert "table.csv: Column 'condition' has both 'pie' and 'piee' (5 and 1" in caplog.text


def test_a_picture_is_found_whatever_kind_of_space_its_name_has(tmp_path):
    (tmp_path / "9.41\u202fAM.png").touch()
    assert Folder(tmp_path, "plots").find("9.41 AM.png") == "9.41\u202fAM.png"


def test_reveal_without_a_seed_says_that_it_is_not_the_earlier_answer(lite, folder):
    assert "This is a new lineup" in draw(lite, "--reveal", "--out", "a.png")
    assert "new lineup" not in draw(lite, "--reveal", "--seed", 0, "--out", "a.png")


@pytest.mark.parametrize("out", ["diets.csv/a.png", "diets.csv/plots/a.png"])
def test_a_file_in_the_place_of_a_folder_is_named_and_kept(lite, folder, out):
    before = (folder / "diets.csv").read_bytes()
    assert "diets.csv is a file, where a folder is needed" in draw(lite, "--out", out, ok=False)
    assert (folder / "diets.csv").read_bytes() == before


@pytest.mark.parametrize("command", ["check", "build", "serve"])
def test_a_study_file_under_a_longer_name_is_found(lite, folder, command):
    (folder / "pad.toml.txt").touch()
    (folder / "mine.toml").touch()
    assert "saved it as pad.toml.txt" in lite.run(command, "pad.toml", ok=False)
    assert "Did you mean mine.toml?" in lite.run(command, "mine", ok=False)


@pytest.mark.parametrize(
    ("text", "mend"),
    [
        ('[blocks]\nexperiment = "lie-factor"', "double brackets: [[blocks]]"),
        ('[[blocks]]\nexperiment = "images"\nfolder = "plots"', "under a line [blocks.settings]"),
        ('[[blocks]]\nexperiment = "lie-factor"\nbreak_evry = 5', "Did you mean 'break_every'?"),
        (
            '[[blocks]]\nexperiment = "form"\n[blocks.settings.questions]\nname = "a"',
            "[[blocks.settings.questions]]",
        ),
        ("blocks = []", "at least 1 item"),
    ],
)
def test_a_slip_in_a_study_files_headings_gets_one_line(lite, folder, text, mend):
    (folder / "mine.toml").write_text(text)
    (line,) = lite.run("check", "mine.toml", ok=False).splitlines()
    assert mend in line


def test_new_asks_for_another_file_name_and_writes_nothing(lite, folder):
    before = set(folder.iterdir())
    assert "Choose a file name" in lite.run("new", "lineup", "my study.toml", ok=False)
    assert set(folder.iterdir()) == before


def test_characters_that_the_font_lacks_get_one_sentence(tmp_path, caplog):
    # No fallback is sought for hieroglyphs.
    trials = pd.DataFrame({"target_panel": 3, "chosen": [3, 4, 3, 5], "plot": ["𓀀", "𓀀", "𓀁密度", "𓀁密度"]})
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Glyph")
        pl.analyze(trials, experiment="lineup", out=tmp_path)
    assert caplog.text.count("font lacks") == 1
    assert "密度" in (tmp_path / "report.html").read_text(encoding="utf-8")
