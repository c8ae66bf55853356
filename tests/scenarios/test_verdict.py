import asyncio
from random import Random

import pytest

from custom_components.marstek_balance.lib.health.verdict import Verdict
from simulator.curves import CURVES
from tests.support.direct import Direct
from tests.support.rig import DOMAIN, HOUR, MINUTE, until
from tests.venus.test_link import record_states


def restless_w(t):
    return 300 if t % 240 < 120 else 2500


async def cycle(battery, readings):
    """Empty the battery under a restless load, and fill it again."""
    battery.venus.sun_w, battery.venus.house_w = 0, restless_w
    await until(lambda: battery.pack.reported_soc <= 13, 8 * HOUR, every=30)
    await asyncio.sleep(10 * MINUTE)
    battery.venus.sun_w, battery.venus.house_w = 2500, 0
    await battery.until_readings(readings, 6 * HOUR)


def verdict(battery):
    shown = battery.attributes("cell_verdict")
    return battery.state("cell_verdict"), shown["evidence"], shown["suspect_cell"]


async def test_the_verdict_waits_for_evidence_and_names_the_extremes(rig):
    battery = await rig.charging("d", taper=False)
    assert verdict(battery) == ("too_little_evidence", "no_reading", None)
    await battery.until_readings(1)
    assert verdict(battery) == ("too_little_evidence", "one_high_reading", None)
    assert battery.attributes("highest_cell")["recurs"] is None
    await cycle(battery, 2)
    await battery.restart()
    assert verdict(battery) == ("balanced", "small_imbalance", None)
    shown = battery.attributes("cell_verdict")
    assert shown["seen_when_empty"] and shown["seen_under_load"]
    socs = [cell.soc for cell in battery.pack.cells]
    assert battery.number("highest_cell") == socs.index(max(socs)) + 1
    assert socs[int(battery.number("lowest_cell")) - 1] < min(socs) + 0.2
    assert battery.attributes("highest_cell")["recurs"]


async def test_another_cell_on_top_does_not_recur(rig):
    battery = await rig.charging("d", taper=False)
    await battery.until_readings(1)
    await battery.use()
    min(battery.pack.cells, key=lambda cell: cell.soc).charge_ah += 1.2
    await battery.until_readings(2)
    shown = battery.attributes("highest_cell")
    assert (shown["recurs"], shown["times"], shown["readings"]) == (False, 1, 2)


@pytest.mark.parametrize("model", ["c", "e_v3"])
async def test_a_level_pack_is_balanced(rig, model):
    battery = await rig.charging(model, imbalance=0.05, taper=False)
    await battery.until_readings(1)
    assert verdict(battery) == ("balanced", "low_delta", None)


@pytest.mark.parametrize("model", ["a", "d"])
async def test_a_cell_that_has_lost_capacity_is_named(rig, model):
    battery = await rig.battery(model, soc=40, imbalance=0.5)
    weak = battery.pack.cells[6]
    weak.capacity_ah, weak.charge_ah = 46, 16.2
    await cycle(battery, 1)
    await asyncio.sleep(MINUTE)
    assert verdict(battery) == ("cell_suspect", "high_full_low_empty", 7)
    assert battery.state("pack_1_verdict") == "cell_suspect"


async def test_a_weak_cell_is_named_although_another_is_far_ahead(rig):
    battery = await rig.battery("d", soc=40)
    await battery.switch("charge_taper", False)
    cells = battery.pack.cells
    weak = sorted(cells, key=lambda cell: cell.soc)[-2]
    weak.capacity_ah, weak.charge_ah = 46, weak.charge_ah - 4
    await cycle(battery, 1)
    assert verdict(battery)[1:] == ("high_full_low_empty", cells.index(weak) + 1)


async def test_a_cell_that_falls_behind_after_a_reading_is_no_suspect(rig):
    battery = await rig.charging("d", imbalance=0, taper=False)
    await battery.until_readings(1)
    battery.pack.cells[6].charge_ah -= 2
    states = record_states(rig.hass)
    await cycle(battery, 2)
    assert "cell_suspect" not in [state.state for state in states]


async def test_a_slight_resistance_is_no_lost_capacity(rig):
    battery = await rig.battery("d", soc=30, imbalance=0)
    battery.pack.cells[6].resistance_ohm += 0.0003
    await cycle(battery, 1)
    assert verdict(battery)[0] == "balanced"


@pytest.mark.parametrize("noticed_by", ["cycles", "owner"])
async def test_a_new_pack_does_not_inherit_a_suspicion(rig, hass, noticed_by):
    battery = await rig.battery("d", soc=80)
    battery.pack.cells[2].resistance_ohm += 0.001
    battery.venus.faults.register_overrides = {34003: 200}
    battery.venus.house_w = restless_w
    await until(lambda: verdict(battery)[0] == "cell_suspect", HOUR, every=30)
    battery.venus.house_w = 0
    if noticed_by == "owner":
        await hass.services.async_call(DOMAIN, "clear_readings", {}, blocking=True)
    else:
        battery.venus.faults.register_overrides = {}
    await asyncio.sleep(MINUTE)
    assert verdict(battery)[0] == "too_little_evidence"


async def test_a_cell_that_was_merely_behind_is_no_suspect_once_balanced(rig):
    battery = await rig.battery("d", soc=30, imbalance=0)
    await battery.switch("charge_taper", False)
    behind = battery.pack.cells[6]
    behind.charge_ah -= 3
    await cycle(battery, 1)
    assert battery.state("cell_verdict") == "out_of_balance"
    await battery.use()
    behind.charge_ah = battery.pack.cells[0].charge_ah
    await battery.until_readings(2)
    assert battery.state("cell_verdict") == "balanced"


@pytest.mark.parametrize(("model", "named"), [("d", 3), ("e_v3", 3), ("c", None)])
async def test_a_resistance_out_of_line_is_found(rig, model, named):
    battery = await rig.battery(model, soc=80)
    battery.pack.cells[2].resistance_ohm += 0.001
    battery.venus.house_w = restless_w
    await asyncio.sleep(30 * MINUTE)
    assert verdict(battery) == ("cell_suspect", "high_resistance", named)
    found = battery.attributes("cell_verdict")["extra_resistance_mohm"]
    assert found == pytest.approx(1, abs=0.25)


def test_healthy_packs_raise_no_suspicion():
    cycle_healthy_packs(range(10))


def cycle_healthy_packs(seeds):
    for seed in seeds:
        random = Random(seed)
        direct = Direct(
            random.choice(["c", "a", "d", "d", "e_v3"]),
            soc=96,
            seed=seed,
            imbalance=random.choice([0, 1, 3]) * random.random(),
            curve=random.choice(list(CURVES.values())),
            noise_mv=2,
            settings={"taper": False},
        )
        venus, pack = direct.venus, direct.venus.packs[0]
        for cell in pack.cells:
            lost_ah = cell.capacity_ah * random.uniform(0, 0.02)
            cell.capacity_ah -= lost_ah
            cell.charge_ah -= lost_ah
            cell.resistance_ohm *= random.uniform(0.85, 1.15)
        venus.sun_w = 2500
        direct.next_reading()
        venus.sun_w, venus.house_w = 0, restless_w
        drift = random.choice([0, 0, 4, 10])
        while pack.reported_soc > 50:
            direct.step()
        pack.reported_soc += drift
        while pack.reported_soc > 12.1:
            direct.step()
        for _ in range(30):
            direct.step()
        venus.sun_w, venus.house_w = 2500, 0
        direct.next_reading()
        assert direct.finding(1).verdict is not Verdict.CELL_SUSPECT, seed
        ledger = direct.ledgers[1]
        assert ledger.cells.resistance.steps >= 6 and ledger.fit.deep
