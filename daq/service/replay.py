"""A stored run, through the same analysis as when it was live."""

from collections import deque
from collections.abc import Iterator

from daq.errors import PneurigError
from daq.processing.analyser import Analyser, Results
from daq.rig.rig import Rig
from daq.store.store import Run, Store

_WINDOW_S = 60.0


def replay(store: Store, run: Run, rig: Rig, window_s: float = _WINDOW_S) -> Iterator[tuple[float, Analyser]]:
    """Yields the time reached and the analysis so far; the last yield is complete."""
    analyser = Analyser(rig)
    events = deque(store.events(run.id))
    t_s = run.start_s
    while t_s <= run.end_s:
        until_s = t_s + window_s
        while events and events[0].t_s < until_s:
            analyser.add(events.popleft())
        for source in analyser.timeline.sources:
            for block in store.blocks(run.id, source, t_s, until_s):
                analyser.add(block)
        analyser.advance(until_s)
        t_s = until_s
        yield min(t_s, run.end_s), analyser
    analyser.finish()
    yield run.end_s, analyser


def replayed(store: Store, run: Run, rig: Rig | None = None) -> Results:
    *_, (_, analyser) = replay(store, run, rig or Rig(store.rig_file(run.id)))
    return analyser.results


def reanalyse(store: Store, run: Run, rig: Rig, reason: str) -> tuple[int, Results]:
    """Analyse the same raw samples under a corrected rig file, as a new revision."""
    recorded = Rig(store.rig_file(run.id))
    wiring = {(c.device, c.row): (c.name, c.raw_unit) for c in recorded.channels.values()}
    for channel in rig.channels.values():
        if wiring.get((channel.device, channel.row)) != (channel.name, channel.raw_unit):
            raise PneurigError(
                f"channel {channel.name} is not wired as it was in run {run.id}. Calibrations "
                "and thresholds may change; the channels' names, order and signals may not"
            )
    results = replayed(store, run, rig)
    return store.add_analysis(run.id, rig.text, reason, results), results
