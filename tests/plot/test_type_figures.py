"""What the figures of types draw."""

import io

import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import pointproc as pp
from tests.plot.test_fleet_figures import line
from tests.plot.test_plot import HOSTILE
from tests.support import ML, Constant

S = pp.System
DATA = pp.Dataset([S([1, 3], end=5, types=["seal", HOSTILE]), S([2, 4], types=[None, "seal"]), S(end=6)])


def drawn(figure, *arguments, **options):
    return figure(*arguments, **options, ax=Figure().subplots())


def test_each_type_has_one_colour_in_all_figures_and_its_name_stays_text():
    looks = []
    for ax in (
        drawn(pp.plot.events, DATA),
        drawn(pp.plot.cumulative_incidence, DATA),
        drawn(pp.plot.mean_cumulative, DATA, type=DATA.types[::-1], terminal=HOSTILE),
    ):
        ax.figure.savefig(io.BytesIO(), dpi=20)
        assert any("nosuch" in text.get_text() for text in ax.get_legend().get_texts())
        looks.append({each.get_label(): each.get_color() for each in ax.lines if each.get_label() != "(unknown)"})
    assert looks[0] == looks[1] == looks[2]
    assert len(set(looks[0].values())) == 2


def test_the_histories_show_every_failure_under_its_type():
    ax = drawn(pp.plot.events, DATA)
    assert line(ax, "seal").tolist() == [[1, 4], [1, 2]]
    assert line(ax, "(unknown)").tolist() == [[2], [2]]
    assert len({each.get_marker() for each in ax.lines}) == 3


def test_the_curves_are_the_estimates():
    found = pp.cumulative_incidence(DATA, 0.8)
    ax = drawn(pp.plot.cumulative_incidence, found)
    assert_allclose(line(ax, "seal"), [[0, 1, 2, 6], [0, 1 / 3, 1 / 3, 1 / 3]])
    assert ax.collections[1].get_paths()[0].vertices[:, 1].max() == found["seal"].upper.max()
    assert "80%" in ax.get_title("left")
    for name, label in (("seal", "seal"), (None, "seen")):
        ax = drawn(pp.plot.mean_cumulative, DATA, type=name, terminal=HOSTILE)
        assert_allclose(line(ax, label)[1, 1:-1], pp.mean_cumulative(DATA, type=name, terminal=HOSTILE).mean)


def test_what_would_mislead_is_refused():
    with pytest.raises(pp.ArgumentError, match="pools the types"):
        pp.plot.mean_cumulative(DATA, ML.fit(Constant(), DATA), type="seal")
    with pytest.raises(pp.ArgumentError, match="pass the data"):
        pp.plot.cumulative_incidence(pp.cumulative_incidence(DATA), 0.8)
