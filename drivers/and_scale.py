"""A&D weighing indicators, in their standard format."""

import math
import re

from pydantic import Field

from analysis.trace import Quality
from drivers.base import SCALE_SIGNALS, Context, Reading, Scale
from drivers.errors import NoAnswerError, RefusedError
from drivers.mt_sics import KG_PER_UNIT
from drivers.serial_link import TextSettings

# The decimal mark may be a comma, so fields are found by width.
_FRAME = r"(ST|US|HD|OL|LO),(?:GS|NT|G ?|N ?),([+\- ][\d., ]{7}) {0,2}(kg|g|t|lb|oz)"
_OUT_OF_RANGE = ("OL", "LO")


class AndSettings(TextSettings):
    rate_hz: float = Field(default=20.0, ge=0.01, le=200)
    streaming: bool = False
    number: int | None = Field(default=None, ge=0, le=99)  # its address on a shared line

    @property
    def station(self) -> int | None:
        return self.number

    def signals(self) -> dict[str, str]:
        return SCALE_SIGNALS

    def build(self, name: str, context: Context) -> "AndScale":
        return AndScale(name, self, context)


class AndScale(Scale):
    def __init__(self, name: str, settings: AndSettings, context: Context) -> None:
        self._serial = settings.link(context)
        super().__init__(name, settings, self._serial, context.clock)
        self._prefix = "" if settings.number is None else f"@{settings.number:02d}"
        self._request = b"" if settings.streaming else f"{self._prefix}RW\r\n".encode()
        self._frame = re.compile(self._prefix + _FRAME)

    def poll(self) -> Reading:
        state, digits, unit = self._serial.ask(self._request, self._frame).groups()
        if state in _OUT_OF_RANGE:
            return [math.nan, 0], Quality.CLIPPED
        if state == "HD":
            return [math.nan, 0], Quality.FAULT  # a held display is not the load
        try:
            value = float(digits.replace(",", ".").replace(" ", ""))
        except ValueError:
            raise NoAnswerError(f"the indicator sent {digits!r} instead of a weight") from None
        return [value * KG_PER_UNIT[unit], state == "ST"], Quality.GOOD

    def tare(self) -> None:
        reply = re.compile(rf"{self._prefix}(MT|I|\?)")
        if self._serial.ask(f"{self._prefix}MT\r\n".encode(), reply)[1] != "MT":
            raise RefusedError("the indicator would not tare: it is moving, or not in command mode")
