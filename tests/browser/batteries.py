"""The batteries that the browser meets."""

from datetime import UTC, datetime, timedelta
import json

from demo.battery import Battery
from demo.bms import Bms
from demo.const import DOMAIN
from demo.life import Life
from demo.scenarios import advice
from simulator import OTHER_MAKES, Venus

MARKUP = "<img src=x onerror=alert(1)> & <b>Shed</b>"
EARLIER_MV = {1: (171, 168, 176, 164, 158, 141, 126, 118, 109), 2: (58, 52, 55, 47)}


def without_cells():
    return Battery(MARKUP, Venus("e_v2", soc=60, mac="02:00:00:00:00:01"))


def with_a_new_fault():
    venus = Venus("e_v3", soc=60, mac="02:00:00:00:00:13")
    venus.faults.register_overrides[34008] = 1 << 14
    return Battery("Shed", venus)


def out_of_balance():
    """Return two batteries that we command, and one that is watched."""
    one, other, third = (advice.usual_venus(n, imbalance=12) for n in (1, 2, 3))
    return [
        Battery("Cellar", one, life=Life()),
        Battery("Hall", other, life=Life()),
        advice.recorded("Boat", third, modbus=False),
    ]


class UnratedBms(Bms):
    @property
    def choice(self):
        return {key: each for key, each in super().choice.items() if "_ah" not in key}


def odd_ones():
    """Return a battery with two packs, and a watched one that has no rating."""
    stack = Venus("d", packs=2, soc=97, imbalance=(0.5, 9), curve=OTHER_MAKES["eve"])
    bms = UnratedBms("Boat", advice.usual_venus(1, imbalance=6))
    bms.live_through_a_day()
    bms.live_through_a_day()
    return [
        Battery("Stack", stack, life=Life(2)),
        Battery("Boat", bms.venus, bms, modbus=False),
    ]


def nearly_full():
    """Return two packs, of which the first needs only a moment of sun."""
    venus = Venus(
        "d", packs=2, soc=(97, 96), imbalance=(0.5, 1.5), mac="02:00:00:00:00:02"
    )
    battery = Battery("Venus D", venus)
    battery.charge_to(3490, sun_w=600)
    venus.sun_w = 0
    return battery


def store_earlier_readings(directory, battery):
    """Leave weekly readings, as an earlier installation would have."""
    now, readings = datetime.now(UTC), []
    for pack, deltas in EARLIER_MV.items():
        for weeks, delta in enumerate(reversed(deltas), 1):
            low = 3545 - delta
            cells = [low + delta * (cell * 7 % 16) ** 2 // 225 for cell in range(3, 19)]
            reading = {
                "time": (now - timedelta(weeks=weeks, days=-2)).isoformat(),
                "pack": pack,
                "kind": "taper",
                "max_mv": max(cells),
                "min_mv": min(cells),
                "cells_mv": cells,
                "charge_current": 1.6,
                "temperature": 25.0,
            }
            readings.append(reading)
    readings.sort(key=lambda reading: reading["time"])
    key = f"{DOMAIN}.{battery.venus.mac.lower()}.readings"
    content = {"version": 1, "key": key, "data": {"readings": readings}}
    (directory / ".storage").mkdir()
    (directory / ".storage" / key).write_text(json.dumps(content))
