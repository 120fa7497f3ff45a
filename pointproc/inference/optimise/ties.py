"""Whether tied times make a likelihood unbounded, which an ordinary search finds only by chance."""

from functools import partial

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc.inference.objective.objective import Objective
from pointproc.inference.optimise.faults import spike_at, unbounded_at
from pointproc.inference.optimise.multistart import Search
from pointproc.numerics.chart import Chart
from pointproc.process.likelihood import log_density
from pointproc.process.spells.spells import Spells


def _favouring_ties(weight: float, intensity: Array, hazard: Array, spells: Spells, extra: Array) -> Array:
    return np.asarray(np.where(spells.wait == 0, weight, 1.0) * log_density(intensity, hazard, spells, extra))


def unbounded_by_ties(likelihood: Objective, chart: Chart, start: Array) -> str | None:
    """The message, if a climb on which the ties outweigh all other failures ends at a spike on them."""
    spells = likelihood.spells
    if spells.wait.all() or likelihood.process.has_constant_rate:
        return None
    weight = max(3 * spells.failed.sum() / (spells.wait == 0).sum(), 1.0)
    lure = Search.of(attrs.evolve(likelihood, term=partial(_favouring_ties, weight)), "searching")
    end = lure.climb(chart, start[None], tolerance=1e-2, steps=25)
    spike = None if end.converged[0] else spike_at(likelihood, chart.theta(end.points[0]))
    return unbounded_at(likelihood, spike) if spike is not None and spells.wait[spike] == 0 else None
