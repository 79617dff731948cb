"""Each Python example in the manual runs, and each function or method that it defines is called."""

import ast
import inspect
import math
import sys
import textwrap
import types
from collections.abc import Iterator
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
import pytest

import perceptlab as pl
from experiments.study import registry
from tests.support import manual

pytestmark = pytest.mark.slow

Tutorial = registry.find(str(manual.ROOT / "examples" / "proportion_judgement.py"))


class Host(Tutorial):
    """The tutorial's design, with all that other pages' methods expect of the class that they stand in."""

    def stimuli(self):
        for one in super().stimuli():
            yield pl.Stimulus(one.id, {**one.values, "kind": "bar"}, {**one.data, "heights": [90, 100]})


def instance(design, folder):
    return design(*registry.parse_sections(design, {}), 1, {"pages": folder})


def arguments(design, folder):
    """By its name, a function that makes each argument that an example's function may ask for."""
    person, who, rng = pl.Person(0, 1), pl.Simulant(1), pl.seeded(1)
    made = instance(design, folder)

    def report():
        rows = pl.simulate("proportion_judgement.toml", 6)
        rows = rows.assign(item=rows["percent"], error=rows["judged"] - rows["percent"])
        return pl.Report("proportion-judgement", "", rows)

    def trial():
        return next(one for one in made.plan(person) if isinstance(one, pl.Trial))

    return {
        "person": lambda: person,
        "who": lambda: who,
        "rng": lambda: rng,
        "settings": lambda: made.settings,
        "stimulus": lambda: next(iter(made.stimuli())),
        "trial": trial,
        "answer": lambda: made.observe(trial(), who),
        "history": lambda: [pl.Answered(trial(), made.score(trial(), made.observe(trial(), who)))],
        "report": report,
        "data": lambda: pd.read_csv("lineup-simulated.csv"),
    }


def call(function, design, folder):
    makers = arguments(design, folder)
    given = {name: makers[name]() for name in inspect.signature(function).parameters}
    if inspect.isgenerator(result := function(**given)):
        assert list(result)
    if "report" in given:
        assert given["report"].findings, given["report"].notes


def is_method(node):
    return isinstance(node, ast.FunctionDef) and node.args.args[0].arg in ("self", "cls")


def run(example, folder):
    source = textwrap.dedent(example.text)
    body = ast.parse(source).body
    if any(map(is_method, body)):
        source = "class Example(Host):\n" + textwrap.indent(source, "    ")
    # An excerpt of the tutorial's file leaves out its imports, and may use the classes above it.
    tables = {model.__name__: model for model in registry.sections(Tutorial).values()}
    names = sys.modules["manual_example"].__dict__
    names.update(pl=pl, math=math, Iterator=Iterator, Any=Any, Host=Host, **tables)
    exec(compile(source, str(example), "exec"), names)
    for node in ast.parse(source).body:
        if isinstance(node, ast.FunctionDef):
            call(names[node.name], Host, folder)
        elif isinstance(node, ast.ClassDef) and issubclass(design := names[node.name], pl.Experiment):
            made = instance(design, folder)
            # A helper of the design's own is called by these.
            for name in (
                one.name for one in node.body if is_method(one) and hasattr(pl.Experiment, one.name)
            ):
                call(getattr(made, name), design, folder)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (folder := tmp_path / "project").mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setitem(sys.modules, "manual_example", types.ModuleType("manual_example"))
    yield folder
    plt.close("all")
    for name in ("data", "data.load"):
        sys.modules.pop(name, None)


@pytest.mark.parametrize("example", manual.examples("python"), ids=str)
def test_an_example_runs(example, folder, request):
    manual.write_data(folder, example)
    if "data.load" in example.text or "data/" in example.text:
        lite = request.getfixturevalue("lite")
        lite.build()
        lite.arrive().finish()
        lite.run("export", "study", "--out", folder / "data")
    run(example, folder)


def test_a_mistake_inside_a_method_is_caught(folder):
    wrong = manual.Example(manual.PAGES[0], 1, "python", "def cells(self):\n    yield self.catalogue\n")
    with pytest.raises(AttributeError, match="catalogue"):
        run(wrong, folder)
