"""The classic methods of `images` on simulated observers: what each recovers, and its false-positive rate.

Run with `python -m benchmarks.images_methods [RUNS]`. It uses the sample of `perceptlab new images`.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from experiments.designs.images import Images
from experiments.study.analyzing import analyze_study
from experiments.study.rehearsal import rehearse
from experiments.study.study import single
from experiments.trials.table.samples import LEVELS

PEOPLE = 20
TRUE = {"threshold": 97, "spread": 5, "exponent": 0.8, "attention": 1}
NO_EFFECT = {"odds_ratio": 1, "time_ratio": 1, "shift": 0, "exponent_ratio": 1}
PASSES = {"constant-stimuli": 4, "staircase": 1, "limits": 2, "adjustment": 2, "magnitude-estimation": 1}


def main(runs: int = 200) -> None:
    print(f"{runs} studies of {PEOPLE} simulated participants with no effect; true values {TRUE}")
    with tempfile.TemporaryDirectory() as scratch:
        Images.starter_files(Path(scratch))
        for name, repeats in PASSES.items():
            study = single(
                "images",
                folder=Path(scratch),
                settings={**Images.starter, "method": name, "table": LEVELS, "repeats": repeats},
                wording={"prompt": "Which is larger?"},
                observer={**TRUE, **NO_EFFECT},
            )
            means: dict[str, list[float]] = {}
            rejected: dict[str, list[bool]] = {}
            for run in range(runs):
                (report,) = analyze_study(study, rehearse(study, PEOPLE, seed=run))
                for e in report.estimates:
                    if e.term == "mean:bar":
                        means.setdefault(e.model, []).append(e.estimate)
                    elif e.null is not None and e.lower is not None and e.upper is not None:
                        rejected.setdefault(e.model, []).append(not e.lower <= e.null <= e.upper)
            found = ", ".join(f"{model} {np.mean(values):.3f}" for model, values in means.items())
            wrong = ", ".join(f"{model} {sum(flags)} of {len(flags)}" for model, flags in rejected.items())
            print(f"{name}: {found}; false positives: {wrong}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]))
