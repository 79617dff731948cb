from collections import Counter
from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from experiments.trials.methods.bisection import CHECKS, LARGEST_STEP, MAX_RUNGS, ladder, tasks
from experiments.trials.methods.limits import Sweep
from experiments.trials.methods.staircase import Staircase, TransformedStaircase
from experiments.trials.ordering import latin_square

seeds = st.integers(0, 2**32)


def walk(rules, answers):
    levels = [rules.first]
    for right in answers:
        if rules.finished(levels):
            break
        levels.append(rules.after(levels[-1], right))
    return levels


@pytest.mark.parametrize("size", range(1, 12))
def test_a_latin_square_balances_places_and_neighbours(size):
    orders = latin_square(size)
    assert all(sorted(order) == list(range(size)) for order in orders)
    places = Counter(pair for order in orders for pair in enumerate(order))
    assert len(places) == size**2 and len(set(places.values())) == 1
    neighbours = Counter(pair for order in orders for pair in pairwise(order))
    assert len(neighbours) == size * (size - 1) and len(set(neighbours.values())) <= 1


@given(st.integers(-5, 50), st.integers(1, 40), st.lists(st.booleans(), min_size=50, max_size=50))
def test_a_staircase_keeps_to_its_steps_its_bounds_and_its_length(start, highest, answers):
    rules = Staircase(start, 1, highest)
    levels = walk(rules, answers)
    assert 24 <= len(levels) <= 50 and rules.finished(levels)
    assert all(1 <= level <= highest for level in levels)
    for (before, after), right in zip(pairwise(levels), answers, strict=False):
        assert after == (max(before - 1, 1) if right else min(before + 3, highest))
    assert rules.threshold(levels) == pytest.approx(np.mean(levels[-24:]))
    assert all(count <= rules.most_visits()[level] for level, count in Counter(levels).items())


def test_the_stopping_rule_is_a_ratio_of_variances():
    rules, third = Staircase(10, 1, 99), [10, 9, 8, 7] * 2  # a sample variance of 10/7; a quarter is 0.357

    def thirds(*shifts):
        return [level + shift for shift in shifts for level in third]

    assert rules.converged(thirds(0, 0, 1))  # the means' variance is 1/3
    assert not rules.converged(thirds(0, 1, 2))  # and here 1
    assert rules.converged(thirds(50, 0, 0, 0)) and not rules.converged(thirds(0, 0, 0)[1:])
    assert not Staircase(10, 1, 99, criterion=None).converged(thirds(0, 0, 0))


def test_most_visits_is_what_the_worst_answers_reach():
    rules, most = Staircase(3, 1, 6, max_trials=9), Counter()
    for answers in product((False, True), repeat=8):
        most |= Counter(walk(rules, answers))
    assert rules.most_visits() == most


@pytest.mark.parametrize(("up", "share"), [(1, 0.5), (3, 0.75), (4, 0.8)])
def test_a_long_staircase_settles_where_its_steps_say(up, share):
    rules, rng = Staircase(90, 0, 200, up=up), np.random.default_rng(0)
    levels = [rules.first]
    for chance in rng.random(20_000):
        levels.append(rules.after(levels[-1], chance < levels[-1] / 100))
    assert np.mean(levels[500:]) == pytest.approx(100 * share, abs=1.5)


@given(st.integers(1, 4), st.booleans(), seeds)
def test_bisection_finds_each_point_once_from_points_already_known(rounds, upper_first, seed):
    known, order = {0, 1}, tasks(rounds, rounds >= 3, upper_first, np.random.default_rng(seed))
    for task in order:
        assert {task.low, task.high} <= known and (task.middle in known) == task.check
        known.add(task.middle)
    assert known == {i / 2**rounds for i in range(2**rounds + 1)}
    assert rounds < 2 or order[1].middle == (0.75 if upper_first else 0.25)
    assert rounds < 3 or set(order[-5:]) == set(CHECKS)


@given(seeds)
def test_a_ladder_spans_its_references_in_uneven_steps_of_at_most_a_tenth(seed):
    places = ladder(np.random.default_rng(seed))
    steps = np.diff([0, *places, 1])
    assert len(places) <= MAX_RUNGS and steps.min() > 0 and steps.max() <= LARGEST_STEP
    assert steps.std() > 0.01


@given(st.integers(2, 40), st.booleans(), st.integers(-1, 41), seeds)
def test_a_sweep_ends_at_the_first_switch_or_the_last_level(count, ascending, threshold, seed):
    sweep = Sweep(count, ascending)
    seen = [sweep.start(np.random.default_rng(seed))]
    while (following := sweep.after(seen[-1], seen[-1] >= threshold)) is not None:
        seen.append(following)
    assert all(0 <= level < count for level in seen)
    if ascending:
        assert seen[0] <= count // 6 and seen[-1] == min(max(threshold, seen[0]), count - 1)
    else:
        assert seen[0] >= count - 1 - count // 6 and seen[-1] == max(min(threshold - 1, seen[0]), 0)


def test_a_transformed_staircase_falls_after_a_streak_and_stays_in_its_range():
    rules, states = TransformedStaircase(down=3, up=4, highest=6, needed=2), [(2, 0)]
    for right in (True, True, True, False, False):
        states.append(rules.after(*states[-1], right))
    assert states == [(2, 0), (2, 1), (1, 0), (1, 1), (5, 0), (6, 0)]
