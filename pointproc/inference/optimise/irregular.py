"""Finishing a search whose maximum is not an ordinary one: it lies at a discontinuity, or repeats in an angle."""

import attrs
import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc.inference.objective.coordinates import Coordinates
from pointproc.inference.objective.objective import Objective
from pointproc.inference.optimise.faults import fault_beside, spike_at
from pointproc.inference.optimise.multistart import Search, distinct
from pointproc.inference.optimise.optimum import Peak
from pointproc.inference.optimise.periods import nearest_turn
from pointproc.numerics.chart import Chart, in_chart
from pointproc.numerics.derivatives import Box, Function
from pointproc.numerics.edges import climb_without_slopes, rough_axes, widths
from pointproc.numerics.newton import Climbs, is_maximum, maximise_over

# Of the data's times: how many are tried as the place of a jump, and at how many the other parameters are refitted.
_PLACES, _BEST_PLACES, _SPREAD_PLACES = 400, 8, 16
# With a hazard in closed form they are refitted at all, up to this many places times spells.
_CHEAP_TERMS = 200_000


def on_edge(peak: Peak) -> Peak | None:
    """The maximum near the highest point found, if that stalled at a discontinuity, kink or edge of the model."""
    objective, chart, point = peak.objective, peak.chart, peak.other_climbs.points[0]
    if chart.is_extreme(point).any() or _is_spurious(objective, chart, point):
        return None
    function = in_chart(objective.at("lenient"), chart)
    rough = rough_axes(function, point, chart.box)
    if not rough.any():
        return None
    value, hills = -np.inf, dict[int, Climbs]()
    for _ in range(8):
        scale = widths(function, point, chart.box)
        for axis in np.flatnonzero(rough).tolist():
            hills[axis] = _hills(objective, function, chart, point, axis, rough, scale)
            sound = (each for each in hills[axis].points if spike_at(objective, chart.theta(each)) is None)
            point = next(sound, point)
        point = climb_without_slopes(function, point, rough, scale, chart.box)
        top = _best_over(~rough, function, point[None], scale, chart.box)
        point, value, gain = top.points[0], top.values[0], top.values[0] - value
        if gain < 1e-6:
            break
    else:
        return None
    basis = np.diag(widths(function, point, chart.box))
    basis[np.ix_(~rough, ~rough)] = top.bases[0]
    is_top = top.converged[0] and is_maximum(function, point, value, basis, chart.box)
    if not is_top or _is_spurious(objective, chart, point):
        return None
    others = distinct(peak.other_climbs, *(_with_basis(each, basis) for each in hills.values()))
    others = others.take(others.converged & (others.values < value - 1e-3))
    jump_axes = tuple(np.flatnonzero(rough).tolist())
    return Peak(objective, chart, point, basis, value, peak.starts, others, jump_axes=jump_axes)


def _is_spurious(objective: Objective, chart: Chart, point: Array) -> bool:
    """Whether an edge here would only be a pole, or the end of what the formula can compute."""
    return spike_at(objective, chart.theta(point)) is not None or fault_beside(objective, chart, point) is not None


def _hills(
    objective: Objective, function: Function, chart: Chart, point: Array, axis: int, rough: Array, scale: Array
) -> Climbs:
    """The local maxima along a rough axis, highest first, with the smooth parameters refitted at each place."""
    # A rate on its bound would make every other place impossible.
    margin = np.where(rough, 0.0, np.minimum(scale, (chart.box[1] - chart.box[0]) / 4))
    places = _places(objective, chart, np.clip(point, chart.box[0] + margin, chart.box[1] - margin), axis)
    is_cheap = objective.process.has_closed_hazard and len(places) * len(objective.spells.pieces) < _CHEAP_TERMS
    starts = np.vstack([point, places if is_cheap else _promising(function, places)])
    found = _best_over(~rough, function, starts[np.argsort(starts[:, axis])], scale, chart.box)
    sides = np.concatenate([[-np.inf], found.values, [-np.inf]])
    found = found.take((found.values >= sides[:-2]) & (found.values >= sides[2:]) & np.isfinite(found.values))
    return found.take(np.argsort(-found.values))


def _with_basis(maxima: Climbs, basis: Array) -> Climbs:
    bases = np.tile(basis, (len(maxima.values), 1, 1))
    return attrs.evolve(maxima, bases=bases, drift=np.zeros_like(maxima.points))


def _places(objective: Objective, chart: Chart, point: Array, axis: int) -> Array:
    """The point, moved along the axis to just before and just after the times, waits and damages of the failures."""
    spells, here = objective.spells, chart.theta(point)
    wait, state = spells.wait, spells.closing
    kinds = [values[spells.failed] for values in (state.start + wait, wait, state.damage + state.stress * wait)]
    places = np.unique(
        np.concatenate([values for values in kinds if values.min() / 2 < here[axis] < 2 * values.max()] or [[]])
    )
    nearest = np.argsort(np.abs(places - here[axis]))[: _PLACES // 2]
    places = places[np.union1d(nearest, np.arange(0, len(places), 1 + 2 * len(places) // _PLACES))]
    places = np.outer(places, [1 - 1e-10, 1 + 1e-10]).ravel()
    trials = np.tile(here, (len(places), 1))
    trials[:, axis] = places
    return chart.coordinates(trials[(places > chart.lower[axis]) & (places < chart.upper[axis])])


def _promising(function: Function, places: Array) -> Array:
    """The highest places, and a spread of others, which may be higher once the rest is refitted."""
    values = function(places)
    places, values = places[np.isfinite(values)], values[np.isfinite(values)]
    spread = np.linspace(0.03, 0.97, min(_SPREAD_PLACES, len(places))) * len(places)
    return np.asarray(places[np.union1d(np.argsort(-values)[:_BEST_PLACES], spread.astype(int))])


def _best_over(smooth: Array, function: Function, starts: Array, scale: Array, box: Box) -> Climbs:
    return maximise_over(np.flatnonzero(smooth), function, starts, np.diag(scale[smooth]), box, iterations=20)


def on_bounds_of(start: Coordinates, objective: Objective, chart: Chart, starts: Array) -> Peak | None:
    """The maximum with those parameters held that ``start`` has on a bound. They come first, and keep its scale."""
    function, points = in_chart(objective.at("lenient"), chart), chart.coordinates(starts)
    held = np.zeros(points.shape[1], dtype=bool)
    held[: len(start.centre)] = start.on_bound
    scale = np.append(np.linalg.norm(start.basis, axis=1), np.ones(len(held) - len(start.centre)))
    found = _best_over(~held, function, points, scale, chart.box)
    best, basis = int(found.values.argmax()), np.diag(scale)
    basis[np.ix_(~held, ~held)] = found.bases[best]
    point, value = found.points[best], found.values[best]
    if not (found.converged[best] and is_maximum(function, point, value, basis, chart.box)):
        return None
    return Peak(objective, chart, point, basis, value, starts)


def unwound(peak: Peak, guess: Array, far: float = 1e6) -> Peak:
    """The peak, with each parameter that proves to be an angle on the turn nearest to the guess.

    Those are tried that have a twin peak, or lie ``far`` from the guess in standard errors.
    """
    chart, others = peak.chart, peak.other_climbs
    with quiet():
        errors = np.linalg.norm(peak.basis, axis=1)
        twins = np.abs(others.points[np.abs(others.values - peak.value) < 0.05] - peak.point) > errors
        suspects = (twins.any(axis=0) | (np.abs(peak.point - guess) > far * errors)) & ~chart.is_logarithmic
    if peak.jump_axes or not suspects.any():
        return peak
    search, periods = Search.of(peak.objective, "lenient"), {}
    function = in_chart(search.function, chart)
    best = Climbs(peak.point[None], np.array([peak.value]), peak.basis[None], np.array([True]), 0 * peak.point[None])
    scale = errors if peak.verified else widths(function, peak.point, chart.box)
    for axis in np.flatnonzero(suspects).tolist():
        if turn := nearest_turn(function, best.points[0], scale, chart.box, axis, guess[axis]):
            best, periods[axis] = turn
    if not periods:
        return peak
    rivals = others.points[others.converged]
    for axis, period in periods.items():
        # The period's own error adds up over the turns, so a rival that is far out is left to its nearer copies.
        turns = np.round((rivals[:, axis] - best.points[0, axis]) / period)
        rivals[:, axis] -= period * turns
        rivals = rivals[np.abs(turns) < 1000]
    found = distinct(best, search.climb(chart, chart.theta(rivals), best.bases[0], steps=10)) if len(rivals) else best
    return attrs.evolve(Peak.best_of(search, chart, found, peak.starts), periods=periods)
