"""Tables from pandas and Polars data frames. Neither library is imported."""

import datetime as dt
from collections.abc import Hashable, Iterator
from typing import Any

import attrs
import numpy as np

from pointproc._base.errors import DataError, warn
from pointproc.data.calendar import at_fixed_offset
from pointproc.io.export import TYPE_COLUMN, marked_as_text
from pointproc.io.layout import Layout, plain
from pointproc.io.tables.table import Column, Table, check_size, label, listed, tabulate
from pointproc.io.times.date_numbers import DAY_ZERO_1900, DAY_ZERO_1904

_PLAIN = {int, str, bool, type(None)}


def _cell(value: Any) -> Any:
    if type(value) in _PLAIN:
        return value
    lacks_unit = isinstance(value, np.timedelta64) and value.dtype == "timedelta64" and value == value
    if lacks_unit or not isinstance(value, Hashable) or isinstance(value, tuple):
        return str(value)
    # NaN and NaT differ from themselves; pandas.NA refuses to be compared at all.
    if type(value).__name__ == "NAType" or value != value:
        return None
    return at_fixed_offset(value) if isinstance(value, dt.datetime) else value


def _pandas_series(frame: Any, layout: Layout) -> Iterator[tuple[Any, Any]]:
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        if layout.layout == "wide" or (name is not None and name in frame.columns):
            continue  # in a wide table the index only counts the failures
        if name is not None:
            yield name, values
        elif layout.layout == "nevada" and values.inferred_type not in ("integer", "empty"):
            yield "lot", values
        elif values.inferred_type not in ("integer", "empty") and layout.header("system") not in _headers(frame):
            warn(
                "The frame's index has no name, so it is not used. If it holds data, use rename_axis('system') or such."
            )
    for name, column in frame.items():
        # A pivot on a list of values puts their name above each system's, and an aggregation an empty one below.
        parts = [label(part) for part in name if label(part)] if isinstance(name, tuple) else [name]
        yield parts[-1] if layout.has_own_headers and parts else " ".join(map(label, parts)), column


def _headers(frame: Any) -> list[str]:
    return [str(name).strip().casefold() for name in (*frame.columns, *frame.index.names)]


def frame_table(frame: Any, layout: Layout) -> Table:
    """Rows are numbered by position, from 1, whatever the index says."""
    if hasattr(frame, "collect") and hasattr(frame, "collect_schema"):
        frame = frame.collect()
    if hasattr(frame, "get_columns"):
        series = [(column.name, column) for column in frame.get_columns()]
    elif hasattr(frame, "iloc") and hasattr(frame, "columns"):
        series = list(_pandas_series(frame, layout))
    else:
        raise DataError(f"Expected a pandas or Polars data frame, not a {type(frame).__name__}.")
    check_size(len(frame), len(series))
    columns = [map(_cell, column.to_list()) for _, column in series]
    table = tabulate([name for name, _ in series], zip(*columns, strict=True), 1, ",")
    if len(series) == 1 and layout.layout != "wide" and 0 < len(table.row_numbers) < len(frame):
        empty = np.setdiff1d(np.arange(1, len(frame) + 1), table.row_numbers)
        warn(f"Skipped, as it has no time: row {listed(empty)}.")
    by_header = {label(name): column for name, column in series}
    return attrs.evolve(table, columns=[_typed(column, by_header[column.header]) for column in table.columns])


def _typed(column: Column, series: Any) -> Column:
    if plain(column.header) == TYPE_COLUMN:  # to_frame gives the names as they are, and to_csv marks such as NA
        column = attrs.evolve(column, cells=[marked_as_text(x) if isinstance(x, str) else x for x in column.cells])
    is_categorical = type(series.dtype).__name__ in ("CategoricalDtype", "Categorical", "Enum")
    is_dated = any(isinstance(cell, dt.datetime) and cell.tzinfo for cell in column.cells[:2])
    zone = next((x.tzinfo for x in series if isinstance(x, dt.datetime) and x.tzinfo), None) if is_dated else None
    # Durations that come from a workbook are times of day, and dates just after its day 0.
    is_mixed = str(series.dtype) == "object" and any(type(cell) is dt.time for cell in column.cells)
    is_from_1904 = is_mixed and min((x.year for x in column.cells if isinstance(x, dt.date)), default=0) == 1904
    day_zero = DAY_ZERO_1904 if is_from_1904 else DAY_ZERO_1900
    return attrs.evolve(column, zone=zone, day_zero=day_zero, is_categorical=is_categorical)
