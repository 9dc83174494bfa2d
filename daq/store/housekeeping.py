"""Backs a store up, and prunes it."""

from collections.abc import Callable
from datetime import UTC, datetime

from daq.errors import PneurigError
from daq.store.store import Run, Store
from daq.store.transfer import copy_calibrations, copy_run


def _apart(one: Store, other: Store) -> None:
    if one.database.location == other.database.location:
        raise PneurigError("the backup must be another store than --data")


def back_up(source: Store, target: Store, progress: Callable[[float], object]) -> list[str]:
    _apart(source, target)
    runs = source.runs()
    for done, run in enumerate(runs, 1):
        copy_run(source, target, run)
        progress(done / len(runs))
    copy_calibrations(source, target)
    return [run.id for run in runs]


def older_than(store: Store, age_s: float) -> list[Run]:
    now = datetime.now(UTC)
    return [
        run
        for run in store.runs()
        if (now - datetime.fromisoformat(run.started_utc)).total_seconds() > age_s
    ]


def deletable(store: Store, chosen: list[Run], backup: Store | None) -> tuple[list[str], list[str]]:
    """The runs that may go, and why the others stay."""
    stays = {run.id: "it is recording" for run in chosen if run.state == "recording"}
    if backup:
        _apart(store, backup)
        here, there, copies = store.changes(), backup.changes(), backup.runs()
        stays |= {
            r.id: "the backup lacks it, or is behind"
            for r in chosen
            if r not in copies or there[r.id] < here[r.id]
        }
    going = {run.id for run in chosen} - stays.keys()
    for run in store.runs():
        if run.id not in going:
            stays |= dict.fromkeys(
                going & set(store.earlier_runs(run.id)), f"it is in one series with {run.id}"
            )
    return sorted(going - stays.keys()), [f"run {run} stays: {why}" for run, why in stays.items()]


def delete(store: Store, runs: list[str]) -> None:
    recording = any(run.state == "recording" for run in store.runs())
    # Deleting a long run holds SQLite's one write lock for longer than a recorder can wait.
    if runs and recording and not store.database.is_server:
        raise PneurigError("a rig is recording into this store. Prune when it has ended")
    for run in runs:
        store.delete(run)
    if runs:
        store.database.compact()
