"""Tables for a paper, in LaTeX with the rules of ``booktabs``."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any

from pointproc._base.arguments import check_count, check_type
from pointproc._base.errors import ArgumentError

_PLAIN_POWERS = range(-3, 6)  # of ten, at which a number needs no exponent
_LARGEST_WHOLE = 1e12
# pdfLaTeX knows no Greek in text, and parameters are often named in it. Unicode spells lambda without its b.
_GREEK = {
    letter: rf"$\{name.capitalize() if letter.isupper() else name}$"
    for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"
    for name in [unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")]
}
_ESCAPES = str.maketrans(
    {sign: "\\" + sign for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "`": r"\textasciigrave{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}"}
    | _GREEK
)


def printable(text: str) -> str:
    """With a space for each line break or other control character."""
    return "".join(each if each.isprintable() else " " for each in text)


def _text(text: str) -> str:
    escaped = printable(text).strip().translate(_ESCAPES)
    # Braces keep a pair from becoming a ligature, and a leading [ or * from being an option of the \\ before it.
    return re.sub(r"^(?=[\[*])|(?<=([-',]))(?=\1)", "{}", escaped)


def _number(value: Any, digits: int, *, whole: bool) -> str:
    if math.isinf(value):
        return r"\infty" if value > 0 else r"-\infty"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if whole or isinstance(value, Integral) or value == 0:
        plain = f"{int(value):,}"
    elif int(exponent) in _PLAIN_POWERS:
        plain = f"{value:,.{max(digits - 1 - int(exponent), 0)}f}"
    else:
        return rf"{mantissa} \times 10^{{{int(exponent)}}}"
    return plain.replace(",", r"\," if abs(value) >= 10_000 else "")  # a year stays 2018


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _column(header: str, values: Sequence[Any], digits: int) -> tuple[str, list[str]]:
    """Its alignment and its cells."""
    finite = [value for value in values if _is_number(value) and math.isfinite(value)]
    whole = all(value % 1 == 0 and abs(value) < _LARGEST_WHOLE for value in finite)

    def cell(value: Any) -> str:
        if value is None or (_is_number(value) and math.isnan(value)):
            return "--"
        if isinstance(value, bool):
            return "yes" if value else "no"
        return f"${_number(value, digits, whole=whole)}$" if _is_number(value) else _text(str(value))

    is_numeric = all(value is None or _is_number(value) for value in values)
    return "r" if is_numeric else "l", [_text(header), *map(cell, values)]


def _tabular(columns: Mapping[str, Sequence[Any]], digits: int) -> list[str]:
    made = [_column(name.replace("_", " "), values, digits) for name, values in columns.items()] or [("l", [""])]
    header, *body = (" & ".join(line) + r" \\" for line in zip(*(cells for _, cells in made), strict=True))
    alignment = "".join(side for side, _ in made)
    return [
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        header,
        r"\midrule",
        *body,
        r"\bottomrule",
        r"\end{tabular}",
    ]


def latex_table(
    columns: Mapping[str, Sequence[Any]], comments: Sequence[str], digits: int, caption: str | None, label: str | None
) -> str:
    check_count("digits", digits, 1, 17)
    if label is not None and not (isinstance(label, str) and re.fullmatch(r"[\w:./+ -]+", label, re.ASCII)):
        raise ArgumentError(f"label must be made of letters, digits and _:./+-, as in 'tab:fit', not {label!r}.")
    remarks, lines = [printable(line) for each in comments for line in each.splitlines()], _tabular(columns, digits)
    if label is not None and caption is None:
        caption = remarks[0] if remarks else ""  # only a caption gives the table a number to refer to
    if caption is not None:
        check_type("caption", caption, str, "'The estimates'")
        labelled = [rf"\label{{{label}}}"] if label else []
        lines = [r"\begin{table}", r"\centering", rf"\caption{{{_text(caption)}}}", *labelled, *lines, r"\end{table}"]
    return "\n".join([*(f"% {remark}".rstrip() for remark in remarks), *lines])
