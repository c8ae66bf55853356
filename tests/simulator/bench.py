"""What the simulator's tests share."""

from collections.abc import Callable
import csv
from pathlib import Path
import struct

import pytest

from simulator import Venus

DATA = Path(__file__).parents[3] / "shared" / "data"
ON, OFF = 0x55AA, 0x55BB


def measurements(name: str) -> list[dict[str, str]]:
    if not (DATA / name).exists():
        pytest.skip(f"../shared/data/{name} is absent: unlicensed, so not committed")
    with (DATA / name).open() as file:
        return list(csv.DictReader(file))


def command(venus: Venus, watts: int) -> None:
    venus.write(42000, ON)
    venus.write(42020 if watts > 0 else 42021, abs(watts))
    venus.write(42010, 1 if watts > 0 else 2 if watts else 0)


def client_write(venus: Venus, address: int, value: int) -> bytes:
    return venus.answer(struct.pack(">BHH", 6, address, value))


def word(venus: Venus, address: int) -> int:
    return venus.read(address)[0]


def signed(venus: Venus, address: int) -> int:
    return int.from_bytes(word(venus, address).to_bytes(2), signed=True)


def run_until(venus: Venus, done: Callable[[], object], limit_s: int = 20_000) -> int:
    for seconds in range(limit_s):
        if done():
            return seconds
        venus.advance(1)
    raise AssertionError(f"not reached within {limit_s} s")
