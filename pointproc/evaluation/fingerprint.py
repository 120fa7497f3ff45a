"""A hash of what defines a study, by which its checkpoint knows it."""

import dataclasses
import hashlib
import inspect
import json
import logging
import re
from collections.abc import Mapping, Set
from contextlib import suppress
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import attrs
import numpy as np

from pointproc._base.errors import PointprocError, collected_warnings
from pointproc._base.notes import Note
from pointproc.data.dataset import Dataset
from pointproc.data.marks import MissingMarkError
from pointproc.data.system import System, calendar_of
from pointproc.models.base import IntensityModel
from pointproc.models.parameter import default_starts
from pointproc.predictors.base import Predictor
from pointproc.process.likelihood import Process

# Defaults that format 1 left out of its hash, and that have changed since.
_FORMER_DEFAULTS = {("MaximumLikelihood", "information"): "expected"}


def fingerprint(study: object, version: int) -> str:
    """The hash in a checkpoint format. Neither may ever change for a study, or its checkpoint would be disowned."""
    described = (_PublicParts if version == 1 else _AllParts)().of(study)
    return hashlib.sha256(json.dumps(described).encode()).hexdigest()


def fingerprint_of_dates(study: object) -> str | None:
    """The hash of its systems' start dates, which the other leaves out; ``None`` if nothing in it can read them.

    What a user's function or predictor does with its data cannot be seen, so those are taken to read them.
    """
    (parts := _AllParts()).of(study)
    systems = [each for each in parts.met if isinstance(each, System)]
    for each in parts.met:
        is_code = isinstance(each, FunctionType | Predictor) and not str(each.__module__).startswith("pointproc.")
        follows_drift = isinstance(each, Predictor) and getattr(each, "drift", False)
        if is_code or follows_drift or (isinstance(each, IntensityModel) and _may_read_the_date(each, systems)):
            return hashlib.sha256(json.dumps(list(map(calendar_of, systems))).encode()).hexdigest()
    return None


def _may_read_the_date(model: IntensityModel, systems: list[System], marks: tuple[str, ...] = ()) -> bool:
    """Whether it has no likelihood for an undated system."""
    covariates = {name: 1.0 for system in systems for name in system.covariates}
    data = Dataset(System([1.0], end=2.0, components=2, covariates=covariates, marks=dict.fromkeys(marks, 1.0)))
    try:
        with collected_warnings():
            Process(model.for_data(data), data).at("rough").log_likelihood(default_starts(model.parameters))
    except MissingMarkError as error:
        return error.args[1] in marks or _may_read_the_date(model, systems, (*marks, error.args[1]))
    except PointprocError:
        return True
    return False


def _plain_repr(value: object) -> str:
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))


class _PublicParts:
    """What defines an object in format 1, without its place in memory."""

    def __init__(self) -> None:
        self._path: list[int] = []
        self.met: list[Any] = []

    def of(self, value: Any) -> Any:
        if id(value) in self._path:
            return type(value).__name__
        self._path.append(id(value))
        self.met.append(value)
        described = self._described(value)
        self._path.pop()
        return described

    def _described(self, value: Any) -> Any:
        if isinstance(value, Note):  # notes were plain texts when the formats were fixed
            value = str(value)
        if isinstance(value, np.ndarray):
            return value.tolist() if value.dtype.kind in "fiubU" else self.of(value.tolist())
        if isinstance(value, Mapping):
            return [[str(key), self.of(item)] for key, item in value.items()]
        if isinstance(value, list | tuple):
            return [self.of(item) for item in value]
        if isinstance(value, partial):
            return self.of([value.func, value.args, value.keywords])
        if attrs.has(type(value)):
            # Settings at their default are left out, so that one which a later release adds disowns no checkpoint.
            given = {
                f.name: getattr(value, f.name)
                for f in attrs.fields(type(value))
                if not (self._is_default(value, f) or f.metadata.get("only_shown"))
                and not ("like_default" in f.metadata and repr(getattr(value, f.name)) == f.metadata["like_default"])
            }
            return [type(value).__name__, self.of(given)]
        if isinstance(value, CodeType):
            return self.of([value.co_names, value.co_consts])
        if isinstance(value, FunctionType):
            is_ours = (value.__module__ or "").startswith("pointproc.")
            parts = None if is_ours else [value.__code__, value.__defaults__, value.__kwdefaults__, self._taken(value)]
            return [value.__name__, parts and self.of(parts)]
        if hasattr(value, "dist") and hasattr(value, "kwds"):
            return self.of([value.dist.name, value.args, value.kwds])
        return self._other(value)

    def _is_default(self, value: Any, field: Any) -> bool:
        former = _FORMER_DEFAULTS.get((type(value).__name__, field.name), field.default)
        return repr(getattr(value, field.name)) in (repr(field.default), repr(former))

    def _taken(self, function: FunctionType) -> dict[str, Any]:
        """The data that a user's function takes from outside."""
        outside = inspect.getclosurevars(function)
        items = sorted({**outside.globals, **outside.nonlocals}.items())
        return {name: value for name, value in items if not (callable(value) or isinstance(value, ModuleType))}

    def _other(self, value: Any) -> Any:
        if hasattr(value, "__dict__") and not isinstance(value, type):
            return [type(value).__name__, self.of({k: v for k, v in vars(value).items() if not k.startswith("_")})]
        return _plain_repr(value)


class _AllParts(_PublicParts):
    """Format 2 also sees what an object keeps to itself, as SciPy's newer distributions keep their parameters."""

    def _is_default(self, value: Any, field: Any) -> bool:
        return repr(getattr(value, field.name)) == repr(field.default)

    def _taken(self, function: FunctionType) -> dict[str, Any]:
        enclosed = sorted(inspect.getclosurevars(function).nonlocals.items())
        return super()._taken(function) | {name: value for name, value in enclosed if callable(value)}

    def _other(self, value: Any) -> Any:
        if isinstance(value, logging.Logger | logging.LoggerAdapter):
            return "logger"  # it leads to every other logger, and changes no result
        if isinstance(value, MethodType):
            return self.of([value.__self__, value.__name__])
        if isinstance(value, Set):
            return sorted(json.dumps(self.of(item)) for item in value)
        if isinstance(value, type | ModuleType):
            return value.__name__
        slots = [
            name for kind in type(value).__mro__ for name, x in vars(kind).items() if inspect.ismemberdescriptor(x)
        ]
        held = {name: getattr(value, name, None) for name in slots} | getattr(value, "__dict__", {})
        # Of the private attributes, those named after an argument of the constructor are settings; others are caches.
        arguments: list[str] = []
        with suppress(TypeError, ValueError):
            arguments = list(inspect.signature(type(value).__init__).parameters)
        settings = {k: v for k, v in held.items() if not k.startswith("_") or k.lstrip("_") in arguments}
        writer: object = type(value).__repr__
        is_ours = (getattr(writer, "__module__", None) or "").startswith("pointproc.")
        says_more = not (writer is object.__repr__ or is_ours or dataclasses.is_dataclass(value))
        return [type(value).__name__, self.of(settings), _plain_repr(value) if says_more else None]
