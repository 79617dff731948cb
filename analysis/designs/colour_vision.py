"""How many participants found the rings of the colour-vision screen. It diagnoses nobody."""

import pandas as pd

from analysis.errors import nonempty
from analysis.report.report import Report

MISSES_ALLOWED = 1
FOUND, MISSED = "Found the rings", "Missed two or more rings"
CARELESS, UNFINISHED = "Missed two or more, and the control plate", "Did not finish"


def analyze(report: Report) -> None:
    report.require(participant="text", plate="text")
    if not report.optional("The screen", plate_correct="flag"):
        return
    report.optional(control_correct="flag")
    report.exclude_practice()
    people = _people(report)
    with report.part("Plates missed"):
        nonempty(people, "nobody has answered a red-green plate.")
        counts = people["Outcome"].value_counts().reindex([FOUND, MISSED, CARELESS, UNFINISHED], fill_value=0)
        report.text(
            f"{counts[FOUND]} of {len(people)} participants saw every red-green plate and missed at most "
            "one. This is a screen and not a diagnosis: a colour filter, a poor display or inattention also "
            "causes misses, and a mild deficiency may cause none."
        )
        report.table("Outcomes", counts.rename_axis("Outcome").reset_index(name="Participants"))
        if not (others := people[people["Outcome"].isin([MISSED, CARELESS])]).empty:
            report.table("Those who missed two or more", others.rename_axis("Participant").reset_index())


def _people(report: Report) -> pd.DataFrame:
    trials = report.trials
    plates = trials.dropna(subset=["plate_correct"])
    missed, who = ~plates["plate_correct"].astype(bool), plates["participant"]
    people = pd.DataFrame(
        {
            f"Missed {kind} ({cone}-cone) plates": (missed & (plates["plate"] == kind)).groupby(who).sum()
            for kind, cone in (("protan", "red"), ("deutan", "green"))
        }
    )
    seen = who.value_counts().reindex(people.index)
    whole = 2 * min(block["plates"] for block in report.blocks) if report.blocks else seen.max()
    controls = trials["control_correct"] if "control_correct" in trials else pd.Series(True, trials.index)
    careless = people.index.isin(trials.loc[~controls.fillna(True).astype(bool), "participant"])
    failed = people.sum(axis=1) > MISSES_ALLOWED
    outcome = pd.Series(FOUND, people.index).mask(seen < whole, UNFINISHED).mask(failed, MISSED)
    return people.assign(Outcome=outcome.mask(failed & careless, CARELESS))
