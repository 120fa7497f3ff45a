"""Two kinds of maximum that climbs from scattered starts tend to miss, and where to start for them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc.inference.objective.objective import Objective
from pointproc.inference.optimise.faults import have_sound_hazards
from pointproc.inference.optimise.irregular import unwound
from pointproc.inference.optimise.multistart import Search, distinct
from pointproc.inference.optimise.optimum import Peak
from pointproc.numerics.chart import Chart, in_chart
from pointproc.numerics.newton import maximise_over, starting_bases
from pointproc.process.memory import remembers

_FRACTIONS = np.array([0.0, 0.01, 0.35, 0.65, 0.99, 1.0])  # of an interval
_STEPS = 12  # of each climb with one of those held
_FIRST_POINTS, _POWERS = 128, 2.5  # of a scan, and the powers of ten that it covers on each side without a bound
_TERMS, _LEAST_POINTS, _MOST_POINTS = 150_000_000, 1_000, 200_000
_SPELLS_TO_TELL, _CLEAR_LEAD, _SAME_HEIGHT = 300, 10.0, 1e-2
_ANOTHER_RIPPLE = 10  # standard errors away
_RIPPLED, _CLIMBS, _ROUNDS = 8, 8, 3  # peaks on one line; and how many are climbed, how often
_LEAST_RISE = 1e-3  # in units of a log-likelihood
# Points that fall at random on the ripples turn two times in three, and points that follow them far more rarely.
_WINDOW, _TURNS_IF_TOO_COARSE = 15, 4


class _Scan(NamedTuple):
    """The peaks seen, the highest first. If not ``is_complete`` there are others between the points tried."""

    places: Array
    is_complete: bool


def with_shares_bounded(search: Search, theta: Array) -> Search:
    """A parameter between 0 and 1 that acts only through the memory may be a share whose bounds were not declared."""
    objective = search.objective
    process, spells = objective.process.at("searching"), objective.spells
    halved = objective.free.whole(theta * (1 - np.eye(len(theta) + 1, len(theta), -1) / 2))
    points = halved.T[: process.size, :, None]
    is_share = (theta > 0) & (theta < 1) & np.isinf(search.upper - search.lower)
    if not (is_share.any() and remembers(process, points[:, 0, 0], spells)):
        return search
    with quiet():
        intensities = process.evaluate("intensity", points, process.states(points[:, :1]), spells.wait)
    is_share &= (intensities[1:] == intensities[0]).all(axis=1)
    lower, upper = (np.where(is_share, np.clip(bounds, 0, 1), bounds) for bounds in (search.lower, search.upper))
    return attrs.evolve(search, lower=lower, upper=upper)


def across_intervals(search: Search, chart: Chart, point: Array, skipped: Sequence[int] = ()) -> Array:
    """For each parameter in an interval, the best of the others with it held at its ends and in between.

    A peak near the other end, as of a repair's share, may need all the others to move far.
    """
    function, theta = in_chart(search.function, chart), chart.theta(point)
    found = [np.empty((0, len(point)))]
    for axis in np.setdiff1d(np.flatnonzero(np.isfinite(search.upper - search.lower) & (len(point) > 1)), skipped):
        thetas, others = np.tile(theta, (len(_FRACTIONS), 1)), np.delete(np.arange(len(point)), axis)
        thetas[:, axis] = (1 - _FRACTIONS) * search.lower[axis] + _FRACTIONS * search.upper[axis]
        starts = chart.coordinates(thetas)
        starts = starts[np.isfinite(starts).all(axis=1)]
        if len(starts):
            bases = starting_bases(function, starts, function(starts), chart.box)[:, others][:, :, others]
            tops = maximise_over(others, function, starts, bases, chart.box, tolerance=0.1, iterations=_STEPS)
            sides = np.concatenate([[-np.inf], tops.values, [-np.inf]])
            found.append(chart.theta(tops.points[(tops.values > sides[:-2]) & (tops.values >= sides[2:])]))
    return np.vstack(found)


def over_ripples(peak: Peak, guess: Array) -> tuple[Peak | None, bool]:
    """The highest peak, if there are very many along some parameter, as there are along a period or a frequency.

    Then whether it stands further above the others than a peak of mere noise would.
    """
    small = peak.objective.thinned(_SPELLS_TO_TELL, peak.theta)
    axes = [axis for axis in range(len(peak.point)) if peak.verified and _is_rippled(small, peak.theta, axis)]
    if not axes:
        return None, False
    for _ in range(_ROUNDS):
        scans = {axis: _scan(peak.objective, peak.theta, axis) for axis in axes}
        starts = [_moved(peak.theta, axis, scan.places[:_CLIMBS]) for axis, scan in scans.items()]
        height, peak = peak.value, _best_from(peak, np.vstack([peak.theta, *starts]), axes)
        apart = np.abs(peak.other_climbs.points - peak.point)[:, axes] / np.linalg.norm(peak.basis[axes], axis=1)
        is_clear = not (peak.other_climbs.values[apart.max(axis=1) > _ANOTHER_RIPPLE] > peak.value - _CLEAR_LEAD).any()
        if is_clear or peak.value < height + _SAME_HEIGHT:
            break
    if not peak.verified:
        return None, False
    unsearched = tuple(axis for axis, scan in scans.items() if not (is_clear or scan.is_complete))
    return attrs.evolve(unwound(peak, guess, _ANOTHER_RIPPLE), unsearched_axes=unsearched), is_clear


def _best_from(peak: Peak, starts: Array, axes: Sequence[int]) -> Peak:
    objective, chart = peak.objective, peak.chart
    quick, full = Search.of(objective, "searching"), Search.of(objective, "lenient")
    maxima = quick.race(chart, starts)
    maxima = maxima.take(have_sound_hazards(objective, chart.theta(maxima.points)))
    # A phase that was right for another period may now be held back by its bound.
    if ((maxima.points[0] == chart.box[0]) | (maxima.points[0] == chart.box[1])).any():
        beyond = across_intervals(quick, chart, maxima.points[0], axes)
        maxima = distinct(maxima, quick.race(chart, beyond)) if len(beyond) else maxima
    top = full.climb(chart, chart.theta(maxima.points[:1]), maxima.bases[:1])
    return Peak.best_of(full, chart, distinct(top, maxima.take(np.arange(1, len(maxima.values)))), peak.starts)


def _moved(theta: Array, axis: int, values: Array) -> Array:
    thetas = np.tile(theta, (len(values), 1))
    thetas[:, axis] = values
    return thetas


def _line(objective: Objective, axis: int, *around: float) -> Array:
    """Values across the parameter's interval, or else over some powers of ten around these."""
    lower, upper = (bounds[axis] for bounds in objective.free.bounds)
    if np.isfinite(upper - lower) and lower:
        return np.geomspace(lower, upper, _FIRST_POINTS) if lower > 0 else np.linspace(lower, upper, _FIRST_POINTS)
    return np.unique(np.outer(around, np.logspace(-_POWERS, _POWERS, _FIRST_POINTS)).clip(lower, upper))


def _is_rippled(objective: Objective, theta: Array, axis: int) -> bool:
    """An angle is not, since its peaks are copies: two halves of a long line reach just the same heights."""
    line, along = _line(objective, axis, theta[axis]), _along(objective, theta, axis)
    if len(line) < _FIRST_POINTS / 4 or len(places := _refined_scan(along, line, 0).places) < _RIPPLED:
        return False
    lower, upper = (bounds[axis] for bounds in objective.free.bounds)
    if np.isfinite(lower) or np.isfinite(upper):
        return True
    halves = along(np.abs(places).max() * np.random.default_rng(0).uniform(1, 2, 4 * _FIRST_POINTS)).reshape(2, -1)
    if not np.isfinite(halves).all():  # so it is no angle
        return True
    return bool(np.ptp([halves.max(axis=1), halves.min(axis=1)], axis=1).max() > _SAME_HEIGHT * np.ptp(halves))


def _scan(objective: Objective, theta: Array, axis: int) -> _Scan:
    """It may be a period or a frequency of up to so many cycles in the data, wherever the peak so far lies."""
    span = (objective.spells.state.start + objective.spells.wait).max() / 10**_POWERS
    line = _line(objective, axis, theta[axis], span, 1 / span)
    budget = int(np.clip(_TERMS // objective.cost, _LEAST_POINTS, _MOST_POINTS))
    return _refined_scan(_along(objective, theta, axis), line, budget)


def _along(objective: Objective, theta: Array, axis: int) -> Callable[[Array], Array]:
    rough = objective.at("rough")
    return lambda values: rough(_moved(theta, axis, values))


def _refined_scan(function: Callable[[Array], Array], points: Array, budget: int) -> _Scan:
    """The peaks of a function of one variable, which may have thousands.

    It halves the steps between ascending points wherever they are too long to follow the function.
    """
    values = function(points)
    while len(coarse := _too_coarse(values)) and len(points) < budget:
        # If not all can be halved, the longest steps go first, which leaves the finest ripples for last.
        coarse = np.sort(coarse[np.argsort(-np.diff(points)[coarse])][: budget - len(points)])
        middles = (points[coarse] + points[coarse + 1]) / 2
        points, values = np.insert(points, coarse + 1, middles), np.insert(values, coarse + 1, function(middles))
    peaks = np.flatnonzero(_turns(values) > 0) + 1
    peaks = peaks[np.argsort(-values[peaks])]
    return _Scan(points[peaks], not len(coarse))


def _turns(values: Array) -> Array:
    """For each inner point, 1 at a peak, -1 in a trough, and else 0."""
    with quiet():
        before, after = values[1:-1] - values[:-2], values[1:-1] - values[2:]
        is_turn = (before * after > 0) & (np.maximum(np.abs(before), np.abs(after)) > _LEAST_RISE)
        return np.where(is_turn & np.isfinite(before + after), np.sign(before), 0.0)


def _too_coarse(values: Array) -> Array:
    turns = np.convolve(np.abs(_turns(values)), np.ones(_WINDOW), "same")
    near = np.convolve(turns > _TURNS_IF_TOO_COARSE, np.ones(_WINDOW), "same") > 0
    return np.flatnonzero(np.append(near, near[-1]))
