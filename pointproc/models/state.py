"""What a model knows in a spell."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from pointproc._base.arguments import suggestion
from pointproc._base.arrays import Array, read_only
from pointproc._base.errors import DataError, UnknownNameError
from pointproc.data.marks import NO_MARKS
from pointproc.data.system import System

if TYPE_CHECKING:
    from pointproc.process.hazards.numerical import Accuracy
    from pointproc.process.spells.past import Past
    from pointproc.process.spells.schedule import Course

_WATCHED = read_only(True)


class MissingCovariateError(DataError, UnknownNameError):
    """A model asked for a covariate, named by ``args[1]``, that not every system has."""


class Covariates(dict[str, Array]):
    """Arrays by name. ``owners`` are the systems that they came from, so that an error can name the one at fault."""

    owners: Sequence[System] = ()

    @classmethod
    def of(cls, values: Mapping[str, Array], owners: Sequence[System]) -> "Covariates":
        result = cls(values)
        result.owners = owners
        return result

    def __missing__(self, name: str) -> Array:
        # Headers come in any letter case.
        alike = [key for key in self if key.lower() == str(name).lower()]
        if len(alike) == 1:
            return self[alike[0]]
        lacking = [(i, s) for i, s in enumerate(self.owners) if str(name).lower() not in map(str.lower, s.covariates)]
        lacking = [(i, s) for i, s in lacking if s.end] or lacking  # a new system among the data adds nothing
        if not lacking:
            who = "not every system has"
        elif len(lacking) == len(self.owners) > 1:
            who = "no system has"
        else:
            position, system = lacking[0]
            label = (
                f"system {system.name or str(position + 1)!r}" if system.name or len(self.owners) > 1 else "the system"
            )
            who = f"{label} and {len(lacking) - 1:,} more lack" if len(lacking) > 1 else f"{label} lacks"
        raise MissingCovariateError(
            f"The model reads the covariate {name!r}, which {who} (all have: {', '.join(self) or 'none'})."
            f"{suggestion(name, self)} Give it to each system, the one to predict too; in a file it is a numeric "
            "column.",
            name,
        )


def _covariates(values: Mapping[str, Array]) -> Covariates:
    return Covariates.of(values, getattr(values, "owners", ()))


def stress_of(load: Array, components: Array, count: Array) -> Array:
    return np.asarray(load / np.where(components == np.inf, 1.0, np.maximum(components - count, 1.0)))


def _shared_load(state: "State") -> Array:
    return stress_of(state.load, state.components, state.count)


@attrs.frozen(eq=False, kw_only=True, slots=False)
class State:
    """Many spells at once, as arrays that broadcast.

    A spell runs from one failure to the next, or to the end of observation. Changes cut it into
    pieces, and a model sees one piece at a time.

    Attributes
    ----------
    count
        Failures so far, as integers.
    start
        The time at which the spell starts: that of the last failure, or 0.
    load, components
        The load in force; ``components`` is infinite if unlimited.
    stress
        ``load / (components - count)``, or ``load`` if unlimited.
    damage
        ``damage + stress * wait`` is the integral of stress up to now, with the system's prior damage.
        After a rise in load this term alone can be negative.
    covariates
        The values in force, by name.
    memory
        What the model's ``initial_memory``, ``update_memory`` or ``memory_at_change`` returned.
    marks
        In ``update_memory``, those of the failure that ends the spell, by name.
    watched
        False before the entry and in a pause.
    past
        The earlier failures, for `SelfExciting` to sum over. Only pass it on.

    Examples
    --------
    >>> float(State(load=200, components=35, count=10).stress)
    8.0
    """

    count: Array = attrs.field(default=0, converter=np.asarray)
    start: Array = attrs.field(default=0.0, converter=np.asarray)
    load: Array = attrs.field(default=1.0, converter=np.asarray)
    components: Array = attrs.field(default=np.inf, converter=np.asarray)
    stress: Array = attrs.field(default=attrs.Factory(_shared_load, takes_self=True), converter=np.asarray)
    damage: Array = attrs.field(default=0.0, converter=np.asarray)
    covariates: Mapping[str, Array] = attrs.field(factory=dict, converter=_covariates)
    memory: Any = None
    marks: Mapping[str, Array] = NO_MARKS
    watched: Array = attrs.field(default=_WATCHED, converter=np.asarray)
    past: "Past | None" = attrs.field(default=None, repr=False)
    # With a course the state stands for whole spells, which `evaluate` cuts into pieces before a model sees them.
    _course: "Course | None" = attrs.field(default=None, init=False, repr=False)
    # How exact a numerical hazard must be. It rides here so that it reaches a model within a model.
    _accuracy: "Accuracy | None" = attrs.field(default=None, repr=False, alias="_accuracy")

    def with_memory(self, memory: Any) -> "State":
        """The same spells with another memory, as a `Wrapper` hands them to its model."""
        state = object.__new__(State)
        state.__dict__.update(self.__dict__, memory=memory)
        return state


# Most states need none of these, and are quicker made without.
for _name in ("marks", "watched", "past", "_course", "_accuracy"):
    setattr(State, _name, attrs.fields_dict(State)[_name].default)
