import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import pointproc as pp
from pointproc.forecasting.count_draws import count_draws, under_each_model
from pointproc.inference.uncertainty.covariance import plausible_thetas
from tests.reproduce import counts as simulation
from tests.support import ML

TIMES, TAILS = np.array([0.35, 0.6, 0.7, 0.85, 0.95]), [0.05, 0.5, 0.95]
FLEET = [pp.System([time], end=1) for time in TIMES] + [pp.System(end=1)] * 5


class OnlyIntensity(pp.IntensityModel):
    parameters = (pp.Parameter("factor", lower=0), pp.Parameter("shape", lower=0))

    def intensity(self, theta, state, wait):
        return theta[0] * theta[1] * (state.start + wait) ** (theta[1] - 1)


def units(count, end):
    return [pp.System([time], components=1) for time in TIMES] + [pp.System(end=end, components=1)] * count


def drawn(fit):
    return count_draws(fit, plausible_thetas(fit)[0])


def assert_follows(draws, distribution, tolerance=0.01):
    assert_allclose(distribution.cdf(np.quantile(draws, TAILS)), TAILS, atol=tolerance)


def pivot(times):
    return stats.gamma(len(times), scale=-1 / np.log(times).sum())


def test_a_power_law_gets_the_exact_pivot_for_its_shape_and_jeffreys_for_its_count():
    scale, shape = drawn(ML.fit(pp.PowerLaw(), FLEET)).T
    assert_follows(shape, pivot(TIMES))
    assert_follows(len(FLEET) / scale**shape, stats.gamma(5.5))


def test_so_does_a_users_own_in_other_parameters():
    factor, shape = drawn(ML.fit(OnlyIntensity(), FLEET)).T
    assert_follows(shape, pivot(TIMES))
    assert_follows(len(FLEET) * factor, stats.gamma(5.5))


def test_so_do_rare_failures_among_many_units():
    assert_follows(drawn(ML.fit(pp.IndependentWeibull(), units(5000, 1)))[:, 1], pivot(TIMES))


def test_so_do_the_normal_draws_of_an_average():
    times = np.sqrt(np.arange(0.5, 30) / 30)
    (member,) = pp.AutoPredictor([pp.PowerLaw()])._average(pp.Dataset([pp.System([x], end=1) for x in times])).members
    assert_follows(member.for_counts[:, 1], pivot(times), 0.02)


@pytest.mark.parametrize(
    "fit",
    [
        lambda: ML.fit(pp.PowerLaw(), [pp.System(TIMES)]),
        lambda: ML.fit(pp.IndependentWeibull(), units(20, TIMES[-1])),
        lambda: ML.fit(pp.PowerLaw(), FLEET * 13),
        lambda: ML.fit(pp.Hawkes(), [pp.System([1, 1.1, 1.3, 5, 5.2, 9, 14, 14.1], end=20)]),
        lambda: pp.Fit(model=pp.PowerLaw(), data=FLEET, theta=[1, 2], covariance=np.eye(2) / 100),
    ],
    ids=["its own failure stops it", "another's stops it", "many failures", "no reference prior", "no maximum"],
)
def test_draws_that_stay_as_they_are(fit):
    fit = fit()
    thetas = fit._coordinates.normal_draws(512)
    assert count_draws(fit, thetas) is thetas


def test_a_lighter_model_is_allowed_a_larger_tail():
    counts = np.r_[np.arange(100.0), 1000 + np.arange(50), -1000 - np.arange(4)][:, None]
    found = under_each_model(np.full((3, 1), 60.0), counts, TAILS, [100, 50, 4])
    assert_array_equal(found[:, 0], [5, 60, 1044])


def test_the_limits_of_an_average_reach_those_of_each_model_that_fits_as_well():
    data, models = units(40, 1), [pp.IndependentWeibull(), pp.Renewal("lognorm")]
    counts, alone = pp.AutoPredictor(models).predict_counts(data, data, 0.6), ML.fit(models[0], data)
    assert counts.upper > np.quantile(counts.draws, 0.96)
    assert np.mean(pp.predict_counts(alone, data, 0.6).draws > counts.upper) < 0.06
    assert_array_equal(counts._fan[[0, 2, 4], -1], [counts.lower, counts.median, counts.upper])


@pytest.mark.slow
@pytest.mark.parametrize("method", ["predict_counts", "auto"])
def test_both_tails_hold_with_six_failures(method):
    missed = simulation.measured("power law, about 6 failures", [method], 100)[method][:, :2]
    assert np.all(missed.mean(axis=0) < 0.05 + 2.5 * missed.std(axis=0) / len(missed) ** 0.5)
    assert missed.sum(axis=1).mean() > 0.01
