"""A prior from Fisher's information, for any model, by simulating the data's design.

It is Jeffreys's prior for the expected number of failures, times Jeffreys's prior for what one failure says of the
rest. For a power law observed to a fixed time, that gives the shape the distribution of its exact pivot. With types,
each has its own expected number, and one failure of each type is taken.
"""

from itertools import islice

import numpy as np
from scipy import special

from pointproc._base.arrays import Array, quiet
from pointproc.data.marks import map_marks
from pointproc.data.stopping import planned_stops
from pointproc.inference.fit import Fit
from pointproc.inference.posterior.sampler import resampled
from pointproc.numerics.derivatives import square_root
from pointproc.process.bound import BoundModel
from pointproc.process.memory import remembered
from pointproc.process.simulation.future_marks import MarkPool, MarkSource, marks_to_draw
from pointproc.process.simulation.running import RunningSpells, picker
from pointproc.process.simulation.simulator import Draws, Simulator, Stop
from pointproc.process.types.chances import intensities

_NODES, _NODES_IF_DEAR = 256, 48  # parameter vectors at which the information is computed
_FAILURES, _LEAST_PATHS = 96, 8  # to simulate for each of them
_STEP = 1e-4  # of the differences, in standard errors
_NEGLIGIBLE = 0.02  # a path ends when its next failure would add this share to its expected count
_NO_INFORMATION = 1e-7  # for one failure, where all of them together have about 1


def log_reference_prior(fit: Fit, thetas: Array) -> Array | None:
    """In the fit's coordinates, up to a constant, at draws in no particular order; or ``None`` if there is none.

    There is none if a parameter has no effect while another is on a bound, as the decay of an excitation of 0. The
    prior would vanish there, and so rule out the simpler model. A parameter with a prior of its own is left out.
    """
    around, own_priors = fit._coordinates, fit.model.priors_where_flat_fails()
    axes = [axis for axis, each in enumerate(around.free.members) if each.name not in own_priors]
    if not axes:
        return None
    basis = np.zeros((len(around.centre), len(axes)))
    basis[axes] = square_root(around.basis[axes] @ around.basis[axes].T)
    edges = np.vstack([np.where(np.eye(len(side), dtype=bool), side, around.centre) for side in around.box])
    edges = around.theta(edges[np.isfinite(edges).all(axis=1)])
    nodes = thetas[: _NODES if fit._process.is_cheap_to_simulate else _NODES_IF_DEAR]
    information, expected = _information_per_failure(fit, np.vstack([nodes, edges]), basis)
    known = np.flatnonzero(np.isfinite(information).all(axis=(1, 2)))
    values, is_node = np.linalg.eigvalsh(information[known]), known < len(nodes)
    if 2 * is_node.sum() < len(nodes) or (values[~is_node] < _NO_INFORMATION).any():
        return None
    of_counts = np.log(expected[known]).mean(axis=1) * min(expected.shape[1], len(axes))  # as many as can vary freely
    logs = (np.log(np.maximum(values, _NO_INFORMATION)).sum(axis=1) + of_counts) / 2
    return _interpolated(around.points(thetas), known[is_node], logs[is_node])


def _interpolated(points: Array, known: Array, values: Array) -> Array:
    """From the values at some rows: a plane in the points' normal scores, plus the nearest known row's residual."""
    ranks = np.array([np.sort(column).searchsorted(column) for column in points.T]).T
    scores = np.linalg.svd(special.ndtri((ranks + 0.5) / len(points)), full_matrices=False)[0]
    design = np.c_[np.ones(len(points)), scores]
    plane = design @ np.linalg.lstsq(design[known], values)[0]
    nearest = (scores @ scores[known].T - (scores[known] ** 2).sum(axis=1) / 2).argmax(axis=1)
    return np.asarray(plane + (values - plane[known])[nearest])


def _information_per_failure(fit: Fit, thetas: Array, basis: Array) -> tuple[Array, Array]:
    """For each theta, Fisher's information along ``basis`` over the expected number of failures; and that number.

    The first is the mean, over the failures of replicates, of the outer product of the log intensity's gradient.
    With types it is the sum of such means, and there is a number for each. Every failure counts for each type by that
    type's chance, since a rare one would seldom be drawn.
    """
    around, size = fit._coordinates, basis.shape[1]
    points, steps = around.points(thetas), _STEP * basis.T[:, None]
    signs = np.where(((points + steps < around.box[0]) | (points + steps > around.box[1])).any(axis=-1), -1.0, 1.0)
    stencil = around.theta(np.vstack([points, *(points + signs[..., None] * steps).clip(*around.box)]))
    kinds = max(len(fit._process.types.names), 1)
    information, expected = np.zeros((len(thetas), kinds, size, size)), np.zeros((len(thetas), kinds))
    with quiet():
        spells, stop, weights = _paths(fit, stencil)
        draws = _ForcedFailures(marks_to_draw(fit.data), weights, len(thetas), size + 1)
        most = 20 + 3 * max(system.n_failures for system in fit.data)  # since some parameters may explode
        for step in islice(Simulator(spells, stop.quota.shape, draws, stop, unchecked=set()), most):
            rates = _rates(step.spells, np.where(step.failed, step.wait, 0.0)).reshape(kinds, size + 1, -1).T
            slopes = np.where(rates[:, :1] == 0, 0.0, np.log(rates[:, 1:] / rates[:, :1]) / _STEP)
            shares = rates[:, 0] / rates[:, 0].sum(axis=1, keepdims=True)
            counted = step.failed[: len(rates)] & np.isfinite(slopes * shares[:, None]).all(axis=(1, 2))
            rows = step.rows[: len(rates)][counted]
            owner, weight = rows // len(weights), draws.weights[rows, None] * shares[counted]
            slopes = slopes[counted] * signs.T[owner, :, None]
            np.add.at(information, owner, np.einsum("nk,nik,njk->nkij", weight, slopes, slopes))
            np.add.at(expected, owner, weight)
        return (information / expected[..., None, None]).sum(axis=1), expected


def _rates(spells: RunningSpells, waits: Array) -> Array:
    process, theta, state = spells[:3]
    if process.types.names:
        return intensities(process, theta, state, waits)
    return process.evaluate("intensity", theta, state, waits)


def _paths(fit: Fit, thetas: Array) -> tuple[RunningSpells, Stop, Array]:
    """For each theta the same sample of the systems from their entries, and how many systems each stands for."""
    process, firsts = fit._process.at("lenient").with_quick_rules(), fit._process.spells.firsts
    hazards = np.bincount(process.spells.system, process.hazards(fit.theta))[firsts.system]
    chances = hazards / hazards.sum() + 1 / len(hazards)
    count = max(int(_FAILURES / (1 + hazards.mean())), _LEAST_PATHS)
    chosen = resampled(np.c_[hazards, np.arange(len(hazards))], chances, count)[:, 1].astype(int)
    columns, copies = np.unique(chosen, return_inverse=True)
    stacked = thetas.T[:, :, None]
    spells = RunningSpells(process, stacked, remembered(process, stacked, firsts.take(columns))).take(
        lambda array: np.broadcast_to(array, (len(thetas), len(columns)))[:, copies].ravel(),
        thetas.T.repeat(count, axis=1),
    )
    stops = planned_stops([fit.data[position] for position in firsts.system], terminal=process.types.ending)
    return spells, Stop(*(np.tile(each[chosen], len(thetas)) for each in stops)), 2 / (count * chances[chosen])


class _ForcedFailures(Draws):
    """Each wait is drawn given that it ends in time, and the path's weight shrinks by the chance of that.

    So rare failures cost no more than common ones. All thetas share their random numbers. The paths come in ``blocks``,
    one for each point of the stencil, which all take the waits of the first.
    """

    def __init__(self, pool: MarkPool, weights: Array, thetas: int, blocks: int) -> None:
        super().__init__(np.random.default_rng(0), pool)
        self.weights, self._paths, self._blocks = np.tile(weights, thetas), len(weights), blocks
        self._expected = np.zeros(len(self.weights))

    def waits(self, spells: RunningSpells, rows: Array, running: Array, time_left: Array | None) -> Array:
        assert time_left is not None
        self._rows, is_first = rows, rows < len(self.weights)
        first, own, left = spells.take(picker(is_first)), rows[is_first], time_left[is_first]
        hazard = first.evaluate("cumulative_hazard", np.where(left < np.inf, left, 0.0))
        chance = np.where(left < np.inf, np.nan_to_num(-np.expm1(-hazard)).clip(0), 1.0)
        self.weights[own] *= chance
        self._expected[own] += self.weights[own]
        waits = first.wait_for(-np.log1p(-chance * self.chances(running)[is_first]), left)
        return np.tile(np.where(self.weights[own] > _NEGLIGIBLE * self._expected[own], waits, np.inf), self._blocks)

    def marks(self, bound: BoundModel, failed: Array) -> MarkSource | None:
        """They take its types too, since one that differed would wreck the differences."""
        if (draw := super().marks(bound, failed)) is None or not bound.types.names:
            return draw
        return lambda *arguments: map_marks(
            lambda x: np.tile(x[: len(x) // self._blocks], self._blocks), draw(*arguments)
        )

    def chances(self, failed: Array) -> Array:
        return np.asarray((self.generator.permutation(self._paths)[self._rows % self._paths] + 0.5) / self._paths)
