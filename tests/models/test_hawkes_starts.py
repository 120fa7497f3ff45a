"""The starts that `Hawkes` takes from its profile over decays."""

import numpy as np
import pytest

import pointproc as pp
from tests.support import ML


def with_close_pairs(seed, systems, entry):
    """Slow excitation, and a few echoes so quick that they make a peak of their own."""
    generator, fleet = np.random.default_rng(seed), []
    for system in pp.simulate(pp.Hawkes(), [1, 0.1, 0.2], [pp.System()] * systems, horizon=150 / systems, rng=seed):
        echoed = system.times[generator.random(system.n_failures) < 0.03]
        times = np.sort(np.r_[system.times, echoed + generator.exponential(1e-5, len(echoed))])
        fleet.append(pp.System(times, end=system.end + 0.01, entry=entry))
    return pp.Dataset(fleet)


@pytest.mark.parametrize(("seed", "systems", "entry"), [(0, 1, 0), (1, 6, 0), (2, 3, 10)])
def test_the_fit_is_as_high_as_at_any_fixed_decay(seed, systems, entry):
    data = with_close_pairs(seed, systems, entry)
    highest = ML.fit(pp.Hawkes(), data).log_likelihood
    for decay in np.geomspace(1e-2, 1e6, 9):
        assert pp.MaximumLikelihood(fixed={"decay": decay}).fit(pp.Hawkes(), data).log_likelihood < highest + 1e-6


def test_a_start_is_the_maximum_at_its_decay():
    data = with_close_pairs(0, 3, 10)
    start = pp.Hawkes().trusted_starts(data)[0]
    assert pp.MaximumLikelihood(fixed={"decay": start[2]}).fit(pp.Hawkes(), data).theta == pytest.approx(start, 1e-4)


@pytest.mark.parametrize("times", [[], [1], [1, 2, 2, 5], [1, 2, 3, 4, 5, 6, 7, 8]])
def test_ties_and_data_without_excitation_are_left_to_the_search(times):
    assert pp.Hawkes().trusted_starts(pp.Dataset([pp.System(times, end=9)])) is None
