"""A variable-speed drive on Modbus, of any make that has a profile."""

from contextlib import suppress

from pydantic import Field

from analysis.trace import Quality
from drivers.base import Actuator, Context, Finding, Reading
from drivers.drive_profile import DriveProfile, Scaled
from drivers.errors import DeviceError, NoAnswerError, RefusedError
from drivers.modbus_link import ModbusSettings

_STANDSTILL_HZ = 0.2
_LONG_TIMEOUT_S = 3.0
_UNNUMBERED_FAULT = -1


class DriveSettings(ModbusSettings):
    profile: DriveProfile
    baud: int = Field(default=19200, gt=0)
    reference_hz: float = Field(default=50.0, gt=0)

    def signals(self) -> dict[str, str]:
        return {"frequency": "Hz", "current": "A", "running": "", "fault": ""}

    def build(self, name: str, context: Context) -> "Drive":
        return Drive(name, self, context)


class Drive(Actuator):
    def __init__(self, name: str, settings: DriveSettings, context: Context) -> None:
        self._unit = settings.connection(context)
        super().__init__(name, settings, self._unit.link, context.clock)
        self.profile = settings.profile
        setpoint = self.profile.setpoint
        self._hz_per_count = (
            setpoint.hz_per_count or settings.reference_hz / setpoint.reference_count
        )
        self._counts = 0
        self._started = False

    def poll(self) -> Reading:
        status = self._unit.read(self.profile.status.address)[0]
        running = self.profile.status.running.match(status)
        values = (
            self._frequency_hz(),
            self._scaled(self.profile.current),
            running,
            self._fault(status),
        )
        return values, Quality.GOOD

    def run_at(self, frequency_hz: float) -> None:
        """Set the speed. Only the first call after a stop sends the words that start it."""
        counts = round(frequency_hz / self._hz_per_count)
        if not 0 <= counts <= 0x7FFF:
            raise RefusedError(f"{frequency_hz:g} Hz does not fit the drive's setpoint register")
        setpoint = self.profile.setpoint
        with suppress(NoAnswerError):  # the read-back tells whether it arrived
            self._unit.write(setpoint.address, counts)
        echo = setpoint.address if setpoint.echo_address is None else setpoint.echo_address
        if self._unit.read(echo)[0] != counts:
            raise RefusedError("the drive did not take the setpoint. Set its reference to Modbus")
        self._counts = counts
        if not self._started:
            self._started = True
            command = self.profile.command
            self._unit.write(command.address, command.start[0])
            self.clock.sleep(command.pause_s)
            for word in command.start[1:]:
                self._unit.write(command.address, word)

    def keep_alive(self) -> None:
        # Some drives count only writes as signs of life, and this one repeats harmlessly.
        self._unit.write(self.profile.setpoint.address, self._counts)

    def make_safe(self) -> None:
        self._counts, self._started = 0, False
        try:
            for word in self.profile.command.stop:
                self._unit.write(self.profile.command.address, word)
        finally:
            self._unit.write(self.profile.setpoint.address, 0)

    def is_safe(self) -> bool:
        status = self._unit.read(self.profile.status.address)[0]
        running = self.profile.status.running.match(status)
        return not running and abs(self._frequency_hz()) < _STANDSTILL_HZ

    def reset_fault(self) -> None:
        command = self.profile.command
        address = command.address if command.reset_address is None else command.reset_address
        for word in command.reset:
            self._unit.write(address, word)
        self.make_safe()

    def check(self) -> list[Finding]:
        status = self._unit.read(self.profile.status.address)[0]
        findings = [self._check_link_loss()]
        if code := self._fault(status):
            text = f"the drive has tripped: {describe_fault(self.profile, code)}"
            findings.append(Finding("error", f"{text}. Clear the cause, then `pneurig reset`"))
        if not self.profile.status.remote.match(status):
            findings.append(
                Finding("warning", "the drive is not under Modbus control: set it to remote")
            )
        return findings

    def _check_link_loss(self) -> Finding:
        risk = "if this computer dies, the feeder may keep turning"
        link_loss = self.profile.link_loss
        if link_loss is None:
            return Finding("warning", f"the profile has no link-loss registers to check: {risk}")
        try:
            action = self._unit.read(link_loss.action_address)[0]
            timeout_s = self._scaled(link_loss.timeout)
        except DeviceError as error:
            return Finding("warning", f"cannot read the link-loss setting ({error}): {risk}")
        if action not in link_loss.stopping_actions or timeout_s <= 0:
            return Finding("warning", f"the link-loss stop is off: {risk}. {link_loss.cure}")
        if timeout_s > _LONG_TIMEOUT_S + 0.05:
            text = f"the drive runs on for {timeout_s:g} s after a link loss. {link_loss.cure}"
            return Finding("warning", text)
        return Finding("ok", f"stops {timeout_s:g} s after a link loss")

    def _frequency_hz(self) -> float:
        return self._scaled(self.profile.frequency)

    def _scaled(self, register: Scaled) -> float:
        word = self._unit.read(register.address)[0]
        scale = register.scale
        if register.decimals_address is not None:
            scale = 10.0 ** -(self._unit.read(register.decimals_address)[0] >> 8)
        return round((word - (word >> 15 << 16)) * scale, 6)

    def _fault(self, status: int) -> int:
        # A code may outlive its reset, so the status bit decides where there is one.
        tripped = self.profile.status.fault
        if tripped and not tripped.match(status):
            return 0
        code = self._unit.read(self.profile.fault_code.address)[0] & self.profile.fault_code.mask
        return code or (_UNNUMBERED_FAULT if tripped else 0)


def describe_fault(profile: DriveProfile, code: int) -> str:
    return f"fault {code}, {profile.fault_code.names.get(code, 'see the manual')}"
