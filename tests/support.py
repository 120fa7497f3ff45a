"""Models, designs and assertions that several tests, benchmarks and scripts share."""

import os
import re
from pathlib import Path

import numpy as np

import pointproc as pp

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("POINTPROC_DATA") or ROOT.parent / "shared" / "data").resolve()

ML = pp.MaximumLikelihood()
LECKEY = pp.BasquinW(time_scale=1, per_component=True)
NEW_BEAM = pp.System(load=50, components=35)
SURVIVORS = pp.System([30, 33, 35, 38], end=50, components=100)

# Müller and Meyer (2022), Table IX.
TRUTHS = {
    "w": (pp.BasquinW(time_scale=16), [0.8, 2.9]),
    "m": (pp.MultiplicativeDamage(time_scale=16), [1.7, 3.5, 0.4]),
    "a": (pp.AdditiveDamage(time_scale=16), [2.0, 3.5, 0.2]),
}
JAKUBZIK = (pp.MultiplicativeDamage(time_scale=1, per_component=True), [np.log(1e4), 3.0, 1.0])


def leckey_design(repeats):
    systems = [pp.System(load=load, components=10) for load in (200, 100, 80)] * repeats
    return pp.Design(systems, failures=6, target=pp.System(load=60, components=10), seen=3, predict=6)


def mueller_design(repeats, censored, **target):
    systems = [pp.System(load=load, components=35) for load in (200, 100, 80)] * repeats
    return pp.Design(systems, **({"horizon": [2, 16, 30] * repeats} if censored else {"failures": 20}), **target)


def jakubzik_design(systems):
    return pp.Design([pp.System(load=load, components=25) for load in (80, 120, 200)] * (systems // 3), failures=10)


def leckey_predictors(region_alpha=None, **depth):
    intervals = {
        "plug-in": pp.PlugInInterval(),
        "delta": pp.DeltaInterval(region_alpha),
        "Wald": pp.UnionInterval(pp.WaldRegion(), region_alpha),
        "likelihood ratio": pp.UnionInterval(pp.LikelihoodRatioRegion(), region_alpha),
        "3-depth": pp.UnionInterval(pp.SignDepthRegion(**depth), region_alpha),
    }
    return {name: pp.ModelPredictor(LECKEY, interval) for name, interval in intervals.items()}


class Constant(pp.BirthProcess):
    parameters = (pp.Parameter("rate", lower=0),)

    def rate(self, theta, state):
        return theta[0]


class WearOut(pp.IntensityModel):
    parameters = (pp.Parameter("rate", lower=0), pp.Parameter("growth", start=0.0))

    def intensity(self, theta, state, wait):
        rate, growth = theta
        return rate * state.stress * np.exp(growth * (state.start + wait))


class Fading(pp.IntensityModel):
    """Its total hazard is finite."""

    parameters = (pp.Parameter("total", lower=0), pp.Parameter("speed", lower=0))

    def intensity(self, theta, state, wait):
        total, speed = theta
        return total * speed * np.exp(-speed * (state.start + wait))


class OwnETAS(pp.SelfExciting):
    parameters = tuple(pp.Parameter(name, lower=0) for name in ("rate", "size", "c", "alpha", "p"))

    def baseline(self, theta, state, wait):
        return theta[0]

    def kernel(self, theta, age, marks):
        _, size, c, alpha, p = theta
        return size * np.exp(alpha * (marks["magnitude"] - 6.2)) / (age + c) ** p


class Stripped(pp.IntensityModel):
    """A model without its closed forms, guesses and declarations."""

    def __init__(self, model):
        self.model, self.parameters = model, model.parameters

    def intensity(self, theta, state, wait):
        return self.model.intensity(theta, state, wait)

    def initial_memory(self, theta, state):
        return self.model.initial_memory(theta, state)

    def update_memory(self, theta, state, wait):
        return self.model.update_memory(theta, state, wait)


def formula(intensity, *parameters, **more):
    """A model from a function of theta, state and wait. A parameter given by name alone is positive."""
    members = tuple(pp.Parameter(each, lower=0) if isinstance(each, str) else each for each in parameters)
    methods = {name: staticmethod(f) if callable(f) else f for name, f in {"intensity": intensity, **more}.items()}
    return type("Formula", (pp.IntensityModel,), {"parameters": members, **methods})()


def limits(prediction):
    return np.column_stack([prediction.lower, prediction.upper])


def rescaled(data, time=1.0, load=1.0):
    return pp.Dataset(s.replace(times=s.times * time, end=s.end * time, load=s.load * load) for s in data)


def assert_share(found, wanted, runs, slack=0.0):
    """A simulated share lies within three Monte Carlo errors, plus any slack that the claim allows."""
    error = np.sqrt(wanted * (1 - wanted) / runs)
    assert abs(found - wanted) <= slack + 3 * error, f"{found:.4f} against {wanted} (Monte Carlo error {error:.4f})"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def mutual_series(size, count, seed=0):
    """A `MutualHawkes` model, its parameters, and a series with its codes, simulated generation by generation."""
    rng, decay = np.random.default_rng(seed), 2.0 * size
    base, ratios = rng.uniform(0.2, 1, size), rng.random((size, size)) * (rng.random((size, size)) < 0.6) + np.eye(size)
    ratios *= 0.6 / np.abs(np.linalg.eigvals(ratios)).max()
    end = 1.2 * count / np.linalg.solve(np.eye(size) - ratios, base).sum()
    codes = np.arange(size).repeat(rng.poisson(base * end))
    found = [(times := rng.uniform(0, end, len(codes)), codes)]
    while len(codes):
        children = rng.poisson(ratios.T[codes]).ravel()
        codes = np.tile(np.arange(size), len(codes)).repeat(children)
        found.append((times := times.repeat(size).repeat(children) + rng.exponential(1 / decay, len(codes)), codes))
    times, codes = map(np.concatenate, zip(*found, strict=True))
    order, names = np.argsort(times)[:count], np.array([f"t{code}" for code in range(size)])
    system = pp.System(times[order], types=names[codes[order]])
    return pp.MutualHawkes(names), np.r_[base, ratios.ravel(), decay], system, codes[order]
