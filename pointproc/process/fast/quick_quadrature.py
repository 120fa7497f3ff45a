"""What is learnt of a model's intensity while it is integrated by the thousand, for simulation and sampling."""

import numpy as np

from pointproc._base.arrays import Array
from pointproc.process.fast.hazard_table import HazardTable
from pointproc.process.fast.quick_rules import QuickRules
from pointproc.process.hazards.jumps import Clock, FoundJumps, Spans

# Far below any Monte Carlo error. A sum of many terms needs more, so that its error stays this small a log-likelihood.
MONTE_CARLO_TOLERANCE, _ERROR_OF_A_SUM, _FINEST = 1e-5, 1e-2, 1e-9
# The cost of a trial for a table is counted in pieces of integrals: so many, and one for so many values that it takes.
_COST_OF_A_TRIAL, _VALUES_FOR_A_PIECE, _MOST_WARINESS = 4000, 3, 64
_FARTHER = 2  # a table reaches so many times as far as is needed now


class LearnedRules:
    """For one intensity: the quick rules, its jumps, and a table of its hazard if that pays."""

    def __init__(self, tolerance: float) -> None:
        self.rules, self.tolerance, self.jumps = QuickRules(tolerance), tolerance, FoundJumps()
        self.table: HazardTable | None = None
        self._spent, self._cost, self._wariness = 0, _COST_OF_A_TRIAL, 1
        self._range = np.inf, 0.0

    def forget_rules(self) -> None:
        self.rules = QuickRules(self.tolerance)

    def drop_table(self) -> None:
        self.table, self._wariness = None, min(2 * self._wariness, _MOST_WARINESS)

    def made_table(self, pieces: int, clock: Clock, spans: Spans, jumps: Array) -> bool:
        """Try for one, once the ``pieces`` that it would have saved cost as much; and more rarely after failures."""
        self._spent += pieces
        if self._spent < self._cost * self._wariness:
            return False
        self._spent, (low, high) = 0, spans.on(clock)
        if self.table and high <= self._range[1] and low >= self._range[0]:
            return False  # it has done what it can for these
        low, high = min(low, clock.origin.min(), self._range[0]), max(_FARTHER * high, self._range[1])
        self._cost = _COST_OF_A_TRIAL

        def charged(times: Array, rows: Array) -> Array:
            self._cost += times.size // _VALUES_FOR_A_PIECE
            return clock.rewound(times, rows)

        if (table := HazardTable.of(clock._replace(rewound=charged), low, high, jumps)) is None:
            self._wariness = min(2 * self._wariness, _MOST_WARINESS)
        else:
            self.table, self._range = table, (low, high)
        return table is not None


class QuickQuadrature:
    """What one computation learns of its intensities. A rule may miss by the share ``tolerance`` in its trial."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance, self._learned = tolerance, dict[type, LearnedRules]()

    def of(self, model: object) -> LearnedRules:
        if type(model) not in self._learned:
            self._learned[type(model)] = LearnedRules(self._tolerance)
        return self._learned[type(model)]


def tolerance_for_a_sum(terms: int) -> float:
    """For a log-likelihood of so many spells."""
    return float(np.clip(_ERROR_OF_A_SUM / max(terms, 1), _FINEST, MONTE_CARLO_TOLERANCE))
