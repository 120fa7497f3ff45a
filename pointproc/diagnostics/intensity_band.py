"""A fitted intensity as a curve of age, with a confidence band."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from pointproc._base.arguments import as_notes, check_probability, check_type
from pointproc._base.arrays import Array, evenly_spaced, quiet, read_only_floats
from pointproc._base.display import Row, Tabular, rows_from
from pointproc._base.errors import ArgumentError
from pointproc._base.notes import Note, data_notes
from pointproc.data.dataset import Dataset
from pointproc.data.event_types import known_type
from pointproc.data.system import System
from pointproc.forecasting.extrapolation import age_notes
from pointproc.inference.fit import Fit
from pointproc.inference.objective.roughness import penalised
from pointproc.inference.uncertainty.covariance import coordinates_of
from pointproc.inference.uncertainty.information import covariance_root
from pointproc.inference.uncertainty.other_weights import OtherWeights
from pointproc.models.base import IntensityModel
from pointproc.models.parameter import names_of
from pointproc.models.wrapper import layers
from pointproc.numerics.sobol import uniforms
from pointproc.process.likelihood import Process
from pointproc.process.types.parts import parts_of

_AGES, _SHOWN, _DRAWS = 200, 10, 4096
_STEP, _CURVATURE_STEP = 1e-4, 0.01  # in standard errors
_BASELINE = Note("This is the baseline: the innermost model alone, without covariates or frailty.", "legend")


@attrs.frozen(eq=False, repr=False)
class IntensityBand(Tabular):
    """The fitted ``intensity`` at the ``ages``, with ``lower`` and ``upper`` limits. `intensity_band` makes it."""

    ages: Array = attrs.field(converter=read_only_floats)
    intensity: Array = attrs.field(converter=read_only_floats)
    lower: Array = attrs.field(converter=read_only_floats)
    upper: Array = attrs.field(converter=read_only_floats)
    level: float
    simultaneous: bool
    unit: str | None
    notes: tuple[Note, ...] = attrs.field(converter=as_notes)

    def rows(self) -> list[Row]:
        """One row per age."""
        return rows_from(age=self.ages, intensity=self.intensity, lower=self.lower, upper=self.upper)

    def _shown_rows(self) -> list[Row]:
        rows = self.rows()
        return [rows[position] for position in evenly_spaced(len(rows), _SHOWN)]

    def _title(self) -> str:
        kind = "simultaneous" if self.simultaneous else "pointwise"
        return f"Intensity by age, with a {kind} {100 * self.level:.4g}% band"

    def _footer(self) -> Sequence[str]:
        return self.notes


def intensity_band(
    fit: Fit,
    ages: ArrayLike | None = None,
    level: float = 0.95,
    *,
    system: System | None = None,
    type: str | None = None,
    simultaneous: bool = False,
) -> IntensityBand:
    """The intensity before any failure, which for a `Spline` is its whole curve, by the delta method on its logarithm.

    Under a `Penalty` the band allows for the bias of smoothing, and for a weight that the data chose. It holds on
    average over the ages, and less often at a sharp peak (Nychka, 1988).

    Parameters
    ----------
    ages
        By default 200 across those that were watched.
    system
        One without failures, whose load and covariates apply. By default the curve is the baseline.
    type
        The type whose model is meant, in a `Competing`.
    simultaneous
        Whether the band is to hold at all these ages at once, and not at each on its own.

    Examples
    --------
    >>> import pointproc as pp
    >>> data = pp.simulate(pp.PowerLaw(), [1, 2], [System()] * 50, horizon=4, rng=0)
    >>> band = intensity_band(pp.MaximumLikelihood().fit(pp.Spline(), data), [3])
    >>> bool(band.lower[0] < 6 < band.upper[0])
    True
    """
    check_probability("level", level)
    around, (model, first) = coordinates_of(fit, "A band for the intensity"), _model_of(fit, type)
    notes = [_BASELINE] * (system is None and len(layers(model)) > 1)
    model, system = (layers(model)[-1], System()) if system is None else (model, system)
    check_type("system", system, System, "System(covariates={'heat': 1})")
    if system.n_failures:
        raise ArgumentError("The band is for a system without failures. For a history, use plot.intensity.")
    ages = _checked_ages(fit, ages)
    process = Process(model, Dataset([system.replace(entry=0.0, end=max(ages.max(), system.end) or 1.0)]))

    def log_intensity(thetas: Array) -> Array:
        theta = thetas[:, first : first + len(names_of(model.parameters))].T[:, :, None]
        return np.asarray(np.log(process.evaluate("intensity", theta, process.states(theta), ages)))

    with quiet():
        logs, slopes = around.derivatives(log_intensity, _STEP)
    slopes = np.where(np.isfinite(logs), slopes, 0.0)  # a rate of 0 by the model's form is certain
    slopes = np.vstack([slopes, *(added.T @ slopes for added in _added_by_chosen_weights(fit))])
    errors, factor = np.linalg.norm(slopes, axis=0), special.ndtri((1 + level) / 2)
    if simultaneous and errors.any():
        curves = special.ndtri(uniforms(len(slopes), _DRAWS)).T @ (slopes[:, errors > 0] / errors[errors > 0])
        factor = max(np.quantile(np.abs(curves).max(axis=1), level), factor)
    notes += [*age_notes(model, ages.min(), ages.max()), *data_notes(fit.data.description)]
    estimate, lower, upper = np.exp(logs + np.outer([0, -factor, factor], errors))
    return IntensityBand(ages, estimate, lower, upper, level, bool(simultaneous), fit.data.unit, notes)


def _added_by_chosen_weights(fit: Fit) -> Iterator[Array]:
    """For each, a root of the covariance that its uncertainty adds, along the fit's basis."""
    chosen = [pair for pair in penalised(fit.model.parameters) if pair[0].penalty and pair[0].penalty.weight == "auto"]
    if not chosen:
        return
    around = fit._coordinates
    curvature = around.curvature(fit._likelihood.for_sampling(fit.theta[around.free.positions]), _CURVATURE_STEP)
    if (root := covariance_root(curvature, np.eye(len(curvature)), 0.0)) is not None:
        in_theta = around.derivatives(np.asarray, _STEP)[1].T @ root
        for vector, contrasts in chosen:
            yield root @ OtherWeights.of(contrasts, fit.penalty_weights[vector.name], fit.theta, in_theta).added_root()


def _model_of(fit: Fit, name: str | None) -> tuple[IntensityModel, int]:
    """With the position of its first parameter."""
    if name is None:
        return fit.model, 0
    if not (parts := {part.name: part for part in parts_of(layers(fit.model)[-1])}):
        raise ArgumentError("Only in a Competing has a type a model of its own. Leave type out for the total.")
    part = parts[known_type(name, parts, "the model")]
    return part.bound.model, part.columns.start


def _checked_ages(fit: Fit, given: ArrayLike | None) -> Array:
    if given is None:
        pieces = fit._likelihood.spells.pieces
        first, last = pieces.state.start.min(), (pieces.state.start + pieces.wait).max()
        return np.linspace(first or last / _AGES / 2, last, _AGES)  # at 0 a rate may be 0 or infinite
    ages = np.atleast_1d(given)
    if not (ages.ndim == 1 and ages.size and ages.dtype.kind in "fiu" and np.isfinite(ages).all() and ages.min() >= 0):
        raise ArgumentError(f"ages must be finite numbers from 0 up, not {given!r:.60}.")
    return ages.astype(float)
