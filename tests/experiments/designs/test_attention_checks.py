"""With no tolerance, a careful hand passes a continuous attention check and a careless one does not."""

import numpy as np
import pytest

from experiments.core.errors import StudyError
from experiments.core.widget import Answer
from experiments.study.rehearsal import rehearse
from experiments.study.study import single
from tests.support.pictures.own_images import study_of, trials_of

UNIT = {"min": 0, "max": 1, "step": 0.01}
FRAMES = ";".join(f"{n}.png" for n in range(41))


def images(folder, answer, image="a.png", **settings):
    rows = [{"image": image, "answer": answer, "attention_check": check} for check in ("no", "yes")]
    return study_of(folder, rows, {"attention": 0.5}, **settings)


def judge(*arguments, **settings):
    """Whether an answer passes. The ordinary row beside the check must gain no verdict from the default."""
    (block,) = images(*arguments, **settings).experiments
    main, check = sorted(trials_of(block), key=lambda trial: trial.hidden["row"])

    def passes(value):
        answer = Answer(None, {"q": value}) if settings["response"] == "form" else Answer(value)
        if "tolerance" not in settings and settings["response"] != "adjust":
            assert block.score(main, answer)["correct"] is None
        return block.score(check, answer)["attention_passed"]

    return passes


def form(column="attention_passed", **question):
    asked = {"name": "q", "text": "?", "attention_check": column == "attention_passed", **question}
    (block,) = single("form", settings={"questions": [asked]}).experiments
    return lambda value: block.score(trials_of(block)[0], Answer(fields={"q": value}))[column]


@pytest.fixture(params=["response", "question", "form", "screening"])
def slider(request, tmp_path):
    def make(target, scale, **tolerance):
        if request.param == "response":
            return judge(tmp_path, target, response="slider", slider=scale, **tolerance)
        if request.param == "question":
            questions = [{"name": "q", "text": "?", "type": "slider", **scale}]
            return judge(tmp_path, target, response="form", questions=questions, **tolerance)
        column = "correct" if request.param == "screening" else "attention_passed"
        return form(column, type="slider", expect=[target], **scale, **tolerance)

    return make


def test_a_slider_passes_within_a_twentieth_of_its_range(slider):
    passes = slider(1, UNIT)
    assert [n for n in range(101) if passes(n / 100)] == [95, 96, 97, 98, 99, 100]
    passes = slider(-100, {"min": -200, "max": 200, "step": 10})
    assert [n for n in range(-200, 201, 10) if passes(n)] == [-120, -110, -100, -90, -80]


@pytest.mark.parametrize("top", [6, 10, 20])
def test_a_coarse_slider_is_exact(slider, top):
    passes = slider(3, {"min": 0, "max": top, "step": 1})
    assert [n for n in range(top + 1) if passes(n)] == [3]


@pytest.mark.parametrize(("tolerance", "least"), [(0, 100), (0.2, 80)])
def test_a_stated_tolerance_stands(slider, tolerance, least):
    passes = slider(1, UNIT, tolerance=tolerance)
    assert [n for n in range(101) if passes(n / 100)] == list(range(least, 101))


def test_a_handle_that_is_left_where_it_always_starts_fails(tmp_path):
    passes = judge(tmp_path, 0.53, response="slider", slider={**UNIT, "start": 0.5})
    assert (passes(0.5), passes(0.52)) == (False, True)


def test_a_typed_number_a_listed_range_and_no_answer_get_no_allowance(tmp_path):
    question = {"type": "number", "min": 0, "max": 100}
    typed = judge(tmp_path, 50, response="form", questions=[{"name": "q", "text": "?", **question}])
    for passes in (typed, form(expect=[50], **question), form(type="slider", expect=[49, 50])):
        assert (passes(50), passes(51)) == (True, False)
    assert form(type="slider", expect=[0], required=False)(None) is False


def test_a_tolerance_that_cannot_apply_is_refused():
    with pytest.raises(StudyError, match="tolerance needs numbers in expect"):
        form(options=["a", "b"], expect=["a"], tolerance=1)


def test_a_click_is_judged_on_the_chart_whatever_the_units_of_its_axes(tmp_path):
    passes = judge(tmp_path, "0.5 100", response="point", chart={"y": [1, 10_000], "log_y": True})
    assert passes([(0.52, 130)]) and not passes([(0.6, 100)]) and not passes([(0.5, 50)])
    clicks = np.random.default_rng(0).random((300, 2)).tolist()
    assert sum(passes([(x, 10_000**up)]) for x, up in clicks) < 9


def test_a_traced_line_passes_and_a_flat_one_does_not(tmp_path):
    passes = judge(tmp_path, "0 200; 1 800", response="draw", chart={"y": [0, 1000]})
    assert passes((np.linspace(200, 800, 51) + np.random.default_rng(0).normal(10, 20, 51)).tolist())
    assert not any(passes([float(y)] * 51) for y in range(0, 1001, 50))


def test_an_adjustment_of_many_images_may_stop_beside_the_right_one(tmp_path):
    passes = judge(tmp_path, "30.png", FRAMES, response="adjust")
    assert [n for n in range(41) if passes([n])] == [28, 29, 30, 31, 32]
    passes = judge(tmp_path, "3.png", FRAMES[: FRAMES.index(";7.png")], response="adjust")
    assert [n for n in range(7) if passes([n])] == [3]


@pytest.mark.parametrize("response", ["form", "adjust"])
def test_simulated_people_fail_as_often_as_the_observer_says(response, tmp_path):
    questions = [{"name": "q", "text": "?", "type": "slider"}] if response == "form" else []
    row = ("98", "a.png") if questions else ("30.png", FRAMES)
    trials = rehearse(images(tmp_path, *row, response=response, questions=questions), 100)
    assert 0.35 < trials["attention_passed"].dropna().mean() < 0.65
