"""The systems of a saved fit, as plain data.

Format 2 adds three optional keys to format 1's: ``unit``, ``origin``, and ``quantity`` for a run of the same system.
So a record of format 1 is one of format 2 without them.
"""

from collections.abc import Iterable
from itertools import groupby
from typing import Any

import attrs

from pointproc._base import limits
from pointproc._base.errors import DataError
from pointproc.data.system import System


def _record(system: System, quantity: int) -> dict[str, Any]:
    record = attrs.asdict(system, recurse=False) | {
        "times": system.times.tolist(),
        "covariates": dict(system.covariates),
    }
    del record["origin"]
    origin = system.origin and system.origin.isoformat()
    optional = {"origin": origin, "unit": record.pop("unit"), "quantity": quantity > 1 and quantity}
    return record | {name: value for name, value in optional.items() if value}


def stored_systems(systems: Iterable[System]) -> list[dict[str, Any]]:
    runs = [list(run) for _, run in groupby(systems, id)]
    _check_count(sum(map(len, runs)))
    return [_record(run[0], len(run)) for run in runs]


def loaded_systems(records: list[dict[str, Any]]) -> list[System]:
    quantities = [record.pop("quantity", 1) for record in records]
    if not all(type(quantity) is int and quantity > 0 for quantity in quantities):
        raise ValueError("a quantity is not a positive whole number")
    _check_count(sum(quantities))
    return [
        copy for record, quantity in zip(records, quantities, strict=True) for copy in [System(**record)] * quantity
    ]


def _check_count(count: int) -> None:
    if count > limits.UNITS:
        raise DataError(f"A saved fit cannot hold more than the limit of {limits.UNITS:,} systems.")
