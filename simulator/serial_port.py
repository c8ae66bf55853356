"""An RS485 adapter, played by a pseudo-terminal."""

import asyncio
from contextlib import suppress
import os
import tty

from .framing import RtuFraming
from .link import Bus, Link

READ_BYTES = 1024


class SerialPort:
    """Serves RTU to whoever opens `path`."""

    def __init__(self, bus: Bus) -> None:
        # The client's end stays open here too, or its closing would end the pty.
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.path = os.ttyname(self._theirs)
        self.connected = True
        self._link = Link(bus, RtuFraming(), self._send)
        self._loop = asyncio.get_running_loop()
        self._loop.add_reader(self._ours, self._receive)

    def close(self) -> None:
        """Remove the device."""
        self._loop.remove_reader(self._ours)
        self._link.close()
        os.close(self._ours)
        os.close(self._theirs)

    def _receive(self) -> None:
        with suppress(BlockingIOError):
            data = os.read(self._ours, READ_BYTES)
            if self.connected:
                self._link.receive(data)

    def _send(self, data: bytes) -> None:
        # Like a wire, it loses what nobody reads.
        with suppress(BlockingIOError):
            os.write(self._ours, data)
