"""Each observer's own k and b, and whether their two values of b agree (Rensink and Baldridge 2010, 3.3)."""

import numpy as np
import pandas as pd

from analysis.designs.correlation.laws import LEAST_B, fit_magnitude, fit_precision
from analysis.errors import NotEstimable, nonempty
from analysis.methods.effects import record_test
from analysis.models.intervals import correlation
from analysis.models.psychometric import too_many
from analysis.report.report import Report

PUBLISHED = {100: (0.0, 0.29), 50: (0.73, 0.04), 25: (0.97, 0.008)}
"""For the most consistent percent of observers: the correlation of the two b, and their RMS difference."""


def own_precision(trials: pd.DataFrame) -> pd.DataFrame:
    """k and b of everyone with JNDs at two bases or more. k is void where b ran to its lower limit."""
    rows = trials.dropna(subset=["base_r", "approach", "jnd"])
    rows = rows[rows.groupby("participant")["base_r"].transform("nunique") > 1]
    nonempty(rows, "no participant has finished staircases at two base correlations.")
    jnd = rows.pivot_table("jnd", "participant", ["base_r", "approach"])
    cells = jnd.columns.to_frame()
    r = cells["base_r"].to_numpy() + np.where(cells["approach"] == "above", 0.5, -0.5) * jnd.to_numpy()
    k, b = fit_precision(r, jnd.to_numpy())
    return pd.DataFrame({"k": np.where(b > LEAST_B * 1.01, k, np.nan), "b": b}, jnd.index)


def own_accuracy(trials: pd.DataFrame) -> pd.DataFrame:
    """Everyone's b by bisection, and the SD of their settings of one point."""
    points = trials[~trials["check"]].groupby(["participant", "g"])["r"]
    r = points.mean().unstack()
    b = fit_magnitude(r.to_numpy(), r.columns.to_numpy(float))
    return pd.DataFrame({"b": b, "sd": np.sqrt(points.var().groupby("participant").mean())}, r.index)


def describe_observers(report: Report, design: str, own: pd.DataFrame) -> None:
    """Show each observer's fit, and sum them up."""
    report.text(
        "The same fit to each participant's own answers. It is much noisier than the fit to their means. A b "
        f"of {LEAST_B:g} is the end of the range that is searched"
        + (": that person's JND does not fall as r rises, and they have no k." if "k" in own else ".")
    )
    own = own[[term for term in ("k", "b") if term in own]]
    for term, values in own.items():
        if too_many(lacking := int(values.isna().sum()), len(values)):
            report.text(
                f"{lacking:,} of {len(values):,} observers have no {term}, so no median is given. "
                "That of the rest would be biased."
            )
            continue
        label = f"Median of the observers' own {term} (n = {values.count():,})"
        report.estimate(design, f"{term}_median", values.median(), label=label)
    table = own.rename_axis("participant").reset_index()
    report.files["observers"] = pd.concat([report.files.get("observers"), table.assign(design=design)])
    caption = "Each observer's fit, which is also in observers.csv"
    report.table(caption, own.rename_axis("Participant").reset_index())


def agreement(report: Report, design: str, jnds: pd.DataFrame, settings: pd.DataFrame) -> None:
    own = own_accuracy(settings).join(own_precision(jnds)["b"].rename("b_jnd"), how="inner")
    ranked = own.dropna(subset=["b", "b_jnd"]).sort_values("sd", kind="stable")
    report.text(
        "Do observers with a high b by one method have a high b by the other? As in the paper, this is also "
        "given for the half and the quarter whose bisection settings vary least. Use the p for all observers."
    )
    for percent, (published_r, published_rms) in PUBLISHED.items():
        if percent < 100 and ranked["sd"].isna().any():
            break
        some = ranked.head(len(ranked) * percent // 100)
        suffix, who = (f"_best_{percent}", f"best {percent}%") if percent < 100 else ("", "all")
        try:
            r = correlation(some["b"], some["b_jnd"])
        except NotEstimable as reason:
            report.text(f"No correlation for {who}: {reason}")
            continue
        label = f"Correlation of the two b: {who} (n = {len(some):,})"
        record_test(report, design, f"b_correlation{suffix}", r, label, "observers' b", published=published_r)
        rms = float(np.sqrt(np.mean((some["b"] - some["b_jnd"]) ** 2)))
        label = f"RMS difference of the two b: {who}"
        report.estimate(design, f"b_rms{suffix}", rms, label=label, published=published_rms)
