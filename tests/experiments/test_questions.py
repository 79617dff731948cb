"""Sliders, dropdowns, matrices, "other" and show_if within a page."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from experiments.core.conditions import Condition
from experiments.core.errors import AnswerError, StudyError
from experiments.core.interface import Simulant
from experiments.core.questions import Question, decode_fields, encode_fields, public_fields
from experiments.core.section import parse
from experiments.core.simulation.questionnaire import question_columns, random_fields
from experiments.core.slider_range import SliderRange


def ask(name="q", **keys):
    return parse(Question, {"name": name, "text": "?", **keys})


PAGE = [
    ask("pet", type="dropdown", options=["Cat", "Dog"], values=["feline", "canine"], other="Else"),
    ask("walks", type="slider", max=1, start="random", show_if={"question": "pet", "equals": "canine"}),
    ask(
        "why", type="multiple", options=["A", "B"], other=True, show_if={"question": "walks", "at_least": 0.5}
    ),
    ask("agree", type="matrix", rows=["One", "Two"], row_names=["a", "b"], options=["No", "Hm", "Yes"]),
    ask("more", type="text", show_if={"question": "agree_b", "not_equals": [1, 2]}),
]
GOOD = [
    {"value": 1, "other": None},
    {"value": 0.57, "start": 0.1},
    {"value": [2, 0], "other": "x"},
    [1, 3],
    "y",
]


def test_a_page_decodes_to_its_columns():
    fields = decode_fields(PAGE, GOOD)
    assert fields == {
        **{"pet": "canine", "pet_other": None, "walks": 0.57, "walks_start": 0.1},
        **{"why": ["A", "other"], "why_other": "x", "agree_a": 1, "agree_b": 3, "more": "y"},
    }
    assert [column.name for column in question_columns(PAGE)] == list(fields)


@pytest.mark.parametrize(
    ("place", "sent"),
    [
        (0, {"value": 0, "other": None}),  # a cat has no walks to report
        (0, {"value": 1, "other": "text without its option"}),
        (0, {"value": 3, "other": None}),
        (0, 1),
        *((1, {"value": bad, "start": 0}) for bad in (1.01, -0.01, 0.575, "0.6", True, None, 10**400)),
        (1, {"value": 0.6, "start": float("nan")}),
        (1, {"value": 0.2, "start": 0}),  # too few for the question after it
        (1, None),
        (2, {"value": [2], "other": "x" * 1001}),
        (2, {"value": [2], "other": ["x"]}),
        *((3, bad) for bad in ([1], [1, 4], [None, 3], [1.0, 3], 3, [1, 2])),
        (4, None),
    ],
)
def test_an_answer_that_the_page_could_not_give_is_refused(place, sent):
    with pytest.raises(AnswerError):
        decode_fields(PAGE, [sent if n == place else good for n, good in enumerate(GOOD)])


@given(st.integers(0, 10**6))
def test_a_simulated_participant_answers_just_what_is_shown(seed):
    got = decode_fields(PAGE, encode_fields(PAGE, random_fields(PAGE, Simulant(seed))))
    assert (got["walks"] is not None) == (got["walks_start"] is not None) == (got["pet"] == "canine")
    assert (got["why"] is not None) == ((got["walks"] or 0) >= 0.5)
    assert (got["pet_other"] is not None) == (got["pet"] == "other")
    assert (got["more"] is not None) == (got["agree_b"] == 3)


def test_the_browser_gets_tests_as_positions_and_no_name_or_value():
    public = public_fields(PAGE)
    assert public[1]["show_if"].items() >= {"index": 0, "part": 0, "equals": [1]}.items()
    assert public[4]["show_if"].items() >= {"index": 3, "part": 1, "not_equals": [1, 2]}.items()
    assert [word for word in ("canine", "pet", "walks", "agree") if word in json.dumps(public)] == []
    assert public_fields(PAGE[1:])[:2] == [None, None]


@given(
    st.integers(-1000, 1000), st.integers(1, 500), st.sampled_from([0.001, 0.05, 0.1, 0.25, 1, 30]), st.data()
)
def test_a_slider_takes_each_of_its_steps_and_nothing_between(tenths, count, step, data):
    slider = SliderRange.of(tenths / 10, tenths / 10 + count * step, step)
    value = tenths / 10 + data.draw(st.integers(0, count)) * step
    assert slider.decode(value) == round(value, 3)
    with pytest.raises(AnswerError):
        slider.decode(value + step / 2)


@pytest.mark.parametrize(("low", "high", "step"), [(0, 100, 1), (0, 1, 0.01), (1, 7, 0.1), (-25, 25, 1)])
def test_the_default_step(low, high, step):
    assert ask(type="slider", min=low, max=high).public()["step"] == step


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"type": "slider", "step": 7}, "Set a step that does"),
        ({"type": "slider", "min": 100}, "min must be below its max"),
        ({"type": "slider", "step": 1e-9}, "set step"),
        ({"type": "slider", "unit": "%"}, "set readout = true"),
        ({"type": "slider", "start": 50}, "start: should be 'random'"),
        ({"type": "slider", "options": ["Low"]}, "2 to 11 labels"),
        ({"type": "number", "step": 2}, 'step is for type = "slider"'),
        ({"type": "text", "other": "Else"}, "remove other"),
        ({"type": "dropdown"}, "needs options"),
        ({"type": "matrix"}, "needs rows"),
        ({"type": "matrix", "rows": ["a", "b"], "row_names": ["x", "x"]}, "row_names"),
        ({"type": "matrix", "rows": ["a"], "max": 7, "options": ["1", "2", "3"]}, "all its 7 points"),
        ({"type": "text", "show_if": "__import__('os')"}, "show_if: write it as a table"),
        ({"type": "text", "show_if": {"question": "a", "equal": 1}}, "Did you mean 'equals'"),
    ],
)
def test_a_mistake_names_its_mend(keys, said):
    with pytest.raises(StudyError, match=said):
        ask(**keys)


def test_values_may_be_numbers_and_a_test_of_one_is_told_to_quote_it():
    coded = Question(name="often", text="?", options=["Never", "Often"], values=[0, 2.5])
    assert coded.stored == ("0", "2.5")
    with pytest.raises(ValueError, match="in quotes"):
        Condition(question="often", equals=0).check("string", coded.stored)
