"""Lines of text over a serial port, or over a socket:// URL."""

import re
import select
import time
from contextlib import suppress
from typing import ClassVar

from drivers.base import Context, PortSettings
from drivers.errors import NoAnswerError
from drivers.link import PORT_ERRORS, Link

_LONGEST_LINE = 1024


class SerialLink(Link):
    def ask(self, command: bytes, reply: re.Pattern[str]) -> re.Match[str]:
        """Send a command (if any), and return the first whole line after it that matches."""
        with self._transaction():
            self._serial.reset_input_buffer()
            if command:
                self._serial.write(command)
            deadline = time.monotonic() + self.port.timeout_s
            pending, seen = b"", b""
            # In a stream, the first bytes may be the tail of a line that was thrown away.
            whole = bool(command)
            while time.monotonic() < deadline:
                *lines, pending = re.split(rb"[\r\n]", pending[-_LONGEST_LINE:] + self._receive())
                for line in filter(None, lines):
                    match = reply.fullmatch(line.decode("latin-1").strip())
                    if match and whole:
                        return match
                    seen, whole = line, True
            if seen or pending:
                raise NoAnswerError(
                    f"{self.port.address} sent {(seen or pending)[:40]!r}, which is no valid "
                    "reply. Check `baud`, `framing` and the device's output format"
                )
            raise NoAnswerError(
                f"no answer on {self.port.address} within {self.port.timeout_s:g} s. "
                "Check the cable, the power, `baud` and `framing`"
            )

    def _connect(self) -> None:
        self._serial = self.port.open_serial()
        self._is_socket = self.port.address.startswith("socket://")
        self._serial.timeout = 0 if self._is_socket else min(0.05, self.port.timeout_s)

    def _disconnect(self) -> None:
        # pyserial leaves a socket unclosed when its peer has already reset it.
        connection = getattr(self._serial, "_socket", None)
        with suppress(*PORT_ERRORS):
            self._serial.close()
        if connection:
            connection.close()

    def _receive(self) -> bytes:
        if self._is_socket:
            # A socket cannot count its waiting bytes, and reading them singly is slow.
            select.select([self._serial], [], [], 0.05)
            return self._serial.read(_LONGEST_LINE)
        return self._serial.read(max(1, self._serial.in_waiting))


class TextSettings(PortSettings):
    protocol: ClassVar[str] = "text"

    def link(self, context: Context) -> SerialLink:
        link = context.links.setdefault(self.port, SerialLink(self.line()))
        assert isinstance(link, SerialLink)
        return link
