"""Starting and stopping from the card: with a link, without one, and without rights."""

import json
import re

from playwright.async_api import expect
import pytest

from demo.ha.process import choose_port, log_in
from demo.stage import set_stage

from . import batteries
from .visitor import CHROMIUM, PHONE, assert_fits, card_of, photograph, visit

PAGE = "/marstek-balance"
METER = "sensor.grid"

pytestmark = [
    pytest.mark.skipif(not CHROMIUM, reason="no chromium on PATH, and no $CHROMIUM"),
    pytest.mark.timeout(600),
]


async def test_balancing_from_the_card(tmp_path):
    async with (
        set_stage(tmp_path, choose_port(0), batteries.out_of_balance()) as stage,
        visit(stage.api.url) as visitor,
    ):
        running, charging, watched = stage.devices
        page = await visitor.open(PAGE)
        await page.set_viewport_size(PHONE)
        for device in stage.devices:
            await device.wait_for("advice", "balance")
            await card(page, device).get_by_text("Details", exact=True).click()
        await start_a_run(card(page, running))
        await start_a_full_charge(card(page, charging))
        for device in (running, charging):
            await expect(card(page, device).get_by_role("progressbar")).to_be_visible()
            await expect(card(page, device).locator(".now")).to_contain_text(
                "· charging"
            )
            await device.battery.server.set_reachable(False)
        await balance_through_the_inverter(card(page, watched), watched)
        await stop_without_a_link(page, running, charging)
        await balance_in_surplus(card(page, running), running)
        await look_without_rights(page, stage.api, charging)
        assert not visitor.complaints
    assert not log_in(tmp_path).complaints(
        [running.battery.name, charging.battery.name]
    )


def card(page, device):
    return card_of(page, device.battery.name)


async def set_options(device, page, **values):
    flows = "/api/config/config_entries/options/flow"
    flow = await device.api.post(flows, {"handler": device.entry_id})
    for answer in ({"next_step_id": page}, values):
        step = await device.api.post(f"{flows}/{flow['flow_id']}", answer)
    assert step["type"] == "create_entry", step


async def start_a_run(card):
    await card.get_by_role("switch", name="Active balancing").click()
    question = card.get_by_role("alertdialog")
    await expect(question).to_contain_text(re.compile(r"\d+ days.*kWh"))
    await photograph(card, "run-question")
    await question.get_by_role("button", name="Start").click()
    await expect(card.locator(".phase")).to_contain_text(
        re.compile(r"Imbalance, measured on .*%\s*Expected now")
    )
    await assert_fits(card)
    await photograph(card, "run")


async def start_a_full_charge(card):
    await card.get_by_role("button", name="Charge to full").click()
    await card.get_by_role("alertdialog").get_by_role("button", name="Start").click()


async def balance_through_the_inverter(card, device):
    await expect(card).to_contain_text("float voltage")
    await expect(card.get_by_role("switch")).to_have_count(0)
    await set_options(
        device, "inverter", max_charge_current=50, max_discharge_current=50
    )
    await card.get_by_role("button", name="Start balancing").click()
    question = card.get_by_role("alertdialog")
    await expect(question).to_contain_text("Your inverter must follow that limit")
    await photograph(card, "watched-question")
    await question.get_by_role("button", name="Start").click()
    await expect(card.get_by_role("switch", name="Active balancing")).to_be_checked()
    await expect(card.locator(".phase")).to_contain_text(
        re.compile(r"Expected now.*Work still needed, estimated\s*about \d+\sh")
    )
    await photograph(card, "watched-run")


async def stop_without_a_link(page, running, charging):
    one, other = card(page, running), card(page, charging)
    for each in (one, other):
        await expect(each).to_contain_text("No answer since")
    switch = one.get_by_role("switch", name="Active balancing")
    await switch.click()
    await expect(switch).not_to_be_checked()
    await expect(one).to_contain_text(re.compile("Balancing ended .*: Switched off"))
    await other.get_by_role("button", name="Stop full charge").click()
    await expect(other.get_by_role("button", name="Charge to full")).to_be_disabled()
    await photograph(one, "pending")
    for each, device in ((one, running), (other, charging)):
        await expect(each.locator(".phase")).to_have_count(0)
        await expect(each).to_contain_text("The hand-back is pending")
        await expect(each.locator("header h3")).to_have_text("Balance the cells")
        await device.battery.server.set_reachable(True)
    for each, device in ((one, running), (other, charging)):
        await expect(each.get_by_role("status")).to_have_text("Monitoring")
        await expect(each).not_to_contain_text("The hand-back is pending")
        assert not device.battery.venus.remote


async def balance_in_surplus(card, device):
    await expect(card.get_by_role("link", name="grid power sensor")).to_be_visible()
    attributes = {"unit_of_measurement": "W", "device_class": "power"}
    meter = {"state": "100", "attributes": attributes}
    await device.api.post(f"/api/states/{METER}", meter)
    await set_options(device, "main", grid_power_entity=METER)
    await card.get_by_role("button", name="Balance in solar surplus").click()
    await expect(card).to_contain_text("let the balancing go on")
    await expect(card.locator("#advised, .ending:has-text('Balancing')")).to_have_count(
        0
    )
    await expect(card.locator(".phase")).to_contain_text("Work still needed")
    await photograph(card, "surplus")
    await card.get_by_role("button", name="Stop balancing").click()
    await expect(card).to_contain_text(re.compile("Balancing ended .*: Switched off"))
    await expect(card.locator(".phase")).to_have_count(0)
    await photograph(card, "surplus-stopped")


async def look_without_rights(page, api, device):
    await become_a_guest(page, api)
    await page.goto(f"{api.url}{PAGE}?device={device.device_id}")
    shown = card(page, device)
    await expect(shown).to_contain_text("An administrator can choose")
    await expect(shown.locator(".controls")).to_contain_text("but not control it")
    await expect(shown.get_by_role("link")).to_have_count(0)
    await expect(shown.get_by_role("switch", disabled=True)).to_have_count(2)
    await photograph(shown, "read-only")
    await shown.get_by_role("button", name="Report for the dealer").click()
    async with page.expect_download():
        await shown.get_by_role("button", name="Save").click()


async def become_a_guest(page, api):
    made = await api.command(
        "config/auth/create", name="Guest", group_ids=["system-read-only"]
    )
    client = {"client_id": f"{api.url}/"}
    start = {"handler": ["trusted_networks", None], "redirect_uri": api.url}
    flow = await api.post("/auth/login_flow", client | start)
    path = f"/auth/login_flow/{flow['flow_id']}"
    code = (await api.post(path, client | {"user": made["user"]["id"]}))["result"]
    grant = client | {"grant_type": "authorization_code", "code": code}
    reply = await page.request.post(f"{api.url}/auth/token", form=grant)
    kept = {"hassUrl": api.url, "clientId": client["client_id"], "expires": 2**50}
    await page.evaluate(
        "tokens => localStorage.setItem('hassTokens', tokens)",
        json.dumps(await reply.json() | kept),
    )
