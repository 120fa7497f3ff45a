"""What sampling a posterior needs: a scale without bounds, a proposal on it, and a check that there is one."""

from collections.abc import Callable

import attrs
import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc.inference.objective.objective import Objective
from pointproc.inference.objective.thinning import MANY_PARAMETERS
from pointproc.inference.posterior.mixture import Mixture
from pointproc.inference.posterior.sampler import THOROUGH, THRIFTY, adapt
from pointproc.numerics.chart import Chart
from pointproc.numerics.profile import heavy_tails

# An axis serves if the level bends by under this share of its slope, and that slope changes by this factor.
_LINEAR, _WORTHWHILE = 0.02, 1.5


@attrs.frozen(eq=False)
class Unbounded:
    """Logarithms of the distance to each bound, or softplus where ``knee`` is finite.

    Softplus is logarithmic within ``knee`` of a single bound and linear beyond, so it leaves a
    straight ridge straight.
    """

    lower: Array
    upper: Array
    knee: Array

    @property
    def _chart(self) -> Chart:
        return Chart.logarithmic(self.lower, self.upper)

    @property
    def _soft(self) -> Array:
        return np.flatnonzero(np.isfinite(self.knee) & np.isfinite(self.lower) & (self.upper == np.inf))

    def coordinates(self, theta: Array) -> Array:
        result, soft = self._chart.coordinates(theta), self._soft
        distance = (theta[..., soft] - self.lower[soft]) / self.knee[soft]
        result[..., soft] = distance + np.log(-np.expm1(-distance))
        return result

    def theta(self, coordinates: Array) -> Array:
        result, soft = self._chart.theta(coordinates), self._soft
        result[..., soft] = self.lower[soft] + self.knee[soft] * np.logaddexp(0, coordinates[..., soft])
        return result

    def slopes(self, theta: Array) -> Array:
        """The derivative of each parameter by its coordinate."""
        with quiet():
            result, soft = self._chart.slopes(theta), self._soft
            result[..., soft] = -self.knee[soft] * np.expm1((self.lower[soft] - theta[..., soft]) / self.knee[soft])
        return result

    def log_volume(self, theta: Array) -> Array:
        with quiet():
            return np.asarray(np.log(self.slopes(theta)).sum(axis=-1))


@attrs.frozen(eq=False)
class Funnel:
    """Puts the value of ``level`` in the place of one coordinate, in which that function is linear.

    That straightens a funnel, in which the coordinate's place and spread depend strongly on the others.
    The line is drawn through ``anchors``, so the map is one to one even where ``level`` is not quite linear.
    """

    level: Callable[[Array], Array]
    axis: int
    anchors: Array

    @classmethod
    def found(cls, level: Callable[[Array], Array], centre: Array, basis: Array) -> "Funnel | None":
        """The axis along which ``level`` is linear, with the slope that changes most over two standard errors."""
        errors = np.linalg.norm(basis, axis=1)
        around = centre + 2 * np.vstack([np.diag(errors), -np.diag(errors)])
        steps = 1 / np.linalg.norm(np.linalg.pinv(basis), axis=0)  # a standard error with the others held
        with quiet():
            below, here, above = level(around + np.array([-1, 0, 1])[:, None, None, None] * np.diag(steps)[:, None])
            slopes = above - below
            linear = (np.abs(above + below - 2 * here) < _LINEAR * np.abs(slopes)).all(axis=1)
            change = np.abs(slopes).max(axis=1) / np.abs(slopes).min(axis=1)
            change = np.where(linear & (np.abs(np.sign(slopes).sum(axis=1)) == len(around)), change, 0.0)
        axis = int(change.argmax())
        return cls(level, axis, centre[axis] + np.array([0, steps[axis]])) if change[axis] > _WORTHWHILE else None

    def _line(self, points: Array) -> tuple[Array, Array]:
        anchored = np.stack([points, points])
        anchored[..., self.axis] = self.anchors.reshape(2, *[1] * (points.ndim - 1))
        first, second = self.level(anchored)
        return first, (second - first) / (self.anchors[1] - self.anchors[0])

    def straightened(self, points: Array) -> Array:
        (height, slope), result = self._line(points), points.copy()
        result[..., self.axis] = height + slope * (points[..., self.axis] - self.anchors[0])
        return result

    def restored(self, straight: Array) -> tuple[Array, Array]:
        """The points, and the log of the volume that a unit of the straight coordinates has there."""
        (height, slope), result = self._line(straight), straight.copy()
        result[..., self.axis] = self.anchors[0] + np.nan_to_num((straight[..., self.axis] - height) / slope)
        return result, -np.log(np.abs(slope))


def log_scale(posterior: Objective) -> Unbounded:
    lower, upper = posterior.free.bounds
    return Unbounded(lower, upper, np.full(len(lower), np.inf))


@attrs.frozen(eq=False)
class Unfolded:
    """A posterior in coordinates without bounds, and without the funnel that few failures give a scale."""

    posterior: Objective
    scale: Unbounded
    funnel: Funnel | None = None

    def straightened(self, mode: Array, basis: Array) -> "Unfolded":
        """Few failures pin down the total hazard, whatever the other parameters are, so that makes a better axis."""
        total_hazard = self.posterior.total_hazard
        centre, root = self.scale.coordinates(mode), basis / self.scale.slopes(mode)[:, None]
        funnel = Funnel.found(lambda x: np.log(total_hazard(self.scale.theta(x))), centre, root)
        return attrs.evolve(self, funnel=funnel)

    def start(self, modes: Array, basis: Array) -> Mixture:
        centres, root = self.scale.coordinates(modes), basis / self.scale.slopes(modes[0])[:, None]
        if self.funnel is not None:
            nudged = self.funnel.straightened(centres[0] + 1e-3 * root.T)
            centres = self.funnel.straightened(centres)
            centres, root = centres[np.isfinite(centres).all(axis=1)], 1e3 * (nudged - centres[0]).T
        return Mixture.defended(np.full(len(centres), 1 / len(centres)), centres, np.tile(root, (len(centres), 1, 1)))

    def place(self, points: Array) -> tuple[Array, Array]:
        """The parameters at the points, and the log of the volume that a unit of the coordinates has there."""
        points, volume = (points, 0.0) if self.funnel is None else self.funnel.restored(points)
        theta = self.scale.theta(points)
        return theta, volume + self.scale.log_volume(theta)

    def __call__(self, points: Array) -> Array:
        theta, volume = self.place(points)
        values = self.posterior(theta) + volume
        return np.where(np.isfinite(values), values, -np.inf)


def best_proposal(
    posterior: Objective, chart: Chart, modes: Array, basis: Array, generator: np.random.Generator
) -> tuple[Unfolded, Mixture, float]:
    """A target, a proposal for it and the share of its draws that are effective: the first that suits, or the best.

    ``chart`` is the likelihood's, ``modes`` lie inside the bounds, and ``basis`` is in the parameters' own units.
    """
    knee = np.where(chart.is_logarithmic, np.inf, np.linalg.norm(basis, axis=1))
    attempts, thrifty = [], posterior.is_long_sum
    plan, enough = (THRIFTY, 0.2) if thrifty else (THOROUGH, 0.4)
    for scale in (Unbounded(*posterior.free.bounds, knee), log_scale(posterior)):
        target = Unfolded(posterior, scale)
        # Among many parameters no one sets the total hazard, and the search for one is dear.
        target = target if thrifty or len(basis) >= MANY_PARAMETERS else target.straightened(modes[0], basis)
        attempts.append((target, *adapt(target, target.start(modes, basis), generator, plan)))
        if attempts[-1][2] > enough:
            break
    return max(attempts, key=lambda attempt: attempt[2])


def endless_directions(posterior: Objective, mode: Array, basis: Array, depth: float = np.inf) -> list[str]:
    """In words, the ways in which the posterior's mass does not fall off, at most ``depth`` below the mode."""
    logs = log_scale(posterior)
    bounded = np.isfinite(logs.lower) | np.isfinite(logs.upper)
    root = basis / logs.slopes(mode)[:, None]
    heavy = heavy_tails(Unfolded(posterior, logs), logs.coordinates(mode), root, bounded, depth)
    return [
        f"{each.name} goes to {bound:g}"
        for each, sides in zip(posterior.free.members, heavy, strict=True)
        for bound, is_heavy in zip((each.lower, each.upper), sides, strict=True)
        if is_heavy
    ]
