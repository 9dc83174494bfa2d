"""The pressure model of Rajabnia et al. (2023): ΔP = a·ṁa² + b·ṁs/ṁa, in kPa and kg/s."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from analysis.trace import Floats
from analysis.trial import Trial

Method = Literal["linearised", "relative"]

# Trials whose ṁs/ṁa³ differ by less are repeats of one point, told apart only by scatter.
_LEAST_SPREAD = 0.05


class FitError(ValueError):
    """These trials do not determine the constants."""


@dataclass(frozen=True)
class Fit:
    a: float
    b: float
    r2: float | None
    rmse_percent: float
    within_30_percent: int
    trials: int
    method: Method

    def predict(self, air_kg_s: ArrayLike, solids_kg_s: ArrayLike) -> Floats:
        air = np.asarray(air_kg_s, dtype=np.float64)
        return self.a * air**2 + self.b * np.asarray(solids_kg_s, dtype=np.float64) / air

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


def fit_model(
    air_kg_s: ArrayLike, solids_kg_s: ArrayLike, dp_kpa: ArrayLike, method: Method = "linearised"
) -> Fit:
    air, solids, dp = (np.asarray(v, dtype=np.float64) for v in (air_kg_s, solids_kg_s, dp_kpa))
    if len(air) < 2:
        raise FitError(f"a fit needs two trials with air flow, solids flow and ΔP; found {len(air)}")
    if not (np.isfinite([air, solids, dp]).all() and min(air.min(), dp.min()) > 0 <= solids.min()):
        raise FitError("every trial needs air flow and ΔP above zero, and solids flow of 0 or more")
    x, y = solids / air**3, dp / air**2
    if np.ptp(x) <= _LEAST_SPREAD * x.max():
        raise FitError("the trials repeat one operating point: change the air or the solids flow")
    weight = np.ones(len(x)) if method == "linearised" else 1 / y
    design = np.column_stack([weight, weight * x])
    scale = np.linalg.norm(design, axis=0)
    a, b = optimize.nnls(design / scale, weight * y)[0] / scale
    error = (a + b * x) * air**2 - dp
    variation = float(np.sum((y - y.mean()) ** 2))
    return Fit(
        a=float(a),
        b=float(b),
        r2=1 - float(np.sum((a + b * x - y) ** 2)) / variation if variation else None,
        rmse_percent=100 * float(np.sqrt(np.mean(error**2)) / dp.mean()),
        within_30_percent=int(np.sum(np.abs(error) <= 0.3 * dp)),
        trials=len(x),
        method=method,
    )


def latest_series(trials: Sequence[Trial]) -> list[Trial]:
    """The fittable trials that share the last trial's material and mode."""
    return [
        trial
        for trial in trials
        if (trial.material, trial.mode) == (trials[-1].material, trials[-1].mode)
        and trial.usable
        and (trial.air_kg_s or 0) > 0
        and (trial.dp_kpa or 0) > 0
        and trial.solids_kg_s is not None
    ]


def fit_trials(trials: Sequence[Trial], method: Method = "linearised") -> Fit:
    series = latest_series(trials)
    columns = np.array([(t.air_kg_s, t.solids_kg_s, t.dp_kpa) for t in series], dtype=np.float64)
    air, solids, dp = columns.reshape(-1, 3).T
    return fit_model(air, solids, dp, method)
