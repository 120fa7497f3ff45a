"""A long past as a few dozen weighted failures, which give a simulated path the same future.

What a failure adds from now on is a smooth function of the logarithm of its present age, and so close to a polynomial.
The older failures then act as weights at that polynomial's nodes. Those depend on theta, so each path has its own.
"""

from functools import cache, partial

import numpy as np
from numpy.polynomial import chebyshev

from pointproc._base.arrays import Array, batches, quiet
from pointproc.data.marks import Marks, map_marks
from pointproc.models.base import IntensityModel
from pointproc.models.state import State
from pointproc.process.fast.smooth_kernel import Kernel, chebyshev_nodes, interpolation_error
from pointproc.process.spells.past import WEIGHT, Events, Past
from pointproc.process.spells.states import altered

_ORDERS, _KEPT = (16, 24, 32, 40, 48, 64, 80, 96, 128), 8  # the nodes to try; the latest failures, which stay
_LONG, _STEPS_BETWEEN = 96, 16  # the failures from which it pays, and the steps from one attempt to the next
_NARROWEST, _MARGIN = np.log(16), 0.01  # the least range of log ages; and its share below the youngest, for a node
_AHEAD = np.log(1e5)  # the kernel is tried up to this multiple of the oldest age
_LAGS = (-0.5, 0.0, 0.5)  # at which it is tried too, as places among the present ages
_TOLERANCE, _ROUNDING = 1e-9, 1e-14  # in the hazard, where the errors of one condensing after another add up
_CELLS, _MOST_COPIED = 50_000, 4_000_000


def condensed(model: IntensityModel, theta: Array, state: State) -> State:
    """With a past that serves only for these thetas and from the spells' starts on; or else as it is."""
    past = state.past
    assert past is not None
    drawn = 0 if past.drawn is None else past.drawn.times.shape[1]
    if drawn % _STEPS_BETWEEN or past.count.mean() + drawn < _LONG:
        return state
    # Paths with the same history differ only in theta, and share much of the work.
    histories = np.broadcast(*past.arrays, state.start)
    if histories.size * past.count.max() > _MOST_COPIED:
        return state
    shape = np.broadcast_shapes(histories.shape, theta.shape[1:])
    history = np.broadcast_to(np.arange(histories.size).reshape(histories.shape), shape)
    paths = np.argsort(history, axis=None, kind="stable").reshape(histories.size, -1)
    thetas = np.array([np.broadcast_to(row, shape).ravel()[paths, None] for row in theta])
    now = np.broadcast_to(state.start, histories.shape).reshape(-1, 1, 1)
    events = past.mapped(lambda array: np.broadcast_to(array, histories.shape).ravel()).as_table()
    if not (events.times[:, -_KEPT - 1] < now.ravel()).all():  # an age of 0 has no logarithm
        return state
    with quiet():
        older = _at_nodes(model, thetas, events.at(np.s_[:, None, :-_KEPT]), now)
    if older is None:
        return state
    table = older.followed_by(events.at(np.s_[np.arange(len(paths)).repeat(paths.shape[1]), -_KEPT:]))
    none, row = np.zeros((1,) * len(shape), dtype=int), paths.argsort(axis=None).reshape(shape)
    return altered(state, past=Past(past.shared, none, none, table, row))


class _Ages:
    """Each history's ages on a logarithmic scale, on which the present ones have ``places`` from -1 to 1."""

    def __init__(self, ages: Array) -> None:
        logs = np.log(ages)
        span = np.maximum(logs[..., :1] - logs[..., -1:], _NARROWEST)
        self._low, self._half = logs[..., -1:] - _MARGIN * span, (1 + _MARGIN) * span / 2
        self.places = (logs - self._low)[:, 0] / self._half[:, 0] - 1
        self.farthest = 1 + np.ceil(_AHEAD / self._half.min())

    def at(self, places: Array, histories: slice = slice(None)) -> Array:
        return np.asarray(np.exp(self._low[histories] + self._half[histories] * (places.ravel() + 1)))

    def to_come(self, nodes: Array, histories: slice) -> Array:
        """The nodes' ages after some lags; then ever older ranges that overlap by half, to leave no age out."""
        present = self.at(nodes, histories)
        later = (present + self.at(np.array(place), histories) for place in _LAGS)
        return np.concatenate([*later, self.at(np.arange(self.farthest)[:, None] + nodes, histories)], axis=-1)


def _at_nodes(model: IntensityModel, theta: Array, events: Events, now: Array) -> Events | None:
    """A row of weighted failures for each path. The arguments' axes are the histories, their paths and failures."""
    ages, (_, histories, paths, _), failures = _Ages(now - events.times), theta.shape, events.times.shape[-1]
    orders = [order for order in _ORDERS if order + _STEPS_BETWEEN <= failures]
    moments = np.zeros((histories, paths, orders[-1]))
    marks = {name: np.empty((histories, paths, 1)) for name in events.marks if name != WEIGHT}
    for rows in batches(histories, _CELLS // (failures * paths)):
        own, trial_ages = events.at(rows), ages.at(np.linspace(-1, ages.farthest, 32), rows)
        polynomials = cache(partial(chebyshev.chebvander, ages.places[rows]))
        for some in batches(paths, _CELLS // failures):
            whole = Kernel(model, theta[:, rows, some], Marks({name: own.marks[name] for name in marks}, ()))
            kernel, strengths = whole.separated(trial_ages)
            weights = strengths * own.marks[WEIGHT]
            while orders and not _is_smooth(kernel, ages, rows, orders[0], weights):
                del orders[0]
            if not orders:
                return None
            moments[rows, some, : orders[0]] = weights @ polynomials(orders[0] - 1)
            for name, values in marks.items():
                values[rows, some] = kernel.marks[name]
    nodes, to_coefficients = chebyshev_nodes(orders[0])
    marks[WEIGHT] = moments[..., : len(nodes)] @ to_coefficients

    def oldest_first(values: Array) -> Array:
        return np.broadcast_to(values, (histories, paths, len(nodes))).reshape(-1, len(nodes))[:, ::-1]

    return Events(oldest_first(now - ages.at(nodes)), map_marks(oldest_first, marks))


def _is_smooth(kernel: Kernel, ages: _Ages, rows: slice, order: int, weights: Array) -> bool:
    """Whether polynomials give the hazard of all the failures to within the tolerance, now and later."""
    values = kernel.at(ages.to_come(chebyshev_nodes(order)[0], rows), "cumulative_kernel")
    values = values.reshape(*values.shape[:-1], -1, order)
    errors = interpolation_error(values) - _ROUNDING * np.abs(values).max(axis=-1)
    return bool((errors * np.abs(weights).sum(axis=-1, keepdims=True) <= _TOLERANCE).all())
