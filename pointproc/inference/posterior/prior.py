"""From what the user gave as a prior to one log density, with its support."""

from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from pointproc._base.aliases import PriorLike
from pointproc._base.arguments import check_choice
from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import ArgumentError
from pointproc._base.vectorise import vectorised
from pointproc.data.dataset import Dataset
from pointproc.models.base import IntensityModel
from pointproc.models.parameter import Parameter, by_entry, check_names, scalars
from pointproc.numerics.chart import Chart
from pointproc.process.calls import on_data


@attrs.frozen(eq=False)
class Prior:
    """A log density of theta along the last axis, and the parameters with their bounds narrowed to its support."""

    log_density: Callable[[Array], Array]
    parameters: list[Parameter]
    surely_proper: bool


def resolve(prior: PriorLike, model: IntensityModel, data: Dataset, chart: Callable[[], Chart]) -> Prior:
    """``chart`` tells, if asked, at which bounds the likelihood vanishes."""
    entries = scalars(model.parameters)
    if callable(prior):
        return Prior(vectorised(prior), list(entries), False)
    offered = {"default": {}, **(on_data(model, "priors", data) if data.n_failures else {})}
    given = {} if prior is None or isinstance(prior, str) else prior
    if not isinstance(given, Mapping):
        raise ArgumentError(f"prior must be distributions by parameter name, or a log density, not {prior!r}.")
    if isinstance(prior, str):
        check_choice(f"The prior of {type(model).__name__}", prior, offered)
    check_names("prior", given := by_entry(model.parameters, given), model.parameters)
    chosen = by_entry(model.parameters, offered[prior if isinstance(prior, str) else "default"]) | given

    missing = any(each.name not in chosen for each in entries)
    logarithmic = chart().is_logarithmic if missing else np.zeros(len(entries), dtype=bool)
    terms = [
        _term(each.name, chosen[each.name]) if each.name in chosen else _vague(each, is_log)
        for each, is_log in zip(entries, logarithmic, strict=True)
    ]

    def log_density(theta: Array) -> Array:
        with quiet():
            return np.asarray(sum(term(theta[..., axis]) for axis, term in enumerate(terms)))

    parameters = [_narrowed(each, chosen.get(each.name)) for each in entries]
    return Prior(log_density, parameters, not missing and all(hasattr(each, "cdf") for each in given.values()))


def _term(name: str, prior: Any) -> Callable[[Array], Array]:
    if hasattr(prior, "logpdf"):
        return lambda x: np.asarray(prior.logpdf(x))
    if not callable(prior):
        raise ArgumentError(f"The prior of {name} must be a continuous distribution or a log density, not {prior!r}.")
    function = vectorised(lambda theta: prior(theta[0]))
    return lambda x: function(x[..., None])


def _vague(parameter: Parameter, logarithmic: bool) -> Callable[[Array], Array]:
    """Flat; but flat in the logarithm for a scale, which is a parameter that cannot reach its one bound."""
    if not logarithmic or np.isfinite(parameter.upper - parameter.lower):
        return np.zeros_like
    return lambda x: -np.log(np.minimum(x - parameter.lower, parameter.upper - x))


def _narrowed(parameter: Parameter, prior: Any) -> Parameter:
    lower, upper = prior.support() if hasattr(prior, "support") else (-np.inf, np.inf)
    lower, upper = max(float(lower), parameter.lower), min(float(upper), parameter.upper)
    if not lower < upper:
        raise ArgumentError(f"The prior of {parameter.name} puts no mass within the parameter's bounds.")
    start = parameter.start if parameter.start is not None and lower < parameter.start < upper else None
    return Parameter(parameter.name, lower, upper, start)
