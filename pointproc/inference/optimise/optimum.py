"""The result of a search for an estimate."""

from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from pointproc._base.aliases import OfRows
from pointproc._base.arguments import as_notes, check_covariance
from pointproc._base.arrays import Array, optional_floats, quiet, read_only_floats
from pointproc._base.display import Row, Tabular, rows_from
from pointproc._base.errors import ArgumentError
from pointproc.data.dataset import Dataset
from pointproc.inference.fit import Fit, FitMaker
from pointproc.inference.objective.coordinates import Coordinates
from pointproc.inference.objective.objective import Objective
from pointproc.models.parameter import names_of
from pointproc.numerics.derivatives import gradients

_STEP = 1e-4  # in standard errors


@attrs.frozen(eq=False, repr=False, slots=False)
class Optimum(Tabular):
    """The best parameters that a search found. The searches make it; you do not.

    Attributes
    ----------
    theta, extra
        The model's parameters, fixed ones too, and the criterion's own.
    value
        What the criterion or the function is there.
    covariance
        Of ``theta``, or ``None`` if the search gives none.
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
        around = self._coordinates

        def at(points: Array) -> Array:
            return np.asarray(function(around.theta(points[:, 0])))[:, None]

        with quiet():
            return np.asarray(gradients(at, around.centre[None], around.basis, _STEP, around.box)[1][:, 0])

    def as_fit(self, estimator: FitMaker | None, *, covariance: Array | None = None, notes: Sequence[str] = ()) -> Fit:
        """The `Fit` at ``theta``, with another covariance and more notes if you give them."""
        if covariance is not None:
            check_covariance(np.asarray(covariance, dtype=float), len(self.theta))
        known = {"log_likelihood": self.value, "other_maxima": self.other_maxima} if self._of_likelihood else {}
        return Fit(
            model=self._likelihood.model,
            data=self._data,
            theta=self.theta,
            covariance=self.covariance if covariance is None else covariance,
            estimator=estimator,
            fixed=tuple(self._likelihood.free.fixed),
            notes=self.notes + as_notes(notes),
            **known,  # type: ignore[arg-type]
        )

    def rows(self) -> list[Row]:
        """One row per parameter of the model."""
        return rows_from(parameter=names_of(self._likelihood.model.parameters), estimate=self.theta)

    def _title(self) -> str:
        return f"Optimum of {self.value:.6g}"

    def _footer(self) -> Sequence[str]:
        return self.notes


def start_of(near: Fit | Optimum) -> tuple[Objective, Dataset, Coordinates]:
    """The likelihood, the data and the coordinates of an estimate from which another search starts."""
    if not isinstance(near, Fit | Optimum):
        raise ArgumentError(f"near must be a Fit or an Optimum, not a {type(near).__name__}.")
    return near._likelihood, near.data if isinstance(near, Fit) else near._data, near._coordinates
