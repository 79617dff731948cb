import io
import json
import subprocess
import sys
from collections import Counter
from itertools import groupby

import numpy as np
import pytest
from PIL import Image, ImageCms, PngImagePlugin

from experiments.core.errors import StudyError
from experiments.core.interface import Simulant
from experiments.core.plain import to_json
from experiments.core.widget import Answer
from experiments.study.rehearsal import rehearse
from experiments.study.study import single
from stimuli.canvas import png_bytes
from stimuli.errors import StimulusError
from stimuli.pictures import inspect, load
from tests.support.driver import Driver
from tests.support.needs import ROOT
from tests.support.pictures.own_images import YES_NO, crossed, levelled, study_of, trials_of, write_inputs

NUMBER = {"name": "percent", "text": "How much?", "type": "number"}
SCALE = {"name": "sure", "text": "How sure?", "type": "scale"}
THREE = "secret1.png;secret2.png;secret3.png"

# The settings, the row, an answer that is right, one that is wrong, and the first as exported.
WIDGETS = {
    "choice": ({"options": YES_NO}, {"answer": "no"}, Answer("No"), Answer("Yes"), ["No"]),
    "choice of images": (
        {},
        {"image": THREE, "answer": "2"},
        Answer("secret2.png"),
        Answer("secret1.png"),
        ["secret2.png"],
    ),
    "pick": (
        {"response": "pick", "grid": [2, 3], "multiple": True, "questions": [SCALE]},
        {"answer": "5;2"},
        Answer([2, 5], {"sure": 1}),
        Answer([2], {"sure": 1}),
        ["2", "5"],
    ),
    "order": (
        {"response": "order"},
        {"options": "x;y;z", "answer": "y;z;x"},
        Answer(["y", "z", "x"]),
        Answer(["x", "z", "y"]),
        ["y", "z", "x"],
    ),
    "order of images": (
        {"response": "order"},
        {"image": THREE, "answer": "1;2;3"},
        Answer(THREE.split(";")),
        Answer(THREE.split(";")[::-1]),
        THREE.split(";"),
    ),
    "adjust": (
        {"response": "adjust"},
        {"image": THREE, "answer": "secret3"},
        Answer([1, 2]),
        Answer([1]),
        ["secret3.png"],
    ),
    "number": (
        {"response": "form", "questions": [NUMBER, SCALE], "tolerance": 2},
        {"answer": "12.5"},
        Answer(fields={"percent": 14.5, "sure": 1}),
        Answer(fields={"percent": 10, "sure": 1}),
        ["14.5"],
    ),
    "scale": (
        {"response": "form", "questions": [SCALE]},
        {"answer": "4"},
        Answer(fields={"sure": 4}),
        Answer(fields={"sure": 5}),
        ["4"],
    ),
    "single": (
        {"response": "form", "questions": [{"name": "response", "text": "Which?", "options": YES_NO}]},
        {"options": "up;down", "answer": "up"},
        Answer(fields={"response": "up"}),
        Answer(fields={"response": "down"}),
        ["up"],
    ),
    "text": (
        {"response": "form", "questions": [{**NUMBER, "type": "text"}]},
        {"answer": "grey;gray"},
        Answer(fields={"percent": " Gray"}),
        Answer(fields={"percent": "green"}),
        [" Gray"],
    ),
}


@pytest.mark.parametrize("widget", WIDGETS)
def test_each_widget_is_scored_and_simulated_and_names_no_file(widget, tmp_path):
    settings, row, right, wrong, exported = WIDGETS[widget]
    row = {"image": "secret.png", "condition": "secret", **row}
    study = study_of(tmp_path, [{**row, "practice": "yes"}, row], **settings)
    experiment = study.experiments[0]
    practice, trial = trials_of(experiment)
    assert experiment.score(trial, right)["response"] == exported
    for answer, correct in ((right, True), (wrong, False)):
        assert experiment.score(trial, answer)["correct"] is correct
        feedback = experiment.feedback(practice, answer)
        assert feedback.correct is correct and "secret" not in feedback.text
    assert practice.feedback and not trial.feedback
    assert "secret" not in to_json(trial.public(lambda name: "opaque"))
    assert 0.3 < rehearse(study, 30)["correct"].mean() < 1


@pytest.mark.parametrize("widget", ["choice of images", "order", "order of images"])
def test_where_the_answer_stands_is_random(widget, tmp_path):
    settings, row, *_ = WIDGETS[widget]
    experiment = study_of(tmp_path, [{"image": "a.png", **row}], repeats=90, **settings).experiments[0]
    trials = trials_of(experiment)
    assert min(Counter(trial.response.values[0] for trial in trials).values()) > 15
    assert widget == "order" or all(list(trial.images) == trial.response.values for trial in trials)


def rows_in(experiment, cell):
    who = Simulant(0)
    return [experiment.score(t, experiment.observe(t, who)) for t in trials_of(experiment, cell, seed=cell)]


def test_a_mixed_design_is_counterbalanced(tmp_path):
    rows = [
        {**row, "image": size + row["image"], "chart": row["condition"], "Size": size}
        for size in ("big", "small")
        for row in crossed(6, "abc")
    ]
    rows += [{"image": f"{size}.png", "Size": size, "practice": 1} for size in ("big", "small")]
    settings = {"factors": ["size", "chart"], "between": ["size"], "once_per_item": True, "order": "blocked"}
    experiment = study_of(tmp_path, rows, options=YES_NO, **settings).experiments[0]
    assert len(set(experiment.cells())) == 2 * 3 * 6
    shown, orders = Counter(), Counter()
    for cell in range(36):
        practice, *run = rows_in(experiment, cell)
        assert {row["size"] for row in run} == {practice["size"]}
        assert sorted(row["item"] for row in run) == list("012345")
        shown.update(row["image"][0] for row in run)
        orders[tuple(name for name, _ in groupby(row["condition"] for row in run))] += 1
    assert list(shown.values()) == [6] * 36 and list(orders.values()) == [3] * 12


def test_attention_checks_are_spread_through_the_run_and_scored_apart(tmp_path):
    check = {"image": "check.png", "options": "1;2;3", "answer": "2", "attention_check": "TRUE"}
    rows = [*crossed(10, answer="40"), check, check]
    experiment = study_of(tmp_path, rows, response="form", questions=[NUMBER]).experiments[0]
    run = rows_in(experiment, 0)
    first, second = (place for place, row in enumerate(run) if row["attention_passed"] is not None)
    assert 0 < first <= 10 < second and all(row["correct"] is None for row in run)
    assert sum(row["error"] is not None for row in run) == 20


def test_the_tables_own_order_and_columns_are_kept(tmp_path):
    rows = [{**row, "Trial": 7, "Bar width": "0.5"} for row in crossed(3)]
    run = rows_in(study_of(tmp_path, rows, options=YES_NO, order="table").experiments[0], 0)
    assert [row["image"] for row in run] == [[row["image"]] for row in rows]
    assert (run[0]["table_trial"], run[0]["bar_width"]) == ("7", "0.5")


def from_bytes(folder, content, **settings):
    inputs = write_inputs(folder, [{"image": "café.png"}])
    (folder / "table.csv").write_bytes(content)
    return single("images", folder=folder, settings={**inputs, **settings}).experiments[0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
def test_a_table_shows_the_same_text_in_any_charset(encoding, tmp_path):
    text = "image,prompt,options\r\ncafé.png,Größer als 5 € – “naïve”?,Sí;Não\r\n"
    (trial,) = trials_of(from_bytes(tmp_path, text.encode(encoding)))
    assert (trial.prompt, trial.images) == ("Größer als 5 € – “naïve”?", ["café.png"])
    assert trial.response.values == ["Sí", "Não"]


def test_another_code_page_is_refused_until_it_is_named(tmp_path):
    content = "image,prompt,options\ncafe\u0301.png,Какой столбец выше?,левый;правый\n"
    write_inputs(tmp_path, [{"image": "a.png"}])
    content = content.replace("cafe\u0301", "a").encode("cp1251")
    with pytest.raises(StudyError, match="encoding"):
        from_bytes(tmp_path, content).stimuli()
    assert trials_of(from_bytes(tmp_path, content, encoding="cp1251"))[0].prompt == "Какой столбец выше?"


@pytest.mark.parametrize("written", ["CAFÉ.PNG", "cafe\u0301.png", "café", "pictures\\café.png"])
def test_a_file_is_found_as_windows_or_macos_would_find_it(written, tmp_path):
    experiment = from_bytes(tmp_path, f"image,prompt\n{written},?\n".encode(), options=YES_NO)
    assert trials_of(experiment)[0].images == ["café.png"]


@pytest.mark.parametrize(
    ("table", "settings", "said"),
    [
        ("image,prompt\ncafe.png,?", {}, "row 1 under the header: pictures has no file .* mean 'café.png'"),
        ("image,prompt\n../table.csv,?", {}, "has no file"),
        ("imgae,prompt\ncafé.png,?", {}, "no column 'image'. Did you mean 'imgae'"),
        ("image,prompt,anwser\ncafé.png,?,Yes", {}, "meant to be 'answer'"),
        ("image,prompt,correct\ncafé.png,?,Yes", {}, "meant to be 'answer'"),
        ("image,prompt,answer\ncafé.png,?,Maybe", {}, "not one of: Yes, No"),
        ("image,answer\ncafé.png,Yes", {}, "has no question"),
        ("image,prompt,attention_check\ncafé.png,?,yes", {}, "needs an answer"),
        ("image,prompt,practice\ncafé.png,?,yes", {}, "0 conditions"),
        ("image,prompt,condition\ncafé.png,?,a\ncafé.png,?,", {}, "row 2 .* condition is empty"),
        ("image,prompt\ncafé.png,?", {"options": []}, "nothing to choose from"),
        ("image,prompt\ncafé.png,?", {"between": ["prompt"]}, "not a factor"),
        ("image,prompt\ncafé.png,?", {"baseline": "bar"}, "no condition 'bar'"),
        ("image,prompt\ncafé.png,?", {"once_per_item": True}, "an item in every row"),
        ("image,prompt\ncafé.png,?", {"mask": "noise"}, "set exposure_ms"),
        ("image,prompt\ncafé.png,?", {"response": "pick"}, "grid"),
        (
            "image,prompt\ncafé.png,?",
            {"response": "form", "questions": [{**NUMBER, "name": "level"}]},
            "in use",
        ),
        ("image,prompt\ncafé.png,?", {"method": "limits"}, "no column 'level'"),
        ("image,prompt,level\ncafé.png,?,1", {"method": "staircase"}, "needs 3 to 200"),
        ("image,prompt,level\ncafé.png,?,0", {"method": "limits", "log_levels": True}, "above 0"),
        ("image,prompt\n" + "café.png,?\n" * 5001, {}, "from 1 to 5,000"),
        ("image,prompt\n" + "café.png,?\n" * 300, {"repeats": 100}, "Lower repeats"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_a_mistake_names_its_place_and_its_mend(table, settings, said, tmp_path):
    with pytest.raises(StudyError, match=said):
        from_bytes(tmp_path, table.encode(), **{"options": YES_NO, **settings}).stimuli()


def test_a_picture_keeps_its_pixels_and_loses_its_metadata(tmp_path):
    pixels, notes = (
        np.random.default_rng(0).integers(256, size=(9, 7, 3), dtype=np.uint8),
        PngImagePlugin.PngInfo(),
    )
    notes.add_text("Title", "the answer")
    Image.fromarray(pixels).save(tmp_path / "a.png", pnginfo=notes, dpi=(300, 300))
    served = png_bytes(load(tmp_path / "a.png"))
    assert b"answer" not in served and not Image.open(io.BytesIO(served)).info
    assert (np.asarray(Image.open(io.BytesIO(served))) == pixels).all()


def test_odd_pictures_look_as_they_do_in_a_viewer(tmp_path):
    def shown(image, name, **options):
        image.save(tmp_path / name, **options)
        inspect(tmp_path / name)
        return load(tmp_path / name)

    assert shown(Image.new("RGBA", (4, 4)), "clear.png").getpixel((0, 0)) == (255, 255, 255)
    assert shown(Image.new("P", (4, 4)), "clear.gif", transparency=0).getpixel((0, 0)) == (255, 255, 255)
    assert shown(Image.new("I;16", (4, 4), 0x8000), "deep.png").getpixel((0, 0)) == (128, 128, 128)
    assert shown(Image.new("CMYK", (4, 4), (255, 0, 0, 0)), "print.tif").getpixel((0, 0)) == (0, 255, 255)
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    for icc in (profile, b"damaged"):
        assert shown(Image.new("RGB", (4, 4), "red"), "icc.png", icc_profile=icc).getpixel((0, 0)) == (
            255,
            0,
            0,
        )
    turned = Image.Exif()
    turned[0x0112] = 6
    assert shown(Image.new("RGB", (8, 4)), "photo.jpg", exif=turned).size == (4, 8)
    assert shown(Image.new("1", (300, 2400)), "tall.png").size == (150, 1200)


def test_unusable_pictures_are_refused_by_name(tmp_path):
    (tmp_path / "plot.json").write_text("<svg/>")
    (tmp_path / "cut.png").write_bytes(png_bytes(Image.effect_noise((64, 64), 50))[:900])
    Image.new("1", (8000, 7000)).save(tmp_path / "huge.png")
    Image.new("L", (4, 4)).save(
        tmp_path / "film.gif", save_all=True, append_images=[Image.new("L", (4, 4), 99)]
    )
    for name, said in (
        ("plot.json", "as PNG.*vl.json"),
        ("cut.png", "again"),
        ("huge.png", "50"),
        ("film.gif", "frames"),
    ):
        with pytest.raises(StimulusError, match=f"{name}.*{said}"):
            inspect(tmp_path / name)


@pytest.mark.slow
def test_new_writes_a_study_that_runs_to_a_report(lite):
    lite.run("new", "images", lite.folder / "own.toml")
    lite.run("build", lite.folder / "own.toml")
    lite.simulate(5, name="own")
    said = lite.run("analyze", "own", "--include-simulated", "--out", lite.folder / "report")
    assert "Response time, pie against bar" in said
    assert "mixed model" in (lite.folder / "report" / "report.html").read_text()
    (lite.folder / "sample-trials.csv").write_text("mine")
    assert "sample" not in lite.run("new", "images", lite.folder / "second.toml").replace(
        str(lite.folder), ""
    )
    assert (lite.folder / "sample-trials.csv").read_text() == "mine"


def test_a_changed_picture_is_a_new_version_and_a_run_keeps_its_own(lite):
    inputs = write_inputs(lite.folder, crossed(1))
    block = {"experiment": "images", "settings": {**inputs, "options": YES_NO}, "wording": {"prompt": "?"}}
    lite.build(block)
    early = lite.arrive()
    assert lite.build(block).drawn == 0
    Image.new("RGB", (8, 8), "red").save(lite.folder / "pictures" / "bar0.png")
    assert lite.build(block).version == 2
    (lite.folder / "table.csv").unlink()
    late = lite.arrive().finish()
    assert not {"bar0", "pie0"} & set(
        json.dumps([early.finish().steps, late.steps]).replace(".", '"').split('"')
    )
    assert Counter(row["version"] for row in lite.export()["trials"]) == {"1": 2, "2": 2}


def test_serving_needs_no_heavy_library():
    code = "import sys, experiments.designs.images;"
    code += "print({'pandas', 'scipy', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).strip() == "set()"


def test_in_chromium_no_name_is_sent_and_the_exposure_is_exported(lite, page):
    rows = levelled([1, 2, 3], ["secret"], ";secret.png", answer=1)
    timing = {
        "fixation_ms": 50,
        "exposure_ms": 100,
        "mask": "noise",
        "mask_ms": 50,
        "tutorial": ["secret.png"],
    }
    settings = {**write_inputs(lite.folder, rows, (400, 400)), **timing}
    settings |= {"method": "staircase", "staircase_trials": 5}
    lite.build({"experiment": "images", "settings": settings, "wording": {"prompt": "Which?"}})
    traffic = []
    page.on("response", lambda response: traffic.append(response))
    driver = Driver(page).start(f"{lite.serve().url}/s/study")
    arrived = len(traffic)
    assert driver.finish(lambda screen: screen == "choice" and page.wait_for_selector("[data-phase=gone]"))
    replies = [response.body() for response in traffic[arrived:] if "/api/" in response.url]
    assert replies and not any(b"secret" in reply for reply in replies)
    assert not any("secret" in response.url + str(response.headers) for response in traffic)
    exported = lite.export()["trials"]
    assert [row["planned_exposure_ms"] for row in exported] == ["100.0"] * 5
    assert all(80 < float(row["exposure_ms"]) <= float(row["rt_ms"]) for row in exported)
