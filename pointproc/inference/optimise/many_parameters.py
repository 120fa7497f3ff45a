"""The search where parameters are many: among those of one kind as if they were one, and from there by scoring."""

from collections import Counter
from collections.abc import Callable
from functools import cached_property

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import EstimationError
from pointproc.inference.objective.objective import FreeParameters, Objective
from pointproc.inference.objective.thinning import MANY_PARAMETERS, TERMS_IN_AN_INTEGRAL
from pointproc.inference.optimise.log_linear import exact_peak
from pointproc.inference.optimise.multistart import Search
from pointproc.inference.optimise.optimum import Peak
from pointproc.inference.optimise.scoring import Climb, climbed
from pointproc.models.parameter import describe
from pointproc.numerics.chart import Chart
from pointproc.process.calls import proposed_thetas
from pointproc.process.likelihood import log_density

_OF_ONE_KIND = 6
_MOST_FOR_A_FULL_SEARCH, _MOST_WITHOUT_A_CHOICE = 20, 40  # the second where no other search, or no error, would do
_SPELLS_FOR_A_PARAMETER, _LEAST_SPELLS, _GROWTH = 30, 2000, 5  # of the first part, and the factor between parts
_FIRST_STEPS, _RIVALS, _HOPELESS, _SAME = 4, 2, 30, 0.1  # the last two in log-likelihood
_ROUGH, _TOLERANCE = 0.3, 0.02  # in standard errors
_TERMS_FOR_NEWTON = 2_000_000  # Newton's method ends the climb if a step takes at most so many

Explorer = Callable[[Objective], Peak]


@attrs.frozen(eq=False, slots=False)
class _Grouped(FreeParameters):
    """Each parameter takes the value of the one at its entry of ``leaders``."""

    leaders: Array = attrs.field(kw_only=True)

    @cached_property
    def positions(self) -> Array:
        is_free = [each.name not in self.fixed for each in self.parameters]
        return np.flatnonzero(is_free & (self.leaders == np.arange(len(self.leaders))))

    def whole(self, free: Array) -> Array:
        theta = np.tile([self.fixed.get(each.name, 0.0) for each in self.parameters], (*free.shape[:-1], 1))
        theta[..., self.positions] = free
        return theta[..., self.leaders]


def starts_of_many(objective: Objective, guess: Array, explore: Explorer, trust_declarations: bool = True) -> Array:
    """The model's own, or the maxima with each vector, and each large group that is declared alike, at one value."""
    free, trusted = objective.free, proposed_thetas(objective.model, "trusted_starts", objective.data)
    if trust_declarations and len(trusted):
        return np.asarray(np.clip(trusted[:, free.positions], *free.bounds))
    kinds = [
        (each.name.endswith("]") and each.name.rpartition("[")[0], each.lower, each.upper, value)
        for each, value in zip(free.members, guess.tolist(), strict=True)
    ]
    counts, leaders = Counter(kinds), np.arange(len(free.parameters))
    for position, kind in zip(free.positions, kinds, strict=True):
        if kind[0] or counts[kind] >= _OF_ONE_KIND:
            leaders[position] = free.positions[kinds.index(kind)]
    grouped = _Grouped(free.parameters, free.fixed, leaders=leaders)
    if len(grouped.members) >= MANY_PARAMETERS:
        return guess[None] if len(guess) > _MOST_WITHOUT_A_CHOICE else np.empty((0, len(guess)))
    peak = explore(attrs.evolve(objective, free=grouped))
    if peak.jump_axes:  # over which only the full search can climb
        return np.empty((0, len(guess)))
    found = np.vstack([peak.theta, peak.rivals(_HOPELESS)[:_RIVALS]]) if peak.verified else peak.starts[:1]
    return grouped.whole(found)[:, free.positions]


def peak_of_many(
    objective: Objective, guess_of: Callable[[Objective], Array], explore: Explorer, trust_declarations: bool
) -> Peak | None:
    """``None`` leaves it to the full search, if that is affordable."""
    if len(objective.free.members) < MANY_PARAMETERS or objective.extra:
        return None
    if objective.term is not log_density:
        near = explore(objective.likelihood)
        return _by_newton(objective, near.chart, near.theta[None], near.basis[None]) if near.verified else None
    guess = objective.roughness.estimate[objective.free.positions] if objective.roughness else guess_of(objective)
    if objective.is_likelihood and trust_declarations and (exact := exact_peak(objective, guess)):
        return exact[0]
    starts = guess[None] if objective.roughness else starts_of_many(objective, guess, explore, trust_declarations)
    return _scored(objective, starts) if len(starts) else None


def _scored(objective: Objective, starts: Array) -> Peak | None:
    """On ever more spells."""
    size, chart = starts.shape[1], Search.of(objective, "searching").chart_at(starts[0])
    part = objective.thinned(count := max(_SPELLS_FOR_A_PARAMETER * size, _LEAST_SPELLS), starts[0])
    climbs = [climbed(part, chart, Climb.at(chart.coordinates(x)), _ROUGH, _FIRST_STEPS) for x in starts]
    while part is not objective:
        climbs = _promising([climbed(part, chart, each, _ROUGH) for each in _promising(climbs)])
        climbs = [each._replace(value=-_SAME * rank) for rank, each in enumerate(climbs)]
        part = objective.thinned(count := _GROWTH * count, starts[0])
    ends = _promising([climbed(objective, chart, each, _TOLERANCE) for each in _promising(climbs)])
    if not ends:
        return None
    best, root = chart.theta(ends[0].point), ends[0].root
    is_dear = size**2 * objective.cost * TERMS_IN_AN_INTEGRAL**objective.process.integrates > _TERMS_FOR_NEWTON
    if root is None:
        if size <= (_MOST_WITHOUT_A_CHOICE if objective.penalty else _MOST_FOR_A_FULL_SEARCH):
            return None
        # A maximum need not have an expected information, as under a parameter that acts only between the failures.
        peak = None if is_dear else _by_newton(objective, chart, best[None], None)
        if peak and peak.verified:
            return peak
        raise _no_maximum(objective, chart, ends[0])
    if is_dear:
        return Peak.known(objective, best, chart.slopes(best)[:, None] * root, ends[0].value)
    points, roots = zip(*((each.point, each.root) for each in ends if each.root is not None), strict=True)
    return _by_newton(objective, chart, chart.theta(np.array(points)), np.array(roots))


def _by_newton(objective: Objective, chart: Chart, starts: Array, bases: Array | None) -> Peak | None:
    search = Search.of(objective, "lenient")
    peak = Peak.best_of(search, chart, search.climb(chart, starts, bases, _TOLERANCE, 30), starts)
    return peak if peak.verified or starts.shape[1] > _MOST_FOR_A_FULL_SEARCH else None


def _promising(climbs: list[Climb]) -> list[Climb]:
    """The highest first, and one of those that ended alike."""
    kept: list[Climb] = []
    for each in sorted(climbs, key=lambda each: -each.value):
        is_new = not kept or each.root is None or kept[-1].value - each.value > _SAME / 2
        if is_new and each.value > (kept[0].value - _HOPELESS if kept else -np.inf):
            kept.append(each)
    return kept


def _no_maximum(objective: Objective, chart: Chart, end: Climb) -> EstimationError:
    members, model = objective.free.members, type(objective.model).__name__
    advice = "Take fewer parameters, give a vector of them a Penalty, hold some with `fixed`, or use Bayes with priors."
    if len(end.idle):
        names = ", ".join(members[axis].name for axis in end.idle[:5]) + " and others" * (len(end.idle) > 5)
        return EstimationError(f"{model} has no finite estimate: no failure bears on {names}.", advice=advice)
    return EstimationError(
        f"The search among the {len(members)} parameters of {model} found no single maximum, and stopped at "
        f"{describe(members, chart.theta(end.point))}. Some may run to infinity, or not be identifiable.",
        advice=advice,
    )
