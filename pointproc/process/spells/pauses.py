"""The times at which one system is not observed, and the clock that stands still during them."""

from typing import NamedTuple

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc.data.system import System
from pointproc.process.spells.schedule import Schedule


class Pauses(NamedTuple):
    """In order. The last may have no end."""

    begins: Array
    ends: Array

    @classmethod
    def of(cls, system: System, since: float) -> "Pauses | None":
        """Those after ``since``, counted from then."""
        schedule = Schedule.of([system])
        if schedule is None or not (idle := ~schedule.watched & (schedule.until > since)).any():
            return None
        return cls(np.maximum(schedule.begin[idle] - since, 0.0), schedule.until[idle] - since)

    def time_observed(self, times: Array) -> Array:
        with quiet():
            lost = np.clip(times[..., None] - self.begins, 0.0, self.ends - self.begins).sum(axis=-1)
            return np.where(times < np.inf, times - lost, times)

    def time_at(self, observed: Array) -> Array:
        """The earliest time by which so much has been observed."""
        is_past = observed[..., None] > self.time_observed(self.begins)
        return np.asarray(observed + np.where(is_past, self.ends - self.begins, 0.0).sum(axis=-1))
