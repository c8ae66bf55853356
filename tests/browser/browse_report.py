"""The dealer's report prints on two A4 pages, with nothing cut off."""

from collections import Counter
import unicodedata

from pypdf import PdfReader
import pytest

from custom_components.marstek_balance.lib.dealer.page import report_page
from custom_components.marstek_balance.lib.words.briefing import Briefing
from custom_components.marstek_balance.lib.words.texts import LANGUAGES, Texts
from demo.const import HOST

from .reports import hard_cases
from .visitor import CHROMIUM, SCREENSHOTS, visit

A4_PT = pytest.approx((595.3, 841.9), abs=1)
# A4 less the report's margins.
PRINTED_PX = {"width": round(182 / 25.4 * 96), "height": round(269 / 25.4 * 96)}
# Text that leaves its page, its table cell or its chart, or lies on other text.
MISPLACED = """() => {
    const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    const misplaced = [], before = [];
    while (walker.nextNode()) {
        const node = walker.currentNode, range = new Range();
        range.selectNode(node);
        const frames = ["section", "svg", "td, th"]
            .map(kind => node.parentElement.closest(kind)?.getBoundingClientRect());
        const outside = (a, b) => b && Math.max(b.left - a.left, a.right - b.right,
            b.top - a.top, a.bottom - b.bottom) > 1;
        const overlap = (a, b) => Math.min(a.right - b.left, b.right - a.left,
            a.bottom - b.top, b.bottom - a.top) > 1;
        const lines = [...range.getClientRects()];
        if (lines.some(line => frames.some(frame => outside(line, frame))
            || before.some(other => overlap(line, other)))) misplaced.push(node.data);
        before.push(...lines);
    }
    return misplaced;
}"""

pytestmark = [
    pytest.mark.skipif(not CHROMIUM, reason="no chromium on PATH, and no $CHROMIUM"),
    pytest.mark.timeout(600),
]


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    return hard_cases(tmp_path_factory.mktemp("logs"))


def letters(text):
    """Count them, since a PDF has its own order, spaces and ligatures."""
    return Counter("".join(unicodedata.normalize("NFKC", text).split()))


@pytest.mark.parametrize("language", LANGUAGES)
async def test_the_report_prints_whole_on_two_pages(cases, language):
    async with visit(f"http://{HOST}") as visitor:
        page = await visitor.blank()
        await page.set_viewport_size(PRINTED_PX)
        await page.emulate_media(media="print")
        for name, (report, identity) in cases.items():
            about = Briefing(report=report, texts=Texts(language))
            await page.set_content(report_page(about, identity))
            path = SCREENSHOTS / f"report-{name}-{language}.pdf"
            await page.pdf(path=path, prefer_css_page_size=True)
            sheets = PdfReader(path).pages
            sizes = [(each.mediabox.width, each.mediabox.height) for each in sheets]
            assert sizes == [A4_PT, A4_PT], name
            assert not await page.evaluate(MISPLACED), name
            written = await page.locator("section").all_text_contents()
            for sheet, text in zip(sheets, written, strict=True):
                assert not letters(text) - letters(sheet.extract_text()), name
                assert "report_" not in text, name
        assert not visitor.complaints
