"""How a history becomes arrays: systems cut into the spells that every likelihood and prediction starts from."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc.data.dataset import Dataset
from pointproc.data.marks import NO_MARKS, TYPE, Marks, map_marks, shared_names
from pointproc.data.system import System, continued, failures_before_entry
from pointproc.models.dates import Dates
from pointproc.models.state import Covariates, State, stress_of
from pointproc.numerics.ragged import ranks, sums_before
from pointproc.process.spells.brackets import failure_times
from pointproc.process.spells.past import Past
from pointproc.process.spells.schedule import Course, Schedule
from pointproc.process.spells.states import altered, course_of, in_stage, map_state, restarted

_MANY = 1000


@attrs.frozen(eq=False, slots=False)
class Spells:
    """Spells along the last axis, each system's in order.

    Simulated replicates add a first axis to the arrays that differ between them, and mark the
    spells that a replicate really has as ``present``. If failures came before an entry, ``history`` has their
    spells, followed for each system by its first spell that counts.
    """

    state: State
    wait: Array
    failed: Array
    system: Array
    present: Array | None = None
    marks: Mapping[str, Array] = NO_MARKS
    history: "Spells | None" = None

    def __len__(self) -> int:
        return len(self.system)

    def _picked(self, pick: Callable[[Array], Array], system: Array) -> "Spells":
        present = None if self.present is None else pick(self.present)
        state, marks = map_state(pick, self.state), map_marks(pick, self.marks) if self.marks else self.marks
        return Spells(state, pick(self.wait), pick(self.failed), system, present, marks, self.history)

    def take(self, columns: Array | slice) -> "Spells":
        return self._picked(lambda array: array[..., columns], self.system[columns])

    def replicates(self, rows: Array | slice) -> "Spells":
        return self._picked(lambda array: array[rows] if array.ndim == 2 else array, self.system)

    @property
    def is_plain(self) -> bool:
        """Whether each spell is one observed piece."""
        return self.state._course is None

    @cached_property
    def all_failed(self) -> bool:
        return bool(self.failed.all())

    @cached_property
    def by_outcome(self) -> tuple["Spells", "Spells"]:
        """Those that end in a failure, and the others."""
        return self.take(np.flatnonzero(self.failed)), self.take(np.flatnonzero(~self.failed))

    @cached_property
    def distinct(self) -> tuple["Spells", Array] | None:
        """One of each run of equal one-spell systems, and the runs' lengths, if that saves most of the work."""
        if len(self) < _MANY or self.wait.ndim > 1 or not self.is_plain:
            return None
        if 2 * np.count_nonzero(np.diff(self.wait)) > len(self):
            return None
        state = self.state
        is_whole = (state.count == 0) & np.append(state.count[1:] == 0, True)
        repeats = is_whole[1:] & is_whole[:-1]
        for values in (self.wait, self.failed, state.load, state.stress, state.components, state.damage):
            repeats &= values[1:] == values[:-1]
        dates = state._dates
        calendars = dates.origins.table[:, dates.owner] if dates and dates.owner.ndim else ()
        for values in (*state.covariates.values(), *calendars, *[self.marks[x] for x in self.marks if x == TYPE]):
            repeats &= values[1:] == values[:-1]
        firsts = np.flatnonzero(np.append(True, ~repeats))
        return None if 2 * len(firsts) > len(self) else (self.take(firsts), np.diff(firsts, append=len(self)))

    @cached_property
    def openers(self) -> Array:
        """For each spell, the column in ``history`` of its system's first spell that counts."""
        assert self.history is not None
        return np.asarray(np.searchsorted(self.history.system, self.system, side="right") - 1)

    @cached_property
    def rank(self) -> Array:
        """How many of its system's spells that count come before each."""
        return self.state.count if self.history is None else self.state.count - self.history.state.count[self.openers]

    @cached_property
    def final_stage(self) -> Array:
        return course_of(self.state).reached(self.state.start, self.wait)

    @property
    def n_pieces(self) -> int:
        return len(self) if self.is_plain else len(self) + int((self.final_stage - course_of(self.state).stage).sum())

    @cached_property
    def closing(self) -> State:
        """The last piece of each spell, with the marks of the failure that ends it."""
        return altered(self.state if self.is_plain else in_stage(self.state, self.final_stage), marks=self.marks)

    @cached_property
    def generations(self) -> list[tuple[Array | slice, "Spells"]]:
        """The first spells of all systems, then the second ones, and so on, with their columns.

        Systems with more spells come first, so each generation continues a prefix of the one before.
        """
        order = np.lexsort((self.system, -np.bincount(self.system)[self.system], self.rank))
        groups = np.split(order, np.cumsum(np.bincount(self.rank))[:-1])
        columns = (slice(group[0], group[0] + 1) if len(group) == 1 else group for group in groups)
        return [(each, self.take(each)) for each in columns]

    @cached_property
    def first(self) -> "Spells":
        return self.take(slice(1))

    @cached_property
    def firsts(self) -> "Spells":
        """The first that counts of each system."""
        return self.take(np.flatnonzero(self.rank == 0))

    @cached_property
    def by_system(self) -> tuple["Spells", Array | slice, Array]:
        """These with each system's together, the columns that undo that, and where each system's then begin."""
        if np.all(self.system[1:] >= self.system[:-1]):
            return self, slice(None), np.flatnonzero(self.rank == 0)
        order = np.argsort(self.system, kind="stable")
        return self.take(order), np.argsort(order), np.flatnonzero(self.rank[order] == 0)

    @cached_property
    def pieces(self) -> "Spells":
        """The observed pieces of the data, each `restarted` as a plain spell of its own."""
        if self.is_plain:
            return self
        course, start, final = course_of(self.state), self.state.start, self.final_stage
        lengths, schedule = final - course.stage + 1, course.schedule
        spell, stage = np.arange(len(self)).repeat(lengths), course.stage.repeat(lengths) + ranks(lengths)
        is_last, since = stage == final[spell], np.maximum(schedule.begin[stage] - start[spell], 0.0)
        length = np.where(is_last, self.wait[spell], schedule.until[stage] - start[spell]) - since
        failed = is_last & self.failed[spell]
        kept = np.flatnonzero(failed | (schedule.watched[stage] & (length > 0)))
        spell = spell[kept]
        state = restarted(in_stage(map_state(lambda array: array[spell], self.state), stage[kept]), since[kept])
        marks = map_marks(lambda values: values[spell], self.marks) if TYPE in self.marks else NO_MARKS
        return Spells(state, length[kept], failed[kept], self.system[spell], None, marks)


def spells_of(data: Dataset) -> Spells:
    """The data's spells, computed once."""
    return data._once(cut_into_spells)


def new_state(systems: Sequence[System], owners: Sequence[System] | None = None) -> State:
    """The state of each system at time 0. It has the covariates that all have. ``owners`` number them in an error."""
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
        _dates=Dates.of(systems, owners),
    )


def cut_into_spells(systems: Sequence[System], *, keep_open: bool = False, times: Array | None = None) -> Spells:
    """The spells that count. With ``keep_open`` all, and each system ends in its running one, even of no length.

    ``times`` are those of all failures, by default `failure_times`.
    """
    # A system that was never observed adds nothing, so it need not have the others' covariates.
    indices = [i for i, s in enumerate(systems) if keep_open or s.end > s.entry or (len(s.times) and not s.entry)]
    if not indices:
        unseen = [System(covariates=s.covariates, name=s.name, origin=s.origin, unit=s.unit) for s in systems]
        return cut_into_spells(unseen or [System()], keep_open=True).take(slice(0))
    used = [systems[index] for index in indices]
    first = new_state(used, systems)
    times = failure_times(systems) if times is None else times
    if len(used) < len(systems):
        times = times[np.isin(np.arange(len(systems)), indices).repeat([len(system.times) for system in systems])]
    lengths, count, failed, stop = _stops(used, times, first.components, keep_open)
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
        _dates=first._dates and first._dates.mapped(lambda owner: owner.repeat(lengths)),
    )
    if (schedule := Schedule.of(used, first.covariates)) is None:
        gathered = state.stress * wait
    else:
        state = _on_course(state, schedule.course(np.arange(len(used)).repeat(lengths), start))
        closing = in_stage(altered(state, damage=0.0), course_of(state).reached(start, wait))
        gathered = np.maximum(closing.damage + closing.stress * wait, 0.0)
    state.damage[:] += sums_before(gathered, count, lengths)
    marks = _marks_by_spell(used, failed, systems)
    spells = Spells(map_state(_locked, state), _locked(wait), failed, np.array(indices).repeat(lengths), None, marks)
    return spells if keep_open or schedule is None else _after_entry(spells, used, lengths)


def _on_course(state: State, course: Course) -> State:
    """With the load and covariates in force at the start of each spell."""
    schedule, stage = course[:2]
    for name, values in state.covariates.items():
        values[:] = schedule.covariates[name][stage]
    stress = stress_of(schedule.load[stage], state.components, state.count)
    return altered(state, load=schedule.load[stage], stress=stress, _course=course)


def _after_entry(spells: Spells, systems: Sequence[System], lengths: Array) -> Spells:
    before = np.array([failures_before_entry(system) for system in systems]).repeat(lengths)
    if not before.any():
        return spells
    counted, history = (np.flatnonzero(each) for each in (spells.state.count >= before, spells.state.count <= before))
    return attrs.evolve(spells.take(counted), history=spells.take(history))


def _stops(
    systems: Sequence[System], times: Array, components: Array, keep_open: bool
) -> tuple[Array, Array, Array, Array]:
    """Each system's number of spells; and each spell's number within it, whether it failed, and when it stopped."""
    failures, ends = np.array([len(system.times) for system in systems]), np.array([system.end for system in systems])
    times = np.append(0.0, times)
    last = np.where(failures > 0, times[failures.cumsum()], 0.0)
    # System.is_censored for all at once, which is quicker than asking each.
    lengths = failures + (keep_open | ((ends > last) & (failures < components)))
    count = ranks(lengths)
    failed, stop = count < failures.repeat(lengths), ends.repeat(lengths)
    stop[failed] = times[1:]
    return lengths, count, failed, stop


def with_past(spells: Spells, systems: Sequence[System], codes: Array | None = None) -> Spells:
    """With each spell's earlier failures in its state."""
    state = altered(spells.state, past=Past.of(systems, spells.system, spells.state.count, codes))
    return attrs.evolve(spells, state=state, history=spells.history and with_past(spells.history, systems, codes))


def as_systems(spells: Spells, row: int, design: Sequence[System], types: Sequence[str] = ()) -> list[System]:
    """The way back, for one replicate: the design's systems with its failures and ends."""
    one = spells.replicates(np.array([row])).take(np.argsort(spells.system, kind="stable"))
    stop, edges, systems = (one.state.start + one.wait)[0], one.system.searchsorted(np.arange(len(design) + 1)), []
    for system, low, high in zip(design, edges.tolist(), edges[1:].tolist(), strict=False):
        new, end = low + np.flatnonzero(one.failed[0, low:high]), stop[low:high].max(initial=0.0)
        if not (len(new) or len(system.times)) and end == system.end:
            systems.append(system)
            continue
        marks, past = {name: x[0, new] for name, x in one.marks.items()}, system.until(failures_before_entry(system))
        names = tuple(types[code] for code in marks.pop(TYPE, np.empty(0, int)).tolist())
        systems.append(continued(past, stop[new], marks, max(end, past.end), names))
    return systems


def _locked(array: Array) -> Array:
    array.setflags(write=False)
    return array


def _marks_by_spell(systems: Sequence[System], failed: Array, owners: Sequence[System]) -> Marks:
    """The marks that all failures have, with a stand-in for a spell that did not fail."""
    first = next((system for system in systems if len(system.times)), systems[0])
    failing = [system for system in systems if len(system.times)] if first.marks else []
    marks = Marks({name: np.full(len(failed), first.marks[name][0]) for name in shared_names(failing)}, owners)
    for name, values in marks.items():
        values[failed] = np.concatenate([system.marks[name] for system in failing])
    return marks
