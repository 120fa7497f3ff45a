"""What every estimator maximises: a sum over the data's spells, as a function of the free parameters."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.arrays import Array, quiet
from pointproc.checking.contract import check_on_data
from pointproc.data.dataset import Dataset
from pointproc.inference.objective.roughness import Roughness
from pointproc.inference.objective.thinning import LONG_SUM, cost_of, thinned
from pointproc.models.base import IntensityModel
from pointproc.models.parameter import (
    Parameter,
    as_points,
    bounds_of,
    by_entry,
    check_names,
    check_value,
    default_starts,
    scalars,
)
from pointproc.process.fast.poisson_regression import PoissonRegression
from pointproc.process.fast.quick_quadrature import tolerance_for_a_sum
from pointproc.process.hazards.numerical import Effort
from pointproc.process.likelihood import Process, Term, log_density
from pointproc.process.spells.spells import Spells
from pointproc.process.types.parts import Part

_FEW_PARAMETERS = 5


@attrs.frozen(eq=False, slots=False)
class FreeParameters:
    """Parameters, of which some are held at values given by name."""

    parameters: Sequence[Parameter] = attrs.field(converter=scalars)
    fixed: Mapping[str, float] = attrs.field(factory=dict)

    @cached_property
    def positions(self) -> Array:
        return np.flatnonzero([each.name not in self.fixed for each in self.parameters])

    @cached_property
    def members(self) -> list[Parameter]:
        return [self.parameters[position] for position in self.positions]

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        return bounds_of(self.members)

    @cached_property
    def periods(self) -> dict[int, float]:
        """Of the angles, by their position among the free parameters."""
        return {axis: each.period for axis, each in enumerate(self.members) if each.period is not None}

    def whole(self, free: Array) -> Array:
        """All parameters along the last axis, from the free ones."""
        if not self.fixed:
            return free
        theta = np.empty((*free.shape[:-1], len(self.parameters)))
        theta[...] = [self.fixed.get(each.name, 0.0) for each in self.parameters]
        theta[..., self.positions] = free
        return theta

    def on_one_turn(self, centre: Array, periods: Mapping[int, float]) -> "FreeParameters":
        """With each angle among the free parameters bounded to the turn around ``centre``."""
        parameters = list(self.parameters)
        for axis, period in periods.items():
            angle = self.members[axis]
            lower = float(np.clip(centre[axis] - period / 2, angle.lower, max(angle.upper - period, angle.lower)))
            parameters[self.positions[axis]] = Parameter(angle.name, lower, min(lower + period, angle.upper))
        return FreeParameters(parameters, self.fixed)

    def padded(self, basis: Array) -> Array:
        """A basis of the free parameters, with rows of zeros for the fixed ones."""
        whole = np.zeros((len(self.parameters), basis.shape[1]))
        whole[self.positions] = basis
        return whole

    def covariance(self, basis: Array) -> Array:
        """The covariance of all parameters, from a square root of that of the free ones."""
        whole = self.padded(basis)
        return np.asarray(whole @ whole.T)


def free_parameters(model: IntensityModel, fixed: Mapping[str, float]) -> FreeParameters:
    check_names("fixed", fixed := by_entry(model.parameters, fixed), model.parameters)
    for parameter in scalars(model.parameters):
        if parameter.name in fixed:
            check_value(parameter, fixed[parameter.name])
    return FreeParameters(model.parameters, fixed)


@attrs.frozen(eq=False, slots=False)
class Objective:
    """The sum of ``term`` over the spells, plus a penalty. The term's own parameters follow the model's.

    A search tries absurd parameters, so it is ``-inf`` and no error where a hazard cannot be integrated.
    ``as_given`` is the model before it was adapted to the data. Less the ``roughness``, which the model itself
    declares, a likelihood still counts as one. With quick rules, a ``regression`` gives its values.
    """

    process: Process
    data: Dataset
    free: FreeParameters
    term: Term = log_density
    penalty: Callable[[Array], Array] | None = None
    as_given: IntensityModel | None = attrs.field(default=None, kw_only=True)
    roughness: Roughness | None = attrs.field(default=None, kw_only=True)
    regression: PoissonRegression | None = attrs.field(default=None, kw_only=True)

    @classmethod
    def of(cls, model: IntensityModel, data: Dataset, fixed: Mapping[str, float] | None = None) -> "Objective":
        """The log-likelihood."""
        return cls(Process(model, data).at("lenient"), data, FreeParameters(model.parameters, fixed or {}))

    def __call__(self, free: Array) -> Array:
        return self.at_whole(self.free.whole(free))

    def at_whole(self, theta: Array) -> Array:
        process = self.process
        if self.term is not log_density:
            values = process.total(theta, self.term)
        else:
            values = (self.regression if self.regression and process.accuracy.quick else process).log_likelihood(theta)
        if self.penalty is None and self.roughness is None:
            return values
        with quiet():
            values = values + self.added(theta)
        return np.where(np.isfinite(values), values, -np.inf)

    def added(self, theta: Array) -> Array | float:
        """To the sum over the spells: the ``penalty``, which is a log prior, less the ``roughness``."""
        return (self.penalty(theta) if self.penalty else 0.0) - (self.roughness(theta) if self.roughness else 0.0)

    def with_regression(self, theta: Array) -> "Objective":
        """For a log-linear model near this theta, unless its closed forms are quicker."""
        process = self.process
        is_quicker = process.has_constant_rate or process.integrates or process.size > _FEW_PARAMETERS
        if self.regression or not (is_quicker and self.model.log_linear):
            return self
        return attrs.evolve(self, regression=PoissonRegression.of(process, theta))

    def at(self, effort: Effort) -> "Objective":
        return attrs.evolve(self, process=self.process.at(effort))

    def on(self, spells: Spells) -> "Objective":
        return attrs.evolve(self, process=self.process.on(spells), regression=None)

    def with_quick_rules(self, tolerance: float | None = None) -> "Objective":
        """For sampling and refitting, whose error is Monte Carlo anyway."""
        quick = self.process.with_quick_rules(tolerance or tolerance_for_a_sum(len(self.spells)))
        return attrs.evolve(self, process=quick)

    def for_sampling(self, free: Array) -> "Objective":
        """For thousands of values around this point."""
        is_plain = self.process.has_constant_rate or self.term is not log_density
        return (self if is_plain else self.with_regression(self.free.whole(free))).with_quick_rules()

    def near(self, free: Array) -> "Objective":
        return attrs.evolve(self, process=self.process.near(self.model_theta(free)))

    @property
    def model(self) -> IntensityModel:
        return self.process.model

    @property
    def spells(self) -> Spells:
        return self.process.spells

    @property
    def extra(self) -> Sequence[Parameter]:
        return self.free.parameters[self.process.size :]

    @property
    def is_likelihood(self) -> bool:
        return self.term is log_density and self.penalty is None and not self.extra

    @property
    def likelihood(self) -> "Objective":
        """The plain likelihood of the same model and spells, with the same parameters fixed."""
        if self.is_likelihood:
            return self
        free = FreeParameters(self.model.parameters, self.free.fixed)
        return attrs.evolve(self, free=free, term=log_density, penalty=None)

    @property
    def factors(self) -> list[tuple[Part, "Objective"]]:
        """If it is a likelihood that is a product over the types, each one's, under the whole model's names."""
        found = []
        for part, process in self.process.factors if self.is_likelihood else ():
            parameters = self.free.parameters[part.columns]
            fixed = {each.name: self.free.fixed[each.name] for each in parameters if each.name in self.free.fixed}
            own = process.at(self.process.accuracy.effort), part.data_of(self.data), FreeParameters(parameters, fixed)
            found.append((part, Objective(*own, roughness=self.roughness and self.roughness.of_part(part.columns))))
        return found

    @property
    def total_hazard(self) -> "Objective":
        return attrs.evolve(self, term=lambda intensity, hazard, spells, extra: hazard, penalty=None, roughness=None)

    def model_theta(self, free: Array) -> Array:
        """The model's own parameters, the fixed ones too."""
        return self.free.whole(free)[..., : self.process.size]

    def check_model(self, theta: Array, is_estimate: bool = True) -> None:
        """Raise if the model breaks its contract on these spells, at its own parameters among ``theta``."""
        checked, model = self.data._study.checked if self.data._study else {}, self.as_given or self.model
        check_on_data(
            self.process, theta[: self.process.size], is_estimate=is_estimate, has_passed=id(model) in checked
        )
        if is_estimate and not self.process.integrates:  # a numerical hazard can fail on any new data
            checked[id(model)] = model

    @property
    def cost(self) -> int:
        """The number of terms that one value takes."""
        return cost_of(self.process)

    @property
    def is_long_sum(self) -> bool:
        """Whether it sums over so many pairs of failures, or paths, that thousands of values take seconds."""
        return self.cost - self.spells.n_pieces > LONG_SUM

    def thinned(self, count: int, free: Array) -> "Objective":
        """On about ``count`` spells, which is enough to find the maximum's neighbourhood."""
        part = thinned(self.process, count, self.model_theta(free))
        return self if part is self.process else attrs.evolve(self, process=part, regression=None)

    def extra_starts(self, given: ArrayLike | None) -> Array:
        """Values of the extra parameters, one start a row."""
        if given is None:
            return default_starts(self.extra)[None]
        return np.atleast_2d(as_points(self.extra, given))
