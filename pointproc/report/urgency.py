"""How likely each system is to fail soon, without any simulation, so that the order of a fleet has no noise."""

from collections.abc import Sequence

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc.automatic.predictor import AutoPredictor
from pointproc.data.as_known import as_known
from pointproc.data.rounding import spread
from pointproc.data.system import System
from pointproc.process.memory import Present
from pointproc.process.simulation.running import RunningSpells
from pointproc.report.subject import Subject

_MOST_DRAWS, _HAZARDS = 128, 200_000


def chances_of_failing(subject: Subject, auto: AutoPredictor, systems: Sequence[System], lags: Array | float) -> Array:
    """Within these lags of the fleet's present, on average over the models and the same parameters for all systems."""
    known = as_known(subject.data)
    present = Present(spread(known.systems([*systems, systems[0]])))  # one system alone would take other shapes
    now = present.elapsed + [subject.behind(system) for system in (*systems, systems[0])]
    later, chances = now + np.append(np.broadcast_to(lags, len(systems)), 0.0), np.zeros(len(now))
    for member in auto._average(known.data).members:
        draws = int(np.clip(_HAZARDS // len(present.spells), 1, _MOST_DRAWS))
        thetas = member.plausible[0][:draws] if draws > 1 else member.fit.theta[None]
        with quiet():
            spells = RunningSpells.from_present(member.fit._process, thetas.T[:, :, None], present)
            waits = (np.tile(each, (len(thetas), 1)) for each in (now, later))
            before, after = (np.where(x > 0, spells.evaluate("cumulative_hazard", x), 0.0) for x in waits)
            chances += member.weight * np.nan_to_num(-np.expm1(before - after), nan=1.0).mean(axis=0)
    return chances[:-1]
