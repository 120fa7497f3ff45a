"""The page as Chromium shows it."""

import base64
from xml.etree import ElementTree

import numpy as np
import pytest

import pointproc as pp
from tests.report.conftest import HOSTILE

SIDEWAYS = "document.documentElement.scrollWidth - innerWidth"

# Each word with a digit, in a table or an answer, that is split over lines, hidden, or beyond its box.
BROKEN = """() => {
  document.querySelectorAll("details").forEach(each => each.open = true);
  const broken = [];
  for (const box of document.querySelectorAll("th, td, .answer, .caution")) {
    const walker = document.createTreeWalker(box, NodeFilter.SHOW_TEXT);
    const outer = (box.closest(".scroll") || box).getBoundingClientRect();
    while (walker.nextNode()) {
      for (const word of walker.currentNode.data.matchAll(/[\\w,.-]*\\d[\\w-]*/g)) {
        const range = document.createRange();
        range.setStart(walker.currentNode, word.index);
        range.setEnd(walker.currentNode, word.index + word[0].length);
        const parts = range.getClientRects();
        const isInside = parts.length && parts[0].left >= outer.left - 1 && parts[0].right <= outer.right + 1;
        if (parts.length !== 1 || !isInside) broken.push(word[0]);
      }
    }
  }
  return broken;
}"""


@pytest.fixture
def opened(browser):
    """Opens a report, and afterwards holds that it asked for nothing and raised nothing."""
    page, troubles = browser.new_page(), []
    page.on("request", lambda request: troubles.append(request.url) if not request.is_navigation_request() else None)
    page.on("console", lambda message: troubles.append(message.text))
    page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))

    def open_at(result, width):
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(result.path.as_uri())
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert page.evaluate(SIDEWAYS) <= 0
        return page

    yield open_at
    page.close()
    assert [each for each in troubles if not each.startswith("data:")] == []


@pytest.mark.slow
def test_a_users_names_stay_text_in_figures_too(opened, reported):
    systems = [pp.System([3] * (n == 0), end=10, name=name) for n, name in enumerate([*HOSTILE, "x" * 500])]
    page = opened(reported(pp.Dataset(systems, description=HOSTILE[1]), title=HOSTILE[0]), 360)
    assert page.title() == page.inner_text("h1") == HOSTILE[0]
    assert page.locator("script, svg, [onerror]").count() == 0
    drawing = ElementTree.fromstring(base64.b64decode(page.get_attribute("img", "src").partition(",")[2]))
    assert not [each for each in drawing.iter() if each.tag.endswith("script")]
    assert all(part in "".join(drawing.itertext()) for part in ("</svg><scrip", HOSTILE[2], "_$\\no{$ 泵"))
    assert HOSTILE[1] in page.inner_text("header")


@pytest.mark.slow
def test_the_answers_fill_the_first_screen_and_the_page_fits_a_phone_and_paper(opened, pumps_report):
    page = opened(pumps_report, 1200)
    assert page.evaluate("document.querySelector('#trust .headline').getBoundingClientRect().bottom") < 800
    assert page.locator("figure img").count() >= 4
    page = opened(pumps_report, 390)
    assert page.evaluate("[...document.querySelectorAll('.scroll')].every(box => box.scrollWidth <= box.clientWidth)")
    assert 2 <= page.pdf(format="A4").count(b"/Type /Page\n") <= 6


@pytest.mark.slow
def test_400_systems_fold_away_and_keep_their_names(opened, reported):
    names = [*HOSTILE[:3], "x" * 300, *(f"pump {n}" for n in range(396))]
    new = [pp.System(name=name, origin="2022-01-01", unit="days") for name in names]
    fleet = pp.simulate(pp.PowerLaw(), [1200, 1.6], new, horizon=np.full(400, 1000), rng=0)
    page = opened(reported(fleet), 390)
    assert page.locator(".due tbody tr:visible").count() == 10
    page.click("#systems summary")
    assert sorted(x.strip() for x in page.locator(".due tbody th:visible").all_inner_texts()) == sorted(names)
    assert page.evaluate(SIDEWAYS) <= 0


@pytest.mark.slow
@pytest.mark.parametrize("name", ["1000{:04}", "PLANT2-PUMP-{:04}-A"])
def test_names_and_numbers_stay_whole_on_a_narrow_phone(opened, reported, name):
    generator, systems = np.random.default_rng(0), []
    for number in range(25):
        times = [*generator.uniform(0, 2000, 40 if number == 0 else 8), *[1985, 1990, 1993, 1996, 1999] * (number == 1)]
        end, kinds = 2000 - 76 * (number == 2), generator.choice(["SEAL", "BEARING"], len(times))
        marks = {"Total actual costs": generator.lognormal(14, 0.5, len(times))}
        history = {"marks": marks, "types": kinds, "origin": "2019-01-01", "unit": "days"}
        systems.append(pp.System(np.minimum(times, end), end=end, name=name.format(number), **history))
    result = reported(systems, total="Total actual costs")
    for width in 1200, 1030, 900, 768, 360:
        page = opened(result, width)
        assert page.evaluate(BROKEN) == []
    page.emulate_media(media="print")
    assert opened(result, 673).evaluate(BROKEN) == []  # A4 within its margins
    page.emulate_media(media="screen")
    opened(result, 360)
    assert page.locator("table.flags").count() == 2
    assert page.locator(".due").first.locator("thead th:visible").count() == 6
    page.add_style_tag(content="table { display: table !important; width: 500px } .whole { white-space: normal }")
    assert page.evaluate(BROKEN) != []
