"""Alicat pressure and mass-flow controllers, polled in ASCII."""

import re
from typing import Literal

from pydantic import Field

from analysis import gas
from analysis.trace import Quality
from drivers.base import Actuator, Context, Finding, Reading
from drivers.errors import NoAnswerError, RefusedError
from drivers.serial_link import TextSettings

_KPA = {"kPa": 1.0, "psi": 6.894757, "bar": 100.0}
_KG_S = {"kg/s": 1.0, "g/s": 0.001, "kg/h": 1 / 3600}
_NUMBER = r"[+-]?\d+(?:\.\d*)?"
_OVER_RANGE = {"MOV", "VOV", "POV", "TOV", "OPL"}
_OVERRIDES = {"HLD": "its valve is held", "EXH": "its exhaust is forced open"}
_RESIDUAL_FLOW_KG_S = 0.001


class AlicatSettings(TextSettings):
    baud: int = Field(default=19200, gt=0)
    rate_hz: float = Field(default=10.0, ge=0.01, le=200)
    letter: str = Field(default="A", pattern=r"^[A-Z]$")

    @property
    def station(self) -> str:
        return self.letter


class AlicatPressureSettings(AlicatSettings):
    unit: Literal["kPa", "psi", "bar"]
    gauge: bool = False

    def signals(self) -> dict[str, str]:
        return {"pressure": "kPa", "setpoint": "kPa"}

    def build(self, name: str, context: Context) -> "Alicat":
        return Alicat(name, self, context, _KPA[self.unit], value_at=0)


class AlicatFlowSettings(AlicatSettings):
    unit: Literal["SLPM", "kg/h", "g/s", "kg/s"]
    standard_c: float = Field(default=25.0, gt=-50)
    standard_kpa: float = Field(default=101.325, gt=0)

    def signals(self) -> dict[str, str]:
        return {"flow": "kg/s", "setpoint": "kg/s"}

    def build(self, name: str, context: Context) -> "Alicat":
        density = gas.density_kg_m3(1000 * self.standard_kpa, self.standard_c + gas.ZERO_CELSIUS_K)
        return Alicat(name, self, context, _KG_S.get(self.unit, density / 60000), value_at=3)


class Alicat(Actuator):
    """Works in kPa or kg/s. In a frame, the setpoint follows the controlled value."""

    def __init__(
        self, name: str, settings: AlicatSettings, context: Context, scale: float, value_at: int
    ) -> None:
        self._serial = settings.link(context)
        super().__init__(name, settings, self._serial, context.clock)
        self._letter, self._scale, self._value_at = settings.letter, scale, value_at
        self._meters_flow = value_at > 0
        numbers = rf"(?:\s+{_NUMBER}){{5,6}}" if self._meters_flow else rf"(?:\s+{_NUMBER}){{2}}"
        self._frame = re.compile(rf"\?|{settings.letter}({numbers})((?:\s+[A-Za-z][!-~]*)*)")

    def poll(self) -> Reading:
        value, setpoint, codes = self._ask("")
        quality = Quality.CLIPPED if codes & _OVER_RANGE else Quality.GOOD
        if "ADC" in codes:
            value, quality = float("nan"), Quality.FAULT
        return [value * self._scale, setpoint * self._scale], quality

    def set(self, value: float) -> None:
        wanted = value / self._scale
        try:
            taken = self._ask("S" + f"{wanted:.4f}".rstrip("0").rstrip("."))[1]
        except NoAnswerError:
            taken = self._ask("")[1]
        if abs(taken - wanted) > max(0.002 * wanted, 0.011):
            raise RefusedError(
                f"the controller kept its setpoint at {taken:g}, not {wanted:g}. "
                "Set its setpoint source to serial, and check its range"
            )

    def make_safe(self) -> None:
        self._ask("S0")

    def is_safe(self) -> bool:
        value, setpoint, codes = self._ask("")
        flowing = self._meters_flow and value * self._scale > _RESIDUAL_FLOW_KG_S
        return setpoint == 0 and not flowing and "HLD" not in codes

    def check(self) -> list[Finding]:
        return [
            Finding("error", f"{_OVERRIDES[code]} ({code}), so it ignores setpoints. Release it")
            for code in sorted(self._ask("")[2] & _OVERRIDES.keys())
        ]

    def _ask(self, command: str) -> tuple[float, float, frozenset[str]]:
        match = self._serial.ask(f"{self._letter}{command}\r".encode(), self._frame)
        if match[1] is None:
            raise RefusedError(f"the controller does not know the command {command!r}")
        value, setpoint = map(float, match[1].split()[self._value_at : self._value_at + 2])
        return value, setpoint, frozenset(match[2].split())
