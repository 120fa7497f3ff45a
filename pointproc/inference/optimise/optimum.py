"""The result of a search: the `Peak` that the engine works with, and `Optimum`, its public face."""

from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from pointproc._base.aliases import OfRows
from pointproc._base.arguments import as_notes, check_covariance
from pointproc._base.arrays import Array, optional_floats, quiet, read_only_floats
from pointproc._base.display import Row, Tabular, rows_from
from pointproc._base.errors import ArgumentError, warn
from pointproc._base.notes import Note
from pointproc.data.dataset import Dataset
from pointproc.inference.fit import Fit, FitMaker
from pointproc.inference.objective.coordinates import Coordinates
from pointproc.inference.objective.objective import Objective
from pointproc.inference.optimise.faults import Fault
from pointproc.inference.optimise.multistart import Search
from pointproc.models.parameter import names_of
from pointproc.numerics.chart import Chart, in_chart
from pointproc.numerics.derivatives import difference_step
from pointproc.numerics.newton import LEAST_FALL, Climbs, falls

_LARGEST_ERROR = 1e153  # its square is still a float
_STEP = 1e-4  # in standard errors


@attrs.frozen(eq=False)
class Peak:
    """The best point found of an objective, in a chart's coordinates, with a basis of about one standard error.

    Attributes
    ----------
    starts, other_climbs
        The parameters from which the search climbed, and where its other climbs ended, the highest first.
    verified, is_quadratic
        Whether the objective falls on all sides, and by no more than its curvature explains.
    jump_axes, unsearched_axes
        Those along which it lies at a discontinuity, a kink or an edge, and those with more peaks than were tried.
    periods
        Of the axes that are angles.
    wall
        Why the objective cannot be computed where a rough search put its maximum.
    is_known
        Whether it took no climb. The basis is then a root of the covariance.
    """

    objective: Objective
    chart: Chart
    point: Array
    basis: Array
    value: float
    starts: Array
    other_climbs: Climbs = attrs.Factory(lambda self: Climbs.none(len(self.point)), takes_self=True)
    verified: bool = True
    is_quadratic: bool = True
    jump_axes: tuple[int, ...] = ()
    unsearched_axes: tuple[int, ...] = ()
    periods: dict[int, float] = attrs.field(factory=dict)
    wall: Fault | None = None
    is_known: bool = False

    @classmethod
    def known(cls, objective: Objective, theta: Array, root: Array, value: float) -> "Peak":
        return cls(objective, Chart.linear(*objective.free.bounds), theta, root, value, theta[None], is_known=True)

    @classmethod
    def best_of(cls, search: Search, chart: Chart, climbs: Climbs, starts: Array) -> "Peak":
        """The highest end of a climb from which the function really falls on all sides, or else the highest."""
        function = in_chart(search.function, chart)
        best, shares = 0, np.zeros(1)
        for row in np.flatnonzero(climbs.converged):
            shares = falls(function, climbs.points[row], climbs.values[row], climbs.bases[row], chart.box)
            if shares.min() > LEAST_FALL:
                best = int(row)
                break
        verified, is_quadratic = bool(shares.min() > LEAST_FALL), bool(shares.max() < 20)
        others = climbs.take(np.arange(len(climbs.values)) != best) if verified else climbs
        point, basis, value = climbs.points[best], climbs.bases[best], climbs.values[best]
        return cls(search.objective, chart, point, basis, value, starts, others, verified, is_quadratic)

    @property
    def theta(self) -> Array:
        """The free parameters."""
        return self.chart.theta(self.point)

    @property
    def around(self) -> Coordinates:
        return Coordinates(self.objective.free, self.chart, self.point, self.basis)

    @property
    def root(self) -> Array:
        """The basis in the parameters' own units."""
        return np.asarray(self.chart.slopes(self.theta)[:, None] * self.basis)

    @property
    def is_overtopped(self) -> bool:
        """Whether some climb got higher without reaching a maximum."""
        return bool((self.other_climbs.values[:1] > self.value + 1e-2).any())

    def rivals(self, depth: float = 30) -> Array:
        """The other local maxima that lie less than ``depth`` below, and so are high enough to matter."""
        others = self.other_climbs
        return self.chart.theta(others.points[others.converged & (others.values > self.value - depth)])

    def observed_information(self) -> Array:
        """The likelihood's, along the basis."""
        step = 4 * difference_step(np.array(self.value), len(self.objective.spells))
        return self.around.curvature(self.objective.likelihood, float(step))

    def unsearched_notes(self) -> list[Note]:
        names = (self.objective.free.members[axis].name for axis in self.unsearched_axes)
        risk = "so a higher maximum may have been missed. Give it narrower bounds."
        return [Note(f"The likelihood has more peaks in {name} than were searched, {risk}", "maxima") for name in names]

    def as_optimum(self, root: Array | None = None, notes: tuple[str, ...] = ()) -> "Optimum":
        """``root`` is that of the covariance of the model's free parameters."""
        objective = self.objective
        likelihood, size, whole = objective.likelihood, objective.process.size, objective.free.whole(self.theta)
        if root is not None and (doubt := _beyond_the_floats(root, likelihood)):
            root, notes = None, (*notes, doubt)
            warn(doubt)
        return Optimum(
            likelihood,
            objective.data,
            theta=whole[:size],
            value=self.value + (objective.roughness(whole) if objective.roughness else 0.0),
            extra=whole[size:],
            covariance=None if root is None else likelihood.free.covariance(root),
            other_maxima=objective.model_theta(self.rivals()),
            notes=notes,
            found_in=None if objective.extra or self.is_known else self.around,
            of_likelihood=objective.is_likelihood,
        )


def _beyond_the_floats(root: Array, likelihood: Objective) -> Note | None:
    sizes = np.abs(root).max(axis=1, initial=0.0)
    if not (is_beyond := (sizes > _LARGEST_ERROR) | ((sizes > 0) & (sizes < 1 / _LARGEST_ERROR))).any():
        return None
    return Note(
        f"{likelihood.free.members[is_beyond.argmax()].name} is too large or too small for its variance to be held in "
        "a float, so there are no standard errors. Subtract its mean from any covariate that the formula reads.",
        "information",
    )


@attrs.frozen(eq=False, repr=False, slots=False)
class Optimum(Tabular):
    """The result of an optimisation, as `maximise`, `minimise` and the other searches return it.

    Attributes
    ----------
    theta, extra
        The model's parameters, fixed ones too, and the criterion's own.
    value
        The value of the criterion or the function there.
    covariance
        The covariance matrix of ``theta``, or ``None`` if the search gives none.
    other_maxima, notes
        As in a `Fit`.
    """

    _likelihood: Objective
    _data: Dataset
    theta: Array = attrs.field(converter=read_only_floats)
    value: float = attrs.field(converter=float)
    extra: Array = attrs.field(default=(), converter=read_only_floats)
    covariance: Array | None = attrs.field(default=None, converter=optional_floats)
    other_maxima: Array = attrs.field(default=(), converter=read_only_floats)
    notes: tuple[str, ...] = attrs.field(default=(), converter=as_notes)
    _found_in: Coordinates | None = None
    _of_likelihood: bool = False

    @cached_property
    def _coordinates(self) -> Coordinates:
        return self._found_in or Coordinates.around(self._likelihood, self.theta, self.covariance)

    @property
    def basis(self) -> Array:
        """Steps in ``theta``, as columns, each about one standard error long by the curvature."""
        around = self._coordinates
        return around.free.padded(around.chart.slopes(self.theta[around.free.positions])[:, None] * around.basis)

    def slopes(self, function: OfRows) -> Array:
        """A function's derivatives along the columns of `basis`, one a row. It may give a vector for each theta."""
        with quiet():
            return self._coordinates.derivatives(function, _STEP)[1]

    def as_fit(self, estimator: FitMaker | None, *, covariance: Array | None = None, notes: Sequence[str] = ()) -> Fit:
        """The `Fit` at ``theta``, with another covariance and more notes if you give them."""
        if covariance is not None:
            check_covariance(np.asarray(covariance, dtype=float), len(self.theta))
        roughness = self._likelihood.roughness
        known = {"log_likelihood": self.value, "other_maxima": self.other_maxima} if self._of_likelihood else {}
        return Fit(
            model=self._likelihood.model,
            data=self._data,
            theta=self.theta,
            covariance=self.covariance if covariance is None else covariance,
            estimator=estimator,
            fixed=tuple(self._likelihood.free.fixed),
            notes=self.notes + (roughness.doubts if roughness else ()) + as_notes(notes),
            penalty_weights=roughness.weights if roughness else None,
            penalty_discount=roughness.discount if roughness else 0.0,
            **known,  # type: ignore[arg-type]
        )

    def rows(self) -> list[Row]:
        """One row per parameter of the model."""
        return rows_from(parameter=names_of(self._likelihood.model.parameters), estimate=self.theta)

    def _title(self) -> str:
        return f"Optimum of {self.value:.6g}"

    def _footer(self) -> Sequence[str]:
        return self.notes


def coordinates_near(near: Fit | Optimum) -> Coordinates:
    """Those of an estimate from which another search starts."""
    if not isinstance(near, Fit | Optimum):
        raise ArgumentError(f"near must be a Fit or an Optimum, not a {type(near).__name__}.")
    return near._coordinates
