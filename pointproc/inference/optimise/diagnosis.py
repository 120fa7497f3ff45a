"""The verdict on a peak: why it is no answer, or what to know of it, naming the system or parameter at fault."""

from functools import partial

import attrs
import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import EstimationError, PointprocError, warn
from pointproc._base.notes import Note
from pointproc.checking.contract import Sample, check_sign, run_check
from pointproc.inference.objective.objective import Objective
from pointproc.inference.optimise.faults import Fault, fault_at, fault_beside, spike_at, unbounded_at
from pointproc.inference.optimise.multistart import Search
from pointproc.inference.optimise.optimum import Peak
from pointproc.models.parameter import describe
from pointproc.numerics.chart import Chart
from pointproc.process.likelihood import log_density
from pointproc.process.spells.spells import Spells
from pointproc.process.spells.states import altered

_HAZARD_BEFORE_A_POLE = 0.01  # stands in for a hazard that the pole keeps from being integrated


def verified(peak: Peak) -> Peak:
    """The peak if it is a finite, unique maximum of a sound model; otherwise an error that gives the cause."""
    objective = peak.objective
    if peak.wall is not None:
        raise _beyond_computing(peak.wall)
    objective.check_model(objective.free.whole(peak.theta if peak.verified else peak.starts[0]), peak.verified)
    is_stalled = not peak.verified and not peak.chart.is_extreme(peak.point).any()
    if is_stalled and (fault := fault_beside(objective, peak.chart, peak.point)):
        raise _beyond_computing(fault)
    is_explained = peak.is_quadratic or peak.around.on_bound.sum() > 1  # the next check takes those on bounds
    if not (peak.verified and is_explained) or objective.process.counts:  # few inspections leave curved ridges
        check_identified(objective, np.vstack([peak.theta, peak.starts]), peak.chart)
    if not peak.is_known:  # its information has an inverse
        _check_none_idle(peak)
    if not peak.verified:
        raise _no_maximum(peak)
    return peak


def no_finite_value(objective: Objective, guess: Array) -> PointprocError:
    model, strict, theta = objective.model, objective.process.at("strict"), objective.model_theta(guess)
    with quiet():
        run_check(check_sign, Sample.of(strict, theta, 2000))
        strict.values("cumulative_hazard", theta)  # a fallback raises with its own cause
    fault = fault_at(objective, guess)
    return EstimationError(
        f"No parameters tried give these data a finite likelihood under {type(model).__name__}.",
        advice="Check the formula, or give a Parameter a `start`." if fault is None else fault.described(),
    )


def _beyond_computing(fault: Fault) -> EstimationError:
    objective = fault.objective
    spike = spike_at(objective, fault.free, _HAZARD_BEFORE_A_POLE) if fault.problem == "integral" else None
    return EstimationError(
        f"The likelihood of {type(objective.model).__name__} rises towards parameters at which it cannot be computed.",
        advice=f"{fault.described()}{'' if spike is None else ' ' + unbounded_at(objective, spike)}",
    )


def _sensitivities(objective: Objective, chart: Chart, theta: Array) -> Array:
    """How each free parameter moves the log intensities, log hazards and penalised contrasts: unit or zero columns."""
    point, (lower, upper) = chart.coordinates(theta), chart.box

    def values(points: Array) -> Array:
        return objective.process.read_of_the_model(objective.model_theta(chart.theta(points)))

    def features(points: Array) -> Array:
        found = values(points)
        return np.where(vanished, found, np.log(found))

    with quiet():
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
        if objective.roughness is not None:
            contrasts = objective.roughness.contrasts[:, : objective.process.size]
            moves = objective.model_theta(chart.theta(point + np.diag(inward * step))) - objective.model_theta(theta)
            rows = contrasts @ moves.T
            columns = np.vstack([columns, np.nan_to_num(1e-4 * rows / np.linalg.norm(rows, axis=1, keepdims=True))])
        lengths = np.linalg.norm(columns, axis=0)
        return np.where(lengths > 1e-10, columns / lengths, 0.0)


def _own(objective: Objective) -> Array:
    return objective.free.positions < objective.process.size


def _entangled(objective: Objective, chart: Chart, theta: Array) -> list[str]:
    """The model's parameters that can move together at ``theta`` without changing what it says of the data."""
    part = objective if objective.process.counts else objective.thinned(20_000, theta)
    columns = _sensitivities(part, chart, theta)[:, _own(objective)]
    size = columns.shape[1]
    _, values, vectors = np.linalg.svd(np.vstack([columns, np.zeros((size, size))]), full_matrices=False)
    involved = (np.abs(vectors[values < 2e-7]) > 1e-3).any(axis=0)
    return [each.name for each, flagged in zip(objective.free.members, involved, strict=False) if flagged]


def check_identified(objective: Objective, thetas: Array, chart: Chart) -> None:
    """Raise if some parameters cannot be told apart at any of the points."""
    groups = []
    for theta in thetas:
        groups.append(_entangled(objective, chart, theta))
        if not groups[-1]:
            return
    names, state, failures = min(groups, key=len), objective.spells.pieces.state, objective.spells.failed.sum()
    causes = [f"the covariate {name!r} has one value" for name, x in state.covariates.items() if np.ptp(x) == 0]
    if np.ptp(state.stress) == 0 and _reads_stress(objective, thetas[-1]):
        causes.append(f"every spell has the same stress ({state.stress[0]:.6g})")
    if objective.process.counts:
        causes.append("the failures were only counted, perhaps at too few different ages")
    if failures < len(thetas[0]):
        causes.append(f"the number of failures is only {failures}")
    shown = names if len(names) < 7 else [*names[:3], f"others up to {names[-1]}"]
    effect = "has no effect on" if len(names) == 1 else "can change together with no effect on"
    raise EstimationError(
        f"{' and '.join(shown)} {'is' if len(names) == 1 else 'are'} not identifiable: "
        f"{'it' if len(names) == 1 else 'they'} {effect} the likelihood"
        f"{', and ' + '; '.join(causes) if causes else ''}.",
        advice="Add data that differ in that respect, or hold "
        f"a value with MaximumLikelihood(fixed={{{names[-1]!r}: ...}}).",
    )


def _reads_stress(objective: Objective, free: Array) -> bool:
    spells = objective.spells.take(slice(50))
    theta, state = objective.model_theta(free + 0.1), spells.state
    state = altered(state, _course=None)
    spells = attrs.evolve(spells, state=state)
    doubled = attrs.evolve(spells, state=attrs.evolve(state, load=2 * state.load, stress=2 * state.stress))
    plain, stressed = (objective.process.on(each).values("intensity", theta) for each in (spells, doubled))
    return not np.array_equal(plain, stressed)


def _check_none_idle(peak: Peak) -> None:
    """Raise if a parameter on its bound switches off the part of the model that another belongs to."""
    objective, members, theta = peak.objective, peak.objective.free.members, peak.theta
    held = [each.name for each, value in zip(members, theta, strict=True) if value in (each.lower, each.upper)]
    idle = _entangled(objective, peak.chart, theta) if held else []
    if set(idle) - set(held) or len(idle) == 1:  # rates that are all 0 are each held there by their own slope
        raise EstimationError(
            f"{' and '.join(idle)} cannot be identified, because {' and '.join(held)} reached a bound "
            f"({describe(members, theta)}).",
            advice=f"The data do not call for that part of {type(objective.model).__name__}: "
            f"use a simpler model, or hold {idle[-1]} with `fixed`.",
        )


def _no_maximum(peak: Peak) -> EstimationError:
    """The error for a search that ended without a maximum."""
    objective, chart, point, drift = peak.objective, peak.chart, peak.point, peak.other_climbs.drift[0]
    members, name = objective.free.members, type(objective.model).__name__
    where = describe(members, peak.theta)
    with quiet():
        pace = np.nan_to_num(np.abs(drift) / np.where(chart.is_logarithmic, 1.0, np.abs(point))) * _own(objective)
    # A search that ran into the limits of the arithmetic has stopped moving, but shows where it went.
    extreme = chart.is_extreme(point)
    named, way = (extreme, point) if extreme.any() else ((pace > 0.05 * pace.max()) & (pace > 1e-6), drift)
    moving = [f"{members[i].name} {'grows' if way[i] > 0 else 'falls'}" for i in np.flatnonzero(named)]
    rising = f"keeps rising as {' and '.join(moving)}"
    if (spike := spike_at(objective, peak.theta)) is not None:
        return EstimationError(
            f"{name} has no finite estimate on these data.",
            advice=f"{unbounded_at(objective, spike)} "
            f"{f'It {rising}, and the' if extreme.any() else 'The'} search stopped at {where}.",
        )
    with quiet():
        here, beyond = objective(chart.theta(np.clip([point, point + drift], *chart.box)))
    if not extreme.any() and beyond < here - 1e-6:
        return EstimationError(
            f"The search for the maximum of {name} stalled at {where}, where the likelihood is not smooth or lies on "
            "a narrow ridge.",
            advice="Hold a parameter with `fixed`, or use Bayes with informative priors.",
        )
    has_ties = not (objective.spells.wait.all() or objective.process.has_constant_rate)
    return EstimationError(
        f"{name} has no finite estimate on these data: the likelihood "
        f"{rising if moving else 'is flat, not smooth or not finite nearby'}; the search stopped at {where}.",
        advice="Add data, use a simpler model, hold a parameter with `fixed`, or give bounds that keep the intensity "
        "positive." + " The tied times may be the cause: give the model a `resolution`." * has_ties,
    )


def caveats(peak: Peak) -> tuple[Note, ...]:
    """What a reader of the estimate should know about this maximum, and about the others."""
    objective, members, notes = peak.objective, peak.objective.free.members, []
    if peak.is_overtopped:
        beyond = peak.chart.theta(peak.other_climbs.points[0])
        spike = spike_at(objective, beyond)
        cause = "A parameter may need a bound." if spike is None else unbounded_at(objective, spike)
        text = "This is the highest local maximum, but the likelihood climbs higher without reaching one, towards"
        notes.append(Note(f"{text} {describe(members, beyond)}. {cause}", "maxima"))
    notes += peak.unsearched_notes()
    for doubt in notes:
        warn(doubt)
    if len(close := peak.rivals(depth=4)):
        where = describe(members, close[0])
        text = f"Another maximum is nearly as high, at {where}. Standard errors describe only this one."
        notes.append(Note(text, "maxima"))
    if peak.jump_axes:
        names = " and ".join(members[axis].name for axis in peak.jump_axes)
        text = (
            f"The maximum lies at a discontinuity, a kink or an edge of the likelihood in {names}, so there are no "
            "standard errors. Use Bayes, or the likelihood ratio, whose limits are then a little narrow."
        )
        notes.append(Note(text, "jump"))
    for axis, period in peak.periods.items():
        if members[axis].period is None:
            text = f"The likelihood repeats in {members[axis].name} with period {period:.5g}"
            notes.append(Note(f"{text}; this is the maximum nearest its starting value.", "period"))
    return tuple(notes)


def _favouring_ties(weight: float, intensity: Array, hazard: Array, spells: Spells, extra: Array) -> Array:
    return np.asarray(np.where(spells.wait == 0, weight, 1.0) * log_density(intensity, hazard, spells, extra))


def unbounded_by_ties(likelihood: Objective, chart: Chart, start: Array) -> str | None:
    """The message, if a climb on which the ties outweigh all other failures ends at a spike on them.

    An ordinary search finds that only by chance.
    """
    spells = likelihood.spells
    if spells.wait.all() or likelihood.process.has_constant_rate:
        return None
    weight = max(3 * spells.failed.sum() / (spells.wait == 0).sum(), 1.0)
    lure = Search.of(attrs.evolve(likelihood, term=partial(_favouring_ties, weight)), "searching")
    end = lure.climb(chart, start[None], tolerance=1e-2, steps=25)
    spike = None if end.converged[0] else spike_at(likelihood, chart.theta(end.points[0]))
    return unbounded_at(likelihood, spike) if spike is not None and spells.wait[spike] == 0 else None
