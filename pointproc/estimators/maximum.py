"""Finding the highest maximum of a criterion with no help from the user, and verifying it."""

from collections.abc import Callable

import attrs
import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import warn
from pointproc.data.dataset import Dataset
from pointproc.estimators.criterion import Criterion
from pointproc.estimators.diagnosis import check_identified, check_none_idle, no_finite_value, no_maximum
from pointproc.models.checks import run_quick_checks
from pointproc.models.fallbacks import Effort, effort
from pointproc.models.parameter import default_start, describe
from pointproc.numerics.chart import Chart
from pointproc.numerics.derivatives import quadratics
from pointproc.numerics.newton import Maxima, difference_step, falls, maximise
from pointproc.numerics.search import Search, distinct

# Starts, spells searched on and points per scan: a quick round, and one for when that meets trouble.
_ROUNDS = ((6, 128, 32), (32, 3000, 256))


@attrs.frozen(eq=False)
class Peak:
    """The best point found, in a chart's coordinates, with a basis of about one standard error."""

    chart: Chart
    point: Array
    basis: Array
    value: float
    verified: bool
    quadratic: bool
    others: Maxima
    starts: Array

    @property
    def theta(self) -> Array:
        return self.chart.theta(self.point)

    @property
    def rivals(self) -> Array:
        """The other local maxima that are high enough to matter."""
        return self.chart.theta(self.others.points[self.others.converged & (self.others.values > self.value - 30)])

    def in_parameters(self, basis: Array) -> Array:
        return np.asarray(self.chart.slopes(self.theta)[:, None] * basis)

    def observed_information(self, criterion: Criterion) -> Array:
        """Minus the Hessian along the basis."""
        step = 4 * difference_step(np.array([self.value]), len(criterion.spells))
        with quiet(), effort("lenient"):
            function = _in_chart(criterion, self.chart)
            return np.asarray(-quadratics(function, self.point[None], self.basis[None], step, self.chart.box)[2][0])


def _in_chart(function: Callable[[Array], Array], chart: Chart) -> Callable[[Array], Array]:
    return lambda points: function(chart.theta(points))


def first_guess(criterion: Criterion, data: Dataset) -> tuple[Array, bool]:
    """Values for the free parameters, and whether the model itself proposed them."""
    free = criterion.free
    guess = np.array([default_start(each) for each in free.parameters])
    proposed = criterion.model.initial_theta(data)
    values = np.ravel(np.asarray(np.nan if proposed is None else proposed, dtype=float))
    informed = len(values) == len(criterion.model.parameters) and bool(np.isfinite(values).all())
    if informed:
        guess[: len(values)] = values
    return np.clip(guess[free.positions], *free.bounds), informed


def _search(criterion: Criterion, level: Effort) -> Search:
    def function(free: Array) -> Array:
        with effort(level):
            return criterion(free)

    spells = criterion.spells
    # A parameter is often a time, a rate, or a coefficient of the stress or of a covariate.
    scales = [spells.wait.mean(), (spells.state.start + spells.wait).max(), spells.state.stress.mean()]
    sizes = np.array([x for x in scales + [np.abs(c).mean() for c in spells.state.covariates.values()] if x > 0])
    return Search(function, *criterion.free.bounds, np.concatenate([sizes, 1 / sizes]), scales[1], len(spells))


def starting_points(criterion: Criterion, guess: Array, count: int) -> Array:
    return _search(criterion, "searching").starts(guess, count, _search(criterion, "rough").function)


def climb_from(criterion: Criterion, starts: Array, chart: Chart | None = None) -> Peak:
    """The highest local maximum reached from the starts, on ever more spells if there are many."""
    bases, theta, search = None, starts, _search(criterion, "lenient")
    small = criterion.thinned(4000, starts[0])
    if chart is None:
        chart = Chart.probed(_search(small, "searching").function, starts[0], *criterion.free.bounds)
    if len(criterion.spells) > 20_000 and small is not criterion:
        rough = _search(small, "lenient").climb(chart, starts, tolerance=1e-2)
        if rough.converged[0]:
            rough = rough.take(rough.converged)
            theta, bases = chart.theta(rough.points), rough.bases * np.sqrt(len(small.spells) / len(criterion.spells))
    return _judged(search, chart, search.climb(chart, theta, bases), starts)


def _judged(search: Search, chart: Chart, maxima: Maxima, starts: Array) -> Peak:
    function = _in_chart(search.function, chart)
    best, shares = 0, np.zeros(1)
    for row in np.flatnonzero(maxima.converged):
        shares = falls(function, maxima.points[row], maxima.values[row], maxima.bases[row], chart.box)
        if shares.min() > 0.1:
            best = int(row)
            break
    others = maxima.take(np.arange(len(maxima.values)) != best) if shares.min() > 0.1 else maxima
    verified, quadratic = bool(shares.min() > 0.1), bool(shares.max() < 20)
    return Peak(
        chart, maxima.points[best], maxima.bases[best], maxima.values[best], verified, quadratic, others, starts
    )


def explore(criterion: Criterion, data: Dataset, *, trust_declarations: bool = True) -> Peak:
    """The best point that can be found, whether or not it proves to be a maximum."""
    guess, informed = first_guess(criterion, data)
    model = criterion.model
    if trust_declarations and (model.single_peak or model.log_linear):
        starts = guess[None] if informed else starting_points(criterion.thinned(128, guess), guess, 2)[:1]
        if len(starts) and (peak := climb_from(criterion, starts)).verified:
            return peak

    full, found, chart = _search(criterion, "lenient"), list[Maxima](), None
    for count, size, density in _ROUNDS:
        small = criterion.thinned(size, guess)
        starts = starting_points(small, guess, count)
        if not len(starts):
            continue
        search = _search(small, "searching")
        chart = chart or Chart.probed(search.function, starts[0], *criterion.free.bounds)
        maxima = _with_other_hills(search, _search(small, "rough"), chart, starts, density)
        chosen = maxima.converged & (np.cumsum(maxima.converged) <= 6) & (maxima.values > maxima.values[0] - 30)
        chosen[maxima.converged.argmax()] = True
        chosen[0] = True
        bases = maxima.bases[chosen] if maxima.converged[0] else None
        if bases is not None:
            bases = bases * np.sqrt(len(small.spells) / len(criterion.spells))
        found.append(full.climb(chart, chart.theta(maxima.points[chosen]), bases, steps=30))
        peak = _judged(full, chart, distinct(*found), starts)
        if peak.verified and maxima.converged.sum() == 1 and not (peak.others.values > peak.value).any():
            break
    if not found or not np.isfinite(peak.value):
        raise no_finite_value(criterion, data, guess)
    return peak


def _with_other_hills(search: Search, rough: Search, chart: Chart, starts: Array, density: int) -> Maxima:
    maxima = search.race(chart, starts)
    for _ in range(3):
        best = maxima.values[0]
        hills = search.other_hills(chart.theta(maxima.points[0]), density, rough.function)
        if len(hills):
            maxima = distinct(maxima, search.race(chart, hills))
        if maxima.values[0] < best + 1e-2:
            break
    return maxima


def verified(peak: Peak, criterion: Criterion) -> Peak:
    """The peak if it is a finite, unique maximum of a sound model; otherwise an error that gives the cause."""
    theta = criterion.free.whole(peak.theta if peak.verified else peak.starts[0])
    run_quick_checks(criterion.model, theta[: len(criterion.model.parameters)], criterion.spells)
    if not (peak.verified and peak.quadratic):
        check_identified(criterion, np.vstack([peak.theta, peak.starts]), peak.chart)
    check_none_idle(criterion, peak.chart, peak.theta)
    if not peak.verified:
        raise no_maximum(criterion, peak.chart, peak.point, peak.others.drift[0])
    return peak


def caveats(peak: Peak, criterion: Criterion) -> tuple[str, ...]:
    """What a reader of the estimate should know about the other maxima."""
    notes = []
    if len(peak.others.values) and peak.others.values[0] > peak.value + 1e-2:
        where = describe(criterion.free.members, peak.chart.theta(peak.others.points[0]))
        notes.append(
            f"This is the highest local maximum, but the likelihood climbs higher without reaching one, towards "
            f"{where}. Tied times can cause this; so can a parameter that needs a bound."
        )
        warn(notes[0])
    close = peak.others.converged & (peak.others.values > peak.value - 4)
    if close.any():
        where = describe(criterion.free.members, peak.chart.theta(peak.others.points[close][0]))
        notes.append(f"Another maximum is nearly as high, at {where}. Standard errors describe only this one.")
    return tuple(notes)


def refit_replicates(criterion: Criterion, chart: Chart, start: Array, basis: Array) -> Array:
    """Each replicate's maximum, climbed to from one start in the chart; NaN where there is none."""
    spells = criterion.spells
    with effort("lenient"):
        maxima = maximise(
            lambda points, rows: criterion.on(spells.replicates(rows))(chart.theta(points)),
            np.tile(start, (len(spells.wait), 1)),
            basis,
            chart.box,
            terms=len(spells),
            tolerance=0.05,
            iterations=40,
        )
    return np.where(maxima.converged[:, None], criterion.free.whole(chart.theta(maxima.points)), np.nan)
