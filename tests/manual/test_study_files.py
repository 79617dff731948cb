"""Each TOML example in the manual passes `perceptlab check`, once it is completed as a reader would."""

import re
import tomllib

import pytest
import tomlkit
from click.testing import CliRunner

from experiments.study import registry
from experiments.study.studyfile import Block, StudyFile, parse_plan
from perceptlab.cli import cli
from server import recruiters
from tests.support import manual

pytestmark = pytest.mark.slow

FORM = {"experiment": "form", "settings": {"questions": [{"name": "why", "text": "Why?", "type": "text"}]}}
"""For an example that asks nothing by itself."""


def experiment_of(example):
    """The experiment that the page was last speaking of."""
    named = re.findall(r'(?:experiment = "|perceptlab new )([\w.-]+)', example.before)
    trials = [name for name in named if name not in registry.ASIDES]
    return example.page.stem if example.page.stem in registry.BUILT_IN else ["images", *trials][-1]


def recruiter_of(example):
    named = re.findall(r'name = "(\w+)"', example.before)
    return ["link", *(one for one in named if one in recruiters.NAMES)][-1]


def completed(example):
    """The whole study that an example is a part of. None of the example's own keys is dropped or changed."""
    study, recruiter = tomllib.loads(example.text), recruiters.find(recruiter_of(example))
    if not study.keys() <= StudyFile.model_fields.keys() and "blocks" not in study:
        if study.keys() <= recruiter.model_fields.keys():
            study = {"recruiter": study}
        else:
            study = {"blocks": study if study.keys() <= Block.model_fields.keys() else {"settings": study}}
    if "recruiter" in study and "name" not in study["recruiter"]:
        study["recruiter"] = {"name": recruiter_of(example), **recruiter.starter(), **study["recruiter"]}
    if "between" in study:  # which some block must use
        study.setdefault("blocks", {"experiment": "images"})
    if isinstance(part := study.setdefault("blocks", []), dict):
        name, given = part.setdefault("experiment", experiment_of(example)), part.get("settings", {})
        part["settings"] = {**start_of(name, given), **given}
        if name == "images":
            part["wording"] = {"prompt": "Which?", **part.get("wording", {})}
        study["blocks"] = [part]
    for block in study["blocks"]:
        if block["experiment"] == "gestalt-lineup":  # its full set of lineups takes many seconds to make
            block["settings"] = {**registry.find("gestalt-lineup").demo, **block.get("settings", {})}
    if all(block["experiment"] == "text" for block in study["blocks"]):
        study["blocks"].append(FORM)
    return study


def start_of(name, given):
    """The settings that a fragment leaves to the reader."""
    if name != "images":
        return registry.find(name).starter
    marks = [one for one in ("slider", "point", "draw", "arrange") if one in given]
    start = {"folder": "pictures", "table": "trials.csv"}
    if marks or "chart" in given:
        chart = {} if marks == ["arrange"] else {"chart": {"x": [0, 20], "y": [0, 100]}}
        return {**start, **chart, "response": [*marks, "point"][0]}
    return start if given.keys() & {"response", "method"} else {**start, "options": ["A", "B"]}


def made_table(block):
    """A table of trials that suits an `images` block, for a page that shows none."""
    settings = block["settings"]
    choosing = settings.get("response", "choice") == "choice"
    several = settings.get("response") in ("arrange", "adjust") or "frame_ms" in settings
    own = set(re.findall(r"{(\w+)}", block.get("wording", {}).get("feedback", ""))) - {"answer"}
    rows = []
    for n in range(2 * settings.get("sample", 4)):
        row = {"image": f"{n}.png;{n}b.png;{n}c.png" if several else f"{n}.png", "item": n // 4}
        row |= {name: "ab"[n >> at & 1] for at, name in enumerate(settings.get("factors", ["condition"]))}
        row |= dict.fromkeys(own, "Because.") | ({"level": 1 + n // 2} if "method" in settings else {})
        if choosing and "options" not in settings and not several:
            row["options"] = "A;B"
        if "prompt" not in block.get("wording", {}):
            row["prompt"] = "Which?"
        if choosing:
            row["answer"] = settings.get("options", ["A"])[0]
        rows.append(",".join(map(str, row.values())))
    return "\n".join([",".join(row), *rows, ""])


def shown_table(example):
    """The table of trials under the same heading as the example, if there is one."""
    lines = example.page.read_text("utf-8").splitlines()
    for table in example.neighbours("csv"):
        between = lines[slice(*sorted([table.line, example.line]))]
        if table.text.startswith("image,") and not any(line.startswith("## ") for line in between):
            return table.text
    return None


def write_inputs(folder, block, example):
    settings = block.get("settings", {})
    if block["experiment"] == "images":
        table = shown_table(example)
        if table is None and settings.get("response") == "page":
            table = example.neighbours("csv")[0].text
        manual.write_trials(folder, settings, table or made_table(block), example)
        for name in [*settings.get("tutorial", []), *({settings.get("mask", "noise")} - {"noise"})]:
            manual.write_picture(folder / settings["folder"] / name, example)
    elif block["experiment"] == "text":
        for name in (
            name for page in [settings, *settings.get("pages", [])] for name in page.get("images", [])
        ):
            manual.write_picture(folder / name, example)


def check(example, folder):
    """What `perceptlab check` prints. It needs no installation, which saves making one for each example."""
    study = completed(example)
    manual.write_data(folder, example)
    for block in study["blocks"]:
        write_inputs(folder, block, example)
    (file := folder / "example.toml").write_text(tomlkit.dumps(study), encoding="utf-8")
    return CliRunner().invoke(cli, ["check", str(file)], catch_exceptions=False).output


@pytest.mark.parametrize("example", manual.examples("toml"), ids=str)
def test_an_example_is_a_valid_study_file(example, tmp_path):
    if project := tomllib.loads(example.text).get("project"):  # the pyproject.toml of a packaged design
        (target,) = project["entry-points"][registry.ENTRY_POINTS].values()
        module, _, name = target.partition(":")
        assert registry.find(str(manual.ROOT / "examples" / f"{module}.py")).__name__ == name
    elif tomllib.loads(example.text).keys() == {"analysis"}:  # it could be the file of --plan
        assert parse_plan(example.text).model_fields_set
    else:
        assert "is valid" in check(example, tmp_path)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("exposure = 200", "exposure: unknown key"),
        ("[screen]\nmin_width = -1", "screen.min_width"),
        ("[blocks.observer]\naccuracy = 2", "observer.accuracy"),
        ('[recruiter]\nname = "link"\nreward = 1', "recruiter.reward"),
    ],
)
def test_a_wrong_fragment_is_caught(text, said, tmp_path):
    assert said in check(manual.Example(manual.PAGES[0], 1, "toml", text), tmp_path)
