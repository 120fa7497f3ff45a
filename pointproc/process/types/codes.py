"""A failure's type as the engine carries it: as one more mark, which is its position among the model's types."""

from collections.abc import Sequence
from itertools import chain

import attrs
import numpy as np

from pointproc._base.arguments import suggestion
from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError, DataError
from pointproc.data.dataset import Dataset
from pointproc.data.event_types import check_nothing_follows, has_ended
from pointproc.data.marks import TYPE, Marks
from pointproc.data.system import System, types_of
from pointproc.process.spells.spells import Spells

# An unknown type may be any, unless the system is seen to go on after it.
ANY, ANY_BUT_TERMINAL = -1, -2


@attrs.frozen
class TypeCodes:
    """A model's types, and those of them that end a system."""

    names: tuple[str, ...] = ()
    terminal: tuple[str, ...] = ()

    def __call__(self, systems: Sequence[System]) -> Array:
        """Of all their failures, system after system."""
        known = dict(zip((None, *self.names), (ANY_BUT_TERMINAL, *range(len(self.names))), strict=True))
        try:
            codes = np.fromiter(map(known.__getitem__, chain.from_iterable(map(types_of, systems))), dtype=int)
        except KeyError as error:
            raise self._lacking(error.args[0], systems) from None
        for position in np.flatnonzero(self.ended(systems)).tolist():
            check_nothing_follows(systems[position], self.ending, systems[position].name or str(position + 1))
        if codes.min(initial=0) < 0:
            lasts = np.cumsum([len(system.times) for system in systems]) - 1
            lasts = lasts[[len(x.times) > 0 and (x.end == x.times[-1] or has_ended(x, self.ending)) for x in systems]]
            codes[lasts] = np.maximum(codes[lasts], ANY)
        return codes

    def _lacking(self, name: str, systems: Sequence[System]) -> DataError:
        position, system = next((i, each) for i, each in enumerate(systems) if name in each.types)
        return DataError(
            f"System {Dataset(systems).labels[position]!r} has a failure of type {name!r} at time "
            f"{system.times[system.types.index(name)]:.10g}, which the model lacks: its types are "
            f"{', '.join(self.names)}.{suggestion(name, self.names)}",
            advice="Add the type to the model, or correct the name.",
        )

    @property
    def is_terminal(self) -> Array:
        return np.array([name in self.terminal for name in self.names])

    @property
    def ending(self) -> tuple[str | None, ...]:
        """The terminal types; if all are, then an unknown one too."""
        return (*self.terminal, None) if 0 < len(self.terminal) == len(self.names) else self.terminal

    def ended(self, systems: Sequence[System]) -> Array:
        """Which had a terminal failure."""
        goes_on = set(self.ending).isdisjoint
        return ~np.array([goes_on(types_of(x)) for x in systems] if self.terminal else [True] * len(systems), bool)


NO_TYPES = TypeCodes()


def with_codes(spells: Spells, systems: Sequence[System], codes: Array) -> Spells:
    """With the code of the failure that ends each spell among its marks, and `ANY` if none does."""
    firsts = np.cumsum([0, *(len(system.times) for system in systems)])
    own = np.append(codes, ANY)[np.where(spells.failed, firsts[spells.system] + spells.state.count, -1)]
    marks = Marks({**spells.marks, TYPE: own}, systems)
    return attrs.evolve(spells, marks=marks, history=spells.history and with_codes(spells.history, systems, codes))


def refuse_types(types: TypeCodes, who: str) -> None:
    """For a method that reads only when failures come."""
    if len(types.names) > 1:
        raise ArgumentError(
            f"{who} sees when failures come but not their types, so it cannot tell the types' parameters apart.",
            advice=f"Use a method that rests on the likelihood, or fit one type on data.of_type({types.names[0]!r}).",
        )
