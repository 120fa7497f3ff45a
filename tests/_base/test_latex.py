import re

import numpy as np
import pytest

import pointproc as pp
from pointproc._base.display import Tabular
from tests.support import ML, NEW_BEAM


class Table(Tabular):
    def __init__(self, *values, title="Title", notes=()):
        self.values, self.title, self.notes = values, title, notes

    def rows(self):
        return [{"value": value} for value in self.values]

    def _title(self):
        return self.title

    def _footer(self):
        return self.notes


def body(latex):
    lines = latex.splitlines()
    rows = lines[lines.index(r"\midrule") + 1 : lines.index(r"\bottomrule")]
    return [row.removesuffix(r" \\").split(" & ") for row in rows]


def cells(*values, **options):
    return [cell for (cell,) in body(Table(*values).to_latex(**options))]


def alignment(latex):
    return re.search(r"\\begin\{tabular\}\{(\w+)\}", latex)[1]


@pytest.mark.parametrize(
    ("value", "wanted"),
    [
        (-0.123456, "$-0.1235$"),
        (2.5, "$2.500$"),
        (9.99996, "$10.00$"),
        (123456.7, r"$123\,457$"),
        (2018, "$2018$"),
        (np.int64(123456789), r"$123\,456\,789$"),
        (np.float32(0.25), "$0.2500$"),
        (-0.0, "$0$"),
        (1.5e-7, r"$1.500 \times 10^{-7}$"),
        (-2e300, r"$-2.000 \times 10^{300}$"),
        (np.inf, r"$\infty$"),
        (-np.inf, r"$-\infty$"),
        (np.nan, "--"),
        (None, "--"),
        (True, "yes"),
    ],
)
def test_numbers_are_set_as_in_a_paper(value, wanted):
    assert cells(value, 0.5)[0] == wanted


def test_digits_round_all_but_a_column_of_whole_numbers():
    assert cells(3.14159, 200.0, digits=2) == ["$3.1$", "$200$"]
    assert cells(3.0, 12345678.0, digits=2) == ["$3$", r"$12\,345\,678$"]


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("&%$#_{}", r"\&\%\$\#\_\{\}"),
        (r"\input~^", r"\textbackslash{}input\textasciitilde{}\textasciicircum{}"),
        ("<|>", r"\textless{}\textbar{}\textgreater{}"),
        ("a\n\nb\x00c\u2028d\x7f", "a  b c d"),
        ("\n[1cm]", "{}[1cm]"),
        ("*", "{}*"),
        ("a---b", "a-{}-{}-b"),
        ("λΩ é", r"$\lambda$$\Omega$ é"),
        ("-1.5", "-1.5"),
    ],
)
def test_text_stays_text(text, wanted):
    assert cells(text) == [wanted]
    assert rf"\caption{{{wanted}}}" in Table(1).to_latex(caption=text)


def test_nothing_escapes_the_comments():
    latex = Table(1, title="a\nb\rc", notes=["d\x0ce\x00f", "g\u2028h"]).to_latex()
    assert latex.partition("\\begin")[0] == "% a\n% b\n% c\n% d\n% e f\n% g\n% h\n"


def test_a_caption_or_a_label_makes_a_float():
    assert "{table}" not in Table(1).to_latex()
    latex = Table(1, title="50%\nmore").to_latex(label="tab:a_b")
    assert "\\begin{table}\n\\centering\n\\caption{50\\%}\n\\label{tab:a_b}\n\\begin{tabular}" in latex
    assert latex.endswith("\\end{tabular}\n\\end{table}")


@pytest.mark.parametrize(
    "options", [{"digits": 0}, {"digits": 2.5}, {"label": "a}b"}, {"label": "a\n"}, {"caption": 1}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(pp.ArgumentError, match=next(iter(options))):
        Table(1).to_latex(**options)


def test_a_table_is_never_cut_and_may_be_empty():
    assert len(cells(*range(200))) == 200
    assert len(body(pp.Dataset([pp.System([1, 2])] * 150).to_latex())) == 150
    assert cells() == []


def test_a_rankings_numbers_are_numbers(example):
    latex = pp.rank_models({"W": pp.BasquinW(), "power": pp.PowerLaw()}, example, check=False).to_latex()
    assert alignment(latex) == "lrrrrr"
    assert all(cell.startswith("$") for row in body(latex) for cell in row[1:])


def test_a_band_gives_all_its_points(w_fit):
    band = pp.qq_band(w_fit, rng=0)
    assert len(body(band.to_latex())) == len(band.observed)


@pytest.mark.parametrize("systems", [1, 2])
def test_what_a_summary_has_rounded_has_its_digits_again(w_fit, systems):
    counts = pp.predict_counts(w_fit, [NEW_BEAM] * systems, 1e6, rng=0)
    means = [float(row[1].strip("$")) for row in body(counts.to_latex(digits=8))]
    assert means == pytest.approx([row["mean"] for row in counts.rows()[-len(means) :]], rel=1e-7)


def every_result(fit, folder):
    data, plug_in = fit.data, pp.ModelPredictor(pp.BasquinW(), pp.PlugInInterval())
    comparison = pp.cross_validate({"a_1": plug_in, "b&2": plug_in}, data[:3])
    design = pp.Design([pp.System()] * 3, failures=5)
    study = pp.Study(pp.PowerLaw(), [1.0, 1.5], design, estimators={"ml": ML}).run(3, rng=0)
    counts = pp.predict_counts(fit, [NEW_BEAM] * 2, 1e6, rng=0)
    return [
        *(data, fit, comparison, comparison["a_1"], comparison.difference("a_1", "b&2"), study, study["ml"]),
        *(counts, counts.by_system, pp.PlugInInterval().predict(fit, NEW_BEAM, [1, 5])),
        *(pp.hazard_residuals(fit), pp.qq_band(fit, rng=0), pp.mean_cumulative(data), pp.trend_test(data)),
        *(pp.profile_intervals(fit), pp.WaldRegion().build(fit), pp.toolkit.Bootstrap(fit, rng=0)),
        pp.Bayes(draws=500).fit(fit.model, data, rng=0),
        pp.RobustLikelihood().fit(fit.model, data),
        pp.toolkit.maximise(pp.toolkit.Criterion.of(fit)),
        pp.rank_models([pp.BasquinW(), pp.PowerLaw()], data, check=False),
        pp.report([pp.System([40], end=400, unit="days")], folder / "page.html"),
    ]


def test_every_kind_of_result_gives_a_table(w_fit, tmp_path):
    for result in every_result(w_fit, tmp_path):
        latex = result.to_latex()
        assert latex.startswith(f"% {result.summary().splitlines()[0]}".rstrip())
        assert {len(row) for row in body(latex)} == {len(alignment(latex))}, type(result)


def test_columns_can_be_chosen(w_fit):
    latex = w_fit.to_latex(columns=["standard_error", "parameter"])
    assert [row[1] for row in body(latex)] == list(w_fit.names)
    with pytest.raises(pp.ArgumentError, match="must be one of 'parameter'"):
        w_fit.to_latex(columns=["error"])
