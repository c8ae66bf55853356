import asyncio

import pytest

from simulator import Firmware
from tests.support.rig import HOUR, MINUTE, until

TAKEN_AH, LOW_CELL = 0.15, 5
# 100 mA at the BMS's duty of one half, and the option set to match.
BLEED_A, OPTIONS = 0.2, {"bleed_resistance": 35}


def plan(battery):
    return battery.attributes("balancing_time_left")


def hours_left(battery):
    return battery.number("balancing_time_left")


async def one_cell_behind(rig, model="d", *, bleed_a=BLEED_A, options=OPTIONS):
    """Return a battery that has had its reading, with charge taken from one cell."""
    firmware = Firmware(bleed_a=bleed_a)
    battery = await rig.charging(model, imbalance=0, firmware=firmware, options=options)
    battery.pack.cells[LOW_CELL - 1].charge_ah -= TAKEN_AH
    await battery.call("select", "select_option", "balance_strategy", option="fast")
    await battery.until_readings(1)
    battery.venus.sun_w = 0
    await asyncio.sleep(30)
    return battery


async def follow(battery, condition, within):
    """Let time pass, and return the most that a cell's SOC left its true course."""

    def errors():
        shown = zip(plan(battery)["cells_soc"], battery.pack.cells, strict=True)
        return [soc - cell.soc for soc, cell in shown]

    # The sensor holds what ticks, and the course must start from a fresh value.
    await battery.entry.runtime_data.async_request_refresh()
    await asyncio.sleep(3)
    jump, before = 0, errors()
    fresh = asyncio.Event()
    entity_id = battery.entity_id("balancing_time_left")

    async def on_change(event):
        nonlocal jump, before
        if event.data["entity_id"] == entity_id:
            now = errors()
            jump = max(jump, *(abs(a - b) for a, b in zip(now, before, strict=True)))
            before = now
            fresh.set()

    stop = battery.hass.bus.async_listen("state_changed", on_change)
    await until(condition, within, every=5)
    stop()
    assert fresh.is_set()
    return jump


async def test_charge_taken_from_one_cell_is_bled_from_all_the_others(rig):
    battery = await one_cell_behind(rig)
    assert plan(battery)["cells_on_plan"] == [n for n in range(1, 17) if n != LOW_CELL]
    effective_a = plan(battery)["effective_bleed_current_ma"] / 1000
    assert effective_a == pytest.approx(0.1 * 0.85, rel=0.01)
    assert hours_left(battery) == pytest.approx(TAKEN_AH / effective_a, rel=0.15)
    socs = plan(battery)["cells_soc"]
    assert max(socs) - socs[LOW_CELL - 1] == pytest.approx(0.3, rel=0.15)

    await battery.switch("active_balance", True)
    assert await follow(battery, lambda: battery.run is None, 3 * HOUR) < 0.05
    assert (battery.run_ending, hours_left(battery)) == ("balanced", 0)
    socs = plan(battery)["cells_soc"]
    assert max(socs) - min(socs) < 0.1


async def test_a_load_half_way_stops_the_countdown_while_soc_is_counted_on(rig):
    battery = await one_cell_behind(rig)
    whole = hours_left(battery)
    await battery.switch("active_balance", True)
    await until(lambda: hours_left(battery) <= whole / 2, 2 * HOUR)
    await until(lambda: battery.state("bleeding", "binary_sensor") == "on", HOUR)

    battery.venus.house_w = 300
    await battery.switch("active_balance", False)
    await asyncio.sleep(30)
    left, soc = hours_left(battery), battery.pack.true_soc
    jump = await follow(battery, lambda: battery.pack.true_soc < soc - 5, HOUR)
    assert jump < 0.05
    assert hours_left(battery) == left > 0
    assert battery.state("bleeding", "binary_sensor") == "off"
    truth = [cell.soc for cell in battery.pack.cells]
    assert plan(battery)["cells_soc"] == pytest.approx(truth, abs=0.3)


async def test_readings_refine_the_bleed_current(rig):
    battery = await one_cell_behind(rig, bleed_a=0.3, options={})
    assert plan(battery)["bleed_current_ma"] == 50
    await battery.call("select", "select_option", "balance_strategy", option="standard")
    await battery.switch("active_balance", True)
    await until(lambda: plan(battery)["bleed_current_ma"] != 50, 4 * HOUR, every=30)
    await battery.restart()
    assert plan(battery)["bleed_current_ma"] == pytest.approx(150, rel=0.3)


async def test_a_g2_counts_down_its_highest_cell(rig):
    battery = await one_cell_behind(rig, "c")
    shown = plan(battery)
    assert shown["cells_on_plan"] is None
    assert shown["cells_excess_mah"] == [pytest.approx(150, rel=0.25), 0]
    await battery.switch("active_balance", True)
    await until(lambda: plan(battery)["cells_excess_mah"][0] < 100, 3 * HOUR, every=5)
    assert battery.pack.excess_ah == pytest.approx(0.1, rel=0.3)


@pytest.mark.parametrize(
    ("options", "state"),
    [
        ({"plan_start_mv": 200}, "0"),
        ({"plan_max_temperature": 24}, "unknown"),
        ({"plan_min_mv": 3590}, "unknown"),
    ],
)
async def test_the_thresholds_keep_cells_off_the_plan(rig, options, state):
    battery = await one_cell_behind(rig, options=options)
    assert battery.state("balancing_time_left").removesuffix(".0") == state


async def test_a_cell_stays_on_the_plan_until_the_stop_threshold(rig):
    battery = await one_cell_behind(rig, options={"plan_start_mv": 80})
    for readings, behind_ah, planned in ((2, 0.05, 15), (3, 0, 0), (4, 0.05, 0)):
        cells = battery.pack.cells
        await battery.use(6)
        level_ah = cells[0].charge_ah
        for cell in cells:
            cell.charge_ah = level_ah - behind_ah * (cell is cells[LOW_CELL - 1])
        await battery.switch("charge_taper", False)
        battery.venus.sun_w = 2500
        await battery.until_readings(readings)
        await asyncio.sleep(MINUTE)
        assert len(plan(battery)["cells_on_plan"]) == planned


async def test_a_stop_threshold_over_the_start_is_refused(rig):
    battery = await rig.battery()
    form = await battery.set_options("estimates", plan_stop_mv=20)
    assert form["errors"] == {"plan_stop_mv": "stop_not_below_start"}
