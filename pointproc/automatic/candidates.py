"""The models that are worth trying on a data set, going by what it records."""

import copy
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import ModelError
from pointproc.data.dataset import Dataset, as_dataset, counted_failures, spells_of
from pointproc.data.resolution import tick_of
from pointproc.data.system import System
from pointproc.models.base import IntensityModel
from pointproc.models.plugins.basquin import BasquinW
from pointproc.models.plugins.etas import ETAS
from pointproc.models.plugins.frailty import Frailty
from pointproc.models.plugins.hawkes import Hawkes
from pointproc.models.plugins.imperfect_repair import ImperfectRepair
from pointproc.models.plugins.independent_weibull import IndependentWeibull
from pointproc.models.plugins.multiplicative_damage import MultiplicativeDamage
from pointproc.models.plugins.power_law import PowerLaw
from pointproc.models.plugins.proportional import Proportional
from pointproc.models.plugins.renewal import Renewal
from pointproc.models.plugins.trend_renewal import TrendRenewal
from pointproc.models.plugins.wrapper import Wrapper
from pointproc.models.traits import is_built_in

WITH_COVARIATES = " + covariates"
_FAILURES_PER_PARAMETER = 4
_MOST_FOR_CONSTANT = 2  # failures, with which the others may have no estimate
_LEAST_FOR_FRAILTY = 3  # systems
_MOST_FOR_ETAS = 700  # failures, since its time grows with their square


@attrs.frozen
class _Family:
    """A model, and whether each wrapper adds to it what no other candidate has."""

    name: str
    model: IntensityModel
    bursts: bool = False
    frailty: bool = False

    def members(self, covariates: list[str], *, bursts: bool, frailty: bool) -> dict[str, IntensityModel]:
        """The plainest first. A covariate that has a parameter's name leaves none."""
        try:
            model = Proportional(self.model, covariates) if covariates else self.model
            models = {"": model} | ({" + bursts": TrendRenewal(model)} if bursts and self.bursts else {})
            if frailty and self.frailty:
                models |= {f"{name} + frailty": Frailty(model) for name, model in models.items()}
        except ModelError:
            return {}
        return {self.name + name: model for name, model in models.items()}


def standard_models(data: Dataset | Iterable[System]) -> dict[str, IntensityModel]:
    """The built-in models that suit these data, by name, as `rank_models` and `AutoPredictor` take them.

    Loads or components bring load sharing. Repairs bring renewal, virtual age, bursts and self-excitation.
    Several systems bring frailty, and covariates bring regression. Tied times set each model's ``resolution``.
    A model with more than two parameters needs four failures for each.

    Examples
    --------
    >>> import pointproc as pp
    >>> list(standard_models([pp.System([2, 5, 6], end=10)]))
    ['power law', 'log-normal renewal', 'gamma renewal']
    """
    data = as_dataset(data)
    return models_for(data, varying_covariates(data))


def models_for(data: Dataset, covariates: list[str]) -> dict[str, IntensityModel]:
    """With regression on these covariates alone."""
    most = max(counted_failures(data) // _FAILURES_PER_PARAMETER, 2)
    watched = [system for system in data if system.end > system.entry]
    recurs = any(system.n_failures > 1 for system in watched)
    wrappers = {"bursts": recurs, "frailty": recurs and len(watched) >= _LEAST_FOR_FRAILTY}
    models = {}
    for family in _families(data, watched, recurs=recurs):
        regressed = family.members(covariates, **wrappers) if covariates else {}
        for name, model in family.members([], **wrappers).items():
            if has_regression := name in regressed and len(regressed[name].parameters) <= most:
                models[name + WITH_COVARIATES] = regressed[name]
            # A few plain ones stay as rivals, so that covariates which do not matter can lose.
            if len(model.parameters) <= most and (not has_regression or (family.frailty and name == family.name)):
                models[name] = model
    return with_resolutions(models, data)


def _families(data: Dataset, watched: list[System], *, recurs: bool) -> Iterator[_Family]:
    spells = spells_of(data)
    state, components = spells.pieces.state, {system.components for system in watched}
    has_loads = len(np.unique(state.load)) > 1
    if has_loads or len(np.unique(state.stress)) > 1:
        yield _Family("load sharing", BasquinW(), bursts=True, frailty=True)
        yield _Family("load sharing with damage", MultiplicativeDamage(), bursts=True, frailty=True)
    is_repairable = None in components or not components
    if not is_repairable and not has_loads:
        yield _Family("independent Weibull", IndependentWeibull(), frailty=True)
    if not is_repairable and (has_loads or components != {1}):
        return
    # Beside the models that contain it, a constant rate would make the average too sure of the far future.
    if counted_failures(data) <= _MOST_FOR_CONSTANT:
        yield _Family("constant rate", Renewal("expon"))
    if is_repairable:
        yield _Family("power law", PowerLaw(), bursts=True, frailty=True)
    yield _Family("log-normal renewal", Renewal("lognorm"), frailty=True)
    if spells.is_plain:  # across entries and changes its fit takes longer than all the others together
        yield _Family("gamma renewal", Renewal("gamma"))
    maintained = any(change.maintenance and change.time < each.end for each in watched for change in each.changes)
    if recurs or maintained:
        yield _Family("imperfect repair I", ImperfectRepair("last", maintained))
        yield _Family("imperfect repair II", ImperfectRepair("all", maintained))
    if recurs and spells.wait[spells.state.count > 0].all():  # a tie makes their likelihoods unbounded
        yield _Family("Hawkes", Hawkes())
        magnitudes = data._marks.marks.get("magnitude")
        if magnitudes is not None and data.n_failures <= _MOST_FOR_ETAS:
            yield _Family("ETAS", ETAS(float(magnitudes.min())))


def varying_covariates(data: Dataset) -> list[str]:
    """Those that all systems have, without any that the earlier ones already tell."""
    kept: dict[str, Array] = {}
    for name, values in spells_of(data).pieces.state.covariates.items():
        if len(np.unique(values)) > 1:
            scaled = (values - values.mean()) / values.std()
            if np.linalg.matrix_rank(np.array([*kept.values(), scaled]), tol=1e-6) > len(kept):
                kept[name] = scaled
    return list(kept)


def known_to_all(covariates: list[str], systems: Iterable[System]) -> list[str]:
    known = {frozenset(map(str.lower, system.covariates)) for system in systems}
    return [name for name in covariates if all(name.lower() in each for each in known)]


def with_resolutions(models: Mapping[str, IntensityModel], data: Dataset) -> dict[str, IntensityModel]:
    """Each model with the tick of the data's clock, if it takes one and has none."""
    tick = tick_of(data)
    return {name: _with_resolution(model, tick) for name, model in models.items()}


def _with_resolution(model: Any, tick: float | None) -> Any:
    if tick is None or model.resolution is not None:
        return model
    kind = type(model)
    if attrs.has(kind) and "resolution" in attrs.fields_dict(kind):
        return attrs.evolve(model, resolution=tick)
    if isinstance(model, Wrapper):
        return attrs.evolve(model, model=_with_resolution(model.model, tick))
    if is_built_in(model) or hasattr(type(model).resolution, "__get__"):
        return model
    model = copy.copy(model)
    vars(model)["resolution"] = tick
    return model
