"""Pictures named ahead of their steps: enough to spare a wait, and nothing that tells an answer."""

import json
import re

import pytest

from experiments.designs.correlation.jnd import CorrelationJnd
from experiments.study.flow import Flow
from experiments.study.prefetch import following
from experiments.study.study import single
from tests.support.lab import config_of, probe

JND = {
    "bases": [0.6],
    "approaches": ["above"],
    "practice": 0,
    "window": 6,
    "max_trials": 6,
    "calibrate": False,
}


@pytest.fixture(autouse=True)
def _drawn_in_this_process(monkeypatch):
    """These pictures are so simple that starting other processes would cost more than drawing them."""
    monkeypatch.setattr("server.studies.rendering.IN_PROCESS", 10_000)


def pictures_in(step):
    return set(re.findall("[0-9a-f]{32}", json.dumps(step)))


def ask(lab, person, which):
    return lab.client.get(f"/api/runs/{person.token}/{which}").json()["images"]


def opening(lab):
    return config_of(lab.client.get("/s/study").text)["opening"]


def test_before_consent_only_practice_that_everyone_gets_is_named_and_nothing_is_stored(lite):
    lite.build({"experiment": "sine-adjustment", "settings": {"ladder": [0, 0.5, 1], "corrections": ["x"]}})
    before, named = lite.dump(), opening(lite)
    assert [lite.client.get(f"/i/{name}.png").status_code for name in named] == [200] * 3
    assert lite.dump() == before
    [practice] = [step for step in lite.arrive().steps.values() if step.get("practice")]
    assert named == sorted(pictures_in(practice))


@pytest.mark.parametrize(
    "settings",
    [{"widget": "adjust"}, {"practice": 1, "trials": 2}, {"widget": "adjust", "practice": 1}],
    ids=["counted trials", "practice that differs", "practice that comes back"],
)
def test_nothing_else_is_named_before_consent(lite, settings):
    lite.build(probe(**settings))
    assert opening(lite) == []


@pytest.mark.slow
def test_a_staircase_names_what_either_answer_leads_to_whichever_is_right(lite, monkeypatch):
    lite.build({"experiment": "correlation-jnd", "settings": JND})
    person, score = lite.arrive(), CorrelationJnd.score
    assert ask(lite, person, "following") == []  # the instructions, with a trial in hand
    person.answer()

    def reversed_key(self, trial, answer):
        return {**score(self, trial, answer), "correct": not score(self, trial, answer)["correct"]}

    for turn in range(5):
        before, named = lite.dump(), ask(lite, person, "following")
        with monkeypatch.context() as patch:
            patch.setattr(CorrelationJnd, "score", reversed_key)
            assert ask(lite, person, "following") == named == sorted(named)
        assert lite.dump() == before
        position = person.answer(turn % 2)["position"]
        assert pictures_in(person.steps[position]) < set(named)
    assert ask(lite, person.finish(), "following") == []


def test_a_choice_that_questions_follow_is_foreseen_too():
    settings = {"outcomes": 2, "charts": 40, "conditions": ["ensemble"]}
    flow = Flow(single("hops", settings=settings))
    step = flow.start(0, 1)[-1]
    charts = [name for name in following(flow, 0, 1, step, []) if name.startswith("chart")]
    assert 1 <= len(charts) <= 2


def test_a_design_that_raises_names_nothing_and_a_false_token_is_refused(lite, monkeypatch):
    lite.build(probe(adaptive=True))
    person = lite.arrive()
    assert (len(ask(lite, person, "following")), ask(lite, person, "stock")) == (1, [])
    monkeypatch.setattr("experiments.study.flow.Flow.more", lambda *_: 1 / 0)
    assert ask(lite, person, "following") == []
    assert lite.client.get(f"/api/runs/{person.token}0/following").json()["error"] == "no_run"


@pytest.mark.slow
def test_bisection_has_in_stock_every_plot_that_a_setting_can_lead_to(lite):
    settings = {"rounds": 2, "repeats": 1, "checks": False, "practice": 0, "copies": 2, "calibrate": False}
    lite.build({"experiment": "correlation-bisection", "settings": settings})
    assert opening(lite) == []
    person = lite.arrive()
    stock = ask(lite, person, "stock")
    while "ending" not in person.reply:
        step = person.steps[person.reply["position"]]
        person.answer([step["response"]["start"]] if "response" in step else None)
    assert stock == sorted(stock)
    assert set() < pictures_in(list(person.steps.values())) < set(stock)
