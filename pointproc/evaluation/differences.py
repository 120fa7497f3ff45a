"""The difference of two methods' mean scores, with a standard error that allows for dependent folds."""

from collections.abc import Sequence

import attrs
import numpy as np
from scipy import special

from pointproc._base.arrays import Array, quiet
from pointproc._base.display import Row, Tabular
from pointproc._base.notes import Note
from pointproc.evaluation.scores import mean_and_error

_MOST_BLOCKS = 10  # few and long, since a misfit of one method can last for a good part of a series


@attrs.frozen(repr=False)
class ScoreDifference(Tabular):
    """A difference in mean score, with a standard error and a t interval."""

    mean: float
    standard_error: float
    lower: float
    upper: float
    notes: tuple[Note, ...] = attrs.field(default=(), kw_only=True, eq=False)

    def rows(self) -> list[Row]:
        """The result as a single row."""
        return [attrs.asdict(self, filter=attrs.filters.exclude("notes"))]

    def _title(self) -> str:
        return "Difference of two means, with its t interval; below 0 the first has the smaller"

    def _footer(self) -> Sequence[str]:
        reason = "There is no interval without finite scores on two or more systems, times or runs."
        return [reason] if np.isnan(self.lower) else self.notes


def by_clusters(gaps: Array, labels: Sequence[object] | Array, level: float, inflation: float = 1.0) -> ScoreDifference:
    """Gaps with different labels are independent. The variance is multiplied by the ``inflation``."""
    names, cluster = np.unique(np.asarray(labels), return_inverse=True)
    mean, count = mean_and_error(gaps)[0], len(names)
    if count < 2:
        return ScoreDifference(mean, np.nan, np.nan, np.nan)
    with quiet():
        squares = (np.bincount(cluster, gaps - mean) ** 2).sum()
        error = float(np.sqrt(inflation * squares * count / (count - 1)) / len(gaps))
        margin = float(special.stdtrit(count - 1, (1 + level) / 2)) * error
    return ScoreDifference(mean, error, mean - margin, mean + margin)


def by_blocks(gaps: Array, times: Array, reach: float, level: float) -> ScoreDifference:
    """For forecasts made at these times, each of which looks ``reach`` ahead. Blocks of times are the clusters.

    Neighbouring blocks still overlap. The variance is scaled so that it is unbiased if two gaps are correlated by the
    share of the future that they have in common.
    """
    starts, which = np.unique(times, return_inverse=True)
    if len(starts) < 2:
        return by_clusters(gaps, which, level)
    edges = np.union1d(starts, starts + reach)[:, None]
    middles, lengths = (edges[1:] + edges[:-1])[:, 0] / 2, np.diff(edges[:, 0])

    def covering(some: Array) -> Array:
        return np.asarray(some.searchsorted(middles) - (some + reach).searchsorted(middles))

    everything = covering(starts)
    variance = everything**2 @ lengths
    count = int(np.clip(len(starts) ** 2 * reach / variance + 1e-9, 2, _MOST_BLOCKS))
    block = np.arange(len(starts)) * count // len(starts)
    centred = (covering(starts[block == each]) - np.mean(block == each) * everything for each in range(count))
    expected = sum(each**2 @ lengths for each in centred) * count / (count - 1)
    return by_clusters(gaps, block[which], level, max(variance / expected, 1.0))
