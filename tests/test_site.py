"""The documentation site is complete, and works offline.

Its build is the one run of all tutorials. The slow tests read the site in the folder that ``POINTPROC_SITE`` names,
or else build it.
"""

import inspect
import os
import re
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import unquote, urlencode, urlsplit

import jupytext
import nbclient.exceptions
import nbformat
import pytest

import pointproc as pp
from docs._ext import names, notebooks
from docs._ext.examples import EXAMPLES
from tests.support import DATA, ROOT

WITH_REAL_DATA = [path for path in notebooks.TUTORIALS if notebooks.file_needed(path)]
FALLBACK = "simulated ones"
BUILD_SECONDS = 1200


def real_file(tutorial):
    """Where in ``DATA`` its real data are, or would be."""
    name = notebooks.file_needed(tutorial)
    return name if (DATA / name).is_file() else f"upstream/{name}"


def test_every_public_name_has_one_topic():
    listed = re.findall(r"^   ([\w.]+)$", (ROOT / "docs" / "api.md").read_text("utf-8"), re.M)
    assert sorted(f"pointproc.{name}" for name in listed) == sorted(names.PUBLIC), "list it in docs/api.md"


def test_names_that_differ_only_in_case_get_different_files(monkeypatch):
    monkeypatch.setitem(names.PUBLIC, "pointproc.fit", print)
    assert len({names.page_of(name).lower() for name in names.PUBLIC}) == len(names.PUBLIC)


def test_every_public_model_is_in_the_gallery():
    classes = [each for each in names.PUBLIC.values() if isinstance(each, type) and not inspect.isabstract(each)]
    models = {each.__name__ for each in classes if issubclass(each, pp.IntensityModel)}
    assert set(EXAMPLES) == models, "add it to docs/_ext/examples.py"


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_models_docstring_has_the_gallerys_formula_and_source(name):
    docstring = getattr(pp, name).__doc__
    assert re.search(r"\.\. math:: \\lambda(_i)?\(t\) =", docstring)
    assert all(word in docstring for word in re.findall(r"[A-Z]\w+|\d{4}", EXAMPLES[name].source or ""))


def test_what_a_tutorial_prints_loses_its_paths():
    folder = Path("home", "data")
    printed = f"{folder / '12.py'}:3: PointprocWarning: Doubt.\n  fit(data)\n{folder / 'a.csv'} is missing\n"
    assert notebooks.without_paths(printed, [folder]) == "PointprocWarning: Doubt.\na.csv is missing\n"


@pytest.mark.parametrize(
    ("call", "file"), [("beams()", "data.RData"), ('fetch("titan-gpu-cabinets")', "upstream/gc_full.csv")]
)
def test_a_tutorial_gets_its_own_file_if_that_is_at_hand(call, file, tmp_path, monkeypatch):
    monkeypatch.setenv("POINTPROC_DATA", str(tmp_path))
    (tutorial := tmp_path / "01_real.py").write_text(f"pp.datasets.{call}")
    (tmp_path / "upstream").mkdir()
    assert notebooks.data_at_hand(tutorial) is None
    (tmp_path / file).touch()
    assert notebooks.data_at_hand(tutorial) == (tmp_path / file).resolve()


def test_a_tutorial_that_needs_two_files_is_an_error(tmp_path):
    (tutorial := tmp_path / "01_real.py").write_text('pp.datasets.beams(), pp.datasets.fetch("cylinders")')
    with pytest.raises(ValueError, match="only one file"):
        notebooks.data_at_hand(tutorial)


@pytest.mark.slow
def test_a_tutorial_that_raises_is_an_error(tmp_path):
    (tutorial := tmp_path / "01_broken.py").write_text("# %%\n1 / 0\n")
    with pytest.raises(nbclient.exceptions.CellExecutionError, match="ZeroDivisionError"):
        notebooks.run(tutorial, None)


@pytest.mark.slow
@pytest.mark.parametrize("path", WITH_REAL_DATA, ids=lambda path: path.stem)
def test_a_tutorial_runs_without_the_real_data_too(path, outside):
    if "sklearn" in path.read_text("utf-8"):
        pytest.importorskip("sklearn", reason='this tutorial needs pip install ".[docs]"')
    outside(real_file(path))  # or else the site has this very run
    outputs = [output for cell in notebooks.run(path, None).cells for output in cell.get("outputs", ())]
    assert any("image/png" in output.get("data", ()) for output in outputs)
    assert any(FALLBACK in output.get("text", "") for output in outputs)


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    if given := os.environ.get("POINTPROC_SITE"):
        return Path(given).resolve()
    pytest.importorskip("sphinx", reason='the site needs pip install ".[docs]"')
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "site"
    try:
        folder.mkdir()
    except FileExistsError:  # another worker builds it
        deadline = time.monotonic() + BUILD_SECONDS
        while not (folder / "ended").exists() and time.monotonic() < deadline:
            time.sleep(1)
    else:
        command = [sys.executable, "-m", "sphinx", "-q", "-W", "-j", "auto", ROOT / "docs", folder / "html"]
        try:
            subprocess.run(command, env=os.environ | {"POINTPROC_DATA": str(DATA)}, timeout=BUILD_SECONDS, check=True)
            (folder / "built").touch()
        finally:
            (folder / "ended").touch()
    assert (folder / "built").exists(), "the site's build failed"
    return folder / "html"


def parsed(page):
    from bs4 import BeautifulSoup  # which comes with the theme

    return BeautifulSoup(page.read_text("utf-8"), "html.parser")


@pytest.mark.slow
@pytest.mark.parametrize("path", notebooks.TUTORIALS, ids=lambda path: path.stem)
def test_a_tutorials_page_has_a_figure_and_the_notebook_that_ran(path, site):
    page = parsed(site / "tutorials" / f"{path.stem}.html")
    assert page.select(".cell_output img")
    printed = " ".join(output.text for output in page.select(".cell_output"))
    assert (FALLBACK in printed) == (path in WITH_REAL_DATA and not (DATA / real_file(path)).is_file())
    assert not re.search(r"\.py:\d+|ipykernel_", printed)
    assert not [place for place in (ROOT, DATA, sys.prefix) if f"{place}{os.sep}" in printed]

    notebook = nbformat.read(site / "tutorials" / page.select_one("a.download[href$='.ipynb']")["href"], 4)
    nbformat.validate(notebook)
    assert notebook.metadata.kernelspec.name == "python3"
    code = [re.sub(r"# Figure: .*\n(# .*\n)*", "", cell.source) for cell in notebook.cells if cell.cell_type == "code"]
    assert list(map(str.strip, code)) == [cell.text.strip() for cell in page.select(".cell_input")]


def without_solutions(page, site):
    return nbformat.read(site / "tutorials" / page.select_one("a.download[href$='_no_solutions.ipynb']")["href"], 4)


@pytest.mark.slow
@pytest.mark.parametrize("path", notebooks.TUTORIALS, ids=lambda path: path.stem)
def test_the_solutions_are_numbered_folded_and_left_out_of_one_download(path, site):
    page = parsed(site / "tutorials" / f"{path.stem}.html")
    titles = [each.text for each in page.select("#solutions > details:not([open]) > summary")]
    assert titles == [f"Solution {n + 1}" for n in range(len(page.select("#exercises > ol > li")))] != []
    assert not page.select("#solutions > :not(h2, details)")

    cells = without_solutions(page, site).cells
    kept = "\n".join(cell.source for cell in cells)
    assert "Solution" not in kept
    assert "](../" not in kept
    assert not [each.text for each in page.select("#solutions :is(.cell_input, p)") if each.text.strip() in kept]
    unfolded = len(page.select(".cell_input")) - len(page.select("#solutions .cell_input"))
    assert sum(cell.cell_type == "code" for cell in cells) == unfolded


@pytest.mark.slow
def test_a_downloaded_notebook_without_solutions_runs(site, tmp_path):
    jupytext.write(without_solutions(parsed(site / "tutorials" / "01_poisson.html"), site), tmp_path / "01.ipynb")
    assert all(cell.outputs for cell in notebooks.run(tmp_path / "01.ipynb", None).cells if cell.cell_type == "code")


@pytest.mark.slow
def test_each_figure_has_a_description_of_its_own(site):
    pages = [*site.glob("tutorials/*.html"), *site.glob("models/*.html")]
    texts = [image["alt"] for path in pages for image in parsed(path).select("article img")]
    assert len(set(texts)) == len(texts) > len(pages)
    assert [text for text in texts if len(text.split()) < 10] == []
    assert {image["alt"] for image in parsed(site / "gallery.html").select("article img")} <= set(texts)


@pytest.mark.slow
def test_each_name_and_model_has_its_page(site):
    for name in names.PUBLIC:
        assert f'id="{name}"' in (site / "reference" / f"{names.page_of(name)}.html").read_text("utf-8")
    inherited = parsed(site / "reference" / "pointproc.BayesFit.html")
    assert inherited.find(id="pointproc.BayesFit.to_frame")
    assert inherited.find(id="pointproc.BayesFit.params")
    gallery = parsed(site / "gallery.html")
    for name in EXAMPLES:
        assert gallery.select(f".thumbnail:has(img) a[href='models/{name}.html']")
        page = parsed(site / "models" / f"{name}.html").article
        assert page.select("figure img")
        assert page.select(f"a[href*='reference/pointproc.{name}.html']")
        assert f"class {name}(" in page.text


@pytest.mark.slow
def test_no_link_is_dead_and_no_page_loads_from_elsewhere(site):
    anchors, links = {}, set()
    for path in site.rglob("*.html"):
        text = path.read_text("utf-8")
        anchors[path] = {"", *re.findall(r' id="([^"]+)"', text)}
        for tag, address in re.findall(r'<(\w+)[^<>]* (?:href|src)="([^"]+)"', text):
            if (url := urlsplit(address)).scheme or url.netloc:
                assert tag == "a", f"{path.name} loads {address}"
            else:
                target = os.path.normpath(path.parent / unquote(url.path or path.name))
                links.add((target, unquote(url.fragment)))
    assert len(anchors) > len(names.PUBLIC)
    dead = [(to, at) for to, at in links if not Path(to).is_file() or at not in anchors.get(Path(to), {at})]
    assert dead == []


@pytest.fixture
def opened(browser):
    """Opens a file of the site in a window of that width, and afterwards holds that nothing else was asked for."""
    outside = []
    with browser.new_context(offline=True) as context:
        context.on("request", lambda request: request.url.startswith("file:") or outside.append(request.url))
        page = context.new_page()

        def open_at(path, width, query=""):
            page.set_viewport_size({"width": width, "height": 800})
            page.goto(path.as_uri() + query)
            page.evaluate(UNFOLD)
            return page

        yield open_at
    assert outside == []


UNFOLD = """async () => {
    document.querySelectorAll("details").forEach(each => each.open = true);
    document.body.offsetWidth;  // which starts the loading of fonts
    await document.fonts.ready;
}"""
FORMULAS = """() => {
    const article = document.querySelector("article"), prose = article.cloneNode(true);
    prose.querySelectorAll("pre, code, math, .cell_output").forEach(each => each.remove());
    const formulas = [...article.querySelectorAll("math")];
    return {
        shown: formulas.filter(each => each instanceof MathMLElement && each.getBoundingClientRect().width).length,
        font: [...document.fonts].some(font => font.family.includes("Site Math") && font.status == "loaded"),
        raw: prose.textContent.match(/\\$.{0,30}|\\\\[a-z(\\[].{0,30}|:math:/g) ?? [],
    };
}"""
FAULTS_OF_LAYOUT = r"""() => {
    const faults = document.documentElement.scrollWidth > innerWidth ? ["the page scrolls sideways"] : [];
    for (const image of document.images) if (!image.naturalWidth) faults.push(`no picture: ${image.src}`);

    const scrolls = box => box && (getComputedStyle(box).overflowX == "auto" || scrolls(box.parentElement));
    for (const each of document.querySelectorAll("article :is(table, math, pre, img, code)"))
        if (each.getBoundingClientRect().right > innerWidth && !scrolls(each.parentElement))
            faults.push(`cut off: ${each.outerHTML.slice(0, 80)}`);

    // Prose may break after a hyphen. A name in code, or a number, may not.
    for (const cell of document.querySelectorAll("article :is(td, th, .sd-card-title, .sig-name, h1)")) {
        const texts = document.createTreeWalker(cell, NodeFilter.SHOW_TEXT), range = new Range();
        while (texts.nextNode()) {
            const text = texts.currentNode, isCode = text.parentElement.closest("code");
            for (const word of text.data.matchAll(isCode ? /\S+/g : /(?<!\S)-?\d[\d.,]*(e-?\d+)?%?|\w+/g)) {
                range.setStart(text, word.index);
                range.setEnd(text, word.index + word[0].length);
                const lines = new Set([...range.getClientRects()].map(box => box.top));
                if (lines.size > 1) faults.push(`broken: ${word[0]}`);
            }
        }
    }
    return faults;
}"""


@pytest.mark.slow
def test_a_phone_without_network_shows_every_page_whole(site, opened):
    with_formulas = {site / "methods.html", site / "reference" / "pointproc.Hawkes.html", *site.glob("models/*.html")}
    with_formulas |= {
        site / "tutorials" / f"{path.stem}.html" for path in notebooks.TUTORIALS if "$$" in path.read_text("utf-8")
    }
    faults = {}
    for path in sorted({*with_formulas, *site.rglob("*.html")}):
        page = opened(path, 360)
        formulas = page.evaluate(FORMULAS)
        found = page.evaluate(FAULTS_OF_LAYOUT) + formulas["raw"]
        if path in with_formulas and not (formulas["shown"] and formulas["font"]):
            found.append("no formulas")
        if found:
            faults[path.relative_to(site).as_posix()] = found
    assert not faults, "\n".join(f"{name}: {found}" for name, found in faults.items())


TOO_WIDE = """() => {
    const wide = selector => [...document.querySelectorAll(selector)]
        .filter(box => box.scrollWidth > box.clientWidth).map(box => box.textContent.slice(0, 80));
    const scrolling = wide("article :is(pre, div.math)");
    document.querySelectorAll(".cell_input pre").forEach(box => box.style.whiteSpace = "pre");
    return [...scrolling, ...wide(".cell_input pre")];
}"""


@pytest.mark.slow
def test_on_a_laptop_no_code_or_printed_text_scrolls_and_no_cell_wraps(site, opened):
    for path in [*site.glob("tutorials/*.html"), *site.glob("models/*.html")]:
        assert opened(path, 1280).evaluate(TOO_WIDE) == [], path.name


@pytest.fixture
def hits(site, opened):
    def pages_found(query):
        page = opened(site / "search.html", 1280, "?" + urlencode({"q": query}))
        page.wait_for_selector(".search-summary:not(:empty)")
        links = page.eval_on_selector_all("ul.search > li > a", "links => links.map(a => a.getAttribute('href'))")
        return [link.partition(".html")[0] for link in links]

    return pages_found


@pytest.mark.slow
@pytest.mark.parametrize(
    ("query", "pages"),
    [
        ("prediction interval", {"choosing"}),
        ("memory", {"extending"}),
        ("custom model", {"extending"}),
        ("goodness of fit", {"fitting"}),
        ("hazard ratio", {"histories"}),
        ("counting process", {"reading", "other-libraries"}),
        ("forecast", {"fleets", "drift", "backtests"}),
        ("trend test", {"fleets"}),
        ("maintenance", {"histories"}),
        ("inspections", {"inspections"}),
        ("splines", {"many-parameters"}),
        ("seasons", {"drift"}),
        ("time rescaling", {"tutorials/02_rescaling"}),
    ],
)
def test_a_search_for_a_topic_leads_to_the_page_that_teaches_it(query, pages, hits):
    assert pages & set(hits(query)[:3])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("query", "name"),
    [
        ("PowerLaw", "PowerLaw"),
        ("powerlaw", "PowerLaw"),
        ("pp.simulate", "simulate"),
        ("qq_band", "qq_band"),
        ("datasets.fetch", "datasets.fetch"),
        ("count_pmf", "PredictiveDistribution"),
        ("Report", "Report-class"),
        ("memory_at_change", "IntensityModel"),
    ],
)
def test_a_search_for_a_name_leads_to_its_reference(query, name, hits):
    assert hits(query)[0] == f"reference/pointproc.{name}"
