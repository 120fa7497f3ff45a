"""What a user reads is in the field's words, and not in those that newcomers did not understand."""

import ast
import re

import pytest

from tests.support import ROOT

PACKAGE = ROOT / "pointproc"
# Each pattern, and what to write in its place.
BANISHED = {
    r"(?<!power )(?<!power-)\blaws?\b": "distribution",
    r"\b(un)?watch(ed|es|ing)?\b": "observed, observation",
    r"\bunlike (systems|units|machines)\b|\b(far|too|very) unlike\b": "heterogeneous, very different from",
    r"\bstretch(es)?\b": "period, interval or segment",
    r"\breplay(s|ed|ing)?\b": "what is simulated, or run again",
    r"\bshort (quadrature )?rules?\b": "low-order quadrature",
    r"\bat a jump\b": "at a discontinuity of the likelihood",
    r"(?-i:Interval`? after `?[A-Z])": "with the estimator",
    r"\bmodels? (?-i:[WMA])\b": "BasquinW, MultiplicativeDamage, AdditiveDamage",
}
# A name in backticks, a keyword argument, or a line that names a parameter or an attribute.
CODE = re.compile(r"``.*?``|`\w+`(?! after)|\w+=|^ *\w+(, \w+)*$", re.MULTILINE)
# Old saved fits and pickles are recognised by these texts.
STORED = {"The maximum lies at a jump, a kink or an edge", "forecasting.laws"}


def faults(source):
    """In every string of the source, which includes its docstrings. A string of one word is a key."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and node.value not in STORED:
            text = " ".join(CODE.sub("code", node.value).split())
            for pattern, better in BANISHED.items():
                if found := re.search(pattern, text, re.IGNORECASE):
                    yield f"line {node.lineno}: for {found[0]!r} write: {better}"


def test_messages_and_docstrings_use_the_fields_words():
    paths = {path.relative_to(PACKAGE).as_posix(): path for path in PACKAGE.rglob("*.py")}
    found = [f"{name}, {fault}" for name, path in sorted(paths.items()) for fault in faults(path.read_text("utf-8"))]
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    "text",
    [
        "The limit law is known.",
        "System {name} was not watched.",
        "Unlike systems, on top of any model.",
        "Too few stretches.",
        "The replays agree.",
        "By one short rule.",
        "It lies at a\\n    jump.",
        "Use UnionInterval after Bayes.",
        "Model M of the paper.",
    ],
)
def test_that_check_bites(text):
    assert list(faults(f'f"{text}"'))


@pytest.mark.parametrize(
    "text",
    [
        "A power law, or a power-law process (Lawless, 1987).",
        "Add Change(time, watched=True), read ``state.watched``, or call watched_pieces.",
        "Attributes\\n----------\\nwatched\\n    The number at risk.",
        "watched",
        "Unlike a list, it pickles.",
        "Give the model a resolution.",
    ],
)
def test_public_names_and_ordinary_uses_pass(text):
    assert not list(faults(f'"{text}"'))
