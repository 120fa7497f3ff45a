"""Which hazards of an intensity that reads the date are integrated period by period, and what they share."""

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc.models.dates import PERIODS
from pointproc.process.calls import call
from pointproc.process.hazards.integrals import Integrals
from pointproc.process.hazards.periodic import Periodic
from pointproc.process.spells.states import altered, map_memory, map_state, state_arrays

# In periods: an integral shorter than this holds no wave, one longer than this is worth a search for its twins,
# and a date farther than this has few digits for its phase.
_SHORT, _LONG, _FAR = 0.25, 3, 2**21
_PIECES_OF_A_PERIOD = 4  # for a few integrals


class ByPeriods:
    """The same problems for an intensity that reads the date. Those that last long are integrated period by period."""

    def __init__(self, flat: Integrals, period: str) -> None:
        assert flat.state._dates is not None
        self._flat, self._period, dates = flat, period, flat.state._dates._replace(latest=None)
        self.length = np.broadcast_to(dates.length(period), flat.value.shape)
        self._turns = dates.turns(period, flat.state.start, 0.0)

    def area_since(self, rows: Array, start: Array, stop: Array, negligible: Array) -> Array:
        since = self._flat.since[rows]
        return np.asarray(self.shared_area(rows[None], since + start, since + stop, negligible)[0])

    def shared_area(self, rows: Array, start: Array, stop: Array, negligible: Array | float = 0.0) -> Array:
        """The problems in a column of ``rows`` differ only in their parameters and their memory."""
        flat, length, total = self._flat, self.length[rows[0]], np.zeros(rows.shape)
        with quiet():
            span, turns = (stop - start) / length, self._turns[rows[0]] + start / length
            is_long = (span > np.where(turns > _FAR, 0.0, _SHORT)) & np.isfinite(span + turns)
        if breaks := flat.breaks:  # with a jump in every period, the pieces between them serve better
            is_long &= breaks.passed(rows[0], start, stop)[1] < np.maximum(span - 1, 1)
        if len(short := np.flatnonzero(~is_long & (stop != start))):
            limits = (np.tile(np.broadcast_to(x, stop.shape)[short], len(rows)) for x in (start, stop, negligible))
            total[:, short] = flat.area(rows[:, short].ravel(), *limits).reshape(len(rows), -1)
        if len(long := np.flatnonzero(is_long)):
            twins = long[self._first_alike(rows[:, long], start[long], stop[long])] if span.mean() > _LONG else long
            own = long[twins == long]
            whole = np.arange(len(own)), start[own], stop[own]
            owner, low, high = flat.given_breaks.pieces(rows[0, own], *whole[1:]) if flat.given_breaks else whole
            with quiet():
                areas = self._smooth_area(rows[:, own[owner]], low, high)
            total[:, own] = np.add.reduceat(areas, owner.searchsorted(np.arange(len(own))), axis=1)
            total[:, long] = total[:, twins]
        return total

    def _first_alike(self, rows: Array, start: Array, stop: Array) -> Array:
        """For each column the first with the same problem, which a fleet has in all systems that never failed."""
        state = altered(self._flat.state, _dates=None)
        arrays = [*self._flat.theta, self._turns, self.length, *state_arrays(state)]
        arrays += [state.watched] * state.watched.ndim
        table = np.vstack([start, stop, *(array[rows] for array in arrays)])
        key = (np.cos(np.arange(len(table)))[:, None] * np.where(np.isfinite(table), table, 0.0)).sum(axis=0)
        _, firsts, which = np.unique(key, return_index=True, return_inverse=True)
        return np.where((table == table[:, firsts[which]]).all(axis=0), firsts[which], np.arange(len(stop)))

    def _smooth_area(self, rows: Array, start: Array, stop: Array) -> Array:
        flat, length, (days, begin) = self._flat, self.length[rows[0]], PERIODS[self._period]
        shared, turns = flat.state.with_memory(None), self._turns[rows[0]] + start / length
        is_far = (turns + (stop - start) / length).max() > _FAR

        def intensity(waits: Array, columns: Array, phases: Array) -> Array:
            own = rows[:, None, columns]
            state = map_state(lambda array: array[own[0, 0]], shared)
            state = state.with_memory(map_memory(lambda array: array[own], flat.state.memory))
            if is_far and state._dates:
                state = altered(state, _dates=state._dates._replace(latest=begin + (_FAR + phases) * days))
            return call(flat.model, "intensity", flat.theta[:, own], state, waits, (len(rows), *waits.shape))

        def plainly(copies: Array, columns: Array, until: Array) -> Array:
            return flat.area(rows[copies, columns], start[columns], until)

        budget = flat.budget._replace(
            tolerance=np.inf if flat.effort == "rough" else flat.budget.tolerance,
            pieces=flat.model.integration_pieces * (_PIECES_OF_A_PERIOD if flat.are_few else 1),
        )
        return Periodic(intensity, plainly, len(rows), start, turns % 1, length, budget).until(stop)
