"""Parameter vectors that stand for the uncertainty of a maximum of the likelihood.

They follow the likelihood under a prior that is flat in the fit's coordinates: on the log scale for a parameter
that cannot reach its bound. For a Weibull distribution that is the prior under which prediction is exact (Hsieh, 1997).
"""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache

import attrs
import numpy as np
from scipy import special

from pointproc._base.arrays import Array, batches, quiet, read_only
from pointproc._base.errors import numerical_failure_as
from pointproc._base.notes import Note, prefixed
from pointproc._base.progress import progress
from pointproc.inference.objective.coordinates import Coordinates
from pointproc.inference.objective.objective import Objective
from pointproc.inference.objective.thinning import MANY_PARAMETERS, TERMS_IN_AN_INTEGRAL
from pointproc.inference.optimise.periods import nearest_turn
from pointproc.inference.posterior.chains import rhat_and_ess
from pointproc.inference.posterior.prior import resolve
from pointproc.inference.posterior.proposal import best_proposal, endless_directions
from pointproc.inference.posterior.sampler import normalised, resampled, sample
from pointproc.inference.uncertainty.axis_by_axis import axis_by_axis
from pointproc.models.parameter import by_entry, scalars
from pointproc.numerics.chart import in_chart
from pointproc.numerics.derivatives import square_root
from pointproc.numerics.sobol import uniforms

DRAWS = 2**14
# A misfit of this much moves a 5% tail to at most 7%, even where the parameters are all of the uncertainty.
_HARMLESS = 0.15
# Terms of the likelihood to spend on the check and on sampling. Large data get fewer points, but never too few.
_CHECK_TERMS, _SAMPLING_TERMS = 2_000_000, 5_000_000
# A maximum or a plateau this far below the peak, in log-likelihood, holds too little mass to matter.
_NEGLIGIBLE = 10.0
_LEAST_EFFECTIVE = 400
_MOST_TO_SAMPLE, _MISFIT_OF_AN_AXIS = 20, 0.15
_CHEAP_DESIGN = 50_000
# The log of the total hazard has the standard error 1 / sqrt(failures), and the middle 80% of a normal span 2.56.
_BENT = 2 * 2.56
_FENCE = 5.0  # in standard errors: the scale of the Cauchy prior that stands in where a flat one will not do
_DEGREES = 6.0  # tails heavy enough to reach a skewed likelihood, and light enough to waste few points on a normal one


@attrs.frozen(eq=False)
class Plausible:
    """Equally weighted parameter vectors, one a row. A doubt is a note that deserves a warning."""

    thetas: Array
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()

    @classmethod
    def joined(cls, by_type: Mapping[str, "Plausible"]) -> "Plausible":
        """From the independent factors of a likelihood."""
        notes, doubts = (
            tuple(
                prefixed(f"For the type {name!r}: ", x) for name, each in by_type.items() for x in getattr(each, kind)
            )
            for kind in ("notes", "doubts")
        )
        return cls(side_by_side([each.thetas for each in by_type.values()]), notes, doubts)


def side_by_side(samples: Sequence[Array]) -> Array:
    """Draws of independent groups of parameters as draws of all. Each is shuffled, as they share their Sobol points."""
    count, generator = max(map(len, samples)), np.random.default_rng(0)
    return np.hstack([each[generator.permutation(count) % len(each)] for each in samples])


@numerical_failure_as("No parameters could be drawn from the likelihood")
def from_likelihood(likelihood: Objective, around: Coordinates, other_maxima: Array, *, is_smooth: bool) -> Plausible:
    """Draws from the normal approximation if it holds, or can be corrected, and otherwise from the likelihood."""
    likelihood = likelihood.for_sampling(around.chart.theta(around.centre))
    with quiet():
        rivals = other_maxima[:, likelihood.free.positions]
        if len(rivals):
            rivals = rivals[likelihood(rivals) > likelihood(around.chart.theta(around.centre)) - _NEGLIGIBLE]
        has_many = len(around.centre) >= MANY_PARAMETERS
        if is_smooth and has_many and (found := _of_many(likelihood, around, len(rivals))):
            return found
        normal = _checked(likelihood, around) if is_smooth and not len(rivals) else None
        return _sampled(likelihood, around, rivals[:5]) if normal is None else Plausible(normal.normal_draws(DRAWS))


def is_bent(likelihood: Objective, around: Coordinates) -> bool:
    """Whether the normal approximation strays from the data's total hazard, which any sound estimate keeps to."""
    thetas = around.normal_draws(32)
    with quiet():
        logs = np.log(likelihood.at("searching").total_hazard(thetas[:, likelihood.free.positions]))
    spread = np.subtract(*np.quantile(np.nan_to_num(logs, nan=1e3), [0.9, 0.1]))
    return bool(spread > _BENT / np.sqrt(max(likelihood.spells.failed.sum(), 1)))


def _leaning(likelihood: Objective, theta: Array) -> Array | float:
    """The log prior of the parameters for which the model knows that a flat one misleads."""
    priors = by_entry(likelihood.model.parameters, likelihood.model.priors_where_flat_fails())
    parameters = enumerate(scalars(likelihood.model.parameters))
    return sum((priors[each.name].logpdf(theta[..., axis]) for axis, each in parameters if each.name in priors), 0.0)


def _affordable(terms: int, likelihood: Objective, least: int, most: int) -> int:
    """A power of two, at which Sobol points are balanced."""
    return int(np.clip(2 ** int(np.log2(max(terms / likelihood.cost, 1))), least, most))


def _of_many(likelihood: Objective, around: Coordinates, rivals: int) -> Plausible | None:
    """``None`` if these draws do not fit, and the parameters are few enough to sample thoroughly."""

    def log_density(points: Array) -> Array:
        theta = around.theta(points)
        return np.asarray(likelihood.at_whole(theta) + _leaning(likelihood, theta))

    is_cheap = likelihood.regression is not None and likelihood.regression.rates.design.size < _CHEAP_DESIGN
    terms = _CHECK_TERMS // (TERMS_IN_AN_INTEGRAL if likelihood.process.integrates else 1)
    checked = DRAWS if is_cheap else _affordable(terms, likelihood, 128, 4096)
    (points, misfit), size = axis_by_axis(log_density, around, DRAWS, checked), len(around.centre)
    if size <= _MOST_TO_SAMPLE and (rivals or misfit > _MISFIT_OF_AN_AXIS * size):
        return None
    text = "The likelihood is far from normal in so many parameters, and the limits are rough. Try a Penalty."
    is_rough = rivals or misfit > 2 * _MISFIT_OF_AN_AXIS * size
    return Plausible(around.theta(points), doubts=(Note(text, "sampling"),) if is_rough else ())


def reweighted_draws(likelihood: Objective, around: Coordinates, count: int) -> Array | None:
    """By one round of importance sampling from the normal approximation, if enough of its draws are effective."""
    with quiet():
        standard, _, weights, effective = _weighed(likelihood, around, count)
    if not effective >= _LEAST_EFFECTIVE:
        return None
    return resampled(around.theta(around.centre + standard @ around.basis.T), weights, count)


def _weighed(likelihood: Objective, around: Coordinates, count: int) -> tuple[Array, Array, Array, float]:
    """Heavy-tailed points within the bounds, in standard errors; their log density, weights and effective number."""
    standard, log_density = _heavy_tailed(len(around.centre), count)
    points = around.centre + standard @ around.basis.T
    inside = ((points >= around.box[0]) & (points <= around.box[1])).all(axis=1)
    standard, log_density = standard[inside], log_density[inside]
    free = around.chart.theta(points[inside])
    weights, effective = normalised(likelihood(free) + _leaning(likelihood, likelihood.free.whole(free)) - log_density)
    return standard, log_density, weights, effective


def _checked(likelihood: Objective, around: Coordinates) -> Coordinates | None:
    """The normal approximation, as it is or moved to the likelihood's mean and covariance, if either fits."""
    size = len(around.centre)
    if not size:
        return around
    count = _affordable(_CHECK_TERMS, likelihood, 32, 256 if size < 5 else 1024)
    standard, log_density, weights, effective = _weighed(likelihood, around, count)
    if effective < count / 4:
        return None
    if _misfit(standard, log_density, weights, np.zeros(size), np.eye(size)) < _HARMLESS:
        return around
    mean = weights @ standard
    root = square_root((weights * (standard - mean).T) @ (standard - mean))
    # The more failures, the smaller the parameters' share of the uncertainty, and the more skewness can be left.
    allowed = np.clip(np.sqrt(likelihood.process.fewest_failures) / 40, 0.1, 2 * _HARMLESS)
    if count < 256 or _misfit(standard, log_density, weights, mean, root) > allowed:
        return None
    return attrs.evolve(around, centre=around.centre + around.basis @ mean, basis=around.basis @ root)


def _sampled(likelihood: Objective, around: Coordinates, rivals: Array) -> Plausible:
    chart, generator = around.chart, np.random.default_rng(0)
    # A logarithm cannot start on a bound.
    errors = np.minimum(np.linalg.norm(around.basis, axis=1), around.box[1] - around.box[0])
    inner = around.box[0] + errors / 4, around.box[1] - errors / 4
    modes = chart.theta(np.clip(np.vstack([around.centre, chart.coordinates(rivals)]), *inner))
    basis = chart.slopes(modes[0])[:, None] * around.basis
    posterior, notes, doubts = _proper_posterior(likelihood, around, modes[0], basis)
    modes = modes[((modes > posterior.free.bounds[0]) & (modes < posterior.free.bounds[1])).all(axis=1)]
    target, proposal, efficiency = best_proposal(posterior, chart, modes, basis, generator)

    points = proposal.spread_evenly(_affordable(_SAMPLING_TERMS, likelihood, 2048, 4096 if efficiency > 0.7 else DRAWS))
    parts = list(batches(len(points), 1024))
    values = np.concatenate([target(points[part]) for part in progress(parts, len(parts), "sampling")])
    weights, effective = normalised(values - proposal.log_density(points))
    # In a long series the parameters are a small share of the uncertainty, and chains would take many minutes.
    least = _LEAST_EFFECTIVE // 4 if likelihood.is_long_sum else _LEAST_EFFECTIVE
    if effective < least and not likelihood.is_long_sum:
        chains, _ = sample(target, proposal, efficiency, 4, 2048, generator)
        points, effective = chains.reshape(-1, len(basis)), rhat_and_ess(chains)[1].min()
        weights = np.ones(len(points))
    if effective < least:
        text = (
            f"The likelihood is so far from normal that only {effective:.0f} draws from it are effective, and the "
            "limits are rough. Use Bayes with informative priors, or a simpler model."
        )
        doubts += (Note(text, "sampling"),)
    thetas, _ = target.place(points[weights > 0])
    return Plausible(likelihood.free.whole(resampled(thetas, weights[weights > 0], DRAWS)), notes, doubts)


def _has_default_priors(likelihood: Objective) -> bool:
    defaults = by_entry(likelihood.model.parameters, likelihood.model.priors(likelihood.data).get("default", {}))
    return all(each.name in defaults for each in likelihood.free.members)


def _proper_posterior(
    likelihood: Objective, around: Coordinates, mode: Array, basis: Array
) -> tuple[Objective, tuple[str, ...], tuple[str, ...]]:
    """The likelihood under a flat prior or, where that has no finite mass, under the mildest one that has."""
    chart, kept, model = around.chart, likelihood.free.positions, likelihood.model

    def under(log_prior: Callable[[Array], Array]) -> Objective:
        return attrs.evolve(likelihood, penalty=log_prior)

    def flat(theta: Array) -> Array:
        return np.asarray(_leaning(likelihood, theta) - np.log(chart.slopes(theta[..., kept])).sum(axis=-1))

    if declared := likelihood.free.periods:
        likelihood = attrs.evolve(likelihood, free=likelihood.free.on_one_turn(mode, declared))

    def by_default(cause: str) -> tuple[Objective, tuple[str, ...], tuple[str, ...]]:
        posterior = under(resolve(None, model, likelihood.data, lambda: chart).log_density)
        note = Note(f"{cause}, so the limits depend on the model's default priors, as those of Bayes do.", "prior")
        return posterior, (note,), ()

    if likelihood.is_long_sum and _has_default_priors(likelihood):  # its ridges would cost more than the sampling
        return by_default("The likelihood is not close to normal")
    endless = endless_directions(under(flat), mode, basis, _NEGLIGIBLE)
    if not endless:
        return under(flat), (), ()
    function, errors = in_chart(likelihood, chart), np.linalg.norm(around.basis, axis=1)
    turns = {
        axis: nearest_turn(function, around.centre, errors, chart.box, axis, around.centre[axis])
        for axis in np.flatnonzero(~chart.is_logarithmic).tolist()
    }
    if periods := {axis: turn[1] for axis, turn in turns.items() if turn}:
        likelihood = attrs.evolve(likelihood, free=likelihood.free.on_one_turn(mode, periods))
        if not (endless := endless_directions(under(flat), mode, basis, _NEGLIGIBLE)):
            return under(flat), (), ()

    cause = f"The likelihood does not fall off as {' or '.join(endless)}"
    if _has_default_priors(likelihood):
        return by_default(cause)

    def fenced(theta: Array) -> Array:
        distance = (around.points(theta) - around.centre) / (_FENCE * errors)
        return np.asarray(flat(theta) - np.log1p(distance**2).sum(axis=-1))

    doubt = f"{cause}, so the limits allow only for parameters near the estimate. Use Bayes with a proper prior there."
    return under(fenced), (), (Note(doubt, "prior"),)


@lru_cache(maxsize=16)
def _heavy_tailed(dimension: int, count: int) -> tuple[Array, Array]:
    """Evenly spread points (count, dimension) of a standard t distribution, and their log density up to a constant."""
    chances = uniforms(dimension + 1, count)
    points = (special.ndtri(chances[:-1]) * np.sqrt(_DEGREES / special.chdtri(_DEGREES, chances[-1]))).T
    return read_only(points), read_only(-(_DEGREES + dimension) / 2 * np.log1p((points**2).sum(axis=1) / _DEGREES))


def _misfit(points: Array, log_density: Array, weights: Array, centre: Array, root: Array) -> float:
    """How far a normal distribution is from weighted points, in the units of a shift by one standard deviation.

    It is the root of twice the Kullback-Leibler divergence. ``log_density`` is that of the unweighted points.
    """
    standard = np.linalg.solve(root, (points - centre).T)
    log_normal = special.log_softmax(-(standard**2).sum(axis=0) / 2 - log_density)
    return float(np.sqrt(2 * max(special.xlogy(weights, weights).sum() - weights @ log_normal, 0.0)))
