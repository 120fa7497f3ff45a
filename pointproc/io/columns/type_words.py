"""What a cell in a column of types says: a type's name, or one of the many ways to write that there is none."""

import re
from typing import Any

from pointproc.io.columns.events import NOT_FAILED
from pointproc.io.export import unmarked
from pointproc.io.layout import plain
from pointproc.io.tables.numbers import half_width
from pointproc.io.tables.table import is_missing, label

_WHOLE = re.compile(r"(\d+)[.,]0{1,2}")  # as pandas writes codes beside blanks
_EMPTY = re.compile(r"[-\u2013\u2014./]*|#?n[/.]?a\.?|<na>|nan|null")
_UNKNOWN = re.compile(r"\?+|unknown|unk\.?|not known|unspecified|undetermined|unbekannt")
_NO_FAILURE = re.compile(
    "|".join(sorted(NOT_FAILED))
    + r"|(?:right[ _-]?)?censor(?:ed|ing)?|cens\.?|susp\.?|suspend|run[ _-]out|surviv(?:or|ing)|zensiert"
    r"|(?:still[ _-])?(?:running|working|operating|alive|ok|in[ _-]service)"
    r"|(?:not?|non|un)[ _-]?(?:fail(?:ed|ure)|event)|end of (?:test|study|observation)"
)


def name_in(cell: Any) -> str:
    name = unmarked(label(cell)).strip()
    return whole[1] if (whole := _WHOLE.fullmatch(half_width(name))) else name


def is_empty(cell: Any) -> bool:
    """A blank, NA or a dash. With an apostrophe before it, it is a name."""
    return is_missing(cell) or bool(_EMPTY.fullmatch(word := plain(label(cell)))) or word == "none"


def is_unknown(cell: Any) -> bool:
    return bool(_UNKNOWN.fullmatch(plain(label(cell))))


def says_no_failure(cell: Any) -> bool:
    return bool(_NO_FAILURE.fullmatch(plain(label(cell))))


def is_nil(cell: Any) -> bool:
    """Whether it is empty or the code 0, which stand both for no failure and for some failures."""
    return is_empty(cell) or plain(name_in(cell)) in ("0", "no", "false")
