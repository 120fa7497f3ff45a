"""A test of a model's fit that stays quick on large data."""

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import PointprocError, collected_warnings
from pointproc._base.notes import Note
from pointproc.data.dataset import Dataset, counted_failures
from pointproc.data.system import System, failures_before_entry
from pointproc.diagnostics.qq_band import RANDOMISED, QQBand, qq_band
from pointproc.diagnostics.residuals import hazard_residuals
from pointproc.estimators.maximum_likelihood import MaximumLikelihood
from pointproc.inference.fit import Fit
from pointproc.models.base import BirthProcess
from pointproc.models.parameter import Parameter
from pointproc.models.state import State

_REPLICATES, _MOST_CHECKED = 199, 1000


class _Constant(BirthProcess):
    parameters = (Parameter("log_rate"),)
    log_linear = True

    def rate(self, theta: Array, state: State) -> Array:
        return np.asarray(np.exp(theta[0]))


def _part_to_check(data: Dataset) -> Dataset:
    """Few enough systems and failures to keep the check of fit quick."""
    if counted_failures(data) <= _MOST_CHECKED and len(data) <= 3 * _MOST_CHECKED:
        return data
    systems, left = [], _MOST_CHECKED
    # At random, since a table is often sorted by its outcome.
    for system in map(data.systems.__getitem__, np.random.default_rng(0).permutation(len(data))[: 3 * _MOST_CHECKED]):
        earlier = failures_before_entry(system)
        systems.append(system if system.n_failures <= earlier + left else system.until(earlier + left))
        left -= systems[-1].n_failures - earlier
        if not left:
            break
    return Dataset(systems)


def _on_its_own_clock(fit: Fit) -> Fit:
    """A constant rate for the failures at their cumulative hazards, which spares refits that sum over the past.

    The replicates then estimate one parameter and not all, so the test is a little lenient.
    """
    residuals, owner = hazard_residuals(fit), fit._likelihood.spells.system
    cuts = np.flatnonzero(np.diff(owner)) + 1
    clocks = map(np.cumsum, np.split(residuals.hazard, cuts))
    systems = [
        System(clock[~censored], end=clock[-1])
        for clock, censored in zip(clocks, np.split(residuals.censored, cuts), strict=True)
    ]
    return MaximumLikelihood().fit(_Constant(), systems)


def quick_band(fit: Fit, level: float, seed: int) -> tuple[QQBand | None, str]:
    """The band and the words for the part of the data that it is on, if not all; or none, and why."""
    part = ""
    try:
        with collected_warnings():
            drawn, fit = fit.data._is_inspected, fit._with_times  # refits of exact times are a hundred times as quick
            if fit._process.reads_past:
                fit = _on_its_own_clock(fit)
            few = _part_to_check(fit.data)
            part = "" if few is fit.data else f" on {counted_failures(few):,} of the failures"
            if part or not isinstance(fit.estimator, MaximumLikelihood):
                fit = MaximumLikelihood(fixed=fit._fixed_values).fit(fit.model, few)
            if fit.covariance is None:
                text = (
                    "The model's fit was not checked, since refitting is slow when the maximum is at a discontinuity "
                    "of the likelihood; qq_band can do it."
                )
                return None, Note(text, "unchecked")
            band = qq_band(fit, level, _REPLICATES, rng=seed)
            return attrs.evolve(band, notes=(*band.notes, *[RANDOMISED] * drawn)), part
    except PointprocError as error:
        return None, Note(f"The model's fit could not be checked{part}: {error}", "unchecked")
