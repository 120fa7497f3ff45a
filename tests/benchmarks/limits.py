"""Each stated limit, reached and passed in a process that may take no more than 4 GB."""

import datetime as dt
import resource
import tempfile
import time
import warnings
import zipfile
from functools import partial
from pathlib import Path

import numpy as np

import pointproc as pp
from pointproc._base import limits
from tests.benchmarks.measure import apart, peak_megabytes, report
from tests.io.workbooks import workbook
from tests.support import ML, Constant

CAP = 4 * 10**9


def _capped(work, *arguments):
    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))
    warnings.simplefilter("ignore", pp.PointprocWarning)
    start, refusal = time.perf_counter(), ""
    try:
        work(*arguments)
    except pp.PointprocError as error:
        refusal = str(error)
    return time.perf_counter() - start, peak_megabytes(), refusal


def _measure(label, work, make, limit, past):
    """``make(path, size)`` prepares what ``work(path, size)`` needs, in a process of its own."""
    for size in (limit // 2, limit, *past):
        with tempfile.TemporaryDirectory() as folder:
            if make is not None:
                apart(make, Path(folder) / "data", size)
            seconds, memory, refusal = apart(_capped, work, Path(folder) / "data", size)
        assert ("limit of" in refusal or "cap of" in refusal) if size > limit else not refusal, refusal
        report(f"{size:,} {label}", seconds, note="refused" if refusal else f"{memory:,.0f} MB")


def _write(path, header, rows):
    with open(path, "w") as file:
        file.write(",".join(header) + "\n")
        file.writelines(",".join(map(str, row)) + "\n" for row in rows)


def _distinct(rows, columns):
    return (range(row * columns + 1, (row + 1) * columns + 1) for row in range(rows))


def _read(path, _, **options):
    pp.read(path, **options)


def _dated_systems(path, rows):
    times = (dt.datetime(2020, 1, 1) + dt.timedelta(minutes=row) for row in range(rows))
    _write(path, ["system", "built", "time"], ((i, t, t + dt.timedelta(hours=i % 999)) for i, t in enumerate(times)))


def _covariates(path, cells, columns):
    _write(path, ["system", "time", *(f"x{i}" for i in range(columns - 2))], _distinct(cells // columns, columns))


def _wide(path, columns):
    _write(path, (f"S{i}" for i in range(columns)), _distinct(limits.CELLS // limits.COLUMNS, columns))


def _long_cells(path, megabytes):
    """Nearly the most rows and cells, each cell as long as the size then allows."""
    rows = _distinct((megabytes * 2**20 - 100) // (6 * 23), 6)
    _write(path, ["system", "time", "x", "y", "z", "w"], ([f"{cell:022}" for cell in row] for row in rows))


def _workbook(path, megabytes):
    (small := path.with_suffix(".xlsx")).write_bytes(workbook([["system", "time", *(f"x{i}" for i in range(9))]]))
    with zipfile.ZipFile(small) as source, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target:
        for name in source.namelist():
            top, mark, bottom = source.read(name).partition(b"</sheetData>")
            with target.open(name, "w") as member:
                left = megabytes * 2**20 - 100_000 - member.write(top)
                for number, row in enumerate(_distinct(2**20 - 1, 11) if b"<row" in top else (), start=2):
                    cells = "".join(f'<c r="{chr(65 + i)}{number}"><v>{v / 7:.15f}</v></c>' for i, v in enumerate(row))
                    if (left := left - member.write(f'<row r="{number}">{cells}</row>'.encode())) < 0:
                        break
                member.write(mark + bottom)


def table_limits():
    """reading at half of each limit, at it, and past it; all cells differ, and each row is a system"""
    dated = partial(_read, columns={"origin": "built"}, unit="days", end="today")
    _measure("rows, with dates", dated, _dated_systems, limits.ROWS, [limits.ROWS + 1])
    _measure("cells in 6 columns", _read, partial(_covariates, columns=6), limits.CELLS, [])
    past = [limits.CELLS + 100, 24_000_000, 40_000_100]
    _measure("cells in 100 columns", _read, partial(_covariates, columns=100), limits.CELLS, past)
    _measure("wide columns", partial(_read, layout="wide"), _wide, limits.COLUMNS, [limits.COLUMNS + 1])


def file_limits():
    """the same for the size of a file"""
    size = limits.FILE_BYTES // 2**20
    _measure("MB of text", _read, _long_cells, size, [size + 1])
    size = limits.UNPACKED_WORKBOOK_BYTES // 2**20
    _measure("MB of workbook, unpacked", _read, _workbook, size, [size + 1])


def _warranty(path, units):
    """Fifty months of returns, and the survivors of fifty months of sales."""
    returns = [(month, 1, 10 + month) for month in range(1, 51)]
    share, rest = divmod(units - sum(row[2] for row in returns), 50)
    _write(path, ["time", "event", "quantity"], returns + [(m, 0, share + rest * (m == 50)) for m in range(1, 51)])


def _read_and_fit(path, _):
    ML.fit(pp.IndependentWeibull(), pp.read(path, layout="lifetimes"))


def warranty():
    """a lifetime table of 100 rows, read and fitted"""
    _measure("units", _read_and_fit, _warranty, 2_000_000, [])
    _measure("units", _read_and_fit, _warranty, limits.UNITS, [limits.UNITS + 1])


def _simulate(_, events):
    pp.simulate(Constant(), [1.0], pp.System(), horizon=0.999 * events, rng=0)


def _saved(path, systems):
    data = [pp.System([1 + i % 97], end=100 + i) for i in range(systems)]
    pp.save_fit(ML.fit(Constant(), data), path)


def _load(path, _):
    pp.load_fit(path, Constant)


def _band(_, values):
    failures = limits.STORED_VALUES // 2000
    waits = np.random.default_rng(0).exponential(size=(failures // 10, 10))
    fit = ML.fit(Constant(), [pp.System(each.cumsum()) for each in waits])
    pp.qq_band(fit, replicates=values // failures, rng=0)


def work_limits():
    """a saved fit, a Q-Q band and a simulation, at half of each limit, at it, and past it"""
    _measure("systems in a saved fit, loaded", _load, _saved, 1_600_000, [])
    _measure("replicates times failures", _band, None, limits.STORED_VALUES, [2 * limits.STORED_VALUES])
    _measure("events of one system", _simulate, None, limits.SIMULATED_EVENTS, [6_000_000])


ALL = [warranty, table_limits, file_limits, work_limits]
