"""Names and codes as two exports write them, and the columns by which the two belong together."""

import re
from typing import Any

import numpy as np

from pointproc.io.layout import plain
from pointproc.io.tables.numbers import half_width
from pointproc.io.tables.table import Column, label

_WHOLE = re.compile(r"""(?:'|=")?0*(\d+)(?:[.,]0{1,2})?"?""")
_GROUPED = re.compile(r"\d{1,3}([., '])\d{3}(?:\1\d{3})+")  # a single separator may be part of a name


def key_of(cell: Any) -> str:
    """Without case, padding, leading zeros, and the separators and decimals that a spreadsheet gives a whole number."""
    text = half_width(plain(label(cell)))
    text = text.replace(grouped[1], "") if (grouped := _GROUPED.fullmatch(text)) else text
    return whole[1] if (whole := _WHOLE.fullmatch(text)) else text


def keys_in(column: Column) -> set[str]:
    return {key_of(column.cells[code]) for code in np.unique(column.codes).tolist()} - {""}


def overlap(named: set[str], column: Column) -> float:
    """From 0 to 1: how well a column of the list serves as the key to these names. A key has each name once."""
    listed = keys_in(column)
    return len(named & listed) / max(len(named), 1) * len(listed) / len(column.codes)
