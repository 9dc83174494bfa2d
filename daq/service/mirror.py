"""Keeps a lab's shared database up to date with a rig's own store, through any outage."""

import threading

from daq.errors import PneurigError
from daq.store.store import Store
from daq.store.transfer import copy_calibrations, copy_run

_PERIOD_S = 2.0
_LAST_TRY_S = 10.0


class Mirror:
    def __init__(self, local: Store, url: str, period_s: float = _PERIOD_S) -> None:
        self._local, self._url, self._period_s = local, url, period_s
        self._remote: Store | None = None
        self._copied: dict[str, object] = {}
        self.problem: str | None = "not connected yet"
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="mirror", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Tries once more. What is still behind is copied by the next service on this store."""
        self._stopping.set()
        self._thread.join(_LAST_TRY_S)
        if self._thread.is_alive():
            self.problem = "it was still catching up"

    def _run(self) -> None:
        last = False
        while not last:
            last = self._stopping.is_set()
            try:
                self._catch_up()
                self.problem = None
            except PneurigError as error:
                self.problem = str(error)
            self._stopping.wait(self._period_s)
        if self._remote:
            self._remote.database.close()

    def _catch_up(self) -> None:
        self._remote = self._remote or Store(self._url)
        changes = self._local.changes()
        for run in reversed(self._local.runs()):
            if self._copied.get(run.id) != (now := (run, changes.get(run.id))):
                copy_run(self._local, self._remote, run)
                self._copied[run.id] = now
        copy_calibrations(self._local, self._remote)
