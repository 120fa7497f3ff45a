"""The hazard of one type, from each of its failures to the next."""

from typing import Any

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import DataError
from pointproc.data.dataset import Dataset
from pointproc.data.event_types import known_type
from pointproc.data.marks import TYPE
from pointproc.data.system import failures_before_entry
from pointproc.models.state import State
from pointproc.models.wrapper import Wrapper
from pointproc.numerics.ragged import ranks
from pointproc.process.calls import type_intensities
from pointproc.process.likelihood import Process


@attrs.frozen(slots=False)
class _OneType(Wrapper):
    """Its hazard is that of one type, and its memory that of all."""

    code: int

    def intensity(self, theta: Array, state: State, wait: Array) -> Any:
        return type_intensities(self.model, theta, state, wait)[self.code]


def spells_of_type(process: Process, theta: Array, data: Dataset, name: str) -> tuple[Array, Array, Array, Array]:
    """For each: its system, the type's failures before it, its hazard, and whether it ended in such a failure."""
    name = known_type(name, process.types.names, "the model")
    code, spells = process.types.names.index(name), process.spells
    if process.factors:
        part, own = process.factors[code]
        return own.spells.system, own.spells.state.count, own.hazards(theta[part.columns]), own.spells.failed
    if (is_unknown := spells.failed & (spells.marks[TYPE] < 0)).any():
        raise DataError(
            f"System {data.labels[spells.system[is_unknown.argmax()]]!r} has a failure of unknown type, so a type's "
            "residuals are unknown too. Those of all types together are not."
        )
    failed = spells.marks[TYPE] == code
    closes = failed | np.append(np.diff(spells.system) != 0, True)
    hazards = Process(_OneType(process.model, code), data).on(spells).hazards(theta)
    system = spells.system[closes]
    before = np.array([each.types[: failures_before_entry(each)].count(name) for each in data])
    count = ranks(np.unique(system, return_counts=True)[1]) + before[system]
    return system, count, np.bincount(closes.cumsum() - closes, hazards), failed[closes]
