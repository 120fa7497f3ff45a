"""A polynomial that stands in for a costly smooth function at many points, once it has proved itself."""

from collections.abc import Callable
from itertools import combinations_with_replacement

import numpy as np

from pointproc._base.arrays import Array

_DEGREE, _POINTS_PER_TERM, _LEAST_POINTS = 3, 3, 48


def through_a_surface(function: Callable[[Array], Array], points: Array, is_close: Callable[[Array], bool]) -> Array:
    """The values at the points, of which as few are computed as will do. ``function`` takes row numbers.

    ``is_close`` judges the errors with which the other computed values predict each one. Until it accepts them their
    number doubles. The outermost points are computed first, so that the surface is not extrapolated.
    """
    count, terms = len(points), _terms(points)
    known = min(max(_POINTS_PER_TERM * terms.shape[1], _LEAST_POINTS), count)
    order = _in_order_of_need(terms, known // 3)
    values = function(order[:known])
    while 2 * known <= count and np.isfinite(values).all():
        inverse, flat = np.linalg.pinv(design := terms[order[:known]]), values.reshape(known, -1)
        leverage = np.minimum((design * inverse.T).sum(axis=1, keepdims=True), 1 - 1e-9)
        errors = (flat - design @ (coefficients := inverse @ flat)) / (1 - leverage)
        # Only the points that were drawn at random speak for the rest.
        if is_close(errors[known // 3 :].reshape(-1, *values.shape[1:])):
            rest = (terms[order[known:]] @ coefficients).reshape(-1, *values.shape[1:])
            return np.asarray(np.concatenate([values, rest])[np.argsort(order)])
        values, known = np.concatenate([values, function(order[known : 2 * known])]), 2 * known
    if known < count:
        values = np.concatenate([values, function(order[known:])])
    return np.asarray(values[np.argsort(order)])


def _terms(points: Array) -> Array:
    """Products of the points' principal components."""
    centred = points - points.mean(axis=0)
    axes, sizes, _ = np.linalg.svd(centred / np.where(np.ptp(centred, axis=0) > 0, centred.std(axis=0), 1), False)
    factors = np.column_stack([np.ones(len(points)), axes[:, sizes > 1e-9 * sizes[0]] * np.sqrt(len(points))])
    choices = combinations_with_replacement(range(factors.shape[1]), _DEGREE)
    return np.column_stack([factors[:, each].prod(axis=1) for each in choices])


def _in_order_of_need(terms: Array, outermost: int) -> Array:
    first = np.argsort(-(np.linalg.qr(terms)[0] ** 2).sum(axis=1), kind="stable")[:outermost]
    shuffled = np.random.default_rng(0).permutation(len(terms))
    return np.concatenate([first, shuffled[~np.isin(shuffled, first)]])
