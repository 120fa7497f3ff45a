"""Why a fit has no answer, in words that name the system or the parameter at fault."""

import attrs
import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import DataError, EstimationError, PointprocError
from pointproc.checking.contract import Sample, check_sign
from pointproc.data.dataset import Dataset
from pointproc.inference.objective.objective import SpellSum
from pointproc.inference.optimise.faults import (
    Fault,
    ask_for_resolution,
    fault_at,
    fault_beside,
    spike_at,
    unbounded_at,
)
from pointproc.inference.optimise.peak import Peak, extreme_axes
from pointproc.models.base import IntensityModel
from pointproc.models.parameter import bounds_of, default_start, describe
from pointproc.models.state import altered
from pointproc.numerics.chart import Chart
from pointproc.process.bound import has_constant_rate
from pointproc.process.hazards.numerical import effort
from pointproc.process.likelihood import spell_values
from pointproc.process.spells.spells import Spells

_HAZARD_BEFORE_A_POLE = 0.01  # stands in for a hazard that the pole keeps from being integrated


def check_zero_waits(model: IntensityModel, data: Dataset, spells: Spells) -> None:
    """Refuse a failure after a wait of zero where the model's intensity is zero or infinite by its form."""
    zero = np.flatnonzero(spells.wait == 0)
    if not len(zero) or has_constant_rate(model):
        return
    # Two ordinary parameter vectors, since at a round value such as shape 1 the fault may not show.
    lower, upper = bounds_of(model.parameters)
    start = np.array([default_start(each) for each in model.parameters])
    step = np.minimum(0.13 * np.maximum(np.abs(start), 1e-12), (upper - lower) / 10)
    points = np.clip(start + np.array([[-1.0], [1.0]]) * step, lower, upper)
    early = spells.take(slice(zero[:50].max() + 1))
    later = attrs.evolve(early, wait=np.where(early.wait == 0, spells.wait.mean() * 1e-9 or 1.0, early.wait))
    with effort("lenient"), quiet():
        at_zero, after = (np.log(spell_values(model, "intensity", points, each)) for each in (early, later))
    faulty = (~np.isfinite(at_zero) & np.isfinite(after)).any(axis=0)
    if faulty.any():
        column = faulty.argmax()
        time = early.state.start[column]
        what = "a failure at time 0" if time == 0 else f"a wait of zero (tied failures at time {time:.10g})"
        raise DataError(
            f"System {data.labels[early.system[column]]!r} has {what}, where the intensity of "
            f"{type(model).__name__} is zero or infinite, so there is no likelihood. {ask_for_resolution(model)}, "
            "so that a zero wait counts as half a tick, or correct the time."
        )


def no_finite_value(criterion: SpellSum, data: Dataset, guess: Array) -> PointprocError:
    model, spells = criterion.model, criterion.spells
    theta = criterion.free.whole(guess)[: len(model.parameters)]
    with quiet():
        check_sign(Sample.of(model, theta, spells, 2000))
        spell_values(model, "cumulative_hazard", theta, spells)  # a fallback raises with its own cause
    fault = fault_at(criterion, guess)
    return EstimationError(
        f"No parameters tried give these data a finite likelihood under {type(model).__name__}. "
        + ("Check the formula, or give a Parameter a `start`." if fault is None else fault.described(data))
    )


def check_formula_holds(criterion: SpellSum, peak: Peak, data: Dataset) -> None:
    """Raise if the search stopped because the formula cannot be computed any further."""
    if not extreme_axes(peak.chart, peak.point).any() and (fault := fault_beside(criterion, peak.chart, peak.point)):
        raise beyond_computing(fault, data)


def beyond_computing(fault: Fault, data: Dataset) -> EstimationError:
    criterion = fault.criterion
    spike = spike_at(criterion, fault.free, _HAZARD_BEFORE_A_POLE) if fault.problem == "integral" else None
    return EstimationError(
        f"The likelihood of {type(criterion.model).__name__} rises towards parameters at which it cannot be "
        f"computed. {fault.described(data)}{'' if spike is None else ' ' + unbounded_at(criterion, spike, data)}"
    )


def _sensitivities(criterion: SpellSum, chart: Chart, theta: Array) -> Array:
    """How each free parameter moves the log intensities and log hazards: unit columns, or zero ones."""
    model, spells = criterion.model, criterion.spells
    point, (lower, upper) = chart.coordinates(theta), chart.box

    def values(points: Array) -> Array:
        whole = criterion.free.whole(chart.theta(points))[..., : len(model.parameters)]
        intensity = spell_values(model, "intensity", whole, spells)[..., spells.failed]
        hazard = spell_values(model, "cumulative_hazard", whole, spells)[..., spells.wait > 0]
        return np.concatenate([intensity, hazard], axis=-1)

    def features(points: Array) -> Array:
        found = values(points)
        return np.where(vanished, found, np.log(found))

    with quiet(), effort("lenient"):
        vanished = values(point) == 0  # as a hazard does when its rate is on the bound, which leaves no logarithm
        centre = features(point)
        usable = np.isfinite(centre)
        room = np.maximum(upper - point, point - lower) / 3
        inward = np.where(upper - point >= point - lower, 1.0, -1.0)
        step = np.minimum(1e-6 * np.where(point == 0, 1.0, np.abs(point)), room)
        for _ in range(6):
            change = np.abs(features(point + np.diag(inward * step)) - centre)[:, usable].max(axis=1, initial=0)
            step = np.minimum(step * np.clip(np.nan_to_num(1e-4 / change, nan=0.0), 1e-4, 1e2), room)
        near, far = (features(point + np.diag(inward * step * k)) - centre for k in (1, 2))
        columns = np.nan_to_num((4 * near - far)[:, usable].T, posinf=0, neginf=0)
        lengths = np.linalg.norm(columns, axis=0)
        return np.where(lengths > 1e-10, columns / lengths, 0.0)


def _own(criterion: SpellSum) -> Array:
    return criterion.free.positions < len(criterion.model.parameters)


def _entangled(criterion: SpellSum, chart: Chart, theta: Array) -> list[str]:
    """The model's parameters that can move together at ``theta`` without changing what it says of the data."""
    columns = _sensitivities(criterion.thinned(20_000, theta), chart, theta)[:, _own(criterion)]
    size = columns.shape[1]
    _, values, vectors = np.linalg.svd(np.vstack([columns, np.zeros((size, size))]), full_matrices=False)
    involved = (np.abs(vectors[values < 2e-7]) > 1e-3).any(axis=0)
    return [each.name for each, flagged in zip(criterion.free.members, involved, strict=False) if flagged]


def check_identified(criterion: SpellSum, thetas: Array, chart: Chart) -> None:
    """Raise if some parameters cannot be told apart at any of the points."""
    groups = []
    for theta in thetas:
        groups.append(_entangled(criterion, chart, theta))
        if not groups[-1]:
            return
    names, state, failures = min(groups, key=len), criterion.spells.pieces.state, criterion.spells.failed.sum()
    causes = [f"the covariate {name!r} has one value" for name, x in state.covariates.items() if np.ptp(x) == 0]
    if np.ptp(state.stress) == 0 and _reads_stress(criterion, thetas[-1]):
        causes.append(f"every spell has the same stress ({state.stress[0]:.6g})")
    if failures < len(thetas[0]):
        causes.append(f"the number of failures is only {failures}")
    effect = "has no effect on" if len(names) == 1 else "can change together with no effect on"
    raise EstimationError(
        f"{' and '.join(names)} {'is' if len(names) == 1 else 'are'} not identifiable: "
        f"{'it' if len(names) == 1 else 'they'} {effect} the likelihood"
        f"{', and ' + '; '.join(causes) if causes else ''}. Add data that differ in that respect, or hold "
        f"a value with MaximumLikelihood(fixed={{{names[-1]!r}: ...}})."
    )


def _reads_stress(criterion: SpellSum, free: Array) -> bool:
    model, spells = criterion.model, criterion.spells.take(slice(50))
    theta, state = criterion.free.whole(free + 0.1)[: len(model.parameters)], spells.state
    state = altered(state, _course=None)
    spells = attrs.evolve(spells, state=state)
    doubled = attrs.evolve(spells, state=attrs.evolve(state, load=2 * state.load, stress=2 * state.stress))
    with effort("lenient"):
        plain, stressed = (spell_values(model, "intensity", theta, each) for each in (spells, doubled))
    return not np.array_equal(plain, stressed)


def check_none_idle(criterion: SpellSum, chart: Chart, theta: Array) -> None:
    """Raise if a parameter on its bound switches off the part of the model that another belongs to."""
    members = criterion.free.members
    held = [each.name for each, value in zip(members, theta, strict=True) if value in (each.lower, each.upper)]
    idle = _entangled(criterion, chart, theta) if held else []
    if idle:
        raise EstimationError(
            f"{' and '.join(idle)} cannot be identified, because {' and '.join(held)} reached a bound "
            f"({describe(members, theta)}). The data do not call for that part of {type(criterion.model).__name__}: "
            f"use a simpler model, or hold {idle[-1]} with `fixed`."
        )


def no_maximum(criterion: SpellSum, peak: Peak, data: Dataset) -> EstimationError:
    """The error for a search that ended without a maximum."""
    chart, point, drift = peak.chart, peak.point, peak.others.drift[0]
    members, name = criterion.free.members, type(criterion.model).__name__
    where = describe(members, peak.theta)
    with quiet():
        pace = np.nan_to_num(np.abs(drift) / np.where(chart.is_logarithmic, 1.0, np.abs(point))) * _own(criterion)
    # A search that ran into the limits of the arithmetic has stopped moving, but shows where it went.
    extreme = extreme_axes(chart, point)
    named, way = (extreme, point) if extreme.any() else ((pace > 0.05 * pace.max()) & (pace > 1e-6), drift)
    moving = [f"{members[i].name} {'grows' if way[i] > 0 else 'falls'}" for i in np.flatnonzero(named)]
    rising = f"keeps rising as {' and '.join(moving)}"
    if (spike := spike_at(criterion, peak.theta)) is not None:
        return EstimationError(
            f"{name} has no finite estimate on these data. {unbounded_at(criterion, spike, data)} "
            f"{f'It {rising}, and the' if extreme.any() else 'The'} search stopped at {where}."
        )
    with quiet(), effort("lenient"):
        here, beyond = criterion(chart.theta(np.clip([point, point + drift], *chart.box)))
    if not extreme.any() and beyond < here - 1e-6:
        return EstimationError(
            f"The search for the maximum of {name} stalled at {where}, where the likelihood is not smooth or lies on "
            "a narrow ridge. Hold a parameter with `fixed`, or use Bayes with informative priors."
        )
    has_ties = not (criterion.spells.wait.all() or has_constant_rate(criterion.model))
    return EstimationError(
        f"{name} has no finite estimate on these data: the likelihood "
        f"{rising if moving else 'is flat, not smooth or not finite nearby'}; the search stopped at {where}. "
        "Add data, use a simpler model, hold a parameter with `fixed`, or give bounds that keep the intensity positive."
        + " The tied times may be the cause: give the model a `resolution`."
        * has_ties
    )
