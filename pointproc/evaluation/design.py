"""The design of a simulated experiment."""

from typing import Any

import attrs
import numpy as np

from pointproc._base import limits
from pointproc._base.arguments import check_count, generator_from
from pointproc._base.arrays import Seed, optional_floats
from pointproc._base.errors import ArgumentError
from pointproc.data.dataset import Dataset, as_dataset
from pointproc.data.durations import by_system
from pointproc.data.system import System
from pointproc.evaluation.contamination import Contamination
from pointproc.forecasting.request import failure_numbers
from pointproc.models.base import IntensityModel
from pointproc.models.parameter import ThetaLike
from pointproc.process.simulation.systems import simulate_distorted, stopping_rule


@attrs.frozen(eq=False)
class Design:
    """The design of a simulated experiment: which systems are run, for how long, and what is to be predicted.

    Parameters
    ----------
    systems, failures, horizon
        As in `simulate`.
    target, seen, predict
        A further system, which is observed until it has ``seen`` failures; failure number ``predict`` is then
        predicted.

    Examples
    --------
    The design of Leckey et al. (2020), section 6, for K = 1:

    >>> systems = [System(load=load, components=10) for load in (200, 100, 80)]
    >>> design = Design(systems, failures=6, target=System(load=60, components=10), seen=3, predict=6)
    """

    systems: Dataset = attrs.field(converter=as_dataset)
    failures: Any = attrs.field(default=None, kw_only=True)
    horizon: Any = attrs.field(default=None, kw_only=True)
    target: System | None = attrs.field(default=None, kw_only=True)
    seen: int = attrs.field(default=0, kw_only=True)
    predict: int | None = attrs.field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        stopping_rule(self.systems, self.failures, self.horizon, limits.SIMULATED_EVENTS)
        for name in ("failures", "horizon"):
            given = by_system(name, getattr(self, name), self.systems, self.systems.unit)
            object.__setattr__(self, name, optional_floats(given))
        check_count("seen", self.seen, 0)
        if (self.target is None) != (self.predict is None):
            raise ArgumentError("Give both target and predict, or neither.")
        if self.target is not None and self.predict is not None:
            check_count("predict", self.predict, self.seen + 1)
            failure_numbers(self.target, self.predict)

    def simulate(
        self, model: IntensityModel, theta: ThetaLike, contamination: Contamination | None = None, *, rng: Seed = None
    ) -> Dataset:
        """Simulate one experiment. The target, if there is one, is the last system."""
        generator, systems = generator_from(rng), self.systems
        quota, deadline = stopping_rule(systems, self.failures, self.horizon, limits.SIMULATED_EVENTS)
        if self.target is not None:
            systems = Dataset([*systems, self.target])
            quota, deadline = np.append(quota, self.seen), np.append(deadline, np.inf)
        seen, planned = np.array([system.n_failures for system in systems]), np.where(deadline == np.inf, quota, np.inf)
        distortion = None if contamination is None else contamination._distortion(seen, planned, generator)
        return simulate_distorted(model, theta, systems, quota, deadline, generator, distortion)
