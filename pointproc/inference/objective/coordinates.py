"""Coordinates around an estimate, in which regions are searched and derivatives taken."""

import attrs
import numpy as np
from scipy import special

from pointproc._base.aliases import OfRows
from pointproc._base.arrays import Array, quiet
from pointproc.inference.objective.objective import FreeParameters, Objective
from pointproc.models.parameter import bounds_of, names_of
from pointproc.numerics.chart import Chart, in_chart
from pointproc.numerics.derivatives import Box, gradients, quadratics, square_root
from pointproc.numerics.edges import widths
from pointproc.numerics.sobol import uniforms

_FAR_LOG, _FAR_ERRORS_OF_A_LOG, _LARGEST_LOG = 40.0, 12.0, 600.0


@attrs.frozen(eq=False, slots=False)
class Coordinates:
    """The free parameters in a chart, with a centre and a basis whose columns are one standard error long."""

    free: FreeParameters
    chart: Chart
    centre: Array
    basis: Array

    @classmethod
    def around(cls, likelihood: Objective, theta: Array, covariance: Array | None) -> "Coordinates":
        free, likelihood = likelihood.free, likelihood.at("searching")
        values = theta[free.positions]
        chart = Chart.probed(likelihood, values, *free.bounds)
        is_factor = np.isin(names_of(free.members), likelihood.model.log_scale_parameters) & (values > 0)
        chart = attrs.evolve(chart, open_lower=chart.open_lower | is_factor)
        centre = chart.coordinates(values)
        if covariance is None:
            basis = np.diag(widths(in_chart(likelihood, chart), centre, chart.box))
        else:
            basis = square_root(covariance[np.ix_(free.positions, free.positions)]) / chart.slopes(values)[:, None]
        return cls(free, chart, centre, basis)

    @classmethod
    def linear(cls, free: FreeParameters, theta: Array, covariance: Array) -> "Coordinates":
        """Coordinates that are the free parameters themselves."""
        kept = free.positions
        return cls(free, Chart.linear(*free.bounds), theta[kept], square_root(covariance[np.ix_(kept, kept)]))

    def with_extra(self, objective: Objective, values: Array) -> "Coordinates":
        """With its extra parameters after the model's: at these values, with unit steps, logarithmic at bounds."""
        own, size = Chart.logarithmic(*bounds_of(objective.extra)), len(self.centre)
        chart = Chart(*map(np.append, *(attrs.astuple(each, recurse=False) for each in (self.chart, own))))
        basis = np.eye(size + len(values))
        basis[:size, :size] = self.basis
        return Coordinates(objective.free, chart, np.append(self.centre, own.coordinates(values)), basis)

    @property
    def box(self) -> Box:
        return self.chart.box

    @property
    def one_turn(self) -> Box:
        """The box with each angle held within half a turn of the centre, so that a search meets no copies."""
        reach = np.array([(each.period or np.inf) / 2 for each in self.free.members])
        return np.maximum(self.box[0], self.centre - reach), np.minimum(self.box[1], self.centre + reach)

    @property
    def on_bound(self) -> Array:
        """Along which coordinates the centre lies on a bound."""
        return np.asarray((self.centre == self.box[0]) | (self.centre == self.box[1]))

    def theta(self, points: Array) -> Array:
        return self.free.whole(self.chart.theta(points))

    def points(self, theta: Array) -> Array:
        return self.chart.coordinates(theta[..., self.free.positions])

    def horizon(self, errors: float) -> Array:
        """For each coordinate, the distance past which a set counts as unbounded."""
        lengths = np.linalg.norm(self.basis, axis=1)
        # A factor before a power of time can be uncertain by many orders of magnitude, and still bounded.
        logs = np.maximum(np.minimum(_FAR_ERRORS_OF_A_LOG * lengths, _LARGEST_LOG - np.abs(self.centre)), _FAR_LOG)
        return np.asarray(np.where(self.chart.is_logarithmic, logs, errors * lengths))

    def derivatives(self, function: OfRows, step: float) -> tuple[Array, Array]:
        """The value at the centre of a function of thetas in rows, and its derivatives along the basis, one a row."""

        def at(points: Array) -> Array:
            return np.asarray(function(self.theta(points[:, 0])))[:, None]

        values, slopes = gradients(at, self.centre[None], self.basis, step, self.box)
        return values[0], slopes[:, 0]

    def curvature(self, objective: Objective, step: float) -> Array:
        """Minus the objective's Hessian at the centre, along the basis."""
        function = in_chart(objective, self.chart)
        with quiet():
            _, _, hessians = quadratics(function, self.centre[None], self.basis[None], np.array([step]), self.box)
        return np.asarray(-hessians[0])

    def delta_method(self, function: OfRows, step: float) -> tuple[Array, Array]:
        """The value at the centre, and its standard error."""
        value, slopes = self.derivatives(function, step)
        return value, np.sqrt((slopes**2).sum(axis=0))

    def normal_draws(self, count: int) -> Array:
        """Evenly spread draws of theta from the normal approximation in the chart, cut at the bounds."""
        for tries in (count, 4 * count):
            points = self.centre + special.ndtri(uniforms(len(self.centre), tries)).T @ self.basis.T
            points = points[((points >= self.box[0]) & (points <= self.box[1])).all(axis=1)]
            if len(points) > 0.8 * count:
                break
        return self.theta(points[:count])
