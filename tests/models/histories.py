"""Random histories, and their likelihood by plain quadrature, from formulas that share no code with the package."""

from itertools import pairwise
from math import exp, log
from types import SimpleNamespace

import numpy as np
from hypothesis import strategies as st
from scipy import integrate

import pointproc as pp
from tests.support import WearOut


class Renewing(pp.IntensityModel):
    """It reads the wait as the time since the last failure."""

    parameters = (pp.Parameter("rate", lower=0), pp.Parameter("shape", lower=0))

    def intensity(self, theta, state, wait):
        return theta[0] * state.stress * theta[1] * wait ** (theta[1] - 1)


class RenewingInClosedForm(Renewing):
    def cumulative_hazard(self, theta, state, wait):
        return theta[0] * state.stress * wait ** theta[1]

    def inverse_cumulative_hazard(self, theta, state, hazard):
        return (hazard / (theta[0] * state.stress)) ** (1 / theta[1])


class Worn(pp.IntensityModel):
    """Its closed form has no value at a negative damage."""

    parameters = (pp.Parameter("rate", lower=0), pp.Parameter("power", lower=0))

    def intensity(self, theta, state, wait):
        return theta[0] * (state.damage + state.stress * wait) ** theta[1]

    def cumulative_hazard(self, theta, state, wait):
        power = theta[1] + 1
        return theta[0] * ((state.damage + state.stress * wait) ** power - state.damage**power) / (power * state.stress)


class Shaken(pp.IntensityModel):
    """Each failure excites by its size and the stress at that time."""

    parameters = (pp.Parameter("base", lower=0), pp.Parameter("jump", lower=0))

    def initial_memory(self, theta, state):
        return {"excess": 0.0}

    def update_memory(self, theta, state, wait):
        return {"excess": state.memory["excess"] * np.exp(-wait) + theta[1] * state.marks["size"] * state.stress}

    def intensity(self, theta, state, wait):
        return theta[0] + state.memory["excess"] * np.exp(-wait)


class Serviced(pp.IntensityModel):
    """Its age counts from the last maintenance."""

    parameters = (pp.Parameter("rate", lower=0), pp.Parameter("ageing", lower=0))

    def initial_memory(self, theta, state):
        return 0.0

    def memory_at_change(self, theta, state, wait, after, maintenance):
        return np.where(maintenance, state.start + wait, state.memory)

    def intensity(self, theta, state, wait):
        return theta[0] + theta[1] * (state.start + wait - state.memory)


# By name: the model, its parameters, and its intensity from all that has happened up to now.
FORMULAS = {
    "w": (pp.BasquinW(2), [1.0, 1.5], lambda x: exp(-1) * x.stress**1.5 / 2),
    "m": (pp.MultiplicativeDamage(2), [1.0, 1.5, 0.5], lambda x: exp(-1) * x.stress**1.5 * (x.damage / 2) ** 0.5 / 2),
    "a": (pp.AdditiveDamage(2), [1.0, 1.5, 0.4], lambda x: exp(-1) * (x.stress + 0.2 * x.damage) ** 1.5 / 2),
    "power law": (pp.PowerLaw(), [2.0, 1.5], lambda x: 0.75 * (x.time / 2) ** 0.5),
    "hawkes": (pp.Hawkes(), [0.5, 1.0, 2.0], lambda x: 0.5 + sum(exp(-2 * (x.time - t)) for t in x.past)),
    "time": (WearOut(), [0.3, 0.1], lambda x: 0.3 * x.stress * exp(0.1 * x.time)),
    "wait": (Renewing(), [0.4, 1.5], lambda x: 0.6 * x.stress * x.wait**0.5),
    "wait in closed form": (RenewingInClosedForm(), [0.4, 1.5], lambda x: 0.6 * x.stress * x.wait**0.5),
    "damage": (Worn(), [0.3, 0.5], lambda x: 0.3 * x.damage**0.5),
    "marks": (Shaken(), [0.5, 0.2], lambda x: 0.5 + sum(0.2 * shock * exp(t - x.time) for t, shock in x.shocks)),
    "maintenance": (Serviced(), [0.3, 0.2], lambda x: 0.3 + 0.2 * (x.time - x.maintained)),
}


class Story:
    """One system under one formula. ``heat`` multiplies it as `Proportional` does; ``bursts`` is a dispersion."""

    def __init__(self, system, rate, heat=0.0, bursts=1.0, outer_heat=0.0):
        self.system, self.rate, self.heat, self.bursts, self.outer_heat = system, rate, heat, bursts, outer_heat
        self.cuts = sorted({0.0, system.entry, *system.times.tolist(), *(change.time for change in system.changes)})
        self._known = {}

    def _in_force(self, time, first, value):
        given = [value(change) for change in self.system.changes if change.time < time]
        return next((each for each in reversed(given) if each is not None), first)

    def _stress(self, time):
        load, count = self._in_force(time, self.system.load, lambda c: c.load), (self.system.times < time).sum()
        return load / (self.system.components - count) if self.system.components else load

    def _pieces(self, start, stop):
        return pairwise([start, *(cut for cut in self.cuts if start < cut < stop), stop]) if stop > start else ()

    def facts(self, stop):
        """What holds in the piece that ends here."""
        if stop not in self._known:
            system, past = self.system, [time for time in self.system.times.tolist() if time < stop]
            self._known[stop] = {
                "past": past,
                "last": max(past, default=0.0),
                "stress": self._stress(stop),
                "worn": system.damage + sum(self._stress(b) * (b - a) for a, b in self._pieces(0.0, stop)),
                "shocks": [(t, size * self._stress(t)) for t, size in zip(past, system.marks["size"], strict=False)],
                "maintained": self._in_force(stop, 0.0, lambda c: c.time if c.maintenance else None),
                "heat": self._in_force(stop, system.covariates["heat"], lambda c: c.covariates.get("heat")),
                "watched": stop > system.entry and self._in_force(stop, True, lambda c: c.watched),
            }
        return SimpleNamespace(**self._known[stop])

    def _trend_rate(self, time, stop):
        now = self.facts(stop)
        now.time, now.wait, now.damage = time, time - now.last, max(now.worn - now.stress * (stop - time), 0.0)
        return self.rate(now) * exp(self.heat * now.heat)

    def _trend(self, start, stop):
        pieces = self._pieces(start, stop)
        return sum(integrate.quad(self._trend_rate, a, b, (b,), epsabs=0, epsrel=1e-10)[0] for a, b in pieces)

    def intensity(self, time):
        now = self.facts(time)
        burst = self.bursts * self._trend(now.last, time) ** (self.bursts - 1) if self.bursts != 1 else 1.0
        return burst * self._trend_rate(time, time) * exp(self.outer_heat * now.heat)

    def hazard(self, start, stop):
        total = 0.0
        for a, b in self._pieces(start, stop):
            if (now := self.facts(b)).watched:
                before = self._trend(now.last, a) if self.bursts != 1 else 0.0
                gain = (before + self._trend(a, b)) ** self.bursts - before**self.bursts
                total += gain * exp(self.outer_heat * now.heat)
        return total

    def log_likelihood(self):
        system = self.system
        return sum(log(self.intensity(t)) for t in system.times if t > system.entry) - self.hazard(0.0, system.end)


# By name: how to wrap a model, the parameters that this adds, and the same as arguments of a `Story`.
WRAPPINGS = {
    "alone": (lambda model: model, [], {}),
    "regression": (lambda model: pp.Proportional(model, ["heat"]), [0.7], {"heat": 0.7}),
    "bursts in regression": (
        lambda model: pp.Proportional(pp.TrendRenewal(model), ["heat"]),
        [1.4, 0.7],
        {"bursts": 1.4, "outer_heat": 0.7},
    ),
    "regression in bursts": (
        lambda model: pp.TrendRenewal(pp.Proportional(model, ["heat"])),
        [0.7, 0.8],
        {"heat": 0.7, "bursts": 0.8},
    ),
}

# On a coarse grid, so that failures, changes, entries and ends often coincide.
moments = st.integers(0, 24).map(lambda tick: tick * 0.3)
loads, heats = st.sampled_from([2.0, 5.0, 14.0]), st.sampled_from([-1.0, 0.0, 0.5])
settings = st.fixed_dictionaries(
    {},
    optional={
        "load": loads,
        "covariates": st.fixed_dictionaries({"heat": heats}),
        "maintenance": st.booleans(),
        "watched": st.booleans(),
    },
)


@st.composite
def systems(draw):
    """With a plan, after which each is watched for good."""
    given = sorted(draw(st.dictionaries(moments, settings, max_size=6)).items())
    end = draw(moments) + 0.3
    entry = min(draw(moments | st.just(0.0)), end)

    def is_seen(time):
        return time <= entry or [True, *(s["watched"] for t, s in given if t < time and "watched" in s)][-1]

    times = sorted(time for time in draw(st.sets(moments, max_size=5)) if 0 < time <= end and is_seen(time))
    return pp.System(
        times,
        end=end,
        entry=entry,
        load=draw(loads),
        components=draw(st.sampled_from([None, 9])),
        damage=draw(st.sampled_from([0.0, 0.8])),
        covariates={"heat": draw(heats)},
        changes=[*(pp.Change(time, **each) for time, each in given), pp.Change(8, watched=True)],
        marks={"size": [1 + time % 1 for time in times]},
    )


def eventful(load, heat=0.0, span=1.0, **more):
    """A new system that enters late, and has steps, a maintenance and a pause ahead of it."""
    changes = [
        pp.Change(span, load=1.5 * load, covariates={"heat": 1 - heat}),
        pp.Change(1.6 * span, watched=False),
        pp.Change(1.9 * span, watched=True, maintenance=True),
        pp.Change(2.5 * span, load=0.8 * load),
    ]
    return pp.System(load=load, covariates={"heat": heat}, entry=0.3 * span, changes=changes, **more)
