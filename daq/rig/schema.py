"""The tables of a rig file. docs/rig-file.md describes each key."""

from typing import Annotated, Any, Literal

from pydantic import Field

from analysis import gas
from analysis.fit import Method
from analysis.trial import Figure, Mode
from drivers.base import Settings

FORMAT = 1
Name = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_-]{0,39}$")]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]


class Line(Settings):
    bore_m: Positive = 0.1016
    length_m: Positive = 12.0
    ambient_kpa: Positive = 101.325
    ambient_c: float = Field(default=20.0, gt=-100)

    @property
    def air_kg_per_m(self) -> float:
        """Air flow over superficial velocity, at ambient density."""
        density = gas.density_kg_m3(1000 * self.ambient_kpa, self.ambient_c + gas.ZERO_CELSIUS_K)
        return density * gas.bore_area_m2(self.bore_m)


class ChannelEntry(Settings):
    device: str
    input: str
    signal: str | None = None
    range: tuple[float, float] | None = None
    unit: str | None = None
    calibration: list[float] | None = Field(default=None, min_length=2, max_length=6)
    position_m: NonNegative | None = None
    zero: bool | None = None  # None: zeroed if it has a position
    frozen_s: NonNegative | None = None  # None: 2 s if analogue, else never. 0: never


class Sum(Settings):
    kind: Literal["sum"]
    terms: dict[str, float] = Field(min_length=1)


class Trials(Settings):
    pressure: str | None = None
    mass: str | None = None
    air: str | None = None  # None: the channel that [air] provides
    dp_figure: Figure | None = None
    fit: Method = "linearised"
    detector: dict[str, Positive] = {}


class Air(Settings):
    max_kg_s: Positive
    ramp_kg_s2: Positive = 0.04
    # Either a mass-flow controller,
    controller: str | None = None
    # or a pressure controller ahead of a bank of sonic nozzles.
    regulator: str | None = None
    relays: str | None = None
    throats_mm: list[Positive] = Field(default=[], max_length=8)
    temperature: str | None = None
    critical_ratio: float = Field(default=0.528, gt=0, le=0.9)
    min_kpa: Positive | None = None
    max_kpa: Positive | None = None


class Feeder(Settings):
    drive: str
    max_hz: Positive = 50.0
    rpm_per_hz: Positive
    ramp_hz_s: Positive = 25.0
    max_current_a: Positive
    min_air_kg_s: Positive
    purge_s: NonNegative = 15.0


class Limit(Settings):
    channel: str
    above: float | None = None
    below: float | None = None
    for_s: NonNegative = 0.0
    unless_rising: str | None = None
    by: Positive = 0.2


class Safety(Settings):
    stale_s: float = Field(default=2.0, gt=0, le=60)
    verify_s: float = Field(default=5.0, gt=0, le=120)
    min_free_mb: NonNegative = 50.0


class Material(Settings):
    bulk_density_kg_m3: Positive | None = None
    through_valve: bool


class RigFile(Settings):
    format: int = FORMAT
    name: str = Field(min_length=1, max_length=80)
    mode: Mode
    material: str | None = None
    batch_mass_kg: Positive | None = None
    line: Line = Line()
    devices: dict[Name, dict[str, Any]] = Field(min_length=1)
    channels: dict[Name, ChannelEntry] = {}
    derived: dict[Name, Sum] = {}
    trials: Trials
    air: Air | None = None
    feeder: Feeder | None = None
    interlocks: dict[Name, Limit] = {}
    safety: Safety = Safety()
    materials: dict[str, Material] = {}
