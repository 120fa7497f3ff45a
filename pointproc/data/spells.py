"""How a history becomes arrays: systems cut into the spells that every likelihood and prediction starts from."""

from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc.data.state import Covariates, State, map_state
from pointproc.data.system import System

_MANY = 1000


@attrs.frozen(eq=False, slots=False)
class Spells:
    """Spells along the last axis, each system's in order.

    Simulated replicates add a first axis to the arrays that differ between them, and mark the
    spells that a replicate really has as ``present``.
    """

    state: State
    wait: Array
    failed: Array
    system: Array
    present: Array | None = None

    def __len__(self) -> int:
        return len(self.system)

    def take(self, columns: Array | slice) -> "Spells":
        def pick(array: Array) -> Array:
            return array[..., columns]

        present = None if self.present is None else pick(self.present)
        return Spells(map_state(pick, self.state), pick(self.wait), pick(self.failed), pick(self.system), present)

    def replicates(self, rows: Array | slice) -> "Spells":
        def pick(array: Array) -> Array:
            return array[rows] if array.ndim == 2 else array

        present = None if self.present is None else pick(self.present)
        return Spells(map_state(pick, self.state), pick(self.wait), pick(self.failed), self.system, present)

    @cached_property
    def all_failed(self) -> bool:
        return bool(self.failed.all())

    @cached_property
    def distinct(self) -> tuple["Spells", Array] | None:
        """One of each run of equal one-spell systems, and the runs' lengths, if that saves most of the work."""
        if len(self) < _MANY or self.wait.ndim > 1 or 2 * np.count_nonzero(np.diff(self.wait)) > len(self):
            return None
        state = self.state
        is_whole = (state.count == 0) & np.append(state.count[1:] == 0, True)
        repeats = is_whole[1:] & is_whole[:-1]
        for values in (self.wait, self.failed, state.load, state.stress, state.components, state.damage):
            repeats &= values[1:] == values[:-1]
        for values in state.covariates.values():
            repeats &= values[1:] == values[:-1]
        firsts = np.flatnonzero(np.append(True, ~repeats))
        return None if 2 * len(firsts) > len(self) else (self.take(firsts), np.diff(firsts, append=len(self)))

    @cached_property
    def generations(self) -> list[tuple[Array | slice, State, Array]]:
        """The first spells of all systems, then the second ones, and so on: columns, state and wait.

        Systems with more spells come first, so each generation continues a prefix of the one before.
        """
        order = np.lexsort((self.system, -np.bincount(self.system)[self.system], self.state.count))
        result = []
        for group in np.split(order, np.cumsum(np.bincount(self.state.count))[:-1]):
            columns = slice(group[0], group[0] + 1) if len(group) == 1 else group
            part = self.take(columns)
            result.append((columns, part.state, part.wait))
        return result


def new_state(systems: Sequence[System]) -> State:
    """The state of each system at time 0. It has the covariates that all systems have."""
    names = [name for name in systems[0].covariates if all(name in each.covariates for each in systems)]
    load, components, damage = np.array([(each.load, each.components or np.inf, each.damage) for each in systems]).T
    return State(
        count=np.zeros(len(systems), dtype=int),
        start=np.zeros(len(systems)),
        load=load,
        components=components,
        damage=damage,
        covariates=Covariates.of(
            {name: np.array([each.covariates[name] for each in systems]) for name in names}, systems
        ),
    )


def cut_into_spells(systems: Sequence[System], *, keep_open: bool = False) -> Spells:
    """The systems' spells. With ``keep_open`` each system ends in its running spell, even of no length."""
    # A new system adds nothing, so it need not have the others' covariates.
    indices = [i for i, each in enumerate(systems) if keep_open or each.end > 0 or len(each.times)]
    if not indices:
        return cut_into_spells([System()], keep_open=True).take(slice(0))
    used = [systems[index] for index in indices]
    first = new_state(used)
    lengths, count, failed, stop = _stops(used, first.components, keep_open)
    start = np.concatenate([[0.0], stop[:-1]])
    start[count == 0] = 0.0
    wait = stop - start

    state = State(
        count=count,
        start=start,
        load=first.load.repeat(lengths),
        components=first.components.repeat(lengths),
        damage=first.damage.repeat(lengths),
        covariates=Covariates.of({name: values.repeat(lengths) for name, values in first.covariates.items()}, systems),
    )
    state.damage[:] += _sums_before(state.stress * wait, count, lengths)
    return Spells(map_state(_locked, state), _locked(wait), failed, np.array(indices).repeat(lengths))


def _stops(systems: Sequence[System], components: Array, keep_open: bool) -> tuple[Array, Array, Array, Array]:
    """Each system's number of spells; and each spell's number within it, whether it failed, and when it stopped."""
    own_times = [system.times for system in systems]
    failures, ends = np.array(list(map(len, own_times))), np.array([system.end for system in systems])
    times = np.concatenate([[0.0], *own_times])
    last = np.where(failures > 0, times[failures.cumsum()], 0.0)
    # System.is_censored for all at once, which is quicker than asking each.
    lengths = failures + (keep_open | ((ends > last) & (failures < components)))
    count = np.arange(lengths.sum()) - (lengths.cumsum() - lengths).repeat(lengths)
    failed, stop = count < failures.repeat(lengths), ends.repeat(lengths)
    stop[failed] = times[1:]
    return lengths, count, failed, stop


def as_systems(spells: Spells, row: int, design: Sequence[System]) -> list[System]:
    """The way back, for one replicate: the design's systems with its failures and ends."""
    one = spells.replicates(np.array([row]))
    stop = (one.state.start + one.wait)[0]
    systems = []
    for position, system in enumerate(design):
        own = one.system == position
        systems.append(system.replace(times=stop[own & one.failed[0]], end=stop[own].max(initial=0.0)))
    return systems


def _sums_before(values: Array, count: Array, lengths: Array) -> Array:
    """For each spell, the sum over its system's earlier spells.

    One running sum over all systems would lose a small system's digits after a large one.
    """
    if len(lengths) * lengths.max() > 4 * len(values):  # too ragged for one table, so long and short go apart
        long, sums = lengths > lengths.max() / 2, np.empty(len(values))
        for systems in (long, ~long):
            spells = systems.repeat(lengths)
            sums[spells] = _sums_before(values[spells], count[spells], lengths[systems])
        return sums
    table = np.zeros((len(lengths), lengths.max() + 1))
    cells = np.arange(0, table.size, table.shape[1]).repeat(lengths) + count
    table.ravel()[cells + 1] = values
    return np.asarray(table.cumsum(axis=1).take(cells))


def _locked(array: Array) -> Array:
    array.setflags(write=False)
    return array
