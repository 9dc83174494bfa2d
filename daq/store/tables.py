"""The store's tables as they are today. Every change needs a migration."""

import sqlalchemy as sa

from daq.store import codec
from drivers.block import Block

REVISION = "0001"
metadata = sa.MetaData()


def _run_key() -> sa.Column[str]:
    return sa.Column("run", sa.Text, sa.ForeignKey("runs.id", ondelete="CASCADE"), primary_key=True)


runs = sa.Table(
    "runs",
    metadata,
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

chunks = sa.Table(
    "chunks",
    metadata,
    _run_key(),
    sa.Column("source", sa.Text, primary_key=True),
    sa.Column("start_s", sa.Double, primary_key=True),
    sa.Column("data", sa.LargeBinary, nullable=False),
)

events = sa.Table(
    "events",
    metadata,
    _run_key(),
    sa.Column("number", sa.Integer, primary_key=True),
    sa.Column("t_s", sa.Double, nullable=False),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("data", sa.JSON, nullable=False),
)

analyses = sa.Table(
    "analyses",
    metadata,
    _run_key(),
    sa.Column("revision", sa.Integer, primary_key=True),
    sa.Column("created_utc", sa.Text, nullable=False),
    sa.Column("version", sa.Text, nullable=False),
    sa.Column("rig_file", sa.Text, nullable=False),
    sa.Column("reason", sa.Text, nullable=False),
    sa.Column("results", sa.JSON, nullable=False),
)

calibrations = sa.Table(
    "calibrations",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("created_utc", sa.Text, nullable=False),
    sa.Column("rig", sa.Text, nullable=False),
    sa.Column("channel", sa.Text, nullable=False),
    sa.Column("data", sa.JSON, nullable=False),
)

edits = sa.Table(
    "edits",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("run", sa.Text, sa.ForeignKey("runs.id", ondelete="CASCADE"), nullable=False),
    sa.Column("created_utc", sa.Text, nullable=False),
    sa.Column("data", sa.JSON, nullable=False),
)


def chunk_row(run: str, block: Block) -> dict[str, object]:
    return {
        "run": run,
        "source": block.source,
        "start_s": block.start_s,
        "data": codec.encode(block),
    }
