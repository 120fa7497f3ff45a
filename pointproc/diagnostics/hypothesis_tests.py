"""Tests of hypotheses about the parameters."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, cast

import attrs
import numpy as np
from scipy import special

from pointproc._base.aliases import Order, Ties
from pointproc._base.arguments import as_notes, check_choice, check_covariance, generator_from, values_by_name
from pointproc._base.arrays import Seed
from pointproc._base.display import Row, Tabular
from pointproc._base.errors import ArgumentError
from pointproc._base.notes import Note, kind_of
from pointproc.checking.contract import check_on_data
from pointproc.data.dataset import Dataset
from pointproc.data.system import System
from pointproc.estimators.maximum_likelihood import MaximumLikelihood
from pointproc.inference.fit import Fit, check_fit
from pointproc.inference.objective.objective import Objective, free_parameters
from pointproc.inference.objective.roughness import Roughness
from pointproc.inference.objective.sign_depth import sign_depth_pvalue
from pointproc.inference.optimise.diagnosis import verified
from pointproc.inference.optimise.search import explore
from pointproc.models.base import IntensityModel
from pointproc.models.parameter import ThetaLike, as_points, as_theta, names_of, on_nearest_turn
from pointproc.numerics.derivatives import solve, square_root
from pointproc.process.likelihood import log_likelihood
from pointproc.toolkit import Signs, covariance_of, likelihood_maximum, median_estimate, search_at_random


@attrs.frozen(repr=False)
class HypothesisTest(Tabular):
    """The result of a hypothesis test: ``statistic``, ``pvalue`` and, for a chi-square test, its ``df``."""

    name: str
    statistic: float = attrs.field(converter=float)
    pvalue: float = attrs.field(converter=float)
    df: int | None = None
    notes: tuple[Note, ...] = attrs.field(default=(), converter=as_notes, kw_only=True)

    def rows(self) -> list[Row]:
        """The result as a single row."""
        return [{"statistic": self.statistic, "df": self.df, "pvalue": self.pvalue}]

    def _title(self) -> str:
        return self.name

    def _footer(self) -> Sequence[str]:
        return self.notes


def _hypothesis(model: IntensityModel, theta: ThetaLike) -> Mapping[str, float]:
    """The values that a hypothesis gives, by name: all of them, or some."""
    if not isinstance(theta, Mapping):
        return dict(zip(names_of(model.parameters), as_theta(model.parameters, theta).tolist(), strict=True))
    if not theta:
        raise ArgumentError("The hypothesis must give at least one parameter a value.")
    return free_parameters(model, values_by_name(theta)).fixed


def _tested(fit: Fit, theta: ThetaLike) -> dict[str, float]:
    values = dict(_hypothesis(fit.model, theta))
    for name in fit.fixed:
        if values.pop(name, fit.params[name]) != fit.params[name]:
            raise ArgumentError(f"The fit holds {name} at {fit.params[name]:g}, so another value cannot be tested.")
    if not values:
        raise ArgumentError("The hypothesis names only parameters that the fit holds fixed.")
    return values


def _fit_and_hypothesis(fit: Fit | ThetaLike, other: Any) -> tuple[Fit, Any]:
    """A fit and values of theta cannot be mistaken for each other, so they may come in either order."""
    if isinstance(other, Fit) and not isinstance(fit, Fit):
        return other, fit
    check_fit(fit)
    return cast(Fit, fit), other


def likelihood_ratio_test(null_fit: Fit | ThetaLike, fit: Fit | ThetaLike, *, boundary: bool = False) -> HypothesisTest:
    """The likelihood-ratio test of a nested model, or of given parameter values, against a fit.

    It follows Müller and Meyer (2022), equations 13 and 14. Here and in `wald_test`, a fit and given parameters may
    come in either order. Of two fits the smaller comes first.

    Parameters
    ----------
    null_fit
        The fit of a model nested in ``fit``'s, or a whole ``theta``, or some values by name. If only ``fit``'s model
        has types, the null model is taken to give each type a constant probability.
    boundary
        Set it if one tested parameter lies on its bound under the hypothesis, as ``theta3 = 0``
        does. The null distribution is then an equal mixture of chi-squares with df and df - 1 degrees.

    Examples
    --------
    >>> import pointproc as pp
    >>> data, estimator = pp.datasets.simulated_beams(), pp.MaximumLikelihood()
    >>> w, m = (estimator.fit(model, data) for model in (pp.BasquinW(), pp.MultiplicativeDamage()))
    >>> likelihood_ratio_test(w, m, boundary=True).pvalue < 0.05
    True
    """
    fit, null_fit = _fit_and_hypothesis(fit, null_fit)
    fit = likelihood_maximum(fit, "The likelihood-ratio test")
    if isinstance(null_fit, Fit):
        null = likelihood_maximum(null_fit, "The likelihood-ratio test")
        if set(null.data) != set(fit.data) or len(null.data) != len(fit.data):
            raise ArgumentError("The two fits are of different data, so their likelihoods cannot be compared.")
        (null_value, fewer), (value, more) = null._with_types, fit._with_types
        null_value -= value - fit.log_likelihood
        df = round(more + fit.penalty_discount - fewer - null.penalty_discount)
        if fit.penalty_weights or null.penalty_weights:
            null_value += _under_the_penalty_of(fit, null, null._fixed_values) - null.log_likelihood
    else:
        tested = _tested(fit, null_fit)
        held, df = fit._fixed_values | tested, len(tested)
        if fit.penalty_weights:
            null_value = _under_the_penalty_of(fit, fit, held)
        elif len(held) == len(fit.theta):
            null_value = log_likelihood(fit.model, held, fit.data)
        else:
            null_value = MaximumLikelihood(fixed=held).fit(fit.model, fit.data).log_likelihood
    statistic = 2 * (fit.log_likelihood - null_value)
    if df < 1 or statistic < -1e-5:
        raise ArgumentError(
            "The first fit must be nested in the second, with fewer parameters and no higher a likelihood. "
            "Swap them, or compare models that are not nested by their AIC."
        )
    statistic = statistic if statistic > 1e-8 else 0.0
    pvalue = special.chdtrc(df, statistic)
    if boundary and statistic > 0:
        pvalue = (pvalue + (special.chdtrc(df - 1, statistic) if df > 1 else 0.0)) / 2
    name = "Likelihood-ratio test" + ", corrected for the bound" * boundary
    return HypothesisTest(name, statistic, pvalue, df, notes=[x for x in fit.notes if kind_of(x) == "clustered"])


def _under_the_penalty_of(fit: Fit, null: Fit, held: Mapping[str, float]) -> float:
    """The null model's highest log-likelihood, less the amount by which its penalty there exceeds the fit's."""
    vectors = [[each for each in x.model.parameters if each.penalty] for x in (fit, null)]
    if vectors[0] != vectors[1] or set(names_of(vectors[0])) & (set(held) - set(fit.fixed)):
        raise ArgumentError(
            "The likelihood ratio has no chi-square distribution if the hypothesis concerns a penalised vector. Test "
            "other parameters, or compare the models by their AIC."
        )
    theta = as_points(null.model.parameters, null.params | {name: fit.params[name] for name in names_of(vectors[0])})
    roughness = Roughness.of(null.model.parameters, fit.penalty_weights, theta)
    likelihood = attrs.evolve(Objective.of(null.model, null.data, held), roughness=roughness)
    return verified(explore(likelihood)).value


def wald_test(fit: Fit | ThetaLike, theta: ThetaLike | Fit) -> HypothesisTest:
    """The Wald test of a whole ``theta``, or of some values by name, using the covariance of the estimate.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = pp.MaximumLikelihood().fit(pp.BasquinW(), pp.datasets.simulated_beams())
    >>> wald_test(fit, {"theta2": 0}).pvalue < 0.001
    True
    """
    fit, hypothesis = _fit_and_hypothesis(fit, theta)
    if isinstance(hypothesis, Fit):
        raise ArgumentError("wald_test takes one fit and values of theta. To compare two, use likelihood_ratio_test.")
    covariance, tested = covariance_of(fit, "The Wald test"), _tested(fit, hypothesis)
    check_covariance(covariance, len(fit.theta))
    positions = [fit.names.index(name) for name in tested]
    root = square_root(covariance[np.ix_(positions, positions)])
    values = on_nearest_turn(fit.model.parameters, as_points(fit.model.parameters, {**fit.params, **tested}), fit.theta)
    statistic = (solve(root, (fit.theta - values)[positions]) ** 2).sum()
    return HypothesisTest("Wald test", statistic, special.chdtrc(len(tested), statistic), len(tested))


def sign_depth_test(
    model: IntensityModel,
    data: Dataset | Iterable[System],
    theta: ThetaLike,
    *,
    k: int = 3,
    ties: Ties = "stable",
    critical: Literal["finite", "limit"] = "finite",
    order: Order = "auto",
    rng: Seed = None,
) -> HypothesisTest:
    """A robust test of parameter values, by the sign depth of the hazard residuals (Jakubzik, 2024).

    The statistic is N (depth - 2^(1-k)), and small values reject. If ``theta`` gives only some
    values by name, it is the largest that a random search finds over the rest. The other
    arguments are those of `SignDepthRegion`.

    Examples
    --------
    >>> import pointproc as pp
    >>> sign_depth_test(pp.BasquinW(), pp.datasets.simulated_beams(), [0.0, 9.0]).pvalue < 0.001
    True
    """
    check_choice("critical", critical, ("finite", "limit"))
    generator = generator_from(rng)
    signs = Signs(model, data, k, order=order, ties=ties, rng=generator)
    free = free_parameters(signs.model, _hypothesis(signs.model, theta))
    if free.members:
        start = median_estimate(model, signs.data, fixed=free.fixed)
        best = search_at_random(lambda thetas: signs.statistic(thetas)[0], start, rng=generator).theta
    else:
        best = free.whole(np.empty(0))
    check_on_data(signs._process, best, is_estimate=False)
    statistic, count = (each[0] for each in signs.statistic(best[None]))
    if statistic == -np.inf or count < signs.k:
        pvalue = float(statistic > -np.inf)
    else:
        pvalue = sign_depth_pvalue(statistic, int(count) if critical == "finite" else None, signs.k)
    return HypothesisTest(f"{signs.k}-sign-depth test on {count} residuals", statistic, pvalue, notes=signs.notes)
