"""A model bound to counts: the choice between the exact route and the hidden times, and the error of the second."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import special

from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import EstimationError
from pointproc.data.dataset import Dataset
from pointproc.data.system import System
from pointproc.models.parameter import bounds_of, describe, off_round_values
from pointproc.process.bound import BoundModel
from pointproc.process.calls import first_guess
from pointproc.process.inspections.counted import Counted
from pointproc.process.inspections.exact import ExactCounts, is_birth_process_on_a_clock
from pointproc.process.inspections.hidden import HiddenTimes

# Paths times failures, for a value of the likelihood and for a draw of the hidden times; and limits on the paths.
_WORK, _LEAST_PATHS, _MOST_PATHS, _LEAST_IF_ROUGH, _ROUGHER = 150_000, 64, 4096, 32, 8
_MOST_FAILURES, _BLOCKS = 2_000, 8  # of one system, each of which is a step in a loop; and blocks of paths
_SMALL_ERROR, _LARGEST_ERROR, _LEAST_EFFECTIVE, _FEW_SYSTEMS = 0.15, 1.0, 4.0, 0.01
_REMEDY = (
    "Take a model whose likelihood for counts is exact: an intensity of time alone, with frailty or regression, or a "
    "birth process."
)


class HiddenTimesError(EstimationError):
    """The hidden times cannot be integrated out to a useful accuracy."""


class CountsRoute:
    """For the data's systems that have counted failures. The model is tried at its own guess, and ``near`` a theta."""

    def __init__(self, bound: BoundModel, data: Dataset, near: Array | None = None) -> None:
        self._bound, self._data, self._near = bound.at("lenient"), data, near
        self.counted = data._once(Counted.of)

    def near(self, theta: Array) -> "CountsRoute":
        return CountsRoute(self._bound, self._data, theta)

    @cached_property
    def is_exact(self) -> bool:
        if not len(self.counted.systems) or not self.counted.stops.left.any():
            return True
        model, near = self._bound.model, [] if self._near is None else [self._near]
        guess = np.clip(first_guess(model, self._data), *bounds_of(model.parameters))
        points = [off_round_values(model.parameters, each) for each in (guess, *near)]
        with quiet():
            return is_birth_process_on_a_clock(self._bound, self.counted, np.array([*points, *near]))

    @property
    def positions(self) -> Array:
        """Those of the systems that need it. Any other has the likelihood of exact times."""
        return self.counted.positions[: None if self.counted.systems and self.counted.stops.left.any() else 0]

    def paths(self, bound: BoundModel) -> int:
        """How many there are for each system, which is fewer where the accuracy allows."""
        if self.is_exact:
            return 1
        paths = int(np.clip(2 ** int(np.log2(_WORK / len(self.counted.spread))), _LEAST_PATHS, _MOST_PATHS))
        if bound.accuracy.effort in ("searching", "rough"):
            return max(paths // _ROUGHER, _LEAST_IF_ROUGH)
        if bound.accuracy.quick is None or self._near is None:
            return paths
        return int(np.clip(paths * 2 ** np.ceil(np.log2(self._share_needed)), _LEAST_IF_ROUGH, paths // 2))

    @cached_property
    def _share_needed(self) -> float:
        """Of the paths, for an error that sampling and refitting can bear."""
        assert self._near is not None
        return max(self.error(self._near) / _SMALL_ERROR, 1e-3) ** 2

    def by_system(self, bound: BoundModel, points: Array) -> Array:
        """The log-likelihood of each of the different systems along a new last axis, for parameter vectors in rows."""
        with quiet():
            if self.is_exact:
                return self.exact.by_system(bound, points)
            paths = self.paths(bound)
            parts = self._hidden.log_weights(bound, points, paths)
            return np.concatenate([special.logsumexp(each, axis=1) - np.log(paths) for each in parts])

    @cached_property
    def copies(self) -> Array:
        return np.bincount(self.counted.which)

    def error(self, theta: Array) -> float:
        """The Monte Carlo error of the log-likelihood, from blocks of the paths. If it is too large, that is raised."""
        if self.is_exact:
            return 0.0
        with quiet():
            (logs,) = next(self._hidden.log_weights(self._bound, theta[None], self.paths(self._bound)))
            weights = special.softmax(logs, axis=0)
        errors = weights.reshape(_BLOCKS, -1, weights.shape[1]).sum(axis=1).std(axis=0, ddof=1) * np.sqrt(_BLOCKS)
        error, effective = float(np.linalg.norm(np.nan_to_num(errors) * self.copies)), 1 / (weights**2).sum(axis=0)
        # The errors of many systems add up in the log-likelihood, but move the estimate no more than their mean does.
        allowed, collapsed = _LARGEST_ERROR * max(len(self.copies) ** 0.25 / 2, 1), effective < _LEAST_EFFECTIVE
        if collapsed.mean() > _FEW_SYSTEMS or error > allowed:
            worst = int(np.nanargmin(effective))
            cause = (
                f"only {effective[worst]:.1f} of {len(logs)} simulated paths carry the importance weight of system "
                f"{self._label(worst)!r}"
                if collapsed.mean() > _FEW_SYSTEMS
                else f"the log-likelihood has a Monte Carlo error of {error:.2g}"
            )
            raise HiddenTimesError(
                f"Under {type(self._bound.innermost).__name__} the hidden times of the counted failures cannot be "
                f"integrated out: at {describe(self._bound.model.parameters, theta)}, {cause}.",
                advice=_REMEDY,
            )
        return error

    def histories(self, theta: Array, count: int, generator: np.random.Generator) -> list[list[System]]:
        """So many copies of the data, with hidden times drawn from their distribution given the counts."""
        copies = [list(self._data) for _ in range(count)]
        if len(positions := self.positions):
            each = Counted([self._data[at] for at in positions.tolist()], positions, np.arange(len(positions)))
            paths = int(np.clip(_WORK // len(each.spread), _LEAST_PATHS, _LEAST_PATHS * min(count + 1, 16)))
            with quiet():
                hidden = HiddenTimes(self._bound, each, by_interval=self.is_exact)
                stops = hidden.drawn(self._bound, theta, count, paths, generator)
            if np.isnan(stops).any():
                label = self._data.labels[positions[each.spread.system[np.isnan(stops).any(axis=0).argmax()]]]
                raise HiddenTimesError(f"The counts of system {label!r} are impossible under this model and theta.")
            stops = np.maximum(stops, each.stops.earliest())
            for copy, row in zip(copies, stops, strict=True):
                by_system = np.split(row, np.flatnonzero(each.spread.state.count == 0)[1:])
                for at, times in zip(positions.tolist(), by_system, strict=True):
                    copy[at] = copy[at].replace(times=np.maximum.accumulate(times[:-1]), intervals=())
        return copies

    def with_drawn_times(self, theta: Array, generator: np.random.Generator) -> Dataset:
        """One such copy, without any inspection."""
        (systems,) = self.histories(theta, 1, generator)
        exact = {key: x.replace(intervals=()) for key, x in {id(x): x for x in systems if x.intervals}.items()}
        return Dataset([exact.get(id(x), x) for x in systems], description=self._data.description)

    @cached_property
    def exact(self) -> ExactCounts:
        return ExactCounts(self.counted)

    @cached_property
    def _hidden(self) -> HiddenTimes:
        failures = [len(system.times) for system in self.counted.systems]
        if max(failures) > _MOST_FAILURES:
            raise HiddenTimesError(
                f"System {self._label(int(np.argmax(failures)))!r} has {max(failures):,} failures. The hidden times "
                f"that {type(self._bound.innermost).__name__} needs are integrated out for at most {_MOST_FAILURES:,}.",
                advice=_REMEDY,
            )
        return HiddenTimes(self._bound, self.counted)

    def _label(self, row: int) -> str:
        return self._data.labels[int(self.counted.positions[(self.counted.which == row).argmax()])]


def possible_pasts(
    bound: BoundModel, theta: Array, systems: Sequence[System], count: int, generator: np.random.Generator
) -> Sequence[Sequence[System]]:
    """Equally likely versions of the systems to predict from; or they alone, if their counts tell all that matters."""
    if not any(system.intervals for system in systems):
        return [systems]
    route = CountsRoute(bound, Dataset(systems), theta)
    return [systems] if route.is_exact else route.histories(theta, count, generator)
