"""Reports as a browser lays them out."""

import re
from pathlib import Path

import pytest
from matplotlib.text import Text

from regimevol.workflows.report.plotting import plot

# What the browser's own bars leave of a small laptop's screen, and of a phone's.
DESKTOP, PHONE = {"width": 1280, "height": 640}, {"width": 390, "height": 664}
A4_WIDTH = 680
"""Between the page's margins, in pixels."""
SMALLEST_TEXT = 10
SPEC_KEY = re.compile(r"\b(mean|variance|distribution|estimation|forecast|data|regimes)(\.[a-z]|: )|`")
at_both_widths = pytest.mark.parametrize("screen", [DESKTOP, PHONE], ids=["desktop", "phone"])


@pytest.fixture
def opened(browser, report):
    context, requests, errors = browser.new_context(), [], []

    def at(screen):
        page = context.new_page()
        page.set_viewport_size(screen)
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: errors.append(message.text))
        page.goto(report.address)
        return page

    at.requests, at.errors = requests, errors
    yield at
    context.close()


@at_both_widths
def test_the_page_does_not_scroll_sideways(opened, screen):
    assert opened(screen).evaluate("document.documentElement.scrollWidth") <= screen["width"]


@at_both_widths
def test_the_three_answers_are_whole_on_the_first_screen(opened, report, screen):
    cards = opened(screen).locator(".answers article").all()
    assert len(cards) == 3
    for card, answer, word in zip(cards, report.result.answers, ("at risk", "changed", "trusted"), strict=True):
        box, text = card.bounding_box(), " ".join(card.inner_text().split())
        assert box["y"] >= 0 and box["y"] + box["height"] <= screen["height"]
        assert word in text and all(each in text for each in (answer["headline"], *answer["details"]))
        assert not SPEC_KEY.search(text)


def test_the_findings_give_no_advice_on_the_spec(opened):
    text = opened(DESKTOP).locator(".findings").inner_text()
    assert "Stability" in text and not re.search(r"\btry\b", text) and not SPEC_KEY.search(text)


def test_figure_text_is_readable_on_a_phone(opened, report):
    images = opened(PHONE).evaluate("[...document.images].map(each => [each.alt, each.width])")
    assert len(images) == len(dict(images))
    for entry in report.result.figures:
        figure = plot(report.result, Path(entry["file"]).stem)
        points = min(text.get_fontsize() for text in figure.findobj(Text) if text.get_visible() and text.get_text())
        assert points / 72 * dict(images)[entry["title"]] / figure.get_figwidth() >= SMALLEST_TEXT, entry["file"]
        drawn, edge = figure.get_tightbbox(), figure.bbox_inches.padded(0.02)
        assert edge.contains(*drawn.min) and edge.contains(*drawn.max), f"{entry['file']} is cut off"


def test_every_image_loads_and_no_request_leaves_the_file(opened, report):
    loaded = opened(DESKTOP).evaluate("[...document.images].map(each => each.complete && each.naturalWidth > 0)")
    assert len(loaded) == len(report.result.figures) > 0 and all(loaded)
    assert [url for url in opened.requests if not url.startswith("data:")] == [report.address]
    # A request that the page's own policy blocks shows only here.
    assert not opened.errors
    assert len(report.result.html.encode()) < 3_000_000


def test_nothing_is_cut_off_on_paper(opened):
    page = opened({"width": A4_WIDTH, "height": 1000})
    page.emulate_media(media="print")
    edges = page.evaluate("[...document.querySelectorAll('table, img, pre')].map(e => e.getBoundingClientRect().right)")
    assert max(edges) <= A4_WIDTH + 1
