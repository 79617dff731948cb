"""The bias and coverage of the `images` staircase, on simulated observers unlike the analysis's model.

Their curves are logistic or Gumbel, and their thresholds, slopes and lapse rates differ.
Run with `python -m benchmarks.staircases [STUDIES [PEOPLE]]`.
"""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.report.report import Report
from experiments.designs.images import Images
from experiments.study.analyzing import analyze_table
from experiments.trials.methods.staircase import Shrinking, Staircase, Stride

TRIALS = 40


@dataclass(frozen=True)
class Case:
    threshold: float
    between: float = 3
    """The SD of the thresholds."""
    spread: float = 3
    levels: Sequence[float] = range(1, 61)
    """From the hardest to the easiest."""
    chance: float = 0.5
    skewed: bool = False
    slips: int = 0
    """Everyone gets one of this many first trials wrong."""
    guessers: float = 0

    def answers(self, rng: np.random.Generator) -> list[tuple[float, bool]]:
        """The levels and answers of one observer."""
        threshold, spread = rng.normal(self.threshold, self.between), self.spread * rng.lognormal(0, 0.3)
        lapses = 1 if rng.random() < self.guessers else rng.uniform(0, 0.05)
        top, up = len(self.levels) - 1, round((1 + self.chance) / (1 - self.chance))
        steps = Shrinking(Staircase(top, 0, top, up=up))
        index, stride, answers = top, Stride(steps.largest), []
        slip = rng.integers(self.slips) if self.slips else None
        for trial in range(TRIALS):
            z = (self.levels[index] - threshold) / spread * np.sign(self.levels[-1] - self.levels[0])
            seen = 1 - 2 ** -math.exp(min(1.1 * z, 9)) if self.skewed else (1 + math.tanh(0.85 * z)) / 2
            p = (1 - lapses) * (self.chance + (1 - self.chance) * seen) + lapses * (self.chance or 0.5)
            answers.append((self.levels[index], rng.random() < p and trial != slip))
            index, stride = steps.after(index, stride, answers[-1][1])
        return answers

    def table(self, people: int, seed: int) -> pd.DataFrame:
        rng = np.random.default_rng(seed)
        rows = [(f"p{who}", *answer) for who in range(people) for answer in self.answers(rng)]
        table = pd.DataFrame(rows, columns=["participant", "level", "positive"])
        return table.assign(method="staircase", chance=self.chance, step=table.index % TRIALS + 1)

    def report(self, people: int, seed: int) -> Report:
        return analyze_table(Images, self.table(people, seed), quick=True)


CASES = {
    "60 levels": Case(15),
    "Steep curves, all at one threshold": Case(15, 0, 0.7),
    "Shallow curves": Case(15, spread=7),
    "Curves that span the levels": Case(30, spread=13),
    "Skewed curves": Case(15, skewed=True),
    "A slip in the first five trials": Case(15, slips=5),
    "Lower levels are easier": Case(45, levels=range(60, 0, -1)),
    "Yes or no": Case(15, chance=0),
    "One person in ten guesses": Case(15, guessers=0.1),
    "Yes or no, and one in ten guesses": Case(15, chance=0, guessers=0.1),
    "Near the hard end": Case(5, 2, 2),
    "Near the easy end": Case(55, 2, 2),
    "5 levels": Case(2.5, 0.4, 0.7, range(1, 6)),
    "200 levels": Case(30, 6, 6, range(1, 201)),
    "30 levels in a constant ratio": Case(8, 1.5, 2, np.geomspace(1, 100, 30).tolist()),
    "At the hard end": Case(1),
    "Everyone guesses": Case(15, guessers=1),
}


def main(studies: int = 200, people: int = 30) -> None:
    print(f"{studies} studies of {people} simulated participants, with {TRIALS} trials each")
    for name, case in CASES.items():
        found = [case.report(people, seed).get("threshold", "mean:all") for seed in range(studies)]
        given = [one for one in found if one and one.lower is not None and one.upper is not None]
        line = f"{name}: truth {case.threshold}; {len(given)} estimates"
        if given:
            covered = np.mean([(one.lower or 0) <= case.threshold <= (one.upper or 0) for one in given])
            line += f", mean {np.mean([one.estimate for one in given]):.2f}, coverage {covered:.0%}"
        print(line, flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:3]))
