"""The models that are worth trying on a data set, going by what it records."""

import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import ModelError
from pointproc._base.notes import Note
from pointproc.automatic.affordable import affordable
from pointproc.automatic.typed_candidates import TYPED, typed_models
from pointproc.data.as_known import as_known
from pointproc.data.dataset import Dataset, as_dataset, counted_failures
from pointproc.data.event_types import checked_names
from pointproc.data.marks import MissingMarkError, marks_of_failures
from pointproc.data.system import System, types_of
from pointproc.evaluation.ranking import Candidates
from pointproc.forecasting.endings import Endings
from pointproc.modelkit import covariate_means
from pointproc.models.base import IntensityModel
from pointproc.models.competing import Competing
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
from pointproc.models.wrapper import Wrapper, around, held_models
from pointproc.process.bound import BoundModel
from pointproc.process.spells.resolution import tick_of
from pointproc.process.spells.spells import spells_of

_WITH_COVARIATES = " + covariates"
_FAILURES_PER_PARAMETER = 4
_MOST_FOR_CONSTANT = 2  # failures, with which the others may have no estimate
_LEAST_FOR_FRAILTY = 3  # systems
_FEW_FAILURES = f"there are fewer than {_FAILURES_PER_PARAMETER} failures for each parameter"
_FEW_SYSTEMS = f"there are fewer than {_LEAST_FOR_FRAILTY} systems"
_NO_REPEAT, _UNREPAIRED = "no system fails twice", "the systems are not repaired"


@attrs.frozen
class _Family:
    """A model, and whether each wrapper adds to it what no other candidate has."""

    name: str
    model: IntensityModel
    bursts: bool = False
    frailty: bool = False

    def members(self, model: IntensityModel, *, bursts: bool, frailty: bool) -> dict[str, IntensityModel]:
        """Around its model, or a regression on it. The plainest is first."""
        models = {"": model} | ({" + bursts": TrendRenewal(model)} if bursts and self.bursts else {})
        if frailty and self.frailty:
            models |= {f"{name} + frailty": Frailty(model) for name, model in models.items()}
        return {self.name + name: model for name, model in models.items()}


def standard_models(
    data: Dataset | Iterable[System], *, terminal: str | Iterable[str] | None = None
) -> dict[str, IntensityModel]:
    """The built-in models that suit these data, by name, as `rank_models` and `AutoPredictor` take them.

    Data with loads or components get load-sharing models. Repairable systems get models of renewal, virtual age, bursts
    and self-excitation. Data on several systems get frailty models, and data with covariates get regressions, with the
    covariates centred at their means. Tied times set each model's ``resolution``. A model with more than two parameters
    needs four failures for each parameter.

    Data with two or more types of failure get `Competing` models, a shared frailty and `MutualHawkes`. Each type's
    models are ranked on its own failures, which takes some fits, and a type with one or two failures gets a constant
    rate. ``terminal`` names the types that end a system. By default they are those after which no record goes on,
    unless that could be due to chance.

    For counts between inspections, at most two models are offered whose likelihood needs the hidden failure times,
    and only if they promise a better fit.

    The returned dict has an attribute ``left_out`` with the reason for each model that was not offered, which a ranking
    repeats in its notes.

    Examples
    --------
    >>> import pointproc as pp
    >>> models = standard_models([pp.System([2, 5, 6], end=10)])
    >>> list(models), models.left_out["Hawkes"]
    (['power law', 'log-normal renewal', 'gamma renewal'], 'there are fewer than 4 failures for each parameter')
    """
    data = as_dataset(data)
    known = as_known(data).data
    found = models_for(known, varying_covariates(known), Endings.of(known, terminal_names(terminal)).terminal)
    # With its resolution each can still be fitted to the times as they stand.
    return Candidates(with_resolutions(found, data), found.left_out, is_automatic=True)


def terminal_names(given: str | Iterable[str] | None) -> tuple[str, ...] | None:
    return None if given is None else checked_names("terminal", given)


def models_for(
    data: Dataset, covariates: list[str], terminal: tuple[str, ...], *, with_types: bool = True
) -> Candidates:
    """With regression on these covariates alone."""

    def models_of(part: Dataset) -> Candidates:
        found = _pooled_models(part, covariates)
        return Candidates(with_resolutions(found, data), found.left_out)

    pooled = models_of(data)
    if data._is_inspected:
        untyped = {TYPED: "they need exact times"} if len(data.types) > 1 else {}
        return affordable(Candidates(pooled, pooled.left_out | untyped), data)
    if len(data.types) < 2:
        return pooled
    strange = Candidates({}, {TYPED: "a system to predict has a failure whose type is unknown, or new to the data"})
    typed = typed_models(data, terminal, pooled, models_of) if with_types else strange
    return Candidates(pooled | with_resolutions(typed, data), pooled.left_out | typed.left_out)


def has_types_of(data: Dataset, systems: Iterable[System]) -> bool:
    """Whether every type in the systems' histories occurs in the data, an unknown one included."""
    return not data.types or _all_types(list(systems)) <= data._once(_all_types)


def _all_types(systems: Sequence[System]) -> set[str | None]:
    return {name for system in systems for name in types_of(system)}


def _pooled_models(data: Dataset, covariates: list[str]) -> Candidates:
    most = max(counted_failures(data) // _FAILURES_PER_PARAMETER, 2)
    observed = [system for system in data if system.end > system.entry]
    recurs = any(system.n_failures > 1 for system in observed)
    wrappers = {"bursts": recurs, "frailty": recurs and len(observed) >= _LEAST_FOR_FRAILTY}
    centre, models = covariate_means(data, covariates), dict[str, IntensityModel]()
    left_out = {name: _FEW_SYSTEMS if recurs else _NO_REPEAT for name, is_tried in wrappers.items() if not is_tried}
    for family, reason in _families(data, observed, recurs=recurs):
        if reason:
            left_out[family.name] = reason
            continue
        regressed = {}
        try:
            if covariates:
                regressed = family.members(Proportional(family.model, covariates, centre=centre), **wrappers)
        except ModelError:
            text = "a covariate has the name of one of the parameters"
            left_out[family.name + _WITH_COVARIATES] = Note(text, "worth_trying")
        for name, model in family.members(family.model, **wrappers).items():
            if has_regression := name in regressed and len(regressed[name].parameters) <= most:
                models[name + _WITH_COVARIATES] = regressed[name]
            elif name in regressed:
                left_out[name + _WITH_COVARIATES] = _FEW_FAILURES
            # A few plain ones stay as rivals, so that covariates which do not matter can lose.
            if has_regression and not (family.frailty and name == family.name):
                left_out["the other models without covariates"] = "they are nested in their regressions"
            elif len(model.parameters) <= most:
                models[name] = model
            else:
                left_out[name] = _FEW_FAILURES
    return Candidates(models, left_out | _unused_covariates(data, covariates))


def _families(data: Dataset, observed: list[System], *, recurs: bool) -> Iterator[tuple[_Family, str | None]]:
    """Each with the reason why it is left out, if it is."""

    def first(reasons: Mapping[str, object]) -> str | None:
        return next((reason for reason, holds in reasons.items() if holds), None)

    spells = spells_of(data)
    state, components = spells.pieces.state, {system.components for system in observed}
    has_loads, is_repairable = len(np.unique(state.load)) > 1, None in components or not components
    maintained = any(change.maintenance and change.time < each.end for each in observed for change in each.changes)

    unloaded = first({"the stress is constant": not has_loads and len(np.unique(state.stress)) <= 1})
    yield _Family("load sharing", BasquinW(), bursts=True, frailty=True), unloaded
    yield _Family("load sharing with damage", MultiplicativeDamage(), bursts=True, frailty=True), unloaded
    dependent = first({"the systems are repairable": is_repairable, "the loads differ": has_loads})
    yield _Family("independent Weibull", IndependentWeibull(), frailty=True), dependent

    unrepaired = {_UNREPAIRED: not is_repairable and (has_loads or components != {1})}
    # Beside the models that contain it, a constant rate would make the average too sure of the far future.
    if counted_failures(data) <= _MOST_FOR_CONSTANT:
        yield _Family("constant rate", Renewal("expon")), first(unrepaired)
    yield _Family("power law", PowerLaw(), bursts=True, frailty=True), first({_UNREPAIRED: not is_repairable})
    yield _Family("log-normal renewal", Renewal("lognorm"), frailty=True), first(unrepaired)
    slow = {"with late entries or changes it takes longer to fit than all the others": not spells.is_plain}
    yield _Family("gamma renewal", Renewal("gamma")), first(unrepaired | slow)
    for name, memory in (("I", "last"), ("II", "all")):
        family = _Family(f"imperfect repair {name}", ImperfectRepair(memory, maintained))  # type: ignore[arg-type]
        yield family, first(unrepaired | {_NO_REPEAT: not (recurs or maintained)})

    once, magnitudes = unrepaired | {_NO_REPEAT: not recurs}, _magnitudes(data)
    yield _Family("Hawkes", Hawkes()), first(once)
    is_marked = any(name.lower().startswith("mag") for system in observed for name in system.marks)
    unmarked = "not every failure has a mark named 'magnitude'"
    unfit = {Note(unmarked, "worth_trying") if is_marked else unmarked: magnitudes is None}
    yield _Family("ETAS", ETAS(None if magnitudes is None else float(magnitudes.min()))), first(once | unfit)


def is_regression(model: IntensityModel) -> bool:
    return is_built_on(model, Proportional)


def is_built_on(model: IntensityModel, *kinds: type) -> bool:
    return isinstance(model, kinds) or any(is_built_on(each, *kinds) for each in held_models(model))


def _magnitudes(data: Dataset) -> Array | None:
    """In any letter case, as a model finds them."""
    with suppress(MissingMarkError):
        return marks_of_failures(data.systems)["magnitude"]
    return None


def _unused_covariates(data: Dataset, used: list[str]) -> dict[str, str]:
    names, known = dict.fromkeys(name for system in data for name in system.covariates), set(map(str.lower, used))
    if not (unused := [name for name in names if name.lower() not in known]):
        return {}
    shared, usable = spells_of(data).pieces.state.covariates, varying_covariates(data)

    def reason(name: str) -> str:
        if name not in shared:
            return Note("some systems have no value for it", "worth_trying")
        if name in usable:
            return "a system to predict has no value for it"
        return "it is collinear with the other covariates" if np.ptp(shared[name]) else "it has only one value"

    return {f"regression on {name}": reason(name) for name in unused}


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
    if isinstance(model, Competing):
        return model._with_models({name: _with_resolution(each, tick) for name, each in model.models.items()})
    if isinstance(model, Wrapper):
        return around(model, _with_resolution(model.model, tick))
    is_harmless = model.restartable or BoundModel(model).has_constant_rate  # a wait of zero is like any other
    if is_harmless or hasattr(type(model).resolution, "__get__"):
        return model
    model = copy.copy(model)
    vars(model)["resolution"] = tick
    return model
