"""The interval score, and the mean of scores."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.arguments import check_probability
from pointproc._base.arrays import Array


def interval_score(lower: ArrayLike, upper: ArrayLike, truth: ArrayLike, level: float = 0.9) -> Any:
    """The interval score of a prediction interval; smaller is better.

    It is the interval's length, plus ``2 / (1 - level)`` times the distance by which the truth is missed. This is the
    proper score of Gneiting and Raftery (2007), as Leckey et al. (2020) use it.

    Examples
    --------
    >>> float(interval_score(1, 3, 4, level=0.5))
    6.0
    """
    check_probability("level", level)
    low, high, value = (np.asarray(each, dtype=float) for each in (lower, upper, truth))
    with np.errstate(invalid="ignore"):
        miss = np.fmax(low - value, 0) + np.fmax(value - high, 0)
        return np.where(
            np.isinf(low), np.inf, high - low + 2 / (1 - level) * miss + 0 * np.nan_to_num(value, nan=np.nan)
        )[()]


def mean_and_error(values: Array) -> tuple[float, float]:
    """The mean, and its standard error for independent values; NaN where there are too few."""
    with np.errstate(invalid="ignore"):
        mean = float(values.mean()) if len(values) else np.nan
        return mean, float(values.std(ddof=1) / np.sqrt(len(values))) if len(values) > 1 else np.nan
