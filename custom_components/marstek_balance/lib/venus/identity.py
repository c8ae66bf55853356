"""Finding out which battery answers."""

from dataclasses import dataclass
import re

from modbus_connection import (
    IllegalDataAddressError,
    IllegalDataValueError,
    IllegalFunctionError,
    ModbusError,
)
from modbus_connection.decode import decode_string

from ..battery.snapshot import POSSIBLE_CELL_MV
from . import g2, g3
from .link import Link
from .models import G2_CAPACITIES, G2_NAME, G3_NAMES, Family, VenusModel
from .registers import Block

ILLEGAL_REQUEST = (IllegalDataAddressError, IllegalDataValueError, IllegalFunctionError)

_NAME = Block(31000, 10)
_MAC = re.compile(r"(?!0{12}|f{12})[0-9a-f]{12}")


class NotAVenusError(ModbusError):
    """The device speaks Modbus, but is no Venus."""


@dataclass(frozen=True, slots=True)
class Detection:
    """A Venus's own name, and its model if that name is known."""

    name: str
    model: VenusModel | None


async def detect(link: Link, unit_id: int) -> Detection:
    """Read the model from the device."""

    async def read(block: Block) -> list[int]:
        return await link.read(unit_id, block.address, block.count)

    try:
        name = _text(await read(_NAME))
        if name.startswith("VNS"):
            return Detection(name, G3_NAMES.get(name.partition("-")[0]))
        if G2_NAME.search(name):
            (capacity,) = await read(g2.CAPACITY)
            return Detection(name, G2_CAPACITIES.get(capacity))
        highest, lowest = await read(g2.EXTREMES)
    except ILLEGAL_REQUEST as err:
        raise NotAVenusError("it refuses a Venus's registers") from err
    if highest < lowest or not all(mv in POSSIBLE_CELL_MV for mv in (highest, lowest)):
        raise NotAVenusError("it has neither a Venus's name nor its cell voltages")
    return Detection(name, None)


async def read_mac(link: Link, unit_id: int, model: VenusModel) -> str | None:
    """Return the MAC as twelve hex digits, or None if the battery gives none."""
    block = g3.MAC if model.family is Family.G3 else g2.MAC
    try:
        mac = _text(await link.read(unit_id, block.address, block.count)).lower()
    except ILLEGAL_REQUEST:
        return None
    return mac if _MAC.fullmatch(mac) else None


def _text(words: list[int]) -> str:
    # The firmware leaves stray bytes behind the terminator.
    return decode_string(words).partition("\0")[0].strip()
