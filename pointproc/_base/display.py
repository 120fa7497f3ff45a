"""One description of a result, shown as aligned text, as notebook HTML, as LaTeX or as a data frame."""

import html
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from pointproc._base.arguments import check_choice, import_extra
from pointproc._base.latex import latex_table

Row = dict[str, Any]
_MOST_ROWS_SHOWN = 60


def number(value: object) -> str:
    """Five significant digits, with thousands separators in place of an exponent where they fit."""
    if value is None:
        return "-"
    if isinstance(value, int) and not isinstance(value, bool):
        return f"{value:,}"
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.0f}" if math.isfinite(value) and 1e4 <= abs(value) < 1e12 else f"{value:.5g}"


def rounded(value: float, digits: int = 3) -> str:
    return f"{float(f'{value:.{digits}g}'):,.12g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def rows_from(**columns: Any) -> list[Row]:
    """Rows of plain Python values from equally long columns."""
    lists = [column.tolist() if hasattr(column, "tolist") else column for column in columns.values()]
    return [dict(zip(columns, values, strict=True)) for values in zip(*lists, strict=True)]


def make_frame(rows: Sequence[Row], library: str) -> Any:
    check_choice("library", library, ("pandas", "polars"))
    module = import_extra(library, "frames")
    return module.DataFrame(_columns(rows), **({"strict": False} if library == "polars" else {}))


def _headers(rows: Sequence[Row]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row))


def _columns(rows: Sequence[Row]) -> dict[str, list[Any]]:
    return {name: [row.get(name) for row in rows] for name in _headers(rows)}


def _cells(rows: Sequence[Row]) -> list[list[str]]:
    headers = _headers(rows)
    body = [[number(row.get(name)) for name in headers] for row in rows[:_MOST_ROWS_SHOWN]]
    more = [["..."] * len(headers)] if len(rows) > _MOST_ROWS_SHOWN else []
    return [[name.replace("_", " ") for name in headers], *body, *more]


def text_table(rows: Sequence[Row]) -> list[str]:
    if not rows:
        return []
    cells = _cells(rows)
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    align = [str.ljust if isinstance(rows[0].get(name), str) else str.rjust for name in _headers(rows)]
    return [
        "  ".join(pad(cell, width) for pad, cell, width in zip(align, line, widths, strict=True)).rstrip()
        for line in cells
    ]


class Tabular(ABC):
    """A result with a title, a table and notes."""

    __slots__ = ()

    @abstractmethod
    def rows(self) -> list[Row]:
        """The table as a list of dicts, which ``pandas.DataFrame`` takes."""

    @abstractmethod
    def _title(self) -> str: ...

    def _footer(self) -> Sequence[str]:
        return ()

    def _shown_rows(self) -> list[Row]:
        return self.rows()

    def _paper_rows(self) -> list[Row]:
        """The summary's rows, or all if it shows none. A number that it has rounded has its digits again."""
        shown, rows = self._shown_rows(), self.rows()
        if len(shown) != len(rows):
            return shown or rows
        return [
            {key: row[key] if isinstance(row.get(key), float) else x for key, x in each.items()}
            for each, row in zip(shown, rows, strict=True)
        ]

    def to_frame(self, library: str = "pandas") -> Any:
        """The table as a ``"pandas"`` or ``"polars"`` data frame."""
        return make_frame(self.rows(), library)

    def to_latex(
        self,
        *,
        columns: Sequence[str] | None = None,
        digits: int = 4,
        caption: str | None = None,
        label: str | None = None,
    ) -> str:
        r"""The summary's table at full length, for a paper that loads ``booktabs``. Title and notes become comments.

        Parameters
        ----------
        columns
            The columns to keep, in order, by their names in `rows`. A wide table may not fit the page otherwise.
        digits
            The number of significant digits. A column of whole numbers is not rounded, nor is a whole part below a
            million.
        caption, label
            Giving either one wraps the result in a ``table`` environment. The caption is plain text, and by default the
            title's first line.

        Examples
        --------
        >>> import pointproc as pp
        >>> print(pp.Dataset([pp.System([2, 5], end=10.5, name="R&D_1")]).to_latex(digits=3))
        % 1 system, 2 failures
        \begin{tabular}{lrrlrr}
        \toprule
        system & failures & end & censored & load & components \\
        \midrule
        R\&D\_1 & $2$ & $10.5$ & yes & $1$ & -- \\
        \bottomrule
        \end{tabular}
        """
        rows = self._paper_rows()
        if columns is not None:
            for name in columns:
                check_choice("Each of columns", name, _headers(rows))
            rows = [{name: row.get(name) for name in columns} for row in rows]
        return latex_table(_columns(rows), [self._title(), *self._footer()], digits, caption, label)

    def summary(self) -> str:
        """The result as aligned text."""
        return "\n".join([self._title(), *text_table(self._shown_rows()), *self._footer()])

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        def line(cells: list[str], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{escaped(cell)}</{tag}>" for cell in cells) + "</tr>"

        header, *body = _cells(self._shown_rows())
        table = f"<table><thead>{line(header, 'th')}</thead><tbody>{''.join(line(c, 'td') for c in body)}"
        notes = "".join(f"<p>{escaped(note)}</p>" for note in self._footer())
        title = f"<p><strong>{escaped(self._title())}</strong></p>"
        # The classes keep MathJax from typesetting a name such as $x$.
        return f'<div class="tex2jax_ignore mathjax_ignore">{title}{table}</tbody></table>{notes}</div>'


def escaped(text: str) -> str:
    # JupyterLab's MathJax ignores the classes above, but never pairs dollars across elements.
    return html.escape(text).replace("$", "<span>$</span>")
