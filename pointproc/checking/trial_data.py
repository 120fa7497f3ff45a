"""The simulated data on which a model is checked, with whatever covariates, marks and dates it asks for."""

import datetime as dt
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pointproc._base.arguments import generator_from
from pointproc._base.arrays import Array, Seed
from pointproc._base.errors import ModelError, PointprocError, collected_warnings
from pointproc.data.change import Change
from pointproc.data.dataset import Dataset
from pointproc.data.marks import MissingMarkError
from pointproc.data.system import System
from pointproc.models.base import IntensityModel
from pointproc.models.dates import MissingDateError
from pointproc.models.state import MissingCovariateError
from pointproc.process.simulation.systems import simulate

_MARKS, _LOAD_STEP = np.linspace(0.05, 1, 20), 1.25
# Start dates that fall in all seasons, on all days of the week and at all hours.
_ORIGINS = [dt.datetime(2001, 1, 1) + dt.timedelta(days=139.57 * step) for step in range(40)]


class Trials:
    """``systems`` are the user's own, if any."""

    def __init__(self, model: IntensityModel, theta: Array, systems: Dataset | None, rng: Seed) -> None:
        self._model, self._theta, self._systems = model, theta, systems
        self._generator = generator_from(rng)
        self._covariates: list[str] = []
        self._marks: dict[str, Array] = {}
        self._is_dated = False

    def plain(self, failures: int) -> Dataset:
        """So many more failures of each system, or as many as come."""
        try:
            return self._continued(lambda: self._systems or self._design(2 * failures, self._generator), failures)
        except ModelError as error:
            most = 0 if self._systems else self._most_components(failures)
            if not most:
                raise
            raise ModelError(
                f"{type(self._model).__name__} can be simulated with up to {most} components, but the default systems "
                f"have {2 * failures}. If it is meant for so few, pass systems=[System(components={most})] * 40. "
                f"{error}"
            ) from error

    def eventful(self, failures: int, *, steps: bool) -> Dataset:
        """The same systems with a late entry, a pause and a maintenance, and perhaps steps to another's conditions."""
        pilot = self.plain(failures)
        design = self._systems or [system.until(0) for system in pilot]
        spans = [(done.end - new.end) or 1.0 for new, done in zip(design, pilot, strict=True)]
        others = [design[i] if steps else None for i in self._generator.permutation(len(design))]
        return self._continued(lambda: list(map(_with_history, design, spans, others)), failures)

    def _design(self, components: int, generator: np.random.Generator) -> list[System]:
        systems = [
            System(load=load, components=components, covariates={name: generator.random() for name in self._covariates})
            for load in components * 2 ** np.linspace(-1, 1, len(_ORIGINS))
        ]
        dated = (system.replace(origin=date, unit="days") for system, date in zip(systems, _ORIGINS, strict=True))
        return list(dated) if self._is_dated else systems

    def _simulate(self, design: Sequence[System], **options: Any) -> Dataset:
        return simulate(self._model, self._theta, design, marks=self._marks or None, **options)

    def _most_components(self, limit: int) -> int:
        """The most components, up to the limit, with which the model runs to the end; 0 if that is not its trouble."""
        for components in range(1, limit + 1):
            try:
                with collected_warnings():
                    self._simulate(self._design(components, np.random.default_rng(0)), failures=components, rng=0)
            except PointprocError:
                return components - 1 if components > 2 else 0
        return limit

    def _continued(self, make_design: Callable[[], Sequence[System]], failures: int) -> Dataset:
        while True:
            design = make_design()
            quota = [min(system.n_failures + failures, system.components or np.inf) for system in design]
            try:
                with collected_warnings() as stalled:
                    data = self._simulate(design, failures=quota, rng=self._generator)
            except MissingCovariateError as error:
                if self._systems or error.args[1] in self._covariates:
                    raise
                self._covariates.append(error.args[1])
                continue
            except MissingDateError:
                if self._systems or self._is_dated:
                    raise
                self._is_dated = True
                continue
            except MissingMarkError as error:
                if error.args[1] in self._marks or any(system.n_failures for system in design):
                    raise
                self._marks[error.args[1]] = self._generator.permutation(_MARKS)
                continue
            if not stalled:
                return data
            # Some systems never fail again, so all are observed up to one time, which keeps the censoring fair.
            horizon = np.median([system.end for system in data if system.end] or [1.0])
            return self._simulate(design, failures=quota, horizon=horizon, rng=self._generator)


def _with_history(system: System, span: float, other: System | None) -> System:
    if system.entry or system.changes:
        return system
    entry, step, pause, resumption, repair, back = system.end + span * np.array([0.05, 0.2, 0.35, 0.4, 0.5, 0.65])
    changes = [Change(pause, watched=False), Change(resumption, watched=True), Change(repair, maintenance=True)]
    if other is not None:
        load = other.load if other.load != system.load else _LOAD_STEP * system.load
        covariates = {name: other.covariates.get(name, value) for name, value in system.covariates.items()}
        changes += [Change(step, load=load, covariates=covariates), Change(back, load=system.load)]
    return system.replace(changes=changes) if system.end else system.replace(changes=changes, entry=entry, end=entry)
