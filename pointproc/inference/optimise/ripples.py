"""Scanning a function of one variable that may have thousands of peaks, as a likelihood has in an unknown period."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pointproc._base.arrays import Array, quiet

_LEAST_RISE = 1e-3  # in units of a log-likelihood
# Points that fall at random on the ripples turn two times in three, and points that follow them far more rarely.
_WINDOW, _TURNS_IF_TOO_COARSE = 15, 4


class Scan(NamedTuple):
    """The peaks seen, the highest first. If not ``is_complete`` there are others between the points tried."""

    places: Array
    is_complete: bool


def scanned(function: Callable[[Array], Array], points: Array, budget: int) -> Scan:
    """Halve the steps between ascending points wherever they are too long to follow the function."""
    values = function(points)
    while len(coarse := _too_coarse(values)) and len(points) < budget:
        # If not all can be halved, the longest steps go first, which leaves the finest ripples for last.
        coarse = np.sort(coarse[np.argsort(-np.diff(points)[coarse])][: budget - len(points)])
        middles = (points[coarse] + points[coarse + 1]) / 2
        points, values = np.insert(points, coarse + 1, middles), np.insert(values, coarse + 1, function(middles))
    peaks = np.flatnonzero(_turns(values) > 0) + 1
    peaks = peaks[np.argsort(-values[peaks])]
    return Scan(points[peaks], not len(coarse))


def _turns(values: Array) -> Array:
    """For each inner point, 1 at a peak, -1 in a trough, and else 0."""
    with quiet():
        before, after = values[1:-1] - values[:-2], values[1:-1] - values[2:]
        is_turn = (before * after > 0) & (np.maximum(np.abs(before), np.abs(after)) > _LEAST_RISE)
        return np.where(is_turn & np.isfinite(before + after), np.sign(before), 0.0)


def _too_coarse(values: Array) -> Array:
    turns = np.convolve(np.abs(_turns(values)), np.ones(_WINDOW), "same")
    near = np.convolve(turns > _TURNS_IF_TOO_COARSE, np.ones(_WINDOW), "same") > 0
    return np.flatnonzero(np.append(near, near[-1]))
