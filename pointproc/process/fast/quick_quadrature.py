"""What is learnt of a model's intensity while it is integrated by the thousand, for simulation and sampling."""

import numpy as np

from pointproc._base.arrays import Array
from pointproc.process.fast.quick_rules import Patience, QuickRules, sample_of
from pointproc.process.hazards.breaks import jumps_within
from pointproc.process.hazards.quadrature import Integrand

# Far below any Monte Carlo error. A sum of many terms needs more, so that its error stays this small a log-likelihood.
MONTE_CARLO_TOLERANCE, _ERROR_OF_A_SUM, _FINEST = 1e-5, 1e-2, 1e-9
_MOST_JUMPS, _SAME_PLACE = 48, 1e-13


class LearnedRules:
    """For one intensity: the quick rules, and the ``times`` and ``waits`` at which it was seen to jump.

    The jumps only say where to cut an integral, so a wrong one costs time and not accuracy.
    """

    def __init__(self, tolerance: float) -> None:
        self.rules, self.tolerance = QuickRules(tolerance), tolerance
        self.times = self.waits = np.empty(0)
        self._patience, self._has_looked = Patience(), False

    def look_for_jumps(self, function: Integrand, origin: Array, start: Array, stop: Array) -> None:
        """In a sample of these integrals: at first, and again once the rules have missed many."""
        if self._has_looked and not self._patience.has_run_out(self.rules.misses):
            return
        rows, self._has_looked = np.flatnonzero(stop > start), True
        rows = rows[sample_of(len(rows))]
        rows, waits = jumps_within(function, rows, start[rows], stop[rows])
        times, known = origin[rows] + waits, len(self.times) + len(self.waits)
        self.times = _with_shared(self.times, times)
        _, unlike = np.unique(times, return_index=True)
        self.waits = _with_shared(self.waits, waits[unlike])
        if len(self.times) + len(self.waits) > known:  # the integrals are other ones from now on
            self.rules, self._patience = QuickRules(self.tolerance), Patience()


def _with_shared(known: Array, places: Array) -> Array:
    """The known places, and those at which at least two integrals have a jump."""
    same = np.abs(places[:, None] - places) <= _SAME_PLACE * places
    is_known = (np.abs(known[:, None] - places) <= _SAME_PLACE * places).any(axis=0)
    is_new = (same.sum(axis=0) > 1) & ~np.triu(same, 1).any(axis=0) & ~is_known
    return np.append(known, places[is_new])[:_MOST_JUMPS]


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
