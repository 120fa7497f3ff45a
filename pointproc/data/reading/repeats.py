"""Failures that are listed twice because two exports overlap, told from the ties that a coarse clock gives."""

import numpy as np
from scipy import special

from pointproc._base.arrays import Array
from pointproc._base.errors import warn
from pointproc.data.provenance import RepeatedRows
from pointproc.data.reading.rows import Rows
from pointproc.data.reading.table import Column, listed

_RARE = 2e-4  # the chance of a run, below which it is no coincidence


def warn_of_repeats(rows: Rows, times: Array, failed: Array, starts: Array, details: list[Column]) -> None:
    """``starts`` are by system, on the calendar if there is one. ``details`` are the columns without a role."""
    chosen = np.flatnonzero(failed)
    _, first, which, copies = np.unique(
        rows.owner[chosen] + 1j * times[chosen], return_index=True, return_inverse=True, return_counts=True
    )
    if len(first) == len(chosen):
        return
    by_date = np.argsort((starts[rows.owner] + times)[chosen][first], kind="stable")
    is_copy = np.arange(len(chosen)) != first[which]
    repeated = is_copy & np.isin(which, by_date[_doubled_period(copies[by_date])])
    repeated[_echo(first[which], [column.codes[chosen] for column in details])] = True
    if repeated.any():
        again, earlier = (rows.table.row_numbers[chosen[x]] for x in (repeated, first[which[repeated]]))
        warn(
            RepeatedRows(
                f"{len(again):,} failures in a row are listed twice, as when two exports overlap: row "
                f"{_in_ranges(again)}, of which the first repeats row {earlier[0]}. They all count, which can feign a "
                "trend or bursts. Remove the repeats."
            )
        )


def _doubled_period(copies: Array) -> slice:
    """In the order of the calendar: a run of failures that all come an even number of times."""
    run = _longest_run(copies % 2 == 0)
    length = run.stop - run.start
    # However often a clock ties failures, an even number is no likelier than an odd one.
    by_parity = len(copies) * 0.5 ** min(length, 1000)
    return run if min(_chance_of_run(copies > 1, run), by_parity) < _RARE else slice(0)


def _echo(original: Array, details: list[Array]) -> slice:
    """In the order of the file: a run of rows that each repeat an earlier one in full, which is not the row before."""
    position = np.arange(len(original))
    is_copy = np.all([original != position, *(codes == codes[original] for codes in details)], axis=0)
    run = _longest_run(is_copy & (original != np.roll(original, 1)))
    return run if _chance_of_run(is_copy, run) < _RARE else slice(0)


def _longest_run(flags: Array) -> slice:
    edges = np.flatnonzero(np.diff(np.concatenate([[0], flags, [0]]))).reshape(-1, 2)
    return slice(*edges[np.diff(edges).argmax()].tolist()) if len(edges) else slice(0, 0)


def _chance_of_run(flags: Array, run: slice) -> float:
    """At most that of so long a run if the flags came in a random order: of them all, or of those around it."""
    length, chances = run.stop - run.start, []
    for part in (flags, flags[max(run.start - 10 * length, 0) : run.stop + 10 * length]):
        count, size = np.count_nonzero(part), len(part)
        logs = special.gammaln(np.array([count, size - length, count - length, size]) + 1)
        chances.append(float(np.exp(logs @ [1, 1, -1, -1])))
    return float((len(flags) - length + 1) * max(chances))


def _in_ranges(numbers: Array) -> str:
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) != 1) + 1)
    return listed([f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs], 30)
