"""Units at the edges. Inside, everything is in kPa, kg, kg/s, degC, Hz, m and s."""

from __future__ import annotations

import math
import re
from functools import cache
from typing import TYPE_CHECKING

from daq.errors import PneurigError

if TYPE_CHECKING:
    import pint

INSIDE = ("kPa", "kg", "kg/s", "degC", "m/s", "Hz", "A", "s", "m", "")
_QUANTITY = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(.*?)\s*")
_PLAIN_UNIT = re.compile(
    r"(?:[^\W\d]|[°%])[\w°]*(?:\^[23])?(?: ?[/*·] ?[^\W\d]\w*(?:\^[23])?){0,3}"
)
# As loggers and engineers write them. pint would read some as other units: C is a coulomb.
_SPELLINGS = {
    **{unit.lower(): unit for unit in ("kPa", "hPa", "Pa", "bar", "mbar", "psi", "Hz", "rpm")},
    **{unit: unit for unit in ("kg", "g", "lb", "kg/s", "kg/h", "g/s", "t/h", "m/s", "min")},
    **{unit: unit for unit in ("s", "ms", "h")},
    **dict.fromkeys(("barg", "bara", "bars"), "bar"),
    **dict.fromkeys(("psig", "psia", "psid"), "psi"),
    **dict.fromkeys(("kpag", "kpaa"), "kPa"),
    **dict.fromkeys(("c", "°c", "degc", "deg c", "ºc"), "degC"),
    **dict.fromkeys(("f", "°f", "degf", "deg f"), "degF"),
    **dict.fromkeys(("sec", "secs", "seconds"), "s"),
    **{"mpa": "MPa", "msec": "ms", "lbs": "lb", "kg/hr": "kg/h", "inh2o": "inch_H2O_39F"},
    **dict.fromkeys(("v", "volt", "volts"), "V"),
    **{"hr": "h", "ma": "mA", "k": "K", "lb/hr": "lb/h", "tph": "t/h", "μs": "us", "µs": "us"},
    **{"mmh2o": "mmH2O", "grams": "g", "kgs": "kg", "kgph": "kg/h"},
}
_COMMON = {
    unit: (kind, size)
    for kind, sizes in {
        "pressure": {"kPa": 1.0, "Pa": 1e-3, "mbar": 0.1, "bar": 100.0, "MPa": 1e3},
        "mass": {"kg": 1.0, "g": 1e-3},
        "flow": {"kg/s": 1.0, "kg/h": 1 / 3600, "g/s": 1e-3},
        "time": {"s": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0},
        "length": {"m": 1.0, "mm": 1e-3},
        **{unit: {unit: 1.0} for unit in ("degC", "m/s", "Hz", "V", "%")},
    }.items()
    for unit, size in sizes.items()
}


@cache
def _registry() -> pint.UnitRegistry[float]:
    import pint

    return pint.UnitRegistry()


@cache
def conversion(unit: str, target: str) -> tuple[float, float] | None:
    """The scale and offset that take a value to the target unit; None if there are none."""
    unit = _SPELLINGS.get(unit.strip().lower(), unit.strip()).replace("²", "2").replace("³", "3")
    unit = re.sub(r"(?<=m)(?:\*\*)?([23])$", r"^\1", unit)
    if unit == target:
        return 1.0, 0.0
    if unit in _COMMON and target in _COMMON:  # spares most commands the time to load pint
        (kind, size), (target_kind, target_size) = _COMMON[unit], _COMMON[target]
        return (size / target_size, 0.0) if kind == target_kind else None
    # pint evaluates what it is given, and counts a turn as 2π: neither is wanted here.
    if not _PLAIN_UNIT.fullmatch(unit) or {unit, target} & {"rpm", ""}:
        return None
    try:
        zero, one = (float(_registry().Quantity(x, unit).to(target).magnitude) for x in (0.0, 1.0))
    except (AttributeError, TypeError, ValueError, SyntaxError, AssertionError):
        return None
    return one - zero, zero


def inside_unit(unit: str) -> tuple[str, float, float]:
    """The unit that pneurig keeps such values in, with the scale and offset to it."""
    if unit not in INSIDE:
        for target in INSIDE[:4]:
            if found := conversion(unit, target):
                return target, *found
    return unit, 1.0, 0.0


def quantity(text: str | float, *targets: str, what: str) -> tuple[float, str]:
    """A value in the first target that fits its unit. A bare number is in the first target."""
    match = _QUANTITY.fullmatch(str(text))
    if match and math.isfinite(value := float(match[1])):
        for target in targets:
            if found := conversion(match[2] or targets[0], target):
                return value * found[0] + found[1], target
    examples = " or ".join(repr(f"5 {target}".strip()) for target in targets)
    raise PneurigError(f"{what}: {str(text)!r} is not a finite quantity such as {examples}")


def to_unit(text: str | float, target: str, *, what: str) -> float:
    return quantity(text, target, what=what)[0]


def positive(text: str | float, target: str, *, what: str) -> float:
    if (value := to_unit(text, target, what=what)) <= 0:
        raise PneurigError(f"{what} must be above zero, not {text}")
    return value
