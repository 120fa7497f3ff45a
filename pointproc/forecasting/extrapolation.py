"""Noticing a prediction at an age, a load or a covariate beyond those of the fitted data."""

from typing import Any

import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.notes import Note
from pointproc.data.change import Change, settings_of
from pointproc.data.system import System
from pointproc.forecasting.failure_times import FailureTimes
from pointproc.inference.fit import Fit
from pointproc.models.base import IntensityModel
from pointproc.models.wrapper import held_models

# Far is beyond the fitted range by half its width; for a load on the log scale, and a factor of 2 is always far.
_SHARE, _FACTOR = 0.5, 2.0
_LATE = 1 - 1e-15


def _is_far(value: float, fitted: Array, most: float = np.inf) -> bool:
    low, high = float(fitted.min()), float(fitted.max())
    margin = min(_SHARE * (high - low), most) + 1e-9 * abs(value)
    return not low - margin <= value <= high + margin


def _ahead(system: System) -> tuple[set[float], dict[str, set[float]]]:
    """The least and the greatest load, and value of each covariate, from the system's end on."""
    loads, covariates = [system.load], {name: [value] for name, value in system.covariates.items()}
    for change in system.changes:
        given = [(covariates[name], value) for name, value in change.covariates.items()]
        for values, value in given if change.load is None else [*given, (loads, change.load)]:
            values[0 if change.time <= system.end else len(values) :] = [value]
    return {min(loads), max(loads)}, {name: {min(values), max(values)} for name, values in covariates.items()}


def _with_other(system: System, covariate: str | None, new: float, old: float) -> System:
    """The system with one value of a covariate, or else of the load, replaced wherever it stands."""

    def replaced(owner: System | Change) -> dict[str, Any]:
        if covariate is None:
            return {"load": new} if owner.load == old else {}
        return {"covariates": {**owner.covariates, covariate: new}} if owner.covariates.get(covariate) == old else {}

    changes = [Change(each.time, **settings_of(each) | replaced(each)) for each in system.changes]
    return system.replace(**replaced(system), changes=changes)


def age_notes(model: IntensityModel, first: float, last: float) -> tuple[Note, ...]:
    """For a result that rests on the ages from ``first`` to ``last``."""
    inner = (note for each in held_models(model) for note in age_notes(each, first, last))
    if (known := model.known_ages()) is None or known[0] <= first <= last <= known[1] * (1 + 1e-12):
        return tuple(dict.fromkeys(inner))
    text = (
        f"{type(model).__name__} knows nothing beyond the ages seen, {known[0]:.6g} to {known[1]:.6g}. This result "
        "extrapolates, and its limits do not allow for what the intensity may do at other ages."
    )
    return (Note(text, "extrapolation"),)


def extrapolation_notes(fit: Fit, system: System) -> tuple[str, ...]:
    """A note for each such value that makes a difference to the model."""
    state = fit._likelihood.spells.pieces.state
    if not len(state.load):
        return ()
    far: dict[str, tuple[float, Array, System]] = {}
    loads, covariates = _ahead(system)
    # More components may share a higher load at a familiar stress.
    survivors = max((system.components or 1) - system.n_failures, 1)
    for load in loads:
        pairs = (load, state.load), (load / survivors, state.stress)
        if all(_is_far(np.log(x), np.log(seen), np.log(_FACTOR)) for x, seen in pairs):
            far["load"] = load, state.load, _with_other(system, None, 1.1 * load, load)
    for name, values in covariates.items():
        seen = next((each for key, each in state.covariates.items() if key.lower() == name.lower()), None)
        for value in values:
            if seen is not None and _is_far(value, seen):
                familiar = float(np.clip(value, seen.min(), seen.max()))
                far[f"covariate {name!r}"] = value, seen, _with_other(system, name, familiar, value)

    def next_failure(of: System) -> float:
        # A planned value shows only in a late quantile, if at all.
        chance = np.array(_LATE if of.changes else 0.5)
        return float(FailureTimes(fit, of).quantiles(fit.theta[None], np.array(1), chance)[0].item())

    return tuple(
        Note(
            f"The {name} is {value:g}, far outside the fitted data ({seen.min():g} to {seen.max():g}). The limits "
            "extrapolate, and hold only if the model's formula holds that far.",
            "extrapolation",
        )
        for name, (value, seen, other) in far.items()
        if next_failure(other) != next_failure(system)
    )
