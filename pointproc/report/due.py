"""Each running system's next failure, the soonest first."""

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from pointproc._base.errors import PointprocError
from pointproc._base.progress import tick
from pointproc.automatic.predictor import AutoPredictor
from pointproc.data.change import Change
from pointproc.data.system import System
from pointproc.data.values import ROUNDING
from pointproc.forecasting.prediction import Prediction
from pointproc.report.effort import cost_of
from pointproc.report.subject import Subject
from pointproc.report.urgency import chances_of_failing

_BUDGET, _LEAST = 1800, 60


class Due(NamedTuple):
    """One system, or several that are alike, with no name or with that of their lot.

    ``chance`` is that of a failure soon, and ``expected`` each one's number within the horizon.
    Without ``next``, ``reason`` says why.
    """

    positions: list[int]
    system: System
    chance: float
    expected: float | None
    next: Prediction | None = None
    reason: str = ""

    @property
    def times(self) -> tuple[float, ...]:
        """The lower limit, the median and the upper limit, if there are any."""
        return (
            () if self.next is None else tuple(x.item() for x in (self.next.lower, self.next.median, self.next.upper))
        )


def due_systems(subject: Subject, auto: AutoPredictor, means: Mapping[int, float], level: float) -> list[Due]:
    """All from the fleet's present. If they are too many, only those that are likeliest to fail soon get limits."""
    data = subject.data
    groups: dict[Hashable, list[int]] = {}
    for position in subject.running:
        groups.setdefault((data[position], data[position].origin), []).append(position)
    if not (systems := [data[group[0]] for group in groups.values()]):
        return []
    chances = chances_of_failing(subject, auto, systems, min(subject.horizon, subject.time_observed / subject.failures))
    expected = _expected(subject, auto, list(groups.values()), means)
    listed = [Due(*each) for each in zip(groups.values(), systems, chances.tolist(), expected, strict=True)]
    listed.sort(key=lambda each: (subject.has_left(each.system), -each.chance))
    spent, ranking = 0.0, auto.ranking(data)
    for at, each in enumerate(listed):
        system = _from_the_present(each.system, subject.behind(each.system))
        spent += cost_of(ranking, system)
        if spent > _BUDGET and at >= _LEAST:
            break
        tick(1)
        try:
            listed[at] = each._replace(next=auto.predict(data, system, system.n_failures + 1, level))
        except PointprocError as error:
            listed[at] = each._replace(reason=str(error))

    def urgency(each: Due) -> tuple[bool, bool, float]:
        lag = 0.0 if each.next is None else each.times[1] - each.system.end - subject.behind(each.system)
        return subject.has_left(each.system), each.next is None, lag

    # The median life of a unit may lie far beyond the data, where it tells less than the chance does.
    return listed if subject.is_lifetimes else sorted(listed, key=urgency)


def _expected(
    subject: Subject, auto: AutoPredictor, groups: list[list[int]], means: Mapping[int, float]
) -> Sequence[float | None]:
    """For one system of each group. Among units that fail once, exact chances share out the simulated total."""
    if not means:
        return [None] * len(groups)
    simulated = np.array([np.mean([means[at] for at in group]) for group in groups])
    if subject.is_lifetimes:
        systems, sizes = [subject.data[group[0]] for group in groups], np.array(list(map(len, groups)))
        if (chances := chances_of_failing(subject, auto, systems, subject.horizons_of(systems))).any():
            simulated = np.minimum(chances * (simulated @ sizes) / (chances @ sizes), 1.0)
    return list(simulated.tolist())


def _from_the_present(system: System, behind: float) -> System:
    """With a pause up to the present, in which no failure is assumed."""
    if (present := system.end + behind) <= system.end * (1 + ROUNDING):
        return system
    goes_on = [True, *(x.watched for x in system.changes if x.watched is not None and x.time <= present)][-1]
    changes = [attrs.evolve(x, watched=None) if system.end <= x.time <= present else x for x in system.changes]
    return system.replace(
        changes=[*changes, Change(system.end, watched=False), *[Change(present, watched=True)] * goes_on]
    )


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
        new = first.until(0).replace(load=load, name=None, origin=None, intervals=())
        found.append((new, auto.predict(data, new, failures, level)))
    return found
