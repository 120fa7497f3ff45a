"""What a column of retirements says: yes or no, or a date, with the many ways to write that there is none yet."""

import re
from typing import Any

import attrs
import numpy as np

from pointproc.io.columns.events import flag
from pointproc.io.columns.guesses import NAMES_A_RETIREMENT
from pointproc.io.columns.type_words import is_empty
from pointproc.io.layout import plain
from pointproc.io.tables.table import Column, label
from pointproc.io.times.dates import any_date

_WORDS = dict.fromkeys(["x", "retired", "decommissioned", "scrapped", "stillgelegt"], 1.0)
_WORDS |= dict.fromkeys(["active", "operating", "in service", "aktiv", "in betrieb"], 0.0)
_NO_DATE = re.compile(r"[0\W]*|99991231|2958465")  # the last is 9999-12-31 in a workbook
_FIRST_DAYS = {"0001-01-01", "1753-01-01", "1899-12-30", "1899-12-31", "1900-01-01", "1901-01-01"}  # of databases
_NEVER = 2900


def says_retired(cell: Any) -> float:
    """1 for yes, 0 for no, and else NaN."""
    return _WORDS.get(plain(label(cell)), flag(cell))


def are_flags(column: Column) -> bool:
    return all(is_empty(cell) or not np.isnan(says_retired(cell)) for cell in column.cells)


def has_a_word_for_it(column: Column) -> bool:
    """Whether it is a status, with a word such as decommissioned."""
    return any(says_retired(cell) == 1 and NAMES_A_RETIREMENT.search(plain(cell)) for cell in column.cells[:20])


def without_placeholders(column: Column) -> Column:
    def is_placeholder(cell: Any) -> bool:
        if date := any_date(cell):
            return date.year >= _NEVER or date.date().isoformat() in _FIRST_DAYS
        return bool(_NO_DATE.fullmatch(label(cell).strip())) or is_empty(cell) or says_retired(cell) == 0

    return attrs.evolve(column, cells=[None if is_placeholder(cell) else cell for cell in column.cells])
