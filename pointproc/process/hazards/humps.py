"""Where to cut an integral so that it cannot step over a hump of a function, wherever before that the hump is moved."""

from collections.abc import Callable

import numpy as np

from pointproc._base.arrays import TINY, Array, quiet

_STEP = 0.01  # in log time
_GRID = np.exp(np.arange(np.log(1e-6), np.log(1e3), _STEP))  # times a scale
_LEAST_RISE = 1e-9
# The nodes of one panel then lie less than a width apart.
_WIDTHS_IN_A_PIECE, _MOST_CUTS = 8, 256


def cuts_for_humps(function: Callable[[Array], Array], scale: float) -> Array:
    """Even cuts from 0 to past the last hump of any row that the function gives; none if they all only fall."""
    times = scale * _GRID
    with quiet():
        rows = np.atleast_2d(function(times))
        rises = (np.diff(rows) > _LEAST_RISE * rows[:, 1:] + TINY).any(axis=1)
    rows = np.nan_to_num(rows[rises], posinf=0.0, neginf=0.0)
    if not len(rows):
        return np.empty(0)
    from scipy import signal  # which is slow to import

    widths, ends = [], []
    for row in rows:
        peaks, found = signal.find_peaks(row, prominence=_LEAST_RISE * row, width=0)
        left, right = (np.interp(found[side], np.arange(len(times)), times) for side in ("left_ips", "right_ips"))
        # One that the grid hardly resolves may be far narrower still.
        widths += list((right - left) / np.where(found["widths"] > 2, 1, 10))
        ends += list(times[peaks] + 3 * (right - left))
    if not ends:
        return np.empty(0)
    count = min(int(max(ends) / (_WIDTHS_IN_A_PIECE * min(widths))) + 1, _MOST_CUTS)
    return np.linspace(0, max(ends), count + 1)[1:]
