"""Each running system's next failure, the soonest first."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from pointproc._base.errors import PointprocError
from pointproc._base.progress import tick
from pointproc.automatic.predictor import AutoPredictor
from pointproc.data.system import System
from pointproc.forecasting.count_prediction import CountPrediction
from pointproc.forecasting.prediction import Prediction
from pointproc.report.effort import cost_of
from pointproc.report.subject import Subject

_BUDGET, _LEAST = 1800, 30


class Due(NamedTuple):
    """One system, or several that are alike, with no name or with that of their lot.

    ``expected`` is each one's number of failures within the horizon. Without ``next``, ``reason`` says why.
    """

    positions: list[int]
    system: System
    expected: float | None
    next: Prediction | None = None
    reason: str = ""

    @property
    def times(self) -> tuple[float, ...]:
        """The lower limit, the median and the upper limit, if there are any."""
        return (
            () if self.next is None else tuple(x.item() for x in (self.next.lower, self.next.median, self.next.upper))
        )


def due_systems(subject: Subject, auto: AutoPredictor, counts: CountPrediction | None, level: float) -> list[Due]:
    """If the systems are too many, only those that are expected to fail most often get limits."""
    data = subject.data
    means = None if counts is None else dict(zip(subject.running, counts.by_system.mean, strict=True))
    groups: dict[Hashable, list[int]] = {}
    for position in subject.running:
        system = data[position]
        groups.setdefault((system, system.origin), []).append(position)
    listed = [
        Due(group, data[group[0]], None if means is None else float(np.mean([means[each] for each in group])))
        for group in groups.values()
    ]
    listed.sort(key=lambda each: (subject.has_left(each.system), -(each.expected or 0.0)))
    spent, ranking = 0.0, auto.ranking(data)
    for at, each in enumerate(listed):
        spent += cost_of(ranking, each.system)
        if spent > _BUDGET and at >= _LEAST:
            break
        tick(1)
        try:
            listed[at] = each._replace(next=auto.predict(data, each.system, each.system.n_failures + 1, level))
        except PointprocError as error:
            listed[at] = each._replace(reason=str(error))

    def urgency(each: Due) -> tuple[bool, bool, float]:
        lag = 0.0 if each.next is None else each.times[1] - each.system.end - subject.behind(each.system)
        return each.next is None, subject.has_left(each.system), lag

    return sorted(listed, key=urgency)


def new_systems(subject: Subject, auto: AutoPredictor, level: float) -> Sequence[tuple[System, Prediction]]:
    """For systems that wear out, a new one at the lowest and the highest load, if nothing else tells them apart."""
    data = subject.data
    kinds = {(s.components, s.damage, s.covariates, s.changes, s.entry) for s in data}
    first = data[0]
    if len(kinds) > 1 or first.components is None or first.entry or first.damage:
        return ()
    loads, found = [system.load for system in data], []
    failures = sorted({1, min(5, first.components, max(system.n_failures for system in data))})
    for load in sorted({min(loads), max(loads)}):
        new = first.replace(times=(), end=None, load=load, name=None, origin=None, marks=None, types=None, intervals=())
        found.append((new, auto.predict(data, new, failures, level)))
    return found
