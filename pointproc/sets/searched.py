"""What the built-in sets share: they live in coordinates, and find extremes by searching there."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import attrs
import numpy as np

from pointproc._base.arguments import as_notes, check_probability
from pointproc._base.arrays import Array, quiet
from pointproc._base.display import Row, Tabular, rows_from
from pointproc._base.errors import ArgumentError, EstimationError
from pointproc._base.vectorise import vectorised
from pointproc.inference.fit import Fit, check_fit
from pointproc.inference.objective.coordinates import Coordinates
from pointproc.inference.optimise.any_function import where_defined
from pointproc.models.parameter import ThetaLike, as_points, bounds_of, on_nearest_turn, scalars
from pointproc.sets.base import ParameterSet, Targets


def check_region(fit: Fit, level: float) -> int:
    """Check the arguments from which a region is to be built, and return the number of free parameters."""
    check_fit(fit)
    check_probability("level", level)
    if len(fit.fixed) == len(fit.theta):
        raise ArgumentError("Every parameter of this fit is fixed, so it has no region. Use PlugInInterval.")
    return len(fit.theta) - len(fit.fixed)


@attrs.frozen(eq=False, repr=False, slots=False)
class SearchedSet(Tabular, ParameterSet):
    fit: Fit
    level: float
    name: str
    around: Coordinates
    notes: tuple[str, ...] = attrs.field(default=(), kw_only=True, converter=as_notes)

    @abstractmethod
    def _inside(self, points: Array) -> Array:
        """Which of the points (n, free parameters), all within the bounds, belong to the set."""

    @abstractmethod
    def _search(self, targets: Targets) -> tuple[Array, Array]:
        """The greatest value of each target, and the point where it is taken."""

    @property
    def is_empty(self) -> bool:
        """Whether the data reject every parameter vector, and so the model."""
        return False

    @property
    def is_bounded(self) -> bool:
        """Whether every parameter has finite limits."""
        return self.is_empty or bool(np.isfinite(self.bounds()).all())

    def contains(self, theta: ThetaLike) -> Any:
        parameters = scalars(self.fit.model.parameters)
        points = on_nearest_turn(parameters, as_points(parameters, theta), self.fit.theta)
        flat, (lower, upper) = points.reshape(-1, points.shape[-1]), bounds_of(parameters)
        held = np.isin(self.fit.names, self.fit.fixed)
        allowed = np.isfinite(flat) & (flat >= lower) & (flat <= upper) & ((flat == self.fit.theta) | ~held)
        inside = allowed.all(axis=1)
        if inside.any():
            with quiet():
                inside[inside] = self._inside(self.around.points(flat[inside]))
        return bool(inside[0]) if points.ndim == 1 else inside.reshape(points.shape[:-1])

    def _largest(self, targets: Targets, size: int = 0) -> tuple[Array, Array]:
        if self.is_empty:
            raise EstimationError(
                f"The {self._title()} is empty: the data reject {type(self.fit.model).__name__} at every parameter "
                "tried, so the model is rejected. Try another model."
            )
        with quiet():
            values, points = self._search(targets)
        return values, self.around.theta(points)

    def extremes(self, g: Callable[[Array], Any]) -> tuple[float, float]:
        function = partial(where_defined, vectorised(g))
        values, _ = self._largest(Targets(lambda theta, which: np.c_[function(theta)] * (2 * which - 1), 2))
        if np.isnan(values).any():
            raise ArgumentError("g is NaN throughout the set.")
        return float(-values[0]), float(values[1])

    def _coordinate_targets(self) -> Targets:
        """Number 2i is minus coordinate i, and 2i + 1 the coordinate."""

        def signed(theta: Array, which: Array) -> Array:
            return np.asarray(np.take_along_axis(self.around.points(theta), which // 2, axis=1) * (2 * (which % 2) - 1))

        return Targets(signed, 2 * len(self.around.centre))

    @cached_property
    def _limits(self) -> Array:
        """The least and the greatest of each coordinate, in two rows."""
        return np.asarray((self._largest(self._coordinate_targets())[0].reshape(-1, 2) * [-1, 1]).T)

    def bounds(self) -> Array:
        return np.asarray(self.around.theta(self._limits).T)

    def rows(self) -> list[Row]:
        """One row per parameter, with the set's projection."""
        if self.is_empty:
            return []
        lower, upper = self.bounds().T
        return rows_from(parameter=self.fit.names, estimate=self.fit.theta, lower=lower, upper=upper)

    def _title(self) -> str:
        source = f" ({self.fit.data.description})" if self.fit.data.description else ""
        return f"{100 * self.level:.4g}% {self.name} region{source}"

    def _footer(self) -> Sequence[str]:
        if self.is_empty:
            return ["The region is empty: the data reject the model."]
        open_ended = [row["parameter"] for row in self.rows() if not np.isfinite([row["lower"], row["upper"]]).all()]
        unbounded = f"The region is unbounded: the data do not limit {' or '.join(open_ended)}."
        return [*[unbounded] * bool(open_ended), *self.notes]


def best_of(values: Array) -> Array:
    """The row of the largest value in each column, passing over NaN."""
    return np.asarray(np.where(np.isnan(values), -np.inf, values).argmax(axis=0))
