"""Only a study remembers a pass, and a sound formula passes even at absurd parameters."""

import mpmath
import numpy as np
import pytest

import pointproc as pp
from pointproc.checking import contract
from pointproc.checking.contract import Sample, check_hazard
from pointproc.process.bound import BoundModel
from tests.support import ML

UNLOADED = [pp.System([1, 2.5, 3, 4.4], end=5)]


class Scaled(pp.IntensityModel):
    """Its hazard forgets the factor and the stress."""

    parameters = (pp.Parameter("rate", lower=0),)

    def __init__(self, factor=1.0):
        self.factor = factor

    def intensity(self, theta, state, wait):
        return self.factor * state.stress * theta[0] + 0 * wait

    def cumulative_hazard(self, theta, state, wait):
        return theta[0] * wait


def test_no_fit_remembers_the_checks_of_another():
    outside = {"factor": 1.0}

    class Global(Scaled):
        def intensity(self, theta, state, wait):
            return outside["factor"] * theta[0] + 0 * wait

    model, study = Global(), pp.Design([pp.System()] * 2, failures=5)
    kept = []
    ML.fit(model, UNLOADED)
    pp.Study(model, [1], study, estimators={"ml": ML, "keep": lambda data: kept.append(data) or [1]}).run(2, rng=0)
    outside["factor"] = 50.0
    for data in (UNLOADED, kept[0]):
        with pytest.raises(pp.ModelError, match="integral"):
            ML.fit(model, data)


@pytest.mark.parametrize("model", [Scaled(), pp.PowerLaw()], ids=["a user's", "ours"])
def test_a_comparison_checks_a_model_once_for_many_folds(model, monkeypatch):
    seen = []
    monkeypatch.setattr(contract, "QUICK_CHECKS", (seen.append,))
    table = pp.cross_validate({"a": pp.ModelPredictor(model, pp.PlugInInterval())}, UNLOADED * 2)
    assert (table["a"].n, len(seen)) == (10, 2)


class FalselyRestartable(pp.Renewal):
    restartable = True


class FalselyAffine(pp.Hawkes):
    affine_memory = True

    def update_memory(self, theta, state, wait):
        return np.minimum(super().update_memory(theta, state, wait), 1.5)


@pytest.mark.parametrize(
    ("model", "theta", "declaration"),
    [(FalselyRestartable("gamma"), [2, 1], "restartable"), (FalselyAffine(), [1, 1, 2], "affine_memory")],
)
def test_a_false_declaration_is_refused(model, theta, declaration):
    with pytest.raises(pp.ModelError, match=f"{declaration} = False"):
        pp.testing.model_checks(model, theta)[declaration]()


def test_other_data_settings_or_methods_are_checked_again(monkeypatch):
    model = Scaled()
    ML.fit(model, UNLOADED)
    for _ in range(2):
        with pytest.raises(pp.ModelError, match="integral"):
            ML.fit(model, [UNLOADED[0].replace(load=1.1)])
    model.factor = 1.1
    with pytest.raises(pp.ModelError, match="integral"):
        ML.fit(model, UNLOADED)
    monkeypatch.setattr(Scaled, "cumulative_hazard", lambda self, theta, state, wait: 1.1 * theta[0] * wait)
    with pytest.raises(pp.ModelError, match="integral"):
        ML.fit(Scaled(), UNLOADED)


def test_the_sign_is_checked_at_every_theta():
    class Falling(pp.IntensityModel):
        parameters = (pp.Parameter("level", lower=0), pp.Parameter("slope"))

        def intensity(self, theta, state, wait):
            return theta[0] + theta[1] * (state.start + wait)

        def cumulative_hazard(self, theta, state, wait):
            return wait * (theta[0] + theta[1] * (state.start + wait / 2))

    pp.sign_depth_test(Falling(), UNLOADED, [2, -0.3])
    with pytest.raises(pp.ModelError, match="negative"):
        pp.sign_depth_test(Falling(), UNLOADED, [2, -0.5])


@pytest.mark.parametrize(
    ("model", "theta"),
    [(pp.PowerLaw(), [0.1, 6e-4]), (pp.IndependentWeibull(), [54, 231]), (pp.MultiplicativeDamage(), [0, 0.05, 134])],
)
@pytest.mark.parametrize("unit", [1e-6, 1])
def test_a_sound_model_is_not_blamed_for_an_absurd_hypothesis(model, theta, unit):
    system = pp.System(unit * np.array([0.01, 0.02, 1, 5, 270]), end=1e4 * unit, components=1000)
    assert 0 <= pp.sign_depth_test(model, [system], theta).pvalue <= 1


@pytest.mark.parametrize(("slip", "is_sound"), [(1.0, True), (1.5, False)])
def test_a_burst_too_short_for_the_integral_does_not_condemn_a_closed_form(slip, is_sound):
    class Bursting(pp.Hawkes):
        def cumulative_hazard(self, theta, state, wait):
            return super().cumulative_hazard([slip * theta[0], *theta[1:]], state, wait)

    sample = Sample(
        BoundModel(Bursting()), np.array([[1e-10], [4e9], [2e10]]), pp.State(memory=np.array([4e9])), np.array([9e10])
    )
    with np.errstate(all="ignore"):
        if is_sound:
            assert check_hazard(sample) is None
        else:
            with pytest.raises(pp.ModelError, match="integral"):
                check_hazard(sample)


def test_the_inverse_hazards_hold_where_a_power_overflows():
    weibull = pp.PowerLaw().inverse_cumulative_hazard([54.0, 400.0], pp.State(start=5.0), 1.0)
    assert weibull == pytest.approx(49, rel=1e-12)
    # The hazard is exp(-600) ((1 + t)^101 - 1) / 101.
    additive = pp.AdditiveDamage(time_scale=1).inverse_cumulative_hazard([600.0, 100.0, 1.0], pp.State(), 1.0)
    assert additive == pytest.approx(float(mpmath.root(101 * mpmath.exp(600) + 1, 101) - 1), rel=1e-10)


class FalselyScaling(pp.Wrapper):
    only_scales = True

    def intensity(self, theta, state, wait):
        return (1 + wait) * self.inner_intensity(theta, state, wait)


class ScalingWithASlip(pp.Proportional):
    only_scales = True

    def cumulative_hazard(self, theta, state, wait):
        return self.inner_hazard(theta, state, wait)


class FalselyHeedless(pp.ImperfectRepair):
    heeds_changes = False


@pytest.mark.parametrize(
    ("model", "theta", "fault"),
    [
        (FalselyScaling(pp.BasquinW(1)), [0, 1], "only_scales = False"),
        (pp.Frailty(FalselyScaling(pp.PowerLaw())), [1, 2, 1], "only_scales = False"),
        (ScalingWithASlip(pp.BasquinW(1), "heat"), [0, 1, 1], "integral of intensity"),
        (FalselyHeedless("all", True), [1, 2, 0.5, 0.5], "heeds_changes = True"),
        (pp.Frailty(FalselyRestartable("gamma")), [2, 1, 1], "restartable = False"),
    ],
)
def test_a_fit_refuses_it_in_any_layer(model, theta, fault):
    estimator = pp.MaximumLikelihood(fixed=dict(zip([x.name for x in model.parameters], theta, strict=True)))
    with pytest.raises(pp.ModelError, match=fault):
        estimator.fit(model, [UNLOADED[0].replace(covariates={"heat": 1})])


def test_starts_that_miss_the_highest_maximum_are_refused():
    class TwoPeaks(pp.BirthProcess):
        parameters = (pp.Parameter("x"),)

        def rate(self, theta, state):
            return np.exp(theta[0] ** 3 / 3 - 2 * theta[0])

        def trusted_starts(self, data):
            return [[1.5]]

    with pytest.raises(pp.ModelError, match="trusted_starts miss"):
        pp.testing.model_checks(TwoPeaks(), [-3.3])["single_peak"]()


def test_a_memory_that_is_capped_at_a_change_is_not_taken_as_affine():
    class Capped(pp.Hawkes):
        affine_memory = True

        def memory_at_change(self, theta, state, wait, after, maintenance):
            return np.where(maintenance, np.minimum(state.memory, 0.3), state.memory)

    system = UNLOADED[0].replace(changes=[pp.Change(2.7, maintenance=True)])
    wanted = pp.textbook.log_likelihood(Capped(), [1, 1, 1], system)
    assert pp.log_likelihood(Capped(), [1, 1, 1], system) == pytest.approx(wanted)
