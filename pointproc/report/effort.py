"""How many predictions a report can afford. It goes by their size and not by the clock, so that a rerun is the same."""

from pointproc.data.system import System
from pointproc.evaluation.ranking import ModelRanking
from pointproc.models.base import IntensityModel
from pointproc.models.wrapper import held_models
from pointproc.process.spells.spells import spells_of

# What adds a unit: so many failures in the system's past, so many if the model sums over them, so many systems.
_FAILURES, _FAILURES_SUMMED, _SYSTEMS = 80, 5, 1000
_A_WRAPPER, _WITH_CHANGES = 0.5, 2.5
_SLOW_FITS, _AFTER_SLOW_FITS = 800, 3  # fits across changes, of so many pieces, leave less time for the rest


def cost_of(ranking: ModelRanking, system: System) -> float:
    """Of one prediction, in units of what a plain model takes, which is a few milliseconds."""
    fits = [each.fit for each in ranking.values() if each.fit and each.weight]
    own = sum(
        _nested(x.model) * max(len(x._process.types.names), 1)
        + system.n_failures / (_FAILURES_SUMMED if x._process.reads_past else _FAILURES)
        for x in fits
    )
    cost = own * (_WITH_CHANGES if system.changes or system.entry else 1) + len(ranking.data) / _SYSTEMS
    spells = spells_of(ranking.data)
    return cost * (_AFTER_SLOW_FITS if system.changes and spells.n_pieces > _SLOW_FITS else 1)


def _nested(model: IntensityModel) -> float:
    return max((_A_WRAPPER + _nested(each) for each in held_models(model)), default=1.0)
