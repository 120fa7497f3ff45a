"""Errors clustered by system."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pointproc as pp
from tests.reproduce.many_parameters import clusters
from tests.support import ML, Constant

CLUSTERED = pp.MaximumLikelihood(information="clustered")
COVARIATES = ["chemo", "female", "dukes_c", "dukes_d"]


def kinds(fit):
    return [note.kind for note in fit.notes]


def fleet(counts, ends):
    return [pp.System(np.linspace(0, end, n + 2)[1:-1], end=end) for n, end in zip(counts, ends, strict=True)]


def test_for_a_constant_rate_it_is_the_jackknife_plus_what_the_fit_takes_up():
    counts, ends = np.array([3, 20, 0, 9, 14]), np.array([1.0, 2, 3, 1, 4])
    fit = CLUSTERED.fit(Constant(), fleet(counts, ends))
    without = (counts.sum() - counts) / (ends.sum() - ends)
    assert_allclose(fit.covariance, ((without - fit.theta) ** 2).sum() * (1 + ends @ ends / ends.sum() ** 2), rtol=0.01)
    assert kinds(fit) == ["clustered", "few_failures"]


def test_a_spline_regression_is_that_of_andersen_and_gill(outside):
    """The figures are those of coxph with clusters, in R's survival 3.5."""
    data, model = pp.read(outside("fleets/readmission.csv")), pp.Proportional(pp.Spline(), COVARIATES)
    fit, plain = CLUSTERED.fit(model, data), ML.fit(model, data)
    assert_allclose(fit.theta[-4:], [-0.267, -0.499, 0.390, 1.531], atol=0.05)
    assert_allclose(fit.standard_errors[-4:], [0.167, 0.169, 0.190, 0.221], rtol=0.07)
    assert (kinds(plain), plain.aic) == (["heterogeneous"], fit.aic)
    assert "heterogeneous" not in kinds(ML.fit(pp.Frailty(model), data))


def test_predictions_keep_the_wider_errors():
    data = fleet([1, 40, 2, 30, 0, 25] * 6, [1] * 36)
    wide, narrow = (pp.toolkit.plausible_thetas(fit := each.fit(Constant(), data))[0] for each in (CLUSTERED, ML))
    assert_allclose(narrow.std(), fit.standard_errors, rtol=0.05)
    assert_allclose(wide.std(), CLUSTERED.fit(Constant(), data).standard_errors, rtol=0.05)


def test_the_note_stays_with_the_fit_and_out_of_a_ranking():
    ranked = pp.rank_models({"rate": Constant()}, fleet([1, 40, 2, 30, 0, 25] * 6, [1] * 36), check=False)["rate"]
    assert ("heterogeneous" in kinds(ranked.fit), "heterogeneous" in kinds(ranked)) == (True, False)


def test_too_few_systems():
    with pytest.raises(pp.EstimationError, match="at least two systems"):
        CLUSTERED.fit(Constant(), fleet([5], [1]))
    data = fleet([30, 30], [1, 1])
    own = pp.MaximumLikelihood("observed").fit(pp.PowerLaw(), data)
    assert np.all(CLUSTERED.fit(pp.PowerLaw(), data).standard_errors >= 0.999 * own.standard_errors)


def test_the_types_of_one_system_are_correlated():
    model = pp.Competing({"a": Constant(), "b": Constant()})
    data = pp.simulate(pp.Frailty(model), [5, 5, 1], [pp.System()] * 60, horizon=1, rng=0)
    counts = np.array([[each.types.count(name) for name in "ab"] for each in data])
    assert_allclose(CLUSTERED.fit(model, data).covariance, np.cov(counts.T) / 59, rtol=2 / 60)  # the correction


def test_a_covariate_of_one_system_keeps_its_error():
    data = [x.replace(covariates={"x": not i}) for i, x in enumerate(fleet([20, 22, 18, 19, 21] * 8, [1] * 40))]
    fit = CLUSTERED.fit(pp.Proportional(Constant(), ["x"]), data)
    assert_allclose(fit.standard_errors[1], 20**-0.5, rtol=0.02)
    assert "x is rough" in fit.notes[1]
    assert "clustered" in kinds(pp.likelihood_ratio_test(fit, {"x": 0}))


@pytest.mark.slow
def test_the_limits_cover_and_the_note_is_seldom_false():
    """With 600 runs a tail of 0.025 has an error of 0.0064."""
    unlike, alike = ([clusters(12, variance, run) for run in range(600)] for variance in (0.5, 0))
    shares = {name: np.mean([each[name] for each in unlike]) for name in unlike[0]}
    assert max(shares["clustered, below"], shares["clustered, above"]) < 0.025 + 3 * 0.0064
    assert shares["own, missed"] > 0.3
    assert np.mean([each["note"] for each in alike]) < 0.05 < 0.8 < shares["note"]
