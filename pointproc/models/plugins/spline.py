"""A smooth intensity of age, whose shape the data choose."""

import copy
from collections.abc import Mapping, Sequence
from functools import lru_cache
from numbers import Integral
from typing import Any, Literal, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError
from pointproc.data.dataset import Dataset
from pointproc.modelkit import Normal, mean_rate, watched_pieces
from pointproc.models.base import IntensityModel
from pointproc.models.parameter import Parameter
from pointproc.models.penalty import Penalty
from pointproc.models.state import State

_MOST_KNOTS = 200
# Gauss's rule of this size integrates to ten digits over a part in which the log rate changes by at most so much.
_CHANGE_IN_A_PART, _MOST_PARTS = 8, 64
_NODES, _WEIGHTS = (np.polynomial.legendre.leggauss(12) + np.array([[1], [0]])) / 2
_PRIOR = Normal(100.0)  # of a log rate


def _count_or_ages(knots: Any) -> int | tuple[float, ...]:
    if isinstance(knots, Integral) and 2 <= int(knots) <= _MOST_KNOTS:
        return int(knots)
    ages = np.asarray(knots)
    is_list = ages.ndim == 1 and ages.dtype.kind in "fiu" and 2 <= len(ages) <= _MOST_KNOTS
    if is_list and ages[0] >= 0 and ages[-1] < np.inf and (ages[1:] > ages[:-1]).all():
        return tuple(ages.astype(float).tolist())
    raise ArgumentError(f"knots must be a number from 2 to {_MOST_KNOTS}, or so many rising ages, not {knots!r:.60}.")


def _weight(smoothing: Any) -> float | Literal["auto"]:
    return Penalty(weight=smoothing).weight


@attrs.frozen(slots=False, repr=False)
class Spline(IntensityModel):
    r"""A Poisson process whose log intensity is a penalised cubic spline of age.

    ``Proportional(Spline(), covariates)`` is the regression of Andersen and Gill (1982) with a smooth baseline, and
    `intensity_band` shows the curve. Beyond the ages observed the curve keeps its last value, and
    predictions say so.

    Parameters
    ----------
    knots
        The number of knots, counting those at the first and the last age observed, or a list of their ages. A given
        number of knots are spread evenly, but more densely where failures are many. The number only has to be large
        enough, since the penalty sets the smoothness.
    smoothing
        The weight of the `Penalty`. A large one makes the log intensity a straight line.

    Notes
    -----
    With the cubic B-splines :math:`B_j` and the coefficients :math:`c_j`, whose second differences are penalised
    (Eilers and Marx, 1996):

    .. math:: \lambda(t) = \exp\left(\sum_j c_j B_j(t)\right)

    Examples
    --------
    >>> import pointproc as pp
    >>> data = pp.simulate(pp.PowerLaw(), [1, 2], [pp.System()] * 20, horizon=4, rng=0)
    >>> fit = pp.MaximumLikelihood().fit(Spline(), data)
    >>> fit.n_parameters, bool(2 < fit.effective_parameters < 6)
    (12, True)
    """

    knots: int | tuple[float, ...] = attrs.field(default=10, converter=_count_or_ages)
    smoothing: float | Literal["auto"] = attrs.field(default="auto", converter=_weight)

    log_linear = restartable = True

    @property
    def parameters(self) -> Sequence[Parameter]:
        return _parameters(tuple(range(self.knots)) if isinstance(self.knots, int) else self.knots, self.smoothing)

    @property
    def jump_times(self) -> Any:
        return list(self._ages)

    def known_ages(self) -> tuple[float, float]:
        return float(self._ages[0]), float(self._ages[-1])

    def intensity(self, theta: Array, state: State, wait: Array) -> Any:
        piece, share = self._place(state.start + wait)
        return _rate(_picked(self._cubics(theta), piece), share)

    def cumulative_hazard(self, theta: Array, state: State, wait: Array) -> Any:
        ages, cubics, stop = self._ages, self._cubics(theta), state.start + wait
        (first, low), (last, high), widths = self._place(state.start), self._place(stop), np.diff(ages)
        early, late = _picked(cubics, first), _picked(cubics, last)
        steepest = np.nanmax(np.tensordot([1, 2, 3], np.abs(cubics[1:]), 1), initial=0.0)
        parts = int(min(1 + steepest / _CHANGE_IN_A_PART, _MOST_PARTS))
        # Lengths come from the wait, which keeps its digits where it is far shorter than the age.
        before = np.clip(ages[0] - state.start, 0, wait)
        after = np.where(state.start >= ages[-1], wait, np.maximum(stop - ages[-1], 0))
        with np.errstate(invalid="ignore"):  # an endless wait
            head = np.where(first == last, wait - before - after, ages[first + 1] - np.maximum(state.start, ages[0]))
        head = np.where((first == last) & (after > 0), (1 - low) * widths[first], head)
        whole = _mean_rate(cubics, 0.0, 1.0, parts) * widths.reshape(-1, *[1] * (cubics.ndim - 2))
        between = sum(np.where((first < k) & (k < last), whole[k], 0.0) for k in range(1, len(widths) - 1))
        inside = head * _mean_rate(early, low, np.where(first == last, high, 1.0), parts) + between
        inside = inside + (first < last) * high * widths[last] * _mean_rate(late, 0.0, high, parts)
        return before * _rate(early, 0.0) + inside + after * _rate(late, 1.0)

    @property
    def _ages(self) -> Array:
        if isinstance(self.knots, int):
            raise ArgumentError("Spline places its knots by the data. Use a fit's model, or give the knots' ages.")
        return np.array(self.knots)

    def _place(self, age: Array) -> tuple[Array, Array]:
        """Between which two knots an age lies, and what share of the way."""
        ages = self._ages
        piece = np.clip(ages.searchsorted(age, side="right") - 1, 0, len(ages) - 2)
        return piece, np.clip((age - ages[piece]) / np.diff(ages)[piece], 0.0, 1.0)

    def _cubics(self, theta: Any) -> Array:
        """By power and piece, the log intensity's coefficients in the share. A plain row of numbers serves as theta."""
        return np.asarray(np.tensordot(_power_form(self.knots), np.asarray(theta[0] if len(theta) == 1 else theta), 1))

    def for_data(self, data: Dataset) -> Self:
        pieces = watched_pieces(data)
        if not (isinstance(self.knots, int) and pieces.wait.any()):
            return self
        stops = pieces.state.start + pieces.wait
        failures, ends = np.unique(stops[pieces.failed]), [pieces.state.start.min(), stops.max()]
        ages = np.union1d(ends, failures)
        # A few failures must not draw the knots around themselves, where the curve could then rise in a spike.
        crowded = np.linspace(0, len(failures) / (len(failures) + 2 * self.knots), len(ages))
        shares = np.interp(ages, ends, [0, 1]) + crowded
        ages = np.interp(np.linspace(0, shares[-1], self.knots), shares, ages)
        object.__setattr__(placed := copy.copy(self), "knots", _count_or_ages(ages))
        return placed

    def initial_theta(self, data: Dataset) -> ArrayLike | None:
        return np.full(self.parameters[0].size or 0, np.log(mean_rate(data)))

    def priors(self, data: Dataset) -> Mapping[str, Mapping[str, Any]]:
        return {"default": {"coefficient": _PRIOR}}

    def __repr__(self) -> str:
        knots = self.knots if isinstance(self.knots, int) else f"({', '.join(f'{x:.4g}' for x in self.knots)})"
        return f"{type(self).__name__}(knots={knots}, smoothing={self.smoothing!r})"


@lru_cache(maxsize=64)
def _parameters(knots: tuple[float, ...], smoothing: float | Literal["auto"]) -> tuple[Parameter]:
    """The differences allow for unequal steps, so that a straight line in age has none."""
    steps = np.diff(np.convolve(_extended(knots)[1:-1], np.ones(3) / 3, "valid"))  # between the splines' centres
    slopes = np.diff(np.eye(len(steps) + 1), axis=0) / steps[:, None]
    bends = np.diff(slopes, axis=0) * np.sqrt(steps[1:] * steps[:-1])[:, None]
    return (Parameter("coefficient", size=len(steps) + 1, penalty=Penalty(bends, smoothing)),)


def _extended(knots: tuple[float, ...]) -> Array:
    """With three more at each end, as far apart as the last two."""
    more, ages = np.arange(1, 4), np.array(knots, dtype=float)
    return np.concatenate([ages[0] - more[::-1] * (ages[1] - ages[0]), ages, ages[-1] + more * (ages[-1] - ages[-2])])


@lru_cache(maxsize=64)
def _power_form(knots: tuple[float, ...]) -> Array:
    """Each B-spline as a cubic between each two knots: an array by power, piece and spline."""
    from scipy.interpolate import BSpline  # which is slow to import

    shares, splines = np.linspace(0, 1, 4), BSpline(_extended(knots), np.eye(len(knots) + 2), 3)
    values = splines(np.array(knots[:-1]) + shares[:, None] * np.diff(knots))
    return np.asarray(np.tensordot(np.linalg.inv(np.vander(shares, increasing=True)), values, 1))


def _picked(cubics: Array, piece: Array) -> Array:
    """For each theta and age, the cubic of its piece."""
    thetas = np.arange(cubics[0, 0].size).reshape(cubics.shape[2:])
    return np.asarray(cubics.reshape(4, -1).take(piece * thetas.size + thetas, axis=1))


def _rate(cubic: Array, share: Any) -> Any:
    return np.exp(cubic[0] + share * (cubic[1] + share * (cubic[2] + share * cubic[3])))


def _mean_rate(cubic: Array, low: Any, high: Any, parts: int) -> Any:
    rule = [((part + x) / parts, w / parts) for part in range(parts) for x, w in zip(_NODES, _WEIGHTS, strict=True)]
    length = high - low
    return sum(weight * _rate(cubic, low + node * length) for node, weight in rule)
