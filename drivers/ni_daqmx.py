"""Hardware-timed analogue inputs on NI-DAQmx, with the card's watchdog where it has one."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, Literal

import numpy as np
from pydantic import Field

from analysis.trace import Quality
from drivers.base import Context, DeviceSettings, Driver, Finding, Settings
from drivers.block import Block, SampleClock
from drivers.errors import DeviceError, LinkError, NoAnswerError

_BUFFER_S = 10.0
_READ_TIMEOUT_S = 1.0
_DRIFT_CHECK_S = 10.0
_DRIFT_ALLOWED_S = 0.02
_MOST_STEERING = 1e-3
_CURES = {
    -200279: "The computer fell behind the card; samples were lost",
    -200220: "Check each channel's `input` against the names in NI MAX",
    -50103: "The card is busy: close LabVIEW, NI MAX's test panels or the other program using it",
    -201003: "Check the card's cable and power",
    -200662: "This card has no watchdog: remove `watchdog` from the rig file",
}


class Watchdog(Settings):
    """A digital line that is high only while the service keeps reading."""

    line: str = Field(pattern=r"^[^/]+/.+$")
    timeout_s: float = Field(default=1.0, ge=0.2, le=30)


class NiSettings(DeviceSettings):
    rate_hz: float = Field(default=1000.0, gt=0)
    block_s: float = Field(default=0.05, ge=0.005, le=0.15)
    terminals: Literal["DEFAULT", "RSE", "NRSE", "DIFF", "PSEUDO_DIFF"] = "DEFAULT"
    shunt_ohm: float | None = Field(default=None, gt=0)  # None: the module's own shunt
    grpc: str | None = None  # host:port of an NI gRPC device server; None: the local driver
    watchdog: Watchdog | None = None

    @property
    def address(self) -> str:
        return self.grpc or "NI-DAQmx"

    def signals(self) -> dict[str, str]:
        return {}  # the rig's channels say what is wired to the card

    def build(self, name: str, context: Context) -> "NiDaqmx":
        return NiDaqmx(name, self, context)


@contextmanager
def _explained(settings: NiSettings) -> Iterator[None]:
    from nidaqmx import errors

    try:
        yield
    except (errors.DaqNotFoundError, errors.DaqNotSupportedError) as error:
        raise LinkError(
            "the NI-DAQmx driver is not installed. Install it from ni.com, or set `grpc` to an "
            "NI gRPC device server"
        ) from error
    except errors.RpcError as error:
        raise LinkError(
            f"no NI gRPC device server answers at {settings.grpc}. Check `grpc`; for a "
            "simulated rig, start `pneurig simulate` first"
        ) from error
    except errors.Error as error:
        code = getattr(error, "error_code", 0)
        text = str(error).strip().splitlines()[0]
        raise LinkError(f"NI-DAQmx error {code}: {text} {_CURES.get(code, '')}".strip()) from error


class NiDaqmx(Driver):
    def __init__(self, name: str, settings: NiSettings, context: Context) -> None:
        self._inputs = context.analog_inputs[name]
        super().__init__(name, settings.block_s, len(self._inputs), context.clock)
        self._settings = settings
        self._resources = ExitStack()
        self._watchdog: Any = None
        self._time = SampleClock(0.0, settings.rate_hz, 0)
        self._drift_due_s = 0.0
        self.rate_hz = settings.rate_hz
        self.drift_s = 0.0  # how far the sample times are ahead of the host's clock

    def open(self) -> None:
        self.close()
        try:
            with _explained(self._settings):
                self._start()
        except DeviceError:
            self.close()
            raise

    def close(self) -> None:
        self._watchdog = None
        with suppress(DeviceError), _explained(self._settings):
            self._resources.close()

    def next_due_s(self, due_s: float) -> float:
        # A card whose clock runs fast is caught up with by the drift check.
        return self._time.at(self._count) - max(0.0, self.drift_s)

    def read(self) -> Block:
        values = np.empty((len(self._inputs), self._count))
        with _explained(self._settings):
            got = self._reader.read_many_sample(values, self._count, timeout=_READ_TIMEOUT_S)
            if got != self._count:
                # The rows of a short read no longer line up with the channels.
                raise LinkError(f"the card returned {got} samples a channel, not {self._count}")
            time, self._time = self._time, self._time.after(got)
            if self._time.at(0) >= self._drift_due_s:
                self._follow_drift()
        # 24 bits of mantissa hold any card's resolution in half the space.
        raw = (values * self._to_signal_unit).astype(np.float32)
        return Block(self.name, time, raw, np.full(got, Quality.GOOD, np.uint8))

    def keep_alive(self) -> None:
        if self._settings.watchdog is None:
            return
        with _explained(self._settings):
            if self._watchdog is None:
                self._arm(self._settings.watchdog)
            self._watchdog.reset_timer()

    def check(self) -> list[Finding]:
        asked = self._settings.rate_hz
        if abs(self.rate_hz / asked - 1) < 1e-9:
            return []
        return [Finding("ok", f"samples at {self.rate_hz:.7g} Hz, its nearest to {asked:g} Hz")]

    def _options(self) -> Any:
        import nidaqmx

        return self._channel and nidaqmx.GrpcSessionOptions(self._channel, "")

    def _start(self) -> None:
        import grpc
        import nidaqmx
        from nidaqmx import constants, stream_readers

        settings = self._settings
        self._channel = settings.grpc and self._resources.enter_context(
            grpc.insecure_channel(
                settings.grpc,
                [
                    ("grpc.max_receive_message_length", -1),
                    ("grpc.enable_http_proxy", 0),
                    ("grpc.use_local_subchannel_pool", 1),
                    # Without pings, a call to a server that has vanished never returns.
                    ("grpc.keepalive_time_ms", 10000),
                    ("grpc.keepalive_timeout_ms", 5000),
                ],
            )
        )
        task = self._task = self._own(nidaqmx.Task(grpc_options=self._options()))
        common = {"terminal_config": constants.TerminalConfiguration[settings.terminals]}
        shunt = settings.shunt_ohm and {
            "shunt_resistor_loc": constants.CurrentShuntResistorLocation.EXTERNAL,
            "ext_shunt_resistor_val": settings.shunt_ohm,
        }
        for wired in self._inputs:
            if wired.unit == "V":
                task.ai_channels.add_ai_voltage_chan(
                    wired.terminal, min_val=min(0.0, wired.low), max_val=wired.high, **common
                )
            else:
                # Down to zero, so that a broken loop reads as one.
                task.ai_channels.add_ai_current_chan(
                    wired.terminal,
                    min_val=0.0,
                    max_val=wired.high / 1000,
                    **common,
                    **(shunt or {}),
                )
        self._to_signal_unit = np.array([[1 if w.unit == "V" else 1000] for w in self._inputs])
        task.timing.cfg_samp_clk_timing(
            settings.rate_hz,
            sample_mode=constants.AcquisitionType.CONTINUOUS,
            samps_per_chan=round(_BUFFER_S * settings.rate_hz),
        )
        self.rate_hz = task.timing.samp_clk_rate
        if not self.rate_hz > 0:
            raise NoAnswerError(f"the card reports a sample rate of {self.rate_hz} Hz")
        self._count = max(1, round(settings.block_s * self.rate_hz))
        self._reader = stream_readers.AnalogMultiChannelReader(task.in_stream)
        self._reader.verify_array_shape = False
        task.start()
        self._time = SampleClock(0.0, self.rate_hz, 0)
        self._time = SampleClock(-self._measure_drift_s()[0], self.rate_hz, 0)
        self._drift_due_s, self.drift_s = self._time.at(0) + _DRIFT_CHECK_S, 0.0

    def _own(self, task: Any) -> Any:
        def clear() -> None:
            try:
                task.close()
            finally:
                task._handle = None  # or nidaqmx warns that an unreachable task was left open

        self._resources.callback(clear)
        return task

    def _arm(self, watchdog: Watchdog) -> None:
        import nidaqmx
        from nidaqmx import constants
        from nidaqmx.system.watchdog import DOExpirationState, WatchdogTask

        device = watchdog.line.split("/")[0]
        timer = self._own(WatchdogTask(device, "", watchdog.timeout_s, self._options()))
        timer.cfg_watchdog_do_expir_states([DOExpirationState(watchdog.line, constants.Level.LOW)])
        timer.clear_expiration()
        timer.start()
        output = self._own(nidaqmx.Task(grpc_options=self._options()))
        output.do_channels.add_do_chan(watchdog.line)
        self._resources.callback(output.write, False)
        output.write(True)
        self._watchdog = timer

    def _measure_drift_s(self) -> tuple[float, float]:
        """How far the newest sample's time is ahead of the host's, and the doubt in that."""
        before_s = self.clock.now()
        newest_s = self._time.at(self._task.in_stream.avail_samp_per_chan)
        after_s = self.clock.now()
        return newest_s - (before_s + after_s) / 2, (after_s - before_s) / 2

    def _follow_drift(self) -> None:
        """Keep sample times beside the polled devices' over days, with no jump in time."""
        next_s = self._time.at(0)
        self._drift_due_s = next_s + _DRIFT_CHECK_S
        self.drift_s, doubt_s = self._measure_drift_s()
        steering = 0.0
        if abs(self.drift_s) > _DRIFT_ALLOWED_S + doubt_s:
            steering = float(
                np.clip(self.drift_s / _DRIFT_CHECK_S, -_MOST_STEERING, _MOST_STEERING)
            )
        if (rate_hz := self.rate_hz * (1 + steering)) != self._time.rate_hz:
            self._time = SampleClock(next_s, rate_hz, 0)
