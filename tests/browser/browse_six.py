"""The demo's six batteries, as their owner sees them."""

from datetime import datetime
from itertools import product
import json
import re

from playwright.async_api import expect
import pytest

from demo.const import DOMAIN, ROOT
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
    set_profile,
    visit,
)

PAGE = "/marstek-balance"
LANGUAGES = ("en", "de", "nl", "fr", "es")
# Two of them fit a phone's screen.
COMPACT_PX = 330

pytestmark = [
    pytest.mark.skipif(not CHROMIUM, reason="no chromium on PATH, and no $CHROMIUM"),
    pytest.mark.timeout(900),
]


async def test_six_batteries_on_every_screen(tmp_path):
    async with (
        set_stage(tmp_path, choose_port(0), advice.make_batteries()) as stage,
        visit(stage.api.url) as visitor,
    ):
        api, devices = stage.api, {each.battery.name: each for each in stage.devices}
        for device in devices.values():
            await advice.play(device)
        page = await visitor.open(PAGE)
        await see_the_sensors_figures(page, devices)
        await look_at_all(page, api)
        await follow_the_profile(page, api, devices)
        await follow_a_link(page, api, devices["Workshop"])
        await see_compact_cards(page, api, devices)
        await rename(page, api, devices["Attic"])
        assert not visitor.complaints
    assert not log_in(tmp_path).complaints(["Barn"])


async def test_several_packs_and_no_rating(tmp_path):
    async with (
        set_stage(tmp_path, choose_port(0), batteries.odd_ones()) as stage,
        visit(stage.api.url) as visitor,
    ):
        page = await visitor.open(f"{PAGE}?device={stage.devices[0].device_id}")
        await page.set_viewport_size(PHONE)
        stack, boat = card_of(page, "Stack"), card_of(page, "Boat")
        await expect(boat.locator(".capacity")).to_contain_text("needs the rated")
        await expect(boat.locator(".capacity dt")).to_have_count(2)
        await expect(stack.locator(".capacity [aria-pressed=true]")).to_have_text(
            "Pack 2"
        )
        await photograph(stack, "packs")
        await photograph(boat, "no-rating")
        packs = (await stage.devices[0].state("imbalance"))["attributes"]["packs"]
        for pack, percent in packs.items():
            await stack.locator(".capacity").get_by_text(f"Pack {pack}").click()
            await expect(stack.locator(".winnable b")).to_have_text(f"{percent:.1f} %")
            await assert_fits(stack)
        assert not visitor.complaints


def title_of(state, language):
    path = ROOT / "custom_components" / DOMAIN / "translations" / f"{language}.json"
    return json.loads(path.read_text())["entity"]["sensor"]["advice"]["state"][state]


async def see_titles(page, language):
    for name, state in advice.RIGHT_ADVICE.items():
        title = card_of(page, name).locator("header h3")
        await expect(title).to_have_text(title_of(state, language))


async def see_the_sensors_figures(page, devices):
    await see_titles(page, "en")
    for name, device in devices.items():
        card, told = card_of(page, name), (await device.state("advice"))["attributes"]
        await expect(card.locator(".advice")).to_be_visible()
        words = await card.locator(".meaning, .remark").all_inner_texts()
        assert " ".join(words).startswith(told["message"].partition(". ")[0])
        if name == "Shed":
            await expect(card.locator(".bar")).to_have_count(0)
            continue
        health = float(await device.value("state_of_health"))
        won = float(await device.value("imbalance"))
        await expect(card.locator(".capacity dd b")).to_have_text(
            [f"≈ {health - won:.1f} %", f"{won} %", f"{max(100 - health, 0):.1f} %"]
        )
        await expect(card.locator(".bar .doubt")).to_have_count(2)
        await expect(card.locator(".months b")).to_have_text(f"{health:.1f} %")
        await expect(card.locator(".place")).to_have_count(16)
    await expect(page.locator(".place.suspect")).to_have_text([str(advice.WEAK_CELL)])
    attic = card_of(page, "Attic")
    await expect(attic.locator(".months circle")).to_have_count(8)
    await expect(attic).to_contain_text(re.compile(r"points a year .* 2\D+3 are usual"))


async def look_at_all(page, api):
    await page.set_viewport_size({"width": 1480, "height": 1180})
    await photograph(page, "page")
    for summary in await page.get_by_text("Details", exact=True).all():
        await summary.click()
    for language, scheme in product(("en", "de"), ("dark", "light")):
        await set_profile(api, language)
        await page.emulate_media(color_scheme=scheme)
        await see_titles(page, language)
        for size in (DESKTOP, PHONE):
            await page.set_viewport_size(size)
            for name in advice.RIGHT_ADVICE:
                card = card_of(page, name)
                await photograph(card, f"{language}-{scheme}-{size['width']}-{name}")
                await expect(card.locator(".controls")).to_be_visible()
                await assert_fits(card)


async def follow_the_profile(page, api, devices):
    """Change only the profile: the server speaks English throughout."""
    card, barn = card_of(page, "Attic"), card_of(page, "Barn")
    health = await devices["Attic"].value("state_of_health")
    await expect(card.locator(".meaning")).to_contain_text(
        re.compile(f"Zelle.* {health.replace('.', ',')}")
    )
    day = datetime.fromisoformat(await devices["Barn"].value("last_balance_read"))
    formats = {"number_format": "comma_decimal", "date_format": "YMD"}
    await set_profile(api, "de", time_format="12", **formats)
    await expect(card.locator(".meaning")).to_contain_text(
        re.compile(f"Zelle.* {re.escape(health)}")
    )
    await expect(card.locator(".months b")).to_have_text(f"{health} %")
    await expect(barn.locator(".notice")).to_contain_text(
        re.compile(r"seit 20\d\d\.\d+\.\d+, \d+:\d\d\s[AP]M")
    )
    await expect(barn.locator(".summary")).to_contain_text("Letzte Messung")
    await set_profile(api, "en", time_format="24", date_format="DMY")
    await expect(barn.locator(".notice")).to_contain_text(
        re.compile(r"since \d+/\d+/20\d\d, \d\d:\d\d\.")
    )
    await expect(barn.locator(".history th").first).to_have_text(
        f"{day.day}/{day.month}/{day.year}, {day:%H:%M}"
    )
    await set_profile(api, "en")


async def follow_a_link(page, api, device):
    await page.set_viewport_size({"width": 360, "height": 740})
    await page.goto(f"{api.url}{PAGE}?device={device.device_id}")
    await see_titles(page, "en")
    card = card_of(page, device.battery.name)
    await expect(card.locator(".places")).to_be_visible()
    await expect(card.get_by_role("heading", level=2)).to_be_in_viewport()
    await expect(card_of(page, "Attic").locator(".places")).to_be_hidden()


async def see_compact_cards(page, api, devices):
    await api.command("lovelace/dashboards/create", url_path="my-own", title="Own")
    cards = [
        {"type": f"custom:{CARD}", "device_id": each.device_id, "compact": True}
        for each in devices.values()
    ]
    config = {"views": [{"type": "sections", "sections": [{"cards": cards}]}]}
    await api.command("lovelace/config/save", url_path="my-own", config=config)
    await page.set_viewport_size(PHONE | {"height": 2000})
    await page.goto(f"{api.url}/my-own/0")
    for language in reversed(LANGUAGES):
        await set_profile(api, language)
        await see_titles(page, language)
        await photograph(page, f"compact-{language}")
        for name in devices:
            await assert_fits(card := card_of(page, name))
            assert (await card.bounding_box())["height"] < COMPACT_PX, (language, name)
    await photograph(card_of(page, "Cellar"), "compact")
    await card_of(page, "Attic").get_by_role("link").click()
    await page.wait_for_url(f"**{PAGE}?device={devices['Attic'].device_id}")


async def rename(page, api, device):
    await api.command("config_entries/update", entry_id=device.entry_id, title="Loft")
    await expect(card_of(page, "Loft").locator(".months")).to_be_visible()
    await api.command(
        "config/device_registry/update", device_id=device.device_id, name_by_user="Roof"
    )
    await expect(card_of(page, "Roof").locator(".months")).to_be_visible()
