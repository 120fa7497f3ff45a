"""Failures that are listed twice because two exports overlap, told from the ties that a coarse clock gives."""

import numpy as np
from scipy import special

from pointproc._base.arrays import Array
from pointproc._base.errors import warn
from pointproc.io.rows.owners import Rows
from pointproc.io.tables.table import Column, listed

_RARE = 2e-4  # the chance of a run, below which it is no coincidence


def warn_of_repeats(rows: Rows, times: Array, failed: Array, starts: Array | None, details: list[Column]) -> None:
    """``starts`` are by system, on the calendar if there is one. ``details`` are the columns without a role."""
    chosen = np.flatnonzero(failed)
    _, first, which = np.unique(rows.owner[chosen] + 1j * times[chosen], return_index=True, return_inverse=True)
    if len(first) == len(chosen):
        return
    by_date = np.argsort((times if starts is None else starts[rows.owner] + times)[chosen][first], kind="stable")
    original = first[which]
    is_copy = np.arange(len(chosen)) != original
    for column in details:
        is_copy &= column.codes[chosen] == column.codes[chosen[original]]
    copies = 1 + np.bincount(which, is_copy).astype(int)
    by_system = np.arange(len(first))
    runs = [order[_multiplied(copies[order], x, order is by_date)] for order in (by_date, by_system) for x in (2, 3)]
    repeated = is_copy & np.isin(which, np.concatenate(runs))
    repeated[_echo(original, is_copy)] = True
    if repeated.any():
        again, earlier = (rows.table.row_numbers[chosen[x]] for x in (repeated, first[which[repeated]]))
        warn(
            f"{len(again):,} failures are listed twice, as when two exports overlap: row "
            f"{_in_ranges(again)}, of which the first repeats row {earlier[0]}. They all count, which can mimic a "
            "trend or bursts. Remove the repeats.",
            "repeated_rows",
        )


def _multiplied(copies: Array, factor: int, is_by_date: bool) -> slice:
    """A run of failures whose numbers of rows are all multiples. Within one system ties may well come in runs."""
    run = _longest_run(copies % factor == 0)
    # However often a clock ties failures, a multiple is no likelier than the number before it.
    chance = len(copies) * 0.5 ** min(run.stop - run.start, 1000)
    return run if min(_chance_of_run(copies > 1, run) if is_by_date else 1.0, chance) < _RARE else slice(0)


def _echo(original: Array, is_copy: Array) -> slice:
    """In the order of the file: a run of rows that each repeat an earlier one, which is not the row before."""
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
