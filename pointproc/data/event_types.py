"""What the records say of their types of failure, without a model."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain
from operator import attrgetter
from typing import Any

import attrs
import numpy as np

from pointproc._base.arguments import suggestion
from pointproc._base.arrays import Array, FrozenDict, read_only
from pointproc._base.errors import ArgumentError, DataError, UnknownNameError
from pointproc.data.system import System, failures_before_entry, types_of
from pointproc.data.values import NOTHING, type_name

_BY_LUCK = 0.01
_initialise: Any = System.__attrs_init__
_between_end_and_marks = attrgetter(*list(attrs.fields_dict(System))[2:-4])


class UnknownTypeError(ArgumentError, UnknownNameError):
    """A type was asked for that the data, the model or the result does not have."""


def known_type(name: object, known: Collection[str], whose: str) -> str:
    """The name, which may be given as a code, if it is among those known."""
    if (text := str(name)) not in known:
        listed = f"The types are {', '.join(known)}.{suggestion(text, known)}" if known else "That pools all failures."
        raise UnknownTypeError(f"{name!r} is not a type of {whose}. {listed}")
    return text


def checked_names(argument: str, given: Any) -> tuple[str, ...]:
    """Different names of types, from one or from several."""
    try:
        names = tuple(map(type_name, given if isinstance(given, Iterable) and not isinstance(given, str) else [given]))
    except TypeError:
        names = (None,)
    if len(known := tuple(filter(None, dict.fromkeys(names)))) < len(names):
        raise ArgumentError(f"{argument} must be different names, as in ['seal', 'bearing'], not {given!r:.80}.")
    return known


def type_counts(systems: Iterable[System]) -> dict[str, int]:
    """The failures observed of each known type, in the order of the names. A type seen only before an entry has 0."""
    typed = [system for system in systems if system.types]
    counts = Counter(chain.from_iterable(system.types for system in typed))
    counts.subtract(name for system in typed if system.entry for name in system.types[: failures_before_entry(system)])
    return {name: counts[name] for name in sorted(filter(None, counts))}


def has_ended(system: System, terminal: Collection[str | None] = ()) -> bool:
    """Whether it can fail no more: its last component has failed, or it had a failure of a terminal type."""
    return len(system.times) == system.components or any(name in types_of(system) for name in terminal)


def is_out_of_service(system: System, terminal: Collection[str | None] = ()) -> bool:
    """Whether it has ended or was retired. Only an ending bears on the likelihood; a retirement is censoring."""
    return system.retired or has_ended(system, terminal)


def check_nothing_follows(system: System, terminal: Collection[str | None], label: str) -> None:
    """Failures at the very time of a terminal one count as before it."""
    if len(ends := [row for row, name in enumerate(types_of(system)) if name in terminal]) and (
        len(ends) > 1 or system.times[ends[0]] < system.times[-1]
    ):
        later = ends[1] if len(ends) > 1 else -1
        raise DataError(
            f"System {label!r} has a failure at time {system.times[later]:.10g}, after its failure of "
            f"{terminal_words(types_of(system)[ends[0]])} at time {system.times[ends[0]]:.10g}, which ends a system. "
            "Correct the record, list what follows as a new system, or do not call that type terminal."
        )


def terminal_words(name: str | None) -> str:
    return "an unknown but terminal type" if name is None else f"the terminal type {name!r}"


def apparent_terminals(systems: Sequence[System]) -> tuple[str, ...]:
    """The types whose every failure ends its record, if that is not luck.

    A record may also have been stopped at a failure. So the chance of that, from the other failures, must be under
    1 in 100 for all of the type's together, unless no failure at all is followed by anything.
    """
    if not any(system.types for system in systems):
        return ()
    total, closing = Counter[str | None](), Counter[str | None]()
    for system in systems:
        names = types_of(system)
        total.update(names)
        if len(names) and (system.end == system.times[-1] or has_ended(system)):
            closing.update(set(names[system.times.searchsorted(system.times[-1]) :]))
    always = sorted(name for name in total if name and closing[name] == total[name])
    if any(sum(map(system.types.count, always)) > 1 for system in systems):  # a system ends only once
        return ()
    others = [name for name in total if name not in always]
    chance = (sum(closing[name] for name in others) + 1) / (sum(total[name] for name in others) + 2)
    is_lifetimes = closing.total() == total.total()
    return tuple(name for name in always if is_lifetimes or chance ** total[name] < _BY_LUCK)


def names_of_failures(systems: Sequence[System]) -> Array:
    """Their types, system after system."""
    return np.array(list(chain.from_iterable(map(types_of, systems))), dtype=object)


def of_type(systems: Sequence[System], is_own: Array, terminal: Collection[str]) -> Iterator[System]:
    """The systems with some of their failures, and without types. Each is observed for as long as it can fail."""
    times = read_only(np.concatenate([(), *(system.times for system in systems)])[is_own])
    firsts = np.cumsum([0, *(len(system.times) for system in systems)])
    edges = np.append(0, is_own.cumsum())[firsts].tolist()
    for system, first, low, high in zip(systems, firsts.tolist(), edges, edges[1:], strict=False):
        if not len(system.times):
            yield system
            continue
        end, marks, intervals = system.end, system.marks, system.intervals
        if (terminal or system.components) and has_ended(system, terminal):
            end = max(system.times.item(-1), system.entry)
            intervals = tuple(each for each in intervals if each[1] <= end)
        if marks is not NOTHING:
            marks = FrozenDict({name: read_only(x[is_own[first : first + len(x)]]) for name, x in marks.items()})
        # What is left of a sound record needs no checks, which would take longer than a simple fit.
        rest = *_between_end_and_marks(system), marks, (), intervals, system.retired
        _initialise(part := object.__new__(System), times[low:high], end, *rest)
        yield part


def log_shares(systems: Iterable[System]) -> dict[str, float]:
    """The log of each observed type's share of the failures.

    A model without types, with these for its failures' types, has a likelihood that compares with one that has types.
    """
    counts = {name: count for name, count in type_counts(systems).items() if count}
    return {name: math.log(count / sum(counts.values())) for name, count in counts.items()}
