"""Independent waits from one distribution."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.arguments import positive_or_none, suggestion
from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError
from pointproc.data.dataset import Dataset
from pointproc.modelkit import Flat, LogNormal, Normal, WaitDistribution, mean_rate
from pointproc.models.base import IntensityModel
from pointproc.models.parameter import Parameter
from pointproc.models.state import State

_USUAL_NAMES = {
    "weibull": "weibull_min",
    "exponential": "expon",
    "lognormal": "lognorm",
    "loglogistic": "fisk",
    "inversegaussian": "invgauss",
    "birnbaumsaunders": "fatiguelife",
}


@cache
def _scipy_families() -> dict[str, Any]:
    from scipy import stats  # which takes longer to import than this whole package

    return {name: each for name, each in vars(stats).items() if isinstance(each, stats.rv_continuous)}


def _hint(name: str) -> str:
    if usual := _USUAL_NAMES.get("".join(filter(str.isalpha, name.lower()))):
        return f" SciPy calls it {usual!r}."
    return suggestion(name, [known for known, family in _scipy_families().items() if family.a >= 0])


def _name_or_family(given: Any) -> Any:
    """One of SciPy's own is kept by its name, so that a fit can be saved."""
    from scipy import stats

    known = _scipy_families()
    if isinstance(given, str) and given in known:
        return given
    if not isinstance(given, stats.rv_continuous):
        hint = _hint(given) if isinstance(given, str) else " Give no parameters with it."
        raise ArgumentError(
            f"family must be a continuous family of SciPy, as in stats.lognorm, not {given!r:.60}.{hint}"
        )
    return next((name for name, family in known.items() if family is given), given)


@cache
def _distribution(family: Any) -> WaitDistribution:
    return WaitDistribution(_scipy_families()[family] if isinstance(family, str) else family)


def _vague_prior(shape: Parameter) -> Any:
    if shape.upper - shape.lower < np.inf:
        return Flat()
    return LogNormal(1.0, 2.0) if shape.lower >= 0 else Normal(3.0)


@attrs.frozen(slots=False)
class Renewal(IntensityModel):
    r"""A renewal process: each failure makes the system as good as new, whatever its load.

    The parameters are the family's shapes, then ``scale``.

    Parameters
    ----------
    family
        A SciPy family on the positive numbers, such as ``stats.lognorm``, or its name. Where its shapes let it reach
        below 0, it is cut off there.
    resolution
        The tick of the clock, for tied times: a wait of zero counts as half a tick.

    Notes
    -----
    With the family's density :math:`f` and survival function :math:`S`, and the last failure at the time :math:`s`:

    .. math:: \lambda(t) = \frac{f(t - s)}{S(t - s)}

    Examples
    --------
    >>> float(Renewal("gamma").cumulative_hazard([2.0, 1.0], State(), 9999.0).round(6))  # 9999 - log(10000)
    9989.78966
    """

    family: Any = attrs.field(converter=_name_or_family)
    resolution: float | None = attrs.field(default=None, validator=positive_or_none)

    def __attrs_post_init__(self) -> None:
        _distribution(self.family)  # which refuses one that no wait can have

    @property
    def parameters(self) -> Sequence[Parameter]:
        return _distribution(self.family).parameters

    def intensity(self, theta: Array, state: State, wait: Array) -> Any:
        return _distribution(self.family).hazard_rate(theta, wait)

    def cumulative_hazard(self, theta: Array, state: State, wait: Array) -> Any:
        return _distribution(self.family).cumulative_hazard(theta, wait)

    def inverse_cumulative_hazard(self, theta: Array, state: State, hazard: Array) -> Any:
        wait = _distribution(self.family).wait_for(theta, hazard)
        if not (unknown := np.isnan(wait)).any():
            return wait
        return np.where(unknown, super().inverse_cumulative_hazard(theta, state, np.where(unknown, hazard, 0.0)), wait)

    def initial_theta(self, data: Dataset) -> ArrayLike | None:
        waits = _distribution(self.family)
        shapes = [each.default_start for each in waits.parameters[:-1]]
        return [*shapes, np.log(2) / mean_rate(data) / waits.family.median(*shapes)]

    def priors(self, data: Dataset) -> Mapping[str, Mapping[str, Any]]:
        shapes = {each.name: _vague_prior(each) for each in _distribution(self.family).parameters[:-1]}
        return {"default": shapes | {"scale": LogNormal(1 / mean_rate(data), 5.0)}}
