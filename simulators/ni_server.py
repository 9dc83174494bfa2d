"""An NI gRPC device server with one card, for the unmodified nidaqmx library to talk to."""

import math
import socket
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import grpc
import numpy as np
from nidaqmx._stubs import nidaqmx_pb2 as messages
from nidaqmx._stubs import nidaqmx_pb2_grpc as services

from simulators.process import Process
from simulators.transducers import Transducer
from simulators.wire import Guard

_TIMEBASE_HZ = 20e6
_CHANNEL_COUNT = 0x217B
OVERWRITTEN, TIMED_OUT, UNREACHABLE, BAD_NAME = -200279, -200284, -201003, -200220
RESERVED, INVALID_TASK, NO_WATCHDOG, EXPIRED = -50103, -200088, -200662, -200678


@dataclass
class CardFaults:
    unplugged: bool = False
    reserved: bool = False  # another program holds the card
    overflows: int = 0
    short_reads: int = 0
    clock_error_ppm: float = 0.0
    has_watchdog: bool = True


@dataclass
class _Task:
    inputs: list[str] = field(default_factory=list)
    rate_hz: float = 1000.0
    buffer: int = 10000
    started_s: float = 0.0
    read: int = 0
    watchdog_s: float | None = None


class Card:
    """Each method in capitals answers the remote call of the same name."""

    def __init__(
        self,
        plant: Process,
        wiring: dict[str, Transducer],
        guard: Guard,
        now: Callable[[], float],
        speed: float,
    ) -> None:
        self.plant, self.wiring, self.faults = plant, wiring, CardFaults()
        self._guard, self._now, self._speed = guard, now, speed
        self._tasks: dict[str, _Task] = {}
        self._created = 0
        self._random = np.random.default_rng(3)
        self._watchdog_due_s = math.inf

    def watch_timer(self) -> None:
        if self.plant.t_s > self._watchdog_due_s:
            self.plant.valve.permitted = False

    def _fail(self, context: Any, code: int, text: str) -> None:
        context.set_trailing_metadata([("ni-error", str(code))])
        context.abort(grpc.StatusCode.UNKNOWN, text)

    def _task(self, request: Any, context: Any) -> _Task:
        if self.faults.unplugged:
            self._fail(context, UNREACHABLE, "Device cannot be accessed.")
        if request.task.name not in self._tasks:
            self._fail(context, INVALID_TASK, "Task specified is invalid or does not exist.")
        return self._tasks[request.task.name]

    def _create(self, reply: Any, task: _Task) -> Any:
        self._created += 1
        self._tasks[name := f"task{self._created}"] = task
        return reply(task={"name": name}, new_session_initialized=True)

    def _true_rate_hz(self, task: _Task) -> float:
        return task.rate_hz * (1 + self.faults.clock_error_ppm / 1e6)

    def _available(self, task: _Task) -> int:
        return int((self._now() - task.started_s) * self._true_rate_hz(task)) - task.read

    def GetSystemInfoAttributeUInt32(self, request: Any, context: Any) -> Any:
        return messages.GetSystemInfoAttributeUInt32Response(value=0)  # the driver's version

    def CreateTask(self, request: Any, context: Any) -> Any:
        return self._create(messages.CreateTaskResponse, _Task())

    def GetTaskAttributeString(self, request: Any, context: Any) -> Any:
        return messages.GetTaskAttributeStringResponse(value=request.task.name)

    def _add_input(self, request: Any, context: Any) -> None:
        task = self._task(request, context)
        if request.physical_channel not in self.wiring:
            self._fail(context, BAD_NAME, "Device identifier is invalid.")
        task.inputs.append(request.physical_channel)

    def CreateAIVoltageChan(self, request: Any, context: Any) -> Any:
        self._add_input(request, context)
        return messages.CreateAIVoltageChanResponse()

    def CreateAICurrentChan(self, request: Any, context: Any) -> Any:
        self._add_input(request, context)
        return messages.CreateAICurrentChanResponse()

    def CfgSampClkTiming(self, request: Any, context: Any) -> Any:
        task = self._task(request, context)
        task.rate_hz = _TIMEBASE_HZ / math.floor(_TIMEBASE_HZ / request.rate)
        task.buffer = max(request.samps_per_chan, 10000)
        return messages.CfgSampClkTimingResponse()

    def GetTimingAttributeDouble(self, request: Any, context: Any) -> Any:
        return messages.GetTimingAttributeDoubleResponse(value=self._task(request, context).rate_hz)

    def GetReadAttributeUInt32(self, request: Any, context: Any) -> Any:
        task = self._task(request, context)
        counting = request.attribute_raw == _CHANNEL_COUNT
        value = len(task.inputs) if counting else max(0, self._available(task))
        return messages.GetReadAttributeUInt32Response(value=value)

    def StartTask(self, request: Any, context: Any) -> Any:
        task = self._task(request, context)
        if self.faults.reserved:
            self._fail(context, RESERVED, "The specified resource is reserved.")
        task.started_s, task.read = self._now(), 0
        if task.watchdog_s:
            self._watchdog_due_s = task.started_s + task.watchdog_s
        return messages.StartTaskResponse()

    def ClearTask(self, request: Any, context: Any) -> Any:
        if self._tasks.pop(request.task.name, _Task()).watchdog_s:
            self._watchdog_due_s = math.inf
        return messages.ClearTaskResponse()

    def ReadAnalogF64(self, request: Any, context: Any) -> Any:
        task, count = self._task(request, context), request.num_samps_per_chan
        deadline = time.monotonic() + request.timeout
        while (missing := count - self._available(task)) > 0:
            if time.monotonic() > deadline:
                self._fail(context, TIMED_OUT, "Some or all of the samples are not yet acquired.")
            time.sleep(max(0.0005, missing / task.rate_hz / self._speed))
        if self.faults.overflows or -missing > task.buffer:
            self.faults.overflows = max(0, self.faults.overflows - 1)
            self._fail(context, OVERWRITTEN, "Samples were overwritten before they were read.")
        if self.faults.short_reads:
            self.faults.short_reads -= 1
            count //= 2
        t_s = task.started_s + (task.read + np.arange(count)) / self._true_rate_hz(task)
        task.read += count
        with self._guard():
            readings = self.plant.readings(t_s)
        temperature = np.full(count, self.plant.air.temperature_k - 273.15)
        rows = [
            sensor.signal(
                temperature if sensor.tap is None else readings[sensor.tap], t_s, self._random
            )
            for sensor in map(self.wiring.__getitem__, task.inputs)
        ]
        return messages.ReadAnalogF64Response(
            read_array=np.concatenate(rows).tolist(), samps_per_chan_read=count
        )

    def CreateWatchdogTimerTaskEx(self, request: Any, context: Any) -> Any:
        if not self.faults.has_watchdog:
            self._fail(context, NO_WATCHDOG, "The device does not support a watchdog timer.")
        reply = messages.CreateWatchdogTimerTaskExResponse
        return self._create(reply, _Task(watchdog_s=request.timeout))

    def CfgWatchdogDOExpirStates(self, request: Any, context: Any) -> Any:
        return messages.CfgWatchdogDOExpirStatesResponse()

    def ControlWatchdogTask(self, request: Any, context: Any) -> Any:
        timeout_s = self._task(request, context).watchdog_s or 0
        if request.action_raw:
            self._watchdog_due_s = math.inf
        elif self._now() > self._watchdog_due_s:
            self._fail(context, EXPIRED, "The watchdog timer has expired.")
        else:
            self._watchdog_due_s = self._now() + timeout_s
        return messages.ControlWatchdogTaskResponse()

    def CreateDOChan(self, request: Any, context: Any) -> Any:
        return messages.CreateDOChanResponse()

    def WriteDigitalLines(self, request: Any, context: Any) -> Any:
        self._task(request, context)
        self.plant.valve.permitted = bool(request.write_array[0])
        return messages.WriteDigitalLinesResponse(samps_per_chan_written=1)

    def GetWriteAttributeUInt32(self, request: Any, context: Any) -> Any:
        return messages.GetWriteAttributeUInt32Response(value=1)

    def GetChanAttributeInt32(self, request: Any, context: Any) -> Any:
        return messages.GetChanAttributeInt32Response(value_raw=10153)  # a digital output


class NiServer:
    def __init__(self, card: Card, port: int = 0) -> None:
        if port:
            # gRPC reports a busy port only in its own log.
            socket.create_server(("127.0.0.1", port)).close()
        self.card = card
        servicer = services.NiDAQmxServicer()
        for name in filter(lambda name: name[0].isupper(), dir(card)):
            setattr(servicer, name, getattr(card, name))
        self._pool = ThreadPoolExecutor(4, "simulated NI")
        self._server = grpc.server(self._pool, options=[("grpc.so_reuseport", 0)])
        services.add_NiDAQmxServicer_to_server(servicer, self._server)
        self.address = f"127.0.0.1:{self._server.add_insecure_port(f'127.0.0.1:{port}')}"
        self._server.start()

    def close(self) -> None:
        self._server.stop(0).wait()
        self._pool.shutdown()
