"""Quality flags: signs that a run deserves a look, each with its evidence. A flag excludes nobody."""

import json
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import cache, partial
from itertools import groupby
from statistics import median
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, and_, case, func, or_, select

from analysis.plurals import plural
from experiments.core.trial import Trial
from experiments.core.widget import Widget
from experiments.study.flow import step_from_json
from server.runs import input_summary
from server.runs.messages import PAGE_EVENTS
from server.storage.schema import events, participants, steps
from server.studies.lookup import Registered

FAST_MS = 250
"""About a simple reaction time: too short to have looked at a chart and chosen."""
FAST_SHARE = 0.2
HURRY = 4
"""A median this many times shorter than everyone's is too fast as well."""
MIN_PEERS = 5
MIN_TIMED = 5
MIN_REPEATED = 10
REPEATED_SHARE = 0.95
AWAY_TRIALS = 3
AWAY_SHARE = 0.1
OVERRUN_MS = 20
"""An exposure ends in the nearest frame, which is up to 17 ms late on a display of 30 Hz."""
OVERRUN_SHARE = 0.1

MEANINGS = {
    "too_fast": "Answers came faster than the task can be done.",
    "same_answer": "One answer was given throughout a block.",
    "attention_failed": "An attention check was failed.",
    "focus_lost": "The window was left during trials.",
    "window_resized": "The window was resized or zoomed during trials.",
    "shared_fingerprint": "Another participant had the same address and browser traits.",
    "webdriver": "The browser said that a program was driving it.",
    "untrusted_events": "A script, not a mouse or key, raised some events.",
    "pasted_text": "Text was pasted into an answer.",
    "page_error": "A page of yours threw an error, or did not become ready.",
    "exposure_overran": "Pictures stayed on screen for longer than their limited exposure.",
    "pointer_jumps": "The mouse clicked in different places without moving between them.",
    "repeated_positions": "The mouse kept coming back to exactly the same points.",
    "fast_text": "Text appeared faster than anyone types or speaks.",
}
"""Every flag's name, in the order in which flags are listed."""


class Flag(NamedTuple):
    name: str
    evidence: str
    """One sentence of plain text. It never quotes what a participant typed."""


Found = Iterator[tuple[int, Flag]]


def flags(
    connection: Connection, study: Registered, participant_ids: Collection[int] | None = None
) -> dict[int, list[Flag]]:
    """The flags of a study's participants by id. Those with none are absent.

    A participant's flags are the same whoever else is asked for. Real, simulated and preview runs are
    compared only with their own kind.
    """
    chosen = participants.c.study_id == study.id
    # A long list would pass the database's limit on parameters, so it is applied afterwards.
    if participant_ids is not None and len(participant_ids) <= 1000:
        chosen = and_(chosen, participants.c.id.in_(participant_ids))
    wanted = None if participant_ids is None else set(participant_ids)
    found: dict[int, list[Flag]] = defaultdict(list)
    for source in (
        _from_answers(connection, chosen),
        _from_events(connection, chosen),
        _from_exposures(connection, chosen),
        _from_fingerprints(connection, study),
    ):
        for who, flag in source:
            if wanted is None or who in wanted:
                found[who].append(flag)
    order = list(MEANINGS)
    return {who: sorted(theirs, key=lambda flag: order.index(flag.name)) for who, theirs in found.items()}


def summary(connection: Connection, study: Registered, pseudonyms: Collection[str]) -> str | None:
    """A sentence for a report on these participants, if any who was not excluded is flagged."""
    known = select(*participants.c["id", "pseudonym"]).where(
        participants.c.study_id == study.id, participants.c.excluded.is_(None)
    )
    kept = [row.id for row in connection.execute(known) if row.pseudonym in pseudonyms]
    if not (found := flags(connection, study, kept)):
        return None
    counts = Counter(flag.name for theirs in found.values() for flag in theirs)
    listed = ", ".join(f"{name} {count:,}" for name, count in counts.most_common())
    which = " who were not excluded" if len(kept) < len(pseudonyms) else ""
    return (
        f"Quality flags were raised for {len(found):,} of the study's {len(kept):,} participants{which} "
        f"({listed}). A flag excludes nobody; the dashboard and the export give its evidence."
    )


def _from_answers(connection: Connection, chosen: ColumnElement[bool]) -> Found:
    pace_of = cache(partial(_pace, connection))
    failed = steps.c.result.contains('"attention_passed":false', autoescape=True).label("failed")
    answers = select(*steps.c["position", "block", "trial", "practice", "rt_ms", "answer"], failed)
    answers = answers.where(steps.c.result.is_not(None)).order_by(steps.c.position)
    for who in connection.execute(select(*participants.c["id", "version_id", "kind"]).where(chosen)).all():
        rows = connection.execute(answers.where(steps.c.participant_id == who.id)).all()
        if missed := [row.trial for row in rows if row.failed]:
            yield who.id, Flag("attention_failed", f"Failed an attention check on {_trials(missed)}.")
        for name, seen, numbers in input_summary.signs(rows):
            yield who.id, Flag(name, f"{seen}, on {_trials(numbers)}.")
        said: dict[str, list[str]] = defaultdict(list)
        timed = (row for row in rows if row.rt_ms is not None and not row.practice)
        for block, group in groupby(timed, lambda row: row.block):
            if len(trials := list(group)) < MIN_TIMED:
                continue
            if fast := _too_fast([row.rt_ms for row in trials], pace_of(who.version_id, who.kind, block)):
                said["too_fast"].append(f"In block {block + 1}, {fast}.")
            if same := _same_answer(connection, who.id, trials):
                said["same_answer"].append(f"In block {block + 1}, {same}.")
        for name, sentences in said.items():
            yield who.id, Flag(name, " ".join(sentences))


def _pace(connection: Connection, version_id: int, kind: str, block: int) -> float | None:
    """The median time of all answers in a block, once enough people have given some."""
    theirs = and_(
        participants.c.version_id == version_id,
        participants.c.kind == kind,
        steps.c.block == block,
        steps.c.result.is_not(None),
        steps.c.rt_ms.is_not(None),
        ~steps.c.practice,
    )
    counted = select(func.count(), func.count(steps.c.participant_id.distinct()))
    answers, people = connection.execute(counted.join_from(participants, steps).where(theirs)).one()
    times = select(steps.c.rt_ms).join_from(participants, steps).where(theirs).order_by(steps.c.rt_ms)
    return connection.scalar(times.offset(answers // 2).limit(1)) if people >= MIN_PEERS else None


def _too_fast(times: Sequence[float], pace: float | None) -> str | None:
    fast = sum(time < FAST_MS for time in times)
    if fast >= max(2, FAST_SHARE * len(times)):
        return f"{fast} of {len(times)} answers took under {FAST_MS} ms"
    if pace and median(times) * HURRY < pace:
        return f"the median answer took {median(times):,.0f} ms, against {pace:,.0f} ms for everyone"
    return None


def _same_answer(connection: Connection, who: int, trials: Sequence[Any]) -> str | None:
    """Look for one answer given throughout. Answers are compared by button, and not by meaning."""
    if len(trials) < MIN_REPEATED:
        return None
    sent = [json.loads(row.answer) for row in trials]
    given = [one.get("fields") if one.get("value") is None else one["value"] for one in sent]
    needed = REPEATED_SHARE * len(trials)
    # An adjustment's answer is its path, and one that never moved differs with the starting frame.
    unmoved = [row for row, one in zip(trials, given, strict=True) if isinstance(one, list) and len(one) == 1]
    if len(unmoved) >= needed and _widget(connection, who, unmoved[0]).has_frames:
        return f"{len(unmoved)} of {len(trials)} pictures were submitted unadjusted"
    most = max(Counter(map(repr, given)).values())
    if most < needed or _widget(connection, who, trials[0]).option_count == 1:
        return None  # with one button, every answer is the same
    return f"{most} of {len(trials)} answers were the same"


def _widget(connection: Connection, who: int, trial: Any) -> Widget:
    spec = connection.scalar(
        select(steps.c.spec).where(steps.c.participant_id == who, steps.c.position == trial.position)
    )
    item = step_from_json(spec).item if spec else None
    return item.response if isinstance(item, Trial) else Widget()


def _from_events(connection: Connection, chosen: ColumnElement[bool]) -> Found:
    # Payloads are compact JSON, in which a quote that someone typed is escaped and cannot match.
    untrusted = and_(events.c.payload.contains('"trusted":false'), events.c.kind.not_in(PAGE_EVENTS))
    broken = and_(events.c.kind == "page_error", events.c.payload.contains('"told":true'))
    driven = and_(events.c.kind == "load", events.c.payload.contains('"webdriver":true'))
    telling = or_(events.c.kind.in_(("blur", "hidden", "resize", "paste")), untrusted, driven, broken)
    on_screen = and_(steps.c.participant_id == events.c.participant_id, steps.c.position == events.c.position)
    marked = (
        select(*participants.c["id", "trials"], events.c.kind, steps.c.trial, steps.c.practice)
        .add_columns(case((untrusted, 1), else_=0).label("untrusted"))
        .select_from(participants.join(events).outerjoin(steps, on_screen))
        .where(chosen, telling)
        .subquery()
    )
    counted = select(marked, func.count().label("times")).group_by(*marked.c).order_by(marked.c.id)
    for (who, planned), group in groupby(connection.execute(counted), lambda row: (row.id, row.trials)):
        for flag in _event_flags(list(group), planned):
            yield who, flag


def _event_flags(rows: Sequence[Any], planned: int) -> Iterator[Flag]:
    def trials(*kinds: str) -> list[int]:
        return sorted({row.trial for row in rows if row.kind in kinds and row.trial and not row.practice})

    away = trials("blur", "hidden")
    if away and len(away) >= min(AWAY_TRIALS, AWAY_SHARE * planned):
        yield Flag("focus_lost", f"Left the window on {_trials(away)}.")
    if resized := trials("resize"):
        yield Flag("window_resized", f"The window's size or zoom changed on {_trials(resized)}.")
    if any(row.kind == "load" and not row.untrusted for row in rows):
        yield Flag("webdriver", "The browser reported navigator.webdriver.")
    if scripted := sum(row.times for row in rows if row.untrusted):
        yield Flag("untrusted_events", f"A script raised {scripted:,} {plural(scripted, 'event')}.")
    if pasted := trials("paste"):
        yield Flag("pasted_text", f"Pasted text on {_trials(pasted)}.")
    if broken := sorted({row.trial for row in rows if row.kind == "page_error" and row.trial}):
        yield Flag("page_error", f"The page failed on {_trials(broken)}. The replay gives the error.")


def _from_exposures(connection: Connection, chosen: ColumnElement[bool]) -> Found:
    limited = steps.c.answer.contains('"exposure_ms":') & ~steps.c.answer.contains('"exposure_ms":null')
    query = select(*steps.c["participant_id", "trial", "spec", "answer"]).join(participants)
    query = query.where(chosen, limited, steps.c.trial.is_not(None), ~steps.c.practice)
    query = query.order_by(steps.c.participant_id, steps.c.position).execution_options(yield_per=2000)
    for who, rows in groupby(connection.execute(query), lambda row: row.participant_id):
        timed, over = 0, {}
        for row in rows:
            planned = json.loads(row.spec)["item"].get("exposure_ms")
            measured = json.loads(row.answer).get("shown", {}).get("exposure_ms")
            if planned is not None and measured is not None:
                timed += 1
                if measured - planned > max(OVERRUN_MS, OVERRUN_SHARE * planned):
                    over[row.trial] = measured, planned
        if over:
            measured, planned = max(over.values(), key=lambda pair: pair[0] / max(pair[1], 1))
            worst = f"at worst {measured:,.0f} ms in place of {planned:,.0f} ms"
            share = f"{len(over):,} of {timed:,} limited exposures overran"
            yield who, Flag("exposure_overran", f"{share}, on {_trials(list(over))}: {worst}.")


def _from_fingerprints(connection: Connection, study: Registered) -> Found:
    real = (
        select(*participants.c["id", "pseudonym", "fingerprint"])
        .where(participants.c.study_id == study.id, participants.c.kind == "real")
        .where(participants.c.fingerprint.is_not(None))
    )
    alike = defaultdict(list)
    for row in connection.execute(real.order_by(participants.c.id)):
        alike[row.fingerprint].append(row)
    for group in alike.values():
        for who in group if len(group) > 1 else ():
            others = _some([one.pseudonym for one in group[:6] if one is not who], len(group) - 1)
            yield who.id, Flag("shared_fingerprint", f"The same address and browser traits as {others}.")


def _trials(numbers: Sequence[int]) -> str:
    return f"{plural(len(numbers), 'trial')} {_some(numbers, len(numbers))}"


def _some(items: Sequence[object], total: int) -> str:
    return ", ".join(map(str, items[:5])) + (f" and {total - 5:,} more" if total > 5 else "")
