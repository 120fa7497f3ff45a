"""What a model's class shows of it, by which the quickest sound way to use it is chosen."""

from operator import attrgetter
from typing import Any

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc.data.dataset import Dataset
from pointproc.models.base import BirthProcess, IntensityModel
from pointproc.process.spells.spells import Spells

_formulas = attrgetter("intensity", "cumulative_hazard", "inverse_cumulative_hazard", "initial_memory")
_FORMULAS = (
    *("intensity", "cumulative_hazard", "inverse_cumulative_hazard", "baseline", "kernel"),
    *("initial_memory", "update_memory", "memory_at_change"),
)


def overrides(model: IntensityModel, method: str) -> bool:
    return getattr(type(model), method) is not getattr(IntensityModel, method)


def _holds(kind: type, declaration: str) -> bool:
    """A subclass with formulas of its own does not inherit what was declared of the former ones."""
    author = next(base for base in kind.__mro__ if declaration in vars(base))
    return kind is author or all(getattr(kind, name, None) is getattr(author, name, None) for name in _FORMULAS)


def core(model: IntensityModel) -> IntensityModel:
    """The model without the wrappers that only scale it."""
    while model._scaled is not None and _holds(type(model), "_scaled"):
        model = model._scaled
    return model


def held_models(model: IntensityModel) -> list[IntensityModel]:
    kind: type = type(model)
    names = [*vars(model), *(attrs.fields_dict(kind) if attrs.has(kind) else ())]
    return [value for name in dict.fromkeys(names) if isinstance(value := getattr(model, name), IntensityModel)]


def is_built_in(model: IntensityModel) -> bool:
    return type(model).__module__.startswith("pointproc.")


def innermost(model: IntensityModel) -> IntensityModel:
    """The model within our own wrappers, which hand it the first of their parameters."""
    while is_built_in(model) and (held := held_models(model)):
        (model,) = held
    return model


def has_constant_rate(model: IntensityModel) -> bool:
    """Whether the model is a birth process that has not overridden what makes it one."""
    return _formulas(type(model if model._scaled is None else core(model))) == _formulas(BirthProcess)


def restarts(model: IntensityModel) -> bool:
    """Whether it reads the wait only in the time now and the damage now."""
    model = core(model)
    return model._restarts and _holds(type(model), "_restarts")


def has_closed_hazard(model: IntensityModel) -> bool:
    return overrides(core(model), "cumulative_hazard")


def follows_changes(model: IntensityModel) -> bool:
    """Whether its memory moves on at a change."""
    model = core(model)
    return overrides(model, "memory_at_change") and (model._heeds_changes or not _holds(type(model), "_heeds_changes"))


def reads_past(model: IntensityModel) -> bool:
    """Whether it, or a model within it, sums over all earlier failures."""
    return model._reads_past or any(map(reads_past, held_models(model)))


def is_cheap_to_simulate(model: IntensityModel) -> bool:
    """Whether a wait takes neither an integral nor a sum over the past."""
    return has_closed_hazard(innermost(model)) and not reads_past(model)


def _offers(model: IntensityModel, shortcut: str) -> bool:
    return overrides(model, shortcut) and _holds(type(model), shortcut)


def _are_simple(spells: Spells) -> bool:
    """Whether they are the data's own and not replicates, and each is one watched piece."""
    return spells.is_plain and spells.wait.ndim == 1


def memories_at_once(model: IntensityModel, theta: Array, spells: Spells) -> Any:
    return model._memories(theta, spells) if _offers(model, "_memories") and _are_simple(spells) else None


def has_own_likelihood(model: IntensityModel, spells: Spells) -> bool:
    return _offers(model, "_log_likelihood") and _are_simple(spells) and len(spells) > 0 and spells.distinct is None


def simulates_itself(model: IntensityModel) -> bool:
    return _offers(model, "_lags_to_the_end")


def covering_starts(model: IntensityModel, data: Dataset, *, or_the_one: bool = False) -> Array | None:
    """The rows of ``_starts``; ``or_the_one`` adds the guess of a model that declares a single peak."""
    starts = model._starts(data) if _holds(type(model), "_starts") else None
    if starts is None and or_the_one and (model.single_peak or model.log_linear):
        starts = model.initial_theta(data)
    rows = np.atleast_2d(np.asarray(np.nan if starts is None else starts, dtype=float))
    return rows if rows.shape[1] == len(model.parameters) and np.isfinite(rows).all() else None
