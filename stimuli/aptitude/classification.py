"""Figure classification: find what sets two or three groups of figures apart, and sort new figures by it.

Three examples a group would fit many rules by chance. Two things leave only one:

- The groups hold twins, which differ in the rule's feature alone. No rule that ignores it can fit.
- Every group shows every value of every other feature. No second feature can narrow a group.
"""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from stimuli.aptitude.layout import FIGURES, GROUP_NAMES

Figure = dict[str, Any]
FEATURES: Mapping[str, Sequence[Any]] = {
    "shape": ("circle", "square", "triangle"),
    "shading": ("white", "grey", "striped"),
    "outline": ("solid", "dashed"),
    "inner_shape": ("circle", "square", "triangle"),
    "inner_shading": ("white", "black"),
    "dots": (1, 2, 3),
    "dot_side": ("above", "below", "right"),
}
MATCH = "same_shapes"
"""The one rule that relates two features: whether the inner shape is the same as the outer."""
RULES = [(name, n) for n in (2, 3) for name in FEATURES if len(FEATURES[name]) >= n] + [(MATCH, 2)] * 2
"""Each feature that can decide, with the number of groups."""
EXAMPLES = 3


def choose_rules(rng: np.random.Generator, count: int) -> list[tuple[str, int]]:
    """Rules for a test of `count` items, each used equally often: two groups, then three, then relations."""
    order = _shuffled(rng, RULES)
    return sorted((order[n % len(order)] for n in range(count)), key=lambda r: (r[0] == MATCH, r[1]))


def make_item(rng: np.random.Generator, difficulty: float, rule: str, groups: int) -> dict[str, Any]:
    """The groups' examples, the figures to sort, and their groups. Three to five other features vary."""
    deciding = ("shape", "inner_shape") if rule == MATCH else (rule,)
    others = _shuffled(rng, [name for name in FEATURES if name not in deciding])
    varying = 3 + round(2 * difficulty)
    values = {
        name: _shuffled(rng, FEATURES[name])[: rng.integers(2, 4) if place < varying else 1]
        for place, name in enumerate(others)
    }
    if rule == MATCH:
        a, b = _shuffled(rng, FEATURES["shape"])[:2]
        # The first twins differ in the inner shape alone, and the second in the outer.
        marks = [[(a, a), (b, b), _any(rng, [(a, a), (b, b)])], [(a, b), (a, b), (b, a)]]
    else:
        marks = [[(value,)] * EXAMPLES for value in _shuffled(rng, FEATURES[rule])[:groups]]
    kinds = [[dict(zip(deciding, mark, strict=True)) for mark in group] for group in _shuffled(rng, marks)]

    first = _examples(rng, values, [])
    rests = [first, *(_examples(rng, values, first[: len(deciding)]) for _ in kinds[1:])]
    shown = [
        _shuffled(rng, [rest | mark for rest, mark in zip(group, kind, strict=True)])
        for group, kind in zip(rests, kinds, strict=True)
    ]
    unseen = [
        _shuffled(rng, _new_figures(values, kind, group)) for kind, group in zip(kinds, shown, strict=True)
    ]
    while True:
        key = rng.integers(groups, size=FIGURES)
        if all(2 <= np.sum(key == group) <= len(unseen[group]) for group in range(groups)):
            figures = [unseen[group].pop() for group in key]
            return {"groups": shown, "figures": figures, "key": [GROUP_NAMES[group] for group in key]}


def _new_figures(values: Mapping[str, list[Any]], marks: list[Figure], shown: list[Figure]) -> list[Figure]:
    """Every figure of a group but its examples."""
    distinct = [mark for place, mark in enumerate(marks) if mark not in marks[:place]]
    rests = (dict(zip(values, rest, strict=True)) for rest in product(*values.values()))
    return [rest | mark for rest in rests for mark in distinct if rest | mark not in shown]


def _examples(rng: np.random.Generator, values: Mapping[str, list[Any]], twins: list[Figure]) -> list[Figure]:
    """Three different figures that begin with `twins`, and between them show each of `values`."""
    while True:
        figures = [dict(twin) for twin in twins] + [{} for _ in range(EXAMPLES - len(twins))]
        for name, allowed in values.items():
            unseen = [value for value in allowed if all(twin[name] != value for twin in twins)]
            spare = [_any(rng, allowed) for _ in range(EXAMPLES - len(twins) - len(unseen))]
            for figure, value in zip(figures[len(twins) :], _shuffled(rng, unseen + spare), strict=True):
                figure[name] = value
        if all(figures.count(figure) == 1 for figure in figures):
            return figures


def _any(rng: np.random.Generator, things: Sequence[Any]) -> Any:
    return things[int(rng.integers(len(things)))]


def _shuffled(rng: np.random.Generator, things: Sequence[Any]) -> list[Any]:
    return [things[n] for n in rng.permutation(len(things))]
