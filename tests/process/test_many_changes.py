"""Spells with many maintenances each, which are skipped or taken in blocks, against the textbook."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pointproc as pp
from pointproc import textbook

SERVICED = pp.ImperfectRepair("all", maintenance=True)
CASES = {
    "Kijima I": (pp.ImperfectRepair("last", maintenance=True), [12, 1.8, 0.4, 0.3]),
    "Kijima II": (SERVICED, [9, 1.8, 0.4, 0.2]),
    "frailty that ignores them": (pp.Frailty(pp.PowerLaw()), [12, 1.2, 0.5]),
    "bursts that ignore them": (pp.TrendRenewal(pp.BasquinW(1)), [2, 1.5, 1.3]),
    "frailty that heeds them": (pp.Frailty(pp.Proportional(SERVICED, ["heat"])), [9, 1.8, 0.4, 0.2, 0.5, 0.5]),
}


def maintained(generator, is_steady):
    changes = [pp.Change(time, maintenance=True) for time in generator.uniform(0, 30, 15)]
    if not is_steady:
        steps = {"load": 1.5}, {"watched": False}, {"watched": True}, {"covariates": {"heat": 1.0}}
        times = np.sort(generator.uniform(0, 30, len(steps)))
        changes += [pp.Change(time, **step) for time, step in zip(times, steps, strict=True)]
    return pp.System(covariates={"heat": 0.0}, changes=sorted(changes, key=lambda change: change.time))


@pytest.mark.parametrize("name", [pytest.param(x, marks=[pytest.mark.slow] * ("frailty" in x)) for x in CASES])
@settings(max_examples=2)
@given(st.integers(0, 2**32 - 1), st.booleans())
def test_the_simulation_and_the_likelihood_are_the_textbooks(name, seed, is_steady):
    (model, theta), generator = CASES[name], np.random.default_rng(seed)
    new = [maintained(generator, is_steady) for _ in range(2)]
    (found,) = pp.simulate(model, theta, new[:1], horizon=30, rng=seed)
    assert_allclose(found.times, textbook.simulate(model, theta, new[0], 30, rng=seed).times, rtol=1e-6)
    data, thetas = pp.simulate(model, theta, new, horizon=30, rng=seed), np.outer([1.0, 0.9], theta)
    wanted = textbook.log_likelihood(model, thetas[1], data)
    assert pp.log_likelihood(model, thetas, data)[1] == pytest.approx(wanted, rel=1e-7)
