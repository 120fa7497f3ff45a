"""What a model knows in a spell."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.arguments import check_choice, suggestion
from pointproc._base.arrays import Array, read_only
from pointproc._base.errors import DataError, ModelError, UnknownNameError
from pointproc.data.marks import NO_MARKS, TYPE, MissingMarkError
from pointproc.data.system import System
from pointproc.models.dates import EPOCH, PERIODS, Dates, MissingDateError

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


class _NoTypeYetError(ModelError, AttributeError):
    """So that `hasattr` and `inspect.getmembers` work on any state."""


def _refuse_names(*values: object) -> None:
    for value in values:
        if isinstance(value, str):
            raise ModelError(f"state.type is a position, not a name. Compare it with self.types.index({value!r}).")


class _Positions(np.ndarray[Any, Any]):
    """NumPy would find them unequal to any name, and say nothing."""

    def __eq__(self, other: object) -> Any:
        _refuse_names(other)
        return np.asarray(self) == other

    def __ne__(self, other: object) -> Any:
        return ~(self == other)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function is np.isin:
            _refuse_names(*np.ravel(arguments[1:]).tolist())
        return super().__array_function__(function, types, arguments, options)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False, /) -> Any:
        return np.asarray(array)


def stress_of(load: Array, components: Array, count: Array) -> Array:
    return np.asarray(load / np.where(components == np.inf, 1.0, np.maximum(components - count, 1.0)))


def _shared_load(state: "State") -> Array:
    return stress_of(state.load, state.components, state.count)


@attrs.frozen(eq=False, kw_only=True, slots=False)
class State:
    """What a model's formulas know of a system's history, for many spells at once, as arrays that broadcast.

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
        Whether the system is under observation: false before its entry and in a pause.
    past
        The earlier failures, for `SelfExciting` to sum over. A model should only pass it on.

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
    _dates: Dates | None = attrs.field(default=None, repr=False, alias="_dates")

    @property
    def type(self) -> Array:
        """In a `MultiTypeModel`'s ``update_memory`` and ``future_marks``, the failure's position in its ``types``."""
        try:
            return np.asarray(np.maximum(self.marks[TYPE], 0), dtype=int).view(_Positions)
        except MissingMarkError:
            raise _NoTypeYetError(
                "state.type is known only once the failure has come: in update_memory and future_marks of a "
                "MultiTypeModel, or of a Wrapper around one. Keep what the intensities need in the memory."
            ) from None

    def year(self, wait: ArrayLike) -> Array:
        """The date at ``wait`` as a decimal year, on the clock of the system's origin. An error if it has none.

        Every year lasts 365.2425 days, the calendar's mean, so the date is linear in time. New Year is then a whole
        number to within 0.002 from 1952 to 2048, and never more than 1.1 days off.

        Examples
        --------
        >>> round(float(State(start=60).dated("2021-01-01", "days").year(31)), 2)
        2021.25
        """
        return EPOCH.year + self._turns("year", wait)

    def phase(self, wait: ArrayLike, period: str = "year") -> Array:
        """The share of the ``"year"``, ``"week"`` or ``"day"`` that has passed at ``wait``, from 0 to 1.

        It counts from New Year as in `year`, from the start of Monday, or from midnight. The clock is that of the
        system's origin, and does not move with summer time.

        Examples
        --------
        >>> float(State().dated("2024-01-31 12:00", "hours").phase(6, "day"))
        0.75
        """
        check_choice("period", period, PERIODS)
        turns = self._turns(period, wait)
        return np.asarray(turns - np.floor(turns))

    def _turns(self, period: str, wait: ArrayLike) -> Array:
        if self._dates is None:
            raise MissingDateError.among(getattr(self.covariates, "owners", ()))
        return self._dates.turns(period, self.start, np.asarray(wait))

    def dated(self, origin: str | dt.date | np.datetime64, unit: str) -> "State":
        """The same spells with the date of time 0 and the unit of time, as `System` takes them, to try a formula.

        Examples
        --------
        >>> round(float(State().dated("1700-01-01", "years").year(0.5)), 2)
        1700.5
        """
        return attrs.evolve(self, _dates=Dates.of([System(origin=origin, unit=unit)]))

    def with_memory(self, memory: Any) -> "State":
        """The same spells with another memory, as a `Wrapper` hands them to its model."""
        state = object.__new__(State)
        state.__dict__.update(self.__dict__, memory=memory)
        return state


# Most states need none of these, and are quicker made without.
for _name in ("marks", "watched", "past", "_course", "_accuracy", "_dates"):
    setattr(State, _name, attrs.fields_dict(State)[_name].default)
