"""Reading a file of failure times."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, Literal

import attrs

from pointproc._base.errors import DataError
from pointproc._base.files import PathLike
from pointproc.data.dataset import Dataset
from pointproc.io.layout import End, Layout, Moment, PerSystem


def read(
    path: PathLike,
    *,
    columns: Mapping[str, str] | None = None,
    events: Mapping[Any, str] | None = None,
    systems: Any = None,
    load: PerSystem = None,
    components: PerSystem = None,
    end: End = None,
    entry: End = None,
    gaps: bool = False,
    layout: Literal["long", "wide", "lifetimes", "counts", "intervals", "nevada"] = "long",
    origin: Moment | None = None,
    unit: str | None = None,
    rounded: Literal["up", "down", "nearest", "exact"] | None = None,
    tick: float | str | None = None,
    dayfirst: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    covariates: Iterable[str] = (),
    marks: Iterable[str] = (),
    ignore: Iterable[str] = (),
    encoding: str | None = None,
    delimiter: str | None = None,
    sheet: str | int | None = None,
) -> Dataset:
    """Read a CSV or TSV file or an Excel workbook.

    It has one row per event, with the columns ``system, time, event, load, components, damage``.
    Only ``time`` is required. Event 1 is a failure, and 0 the end of observation. Other numeric
    columns that are constant within a system become covariates.

    A history may add a column ``entry``, and the events ``maintenance`` (or ``PM``, beside ``CM``), ``change``,
    ``pause`` and ``resume``. With ``start`` and ``stop`` in place of ``time``, as in R, each row is a period
    with its own load and covariates.

    Parameters
    ----------
    columns
        Your header for any of our names, as in ``{"time": "cycles"}``. Map ``"censored"`` for a
        column in which 1 is the end of observation, and ``"origin"`` for each system's own start date.
        ``"date"`` is the day of a ``time`` that is only a time of day, and ``"magnitude"`` the mark of `ETAS`.
        ``"type"`` is each failure's type. Without an event column it also tells which rows are failures.
        ``"retired"`` is when a system left service, or says yes or no beside its end, which ``"end"`` may give.
    events
        Our event for each of your codes, as in ``{"PM02": "failure", "PM01": "maintenance", "PM03": "ignore"}``.
    systems
        A second file or a data frame with one row for each system, whether or not it has an event. It may give
        ``origin``, ``retired``, ``entry``, ``end``, ``load``, ``components`` and covariates. ``columns`` serves both.
    load, components, end, entry
        One value for the whole file, or values by system name. ``end`` serves the systems without an
        end row, and may be a date or ``"today"`` if they have start dates. So may ``entry``.
    gaps
        The times are waits since the system's previous row.
    layout
        ``"wide"`` has one column of failure times for each system. In ``"lifetimes"`` each row is a
        unit that fails at most once, or as many such units as a column ``quantity`` says.
        ``"counts"`` has the new failures at each inspection: ``system, start, stop, count`` or ``system, time, count``.
        ``"intervals"`` has lifetimes between ``lower`` and ``upper``, and no upper limit for a unit that still works.
        ``"nevada"`` has a row for each lot: its month, its size, and then its returns in each period.
    origin, unit, dayfirst
        For dates, time 0 and the unit, such as ``"days"``; for durations, the unit. The systems
        remember both. Between dates, ``"months"`` are calendar months.
        Numbers may also be in cycles, revolutions, kilometres or miles.
        An origin that is a number is subtracted from the times and the end.
    rounded, tick
        Times are known only to the clock's tick, or are exact after all. See `Dataset.rounded`.
    covariates, ignore
        Columns to take as covariates, or to pass over, whatever they look like. Text becomes
        indicators such as ``site=South``, one for each level but the first.
    marks
        Columns that have a number for each failure.
    decimal, encoding, delimiter, sheet
        Found from the file; give them where it leaves them open.
    """
    # The reader is a fifth of the time that importing the package would take.
    from pointproc.io.exports.proposal import read_or_propose
    from pointproc.io.tables.source import Source

    if not isinstance(path, str | os.PathLike):
        raise DataError(f"read takes a path, not a {type(path).__name__}. For a data frame use Dataset.from_frame.")
    options = Layout(
        columns=columns,
        events=events,
        systems=systems,
        load=load,
        components=components,
        end=end,
        entry=entry,
        gaps=gaps,
        layout=layout,
        origin=origin,
        unit=unit,
        rounded=rounded,
        tick=tick,
        dayfirst=dayfirst,
        decimal=decimal,
        covariates=covariates,
        marks=marks,
        ignore=ignore,
    )
    of_the_file = {"encoding": encoding, "delimiter": delimiter, "sheet": sheet}
    unset = attrs.asdict(Layout(), recurse=False)
    every = attrs.asdict(options, recurse=False) | of_the_file
    given = {name: value for name, value in every.items() if repr(value) != repr(unset.get(name))}
    typed = given | ({"columns": columns} if columns else {})  # with the user's own capitals
    return Dataset._as_read(
        lambda: read_or_propose(Source.of(path, **of_the_file), options, typed), os.fspath(path), given
    )
