"""A lifetime's lower and upper limit, as the time and the event of a lifetime table."""

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc.io.rows.owners import Rows
from pointproc.io.tables.table import Column, is_missing, label

_UNBOUNDED = {"inf", "+inf", "infinity", "\u221e"}


def last_seen(rows: Rows, lower: Column, upper: Column) -> tuple[Column, Array]:
    """A column with the upper limit, or else the lower; and which rows have an upper one, and so have failed."""
    failed = ~upper.each_row(lambda cell: is_missing(cell) or label(cell).strip().lower() in _UNBOUNDED)
    rows.require(failed | ~lower.each_row(is_missing), "both limits are missing. Give at least one.")
    codes = np.where(failed, upper.codes, lower.codes + len(upper.cells))
    cells, sources = upper.cells + lower.cells, [upper.header] * len(upper.cells) + [lower.header] * len(lower.cells)
    used, codes = np.unique(codes, return_inverse=True)
    cells, sources = ([each[code] for code in used.tolist()] for each in (cells, sources))
    return attrs.evolve(upper, cells=cells, codes=codes, sources=sources, zone=upper.zone or lower.zone), failed
