"""The CPU time of an ordinal mixed model of real ratings, against that of R's clmm.

It needs R with ordinal, and the reference data (PERCEPTLAB_REFERENCE_DIR). Only the two fits are timed.
"""

import argparse
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.models.equations import Group, Term
from analysis.models.families import ORDINAL
from analysis.models.laplace import fit_crossed

FIT = """
rows <- read.csv(file("stdin"), colClasses = "factor")
formula <- severity ~ truncation * chart + (1 | participant) + (1 | participant:truncation) +
  (1 | participant:chart) + (1 | item) + (1 | item:truncation) + (1 | item:chart)
invisible(loadNamespace("ordinal"))
spent <- system.time(fit <- ordinal::clmm(formula, rows))
cat(spent[["user.self"]] + spent[["sys.self"]], logLik(fit))
"""


def main() -> str | int:
    argparse.ArgumentParser(description=__doc__).parse_args()
    folder = Path(os.environ.get("PERCEPTLAB_REFERENCE_DIR", Path(__file__).parents[2] / "shared/reference"))
    if not shutil.which("Rscript") or not folder.is_dir():
        return "This needs Rscript with ordinal, and the reference data in PERCEPTLAB_REFERENCE_DIR."
    rows = pd.read_csv(folder / "truncated-axis" / "data.csv").query("status == 'finished' and not practice")
    rows = rows[rows.groupby("participant")["correct"].transform("mean") >= 0.7]

    def dummies(*factors: str) -> np.ndarray:
        return pd.get_dummies(rows.groupby(list(factors)).ngroup()).to_numpy(float)

    terms = [Term(np.ones((len(rows), 1))), Term(dummies("truncation")), Term(dummies("chart"))]
    groups = [Group(pd.factorize(rows[name])[0], terms) for name in ("participant", "item")]
    before = time.process_time()
    fit = fit_crossed(ORDINAL, rows["severity"].to_numpy(), dummies("truncation", "chart"), groups)
    ours = time.process_time() - before
    printed = subprocess.check_output(["Rscript", "-e", FIT], input=rows.to_csv(), text=True)
    theirs, loglik = map(float, printed.split())
    print(f"Our fit {ours:.2f} CPU-seconds, clmm's {theirs:.1f}, ratio {ours / theirs:.4f} (target: 0.1)")
    print(f"Log-likelihoods {fit.loglik:.3f} and {loglik:.3f}")
    if fit.loglik < loglik - 0.01:
        return "Our fit is worse than clmm's."
    return "Slower than a tenth of clmm." if ours > theirs / 10 else 0


if __name__ == "__main__":
    sys.exit(main())
