"""Sets from a user's points or function, against their geometry."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import spatial, stats

import pointproc as pp
from pointproc import toolkit
from tests.support import NEW_BEAM, limits


def standard(fit, thetas, shift=0.0):
    return (thetas - fit.theta) / fit.standard_errors - shift


@pytest.mark.parametrize("size", [1e-12, 1, 1e12])
@pytest.mark.parametrize("shift", [0, 5])
def test_a_smooth_function_of_any_scale_and_centre(w_fit, size, shift):
    disc = toolkit.set_from_function(
        w_fit, lambda t: -size * (standard(w_fit, t, shift) ** 2).sum(axis=1), -4 * size, 0.9, "disc"
    )
    assert_allclose(standard(w_fit, disc.bounds().T, shift), [[-2, -2], [2, 2]], atol=1e-5)
    assert_allclose(disc.extremes(lambda t: standard(w_fit, t.T, shift).sum(axis=-1)), [-(8**0.5), 8**0.5], rtol=1e-5)
    assert disc.contains(w_fit.theta) == (shift == 0)


@pytest.mark.parametrize("kind", ["kinked", "boolean"])
def test_a_function_without_a_smooth_peak(w_fit, kind):
    def height(thetas):
        distance = np.abs(standard(w_fit, thetas)).max(axis=1)
        return 3 - distance if kind == "kinked" else distance <= 2

    square = toolkit.set_from_function(w_fit, height, 1, 0.9, "square")
    assert_allclose(standard(w_fit, square.bounds().T), [[-2, -2], [2, 2]], atol=0.02)


def test_an_empty_and_an_unbounded_set_say_so(w_fit):
    def strip(thetas):
        return -(standard(w_fit, thetas)[:, 1] ** 2)

    assert "empty" in toolkit.set_from_function(w_fit, strip, 1, 0.9, "strip").summary()
    assert "do not limit theta1" in toolkit.set_from_function(w_fit, strip, -1, 0.9, "strip").summary()


def test_any_route_to_the_likelihood_gives_the_same_union(m_fit):
    class Plain(pp.ConfidenceRegion):
        def build(self, fit, level=0.95, *, rng=None):
            floor = fit.log_likelihood - stats.chi2.ppf(level, 3) / 2
            return toolkit.set_from_function(fit, toolkit.Criterion(fit.model, fit.data), floor, level, "plain")

    theirs, ours = (pp.UnionInterval(r).predict(m_fit, NEW_BEAM, 1) for r in (Plain(), pp.LikelihoodRatioRegion()))
    assert_allclose(limits(theirs), limits(ours), rtol=1e-3)
    assert pickle.loads(pickle.dumps(Plain().build(m_fit))).contains(m_fit.theta)


def test_all_of_the_points_give_their_hull_and_a_share_gives_that_share(w_fit):
    points, trials = np.random.default_rng(0).multivariate_normal(w_fit.theta, w_fit.covariance, (2, 500))
    hull = toolkit.set_from_points(w_fit, points, 0.9, "hull", share=1)
    assert_array_equal(hull.contains(trials), spatial.Delaunay(points).find_simplex(trials) >= 0)
    assert_allclose(hull.bounds().T, [points.min(axis=0), points.max(axis=0)])
    assert 0.8 <= toolkit.set_from_points(w_fit, points, 0.8, "deep").contains(points).mean() < 0.84


def test_an_ellipsoid_of_ones_own_covariance(w_fit):
    ellipse = toolkit.ellipsoid(w_fit, np.diag([0.04, 0.01]), 4, 0.9, "own")
    assert_allclose(ellipse.bounds() - w_fit.theta[:, None], [[-0.4, 0.4], [-0.2, 0.2]])


def test_a_second_smooth_part_is_found(w_fit):
    def height(thetas):
        return -np.minimum(*((standard(w_fit, thetas, shift) ** 2).sum(axis=1) for shift in (0, 5)))

    parts = toolkit.set_from_function(w_fit, height, -4, 0.9, "two discs")
    assert_allclose(standard(w_fit, parts.bounds().T), [[-2, -2], [7, 7]], atol=1e-4)


def test_vectors_outside_the_bounds_are_announced(w_fit):
    points = np.random.default_rng(0).normal([1, 1], 1, (100, 2))
    with pytest.warns(pp.PointprocWarning, match="theta2 outside its bounds"):
        toolkit.set_from_points(w_fit, points, 0.9, "normal")
    with pytest.warns(pp.PointprocWarning, match="theta2 outside its bounds"):
        toolkit.Future(w_fit, NEW_BEAM, 1).averaged_quantiles([0.5], points)
