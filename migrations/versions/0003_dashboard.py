"""The dashboard's sign-in keys, failed attempts and latest summaries."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "dashboard_keys",
        sa.Column("key_hash", sa.Text, primary_key=True),
        sa.Column("expires_ms", sa.BigInteger, nullable=False),
    )
    op.create_table(
        "dashboard_attempts",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("address_hash", sa.Text, nullable=False),
        sa.Column("made_ms", sa.BigInteger, nullable=False),
    )
    op.create_table(
        "dashboard_summaries",
        sa.Column("study_id", sa.Integer, sa.ForeignKey("studies.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("kind", sa.Text, primary_key=True),
        sa.Column("stamp", sa.Text),
        sa.Column("content", sa.Text),
        sa.Column("made_ms", sa.BigInteger),
        sa.Column("wait_until_ms", sa.BigInteger, nullable=False),
    )
