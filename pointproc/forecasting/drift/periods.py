"""The calendar cut into periods, with the failures that came in each and those that a model expects."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import ModelError
from pointproc.data.calendar import SECONDS
from pointproc.data.fleet_calendar import FleetCalendar
from pointproc.data.system import System
from pointproc.inference.fit import Fit
from pointproc.inference.objective.compensator import CountsOnAGrid
from pointproc.process.spells.exposure import Exposure

# Every system meets every period, so a huge fleet gets fewer. Stragglers beyond the span get as many again at most.
_PERIODS, _FEWEST_PERIODS, _MOST_PAIRS = 40, 10, 400_000
HARMONICS, _CELLS_IN_A_YEAR, _YEARS_FOR_A_SEASON = 3, 12, (1.9, 100)
_HAZARDS, _DEAR, _LEAST_THETAS = 2_000_000, 20, 32  # the budget, and the cost of a hazard without a closed form
_NONE = 1e-11  # as a share of all failures expected: rounding


class Periods(NamedTuple):
    """``size`` periods of one ``length``, the last of which ends with the data.

    If a ``year`` is known and has come round, each is cut into ``cells`` of at most a month, so that a season shows.
    """

    calendar: FleetCalendar
    last: float
    length: float
    size: int
    cells: int
    year: float | None

    @classmethod
    def of(cls, systems: Sequence[System]) -> "Periods":
        exposure = Exposure.of(systems)
        whole, wanted = exposure.last - exposure.first, np.clip(_MOST_PAIRS // len(systems), _FEWEST_PERIODS, _PERIODS)
        count = int(min(wanted * whole / exposure.span, 2 * wanted))
        year = SECONDS["years"] / SECONDS[str(exposure.calendar.unit)] if exposure.calendar.first else np.nan
        if not _YEARS_FOR_A_SEASON[0] <= whole / year <= _YEARS_FOR_A_SEASON[1]:
            return cls(exposure.calendar, exposure.last, whole / count, count, 1, None)
        cells = int(np.ceil(_CELLS_IN_A_YEAR * whole / count / year))
        return cls(exposure.calendar, exposure.last, whole / count, count, cells, year)

    @property
    def first(self) -> float:
        return self.last - self.size * self.length

    def edges(self, cells: int = 1, ahead: int = 0) -> Array:
        return np.linspace(self.first, self.last + ahead * self.length, (self.size + ahead) * cells + 1)

    def start_of(self, system: System) -> float:
        """The position of a system's time 0. An undated one among dated ones has its end at the present."""
        if self.calendar.first is None:
            return 0.0
        if (origin := system.origin) is None:
            return self.last - system.end
        return self.calendar.position(origin if self.calendar.first.tzinfo else origin.replace(tzinfo=None))

    def waves(self, edges: Array) -> Array:
        """For each interval a row with the means of the yearly sines and cosines, or an empty one."""
        cycles = np.arange(1, HARMONICS + 1) / self.year if self.year else np.empty(0)
        angles = np.pi * np.outer(edges[1:] + edges[:-1], cycles)
        damping = np.sinc(np.outer(np.diff(edges), cycles))
        return np.hstack([damping * np.cos(angles), damping * np.sin(angles)])


class PeriodCounts:
    """A fit's ``observed`` and ``expected`` failures, with a row for each period and a column for each of its cells."""

    def __init__(self, fit: Fit) -> None:
        self.fit, self.periods = fit, fit.data._once(Periods.of)
        self._by_period = self._grid(1)
        by_cell = self._by_period if self.periods.cells == 1 else self._grid(self.periods.cells)
        self.observed = np.diff(by_cell.so_far, prepend=0).reshape(self.periods.size, -1)
        self.expected = _expected(by_cell, fit.theta).reshape(self.observed.shape)
        if not np.isfinite(self.expected).all():
            raise ModelError(
                f"At the estimate, {type(fit.model).__name__} has no finite hazard in some of the periods."
            )
        # A failure at the very start of a system's time has no hazard before it.
        self.expected[(self.expected == 0) & (self.observed > 0)] = _NONE

    def _grid(self, cells: int) -> CountsOnAGrid:
        ends = np.append(self.periods.edges(cells)[1:-1], np.inf)
        return CountsOnAGrid(
            self.fit.model, self.fit.data, ends, with_failures=False, starts=self.periods.calendar.starts
        )

    @property
    def affordable(self) -> int:
        """For how many thetas the `log_ratios` may be taken."""
        cost = self.fit._likelihood.cost + len(self.fit.data) * self.periods.size
        return max(_HAZARDS // (cost * (1 if self.fit._process.is_cheap_to_simulate else _DEAR)), _LEAST_THETAS)

    def log_ratios(self, thetas: Array) -> Array:
        """For each theta, the log of each period's expected failures over those at the estimate."""
        floor, own = _NONE * self.expected.sum(), self.expected.sum(axis=1)
        with quiet():
            return np.where(own > 10 * floor, np.log(np.maximum(_expected(self._by_period, thetas), floor) / own), 0.0)

    def by_system(self) -> tuple[Array, Array]:
        """The failures observed and expected, with a row for each system and a column for each period."""
        observed, expected = self._by_period.by_system(self.fit.theta, len(self.fit.data))
        return np.diff(observed, prepend=0.0), np.maximum(np.diff(expected, prepend=0.0), 0.0)


def _expected(grid: CountsOnAGrid, thetas: Array) -> Array:
    so_far = grid.so_far - grid(thetas)
    steps = np.diff(so_far, prepend=0.0)
    return np.where(steps < _NONE * so_far[..., -1:], 0.0, steps)
