"""What a column of retirements says: yes or no, or a date, with the many ways to write that there is none yet."""

import re
from typing import Any

import attrs
import numpy as np

from pointproc.io.columns.events import flag
from pointproc.io.columns.type_words import is_empty
from pointproc.io.layout import plain
from pointproc.io.tables.numbers import is_number
from pointproc.io.tables.table import Column, label

_WORDS = dict.fromkeys(["x", "retired", "decommissioned", "scrapped", "stillgelegt"], 1.0)
_WORDS |= dict.fromkeys(["active", "operating", "in service", "aktiv", "in betrieb"], 0.0)
_NO_DATE = re.compile(r"[0\W]*|99991231|2958465")  # the last is 9999-12-31 in a workbook
_NO_YEAR = re.compile(r"(?<![\d:])(?:[29]999|4712|1753|1899|190[01]|000[01])(?!\d)")
NAMES_A_RETIREMENT = re.compile(
    r"retir|decomm|scrap|dispos|remov|out.?of.?service|withdr|deactiv|still(?:ge)?leg|au(?:ss|ß)er|verschrott|abgang"
)


def says_retired(cell: Any) -> float:
    """1 for yes, 0 for no, and else NaN."""
    return _WORDS.get(plain(label(cell)), flag(cell))


def are_flags(column: Column) -> bool:
    return all(is_empty(cell) or not np.isnan(says_retired(cell)) for cell in column.cells)


def without_placeholders(column: Column) -> Column:
    def is_placeholder(cell: Any) -> bool:
        text = label(cell).strip()
        is_dummy = _NO_DATE.fullmatch(text) or (_NO_YEAR.search(text) and not is_number(cell))
        return bool(is_dummy) or is_empty(cell) or says_retired(cell) == 0

    return attrs.evolve(column, cells=[None if is_placeholder(cell) else cell for cell in column.cells])
