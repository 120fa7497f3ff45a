"""Each tail of the 90% limits under models with types: for the next failure, a type's count, and a type's chance."""

from unittest.mock import patch

import numpy as np

import pointproc as pp
from pointproc._base.errors import collected_warnings
from tests.models.test_types import STAYS, TWO_LAWS, Knock
from tests.reproduce.common import gathered, options, show
from tests.support import ML

OBSERVED, HORIZON, FUTURES = 4.0, 3.0, 100
# The model, its parameters, the number of systems, and the numbers of failures of type b that a run may have.
ANY, TWO = range(1, 10**6), range(2, 3)
WORLDS = {
    "two power laws": (TWO_LAWS, [1.5, 1.2, 3, 2], 12, ANY),
    "stays and death": (STAYS, [2, 1.1, 8, 1.5], 40, ANY),
    "mutual Hawkes": (pp.MutualHawkes(["a", "b"]), [0.6, 0.3, 0.4, 0.1, 0.3, 0.3, 6], 20, ANY),
    "shared frailty": (pp.Frailty(TWO_LAWS), [2, 1.2, 4, 1.5, 0.5], 20, ANY),
    "power laws, b expects two": (TWO_LAWS, [1.5, 1.2, 13.2, 1.5], 12, ANY),
    "power laws, b has two": (TWO_LAWS, [1.5, 1.2, 13.2, 1.5], 12, TWO),
    "shared frailty, b has two": (pp.Frailty(TWO_LAWS), [2, 1.2, 18.6, 1.5, 0.5], 20, TWO),
    "a user's model, b has two": (Knock(), [1, 0.02, 0.012], 12, TWO),
}
RARE = list(WORLDS)[4:]
QUESTIONS = ("next failure", "count of a", "count of b", "total", "chance of b")


def one_run(name, run):
    """For each question, the true chances below and above the limits. Without a forecast it is empty."""
    model, theta, systems, allowed = WORLDS[name]
    generator = np.random.default_rng([run, list(WORLDS).index(name)])
    while True:
        data = pp.simulate(model, theta, [pp.System()] * systems, horizon=OBSERVED, rng=generator)
        if sum(system.types.count("b") for system in data) in allowed:
            break
    truth, system = pp.Fit(model=model, data=data, theta=theta), next(x for x in data if x.end == OBSERVED)
    try:
        # A rare type's futures often run away, which takes long.
        with (
            collected_warnings(),
            patch("pointproc.forecasting.counts._MOST_FUTURES", 2**11 if name in RARE else 2**14),
        ):
            fit = ML.fit(model, data)
            forecast = pp.PosteriorPredictiveInterval().predict(fit, system, system.n_failures + 1)
            counts, chance = pp.predict_counts(fit, data, HORIZON), pp.type_chances(fit, system, HORIZON)
    except (pp.EstimationError, pp.ModelError):
        return {}
    early, late = pp.PredictiveDistribution(truth, system).cdf(forecast.failures[0], [*forecast.lower, *forecast.upper])
    later = pp.simulate(model, theta, [*data] * FUTURES, horizon=OBSERVED + HORIZON, rng=generator)
    a, b = (
        np.reshape([x.types.count(k) for x in later], (FUTURES, -1)).sum(1) - sum(x.types.count(k) for x in data)
        for k in "ab"
    )
    limits, real = (counts.by_type["a"], counts.by_type["b"], counts), pp.type_chances(truth, system, HORIZON)["b"]
    tails = [((x < each.lower).mean(), (x > each.upper).mean()) for x, each in zip((a, b, a + b), limits, strict=True)]
    tails = [(early, 1 - late), *tails, (real < chance.lower["b"], real > chance.upper["b"])]
    return dict(zip(QUESTIONS, tails, strict=True))


def row_of(name, runs, jobs):
    found = gathered(lambda run: one_run(name, run), runs, jobs)
    errors = {question: x.std(axis=0).max() / np.sqrt(len(x)) for question, x in found.items()}
    cells = {
        question: "{:.3f} {:.3f} ({:.3f})".format(*x.mean(axis=0), errors[question]) for question, x in found.items()
    }
    return {"world": name, "forecasts": len(found.get("total", ()))} | cells


if __name__ == "__main__":
    given = options(__doc__)
    for world in ["stays and death", RARE[-1]] if given.quick else WORLDS:
        runs, jobs = (1, 1) if given.quick else (120 if world in RARE else 200, given.jobs)
        show(f"Below and above, with the larger Monte Carlo error, in {runs} runs", [row_of(world, runs, jobs)])
