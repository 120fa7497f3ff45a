"""The systems of a saved fit, as plain data.

Format 2 adds three optional keys to format 1's: ``unit``, ``origin``, and ``quantity`` for a run of the same system.
Format 3 adds ``entry``, ``changes`` and ``marks``, and format 5 ``types``, with null for an unknown one.
Format 6 adds ``intervals``, and format 8 ``retired``. So an older record is one of format 8 without those keys.
"""

from collections.abc import Iterable
from itertools import groupby
from typing import Any

from pointproc._base import limits
from pointproc._base.errors import DataError
from pointproc.data.change import Change, settings_of
from pointproc.data.system import System


def _record(system: System, quantity: int) -> dict[str, Any]:
    record = {name: getattr(system, name) for name in ("end", "load", "components", "damage", "name")}
    optional = {
        "origin": system.origin and system.origin.isoformat(),
        "unit": system.unit,
        "quantity": quantity > 1 and quantity,
        "entry": system.entry,
        "changes": [{"time": change.time, **settings_of(change)} for change in system.changes],
        "marks": {name: values.tolist() for name, values in system.marks.items()},
        "types": list(system.types),
        "intervals": list(map(list, system.intervals)),
        "retired": system.retired,
    }
    record |= {"times": system.times.tolist(), "covariates": dict(system.covariates)}
    return record | {name: value for name, value in optional.items() if value}


def _system(record: dict[str, Any]) -> System:
    changes = tuple(Change(**each) for each in record.pop("changes", ()))
    return System(**record, changes=changes)


def stored_systems(systems: Iterable[System]) -> list[dict[str, Any]]:
    runs = [list(run) for _, run in groupby(systems, id)]
    _check_count(sum(map(len, runs)))
    return [_record(run[0], len(run)) for run in runs]


def loaded_systems(records: list[dict[str, Any]]) -> list[System]:
    quantities = [record.pop("quantity", 1) for record in records]
    if not all(type(quantity) is int and quantity > 0 for quantity in quantities):
        raise ValueError("a quantity is not a positive whole number")
    _check_count(sum(quantities))
    return [copy for record, quantity in zip(records, quantities, strict=True) for copy in [_system(record)] * quantity]


def _check_count(count: int) -> None:
    if count > limits.UNITS:
        raise DataError(f"A saved fit cannot hold more than the limit of {limits.UNITS:,} systems.")
