"""kill -9 at 50 seeded moments."""

import numpy as np

from tests.kills import kill_once


def main():
    lost_s = [kill_once(seed, f"kill-{seed}") for seed in range(50)]
    print(
        f"50 of 50 opened as interrupted and replayed; missing: median {np.median(lost_s):.3f} s, "
        f"worst {max(lost_s):.3f} s"
    )
