"""Keeping a process's sockets on loopback."""

from ipaddress import ip_address
import socket
from typing import Any

_ADDRESSED = frozenset(
    {"socket.bind", "socket.connect", "socket.sendmsg", "socket.sendto"}
)


def refuse_other_hosts(event: str, args: tuple[Any, ...]) -> None:
    """Fail a socket call that names anything but loopback. For `sys.addaudithook`."""
    if event == "socket.getaddrinfo":
        host = args[0]
    elif event in _ADDRESSED and args[1] and args[0].family != socket.AF_UNIX:
        host = args[1][0]
    else:
        return
    if not _is_loopback(host):
        raise PermissionError(f"the demo stays on loopback, so not {host!r}")


def _is_loopback(host: object) -> bool:
    try:
        return host == "localhost" or ip_address(str(host)).is_loopback
    except ValueError:
        return False
