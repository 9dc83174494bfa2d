"""Import of a large CSV, beside pyarrow reading it."""

import threading
import time
import uuid
from itertools import islice
from pathlib import Path

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.csv

from daq.files.mapping import Mapping
from daq.store.store import Store
from daq.transfer.importing import FileRun
from tests.benchmarks.workloads import card_blocks, timed


def write_csv(path, rows):
    names = ["time (s)", *(f"p{n} (kPa)" for n in range(7))]
    schema = pa.schema([(name, pa.float64()) for name in names])
    with pyarrow.csv.CSVWriter(path, schema) as writer:
        for block in islice(card_blocks(7, 1000, 50_000), rows // 50_000):
            writer.write_table(
                pa.table([block.t_s, *np.round(10 * block.values.astype(float), 4)], schema=schema)
            )


def bring_in(path):
    with Store(uuid.uuid4().hex) as store:
        assert FileRun(path, Mapping(pressure="p0")).store(store).results.trials


def peak_mb(work):
    worker, peak = threading.Thread(target=work), 0
    worker.start()
    while worker.is_alive():
        peak = max(peak, psutil.Process().memory_info().rss)
        time.sleep(0.01)
    return peak / 1e6


def main():
    paths = {Path(f"{rows}.csv"): rows for rows in (1_000_000, 10_000_000)}
    for path, rows in paths.items():
        write_csv(path, rows)
    memory = [peak_mb(lambda path=path: bring_in(path)) for path in paths]
    for path, mb in zip(paths, memory, strict=True):
        ours, theirs = (
            timed(lambda path=path: bring_in(path), 3),
            timed(lambda path=path: pyarrow.csv.read_csv(path), 3),
        )
        print(
            f"{path.stat().st_size / 1e6:.0f} MB: import {ours:.2f} s in {mb:.0f} MB, "
            f"pyarrow {theirs:.2f} s, {ours / theirs:.1f} x"
        )
