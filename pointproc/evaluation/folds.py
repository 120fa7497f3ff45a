"""What is to be predicted in each fold of a cross-validation, and until when it could have been seen."""

import datetime as dt

import attrs
import numpy as np

from pointproc.data.dataset import Dataset
from pointproc.data.event_types import apparent_terminals, has_ended
from pointproc.data.stopping import planned_stops
from pointproc.data.system import failures_before_entry
from pointproc.process.spells.spells import spells_of

# On the log scale a lag counts from this share of the median wait before the present, so that a zero lag is finite.
_HEAD_START = 0.01


@attrs.frozen
class Fold:
    """Failure number ``failure``, predicted at time ``present`` after ``seen`` failures.

    ``truth`` is infinite if it had not come by the ``horizon``. In a back-test the ``origin`` is the present on the
    calendar, and the ``truth`` may be a count.
    """

    system: str
    seen: int
    failure: int
    truth: float
    horizon: float = np.inf
    present: float = 0.0
    head_start: float = 1.0
    origin: dt.datetime | float | None = None


def head_start_of(data: Dataset) -> float:
    spells = spells_of(data)
    waits = spells.wait[spells.failed]
    if not spells.is_plain:  # a first wait counts from the entry
        entries = np.array([system.entry for system in data])[spells.system]
        waits = (spells.wait - np.maximum(entries - spells.state.start, 0.0))[spells.failed]
    waits = waits[waits > 0]
    return _HEAD_START * float(np.median(waits)) if len(waits) else 1.0


def folds_of(data: Dataset, ahead: int, *, keep_open: bool) -> list[list[Fold]]:
    """Each system's folds. Without ``keep_open`` only the failures that were seen are predicted, with no horizon."""
    head_start, terminal = head_start_of(data), data._once(apparent_terminals)
    quota, horizon = np.array([system.n_failures for system in data]), np.full(len(data), np.inf)
    if keep_open and any(system.is_censored for system in data):
        # A unit that failed before its time had a horizon too. Cutting only the survivors would favour early limits.
        quota, horizon = planned_stops(data.systems, least_sharing=2, terminal=terminal)

    result = []
    for label, system, most, end in zip(data.labels, data, quota.tolist(), horizon.tolist(), strict=True):
        times = [0.0, *system.times.tolist()]
        count = int(min(len(times) - has_ended(system, terminal), most - ahead + 1))
        truths = times[ahead:] + [np.inf] * min(ahead, len(times))
        result.append(
            [
                Fold(label, n, n + ahead, truths[n], end, max(times[n], system.entry), head_start)
                for n in range(failures_before_entry(system), count)
            ]
        )
    return result
