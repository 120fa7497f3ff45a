import html
import re

import pytest

import pointproc as pp
from tests.support import ROOT

PUMPS = ROOT / "tutorials" / "simulated-pumps.csv"
HOSTILE = [
    '<img src=x onerror="document.title=1">',
    "</svg><script>alert(1)</script>",
    "{{ 7 * 7 }}",
    "_$\\no{$ 泵\x01",
]


def text_of(result):
    page = re.sub(r"<style>.*</style>|</?(?:span|bdi)[^>]*>", "", result.path.read_text("utf-8"), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


@pytest.fixture
def reported(tmp_path):
    return lambda data, **options: pp.report(data, tmp_path / "page.html", **options)


@pytest.fixture(scope="session")
def pumps_report(tmp_path_factory):
    data = pp.read(PUMPS, columns={"origin": "installed"}, unit="days")
    return pp.report(data, tmp_path_factory.mktemp("pumps") / "pumps.html")
