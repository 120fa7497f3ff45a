"""Rows that tell only within which interval failures happened."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from pointproc._base import limits
from pointproc._base.arrays import Array
from pointproc._base.errors import DataError, warn
from pointproc.data.values import ROUNDING
from pointproc.io.columns.events import Events
from pointproc.io.export import SINCE_COLUMN
from pointproc.io.rows.owners import Rows

_RARE = 1e-3  # the chance that counts never fall, below which it is no coincidence
NEW_FAILURES = "Give only the new failures in each period."


class Inspections(NamedTuple):
    """By row: the start of the interval that stops at its time, or NaN; and the number of failures that it lists."""

    since: Array
    found: Array


def checked_counts(rows: Rows, counts: Array) -> Array:
    rows.require(~np.isnan(counts), "the count is missing. Write 0 for none, or remove the row if nobody looked.")
    is_count = (counts >= 0) & (counts == np.floor(counts)) & (counts < np.inf)
    rows.require(is_count, "the count is {}, but must be a whole number from 0 up: the new failures found.", counts)
    if np.minimum(counts, 2.0 * limits.UNITS).sum() > limits.UNITS:
        raise DataError(f"The counts add up to more than the limit of {limits.UNITS:,} failures.")
    return counts.astype(int)


def with_failures(rows: Rows, events: Events, failed: Array) -> Events:
    """The events, where counts or limits tell the failures. An event column may only repeat that, or add to it."""
    rows.require(
        ~(events.failed & ~failed | events.ends & failed),
        "the event contradicts the row's count or limits. Correct it, or list its column in ignore=.",
    )
    return events._replace(failed=failed)


def previous_inspections(rows: Rows, times: Array, entries: Array) -> Array:
    """By row, the system's inspection before it, or its entry."""
    rows.require(~np.isnan(times), "the time is missing.")
    rows.require(times >= entries[rows.owner], "the inspection at {} comes before the entry. Correct either.", times)
    order, starts = np.lexsort((times, rows.owner)), np.empty(len(times))
    is_first = rows.firsts_in(order)
    starts[order] = np.where(is_first, entries[rows.owner[order]], np.roll(times[order], 1))
    if (twice := ~is_first & (starts == times)[order]).any():
        row, other = order[twice.argmax()], rows.table.row_numbers[order[twice.argmax() - 1]]
        raise rows.fault(row, f"row {other} has the inspection at {times[row]:.10g} too. Give it one row and count.")
    return starts


def of_counts(rows: Rows, starts: Array, stops: Array, counts: Array, entries: Array) -> Inspections:
    """A row of no length that finds nothing only says where the record begins."""
    rows.require(
        (starts < stops) | (counts == 0),
        "failures are counted at {}, in an interval of no length. Start it earlier, or leave them out.",
        stops,
    )
    rows.require(starts >= entries[rows.owner], "the interval starts at {}, before the entry. Correct either.", starts)
    return Inspections(np.where(starts < stops, starts, np.nan), counts)


def of_limits(rows: Rows, lower: Array, times: Array, failed: Array, entries: Array) -> Inspections:
    """For lifetimes. A unit without a lower limit was last known to work at its entry."""
    rows.require(~(lower < 0) | np.isinf(lower), "the lower limit is {}, but cannot be before time 0.", lower)
    is_exact = np.abs(lower - times) <= ROUNDING * times
    rows.require(~(lower > times) | is_exact, "the lower limit {} is above the upper one. Swap them.", lower)
    rows.require(
        ~((lower > 0) & (lower < entries)), "the lower limit {} comes before the entry. Correct either.", lower
    )
    lower = np.fmax(lower, entries)
    return Inspections(np.where(failed & ~is_exact & (lower < times), lower, np.nan), failed.astype(int))


def as_written(rows: Rows, since: Array, events: Events) -> Inspections:
    """As `Dataset.to_csv` has them: a row for each interval, and one for each failure."""
    rows.require(
        events.counted == ~np.isnan(since),
        f"the event 'counted' and a start under {SINCE_COLUMN!r} go together. Give both or neither.",
    )
    return Inspections(since, events.failed.astype(int))


def check_totals(rows: Rows, times: Array, counts: Array, components: list[Any]) -> None:
    """Refuse more failures than components, and warn of counts that look cumulative."""
    order = np.lexsort((times, rows.owner))
    owner, ordered, is_first = rows.owner[order], counts[order], rows.firsts_in(order)
    so_far = ordered.cumsum()
    so_far -= (so_far - ordered)[is_first][owner]
    most = np.array(components, dtype=float)[owner]
    if (over := (so_far > most) & (most >= 1)).any():
        own = ordered[owner == owner[at := int(over.argmax())]]
        is_rising = (np.diff(own) >= 0).all() and own[-1] <= most[at]
        raise rows.fault(
            order[at],
            f"the counts add up to {so_far[at]:,} by here, but components is {most[at]:,.0f}. "
            + (f"They look cumulative. {NEW_FAILURES}" if is_rising else "Correct either."),
        )
    warn_if_cumulative(ordered, owner, rows.table.row_numbers[order])


def warn_if_cumulative(counts: Array, owner: Array, row_numbers: Array) -> None:
    """For counts in the order of time. New failures fall now and then by chance, even while their mean rises."""
    at = np.flatnonzero((owner[1:] == owner[:-1]) & (counts[:-1] > 0))
    before, after = counts[at], counts[at + 1]
    if (after < before).any() or not (np.diff(counts)[owner[1:] == owner[:-1]] > 0).any():
        return
    # The mean's growth in one step, from the steps on either side.
    low = np.maximum(at - 1, owner.searchsorted(owner[at]))
    high = np.minimum(at + 2, owner.searchsorted(owner[at], "right") - 1)
    growth = (counts[high] / np.maximum(counts[low], 0.5)) ** (1 / (high - low))
    no_fall = special.bdtr((before + after) // 2, before + after, 1 / (1 + growth))
    if np.log(no_fall).sum() < np.log(_RARE):
        warn(
            f"The counts look cumulative: none is below the one before it, as in row {row_numbers[at[0] + 1]}. Each "
            f"was still read as new failures. If they are running totals, the fit is wrong. {NEW_FAILURES}"
        )
