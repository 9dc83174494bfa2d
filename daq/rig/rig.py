"""A rig file, checked as a whole and resolved into devices and channels."""

from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

import tomlkit

from analysis.settings import DetectorSettings
from daq import shipped, units
from daq.errors import PneurigError
from daq.rig import derived, toml_file
from daq.rig.channels import resolve_channels
from daq.rig.schema import FORMAT, Air, Limit, Material, RigFile
from daq.rig.toml_file import BadKeyError, choices
from drivers.alicat import AlicatFlowSettings, AlicatPressureSettings
from drivers.base import AnalogInput, DeviceSettings, PortSettings
from drivers.catalog import DRIVERS
from drivers.drive import DriveSettings
from drivers.relays import RelaySettings
from drivers.sonic_nozzles import NozzleBank

Kind = TypeVar("Kind", bound=DeviceSettings)


class Rig:
    def __init__(self, text: str) -> None:
        """The text must stand alone, as `load_rig` leaves it: it is stored with each run."""
        self.text = text
        self.data = toml_file.parse(text)
        if isinstance(version := self.data.get("format"), int) and version > FORMAT:
            raise BadKeyError("format", f"{version} is newer than this pneurig reads. Upgrade pneurig")
        self.file = toml_file.validate(RigFile, self.data)
        self.name, self.mode, self.line = self.file.name, self.file.mode, self.file.line
        self.devices = {name: _device(name, entry) for name, entry in self.file.devices.items()}
        _check_shared_ports(self.devices)
        self.channels = resolve_channels(self.file.channels, self.devices)
        self.units = {name: channel.unit for name, channel in self.channels.items()}
        self.derived: list[derived.Derived] = []
        self.nozzles: NozzleBank | None = None
        self.upstream_base_kpa = 0.0
        if self.file.air:
            self._add_derived("air", self._air(self.file.air))
        for name, entry in self.file.derived.items():
            unit = self.need(f"derived.{name}.terms", next(iter(entry.terms)))
            for term in entry.terms:
                self.need(f"derived.{name}.terms", term, unit)
            self._add_derived(f"derived.{name}", derived.weighted_sum(name, unit, entry.terms))
        self.roles = self._roles()
        self.detector = detector_settings(self.file.trials.detector, "trials.detector")
        self.materials = _shipped_materials() | self.file.materials
        self._check_control()

    def need(self, key: str, channel: str | None, unit: str | None = None) -> str:
        """The unit of a channel that a key names."""
        if channel is None:
            raise BadKeyError(key, "this key is missing. Add it")
        if channel not in self.units:
            raise BadKeyError(key, f"there is no channel {channel!r}. {choices(channel, self.units)}")
        if unit is not None and self.units[channel] != unit:
            raise BadKeyError(key, f"channel {channel!r} is in {self.units[channel]!r}, not {unit}")
        return self.units[channel]

    def signal(self, device: str, signal: str) -> str:
        """The name of the channel that carries a device's signal."""
        row = list(self.devices[device].signals()).index(signal)
        return next(c.name for c in self.channels.values() if (c.device, c.row) == (device, row))

    def analog_inputs(self) -> dict[str, list[AnalogInput]]:
        return {
            device: [c.analog for c in self.channels.values() if c.analog and c.device == device]
            for device in self.devices
        }

    def sources_of(self, names: set[str]) -> set[str]:
        """The named channels, and all that they are derived from."""
        needed = set(names)
        for channel in reversed(self.derived):
            if channel.name in needed:
                needed.update(channel.inputs)
        return needed

    def air_kg_s(self, text: str | float) -> float:
        value, unit = units.quantity(text, "kg/s", "m/s", what="air")
        return value * self.line.air_kg_per_m if unit == "m/s" else value

    def feeder_hz(self, text: str | float) -> float:
        if self.file.feeder is None:
            raise PneurigError(f"rig {self.name!r} has no feeder")
        value, unit = units.quantity(text, "Hz", "rpm", what="feeder")
        return round(value / self.file.feeder.rpm_per_hz, 9) if unit == "rpm" else value

    def check_material(self, material: str) -> None:
        if material not in self.materials:
            raise PneurigError(
                f"unknown material {material!r}. {choices(material, self.materials)} "
                "(a rig file adds its own under [materials])"
            )

    def _add_derived(self, key: str, channel: derived.Derived) -> None:
        if channel.name in self.units:
            raise BadKeyError(key, f"there already is a channel {channel.name!r}. Rename that one")
        self.derived.append(channel)
        self.units[channel.name] = channel.unit

    def _device_of(self, key: str, name: str | None, kind: type[Kind]) -> tuple[str, Kind]:
        device = self.devices.get(name or "")
        if name is None or not isinstance(device, kind):
            driver = next(driver for driver, settings in DRIVERS.items() if settings is kind)
            raise BadKeyError(key, f'name a device with driver = "{driver}", not {name!r}')
        return name, device

    def _air(self, air: Air) -> derived.Derived:
        if air.controller:
            if air.regulator or air.relays:
                raise BadKeyError("air", "give either `controller`, or `regulator` and `relays`")
            self._device_of("air.controller", air.controller, AlicatFlowSettings)
            return derived.weighted_sum("air", "kg/s", {self.signal(air.controller, "flow"): 1})
        regulator, settings = self._device_of("air.regulator", air.regulator, AlicatPressureSettings)
        relays, module = self._device_of("air.relays", air.relays, RelaySettings)
        if not 0 < len(air.throats_mm) <= module.coils:
            raise BadKeyError("air.throats_mm", f"list 1 to {module.coils} throats, one a relay")
        if air.min_kpa is None or air.max_kpa is None or air.min_kpa >= air.max_kpa:
            raise BadKeyError("air.min_kpa", "give `min_kpa` and a higher `max_kpa`, both absolute")
        line = self.file.trials.pressure
        self.need("air.temperature", air.temperature, "degC")
        self.need("trials.pressure", line, "kPa")
        limits = [r.above for r in self.file.interlocks.values() if r.channel == line and r.above]
        least_kpa = (self.line.ambient_kpa + max(limits, default=0)) / air.critical_ratio
        if air.min_kpa < least_kpa:
            problem = f"the nozzles would unchoke before the line trips. Use {least_kpa + 0.5:.0f} or more"
            raise BadKeyError("air.min_kpa", problem)
        self.nozzles = NozzleBank(tuple(mm / 1000 for mm in air.throats_mm), air.min_kpa, air.max_kpa)
        self.upstream_base_kpa = self.line.ambient_kpa * settings.gauge
        upstream, nozzles = self.signal(regulator, "pressure"), self.signal(relays, "closed")
        return derived.nozzle_air(
            self.nozzles,
            (upstream, nozzles, str(air.temperature), str(line)),
            upstream_base_kpa=self.upstream_base_kpa,
            ambient_kpa=self.line.ambient_kpa,
            critical_ratio=air.critical_ratio,
        )

    def _roles(self) -> dict[str, str]:
        """The channel that plays each part in finding and measuring trials."""
        trials, roles = self.file.trials, {}
        air = trials.air or ("air" if self.file.air else None)
        wanted = {"pressure": (trials.pressure, "kPa"), "mass": (trials.mass, "kg"), "air": (air, "kg/s")}
        for role, (channel, unit) in wanted.items():
            if channel is not None:
                self.need(f"trials.{role}", channel, unit)
                roles[role] = channel
        if not roles.keys() & {"pressure", "mass"}:
            raise BadKeyError("trials.pressure", "name the channel in which trials are found")
        if self.file.feeder:
            drive = self._device_of("feeder.drive", self.file.feeder.drive, DriveSettings)[0]
            roles["feeder"] = self.signal(drive, "frequency")
        return roles

    def _check_control(self) -> None:
        if self.file.feeder and "air" not in self.roles:
            raise BadKeyError("feeder", "a feeder needs measured air. Add [air], or `trials.air`")
        if self.file.material:
            with toml_file.naming("material"):
                self.check_material(self.file.material)
        for name, limit in self.file.interlocks.items():
            self._check_limit(f"interlocks.{name}", limit)

    def _check_limit(self, key: str, limit: Limit) -> None:
        unit = self.need(f"{key}.channel", limit.channel)
        if (limit.above is None) == (limit.below is None):
            raise BadKeyError(key, "give one of `above` and `below`")
        if limit.unless_rising:
            self.need(f"{key}.unless_rising", limit.unless_rising)
        span = self.channels[limit.channel].span if limit.channel in self.channels else None
        if span and limit.above is not None and limit.above >= span[1]:
            problem = f"the sensor reads only up to {span[1]:g} {unit}, so this could never trip"
            raise BadKeyError(f"{key}.above", problem)


def detector_settings(values: dict[str, float], key: str) -> DetectorSettings:
    known = [field.name for field in fields(DetectorSettings)]
    for name in values.keys() - known:
        raise BadKeyError(f"{key}.{name}", f"unknown threshold. {choices(name, known)}")
    try:
        return DetectorSettings(**values)
    except ValueError as error:
        raise BadKeyError(key, str(error)) from error


def _device(name: str, entry: dict[str, Any]) -> DeviceSettings:
    driver = entry.get("driver")
    if not isinstance(driver, str) or driver not in DRIVERS:
        problem = f"there is no driver {driver!r}. {choices(driver, DRIVERS)}"
        raise BadKeyError(f"devices.{name}.driver", problem)
    if isinstance(entry.get("profile"), str):
        with toml_file.naming(f"devices.{name}.profile"):
            entry = entry | {"profile": _read(shipped.find("drives", entry["profile"]))}
    return toml_file.validate(DRIVERS[driver], entry, f"devices.{name}")


def _check_shared_ports(devices: dict[str, DeviceSettings]) -> None:
    seen: list[tuple[str, PortSettings]] = []
    for name, device in devices.items():
        if not isinstance(device, PortSettings):
            continue
        for other, neighbour in seen:
            if neighbour.port != device.port:
                continue
            if (neighbour.protocol, neighbour.line()) != (device.protocol, device.line()):
                problem = f"{other!r} shares it, with another protocol, baud, framing or timeout"
                raise BadKeyError(f"devices.{name}.port", problem)
            if None in (device.station, neighbour.station) or device.station == neighbour.station:
                problem = f"{other!r} shares it. Give each unit its own address on the bus"
                raise BadKeyError(f"devices.{name}.port", problem)
        seen.append((name, device))


def _read(path: Path) -> dict[str, Any]:
    return toml_file.parse(toml_file.read_text(path))


def _shipped_materials() -> dict[str, Material]:
    entries = _read(shipped.FOLDER / "materials.toml")
    return {name: Material.model_validate(entry) for name, entry in entries.items()}


def load_rig(name: str | Path) -> Rig:
    """A rig file, or a shipped rig by its name."""
    path = shipped.find("rigs", str(name))
    with toml_file.naming(path if path == Path(name) else name):
        return Rig(_with_own_profiles(toml_file.read_text(path), path.parent))


def _with_own_profiles(text: str, folder: Path) -> str:
    """Copy a user's drive profiles into the text, so that a stored run needs no other file."""
    devices = toml_file.parse(text).get("devices")
    for name, entry in devices.items() if isinstance(devices, dict) else ():
        profile = entry.get("profile") if isinstance(entry, dict) else None
        if isinstance(profile, str) and (folder / profile).is_file():
            with toml_file.naming(folder / profile):
                text = edited(text, {("devices", name, "profile"): _read(folder / profile)})
    return text


def edited(text: str, changes: dict[tuple[str, ...], Any]) -> str:
    """A rig file with some keys set, its comments and order kept."""
    document = tomlkit.parse(text)
    for (*parents, key), value in changes.items():
        table: Any = document
        for parent in parents:
            table = table.setdefault(parent, {})
        table[key] = value
    return tomlkit.dumps(document)
