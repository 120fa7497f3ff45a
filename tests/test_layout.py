"""A built-in strategy or model is one that a user could have written, and names that moved are still found."""

import ast
import importlib
import pickle
import re
import subprocess
import sys

import pytest
from numpy.testing import assert_array_equal

import pointproc as pp
from tests.support import ML, NEW_BEAM, ROOT, limits

FAMILIES = {"estimators": pp.Estimator, "regions": pp.ConfidenceRegion, "intervals": pp.PredictionInterval}
FILES = [path for name in FAMILIES for path in sorted((ROOT / "pointproc" / name).rglob("[!_]*.py"))]
PUBLIC = {name: getattr(module, name) for module in (pp, pp.toolkit) for name in module.__all__}
FOR_MODELS = {name: getattr(module, name) for module in (pp, pp.modelkit) for name in module.__all__}
PLUGINS = sorted((ROOT / "pointproc" / "models" / "plugins").glob("[!_]*.py"))
each_plugin = pytest.mark.parametrize("path", PLUGINS, ids=lambda path: path.stem)
each_file = pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}.{path.stem}")


def is_check_or_alias(module, name):
    in_base = module in ("pointproc._base.arguments", "pointproc._base.aliases")
    return in_base or (module == "pointproc._base.arrays" and name in ("Array", "Seed"))


def private_uses(source, public=PUBLIC):
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Import():
                yield from (each.name for each in node.names if each.name.startswith("pointproc"))
            case ast.ImportFrom() if node.level:
                yield "a relative import"
            case ast.ImportFrom(module=module) if module.startswith("pointproc"):
                for name in (each.name for each in node.names):
                    value = getattr(importlib.import_module(module), name)
                    if public.get(name) is not value and not is_check_or_alias(module, name):
                        yield name
            case ast.Attribute(attr=name) if name.startswith("_") and not name.endswith("__"):
                if ast.unparse(node.value) != "self":
                    yield name
            case ast.Call(func=ast.Name(id="getattr"), args=[_, ast.Constant(value=name), *_]) if name.startswith("_"):
                yield name


@each_file
def test_a_strategy_uses_only_public_names(path):
    assert list(private_uses(path.read_text("utf-8"))) == []


@pytest.mark.parametrize(
    "source",
    [
        "from pointproc.inference.optimise.search import explore",
        "from pointproc._base.arrays import quiet",
        "import pointproc.numerics",
        "from .base import Estimator",
        "fit._likelihood",
        "self.region._largest",
        "getattr(fit, '_coordinates')",
    ],
)
def test_that_check_bites(source):
    assert list(private_uses(source))


@each_file
def test_a_file_holds_one_short_strategy_and_nothing_else(path):
    source = path.read_text("utf-8")
    (only,) = (
        node
        for node in ast.parse(source).body
        if isinstance(node, ast.ClassDef) or (isinstance(node, ast.FunctionDef) and not node.name.startswith("_"))
    )
    assert issubclass(PUBLIC[only.name], FAMILIES[path.parent.name])
    assert len(source.splitlines()) <= 120
    # No hook either, which only machinery that knows it could call.
    hooks = {name for name in vars(PUBLIC[only.name]) if name.startswith("_") and not name.endswith("__")}
    assert all(f"self.{name}" in source for name in hooks - {"_abc_impl"})


def test_the_kits_stay_small():
    assert len(pp.toolkit.__all__) <= 30
    assert len(pp.modelkit.__all__) <= 20


@each_plugin
def test_a_built_in_model_uses_only_public_names(path):
    source = path.read_text("utf-8")
    assert list(private_uses(source, FOR_MODELS)) == []
    (only,) = (x.name for x in ast.parse(source).body if isinstance(x, ast.ClassDef) and not x.name.startswith("_"))
    own, *bases = FOR_MODELS[only].__mro__
    inherited = {name for base in bases for name in vars(base) if name.startswith("_") and not name.endswith("__")}
    hooks = {name for name in vars(own) if name.startswith("_") and not name.endswith("__")} - {"_abc_impl"}
    assert not inherited & (hooks | set(re.findall(r"self\.(_\w+)", source)))
    assert all(f"self.{name}" in source for name in hooks)


def test_context_variables_serve_only_progress_and_warnings():
    users = {path.name for path in (ROOT / "pointproc").rglob("*.py") if "contextvars" in path.read_text("utf-8")}
    assert users == {"progress.py", "errors.py"}


def copied(folder, file, name):
    names = {"__name__": "a_users_module"}
    exec((ROOT / "pointproc" / folder / f"{file}.py").read_text("utf-8").replace(name, "Copy"), names)
    return names["Copy"]()


def test_a_users_copy_of_a_strategy_gets_all_that_ours_does(example, m_fit):
    fit = copied("estimators", "maximum_likelihood", "MaximumLikelihood").fit(pp.MultiplicativeDamage(), example)
    region = copied("regions", "likelihood_ratio", "LikelihoodRatioRegion")
    for theirs, ours in [
        (copied("intervals", "calibrated", "CalibratedInterval"), pp.CalibratedInterval()),
        (pp.PosteriorPredictiveInterval(), pp.PosteriorPredictiveInterval()),
        (pp.UnionInterval(region), pp.UnionInterval(pp.LikelihoodRatioRegion())),
    ]:
        assert_array_equal(
            limits(theirs.predict(fit, NEW_BEAM, 1, rng=0)), limits(ours.predict(m_fit, NEW_BEAM, 1, rng=0))
        )


RELEASED_HOMES = [line.split() for line in (ROOT / "tests" / "released_modules.txt").read_text().splitlines()]


def test_each_released_name_imports_and_unpickles_from_the_module_that_defined_it():
    for module, name in RELEASED_HOMES:
        value = next(
            getattr(home, name)
            for home in (pp.datasets, pp.testing, pp.plot if ".plot." in module else pp, pp.toolkit)
            if name in home.__all__
        )
        assert getattr(importlib.import_module(module), name) is value
        assert pickle.loads(f"c{module}\n{name}\n.".encode()) is value


def test_a_former_module_can_be_a_programs_first_import():
    code = "from pointproc.estimators.fit import Fit; import pointproc.intervals.prediction as p; print(p.Prediction)"
    assert "Prediction" in subprocess.check_output([sys.executable, "-c", code], text=True, cwd=ROOT)


@pytest.mark.parametrize(
    ("estimator", "module"),
    [(ML, "estimators.fit"), (pp.RobustLikelihood(), "estimators.robust_likelihood")],
)
def test_a_saved_fit_that_names_a_former_module_opens_as_ours(estimator, module, example, tmp_path):
    fit, path = estimator.fit(pp.BasquinW(), example), tmp_path / "fit.json"
    pp.save_fit(fit, path)
    path.write_text(path.read_text().replace(f'"{type(fit).__module__}"', f'"pointproc.{module}"'))
    namesake = type(type(fit).__name__, (type(fit),), {})
    assert type(pp.load_fit(path)) is type(fit) is not namesake


def test_a_former_releases_pickles_give_the_numbers_that_they_gave():
    kept = pickle.loads((ROOT / "tests" / "storage" / "former-release.pickle").read_bytes())
    found = [
        kept["region"].extremes(lambda theta: theta[1])[1],
        kept["criterion"]([2, 1]),
        kept["signs"].statistic([2, 1])[0][0],
        kept["future"].quantiles([0.5]).lags.item(),
        pp.toolkit.maximise(kept["criterion"]).value,
    ]
    assert found == pytest.approx(kept["numbers"], rel=1e-6)
