"""Any log-linear likelihood as a Poisson regression on quadrature nodes (Berman and Turner, 1992)."""

from collections.abc import Callable
from functools import cached_property, partial
from operator import itemgetter
from typing import NamedTuple

import attrs
import numpy as np
from numpy.polynomial import legendre

from pointproc._base.arrays import BATCH, Array, batches, quiet
from pointproc.numerics.sobol import golden_points
from pointproc.process.calls import declared_jumps
from pointproc.process.fast.log_linear import LogRates, probed
from pointproc.process.likelihood import Process
from pointproc.process.spells.states import altered, map_state

# A panel gets the shortest of these Gauss rules that agrees with Lobatto's, whose ends let no jump hide beside them.
_GAUSS = [legendre.leggauss(size) for size in (1, 2, 3, 5)]
_ENDS = np.concatenate([[-1], legendre.Legendre.basis(6).deriv().roots().real, [1]])
_LOBATTO = _ENDS * (1 - 1e-10), 2 / (7 * 6 * legendre.Legendre.basis(6)(_ENDS) ** 2)
_TOLERANCE, _HALVINGS, _MOST_PANELS, _MOST_CELLS = 1e-9, 200, 1_000_000, 30_000_000
_NUDGE = 0.3  # in a log rate, for each parameter


class Nodes(NamedTuple):
    """Points in the spells of these ``columns``, each with the time and the failures that it stands for."""

    columns: Array
    at: Array
    wait: Array
    failed: Array


@attrs.frozen(eq=False, slots=False)
class PoissonRegression:
    """The log rates at the nodes, in all of the model's parameters. It is exact near the theta that it was made for."""

    rates: LogRates
    nodes: Nodes

    @classmethod
    def of(cls, process: Process, theta: Array) -> "PoissonRegression | None":
        """``None`` unless the model declares ``log_linear``, and the nodes are few enough."""
        if not process.model.log_linear or process.counts or process.types.names:
            return None
        if process.is_restartable or process.has_constant_rate:
            process = process.on(process.spells.pieces)
        spells = process.spells
        if process.has_constant_rate:
            rates = LogRates.of(process, np.asarray, theta)
            nodes = Nodes(np.arange(len(spells)), 0 * spells.wait, spells.wait, spells.failed)
            return None if rates is None else cls(rates, nodes)
        with quiet():
            made = _nodes(process, theta)
            found = made and probed(partial(_log_rates, process, made.columns, made.at), theta)
        return cls(found[0], made) if made and found else None

    def log_likelihood(self, thetas: Array) -> Array:
        rows = thetas.reshape(-1, thetas.shape[-1]) - self.rates.origin
        design, expected = self._exposed
        with quiet():
            values = self.nodes.failed @ self.rates.offset + rows @ (self.nodes.failed @ self.rates.design)
            for part in batches(len(rows), 4 * BATCH // len(design)):
                values[part] -= np.exp(rows[part] @ design.T) @ expected
        return np.where(np.isfinite(values), values, -np.inf).reshape(thetas.shape[:-1])

    @cached_property
    def _exposed(self) -> tuple[Array, Array]:
        kept = self.nodes.wait > 0
        return self.rates.design[kept], (self.nodes.wait * np.exp(self.rates.offset))[kept]


def _log_rates(process: Process, columns: Array, at: Array, thetas: Array) -> Array:
    found = np.empty((len(thetas), len(columns)))
    for rows in batches(len(thetas), BATCH // len(columns)):
        theta = thetas[rows].T[:, :, None]
        state = process.states(theta)
        for part in batches(len(columns), BATCH):
            own = map_state(itemgetter((..., columns[part])), state)
            found[rows, part] = np.log(process.evaluate("intensity", theta, own, at[part]))
    return found


def _nodes(process: Process, theta: Array) -> Nodes | None:
    spells, (columns, low, high) = process.spells, _first_panels(process, theta)
    failures = np.flatnonzero(spells.failed)
    some = np.append(failures, columns), np.append(spells.wait[failures], (low + high) / 2)
    is_observed = np.isfinite(_log_rates(process, *some, theta[None])[0])
    pilot = probed(partial(_log_rates, process, some[0][is_observed], some[1][is_observed]), theta)
    if pilot is None or not is_observed[: len(failures)].all():
        return None
    # Where entries are equal their jumps do not show, so the nodes are fitted to a theta with no two alike.
    nudged = theta + _NUDGE * pilot[1] * (2 * golden_points(np.arange(len(theta)) ** 2, 0.3) - 1)

    def rate(columns: Array, at: Array) -> Array:
        return np.asarray(np.exp(_log_rates(process, columns, at, nudged[None])[0]))

    if (found := _refined(rate, columns, low, high)) is None:
        return None
    columns, at = np.append(failures, found[0]), np.append(spells.wait[failures], found[1])
    # Nodes with one rate at such a theta have one rate at any.
    rates, first, which = np.unique(rate(columns, at), return_index=True, return_inverse=True)
    wait, failed = np.bincount(which[len(failures) :], found[2], len(first)), np.bincount(which[: len(failures)])
    nodes = Nodes(columns[first], at[first], wait, np.pad(failed, (0, len(first) - len(failed))))
    return Nodes(*(each[rates > 0] for each in nodes)) if len(first) * len(theta) <= _MOST_CELLS else None


def _first_panels(process: Process, theta: Array) -> tuple[Array, Array, Array]:
    """The spells, cut at the jumps that the model declares and into its ``integration_pieces``."""
    spells, state = process.spells, altered(process.states(theta[:, None]), _course=None)
    cuts = [time - state.start for time in declared_jumps(process.model, theta[:, None], state)]
    cuts += [share * spells.wait for share in np.linspace(0, 1, process.model.integration_pieces + 1)]
    edges = np.sort(np.clip(np.column_stack(np.broadcast_arrays(*cuts)), 0, spells.wait[:, None]))
    columns, panel = np.nonzero(np.diff(edges) > 0)
    return columns, edges[columns, panel], edges[columns, panel + 1]


def _refined(rate: Callable[[Array, Array], Array], columns: Array, low: Array, high: Array) -> list[Array] | None:
    """Each node's column, wait and weight, from panels that are halved until two rules agree."""
    found, usual = list[tuple[Array, Array, Array]](), None

    def by_rule(rule: tuple[Array, Array], rows: Array) -> tuple[Array, Array, Array, Array]:
        half = (high - low)[rows] / 2
        at, weights = low[rows] + half * (1 + rule[0][:, None]), half * rule[1][:, None]
        own = np.broadcast_to(columns[rows], at.shape)
        return own, at, weights, (weights * rate(own.ravel(), at.ravel()).reshape(at.shape)).sum(axis=0)

    for _ in range(_HALVINGS):
        area = by_rule(_LOBATTO, rows := np.arange(len(columns)))[-1]
        usual = usual or area.mean()
        if not np.isfinite(area.sum()) or len(columns) + sum(len(each[0]) for each in found) / 5 > _MOST_PANELS:
            return None
        for rule in _GAUSS:
            own, at, weights, short = by_rule(rule, rows)
            agrees = np.abs(short - area[rows]) <= _TOLERANCE * (area[rows] + usual / 10)
            found.append((own[:, agrees].ravel(), at[:, agrees].ravel(), weights[:, agrees].ravel()))
            if not len(rows := rows[~agrees]):
                return [np.concatenate(each) for each in zip(*found, strict=True)]
        middle = (low[rows] + high[rows]) / 2
        columns, low, high = np.tile(columns[rows], 2), np.append(low[rows], middle), np.append(middle, high[rows])
    return None
