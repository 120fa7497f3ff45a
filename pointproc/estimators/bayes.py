"""Bayesian estimation."""

from collections.abc import Iterable, Mapping

import attrs
import numpy as np

from pointproc._base.arguments import count_or_none
from pointproc._base.arrays import Array, FrozenDict, Seed, quiet
from pointproc._base.errors import EstimationError, warn
from pointproc.data.dataset import Dataset
from pointproc.data.spells import Spells
from pointproc.data.system import System
from pointproc.estimators.base import Estimator, prepare
from pointproc.estimators.criterion import Criterion, FreeParameters
from pointproc.estimators.diagnosis import check_identified, no_finite_value
from pointproc.estimators.fit import Fit
from pointproc.estimators.irregular import on_one_turn
from pointproc.estimators.maximum import climb_from, explore, first_guess, starting_points
from pointproc.estimators.maximum_likelihood import MaximumLikelihood
from pointproc.estimators.peak import Peak
from pointproc.estimators.posterior import BayesFit
from pointproc.estimators.prior import PriorLike, resolve
from pointproc.estimators.sampling import best_proposal, endless_directions, log_scale
from pointproc.estimators.ties import unbounded_by_ties
from pointproc.models.base import IntensityModel
from pointproc.models.checks import run_quick_checks
from pointproc.models.fallbacks import effort
from pointproc.models.parameter import describe
from pointproc.numerics.chart import Chart
from pointproc.numerics.derivatives import quadratics
from pointproc.numerics.newton import starting_bases
from pointproc.numerics.sampler import has_mixed, sample


def _frozen(prior: PriorLike) -> PriorLike:
    return FrozenDict(prior) if isinstance(prior, Mapping) else prior


@attrs.frozen
class Bayes(Estimator):
    """Draws from the posterior, for any model and with no tuning.

    It warns if the chains have not mixed or the posterior looks improper.

    Parameters
    ----------
    prior
        SciPy distributions or log densities by parameter name, or one log density of ``theta``,
        or ``"paper"`` for the priors of the model's source. A parameter without one gets the
        model's default, and failing that a flat prior, on the log scale if it is a scale.
    draws
        The number kept in each chain.

    Examples
    --------
    >>> import pointproc as pp
    >>> Bayes(draws=500).fit(pp.BasquinW(), pp.datasets.simulated_beams(), rng=0).draws.shape
    (4, 500, 2)
    """

    prior: PriorLike = attrs.field(default=None, converter=_frozen)
    draws: int = attrs.field(default=2000, validator=count_or_none(10, 10**6))
    chains: int = attrs.field(default=4, validator=count_or_none(1, 64))
    _refits_in_batches = True

    def fit(self, model: IntensityModel, data: Dataset | Iterable[System], *, rng: Seed = None) -> BayesFit:
        model, data, spells = prepare(model, data, needs_failures=not self._has_own_prior)
        likelihood = Criterion(model, spells, FreeParameters(model.parameters))
        prior = resolve(self.prior, model, data, lambda: _likelihood_chart(likelihood, data))
        posterior = Criterion(model, spells, FreeParameters(prior.parameters), penalty=prior.log_density)
        peak = _mode(posterior, data)
        turns = [
            f"The posterior repeats in {prior.parameters[axis].name}, so the draws cover one period, {period:.5g}."
            for axis, period in peak.periods.items()
        ]
        if turns:
            posterior = attrs.evolve(posterior, free=on_one_turn(posterior.free, peak.theta, peak.periods))
            peak = _mode(posterior, data)
        run_quick_checks(model, peak.theta if peak.verified else peak.starts[0], spells)
        with effort("lenient"), quiet():
            chart = Chart.probed(likelihood, peak.theta, *likelihood.free.bounds)
            if not (self._has_own_prior or peak.rough):
                check_identified(likelihood, np.vstack([peak.theta, peak.starts]), chart)
            basis = peak.in_parameters(peak.basis if peak.verified else _rough_basis(posterior, peak))
            draws, values = self._sample(posterior, chart, np.vstack([peak.theta, peak.rivals[:5]]), basis, rng)
            doubts = [] if prior.surely_proper else _impropriety(posterior, peak, basis)
            if ties := unbounded_by_ties(likelihood, data, peak.chart, peak.theta):
                doubts.insert(0, f"{ties} Until then the draws may describe the ties and not the process.")
            pooled = draws.reshape(-1, len(basis))
            theta, remarks = _centre(posterior, chart, pooled, values.ravel())
            covariance = np.atleast_2d(np.cov(pooled.T))
        if not (np.isfinite(values).all() and np.isfinite(covariance).all()):
            raise EstimationError(f"The posterior could not be sampled. {' '.join(doubts) or _ADVICE}")

        fit = BayesFit(
            model=model,
            data=data,
            theta=theta,
            covariance=covariance,
            estimator=self,
            draws=draws,
            mean_deviance=-2 * np.mean(values - prior.log_density(draws)),
        )
        if not has_mixed(fit.rhat, fit.ess, len(pooled)):
            worst = fit.ess.argmin()
            doubts.append(
                f"The chains have not mixed: R-hat is up to {fit.rhat.max():.3f}, and {fit.names[worst]} has "
                f"{fit.ess[worst]:.0f} effective draws. Ask for more draws. {_ADVICE}"
            )
        for doubt in doubts:
            warn(doubt)
        notes = (*doubts, *turns, *remarks)
        return attrs.evolve(fit, notes=notes) if notes else fit

    def _sample(self, posterior: Criterion, chart: Chart, modes: Array, basis: Array, rng: Seed) -> tuple[Array, Array]:
        """Draws and their log posterior."""
        generator = np.random.default_rng(rng)
        target, proposal, efficiency = best_proposal(posterior, chart, modes, basis, generator)
        points, values = sample(target, proposal, efficiency, self.chains, self.draws, generator)
        draws, volume = target.place(points)
        return draws, values - volume

    def _refit(self, fit: Fit, replicates: Spells, generator: np.random.Generator) -> Array:
        # Under a vague prior the posterior mean varies as the likelihood's maximum does, at a hundredth of the cost.
        estimates = MaximumLikelihood()._refit(fit, replicates, generator)
        if not self._has_own_prior:
            return estimates
        # An informative prior damps that by the likelihood's share of the posterior's precision.
        around, step = fit._coordinates, np.array([0.05])
        with effort("lenient"), quiet():
            hessian = quadratics(
                lambda x: fit._likelihood(around.theta(x)), around.centre[None], around.basis[None], step, around.box
            )[2][0]
        shares, vectors = np.linalg.eigh(np.nan_to_num(-hessian))
        axes = around.basis @ vectors
        moves = (around.points(estimates) - around.centre) @ np.linalg.inv(axes).T * np.clip(shares, 0, 1)
        return around.theta(np.clip(around.centre + moves @ axes.T, *around.box))

    @property
    def _has_own_prior(self) -> bool:
        return not (self.prior is None or isinstance(self.prior, str))


_ADVICE = "Give informative priors to the parameters that the data say little about, or simplify the model."


def _mode(posterior: Criterion, data: Dataset) -> Peak:
    """The mode for the logarithms of bounded parameters, where it is never on a bound."""
    logs, log_prior = log_scale(posterior), posterior.penalty or np.zeros_like
    on_logs = attrs.evolve(posterior, penalty=lambda x: log_prior(x) + logs.log_volume(x))
    peak = explore(on_logs, data)
    if peak.verified:
        return peak
    # A plateau far below the likelihood's peak can gain all the volume that it lacks in height.
    top = explore(attrs.evolve(posterior, penalty=None), data)
    start = top.theta[None]
    near = climb_from(on_logs, start) if top.verified and np.isfinite(on_logs(start)[0]) else peak
    return near if near.verified else peak


def _centre(posterior: Criterion, chart: Chart, draws: Array, values: Array) -> tuple[Array, tuple[str, ...]]:
    """The posterior mean, unless a curved ridge or several modes put it where the posterior is not."""
    mean = np.clip(draws.mean(axis=0), *posterior.free.bounds)
    if posterior(mean) > values.mean() - 0.5:
        return mean, ()
    # On a parameter's own scale a prior such as 1/x would make the most extreme draw the most probable.
    logs, middle = log_scale(posterior), chart.theta(chart.coordinates(draws).mean(axis=0))
    densities = values + logs.log_volume(draws)
    if posterior(middle) + logs.log_volume(middle) > densities.mean() - 0.5:
        name, theta = "mean on the log scale", middle
    else:
        name, theta = "most probable draw", draws[densities.argmax()]
    where = describe(posterior.free.members, theta)
    return theta, (f"The mean lies off the posterior's mass, so theta is its {name}: {where}.",)


def _likelihood_chart(likelihood: Criterion, data: Dataset) -> Chart:
    guess = first_guess(likelihood, data)[0]
    small = likelihood.thinned(128, guess)
    starts = starting_points(small, guess, 6)
    if not len(starts):
        raise no_finite_value(likelihood, data, guess)
    with effort("searching"):
        return Chart.probed(small, starts[0], *likelihood.free.bounds)


def _rough_basis(posterior: Criterion, peak: Peak) -> Array:
    def function(points: Array) -> Array:
        return posterior(peak.chart.theta(points))

    basis = starting_bases(function, peak.point[None], function(peak.point[None]), peak.chart.box)[0]
    return np.asarray(np.minimum(basis, np.where(peak.chart.is_logarithmic, 1.0, np.inf)))


def _impropriety(posterior: Criterion, peak: Peak, basis: Array) -> list[str]:
    directions = endless_directions(posterior, peak.theta, basis)
    if not directions:
        return []
    return [
        f"The posterior looks improper: its mass does not fall off as {' or '.join(directions)}, so the draws "
        "describe only the part near the mode. Give a proper prior there, such as a SciPy distribution."
    ]
