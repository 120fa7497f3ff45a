"""The bad actors and the alarms that a page names."""

from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc.automatic.candidates import is_built_on
from pointproc.diagnostics.bad_actors import alarms, bad_actors
from pointproc.diagnostics.system_ratios import SystemRatios
from pointproc.evaluation.ranking import ModelRanking
from pointproc.inference.fit import Fit
from pointproc.models.plugins.etas import ETAS
from pointproc.models.plugins.hawkes import Hawkes
from pointproc.models.plugins.imperfect_repair import ImperfectRepair
from pointproc.models.plugins.mutual_hawkes import MutualHawkes
from pointproc.models.plugins.renewal import Renewal
from pointproc.models.plugins.trend_renewal import TrendRenewal
from pointproc.report.subject import Subject

_WITH_MEMORY = TrendRenewal, Renewal, ImperfectRepair, Hawkes, MutualHawkes, ETAS
_WINDOWS = np.array([1 / 12, 1 / 4, 1])  # of the default horizon: a month, a quarter and a year


class Yardsticks(NamedTuple):
    """The names of two models, under both of which a system must stand out.

    The ``plain`` one gives the numbers, since under a model with memory a system's failures raise its own expectation.
    The ``best`` one, of those with a frailty, keeps clusters that all systems have from being blamed on a few.
    """

    plain: str
    best: str

    @classmethod
    def of(cls, ranking: ModelRanking) -> "Yardsticks":
        fits = {name: each.fit for name, each in ranking.items() if each.fit}
        # Self-excitation mimics a bad actor and would hide it, so a model with a frailty is taken if there is one.
        frail = [name for name, fit in fits.items() if any(each.heterogeneity for each in fit.model.parameters)]
        plain = [name for name in (*frail, *fits) if not is_built_on(fits[name].model, *_WITH_MEMORY)]
        return cls([*plain, *fits][0], [*frail, *fits][0])

    def bad_actors(self, ranking: ModelRanking, level: float) -> SystemRatios:
        return self._under_both(ranking, lambda fit: bad_actors(fit, level))

    def alarms(self, ranking: ModelRanking, subject: Subject, level: float) -> SystemRatios:
        return self._under_both(ranking, lambda fit: alarms(fit, alarm_windows(subject), level))

    def _under_both(self, ranking: ModelRanking, test: Callable[[Fit], SystemRatios]) -> SystemRatios:
        found = [test(fit) for name in dict.fromkeys(self) if (fit := ranking[name].fit)]
        return attrs.evolve(found[0], pvalue=np.maximum(found[0].pvalue, found[-1].pvalue))


def alarm_windows(subject: Subject) -> Array:
    """Each is a round number, and leaves an earlier record that is at least as long."""
    record = max(map(subject.since_entry, subject.data))
    windows = np.array(
        [float(f"{each:.2g}") for each in subject.usual_horizon * _WINDOWS[:-1]] + [subject.usual_horizon]
    )
    return np.asarray(windows[windows <= max(record / 2, windows[0])])


def flagged_positions(subject: Subject, test: SystemRatios | None) -> list[int]:
    """The clearest first, but those in service before the others."""
    flagged, serving = [] if test is None else test._order[: len(test.flagged)].tolist(), set(subject.in_service)
    return sorted(flagged, key=lambda at: at not in serving)
