"""The form of the tutorials, and the solutions that the site's build does not run."""

import ast
import inspect
import re

import matplotlib.pyplot as plt
import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

import pointproc as pp
from docs._ext import exercises, notebooks
from docs._ext.alt_text import describe_figures
from docs._ext.listings import narrowed

FIGURE = new_output("display_data", data={"image/png": ""})


def cells(*texts):
    return new_notebook(cells=[new_markdown_cell(text) for text in texts])


@pytest.mark.parametrize("path", notebooks.TUTORIALS, ids=lambda path: path.stem)
def test_the_notebook_without_solutions_is_all_that_comes_before_them(path):
    whole = notebooks.read(path)
    exercises.check_numbers(whole)
    shorter = exercises.without_solutions(whole)
    nbformat.validate(shorter)
    # So it runs if the whole does.
    assert shorter.cells == whole.cells[: len(shorter.cells)]
    assert shorter.cells[-1].source.startswith("## Exercises")
    assert whole.cells[len(shorter.cells)].source.startswith("## Solutions\n\n### Solution 1\n")


@pytest.mark.parametrize(
    ("solutions", "complaint"),
    [
        ("## Solutions\n\n### Solution 1", "Number both"),
        ("## Solutions\n\n### Solution 2\n\n### Solution 1", "Number both"),
        ("Hint\n\n## Solutions\n\n### Solution 1\n\n### Solution 2", "No cell begins"),
    ],
)
def test_each_exercise_needs_its_solution(solutions, complaint):
    with pytest.raises(ValueError, match=complaint):
        exercises.check_numbers(cells("## Exercises\n\n1. Fit.\n2. Predict.", solutions))


def test_a_figures_description_moves_from_the_code_to_the_figure():
    cell = new_code_cell("plot()\n# Figure: A line\n# that rises.\nshow()", outputs=[FIGURE])
    describe_figures(notebook := new_notebook(cells=[cell]))
    assert notebook.cells[0].source == "plot()\nshow()"
    assert notebook.cells[0].metadata["mystnb"]["image"]["alt"] == "A line that rises."


@pytest.mark.parametrize(("texts", "figures"), [(0, 1), (1, 0), (1, 2), (2, 2)])
def test_a_figure_without_a_description_of_its_own_is_an_error(texts, figures):
    cell = new_code_cell("# Figure: A line.\nshow()\n" * texts, outputs=[FIGURE] * figures)
    with pytest.raises(ValueError, match=f"draws {figures} and describes {texts}"):
        describe_figures(new_notebook(cells=[cell]))


@pytest.mark.slow
@pytest.mark.parametrize("shown", [pp.textbook, pp.Hawkes, pp.Competing], ids=lambda shown: shown.__name__)
def test_source_that_is_fitted_to_the_page_is_the_same_code(shown):
    pytest.importorskip("ruff", reason='the site needs pip install ".[docs]"')
    source = inspect.getsource(shown)
    assert narrowed(source).count("\n") > source.count("\n")
    assert ast.dump(ast.parse(narrowed(source))) == ast.dump(ast.parse(source))


def engine_wears_out_but_not_by_a_power_law(names):
    return pp.profile_intervals(names["fit"])["shape"][0] > 2 and names["band"].pvalue < 0.01


def renewal_wins_and_yet_fails(names):
    ranking = names["ranking"]
    gain = ranking["frailty"].fit.log_likelihood - ranking["power law"].fit.log_likelihood
    return ranking.best == "renewal" and gain < 0.1 and all(row["pvalue"] < 0.01 for row in ranking.rows())


def aftershocks_follow_omori(names):
    return names["etas"].aic < names["hawkes"].aic - 50 and 0.9 < names["etas"].params["p"] < 1.1


def censoring_adds_a_fifth(names):
    return 1.15 < names["wrong"].mean[-1] / names["right"].mean[-1] < 1.25


def frailty_removes_the_effect(names):
    plain, frail = names["plain"], names["frail"]
    z = [fit.params["dfmo"] / fit.standard_errors[2] for fit in (plain, frail)]
    return z[0] < -2 and abs(z[1]) < 0.5 and frail.aic < plain.aic - 50


CLAIMS = {
    "halfbeak": engine_wears_out_but_not_by_a_power_law,
    "earth-movers": renewal_wins_and_yet_fails,
    "quake-miyagi": aftershocks_follow_omori,
    "hfaction": censoring_adds_a_fifth,
    "skin-tumours": frailty_removes_the_effect,
}
NOT_RUN = {
    re.search(r'fetch\("(.+?)"', code)[1]: code
    for path in notebooks.TUTORIALS
    for cell in notebooks.read(path).cells
    for code in re.findall(r"```python\n(.*?)```", cell.source, re.S)
}


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(NOT_RUN | CLAIMS))
def test_a_solution_with_real_data_runs_and_shows_what_it_says(name, outside, monkeypatch):
    file = outside(f"upstream/{pp.datasets.catalogue()[name]['url'].rpartition('/')[2]}")
    monkeypatch.setenv("POINTPROC_DATA", str(file))
    exec(NOT_RUN[name], names := {"pp": pp})
    plt.close("all")
    assert CLAIMS[name](names)
