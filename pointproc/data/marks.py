"""The numbers that come with each failure, as a model reads them."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from pointproc._base.arguments import suggestion
from pointproc._base.arrays import Array
from pointproc._base.errors import DataError, UnknownNameError
from pointproc.data.system import System

TYPE = "<type>"  # under this name a failure's type travels with its marks, if the model has types


class MissingMarkError(DataError, UnknownNameError):
    """A model asked for a mark, named by ``args[1]``, that it cannot have."""


class Marks(dict[str, Array]):
    """Arrays by name. ``owners`` are the systems that they came from, so that an error can name the one at fault."""

    def __init__(self, values: Mapping[str, Array], owners: Sequence[System] | None = None) -> None:
        super().__init__(values)
        self.owners = owners

    def __missing__(self, name: str) -> Array:
        alike = [key for key in self if key.lower() == str(name).lower()]
        if len(alike) == 1:
            return self[alike[0]]
        if self.owners is None:
            cause = "outside update_memory, when the failure has not yet come. Keep what it needs in its memory."
        elif lacking := [(i, s) for i, s in enumerate(self.owners) if len(s.times) and name not in s.marks]:
            position, system = lacking[0]
            header = next((x for x in system.marks if "magnitude".startswith(x.lower())), "its header")
            option = f"columns={{'magnitude': {header!r}}}" if name == "magnitude" else f"marks=[{name!r}]"
            cause = (
                f"that system {system.name or str(position + 1)!r} lacks.{suggestion(name, system.marks)} Give one "
                f"for each failure; for a file, pass {option}."
            )
        else:
            cause = (
                "of a future failure, and there is none to draw it from. Give the model a future_marks, or pass "
                "simulate some as marks=."
            )
        raise MissingMarkError(f"The model reads the mark {name!r} {cause}", name)


NO_MARKS = Marks({})


def map_marks(function: Callable[..., Array], marks: Mapping[str, Array], *more: Mapping[str, Array]) -> Marks:
    values = {name: function(marks[name], *(other[name] for other in more)) for name in marks}
    return Marks(values, getattr(marks, "owners", ()))


def shared_names(failing: Sequence[System]) -> list[str]:
    return [name for name in failing[0].marks if all(name in system.marks for system in failing)] if failing else []


def marks_of_failures(systems: Sequence[System]) -> Marks:
    """Those that all failures have, system after system."""
    failing = [system for system in systems if len(system.times)]
    return Marks({name: np.concatenate([s.marks[name] for s in failing]) for name in shared_names(failing)}, systems)


class AnyMark(Marks):
    """For trying a formula: every mark is 1, and the type is the first."""

    def __missing__(self, name: str) -> Array:
        return np.array(float(name != TYPE))
