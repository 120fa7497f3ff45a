"""All earlier failures of many spells, for models that sum over them, in memory that is linear in the failures."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from math import prod
from typing import Any, NamedTuple, TypeAlias

import attrs
import numpy as np

from pointproc._base.arrays import Array, batches
from pointproc.data.marks import TYPE, Marks, map_marks, marks_of_failures
from pointproc.data.system import System
from pointproc.process.spells.brackets import failure_times

# Takes the failures' times and marks along a new last axis, then the arguments, and gives a term for each failure.
PastTerm: TypeAlias = Callable[..., Any]

WEIGHT = "<weight>"  # the mark by which one failure stands for several
_CELLS = 50_000  # terms at once, which fit the cache
_LONG = 32  # from so many failures on, a system's spells share one row of them


class Events(NamedTuple):
    times: Array
    marks: Mapping[str, Array]

    def at(self, index: Any) -> "Events":
        return Events(self.times[index], map_marks(lambda values: values[index], self.marks))

    def followed_by(self, later: "Events") -> "Events":
        """Tables side by side, with the marks that both have. A failure without a weight counts once."""
        marks = {name: np.hstack([self.marks[name], x]) for name, x in later.marks.items() if name in self.marks}
        if WEIGHT in self.marks and WEIGHT not in marks:
            marks[WEIGHT] = np.hstack([self.marks[WEIGHT], np.ones(later.times.shape)])
        return Events(np.hstack([self.times, later.times]), Marks(marks, getattr(later.marks, "owners", ())))


@attrs.frozen(eq=False)
class Past:
    """For each spell, ``count`` shared failures from ``first`` on, then its ``row`` of a table of drawn ones.

    With ``only``, the failures of that type alone count.
    """

    shared: Events
    first: Array
    count: Array
    drawn: Events | None = None
    row: Array | None = None
    only: int | None = attrs.field(default=None, kw_only=True)

    @classmethod
    def of(cls, systems: Sequence[System], owner: Array, count: Array, codes: Array | None = None) -> "Past":
        firsts = np.cumsum([0, *(len(system.times) for system in systems)])
        times, marks = failure_times(systems), marks_of_failures(systems)
        return cls(
            Events(times, marks if codes is None else Marks({**marks, TYPE: codes}, systems)), firsts[owner], count
        )

    @property
    def arrays(self) -> tuple[Array, ...]:
        return (self.first, self.count) if self.row is None else (self.first, self.count, self.row)

    def mapped(self, function: Callable[..., Array], *others: "Past") -> "Past":
        first, count, *row = map(function, *(each.arrays for each in (self, *others)))
        return Past(self.shared, first, count, self.drawn, *row, only=self.only)

    def appended(self, time: Array, marks: Mapping[str, Array]) -> "Past":
        """With one more failure on each path."""

        def column(values: Array) -> Array:
            return np.broadcast_to(values, time.shape).reshape(-1, 1)

        drawn = Events(column(time), map_marks(column, marks))
        if self.drawn is not None and self.row is not None:
            before = self.drawn.at(column(self.row)[:, 0])
            drawn = before.followed_by(drawn)
        return Past(self.shared, self.first, self.count, drawn, np.arange(time.size).reshape(time.shape))

    def as_table(self) -> Events:
        """For spells along one axis, a row of each one's failures. Shorter rows begin with failures of weight 0."""
        ranks = self.count[:, None] - np.arange(self.count.max(), 0, -1)
        times, marks = self.shared.at(np.where(ranks < 0, 0, self.first[:, None] + ranks))
        shared = Events(times * (ranks >= 0), Marks({**marks, WEIGHT: 1.0 * (ranks >= 0)}, ()))
        if self.drawn is None:
            return shared
        times, marks = self.drawn.at(self.row)
        drawn = Events(times, Marks({WEIGHT: np.ones(times.shape), **marks}, ()))
        return shared.followed_by(drawn) if ranks.size else drawn

    def total(self, term: PastTerm, *arguments: Array) -> Array:
        """The sum of a term over each spell's earlier failures, in the shape to which all broadcast.

        Leading axes along which the failures stay the same are kept, so that many parameter vectors share them.
        """
        own = np.broadcast(*self.arrays).shape
        whole = np.broadcast_shapes(own, *{np.shape(each) for each in arguments})
        shape = whole or (1,)
        padded = (1,) * (len(shape) - len(own)) + own
        lead = next((axis for axis, size in enumerate(padded) if size > 1), len(shape) - 1)
        result = np.zeros((*shape[:lead], prod(shape[lead:])))

        def flat(given: Any) -> Array:
            array = np.asarray(given)
            head = ((1,) * (len(shape) - array.ndim) + array.shape)[:lead]
            if array.size != prod(head) and array.shape != (*head, *shape[lead:]):
                array = np.broadcast_to(array, head + shape[lead:])
            return array.reshape(*head, -1)

        values, indices = list(map(flat, arguments)), [flat(each).ravel() for each in self.arrays]
        budget = max(_CELLS // max(prod(shape[:lead]), 1), 1)
        for columns, events, counts in self._blocks(result.shape[-1], budget, *indices) if result.size else ():
            terms = term(*events, *(x[..., columns if x.shape[-1] > 1 else slice(None), None] for x in values))
            if self.only is not None:
                terms = np.where(np.maximum(events.marks[TYPE], 0) == self.only, terms, 0.0)
            if WEIGHT in events.marks:
                terms = terms * events.marks[WEIGHT]
            width = events.times.shape[-1]
            terms = np.broadcast_to(terms, (*result.shape[:-1], len(columns), width))
            least = width if counts is None else counts.min()
            result[..., columns] += terms[..., :least].sum(axis=-1)
            if counts is not None and least < width:
                result[..., columns] += terms[..., least:].sum(axis=-1, where=np.arange(least, width) < counts[:, None])
        return result.reshape(whole)

    def _blocks(
        self, size: int, budget: int, first: Array, count: Array, row: Array | None = None
    ) -> Iterator[tuple[Array, Events, Array | None]]:
        """Some spells, a rectangle of failures that holds theirs, and how many of each row count unless all do."""
        if self.drawn is not None and row is not None:
            row = row if len(row) == size else row.repeat(size)
            for some in batches(size, budget // self.drawn.times.shape[1]):
                yield np.arange(some.start, some.stop), self.drawn.at(row[some]), None
        if not count.any():
            return
        first, count = np.broadcast_to(first, size), np.broadcast_to(count, size)
        having = np.flatnonzero(count)
        group = np.where(count[having] >= _LONG, first[having], -1)
        order = np.lexsort((count[having], group))
        having, group = having[order], group[order]
        cuts = np.flatnonzero(np.diff(group) | np.diff(count[having].cumsum() // budget)) + 1
        for low, high in pairwise([0, *cuts.tolist(), len(having)]):
            columns = having[low:high]
            firsts, counts = first[columns], count[columns]
            if (firsts == firsts[0]).all():
                yield columns, self.shared.at(slice(firsts[0], firsts[0] + counts[-1])), counts
            else:
                ranks = np.minimum(np.arange(counts[-1]), counts[:, None] - 1)
                yield columns, self.shared.at(firsts[:, None] + ranks), counts


def past_of_replicates(earlier: Past, position: Array, count: Array, stop: Array, marks: Mapping[str, Array]) -> Past:
    """For spells that stop at (replicates, spells). ``earlier`` is that of each system's first, by ``position``."""
    lengths = np.zeros(len(earlier.count), dtype=int)
    np.maximum.at(lengths, position, count + 1)
    offsets = np.cumsum(lengths) - lengths
    ranks = np.arange(earlier.count.sum()) - (np.cumsum(earlier.count) - earlier.count).repeat(earlier.count)
    before = earlier.shared.at(earlier.first.repeat(earlier.count) + ranks)

    def table(old: Array, new: Array) -> Array:
        values = np.zeros((len(stop), lengths.sum()))
        values[:, offsets.repeat(earlier.count) + ranks], values[:, offsets[position] + count] = old, new
        return values.ravel()

    known = {name: table(before.marks[name] if len(ranks) else ranks, x) for name, x in marks.items()}
    first = np.arange(len(stop))[:, None] * lengths.sum() + offsets[position]
    return Past(Events(table(before.times, stop), Marks(known, ())), first, count)
