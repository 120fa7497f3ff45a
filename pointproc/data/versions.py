"""Recognising a system among the data, so that its history never counts twice."""

from collections.abc import Sequence

from pointproc.data.dataset import Dataset
from pointproc.data.system import System, calendar_of, known_at


def _as_it_stood(system: System, end: float) -> System:
    """Without what came later, and without a plan."""
    system = system.replace(retired=False) if system.retired else system
    if end == system.end and not system.changes:
        return system
    return known_at(system, end, [change for change in system.changes if change.time < end])


def version_of(data: Dataset, system: System) -> int | None:
    """The position of the same system, as it stood at any time; without a name, only as it stands.

    Without a name, two start dates also make two systems.
    """
    positions = data._namesakes.get(system.name or system.end, [])
    # Looking for the very object first spares a fleet without names most comparisons.
    if (position := next((each for each in positions if data.systems[each] is system), None)) is not None:
        return position
    for position in positions:
        end = min(data[position].end, system.end)
        is_twin = _as_it_stood(data[position], end) == _as_it_stood(system, end)
        if is_twin and (system.name or len({calendar_of(data[position]), calendar_of(system)} - {None}) < 2):
            return position
    return None


def position_of(data: Dataset, system: System) -> int | None:
    """The position of the system with this very history, whatever its plan."""
    position = version_of(data, system)
    return position if position is not None and data[position].end == system.end else None


def news_of(data: Dataset, system: System) -> tuple[System, System | None] | None:
    """The system and its older version in the data, if any; ``None`` if its history tells nothing new."""
    older = None if (position := version_of(data, system)) is None else data[position]
    return (system, older) if system.end > (system.entry if older is None else older.end) else None


def updated(data: Dataset, systems: Sequence[System]) -> Dataset:
    """The data with the systems' histories, which replace their older versions."""
    if (whole := data._with_the_rest(systems)) is not None:
        return whole
    known = set(map(id, data))
    if not (news := [each for each in systems if id(each) not in known and news_of(data, each)]):
        return data
    result = list(data)
    for system in news:
        if (position := version_of(data, system)) is None:
            result.append(system)
        else:
            result[position] = system
    return data._in_study(None, result)
