"""What one and ten batteries cost, and how fast a threshold leads to a command.

CPU time includes Home Assistant and the simulator's sockets, but not its physics.
Start-up is the wait for the first poll.
"""

import asyncio
import time

import pytest

from tests.support.rig import HOUR, MINUTE, MODELS, until
from tests.venus.test_link import record_states

WORK = {"watching": {"soc": 80}, "balancing": {"soc": 99.5}}


def time_the_simulator(venus, spent):
    answer = venus.answer

    def timed(request):
        started = time.process_time()
        try:
            return answer(request)
        finally:
            spent[0] += time.process_time() - started

    venus.answer = timed


async def cost(rig, work, count):
    batteries, in_simulator = [], [0]
    for seed in range(count):
        venus = rig.venus(seed=seed, **WORK[work])
        venus.house_w = lambda t: 200 + t % 53
        time_the_simulator(venus, in_simulator)
        batteries.append(rig.entry(venus, await rig.serve(venus)))
    started = rig.hass.loop.time()
    await asyncio.gather(*(battery.start() for battery in batteries))
    start_up_s = rig.hass.loop.time() - started
    for battery in batteries if work == "balancing" else ():
        await battery.switch("active_balance", True)
    await asyncio.sleep(MINUTE)

    def counters():
        stats = [battery.venus.stats for battery in batteries]
        return (
            sum(each.requests for each in stats),
            sum(len(each.writes) for each in stats),
            len(states),
            time.process_time() - in_simulator[0],
        )

    states = record_states(rig.hass)
    before = counters()
    await asyncio.sleep(HOUR)
    used = [after - start for start, after in zip(before, counters(), strict=True)]
    for battery in batteries:
        await battery.unload()
    return *used, start_up_s


@pytest.mark.parametrize("work", WORK)
@pytest.mark.parametrize("count", [1, 10])
async def test_cost(rig, row, caplog, work, count):
    caplog.set_level("ERROR")
    requests, writes, changes, cpu_s, start_up_s = await cost(rig, work, count)
    row(
        "Cost an hour, Venus E v3",
        {
            "Work": work,
            "Batteries": count,
            "Requests": requests,
            "Writes": writes,
            "State changes": changes,
            "CPU, s": f"{cpu_s:.2f}",
            "Start-up, s": f"{start_up_s:.1f}",
        },
    )
    assert requests <= count * (550 if work == "watching" else 4000)
    assert changes <= count * (200 if work == "watching" else 415)


async def delay_s(battery, threshold_mv, commanded):
    """Return the time from a true cell voltage to the write that answers it."""
    await until(lambda: battery.pack.max_mv >= threshold_mv - 8, 2 * HOUR, every=1)
    await until(
        lambda: battery.pack.max_mv >= threshold_mv or commanded(), HOUR, every=0.05
    )
    return await until(commanded, MINUTE, every=0.05)


@pytest.mark.parametrize("dead", [0, 9])
async def test_delay(rig, row, dead):
    for _ in range(dead):
        (await rig.battery()).server.faults.silent = True
    delays = []
    for seed in range(3 * len(MODELS)):
        model = MODELS[seed % len(MODELS)]
        # No noise, or it and not the integration would decide when the top is seen.
        battery = await rig.charging(model, soc=97 + seed / 23, seed=seed, noise_mv=0)
        venus = battery.venus
        to_taper = await delay_s(battery, 3480, lambda v=venus: bool(v.setpoint_w))
        await asyncio.sleep(10)
        # A slow cell reads 3580 mV seconds before it is there, so it is pushed across.
        await until(lambda b=battery: b.pack.max_mv >= 3570, 2 * HOUR, every=0.37)
        top = max(battery.pack.cells, key=lambda cell: cell.soc)
        while top.voltage_mv < 3581:
            top.charge_ah += 0.0005
        to_stop = await delay_s(battery, 3580, lambda v=venus: v.setpoint_w == 0)
        delays.append((to_taper, to_stop))
        await battery.unload()
    to_taper, to_stop = map(max, zip(*delays, strict=True))
    row(
        "Longest delay in 18 charges",
        {
            "Dead batteries beside": dead,
            "3.48 V to 95 W, s": f"{to_taper:.1f}",
            "3.58 V to stop, s": f"{to_stop:.1f}",
        },
    )
    assert to_stop <= 3
