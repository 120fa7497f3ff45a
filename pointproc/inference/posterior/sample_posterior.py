"""Sampling a posterior with no tuning: find its mode, check that it has a finite mass, and draw."""

import attrs
import numpy as np

from pointproc._base.aliases import PriorLike
from pointproc._base.arguments import check_count, check_type, generator_from
from pointproc._base.arrays import Array, Seed, quiet
from pointproc._base.errors import ArgumentError, EstimationError, numerical_failure_as
from pointproc._base.notes import Note
from pointproc.inference.fit import FitMaker
from pointproc.inference.objective.criterion import Criterion
from pointproc.inference.objective.objective import FreeParameters, Objective
from pointproc.inference.optimise.diagnosis import check_identified, no_finite_value, unbounded_by_ties
from pointproc.inference.optimise.optimum import Peak
from pointproc.inference.optimise.search import climb_from, explore, guess_of, scattered_starts
from pointproc.inference.posterior.bayes_fit import BayesFit
from pointproc.inference.posterior.fit_from_draws import ADVICE, centre_of, with_doubts
from pointproc.inference.posterior.prior import resolve
from pointproc.inference.posterior.proposal import best_proposal, endless_directions, log_scale
from pointproc.inference.posterior.sampler import sample
from pointproc.models.parameter import names_of
from pointproc.numerics.chart import Chart, in_chart
from pointproc.numerics.newton import starting_bases
from pointproc.process.likelihood import Process

_NECK = -8  # the log of a spread that has collapsed


@numerical_failure_as("The posterior could not be sampled")
def sample_posterior(
    likelihood: Criterion,
    prior: PriorLike = None,
    *,
    draws: int = 2000,
    chains: int = 4,
    estimator: FitMaker | None = None,
    rng: Seed = None,
) -> BayesFit:
    """Sample the posterior ``exp(likelihood) * prior``, and return the fit. The arguments are those of `Bayes`.

    The criterion may have a term of your own, but neither fixed nor extra parameters nor a ``log_prior``.
    It warns if the chains have not mixed or the posterior looks improper.
    """
    check_type("likelihood", likelihood, Criterion, "Criterion(model, data)")
    check_count("draws", draws, 10, 10**6)
    check_count("chains", chains, 1, 64)
    objective, model, data = likelihood._objective, likelihood.model, likelihood.data
    if objective.free.fixed or objective.extra or objective.penalty:
        raise ArgumentError("sample_posterior draws all of the model's parameters, and only those, under `prior`.")
    if objective.as_given is not None and (prior is None or isinstance(prior, str)):
        # The model's own priors are for a system like those in the data.
        model = objective.as_given.for_estimation(data, under_own_priors=True).for_data(data)
        objective = attrs.evolve(objective, process=Process(model, data).at("lenient"), regression=None)
    resolved = resolve(prior, model, data, lambda: _likelihood_chart(objective))
    posterior = attrs.evolve(objective, free=FreeParameters(resolved.parameters), penalty=resolved.log_density)
    posterior, peak, turns = _on_one_period(posterior)
    objective, posterior = objective.near(peak.theta), posterior.near(peak.theta)
    objective.check_model(peak.theta if peak.verified else peak.starts[0], peak.verified)
    _check_has_a_mode(posterior, peak)
    with quiet():
        chart = Chart.probed(objective, peak.theta, *objective.free.bounds)
        if (prior is None or isinstance(prior, str)) and not peak.jump_axes:
            check_identified(objective, np.vstack([peak.theta, peak.starts]), chart)
        basis = peak.root if peak.verified else _rough_root(posterior, peak)
        generator, modes = generator_from(rng), np.vstack([peak.theta, peak.rivals()[:5]])
        quick = posterior.for_sampling(peak.theta)
        target, proposal, efficiency = best_proposal(quick, chart, modes, basis, generator)
        points, values = sample(target, proposal, efficiency, chains, draws, generator)
        thetas, volume = target.place(points)
        doubts = [] if resolved.surely_proper else _impropriety(quick, peak, basis)
        doubts += peak.unsearched_notes()
        values, pooled = values - volume, thetas.reshape(-1, len(basis))
        if ties := unbounded_by_ties(objective.likelihood, peak.chart, peak.theta):
            text = f"{ties} Until then the draws may describe the ties and not the process."
            doubts.insert(0, Note(text, "sampling"))
        theta, remarks = centre_of(posterior, chart, pooled, values.ravel())
        covariance = np.atleast_2d(np.cov(pooled.T))
        is_plain = objective.is_likelihood
        log_likelihoods = values - posterior.added(thetas) if is_plain else objective.process.log_likelihood(thetas)
    if not (np.isfinite(values).all() and np.isfinite(covariance).all()):
        raise EstimationError(f"The posterior could not be sampled. {' '.join(doubts) or ADVICE}")
    fit = BayesFit(
        model=model,
        data=data,
        theta=theta,
        covariance=covariance,
        estimator=estimator,
        penalty_weights=objective.roughness.weights if objective.roughness else None,
        penalty_discount=objective.roughness.discount if objective.roughness else 0.0,
        draws=thetas,
        mean_deviance=-2 * np.mean(log_likelihoods),
    )
    return with_doubts(fit, doubts, (*turns, *remarks))


def _on_one_period(posterior: Objective) -> tuple[Objective, Peak, list[Note]]:
    """The posterior with each angle bounded to one turn, its mode, and a note for each angle."""
    peak, names = _mode(posterior), names_of(posterior.free.members)
    turns = [
        Note(f"The posterior repeats in {names[axis]}, so the draws cover one period, {period:.5g}.", "period")
        for axis, period in peak.periods.items()
    ]
    if turns:
        posterior = attrs.evolve(posterior, free=posterior.free.on_one_turn(peak.theta, peak.periods))
        peak = _mode(posterior)
    return posterior, peak, turns


def _mode(posterior: Objective) -> Peak:
    """The mode for the logarithms of bounded parameters, where it is never on a bound."""
    logs, log_prior = log_scale(posterior), posterior.penalty or np.zeros_like
    on_logs = attrs.evolve(posterior, penalty=lambda x: log_prior(x) + logs.log_volume(x))
    peak = explore(on_logs)
    if peak.verified:
        return peak
    # A plateau far below the likelihood's peak can gain all the volume that it lacks in height.
    top = explore(attrs.evolve(posterior, penalty=None))
    start = top.theta[None]
    near = climb_from(on_logs, start) if top.verified and np.isfinite(on_logs(start)[0]) else peak
    return near if near.verified else peak


def _check_has_a_mode(posterior: Objective, peak: Peak) -> None:
    """Raise if the search ran into the neck of a funnel, where the density has no bound and no draw can follow it."""
    spreads = np.flatnonzero(peak.chart.is_logarithmic & (peak.point < _NECK))
    if peak.verified or not len(spreads):
        return
    with quiet():
        wider = np.where(np.arange(len(peak.point)) == spreads[0], peak.point + 1, peak.point)
        here, there = posterior(peak.chart.theta(np.array([peak.point, wider])))
    if here > there + 1:
        name = posterior.free.members[spreads[0]].name
        raise EstimationError(
            f"The posterior could not be sampled: its density grows without bound as {name} goes to 0, as it does for "
            f"centred random effects. Use the non-centred form: each effect is mean + {name} * z, with a standard "
            "normal prior on z."
        )


def _likelihood_chart(likelihood: Objective) -> Chart:
    guess = guess_of(likelihood)
    small = likelihood.thinned(128, guess)
    starts = scattered_starts(small, guess, 6)
    if not len(starts):
        raise no_finite_value(likelihood, guess)
    return Chart.probed(small.at("searching"), starts[0], *likelihood.free.bounds)


def _rough_root(posterior: Objective, peak: Peak) -> Array:
    function = in_chart(posterior, peak.chart)
    basis = starting_bases(function, peak.point[None], function(peak.point[None]), peak.chart.box)[0]
    return attrs.evolve(peak, basis=np.minimum(basis, np.where(peak.chart.is_logarithmic, 1.0, np.inf))).root


def _impropriety(posterior: Objective, peak: Peak, basis: Array) -> list[Note]:
    directions = endless_directions(posterior, peak.theta, basis)
    if not directions:
        return []
    text = (
        f"The posterior looks improper: its mass does not fall off as {' or '.join(directions)}, so the draws "
        "describe only the part near the mode. Give a proper prior there, such as a SciPy distribution."
    )
    return [Note(text, "prior")]
