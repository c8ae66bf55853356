"""What watching through entities costs, live and for ten days of history.

The live cost is the CPU time of an hour with the integration, less one without it.
"""

import asyncio
import time

from homeassistant.core import callback
import pytest

from tests.support.publisher import Publisher, rows_of, rows_of_cycle, simulated
from tests.support.recorded import record
from tests.support.rig import DAY, HOUR

NOISE_MV = (0, 1, -1, 0, 1, 0, -1)


def noisy(rows):
    """Let most cells change at every report, as a real BMS's last digit does."""
    return [
        row._replace(
            cells_mv=tuple(
                mv + NOISE_MV[(number + 3 * cell) % len(NOISE_MV)]
                for cell, mv in enumerate(row.cells_mv)
            )
        )
        for number, row in enumerate(rows)
    ]


async def cpu_s(publisher, rows):
    started = time.process_time()
    await publisher.play(rows)
    return time.process_time() - started


@pytest.mark.parametrize("hour", ["discharging", "charging to full"])
@pytest.mark.parametrize("limits", [False, True])
async def test_sixteen_cells_each_second(rig, hass, row, hour, limits):
    load = (
        {"house_w": lambda t: 600 + t % 53} if hour == "discharging" else {"sun_w": 600}
    )
    rows = noisy(rows_of(simulated(soc=90), HOUR, 1, **load))
    publisher = Publisher(hass)
    ours = []

    @callback
    def count(event):
        if not event.data["entity_id"].startswith("sensor.bms_"):
            ours.append(event.data["entity_id"])

    # It listens in both hours, so that its own cost is not taken for ours.
    hass.bus.async_listen("state_changed", count)
    without_us_s = await cpu_s(publisher, rows)
    battery = await publisher.watch(rows[0], capacity_ah=100)
    if limits:
        ratings = {"max_charge_current": 50, "max_discharge_current": 100}
        await battery.set_options("inverter", **ratings)
    ours.clear()
    ours_s = await cpu_s(publisher, rows) - without_us_s
    row(
        "Sixteen cells at 1 s, an hour",
        {
            "Hour": hour,
            "Limits": limits,
            "CPU, s": f"{ours_s:.2f}",
            "State changes": len(ours),
        },
    )
    assert battery.status != "unreachable"
    assert len(ours) < 800


def days_of(count, every_s):
    venus = simulated(imbalance=8)
    day = rows_of_cycle(venus, every_s)
    day = noisy(
        day + rows_of(venus, DAY - day[-1].seconds, every_s, house_w=60, sun_w=60)
    )
    return [
        each._replace(seconds=each.seconds + number * DAY)
        for number in range(count)
        for each in day
    ]


async def test_ten_days_of_history(recorder, rig, hass, clock, row):
    rows, publisher = days_of(10, 5), Publisher(hass)
    stored = await record(hass, publisher.style, rows)
    clock.real_time, started, longest_s = True, time.monotonic(), 0
    battery = await publisher.watch(rows[-1], name="Venus")
    while battery.status == "reading_history":
        before = time.monotonic()
        await asyncio.sleep(0.01)
        longest_s = max(longest_s, time.monotonic() - before)
    row(
        "Ten days of 16 cells at 5 s",
        {
            "States": stored,
            "Time, s": f"{time.monotonic() - started:.0f}",
            "Longest wait of the event loop, s": f"{longest_s:.2f}",
            "Readings": len(battery.readings),
            "Imbalance, truly 8 %": battery.state("imbalance"),
        },
    )
    assert battery.state("advice") == "balance"
