"""Whether failures come faster, or more slowly, as systems age."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Literal

import numpy as np
from scipy import special

from pointproc._base.arguments import check_choice
from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import DataError
from pointproc._base.notes import Note, data_notes
from pointproc.data import rounding
from pointproc.data.coarse_clock import coarse_clock
from pointproc.data.dataset import Dataset, as_dataset
from pointproc.data.fleet_calendar import FleetCalendar
from pointproc.data.rounding import Rounded, check_rounding
from pointproc.data.system import InexactTimesError, System
from pointproc.diagnostics.grouped_failures import Grouped
from pointproc.diagnostics.hypothesis_tests import HypothesisTest
from pointproc.diagnostics.serial_variance import allowing_for_clusters
from pointproc.numerics.ragged import ranks
from pointproc.process.spells.windows import Windows

Method = Literal["auto", "permutation", "laplace", "lewis-robinson", "robust"]
Seen = Windows | Grouped

_MEANING_OF_THE_SIGN = Note("A statistic above 0 means that failures come faster with age.", "legend")
_FEW_SYSTEMS, _FEW_FAILURES, _FEW_INTERVALS = 10, 8, 6
_ROUNDING = 1e-9  # a relative spread this small is no spread
# The order of the waits tells enough if so many, and such a share of all, follow another in their system.
_LEAST_FOLLOWING, _LEAST_SHARE = 3, 0.25
_SOON, _SURE = np.array([0.05, 0.01, 0.002]), 0.002  # shares of a usual wait, and a p-value for each


def trend_test(
    data: Dataset | Iterable[System],
    method: Method = "auto",
    *,
    rounded: Rounded | None = None,
    tick: float | str | None = None,
) -> HypothesisTest:
    """A two-sided test for a trend in the rate of failures.

    The statistic is about standard normal if there is no trend. A value above 0 means that failures come faster with
    age.

    Parameters
    ----------
    method
        ``"permutation"`` asks whether each system's waits come in a random order, which holds for any distribution of
        the waits and however the systems differ. ``"laplace"`` assumes Poisson processes. ``"lewis-robinson"`` assumes
        renewal processes that are all alike. ``"robust"`` takes its variance from the differences between systems.
        ``"auto"`` is the permutation test, unless too few systems fail twice; it is then the robust test, or Laplace's
        for few systems.
    rounded, tick
        As in `Dataset.rounded`. By default times are taken as known only to the tick of their clock if `coarse_clock`
        finds that this matters.

    Notes
    -----
    A failure that was only counted stands at the middle of its interval, with the variance that the grouping leaves.
    Lewis and Robinson's test then divides by the counts' dispersion. The permutation test reorders the runs from one
    interval with failures to the next, and allows for runs that come in clusters. It needs intervals of one length.
    Without them ``"auto"`` is the robust test, or Lewis and Robinson's for few systems.

    Examples
    --------
    >>> round(trend_test([System([6, 8, 9], end=10)], "laplace").statistic, 6)
    1.6
    """
    check_choice("method", method, ("auto", *_METHODS))
    check_rounding(rounded, tick)
    data = as_dataset(data)
    notes: list[str] = []
    if rounded:
        data = data.rounded(rounded, tick)
    elif (clock := coarse_clock(data)) and clock.matters:
        data, notes = clock.counts, [clock.note]
    if not len(data) or not len((windows := Windows.of(data.systems)).times):
        raise DataError("A trend test needs at least one failure while a system was under observation.")
    seen = Grouped.of(data.systems, windows) if data._is_inspected else windows
    if method == "auto":
        method, reasons = _choice(seen)
        notes += reasons
    name, statistic_of = _METHODS[method]
    with quiet():
        statistic = statistic_of(seen)
    if not np.isfinite(statistic):
        advice = _NEEDS[method] + " Counted failures need several intervals for each system." * data._is_inspected
        raise DataError(f"The {name} has no value for these data.", advice=advice)
    if isinstance(seen, Grouped) and seen.is_trimmed:
        notes.append(Note("A record's last interval is left out where a failure may have ended it.", "assumption"))
    notes += _cautions(method, seen, data)
    notes.insert(0, _MEANING_OF_THE_SIGN)
    return HypothesisTest(name[0].upper() + name[1:], statistic, 2 * special.ndtr(-abs(statistic)), notes=tuple(notes))


def _choice(seen: Seen) -> tuple[Method, list[Note]]:
    is_fleet = np.count_nonzero(_leans(seen)[1]) >= _FEW_SYSTEMS
    if isinstance(seen, Grouped) and not seen.tick:
        is_enough = len(np.unique(seen.windows.times)) >= _FEW_INTERVALS
        text = "The intervals are too few to tell a trend from failures that are regular, or come in bursts."
        if is_fleet or is_enough:
            return "robust" if is_fleet else "lewis-robinson", []
        return "laplace", [Note(text, "few_failures")]
    if isinstance(seen, Grouped):
        window, finds = seen.runs()[2], len(np.unique(seen.windows.window + 1j * seen.windows.times))
    else:
        window, finds = _whole_waits(seen)[1], len(seen.times)
    if np.count_nonzero(np.diff(window) == 0) >= max(_LEAST_FOLLOWING, _LEAST_SHARE * finds):
        return "permutation", []
    text = "Too few systems fail twice to tell a trend from waits that are regular, or come in bursts."
    return "robust" if is_fleet else "laplace", [Note(text, "few_failures")]


def _leans(seen: Seen) -> tuple[Array, Array]:
    """By system, the sum of its failure times less their mean without a trend, and its variance for a Poisson process.

    A system that ends at a failure does not count that one (Kvaløy and Lindqvist, 2020).
    """
    windows = seen.at_middles if isinstance(seen, Grouped) else seen
    owner, length = windows.owner[windows.window], windows.end - windows.begin
    middle, time_observed = windows.begin + length / 2, windows.total(length)
    with quiet():
        centre = windows.total(length * middle) / time_observed
        spread = windows.total(length * (length**2 / 12 + (middle - centre[windows.owner]) ** 2)) / time_observed
    if isinstance(seen, Grouped):
        left = spread - seen.hidden[: len(spread)]
        spread = np.where(left > _ROUNDING * spread, left, 0.0)
        time_observed = time_observed * (spread > 0)
    is_last_window = np.append(np.diff(windows.owner) != 0, True)[windows.window]
    ends_it = (np.diff(owner, append=-1) != 0) & is_last_window & (windows.times == windows.end[windows.window])
    counts = ~ends_it & (time_observed[owner] > 0)
    owner, times = owner[counts], windows.times[counts]
    return np.bincount(owner, times - centre[owner]), np.bincount(owner, spread[owner])


def _whole_waits(windows: Windows) -> tuple[Array, Array]:
    """The waits that were observed from their start, and the window of each."""
    is_first = np.diff(windows.window, prepend=-1) != 0
    begin = windows.begin[windows.window]
    is_whole = ~is_first | (begin == 0)
    return (windows.times - np.where(is_first, begin, np.roll(windows.times, 1)))[is_whole], windows.window[is_whole]


def _permutation(seen: Seen) -> float:
    """Laplace's sum over each window's whole waits, on their own scale, against its variance over their orders."""
    if not isinstance(seen, Grouped):
        waits, window = _whole_waits(seen)
    elif seen.tick:
        waits, failures, window = seen.runs()
    else:
        raise InexactTimesError(
            "The permutation test of trend needs exact times, or counts in intervals of one length.",
            advice="Use the method 'robust' for a fleet, or else 'lewis-robinson'.",
        )
    count = np.bincount(window)
    shares = np.nan_to_num(waits / np.bincount(window, waits)[window])
    gaps, earliness = shares - (np.bincount(window, shares) / count)[window], (count[window] - 1) / 2 - ranks(count)
    if isinstance(seen, Grouped):
        total = np.bincount(window, failures)[window]
        gaps = (shares * total - failures) / count[window]
    variance = np.bincount(window, gaps**2) @ (count * (count + 1) / 12)
    statistic = float(earliness @ gaps / np.sqrt(variance)) if variance > _ROUNDING**2 else np.nan
    return allowing_for_clusters(statistic, waits, failures, window) if isinstance(seen, Grouped) else statistic


def _laplace(seen: Seen) -> float:
    leans, variances = _leans(seen)
    return float(leans.sum() / np.sqrt(variances.sum()))


def _lewis_robinson(seen: Seen) -> float:
    if isinstance(seen, Grouped):
        variation = seen.dispersion() ** 0.5
    else:
        waits, _ = _whole_waits(seen)
        variation = waits.std(ddof=1) / waits.mean() if len(waits) > 1 else 0.0
    return float(_laplace(seen) / variation) if variation > _ROUNDING else np.nan


def _robust(seen: Seen) -> float:
    leans, variances = _leans(seen)
    leans = np.where(leans**2 > _ROUNDING**2 * variances, leans, 0.0)
    return float(leans.sum() / np.sqrt(leans @ leans)) if np.count_nonzero(variances) > 1 else np.nan


def _cautions(method: str, seen: Seen, data: Dataset) -> list[str]:
    windows = seen.windows if isinstance(seen, Grouped) else seen
    notes, systems = [], np.count_nonzero(_leans(seen)[1])
    if method == "robust" and systems < _FEW_SYSTEMS:
        text = (
            f"With {systems} systems that fail the statistic cannot pass {systems**0.5:.2f}, so the test has little "
            "power."
        )
        notes.append(Note(text, "few_failures"))
    if len(windows.times) < _FEW_FAILURES:
        text = "With so few failures the p-value is rough, and only a strong trend would show."
        notes.append(Note(text, "few_failures"))
    if any(c.maintenance or c.load or c.covariates for s in data for c in s.changes if c.time < s.end):
        text = "The test takes no account of steps or maintenance, whose effect may look like a trend."
        notes.append(Note(text, "assumption"))
    if isinstance(seen, Grouped) and seen.is_trimmed and len(data) > 1:
        ended = _ended_by_failures(Dataset(rounding.spread(data.systems)))
    else:
        ended = 0 if isinstance(seen, Grouped) else _ended_by_failures(data)
    if ended:
        text = f"{ended:,} records end at or just after a failure, as when systems are scrapped because they fail."
        notes.append(Note(f"{text} That alone can look like ageing.", "scrapped"))
    return [*notes, *data_notes(data.description)]


def _ended_by_failures(data: Dataset) -> int:
    """How many records stop early just after a failure, if that is far more than chance would give; else 0."""
    ends, starts = np.array([system.end for system in data]), np.zeros(len(data))
    with suppress(DataError):
        starts = FleetCalendar.of(data.systems).starts
    is_early = starts + ends < np.max(starts + ends) * (1 - _ROUNDING)
    early = [s for s, stops in zip(data, is_early, strict=True) if stops and 0 < s.n_failures != s.components]
    if not early or not any(system.is_censored for system in data):
        return 0
    usual = min(ends.sum() / data.n_failures, np.median(ends))
    before_end = np.concatenate([system.end - system.times for system in early])
    for soon in usual * _SOON:
        # A tenth of the failures near the end should be that near. A fifth allows for wear.
        close, near = (np.count_nonzero(before_end <= x) for x in (soon, 10 * soon))
        if close and special.bdtrc(close - 1, near, 0.2) < _SURE:
            return sum(system.end - system.times[-1] <= soon for system in early)
    return 0


_METHODS: dict[str, tuple[str, Callable[[Seen], float]]] = {
    "permutation": ("permutation test of trend", _permutation),
    "laplace": ("Laplace test of trend", _laplace),
    "lewis-robinson": ("Lewis-Robinson test of trend", _lewis_robinson),
    "robust": ("robust test of trend", _robust),
}
_AN_END = "Give each system its end, since a failure that ends the observation does not count."
_NEEDS = {
    "permutation": "It needs a system with two different waits, each observed from its start.",
    "laplace": f"{_AN_END} For units that fail once, fit IndependentWeibull and see whether its shape is above 1.",
    "lewis-robinson": f"It needs two different waits. {_AN_END}",
    "robust": "It needs failures in several systems, not counting one that ends the observation.",
}
