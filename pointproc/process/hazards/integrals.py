"""Integrating a list of problems, and learning on the way where the intensity jumps and whether a table pays."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import ModelError
from pointproc.models.state import State
from pointproc.process.calls import call, period_read
from pointproc.process.fast.hazard_table import HazardTable
from pointproc.process.hazards.breaks import Breaks
from pointproc.process.hazards.jumps import Clock, FoundJumps, Spans
from pointproc.process.hazards.problems import FEW_INTEGRALS, Accuracy, Cuts, Problems
from pointproc.process.hazards.quadrature import Budget, equal_pieces, integrate, integrate_past_noise
from pointproc.process.spells.states import restarted

_BUDGETS = {
    "strict": Budget(1e-9, 2**14),
    "lenient": Budget(1e-9, 2**11),
    "searching": Budget(1e-6, 2**4, trusts_zeros=True),
    "rough": Budget(1e-6, 2**4),
}
_MANY_PIECES, _EARLY_PIECES = 64, 10
# Of a spell's start, the share that a wait must be to keep seven digits; and of that, the share which keeps none.
_SOUND_SHARE, _LOST_SHARE = 1e-9, 1e-9
_PANELS_FOR_JUMPS = 64  # a jump that is not cut at keeps two panels busy
_NOTHING = 1e-100  # a hazard that absurd parameters give, often with its digits lost to underflow
_PIECES_FOR_A_PANEL, _RELUCTANCE = 10, 16  # what a halved panel costs; and how much later a check looks for jumps
_NUDGE = 1 - 1e-6
_ROOM = 2.0  # later batches, or a root finder's later steps, may go so many times as far
# Signs of a pulse: a gap of this share of the usual one, fewer jumps than make a pattern, or more parts than shifts.
_NARROW, _A_PATTERN, _FEW_PARTS = 0.05, 8, 4


class _Learnt(Exception):
    """No error: there is now a quicker way."""


class Integrals(Problems):
    """With quick rules, what is learnt serves the whole computation. Otherwise it ends with these problems."""

    def __init__(self, model: Any, theta: Any, state: State, value: Any, since: Any, cuts: Cuts) -> None:
        super().__init__(model, theta, state, value, since, cuts)
        self.period = period_read(model, theta, state) if len(self.value) else None
        quick, has_cuts = (state._accuracy or Accuracy()).quick, any(map(len, cuts))
        self._quick = quick.of(model) if quick and not has_cuts else None  # a rule would step over what cuts are for
        self.learned = self._quick if len(self.value) > FEW_INTEGRALS else None
        self._jumps = self._quick.jumps if self._quick else FoundJumps()
        self._spans: Spans | None = None
        self._room, self._pieces, self._has_made_table = 1.0, 0, False

    @cached_property
    def clock(self) -> Clock:
        return self._clock_under(1.0)

    @cached_property
    def _witness(self) -> Clock:
        """Where parameters vary, only jumps that stay in place are of use. The steps that rounding leaves do not."""
        return self.clock if self.effort == "strict" else self._clock_under(_NUDGE)

    def _clock_under(self, factor: float) -> Clock:
        """With the parameters multiplied by the factor."""
        lead, length = np.zeros(len(self.value)), 0.0
        if self.period and (dates := self.state._dates):
            lengths = dates.length(self.period)
            lead, length = lead + dates._replace(latest=None).turns(self.period, lead, 0.0) % 1 * lengths, lengths.max()

        def intensity(waits: Array, rows: Array) -> Array:
            theta, state = self.arguments(rows)
            return call(self.model, "intensity", theta * factor, state, waits, waits.shape)

        def rewound(times: Array, rows: Array) -> Array:
            (theta, state), waits = self.arguments(rows), np.maximum(times - lead[rows], 0.0)
            return call(self.model, "intensity", theta * factor, restarted(state, -state.start), waits, waits.shape)

        return Clock(intensity, rewound, self.state.start + lead, lead.max(initial=0.0), length)

    @property
    def breaks(self) -> Breaks | None:
        """Those that are given, or else the jumps that have been found."""
        times, waits = self._jumps.times, self._jumps.waits
        if self.given_breaks or not len(times) + len(waits):
            return self.given_breaks
        blur = origin = self.clock.origin
        if self.period and (dates := self.state._dates):
            blur = origin + np.abs(dates.turns(self.period, 0 * origin, 0.0)) * self.clock.period
        return Breaks(times, origin, blur, lambda rows: np.tile(waits, (len(rows), 1)), len(waits))

    def while_learning(self, work: Callable[[], Array]) -> Array:
        """The work begins anew whenever it has led to the discovery of jumps, or to a table."""
        while True:
            with suppress(_Learnt):
                return work()

    def from_table(self, read: Callable[[HazardTable], Array | None]) -> Array | None:
        """What the table gives, with NaN for the problems that it leaves; ``None`` without a table that holds."""
        if self.learned is None or self.learned.table is None:
            return None
        with quiet(), suppress(ModelError):
            if (found := read(self.learned.table)) is not None:
                return found
        self.learned.drop_table()
        return None

    def begin(self, spans: Spans, *, are_last: bool) -> None:
        """These integrals come next."""
        self._spans = spans if (spans.stop > spans.start).any() else None
        self._room = 1.0 if are_last and not self._quick else _ROOM
        self._look_for_jumps()
        if self.learned and (breaks := self.breaks):
            self._try_for_table(int(breaks.passed(*spans)[1].sum()))

    def _halving(self, panels: int) -> None:
        if panels:
            # The checks for pulses take a few lenient hazards, and must not find jumps that the work itself would not.
            may_be_a_check = self.effort == "lenient" and len(self.value) <= FEW_INTEGRALS
            self._jumps.halved += panels / _RELUCTANCE if may_be_a_check else panels
            self._look_for_jumps()
            self._try_for_table(_PIECES_FOR_A_PANEL * panels)

    def _look_for_jumps(self) -> None:
        if self._spans is None or not self._jumps.may_look or self.given_breaks:
            return
        with quiet(), suppress(ModelError):  # a probe goes beyond the spells, where a formula need not hold
            if self._jumps.found_more(self.clock, self._witness, self._spans, self._room):
                if self._quick:
                    self._quick.forget_rules()  # the integrals are other ones from now on
                raise _Learnt

    def _try_for_table(self, pieces: int) -> None:
        """Where integrals fall into several pieces each, and once for these problems."""
        self._pieces += pieces
        is_due = pieces and 2 * self._pieces > len(self.value) and not self._has_made_table
        if self.learned and self._spans and is_due and not self._may_have_pulses:
            with quiet(), suppress(ModelError):
                if self.learned.made_table(pieces, self.clock, self._spans, self._declared[0] + self.clock.earliest):
                    self._has_made_table = True
                    raise _Learnt

    @cached_property
    def _may_have_pulses(self) -> bool:
        """By what the model declares. A table's random checks could not be relied on to meet them."""
        shared, own = self._declared
        gaps = np.diff(np.unique(shared))
        is_uneven = len(gaps) and gaps.min() < _NARROW * np.median(gaps)
        return bool(own or is_uneven or 0 < len(shared) < _A_PATTERN or self.model.integration_pieces > _FEW_PARTS)

    def area(self, rows: Array, start: Array, stop: Array, negligible: Array | float = 0.0) -> Array:
        """The intensity's integral for these problems, between waits."""
        intensity, negligible = self.function("intensity"), negligible + _NOTHING * (self.effort != "strict")
        if (breaks := self.breaks) is None:
            total = integrate(lambda waits, some: intensity(waits, rows[some]), start, stop, self.budget, negligible)
        elif self.are_few and self.model.integration_pieces == 1 and breaks.are_many(rows, start, stop):
            owner, low, high = equal_pieces(start, stop, self.budget)  # of each integral, and not of its many parts
            shares = np.broadcast_to(negligible, len(rows))[owner] * len(rows) / len(owner)
            areas = breaks.integrate(intensity, rows[owner], low, high, self.budget._replace(pieces=1), shares)
            total = np.bincount(owner, areas, len(rows))
        else:
            total = breaks.integrate(intensity, rows, start, stop, self.budget, negligible)
        return total if np.isfinite(total.sum()) else self._past_noise(total, rows, start, stop)

    def _past_noise(self, total: Array, rows: Array, start: Array, stop: Array) -> Array:
        """A formula that takes the wait as a difference of two times has no digits left at the shortest waits."""
        intensity, edge = self.function("intensity"), _SOUND_SHARE * self.state.start[rows]
        some = np.flatnonzero(~np.isfinite(total) & (start == 0) & (edge > 0) & (edge < stop))
        if len(some):
            with quiet():
                lost, sound = np.isfinite(intensity(np.array([[_LOST_SHARE], [1.0]]) * edge[some], rows[some]))
            some = some[sound & ~lost]
        if len(own := rows[some]):
            total[some] = integrate_past_noise(lambda at, i: intensity(at, own[i]), edge[some], stop[some], self.budget)
        return total

    def area_since(self, rows: Array, start: Array, stop: Array, negligible: Array) -> Array:
        """The same between lags after ``since``, which keep their digits where they are far shorter."""
        if self.breaks is not None or not self.since.any():
            return self.area(rows, self.since[rows] + start, self.since[rows] + stop, negligible)
        return integrate(
            lambda lags, some: self.intensity_since(lags, rows[some]), start, stop, self.budget, negligible
        )

    @property
    def are_few(self) -> bool:
        return self.effort == "strict" and len(self.value) <= FEW_INTEGRALS

    @property
    def budget(self) -> Budget:
        # A few integrals cost the same in many pieces, which a narrow pulse cannot slip through.
        few = self.are_few
        pieces = max(self.model.integration_pieces, _MANY_PIECES * few)
        budget = _BUDGETS[self.effort]._replace(pieces=pieces, early=_EARLY_PIECES * few, halving=self._halving)
        if self._jumps.has_others:
            budget = budget._replace(panels=max(budget.panels, _PANELS_FOR_JUMPS))
        if self.learned is None:
            return budget
        return budget._replace(
            tolerance=max(budget.tolerance, self.learned.tolerance / 10),
            shortcut=partial(self.learned.rules, may_be_absurd=self.effort != "strict"),
        )
