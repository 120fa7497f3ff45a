"""Independent waits from one law."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.arguments import suggestion
from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError
from pointproc.data.dataset import Dataset
from pointproc.modelkit import families
from pointproc.modelkit.load_sharing import positive_or_none
from pointproc.modelkit.priors import Flat, LogNormal, Normal, mean_rate
from pointproc.models.base import IntensityModel
from pointproc.models.parameter import Parameter, default_start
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
def _shapes(family: Any) -> tuple[Parameter, ...]:
    names = (family.shapes or "").replace(",", " ").split()
    try:
        domains = [(each.endpoints, each.integrality) for each in family._shape_info()]
    except AttributeError:  # a family that does not say takes positive shapes, as SciPy's base class does
        domains = [((0, np.inf), False)] * len(names)
    if any(is_whole for _, is_whole in domains):
        raise ArgumentError(f"The family {family.name} has a shape that is a whole number. Take one like gamma.")
    return tuple(Parameter(name, *ends) for name, (ends, _) in zip(names, domains, strict=True))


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
        if self._law.support(*map(default_start, _shapes(self._law)))[0] < 0:
            raise ArgumentError(f"The family {self._law.name} has negative values, which no wait can be.")

    @property
    def _law(self) -> Any:
        return _scipy_families()[self.family] if isinstance(self.family, str) else self.family

    @property
    def parameters(self) -> Sequence[Parameter]:
        return (*_shapes(self._law), Parameter("scale", lower=0))

    def intensity(self, theta: Array, state: State, wait: Array) -> Any:
        *shapes, scale = theta
        return families.hazard_rate(self._law, np.divide(wait, scale), shapes) / scale

    def cumulative_hazard(self, theta: Array, state: State, wait: Array) -> Any:
        *shapes, scale = theta
        return families.cumulative_hazard(self._law, np.divide(wait, scale), shapes) - self._below_zero(shapes)

    def inverse_cumulative_hazard(self, theta: Array, state: State, hazard: Array) -> Any:
        *shapes, scale = theta
        wait = scale * np.maximum(families.quantile(self._law, hazard + self._below_zero(shapes), shapes), 0.0)
        if not (unknown := np.isnan(wait)).any():
            return wait
        return np.where(unknown, super().inverse_cumulative_hazard(theta, state, np.where(unknown, hazard, 0.0)), wait)

    def _below_zero(self, shapes: list[Array]) -> Any:
        """The hazard of negative waits, which some shapes of some families have. A wait is conditioned on none."""
        if self._law.a >= 0 and not np.any(self._law._get_support(*shapes)[0] < 0):
            return 0.0
        return families.cumulative_hazard(self._law, np.zeros(()), shapes)

    def initial_theta(self, data: Dataset) -> ArrayLike | None:
        shapes = list(map(default_start, _shapes(self._law)))
        return [*shapes, np.log(2) / mean_rate(data) / self._law.median(*shapes)]

    def priors(self, data: Dataset) -> Mapping[str, Mapping[str, Any]]:
        def vague(shape: Parameter) -> Any:
            return (
                Flat()
                if shape.upper - shape.lower < np.inf
                else LogNormal(1.0, 2.0)
                if shape.lower >= 0
                else Normal(3.0)
            )

        return {
            "default": {each.name: vague(each) for each in _shapes(self._law)}
            | {"scale": LogNormal(1 / mean_rate(data), 5.0)}
        }
