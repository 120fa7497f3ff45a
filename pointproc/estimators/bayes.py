"""Bayesian estimation."""

from collections.abc import Iterable

import attrs

from pointproc._base.aliases import PriorLike, Refit
from pointproc._base.arguments import count_or_none, frozen_if_mapping
from pointproc._base.arrays import Seed
from pointproc.data.dataset import Dataset
from pointproc.data.system import System
from pointproc.estimators.base import Estimator
from pointproc.inference.fit import Fit
from pointproc.inference.posterior.bayes_fit import BayesFit
from pointproc.models.base import IntensityModel
from pointproc.toolkit import Criterion, batch_refit, sample_posterior


@attrs.frozen
class Bayes(Estimator):
    """Bayesian estimation: MCMC draws from the posterior distribution, for any model and with no tuning.

    It warns if the chains have not mixed or the posterior looks improper.

    Parameters
    ----------
    prior
        SciPy distributions or log densities by parameter name, or one log density of ``theta``,
        or ``"paper"`` for the priors of the model's source. A parameter without one gets the
        model's default, and failing that a flat prior, on the log scale if it is a scale.
    draws
        The number of draws kept in each chain.

    Examples
    --------
    >>> import pointproc as pp
    >>> Bayes(draws=500).fit(pp.BasquinW(), pp.datasets.simulated_beams(), rng=0).draws.shape
    (4, 500, 2)
    """

    prior: PriorLike = attrs.field(default=None, converter=frozen_if_mapping)
    draws: int = attrs.field(default=2000, validator=count_or_none(10, 10**6))
    chains: int = attrs.field(default=4, validator=count_or_none(1, 64))

    def fit(self, model: IntensityModel, data: Dataset | Iterable[System], *, rng: Seed = None) -> BayesFit:
        likelihood = Criterion(model, data, needs_failures=not self._has_own_prior)
        return sample_posterior(likelihood, self.prior, draws=self.draws, chains=self.chains, estimator=self, rng=rng)

    def batch_refitter(self, fit: Fit) -> Refit | None:
        # Under a vague prior the posterior mean varies as the likelihood's maximum does, at a hundredth of the cost.
        return batch_refit(fit, Criterion.of(fit), damped=self._has_own_prior)

    @property
    def _has_own_prior(self) -> bool:
        return not (self.prior is None or isinstance(self.prior, str))
