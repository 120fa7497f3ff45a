"""Low-order quadrature rules for integrals by the thousand that are all much alike.

A sample of them is integrated in full, and the cheapest rule that agrees on most of it is kept. Each integral still
shows by its highest Legendre coefficients whether the rule suits it. Those that it does not go on to the next rule,
which is chosen from among them, and in the end to the full method. Every batch is spot-checked.
"""

from collections.abc import Callable
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from pointproc._base.arrays import BATCH, Array, batches
from pointproc.process.hazards.quadrature import JUST_AFTER_ZERO, Integrand

# Lobatto's points in this root of time, which smooths a power of the wait at the start.
_SIZES, _ROOTS = (3, 4, 5, 6, 7, 8, 10, 12, 15, 19), (1, 2, 3, 4, 6, 10)
_SAMPLE, _LEAST_SAMPLE, _MOST_RULES, _COST_OF_A_MISS, _LEAST_SUITED = 128, 16, 5, 30, 0.3
# A rule's error is far below its highest coefficients. How far, the sample tells, within these limits.
_ROUGHEST, _BEYOND_THE_SAMPLE = 0.04, 4
# A spot check uses so many nodes, and dismisses a rule for missing an integral by so many tolerances.
_CHECK_SIZE, _FLAGRANT, _THOROUGH_CHECKS = 26, 100, 2048
# A rule of this size that errs by so many times its roughness has stepped over a pulse.
_SEES_ALL_BUT_PULSES, _BLIND = 6, 30
_SHORT = 0.25  # as a share of the time at its end; such an integral needs far fewer points


class Rule(NamedTuple):
    """``table`` turns values at the nodes into the mean and the highest coefficients; ``limit`` bounds their ratio.

    ``usual_misses`` is the largest share of a batch that it has been seen not to suit.
    """

    size: int
    root: int
    nodes: Array
    table: Array
    limit: float = 0.0
    usual_misses: float = 0.0

    def applied(self, function: Integrand, rows: Array, start: Array, length: Array) -> tuple[Array, Array]:
        """The integrals, and the highest coefficients as shares of them, which are NaN if a value is unsound."""
        area, roughness = np.empty(len(rows)), np.empty(len(rows))
        for part in batches(len(rows), 4 * BATCH // len(self.nodes)):
            values = function(start[part] + self.nodes[:, None] * length[part], rows[part])
            sums = self.table @ values
            area[part], roughness[part] = sums[0] * length[part], np.maximum(abs(sums[1]), abs(sums[-1])) / sums[0]
            if not values.min() >= 0:
                roughness[part][~(values.min(axis=0) >= 0)] = np.nan
        return area, roughness


@cache
def lobatto_rule(size: int, root: int) -> Rule:
    points = np.concatenate([[-1], legendre.Legendre.basis(size - 1).deriv().roots().real, [1]])
    share, series = (points + 1) / 2, legendre.legvander(points, size - 1)
    # The last coefficient alone could vanish by chance, but with few points the one before it is the slope.
    rows = np.vstack([1 / (size * (size - 1) * series[:, -1] ** 2), np.linalg.inv(series)[max(size - 2, 2) :]])
    kept = slice(int(root > 1), None)
    nodes, table = np.maximum(share**root, JUST_AFTER_ZERO), rows * root * share ** (root - 1)
    return Rule(size, root, nodes[kept], table[:, kept])


class _Patience:
    """Says when misses are enough to learn from. That takes ever more of them, in case there is nothing to learn."""

    def __init__(self) -> None:
        self._due = _SAMPLE

    def has_run_out(self, misses: int) -> bool:
        if misses < self._due:
            return False
        self._due = _SAMPLE + 3 * misses // 2
        return True


def sample_of(count: int, size: int = _SAMPLE) -> Array:
    return np.sort(np.random.default_rng(0).choice(count, min(count, size), replace=False))


class _Batch(NamedTuple):
    """``in_full`` gives the integrals of some rows by the full method. Its parameters ``may_be_absurd``."""

    function: Integrand
    start: Array
    length: Array
    in_full: Callable[[Array], Array]
    may_be_absurd: bool

    def by(self, rule: Rule, rows: Array) -> tuple[Array, Array]:
        which = slice(None) if len(rows) == len(self.start) and (rows[1:] > rows[:-1]).all() else rows
        return rule.applied(self.function, rows, self.start[which], self.length[which])


class QuickRules:
    """The rules that have been settled on for one integrand: some for long integrals, and some for short ones."""

    def __init__(self, tolerance: float) -> None:
        self._long, self._short = _Cascade(tolerance, _ROOTS), _Cascade(tolerance, (1,))

    def __call__(
        self, function: Integrand, start: Array, stop: Array, in_full: Callable[[Array], Array], *, may_be_absurd: bool
    ) -> Array:
        total, batch = np.zeros(len(stop)), _Batch(function, start, stop - start, in_full, may_be_absurd)
        is_short = batch.length < _SHORT * stop
        for cascade, wanted in ((self._long, ~is_short), (self._short, is_short)):
            cascade.integrate(batch, np.flatnonzero(wanted & (batch.length != 0)), total)
        return total


class _Cascade:
    """Rules to try one after another."""

    def __init__(self, tolerance: float, roots: tuple[int, ...]) -> None:
        self._tolerance, self._roots, self._generator = tolerance, roots, np.random.default_rng(0)
        self._rules: list[Rule] = []
        self._least_size = self._left_over = 0
        self._patience = _Patience()

    def integrate(self, batch: _Batch, rows: Array, total: Array) -> None:
        tried = 0
        while len(rows) and (tried < len(self._rules) or self._learn(batch, rows)):
            rule = self._rules[tried]
            total[rows], roughness = batch.by(rule, rows)
            is_suited = roughness <= rule.limit
            checks = min(max(len(rows) // 8, _LEAST_SAMPLE), _SAMPLE)
            if (misses := 1 - is_suited.mean()) > 2 * rule.usual_misses + 1 / _SAMPLE:  # something new is about
                self._rules[tried], checks = rule._replace(usual_misses=misses), _THOROUGH_CHECKS
            some = np.flatnonzero(is_suited)
            some = some if len(some) <= checks else some[self._generator.integers(len(some), size=checks)]
            error = self._flagrant_errors(batch, rule.root, rows[some], total[rows[some]])
            if not error.any():
                rows, tried = rows[~is_suited], tried + 1
            else:
                del self._rules[tried:]
                self._least_size = _CHECK_SIZE if self._shows_a_pulse(batch, error, roughness[some]) else 2 * rule.size
                self._patience = _Patience()
        if len(rows):
            total[rows] = batch.in_full(rows)

    def _flagrant_errors(self, batch: _Batch, root: int, rows: Array, area: Array) -> Array:
        """As shares, and 0 for the others. Only where a far longer rule disagrees is the full method asked."""
        error, allowed = (
            np.abs(batch.by(lobatto_rule(_CHECK_SIZE, root), rows)[0] / area - 1),
            _FLAGRANT * self._tolerance,
        )
        if (in_doubt := ~(error <= allowed)).any():
            error[in_doubt] = np.abs(batch.in_full(rows[in_doubt]) / area[in_doubt] - 1)
        return np.where(error > allowed, error, 0.0)

    def _shows_a_pulse(self, batch: _Batch, error: Array, roughness: Array) -> bool:
        """One that slips between the nodes leaves no trace in them, so that no low-order rule can be trusted."""
        # An error of over the whole integral is a spike that a node has met.
        error = np.minimum(error, 1.0) if batch.may_be_absurd else error
        return bool((error > _BLIND * (roughness + self._tolerance)).any())

    def _learn(self, batch: _Batch, rows: Array) -> bool:
        """Whether a further rule has been found for these."""
        self._left_over += len(rows)
        has_room = len(self._rules) < _MOST_RULES and len(rows) >= _LEAST_SAMPLE and self._least_size <= _SIZES[-1]
        if not (has_room and self._patience.has_run_out(self._left_over)):
            return False
        rows = rows[sample_of(len(rows))]
        truth, best, least_cost = batch.in_full(rows), None, np.inf
        for size, root in product(_SIZES, self._roots):
            if self._least_size <= size < least_cost + 1 and root <= max(size - 2, 1):
                area, roughness = batch.by(rule := lobatto_rule(size, root), rows)
                error = np.abs(area - truth) / truth
                if root == 1 and size >= _SEES_ALL_BUT_PULSES and self._shows_a_pulse(batch, error, roughness):
                    self._least_size = _CHECK_SIZE
                    return False
                limit = self._limit(roughness, error <= self._tolerance)
                suited = np.mean(roughness <= limit)
                cost = len(rule.nodes) + (1 - suited) * _COST_OF_A_MISS * (1 + len(self._rules))
                if suited > _LEAST_SUITED and cost < least_cost:
                    best, least_cost = rule._replace(limit=limit, usual_misses=1 - suited), cost
        if best is not None:
            self._rules.append(best)
            self._left_over, self._patience = 0, _Patience()
        return best is not None

    def _limit(self, roughness: Array, is_right: Array) -> float:
        """The roughness up to which the sample shows the rule to be right."""
        first_wrong = np.fmin.reduce(roughness[~is_right], initial=np.inf)
        last_right = np.fmax.reduce(roughness[is_right], initial=0.0)
        return float(min(0.8 * first_wrong, max(_BEYOND_THE_SAMPLE * last_right, self._tolerance), _ROUGHEST))
