"""One system's coming failures, and their simulation from the residuals, under the fleet's factor."""

import numpy as np

from pointproc._base.arrays import Array
from pointproc.data.rounding import spread
from pointproc.data.system import System, failures_before_entry
from pointproc.forecasting.conformal.residual_simulation import ResidualSimulation
from pointproc.forecasting.conformal.segments import Segments
from pointproc.forecasting.drift.posterior import Drift
from pointproc.forecasting.failure_times import FailureTimes
from pointproc.process.simulation.running import RunningSpells
from pointproc.process.spells.spells import spells_of

_PATHS = 256
_STEPS = np.append(0.0, np.geomspace(1, 128, 6))  # in cells, so that the near future is the finest


class UnderDrift:
    """What all systems of a fit share."""

    def __init__(self, drift: Drift) -> None:
        self._drift, periods, fit = drift, drift.periods, drift.fit
        self._paths = drift.paths(np.zeros((_PATHS, periods.size)), np.inf, np.random.default_rng(0))
        spells, entries = spells_of(fit.data), np.array([system.entry for system in fit.data])
        starts, begins = periods.calendar.starts[spells.system], np.maximum(spells.state.start, entries[spells.system])
        factors = drift.mean_between(starts + begins, starts + spells.state.start + spells.wait)
        self._segments = Segments.made(fit, factors)

    def of(self, system: System, ending: float = 0.0) -> tuple[FailureTimes, ResidualSimulation]:
        fit, periods = self._drift.fit, self._drift.periods
        start = periods.start_of(system)
        paths = self._paths.on(start + system.end + _STEPS * periods.length / periods.cells)

        def factor(spells: RunningSpells, hazards: Array) -> Array:
            return paths.hazards_of_the_model(
                spells, hazards, np.arange(hazards.size) % _PATHS, start, start + system.end
            )

        coming = FailureTimes(fit, system, factor, ending)
        (timed,) = spread([system])
        times = start + np.r_[system.entry, timed.times[failures_before_entry(system) :], system.end]
        factors = self._drift.mean_between(times[:-1], times[1:]) if system.end > system.entry else 1.0
        return coming, ResidualSimulation(fit, system, coming, self._segments, factors)
