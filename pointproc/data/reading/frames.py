"""Tables from pandas and Polars data frames. Neither library is imported."""

from collections.abc import Hashable
from typing import Any

from pointproc._base.errors import DataError
from pointproc.data.reading.table import Table, check_size, tabulate


def _cell(value: Any) -> Any:
    if not isinstance(value, Hashable):
        return str(value)
    # NaN and NaT differ from themselves; pandas.NA refuses to be compared at all.
    return None if type(value).__name__ == "NAType" or value != value else value


def frame_table(frame: Any) -> Table:
    """Rows are numbered by position, from 1, whatever the index says."""
    if hasattr(frame, "collect") and hasattr(frame, "collect_schema"):
        frame = frame.collect()
    if hasattr(frame, "get_columns"):
        series = [(column.name, column) for column in frame.get_columns()]
    elif hasattr(frame, "iloc") and hasattr(frame, "columns"):
        named = [name for name in frame.index.names if name is not None and name not in frame.columns]
        series = [*((name, frame.index.get_level_values(name)) for name in named), *frame.items()]
    else:
        raise DataError(f"Expected a pandas or Polars data frame, not a {type(frame).__name__}.")
    check_size(len(frame), len(series))
    columns = [map(_cell, column.to_list()) for _, column in series]
    return tabulate([name for name, _ in series], zip(*columns, strict=True), 1, ",")
