"""The card's advice with its action, before and after a run, and the report."""

import asyncio

import pytest

from tests.support.publisher import Publisher, rows_of_cycle, simulated
from tests.support.rig import DAY, DOMAIN, MINUTE, until

from .test_card import Card, device_of


def card_of(battery, user):
    return Card(battery.hass, user, device_of(battery))


def report_of(battery, user):
    card = card_of(battery, user)
    message = {"id": 2, "type": f"{DOMAIN}/report", "device_id": device_of(battery)}
    card.connection.async_handle(message)
    return card.replies[-1]


async def test_learning_shows_what_is_missing_and_asks_for_it(rig, hass_admin_user):
    battery = await rig.charging(soc=99, sun_w=0)
    card = card_of(battery, hass_admin_user)
    assert card.battery["advice"]["action"] == "full_charge"
    assert dict(card.battery["advice"]["seen"]) == {
        "full_charge": False,
        "deeper_discharge": False,
    }
    await battery.action("full_charge")
    assert card.battery["advice"]["action"] is None
    await until(lambda: battery.full_charge_ending, 90 * MINUTE)
    assert dict(card.battery["advice"]["seen"]) == {
        "full_charge": True,
        "deeper_discharge": False,
    }


async def test_a_fault_has_its_name_at_once_and_then_leads_to_the_report(
    rig, hass_admin_user
):
    venus = rig.venus()
    venus.faults.register_overrides = {34008: 1 << 14}
    battery = rig.entry(venus, await rig.serve(venus))
    await battery.start()
    card = card_of(battery, hass_admin_user)
    assert card.battery["faults"] == "Cell wire broken, pack 1"
    assert card.battery["advice"]["action"] is None
    await asyncio.sleep(5 * MINUTE)
    assert (card.battery["faults"], card.battery["advice"]["action"]) == ("", "report")
    assert "Do not open it" in card.battery["advice"]["remedy"]
    html = report_of(battery, hass_admin_user)["result"]["html"]
    assert "Cell wire broken" in html and "charge to full" not in html


async def test_a_run_is_compared_with_its_start_for_a_while(
    rig, clock, hass_admin_user
):
    battery = await rig.balancing(soc=99.8, imbalance=0.15)
    card = card_of(battery, hass_admin_user)
    assert card.battery["comparison"] is None
    await battery.until_phase("discharge")
    assert card.battery["comparison"]["running"]
    await battery.switch("active_balance", False)
    await battery.reload()
    shown, delta = card.battery["comparison"], battery.number("cell_delta")
    assert not shown["running"]
    assert {
        "sensor": "cell_delta",
        "pack": 1,
        "before": delta,
        "after": delta,
    } in shown["changes"]
    clock.skip(100 * DAY)
    await asyncio.sleep(MINUTE)
    assert card.battery["comparison"] is None


async def test_the_question_knows_what_another_battery_draws(rig, hass_admin_user):
    other, battery = await rig.battery(), await rig.battery()
    card = card_of(battery, hass_admin_user)
    await other.action("full_charge", power=1200)
    await asyncio.sleep(MINUTE)
    assert card.battery["start"]["others_w"] == 1200


@pytest.mark.parametrize(("language", "method"), [("en", "Method"), ("es", "Método")])
async def test_the_report_has_the_evidence_and_keeps_text_as_text(
    rig, hass, hass_admin_user, language, method
):
    hass.config.language = language
    rows, publisher = rows_of_cycle(simulated(imbalance=8), 60), Publisher(hass)
    battery = await publisher.watch(rows[0], name="<b>Shed</b>", capacity_ah=100)
    await publisher.play(rows)
    html = report_of(battery, hass_admin_user)["result"]["html"]
    assert "&lt;b&gt;Shed" in html and "<b>" not in html
    assert " ".join(map(str, battery.readings[-1].cells_mv)) in html
    assert f"<h2>{method}" in html and "state_attributes" not in html
    assert (
        battery.state("imbalance").replace(".", "." if language == "en" else ",")
        in html
    )
    await battery.unload()
    assert report_of(battery, hass_admin_user)["error"]["code"] == "not_found"
