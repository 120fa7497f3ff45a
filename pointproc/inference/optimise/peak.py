"""The best point that a search of an objective found, and the search itself, scaled to the data."""

from collections.abc import Callable
from functools import partial

import attrs
import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc._base.notes import Note
from pointproc.inference.objective.objective import Objective
from pointproc.inference.optimise.faults import Fault
from pointproc.inference.optimise.multistart import Search
from pointproc.numerics.chart import Chart
from pointproc.numerics.derivatives import quadratics
from pointproc.numerics.newton import LEAST_FALL, Climbs, difference_step, falls
from pointproc.process.fast.quick_quadrature import MONTE_CARLO_TOLERANCE
from pointproc.process.hazards.numerical import Effort


@attrs.frozen(eq=False)
class Peak:
    """The best point found, in a chart's coordinates, with a basis of about one standard error.

    ``rough`` lists the axes along which it lies at a jump, a kink or an edge, and ``periods`` those that are angles.
    ``wall`` says why the objective cannot be computed where a rough search put its maximum. Along the axes
    ``unsearched`` it has more peaks than were tried.
    """

    chart: Chart
    point: Array
    basis: Array
    value: float
    verified: bool
    quadratic: bool
    others: Climbs
    starts: Array
    rough: tuple[int, ...] = ()
    periods: dict[int, float] = attrs.field(factory=dict)
    wall: Fault | None = None
    unsearched: tuple[int, ...] = ()
    is_known: bool = False

    @classmethod
    def known(cls, chart: Chart, point: Array, root: Array, value: float) -> "Peak":
        """One that took no climb. Its basis is a root of its covariance."""
        none = np.empty((0, len(point)))
        others = Climbs(none, np.empty(0), none[:, None], np.empty(0, dtype=bool), none)
        return cls(chart, point, root, value, True, True, others, point[None], is_known=True)

    @property
    def theta(self) -> Array:
        return self.chart.theta(self.point)

    @property
    def is_on_bound(self) -> bool:
        return bool(((self.point == self.chart.box[0]) | (self.point == self.chart.box[1])).any())

    @property
    def is_overtopped(self) -> bool:
        """Whether some climb got higher without reaching a maximum."""
        return bool(len(self.others.values) and self.others.values[0] > self.value + 1e-2)

    @property
    def rivals(self) -> Array:
        """The other local maxima that are high enough to matter."""
        return self.chart.theta(self.others.points[self.others.converged & (self.others.values > self.value - 30)])

    def in_parameters(self, basis: Array) -> Array:
        return np.asarray(self.chart.slopes(self.theta)[:, None] * basis)

    def observed_information(self, objective: Objective) -> Array:
        """Minus the Hessian along the basis."""
        step = 4 * difference_step(np.array([self.value]), len(objective.spells))
        with quiet():
            function = in_chart(objective, self.chart)
            return np.asarray(-quadratics(function, self.point[None], self.basis[None], step, self.chart.box)[2][0])


def unsearched_peaks(peak: Peak, objective: Objective) -> list[Note]:
    return [
        Note(
            f"The likelihood has more peaks in {objective.free.members[axis].name} than were searched, so a higher "
            "maximum may have been missed. Give it narrower bounds.",
            "maxima",
        )
        for axis in peak.unsearched
    ]


def in_chart(function: Callable[[Array], Array], chart: Chart) -> Callable[[Array], Array]:
    return partial(_at_coordinates, function, chart)  # a set keeps it, and must pickle


def _at_coordinates(function: Callable[[Array], Array], chart: Chart, points: Array) -> Array:
    return function(chart.theta(points))


def search_of(objective: Objective, level: Effort) -> Search:
    function = objective.at(level)
    if level == "searching":
        function = function.with_quick_rules(MONTE_CARLO_TOLERANCE)
    spells, seen = objective.spells, objective.spells.pieces.state
    # A parameter is often a time, a rate, or a coefficient of the stress or of a covariate.
    scales = [spells.wait.mean(), (spells.state.start + spells.wait).max(), seen.stress.mean()]
    sizes = np.array([x for x in scales + [np.abs(c).mean() for c in seen.covariates.values()] if x > 0])
    return Search(function, *objective.free.bounds, np.concatenate([sizes, 1 / sizes]), scales[1], len(spells))


def judged(search: Search, chart: Chart, maxima: Climbs, starts: Array) -> Peak:
    """The highest of the maxima from which the function really falls on all sides, or else the highest point."""
    function = in_chart(search.function, chart)
    best, shares = 0, np.zeros(1)
    for row in np.flatnonzero(maxima.converged):
        shares = falls(function, maxima.points[row], maxima.values[row], maxima.bases[row], chart.box)
        if shares.min() > LEAST_FALL:
            best = int(row)
            break
    others = maxima.take(np.arange(len(maxima.values)) != best) if shares.min() > LEAST_FALL else maxima
    verified, quadratic = bool(shares.min() > LEAST_FALL), bool(shares.max() < 20)
    return Peak(
        chart, maxima.points[best], maxima.bases[best], maxima.values[best], verified, quadratic, others, starts
    )


def extreme_axes(chart: Chart, point: Array) -> Array:
    """Along which axes a search has run so far that it met the limits of the arithmetic."""
    return np.where(chart.is_logarithmic, np.abs(point) > 30, np.abs(point) > 1e12)
