"""The data against which predictors are judged, if failures were only counted or their clock is coarse."""

from collections.abc import Iterable

from pointproc._base.notes import Note
from pointproc.data.as_known import as_known, mattering_clock, spread_out, taken_as_exact
from pointproc.data.dataset import Dataset
from pointproc.data.system import check_exact_times
from pointproc.predictors.base import Predictor

_SPREAD = Note("Times are judged as if the failures lay evenly within their ticks.", "coarse_clock")


def for_counts(data: Dataset, predictors: Iterable[Predictor]) -> tuple[Dataset, tuple[Note, ...]]:
    """All must face the same truth, so one automatic predictor decides for the others."""
    if any(each._is_automatic for each in predictors) and (clock := mattering_clock(data)):
        return clock.counts, (clock.note,)
    return data, taken_as_exact(data)


def for_times(data: Dataset, predictors: Iterable[Predictor]) -> tuple[Dataset, tuple[Note, ...]]:
    """Of data that come as counts, only those will do whose ticks are short against the waits."""
    if data._is_inspected:
        data = as_known(data).data
        check_exact_times(data, "A score for the times of failures", "Judge the numbers of failures, by a back-test.")
        return data, (_SPREAD,)
    counts, notes = for_counts(data, predictors)
    return (data, notes) if counts is data else (spread_out(counts), (*notes, _SPREAD))
