import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from pointproc.inference.posterior.chains import rhat_and_ess
from pointproc.inference.posterior.mixture import Mixture
from pointproc.inference.posterior.sampler import adapt, sample


def test_effective_size_of_an_autoregression():
    draws = signal.lfilter([1], [1, -0.6], np.random.default_rng(0).normal(size=(4, 20_000, 1)), axis=1)
    rhat, ess = rhat_and_ess(draws)
    assert rhat[0] < 1.002
    assert ess[0] == pytest.approx(80_000 * 0.4 / 1.6, rel=0.06)


@pytest.mark.parametrize("spoil", [lambda x: x + 1, lambda x: 4 * x, lambda x: 0 * x])
def test_rhat_sees_a_chain_that_differs(spoil):
    draws = np.random.default_rng(0).normal(size=(4, 1000, 1))
    draws[0] = spoil(draws[0])
    assert rhat_and_ess(draws)[0][0] > 1.05


def banana(points):
    return -(points[:, 0] ** 2) / 2 - (points[:, 1] - points[:, 0] ** 2) ** 2 / (2 * 0.3**2)


@pytest.mark.parametrize("ensemble", [False, True])
def test_both_methods_sample_a_banana(ensemble):
    generator = np.random.default_rng(0)
    proposal, efficiency = adapt(banana, Mixture.defended(np.ones(1), np.zeros((1, 2)), np.eye(2)[None]), generator)
    draws, values = sample(banana, proposal, 0.0 if ensemble else efficiency, 4, 2000, generator)
    assert_allclose(values.ravel(), banana(draws.reshape(-1, 2)))
    errors = np.array([1, 1.45]) / np.sqrt(rhat_and_ess(draws)[1])
    assert np.all(np.abs(draws.mean(axis=(0, 1)) - [0, 1]) < 4 * errors)
