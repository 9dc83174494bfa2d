import itertools
import threading
from types import SimpleNamespace

import pytest

from drivers import clock as clock_module
from drivers.clock import PacedClock


def on_a_busy_computer(monkeypatch):
    """A second passes between any two looks at the time."""
    seconds = itertools.count()
    monkeypatch.setattr(clock_module, "time", SimpleNamespace(perf_counter=lambda: next(seconds)))
    clock = PacedClock(1000, lead_s=0.15)
    clock.start()
    return clock


def test_a_paced_clock_waits_for_work_that_is_due(monkeypatch):
    clock = on_a_busy_computer(monkeypatch)
    clock.keep_pace()
    held_s = clock.now()
    assert clock.now() == held_s
    clock.release()
    assert clock.now() == pytest.approx(held_s + 1000)


def test_a_sleeper_never_holds_the_clock_short_of_its_own_waking(monkeypatch):
    clock, give_up = on_a_busy_computer(monkeypatch), threading.Event()
    patience = threading.Timer(5, give_up.set)
    patience.start()
    clock.keep_pace()
    gave_up = clock.sleep(1.0, give_up)
    patience.cancel()
    assert not gave_up
