"""Models with a vector of parameters, in several spellings."""

import numpy as np

import pointproc as pp

WAVE = np.log(1.7) + 0.5 * np.sin(np.arange(30) / 4)


def step_of(state, wait, last=29):
    return np.minimum(state.start + wait, last).astype(int)


class BareLevels(pp.IntensityModel):
    """A log rate for each unit of age, and no declaration."""

    parameters = (pp.Parameter("level", size=30),)

    def intensity(self, theta, state, wait):
        (level,) = theta
        return np.exp(level[step_of(state, wait)])


class LinearLevels(BareLevels):
    log_linear = True


class Levels(LinearLevels):
    jump_times = tuple(range(1, 30))


class SmoothLevels(Levels):
    parameters = (pp.Parameter("level", size=30, penalty=pp.Penalty()),)


class Rates(pp.IntensityModel):
    parameters = (pp.Parameter("level", lower=0, size=30),)
    jump_times = Levels.jump_times

    def intensity(self, theta, state, wait):
        return np.choose(step_of(state, wait), theta[0])


class Stages(pp.IntensityModel):
    """A vector between two numbers."""

    parameters = (pp.Parameter("power"), pp.Parameter("rate", lower=0, size=3), pp.Parameter("growth"))
    jump_times = (1, 2)

    def intensity(self, theta, state, wait):
        power, rate, growth = theta
        return state.stress**power * rate[step_of(state, wait, 2)] * np.exp(growth * state.count)


class ListedStages(Stages):
    """The same with a `Parameter` for each entry."""

    parameters = (Stages.parameters[0], *(pp.Parameter(name, lower=0) for name in "abc"), Stages.parameters[2])

    def intensity(self, theta, state, wait):
        power, *rate, growth = theta
        return state.stress**power * np.choose(step_of(state, wait, 2), rate) * np.exp(growth * state.count)


def levels_by_hand(data):
    """The failures and the time watched in each unit of age."""
    counts = np.bincount(np.concatenate([np.minimum(each.times, 29) for each in data]).astype(int), minlength=30)
    return counts, sum(np.clip(each.end - np.arange(30), 0, [1] * 29 + [np.inf]) for each in data)
