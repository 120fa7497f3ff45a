import numpy as np
import pytest
from scipy import stats

import pointproc as pp
from pointproc.process.likelihood import Process
from pointproc.process.simulation.replicates import as_data, replicate
from tests.support import TRUTHS, Constant, Fading, formula


def test_counts_of_a_power_law_are_poisson():
    counts = [s.n_failures for s in pp.simulate(pp.PowerLaw(), [2, 1.5], [pp.System()] * 3000, horizon=8, rng=0)]
    assert np.mean(counts) == pytest.approx(8, abs=3 * np.sqrt(8 / 3000))
    assert np.var(counts) == pytest.approx(8, rel=0.1)


def test_a_system_continues_from_its_end():
    old = pp.System([1.0], end=3.0, components=4, covariates={"x": 1}, name="A")
    data = pp.simulate(pp.IndependentWeibull(), [2, 2], [old] * 2000, failures=2, rng=0)
    assert data[0].until(1).replace(end=3.0) == old
    assert stats.kstest([3 * (s.times[1] ** 2 - 9) / 4 for s in data], "expon").pvalue > 0.01


def test_each_way_of_stopping():
    systems = [pp.System(components=3), pp.System(), pp.System(), pp.System([1], end=500)]
    spent, counted, watched, over = pp.simulate(Constant(), [1], systems, failures=[9, 2, 999, 9], horizon=100, rng=0)
    assert (spent.n_failures, spent.end, counted.n_failures, counted.end) == (3, spent.times[-1], 2, counted.times[-1])
    assert (watched.end, over) == (100, systems[3])


def test_simulation_ends_when_the_total_hazard_is_finite():
    with pytest.warns(pp.PointprocWarning, match="never fail again"):
        data = pp.simulate(Fading(), [2, 1], [pp.System()] * 400, failures=50, rng=0)
    assert data.n_failures / 400 == pytest.approx(2, abs=3 * np.sqrt(2 / 400))


@pytest.mark.parametrize("horizon", [100, 1e9])
def test_an_explosion_stops_at_the_cap(horizon):
    with pytest.raises(pp.ModelError, match="5,000,000"):
        pp.simulate(pp.Hawkes(), [1, 2, 1], pp.System(), horizon=horizon, rng=0)


@pytest.mark.parametrize(
    "stop", [{}, {"failures": 3}, {"failures": 1.5}, {"horizon": -1}, {"horizon": [1, 2, 3]}, {"failures": [1, 10**9]}]
)
def test_impossible_requests(stop):
    with pytest.raises(pp.ArgumentError):
        pp.simulate(Constant(), [1], [pp.System(components=2), pp.System()], **stop)


def test_a_formula_need_hold_only_up_to_the_horizon():
    falling = formula(lambda t, s, w: t[0] - (s.start + w), "a")
    data = pp.simulate(falling, [3], [pp.System()] * 200, horizon=2, rng=0)
    assert data.n_failures / 200 == pytest.approx(4, abs=3 * np.sqrt(4 / 200))


def test_replicates_repeat_the_design_and_the_censoring():
    model, theta = TRUTHS["m"]
    data = pp.simulate(
        model,
        theta,
        [pp.System(load=80, components=35)] * 4,
        failures=[35, 35, 2, 5],
        horizon=[15, 20, 999, 999],
        rng=0,
    )
    process = Process(model, data)
    spells, whole = replicate(process, np.array(theta), data, 5, np.random.default_rng(0))
    assert whole.all()

    for row, value in enumerate(process.on(spells).log_likelihood(np.tile(theta, (5, 1)))):
        copy = as_data(spells, row, data)
        assert pp.log_likelihood(model, theta, copy) == pytest.approx(value)
        for old, new in zip(data, copy, strict=True):
            assert (
                (new.end == pytest.approx(old.end) or new.n_failures == 35)
                if old.is_censored
                else new.n_failures == old.n_failures
            )


@pytest.mark.parametrize(
    ("model", "theta", "horizon"),
    [(pp.PowerLaw(), [1, 1], 5.05e6), (pp.PowerLaw(), [1, 2], 2250), (pp.Hawkes(), [1, 0.5, 1], 1.5e7)],
)
def test_a_simulation_on_course_to_pass_the_cap_stops_early(model, theta, horizon):
    with pytest.raises(pp.ModelError, match=r"2,048 events .* cap of 5,000,000"):
        pp.simulate(model, theta, pp.System(), horizon=horizon, rng=0)


@pytest.mark.parametrize(("model", "theta"), [(pp.PowerLaw(), [0.5, 1]), (pp.Hawkes(), [1, 0.5, 1])])
def test_a_simulation_may_come_close_to_the_cap(model, theta):
    (system,) = pp.simulate(model, theta, pp.System(), horizon=2300, rng=0, max_events=5000)
    assert 4200 < system.n_failures == len(np.unique(system.times))
