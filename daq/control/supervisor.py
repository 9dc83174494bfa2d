"""Checks by the clock that the rig does what it was told, and lets a trip be reset."""

from collections.abc import Callable

from daq.acquisition.live import LiveValues
from daq.control.controller import Controller
from daq.control.interlocks import Interlocks, Trip
from daq.errors import CommandRefusedError
from daq.rig.rig import Rig
from drivers.base import Actuator
from drivers.clock import Clock
from drivers.errors import DeviceError

_LOW_AIR_SHARE = 0.9
_LOW_AIR_S = 1.0
_FOLLOW_S = 3.0
_RESET_WAIT_S = 2.0


class Supervisor:
    def __init__(
        self,
        rig: Rig,
        clock: Clock,
        controller: Controller,
        interlocks: Interlocks,
        live: LiveValues,
    ) -> None:
        self._rig, self._clock, self._live = rig, clock, live
        self._controller, self._interlocks = controller, interlocks
        self._since_s: dict[str, float] = {}
        # Further conditions, such as the store's: each gives a trip while it is bad.
        self.conditions: list[Callable[[], Trip | None]] = []

    def step(self) -> None:
        now_s = self._clock.now()
        for trip in [
            *self._interlocks.check_ages(now_s),
            *self._faults(now_s),
            *self._lapses(now_s),
        ]:
            self._controller.trip(trip)

    def reset(self) -> None:
        """Unlatch, if every cause has gone. Nothing starts: the setpoints stay at zero."""
        controller = self._controller
        if not controller.trips:
            return
        for worker in controller.actuators:
            assert isinstance(worker.driver, Actuator)
            try:
                worker.call(worker.driver.reset_fault)
            except DeviceError as error:
                raise CommandRefusedError(f"cannot reset {worker.name}: {error}") from error
        deadline_s = self._clock.now() + _RESET_WAIT_S
        while True:
            with controller.lock:
                causes = [
                    t.cause for t in self._interlocks.standing() + self._faults(self._clock.now())
                ]
                if not causes and controller.safe:
                    controller.trips = []
                    return
            if self._clock.now() > deadline_s:
                raise CommandRefusedError(
                    f"cannot reset while {causes[0] if causes else 'the rig is stopping'}"
                )
            self._clock.sleep(0.1)

    def _faults(self, now_s: float) -> list[Trip]:
        trips = [trip for condition in self.conditions if (trip := condition())]
        for worker in self._controller.actuators:
            since_s = worker.unsafe_since_s
            if not worker.connected:
                trips.append(Trip("device-lost", now_s, f"{worker.name} is lost: {worker.error}"))
            if since_s is not None and now_s - since_s > self._rig.file.safety.verify_s:
                cause = f"{worker.name} does not read back as off. Make it safe by hand"
                trips.append(Trip("not-safe", now_s, cause))
        return trips

    def _lapses(self, now_s: float) -> list[Trip]:
        """What must hold, give or take the time that the machine needs to follow."""
        controller, feeder = self._controller, self._rig.file.feeder
        lapses: dict[str, tuple[bool, float, str]] = {}
        air_kg_s = controller.measured_air() or 0.0
        if controller.supply:
            unasked = (
                not controller.air.target and air_kg_s > 0.05 * controller.supply.settings.max_kg_s
            )
            lapses["air-unasked"] = (
                unasked,
                self._rig.file.safety.verify_s,
                "air flows with no setpoint",
            )
        asked = bool(controller.feeder.target)
        least_kg_s = max(
            controller.outputs.least_air({})[0], feeder.min_air_kg_s if feeder and asked else 0
        )
        starved = bool(least_kg_s) and air_kg_s < _LOW_AIR_SHARE * least_kg_s
        lapses["low-air"] = (
            starved,
            _LOW_AIR_S,
            f"the air fell to {air_kg_s:.4f} kg/s while feeding",
        )
        if feeder:
            running = self._live.fresh(self._rig.signal(feeder.drive, "running"), now_s)
            cause = (
                "the drive does not run. Is it in remote?" if asked else "the drive runs unasked"
            )
            lapses["drive-mismatch"] = (
                running is not None and bool(running) != asked,
                _FOLLOW_S,
                cause,
            )
        trips = []
        for rule, (lapsed, allowed_s, cause) in lapses.items():
            if not lapsed:
                self._since_s.pop(rule, None)
            elif now_s - self._since_s.setdefault(rule, now_s) >= allowed_s:
                trips.append(Trip(rule, now_s, cause))
        return trips
