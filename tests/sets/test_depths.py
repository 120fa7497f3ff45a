from itertools import combinations, pairwise, product
from math import comb

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pointproc as pp
from pointproc.numerics.sobol import directions
from pointproc.sets.halfspace import DeepSet, planar_depth, projected_depth
from tests.support import assert_share


def brute_sign_depth(residuals, k):
    return np.mean([all(a * b < 0 for a, b in pairwise(chosen)) for chosen in combinations(residuals, k)])


@given(st.lists(st.sampled_from([-2.0, -1.0, 0.0, 1.0, 3.0]), min_size=11, max_size=13), st.integers(2, 11))
def test_sign_depth_agrees_with_brute_force(residuals, k):
    assert pp.sign_depth(residuals, k) == pytest.approx(brute_sign_depth(residuals, k), abs=1e-12)


def test_sign_depth_example_batches_and_long_tuples():
    assert_allclose(pp.sign_depth([[1.5, -0.5, -1, 0.5], [1, 1, 1, 1]]), [0.5, 0])
    alternating = np.tile([1, -1], 100)
    exact = (comb(120, 40) + comb(119, 40)) / comb(200, 40)
    assert pp.sign_depth(alternating, 40) == pytest.approx(exact, rel=1e-10)


@pytest.mark.parametrize(("residuals", "k"), [([1, -1], 3), ([1, np.nan, 1], 3), ([1, -1, 1], 1)])
def test_sign_depth_refuses(residuals, k):
    with pytest.raises(pp.ArgumentError):
        pp.sign_depth(residuals, k)


def test_reference_critical_values():
    found = [pp.sign_depth_critical_value(alpha) for alpha in (0.001, 0.01, 0.05, 0.1, 0.5)]
    assert_allclose(found, [-3.59627, -2.19646, -1.21804, -0.79666, 0.18188], atol=6e-6)
    assert pp.sign_depth_critical_value(0.05, 20) == pytest.approx(-1.35, abs=0.03)
    assert pp.sign_depth_critical_value(0.05, 137) == pytest.approx(-1.23, abs=0.01)


@pytest.mark.parametrize("k", [2, 3, 4])
def test_small_samples_are_enumerated(k):
    statistics = np.array([8 * (brute_sign_depth(s, k) - 2.0 ** (1 - k)) for s in product([-1, 1], repeat=8)])
    for value in np.unique(statistics):
        assert pp.sign_depth_pvalue(value, 8, k) == np.mean(statistics <= value + 1e-9)


@pytest.mark.parametrize(("n", "k"), [(60, 3), (101, 3), (170, 4), (700, 5)])
@pytest.mark.slow
def test_critical_values_hold_on_fresh_signs(n, k):
    statistics = n * (pp.sign_depth(np.random.default_rng(1).normal(size=(10_000, n)), k) - 2.0 ** (1 - k))
    assert_share(np.mean(statistics < pp.sign_depth_critical_value(0.05, n, k)), 0.05, 10_000)


def brute_halfspace_depth(point, cloud):
    """The fewest points on one side, over every plane through the point and others, tilted off those."""
    offsets = cloud - point
    apart = offsets[offsets.any(axis=1)]
    if len(point) == 2:
        angles = np.arctan2(apart[:, 1], apart[:, 0])[:, None] + np.pi / 2 + [-1e-7, 1e-7, np.pi - 1e-7, np.pi + 1e-7]
        normals = np.column_stack([np.cos(angles.ravel()), np.sin(angles.ravel())])
        return (offsets @ normals.T >= 0).sum(axis=0).min(initial=len(cloud))
    first, second = np.triu_indices(len(apart), 1)
    sides = apart @ np.cross(apart[first], apart[second]).T
    return len(cloud) - len(apart) + min((sides > 1e-12).sum(axis=0).min(), (sides < -1e-12).sum(axis=0).min())


@given(st.lists(st.tuples(st.integers(-4, 4), st.integers(-4, 4)), min_size=1, max_size=25))
def test_planar_depth_agrees_with_brute_force_among_ties(points):
    cloud = np.array(points, dtype=float)
    assert_array_equal(planar_depth(cloud, cloud), [brute_halfspace_depth(point, cloud) for point in cloud])


def test_the_planar_deep_set_is_exact():
    cloud = np.random.default_rng(0).gamma(2, size=(500, 2)).repeat(2, axis=0)[:-77]
    deep, depths = DeepSet.holding(cloud, 0.9), planar_depth(cloud, cloud)
    assert deep.depth == np.sort(depths)[int(0.1 * len(cloud))]
    assert_array_equal(deep.members, depths >= deep.depth)
    assert_array_equal(deep.contains(cloud), deep.members)


def test_depth_in_three_dimensions_has_its_stated_accuracy():
    cloud = np.random.default_rng(0).normal(size=(150, 3))
    excess = projected_depth(cloud, directions(3, 1024)) - [brute_halfspace_depth(point, cloud) for point in cloud]
    assert excess.min() == 0
    assert excess.mean() / len(cloud) < 0.005
    assert excess.max() / len(cloud) <= 0.02
