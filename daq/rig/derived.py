"""Channels that are computed from other channels."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analysis import gas
from analysis.trace import Floats, Quality, Trace
from drivers.sonic_nozzles import NozzleBank


@dataclass(frozen=True)
class Derived:
    """Sampled when its first input is, with the latest value of each of the others."""

    name: str
    unit: str
    inputs: tuple[str, ...]
    formula: Callable[..., Floats]
    unchoked: Callable[..., np.ndarray[tuple[int], np.dtype[np.bool_]]] | None = None

    def compute(self, traces: list[Trace]) -> Trace:
        held = [traces[0], *(trace.held_at(traces[0].t_s) for trace in traces[1:])]
        columns = [trace.values for trace in held]
        quality = np.bitwise_or.reduce([trace.quality for trace in held])
        with np.errstate(all="ignore"):
            values = self.formula(*columns)
            if self.unchoked:
                quality |= self.unchoked(*columns) * np.uint8(Quality.UNCHOKED)
        return Trace(traces[0].t_s, np.where(np.isfinite(values), values, np.nan), quality)


def weighted_sum(name: str, unit: str, terms: dict[str, float]) -> Derived:
    def formula(*columns: Floats) -> Floats:
        return np.asarray(sum(w * column for w, column in zip(terms.values(), columns, strict=True)))

    return Derived(name, unit, tuple(terms), formula)


def nozzle_air(
    bank: NozzleBank,
    inputs: tuple[str, str, str, str],
    *,
    upstream_base_kpa: float,
    ambient_kpa: float,
    critical_ratio: float,
) -> Derived:
    """Inputs: upstream pressure, open nozzles, air temperature and line pressure."""

    def flow(upstream: Floats, nozzles: Floats, celsius: Floats, line: Floats) -> Floats:
        return bank.flows_kg_s(nozzles, upstream + upstream_base_kpa, celsius + gas.ZERO_CELSIUS_K)

    def unchoked(
        upstream: Floats, nozzles: Floats, celsius: Floats, line: Floats
    ) -> np.ndarray[tuple[int], np.dtype[np.bool_]]:
        ratio = (line + ambient_kpa) / (upstream + upstream_base_kpa)
        return np.asarray((nozzles > 0) & (ratio > critical_ratio))

    return Derived("air", "kg/s", inputs, flow, unchoked)
