"""The dashboard's state. It is all in the database, so that any instance can answer any request."""

from sqlalchemy import BigInteger, Column, ForeignKey, Integer, Table, Text

from server.schema import metadata

keys = Table(
    "dashboard_keys",
    metadata,
    Column("key_hash", Text, primary_key=True),  # of a one-time link's key, or of a signed-in browser's
    Column("expires_ms", BigInteger, nullable=False),
)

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
