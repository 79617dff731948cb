"""Drawing one outcome's answers, so that a large study gives back the effects that were assumed."""

import math
from bisect import bisect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from experiments.core.interface import Simulant
from experiments.core.simulation.effects import Situation, Variable, Variation

LOGISTIC_SD = math.pi / math.sqrt(3)
RELATIVE_NOISE = 0.35
"""The default SD of a logarithm, and of a number with no range as a share of its baseline."""
STATEMENT_NOISE = 0.8
"""As a multiple of the SD of what a scale's statements share, so that they correlate at about 0.6."""


class Term(NamedTuple):
    """One assumed effect: of a factor's level, of an interaction, or a covariate's slope."""

    size: float
    """In the answer's units, or the logarithm of a ratio."""
    levels: Mapping[str, tuple[str, float]]
    """By factor, its level and what is taken from that level's 0 or 1 to centre an interaction."""
    covariate: str = ""

    def at(self, values: Mapping[str, str]) -> float:
        return self.size * math.prod(
            (values.get(f) == one) - centre for f, (one, centre) in self.levels.items()
        )


@dataclass(frozen=True)
class Target:
    """A variable, with the number as which the analysis scores each of its options."""

    variable: Variable
    scores: Mapping[str, float]
    reversed: bool = False

    @cached_property
    def points(self) -> list[float]:
        return sorted(set(self.scores.values()))

    @cached_property
    def cuts(self) -> list[float]:
        return [(low + high) / 2 for low, high in pairwise(self.points)]

    @cached_property
    def ends(self) -> tuple[float, float]:
        return (self.points[0], self.points[-1]) if self.points else (self.variable.low, self.variable.high)

    @cached_property
    def _options(self) -> list[tuple[str, ...]]:
        return [tuple(one for one, score in self.scores.items() if score == point) for point in self.points]

    def nearest(self, number: float) -> Any:
        low, high = self.ends
        number = low + high - number if self.reversed else number
        return self._options[bisect(self.cuts, number)] if self.points else min(max(number, low), high)


class Model:
    """An answer is the nearest possible one to a latent number: a mean, some offsets and noise.

    For a binary or an ordinal outcome the noise is logistic, which makes the effects log odds ratios.
    """

    def __init__(
        self,
        name: str,
        scale: str,
        targets: Sequence[Target],
        terms: Sequence[Term],
        baselines: Mapping[str, str],
        baseline: float,
        noise_sd: float,
        variation: Variation,
    ) -> None:
        self.name, self.scale, self.targets, self.terms = name, scale, targets, terms
        self.baseline, self.noise_sd, self.variation = baseline, noise_sd, variation
        self._origin = sum(term.at(baselines) for term in terms if not term.covariate)
        self._unit = noise_sd / LOGISTIC_SD if scale == "ordinal" else 1
        """The latent number's units in one unit of an effect."""
        between = self._unit * math.hypot(*variation)
        # The mean of the statements is to have noise_sd, so what they share has less.
        own = STATEMENT_NOISE * (len(targets) > 1)
        self._shared = 1 / math.sqrt(1 + own**2 / len(targets))
        self._statement_sd = own * self._shared * noise_sd
        self._total_sd = math.hypot(between, self._shared * noise_sd, self._statement_sd)
        self._factors = list({factor: None for term in terms for factor in term.levels})
        self._known: dict[Any, tuple[float, dict[str, float]]] = {}

    def effect(self, values: Mapping[str, str]) -> tuple[float, dict[str, float]]:
        """Return the effect of these levels on the baseline, and each covariate's slope at them."""
        slopes = dict.fromkeys(["", *(term.covariate for term in self.terms)], 0.0)
        for term in self.terms:
            slopes[term.covariate] += term.at(values)
        return slopes.pop("") - self._origin, slopes

    def draw(
        self,
        situation: Situation,
        covariates: Mapping[str, tuple[float, float]],
        who: Simulant,
    ) -> dict[str, Any]:
        """Draw the answers, by variable. Each of `covariates` is a distance from the mean, and an SD."""
        if (levels := tuple(map(situation.values.get, self._factors))) not in self._known:
            self._known[levels] = self.effect(situation.values)
        (effect, slopes), name, rng, sds = self._known[levels], self.name, who.rng, self.variation
        offset = who.offset(situation.item, situation.condition, *sds[1:], outcome=name)
        offset += sds.participant_sd and sds.participant_sd * who.trait(name)
        for covariate, slope in slopes.items():
            away, sd = covariates.get(covariate, (0, 1))
            effect += slope * away
            # A slope varies between those who meet more than one value of the covariate.
            if covariate in situation.values:
                offset += away / sd * sds.participant_effect_sd * who.trait(f"{name} by {covariate}")
            else:
                offset += away / sd * sds.item_effect_sd * who.item(name, situation.item, covariate)
        logistic = self.scale in ("binary", "ordinal")
        noise = self._shared * rng.logistic() if logistic else self._shared * self.noise_sd * rng.normal()
        if self.scale == "binary":
            latent = 0.5 + math.log(self.baseline / (1 - self.baseline)) + effect + offset + noise
        elif self.scale == "ordinal":
            latent = self._latent(self.baseline) + self._unit * (effect + offset + noise)
        elif self.scale == "log":
            latent = math.log(self.baseline) + effect + offset + noise
        else:
            latent = self._latent(self.baseline + effect) + offset + noise
        decided = {}
        for target in self.targets:
            own = latent + (self._statement_sd and self._statement_sd * rng.normal())
            decided[target.variable.key] = target.nearest(
                math.exp(min(own, 30)) if self.scale == "log" else own
            )
        return decided

    def _latent(self, mean: float) -> float:
        """Return the latent mean at which answers have this mean, allowing for the ends of the scale."""
        return mean + float(np.interp(mean, *self._corrections))

    @cached_property
    def _corrections(self) -> tuple[np.ndarray, np.ndarray]:
        """Means of the answers, and how much higher the latent mean is at each."""
        target, sd = self.targets[0], self._total_sd
        near = [end + np.linspace(-5, 5, 101) * sd for end in target.ends if math.isfinite(end)]
        inside = np.linspace(*target.ends, 101) if target.points else [self.baseline]
        latent = np.unique(np.concatenate([*near, inside]))
        spread = latent[:, None] + sd * np.array([NormalDist().inv_cdf((n + 0.5) / 500) for n in range(500)])
        nearest = np.take(target.points, np.searchsorted(target.cuts, spread)) if target.points else spread
        means = np.clip(nearest, *target.ends).mean(axis=1)
        return means, latent - means
