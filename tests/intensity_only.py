"""Models as a user would write them in a hurry: an intensity, perhaps a memory, and nothing else."""

import numpy as np
from scipy import special, stats

import pointproc as pp


def positive(*names):
    return tuple(pp.Parameter(name, lower=0) for name in names)


class Additive(pp.IntensityModel):
    parameters = (pp.Parameter("theta1"), *positive("theta2", "theta3"))

    def __init__(self, tau):
        self.tau = tau

    def intensity(self, theta, state, wait):
        theta1, theta2, theta3 = theta
        damage = state.damage + state.stress * wait
        return np.exp(-theta1) * (state.stress + theta3 * damage / self.tau) ** theta2 / self.tau


class Kijima(pp.IntensityModel):
    parameters = (*positive("scale", "shape"), pp.Parameter("repair", 0, 1))

    def initial_memory(self, theta, state):
        return 0.0

    def update_memory(self, theta, state, wait):
        return (1 - theta[2]) * (state.memory + wait)

    def intensity(self, theta, state, wait):
        scale, shape, _ = theta
        return shape / scale * ((state.memory + wait) / scale) ** (shape - 1)


class GammaFrailty(pp.IntensityModel):
    parameters = positive("scale", "shape", "variance")

    def intensity(self, theta, state, wait):
        scale, shape, variance = theta
        age = (state.start + wait) / scale
        return (1 + variance * state.count) / (1 + variance * age**shape) * shape / scale * age ** (shape - 1)


class LogNormalRenewal(pp.IntensityModel):
    parameters = (pp.Parameter("mu"), *positive("sigma"))

    def intensity(self, theta, state, wait):
        mu, sigma = theta
        score = (np.log(wait) - mu) / sigma
        return np.exp(stats.norm.logpdf(score) - stats.norm.logsf(score)) / (sigma * wait)


class GammaTrendRenewal(pp.IntensityModel):
    parameters = positive("scale", "shape", "k")

    def intensity(self, theta, state, wait):
        scale, shape, k = theta
        age = (state.start + wait) / scale
        gap = k * (age**shape - (state.start / scale) ** shape)
        density = np.exp(special.xlogy(k - 1, gap) - gap - special.gammaln(k))
        return k * density / special.gammaincc(k, gap) * shape / scale * age ** (shape - 1)


class FourStages(pp.IntensityModel):
    parameters = positive("a", "b", "c", "d")

    def intensity(self, theta, state, wait):
        time = state.start + wait
        return np.where(time < 5, theta[0], np.where(time < 10, theta[1], np.where(time < 15, theta[2], theta[3])))


class Steps(pp.IntensityModel):
    parameters = positive(*(f"rate{step}" for step in range(30)))

    def intensity(self, theta, state, wait):
        return np.choose(np.minimum((state.start + wait) // 10, 29).astype(int), list(theta))


def by_shift(theta, state, wait):
    day, night = theta
    return np.where((state.start + wait) % 24 < 12, day, night)


# A rate by day and another by night, as users write it.
SHIFTS = {
    "modulo": by_shift,
    "a sine": lambda theta, state, wait: np.where(np.sin(np.pi * (state.start + wait) / 12) > 0, *theta),
    "the date": lambda theta, state, wait: np.where(state.phase(wait, "day") < 0.5, *theta),
    "unequal shifts": lambda theta, state, wait: np.where(abs((state.start + wait) % 24 - 11) < 4, *theta),
    "a trend": lambda theta, state, wait: by_shift(theta, state, wait) * ((state.start + wait) / 100) ** 0.3,
    "wear": lambda theta, state, wait: by_shift(theta, state, wait) * (wait / 100) ** 0.3,
}


class ClosedShifts(pp.IntensityModel):
    """This one has its hazard too."""

    parameters = positive("day", "night")
    intensity = staticmethod(by_shift)

    def cumulative_hazard(self, theta, state, wait):
        def by_day(time):
            return time // 24 * 12 + np.minimum(time % 24, 12)

        return theta[1] * wait + (theta[0] - theta[1]) * (by_day(state.start + wait) - by_day(state.start))


class OwnHawkes(pp.IntensityModel):
    """This one has its hazard too."""

    parameters = positive("baseline", "jump", "decay")

    def initial_memory(self, theta, state):
        return 0.0

    def update_memory(self, theta, state, wait):
        _, jump, decay = theta
        return state.memory * np.exp(-decay * wait) + jump

    def intensity(self, theta, state, wait):
        baseline, _, decay = theta
        return baseline + state.memory * np.exp(-decay * wait)

    def cumulative_hazard(self, theta, state, wait):
        baseline, _, decay = theta
        return baseline * wait + state.memory / decay * (1 - np.exp(-decay * wait))


# Ten systems watched to time 20 have about 100 failures under each.
SMALL_CASES = {
    "Kijima": (Kijima(), [3.0, 2.0, 0.6]),
    "gamma frailty": (GammaFrailty(), [3.5, 1.3, 0.4]),
    "log-normal renewal": (LogNormalRenewal(), [0.5, 0.6]),
    "gamma trend-renewal": (GammaTrendRenewal(), [3.5, 1.3, 2.0]),
    "four constant stages": (FourStages(), [0.3, 0.7, 0.4, 0.6]),
}
