import pytest
from hypothesis import given
from hypothesis import strategies as st

import perceptlab as pl


@pytest.mark.parametrize("feedback", [True, False])
def test_practice_changes_nothing_else_about_a_trial(feedback):
    asked = ("Which?", pl.Choice(["a", "b"]), ["one"], {"key": "a"})
    assert pl.as_practice([pl.Trial(*asked)], feedback) == [pl.Trial(*asked, True, feedback)]


def test_feedback_fills_the_placeholders_that_it_is_given_and_leaves_other_braces():
    words = "Yes, {panel}.", "No, {panel}: see {x} and {."
    assert pl.right_or_wrong(True, *words, panel=3) == pl.Feedback(True, "Yes, 3.")
    assert pl.right_or_wrong(False, *words, [3], panel=3) == pl.Feedback(False, "No, 3: see {x} and {.", [3])


@given(st.integers(1, 8), st.integers(2, 10), st.integers(0, 1000))
def test_each_stretch_of_the_trials_gets_one_attention_check(count, stretch, seed):
    trials, checks = list(range(count * stretch)), list("abcdefgh"[:count])
    mixed = pl.with_attention_checks(trials, checks, pl.seeded(seed))
    assert [one for one in mixed if one in trials] == trials and mixed[0] == 0
    assert sorted(one for one in mixed if one in checks) == checks
    following = [mixed[place + 1] for place, one in enumerate(mixed) if one in checks]
    assert [trial // stretch for trial in following] == list(range(count))
