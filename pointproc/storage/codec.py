"""Objects as plain JSON values and back, without pickle.

Decoding imports nothing and calls no constructor that a file chooses: it finds a class among
the subclasses already defined of a few bases, and sets its attributes to plain data.
"""

import math
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from pointproc._base.arrays import FrozenDict
from pointproc._base.errors import ArgumentError, DataError, ModelError
from pointproc.estimators.base import Estimator
from pointproc.models.base import IntensityModel
from pointproc.models.parameter import Parameter
from pointproc.models.penalty import Penalty

_BASES = (IntensityModel, Estimator, Parameter, Penalty)
_PLAIN = (bool, int, float, str, list, tuple, dict, FrozenDict, np.ndarray)


@attrs.frozen(repr=False)
class Unstored:
    """Stands for an estimator's setting that is code, such as a prior. Predictions do not need it."""

    description: str

    def __repr__(self) -> str:
        return f"<not stored: {self.description}>"

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        raise ArgumentError(
            f"The loaded fit's estimator held a {self.description}, which is code and was not saved, so it cannot fit "
            "again. Give the fit a complete estimator: attrs.evolve(fit, estimator=...)."
        )


def _settings(value: Any) -> dict[str, Any]:
    fields = [field.name for field in attrs.fields(type(value))] if attrs.has(type(value)) else []
    return {name: getattr(value, name) for name in dict.fromkeys([*fields, *getattr(value, "__dict__", {})])}


def encode(value: Any, *, essential: bool = True) -> Any:
    """JSON for a value. What is not plain data is an error if ``essential``, and is otherwise only described."""

    def inner(item: Any) -> Any:
        return encode(item, essential=essential)

    if isinstance(value, np.number | np.bool_):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": repr(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiub":
        return {"array": value.tolist() if np.isfinite(value).all() else inner(value.tolist())}
    if isinstance(value, list):
        return [inner(item) for item in value]
    if isinstance(value, tuple):
        return {"tuple": [inner(item) for item in value]}
    if isinstance(value, Mapping):
        return {"frozen" if isinstance(value, FrozenDict) else "dict": [[inner(k), inner(v)] for k, v in value.items()]}
    if isinstance(value, _BASES):
        settings = {name: inner(item) for name, item in _settings(value).items()}
        return {"class": type(value).__name__, "module": type(value).__module__, "settings": settings}
    if essential:
        raise ModelError(
            f"The model holds a {type(value).__name__}, which cannot be saved. Keep only numbers, text, arrays "
            "and models in its attributes, and write functions as methods."
        )
    return {"unstored": value.description if isinstance(value, Unstored) else type(value).__name__}


def altered_settings(value: Any, name: str = "") -> list[str]:
    """In words, the parts of a value that `decode` would give back as another type."""
    if isinstance(value, _BASES):
        owner = type(value).__name__
        return [each for key, item in _settings(value).items() for each in altered_settings(item, f"{owner}.{key}")]
    is_derived = (
        isinstance(value, (*_PLAIN, Mapping)) and type(value) not in _PLAIN and not isinstance(value, np.generic)
    )
    parts = (
        [*value, *value.values()] if isinstance(value, Mapping) else value if isinstance(value, list | tuple) else []
    )
    own = [f"the {type(value).__name__} in {name}"] * is_derived
    return own + [each for item in parts for each in altered_settings(item, name)]


def decode(stored: Any, classes: Sequence[type]) -> Any:
    if isinstance(stored, list):
        return [decode(item, classes) for item in stored]
    if not isinstance(stored, dict):
        return stored
    if "class" in stored:
        return _instance(
            find_class(stored, classes, _BASES), {k: decode(v, classes) for k, v in stored["settings"].items()}
        )
    ((kind, content),) = stored.items()
    if kind == "array":
        try:
            array = np.array(content)
        except ValueError:
            array = np.array(None)
        return array if array.dtype.kind in "fiub" else np.array(decode(content, classes), dtype=float)
    makers: dict[str, Any] = {
        "float": float,
        "tuple": tuple,
        "dict": dict,
        "frozen": lambda x: FrozenDict(dict(x)),
        "unstored": Unstored,
    }
    return makers[kind](decode(content, classes))


def _descendants(base: type) -> Iterator[type]:
    yield base
    children: list[type] = type.__subclasses__(base)
    # attrs replaces a class by a slotted twin with the same fields, and leaves the first behind until it is collected.
    latest = {(child.__qualname__, id(vars(child).get("__attrs_attrs__", child))): child for child in children}
    for child in latest.values():
        yield from _descendants(child)


def find_class(stored: Mapping[str, Any], given: Sequence[type], bases: tuple[type, ...]) -> type:
    """The class that was passed in under that name, or else the one last defined, if possible in the same module."""
    name = stored["class"]
    passed = [kind for kind in given if kind.__name__ == name and issubclass(kind, bases)]
    defined = [kind for base in bases for kind in _descendants(base) if kind.__name__ == name]
    # A class of ours that has moved is still found in its former module.
    at_home = getattr(sys.modules.get(stored["module"]), "__dict__", {}).get(name)
    found = passed or [kind for kind in defined if kind.__module__ == stored["module"] or kind is at_home] or defined
    if not found:
        raise ModelError(
            f"The fit uses the class {str(name)[:80]!r}, which is not defined here, and loading "
            "imports nothing. Define or "
            "import it first, or pass it to load_fit; the command takes it as --model path.py:Class."
        )
    return found[-1]


def _instance(kind: type, settings: dict[str, Any]) -> Any:
    instance: Any = object.__new__(kind)
    fields: dict[str, Any] = attrs.fields_dict(kind) if attrs.has(kind) else {}
    for name, field in fields.items():
        if name not in settings:  # a setting that was added after the file was written
            default = field.default
            default = default.factory() if hasattr(default, "factory") else default
            if default is attrs.NOTHING:
                raise DataError(f"The stored {kind.__name__} lacks its setting {name!r}.")
            settings[name] = default if field.converter is None else field.converter(default)
    for name, value in settings.items():
        shadowed = getattr(kind, name, None)
        if name.startswith("__") or callable(shadowed) or isinstance(shadowed, property):
            raise DataError(f"The stored {kind.__name__} would overwrite {name!r}, which is not a setting.")
        object.__setattr__(instance, name, value)
    if fields:
        attrs.validate(instance)
    return instance
