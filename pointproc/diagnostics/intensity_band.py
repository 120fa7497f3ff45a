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
from pointproc._base.notes import Note, data_notes, kind_of
from pointproc.data.dataset import Dataset
from pointproc.data.event_types import known_type
from pointproc.data.marks import TYPE
from pointproc.data.system import System
from pointproc.forecasting.extrapolation import age_notes
from pointproc.inference.fit import Fit
from pointproc.inference.objective.roughness import penalised
from pointproc.inference.uncertainty.covariance import coordinates_of
from pointproc.inference.uncertainty.information import covariance_root
from pointproc.inference.uncertainty.other_weights import OtherWeights
from pointproc.models.base import IntensityModel
from pointproc.models.wrapper import layers
from pointproc.numerics.sobol import uniforms
from pointproc.process.likelihood import Process
from pointproc.process.types.parts import parts_of

_AGES, _SHOWN, _DRAWS = 200, 10, 4096
_STEP, _CURVATURE_STEP = 1e-4, 0.01  # in standard errors
_BASELINE = Note("This is the baseline: no frailty, and each covariate at its centre, by default 0.", "legend")
_SO_FAR = Note("The model has a memory, and this is its intensity as long as no failure has come.", "legend")
_ON_A_BOUND = Note("Where the estimate is 0 the upper limit is too low. Use profile_intervals there.", "information")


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
    """A confidence band for the fitted intensity before any failure, by the delta method on its logarithm.

    For a `Spline` this is the whole curve. Under a `Penalty` the band allows for the bias of smoothing, and for a
    weight that the data chose. It has its coverage on average over the ages, and less often at a sharp peak (Nychka,
    1988).

    Parameters
    ----------
    ages
        By default 200 ages across the range that was observed.
    system
        A system without failures, whose load and covariates apply. By default the curve is the baseline.
    type
        The type of failure, under a model with types. By default the curve is their total.
    simultaneous
        Whether the band is to hold at all these ages at once. Otherwise it is pointwise.

    Examples
    --------
    >>> import pointproc as pp
    >>> data = pp.simulate(pp.PowerLaw(), [1, 2], [System()] * 50, horizon=4, rng=0)
    >>> band = intensity_band(pp.MaximumLikelihood().fit(pp.Spline(), data), [3])
    >>> bool(band.lower[0] < 6 < band.upper[0])
    True
    """
    check_probability("level", level)
    around, (model, first, code) = coordinates_of(fit, "A band for the intensity"), _model_of(fit, type, system is None)
    check_type("system", own := System() if system is None else system, System, "System(covariates={'heat': 1})")
    if own.n_failures:
        raise ArgumentError("The band is for a system without failures. For a history, use plot.intensity.")
    ages = _checked_ages(fit, ages, own.entry)
    process = Process(model, Dataset([own.replace(end=max(ages.max(), own.end) or 1.0)]))

    def intensity(thetas: Array) -> Array:
        theta = thetas[:, first : first + process.size].T[:, :, None]
        if code is None:
            return process.evaluate("intensity", theta, process.states(theta), ages)
        return process.intensity_of(theta, process.states(theta), ages, {TYPE: np.full(len(ages), code)})

    with quiet():
        estimate, slopes = around.derivatives(intensity, _STEP)
    slopes = np.vstack([slopes, *(added.T @ slopes for added in _added_by_chosen_weights(fit))])
    errors, factor = np.linalg.norm(slopes, axis=0), special.ndtri((1 + level) / 2)
    if simultaneous and errors.any():
        curves = special.ndtri(uniforms(len(slopes), _DRAWS)).T @ (slopes[:, errors > 0] / errors[errors > 0])
        factor = max(np.quantile(np.abs(curves).max(axis=1), level), factor)
    with quiet():  # on the log scale, unless the rate is 0
        ratio = np.where(estimate > 0, np.exp(factor * errors / estimate), 1.0)
    lower, upper = estimate / ratio, np.where(estimate > 0, estimate * ratio, factor * errors)
    notes = [
        *[_BASELINE] * (model is not fit.model),
        *[_SO_FAR] * (process.may_remember and not process.is_restartable),
        *[_ON_A_BOUND] * bool(errors[estimate == 0].any()),
        *(note for note in fit.notes if kind_of(note) in ("poor_fit", "coarse_clock", "heterogeneous")),
        *age_notes(model, ages.min(), ages.max()),
        *data_notes(fit.data.description),
    ]
    return IntensityBand(ages, estimate, lower, upper, level, bool(simultaneous), fit.data.unit, notes)


def _added_by_chosen_weights(fit: Fit) -> Iterator[Array]:
    """For each, a root of the covariance that its uncertainty adds, along the fit's basis."""
    chosen = [pair for pair in penalised(fit.model.parameters) if pair[0].penalty and pair[0].penalty.weight == "auto"]
    if not chosen:
        return
    around, likelihood = fit._coordinates, fit._likelihood.with_regression(fit.theta)
    curvature = around.curvature(
        likelihood.with_quick_rules() if likelihood.regression else likelihood, _CURVATURE_STEP
    )
    if (root := covariance_root(curvature, np.eye(len(curvature)), 0.0)) is not None:
        in_theta = around.derivatives(np.asarray, _STEP)[1].T @ root
        for vector, contrasts in chosen:
            yield root @ OtherWeights.of(contrasts, fit.penalty_weights[vector.name], fit.theta, in_theta).added_root()


def _model_of(fit: Fit, name: str | None, is_baseline: bool) -> tuple[IntensityModel, int, int | None]:
    """With the position of its first parameter, and that of the type among its types."""
    model, types = layers(fit.model)[-1] if is_baseline else fit.model, fit._process.types.names
    if name is None:
        return model, 0, None
    if not types:
        raise ArgumentError(f"{type(fit.model).__name__} pools the types of failure. Leave type out.")
    code = types.index(known_type(name, types, "the model"))
    if is_baseline and (parts := parts_of(model)):
        return layers(parts[code].bound.model)[-1], parts[code].columns.start, None
    return model, 0, code


def _checked_ages(fit: Fit, given: ArrayLike | None, entry: float) -> Array:
    if given is None:
        pieces = fit._likelihood.spells.pieces
        first, last = pieces.state.start.min(), (pieces.state.start + pieces.wait).max()
        first = max(first, entry * (1 + 1e-9)) or last / _AGES / 2  # at 0 a rate may be 0 or infinite
        return np.linspace(first, max(first, last), _AGES)
    ages = np.atleast_1d(given)
    if not (ages.ndim == 1 and ages.size and ages.dtype.kind in "fiu" and np.isfinite(ages).all() and ages.min() >= 0):
        raise ArgumentError(f"ages must be finite numbers from 0 up, not {given!r:.60}.")
    if entry and ages.min() <= entry:
        raise ArgumentError(
            f"The system is not observed until its entry at {entry:g}, so the ages must lie after that."
        )
    return ages.astype(float)
