"""Where a battery is reached, and how to read an address that someone pasted."""

from dataclasses import dataclass
from enum import StrEnum
from ipaddress import ip_address
import re

BAUD_RATE = 115200
DEFAULT_PORT = 502

_SCHEME = re.compile(r"^[a-z][a-z0-9+.-]*://", re.IGNORECASE)
_HOST_AND_PORT = re.compile(r"(?:\[(.+)\]|([^:]+))(?::([0-9]{1,5}))?")
_HOST_NAME = re.compile(r"(?:[a-z0-9_-]{1,63}\.)*[a-z0-9_-]{1,63}")
_DOTTED_NUMBERS = re.compile(r"[0-9.]+")


class Transport(StrEnum):
    """How Modbus frames travel."""

    TCP = "tcp"
    RTU_OVER_TCP = "rtu_over_tcp"
    SERIAL = "serial"


@dataclass(frozen=True, slots=True)
class Endpoint:
    """A host and port, or a serial device."""

    transport: Transport
    address: str
    port: int = 0


def parse_host(text: str, port: int) -> tuple[str, int]:
    """Return the host and port in a pasted address, or raise ValueError.

    A port in the text wins over the one given.
    """
    text = _SCHEME.sub("", text.strip()).partition("/")[0].strip()
    text = re.sub(r"\s*([:.])\s*", r"\1", text)
    if text.count(":") > 1 and not text.startswith("["):
        return str(ip_address(text)), port
    if not (match := _HOST_AND_PORT.fullmatch(text)):
        raise ValueError("not a host")
    bracketed, plain, pasted_port = match.groups()
    port = int(pasted_port or port)
    if not 0 < port < 65536:
        raise ValueError("not a port")
    return str(ip_address(bracketed)) if bracketed else _plain_host(plain), port


def _plain_host(text: str) -> str:
    host = text.lower().removesuffix(".").encode("idna").decode()
    if _DOTTED_NUMBERS.fullmatch(host):
        # Displays pad with zeros, which a resolver would read as octal.
        return str(ip_address(".".join(str(int(part)) for part in host.split("."))))
    if not _HOST_NAME.fullmatch(host):
        raise ValueError("not a host name")
    return host
