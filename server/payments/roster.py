"""Matching the recruiter's submissions to our participants and payments."""

import json
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Row, select

from server.payments.account import Account
from server.payments.ledger import Entry, Payment
from server.payments.service import Listing, Submission
from server.recruiters import ids
from server.runs import withdrawal
from server.storage.schema import identities, participants

_PREFERRED = {"approved": 0, "awaiting": 1, "screened_out": 2, "active": 3, "rejected": 4}


@dataclass(frozen=True)
class Case:
    """One person's record here and submissions at the recruiter. Either may be missing."""

    person: str
    payee: str
    ours: Row[Any] | None
    attempt: str | None
    """The submission that their link named."""
    submissions: list[Submission]
    """The one that counts comes first."""
    reward: Entry | None
    bonuses: dict[str, Entry]

    @property
    def theirs(self) -> Submission | None:
        return self.submissions[0] if self.submissions else None

    @property
    def withdrawn(self) -> bool:
        return bool(self.ours and self.ours.withdrawn)

    @property
    def bonuses_sent(self) -> int:
        return sum(entry.amount for entry in self.bonuses.values() if entry.state != "refused")

    @property
    def status(self) -> str | None:
        return self.ours.status if self.ours else None

    @property
    def who(self) -> str:
        return f"{self.person} ({self.ours.pseudonym})" if self.ours else self.person

    def payment(self, submission: Submission, **values: Any) -> Payment:
        """A payment to this person, which is their reward unless `values` say otherwise."""
        usual = {"kind": "reward", "label": "", "amount": submission.listing.reward, "replaces": self.reward}
        return Payment(
            payee=self.payee,
            currency=submission.listing.currency,
            participant_id=self.ours.id if self.ours else None,
            submission=submission.id if self.ours else None,  # or no erasure could reach it
            **{**usual, **values},
        )


@dataclass(frozen=True)
class Roster:
    listings: list[Listing]
    cases: list[Case]

    @property
    def currency(self) -> str:
        return self.listings[-1].currency

    def by_name(self) -> dict[str, Case]:
        """Each case under both its recruiter's id and its pseudonym."""
        known = {case.ours.pseudonym: case for case in self.cases if case.ours}
        return {case.person: case for case in self.cases} | known


def gather(account: Account) -> Roster:
    """Read both lists, and bring ledger and withdrawals up to what the service shows. No money moves."""
    listings = account.posted()
    theirs: defaultdict[str, list[Submission]] = defaultdict(list)
    for listing in listings:
        for submission in account.service.submissions(listing):
            theirs[submission.person].append(submission)
    # Ours is read second, so that whoever has submitted is seen here as they ended.
    ours = _ours(account)
    cases = _cases(account, ours, theirs)
    _catch_up(account, cases)
    _keep_statuses(account, cases)
    now = _ours(account)
    return Roster(
        listings, _cases(account, {person: now[person] for person in ours if person in now}, theirs)
    )


def _keep_statuses(account: Account, cases: list[Case]) -> None:
    """Store each new status. Only a change counts, so that an undone withdrawal stays undone."""
    with account.store.db.write() as connection:
        for case in cases:
            # The status that counts is that of the submission under which the answers were given.
            ours, theirs = case.ours, next((s for s in case.submissions if s.id == case.attempt), case.theirs)
            if ours is None or theirs is None or ours.recruiter_status == theirs.status:
                continue
            one = participants.update().where(participants.c.id == ours.id)
            connection.execute(one.values(recruiter_status=theirs.status))
            if theirs.standing == "returned":
                withdrawal.withdraw(connection, ours.id, "recruiter")
            elif ours.withdrawn == "recruiter" and any(s.standing == "returned" for s in case.submissions):
                # They came back with a new submission. Being paid for the returned one gives no consent.
                withdrawal.take_back(connection, ours.id)


def _ours(account: Account) -> dict[str, Row[Any]]:
    columns = participants.c[
        "id", "pseudonym", "version_id", "status", "excluded", "consented_ms", "ended_ms"
    ]
    standing = participants.c["recruiter_status", "withdrawn", "study_id"]
    query = (
        select(*columns, *standing, identities.c.recruiter_id, identities.c.details)
        .join(identities)
        .where(participants.c.study_id == account.study.id, participants.c.kind == "real")
        .where(participants.c.recruiter == account.service.recruiter)
    )
    with account.store.db.read() as connection:
        rows = connection.execute(query.order_by(participants.c.id)).all()
    # Stored data may hold two runs of one person, under two spellings of their id. The finished run counts.
    ours: dict[str, Any] = {}
    for row in rows:
        person = ids.spelling(account.service.recruiter, row.recruiter_id) or row.recruiter_id
        if person not in ours or ours[person].status != "finished":
            ours[person] = row
    return ours


def _cases(account: Account, ours: dict[str, Row[Any]], theirs: dict[str, list[Submission]]) -> list[Case]:
    rewards, bonuses = account.ledger.entries("reward"), account.ledger.entries("bonus")
    detail = account.settings.attempt
    cases = []
    for person in {**ours, **theirs}:
        payee, row = account.ledger.payee(person), ours.get(person)
        attempt = json.loads(row.details).get(detail) if row else None
        ranked = sorted(
            theirs.get(person, ()), key=lambda s: (_PREFERRED.get(s.standing, 5), s.id != attempt)
        )
        cases.append(Case(person, payee, row, attempt, ranked, rewards[payee].get(""), bonuses[payee]))
    return cases


def bonuses_shown(account: Account, case: Case) -> int:
    return sum(map(account.service.bonuses, case.submissions))


def _catch_up(account: Account, cases: list[Case]) -> None:
    approved, landed = [], []
    for case in cases:
        if case.theirs and case.theirs.standing == "approved":
            if case.ours and not (case.reward and case.reward.state == "paid" and case.reward.participant_id):
                approved.append(case.payment(case.theirs))
            elif case.reward and case.reward.state != "paid":
                landed.append(case.reward)  # of someone since erased, who must not be written back in
        if waiting := [entry for entry in case.bonuses.values() if entry.state in ("unknown", "accepted")]:
            shown = bonuses_shown(account, case)
            landed += [entry for entry in waiting if shown >= entry.baseline + entry.amount]
    account.ledger.witness(approved)
    account.ledger.confirm(landed)
