"""What a model may read off the data: for its guesses, its priors and the centres of its covariates."""

from collections.abc import Iterable, Mapping

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc.data.dataset import Dataset
from pointproc.data.marks import marks_of_failures
from pointproc.models.base import IntensityModel
from pointproc.models.parameter import bounds_of
from pointproc.process.calls import first_guess
from pointproc.process.likelihood import Process
from pointproc.process.spells.spells import Spells, spells_of

# The log of the largest factor between the data and a covariate's 0 that leaves the answers as they are. Where one
# parameter takes up any factor, only the range of the floats sets a limit, or that parameter's prior.
_REACH, _REACH_WITH_A_SCALE, _REACH_OF_A_PRIOR = 3, 100, 10
_SPELLS_TRIED = 50


def watched_pieces(data: Dataset) -> Spells:
    """The time observed, cut at each failure and change: arrays ``wait`` and ``failed``, and each piece's ``state``."""
    return spells_of(data).pieces


def mean_rate(data: Dataset) -> float:
    """The number of failures per unit of time observed, which sets the scale of a guess or a prior."""
    pieces = watched_pieces(data)
    return float(pieces.failed.sum() / pieces.wait.sum())


def failure_marks(data: Dataset) -> Mapping[str, Array]:
    """By name, the marks of all failures, system after system. Asking for one that some lack is a `DataError`."""
    return marks_of_failures(data.systems)


def covariate_means(data: Dataset, names: Iterable[str]) -> dict[str, float]:
    """The mean of each named covariate over the time observed."""
    pieces = watched_pieces(data)
    weights = pieces.wait if pieces.wait.any() else None
    return {name: float(np.average(pieces.state.covariates[name], weights=weights)) for name in names}


def far_from_zero(model: IntensityModel, data: Dataset, names: Iterable[str], *, under_own_priors: bool) -> list[str]:
    """The covariates whose values lie so far from 0 that a regression on this model must centre them."""
    reach = {name: _reach_to_zero(data, name) for name in names}
    with_a_scale = _REACH_OF_A_PRIOR if under_own_priors else _REACH_WITH_A_SCALE
    most = with_a_scale if max(reach.values()) > _REACH and _has_a_scale(model, data) else _REACH
    return [name for name in reach if reach[name] > most]


def _has_a_scale(model: IntensityModel, data: Dataset) -> bool:
    """Whether a change in one parameter multiplies the intensity by the same factor in every spell."""
    if model.log_linear:
        return True
    model = model.for_data(data)
    process = Process(model, data).at("lenient")
    spells, theta = process.spells.take(slice(_SPELLS_TRIED)), first_guess(model, data)
    # Off the round values, at which a shape or a trend would do nothing.
    theta = np.where(theta == 0, 1e-3 / max(system.end for system in data), 0.9 * theta)
    points = np.clip(theta * (1 - 0.1 * np.eye(len(theta) + 1, len(theta), -1)), *bounds_of(model.parameters))
    with quiet():
        logs = np.log(process.on(spells).values("intensity", points))[:, spells.wait > 0]
        changes = logs[1:] - logs[0]
        return bool((np.ptp(changes, axis=1) < 1e-6 * np.abs(changes).max(axis=1)).any()) if changes.size else False


def _reach_to_zero(data: Dataset, name: str) -> float:
    """How large the log of the factor between the covariate's mean and its 0 may be; 0 if that lies among the values.

    The coefficient is one step of Newton's from 0 under a constant rate, with two standard errors added.
    """
    pieces = watched_pieces(data)
    values = pieces.state.covariates[name]
    if not (pieces.failed.any() and pieces.wait.any() and np.ptp(values)) or values.min() <= 0 <= values.max():
        return 0.0
    mean = covariate_means(data, [name])[name]
    spread = np.sqrt(np.average((values - mean) ** 2, weights=pieces.wait)) or np.ptp(values)
    effect = abs(values[pieces.failed].mean() - mean) / spread + 2 / np.sqrt(pieces.failed.sum())
    return float(effect * abs(mean) / spread)
