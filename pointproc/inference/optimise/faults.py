"""The spell at which a likelihood cannot be computed, or grows without bound, and why."""

import attrs
import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc.data.dataset import Dataset
from pointproc.inference.objective.objective import SpellSum
from pointproc.models.base import IntensityModel
from pointproc.models.parameter import describe
from pointproc.models.state import map_state
from pointproc.numerics.chart import Chart
from pointproc.process.bound import has_closed_hazard, innermost, is_built_in
from pointproc.process.hazards.changes import evaluate, integral_across
from pointproc.process.hazards.numerical import effort
from pointproc.process.likelihood import spell_values
from pointproc.process.memory import remembered
from pointproc.process.spells.spells import Spells

# An intensity at a failure that is this many times its mean over the spell can only be fitting that one instant.
_SPIKE = 1e4
_SPELLS_TO_INTEGRATE = 4000

_ROUNDING = "Write a ratio such as pdf / (1 - cdf) as exp(logpdf - logsf), since 1 - cdf rounds to 0 in a long spell"
_PROBLEMS = {
    "nan": "is NaN. Look for 0/0, or a log or power of a negative number, and guard it with np.where or np.maximum",
    "negative": "is negative. Give the parameters bounds, or clip the formula with np.maximum(..., 0)",
    "infinite": f"is infinite. {_ROUNDING}",
    "integral": "cannot be integrated: it has a pole there, or has lost its digits to rounding. Bound the parameter "
    f"that makes the pole, as a shape below 1 does after a threshold, or write cumulative_hazard. {_ROUNDING}",
    "hazard": "is sound, but its cumulative hazard is negative, infinite or NaN. Check that formula for overflow",
    "zero": "is 0 at the failure. Give a Parameter a `start` at which it is positive",
}


@attrs.frozen(eq=False)
class Fault:
    """Why one spell has no finite term at the ``free`` values. Any cause but a zero is the formula's fault."""

    criterion: SpellSum
    free: Array
    column: int
    problem: str

    @property
    def stops_the_integral(self) -> bool:
        return self.problem in ("integral", "infinite")

    def described(self, data: Dataset) -> str:
        parameters = self.criterion.model.parameters
        where = describe(parameters, self.criterion.free.whole(self.free)[: len(parameters)])
        spell = _spell(self.criterion.spells, self.column, data)
        model, problem = self.criterion.model, _PROBLEMS[self.problem]
        if self.problem == "zero" and self.criterion.spells.wait[self.column] == 0:
            problem = f"is 0 at a wait of zero. {ask_for_resolution(model)}"
        elif is_built_in(innermost(model)):  # the formula is not the user's to mend
            problem = f"{problem.partition('. ')[0]}. Try another model"
        return f"At {where}, in {spell}, the intensity {problem}."


def ask_for_resolution(model: IntensityModel) -> str:
    kind: type = type(innermost(model))
    if attrs.has(kind) and "resolution" in attrs.fields_dict(kind):
        return f"Give the clock's tick, as in {kind.__name__}(..., resolution=1)"
    return "Give the clock's tick, as in TrendRenewal(model, resolution=1) or as a subclass's attribute resolution"


def _spell(spells: Spells, column: int, data: Dataset) -> str:
    start, label = spells.state.start[column], data.labels[spells.system[column]]
    return f"the spell of system {label!r} from time {start:.10g} to {start + spells.wait[column]:.10g}"


def _values(criterion: SpellSum, free: Array) -> tuple[Array, Array, Array]:
    """The model's own parameters, and each spell's intensity and cumulative hazard there."""
    model, spells = criterion.model, criterion.spells
    theta = criterion.free.whole(free)[: len(model.parameters)]
    with effort("lenient"):
        intensity, hazard = (spell_values(model, name, theta, spells) for name in ("intensity", "cumulative_hazard"))
    return theta, intensity, np.where(spells.wait == 0, 0.0, hazard)


def fault_at(criterion: SpellSum, free: Array) -> Fault | None:
    model, spells = criterion.model, criterion.spells
    theta, intensity, hazard = _values(criterion, free)
    broken = ~((hazard > -1e-9) & (hazard < np.inf)) | (spells.failed & ~((intensity >= 0) & (intensity < np.inf)))
    if not broken.any():
        zero = spells.failed & (intensity == 0)
        return Fault(criterion, free, int(zero.argmax()), "zero") if zero.any() else None
    column = int(np.where(broken, spells.wait, -1).argmax())
    waits = spells.wait[column] * np.concatenate([np.geomspace(1e-15, 1e-3, 13), np.linspace(1e-3, 1, 1000)])
    with quiet(), effort("lenient"):
        state = map_state(lambda array: array[[column]], remembered(model, theta[:, None], spells))
        inside = evaluate(model, "intensity", theta[:, None], state, waits, waits.shape)
    # A ratio of tails turns infinite first, and NaN only once its numerator has vanished too.
    signs = {"infinite": np.isinf(inside), "nan": np.isnan(inside), "negative": inside < 0}
    problem = next((name for name, found in signs.items() if found.any()), None)
    return Fault(criterion, free, column, problem or ("hazard" if has_closed_hazard(model) else "integral"))


def have_sound_hazards(criterion: SpellSum, points: Array, suspects: Array | bool = False) -> Array:
    """Which of the points do not owe their height to the rounding of a closed form; all, if none is left.

    Only the ``suspects`` are integrated, and those at which some spell's hazard has cancelled to exactly 0.
    """
    model, is_sound = criterion.model, np.ones(len(points), dtype=bool)
    if not len(points) or not has_closed_hazard(model) or is_built_in(innermost(model)):
        return is_sound
    part, thetas = criterion.thinned(_SPELLS_TO_INTEGRATE, points[0]), criterion.free.whole(points)
    with effort("lenient"):
        hazards = spell_values(model, "cumulative_hazard", thetas[:, : len(model.parameters)], part.spells)
    for row in np.flatnonzero(((hazards == 0) & (part.spells.wait > 0)).any(axis=1) | suspects):
        is_sound[row] = not _has_lost_its_hazard(part, points[row])
    return is_sound if is_sound.any() else ~is_sound


def _has_lost_its_hazard(criterion: SpellSum, free: Array) -> bool:
    """Whether a closed form falls short of the integral here, as ``(1 - exp(-x)) / x`` does for a tiny x."""
    model, spells = criterion.model, criterion.spells
    theta, _, hazard = _values(criterion, free)
    with quiet(), effort("searching"):
        integral = integral_across(model, theta[:, None], remembered(model, theta[:, None], spells), spells.wait)
    return bool(hazard.sum() < 0.999 * integral.sum() - 1)


def fault_beside(criterion: SpellSum, chart: Chart, point: Array) -> Fault | None:
    """A fault of the formula so close to the point that it may be what stopped the search there."""
    moves = np.vstack([-np.eye(len(point)), np.eye(len(point))]) * np.where(point == 0, 1.0, np.abs(point))
    with effort("lenient"):
        height = criterion(chart.theta(point))
        for share in (1e-6, 1e-3, 1e-2, 1e-1):
            trials = chart.theta(np.clip(point + share * moves, *chart.box))
            values = criterion(trials) if len(trials) else np.empty(0)
            for trial in trials[values == -np.inf]:
                if (fault := fault_at(criterion, trial)) and fault.problem != "zero":
                    return fault
            moves = moves[values > height - 1]  # where the function has fallen, nothing beyond stopped the search
    return None


def spike_at(criterion: SpellSum, free: Array, unknown_hazard: float = np.nan) -> int | None:
    """The spell whose failure the intensity singles out by a spike, if there is one."""
    spells = criterion.spells
    _, intensity, hazard = _values(criterion, free)
    hazard = np.where(np.isnan(hazard), unknown_hazard, hazard)
    with quiet():
        tick = spells.wait[spells.wait > 0].min()
        sharpness = np.where(spells.wait > 0, intensity * spells.wait / np.maximum(hazard, 1e-3), intensity * tick)
    sharpness = np.where(spells.failed, np.nan_to_num(sharpness), 0.0)
    return int(sharpness.argmax()) if sharpness.max() > _SPIKE else None


def failed_integral(criterion: SpellSum, chart: Chart, point: Array) -> Fault | None:
    """The fault, if the hazard is numerical and the intensity has a pole or has lost its digits here or close by."""
    if has_closed_hazard(criterion.model):
        return None
    fault = fault_at(criterion, chart.theta(point)) or fault_beside(criterion, chart, point)
    return fault if fault is not None and fault.stops_the_integral else None


def has_numerical_pole(criterion: SpellSum, free: Array) -> bool:
    """Whether the hazard is numerical, and the intensity has a spike at a failure."""
    spike = None if has_closed_hazard(criterion.model) else spike_at(criterion, free)
    return spike is not None and bool(criterion.spells.wait[spike] > 0)


def defeats_the_integral(criterion: SpellSum, chart: Chart, point: Array) -> bool:
    return has_numerical_pole(criterion, chart.theta(point)) or failed_integral(criterion, chart, point) is not None


def unbounded_at(criterion: SpellSum, column: int, data: Dataset) -> str:
    """What a spike means, and what to do about it."""
    spells = criterion.spells
    label, time = data.labels[spells.system[column]], spells.state.start[column] + spells.wait[column]
    if spells.wait[column] > 0:
        return (
            f"The likelihood is unbounded, since the intensity can grow without limit at the failure of system "
            f"{label!r} at time {time:.10g}. Bound the parameter that lets it, such as a shape."
        )
    return (
        f"Tied times make the likelihood of {type(criterion.model).__name__} unbounded, since its intensity can grow "
        f"without limit at a wait of zero (system {label!r} has ties at time {time:.10g}). "
        f"{ask_for_resolution(criterion.model)}, or spread the ties over it."
    )
