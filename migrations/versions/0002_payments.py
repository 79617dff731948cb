"""Postings on recruiters, and the ledger of payments."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "postings",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("study_id", sa.Integer, sa.ForeignKey("studies.id"), nullable=False),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("service", "token")),
        sa.Column("remote_id", sa.Text),
        sa.Column("created_ms", sa.BigInteger, nullable=False),
        sa.UniqueConstraint("service", "remote_id"),
    )
    texts = ("service", "kind", "payee", "label", "currency", "state")
    op.create_table(
        "payments",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("study_id", sa.Integer, sa.ForeignKey("studies.id"), nullable=False),
        sa.Column("participant_id", sa.Integer, sa.ForeignKey("participants.id", ondelete="SET NULL")),
        sa.Column("submission", sa.Text),
        *(sa.Column(name, sa.Text, nullable=False) for name in texts),
        *(sa.Column(name, sa.BigInteger, nullable=False) for name in ("amount", "baseline", "sent_ms")),
        sa.UniqueConstraint("study_id", "service", "kind", "payee", "label"),
    )
    op.create_index("payments_by_participant", "payments", ["participant_id"])
