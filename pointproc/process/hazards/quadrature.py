"""Many integrals of non-negative functions at once, each refined only as far as it needs.

One Clenshaw-Curtis panel settles most of them. The rest are integrated over log time, where a
singularity at zero and a burst that dies out early both become smooth, in panels that are halved
until their highest Chebyshev coefficients vanish.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial import chebyshev

from pointproc._base.arrays import BATCH, Array, batches, quiet
from pointproc.numerics.roots import LOG_SHORTEST, solve_increasing

# Takes points of shape (nodes, n) and the n integrals that the columns belong to.
Integrand: TypeAlias = Callable[[Array, Array], Array]


class Budget(NamedTuple):
    """The relative error allowed, the most panels that one integral may refine at once, and its first equal pieces.

    ``shortcut(function, start, stop, in_full)`` may do the work in its own way, and leave some rows to ``in_full``.
    The first piece is halved towards the start so many times ``early``, since a delay may be short against a spell.
    Unless it ``trusts_zeros``, an integrand that is 0 at all first nodes is searched for a burst between them.
    ``halving`` is told each time how many panels are to be halved, and may raise if it knows a better way.
    """

    tolerance: float
    panels: int
    pieces: int = 1
    shortcut: Callable[[Integrand, Array, Array, Callable[[Array], Array]], Array] | None = None
    early: int = 0
    trusts_zeros: bool = False
    halving: Callable[[int], None] = lambda _: None


# Until it has freed one large block, glibc hands each batch's arrays back to the system, which doubles their cost.
np.empty(2**21)

_DEGREE = 20  # enough for one panel to settle a smooth spell to nine digits
_NODES = (1 - np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)) / 2
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(2 * _NODES - 1, _DEGREE))
_MOMENTS = np.array([0.0 if k % 2 else 1 / (1 - k * k) for k in range(_DEGREE + 1)])
_PANEL_RULE = np.vstack([_MOMENTS @ _TO_COEFFICIENTS, _TO_COEFFICIENTS[-3:]])

# The first pass also compares its polynomial with the integrand at points close to the start.
_PROBES = np.array([1e-3, 1e-5, 1e-8])
JUST_AFTER_ZERO = 1e-18  # as a share of the length: an intensity may have no value at 0 itself
_LEVEL_START = 0.05  # the start is level if the probes differ from it by less than this share
_FIRST_NODES = np.concatenate([np.maximum(_NODES, JUST_AFTER_ZERO), _PROBES])
_FIRST_RULE = np.block(
    [
        [_PANEL_RULE, np.zeros((len(_PANEL_RULE), len(_PROBES)))],
        [chebyshev.chebvander(2 * _PROBES - 1, _DEGREE) @ _TO_COEFFICIENTS, -np.eye(len(_PROBES))],
    ]
)

# Panels reach this far back in log time, and further from a stop beyond e^20. They widen as their share shrinks.
_DEPTH, _LOG_LONG_STOP = 64, 20
_LOG_EDGES = np.array([0, 2, 6, 14, 26, 42, 64]) / _DEPTH
_HALVINGS = 52  # the bits of a float
_PANELS_IN_A_BATCH, _ROUGH_PANELS_IN_AN_ERROR = 2**21, 4
_NARROWEST, _INVISIBLE_AREA = 1e-13, 1e-11

# Before the panels lies a power law, if its exponent is positive and the same, to this share, over two strides.
_LOG_STRIDE, _LEAST_EXPONENT, _SAME_EXPONENT, _NEGLIGIBLE_HEAD = 8.0, 1e-9, 1e-8, 1e-12
_NOISY_STRIDE, _NOISY_EXPONENT = 2.0, 1e-6  # the stride and the least exponent where few digits are left

# An inverse builds on an area up to this multiple of its target, and its first guess moves by at most e^12.
_REUSABLE_AREA, _KNOWN_AREA_DISCOUNT, _LONGEST_LOG_JUMP = 4, 10, 12.0
# Many inverses first come this near, in log time, by the rough rule.
_WORTH_A_ROUGH_START, _ROUGH_STEP, _ROUGH_ITERATIONS = 64, 0.2, 8
_PHASES = np.arange(5)[:, None] / 5

# Lobatto's five points in the square root of time, which crowds them towards the start.
_ROOTS = (1 + np.array([-np.sqrt(3 / 7), 0, np.sqrt(3 / 7), 1])) / 2
_ROUGH_NODES, _ROUGH_WEIGHTS = _ROOTS**2, _ROOTS * np.array([49 / 90, 32 / 45, 49 / 90, 1 / 10])


def _apply(rule: Array, values: Array) -> tuple[Array, Array]:
    """Each column's mean and error: NaN if a value is negative or NaN, else inf if one is."""
    result = rule @ values
    least, most = values.min(axis=0), values.max(axis=0)
    mean = np.where(least >= 0, np.where(most == np.inf, np.inf, result[0]), np.nan)
    return mean, np.abs(result[1:]).max(axis=0)


def equal_pieces(start: Array, stop: Array, budget: Budget) -> tuple[Array, Array, Array]:
    """Those that the budget asks for: the integral that each belongs to, its start and its stop."""
    shares = np.union1d(np.linspace(0, 1, budget.pieces + 1), 0.5 ** np.arange(budget.early + 1) / budget.pieces)
    edges = start[:, None] + np.outer(stop - start, shares)
    return np.arange(len(stop)).repeat(len(shares) - 1), edges[:, :-1].ravel(), edges[:, 1:].ravel()


def integrate(function: Integrand, start: Array, stop: Array, budget: Budget, negligible: Array | float = 0.0) -> Array:
    """Integrate from ``start`` to ``stop``, both at least 0, to a share of the result plus ``negligible``.

    The result is NaN where the integrand is negative or NaN, or needs more than the budget.
    """
    if budget.pieces > 1:
        owner, low, high = equal_pieces(start, stop, budget)
        negligible = np.broadcast_to(negligible, stop.shape)[owner] * len(stop) / max(len(owner), 1)
        areas = integrate(lambda at, rows: function(at, owner[rows]), low, high, budget._replace(pieces=1), negligible)
        return np.bincount(owner, areas, len(stop)).astype(float)
    negligible = np.broadcast_to(negligible, stop.shape)

    def in_full(rows: Array) -> Array:
        return _in_full(lambda at, some: function(at, rows[some]), start[rows], stop[rows], budget, negligible[rows])

    if budget.shortcut is None:
        return _in_full(function, start, stop, budget, negligible)
    with quiet():
        return budget.shortcut(function, start, stop, in_full)


def _in_full(function: Integrand, start: Array, stop: Array, budget: Budget, negligible: Array) -> Array:
    total = np.zeros(len(stop))
    settled, level_start = stop == start, np.zeros(len(stop), dtype=bool)
    with quiet():
        todo = np.flatnonzero(~settled)
        for part in batches(len(todo), BATCH // len(_FIRST_NODES)):
            rows = todo[part]
            length = stop[rows] - start[rows]
            values = function(start[rows] + _FIRST_NODES[:, None] * length, rows)
            mean, error = _apply(_FIRST_RULE, values)
            total[rows] = mean * length
            allowed = budget.tolerance * (mean + negligible[rows] / length)
            is_exact = (error <= allowed) & ((mean > 0) | budget.trusts_zeros) & (mean < np.inf)
            settled[rows] = is_exact | np.isnan(mean) | (values[_DEGREE] == np.inf)  # panels too would meet the stop
            level_start[rows] = np.abs(values[-len(_PROBES) :] - values[0]).max(axis=0) < _LEVEL_START * values[0]
        todo = np.flatnonzero(~settled)
        for part in batches(len(todo), _PANELS_IN_A_BATCH // budget.panels):
            rows = todo[part]
            total[rows] = _in_panels(
                function, rows, (start[rows], stop[rows]), level_start[rows], negligible[rows], budget
            )
    return total


def _in_panels(
    function: Integrand, rows: Array, limits: tuple[Array, Array], level_start: Array, negligible: Array, budget: Budget
) -> Array:
    count, (start, stop) = len(rows), limits
    # Where nothing happens near the start, the logarithm is taken from farther back, which makes it nearly linear.
    shift = level_start * stop
    depth = np.minimum(
        np.log1p((stop - start) / (start + shift)), _DEPTH + np.maximum(np.log(stop) - _LOG_LONG_STOP, 0)
    )
    total = np.zeros(count)
    from_zero = np.flatnonzero(start + shift == 0)
    for _ in range(2):
        if len(from_zero):
            edge = (stop * np.exp(-depth))[from_zero]
            total[from_zero], settled = _power_law_head(function, rows[from_zero], edge, stop[from_zero])
            from_zero = from_zero[~settled]
            depth[from_zero] = np.log(stop[from_zero]) - LOG_SHORTEST
    total[from_zero] = np.where(total[from_zero] == np.inf, np.inf, np.nan)

    edges = np.where((depth < 2)[:, None], np.minimum(np.arange(len(_LOG_EDGES)) / 2, 1), _LOG_EDGES) * depth[:, None]
    owner, panel = np.nonzero(np.diff(edges) > 0)
    left, width = edges[owner, panel], np.diff(edges)[owner, panel]
    for _ in range(_HALVINGS):
        area, error = np.empty(len(owner)), np.empty(len(owner))
        for part in batches(len(owner), BATCH // len(_NODES)):
            own = owner[part]
            shifted = (stop + shift)[own] * np.exp(-left[part] - _NODES[:, None] * width[part])
            time = np.maximum(shifted - shift[own], JUST_AFTER_ZERO * shift[own])
            area[part], error[part] = _apply(_PANEL_RULE, shifted * function(time, rows[own]))
        area, error = area * width, error * width
        estimate = total + np.bincount(owner, area, count)
        rough = error > budget.tolerance / _ROUGH_PANELS_IN_AN_ERROR * (estimate + negligible)[owner]
        # A jump just before the end leaves a sliver, whose area time itself cannot resolve to a share of its size.
        rough &= ~((width < _NARROWEST) & (error < _INVISIBLE_AREA))
        total += np.bincount(owner[~rough], area[~rough], count)
        budget.halving(int(rough.sum()))
        hopeless = np.bincount(owner[rough], minlength=count) > budget.panels // 2
        total[hopeless] = np.nan
        rough &= ~hopeless[owner]
        if not rough.any():
            return total
        owner, width = np.repeat(owner[rough], 2), np.repeat(width[rough] / 2, 2)
        left = np.repeat(left[rough], 2)
        left[1::2] += width[1::2]
    total[owner] = np.nan
    return total


def _power_law_head(function: Integrand, rows: Array, edge: Array, stop: Array) -> tuple[Array, Array]:
    """The integral from 0 to ``edge`` as that of a power law, and whether it is one there or too small to matter."""
    time = np.vstack([edge * np.exp(-_LOG_STRIDE * np.arange(3))[:, None], stop])
    near, nearer, nearest, last = time * function(time, rows)
    exponent = np.log(near / nearer) / _LOG_STRIDE
    head = np.where(near == 0, 0.0, np.where((exponent < _LEAST_EXPONENT) | (near == np.inf), np.inf, near / exponent))
    bends = np.abs(np.log(nearer / nearest) / _LOG_STRIDE - exponent) > _SAME_EXPONENT * exponent
    return head, ~((head > _NEGLIGIBLE_HEAD * last) & (bends | (head == np.inf)))


def integrate_past_noise(function: Integrand, edge: Array, stop: Array, budget: Budget) -> Array:
    """From 0, for a function with no sound digits before ``edge``, where a power law stands in; NaN if not well."""
    rows = np.arange(len(stop))
    time = edge * np.exp(_NOISY_STRIDE * np.arange(3))[:, None]
    with quiet():
        near, further, furthest = time * function(time, rows)
        exponent, next_one = np.log(further / near) / _NOISY_STRIDE, np.log(furthest / further) / _NOISY_STRIDE
        head = near / exponent
        total = head + integrate(function, edge, stop, budget._replace(pieces=1, shortcut=None))
        error = head * np.abs(next_one / exponent - 1) / np.expm1(_NOISY_STRIDE * exponent)
        is_exact = (time[-1] < stop) & (error < 10 * budget.tolerance * total)
        return np.where((exponent < _NOISY_EXPONENT) | (near == np.inf), np.inf, np.where(is_exact, total, np.nan))


def rough_integral(function: Integrand, stop: Array) -> Array:
    """The integral from 0 by one low-order rule, for telling good parameters from absurd ones."""
    total = np.zeros(len(stop))
    with quiet():
        for part in batches(len(stop), 2 * BATCH // len(_ROUGH_NODES)):
            values = function(_ROUGH_NODES[:, None] * stop[part], np.arange(len(stop))[part])
            total[part] = np.where(values.min(axis=0) >= 0, _ROUGH_WEIGHTS @ values * stop[part], np.nan)
    return np.where(stop == 0, 0.0, total)


def invert_integral(
    function: Integrand,
    integral: Callable[..., Array],
    area: Array,
    guess: Array,
    tolerance: float = 1e-12,
    period: Array | None = None,
    jumps_before: Callable[[Array, Array], Array] | None = None,
) -> Array:
    """Where the integral from 0 reaches ``area``, to about the share ``tolerance``; ``inf`` if it never does.

    ``integral(rows, start, stop, negligible)`` gives parts of it. The function may rise and fall in each ``period``,
    or at jumps, which ``jumps_before(rows, stop)`` counts.
    """
    result = np.where(area == np.inf, np.inf, np.where(area == 0, 0.0, np.nan))
    todo = np.flatnonzero((area > 0) & (area < np.inf))
    area, guess = area[todo], guess[todo]
    # Each step integrates only from the last point whose area is small enough to subtract from.
    known_time, known_area = np.zeros(len(todo)), np.zeros(len(todo))

    def gap(log_time: Array, rows: Array) -> tuple[Array, Array]:
        time, owners = np.exp(log_time), todo[rows]
        usable = time > (origin := known_time[rows]) / 2
        origin, before, wanted = origin * usable, known_area[rows] * usable, area[rows]
        piece = integral(owners, np.minimum(origin, time), np.maximum(origin, time), before / _KNOWN_AREA_DISCOUNT)
        reached = np.maximum(before + np.sign(time - origin) * piece, 0.0)
        keep = reached <= _REUSABLE_AREA * wanted
        known_time[kept := rows[keep]], known_area[kept] = time[keep], reached[keep]
        # Over several jumps or periods the mean slope leads to the root, and the one here does not.
        if period is None:
            value, slope = np.log(reached / wanted), time * function(time[None], owners)[0] / reached
            if jumps_before is not None:
                slope[np.minimum(np.abs(value), 0.5) * jumps_before(owners, time) > 1] = 1.0
            return value, slope
        values = function(time + _PHASES * period[owners], owners)
        is_far = np.abs(reached - wanted) > values.mean(axis=0) * period[owners] / 2
        return np.log(reached / wanted), time * np.where(is_far, values.mean(axis=0), values[0]) / reached

    def rough_gap(log_time: Array, rows: Array) -> tuple[Array, Array]:
        values = function(_ROUGH_NODES[:, None] * (time := np.exp(log_time)), todo[rows])
        mean = _ROUGH_WEIGHTS @ values
        return np.log(mean * time / area[rows]), values[-1] / mean

    if len(todo):
        with quiet():
            jump = np.log(area / (guess * function(guess[None], todo)[0]))
            jump = np.nan_to_num(jump, nan=-_LONGEST_LOG_JUMP, posinf=0.0)  # a rate of 0 may be only a pause
            start = np.log(guess) + np.clip(jump, -_LONGEST_LOG_JUMP, _LONGEST_LOG_JUMP)
            if len(todo) > _WORTH_A_ROUGH_START:
                near = solve_increasing(rough_gap, start, _ROUGH_STEP, _ROUGH_ITERATIONS)
                start = np.where(np.isfinite(near), near, start)
            result[todo] = np.exp(solve_increasing(gap, start, np.sqrt(tolerance)))
    return result
