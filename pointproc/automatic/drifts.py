"""Whether the whole fleet drifts, beyond what any candidate explains."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from pointproc._base.errors import PointprocError, reason_for
from pointproc.evaluation.ranking import ModelRanking
from pointproc.forecasting.drift.posterior import Drift

_ODDS_AGAINST = 20  # so that a steady fleet is taken for a drifting one at most once in twenty times


class Drifts(NamedTuple):
    """Each candidate's, by name, and the ``chance`` that there is one. Without any, ``reason`` says why."""

    by_name: Mapping[str, Drift]
    chance: float = 0.0
    reason: str = ""

    @classmethod
    def of(cls, ranking: ModelRanking) -> "Drifts":
        try:
            found = {name: Drift(each.fit) for name, each in ranking.items() if each.fit}
        except PointprocError as error:
            return cls({}, reason=reason_for(error))
        if not found:
            return cls(found)
        plain = np.array([-ranking[name].aic / 2 for name in found])
        factor = special.logsumexp(plain + [each.bayes_factor for each in found.values()]) - special.logsumexp(plain)
        return cls(found, float(special.expit(factor - np.log(_ODDS_AGAINST))))

    @property
    def is_clear(self) -> bool:
        return self.chance > 0.5
