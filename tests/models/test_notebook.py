import re
import subprocess
import sys

import pytest

import pointproc as pp
from tests.support import ROOT, Constant, OwnETAS, WearOut

PLAIN = [
    *(pp.AdditiveDamage(), pp.BasquinW(), pp.ETAS(), pp.Hawkes(), pp.ImperfectRepair(), pp.IndependentWeibull()),
    *(pp.MultiplicativeDamage(), pp.PowerLaw(), pp.Renewal("gamma")),
]
WRAPPED = [pp.Frailty(pp.PowerLaw()), pp.Proportional(pp.PowerLaw(), ["heat"]), pp.TrendRenewal(pp.PowerLaw())]


def equation(kind):
    return re.search(r"\.\. math:: (.*)", kind.__doc__)[1]


class Documented(Constant):
    r"""Not shown.

    .. math::
       :label: steady

       \lambda(t) &= r \\
       \Lambda(t) &= r t

       r > 0

    where :math:`r` is the ``rate``, in % a day.

    Nor this.
    """


class Shocks(pp.Wrapper):
    own_parameters = (pp.Parameter("shocks", lower=0),)

    def intensity(self, theta, state, wait):
        return self.inner_intensity(theta, state, wait) + theta[-1]  # ```


@pytest.mark.parametrize("model", PLAIN + WRAPPED, ids=lambda model: type(model).__name__)
def test_a_built_in_model_shows_the_formula_of_its_docstring(model):
    latex = model._repr_latex_()
    assert equation(type(model)) in latex
    assert not re.search("`|Notes|---", latex)
    assert model._repr_markdown_() is None  # which a notebook would prefer


def test_the_site_can_typeset_them():
    converter = pytest.importorskip("math_core").LatexToMathML(allow_unreliable_rendering=True)
    for model in (*PLAIN, *WRAPPED, Documented(), Shocks(pp.Proportional(pp.Hawkes(), [r"\&%$#_{}~^<>|"]))):
        assert "λ" in converter.convert_with_local_state(model._repr_latex_()[2:-2], displaystyle=True)


def test_a_users_docstring_gives_its_equations_and_their_legend():
    latex = " ".join(Documented()._repr_latex_().split())
    assert r"& \begin{aligned}\lambda(t) &= r \\ \Lambda(t) &= r t\end{aligned} \\ & r > 0 \\" in latex
    assert r"\text{where }{r}\text{ is the }\texttt{rate}\text{, in }\%\text{ a day.}" in latex
    assert not re.search("Not shown|Nor this|steady", latex)


def test_a_wrapper_comes_before_its_model():
    latex = pp.Frailty(Shocks(pp.Hawkes()))._repr_latex_()
    assert latex.index(equation(pp.Frailty)) < latex.index("+ theta[-1]") < latex.index(equation(pp.Hawkes))


@pytest.mark.parametrize(
    ("parent", "method"),
    [(pp.PowerLaw, "intensity"), (pp.BasquinW, "rate"), (pp.ETAS, "kernel"), (pp.Hawkes, "update_memory")],
)
def test_a_subclass_keeps_the_formula_only_while_it_is_true(parent, method):
    assert equation(parent) in type("Same", (parent,), {"priors": lambda self, data: {}})()._repr_latex_()
    changed = type("Changed", (parent,), {method: lambda *arguments: 1.0})
    assert changed()._repr_latex_() is None
    assert type("Grandchild", (changed,), {})()._repr_latex_() is None


def test_replacing_a_helper_replaces_the_formula():
    linear = type("Linear", (pp.Proportional,), {"_factor": lambda *arguments: 1.0})
    assert equation(pp.Proportional) not in linear(pp.PowerLaw(), ["heat"])._repr_latex_()


@pytest.mark.parametrize(
    ("model", "methods"), [(WearOut(), ["intensity"]), (Constant(), ["rate"]), (OwnETAS(), ["baseline", "kernel"])]
)
def test_without_a_formula_the_source_is_shown(model, methods):
    assert model._repr_latex_() is None
    assert re.findall(r"^def (\w+)", model._repr_markdown_(), re.MULTILINE) == methods


def test_names_and_source_stay_text():
    latex = pp.Proportional(pp.PowerLaw(), ["}$$<b>\\href"])._repr_latex_()
    assert r"\}\$\${<}\texttt{b}{>}{\backslash}{\backslash}\texttt{href" in latex
    fence, *code, closing = Shocks(Constant())._repr_markdown_().splitlines()
    assert fence == f"{closing}python"
    assert closing not in "".join(code)


def test_without_source_or_in_a_broken_model_the_repr_remains():
    names = {}
    exec("def rate(self, theta, state): return 1", names)
    typed = type("Typed", (pp.BirthProcess,), {"rate": names["rate"]})()
    for model in (typed, object.__new__(Shocks)):
        assert (model._repr_latex_(), model._repr_markdown_()) == (None, None)


@pytest.mark.slow
def test_without_docstrings_the_source_is_shown():
    code = "import pointproc as pp; model = pp.PowerLaw(); print(model._repr_latex_(), model._repr_markdown_())"
    shown = subprocess.check_output([sys.executable, "-OO", "-c", code], text=True, cwd=ROOT)
    assert shown.startswith("None ```python")
    assert "def intensity" in shown


def test_competing_shows_each_types_formula_once():
    parts = {"a_1": pp.PowerLaw(), "b": pp.Hawkes(), "c": pp.PowerLaw()}
    shown = pp.Frailty(pp.Competing(parts))._repr_latex_()
    assert r"\text{for a}\_\text{1, c the model }\texttt{PowerLaw}" in shown
    assert [shown.count(part._repr_latex_().splitlines()[-2]) for part in parts.values()] == [1, 1, 1]
