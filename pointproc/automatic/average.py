"""Several fits of the same data as one forecaster."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np
from scipy import special

from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import ArgumentError, collected_warnings
from pointproc._base.notes import Note
from pointproc.automatic.drifts import Drifts
from pointproc.data.dataset import Dataset, counted_failures
from pointproc.data.event_types import log_shares
from pointproc.data.system import System, failures_before_entry, types_of
from pointproc.data.versions import news_of
from pointproc.evaluation.ranking import ModelRanking
from pointproc.forecasting.conformal.correction import Evidence
from pointproc.forecasting.conformal.held_out import parts_of
from pointproc.forecasting.conformal.kaplan_meier import CensoredSample
from pointproc.forecasting.conformal.residual_simulation import ResidualSimulation
from pointproc.forecasting.count_draws import count_draws
from pointproc.forecasting.drift.one_system import UnderDrift
from pointproc.forecasting.drift.posterior import Drift
from pointproc.forecasting.endings import NO_ENDINGS, Endings
from pointproc.forecasting.failure_times import FailureTimes
from pointproc.inference.fit import Fit
from pointproc.inference.objective.objective import Objective
from pointproc.inference.posterior.sampler import resampled
from pointproc.inference.uncertainty.covariance import large_sample_notes, plausible_thetas
from pointproc.inference.uncertainty.likelihood_draws import reweighted_draws
from pointproc.process.spells.resolution import tick_of
from pointproc.process.spells.spells import spells_of

_DRAWS, _DRAWS_IF_FEW, _LEAST_DRAWS, _TERMS = 512, 2048, 32, 1_000_000
_PATHS, _IN_A_TAIL, _MOST_PATHS = 2**12, 50, 2**17
_AMPLE = 20  # failures for each parameter
_LEAST_TAIL = 5e-5
_LEAST_EFFECTIVE = 0.05  # as a share of the draws
_IMPLAUSIBLE = 1e-3  # the level of the likelihood-ratio test by which a draw is dropped
_RESAMPLES, _MOST_PARTS, _LEAST_WEIGHT = 2_000, 200, 0.02
_MEANING = Note("weight is the share in the average: Akaike's weight, averaged over resamples of the data.", "legend")
_WITH_DRIFT = Note("The whole fleet drifts. The weights allow for that, and aic does not.", "drift")


@attrs.frozen(eq=False, slots=False)
class Member:
    """One fit of an average."""

    name: str
    fit: Fit
    weight: float
    drift: Drift | None = None

    @cached_property
    def under_drift(self) -> UnderDrift | None:
        return None if self.drift is None else UnderDrift(self.drift)

    @cached_property
    def plausible(self) -> tuple[Array, tuple[str, ...]]:
        """Draws of theta, and notes. With many failures trimmed normal ones serve, since sampling takes seconds."""
        fit = self.fit
        if self._lacks_only_a_rare_type and (
            (thetas := reweighted_draws(fit._likelihood, fit._coordinates, _DRAWS_IF_FEW)) is not None
        ):
            return thetas, ()
        if fit.covariance is None or large_sample_notes(fit):
            with collected_warnings():  # they are among the notes
                thetas, notes = plausible_thetas(fit)
            return thetas[:_DRAWS_IF_FEW], notes
        draws = fit._coordinates.normal_draws(int(np.clip(_TERMS // fit._likelihood.cost, _LEAST_DRAWS, _DRAWS)))
        with quiet():
            deviance = 2 * (fit.log_likelihood - fit._likelihood.at_whole(draws))
        kept = draws[deviance < special.chdtri(fit.n_parameters, _IMPLAUSIBLE)]
        return kept if len(kept) else fit.theta[None], ()

    @property
    def _lacks_only_a_rare_type(self) -> bool:
        """Whether a joint fit of several types has few failures of one, among many. It is then nearly normal."""
        fit = self.fit
        is_joint = fit.covariance is not None and fit._process.types.names and not fit._factors
        return bool(is_joint and large_sample_notes(fit) and counted_failures(fit.data) > _AMPLE * len(fit.theta))

    @property
    def for_counts(self) -> Array:
        are_normal = self.fit.covariance is not None and not large_sample_notes(self.fit)
        return count_draws(self.fit, self.plausible[0], are_normal=are_normal)

    def log_likelihoods(self, system: System, older: System | None, shares: Mapping[str | None, float]) -> Array:
        """At each draw, of what the system's history adds to an older version. A pooled model adds log ``shares``."""
        model, thetas, shares = self.fit.model, self.plausible[0], {} if self.fit._process.types.names else shares

        def of_the_types(x: System) -> float:
            return sum(shares.get(name, 0.0) for name in x.types[failures_before_entry(x) :])

        with quiet():
            new, *old = (Objective.of(model, Dataset([x]))(thetas) + of_the_types(x) for x in (system, older) if x)
            gains = np.asarray(new - sum(old))
        return np.where(np.isfinite(gains), gains, -np.inf)


@attrs.frozen(eq=False, slots=False)
class ModelAverage:
    """The models of a ranking, each with its weight there, and what the fleet did beyond each."""

    ranking: ModelRanking
    drifts: Drifts
    endings: Endings = NO_ENDINGS

    @classmethod
    def of(cls, ranking: ModelRanking, endings: Endings = NO_ENDINGS, *, drift: bool) -> "ModelAverage":
        drifts = Drifts.of(ranking) if drift else Drifts({}, reason="That was switched off.")
        ranking = attrs.evolve(ranking, notes=(*endings.notes(), *ranking.notes))
        return cls(reweighted(ranking, drifts), drifts, endings)

    @cached_property
    def members(self) -> list[Member]:
        """The heaviest first."""
        drifts, ranked = self.drifts.by_name, self.ranking.items()
        found = [Member(name, x.fit, x.weight, drifts.get(name)) for name, x in ranked if x.fit and x.weight]
        return sorted(found, key=lambda member: -member.weight)

    @cached_property
    def tick(self) -> float | None:
        return tick_of(self.ranking.data)

    @cached_property
    def log_shares(self) -> dict[str | None, float]:
        return _log_shares(self.ranking)

    def informed_by(self, system: System | None) -> "Belief":
        """By Bayes's rule, on as much of its history as was not fitted."""
        if system is not None:
            self.endings.check_goes_on(system)
        prior = np.array([member.weight for member in self.members])
        logs = [np.zeros(len(member.plausible[0])) for member in self.members]
        news = None if system is None else news_of(self.ranking.data, system)
        # Without the clock's tick a tie would count against a model for no fault of its own.
        if news and (self.tick is not None or tick_of(Dataset([news[0]])) is None):
            found = [member.log_likelihoods(*news, self.log_shares) for member in self.members]
            logs = found if any(np.isfinite(each).any() for each in found) else logs
        with quiet():
            shares = special.softmax(np.log(prior) + [special.logsumexp(each) - np.log(len(each)) for each in logs])
            return Belief(self, shares, [special.softmax(each) for each in logs])


class Belief(NamedTuple):
    """An average as it stands for one system: the members' shares, and the weights of each one's draws.

    It simulates one in ``thinning`` of the usual paths.
    """

    average: ModelAverage
    shares: Array
    weights: list[Array]
    thinning: int = 1

    @property
    def is_strained(self) -> bool:
        """Whether the system's history lies so far out that few draws are left to stand for it."""
        pairs = zip(self.shares, self.weights, strict=True)
        return bool(sum(share / (len(x) * (x @ x)) for share, x in pairs if share) < _LEAST_EFFECTIVE)

    def evidence(
        self, system: System, ahead: Array, chances: Array, tail: float
    ) -> tuple[Evidence, dict[Member, float]]:
        """The mixture's quantiles with what the residual simulations say of them, and the members that count.

        ``chances`` has a row for each entry of ``ahead``. The paths suffice for that ``tail``.
        """
        if (least := min(tail, 1 - tail)) < 0.999 * _LEAST_TAIL:
            raise ArgumentError(
                f"AutoPredictor cannot estimate a tail probability of {least:.2g} from its simulated paths. Ask for "
                f"one of at least {_LEAST_TAIL:g}, or use PosteriorPredictiveInterval on a fit from its ranking."
            )
        paths = int(np.clip(2 ** np.ceil(np.log2(_IN_A_TAIL / least)), _PATHS, _MOST_PATHS)) // self.thinning
        ahead, rows = np.unique(ahead, return_inverse=True)
        shares: dict[Member, float] = {}
        drawn, simulations = [], []
        for member, share, weights in zip(self.average.members, self.shares, self.weights, strict=True):
            if share > tail / 100:
                ending = 0.0 if member.fit._process.types.names else self.average.endings.chance
                if self.average.drifts.is_clear and member.under_drift:
                    coming, simulation = member.under_drift.of(system, ending)
                else:
                    simulation = ResidualSimulation(
                        member.fit, system, coming := FailureTimes(member.fit, system, ending=ending)
                    )
                shares[member] = share
                drawn.append(coming.drawn(resampled(member.plausible[0], weights, paths), ahead))
                simulations.append(simulation)
        mixture = np.array([*shares.values()]) / sum(shares.values())
        samples = [
            CensoredSample.pooled(x, mixture) for x in zip(*(each.lags(ahead) for each in simulations), strict=True)
        ]
        found = Evidence.by_row(
            [samples[row] for row in rows], _pooled_quantiles(drawn, mixture, rows, chances), chances
        )
        if not found.is_reached.all():
            smooth = [
                x if (y := each.smoothed(ahead)) is None else y for each, x in zip(simulations, drawn, strict=True)
            ]
            found = found._replace(beyond=_pooled_quantiles(smooth, mixture, rows, chances))
        return found, shares


def heeds_maintenance(ranking: ModelRanking) -> bool:
    """Whether a model with weight does. A type's parameter has the type before its name."""
    names = (name for each in ranking.values() if each.fit and each.weight for name in each.fit.names)
    return any(name.rpartition(".")[2] == "maintenance" for name in names)


def _pooled_quantiles(paths: list[Array], shares: Array, rows: Array, chances: Array) -> Array:
    """Of these rows of the paths, each at its own chances, under the mixture of several sets of paths."""
    weights = np.concatenate([np.full(x.shape[1], share / x.shape[1]) for x, share in zip(paths, shares, strict=True)])
    found = np.empty(chances.shape)
    for row, lags in enumerate(np.hstack(paths)):
        found[rows == row] = np.quantile(lags, chances[rows == row], weights=weights, method="inverted_cdf")
    return found


def _log_shares(ranking: ModelRanking) -> dict[str | None, float]:
    """What each type of failure adds to the log-likelihood of a model without types, if it meets one with them."""
    return dict(log_shares(ranking.data).items()) if ranking._has_types else {}


def _terms(fit: Fit, shares: Mapping[str | None, float]) -> Array:
    """Of the log-likelihood, for each spell of the data. Time after a system has ended adds nothing."""
    spells, process = spells_of(fit.data), fit._process
    terms = np.zeros(len(spells))
    terms[spells.failed | ~process.types.ended(fit.data.systems)[spells.system]] = process.terms(fit.theta)
    if shares and not process.types.names:
        failures = zip(spells.system[spells.failed], spells.state.count[spells.failed], strict=True)
        types = list(map(types_of, fit.data))
        terms[spells.failed] += [shares.get(types[system][number], 0.0) for system, number in failures]
    return terms


def reweighted(ranking: ModelRanking, drifts: Drifts) -> ModelRanking:
    """With Akaike's weights averaged over a Bayesian bootstrap of the systems, and the smallest set to 0.

    A lead that rests on one odd system then counts for less (Yao, Vehtari, Simpson and Gelman, 2018). If the fleet
    clearly drifts, each likelihood has the fleet's factor in it, so that no model gains by mimicking that.
    """
    fits = {name: each.fit for name, each in ranking.items() if each.fit is not None}
    parts, shares = parts_of(spells_of(fits[ranking.best].data), _MOST_PARTS), _log_shares(ranking)
    terms = np.array([np.bincount(parts, _terms(x, shares)) for x in fits.values()])
    sizes = {name: x._with_types[1] if shares else x.effective_parameters for name, x in fits.items()}
    copies = terms.shape[1] * np.random.default_rng(0).dirichlet(np.ones(terms.shape[1]), _RESAMPLES)
    gains = [(drifts.by_name[name].gain if drifts.is_clear else 0.0) - size for name, size in sizes.items()]
    weights = special.softmax(copies @ terms.T + gains, axis=1).mean(axis=0)
    weights[weights < min(_LEAST_WEIGHT, weights.max() / 2)] = 0.0
    found = dict(zip(fits, (weights / weights.sum()).tolist(), strict=True))
    return attrs.evolve(
        ranking,
        models={name: attrs.evolve(each, weight=found.get(name, 0.0)) for name, each in ranking.items()},
        notes=(_MEANING, *[_WITH_DRIFT] * drifts.is_clear, *ranking.notes),
    )
