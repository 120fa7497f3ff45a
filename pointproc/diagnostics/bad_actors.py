"""Systems that fail more than the fleet, and systems that have begun to fail more than they did."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

from pointproc._base.arguments import check_probability
from pointproc._base.arrays import TINY, Array
from pointproc._base.display import counted
from pointproc._base.errors import ArgumentError
from pointproc._base.notes import Note, data_notes
from pointproc.data.durations import in_unit
from pointproc.data.event_types import is_out_of_service
from pointproc.data.fleet_calendar import FleetCalendar
from pointproc.diagnostics.shrinkage import Shrunk
from pointproc.diagnostics.system_ratios import SystemRatios
from pointproc.diagnostics.system_table import SystemTable
from pointproc.inference.fit import Fit, check_fit

_NONE, _ROUNDING = 1e-9, 1e-12
_NODES = np.linspace(-8, 6, 43)  # in standard deviations of the log of the fleet's factor


def bad_actors(fit: Fit, level: float = 0.9) -> SystemRatios:
    """Which systems have failed more often than their age and conditions explain.

    Each system's failures are compared with its compensator under the fit's model, without any frailty, and scaled to
    what the whole fleet did in the same periods. So a drift of the fleet blames no system. If the model holds and there
    is no bad actor, the chance that any system is ``flagged`` is at most 5%.

    Examples
    --------
    >>> import pointproc as pp
    >>> fleet = [pp.System(range(5, 100, 4 if name == "C" else 20), end=100, name=name) for name in "ABCDEF"]
    >>> found = bad_actors(pp.MaximumLikelihood().fit(pp.PowerLaw(), fleet))
    >>> found.flagged, found["C"].observed, round(found["C"].expected, 1)
    (('C',), 24, 8.2)
    """
    check_fit(fit)
    check_probability("level", level)
    table = SystemTable.of(fit, FleetCalendar.of(fit.data.systems).starts).with_the_fleet()
    observed, expected, dispersion = table.observed.sum(axis=1), table.expected.sum(axis=1), table.dispersion()
    # Given the fleet's total, a system's count is binomial.
    share = np.minimum(expected / expected.sum(), 1.0)
    pvalues = _upper_tail(observed, observed.sum() - observed, share[:, None], dispersion)[:, 0]
    alone = [Note("There is no other system to compare it with.", "few_failures")] * bool((expected > 0).sum() < 2)
    return SystemRatios._of(
        Shrunk.of(observed / dispersion, expected / dispersion, for_limits=True),
        pvalues,
        expected > 0,
        level,
        systems=fit.data.labels,
        observed=observed.astype(int),
        expected=expected,
        notes=(*alone, *_notes(fit, dispersion)),
    )


def alarms(fit: Fit, window: Any, level: float = 0.9) -> SystemRatios:
    """Which systems have failed more often in the last ``window`` than their own earlier record explains.

    It allows for the fit's effect of age, and for what the other systems did in the window. So a system that has always
    failed often gets no alarm, and nor does any if the whole fleet changes. If the model holds and no system has
    changed, the chance that any is ``flagged`` is at most 5%.

    Parameters
    ----------
    window
        A number in the data's unit, a ``timedelta``, or a text such as ``"90 days"``. It ends with the fleet's latest
        record or, without dates, with each system's own. Of several windows, each system gets the one with its
        smallest p-value, which has Bonferroni's correction.

    Examples
    --------
    >>> import pointproc as pp
    >>> fleet = [pp.System(range(3 + n, 100, 10), end=100) for n in range(7)]
    >>> fleet += [pp.System([20, 50, 80, 96, 97, 98, 98.5, 99, 99.5], end=100, name="P8")]
    >>> alarms(pp.MaximumLikelihood().fit(pp.PowerLaw(), fleet), window=5).flagged
    ('P8',)
    """
    check_fit(fit)
    check_probability("level", level)
    data, calendar = fit.data, FleetCalendar.of(fit.data.systems)
    ends = np.array([system.end for system in data])
    starts = calendar.starts if calendar.first else ends.max() - ends
    last = (starts + ends).max()
    windows = _checked_windows(window, data.unit, last - (starts + [system.entry for system in data]).min())
    table = SystemTable.of(fit, starts, last - windows).with_the_fleet()
    found = np.array([_against_the_earlier(table, table.stops > last - each) for each in windows])
    chosen = found[:, 0].argmin(axis=0)
    pvalues, observed, expected, dispersion = found[chosen, :, np.arange(len(data))].T
    is_over = np.array([is_out_of_service(system, fit._process.types.ending) for system in data])
    is_tested = (found[:, 2] > 0).any(axis=0) & ~is_over
    notes = list(_notes(fit, dispersion.max()))
    if untested := int((~is_tested).sum()):
        text = "out of service, or not observed both in the window and before it"
        notes.append(Note(f"Not tested: {counted(untested, 'system')} {text}.", "left_out"))
    scaled = ((counts * (means > 0) / excess, means / excess) for _, counts, means, excess in found)
    by_window = np.array([Shrunk.of(*each, for_limits=True) for each in scaled])
    return SystemRatios._of(
        Shrunk(*by_window[chosen, :, np.arange(len(data))].swapaxes(0, 1)),
        pvalues * len(windows),
        is_tested,
        level,
        systems=data.labels,
        observed=observed.astype(int),
        expected=expected,
        windows=windows[chosen],
        notes=notes,
    )


def _checked_windows(window: Any, unit: str | None, record: float) -> Array:
    given = np.asarray(in_unit("window", window, unit))
    if given.dtype.kind not in "iuf" or given.ndim > 1 or not (given.size and np.all((given > 0) & (given < record))):
        raise ArgumentError(
            f"window must be a length of time above 0 and shorter than the records, which span {record:,.6g} "
            f"{unit or 'time units'}, or a list of such, not {window!r:.80}."
        )
    return np.unique(given.astype(float))


def _against_the_earlier(table: SystemTable, is_recent: Array) -> Array:
    """In rows: the p-values, the failures in the window, those that each own record suggests, and the dispersion."""
    (observed, expected), (observed_before, expected_before) = (
        (table.observed[:, columns].sum(axis=1), table.expected[:, columns].sum(axis=1))
        for columns in (is_recent, ~is_recent)
    )
    dispersion, has_both = table.dispersion(~is_recent), (expected > 0) & (expected_before > 0)
    # The fleet's factor in the window has a gamma posterior from the other systems, and an exponential prior.
    usual = expected * Shrunk.of(observed_before, expected_before).mean
    shape, rate = (1 + (each.sum() - each) / dispersion for each in (observed, usual))
    logs = _NODES / np.sqrt(shape)[:, None] * (np.count_nonzero(usual) > 1)
    weights = special.softmax(shape[:, None] * (logs - np.exp(logs)), axis=1)
    recent = (expected * shape / rate)[:, None] * np.exp(logs)
    # Given a system's own total, whatever its level, its count in the window is binomial.
    shares = recent / (recent + expected_before[:, None] + TINY)
    pvalues = (weights * _upper_tail(observed, observed_before, shares, dispersion)).sum(axis=1)
    by_own_record = has_both * expected * shape / rate * (observed_before + 1) / (expected_before + 1)
    return np.array([np.where(has_both, pvalues, 1.0), observed, by_own_record, np.full(len(observed), dispersion)])


def _upper_tail(these: Array, others: Array, shares: Array, dispersion: float) -> Array:
    """The chance of at least ``these`` among all, at each share in their row: binomial, or else beta-binomial."""
    from scipy import stats

    counts, totals = these.astype(int), (these + others).astype(int)[:, None]
    tails = stats.binom.sf(counts[:, None] - 1, totals, shares)
    if dispersion > 1:
        rows = np.arange(len(counts)).repeat(counts)
        fewer, below = np.arange(len(rows)) - (counts.cumsum() - counts)[rows], np.zeros(shares.shape)
        a, b = (np.maximum(totals * each / (dispersion - 1), _NONE)[rows] for each in (shares, 1 - shares))
        np.add.at(below, rows, stats.betabinom.pmf(fewer[:, None], totals[rows], a, b))
        tails = np.maximum(tails, np.maximum(1 - below, _ROUNDING))
    return np.asarray(tails)


def _notes(fit: Fit, dispersion: float) -> Iterator[Note]:
    if dispersion > 1:
        yield Note(
            f"A system's count in a period has {dispersion:.3g} times the variance that the model gives it, as when "
            "failures cluster. The p-values and the limits allow for that, though less well than a model of it would.",
            "poor_fit",
        )
    if fit.data._is_inspected:
        yield Note("The times of counted failures were drawn from the model, which can hide a change.", "hidden_times")
    yield from data_notes(fit.data.description)
