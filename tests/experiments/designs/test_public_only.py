"""Four built-in designs use only the public API, which shows that a researcher could have written them."""

import ast
import importlib
import inspect
import re
import sys

import pytest

import perceptlab as pl
from tests.support.needs import ROOT

STIMULI = {
    "hops": "jobs",
    "proportions": "proportions",
    "regression_by_eye": "regression",
    "you_draw_it": "eye_fitting",
}
LIBRARIES = {*sys.stdlib_module_names, "numpy", "pydantic", "matplotlib", "PIL"}
MANUAL = (ROOT / "docs" / "reference" / "python-api.md").read_text("utf-8")
CLASSES = ["Experiment", "Trial", "Person", "Simulant", "Slider", "Mark", "Draw", "Choice", "PlotArea"]
SHARED_NAMES = {"values", "name"}
"""Private on some class, and public on `Stimulus` and `Column`."""


def undocumented(kind):
    """A class's members that its entries in the manual do not name."""
    entries = " ".join(re.findall(rf"(?ms)^###+ `{kind}\b.*?(?=^##)", MANUAL)).replace("```", "`")
    members = {name for name, _ in inspect.getmembers(getattr(pl, kind))}
    return members - set(re.findall(r"\w+", " ".join(re.findall(r"`([^`]+)`", entries))))


def private_uses(source, own):
    """What the source imports from the project, or asks of a public class, that the manual does not offer."""
    private = set().union(*map(undocumented, CLASSES)) - SHARED_NAMES
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute) and node.attr in private:
            yield node.attr
        for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
            module = getattr(node, "module", None)
            path = f"{module}.{alias.name}" if module else alias.name
            if path.split(".")[0] in LIBRARIES or f"{path}.".startswith(tuple(f"{one}." for one in own)):
                continue
            public = getattr(pl, alias.name, None)
            if not (module and public and public is getattr(importlib.import_module(module), alias.name)):
                yield path


@pytest.mark.parametrize("design", STIMULI)
def test_a_design_and_its_stimuli_use_only_the_public_api(design):
    own = (f"experiments.designs.{design}", f"stimuli.{STIMULI[design]}", f"analysis.designs.{design}")
    files = [ROOT / f"{name.replace('.', '/')}.py" for name in own[:2]]
    assert [use for file in files for use in private_uses(file.read_text("utf-8"), own)] == []


def test_a_private_import_and_a_private_method_are_caught():
    source = "from experiments.core.trial import Trial, Item\nimport server.app\nslider.nearest(slider.scale)"
    assert set(private_uses(source, ())) == {"experiments.core.trial.Item", "server.app", "scale"}
