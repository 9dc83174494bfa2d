"""Modbus RTU on a serial port or a socket:// URL, and Modbus TCP on a tcp:// URL."""

import logging
import select
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from typing import ClassVar
from urllib.parse import urlsplit

from pydantic import Field
from pymodbus import FramerType
from pymodbus.client import ModbusSerialClient, ModbusTcpClient
from pymodbus.exceptions import ConnectionException, ModbusException
from pymodbus.pdu import ModbusPDU

from drivers.base import Context, PortSettings
from drivers.errors import LinkError, NoAnswerError, RefusedError
from drivers.link import PORT_ERRORS, Link, Port

# Every failure comes back as an exception, so pymodbus's own log would say it twice.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

Client = ModbusSerialClient | ModbusTcpClient
_EXCEPTIONS = {1: "illegal function", 2: "illegal address", 3: "illegal value"}


class ModbusLink(Link):
    def __init__(self, port: Port) -> None:
        super().__init__(port)
        self._quiet_until: dict[int, float] = {}
        self._free_at = 0.0

    def request(
        self, unit_id: int, function: int, call: Callable[[Client], ModbusPDU]
    ) -> ModbusPDU:
        """One request, never repeated."""
        # RTU replies do not name their request, so a late one could pass for the next read's.
        # Only this unit's reads wait for that: others go on, and so does a command to stop.
        if function <= 4:
            time.sleep(max(0.0, self._quiet_until.get(unit_id, 0.0) - time.monotonic()))
        where = f"unit {unit_id} on {self.port.address}"
        with self._transaction():
            self._clear_line()
            try:
                reply = call(self._client)
            except ConnectionException as error:
                raise ConnectionResetError("the connection closed") from error
            except ModbusException:
                reply = None
            self._free_at = time.monotonic() + max(0.00175, 3.5 * 11 / self.port.baud)
            if reply is None or reply.function_code & 0x7F != function:
                self._quiet_until[unit_id] = time.monotonic() + 2 * self.port.timeout_s
                raise NoAnswerError(
                    f"no valid answer from {where} within {self.port.timeout_s:g} s. "
                    "Check the wiring, `unit_id`, `baud` and `framing`"
                )
        if reply.isError():
            meaning = _EXCEPTIONS.get(reply.exception_code, "device failure")
            raise RefusedError(f"{where} refused: exception {reply.exception_code}, {meaning}")
        return reply

    def _clear_line(self) -> None:
        line = self._client.socket
        if isinstance(line, socket.socket):
            while select.select([line], [], [], 0)[0]:
                if not line.recv(4096):
                    raise ConnectionResetError("the connection closed")
        elif line is None:
            raise ConnectionResetError("the connection closed")
        else:
            time.sleep(max(0.0, self._free_at - time.monotonic()))  # RTU's gap between frames
            line.reset_input_buffer()

    def _connect(self) -> None:
        port, url = self.port, urlsplit(self.port.address)
        self._client: Client
        if url.scheme in ("tcp", "socket"):
            try:
                host, number = url.hostname or "", url.port or 502
            except ValueError as error:
                raise LinkError(f"cannot open {port.address}: {error}") from error
            framer = FramerType.SOCKET if url.scheme == "tcp" else FramerType.RTU
            self._client = ModbusTcpClient(
                host, port=number, framer=framer, timeout=port.timeout_s, retries=0
            )
            if not self._client.connect():  # type: ignore[no-untyped-call]
                raise port.unreachable()
        else:
            self._client = ModbusSerialClient(
                port.address, baudrate=port.baud, timeout=port.timeout_s, retries=0
            )
            # Opened here, because pymodbus hides why a port would not open.
            self._client.socket = port.open_serial()

    def _disconnect(self) -> None:
        with suppress(*PORT_ERRORS):
            self._client.close()  # type: ignore[no-untyped-call]


class ModbusUnit:
    """One device's view of a bus. Addresses are those on the wire, counted from zero."""

    def __init__(self, link: ModbusLink, unit_id: int) -> None:
        self.link, self._id = link, unit_id

    def read(self, address: int, count: int = 1, *, inputs: bool = False) -> list[int]:
        def call(client: Client) -> ModbusPDU:
            method = client.read_input_registers if inputs else client.read_holding_registers
            return method(address, count=count, device_id=self._id)

        registers = self.link.request(self._id, 4 if inputs else 3, call).registers
        if len(registers) != count:
            raise NoAnswerError(f"unit {self._id} sent {len(registers)} registers, not {count}")
        return list(registers)

    def write(self, address: int, value: int) -> None:
        self.link.request(
            self._id, 6, lambda c: c.write_register(address, value, device_id=self._id)
        )

    def write_many(self, address: int, values: list[int]) -> None:
        self.link.request(
            self._id, 16, lambda c: c.write_registers(address, values, device_id=self._id)
        )

    def read_coils(self, count: int) -> list[bool]:
        reply = self.link.request(
            self._id, 1, lambda c: c.read_coils(0, count=count, device_id=self._id)
        )
        return list(reply.bits[:count])

    def write_coils(self, states: list[bool]) -> None:
        self.link.request(
            self._id, 15, lambda c: c.write_coils(0, list(states), device_id=self._id)
        )


class ModbusSettings(PortSettings):
    protocol: ClassVar[str] = "Modbus"

    unit_id: int = Field(default=1, ge=1, le=255)

    @property
    def station(self) -> int:
        return self.unit_id

    def connection(self, context: Context) -> ModbusUnit:
        link = context.links.setdefault(self.port, ModbusLink(self.line()))
        assert isinstance(link, ModbusLink)
        return ModbusUnit(link, self.unit_id)
