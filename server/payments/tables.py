"""Where a study is posted, and the ledger. Amounts are whole cents or pence."""

from sqlalchemy import BigInteger, Column, ForeignKey, Index, Integer, Table, Text, UniqueConstraint

from server.schema import metadata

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
