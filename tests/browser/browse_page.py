"""From "Add integration" to the advice, for both sources, with no dashboard."""

import re

from playwright.async_api import expect
import pytest

from custom_components.marstek_balance.lib.logs.answer import analyze
from custom_components.marstek_balance.lib.logs.options import Options
from demo.const import DOMAIN, HOST
from demo.ha.process import choose_port, log_in
from demo.scenarios import advice
from demo.stage import set_stage

from . import batteries
from .visitor import (
    CARD,
    CHROMIUM,
    DESKTOP,
    PHONE,
    assert_fits,
    card_of,
    photograph,
    visit,
)

PAGE = "/marstek-balance"

pytestmark = [
    pytest.mark.skipif(not CHROMIUM, reason="no chromium on PATH, and no $CHROMIUM"),
    pytest.mark.timeout(600),
]


async def test_from_add_integration_to_the_advice(tmp_path):
    healthy, costly, *_ = advice.make_batteries()
    faulty = batteries.with_a_new_fault()
    async with (
        healthy.running(),
        faulty.running(),
        set_stage(tmp_path, choose_port(0), [costly]) as stage,
        healthy.bms.published(stage.api, tmp_path),
        visit(stage.api.url) as visitor,
    ):
        page = await visitor.open("/")
        await page.set_viewport_size(PHONE)
        await connect(page, stage.api, faulty)
        await expect(card_of(page, "Shed").get_by_role("alert")).to_contain_text("wire")
        await page.set_viewport_size(DESKTOP)
        await watch(page, stage.api, healthy)
        await expect(card_of(page, "Garage")).to_contain_text("nothing to do")

        await come_from_elsewhere(page, stage)
        await save_the_report(page)
        await save_the_exports(card_of(page, "Cellar"))
        await add_a_compact_card(page, stage.api)
        assert not visitor.complaints
    assert not log_in(tmp_path).complaints()


async def begin(page, api, choice):
    await page.goto(f"{api.url}/config/integrations/dashboard/add?domain={DOMAIN}")
    await page.get_by_role("button", name="OK").click()
    flow = page.locator("dialog-data-entry-flow")
    await flow.get_by_text(choice).click()
    return flow


async def finish(page, flow, name, picture):
    await flow.locator("input[name=name]").fill(name)
    await photograph(page, picture)
    await flow.get_by_role("button", name="Submit").click()
    link = flow.get_by_role("link", name="the battery page")
    await expect(link).to_be_visible()
    await photograph(page, f"{picture}-done")
    await link.click()
    await page.wait_for_url(f"**{PAGE}")
    await expect(flow.get_by_role("link")).to_have_count(0)


async def connect(page, api, battery):
    flow = await begin(page, api, "Network cable or RS485 gateway")
    await flow.locator("input[name=host]").fill(HOST)
    await flow.get_by_role("spinbutton", name="Port").fill(str(battery.server.port))
    await flow.get_by_role("button", name="Submit").click()
    await expect(flow).to_contain_text("does not supply the house")
    await finish(page, flow, battery.name, "set-up")


async def watch(page, api, battery):
    flow = await begin(page, api, "pick its entities by hand")
    for index, name in enumerate(("cells", "current", "charge")):
        await (
            flow.locator("ha-selector-entity")
            .nth(index)
            .locator("ha-entity-picker")
            .last.click()
        )
        await page.locator("ha-picker-combo-box input").fill(f"Garage BMS {name}")
        offered = page.locator("ha-picker-combo-box ha-combo-box-item")
        await offered.filter(has_text=f"Garage BMS {name}").first.click()
        await expect(offered).to_have_count(0)
    await finish(page, flow, battery.name, "set-up-entities")


async def come_from_elsewhere(page, stage):
    await page.goto(
        f"{stage.api.url}/config/devices/device/{stage.devices[0].device_id}"
    )
    visit_link = page.get_by_role("link", name="Visit")
    await expect(visit_link).to_be_visible()
    await photograph(page, "device")
    await visit_link.click()
    await page.wait_for_url(f"**{PAGE}")
    await page.goto(f"{stage.api.url}/profile")
    await page.locator("ha-sidebar").get_by_text("Notifications").click()
    await page.get_by_role("link", name="Open the battery page").first.click()
    await page.wait_for_url(f"**{PAGE}*")


async def save_the_report(page):
    await page.goto(page.url.partition("?")[0])
    card = card_of(page, "Cellar")
    await card.get_by_text("Details", exact=True).click()
    await card.get_by_role("button", name="Report for the dealer").click()
    async with page.expect_download() as download:
        await card.get_by_role("button", name="Save").click()
    sheet = await page.context.new_page()
    await sheet.set_content((await (await download.value).path()).read_text())
    await expect(sheet.locator("body")).to_contain_text(
        re.compile("020000000012.*Method")
    )
    await photograph(sheet, "report")
    await sheet.close()


async def save_the_exports(card):
    for part in ("Readings", "Evidence"):
        async with card.page.expect_download() as download:
            await card.get_by_role("button", name=f"{part} (CSV)").click()
        saved = await download.value
        assert saved.suggested_filename == f"Cellar {part.lower()}.csv"
        report = analyze([await saved.path()], Options()).report
        assert report.readings.stored
    assert report.assessment.advice == "balance"
    await assert_fits(card)
    await photograph(card, "exports")


async def add_a_compact_card(page, api):
    await api.command("lovelace/dashboards/create", url_path="my-own", title="Own")
    config = {"views": [{"type": "sections", "sections": [{"cards": []}]}]}
    await api.command("lovelace/config/save", url_path="my-own", config=config)
    await page.goto(f"{api.url}/my-own/0?edit=1")
    await page.get_by_role("button", name="Add card").click()
    dialog = page.locator("hui-dialog-create-card")
    await dialog.locator("input").first.fill("cellar advice")
    await dialog.get_by_text("Advice", exact=True).first.click()
    compact = dialog.locator(f"{CARD}[compact]")
    await expect(compact).to_contain_text("Balance the cells")
    await photograph(page, "add-card")
