import math

import numpy as np
import pytest

import pointproc as pp
from tests.support import ML, Constant, Fading, WearOut, formula


def rising(theta, state, wait):
    return theta[0] * (1 + state.start + wait)


def its_integral(theta, state, wait):
    return theta[0] * wait * (1 + state.start + wait / 2)


class Ageing(Constant):
    def rate(self, theta, state):
        return theta[0] * (1 + state.start)


class HalfOverridden(pp.PowerLaw):
    def intensity(self, theta, state, wait):
        return 2 * super().intensity(theta, state, wait)


# Each faulty model, the check that must catch it, and what its error must say.
FAULTS = {
    "math": (formula(lambda t, s, w: t[0] * math.log(2 + w), "a"), "sign", r"intensity raised.*np\.log"),
    "if": (formula(lambda t, s, w: t[0] if w > 1 else 2 * t[0], "a"), "sign", r"intensity raised.*np\.where"),
    "negative": (formula(lambda t, s, w: -t[0] - w, "a"), "sign", "intensity is negative.*a=.*maximum"),
    "nan": (formula(lambda t, s, w: t[0] * np.sqrt(-1 - w), "a"), "sign", "intensity is NaN"),
    "shape": (formula(lambda t, s, w: np.ones(7777), "a"), "sign", "intensity returned shape"),
    "none": (formula(lambda t, s, w: None, "a"), "sign", "intensity must return real"),
    "mixes thetas": (formula(lambda t, s, w: np.mean(t[0]) + 0 * w, "a"), "broadcasting", "intensity.*mixes"),
    "mixes spells": (
        formula(lambda t, s, w: t[0] * s.stress / s.stress.mean(), "a"),
        "independence",
        "intensity.*other spells",
    ),
    "hazard": (
        formula(rising, "a", cumulative_hazard=lambda t, s, w: t[0] * w * (1 + w / 2)),
        "hazard",
        "cumulative_hazard.*integral",
    ),
    "inverse": (
        formula(rising, "a", cumulative_hazard=its_integral, inverse_cumulative_hazard=lambda t, s, h: h / t[0]),
        "inverse",
        "inverse_cumulative_hazard.*wait since",
    ),
    "not a birth process": (Ageing(), "constant_rate", "Ageing.rate.*IntensityModel"),
    "not log-linear": (formula(rising, "a", log_linear=True), "log_linear", "log_linear = False"),
    "inherited hazard": (HalfOverridden(), "hazard", "cumulative_hazard.*integral"),
    "restarts at any change": (
        formula(
            lambda t, s, w: t[0] * (1 + w - s.memory),
            "a",
            initial_memory=lambda t, s: 0.0,
            memory_at_change=lambda t, s, w, after, maintenance: w,
            update_memory=lambda t, s, w: 0.0,
        ),
        "idle_change",
        "same values.*memory_at_change",
    ),
    "half a memory": (formula(rising, "a", update_memory=lambda t, s, w: w), "sign", "initial_memory"),
    "no parameters": (formula(rising), "sign", "parameters must be"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_each_check_bites_and_so_does_an_ordinary_fit(fault, example):
    model, check, message = FAULTS[fault]
    with pytest.raises(pp.ModelError, match=message):
        pp.testing.model_checks(model, [1.3] * len(model.parameters))[check]()
    with pytest.raises(pp.ModelError, match=message):
        ML.fit(model, example)


@pytest.mark.slow
def test_the_round_trip_bites():
    model = formula(lambda t, s, w: t[0] * t[1], "a", "b")
    with pytest.raises(pp.ModelError, match="recover"):
        pp.testing.check_model(model, [1, 2])


def test_a_false_claim_of_one_peak_is_found():
    model = formula(lambda t, s, w: np.exp(t[0] ** 2 + 0.05 * t[0] * s.stress), pp.Parameter("a"), single_peak=True)
    with pytest.raises(pp.ModelError, match="single_peak = False"):
        pp.testing.check_model(model, [1.0])


class Remembering(pp.IntensityModel):
    """A covariate, and a memory of two parts."""

    parameters = (pp.Parameter("rate", lower=0), pp.Parameter("heat"), pp.Parameter("echo"))

    def initial_memory(self, theta, state):
        return {"last": 0.0, "before": np.zeros_like(state.start)}

    def update_memory(self, theta, state, wait):
        return {"last": np.exp(-wait), "before": state.memory["last"]}

    def intensity(self, theta, state, wait):
        rate, heat, echo = theta
        return rate * np.exp(heat * state.covariates["heat"] + echo * state.memory["before"])


@pytest.mark.parametrize(
    ("model", "theta"), [(Constant(), [1e-9]), (WearOut(), [1, 0.2]), (Fading(), [6, 0.1]), (Remembering(), [1, 1, -1])]
)
@pytest.mark.slow
def test_sound_models_pass(model, theta):
    pp.testing.check_model(model, theta)
