"""One table of sign-in keys, and a note that `server/maintenance/upgrade.py` has yet to convert the data."""

from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.drop_table("dashboard_keys")
    # A new database has no secret yet, and nothing to convert.
    op.execute(
        "INSERT INTO installation (key, value) "
        "SELECT 'upgrade', 'rows' FROM installation WHERE key = 'secret_check'"
    )
