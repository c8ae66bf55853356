"""Entities that lag, freeze, vanish or are renamed."""

import asyncio

from homeassistant.helpers import entity_registry as er
import pytest

from replay.player import Player
from replay.report import read_recording
from tests.notifications.test_replay import download
from tests.support.publisher import (
    Publisher,
    Row,
    Style,
    per_cell,
    rows_of,
    rows_of_cycle,
    simulated,
)
from tests.support.rig import HOUR, MINUTE, until
from tests.venus.test_link import record_states

from .test_shapes import full_charge

RESTING = Row(0, 0, (3300, 3301, 3302, 3303), 50)
CELL_2 = "sensor.bms_cell_voltage_2"


def held(start, seconds, current, cells_mv):
    return [Row(start + t, current, cells_mv) for t in range(0, seconds, 5)]


def charge_to(top_mv, current, rested_mv, start=0):
    """Return a charge whose highest cell ends here, and a rest without new values."""
    rows = held(start, 60, 0, (3330,) * 4)
    for step in range(1, 61):
        mv = 3350 + (top_mv - 3350) * step // 60
        rows.append(Row(start + 55 + 5 * step, current, (mv - 12, mv - 8, mv - 4, mv)))
    return rows + held(start + 360, 200, 0, (rested_mv - 20, *[rested_mv] * 3))


@pytest.mark.parametrize(
    ("top_mv", "current", "rested_mv", "readings"),
    [(3455, 2, 3425, 1), (3550, 50, 3430, 1), (3470, 40, 3405, 0), (3430, 1, 3405, 0)],
)
async def test_a_charge_may_end_as_low_as_3_45_v(
    rig, hass, top_mv, current, rested_mv, readings
):
    rows, publisher = charge_to(top_mv, current, rested_mv), Publisher(hass)
    battery = await publisher.watch(rows[0], capacity_ah=100)
    await publisher.play(rows)
    assert [(r.delta_mv, r.charge_current) for r in battery.readings] == [
        (20, current)
    ] * readings


async def test_readings_compare_only_with_their_like(rig, hass):
    publisher = Publisher(hass)
    battery = await publisher.watch(Row(0, 0, (3330,) * 4), capacity_ah=100)
    counts = []
    for top_mv, current in ((3460, 2), (3465, 2), (3560, 30)):
        await publisher.play(charge_to(top_mv, current, 3430))
        counts.append(battery.attributes("delta_avg_4w")["readings"])
        await publisher.play(
            [Row(t, -50, (3290 - t // 60,) * 4) for t in range(0, 600, 5)]
        )
    assert counts == [1, 2, 1]


@pytest.mark.parametrize("apart_s", [0.2, 1.6])
async def test_no_delta_is_taken_across_two_moments(rig, hass, apart_s):
    venus = simulated(soc=60)
    rows = rows_of(venus, HOUR, 30, house_w=lambda t: 2500 * (t // 100 % 2))
    publisher = Publisher(hass, Style(apart_s=apart_s))
    battery = await publisher.watch(rows[0], capacity_ah=100)
    states = record_states(hass)
    await publisher.play(rows)
    shown = [
        s.state for s in states if s.entity_id == battery.entity_id("live_cell_delta")
    ]
    assert (
        shown
        and max(map(int, shown))
        <= max(max(r.cells_mv) - min(r.cells_mv) for r in rows) + 6
    )


@pytest.mark.parametrize("which", ["all", "highest", "lowest"])
async def test_old_values_are_no_rest(rig, hass, which):
    rows, publisher = full_charge(), Publisher(hass)
    battery = await publisher.watch(rows[0], capacity_ah=100)
    stop = max(at for at, row in enumerate(rows) if row.current > 1)
    await publisher.play(rows[: stop + 1])
    cells_mv = rows[stop].cells_mv
    picked = {"highest": [max(cells_mv)], "lowest": [min(cells_mv)]}.get(
        which, cells_mv
    )
    publisher.frozen = {
        f"sensor.bms_cell_voltage_{n}"
        for n, mv in enumerate(cells_mv, 1)
        if mv in picked
    }
    await publisher.play(rows[stop + 1 :])
    await asyncio.sleep(30 * MINUTE)
    assert (battery.readings, battery.reason) == ([], "frozen_values")


@pytest.mark.parametrize("frozen", [[CELL_2], ["sensor.bms_flow"], "cells"])
async def test_a_frozen_entity_is_named(rig, hass, frozen):
    venus, publisher = simulated(soc=50), Publisher(hass)
    rows = rows_of(venus, 60, 10) + rows_of(venus, 600, 10, sun_w=1500)
    battery = await publisher.watch(rows[0], capacity_ah=100)
    await publisher.play(rows)
    frozen = battery.entry.data["cell_entities"] if frozen == "cells" else frozen
    publisher.frozen = set(frozen)
    await publisher.play(rows_of(venus, HOUR, 10, house_w=1500))
    assert (battery.status, battery.reason) == ("unreachable", "frozen_values")
    assert battery.attributes("integration_status")["entities"] == frozen
    assert battery.issues == {"entities_unusable"}
    publisher.frozen = set()
    await publisher.play(rows_of(venus, 120, 10, house_w=500))
    assert (battery.status, battery.issues) == ("monitoring", set())


@pytest.mark.parametrize(
    ("state", "reason"),
    [
        ("unavailable", "entity_unavailable"),
        ("0", "entity_unavailable"),
        ("65.535", "impossible_values"),
        (None, "entity_removed"),
    ],
)
async def test_a_cell_without_a_value_is_explained(rig, hass, state, reason):
    publisher = Publisher(hass)
    battery = await publisher.watch(RESTING)
    hass.states.async_set(CELL_2, state) if state else hass.states.async_remove(CELL_2)
    await battery.until_status("unreachable", 2 * MINUTE)
    assert (battery.reason, battery.state("live_cell_delta")) == (reason, "unavailable")
    assert CELL_2 in battery.attributes("integration_status")["entities"]
    await battery.reload()
    publisher.show(RESTING)
    await battery.until_status("monitoring", 30)


async def test_a_renamed_entity_is_followed(rig, hass):
    registry = er.async_get(hass)
    registry.async_get_or_create("sensor", "bms", "c2", suggested_object_id=CELL_2[7:])
    battery = await Publisher(hass).watch(RESTING)
    registry.async_update_entity(CELL_2, new_entity_id="sensor.kitchen")
    hass.states.async_remove(CELL_2)
    hass.states.async_set("sensor.kitchen", "3,290 V")
    await until(lambda: battery.state("live_cell_delta") == "13", 2 * MINUTE)
    assert battery.entry.data["packs"][0][1] == "sensor.kitchen"


async def test_the_owner_can_overrule_the_sign(rig, hass):
    battery = await Publisher(hass).watch(RESTING._replace(current=10))
    assert battery.state("battery_power") == "unknown"
    await battery.set_options("watching", current_sign="discharge_positive")
    assert battery.number("battery_power") == -132


async def test_its_diagnostics_replay_to_the_same_reading(rig, hass):
    rows, publisher = full_charge(), Publisher(hass)
    battery = await publisher.watch(rows[0], capacity_ah=100)
    await publisher.play(rows)
    lines = list(Player(read_recording(await download(battery))).lines())
    assert any(f"Reading: {battery.state('cell_delta')} mV" in line for line in lines)


async def test_a_bms_that_shows_100_early_gives_no_reading(rig, hass):
    rows = [row._replace(soc=100) for row in charge_to(3400, 40, 3365)]
    publisher = Publisher(hass)
    battery = await publisher.watch(rows[0], capacity_ah=100)
    await publisher.play(rows)
    assert (battery.readings, battery.state("counted_soc")) == ([], "unknown")


async def test_one_stray_value_in_an_unused_slot_adds_no_cell(rig, hass):
    publisher = Publisher(hass, Style(per_cell(slots=8)))
    battery = await publisher.watch(RESTING)
    stray = RESTING._replace(cells_mv=(*RESTING.cells_mv, 3300))
    await publisher.play([stray, RESTING._replace(seconds=90)])
    await asyncio.sleep(5 * MINUTE)
    assert battery.status == "monitoring"


async def test_a_current_that_does_not_fit_the_capacity_gives_true_shares(rig, hass):
    rows, publisher = (
        rows_of_cycle(venus := simulated(imbalance=8), 60),
        Publisher(hass),
    )
    battery = await publisher.watch(rows[0], capacity_ah=300)
    await publisher.play(rows)
    shown = battery.attributes("imbalance")
    assert shown["low"] <= venus.packs[0].imbalance <= shown["high"]
