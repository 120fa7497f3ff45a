"""The spell at which a likelihood cannot be computed, or grows without bound, and why."""

import attrs
import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc.inference.objective.objective import Objective
from pointproc.models.parameter import describe
from pointproc.numerics.chart import Chart
from pointproc.process.spells.resolution import ask_for_resolution
from pointproc.process.spells.states import map_state

# An intensity at a failure that is this many times its mean over the spell can only be fitting that one instant.
_SPIKE = 1e4
_SPELLS_TO_INTEGRATE = 4000

_IF_YOURS = "Try another model or, if you wrote this one, mend it. "
_ROUNDING = "Write a ratio such as pdf / (1 - cdf) as exp(logpdf - logsf), since 1 - cdf rounds to 0 in a long spell"
_PROBLEMS = {
    "nan": ("is NaN", "Look for 0/0, or a log or power of a negative number, and guard it with np.where or np.maximum"),
    "negative": ("is negative", "Give the parameters bounds, or clip the formula with np.maximum(..., 0)"),
    "infinite": ("is infinite", _ROUNDING),
    "integral": (
        "cannot be integrated: it has a pole there, or has lost its digits to rounding",
        "Bound the parameter that makes the pole, as a shape below 1 does after a threshold, or write "
        f"cumulative_hazard. {_ROUNDING}",
    ),
    "hazard": ("is sound, but its cumulative hazard is negative, infinite or NaN", "Check that formula for overflow"),
    "zero": ("is 0 at the failure", "Give a Parameter a `start` at which it is positive"),
}


@attrs.frozen(eq=False)
class Fault:
    """Why one spell has no finite term at the ``free`` values. Any cause but a zero is the formula's fault."""

    objective: Objective
    free: Array
    column: int
    problem: str

    @property
    def stops_the_integral(self) -> bool:
        return self.problem in ("integral", "infinite")

    def described(self) -> str:
        objective, (symptom, remedy) = self.objective, _PROBLEMS[self.problem]
        where, remedy = describe(objective.model.parameters, objective.model_theta(self.free)), _IF_YOURS + remedy
        if self.problem == "zero" and objective.spells.wait[self.column] == 0:
            symptom, remedy = "is 0 at a wait of zero", ask_for_resolution(objective.model)
        return f"At {where}, in {_spell(objective, self.column)}, the intensity {symptom}. {remedy}."


def _spell(objective: Objective, column: int) -> str:
    spells = objective.spells
    start, label = spells.state.start[column], objective.data.labels[spells.system[column]]
    return f"the spell of system {label!r} from time {start:.10g} to {start + spells.wait[column]:.10g}"


def _values(objective: Objective, free: Array) -> tuple[Array, Array, Array]:
    """The model's own parameters, and each spell's intensity and cumulative hazard there."""
    spells, theta = objective.spells, objective.model_theta(free)
    intensity, hazard = (objective.process.values(name, theta) for name in ("intensity", "cumulative_hazard"))
    return theta, intensity, np.where(spells.wait == 0, 0.0, hazard)


def fault_at(objective: Objective, free: Array) -> Fault | None:
    process, spells = objective.process, objective.spells
    theta, intensity, hazard = _values(objective, free)
    broken = ~((hazard > -1e-9) & (hazard < np.inf)) | (spells.failed & ~((intensity >= 0) & (intensity < np.inf)))
    if not broken.any():
        zero = spells.failed & (intensity == 0)
        return Fault(objective, free, int(zero.argmax()), "zero") if zero.any() else None
    column = int(np.where(broken, spells.wait, -1).argmax())
    waits = spells.wait[column] * np.concatenate([np.geomspace(1e-15, 1e-3, 13), np.linspace(1e-3, 1, 1000)])
    with quiet():
        state = map_state(lambda array: array[[column]], process.states(theta[:, None]))
        inside = process.evaluate("intensity", theta[:, None], state, waits)
    # A ratio of tails turns infinite first, and NaN only once its numerator has vanished too.
    signs = {"infinite": np.isinf(inside), "nan": np.isnan(inside), "negative": inside < 0}
    problem = next((name for name, found in signs.items() if found.any()), None)
    return Fault(objective, free, column, problem or ("hazard" if objective.process.has_closed_hazard else "integral"))


def have_sound_hazards(objective: Objective, points: Array, suspects: Array | bool = False) -> Array:
    """Which of the points do not owe their height to the rounding of a closed form; all, if none is left.

    Only the ``suspects`` are integrated, and those at which some spell's hazard has cancelled to exactly 0.
    """
    is_sound = np.ones(len(points), dtype=bool)
    if not len(points) or not objective.process.has_closed_hazard:
        return is_sound
    part, thetas = objective.thinned(_SPELLS_TO_INTEGRATE, points[0]), objective.model_theta(points)
    hazards = part.process.values("cumulative_hazard", thetas)
    for row in np.flatnonzero(((hazards == 0) & (part.spells.wait > 0)).any(axis=1) | suspects):
        is_sound[row] = not _has_lost_its_hazard(part, points[row])
    return is_sound if is_sound.any() else ~is_sound


def _has_lost_its_hazard(objective: Objective, free: Array) -> bool:
    """Whether a closed form falls short of the integral here, as ``(1 - exp(-x)) / x`` does for a tiny x."""
    process, spells = objective.process.at("searching"), objective.spells
    theta, _, hazard = _values(objective, free)
    with quiet():
        integral = process.integral(theta[:, None], process.states(theta[:, None]), spells.wait)
    return bool(hazard.sum() < 0.999 * integral.sum() - 1)


def fault_beside(objective: Objective, chart: Chart, point: Array) -> Fault | None:
    """A fault of the formula so close to the point that it may be what stopped the search there."""
    moves = np.vstack([-np.eye(len(point)), np.eye(len(point))]) * np.where(point == 0, 1.0, np.abs(point))
    height = objective(chart.theta(point))
    for share in (1e-6, 1e-3, 1e-2, 1e-1):
        trials = chart.theta(np.clip(point + share * moves, *chart.box))
        values = objective(trials) if len(trials) else np.empty(0)
        for trial in trials[values == -np.inf]:
            if (fault := fault_at(objective, trial)) and fault.problem != "zero":
                return fault
        moves = moves[values > height - 1]  # where the function has fallen, nothing beyond stopped the search
    return None


def spike_at(objective: Objective, free: Array, unknown_hazard: float = np.nan) -> int | None:
    """The spell whose failure the intensity singles out by a spike, if there is one. A count has no such time."""
    if objective.process.counts:
        return None
    spells = objective.spells
    _, intensity, hazard = _values(objective, free)
    hazard = np.where(np.isnan(hazard), unknown_hazard, hazard)
    with quiet():
        tick = spells.wait[spells.wait > 0].min()
        sharpness = np.where(spells.wait > 0, intensity * spells.wait / np.maximum(hazard, 1e-3), intensity * tick)
    sharpness = np.where(spells.failed, np.nan_to_num(sharpness), 0.0)
    return int(sharpness.argmax()) if sharpness.max() > _SPIKE else None


def failed_integral(objective: Objective, chart: Chart, point: Array) -> Fault | None:
    """The fault, if the hazard is numerical and the intensity has a pole or has lost its digits here or close by."""
    if objective.process.has_closed_hazard:
        return None
    fault = fault_at(objective, chart.theta(point)) or fault_beside(objective, chart, point)
    return fault if fault is not None and fault.stops_the_integral else None


def has_numerical_pole(objective: Objective, free: Array) -> bool:
    """Whether the hazard is numerical, and the intensity has a spike at a failure."""
    spike = None if objective.process.has_closed_hazard else spike_at(objective, free)
    return spike is not None and bool(objective.spells.wait[spike] > 0)


def defeats_the_integral(objective: Objective, chart: Chart, point: Array) -> bool:
    return has_numerical_pole(objective, chart.theta(point)) or failed_integral(objective, chart, point) is not None


def unbounded_at(objective: Objective, column: int) -> str:
    """What a spike means, and what to do about it."""
    spells = objective.spells
    label, time = objective.data.labels[spells.system[column]], spells.state.start[column] + spells.wait[column]
    if spells.wait[column] > 0:
        return (
            f"The likelihood is unbounded, since the intensity can grow without limit at the failure of system "
            f"{label!r} at time {time:.10g}. Bound the parameter that lets it, such as a shape."
        )
    return (
        f"Tied times make the likelihood of {type(objective.model).__name__} unbounded, since its intensity can grow "
        f"without limit at a wait of zero (system {label!r} has ties at time {time:.10g}). "
        f"{ask_for_resolution(objective.model)}, or spread the ties over it."
    )
