"""Textbook versions of the likelihood, the fit and the simulation: plain loops over a model's intensity.

They are slow, and every fast route is tested against them. Quadrature can step over a jump or a narrow pulse in
mid-spell, unless the model declares its ``jump_times`` or ``integration_pieces``.
"""

from collections.abc import Callable, Iterable, Mapping
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
import scipy
from attrs import evolve

from pointproc._base.arrays import Array, Seed
from pointproc._base.errors import ArgumentError, EstimationError, ModelError
from pointproc.data.change import Change
from pointproc.data.dataset import Dataset
from pointproc.data.event_types import has_ended, is_out_of_service
from pointproc.data.marks import TYPE, Marks
from pointproc.data.system import System, check_exact_times, continued, types_of
from pointproc.inference.fit import Fit
from pointproc.inference.objective.roughness import refuse_penalties
from pointproc.models.base import IntensityModel
from pointproc.models.dates import Dates
from pointproc.models.parameter import as_points, as_theta, bounds_of, names_of
from pointproc.models.self_exciting import SelfExciting
from pointproc.models.state import Covariates, State
from pointproc.models.vectors import unpacked
from pointproc.process.bound import BoundModel
from pointproc.process.calls import period_read, type_intensities
from pointproc.process.simulation.future_marks import MarkDraw, MarkPool
from pointproc.process.spells.past import Past
from pointproc.process.types.codes import ANY

__all__ = ["fit", "log_likelihood", "simulate"]


@np.errstate(all="ignore")
def log_likelihood(model: IntensityModel, theta: Any, data: Iterable[System] | System) -> float:
    r"""The log-likelihood, or ``-inf`` outside the bounds and where the data have no finite density.

    .. math:: \ell(\theta) = \sum_\text{failures} \log\lambda(t_i) - \int_\text{observed} \lambda(t) \, dt

    With types, a failure has the intensity of its own type, and the integral is that of all.

    Examples
    --------
    >>> import pointproc as pp
    >>> round(log_likelihood(pp.PowerLaw(), [1, 2], System([1, 2], end=3)), 6)  # log 2 + log 4 - 9
    -6.920558
    """
    data = Dataset(data)
    check_exact_times(data, "The textbook's likelihood")
    model, theta, total = model.for_data(data), as_points(model.parameters, theta), 0.0
    if theta.ndim > 1:
        raise ArgumentError(f"Give one number for each of {', '.join(names_of(model.parameters))}, and no batch.")
    if not np.array_equal(theta, np.clip(theta, *bounds_of(model.parameters))):
        return -np.inf
    for system in data:
        path = _Path(model, theta, system)
        for time, event in _events(path, system.end):
            wait = time - path.state.start
            counts = isinstance(event, dict) and path.state.watched
            if counts and wait == 0 and model.resolution:
                wait = np.array(model.resolution / 2)
            if counts:
                total += np.log(path.intensity_of(event, wait))
            total -= path.hazard(wait)
            path.advance(time, wait, event)
    return float(total) if np.isfinite(total) else -np.inf


@np.errstate(all="ignore")
def fit(model: IntensityModel, data: Iterable[System] | System, start: Any) -> Fit:
    r"""The maximum-likelihood fit, by the Nelder-Mead method from ``start``. On a bound it has no covariance.

    .. math:: \hat\theta = \arg\max \ell(\theta), \qquad \text{covariance} = (-\nabla^2 \ell(\hat\theta))^{-1}

    Examples
    --------
    >>> import pointproc as pp
    >>> fit(pp.PowerLaw(), System([1, 2], end=4), start=[1, 1]).theta.round(3).tolist()  # shape 2 / log 8
    [1.946, 0.962]
    """
    refuse_penalties(model, "The textbook's fit")
    data, theta = Dataset(data), as_points(model.parameters, start)
    bounds, top = np.transpose(bounds_of(model.parameters)), log_likelihood(model, theta, data)
    if top == -np.inf:
        raise EstimationError(f"The log-likelihood is -inf at the start {start!r}. Start elsewhere, within the bounds.")

    def loss(theta: Array) -> float:
        return -log_likelihood(model, theta, data)

    options = {"xatol": np.inf, "fatol": 1e-10}  # the parameters have units, and the log-likelihood has none
    for _ in range(10):  # a simplex can collapse, so climb again until that gains nothing
        climb = scipy.optimize.minimize(loss, theta, method="Nelder-Mead", bounds=bounds, options=options)
        theta, top, gain = climb.x, -climb.fun, -climb.fun - top
        if gain < 1e-8:
            break
    is_free = (theta[:, None] != bounds).all(axis=1)
    if not gain < 1e-8 or (covariance := _covariance(loss, theta, is_free)) is None:
        raise EstimationError(
            f"The search from {start!r} ended at {theta.tolist()}, which is not a smooth maximum. Try another start; "
            "or the likelihood may be flat, have a discontinuity, or rise without end."
        )
    return Fit(model=model, data=data, theta=theta, log_likelihood=top, covariance=covariance if all(is_free) else None)


@np.errstate(all="ignore")
def simulate(
    model: IntensityModel, theta: Any, system: System, horizon: float, rng: Seed = None, *, max_events: int = 5000
) -> System:
    r"""Simulate the system onward through its plan, until the time ``horizon`` or the failure of its last component.

    Each failure comes when the cumulative hazard reaches a new Exp(1) draw. More than ``max_events`` of them are an
    error.

    .. math:: \int_{t_{i-1}}^{t_i} \lambda(t) \, dt = E_i, \qquad E_i \sim \text{Exp}(1)

    Examples
    --------
    >>> import pointproc as pp
    >>> simulate(pp.PowerLaw(), [1, 1], System(), horizon=2, rng=1).times.round(3).tolist()  # sums of the draws
    [1.073, 1.381]
    """
    theta, generator = as_theta(model.parameters, theta), np.random.default_rng(rng)
    if not (isinstance(system, System) and isinstance(horizon, Real) and 0 <= horizon < np.inf):
        raise ArgumentError(f"Give one System and a finite horizon from 0 up, not {system!r:.60} and {horizon!r}.")
    check_exact_times([system], "The textbook's simulation")
    path = _Path(model, theta, system)
    if horizon <= system.end or is_out_of_service(system, path.types.ending):
        return system
    draw = generator.standard_exponential()
    for time, event in _events(path, horizon):
        while time > system.end and (wait := path.wait_for(draw, time - path.state.start)) is not None:
            path.add_failure(min(path.state.start + wait, time), wait, _new_marks(path, system, wait, generator))
            if has_ended(path.system, path.types.terminal):
                return path.system
            if path.state.count > system.n_failures + max_events:
                raise ModelError(f"Over {max_events:,} failures by time {path.now:.6g}: the model may explode.")
            draw = generator.standard_exponential()
        if time > system.end:
            draw -= path.hazard(time - path.state.start)
        path.advance(time, time - path.state.start, event)
    return path.system.replace(end=horizon)


class _Path:
    """One system's way through time. ``state`` is what the model knows at ``now``; waits count from its start."""

    def __init__(self, model: IntensityModel, theta: Array, system: System) -> None:
        self.model, self.system, self.now = model, system, 0.0
        self.row, self.theta = theta, unpacked(model.parameters, theta)
        self.failures: list[tuple[float, dict[str, Any]]] = []
        self.types = BoundModel(model).types
        state = State(load=system.load, components=system.components or np.inf, damage=system.damage)
        state = evolve(state, covariates=Covariates.of(_numbers(system.covariates), [system]), past=self._past())
        state = evolve(state, watched=system.entry == 0, _dates=Dates.of([system]))
        self.state = evolve(state, memory=model.initial_memory(self.theta, state))

    def intensity(self, wait: Any) -> float:
        """NaN if the formula is negative."""
        model, theta, state = self.model, self.theta, self.state
        if isinstance(model, SelfExciting) and type(model).intensity is SelfExciting.intensity:
            rate = model.baseline(theta, state, wait)
            for time, marks in self.failures:
                rate = rate + model.kernel(theta, state.start - time + wait, marks)
        else:
            rate = model.intensity(theta, state, wait)
        return float(rate) if rate >= 0 else np.nan

    def intensity_of(self, marks: dict[str, Any], wait: Any) -> float:
        """That of a failure's type. If the type is unknown, it is the sum over those that it may be."""
        if TYPE not in marks:
            return self.intensity(wait)
        rates = np.array(type_intensities(self.model, self.theta, self.state, wait))
        if marks[TYPE] < 0:
            return float(rates[(marks[TYPE] == ANY) | ~self.types.is_terminal].sum())
        return float(rates[marks[TYPE]])

    def hazard(self, wait: Any) -> float:
        """The integral of the intensity from now until that wait."""
        model, state, since = self.model, self.state, self.now - self.state.start
        has_died = any(name in types_of(self.system)[: state.count] for name in self.types.ending)
        if wait <= since or not state.watched or state.count == state.components or has_died:
            return 0.0
        jumps = model.jump_times(self.theta, state) if callable(model.jump_times) else model.jump_times
        cuts = [*np.linspace(since, wait, model.integration_pieces + 1), *(time - state.start for time in jumps)]
        if state._dates and (period := period_read(model, self.row, state)):  # one wave at a time
            cuts += list(np.arange(float(since), float(wait), state._dates.length(period).item()))
        return sum(_integral(self.intensity, *ends) for ends in pairwise(np.unique(np.clip(cuts, since, wait))))

    def wait_for(self, draw: float, longest: Any) -> Any:
        """The wait at which the hazard reaches the draw, or ``None`` if that is beyond the longest."""
        since = self.now - self.state.start
        for stop in [*(since + (longest - since) * np.logspace(-8, -1, 8)), longest]:  # a bracket of any size
            if np.isnan(hazard := self.hazard(stop)):
                raise ModelError(f"The intensity is negative or NaN before time {self.state.start + stop:.6g}.")
            if hazard > draw:
                root = scipy.optimize.brentq(lambda x: self.hazard(x) - draw, since, stop, xtol=1e-300, rtol=1e-12)
                return np.float64(root)
        return None

    def advance(self, time: float, wait: Any, event: Change | dict[str, Any] | None) -> None:
        """Move on to just after a change, a failure with those marks, or nothing."""
        model, theta, old, self.now = self.model, self.theta, self.state, time
        damage = old.damage + old.stress * (time - old.start)
        if isinstance(event, Change):
            load, covariates = event.load or old.load, {**old.covariates, **_numbers(event.covariates)}
            stress = old.stress * (load / old.load)
            new = evolve(old, load=load, stress=stress, covariates=covariates, watched=event.watched)
            new = evolve(new, damage=damage - stress * wait)  # so that damage + stress * wait is still the damage now
            self.state = evolve(new, memory=model.memory_at_change(theta, old, wait, new, np.array(event.maintenance)))
        elif event is not None:
            self.failures.append((time, event))
            count, memory = old.count + 1, model.update_memory(theta, evolve(old, marks=event), wait)
            stress = old.load / max(old.components - count, 1) if self.system.components else old.load
            new = evolve(old, count=count, start=time, stress=stress, damage=damage)
            self.state = evolve(new, memory=memory, past=self._past())

    def add_failure(self, time: float, wait: Any, marks: dict[str, Any]) -> None:
        system, time = self.system, max(time, self.now)
        new = {name: np.atleast_1d(value) for name, value in marks.items() if name != TYPE}
        types = (self.types.names[marks[TYPE]],) if TYPE in marks else ()
        self.system = continued(system, np.array([time]), new, time, types)
        self.advance(time, wait, marks)

    def _past(self) -> Past:
        """Only for a `SelfExciting` model within a wrapper, which does its own sum."""
        codes = self.types([self.system]) if self.types.names else None
        return Past.of([self.system], np.array(0), np.array(len(self.failures)), codes)


def _events(path: _Path, until: float) -> list[tuple[float, Any]]:
    """In the order of time: each failure's marks and type, each change, and ``None`` at the end and at ``until``."""
    system = path.system
    lists = {**system.marks, TYPE: path.types([system])} if path.types.names else system.marks
    marks = [Marks({name: values[row] for name, values in lists.items()}) for row in range(system.n_failures)]
    events: list[tuple[float, Any]] = [*zip(system.times, marks, strict=True), (system.end, None), (until, None)]
    is_observed, entry = True, [Change(system.entry)] if system.entry else []
    for change in sorted([*entry, *system.changes], key=lambda change: change.time):
        is_observed = is_observed if change.watched is None else change.watched
        if change.time < until:
            events.append((change.time, evolve(change, watched=is_observed and change.time >= system.entry)))
    return sorted(events, key=lambda event: event[0])  # a failure stays ahead of a change at its very time


def _new_marks(path: _Path, system: System, wait: Any, generator: np.random.Generator) -> dict[str, Any]:
    """A new failure's type, with the chances of the types' intensities. Its marks are the model's or earlier ones."""
    pool, bound, state = MarkPool.of([system]), BoundModel(path.model), path.state
    if not (pool.marks or bound.types.names or path.model.future_marks(path.theta, state, wait, np.array(0.5))):
        return Marks({})
    return MarkDraw(pool, np.array(generator.random()))(bound, path.row, path.state, np.asarray(wait))


def _integral(function: Callable[[Any], float], low: float, high: float) -> float:
    """A substitution crowds the nodes at both ends, which tames a pole or a brief burst there on any time scale."""
    length, first = high - low, np.nextafter(low, high)

    def integrand(u: float) -> float:
        return function(max(low + length * u**4 * (5 - 4 * u), first)) * length * 20 * u**3 * (1 - u)

    # What is steep but finite must not be extrapolated as a pole, so it is cut into decades.
    is_steep = 100 * function(high) < function(low) < np.inf
    options = {"points": np.logspace(-12, -1, 12) if is_steep else None, "epsabs": 1e-13, "epsrel": 1e-10, "limit": 500}
    area, error, *_ = scipy.integrate.quad(integrand, 0, 1, full_output=True, **options)
    if area < 0 or error > 1e-7 * max(area, 1):
        raise ModelError(f"The intensity cannot be integrated between the waits {low:.6g} and {high:.6g}.")
    return float(area)


def _numbers(values: Mapping[str, Any]) -> dict[str, Any]:
    """As NumPy's numbers, on which a formula overflows where Python's would raise."""
    return {name: np.float64(value) for name, value in values.items()}


def _covariance(loss: Callable[[Array], float], theta: Array, is_free: Array) -> Array | None:
    """The inverse Hessian of the free parameters, or ``None`` unless the loss rises on all sides as that predicts."""
    least, steps = loss(theta), np.diag(1e-6 * abs(theta) + 1e-20)

    def rise(step: Array) -> float:
        return loss(theta + step) - least

    for step in steps:  # each grows until it shows in the loss, whatever its parameter's unit
        while abs(gap := min(rise(step), rise(-step))) < 1e-6 and step.max() < 1e30:
            step *= 3
        if gap < 1e-6:
            return None
    steps = steps[is_free]
    hessian = [[(rise(a + b) - rise(a - b) - rise(b - a) + rise(-a - b)) / 4 for a in steps] for b in steps]
    curvatures, directions = np.linalg.eigh(np.nan_to_num(hessian).reshape(len(steps), len(steps)))
    axes = directions.T @ steps / np.sqrt(curvatures)[:, None]  # each is one standard error long
    is_peak = all(0.8 < rise(share * axis) / (share**2 / 2) < 1.2 for axis in axes for share in (-0.01, 0.01))
    return axes.T @ axes if is_peak else None
