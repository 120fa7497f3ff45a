"""The search for the highest maximum of an objective whose parameters are of unknown size.

Scans along one parameter at a time, over thirty powers of ten, bring each start to the right
magnitude. Newton's method climbs from there. Scans through the best maximum then look for others.
"""

from functools import cached_property
from typing import Any

import attrs
import numpy as np

from pointproc._base.arrays import HUGE, Array, quiet
from pointproc.inference.objective.objective import Objective
from pointproc.numerics.chart import Chart
from pointproc.numerics.derivatives import Function, solve
from pointproc.numerics.newton import Climbs, maximise, starting_bases
from pointproc.process.fast.quick_quadrature import MONTE_CARLO_TOLERANCE
from pointproc.process.hazards.numerical import Effort

# Scans. Values are in units of a log-likelihood, and a magnitude pays this much for each factor of e from 0.
_SCANNED_POWERS, _COST_OF_MAGNITUDE = np.arange(-15.0, 16.0), 0.02
# Starts. Each is the best of a few random points, whose parameters are near 1, a time in the data, or a likely size.
_POINTS_PER_START, _SHARE_NEAR_ONE, _SHARE_IN_SPAN = 8, 0.4, 0.15
_LARGEST_LOG, _RUN_OFF = 700, 600  # the exponential of the first is still finite
# Races: the tolerance, the steps of the first stage, and those of the later ones.
_RACE_TOLERANCE, _FIRST_STAGE, _LATER_STAGES = 1e-2, 7, (8, 12, 20)
# Other hills are sought so many powers of ten around the maximum and around 1, and must rise above rounding.
_NEAR_POWERS, _FAR_POWERS, _DENSER_IN_AN_INTERVAL, _THOROUGH_DENSITY = 1.5, 12, 4, 100
_LEAST_RISE, _HILLS_PER_AXIS, _JOLTS = 1e-6, 6, (0.1, 10.0)
# Maxima closer in value than this are equally high. The bonuses, which are smaller, only order such equals.
_SAME_VALUE, _FINISHED_BONUS, _MOST_PLAINNESS, _PLAINNESS_PER_FACTOR = 1e-3, 2e-4, 1e-4, 1e-6


@attrs.frozen(eq=False, slots=False)
class Search:
    """An objective, the ``function`` that computes it at some effort, and the bounds within which to look."""

    objective: Objective
    function: Function
    lower: Array
    upper: Array

    @classmethod
    def of(cls, objective: Objective, effort: Effort) -> "Search":
        function = objective.at(effort)
        if effort == "searching":
            function = function.with_quick_rules(MONTE_CARLO_TOLERANCE)
        return cls(objective, function, *objective.free.bounds)

    @cached_property
    def rough(self) -> Function:
        """A cheap stand-in for the function, for scans."""
        return self.objective.at("rough")

    @cached_property
    def span(self) -> float:
        """The range of the data's times."""
        return float((self.objective.spells.state.start + self.objective.spells.wait).max())

    def chart_at(self, theta: Array) -> Chart:
        return Chart.probed(self.function, theta, self.lower, self.upper)

    def _likely_sizes(self) -> Array:
        """A parameter is often a time, a rate, or a coefficient of the stress or of a covariate."""
        seen = self.objective.spells.pieces.state
        scales = [self.objective.spells.wait.mean(), self.span, seen.stress.mean()]
        sizes = np.array([x for x in scales + [np.abs(c).mean() for c in seen.covariates.values()] if x > 0])
        return np.concatenate([sizes, 1 / sizes])

    def _from_sizes(self, sizes: Array) -> Array:
        """Points that lie ``sizes`` from a bound, or from zero. In an interval the sign picks the end."""
        has_lower, has_upper, size = np.isfinite(self.lower), np.isfinite(self.upper), np.abs(sizes)
        with quiet():
            inside = (self.upper - self.lower) * size / (1 + size)
            between = np.where(sizes > 0, self.lower + inside, self.upper - inside)
            one_sided = np.where(has_lower, self.lower + size, np.where(has_upper, self.upper - size, sizes))
        return np.where(has_lower & has_upper, between, one_sided)

    def _ladder(self, axis: int, powers: Array) -> Array:
        lower, upper = self.lower[axis], self.upper[axis]
        sizes = 10.0**powers
        if np.isfinite(lower) == np.isfinite(upper):
            sizes = np.concatenate([-sizes, sizes])
        rungs = self._from_sizes(sizes[:, None])[:, axis]
        if np.isfinite(upper - lower):
            rungs = np.concatenate([rungs[::3], np.linspace(lower, upper, len(powers))[1:-1]])  # its ends need fewer
        return np.unique(rungs)

    def _scanned(self, points: Array) -> Array:
        """Move one parameter at a time to its best magnitude. Each point takes them in another order."""
        points, values = points.copy(), self.rough(points)
        count, size = points.shape
        for turn in range(size):
            for axis in range(size):
                rows = np.flatnonzero((np.arange(count) + turn) % size == axis)
                if not len(rows):
                    continue
                rungs = self._ladder(axis, _SCANNED_POWERS)
                trials = np.repeat(points[None, rows], len(rungs), axis=0)
                trials[:, :, axis] = rungs[:, None]
                # Of magnitudes that do alike, the plainest is best.
                results = self.rough(trials) - _COST_OF_MAGNITUDE * np.abs(np.arcsinh(rungs))[:, None]
                # A move must be worth it, or it would trade a good start for a plateau.
                better = results.max(axis=0) > values[rows] + 1
                points[rows[better], axis] = rungs[results.argmax(axis=0)][better]
                cost = _COST_OF_MAGNITUDE * np.abs(np.arcsinh(points[rows, axis]))
                values[rows[better]] = (results.max(axis=0) + cost)[better]
        return points

    def starts(self, guess: Array, count: int) -> Array:
        """Up to ``count`` starts with a finite value, the best first."""
        generator = np.random.default_rng(count)
        shape = (_POINTS_PER_START * count, len(guess))
        sizes = np.where(generator.random(shape) < _SHARE_NEAR_ONE, 1.0, generator.choice(self._likely_sizes(), shape))
        pool = self._from_sizes(sizes * np.exp(generator.normal(size=shape)) * generator.choice([-1, 1], shape))
        in_span = np.clip(generator.random(shape) * self.span, self.lower, self.upper)
        pool = np.where((generator.random(shape) < _SHARE_IN_SPAN) & ~np.isfinite(self.upper), in_span, pool)
        # The best of each few, rather than the best overall, keeps the starts diverse.
        winners = pool[_POINTS_PER_START * np.arange(count) + self.rough(pool).reshape(count, -1).argmax(axis=1)]
        repeats = min(len(guess), count // 2)
        points = self._scanned(np.vstack([np.tile(guess, (repeats, 1)), winners[repeats:]]))
        points = np.unique(np.vstack([guess, points]), axis=0)
        values = self.function(points)
        return np.asarray(points[np.argsort(-values)[: np.isfinite(values).sum()]])

    def climb(
        self, chart: Chart, theta: Array, bases: Array | None = None, tolerance: float = 1e-4, steps: int = 100
    ) -> Climbs:
        """Climb from each row of ``theta``. The result is in the chart's coordinates, the highest first."""

        def function(points: Array, _: object = None) -> Array:
            return self.function(chart.theta(points))

        # A start may round onto an open bound.
        points = np.nan_to_num(chart.coordinates(theta), posinf=_LARGEST_LOG, neginf=-_LARGEST_LOG)
        if bases is None:
            bases = starting_bases(function, points, function(points), chart.box)
        options: dict[str, Any] = {"terms": len(self.objective.spells), "tolerance": tolerance, "iterations": steps}
        if tolerance >= _RACE_TOLERANCE:
            options["is_futile"] = lambda steps, points, *_: has_run_off(chart, points)
        return distinct(maximise(function, points, bases, chart.box, **options))

    def race(self, chart: Chart, theta: Array) -> Climbs:
        """Climb roughly from many starts, giving up the lower half of the unfinished ones in stages."""
        maxima, finished = self.climb(chart, theta, None, _RACE_TOLERANCE, _FIRST_STAGE), list[Climbs]()
        for steps in _LATER_STAGES:
            has_ended = maxima.converged | has_run_off(chart, maxima.points)
            going = np.flatnonzero(~has_ended & np.isfinite(maxima.values))
            if not len(going):
                break
            if has_ended.any():
                finished.append(maxima.take(has_ended))
            ahead = maxima.take(going[: max((len(going) + 1) // 2, 2)])
            maxima = self.climb(chart, chart.theta(ahead.points), ahead.bases, _RACE_TOLERANCE, steps)
        return distinct(maxima, *finished)

    def other_hills(self, theta: Array, density: int) -> Array:
        """Starts that may lead to other maxima, chiefly the local ones on the lines through ``theta``."""
        found = []
        for axis, here in enumerate(theta):
            near = np.clip(here, -HUGE, HUGE) * 10.0 ** np.linspace(-_NEAR_POWERS, _NEAR_POWERS, density)
            rungs = np.concatenate([self._ladder(axis, np.linspace(-_FAR_POWERS, _FAR_POWERS, density)), near])
            if density > _THOROUGH_DENSITY:  # it may be a time within the data, or a frequency of many cycles
                rungs = np.concatenate([rungs, np.linspace(0, self.span, density), np.arange(1, density) / self.span])
            if np.isfinite(self.upper[axis] - self.lower[axis]):
                rungs = np.linspace(self.lower[axis], self.upper[axis], _DENSER_IN_AN_INTERVAL * density)
            rungs = np.unique(np.append(rungs[(rungs > self.lower[axis]) & (rungs < self.upper[axis])], here))
            trials = np.tile(theta, (len(rungs), 1))
            trials[:, axis] = rungs
            values = self.rough(trials)
            sides = np.concatenate([[np.inf], values, [np.inf]])
            with quiet():
                rise = np.minimum(values - sides[:-2], values - sides[2:])
            peaks = np.flatnonzero((rise > _LEAST_RISE * (1 + np.abs(values))) & (rungs != here))
            found.append(trials[peaks[np.argsort(-values[peaks])[:_HILLS_PER_AXIS]]])
        if len(theta) > 2:  # a hill may also need several parameters to move, as a narrower and higher bump does
            bounded = np.flatnonzero(np.isfinite(self.lower) & (theta > self.lower))
            base = np.where(np.isfinite(self.lower), self.lower, 0.0)
            for factor in _JOLTS:
                trials = np.tile(theta, (len(bounded), 1))
                trials[np.arange(len(bounded)), bounded] = (base + factor * (np.minimum(theta, HUGE) - base))[bounded]
                found.append(trials[(trials < self.upper).all(axis=1)])
        return np.vstack(found)


def has_run_off(chart: Chart, points: Array) -> Array:
    """Whether a logarithm is near the end of the floats. A climb from there can only creep along the overflow."""
    return np.asarray((chart.is_logarithmic & (np.abs(points) > _RUN_OFF)).any(axis=-1))


def distinct(*groups: Climbs) -> Climbs:
    """The maxima, highest first, without those that repeat another or have no finite value."""
    columns = zip(*(attrs.astuple(group, recurse=False) for group in groups), strict=True)
    maxima = Climbs(*(np.concatenate(column) for column in columns))
    # Among equals, such as the phases of a cycle, a finished climb goes first, and then the plainest point.
    plainness = -_PLAINNESS_PER_FACTOR * np.abs(np.arcsinh(maxima.points)).sum(axis=1)
    order = np.argsort(-(maxima.values + _FINISHED_BONUS * maxima.converged + np.maximum(plainness, -_MOST_PLAINNESS)))
    kept = [int(order[0])]
    for row in order[1:][np.isfinite(maxima.values[order[1:]])]:
        level = np.abs(maxima.values[kept] - maxima.values[row]) < _SAME_VALUE
        if maxima.converged[row] and level.any():  # two true maxima may be equally high
            with quiet():
                gaps = solve(maxima.bases[row][None], maxima.points[kept] - maxima.points[row])
                level &= ~(np.abs(gaps).max(axis=1) > 1) | ~maxima.converged[kept]
        if not level.any():
            kept.append(int(row))
    return maxima.take(kept)
