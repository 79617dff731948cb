"""Studies, their versions and stimuli, participants, steps and events."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _required(kind: type[sa.types.TypeEngine], *names: str) -> list[sa.Column]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _optional(kind: type[sa.types.TypeEngine], *names: str) -> list[sa.Column]:
    return [sa.Column(name, kind) for name in names]


def _link(name: str, table: str, *, cascade: bool = False, key: bool = False) -> sa.Column:
    target = sa.ForeignKey(f"{table}.id", ondelete="CASCADE" if cascade else None)
    return sa.Column(name, sa.Integer, target, nullable=False, primary_key=key)


def upgrade() -> None:
    op.create_table("installation", sa.Column("key", sa.Text, primary_key=True), *_required(sa.Text, "value"))
    op.create_table(
        "studies",
        sa.Column("id", sa.Integer, primary_key=True),
        *_required(sa.Text, "name", "state", "recruitment", "recruiter", "recruiters"),
        *_optional(sa.Integer, "version_id"),
        *_required(sa.BigInteger, "created_ms"),
        sa.UniqueConstraint("name"),
    )
    op.create_table(
        "versions",
        sa.Column("id", sa.Integer, primary_key=True),
        _link("study_id", "studies"),
        *_required(sa.Integer, "number"),
        *_required(sa.Text, "digest", "design", "files", "source", "software"),
        *_required(sa.BigInteger, "created_ms"),
        sa.UniqueConstraint("study_id", "number"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "stimuli",
        _link("version_id", "versions", cascade=True, key=True),
        sa.Column("block", sa.Integer, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        *_required(sa.Text, "stimulus", "image", "hidden"),
    )
    op.create_table(
        "participants",
        sa.Column("id", sa.Integer, primary_key=True),
        _link("study_id", "studies"),
        _link("version_id", "versions"),
        *_required(sa.Text, "pseudonym", "kind", "status", "recruiter", "code"),
        *_optional(
            sa.Text, "excluded", "entry_hash", "address_hash", "browser_hash", "fingerprint", "network"
        ),
        *_required(
            sa.Integer, "cell", "position", "steps", "trials", "block", "block_answers", "events", "seq"
        ),
        *_optional(sa.Text, "page", "calibration"),
        *_required(sa.BigInteger, "seed", "consented_ms", "seen_ms"),
        *_optional(sa.BigInteger, "deadline_ms", "ended_ms"),
        sa.UniqueConstraint("pseudonym"),
        sa.UniqueConstraint("entry_hash", "study_id"),
        sqlite_autoincrement=True,
    )
    op.create_index("participants_by_study", "participants", ["study_id", "kind"])
    op.create_index("participants_by_address", "participants", ["address_hash", "consented_ms"])
    op.create_table(
        "identities",
        _link("participant_id", "participants", cascade=True, key=True),
        *_required(sa.Text, "recruiter_id", "details"),
    )
    op.create_table(
        "steps",
        _link("participant_id", "participants", cascade=True, key=True),
        sa.Column("position", sa.Integer, primary_key=True),
        *_required(sa.Integer, "block", "viewings"),
        *_optional(sa.Integer, "trial"),
        *_required(sa.Boolean, "practice", "timed"),
        *_required(sa.Text, "spec"),
        *_optional(sa.Text, "answer", "result", "feedback"),
        *_optional(sa.Double, "rt_ms", "answered_ms"),
        *_optional(sa.Boolean, "late"),
        *_optional(sa.BigInteger, "received_ms"),
    )
    op.create_table(
        "events",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
        _link("participant_id", "participants", cascade=True),
        *_required(sa.Text, "page", "kind", "payload"),
        *_required(sa.Integer, "seq"),
        *_optional(sa.Integer, "position"),
        *_required(sa.Double, "client_ms"),
        *_required(sa.BigInteger, "server_ms"),
        sa.UniqueConstraint("participant_id", "page", "seq"),
    )
