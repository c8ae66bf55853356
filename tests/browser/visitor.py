"""Chromium on a Home Assistant, noting whatever it should not do."""

from contextlib import asynccontextmanager
import os
from pathlib import Path
import re
import shutil

from playwright.async_api import async_playwright, expect

from demo.const import HOST, ROOT

CARD = "marstek-balance-card"
CHROMIUM = os.environ.get("CHROMIUM") or shutil.which("chromium")
SCREENSHOTS = Path(ROOT, ".demo", "screenshots")
DESKTOP, PHONE = {"width": 1280, "height": 1400}, {"width": 360, "height": 1800}
# Only ever waited out by a failure.
PATIENCE_MS = 120_000

# Home Assistant's own cards show these in the picker. Like its brand icons, they would
# come from the internet, so the test answers for them.
_PICKER_SAMPLES = "https://demo.home-assistant.io/stub_config/"
# Playwright would report a refused websocket command as just "Object".
_TELL_REJECTIONS = """addEventListener("unhandledrejection", (event) => {
    event.preventDefault();
    console.error("Unhandled:", event.reason?.stack ?? JSON.stringify(event.reason));
})"""
_OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    f"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE {HOST}",
]


class Visitor:
    def __init__(self, context, url):
        self.complaints = []
        self._context, self._url = context, url
        context.on("console", self._on_console)
        context.on("weberror", lambda error: self.complaints.append(error.error))
        context.on("request", self._on_request)

    def _on_console(self, message):
        if message.type == "error":
            self.complaints.append(f"{message.text} at {message.location['url']}")

    def _on_request(self, request):
        if not request.url.startswith((self._url, _PICKER_SAMPLES, "data:", "blob:")):
            self.complaints.append(f"asked for {request.url}")

    def _on_websocket(self, socket):
        """Name a command that Home Assistant lacks, which its refusal does not."""
        sent = []

        def on_reply(frame):
            for number in re.findall(
                r'"id":(\d+),[^{]*{"code":"unknown_command"', frame
            ):
                self.complaints += [each for each in sent if f'"id":{number}}}' in each]

        socket.on("framesent", lambda frame: sent.append(frame))
        socket.on("framereceived", on_reply)

    async def blank(self):
        return await self._context.new_page()

    async def open(self, path):
        page = await self.blank()
        page.on("websocket", self._on_websocket)
        await page.goto(self._url + path)
        return page


@asynccontextmanager
async def visit(url):
    expect.set_options(timeout=PATIENCE_MS)
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(
            executable_path=CHROMIUM, args=_OFFLINE
        )
        context = await browser.new_context(
            viewport=DESKTOP,
            locale="en-GB",
            reduced_motion="reduce",
            device_scale_factor=float(os.environ.get("SCREENSHOT_SCALE", "1")),
        )
        context.set_default_timeout(PATIENCE_MS)
        for pictures in (f"{url}/api/brands/", _PICKER_SAMPLES):
            await context.route(f"{pictures}**", lambda route: route.fulfill(body=""))
        await context.add_init_script(_TELL_REJECTIONS)
        visitor = Visitor(context, url)
        try:
            yield visitor
        except Exception as error:
            error.add_note(f"The browser's complaints: {visitor.complaints}")
            for number, page in enumerate(context.pages):
                await page.screenshot(path=SCREENSHOTS / f"failure-{number}.png")
            raise
        finally:
            await browser.close()


async def set_profile(api, language, **formats):
    """Change the user's profile, which every open page follows at once."""
    usual = dict.fromkeys(("number_format", "time_format", "date_format"), "language")
    value = {"language": language, "time_zone": "server", **usual, **formats}
    await api.command("frontend/set_user_data", key="language", value=value)


def card_of(page, name):
    return page.locator(CARD).filter(
        has=page.get_by_role("heading", name=name, level=2)
    )


async def photograph(card, name):
    await card.screenshot(path=SCREENSHOTS / f"{name}.png", animations="disabled")


async def assert_fits(card):
    overflowing = await card.evaluate(
        """card => [...card.shadowRoot.querySelectorAll("*")]
            .filter(each => each.checkVisibility() && each.getBoundingClientRect().right
                > card.getBoundingClientRect().right + 0.5)
            .map(each => each.outerHTML)"""
    )
    assert not overflowing
