"""Live cells that stand still on the plateau, and frozen ones that leave it."""

import asyncio
from dataclasses import replace

import pytest

from simulator.curves import CURVES, FITTED, OTHER_MAKES, PLATEAU
from tests.support.rig import HOUR, until

# 0.1 mV for each percent, from 70 % on.
FLAT = replace(FITTED, plateau=(*PLATEAU[:8], (100.0, 3334.0)))
MAKES = CURVES | OTHER_MAKES | {"flat": FLAT}


async def charged_at(rig, model, watts, soc, make="fitted"):
    battery = await rig.battery(model, soc=soc, noise_mv=0, curve=MAKES[make])
    await battery.action("set_power", power=watts, duration=12 * HOUR)
    await until(lambda: battery.pack.current_a > 0.5, 20)
    return battery


@pytest.mark.parametrize(
    ("model", "watts", "soc", "make", "celsius"),
    [
        ("a", 300, 88, "fitted", 25),
        ("a", 300, 92, "steep", 5),
        ("a", 500, 72, "flat", 25),
        ("c", 500, 88, "eve", 15),
        ("d", 200, 94, "gentle", 25),
        ("e_v2", 500, 94, "late_step", 10),
        ("e_v3", 150, 96, "fitted", 25),
    ],
)
async def test_a_steady_low_charge_is_not_paused(rig, model, watts, soc, make, celsius):
    battery = await charged_at(rig, model, watts, soc, make)
    battery.pack.temperature_c = celsius
    # The cold lifts the plateau past 3.45 V, where cells are believed only briefly.
    up_to_mv = 3449 if celsius <= 5 else 3470
    while battery.pack.max_mv < up_to_mv and battery.pack.true_soc < soc + 12:
        assert battery.venus.setpoint_w, battery.pack.true_soc
        await asyncio.sleep(1)


@pytest.mark.parametrize("model", ["a", "e_v2"])
@pytest.mark.parametrize("from_mv", [3390, 3420, 3460])
async def test_frozen_cells_do_not_charge_on_into_the_knee(rig, model, from_mv):
    battery = await charged_at(rig, model, 300, 97)
    await until(lambda: battery.pack.max_mv >= from_mv, 2 * HOUR)
    battery.venus.faults.frozen_cells, soc = True, battery.pack.true_soc
    highest_mv = 0
    while battery.venus.setpoint_w:
        highest_mv = max(highest_mv, battery.pack.max_mv)
        await asyncio.sleep(1)
    assert battery.pack.true_soc - soc < 0.15 or highest_mv < 3450


@pytest.mark.parametrize(("model", "watts"), [("a", 450), ("e_v2", 1200), ("d", 2200)])
async def test_a_pack_whose_own_voltage_freezes_too_is_stopped_in_time(
    rig, model, watts
):
    battery = await rig.battery(model, soc=97)
    venus, pack = battery.venus, battery.pack
    pack.temperature_c, pack.reported_soc = 10, 90
    await battery.action("set_power", power=watts, duration=HOUR)
    await until(lambda: pack.max_mv >= 3455 and venus.setpoint_w, HOUR)
    venus.faults.frozen_cells = True
    for address in (34000, 32100)[model == "e_v2" :]:
        venus.faults.register_overrides[address] = venus.read(address)[0]
    await until(lambda: not venus.setpoint_w or pack.max_mv >= 3540, HOUR)
    assert not venus.setpoint_w
