"""Finding a table's header among its first rows, and making sure that nothing above it is data."""

import re
from collections.abc import Sequence
from itertools import compress
from typing import Any

from pointproc._base import limits
from pointproc._base.errors import DataError, warn
from pointproc.io.layout import ROLES, Layout, plain
from pointproc.io.tables.table import is_blank, label, listed
from pointproc.io.times.dates import is_value

HEADER_WITHIN = 100


def _score(row: Sequence[Any], layout: Layout) -> tuple[int, int]:
    """How much a row looks like the header, which is 0 if it cannot be, and how many cells it fills."""
    filled = [plain(cell) for cell in row[: limits.COLUMNS] if not is_blank(cell)]
    if layout.has_own_headers:
        # The corner above a column of row numbers is blank.
        width = len(filled) + (len(filled) > 1 and is_blank(row[0]) and not is_blank(row[1]))
        return width, width
    layout = layout.seeing(filled)
    if layout.header("time") not in filled:
        return 0, len(filled)
    return len(set(map(layout.header, ROLES)).intersection(filled)), len(filled)


def find_header(rows: Sequence[Sequence[Any]], layout: Layout) -> tuple[int, tuple[int, int]]:
    """The position of the likeliest header, and how likely it is. Failing any, the first of the widest rows."""
    scores = [_score(row, layout) for row in rows]
    best = max(scores, default=(0, 0))
    if not best[1]:
        return 0, best
    return next(i for i, score in enumerate(scores) if score == best or 0 < best[0] == score[0]), best


def check_title(rows: Sequence[Sequence[Any]], header: Sequence[Any], layout: Layout) -> None:
    """A row above the header must not hold a value that the reading would lose."""
    for number, row in enumerate(rows, start=1):
        match = re.match(r"(load|components)\W+\d", plain(" ".join(map(label, row))))
        if match and getattr(layout, match[1]) is None:
            raise DataError(f"Row {number}, above the header, gives the {match[1]}. Pass it as {match[1]}=... instead.")
    if like_data := [number for number, row in enumerate(rows, start=1) if _is_like_data(row, header, layout)]:
        warn(
            f"Row {len(rows) + 1} was taken for the header, so what looks like data above it was skipped: row "
            f"{listed(like_data)}. Give the table one header, with a name for each column, above all its rows."
        )


def _is_like_data(row: Sequence[Any], header: Sequence[Any], layout: Layout) -> bool:
    timed = [is_value(cell) for cell in row[: len(header)]]
    if layout.has_own_headers:
        return sum(timed) > 1
    names = list(map(plain, header))
    under_time = layout.seeing(names).header("time") in compress(names, timed)
    return under_time and 2 * sum(not is_blank(cell) for cell in row) > sum(not is_blank(cell) for cell in header)
