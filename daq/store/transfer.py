"""Copies runs between stores. Copying again adds only what is new, so it can be interrupted."""

import math
from typing import Any

import sqlalchemy as sa

from daq.store import codec, tables
from daq.store.store import Run, Store, utc_now
from drivers.block import merge

_CHUNKS_AT_ONCE, _BYTES_AT_ONCE = 500, 4_000_000


def copy_run(source: Store, target: Store, run: Run) -> None:
    # Read first: the samples copied afterwards then reach at least as far as this row says.
    row = _rows(source, tables.runs, tables.runs.c.id == run.id)[0]
    this_run = tables.runs.c.id == run.id
    if not _rows(target, tables.runs, this_run):
        with target.database.writing() as connection:
            connection.execute(
                tables.runs.insert(), row | {"state": "recording", "end_s": row["start_s"]}
            )
            connection.execute(
                tables.analyses.insert(),
                _rows(source, tables.analyses, tables.analyses.c.run == run.id),
            )
    elif _rows(target, tables.runs, this_run & (tables.runs.c.batches > row["batches"])):
        return  # the target's copy is the later one
    for device in source.sources(run.id):
        while _copy_chunks(source, target, run.id, device):
            pass
    events = tables.events.c
    with target.database.reading() as connection:
        last = connection.scalar(sa.select(sa.func.max(events.number)).where(events.run == run.id))
    _copy_rows(
        source, target, tables.events, (events.run == run.id) & (events.number > (last or 0))
    )
    for table in (tables.analyses, tables.edits):
        _copy_rows(source, target, table, table.c.run == run.id)
    live = (tables.analyses.c.run == run.id) & (tables.analyses.c.revision == 1)
    results = _rows(source, tables.analyses, live)[0]["results"]
    state = (
        "interrupted"
        if run.state == "interrupted" and row["state"] == "recording"
        else row["state"]
    )
    with target.database.writing() as connection:
        connection.execute(tables.analyses.update().where(live), {"results": results})
        connection.execute(
            tables.runs.update().where(this_run), row | {"state": state, "heard_utc": utc_now()}
        )


def copy_calibrations(source: Store, target: Store, rig: str | None = None) -> None:
    _copy_rows(
        source, target, tables.calibrations, tables.calibrations.c.rig == rig if rig else sa.true()
    )


def _rows(store: Store, table: sa.Table, where: sa.ColumnElement[bool]) -> list[dict[str, Any]]:
    with store.database.reading() as connection:
        return [row._asdict() for row in connection.execute(sa.select(table).where(where))]


def _copy_rows(
    source: Store, target: Store, table: sa.Table, where: sa.ColumnElement[bool]
) -> None:
    rows = _rows(source, table, where)
    with target.database.writing() as connection:
        there = {
            tuple(key) for key in connection.execute(sa.select(*table.primary_key).where(where))
        }
        if new := [
            row for row in rows if tuple(row[key.name] for key in table.primary_key) not in there
        ]:
            connection.execute(table.insert(), new)


def _copy_chunks(source: Store, target: Store, run: str, device: str) -> bool:
    """Goes by time, because a recording store joins its chunks as it goes. False when done."""
    chunks = tables.chunks.c
    own = sa.select(chunks.data).where(chunks.run == run, chunks.source == device)
    with target.database.reading() as connection:
        newest = connection.scalar(own.order_by(chunks.start_s.desc()).limit(1))
    after_s = (
        -math.inf
        if newest is None
        else math.nextafter(codec.decode(device, newest).end_s, math.inf)
    )
    blocks, size = [], 0
    for block in source.read_blocks(run, device, after_s, math.inf):
        blocks.append(block)
        size += block.values.nbytes
        if size > _BYTES_AT_ONCE or len(blocks) == _CHUNKS_AT_ONCE:
            break
    else:
        size = 0
    if blocks:
        with target.database.writing() as connection:
            connection.execute(
                tables.chunks.insert(), [tables.chunk_row(run, block) for block in merge(blocks)]
            )
    return size > 0
