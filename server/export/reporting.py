"""Analysing a study straight from the database."""

from collections.abc import Sequence

import pandas as pd

from analysis.report.report import Report
from analysis.report.versions import refuse_unknown, spelled
from experiments.study.analyzing import analyze_study
from experiments.study.plan.settings import Plan
from server.export.snapshot import Snapshot
from server.export.tables import Options
from server.runs import quality, withdrawal
from server.storage.store import Store
from server.studies import history


def analyze_stored(
    store: Store,
    name: str,
    *,
    plan: Plan | None = None,
    real: bool = True,
    simulated: bool = False,
    exclusions: bool = True,
    quick: bool = False,
    factors: Sequence[str] = (),
    versions: Sequence[int] = (),
) -> list[Report]:
    """Return a report for each experiment, with the answers scored by the current answer keys.

    `versions` defaults to all that were not rolled back, and `plan` to the plan that was last built. The
    settings come from the current version, or from the newest one with answers if the current has none.
    """
    with store.db.snapshot() as connection:
        # The rows of people who withdrew are read so that the report can count them.
        options = Options(simulated=simulated, withdrawn=True)
        snapshot = Snapshot(store, connection, name, options, rescored=True)
        study = snapshot.study
        plan = plan or history.plan_of(connection, study)
        built = list(snapshot.history.values())
        refuse_unknown(versions, [one.number for one in built], name)
        trials = pd.DataFrame(snapshot.trials(), columns=[column.name for column in snapshot.trial_columns()])
        if not real:
            trials = trials[trials["simulated"].astype(bool)]
        usual = [one.number for one in built if not (one.rolled_back and exclusions)]
        withdrawn = trials["consent_withdrawn"].astype(bool)
        covered = trials[trials["version"].isin(versions or usual) & ~withdrawn]
        flagged = quality.summary(connection, study, set(covered["participant"]))
        unread = withdrawal.unread_note(connection, study) if real else None
    answered = set(covered["version"])
    chosen = max(
        (one for one in built if one.number in (versions or usual)),
        key=lambda one: (one.number in answered, one.current, not one.rolled_back, one.number),
    )
    rescored = covered["version"][covered["key_outdated"].astype(bool)]
    reports = analyze_study(
        snapshot.versions[chosen.id],
        trials.assign(key_outdated=False),
        plan=plan,
        exclusions=exclusions,
        quick=quick,
        factors=factors,
        versions=versions,
    )
    if len(rescored):
        reports[0].note(
            f"{len(rescored):,} answers of {spelled(rescored)} are scored here by the corrected answer key. "
            f"The export has their earlier scores until you run: perceptlab rescore {name}"
        )
    for one in built:
        keyed = snapshot.keys.studies[one.id]
        apart = {(block, p) for block, p in snapshot.keys.unmatched[one.id] if keyed.keys[block].decides(p)}
        if apart and one.number in answered:
            reports[0].note(
                f"The current version has changed or dropped some trials of version {one.number}: "
                f"{keyed.name_parts(apart)}. Their answers keep their earlier keys. If those were wrong, "
                "leave the version out with --versions."
            )
    analysed = [report.experiment for report in reports if not report.planned]
    others = trials[~trials["experiment"].isin(analysed) & ~withdrawn]
    for experiment, rows in others.groupby("experiment"):
        next(report for report in reports if not report.planned).note(
            f"{len(rows):,} trials of {experiment}, in {spelled(rows['version'])}, are not analysed, because "
            f"version {chosen.number} has no such block. Choose their version with --versions."
        )
    for note in filter(None, (flagged, unread)):
        reports[0].note(note)
    return reports
