"""The recorder's history gives at once what watching would have given."""

import asyncio
from unittest.mock import patch

import pytest

from tests.notifications.test_alerts import IMBALANCE
from tests.support.publisher import (
    Publisher,
    Style,
    nested_list,
    rows_of,
    rows_of_cycle,
    simulated,
)
from tests.support.recorded import record
from tests.support.rig import HOUR, MINUTE, until
from tests.venus.test_link import record_states

BACKFILL = "custom_components.marstek_balance.runtime.backfill"


async def read(publisher, rows, **fields):
    await record(publisher.hass, publisher.style, rows)
    battery = await publisher.watch(rows[-1], name="Venus", **fields)
    await until(lambda: battery.status != "reading_history", HOUR)
    return battery


@pytest.mark.parametrize("style", [Style(unit="kW", sign=-1), Style(nested_list)])
async def test_the_advice_is_there_at_once_and_as_if_watched(
    recorder, rig, hass, style
):
    rows, publisher = rows_of_cycle(simulated(imbalance=8), 30), Publisher(hass, style)
    states = record_states(hass)
    battery = await read(publisher, rows)
    progress = [state.attributes.get("history_progress") for state in states]
    steps = list(filter(None, progress))
    assert steps == sorted(steps) and len(set(steps)) > 3 and steps[-1] == 90
    assert list(battery.notifications) == [IMBALANCE]
    found = battery.number("imbalance"), [each.delta_mv for each in battery.readings]
    await battery.reload()
    assert (battery.state("advice"), len(battery.readings)) == ("balance", 2)
    await hass.config_entries.async_remove(battery.entry.entry_id)

    with patch(
        "custom_components.marstek_balance.coordinator.has_past_to_read",
        lambda _: False,
    ):
        live = await publisher.watch(rows[0], name="Venus")
    await publisher.play(rows)
    assert live.state("advice") == "balance"
    assert live.number("imbalance") == pytest.approx(found[0], abs=0.3)
    assert [each.delta_mv for each in live.readings] == found[1]


async def test_a_discharge_under_way_is_carried_on_live(recorder, rig, hass):
    venus, publisher = simulated(imbalance=8), Publisher(hass)
    rows = rows_of(venus, 1800, 30, sun_w=1500) + rows_of(
        venus, 2 * HOUR, 30, house_w=1800
    )
    battery = await read(publisher, rows, capacity_ah=100)
    assert list(battery.notifications) == ["First advice - Venus"]
    assert battery.state("advice") == "learning"
    await publisher.play(
        rows_of(venus, HOUR, 30, house_w=1800) + rows_of(venus, 1200, 30, sun_w=2000)
    )
    assert battery.state("advice") == "balance"


async def test_all_that_the_recorder_has_is_read(recorder, rig, hass):
    rows = rows_of_cycle(simulated(imbalance=8), 30)
    now = rows[-1]._replace(seconds=rows[-1].seconds + 25 * 24 * HOUR, current=-1)
    battery = await read(Publisher(hass), [*rows, now])
    assert len(battery.readings) == 2
    assert battery.attributes("integration_status")["history"] == "read"
    (message,) = battery.notifications.values()
    assert "gave a reading: 2." in message


async def test_an_empty_recorder_is_named_as_the_reason(recorder, rig, hass):
    battery = await Publisher(hass).watch(rows_of(simulated(), 5)[0])
    await battery.until_status("monitoring")
    assert battery.attributes("integration_status")["history"] == "not_recorded"
    (message,) = battery.notifications.values()
    assert "recorder" in message


async def test_cells_that_were_never_recorded_are_named(recorder, rig, hass):
    rows = rows_of_cycle(simulated(), 30)
    await record(hass, Style(lambda _: {}), rows)
    battery = await Publisher(hass).watch(rows[-1])
    await battery.until_status("monitoring")
    assert battery.attributes("integration_status")["history"] == "cells_not_recorded"


async def test_without_history_it_starts_from_now(recorder, rig, hass, caplog):
    row = rows_of(simulated(), 5)[0]
    with patch(
        "custom_components.marstek_balance.runtime.backfill.read_piece",
        side_effect=OSError,
    ):
        battery = await Publisher(hass).watch(row)
        await battery.until_status("monitoring")
    assert "could not be read" in caplog.text
    assert (battery.state("advice"), battery.notifications) == ("learning", {})


async def test_after_a_restart_the_import_waits_for_the_entities(recorder, rig, hass):
    rows = rows_of_cycle(simulated(imbalance=8), 30)
    publisher = Publisher(hass, Style(unit="W"))
    await record(hass, publisher.style, rows)

    async def never_ends(*_):
        await asyncio.Event().wait()

    with patch(f"{BACKFILL}.Backfill.async_run", never_ends):
        battery = await publisher.watch(rows[-1], name="Venus")
        assert battery.status == "reading_history"
        await battery.unload()
    for entity_id in publisher.style.states(rows[-1]):
        hass.states.async_remove(entity_id)
    await battery.start()
    await asyncio.sleep(10 * MINUTE)
    assert battery.status == "unreachable"
    publisher.show(rows[-1])
    await until(lambda: battery.state("advice") == "balance", HOUR)
    await battery.reload()
    assert (battery.status, len(battery.readings)) == ("monitoring", 2)


@pytest.mark.parametrize("piece", [{"side_effect": OSError}, {"return_value": []}])
async def test_an_import_that_gave_nothing_is_tried_at_the_next_start(
    recorder, rig, hass, piece
):
    venus, publisher = simulated(imbalance=8), Publisher(hass)
    with patch(f"{BACKFILL}.read_piece", **piece):
        battery = await read(publisher, rows_of_cycle(venus, 30))
    await publisher.play(
        rows_of(venus, 1200, 30, house_w=1800) + rows_of(venus, 2400, 30, sun_w=2000)
    )
    (live,) = battery.readings
    await battery.reload()
    await until(lambda: battery.status != "reading_history", HOUR)
    assert (battery.state("advice"), battery.readings[2:]) == ("balance", [live])
