"""Why a fit has no answer, in words that name the system or the parameter at fault."""

import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import DataError, EstimationError, PointprocError
from pointproc.data.dataset import Dataset
from pointproc.data.spells import Spells
from pointproc.estimators.criterion import Criterion
from pointproc.models.base import IntensityModel
from pointproc.models.checks import Sample, check_sign
from pointproc.models.fallbacks import effort
from pointproc.models.likelihood import has_constant_rate, spell_values
from pointproc.models.parameter import bounds_of, default_start, describe
from pointproc.numerics.chart import Chart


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
    later = Spells(
        early.state, np.where(early.wait == 0, spells.wait.mean() * 1e-9 or 1.0, early.wait), early.failed, early.system
    )
    with effort("lenient"), quiet():
        at_zero, after = (np.log(spell_values(model, "intensity", points, each)) for each in (early, later))
    faulty = (~np.isfinite(at_zero) & np.isfinite(after)).any(axis=0)
    if faulty.any():
        column = faulty.argmax()
        time = early.state.start[column]
        what = "a failure at time 0" if time == 0 else f"a wait of zero (tied failures at time {time:.10g})"
        raise DataError(
            f"System {data.labels[early.system[column]]!r} has {what}, where the intensity of "
            f"{type(model).__name__} is zero or infinite, so there is no likelihood. Correct the time, or give "
            "the model a `resolution`, so that a zero wait counts as half a tick of the clock."
        )


def no_finite_value(criterion: Criterion, data: Dataset, guess: Array) -> PointprocError:
    model, spells = criterion.model, criterion.spells
    theta = criterion.free.whole(guess)[: len(model.parameters)]
    with quiet():
        check_sign(Sample.of(model, theta, spells, 2000))
        intensity = spell_values(model, "intensity", theta, spells)
        spell_values(model, "cumulative_hazard", theta, spells)  # a fallback raises with its own cause
        column = np.argmax(spells.failed & ~np.isfinite(np.log(intensity)))
    return EstimationError(
        f"No parameters tried give these data a finite likelihood under {type(model).__name__}. At "
        f"{describe(model.parameters, theta)} the intensity is {intensity[column]:g} at time "
        f"{spells.state.start[column] + spells.wait[column]:.10g} of system {data.labels[spells.system[column]]!r}. "
        "Check the formula, or give a Parameter a `start`."
    )


def _sensitivities(criterion: Criterion, chart: Chart, theta: Array) -> Array:
    """How each free parameter moves the log intensities and log hazards: unit columns, or zero ones."""
    model, spells = criterion.model, criterion.spells
    point, (lower, upper) = chart.coordinates(theta), chart.box

    def features(points: Array) -> Array:
        whole = criterion.free.whole(chart.theta(points))[..., : len(model.parameters)]
        intensity = spell_values(model, "intensity", whole, spells)[..., spells.failed]
        hazard = spell_values(model, "cumulative_hazard", whole, spells)[..., spells.wait > 0]
        return np.asarray(np.log(np.concatenate([intensity, hazard], axis=-1)))

    with quiet(), effort("lenient"):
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


def _own(criterion: Criterion) -> Array:
    return criterion.free.positions < len(criterion.model.parameters)


def _entangled(criterion: Criterion, chart: Chart, theta: Array) -> list[str]:
    """The model's parameters that can move together at ``theta`` without changing what it says of the data."""
    columns = _sensitivities(criterion.thinned(20_000, theta), chart, theta)[:, _own(criterion)]
    size = columns.shape[1]
    _, values, vectors = np.linalg.svd(np.vstack([columns, np.zeros((size, size))]), full_matrices=False)
    involved = (np.abs(vectors[values < 2e-7]) > 1e-3).any(axis=0)
    return [each.name for each, flagged in zip(criterion.free.members, involved, strict=False) if flagged]


def check_identified(criterion: Criterion, thetas: Array, chart: Chart) -> None:
    """Raise if some parameters cannot be told apart at any of the points."""
    groups = []
    for theta in thetas:
        groups.append(_entangled(criterion, chart, theta))
        if not groups[-1]:
            return
    names, state, failures = min(groups, key=len), criterion.spells.state, criterion.spells.failed.sum()
    causes = [f"the covariate {name!r} has one value" for name, x in state.covariates.items() if np.ptp(x) == 0]
    if np.ptp(state.stress) == 0:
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


def check_none_idle(criterion: Criterion, chart: Chart, theta: Array) -> None:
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


def no_maximum(criterion: Criterion, chart: Chart, point: Array, drift: Array) -> EstimationError:
    """The error for a search that ended at ``point`` without a maximum, having last moved by ``drift``."""
    members, name = criterion.free.members, type(criterion.model).__name__
    where = describe(members, chart.theta(point))
    with quiet():
        pace = np.nan_to_num(np.abs(drift) / np.where(chart.is_logarithmic, 1.0, np.abs(point))) * _own(criterion)
    # A search that ran into the limits of the arithmetic has stopped moving, but shows where it went.
    extreme = np.where(chart.is_logarithmic, np.abs(point) > 30, np.abs(point) > 1e12)
    named, way = (extreme, point) if extreme.any() else ((pace > 0.05 * pace.max()) & (pace > 1e-6), drift)
    moving = [f"{members[i].name} {'grows' if way[i] > 0 else 'falls'}" for i in np.flatnonzero(named)]
    with quiet(), effort("lenient"):
        here, beyond = criterion(chart.theta(np.clip([point, point + drift], *chart.box)))
    if not extreme.any() and beyond < here - 1e-6:
        return EstimationError(
            f"The likelihood of {name} has a jump, a kink or an edge at its highest point found, {where}, so there are "
            "no standard errors. Hold a change point there with `fixed`, or use Bayes, or keep the intensity positive."
        )
    cause = f"keeps rising as {' and '.join(moving)}" if moving else "is flat, not smooth or not finite nearby"
    return EstimationError(
        f"{name} has no finite estimate on these data: the likelihood {cause}; the search stopped at {where}. "
        "Add data, hold a parameter with `fixed`, or give bounds that keep the intensity positive."
    )
