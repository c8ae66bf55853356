"""A loopback port that can stop and resume listening."""

import asyncio
from collections.abc import Callable
from ipaddress import ip_address
import socket


class Listener:
    """Accepts connections while open; while shut, they are really refused."""

    def __init__(
        self, host: str, port: int, on_accept: Callable[[socket.socket], None]
    ) -> None:
        self._host = _loopback_address(host)
        self._on_accept = on_accept
        self._loop = asyncio.get_running_loop()
        self._listening: socket.socket | None = None
        # Bound but never listening: it keeps the port ours while we are shut.
        self._placeholder = self._bind(port)
        self.port: int = self._placeholder.getsockname()[1]

    def set_open(self, is_open: bool) -> None:
        """Start or stop listening."""
        if is_open and self._listening is None:
            self._listening = listening = self._bind(self.port)
            listening.listen()
            self._loop.add_reader(listening, self._accept, listening)
        elif not is_open and self._listening is not None:
            self._loop.remove_reader(self._listening)
            self._listening.close()
            self._listening = None

    def close(self) -> None:
        """Give the port up."""
        self.set_open(False)
        self._placeholder.close()

    def _bind(self, port: int) -> socket.socket:
        sock = socket.socket(socket.AF_INET6 if ":" in self._host else socket.AF_INET)
        try:
            sock.setblocking(False)
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            sock.bind((self._host, port))
        except OSError:
            sock.close()
            raise
        return sock

    def _accept(self, listening: socket.socket) -> None:
        try:
            sock, _ = listening.accept()
        except BlockingIOError, ConnectionError:
            return
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._on_accept(sock)


def _loopback_address(host: str) -> str:
    if host == "localhost":
        return "127.0.0.1"
    try:
        is_loopback = ip_address(host).is_loopback
    except ValueError:
        is_loopback = False
    if not is_loopback:
        raise ValueError(f"the simulator listens on loopback only, not on {host!r}")
    return host
