"""The checks that every fit runs on a few spells of its data.

They take as long as a small fit, and a study makes thousands of fits that are all alike. So once a model has passed
them, only its sign is checked again, until the model, its settings or the case's orders of magnitude change.
"""

import math
import weakref
from collections.abc import Hashable
from inspect import isfunction

import attrs
import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc.checking.contract import QUICK_CHECKS, Sample, check_inverse, check_sign
from pointproc.models.base import IntensityModel
from pointproc.models.parameter import Parameter
from pointproc.process.bound import overrides
from pointproc.process.hazards.numerical import effort
from pointproc.process.spells.spells import Spells
from pointproc.process.suitability import check_suits

_SPELLS, _MOST_READ, _MOST_REMEMBERED = 8, 10_000, 10_000
_FORMULAS = (
    "rate",
    "intensity",
    "cumulative_hazard",
    "inverse_cumulative_hazard",
    "update_memory",
    "log_linear",
    "memory_at_change",
)
_passed: set[Hashable] = set()


class _NotRememberedError(Exception):
    """The model must be checked in full each time."""


def run_quick_checks(
    model: IntensityModel, theta: Array, spells: Spells, as_given: IntensityModel | None, *, is_estimate: bool
) -> None:
    """``as_given`` is the model before it took any constant from the data.

    Only an estimate is simulated from. Elsewhere theta may be absurd, and the inverse hazard may rightly overflow.
    """
    check_suits(model, theta, spells.state)
    whole = tuple(check for check in QUICK_CHECKS if is_estimate or check is not check_inverse)
    try:
        case = _definition(as_given or model), _magnitudes(theta, spells), is_estimate
    except _NotRememberedError:
        case = None
    # An intensity that has proved log-linear is positive at every theta.
    checks = whole if case not in _passed else () if model.log_linear else (check_sign,)
    if checks:
        sample = Sample.of(model, theta, spells, _SPELLS)
        with quiet(), effort("lenient"):
            for check in checks:
                check(sample)
    if len(_passed) >= _MOST_REMEMBERED:
        _passed.clear()
    if case is not None:
        _passed.add(case)


def _definition(value: object) -> Hashable:
    """What a model is, by value. It keeps no class alive, since `load_fit` looks among those that are."""
    if value is None or isinstance(value, bool | int | float | str | Parameter):
        return value
    if isinstance(value, tuple):
        return tuple(map(_definition, value))
    # A numerical hazard can fail on any new data, and beside it the checks cost nothing.
    if not (isinstance(value, IntensityModel) and overrides(value, "cumulative_hazard")):
        raise _NotRememberedError
    kind = type(value)
    names = [*vars(value), *(attrs.fields_dict(kind) if attrs.has(kind) else ())]
    formulas = tuple(weakref.ref(f) if isfunction(f := getattr(kind, name, None)) else id(f) for name in _FORMULAS)
    return weakref.ref(kind), formulas, tuple((name, _definition(getattr(value, name))) for name in names)


def _magnitudes(theta: Array, spells: Spells) -> Hashable:
    """A slip can hide where a quantity is 0 or 1, the same in all spells, or on one side of a threshold."""
    state = spells.state
    arrays = spells.wait, state.start, state.load, state.stress, state.damage, state.components
    table = np.array([each[:: 1 + len(spells) // _MOST_READ] for each in (*arrays, *state.covariates.values())])
    least, most = table.min(axis=1), table.max(axis=1)
    return (*(least == most).tolist(), *map(_size, most.tolist() + theta.tolist()), *state.covariates, spells.is_plain)


def _size(value: float) -> Hashable:
    is_special = value in (0, 1) or not math.isfinite(value)
    return value if is_special else (value > 0, math.floor(math.log10(abs(value))))
