"""The hazard and its inverse within one piece of a spell, from the wait ``since`` at which the piece begins."""

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import ModelError
from pointproc.models.base import IntensityModel
from pointproc.models.state import State, altered, restarted
from pointproc.process.bound import follows_changes, has_closed_hazard, has_constant_rate, restarts
from pointproc.process.calls import call, shape_of
from pointproc.process.hazards import numerical as fallbacks

# A difference has lost too many digits if the hazard before the piece exceeds a floor plus a multiple of it.
_HARMLESS_HAZARD, _MOST_CANCELLATION = 1e3, 1e6
_ROUNDING = 1e-9


def hazard_between(model: IntensityModel, theta: Array, piece: State, since: Array, wait: Array) -> Array:
    shape, lasts = shape_of(theta, piece, since, wait), wait > since
    with quiet():
        if has_constant_rate(model):
            hazard = call(model, "intensity", theta, piece, wait, shape) * (wait - since)
        elif restarts(model):
            hazard = call(model, "cumulative_hazard", theta, restarted(piece, since), wait - since, shape)
        else:
            before = _hazard_before(model, theta, piece, since, shape)
            hazard = _closed_form(model, "cumulative_hazard", theta, piece, wait, shape) - before
            sound = ~lasts | ((hazard > -_ROUNDING) & _keeps_digits(before, hazard))
            hazard = np.maximum(hazard, 0.0)
            if not sound.all():
                integral = fallbacks.cumulative_hazard(model, theta, piece, np.where(sound, since, wait), since)
                hazard = np.where(sound, hazard, integral)
    return hazard if lasts.all() else np.where(lasts, hazard, 0.0)


def wait_after(model: IntensityModel, theta: Array, piece: State, since: Array, hazard: Array) -> Array:
    """The wait at which so much hazard has gathered since ``since``, if the piece lasts."""
    shape, inverse = shape_of(theta, piece, since, hazard), "inverse_cumulative_hazard"
    with quiet():
        if has_constant_rate(model):
            return np.asarray(since + call(model, inverse, theta, piece, hazard, shape))
        if restarts(model):
            return np.asarray(since + call(model, inverse, theta, restarted(piece, since), hazard, shape))
        before = _hazard_before(model, theta, piece, since, shape)
        sound = _keeps_digits(before, hazard)
        wait = _closed_form(model, inverse, theta, piece, np.where(sound, before + hazard, 0.0), shape)
        sound &= wait >= since * (1 - _ROUNDING)
        if sound.all():
            return np.asarray(np.maximum(wait, since))
        found = fallbacks.inverse_integral(model, theta, piece, np.where(sound, 0.0, hazard), since)
        return np.where(sound, np.maximum(wait, since), found)


def integral_between(
    model: IntensityModel,
    theta: Array,
    piece: State,
    since: Array,
    wait: Array,
    cuts: fallbacks.Cuts = fallbacks.NO_CUTS,
) -> Array:
    """As `hazard_between`, from the intensity alone."""
    return fallbacks.cumulative_hazard(model, theta, piece, wait, since, cuts)


def _keeps_digits(before: Array, hazard: Array) -> Array:
    return np.asarray(np.abs(before) < _HARMLESS_HAZARD + _MOST_CANCELLATION * np.abs(hazard))


def _hazard_before(model: IntensityModel, theta: Array, piece: State, since: Array, shape: tuple[int, ...]) -> Array:
    if not since.any():
        return np.zeros(shape)
    return np.where(since > 0, _closed_form(model, "cumulative_hazard", theta, piece, since, shape), 0.0)


def _closed_form(
    model: IntensityModel, method: str, theta: Array, piece: State, value: Array, shape: tuple[int, ...]
) -> Array:
    """NaN where there is none to rely on."""
    if not has_closed_hazard(model):
        return np.full(shape, np.nan)
    if not follows_changes(model) and np.any(piece.damage < 0):
        # Its author may never have meant it for a negative damage, and a guard against one would go unnoticed.
        piece = altered(piece, damage=np.where(piece.damage < 0, np.nan, piece.damage))
    try:
        return call(model, method, theta, piece, value, shape)
    except ModelError:
        return np.full(shape, np.nan)  # if the fault lies with the intensity, integrating that names it
