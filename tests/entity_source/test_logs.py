"""Owners' logs of real packs, and simulated cycles, published as entities.

The healthy pack of 16 EVE cells was logged by iowrite (soc), the poor pack of 4 cells
by FurTrader (OKS_BMS_Datalogger_Capacity_Tester), and the solar day that never fills
the pack by ErwinRieger (venus-os_dbus-cell-logger).
"""

import asyncio
import csv
import gzip

import pytest

from tests.support.owners import OWNERS_DATA
from tests.support.publisher import (
    Publisher,
    Style,
    flat_list,
    per_cell,
    rows_of_cycle,
    rows_of_log,
    simulated,
)
from tests.venus.test_link import record_states

STYLES = {
    "as logged": (Style(), True),
    "mV and kW, inverted": (Style(per_cell(unit="mV"), "kW", -1, every_s=15), True),
    "a list, no capacity": (Style(flat_list, "mA", every_s=30, soc=False), False),
    "each minute, no capacity": (Style(unit="W", sign=-1, every_s=60), False),
}


async def play(hass, owners_data, style, capacity_ah, *names):
    logs = [rows_of_log(owners_data(f"{name}.csv")) for name in names]
    publisher = Publisher(hass, STYLES[style][0])
    told = {"capacity_ah": capacity_ah} if STYLES[style][1] else {}
    battery = await publisher.watch(logs[0][0], **told)
    for rows in logs:
        await publisher.play(rows)
    await asyncio.sleep(120)
    return battery


@pytest.mark.parametrize("style", STYLES)
async def test_a_healthy_pack_has_nothing_to_do(rig, hass, owners_data, style):
    names = ("eve16s_charge_35c_49a", "eve16s_discharge_35c_49a")
    battery = await play(hass, owners_data, style, 100, *names)
    assert battery.state("advice") == "nothing_to_do"
    assert battery.attributes("imbalance")["high"] < 3
    (reading,) = battery.readings
    assert style != "as logged" or reading.delta_mv == pytest.approx(44, abs=3)
    assert battery.attributes("integration_status")["capacity_ah"] == pytest.approx(
        100, rel=0.12
    )


@pytest.mark.parametrize("style", STYLES)
async def test_a_poor_pack_goes_to_the_dealer(rig, hass, owners_data, style):
    names = ("overkill4s_charge", "overkill4s_discharge")
    battery = await play(hass, owners_data, style, 90, *names)
    assert (battery.state("advice"), battery.attributes("advice")["cell"]) == (
        "ask_dealer",
        4,
    )
    assert len(battery.readings) <= 1


@pytest.mark.parametrize("style", STYLES)
async def test_a_day_that_never_fills_gives_no_verdict(rig, hass, owners_data, style):
    battery = await play(hass, owners_data, style, 280, "rieger16s_solar_day")
    assert battery.readings == []
    assert battery.state("cell_verdict") == "too_little_evidence"
    assert battery.notifications == {}


@pytest.mark.parametrize(
    ("imbalance", "advice"), [(1.5, "nothing_to_do"), (8, "balance")]
)
async def test_a_cycle_teaches_sign_and_capacity_and_gives_the_advice(
    rig, hass, imbalance, advice
):
    rows = rows_of_cycle(venus := simulated(imbalance=imbalance), every=10)
    publisher = Publisher(hass, Style(unit="W", sign=-1))
    battery = await publisher.watch(rows[0])
    await publisher.play(rows)
    await battery.reload()
    shown = battery.attributes("imbalance")
    assert shown["low"] <= venus.packs[0].imbalance <= shown["high"]
    assert (battery.state("advice"), len(battery.readings)) == (advice, 2)
    assert battery.number("counted_soc") == pytest.approx(100, abs=1)
    assert battery.number("usable_energy") == pytest.approx(4.5, abs=0.15)
    assert "active balancing" not in battery.attributes("advice")["message"]


async def play_pack(hass, name, **fields):
    """Return the battery, and each advice that it gave on the way."""
    with gzip.open(OWNERS_DATA / f"packs/{name}.csv.gz", "rt") as file:
        rows = rows_of_log(list(csv.DictReader(file)))
    publisher, states = Publisher(hass, Style(every_s=60)), record_states(hass)
    battery = await publisher.watch(rows[0], **fields)
    await publisher.play(rows)
    advice = battery.entity_id("advice")
    return battery, {each.state for each in states if each.entity_id == advice}


async def test_a_faded_pack_keeps_its_rating_and_is_worn(rig, hass, owners_data):
    battery, _ = await play_pack(hass, "faded30", capacity_ah=100)
    shown = battery.attributes("state_of_health")
    assert battery.state("advice") == "worn" and shown["low"] <= 70 <= shown["high"]


async def test_scatter_blames_no_cell_while_the_fade_is_unknown(rig, hass, owners_data):
    _, given = await play_pack(hass, "aged_sd2", capacity_ah=100)
    assert "ask_dealer" not in given


async def test_without_a_rating_an_old_pack_is_not_surely_out_of_balance(
    rig, hass, owners_data
):
    battery, _ = await play_pack(hass, "aged_sd2_imb2")
    assert battery.attributes("imbalance")["low"] < 3
