"""Each tail of 90% intervals, one and three failures ahead, where the fitted model is wrong."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import attrs
import numpy as np

import pointproc as pp
from pointproc._base.errors import collected_warnings
from tests.reproduce.common import gathered, options, show
from tests.reproduce.few_failures import tails

W, THETA = pp.BasquinW(time_scale=1), [0.0, 2.5]
LOADS = (20, 30, 40, 60)
BEAMS = [pp.System(load=load, components=20) for load in LOADS]


@attrs.frozen(slots=False)
class Reshaped(pp.IntensityModel):
    """W, with each wait's exponential law replaced by another."""

    law: pp.Renewal
    parameters = (pp.Parameter("shape", lower=0), pp.Parameter("scale", lower=0))

    def intensity(self, theta, state, wait):
        return W.rate(THETA, state) * self.law.intensity(theta, state, W.rate(THETA, state) * wait)

    def cumulative_hazard(self, theta, state, wait):
        return self.law.cumulative_hazard(theta, state, W.rate(THETA, state) * wait)

    def inverse_cumulative_hazard(self, theta, state, hazard):
        return self.law.inverse_cumulative_hazard(theta, state, hazard) / W.rate(THETA, state)


def just_failed(world, data, generator):
    """Other systems, each just after one of its failures or new."""
    return [pp.simulate(*world.truth, each, failures=generator.integers(9), rng=generator)[0] for each in BEAMS]


def partway(world, data, generator):
    """Other systems, as they stand when observation ends."""
    picks = generator.choice(len(world.design), 4)
    horizon = np.broadcast_to(world.stop["horizon"], len(world.design))[picks]
    others = pp.simulate(*world.truth, [world.design[i] for i in picks], horizon=horizon, rng=generator)
    return [each for each in others if each.n_failures + 3 <= (each.components or np.inf)]


def fitted(world, data, generator):
    return data[:4]


class World(NamedTuple):
    truth: tuple
    model: pp.IntensityModel = pp.BasquinW()
    design: list = BEAMS * 3
    stop: dict = {"failures": 12}  # noqa: RUF012
    targets: Callable = just_failed


FRAIL, LOG_NORMAL = (pp.Frailty(W), [*THETA, 0.5]), (Reshaped(pp.Renewal("lognorm")), [1.8, 1])
REGULAR = Reshaped(pp.Renewal("gamma")), [4, 0.25]
TIMES = np.array([6 * (load / 20) ** -2.5 for load in LOADS] * 3)
STEPPED = [
    each.replace(changes=[pp.Change(time / 2, load=1.3 * each.load), pp.Change(time * 1.02, load=1.6 * each.load)])
    for each, time in zip(BEAMS * 3, TIMES / 2, strict=True)
]
fleet = partial(World, model=pp.PowerLaw(), targets=fitted)
BASIC = {
    "W itself": World((W, THETA)),
    "gamma factor of shape 2": World(FRAIL),
    "gamma waits of shape 4": World(REGULAR),
    "log-normal waits, sigma 1.8": World(LOG_NORMAL),
}
OTHERS = {
    "mild bursts": World((pp.TrendRenewal(W), [*THETA, 0.8])),
    "gamma factor, censored, partway": World(FRAIL, stop={"horizon": TIMES}, targets=partway),
    "log-normal, censored, partway": World(LOG_NORMAL, stop={"horizon": 3 * TIMES}, targets=partway),
    "gamma waits, censored, partway": World(REGULAR, stop={"horizon": TIMES}, targets=partway),
    "W itself, censored, partway": World((W, THETA), stop={"horizon": TIMES}, targets=partway),
    "bursts, load steps and a plan": World(
        (pp.TrendRenewal(W), [*THETA, 0.6]), design=STEPPED, stop={"horizon": TIMES / 2}, targets=partway
    ),
    "one series of 300, self-exciting": fleet((pp.Hawkes(), [0.5, 1, 2]), design=[pp.System()], stop={"failures": 300}),
    "30 systems, imperfect repair": fleet(
        (pp.ImperfectRepair("all"), [1, 3, 0.6]), design=[pp.System()] * 30, stop={"horizon": 5}
    ),
    "200 frail systems, most without a failure": fleet(
        (pp.Frailty(pp.PowerLaw()), [1, 1.3, 2]), design=[pp.System()] * 200, stop={"horizon": 0.5}
    ),
    "about 8 failures, log-normal waits": fleet(
        (pp.Renewal("lognorm"), [1.5, 1]), design=[pp.System()] * 10, stop={"horizon": 0.9}
    ),
}
WORLDS = BASIC | OTHERS


def by_interval(interval):
    def predictor(world, data):
        return partial(interval.predict, pp.MaximumLikelihood().fit(world.model, data))

    return predictor


METHODS = {
    "posterior": by_interval(pp.PosteriorPredictiveInterval()),
    "conformal": by_interval(pp.ConformalInterval()),
    "auto": lambda world, data: partial(pp.AutoPredictor().predict, data),
}


def score_ratio(truth, system, forecast):
    """The mean interval score over that of the true limits, with the future integrated out."""
    law = pp.PredictiveDistribution(pp.Fit(model=truth[0], data=[system], theta=truth[1]), system)
    future, best = law.ppf(forecast.failures, (np.arange(200) + 0.5) / 200), law.ppf(forecast.failures, [0.05, 0.95])
    return pp.interval_score(forecast.lower, forecast.upper, future).mean() / pp.interval_score(*best, future).mean()


def one_run(name, methods, run):
    """For each method and number ahead: both tails, the share of results with a limit unchecked, and the score."""
    world, generator = WORLDS[name], np.random.default_rng([run, list(WORLDS).index(name)])
    data = pp.simulate(*world.truth, world.design, **world.stop, rng=generator)
    targets, found = world.targets(world, data, generator), {}

    def record(system, forecast):
        is_unchecked = any("falls back" in note for note in forecast.notes)
        ratio = score_ratio(world.truth, system, forecast) if world.truth[0] is W else np.nan
        return *tails(*world.truth, system, forecast), is_unchecked, ratio

    for method in methods if targets else ():
        try:
            with collected_warnings():
                predict = METHODS[method](world, data)
                for ahead in (1, 3):
                    found[method, ahead] = np.mean([record(x, predict(x, x.n_failures + ahead)) for x in targets], 0)
        except (pp.EstimationError, pp.DeclinedError):
            continue
    return found


def measured(name, methods, runs, jobs=1):
    return gathered(partial(one_run, name, methods), runs, jobs)


def rows(name, methods, runs, jobs):
    found = measured(name, methods, runs, jobs)
    return [
        {"truth": name, "method": method, "ahead": ahead, "runs": len(x)}
        | dict(zip(("below", "above", "unchecked", "score"), x.mean(axis=0).round(3).tolist(), strict=True))
        | {"coverage": round(1 - x[:, :2].sum(axis=1).mean(), 3)}
        | {"error": round(x[:, :2].sum(axis=1).std() / len(x) ** 0.5, 3)}
        for (method, ahead), x in found.items()
    ]


if __name__ == "__main__":
    given = options(__doc__)
    for name in list(WORLDS)[:2] if given.quick else WORLDS:
        table = rows(name, ["posterior", "conformal"], 1 if given.quick else 300, 1 if given.quick else given.jobs)
        show(name, table if given.quick else table + rows(name, ["auto"], 24, given.jobs))
