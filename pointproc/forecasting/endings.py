"""How systems end under a forecaster without types: each failure is a terminal one with a constant chance."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError
from pointproc._base.notes import Note
from pointproc.data.dataset import Dataset, counted_failures
from pointproc.data.event_types import (
    apparent_terminals,
    check_nothing_follows,
    is_out_of_service,
    type_counts,
)
from pointproc.data.system import System


class Endings(NamedTuple):
    """The ``terminal`` types, and how many failures were ``fatal`` or ``survived``. None is, among lifetimes."""

    terminal: tuple[str, ...] = ()
    fatal: int = 0
    survived: int = 1
    is_stated: bool = True
    unseen: tuple[str, ...] = ()

    @classmethod
    def of(cls, data: Dataset, stated: tuple[str, ...] | None = None) -> "Endings":
        """If none are stated, those that the records suggest."""
        if not (terminal := data._once(apparent_terminals) if stated is None else stated):
            return cls(is_stated=stated is not None)
        failures, counts = counted_failures(data), type_counts(data)
        for system, label in zip(data, data.labels, strict=True) if stated else ():
            check_nothing_follows(system, terminal, label)
        # Among lifetimes a failure of unknown type was fatal too.
        is_once = set(counts) <= set(terminal) and all(x.n_failures <= 1 for x in data)
        is_once = is_once and not any(None in x.types and x.is_censored for x in data)
        fatal = failures if is_once else sum(counts.get(name, 0) for name in terminal)
        return cls(terminal, fatal, failures - fatal, stated is not None, tuple(x for x in terminal if x not in counts))

    @property
    def stated(self) -> tuple[str, ...] | None:
        return self.terminal if self.is_stated else None

    @property
    def chance(self) -> float:
        return self.fatal / max(self.fatal + self.survived, 1)

    def has_ended(self, system: System) -> bool:
        return is_out_of_service(system, self.terminal) or (self.chance == 1 and system.n_failures > 0)

    def check_goes_on(self, system: System) -> None:
        if self.terminal and not system.retired and self.has_ended(system):
            who = "The system" if system.name is None else f"System {system.name!r}"
            raise ArgumentError(f"{who} has ended, so no other failure can come. {self.notes()[0]}")

    def cut(self, data: Dataset) -> Dataset:
        """Without the time on record after a system has ended, in which it could not fail."""
        late = [any(x in self.terminal for x in system.types) and system.is_censored for system in data]
        if not any(late):
            return data
        systems = (
            x.replace(end=max(x.times[-1], x.entry)) if is_late else x for x, is_late in zip(data, late, strict=True)
        )
        return data._in_study(None, systems)

    def chances(self, count: int, generator: np.random.Generator) -> Array:
        """One for each future, from the posterior under Jeffreys's prior."""
        if 0 < self.chance < 1:
            return generator.beta(self.fatal + 0.5, self.survived + 0.5, count)
        return np.full(count, self.chance)

    def failures_left(self, systems: Sequence[System], chances: Array, generator: np.random.Generator) -> Array:
        """For each future and system, how many more there are up to and with its fatal one."""
        shape = len(chances), len(systems)
        left = generator.geometric(chances[:, None], shape) if self.fatal else np.full(shape, np.inf)
        return np.where([self.has_ended(system) for system in systems], 0.0, left)

    def notes(self) -> tuple[Note, ...]:
        text = f"A failure of type {' or '.join(map(repr, self.terminal))} is taken to end a system"
        why = "" if self.is_stated else ", since no record goes on after one"
        unseen = (
            f"The data have no failure of the terminal type {name!r}, so none is predicted." for name in self.unseen
        )
        return (*[Note(f"{text}{why}.", "assumption")] * bool(self.terminal), *(Note(x, "no_effect") for x in unseen))


NO_ENDINGS = Endings()
