import os
import shutil

# Small matrices gain nothing from threads, and the tests already run in parallel.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import pytest
from hypothesis import settings

import pointproc as pp
from tests.support import DATA

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def outside():
    """The path of a file of other people's data, which the project does not ship."""

    def path(name):
        if not (DATA / name).is_file():
            report = pytest.fail if os.environ.get("POINTPROC_REQUIRE_DATA") else pytest.skip
            report(f"{name} is not in {DATA}; set POINTPROC_DATA to the folder that holds it")
        return DATA / name

    return path


@pytest.fixture(scope="session")
def browser():
    """Chromium, through Playwright."""
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        report = pytest.fail if os.environ.get("POINTPROC_REQUIRE_BROWSER") else pytest.skip
        report("no chromium is on PATH; on Debian, apt-get install chromium")
    from playwright.sync_api import sync_playwright

    # Pages come from files, so no name needs looking up, not even for the browser's own updates.
    offline = ["--disable-background-networking", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=offline)


@pytest.fixture(scope="session")
def beams20(outside):
    return pp.read(outside("beams-2020.csv"))


@pytest.fixture(scope="session")
def beams22(outside):
    return pp.read(outside("beams-2022.csv"))


@pytest.fixture(scope="session")
def beam_fits(beams22):
    models = {"w": pp.BasquinW(), "m": pp.MultiplicativeDamage(), "a": pp.AdditiveDamage()}
    return {name: pp.MaximumLikelihood().fit(model, beams22) for name, model in models.items()}


@pytest.fixture(scope="session")
def example():
    return pp.datasets.simulated_beams()


@pytest.fixture(scope="session")
def w_fit(example):
    return pp.MaximumLikelihood().fit(pp.BasquinW(), example)


@pytest.fixture(scope="session")
def m_fit(example):
    return pp.MaximumLikelihood().fit(pp.MultiplicativeDamage(), example)
