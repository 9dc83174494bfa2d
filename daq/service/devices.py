"""Opens a rig's devices: to run them, or only to look at them."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from daq.errors import PneurigError
from daq.processing.calibrate import Calibrator
from daq.rig.rig import Rig
from daq.service.locks import exclusive
from drivers.base import Actuator, Context, Driver, Finding, PolledDriver
from drivers.block import Block
from drivers.clock import Clock
from drivers.errors import DeviceError


@dataclass(frozen=True)
class Probe:
    device: str
    findings: list[Finding]


def build_drivers(rig: Rig, clock: Clock) -> dict[str, Driver]:
    context = Context(clock, analog_inputs=rig.analog_inputs())
    return {name: settings.build(name, context) for name, settings in rig.devices.items()}


def open_safely(drivers: dict[str, Driver]) -> list[str]:
    """Open every device, and command its safe state. Returns the warnings.

    Each is tried whatever becomes of the others; if any fails, all are closed again.
    """

    def prepare(driver: Driver) -> list[Finding] | DeviceError:
        try:
            driver.open()
            if isinstance(driver, Actuator):
                driver.make_safe()
            elif isinstance(driver, PolledDriver):
                driver.poll()
            return driver.check()
        except DeviceError as error:
            return error

    with ThreadPoolExecutor(len(drivers)) as pool:
        outcomes = dict(zip(drivers, pool.map(prepare, drivers.values()), strict=True))
        failed = [name for name, outcome in outcomes.items() if isinstance(outcome, DeviceError)]
        if failed:
            list(pool.map(lambda driver: driver.close(), drivers.values()))
            others = f" (also failing: {', '.join(failed[1:])}; see `pneurig check`)" * (
                len(failed) > 1
            )
            raise PneurigError(f"device {failed[0]}: {outcomes[failed[0]]}{others}")
    return [
        f"{name}: {finding.text}"
        for name, findings in outcomes.items()
        if isinstance(findings, list)
        for finding in findings
        if finding.level != "ok"
    ]


@contextmanager
def reading_only(driver: Driver) -> Iterator[Driver]:
    driver.clock.start()
    try:
        driver.open()
        yield driver
    finally:
        driver.close()


def probe(rig: Rig) -> list[Probe]:
    """Read each device once and look at its settings. Nothing is written to any of them."""
    probes = [Probe("rig file", warnings)] if (warnings := rig_warnings(rig)) else []
    with exclusive(rig):
        for name, driver in build_drivers(rig, Clock()).items():
            try:
                with reading_only(driver):
                    findings = _readings(rig, driver.read()) + driver.check()
            except DeviceError as error:
                findings = [Finding("error", str(error))]
            probes.append(Probe(name, findings))
    return probes


@contextmanager
def raw_reader(rig: Rig, name: str) -> Iterator[Callable[[], tuple[float, float]]]:
    """Gives a function that reads a channel for a second: its raw mean and standard deviation."""
    channel = rig.channels[name]

    def read() -> tuple[float, float]:
        driver, parts, due_s = build_drivers(rig, Clock())[channel.device], [], 0.0
        try:
            with reading_only(driver):
                end_s = driver.clock.now() + 1
                while due_s < end_s:
                    driver.clock.sleep(due_s - driver.clock.now())
                    parts.append(driver.read().values[channel.row])
                    due_s = driver.next_due_s(due_s)
        except DeviceError as error:
            raise PneurigError(f"device {channel.device}: {error}") from error
        raw = np.concatenate(parts).astype(np.float64)
        if not np.isfinite(raw).all():
            raise PneurigError(f"{name} is out of range, so this point was not taken")
        return float(raw.mean()), float(raw.std())

    with exclusive(rig):
        yield read


def rig_warnings(rig: Rig) -> list[Finding]:
    guarded = any(
        limit.above is not None and rig.units[limit.channel] == "kPa" and not limit.unless_rising
        for limit in rig.file.interlocks.values()
    )
    if guarded or not (rig.file.air or rig.file.feeder or rig.file.outputs):
        return []
    return [Finding("warning", "nothing trips on overpressure. Add a limit under [interlocks]")]


def _readings(rig: Rig, block: Block) -> list[Finding]:
    good, findings = [], []
    for name, trace in Calibrator(rig).calibrate(block).items():
        channel = rig.channels[name]
        if trace.quality.any() or not np.isfinite(trace.values).all():
            raw = f" at {block.values[channel.row].mean():.3g} {channel.raw_unit}" * bool(
                channel.analog
            )
            text = f"{name} is out of range{raw}. Check the sensor, its wiring and its supply"
            findings.append(Finding("error", text))
        else:
            good.append(f"{name} {trace.values.mean():.4g} {channel.unit}".strip())
    return [Finding("ok", ", ".join(good))] * bool(good) + findings
