"""Planned trials."""

from dataclasses import dataclass
from pathlib import Path

from pydantic import Field

from daq import shipped, units
from daq.errors import PneurigError
from daq.rig import toml_file
from daq.rig.rig import Rig
from daq.rig.schema import Positive
from drivers.base import Settings


class _Row(Settings):
    air: str | float
    feeder: str | float | None = None
    batch_mass: str | float | None = None
    feed_s: Positive | None = None


class _MatrixFile(Settings):
    material: str | None = None
    feed_s: Positive | None = None  # None: feed until the hopper is empty
    trials: list[_Row] = Field(min_length=1)


@dataclass(frozen=True)
class Planned:
    material: str | None
    air_kg_s: float
    feeder_hz: float | None = None
    batch_mass_kg: float | None = None
    feed_s: float | None = None


def load_matrix(name: str | Path, rig: Rig) -> list[Planned]:
    path = shipped.find("matrices", str(name))
    with toml_file.naming(name):
        matrix = toml_file.validate(_MatrixFile, toml_file.parse(toml_file.read_text(path)))
        if matrix.material:
            rig.check_material(matrix.material)
        planned = []
        for number, row in enumerate(matrix.trials, 1):
            with toml_file.naming(f"trial {number}"):
                planned.append(_planned(row, matrix, rig))
        return planned


def _planned(row: _Row, matrix: _MatrixFile, rig: Rig) -> Planned:
    material, air_kg_s = matrix.material or rig.file.material, rig.air_kg_s(row.air)
    if rig.mode == "continuous":
        if row.feeder is None:
            raise PneurigError('a continuous rig needs a feeder speed, such as feeder = "30 Hz"')
        return Planned(material, air_kg_s, rig.feeder_hz(row.feeder), None, row.feed_s or matrix.feed_s)
    if row.feeder is not None:
        raise PneurigError("a batch rig has no feeder. Give `batch_mass` instead")
    if row.batch_mass is None:
        return Planned(material, air_kg_s, batch_mass_kg=rig.file.batch_mass_kg)
    return Planned(material, air_kg_s, None, units.positive(row.batch_mass, "kg", what="batch_mass"))
