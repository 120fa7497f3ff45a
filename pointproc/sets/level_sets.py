"""The set on which a function is high enough."""

from collections.abc import Callable, Sequence
from functools import partial

import attrs
import numpy as np

from pointproc._base.aliases import OfRows
from pointproc._base.arguments import as_notes, generator_from
from pointproc._base.arrays import Array, Seed, quiet
from pointproc._base.errors import ArgumentError
from pointproc.inference.fit import Fit
from pointproc.inference.objective.coordinates import Coordinates
from pointproc.inference.objective.criterion import Criterion
from pointproc.inference.optimise.any_function import InCoordinates, climbed
from pointproc.numerics.chart import in_chart
from pointproc.numerics.cloud import fill, highest
from pointproc.numerics.derivatives import Function, solve
from pointproc.numerics.edges import rough_axes
from pointproc.numerics.sobol import directions
from pointproc.process.fast.log_linear import ExactExpansion
from pointproc.sets.base import ParameterSet
from pointproc.sets.boundary import LevelSet
from pointproc.sets.cloud_set import FAR_ERRORS, CloudSet
from pointproc.sets.searched import check_region
from pointproc.sets.smooth_set import SmoothSet

# A smooth set's tolerances suit a function that falls as a log-likelihood does over about two standard errors.
_RADIUS = 2.0
# Other parts are sought at these multiples of that radius. A point is apart if the way to each peak leaves the set.
_PROBED_RADII, _DIRECTIONS_PER_AXIS, _MOST_PARTS = np.geomspace(1.5, 30, 16), 16, 6
_ON_THE_WAY = np.linspace(0.1, 0.9, 9)


def set_from_function(
    fit: Fit, function: OfRows, floor: float, level: float, name: str, *, notes: Sequence[str] = (), rng: Seed = 0
) -> ParameterSet:
    """The set of parameters at which a function, which takes parameter vectors as rows, is at least ``floor``.

    ``contains`` is exact. If the function has a smooth peak near the estimate, the set's extremes
    are found by optimisation, and otherwise by a random search. Either can miss a separate part that is small
    or far away, unless it holds one of the fit's other maxima. ``level``, ``name`` and ``notes`` go into its summary.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = pp.MaximumLikelihood().fit(pp.PowerLaw(), [pp.System([2, 5, 6, 9], end=10)])
    >>> set_from_function(fit, lambda theta: -((theta - [3, 2]) ** 2).sum(axis=1), -1, 0.9, "disc").bounds().round(4)
    array([[2., 4.],
           [1., 3.]])
    """
    check_region(fit, level)
    if not np.isfinite(floor):
        raise ArgumentError(f"floor must be a finite number, not {floor!r}.")
    around = fit._coordinates
    is_likelihood = isinstance(function, Criterion) and function._objective is fit._likelihood and fit._is_maximum
    height: Function
    with quiet():
        if is_likelihood:  # its peak and its curvature are the fit's
            height = in_chart(fit._likelihood, around.chart)
            top, is_smooth = fit.log_likelihood, fit.covariance is not None
        else:
            around, height, floor, top, is_smooth = _at_own_peak(InCoordinates(function, around), floor)
        peaks = around.centre[None] if top >= floor else np.empty((0, len(around.centre)))
        if len(others := around.points(fit.other_maxima)):
            peaks = np.vstack([peaks, others[height(others) >= floor]])
        if is_smooth and top > floor:
            if not is_likelihood:  # a fit has searched for its likelihood's other maxima
                peaks = _with_other_parts(height, floor, peaks, around)
            rates, radius = fit._log_rates if is_likelihood else None, np.sqrt(2 * (top - floor))
            exact = None if rates is None else ExactExpansion(rates, fit._likelihood.spells, around.basis)
            shape = LevelSet(height, floor, around.centre, around.basis, radius, around.box, False, exact)
            is_convex = is_likelihood and fit.model.log_linear
            return SmoothSet(fit, level, name, around, shape, peaks, is_convex, notes=as_notes(notes))
        generator = generator_from(rng)
        if len(peaks):
            points = _filled(height, floor, peaks, around, generator)
        else:
            points = sought(height, floor, around.centre[None], around, generator)
    member = partial(reaches, height, floor)
    return CloudSet(fit, level, name, around, member, points, around.horizon(FAR_ERRORS), notes=as_notes(notes))


def sought(height: Function, floor: float, seeds: Array, around: Coordinates, generator: np.random.Generator) -> Array:
    """Many points of the set, or none, by a random search from seeds that need not lie in it."""
    points, heights = highest(height, seeds, around.basis, around.one_turn, generator, floor)
    points = points[heights >= floor]
    return _filled(height, floor, points, around, generator) if len(points) else points


def _filled(
    height: Function, floor: float, points: Array, around: Coordinates, generator: np.random.Generator
) -> Array:
    member, far = partial(reaches, height, floor), around.horizon(FAR_ERRORS)
    return fill(member, points, around.centre, around.basis, around.one_turn, far, generator)


def reaches(height: Callable[[Array], Array], floor: float, points: Array) -> Array:
    return height(points) >= floor


def _at_own_peak(function: InCoordinates, floor: float) -> tuple[Coordinates, Function, float, float, bool]:
    """Coordinates, the function and the floor on a new scale, its value at their centre, and if it peaks smoothly."""
    scaled = function.well_scaled()
    peak, top, found = climbed(scaled, function.around)
    room = top - floor * scaled.factor
    if not (found and room > 0) or rough_axes(scaled, peak.centre, peak.box).any():
        return function.around, function, floor, float(function(function.around.centre)), False
    # A power of two keeps the comparison with the floor exact.
    factor = float(2.0 ** np.round(np.log2(scaled.factor * _RADIUS**2 / 2 / room)))
    change = factor / scaled.factor
    peak = attrs.evolve(peak, basis=peak.basis / np.sqrt(change))
    return peak, attrs.evolve(function, factor=factor), floor * factor, top * change, True


def _with_other_parts(height: Function, floor: float, peaks: Array, around: Coordinates) -> Array:
    size = len(around.centre)
    offsets = np.multiply.outer(_RADIUS * _PROBED_RADII, directions(size, _DIRECTIONS_PER_AXIS * size) @ around.basis.T)
    points = np.clip(around.centre + offsets.reshape(-1, size), *around.box)
    points = points[height(points) >= floor]
    for known in range(_MOST_PARTS):
        if known < len(peaks):
            ways = peaks[known] + np.multiply.outer(_ON_THE_WAY, points - peaks[known])
            points = points[(height(ways) < floor).any(axis=0)]
        if not len(points):
            break
        if known + 1 == len(peaks):
            top, _, found = climbed(height, attrs.evolve(around, centre=points[height(points).argmax()]))
            if found and np.abs(solve(top.basis[None], peaks - top.centre)).max(axis=1).min() > 1:
                peaks = np.vstack([peaks, top.centre])
    return peaks
