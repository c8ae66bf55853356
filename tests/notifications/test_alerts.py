"""Bands, trend and alerts, on a history that ends in a real charge."""

import asyncio
from datetime import timedelta

from homeassistant.helpers import entity_registry as er
import pytest

from custom_components.marstek_balance.lib.health.bands import BANDS
from tests.support.rig import HOUR, MINUTE, until

IMBALANCE = "Cell imbalance - Venus"
DEGRADED = "Possible degraded cell - Venus"
RISING = "Rising imbalance trend - Venus"


async def read(battery, *deltas_mv):
    """Charge to the cut-off once for each delta, which the registers then show."""
    venus = battery.venus
    for delta_mv in deltas_mv:
        battery.dismiss_notifications()
        count = len(battery.readings)
        if count:
            await battery.use(percent=6)
        await battery.until_status("resting")
        await asyncio.sleep(30)
        # They move a little, since frozen cells give no reading.
        for max_mv in (3481, 3480) * 20:
            venus.faults.register_overrides = {37007: max_mv, 37008: max_mv - delta_mv}
            await asyncio.sleep(3)
            if len(battery.readings) > count:
                break
        assert len(battery.readings) == count + 1
        venus.faults.register_overrides = {}
    return set(battery.notifications)


@pytest.mark.parametrize(
    ("bands", "edges"),
    [("standard", (50, 100, 150)), ("factory_tolerance", (200, 230, 250))],
)
def test_band_edges(bands, edges):
    colours = [BANDS[bands].status(edge + step) for edge in edges for step in (-1, 0)]
    assert colours == ["green", "yellow", "yellow", "orange", "orange", "red"]


async def test_trend_needs_three_readings_and_the_average_takes_four(rig):
    battery = await rig.charging("c", taper=False)
    await read(battery, 40, 42)
    assert battery.state("delta_trend") == "unknown"
    assert await read(battery, 44) == set()
    assert battery.state("delta_trend") == "rising"
    await read(battery, 44)
    assert battery.state("delta_trend") == "stable"
    await read(battery, 30)
    assert (battery.state("delta_trend"), battery.number("delta_avg_4w")) == (
        "falling",
        40,
    )


async def test_a_trend_never_mixes_kinds(rig):
    battery = await rig.charging("c", taper=False)
    await read(battery, 40, 42, 44)
    await battery.switch("charge_taper", True)
    await read(battery, 90)
    assert (battery.state("delta_trend"), battery.number("delta_avg_4w")) == (
        "unknown",
        90,
    )


async def test_rising_trend_is_told_once_the_average_is_over_its_threshold(rig):
    battery = await rig.charging("c", taper=False)
    assert await read(battery, 70, 75, 80) == set()
    assert await read(battery, 85) == {RISING}
    assert "78 mV" in battery.notifications[RISING]


async def test_alerts_repeat_weekly_unless_it_gets_worse(rig, clock):
    battery = await rig.charging("c", taper=False, options={"alerts": "by_band"})
    assert await read(battery, 146) == {IMBALANCE}
    assert "up to 200 mV" in battery.notifications[IMBALANCE]
    await battery.restart()
    assert await read(battery, 149) == set()
    assert IMBALANCE in (shown := await read(battery, 150))
    assert DEGRADED not in shown
    assert await read(battery, 150) == {DEGRADED}
    assert await read(battery, 150) == set()
    clock.wall_offset = timedelta(days=7)
    assert await read(battery, 150) == {IMBALANCE, DEGRADED}


async def test_bands_chosen_in_the_options_apply_to_the_stored_reading(rig):
    battery = await rig.charging("c", taper=False)
    await read(battery, 174)
    assert battery.state("balance_status") == "red"
    await battery.set_options("general", bands="factory_tolerance")
    assert battery.state("balance_status") == "green"
    assert await read(battery, 174) == set()


async def test_a_name_stays_out_of_the_markdown(rig):
    name = "![x](y) {delta} <b>"
    battery = await rig.battery(soc=99.5, sun_w=2000, title=name)
    await until(lambda: battery.notifications, HOUR)
    assert name not in battery.notifications[f"Cell imbalance - {name}"]


async def test_entity_ids_end_in_their_keys_in_any_language(rig, hass):
    hass.config.language = "de"
    battery = await rig.battery()
    await asyncio.sleep(MINUTE)
    entities = er.async_get(hass).entities
    for entity in entities.values():
        key = entity.unique_id.removeprefix(f"{battery.entry.unique_id}_")
        assert entity.entity_id == f"{entity.domain}.venus_{key}"
    for key in ("max_cell_voltage", "min_cell_voltage"):
        options = entities[battery.entity_id(key)].options
        assert options["sensor"]["suggested_display_precision"] == 3
