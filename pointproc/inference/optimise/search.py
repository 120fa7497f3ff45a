"""Finding the highest maximum of an objective with no help from the user."""

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc.inference.objective.objective import Objective
from pointproc.inference.optimise.diagnosis import no_finite_value
from pointproc.inference.optimise.faults import (
    defeats_the_integral,
    failed_integral,
    has_numerical_pole,
    have_sound_hazards,
)
from pointproc.inference.optimise.hidden_peaks import across_intervals, over_ripples, with_shares_bounded
from pointproc.inference.optimise.irregular import on_edge, unwound
from pointproc.inference.optimise.many_parameters import peak_of_many
from pointproc.inference.optimise.multistart import Search, distinct, has_run_off
from pointproc.inference.optimise.optimum import Peak
from pointproc.inference.optimise.plateaus import unless_on_a_plateau
from pointproc.inference.uncertainty.information import already_at_the_top
from pointproc.models.parameter import default_starts, on_nearest_turn
from pointproc.numerics.chart import Chart, in_chart
from pointproc.numerics.newton import Climbs
from pointproc.process.calls import first_guess, proposed_thetas

# Starts, spells searched on and points per scan: a quick round, and one for when that meets trouble.
_ROUNDS = ((6, 128, 32), (32, 3000, 256))
# With more spells or terms than the first two, the maxima are refined on so many spells before any climb on all.
_MANY, _COSTLY, _MIDDLE = 20_000, 200_000, 4000
# In standard errors. A sum of many terms is so nearly quadratic that a longer last step of Newton's is as exact.
_LAST_STEPS = 1e-4, 2e-2
_GROWTH, _HOPELESS = 5, 30  # the factor between parts, and how far below the best a maximum is dropped
_MOST_RIVALS, _CLOSE = 6, 10
_TELLING = 2000  # maxima that merge on so many spells were the noise of the few that were searched on


def guess_of(objective: Objective) -> Array:
    """Values for the free parameters: the model's guess, and the starts of any extra ones."""
    guess = np.append(first_guess(objective.model, objective.data), default_starts(objective.extra))
    return np.asarray(np.clip(guess[objective.free.positions], *objective.free.bounds))


def scattered_starts(objective: Objective, guess: Array, count: int) -> Array:
    starts = Search.of(objective, "searching").starts(guess, count)
    return np.asarray(starts[have_sound_hazards(objective, starts)])


def _is_costly(objective: Objective) -> bool:
    return len(objective.spells) > _MANY or objective.cost > _COSTLY


def climb_from(objective: Objective, starts: Array, chart: Chart | None = None) -> Peak:
    """The highest local maximum reached from the starts, on ever more spells if there are many."""
    bases, theta, search = None, starts, Search.of(objective, "lenient")
    small = objective.thinned(_MIDDLE, starts[0])
    if chart is None:
        chart = Search.of(small, "searching").chart_at(starts[0])
    if _is_costly(objective) and small is not objective:
        rough = Search.of(small, "lenient").climb(chart, starts, tolerance=1e-2)
        if rough.converged[0]:
            rough = rough.take(rough.converged)
            theta, bases = chart.theta(rough.points), rough.bases * np.sqrt(len(small.spells) / len(objective.spells))
    peak = Peak.best_of(search, chart, search.climb(chart, theta, bases), starts)
    return peak if peak.verified or not np.isfinite(peak.value) else on_edge(peak) or peak


def explore(objective: Objective, *, trust_declarations: bool = True) -> Peak:
    """The best point that can be found, whether or not it proves to be a maximum."""
    if periods := objective.free.periods:
        return _over_one_turn(objective, periods, trust_declarations)
    if objective.process.counts:
        return _from_the_stand_ins(objective, trust_declarations)
    if many := peak_of_many(objective, guess_of, explore, trust_declarations):
        return many
    if trust_declarations and (trusted := _from_own_starts(objective)):
        return trusted
    guess = guess_of(objective)
    full, found, chart = Search.of(objective, "lenient"), list[Climbs](), None
    for count, size, density in _ROUNDS:
        small = objective.thinned(size, guess)
        starts = scattered_starts(small, guess, count)
        if not len(starts):
            continue
        search = Search.of(small, "searching")
        chart = chart or search.chart_at(starts[0])
        maxima = _with_other_hills(search, chart, starts, density)
        # Beside a failing integral each step costs as much as a whole fit, and ends against the same wall.
        wall = failed_integral(small, chart, maxima.points[0])
        nearer, part = (maxima, small) if wall else _on_more_spells(objective, small, chart, maxima, starts, guess)
        found.append(_finished(objective, part, chart, nearer, starts, 5 if wall else 30))
        peak = Peak.best_of(full, chart, _sound(objective, chart, distinct(*found)) if found[1:] else found[0], starts)
        if wall and np.isfinite(peak.value) and not peak.verified:
            return attrs.evolve(peak, wall=wall)
        is_single = maxima.converged.sum() == 1 or (
            len(objective.spells) >= _TELLING and _count_of_hills(chart, found[-1] if part is small else nearer) == 1
        )
        if peak.verified and is_single and not (peak.other_climbs.values > peak.value).any():
            break
        top, is_clear = over_ripples(peak, guess) if len(found) == 1 else (None, False)
        if top and is_clear:
            return top  # among thousands of peaks, more climbs could not do what that scan did
        if np.isfinite(peak.value) and (peak.is_overtopped or not peak.verified):
            if edge := on_edge(peak):
                return edge
            if not peak.verified and defeats_the_integral(objective, chart, peak.point):
                break  # more climbs would end at the same place, and a failing integral is the slowest of all
    if not found or not np.isfinite(peak.value):
        raise no_finite_value(objective, guess)
    return over_ripples(peak, guess)[0] or unwound(peak, guess)


def _from_the_stand_ins(objective: Objective, trust_declarations: bool) -> Peak:
    """For counts the wide search takes the times as spread within their intervals, and the climb is on the counts."""
    rough = explore(objective.on(objective.spells), trust_declarations=trust_declarations)
    starts = np.vstack([rough.theta, rough.rivals(_CLOSE)[:2]]) if rough.verified else rough.starts[:1]
    objective = objective.near(starts[0])
    assert objective.process.counts is not None
    objective.process.counts.error(objective.model_theta(starts[0]))  # so that a refusal comes at once
    search, bases = (
        Search.of(objective, "lenient"),
        np.tile(rough.basis, (len(starts), 1, 1)) if rough.verified else None,
    )
    if not objective.process.counts.is_exact:
        quick = Search.of(objective, "searching").climb(rough.chart, starts, bases, tolerance=0.05, steps=40)
        starts, bases = rough.chart.theta(quick.points[:1]), quick.bases[:1] if quick.converged[0] else None
    climbs = search.climb(rough.chart, starts, bases, steps=100 if objective.process.counts.is_exact else 12)
    if not np.isfinite(climbs.values[0]):
        raise no_finite_value(objective, starts[0])
    peak = Peak.best_of(search, rough.chart, climbs, starts)
    return unless_on_a_plateau(peak) if peak.verified and objective.penalty is None else peak


def _on_more_spells(
    objective: Objective, part: Objective, chart: Chart, maxima: Climbs, starts: Array, guess: Array
) -> tuple[Climbs, Objective]:
    """The maxima of a part of costly data, on ever larger parts for as long as they have rivals; and the last part."""
    size = _MIDDLE
    while _is_costly(objective) and (larger := objective.thinned(size, guess)) is not objective:
        maxima, part = _finished(larger, part, chart, maxima, starts), larger
        size *= _GROWTH
        if (maxima.values > maxima.values[0] - _HOPELESS).sum() == 1 or 2 * size > len(objective.spells):
            break
    return maxima, part


def _count_of_hills(chart: Chart, maxima: Climbs) -> int:
    """The best maximum and the others inside the bounds. One on a bound only switches a part of the model off."""
    inside = ((maxima.points > chart.box[0]) & (maxima.points < chart.box[1])).all(axis=1)
    return 1 + int((maxima.converged & inside)[1:].sum())


def _sound(objective: Objective, chart: Chart, maxima: Climbs) -> Climbs:
    """Without the climbs that only ran off into a rounding error of the model's formula, if any other is left."""
    ran_off = ~maxima.converged & chart.is_extreme(maxima.points).any(axis=1)
    return maxima.take(have_sound_hazards(objective, chart.theta(maxima.points), ran_off))


def _over_one_turn(objective: Objective, periods: dict[int, float], trust_declarations: bool) -> Peak:
    """The search covers a turn and a half of each angle, so that a copy of each maximum lies well inside."""
    free, centre = objective.free, default_starts(objective.free.members)
    wide = free.on_one_turn(centre, {axis: 1.5 * period for axis, period in periods.items()})
    found = explore(attrs.evolve(objective, free=wide), trust_declarations=trust_declarations)
    chart = Search.of(objective, "searching").chart_at(found.theta)

    tops = on_nearest_turn(free.members, np.vstack([found.theta, found.rivals()[:_MOST_RIVALS]]), centre)
    if not found.verified or found.jump_axes:
        return attrs.evolve(found, objective=objective, chart=chart, point=chart.coordinates(tops[0]), periods=periods)
    search = Search.of(objective, "lenient")
    maxima = search.climb(chart, tops)
    tops = on_nearest_turn(free.members, chart.theta(maxima.points), centre)
    maxima = distinct(attrs.evolve(maxima, points=chart.coordinates(tops)))
    peak = Peak.best_of(search, chart, maxima, found.starts)
    return attrs.evolve(peak, periods=periods, unsearched_axes=found.unsearched_axes)


def _from_own_starts(objective: Objective) -> Peak | None:
    """The maximum that the model's own starts lead to, unless they meet any trouble."""
    model, free = objective.model, objective.free
    starts = np.clip(proposed_thetas(model, "trusted_starts", objective.data)[:, free.positions], *free.bounds)
    if len(starts) == 1 and model.single_peak and (peak := already_at_the_top(objective, starts[0])):
        return peak
    if model.single_peak or model.log_linear:  # any start will do, and there is nothing to race for
        if not len(starts):
            starts = scattered_starts(objective.thinned(128, guess := guess_of(objective)), guess, 2)
        peak = climb_from(objective, starts[:1]) if len(starts) else None
    else:
        peak = _winner(objective, np.unique(starts, axis=0)) if len(starts) else None
    return peak if peak and peak.verified and not peak.is_overtopped else None


def _winner(objective: Objective, starts: Array) -> Peak | None:
    small, full = objective.thinned(_MIDDLE, starts[0]), Search.of(objective, "lenient")
    quick = Search.of(small, "searching")
    chart = quick.chart_at(starts[0])
    maxima = quick.race(chart, starts)
    if not maxima.converged[0]:
        return None
    maxima, part = _on_more_spells(objective, small, chart, maxima, starts, starts[0])
    return Peak.best_of(full, chart, _finished(objective, part, chart, maxima, starts), starts)


def _with_other_hills(search: Search, chart: Chart, starts: Array, density: int) -> Climbs:
    objective = search.objective
    maxima = _sound(objective, chart, search.race(chart, starts))
    for turn in range(3):
        row = _highest_within_the_floats(chart, maxima)
        best, top = maxima.values[row], chart.theta(point := maxima.points[row])
        is_stuck = not maxima.converged[row] and failed_integral(objective, chart, point)
        if is_stuck or has_numerical_pole(objective, top):
            break  # every line through it leads back to it, at great cost
        hills = search.other_hills(top, density)
        if not turn and maxima.converged[row]:
            hills = np.vstack([hills, across_intervals(with_shares_bounded(search, top), chart, point)])
        if len(hills):
            maxima = _sound(objective, chart, distinct(maxima, search.race(chart, hills)))
        if maxima.values[_highest_within_the_floats(chart, maxima)] < best + 1e-2 or not maxima.converged.any():
            break
    return maxima


def _highest_within_the_floats(chart: Chart, maxima: Climbs) -> int:
    """Lines through a climb that has run off meet no hill."""
    return int((maxima.converged | ~has_run_off(chart, maxima.points)).argmax())


def _finished(
    objective: Objective, part: Objective, chart: Chart, maxima: Climbs, starts: Array, steps: int = 30
) -> Climbs:
    """The best of the maxima found roughly on a part of the spells, climbed to the top on all of them."""
    full, tolerance = Search.of(objective, "lenient"), _LAST_STEPS[len(objective.spells) > _MANY]
    if maxima.converged.any() and _highest_within_the_floats(chart, maxima):  # the highest has run off, and stays there
        gone = attrs.evolve(maxima.take([0]), values=full.function(chart.theta(maxima.points[:1])))
        others = maxima.take(maxima.converged)
        return _sound(objective, chart, distinct(_finished(objective, part, chart, others, starts, steps), gone))
    chosen = maxima.converged & (np.cumsum(maxima.converged) <= 6) & (maxima.values > maxima.values[0] - _HOPELESS)
    chosen[[0, maxima.converged.argmax()]] = True
    bases = maxima.bases[chosen] * np.sqrt(len(part.spells) / len(objective.spells)) if maxima.converged[0] else None
    found = full.climb(chart, chart.theta(maxima.points[chosen]), bases, tolerance, steps)
    if part is not objective and np.isfinite(found.values[0]) and not found.converged[0]:
        # A few systems cannot fix many coefficients, so the part's maximum may be absurd for the rest.
        guess = guess_of(objective)[None]
        if full.function(guess)[0] > found.values[0] + _HOPELESS:
            found = full.climb(chart, guess, None, tolerance, steps)
    if np.isfinite(found.values[0]):
        return _sound(objective, chart, found)
    # Some other spell, or the full accuracy, rules those points out: go back towards the starts until it does not.
    back = np.linspace(0.1, 1, 10)[:, None, None]
    ways = np.nan_to_num(np.vstack((1 - back) * maxima.points[0] + back * chart.coordinates(starts[:8])))
    return full.climb(chart, chart.theta(ways[[in_chart(full.function, chart)(ways).argmax()]]), steps=min(steps, 10))
