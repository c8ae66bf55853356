"""Ten times the usual size, in each direction, and a day in the recorder."""

import asyncio
from datetime import timedelta
import gc
import json
import time
import tracemalloc

from homeassistant.util import dt as dt_util
import pytest

from tests.support.publisher import Publisher, Style, flat_list
from tests.support.recorded import record
from tests.support.rig import HOUR, MINUTE, until

from .bench_entities import days_of

PACKS = 7


def store_readings(battery, per_pack):
    now, cells_mv = dt_util.utcnow(), [3400 + 7 * cell for cell in range(16)]
    readings = [
        {
            "time": (now - timedelta(days=days_ago)).isoformat(),
            "pack": pack + 1,
            "kind": "taper",
            "max_mv": cells_mv[-1],
            "min_mv": cells_mv[0],
            "cells_mv": cells_mv,
            "charge_current": 1.6,
            "temperature": 25.0,
        }
        for days_ago in range(per_pack, 0, -1)
        for pack in range(PACKS)
    ]
    path = battery.file(".readings")
    path.parent.mkdir(exist_ok=True)
    path.write_text(
        json.dumps({"version": 1, "key": path.name, "data": {"readings": readings}})
    )


async def watch(rig, count, per_pack):
    """Return the CPU time of a start and an hour, and the memory after a start."""
    batteries = []
    for _ in range(count):
        venus = rig.venus("d", packs=PACKS)
        venus.house_w = lambda t: 200 + t % 53
        batteries.append(rig.entry(venus, await rig.serve(venus)))
        store_readings(batteries[-1], per_pack)
    started = time.process_time()
    await asyncio.gather(*(battery.start() for battery in batteries))
    await asyncio.sleep(HOUR)
    cpu_s = time.process_time() - started
    assert len(batteries[-1].readings) == PACKS * per_pack
    await asyncio.gather(*(battery.unload() for battery in batteries))
    tracemalloc.start()
    await asyncio.gather(*(battery.start() for battery in batteries))
    await asyncio.sleep(MINUTE)
    gc.collect()
    kept_mb = tracemalloc.get_traced_memory()[0] / 1e6
    tracemalloc.stop()
    for battery in batteries:
        await rig.hass.config_entries.async_remove(battery.entry.entry_id)
    return cpu_s, kept_mb


def compare(row, what, usual, larger):
    row(
        "Ten times the size",
        {
            "What grows": what,
            "CPU, s": f"{usual[0]:.1f} to {larger[0]:.1f}",
            "Memory, MB": f"{usual[1]:.1f} to {larger[1]:.1f}",
        },
    )


@pytest.mark.parametrize(("count", "per_pack"), [(10, 200), (1, 2000)])
async def test_batteries_and_readings(rig, row, count, per_pack):
    # The first battery also pays for loading the integration.
    await watch(rig, 1, 1)
    usual, larger = await watch(rig, 1, 200), await watch(rig, count, per_pack)
    compare(row, f"{count * PACKS} packs, {per_pack} readings each", usual, larger)
    assert round(larger[1] / usual[1], 1) <= 10


@pytest.mark.parametrize("days", [10, 100])
async def test_history(recorder, rig, hass, row, days):
    """The history is read two hours at a time, so only the time grows with it."""
    rows, publisher = days_of(days, 60), Publisher(hass, Style(flat_list))
    await record(hass, publisher.style, rows)
    started = time.process_time()
    tracemalloc.start()
    battery = await publisher.watch(rows[-1])
    await until(lambda: battery.status != "reading_history", HOUR)
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    row(
        "Reading the history, with memory tracing on",
        {
            "Days": days,
            "CPU, s": f"{time.process_time() - started:.1f}",
            "Peak, MB": f"{peak_mb:.1f}",
        },
    )
    assert battery.state("advice") == "balance"


@pytest.mark.parametrize("work", ["watching", "balancing"])
async def test_recorder(recorder, rig, hass, clock, row, work):
    """Four hours of the SQLite database are scaled to a day."""
    battery = await (rig.balancing() if work == "balancing" else rig.battery(soc=80))
    battery.venus.house_w = lambda t: 200 + t % 53

    def size():
        connection = recorder.engine.raw_connection()
        queries = (
            "SELECT COUNT(*) FROM states",
            "PRAGMA page_count",
            "PRAGMA page_size",
        )
        rows, pages, page_size = (
            connection.execute(each).fetchone()[0] for each in queries
        )
        connection.close()
        return rows, pages * page_size / 1e6

    async def settled_size():
        clock.real_time = True
        await recorder.async_block_till_done()
        clock.real_time = False
        return await recorder.async_add_executor_job(size)

    await asyncio.sleep(10 * MINUTE)
    before = await settled_size()
    await asyncio.sleep(4 * HOUR)
    rows, mb = (
        6 * (now - then) for then, now in zip(before, await settled_size(), strict=True)
    )
    row("The recorder, a day", {"Work": work, "Rows": rows, "MB": f"{mb:.2f}"})
    most_rows, most_mb = (5000, 0.9) if work == "watching" else (10_400, 1.85)
    assert rows <= most_rows
    assert mb <= most_mb
