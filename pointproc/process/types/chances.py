"""The types' intensities at the ends of spells: that of the type recorded, and the draw of a type to come."""

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc.models.state import State
from pointproc.process.bound import BoundModel
from pointproc.process.calls import shape_of, type_intensities
from pointproc.process.hazards.changes import arrived
from pointproc.process.types.codes import ANY

_BELOW_ONE = np.nextafter(1.0, 0.0)


def intensities(bound: BoundModel, theta: Array, state: State, wait: Array) -> Array:
    """Those of the types along a new first axis, in whichever piece of its spell each wait ends."""
    if course := state._course:
        state = arrived(bound, theta, state, course.reached(state.start, wait))
    shape = shape_of(theta[:1], state, wait)
    rates = np.array(
        [np.broadcast_to(x, shape) for x in type_intensities(bound.model, theta, bound.with_accuracy(state), wait)],
        dtype=float,
    )
    return np.where(state.watched, rates, 0.0) if course else rates


def recorded_intensity(bound: BoundModel, theta: Array, state: State, wait: Array, codes: Array) -> Array:
    """The total intensity times the chance of each code, which is what a failure adds to the likelihood."""
    rates = intensities(bound, theta, state, wait)
    codes = np.broadcast_to(codes.astype(int, copy=False), rates.shape[1:])
    found = np.take_along_axis(rates, np.maximum(codes, 0)[None], axis=0)[0]
    if (is_unknown := codes < 0).any():
        some, is_terminal = rates[:, is_unknown], bound.types.is_terminal
        found[is_unknown] = some[~is_terminal].sum(axis=0) + (codes[is_unknown] == ANY) * some[is_terminal].sum(axis=0)
    # A type that did not come must not lower the hazard by a negative rate.
    return found if rates.min(initial=0.0) >= 0 else np.where((rates >= 0).all(axis=0), found, np.nan)


def chances(bound: BoundModel, theta: Array, state: State, wait: Array) -> Array:
    """Of each type, for a failure at the wait. Infinite intensities share them, as do intensities that are all 0."""
    with quiet():
        rates = np.nan_to_num(intensities(bound, theta, state, wait), posinf=1e300).clip(1e-300)
    return np.asarray(rates / rates.sum(axis=0))


def drawn_codes(bound: BoundModel, theta: Array, piece: State, wait: Array, uniform: Array) -> tuple[Array, Array]:
    """The types at these quantiles, and where within its type's chance each lies, which is a new uniform number."""
    shares = chances(bound, theta, piece, wait)
    below = shares.cumsum(axis=0) - shares
    codes = (uniform >= below[1:]).sum(axis=0)
    start, width = (np.choose(codes, each) for each in (below, shares))
    return codes, np.clip((uniform - start) / width, 0.0, _BELOW_ONE)
