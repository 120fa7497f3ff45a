"""Whether the numerical hazard steps over a pulse in the intensity on simulated paths."""

import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import ModelError
from pointproc.models.base import IntensityModel
from pointproc.process.bound import has_closed_hazard, innermost, reads_past
from pointproc.process.hazards.changes import evaluate
from pointproc.process.hazards.numerical import FEW_INTEGRALS, effort
from pointproc.process.simulation.running import RunningSpells

_PATHS = 48  # few enough for the strict hazard to cut each into many pieces
CHECKED_STEPS = 3  # of a long simulation
_HARMLESS = 2e-3  # a mean error in the hazard, and so at most in a probability


def may_miss_pulses(model: IntensityModel) -> bool:
    return not (has_closed_hazard(innermost(model)) or reads_past(model))


def check_paths(spells: RunningSpells, wait: Array) -> None:
    """For many paths' waits; a few are integrated densely anyway. A fit checks only the time that its data cover."""
    if wait.size <= FEW_INTEGRALS or not may_miss_pulses(spells.model):
        return
    chosen = np.unravel_index(np.random.default_rng(0).choice(wait.size, _PATHS, replace=False), wait.shape)

    def pick(array: Array) -> Array:
        return np.broadcast_to(array, wait.shape)[chosen]

    model, theta, state, _ = spells.take(pick, np.array([pick(each) for each in spells.theta]))
    some = np.nan_to_num(pick(wait), posinf=0.0)
    try:
        with effort("strict"):
            dense = evaluate(model, "cumulative_hazard", theta, state, some, some.shape)
        with effort("lenient"):
            plain = evaluate(model, "cumulative_hazard", theta, state, some, some.shape)
    except ModelError:
        return  # the paths themselves name that fault, if it concerns them
    if np.nan_to_num(np.minimum(dense - plain, 1.0), neginf=0.0).mean() > _HARMLESS:
        inner = innermost(model)
        raise ModelError(
            f"The numerical hazard of {type(inner).__name__} steps over a narrow pulse in the intensity, in the time "
            f"that is simulated. Set integration_pieces = {32 * inner.integration_pieces} in the class, "
            "give jump_times, or write cumulative_hazard in closed form."
        )
