"""Every table. Times are milliseconds since 1970 in UTC; JSON is stored as ASCII text."""

import time

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
)

metadata = MetaData()

# SQLite numbers rows by itself only in a column declared INTEGER, which is 64 bits there anyway.
Serial = BigInteger().with_variant(Integer, "sqlite")


def now_ms() -> int:
    return time.time_ns() // 1_000_000


installation = Table(
    "installation",
    metadata,
    Column("key", Text, primary_key=True),
    Column("value", Text, nullable=False),
)

studies = Table(
    "studies",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("name", Text, nullable=False, unique=True),
    Column("state", Text, nullable=False),  # open, paused or closed
    Column("version_id", Integer),  # the version that new arrivals take
    Column("recruitment", Text, nullable=False),
    Column("recruiter", Text, nullable=False),
    # The settings of every recruiter that the study has used, so that people leave by the way they came.
    Column("recruiters", Text, nullable=False),
    Column("created_ms", BigInteger, nullable=False),
)

versions = Table(
    "versions",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("study_id", ForeignKey("studies.id"), nullable=False),
    Column("number", Integer, nullable=False),
    Column("digest", Text, nullable=False),
    Column("design", Text, nullable=False),
    Column("files", Text, nullable=False),  # each input's name in the design, and its frozen copy
    Column("source", Text, nullable=False),
    Column("software", Text, nullable=False),
    Column("created_ms", BigInteger, nullable=False),
    Column("settings", Text),  # the recruitment and the recruiter, as they were when arrivals left it
    Column("rolled_back_ms", BigInteger),
    UniqueConstraint("study_id", "number"),
    sqlite_autoincrement=True,  # workers cache versions by id, so an id is never used twice
)

stimuli = Table(
    "stimuli",
    metadata,
    Column("version_id", ForeignKey("versions.id", ondelete="CASCADE"), primary_key=True),
    Column("block", Integer, primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("stimulus", Text, nullable=False),
    Column("image", Text, nullable=False),
    Column("hidden", Text, nullable=False),
)

participants = Table(
    "participants",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("study_id", ForeignKey("studies.id"), nullable=False),
    Column("version_id", ForeignKey("versions.id"), nullable=False),
    Column("pseudonym", Text, nullable=False, unique=True),
    Column("kind", Text, nullable=False),  # real, preview or simulated
    Column("status", Text, nullable=False),  # active, finished, screened_out or withdrawn
    Column("excluded", Text),  # the researcher's reason; it leaves the status, and so the pay, alone
    Column("cell", Integer, nullable=False),
    Column("seed", BigInteger, nullable=False),
    Column("recruiter", Text, nullable=False),
    Column("code", Text, nullable=False),
    Column("entry_hash", Text),  # of the recruiter's id, or else of the browser's random visit key
    Column("address_hash", Text),
    Column("browser_hash", Text),
    Column("fingerprint", Text),  # of the address and the browser's traits together
    Column("network", Text),  # the truncated address, if the study opts in
    Column("position", Integer, nullable=False),  # the step to answer next, from 1
    Column("steps", Integer, nullable=False),  # how many steps are planned so far
    Column("trials", Integer, nullable=False),  # how many of those are trials
    Column("block", Integer, nullable=False),  # the block of the last step passed
    Column("block_answers", Integer, nullable=False),
    Column("events", Integer, nullable=False),
    Column("page", Text),  # the page load last heard from,
    Column("seq", Integer, nullable=False),  # and the number of its last stored event
    Column("deadline_ms", BigInteger),  # when a timed part ends or, if negative, the time left while it waits
    Column("calibration", Text),
    Column("consented_ms", BigInteger, nullable=False),
    Column("seen_ms", BigInteger, nullable=False),
    Column("ended_ms", BigInteger),
    Column("recruiter_status", Text),  # in the recruiter's own word, when its list was last read
    Column("withdrawn", Text),  # how they withdrew their consent: page or recruiter
    Column("linked", Text),  # their pseudonym in the first part of a study in several parts
    Column("withdrawn_ms", BigInteger),
    UniqueConstraint("entry_hash", "study_id"),
    Index("participants_by_study", "study_id", "kind"),
    Index("participants_by_address", "address_hash", "consented_ms"),
    sqlite_autoincrement=True,
)

identities = Table(
    "identities",
    metadata,
    Column("participant_id", ForeignKey("participants.id", ondelete="CASCADE"), primary_key=True),
    Column("recruiter_id", Text, nullable=False),
    Column("details", Text, nullable=False),  # the submission or assignment, and the like
)

steps = Table(
    "steps",
    metadata,
    Column("participant_id", ForeignKey("participants.id", ondelete="CASCADE"), primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("block", Integer, nullable=False),
    Column("trial", Integer),  # null for a page
    Column("practice", Boolean, nullable=False),
    Column("timed", Boolean, nullable=False),
    Column("spec", Text, nullable=False),  # the whole Step, hidden half included
    Column("viewings", Integer, nullable=False),
    Column("answer", Text),  # as the browser sent it
    Column("result", Text),  # the scored row; null until a trial is answered
    Column("feedback", Text),
    Column("rt_ms", Double),
    Column("late", Boolean),
    Column("answered_ms", Double),
    Column("received_ms", BigInteger),
)

events = Table(
    "events",
    metadata,
    Column("id", Serial, primary_key=True),
    Column("participant_id", ForeignKey("participants.id", ondelete="CASCADE"), nullable=False),
    Column("page", Text, nullable=False),
    Column("seq", Integer, nullable=False),
    Column("position", Integer),
    Column("kind", Text, nullable=False),
    Column("payload", Text, nullable=False),
    Column("client_ms", Double, nullable=False),
    Column("server_ms", BigInteger, nullable=False),
    UniqueConstraint("participant_id", "page", "seq"),
)

# What a design's code got wrong, and each time that stored answers were scored again.

faults = Table(
    "faults",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("version_id", ForeignKey("versions.id", ondelete="CASCADE"), nullable=False),
    Column("participant_id", ForeignKey("participants.id", ondelete="CASCADE")),  # null before consent
    Column("block", Integer, nullable=False),
    Column("position", Integer),  # of the step that was being answered
    Column("method", Text, nullable=False),
    Column("error", Text, nullable=False),
    Column("made_ms", BigInteger, nullable=False),
    Column("mended_ms", BigInteger),
    Index("faults_by_participant", "participant_id", "position"),
)

rescorings = Table(
    "rescorings",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("version_id", ForeignKey("versions.id", ondelete="CASCADE"), nullable=False),
    Column("files", Text, nullable=False),  # each experiment file's name in the design, and the copy used
    Column("software", Text, nullable=False),
    *(Column(name, Integer, nullable=False) for name in ("answers", "changed", "mended", "failed")),
    Column("made_ms", BigInteger, nullable=False),
)

# Where a study is posted, and the ledger. Amounts are whole cents or pence.

postings = Table(
    "postings",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("study_id", ForeignKey("studies.id"), nullable=False),
    Column("service", Text, nullable=False),  # prolific, mturk or mturk-sandbox
    Column("token", Text, nullable=False),  # our own name for it, by which it is found after a lost reply
    Column("remote_id", Text),  # Prolific's study or MTurk's HIT; null until the service has said
    Column("created_ms", BigInteger, nullable=False),
    UniqueConstraint("service", "remote_id"),
)

payments = Table(
    "payments",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("study_id", ForeignKey("studies.id"), nullable=False),
    Column("service", Text, nullable=False),
    Column("kind", Text, nullable=False),  # places, reward or bonus
    # A keyed hash of the study and the recruiter's id, which no other table has. For places, the posting.
    Column("payee", Text, nullable=False),
    Column("label", Text, nullable=False),  # a person gets one bonus of each label
    Column("participant_id", ForeignKey("participants.id", ondelete="SET NULL")),
    Column("submission", Text),
    Column("amount", BigInteger, nullable=False),
    Column("currency", Text, nullable=False),
    Column("baseline", BigInteger, nullable=False),  # the person's bonuses before this one
    Column("state", Text, nullable=False),  # unknown, accepted, paid or refused
    Column("sent_ms", BigInteger, nullable=False),
    UniqueConstraint("study_id", "service", "kind", "payee", "label"),
    Index("payments_by_participant", "participant_id"),
)

# The dashboard's state. It is all in the database, so that any instance can answer any request.

attempts = Table(
    "dashboard_attempts",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("address_hash", Text, nullable=False),
    Column("made_ms", BigInteger, nullable=False),
)

summaries = Table(
    "dashboard_summaries",
    metadata,
    Column("study_id", ForeignKey("studies.id", ondelete="CASCADE"), primary_key=True),
    Column("kind", Text, primary_key=True),  # of the participants: real, simulated or preview
    Column("stamp", Text),  # of the data that it was made from
    Column("content", Text),
    Column("made_ms", BigInteger),
    Column("wait_until_ms", BigInteger, nullable=False),  # no instance starts the next one earlier
)

# The people of a lab, what each may do, and what each did.

accounts = Table(
    "accounts",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("name", Text, nullable=False, unique=True),
    Column("password_hash", Text),  # null until the invitation is accepted
    Column("administrator", Boolean, nullable=False),
    Column("created_ms", BigInteger, nullable=False),
    sqlite_autoincrement=True,
)

account_keys = Table(
    "account_keys",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("account_id", ForeignKey("accounts.id", ondelete="CASCADE")),  # null for the built-in account
    Column("purpose", Text, nullable=False),  # link, invitation, accepted, browser or token
    Column("key_hash", Text, nullable=False, unique=True),
    Column("label", Text),
    Column("created_ms", BigInteger, nullable=False),
    Column("used_ms", BigInteger),
    Column("expires_ms", BigInteger),
    sqlite_autoincrement=True,
)

members = Table(
    "study_members",
    metadata,
    Column("study_id", ForeignKey("studies.id", ondelete="CASCADE"), primary_key=True),
    Column("account_id", ForeignKey("accounts.id", ondelete="CASCADE"), primary_key=True),
    Column("role", Text, nullable=False),  # owner or viewer
)

# Names are kept as text, so that an entry outlives its account and its study.
activity = Table(
    "activity",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("made_ms", BigInteger, nullable=False),
    Column("who", Text, nullable=False),
    Column("via", Text, nullable=False),  # dashboard, token or command line
    Column("action", Text, nullable=False),
    Column("study", Text),
    Column("about_id", ForeignKey("studies.id", ondelete="SET NULL")),  # a later study may take the name
    Column("detail", Text, nullable=False),
    Index("activity_by_study", "about_id", "id"),
)
