"""What a result says of the fleet's factor."""

import datetime as dt
from collections.abc import Iterator, Sequence

import numpy as np

from pointproc._base.notes import Note
from pointproc.data.system import System
from pointproc.forecasting.drift.posterior import Drift

_LIKELY = 0.9


def findings(drift: Drift) -> list[str]:
    """The parts of the factor that the data clearly show, each with its size."""
    sizes, periods = drift.prior.table[:, :3], drift.periods
    (walk, shock, _), chances = drift.present_weights @ sizes, drift.weights @ (sizes > 0)
    length = f"{periods.length:,.3g} {drift.fit.data.unit or 'time units'}"
    parts = []
    if drift.weights @ sizes[:, :2].any(axis=1) > _LIKELY:
        lasting = walk / np.sqrt(periods.size)
        parts.append(f"lasting changes of about {lasting:.0%} and passing ones of about {shock:.0%} in each {length}")
    if chances[2] > _LIKELY:
        months = drift.by_month
        peak = dt.date(2000, months.argmax() + 1, 1)
        parts.append(f"a season that peaks in {peak:%B}, at {months.max() / months.min():.2g} times its low")
    return parts


def drift_notes(drift: Drift, systems: Sequence[System]) -> Iterator[Note]:
    if parts := findings(drift):
        yield Note(f"The limits allow for what the whole fleet shows: {'; '.join(parts)}.", "drift")
    else:
        yield Note(
            "The fleet shows no clear drift or season. The limits allow for any that the data cannot rule out.", "drift"
        )
    yield from calendar_notes(drift, systems)


def calendar_notes(drift: Drift, systems: Sequence[System]) -> Iterator[Note]:
    if (is_undated := drift.periods.calendar.first is None) and max(len(systems), len(drift.fit.data)) > 1:
        yield Note("The systems have no start dates, so they are taken to start together.", "assumption")
    if not is_undated and not all(system.origin for system in systems):
        yield Note("A system without a start date is taken to go on from the end of the data.", "assumption")
