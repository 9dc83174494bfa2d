"""Reads runs back, and keeps their analyses and the calibration history."""

from __future__ import annotations

import math
import re
import shutil
import tempfile
import time
import uuid
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, Self

import filelock
import sqlalchemy as sa

from analysis.fit import Fit
from analysis.trial import Trial
from daq import __version__
from daq.errors import NotFoundError
from daq.events import Event, Kind
from daq.processing.analyser import Results
from daq.store import codec, tables
from daq.store.database import Database
from drivers.block import Block

_SILENCE = timedelta(seconds=60)
_PAGE = 64  # chunks read in one query


def _chunks_query() -> sa.Select[Any]:
    chunks, start_s = tables.chunks.c, sa.bindparam("start_s", type_=sa.Double)
    own = (chunks.run == sa.bindparam("run")) & (chunks.source == sa.bindparam("source"))
    reaching_in = sa.select(sa.func.max(chunks.start_s)).where(own, chunks.start_s <= start_s)
    first_s = sa.func.coalesce(reaching_in.correlate(None).scalar_subquery(), start_s)
    within = (chunks.start_s >= first_s) & (chunks.start_s < sa.bindparam("end_s"))
    return sa.select(chunks.data).where(own, within).order_by(chunks.start_s).limit(_PAGE)


_CHUNKS = _chunks_query()


@dataclass(frozen=True)
class Run:
    id: str
    rig: str
    state: str  # recording, finished or interrupted
    started_utc: str
    start_s: float
    end_s: float
    version: str
    origin: str

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def file_name(self) -> str:
        return _file_name(self.id)

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {"duration_s": self.duration_s}


@dataclass(frozen=True)
class Analysis:
    revision: int
    created_utc: str
    version: str
    rig_file: str
    reason: str
    results: Results


def _file_name(run: str) -> str:
    """A run's id may have come in someone else's file."""
    return re.sub(r"[^\w-]", "_", run)


def utc_now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


class Store:
    def __init__(self, location: str | Path, *, create: bool = True) -> None:
        self.database = Database(location, create=create)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.database.close()

    def free_mb(self) -> float | None:
        folder = self.database.folder
        return shutil.disk_usage(folder).free / 1e6 if folder else None

    def recording_lock(self, run: str) -> filelock.BaseFileLock:
        """Held while a run records. The system frees it when the process dies."""
        folder = self.database.folder or Path(tempfile.gettempdir())
        return filelock.FileLock(folder / f"recording-{_file_name(run)}.lock", thread_local=False)

    def runs(self) -> list[Run]:
        return self._runs(sa.true())

    def run(self, name: str) -> Run:
        """A run by its id, the start of its id, or "latest"."""
        named = tables.runs.c.id.startswith(name, autoescape=True)
        found = (
            self.runs()[-1:]
            if name == "latest"
            else self._runs(named)
            if name.isprintable()
            else []
        )
        if len(found) != 1:
            problem = "more than one run starts with" if found else "there is no run"
            raise NotFoundError(
                f"{problem} {name!r} in {self.database.name}. `pneurig runs` lists them"
            )
        return found[0]

    def rig_file(self, run: str) -> str:
        with self.database.reading() as connection:
            query = sa.select(tables.runs.c.rig_file).where(tables.runs.c.id == run)
            return str(connection.scalar(query))

    def sources(self, run: str) -> list[str]:
        query = sa.select(tables.chunks.c.source).where(tables.chunks.c.run == run).distinct()
        with self.database.reading() as connection:
            return list(connection.scalars(query))

    def read_blocks(self, run: str, source: str, start_s: float, end_s: float) -> Iterator[Block]:
        """A device's raw samples from start_s up to, but not including, end_s."""
        while start_s < end_s:
            asked = {"run": run, "source": source, "start_s": start_s, "end_s": end_s}
            with self.database.reading() as connection:
                rows = connection.scalars(_CHUNKS, asked).all()
            blocks = [codec.decode(source, data) for data in rows]
            for block in blocks:
                if block.start_s < start_s or block.end_s >= end_s:
                    block = block.cut(*block.t_s.searchsorted([start_s, end_s]).tolist())
                if len(block):
                    yield block
            if len(blocks) < _PAGE:
                return
            start_s = math.nextafter(blocks[-1].end_s, math.inf)

    def next_sample_s(self, run: str, sources: Iterable[str], t_s: float) -> float:
        """The time of the first sample at or after a time; infinity if there is none."""
        asked = {"run": run, "start_s": t_s, "end_s": math.inf}
        first_s = math.inf
        with self.database.reading() as connection:
            for source in sources:
                for data in connection.scalars(_CHUNKS.limit(2), asked | {"source": source}).all():
                    times = codec.decode(source, data).t_s
                    first_s = min(first_s, float(times[times >= t_s].min(initial=math.inf)))
        return first_s

    def events(self, run: str, *kinds: Kind) -> list[Event]:
        events = tables.events.c
        query = sa.select(events.t_s, events.kind, events.data).where(events.run == run)
        if kinds:
            query = query.where(events.kind.in_(kinds))
        with self.database.reading() as connection:
            return [Event(*row) for row in connection.execute(query.order_by(events.number))]

    def earlier_runs(self, run: str) -> list[str]:
        """The runs whose campaign this one resumed, or that were imported with it."""
        return [
            name
            for event in self.events(run, "matrix", "series")
            for name in event.data["earlier_runs"]
        ]

    def edits(self, run: str) -> list[dict[str, Any]]:
        query = (
            sa.select(tables.edits).where(tables.edits.c.run == run).order_by("created_utc", "id")
        )
        with self.database.reading() as connection:
            return [
                {"created_utc": row.created_utc, **row.data} for row in connection.execute(query)
            ]

    def add_edit(self, run: str, data: dict[str, Any]) -> None:
        row = {
            "id": f"{time.time_ns()}-{uuid.uuid4().hex[:8]}",
            "run": run,
            "created_utc": utc_now(),
        }
        with self.database.writing() as connection:
            connection.execute(tables.edits.insert(), row | {"data": data})

    def changes(self) -> Counter[str]:
        """By run, a count that rises with each write to it."""
        counts: Counter[str] = Counter()
        with self.database.reading() as connection:
            for table in (tables.edits, tables.analyses):
                counts.update(connection.scalars(sa.select(table.c.run)))
            for run, batches in connection.execute(
                sa.select(tables.runs.c.id, tables.runs.c.batches)
            ):
                counts[run] += batches
        return counts

    def delete(self, run: str) -> None:
        with self.database.writing() as connection:
            connection.execute(tables.runs.delete().where(tables.runs.c.id == run))
        shutil.rmtree(self.cache_folder(run), ignore_errors=True)

    def cache_folder(self, run: str) -> Path:
        """For what can be made again from the samples."""
        base = (
            self.database.folder / "cache"
            if self.database.folder
            else Path.home() / ".cache" / "pneurig"
        )
        return base / _file_name(run)

    def analyses(self, run: str) -> list[Analysis]:
        """Every revision, oldest first. The first is what was found as the run was recorded."""
        query = sa.select(tables.analyses).where(tables.analyses.c.run == run).order_by("revision")
        with self.database.reading() as connection:
            return [
                Analysis(
                    r.revision, r.created_utc, r.version, r.rig_file, r.reason, _results(r.results)
                )
                for r in connection.execute(query)
            ]

    def add_analysis(self, run: str, rig_file: str, reason: str, results: Results) -> int:
        analyses = tables.analyses.c
        with self.database.writing() as connection:
            last = connection.scalar(
                sa.select(sa.func.max(analyses.revision)).where(analyses.run == run)
            )
            insert_analysis(connection, run, last + 1, rig_file, reason, results)
            return int(last + 1)

    def add_calibration(self, rig: str, channel: str, data: dict[str, Any]) -> None:
        row = {"id": uuid.uuid4().hex, "created_utc": utc_now(), "rig": rig, "channel": channel}
        with self.database.writing() as connection:
            connection.execute(tables.calibrations.insert(), row | {"data": data})

    def calibrations(self) -> list[dict[str, Any]]:
        with self.database.reading() as connection:
            rows = connection.execute(sa.select(tables.calibrations).order_by("created_utc"))
            return [
                {"created_utc": r.created_utc, "rig": r.rig, "channel": r.channel, **r.data}
                for r in rows
            ]

    def _runs(self, where: sa.ColumnElement[bool]) -> list[Run]:
        runs = tables.runs.c
        query = sa.select(*(runs[name] for name in Run.__dataclass_fields__), runs.heard_utc)
        with self.database.reading() as connection:
            rows = [
                row._asdict()
                for row in connection.execute(query.where(where).order_by(runs.started_utc))
            ]
        for row in rows:
            if row["state"] == "recording" and not self._is_recording(row["id"], row["heard_utc"]):
                # Read again: it may have finished properly in the meantime.
                with self.database.reading() as connection:
                    row.update(
                        connection.execute(query.where(runs.id == row["id"])).one()._asdict()
                    )
                row["state"] = row["state"].replace("recording", "interrupted")
            del row["heard_utc"]
        return [Run(**row) for row in rows]

    def _is_recording(self, run: str, heard_utc: str) -> bool:
        if self.database.is_server:  # its writer is on another computer
            return datetime.now(UTC) - datetime.fromisoformat(heard_utc) < _SILENCE
        lock = self.recording_lock(run)
        try:
            with lock.acquire(timeout=0.02, poll_interval=0.005):
                return False
        except filelock.Timeout:
            return True
        except OSError:  # a read-only copy, which nothing records into
            return False


def insert_analysis(
    connection: sa.Connection, run: str, revision: int, rig_file: str, reason: str, results: Results
) -> None:
    row = {"run": run, "revision": revision, "created_utc": utc_now(), "version": __version__}
    row |= {"rig_file": rig_file, "reason": reason, "results": results.to_json()}
    connection.execute(tables.analyses.insert(), row)


def _results(data: dict[str, Any]) -> Results:
    trials = [Trial.from_json(trial) for trial in data["trials"]]
    return Results(trials, data["fit"] and Fit(**data["fit"]), data["no_fit_reason"])
