"""A wave through the year, the week or the day, on top of any model."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.arguments import check_choice, check_count
from pointproc._base.arrays import Array
from pointproc._base.errors import DataError
from pointproc.data.dataset import Dataset
from pointproc.modelkit import Normal, watched_pieces
from pointproc.models.parameter import Parameter
from pointproc.models.state import State
from pointproc.models.wrapper import Wrapper

_MOST_HARMONICS, _TOO_MANY_ALIKE = 12, 5
_PRIOR = Normal(2.0)  # a coefficient of 2 makes the peak 55 times the trough


@cache
def _coefficients(harmonics: int) -> tuple[Parameter, ...]:
    return tuple(Parameter(f"{wave}{k}") for k in range(1, harmonics + 1) for wave in ("cos", "sin"))


@attrs.frozen(slots=False)
class Seasonal(Wrapper):
    r"""Seasonality on any model: a factor that repeats every year, week or day. The systems must be dated.

    The parameters are the model's, then ``cos1``, ``sin1``, ``cos2`` and so on. With one harmonic the factor peaks at
    the phase ``arctan2(sin1, cos1) / (2 pi)``, where it is ``exp(hypot(cos1, sin1))``. Its logarithm has the mean 0.
    Put a `Frailty` around this model and not within it, where the frailty would be judged against a hazard without the
    season.

    Parameters
    ----------
    harmonics
        The number of Fourier terms. The k-th has k cycles in a period.
    period
        ``"year"``, ``"week"`` or ``"day"``. Phase 0 is New Year, the start of Monday, or midnight, on the clock of
        the system's origin.

    Notes
    -----
    With the model's intensity :math:`\lambda_0`, the share :math:`u(t)` of the period that has passed, and the
    coefficients :math:`a_k` (``cos1``, ...) and :math:`b_k` (``sin1``, ...):

    .. math:: \lambda(t) = \lambda_0(t) \exp\left(\sum_k a_k \cos(2 \pi k u(t)) + b_k \sin(2 \pi k u(t))\right)

    Examples
    --------
    >>> import pointproc as pp
    >>> model, midnight = Seasonal(pp.PowerLaw(), period="day"), State().dated("2024-01-31", "hours")
    >>> model.intensity([1.0, 1.0, np.log(3), 0.0], midnight, np.array([6, 12, 24])).round(3).tolist()
    [1.0, 0.333, 3.0]
    """

    harmonics: int = 1
    period: str = "year"

    def __attrs_post_init__(self) -> None:
        check_count("harmonics", self.harmonics, 1, _MOST_HARMONICS)
        check_choice("period", self.period, ("year", "week", "day"))
        super().__attrs_post_init__()

    @property
    def own_parameters(self) -> Sequence[Parameter]:
        return _coefficients(self.harmonics)

    def intensity(self, theta: Array, state: State, wait: Array) -> Any:
        angle, own = 2 * np.pi * state.phase(wait, self.period), theta[-2 * self.harmonics :]
        pairs = enumerate(zip(own[::2], own[1::2], strict=True), start=1)
        wave = sum(a * np.cos(k * angle) + b * np.sin(k * angle) for k, (a, b) in pairs)
        return np.exp(wave) * self.inner_intensity(theta, state, wait)

    def for_estimation(self, data: Dataset, *, under_own_priors: bool = False) -> Self:
        pieces = watched_pieces(data)
        phases = pieces.state.phase(pieces.wait, self.period)[pieces.failed]
        # The waves could peak at all of them, and the likelihood would rise without end.
        if len(phases) >= _TOO_MANY_ALIKE * self.harmonics >= _TOO_MANY_ALIKE * len(set(phases.round(6) % 1)):
            raise DataError(
                f"All failures come at the same few times of the {self.period}, so their times are too coarse for "
                f"{self.harmonics} wave{'s' * (self.harmonics > 1)} in it. Choose a longer period, or fewer harmonics."
            )
        return super().for_estimation(data, under_own_priors=under_own_priors)

    @property
    def log_linear(self) -> bool:  # type: ignore[override]
        return self.model.log_linear

    @property
    def restartable(self) -> bool:  # type: ignore[override]
        return self.model.restartable

    def trusted_starts(self, data: Dataset) -> ArrayLike | None:
        starts = self.model.trusted_starts(data)
        return None if starts is None else np.pad(np.atleast_2d(starts), [(0, 0), (0, 2 * self.harmonics)])

    def own_priors(self, data: Dataset) -> Mapping[str, Any]:
        return {each.name: _PRIOR for each in self.own_parameters}
