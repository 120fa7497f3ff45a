"""Cutting each record into a part to fit and a part to predict."""

from typing import NamedTuple

import numpy as np

from pointproc.data.dataset import Dataset, counted_failures
from pointproc.data.stopping import planned_stops
from pointproc.data.system import System, failures_before_entry
from pointproc.numerics.sobol import golden_points

_KNOWN = 2 / 3


class Split(NamedTuple):
    """A system, the same as it stood at the cut, and the number of failures and the time at which it was to stop."""

    whole: System
    known: System
    quota: float
    stop: float

    def failures_within(self, horizon: float) -> int:
        """After the cut. Up to a planned stop that is all of them, whatever the rounding."""
        until = self.known.end + horizon if self.stop == np.inf else np.inf
        return int(self.whole.times.searchsorted(until, "right")) - self.known.n_failures


def splits_of(data: Dataset) -> list[Split]:
    """Each cut follows from the rule by which the system was stopped.

    A share of the time at which it happened to fail would tell the fit of that failure.
    """
    quotas, stops = planned_stops(data.systems, least_sharing=2)
    # Rounding up or down by turns, whatever the outcome, also shares out systems that fail only once.
    turns, splits = golden_points(np.arange(len(data))), []
    for label, system, quota, stop, turn in zip(data.labels, data, quotas, stops, turns, strict=True):
        whole, earlier = system.replace(name=label), failures_before_entry(system)
        if stop == np.inf:
            known = whole.until(min(earlier + int(_KNOWN * (quota - earlier) + turn), system.n_failures))
        else:
            cut = min(system.entry + _KNOWN * (stop - system.entry), system.end)
            known = whole.until(int(system.times.searchsorted(cut, "right"))).replace(end=cut)
        splits.append(Split(whole, known, quota, stop))
    return splits


def horizons_of(going: list[Split], known: Dataset) -> list[float]:
    """To the planned stop, or else as long as half of the failures left would take, so that there is room for more."""
    pooled, horizons = sum(system.end - system.entry for system in known) / counted_failures(known), []
    for _, system, quota, stop in going:
        own = system.n_failures - failures_before_entry(system)
        wait = (system.end - system.entry) / own if own else pooled
        horizons.append(stop - system.end if stop < np.inf else wait * (quota - system.n_failures) / 2)
    return horizons
