"""One study with every widget and type of question, and someone who gives it known answers in any browser."""

import json
import shutil
import time
import typing
from contextlib import suppress

import pytest

from experiments.core.questions import Question
from experiments.responses import widgets
from tests.support.driver import SCREEN
from tests.support.lab import probe
from tests.support.needs import ROOT

KINDS = {widget.kind for widget in widgets().values()}
PATIENCE_S = 60
BOUNCE_S = 0.3
"""For so long, a new screen ignores a second tap in one place. Only a script is that quick."""
ENDS = ["Not at all", "Completely"]
QUESTIONS = [
    {"name": "single", "text": "Which chart was clearer?", "options": ["The bars", "The pie"], "other": True},
    {
        "name": "multiple",
        "text": "Which did you use?",
        "type": "multiple",
        "options": ["Size; area", "Angle"],
    },
    {"name": "scale", "text": "How sure are you?", "type": "scale", "min": 0, "max": 10, "options": ENDS},
    {"name": "number", "text": "How large is it?", "type": "number", "min": 0},
    {"name": "text", "text": "Why?", "type": "text"},
    {"name": "slider", "text": "How clear was it?", "type": "slider", "options": ENDS, "readout": True},
    {"name": "dropdown", "text": "Where are you?", "type": "dropdown", "options": ["At home", "At work"]},
    {"name": "matrix", "text": "Do you agree?", "type": "matrix", "max": 7, "options": ENDS}
    | {"rows": ["The chart was easy to understand", "It was honest"]},
]
assert {one.get("type", "single") for one in QUESTIONS} == {
    *typing.get_args(Question.model_fields["type"].annotation)
}
PLACE = """(selector, index, across, down, scroll) => {
    const element = document.querySelectorAll(selector)[index];
    if (scroll) element.scrollIntoView({block: "nearest"});
    const box = element.getBoundingClientRect();
    return [Math.round(box.left + across * box.width), Math.round(box.top + down * box.height)];
}"""
CUT_OFF = """() => {
    const main = document.querySelector("main");
    const outside = [...main.querySelectorAll(":not(svg *, iframe)")].filter((element) => {
        const {left, right, top, width} = element.getBoundingClientRect();
        return width > 1 && (left < -0.5 || right > innerWidth + 0.5 || top + main.scrollTop < 0);
    });
    return outside.map((element) => `${element.localName}.${element.className}`);
}"""


def build(lab, **keys):
    shutil.copytree(ROOT / "examples" / "page" / "page", lab.folder / "page", dirs_exist_ok=True)
    (lab.folder / "bars.csv").write_text(f'image,param_values\nbars.html,"{[90] * 12}"\n')
    page = {"folder": "page", "table": "bars.csv", "response": "page", "fields": ["month"]}
    page |= {"page_size": [800, 420], "questions": QUESTIONS[2:3]}
    probed = ("adjust", "pick", "order", "text", "slider", "point", "draw", "arrange")
    return lab.build(
        probe(trials=2, practice=1, calibrate=True, trial={"fixation_ms": 50, "exposure_ms": 20_000}),
        *(probe(trials=1, widget=widget) for widget in probed),
        {"experiment": "form", "settings": {"questions": QUESTIONS}},
        {"experiment": "images", "settings": page, "wording": {"prompt": "Which month is wettest?"}},
        screen={"min_width": 320, "min_height": 320},
        **keys,
    )


class Visitor:
    """`hand` has `goto(url)`, `run(function, *arguments)`, `stroke(*places)` and `type(text)`.

    Its `unloaded` is what `run` raises during the move from consent to the run.
    """

    def __init__(self, hand, look=lambda name: None):
        self.hand, self.look, self.met = hand, look, set()

    def take(self, url):
        """From the link to the last page. `look(name)` is called on each screen, just before it is left."""
        self.hand.goto(url)
        while (screen := self.until(SCREEN)) != "ending":
            assert screen not in ("failure", "small-screen"), self.hand.run("() => document.body.innerText")
            self.met.add(screen)
            time.sleep(BOUNCE_S)
            last = getattr(self, f"_{screen}", lambda: ".next")() or ".submit"
            self.look(screen)
            if screen not in KINDS:  # it may linger, and only a trial shows that it has been answered
                self.hand.run("() => { document.querySelector('main > *').driven = true; }")
            self.tap(last)
        self.look(screen)
        assert self.met >= KINDS
        return self.hand.run("() => document.querySelector('#code').textContent")

    def until(self, function):
        deadline = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline:
            with suppress(self.hand.unloaded):
                if found := self.hand.run(function):
                    return found
            time.sleep(0.02)
        raise AssertionError(self.hand.run("() => document.body.innerText"))

    def place(self, selector, index=0, across=0.5, down=0.5, scroll=True):
        return self.hand.run(PLACE, selector, index, across, down, scroll)

    def tap(self, *where):
        self.hand.stroke(self.place(*where))

    def write(self, selector, text):
        self.tap(selector)
        self.hand.type(text)

    def _consent(self):
        return ".agree"

    def _calibration(self):
        self.write(".number input", "45")

    def _choice(self):
        return ".option"

    def _adjust(self):
        self.tap(".more")

    def _pick(self):
        self.tap(".panel", 1)
        self.tap(".panel", 10)

    def _order(self):
        self.tap(".items .move_up", 2)
        self.hand.stroke(self.place(".items span"), self.place(".items span", 1, scroll=False))

    def _slider(self):
        self.hand.stroke(self.place(".rail", 0, 0.2), self.place(".rail", 0, 0.8))

    def _point(self):
        self.tap(".sheet", 0, 0.3, 0.475)

    def _draw(self):
        self.hand.stroke(self.place(".sheet", 0, 0.08, 0.475), self.place(".sheet", 0, 0.92, 0.475))

    def _arrange(self):
        self.place(".board")
        for item in range(4):
            start = self.place(".piece", item, scroll=False)
            self.hand.stroke(start, self.place(".square", 0, (item + 1) / 5, 0.5, scroll=False))

    def _form(self):
        if self.hand.run("() => Boolean(document.querySelector('.picture'))"):
            return self.write("textarea", "steep")
        for selector, index in ((".single input", 1), (".multiple input", 0), (".multiple input", 1)):
            self.tap(selector, index)
        self.tap(".scale input", 7)
        self.write(".number input", "1,234.5")
        self.write("textarea", "by eye")
        self.tap(".rail", 0, 0.5)
        # The open list belongs to the system, and no driver reaches it.
        self.hand.run("() => document.querySelector('select').focus()")
        self.hand.type("A")
        self.tap(".matrix input", 0)
        self.tap(".matrix input", 13)

    def _pageAnswer(self):
        self.tap(".picture", 0, 0.05, 0.6)
        self.tap(".scale input", 3)
        self.until("() => !document.querySelector('.submit').disabled")


def check_answers(lab, code):
    """The export has just what the visitor meant. Returns the participant's row."""
    tables = lab.export()
    (person,), trials = tables["participants"], tables["trials"]
    assert (person["status"], person["completion_code"], float(person["distance_mm"])) == (
        "finished",
        code,
        450,
    )
    assert [row["response"] for row in trials[:6]] == ["yes", "yes", "5;6", "2;11", "C;A;B", "steep"]
    assert all(0 < float(row["rt_ms"]) < 300_000 for row in trials)
    answers = [
        json.loads(row["payload"]) for row in tables["events"] if row["kind"] == "answer" and row["trial"]
    ]
    slid, (point,), line, arranged = (answer["value"] for answer in answers[6:10])
    assert slid == pytest.approx(3, abs=0.11)
    assert point == [pytest.approx(5, abs=0.2), pytest.approx(50, abs=2)]
    assert line == pytest.approx([50] * 41, abs=2)
    assert [x for x, _ in arranged] == pytest.approx([0.2, 0.4, 0.6, 0.8], abs=0.02)
    form, page = trials[10:]
    given = {"single": "The pie", "multiple": r"Size\; area;Angle", "scale": "7", "number": "1234.5"}
    given |= {"text": "by eye", "dropdown": "At home", "matrix_1": "1", "matrix_2": "7"}
    assert {name: form[name] for name in given} == given
    assert float(form["slider"]) == pytest.approx(50, abs=1)
    assert (page["month"], page["scale"]) == ("Jan", "3")
    return person
