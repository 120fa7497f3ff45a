"""What the figures of types draw."""

import io

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import pointproc as pp
from pointproc.plot._style import model_name
from tests.plot.test_fleet_figures import line
from tests.plot.test_plot import HOSTILE
from tests.support import ML, Constant

S = pp.System
DATA = pp.Dataset([S([1, 3], end=5, types=["seal", HOSTILE]), S([2, 4], types=[None, "seal"]), S(end=6)])
STAYS = pp.Competing({"stay": pp.PowerLaw(), HOSTILE: pp.PowerLaw()}, terminal=HOSTILE)
PATIENTS = pp.simulate(STAYS, [1, 1, 4, 1], [S()] * 40, horizon=3, rng=0)
TRUTH = pp.Fit(model=STAYS, data=PATIENTS, theta=[1, 1, 4, 1])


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
    with pytest.raises(pp.ArgumentError, match="pass the data"):
        pp.plot.cumulative_incidence(pp.cumulative_incidence(PATIENTS), fit=TRUTH)
    with pytest.raises(pp.ArgumentError, match="pools the types"):
        pp.plot.type_residuals(ML.fit(Constant(), DATA))
    with pytest.raises(pp.ArgumentError, match="several finite horizons"):
        pp.plot.type_chances(pp.type_chances(TRUTH, S()))
    with pytest.raises(pp.ArgumentError, match="no types"):
        pp.plot.type_counts(pp.CountPrediction.from_draws([[0], [1]], S(), 1))
    with pytest.raises(pp.DataError, match="which the model lacks"):
        pp.plot.cumulative_incidence(DATA, fit=TRUTH)
    immortal = pp.Fit(model=pp.Competing(STAYS.models), data=PATIENTS, theta=TRUTH.theta)
    with pytest.raises(pp.ArgumentError, match="lets a system go on"):
        pp.plot.mean_cumulative(PATIENTS, immortal, type="stay")


@pytest.mark.parametrize("changes", [[], [pp.Change(1.5, load=2)]])
def test_each_type_has_its_intensity_until_a_terminal_failure(changes):
    patient = S([1, 2], types=["stay", HOSTILE], end=9, changes=changes)
    ax = drawn(pp.plot.intensity, pp.Fit(model=STAYS, data=[patient], theta=[1, 2, 4, 1]), patient)
    times, stays = line(ax, "stay")
    assert times.max() == 2
    assert_allclose([stays, line(ax, "(all)")[1]], [2 * times, 2 * times + 0.25])
    ax.figure.savefig(io.BytesIO(), dpi=20)


def test_a_models_name_lists_its_types_while_they_are_few():
    assert model_name(pp.Frailty(pp.Competing({"a": pp.Hawkes()}))) == "Frailty(Competing(a: Hawkes))"
    assert model_name(pp.Competing(dict.fromkeys("abcdef", pp.PowerLaw()))) == "Competing(6 types)"


@pytest.mark.slow
def test_the_fitted_curves_are_those_of_constant_rates():
    def fitted(ax):
        ax.figure.savefig(io.BytesIO(), dpi=20)
        return [each.get_data() for each in ax.lines if each.get_alpha() and len(each.get_xdata())]

    (times, deaths), (_, stays) = fitted(drawn(pp.plot.cumulative_incidence, PATIENTS, fit=TRUTH))
    assert_allclose([deaths, stays], np.outer([0.2, 0.8], -np.expm1(-1.25 * times)), atol=0.025)
    ((times, stays),) = fitted(drawn(pp.plot.mean_cumulative, PATIENTS, TRUTH, type="stay"))
    assert_allclose(stays, -4 * np.expm1(-times / 4), atol=0.08)
    ax = drawn(pp.plot.mean_cumulative, PATIENTS, TRUTH)
    assert_allclose(ax.lines[1].get_ydata(), -5 * np.expm1(-times / 4), atol=0.08)
    ax.figure.savefig(io.BytesIO(), dpi=20)


def test_chances_and_counts_are_drawn_as_predicted():
    ax = drawn(pp.plot.type_chances, pp.type_chances(TRUTH, S(), [2, np.inf, 0, 1]))
    assert_allclose(line(ax, "stay"), [[0, 1, 2], -0.8 * np.expm1(-1.25 * np.arange(3))], atol=1e-6)
    counts = pp.predict_counts(TRUTH, S(), 1)
    ax, rows = drawn(pp.plot.type_counts, counts), [counts.by_type[HOSTILE], counts.by_type["stay"], counts]
    assert [bar[:, 0].tolist() for bar in ax.collections[0].get_segments()] == [[x.lower, x.upper] for x in rows]
    assert [text.get_text() for text in ax.get_yticklabels()][1:] == ["stay", "(all)"]


def test_a_censored_residual_counts_among_those_at_risk():
    data = [S([1], types=["stay"], end=3), S([3], types=["stay"])]  # residuals 1, 2 (censored) and 3
    ax = drawn(pp.plot.type_residuals, pp.Fit(model=STAYS, data=data, theta=TRUTH.theta), 0.9)
    assert_allclose(line(ax, "stay"), [-np.log([3 / 4, 3 / 8]), [1, 3]])
    # The least of three is Exp(3).
    assert ax.collections[1].get_paths()[0].vertices[:, 1].min() == pytest.approx(-np.log(0.95) / 3)
