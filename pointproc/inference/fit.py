"""The result of estimation."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Protocol

import attrs
import numpy as np

from pointproc._base.aliases import Refit
from pointproc._base.arguments import as_notes, check_type, generator_from, values_by_name
from pointproc._base.arrays import Array, Seed, optional_floats, read_only, read_only_floats
from pointproc._base.display import Row, Tabular, rows_from
from pointproc._base.errors import ArgumentError
from pointproc._base.notes import Note, kind_of
from pointproc.checking.assumptions import assumptions
from pointproc.data.as_known import taken_as_exact
from pointproc.data.dataset import Dataset, as_dataset, counted_failures
from pointproc.data.event_types import log_shares, type_counts
from pointproc.inference.objective.coordinates import Coordinates
from pointproc.inference.objective.objective import Objective
from pointproc.inference.objective.roughness import Roughness
from pointproc.inference.uncertainty.likelihood_draws import DRAWS, Plausible, from_likelihood
from pointproc.models.base import IntensityModel
from pointproc.models.parameter import as_theta, names_of, scalars
from pointproc.process.fast.log_linear import LogRates
from pointproc.process.likelihood import Process, log_likelihood
from pointproc.process.simulation.future_marks import marks_to_draw
from pointproc.process.types.parts import Part


class FitMaker(Protocol):
    """What a fit asks of the `Estimator` that made it, which lives in a later layer."""

    @property
    def maximises_likelihood(self) -> bool: ...

    def fit(self, model: IntensityModel, data: Dataset, *, rng: Seed = None) -> "Fit": ...

    def batch_refitter(self, fit: "Fit") -> Refit | None: ...


def _log_likelihood(fit: "Fit") -> float:
    return float(log_likelihood(fit.model, fit.theta, fit.data))


@attrs.frozen(eq=False, repr=False, slots=False, kw_only=True)
class Fit(Tabular):
    """A fitted model. Your own `Estimator` need give only ``model``, ``data`` and ``theta``.

    Attributes
    ----------
    model
        The model as fitted; an automatic time scale is a number here.
    data, theta
        The data, and the estimate in the order of the model's parameters.
    log_likelihood
        The log-likelihood at ``theta``.
    covariance
        The covariance matrix of the estimate, with zeros for fixed parameters; ``None`` if the estimator has none.
    estimator
        What made the fit, and refits bootstrap replicates; if ``None``, maximum likelihood does.
    fixed
        The names of the parameters that were held fixed.
    other_maxima
        Other local maxima of the likelihood, one a row.
    notes
        What a reader of the estimate should know.
    penalty_weights, penalty_discount
        By name, the weight of each `Penalty`; and the amount by which the penalties reduce the effective number of
        parameters. By default they are those of maximum likelihood.
    """

    model: IntensityModel
    data: Dataset = attrs.field(converter=as_dataset)
    theta: Array = attrs.field(converter=read_only_floats)
    log_likelihood: float = attrs.field(default=attrs.Factory(_log_likelihood, takes_self=True), converter=float)
    covariance: Array | None = attrs.field(default=None, converter=optional_floats)
    estimator: FitMaker | None = None
    fixed: tuple[str, ...] = attrs.field(default=(), converter=tuple[str, ...])
    other_maxima: Array = attrs.field(default=(), converter=read_only_floats)
    notes: tuple[str, ...] = attrs.field(default=(), converter=as_notes)
    penalty_weights: Mapping[str, float] = attrs.field(default=values_by_name(None), converter=values_by_name)
    penalty_discount: float = attrs.field(default=0.0, converter=float)

    def __attrs_post_init__(self) -> None:
        object.__setattr__(self, "model", self.model.for_data(self.data))
        size = len(as_theta(self.model.parameters, self.theta))
        object.__setattr__(self, "other_maxima", self.other_maxima.reshape(-1, size))
        covariance = self.covariance
        if covariance is not None and not (
            covariance.shape == (size, size) and np.isfinite(covariance).all() and covariance.diagonal().min() >= 0
        ):
            raise ArgumentError(f"covariance must be a finite {size} by {size} matrix, not {covariance!r}.")
        if set(self.penalty_weights) != {each.name for each in self.model.parameters if each.penalty}:
            self._choose_weights()
        if any(system.entry or system.changes for system in self.data.systems):
            assumed = assumptions(self._process, self.theta, marks_to_draw(self.data))
            object.__setattr__(self, "notes", tuple(dict.fromkeys(self.notes + assumed)))
        if self.estimator is not None and (coarse := taken_as_exact(self.data)):
            object.__setattr__(self, "notes", tuple(dict.fromkeys(self.notes + coarse)))
        if error := self.monte_carlo_error:
            text = (
                f"The hidden times were integrated out, with a Monte Carlo error of {error:.2g} in the log-likelihood."
            )
            object.__setattr__(self, "notes", tuple(dict.fromkeys((*self.notes, Note(text, "hidden_times")))))

    def _choose_weights(self) -> None:
        from pointproc.inference.optimise.smoothing import with_roughness  # which searches, and so comes later

        found = with_roughness(Objective.of(self.model, self.data, self._fixed_values)).roughness
        object.__setattr__(self, "penalty_weights", values_by_name(found.weights if found else None))
        object.__setattr__(self, "penalty_discount", found.discount if found else 0.0)

    @cached_property
    def monte_carlo_error(self) -> float:
        """The log-likelihood's Monte Carlo error, which is 0 unless hidden failure times were integrated out."""
        counts = self._process.counts if self.data._is_inspected else None
        return counts.error(self.theta) if counts else 0.0

    def _with_drawn_times(self, rng: Seed = 0) -> "Fit":
        """On exact times that are drawn from their distribution given the counts. Under the model they are as real."""
        if not (counts := self._process.counts):
            return self
        data = counts.with_drawn_times(self.theta, generator_from(rng))
        names = "model", "theta", "covariance", "fixed", "log_likelihood", "penalty_weights", "penalty_discount"
        return Fit(data=data, **{name: getattr(self, name) for name in names})

    @property
    def _with_times(self) -> "Fit":
        return self._drawn_once if self.data._is_inspected else self

    @cached_property
    def _drawn_once(self) -> "Fit":
        return self._with_drawn_times()

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters' names."""
        return names_of(self.model.parameters)

    @property
    def params(self) -> dict[str, float]:
        """The estimate by name."""
        return dict(zip(self.names, self.theta.tolist(), strict=True))

    @property
    def standard_errors(self) -> Array | None:
        """The standard errors, which are the square roots of the covariance's diagonal."""
        return None if self.covariance is None else read_only(np.sqrt(self.covariance.diagonal()))

    @property
    def at_bound(self) -> tuple[str, ...]:
        """The names of the estimated parameters that lie on a bound."""
        return tuple(
            each.name
            for each, value in zip(scalars(self.model.parameters), self.theta, strict=True)
            if value in (each.lower, each.upper) and each.name not in self.fixed
        )

    @property
    def n_parameters(self) -> int:
        """The number of parameters that were estimated."""
        return len(self.theta) - len(self.fixed)

    @property
    def effective_parameters(self) -> float:
        """The effective number of parameters, which `aic` and `bic` count. Penalties bring it below `n_parameters`.

        With the information H and the penalties' curvature P, it is the trace of ``(H + P)^-1 H``.
        """
        return self.n_parameters - self.penalty_discount if self.penalty_discount else self.n_parameters

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return 2 * self.effective_parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, with the number of failures as the sample size."""
        return self.effective_parameters * math.log(max(counted_failures(self.data), 1)) - 2 * self.log_likelihood

    @property
    def _with_types(self) -> tuple[float, float]:
        """The log-likelihood and the number of parameters; for a model without types, with constant shares for them."""
        shares = {} if self._process.types.names else log_shares(self.data)
        counts = type_counts(self.data) if shares else {}
        gain = sum(counts[name] * share for name, share in shares.items())
        return self.log_likelihood + gain, self.effective_parameters + max(len(shares) - 1, 0)

    @property
    def _fixed_values(self) -> dict[str, float]:
        return {name: self.params[name] for name in self.fixed}

    @cached_property
    def _is_maximum(self) -> bool:
        """Whether ``theta`` is known to maximise the likelihood."""
        return bool(getattr(self.estimator, "maximises_likelihood", False))

    @cached_property
    def _likelihood(self) -> Objective:
        likelihood = Objective.of(self.model, self.data, self._fixed_values)
        if self.penalty_weights:
            roughness = Roughness.of(self.model.parameters, self.penalty_weights, self.theta, self.penalty_discount)
            likelihood = attrs.evolve(likelihood, roughness=roughness)
        return likelihood.near(self.theta[likelihood.free.positions]) if likelihood.process.counts else likelihood

    @cached_property
    def _process(self) -> Process:
        """With the full accuracy, for the estimate itself."""
        return self._likelihood.process.at("strict")

    @cached_property
    def _coordinates(self) -> Coordinates:
        return Coordinates.around(self._likelihood, self.theta, self.covariance)

    @cached_property
    def _log_rates(self) -> LogRates | None:
        """The spells' log rates, if the model declares what makes them linear in the fit's coordinates."""
        around = self._coordinates
        is_plain = around.chart.is_linear and not self.penalty_weights
        return LogRates.of(self._process, around.free.whole, around.centre) if is_plain else None

    @cached_property
    def _factors(self) -> list[tuple[Part, "Fit"]]:
        """If the likelihood is a product over the types, each one's own fit."""
        found = []
        for part, own in self._likelihood.factors:
            columns, rivals = part.columns, self.other_maxima[:, part.columns]
            vectors = [each.name for each in own.model.parameters if each.penalty]
            fit = Fit(
                model=own.model,
                data=own.data,
                theta=self.theta[columns],
                covariance=None if self.covariance is None else self.covariance[columns, columns],
                fixed=[name.removeprefix(f"{part.name}.") for name in own.free.fixed],
                other_maxima=rivals[(rivals != self.theta[columns]).any(axis=1)],
                penalty_weights={name: self.penalty_weights[f"{part.name}.{name}"] for name in vectors},
            )
            vars(fit)["_is_maximum"] = self._is_maximum
            found.append((part, fit))
        return found

    @cached_property
    def _plausible(self) -> Plausible:
        """For a fit at the likelihood's maximum."""
        if "clustered" in map(kind_of, self.notes):  # the likelihood would narrow them again
            return Plausible(self._coordinates.normal_draws(DRAWS))
        if self._factors:
            return Plausible.joined({part.name: own._plausible for part, own in self._factors})
        smooth = self.covariance is not None
        return from_likelihood(self._likelihood, self._coordinates, self.other_maxima, is_smooth=smooth)

    def __getstate__(self) -> dict[str, object]:
        return attrs.asdict(self, recurse=False)

    def rows(self) -> list[Row]:
        """One row per parameter."""
        errors = [None] * len(self.theta) if self.standard_errors is None else self.standard_errors
        return rows_from(parameter=self.names, estimate=self.theta, standard_error=errors)

    def _title(self) -> str:
        method = "" if self.estimator is None else f" by {type(self.estimator).__name__}"
        return f"{self.model!r}{method}\n{self.data._title()}"

    def _criteria(self) -> str:
        return f"log-likelihood {self.log_likelihood:.3f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}"

    def _footer(self) -> Sequence[str]:
        held = [f"{name} is fixed." for name in self.fixed]
        bound = [f"{name} lies on its bound, where standard errors are only a guide." for name in self.at_bound]
        is_pooled = len(self.data.types) > 1 and not self._process.types.names
        pooled = "These leave out the failures' types, so only rank_models compares them with a model that has types."
        weights = ", ".join(f"{weight:.3g} on {name}" for name, weight in self.penalty_weights.items())
        penalised = f"A penalty of weight {weights} leaves {self.effective_parameters:.1f} effective parameters."
        return [self._criteria(), *[penalised] * bool(weights), *[pooled] * is_pooled, *held, *bound, *self.notes]


def check_fit(fit: object) -> None:
    check_type("fit", fit, Fit, "MaximumLikelihood().fit(model, data)")
