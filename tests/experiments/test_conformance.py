"""What every design and every widget must do, and faulty ones that show that each check can fail.

A design joins by being in `registry.BUILT_IN`. A widget joins by being in `experiments/responses/`, and
takes its examples from the designs' short forms and from the probe design, so one of those must use it.
"""

import importlib
import json
import pkgutil
import re
from contextlib import suppress
from dataclasses import is_dataclass, replace
from datetime import datetime
from functools import cache, cached_property
from itertools import count, islice

import pytest
from PIL import Image

import perceptlab as pl
from experiments import responses as widgets
from experiments.core.errors import AnswerError, StudyError
from experiments.core.interface import Answered, Simulant
from experiments.core.plain import plain, to_json
from experiments.core.widget import Widget
from experiments.study import registry
from experiments.study.flow import Flow, Step, step_from_json
from experiments.study.rehearsal import walk_block
from experiments.study.study import Study, single
from server.demo import write_study
from server.studies.checking import MAX_STEPS, check_design, load_study
from server.web.assets import bundle
from stimuli.canvas import default_style, png_bytes
from tests.support import probe
from tests.support.needs import ROOT

PLAYER = ROOT / "server" / "static" / "player"
MANUAL = [page.read_text(encoding="utf-8") for page in (ROOT / "docs").rglob("*.md")]
WIDGETS = {
    value.__name__: value
    for module in pkgutil.walk_packages(widgets.__path__, f"{widgets.__name__}.")
    for value in vars(importlib.import_module(module.name)).values()
    if isinstance(value, type) and issubclass(value, Widget) and value is not Widget
}
TYPES = {
    "string": (str, list),
    "integer": (int,),
    "number": (int, float),
    "boolean": (bool,),
    "datetime": (str,),
}
ATOMS = [None, True, -1, 0, 1, 0.5, 10**400, float("nan"), float("inf"), "", "0", [], {}, {"0": 0}]
JUNK = [*ATOMS, *([atom] for atom in ATOMS), *([atom, atom] for atom in ATOMS)]
SECRET = "kept-on-the-server"


def opaque(stimulus):
    return "opaque"


def over_the_wire(value):
    return json.loads(to_json(value))


class Subject:
    """A design as the first block of a study. `load` gives a fresh copy of that study."""

    def __init__(self, name, load):
        self.name, self.load = name, load

    @cached_property
    def stimuli(self):
        return check_design(self.load()).stimuli

    def built(self):
        """The study as a new worker has it, with its stimuli read back from JSON."""
        study = self.load()
        stored = [[pl.Stimulus(one.id, over_the_wire(one.values)) for one in block] for block in self.stimuli]
        return Study(study.procedure, study.files.__getitem__, stored.__getitem__)

    @cached_property
    def study(self):
        return self.built()

    @property
    def experiment(self):
        return self.study.experiments[0]

    @cached_property
    def items(self):
        return screens(self.study)

    @cached_property
    def answers(self):
        """Each trial of a run as it was stored, with the observer's answer as the server decodes it."""
        who, found = Simulant(1), []
        for step in walk(self.study):
            if isinstance(trial := step_from_json(to_json(step)).item, pl.Trial):
                given = self.experiment.observe(trial, who)
                sent = over_the_wire(trial.response.encode(given))
                found.append((trial, given, trial.response.decode(sent, given.rt_ms)))
        return found

    @cached_property
    def scored(self):
        return [Answered(trial, plain(self.experiment.score(trial, got))) for trial, _, got in self.answers]


def walk(study):
    steps = list(islice(walk_block(Flow(study), 0), MAX_STEPS))
    assert len(steps) < MAX_STEPS, "the run never ends"
    return steps


def screens(study):
    """The examples before consent, a whole run, and the plan of someone else in the last cell."""
    examples = study.experiments[0].examples(pl.Person(0, 3))
    steps = [*walk(study), *Flow(study).start(study.cell_count - 1, 7)]
    before = [examples.intro, *examples.trials] if examples else []
    return before + [step.item for step in steps if step.block == 0]


@pytest.fixture(scope="module")
def short_form(tmp_path_factory):
    @cache
    def subject(name):
        file = write_study(name, tmp_path_factory.mktemp(name))
        return Subject(name, lambda: load_study(file).study)

    return subject


def builds_the_same_twice(subject):
    first, again = subject.stimuli[0], list(subject.load().experiments[0].stimuli())
    assert list(map(to_json, first)) == list(map(to_json, again)), "one seed gave other stimuli"
    places, draw = sorted({0, len(first) // 2, len(first) - 1}) if first else [], subject.experiment.draw
    with default_style():
        drawn = {place: png_bytes(draw(first[place])) for place in places}
        for place in reversed(places):
            assert png_bytes(draw(again[place])) == drawn[place], f"{first[place].id} is drawn in two ways"


def plans_the_same_from_the_same_seed(subject):
    first, again = (list(map(to_json, items)) for items in (subject.items, screens(subject.built())))
    assert first == again, "one seed gave two plans"


def keeps_the_hidden_half_back(subject):
    ids, sent = {stimulus.id for stimulus in subject.stimuli[0]}, set()
    for item in subject.items:
        named = []
        sent.add(public := to_json(item.public(lambda one, named=named: named.append(one) or "opaque")))
        shown = {*getattr(item, "images", ()), getattr(item, "mask", None)} - {None}
        assert shown <= set(named) <= ids, "every image must be a stimulus, and go through the namer"
        if isinstance(item, pl.Trial):
            other = replace(item, hidden=dict.fromkeys([*item.hidden, SECRET], SECRET))
            assert to_json(other.public(opaque)) == public, "what is sent depends on `hidden`"
    sent |= {to_json(subject.experiment.feedback(t, got)) for t, _, got in subject.answers if t.feedback}
    text = "\n".join(sent)
    leaked = [one for one in ids if one in text and re.search(rf"(?<!\w){re.escape(one)}(?!\w)", text)]
    assert not leaked, "a stimulus id is sent"


def scores_what_its_observer_answers(subject):
    for (trial, given, got), scored in zip(subject.answers, subject.scored, strict=True):
        assert 0 < given.rt_ms < float("inf"), "the observer takes an impossible time"
        assert scored.row, "an answer makes an empty row"
        assert plain(subject.experiment.score(trial, got)) == scored.row, "one answer gets two scores"


def describes_every_column(subject):
    codebook = {column.name: column for column in subject.experiment.codebook()}
    for column in codebook.values():
        assert column.description.strip(), f"{column.name} has no description"
        assert column.type in TYPES, f"{column.name} has an unknown type"
    for scored in subject.scored:
        for key, value in scored.row.items():
            assert key in codebook, f"{key} is not in the codebook"
            kind = codebook[key].type
            assert value is None or type(value) in TYPES[kind], (
                f"{key} is declared {kind}, and holds {value!r}"
            )
            if kind == "datetime" and value is not None:
                datetime.fromisoformat(value)


def has_a_manual_page(subject):
    """A page shows how to use it, under a heading with its name or title. A passing mention is too little."""
    name, title = re.escape(subject.name), re.escape(subject.experiment.title or subject.name)
    heading, use = (
        rf"(?im)^#+ (.* )?`?({name}|{title})s?(?![\w-])",
        rf'perceptlab new {name} |experiment = "{name}"',
    )
    found = any(re.search(heading, page) and re.search(use, page) for page in MANUAL)
    assert found, f"no page of the manual has a heading for {subject.name} and shows its use"


CHECKS = [
    builds_the_same_twice,
    plans_the_same_from_the_same_seed,
    keeps_the_hidden_half_back,
    scores_what_its_observer_answers,
    describes_every_column,
    has_a_manual_page,
]


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize("name", registry.BUILT_IN)
def test_a_design(short_form, name, check):
    check(short_form(name))


def examples_of(kind, short_form):
    """From each design that uses the widget, its first and last such trial, with the observer's answers."""
    found = []
    for name in registry.BUILT_IN:
        own = [(trial, given) for trial, given, _ in short_form(name).answers if type(trial.response) is kind]
        found += own[:1] + own[1:][-1:]
    for name in probe.WIDGETS:
        experiment = probe.Probe(probe.Settings(widget=name), pl.BlockWording(), pl.Section(), 0)
        trial = experiment.plan(pl.Person(0, 0))[0]
        if type(trial.response) is kind:
            found.append((trial, experiment.observe(trial, Simulant(1))))
    assert found, f"{kind.__name__} has no example: use it in the probe, or in a design's short form"
    return found


def disguised(value):
    """A widget that looks the same, with a secret for every value and name that it stores."""
    if isinstance(value, pl.Option):
        return replace(value, value=SECRET, label=value.label or value.value)
    if isinstance(value, pl.Question):
        return value.model_copy(update={"name": SECRET, "values": (SECRET,) * len(value.options)})
    if isinstance(value, pl.Point):
        value = replace(value, regions={SECRET: [(1, 2), (3, 4)]})
    if isinstance(value, list | tuple):
        return [disguised(one) for one in value]
    if is_dataclass(value):
        return replace(value, **{key: disguised(one) for key, one in vars(value).items()})
    return value


def survives_storage(trial, answer):
    back = step_from_json(to_json(Step(0, trial, 0.5))).item
    assert type(back.response) is type(trial.response), "it comes back as another widget"
    assert plain(back) == plain(trial), "it comes back changed"


def sends_no_value_or_name(trial, answer):
    public = to_json(trial.response.public(opaque))
    assert to_json(disguised(trial.response).public(opaque)) == public, "a stored value is sent"


def decodes_what_it_encodes(trial, answer):
    sent = over_the_wire(trial.response.encode(answer))
    got = trial.response.decode(sent, answer.rt_ms)
    assert plain(got) == plain(answer), "the answer comes back changed"


def refuses_junk(trial, answer):
    """Some of the junk is a fair answer to some widget; the rest may raise nothing but an AnswerError."""
    widget = trial.response
    good = over_the_wire(widget.encode(answer))
    for junk in JUNK:
        for change in ({"value": junk}, {"fields": junk}, {"fields": [junk] * len(widget.questions)}):
            with suppress(AnswerError):
                widget.decode(good | change, 1)
    for key in good:
        with suppress(AnswerError):
            widget.decode(good | {key: {"junk": [None]}}, 1)
            raise AssertionError(f"junk is accepted as {key}")


@pytest.mark.parametrize(
    "check", [survives_storage, sends_no_value_or_name, decodes_what_it_encodes, refuses_junk]
)
@pytest.mark.parametrize("name", WIDGETS)
def test_a_widget(short_form, name, check):
    for trial, answer in examples_of(WIDGETS[name], short_form):
        check(trial, answer)


def test_the_widgets_are_those_that_a_trial_takes():
    assert set(WIDGETS.values()) == set(widgets.widgets().values())


@pytest.mark.parametrize("name", WIDGETS)
def test_a_widget_is_public_has_a_twin_and_is_in_the_manual(name):
    widget = WIDGETS[name]
    assert getattr(pl, name) is widget
    twin = f"responses/{widget.__module__.split('.')[-2]}.js"
    assert f"export function {widget.kind}(" in (PLAYER / twin).read_text(encoding="utf-8")
    assert f"{widget.kind}:".encode() in bundle()["player.js"].plain, "it is not bundled: run make player"
    assert any(re.search(rf"(?m)^(\| `|#+ `?){name}(\(|`|$)", page) for page in MANUAL), "no row or section"


TICKS = count()
TRIAL = pl.Trial(
    "Which?", pl.Choice([pl.Option("a", "Left"), pl.Option("b", "Right")]), ["plot-1"], {"key": "a"}
)


class Sound(pl.Experiment):
    name = "sound"
    columns = (pl.Column("correct", "boolean", "Whether it was the key."),)

    def stimuli(self):
        return [pl.Stimulus("plot-1")]

    @classmethod
    def draw(cls, stimulus):
        return Image.new("RGB", (2, 2))

    def plan(self, person):
        return [TRIAL]

    def score(self, trial, answer):
        return {"correct": answer.value == trial.hidden["key"]}

    def observe(self, trial, who):
        return pl.Answer("a")


class Telltale(pl.Trial):
    def public(self, name):
        return {**super().public(name), "key": self.hidden["key"]}


def planning(**changes):
    return {"plan": lambda self, person: [replace(TRIAL, **changes)]}


FAULTS = [
    (builds_the_same_twice, "not a stimulus", planning(images=["plot-2"])),
    (
        builds_the_same_twice,
        "other stimuli",
        {"stimuli": lambda _: [pl.Stimulus("plot-1", {"n": next(TICKS)})]},
    ),
    (builds_the_same_twice, "two ways", {"draw": lambda *_: Image.new("RGB", (2, 2 + next(TICKS)))}),
    (
        plans_the_same_from_the_same_seed,
        "two plans",
        {"plan": lambda *_: [replace(TRIAL, width=next(TICKS))]},
    ),
    (keeps_the_hidden_half_back, "id is sent", planning(captions=["See plot-1.png"])),
    (keeps_the_hidden_half_back, "depends on `hidden`", {"plan": lambda *_: [Telltale(**vars(TRIAL))]}),
    (scores_what_its_observer_answers, "panel numbers", planning(response=pl.Pick([(0, 0, 1, 1)]))),
    (scores_what_its_observer_answers, "two scores", {"score": lambda *_: {"correct": next(TICKS)}}),
    (describes_every_column, "not in the codebook", {"columns": ()}),
    (describes_every_column, "no description", {"columns": [pl.Column("correct", "boolean", " ")]}),
    (describes_every_column, "declared integer", {"columns": [pl.Column("correct", "integer", "Right.")]}),
    (has_a_manual_page, "no page", {}),
]


def sound_but_for(fault, monkeypatch):
    monkeypatch.setattr(registry, "find", lambda *_: type("Faulty", (Sound,), fault))
    return Subject("sound", lambda: single("sound"))


@pytest.mark.parametrize("check", [check for check in CHECKS if check is not has_a_manual_page])
def test_the_faulty_designs_start_from_a_sound_one(check, monkeypatch):
    check(sound_but_for({}, monkeypatch))


@pytest.mark.parametrize(("check", "said", "fault"), FAULTS, ids=[said for _, said, _ in FAULTS])
def test_a_faulty_design_is_caught(check, said, fault, monkeypatch):
    with pytest.raises((AssertionError, AnswerError, StudyError), match=said):
        check(sound_but_for(fault, monkeypatch))


@pytest.mark.parametrize(
    ("check", "said", "fault"),
    [
        (survives_storage, "another widget", {}),
        (sends_no_value_or_name, "value is sent", {"public": lambda self, name: {"options": self.values}}),
        (decodes_what_it_encodes, "changed", {"encode_value": lambda self, value: 1}),
        (refuses_junk, "accepted", {"decode_value": lambda self, sent: sent}),
        (refuses_junk, "list indices", {"decode_value": lambda self, sent: self.values[sent]}),
    ],
)
def test_a_faulty_widget_is_caught(check, said, fault):
    widget = type("Faulty", (pl.Choice,), fault)(TRIAL.response.options)
    with pytest.raises((AssertionError, TypeError), match=said):
        check(replace(TRIAL, response=widget), pl.Answer("a"))


def test_a_widget_that_no_design_uses_is_named(short_form):
    with pytest.raises(AssertionError, match="Dial has no example"):
        examples_of(type("Dial", (Widget,), {}), short_form)
