"""An owner's way through the real frontend. One story, since a start is costly."""

import re

from playwright.async_api import expect
import pytest

from demo.const import DOMAIN, HOST
from demo.dashboard import PATH
from demo.ha.process import choose_port, log_in
from demo.stage import set_stage

from . import batteries
from .visitor import CARD, CHROMIUM, PHONE, assert_fits, photograph, set_profile, visit

OWN_DASHBOARD = "my-battery"

pytestmark = [
    pytest.mark.skipif(not CHROMIUM, reason="no chromium on PATH, and no $CHROMIUM"),
    pytest.mark.timeout(600),
]


async def test_from_the_config_flow_to_a_run(tmp_path):
    old, new = batteries.without_cells(), batteries.nearly_full()
    batteries.store_earlier_readings(tmp_path, new)
    async with (
        new.running(),
        set_stage(tmp_path, choose_port(0), [old]) as stage,
        visit(stage.api.url) as visitor,
    ):
        page = await visitor.open("/")
        await page.wait_for_url(f"**/{PATH}/**")
        await see_a_battery_without_cells(page.locator(CARD))
        await old.server.set_reachable(False)

        await add_the_battery(page, stage.api, new)
        card = await add_the_card(page, stage.api)
        await reload_the_entry(stage.api)
        await bring_on_a_reading(card, new)

        # The rest takes a minute anyway.
        other = await visitor.open("/")
        await see_it_offline(other.locator(CARD))
        await other.close()

        await see_the_reading_arrive(card, stage.api)
        await make_it_wide(card, stage.api)
        await work_the_switch_by_keyboard(page, card, stage.api)
        await see_it_in_german_on_a_phone(page, card, stage.api)
        assert not visitor.complaints
    assert not log_in(tmp_path).complaints([old.name])


async def see_a_battery_without_cells(card):
    await expect(card.get_by_role("heading", level=2)).to_have_text(batteries.MARKUP)
    await expect(card).to_contain_text("No reading yet")
    await expect(card).to_contain_text("only its highest and lowest cell")
    await expect(card.locator(".cell")).to_have_count(2)
    await expect(card.locator(".bar, .place")).to_have_count(0)
    await expect(card.locator("img")).to_have_count(0)
    await expect(card).to_contain_text(re.compile(r"A full charge:\s+still missing"))
    await card.get_by_role("button", name="Charge to full").first.click()
    await expect(card.get_by_role("alertdialog")).to_contain_text("about 2.2 kWh")
    await photograph(card, "before-a-reading")
    await card.get_by_role("button", name="Cancel").click()


async def add_the_battery(page, api, battery):
    await page.goto(f"{api.url}/config/integrations/dashboard/add?domain={DOMAIN}")
    await page.get_by_role("button", name="OK").click()
    flow = page.locator("dialog-data-entry-flow")
    await flow.get_by_text("Network cable or RS485 gateway").click()
    await flow.locator("input[name=host]").fill(HOST)
    await flow.get_by_role("spinbutton", name="Port").fill(str(battery.server.port))
    await flow.get_by_role("button", name="Submit").click()
    await flow.locator("input[name=name]").fill(battery.name)
    await flow.get_by_role("button", name="Submit").click()
    await flow.get_by_role("button", name=re.compile("finish", re.I)).click()


async def add_the_card(page, api):
    await api.command("lovelace/dashboards/create", url_path=OWN_DASHBOARD, title="Own")
    config = {"views": [{"type": "sections", "sections": [{"cards": []}]}]}
    await api.command("lovelace/config/save", url_path=OWN_DASHBOARD, config=config)
    await page.goto(f"{api.url}/{OWN_DASHBOARD}/0?edit=1")
    await page.get_by_role("button", name="Add card").click()
    await page.get_by_role("tab", name="By card").click()
    picker = page.locator("hui-card-picker")
    await picker.locator("input").first.fill("Marstek")
    await (
        picker.locator(".card", has_text="Marstek Balance").locator(".overlay").click()
    )

    editor = page.locator("hui-dialog-edit-card")
    await editor.locator("ha-device-picker").click()
    offered = editor.locator("ha-picker-combo-box ha-combo-box-item")
    await expect(offered).to_have_count(2)
    await offered.filter(has_text="Venus D").click()
    await expect(editor.locator(CARD).get_by_role("heading", level=2)).to_have_text(
        "Venus D"
    )
    await photograph(page, "editor")
    await editor.get_by_role("button", name="Save").click()
    await page.get_by_role("button", name="Done").click()
    card = page.locator("hui-view").locator(CARD)
    await expect(card.locator(".cell")).to_have_count(32)
    return card


async def reload_the_entry(api):
    """All that follows then shows that the card is still being fed."""
    target = {"entity_id": "switch.venus_d_active_balance"}
    await api.post("/api/services/homeassistant/reload_config_entry", target)


async def bring_on_a_reading(card, battery):
    await expect(card.locator("circle")).to_have_count(len(batteries.EARLIER_MV[1]))
    taper = card.get_by_role("switch", name="Charge taper")
    await taper.click()
    await expect(taper).not_to_be_checked()
    battery.venus.sun_w = 600
    battery.venus.advance(5)
    # This also brings the next poll forward.
    await taper.click()
    await expect(taper).to_be_checked()
    await expect(card.get_by_role("status")).to_have_text("Resting for a reading")
    await expect(card).to_contain_text(re.compile(r"about \d+\ss left"))
    battery.venus.sun_w = 0
    await photograph(card, "resting")


async def see_it_offline(card):
    await expect(card.get_by_role("status")).to_have_text("Unreachable")
    await expect(card.get_by_role("switch", name="Active balancing")).to_be_disabled()
    await expect(card.locator(".cell")).to_have_count(0)
    await expect(card).to_contain_text("No answer since")
    await photograph(card, "offline")


async def see_the_reading_arrive(card, api):
    await expect(card.locator(".summary")).to_contain_text("Pack 1 · just now")
    await expect(card.locator("circle")).to_have_count(len(batteries.EARLIER_MV[1]) + 1)
    sensor = await api.state("sensor.venus_d_cell_delta")
    await expect(card.locator(".delta b")).to_have_text(sensor["state"])
    for mark in ("Highest", "Lowest"):
        await expect(card.get_by_role("img", name=mark)).to_have_count(2)
    await expect(card.get_by_role("status")).to_have_text("Monitoring")
    await expect(card).to_contain_text(re.compile(r"The charge taper ended \(.+\): \w"))
    await photograph(card, "light")


async def make_it_wide(card, api):
    config = await api.command("lovelace/config", url_path=OWN_DASHBOARD)
    section = config["views"][0]["sections"][0]
    section["column_span"] = 2
    section["cards"][0]["grid_options"] = {"columns": "full"}
    await api.command("lovelace/config/save", url_path=OWN_DASHBOARD, config=config)
    await expect(card.locator(".body")).to_have_css("display", "grid")
    await photograph(card, "wide")


async def work_the_switch_by_keyboard(page, card, api):
    switch = card.get_by_role("switch", name="Active balancing")
    question = card.get_by_role("alertdialog")
    await switch.press("Space")
    await expect(question).to_be_focused()
    await expect(question).to_contain_text(re.compile(r"\d\skWh.* from the grid"))
    await page.keyboard.press("Escape")
    await expect(switch).to_be_focused()
    assert (await api.state("switch.venus_d_active_balance"))["state"] == "off"

    await page.emulate_media(color_scheme="dark")
    await page.keyboard.press("Space")
    await expect(question).to_be_focused()
    await photograph(card, "question")
    for key in ("Tab", "Tab", "Enter"):
        await page.keyboard.press(key)
    await expect(switch).to_be_checked()
    await expect(card.get_by_role("status")).to_have_text("Balancing")
    await expect(card.locator(".phase")).to_contain_text("Time left, estimated")
    await expect(card.get_by_role("progressbar")).to_be_visible()
    await switch.blur()
    await photograph(card, "dark")
    await switch.press("Space")
    await expect(switch).not_to_be_checked()
    await expect(card).to_contain_text(re.compile(r"Balancing ended .*: Switched off"))
    assert (await api.state("switch.venus_d_active_balance"))["state"] == "off"


async def see_it_in_german_on_a_phone(page, card, api):
    await page.emulate_media(color_scheme="light")
    await page.set_viewport_size(PHONE)
    await set_profile(api, "de")
    await card.get_by_role("button", name="Aktuell").click()
    await card.get_by_text("Letzte Messungen").click()
    await card.get_by_text("Alle Spannungen").click()
    await assert_fits(card)
    await photograph(card, "phone")
