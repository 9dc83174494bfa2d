"""Keeps a second pneurig away from devices that one is already using."""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import filelock

from daq.errors import PneurigError
from daq.rig.rig import Rig


@contextmanager
def exclusive(rig: Rig) -> Iterator[None]:
    """Locks addresses rather than names, so a copy of the rig file is refused too."""
    owners = {}
    for name, device in rig.devices.items():
        cards = {wired.terminal.split("/")[0] for wired in rig.analog_inputs()[name]}
        for card in cards or {""}:
            owners[f"{_same_spelling(device.address)} {card}".strip()] = name
    with ExitStack() as held:
        for address, name in owners.items():
            digest = hashlib.sha256(address.encode()).hexdigest()[:16]
            path = Path(tempfile.gettempdir()) / f"pneurig-{digest}.lock"
            try:
                held.enter_context(
                    filelock.FileLock(path, timeout=0, mode=0o666, thread_local=False)
                )
            except (filelock.Timeout, PermissionError):
                raise PneurigError(
                    f"another pneurig is already using this rig ({name} at {address}). "
                    "Stop it first"
                ) from None
        yield


def _same_spelling(address: str) -> str:
    if address.startswith("/"):
        return os.path.realpath(address)
    return address.lower().split("://")[-1].replace("localhost", "127.0.0.1")
