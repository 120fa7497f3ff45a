"""Notes have kinds, and the package goes by those and not by its own wording."""

import ast
import copy
import pickle
import re
from pathlib import Path

import attrs
import pytest

import pointproc as pp
from pointproc._base.errors import reason_for
from pointproc.cli.advice import in_flags
from pointproc.evaluation.fingerprint import fingerprint
from pointproc.plot._style import source_in

SOURCES = {path: ast.parse(path.read_text("utf-8")) for path in Path(pp.__file__).parent.rglob("*.py")}
FEW = pp.Dataset([pp.System([2, 5, 6], end=7)], description="three failures")


def kinds(result):
    return [note.kind for note in result.notes]


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_a_note_is_a_text_that_keeps_its_kind(protocol):
    note = pp.Note("Data: beams.", "data", detail="beams")
    for twin in copy.copy(note), copy.deepcopy(note), pickle.loads(pickle.dumps(note, protocol)):
        assert (twin, twin.kind, twin.detail) == ("Data: beams.", "data", "beams")
    assert (repr(note), hash(note)) == (repr("Data: beams."), hash("Data: beams."))


def test_results_have_kinds_that_outlast_a_pickle():
    assert kinds(pickle.loads(pickle.dumps(pp.trend_test(FEW, "laplace")))) == ["legend", "few_failures", "data"]
    assert kinds(pp.mean_cumulative(FEW)) == ["information", "data"]
    assert [note.kind for note in pp.AutoPredictor().predict(FEW, FEW[0], [4]).notes[:2]] == ["choice", "left_out"]
    assert kinds(pp.HypothesisTest("Mine", 1, 0.5, notes=["Plain."])) == ["other"]


def test_a_figure_takes_the_description_from_the_notes():
    forecast = pp.PlugInInterval().predict(pp.MaximumLikelihood().fit(pp.PowerLaw(), FEW), FEW[0], [4])
    assert source_in(forecast.notes) == "three failures"


def test_a_warning_holds_its_note(tmp_path):
    (tmp_path / "log.csv").write_text("system,time\nPump,1\npump,2\n")
    with pytest.warns(pp.PointprocWarning) as caught:
        pp.read(tmp_path / "log.csv")
    assert [each.message.args[0].kind for each in caught] == ["reading"]


def test_an_error_keeps_its_problem_apart_from_its_advice():
    reason = reason_for(pickle.loads(pickle.dumps(pp.EstimationError("It is flat. Very.", advice="Add data."))))
    assert (reason, reason.detail) == ("It is flat. Very. Add data.", "It is flat. Very.")


@pytest.mark.parametrize("version", [1, 2])
def test_a_kind_disowns_no_checkpoint(version):
    holder = attrs.make_class("Holder", ["notes"])
    assert fingerprint(holder((pp.Note("Mine.", "jump"),)), version) == fingerprint(holder(("Mine.",)), version)


@pytest.mark.parametrize(
    ("python", "command"),
    [
        ("columns={'start': 'a', 'stop': 'b'}", "--column start='a' --column stop='b'"),
        ("(or {'censored': 'end=0'} if", "(or --column censored='end=0' if"),
        ("covariates=['x'] or ignore=.", "--covariate-column 'x' or --ignore."),
        ("MaximumLikelihood(fixed={'shape': ...}) or `fixed`", "--fix shape=VALUE or --fix"),
        ("Renewal(..., resolution=1), entry=0", "--resolution 1, --entry 0"),
        ("dayfirst=True or False", "--dayfirst or --no-dayfirst"),
        *[(same, same) for same in ("System(components=3)", "load=120@5000", "--column end='x'", "as marks=.")],
    ],
)
def test_options_become_flags(python, command):
    assert in_flags(python) == command


def test_every_kind_is_documented():
    calls = (x for tree in SOURCES.values() for x in ast.walk(tree) if isinstance(x, ast.Call))
    given = (x.args[1] for x in calls if getattr(x.func, "id", None) in ("Note", "warn") and len(x.args) > 1)
    assert {x.value for x in given if isinstance(x, ast.Constant)} <= set(re.findall(r'``"(\w+)"``', pp.Note.__doc__))


def searches_in_messages(tree):
    """Calls that search or cut, and tests with ``in``, on what is by its name a message."""
    for node in ast.walk(tree):
        match node:
            case ast.Call(func=ast.Attribute(value=text, attr=method)) if re.fullmatch(
                r"(starts|ends)with|remove(pre|suf)fix|r?(partition|split|find)|replace", method
            ):
                pass
            case ast.Compare(ops=[ast.In() | ast.NotIn()], comparators=[text]):
                pass
            case _:
                continue
        if re.fullmatch(r"(\w+\.)*(note|message|reason|remark|warning|problem)|str\(error\)", ast.unparse(text)):
            yield ast.unparse(node)


def test_no_code_searches_our_own_messages():
    foreign = {"download.py", "vectorise.py", "calls.py"}  # these read the errors of Python and NumPy
    trees = (tree for path, tree in SOURCES.items() if path.name not in foreign)
    assert not [use for tree in trees for use in searches_in_messages(tree)]
