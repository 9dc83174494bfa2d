"""32 channels at 50 kHz through the whole live path, in real time, for ten minutes."""

import os
import time
from itertools import islice

from daq.store.store import Store
from drivers.clock import Clock
from tests.benchmarks.workloads import card_blocks, card_rig, fed_service

SECONDS = int(os.environ.get("BENCH_SECONDS", "600"))


def main():
    clock, latest_s = Clock(), 0.0
    with fed_service(card_rig(32, 50_000), clock=clock) as service:
        busy_s, origin_s = time.process_time(), clock.now()
        for block in islice(card_blocks(32, 50_000, 2500), 20 * SECONDS):
            clock.sleep(origin_s + block.end_s - clock.now())
            service.on_block(block)
            latest_s = max(latest_s, clock.now() - origin_s - block.end_s)
        busy_s = time.process_time() - busy_s
    with Store("data") as store:
        stored = sum(
            int((b.quality == 0).sum()) for b in store.read_blocks(service.run, "daq", 0, 1e9)
        )
    print(
        f"{stored} of {50_000 * SECONDS} samples a channel stored; trips {service.trips}; "
        f"problems {service.problems}"
    )
    print(
        f"{len(service.automatic.trials)} trials; {busy_s / SECONDS:.2f} cores; "
        f"the latest block was {1000 * latest_s:.0f} ms late"
    )
