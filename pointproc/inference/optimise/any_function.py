"""Searching near an estimate for the optimum of any function of theta."""

from typing import Any

import attrs
import numpy as np

from pointproc._base.aliases import OfRows
from pointproc._base.arguments import generator_from
from pointproc._base.arrays import Array, Seed, quiet
from pointproc._base.errors import ArgumentError, EstimationError
from pointproc.inference.fit import Fit
from pointproc.inference.objective.coordinates import Coordinates
from pointproc.inference.objective.criterion import Criterion
from pointproc.inference.optimise.optimum import Optimum, coordinates_near
from pointproc.models.parameter import describe, within_bounds
from pointproc.numerics.cloud import highest
from pointproc.numerics.derivatives import Function, solve, square_root
from pointproc.numerics.newton import is_maximum, maximise
from pointproc.process.hazards.numerical import IntegrationError

# Newton's tolerances suit a function that changes by about this much over a standard error; another is rescaled.
_LEAST_CHANGE, _MOST_CHANGE = 1e-3, 1e6
_EQUALLY_HIGH = 1e-9
_SAME_ALONE = 1e-5  # a numerical hazard is a little more accurate in a small batch


def where_defined(function: OfRows, thetas: Array) -> Any:
    """A search tries absurd parameters, so a hazard that cannot be integrated there gives NaN and no error."""
    if isinstance(function, Criterion):
        return within_bounds(function._objective.at_whole, function._objective.free.parameters, thetas)
    try:
        return function(thetas)
    except IntegrationError:
        halves = np.array_split(thetas, 2)
        return np.hstack([where_defined(function, each) for each in halves]) if len(thetas) > 1 else [np.nan]


@attrs.frozen(eq=False)
class InCoordinates:
    """A function of thetas in rows, times ``factor``, as one of coordinates along the last axis. NaN is ``-inf``."""

    function: OfRows
    around: Coordinates
    factor: float = 1.0

    def __call__(self, points: Array) -> Array:
        thetas = self.around.theta(points.reshape(-1, points.shape[-1]))
        values = np.asarray(where_defined(self.function, thetas) if len(thetas) else (), dtype=float)
        if values.shape != (len(thetas),):
            raise ArgumentError(
                f"The function returned shape {values.shape} for {len(thetas)} parameter vectors. They come as the "
                "rows of an array, so the first parameter is theta[:, 0], and each row needs one number."
            )
        return np.where(np.isnan(values), -np.inf, self.factor * values).reshape(points.shape[:-1])

    def checked_change(self) -> float:
        """How much it changes over a standard error. It raises if the function is NaN there, or mixes the rows."""
        around = self.around
        points = np.clip(around.centre + np.vstack([0 * around.centre, *around.basis.T, *-around.basis.T]), *around.box)
        values = self(points)
        finite = np.isfinite(values)
        if not finite.any():
            if np.isnan(where_defined(self.function, around.theta(points))).all():
                raise ArgumentError("The function is NaN at and around the estimate.")
            return 0.0
        change, last = float(np.ptp(values[finite])), np.flatnonzero(finite)[-1]
        if not abs(self(points[last]) - values[last]) <= _SAME_ALONE * (change + abs(values[last])):
            raise ArgumentError("The function's value at a theta depends on the other rows, or on chance. It must not.")
        return change

    def well_scaled(self) -> "InCoordinates":
        change = self.checked_change()
        fits = change == 0 or _LEAST_CHANGE < change < _MOST_CHANGE
        return self if fits else attrs.evolve(self, factor=self.factor / change)


def climbed(function: Function, around: Coordinates) -> tuple[Coordinates, float, bool]:
    """Coordinates around where Newton's method ends, the value there, and whether that is a maximum."""
    best = maximise(lambda points, _: function(points), around.centre[None], around.basis, around.box)
    point, value, basis = best.points[0], float(best.values[0]), best.bases[0]
    found = bool(best.converged[0]) and is_maximum(function, point, value, basis, around.box)
    return attrs.evolve(around, centre=point, basis=basis), value, found


def minimise(function: OfRows, near: Fit | Optimum, *, name: str = "The function", advice: str = "") -> Optimum:
    """Find and verify the nearest minimum of a smooth function, which takes parameter vectors as rows.

    The result has no covariance. If there is no minimum, the `EstimationError` calls the function by ``name`` and ends
    with ``advice``.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = pp.MaximumLikelihood().fit(pp.PowerLaw(), [pp.System([2, 5, 6, 9], end=10)])
    >>> minimise(lambda theta: ((theta - [3, 2]) ** 2).sum(axis=1), fit).theta.round(4)
    array([3., 2.])
    """
    around = coordinates_near(near)
    with quiet():
        closeness = InCoordinates(function, around, -1.0).well_scaled()
        around, value, found = climbed(closeness, around)
    if not found:
        where = describe(near._likelihood.model.parameters, around.theta(around.centre))
        raise EstimationError(f"{name} has no finite, unique minimum; the search stopped at {where}. {advice}".strip())
    return _optimum(near, around, value / closeness.factor)


def search_at_random(function: OfRows, near: Fit | Optimum, *, rng: Seed = None) -> Optimum:
    """Maximise a function, which takes parameter vectors as rows and need not be smooth, by random search.

    Among equally high points the result is the nearest to ``near``. It has no covariance, and nothing verifies that it
    is a maximum.
    """
    around = without_rotation(coordinates_near(near))
    with quiet():
        height = InCoordinates(function, around)
        height.checked_change()
        points, values = highest(height, around.centre[None], around.basis, around.box, generator_from(rng))
    best = np.flatnonzero(values >= values[0] - _EQUALLY_HIGH)
    row = best[(solve(around.basis[None], points[best] - around.centre) ** 2).sum(axis=1).argmin()]
    return _optimum(near, attrs.evolve(around, centre=points[row]), values[row])


def _optimum(near: Fit | Optimum, around: Coordinates, value: float) -> Optimum:
    data = near.data if isinstance(near, Fit) else near._data
    return Optimum(near._likelihood, data, around.theta(around.centre), value, found_in=around)


def without_rotation(around: Coordinates) -> Coordinates:
    """The optimiser's basis has an arbitrary rotation, which would make a seeded search depend on rounding."""
    return attrs.evolve(around, basis=square_root(around.basis @ around.basis.T))
