"""The hazard and its inverse within one piece of a spell, from the wait ``since`` at which the piece begins."""

from typing import TYPE_CHECKING

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import ModelError
from pointproc.models.state import State
from pointproc.process.calls import shape_of
from pointproc.process.hazards.numerical import integral, inverse_integral
from pointproc.process.spells.states import altered, restarted

if TYPE_CHECKING:
    from pointproc.process.bound import BoundModel

# A difference has lost too many digits if the hazard before the piece exceeds a floor plus a multiple of it.
_HARMLESS_HAZARD, _MOST_CANCELLATION = 1e3, 1e6
_ROUNDING = 1e-9


def hazard_between(bound: "BoundModel", theta: Array, piece: State, since: Array, wait: Array) -> Array:
    shape, lasts = shape_of(theta, piece, since, wait), wait > since
    with quiet():
        if bound.has_constant_rate:
            hazard = bound.call("intensity", theta, piece, wait, shape) * (wait - since)
        elif bound.is_restartable:
            hazard = bound.call("cumulative_hazard", theta, restarted(piece, since), (wait - since) * lasts, shape)
        else:
            before = _hazard_before(bound, theta, piece, since, shape)
            hazard = _closed_form(bound, "cumulative_hazard", theta, piece, wait, shape) - before
            sound = ~lasts | ((hazard > -_ROUNDING) & _keeps_digits(before, hazard))
            hazard = np.maximum(hazard, 0.0)
            if not sound.all():
                numerical = integral(
                    bound.model, theta, bound.with_accuracy(piece), np.where(sound, since, wait), since
                )
                hazard = np.where(sound, hazard, numerical)
    return hazard if lasts.all() else np.where(lasts, hazard, 0.0)


def wait_after(bound: "BoundModel", theta: Array, piece: State, since: Array, hazard: Array) -> Array:
    """The wait at which so much hazard has gathered since ``since``, if the piece lasts."""
    shape, inverse = shape_of(theta, piece, since, hazard), "inverse_cumulative_hazard"
    with quiet():
        if bound.has_constant_rate:
            return np.asarray(since + bound.call(inverse, theta, piece, hazard, shape))
        if bound.is_restartable:
            return np.asarray(since + bound.call(inverse, theta, restarted(piece, since), hazard, shape))
        before = _hazard_before(bound, theta, piece, since, shape)
        sound = _keeps_digits(before, hazard)
        wait = _closed_form(bound, inverse, theta, piece, np.where(sound, before + hazard, 0.0), shape)
        sound &= wait >= since * (1 - _ROUNDING)
        if sound.all():
            return np.asarray(np.maximum(wait, since))
        found = inverse_integral(bound.model, theta, bound.with_accuracy(piece), np.where(sound, 0.0, hazard), since)
        return np.where(sound, np.maximum(wait, since), found)


def _keeps_digits(before: Array, hazard: Array) -> Array:
    return np.asarray(np.abs(before) < _HARMLESS_HAZARD + _MOST_CANCELLATION * np.abs(hazard))


def _hazard_before(bound: "BoundModel", theta: Array, piece: State, since: Array, shape: tuple[int, ...]) -> Array:
    if not since.any():
        return np.zeros(shape)
    return np.where(since > 0, _closed_form(bound, "cumulative_hazard", theta, piece, since, shape), 0.0)


def _closed_form(
    bound: "BoundModel", method: str, theta: Array, piece: State, value: Array, shape: tuple[int, ...]
) -> Array:
    """NaN where there is none to rely on."""
    if not bound.has_closed_hazard:
        return np.full(shape, np.nan)
    if not bound.follows_changes and np.any(piece.damage < 0):
        # Its author may never have meant it for a negative damage, and a guard against one would go unnoticed.
        piece = altered(piece, damage=np.where(piece.damage < 0, np.nan, piece.damage))
    try:
        return bound.call(method, theta, piece, value, shape)
    except ModelError:
        return np.full(shape, np.nan)  # if the fault lies with the intensity, integrating that names it
