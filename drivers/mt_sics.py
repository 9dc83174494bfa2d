"""Mettler-Toledo balances and terminals that speak MT-SICS."""

import math
import re

from pydantic import Field

from analysis.trace import Quality
from drivers.base import SCALE_SIGNALS, Context, Reading, Scale
from drivers.errors import NoAnswerError, RefusedError
from drivers.serial_link import TextSettings

KG_PER_UNIT = {"mg": 1e-6, "g": 1e-3, "kg": 1.0, "t": 1e3, "lb": 0.45359237, "oz": 0.028349523125}
_WEIGHT = re.compile(rf"S ([SD]) +(-?\d+(?:\.\d+)?) +({'|'.join(KG_PER_UNIT)})|S ([I+-])|E[STL]")
_TARE = re.compile(r"T S +\S+ +\w+|T ([I+-])|(E[STL])")


class MtSicsSettings(TextSettings):
    rate_hz: float = Field(default=20.0, ge=0.01, le=200)

    def signals(self) -> dict[str, str]:
        return SCALE_SIGNALS

    def build(self, name: str, context: Context) -> "MtSics":
        return MtSics(name, self, context)


class MtSics(Scale):
    def __init__(self, name: str, settings: MtSicsSettings, context: Context) -> None:
        self._serial = settings.link(context)
        super().__init__(name, settings, self._serial, context.clock)

    def poll(self) -> Reading:
        match = self._serial.ask(b"SI\r\n", _WEIGHT)
        state, value, unit, refusal = match.groups()
        if value:
            return [float(value) * KG_PER_UNIT[unit], state == "S"], Quality.GOOD
        if refusal in ("+", "-"):
            return [math.nan, 0], Quality.CLIPPED
        raise NoAnswerError(f"the balance sent {match[0]!r} instead of a weight")

    def tare(self) -> None:
        match = self._serial.ask(b"T\r\n", _TARE)
        if match[1] or match[2]:
            why = {"I": "it is busy or moving", "+": "it is overloaded", "-": "it is underloaded"}
            raise RefusedError(f"the balance would not tare: {why.get(match[1], match[0])}")
