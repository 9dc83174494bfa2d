import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _run_key() -> sa.Column[str]:
    return sa.Column("run", sa.Text, sa.ForeignKey("runs.id", ondelete="CASCADE"), primary_key=True)


def upgrade() -> None:
    op.create_table(
        "runs",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("rig", sa.Text, nullable=False),
        sa.Column("rig_file", sa.Text, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("started_utc", sa.Text, nullable=False),
        sa.Column("start_s", sa.Double, nullable=False),
        sa.Column("end_s", sa.Double, nullable=False),
        sa.Column("version", sa.Text, nullable=False),
        sa.Column("origin", sa.Text, nullable=False),
        sa.Column("batches", sa.BigInteger, nullable=False),
        sa.Column("heard_utc", sa.Text, nullable=False),
    )
    op.create_table(
        "chunks",
        _run_key(),
        sa.Column("source", sa.Text, primary_key=True),
        sa.Column("start_s", sa.Double, primary_key=True),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "events",
        _run_key(),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("t_s", sa.Double, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("data", sa.JSON, nullable=False),
    )
    op.create_table(
        "analyses",
        _run_key(),
        sa.Column("revision", sa.Integer, primary_key=True),
        sa.Column("created_utc", sa.Text, nullable=False),
        sa.Column("version", sa.Text, nullable=False),
        sa.Column("rig_file", sa.Text, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("results", sa.JSON, nullable=False),
    )
    op.create_table(
        "calibrations",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("created_utc", sa.Text, nullable=False),
        sa.Column("rig", sa.Text, nullable=False),
        sa.Column("channel", sa.Text, nullable=False),
        sa.Column("data", sa.JSON, nullable=False),
    )
    op.create_table(
        "edits",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("run", sa.Text, sa.ForeignKey("runs.id", ondelete="CASCADE"), nullable=False),
        sa.Column("created_utc", sa.Text, nullable=False),
        sa.Column("data", sa.JSON, nullable=False),
    )
