"""How much each of several fits of the same data should count."""

import attrs
import numpy as np
from scipy import special

from pointproc._base.notes import Note
from pointproc.evaluation.ranking import ModelRanking
from pointproc.forecasting.conformal.held_out import parts_of

_RESAMPLES, _MOST_PARTS, _LEAST_WEIGHT = 2_000, 200, 0.02
_MEANING = Note("weight is the share in the average: Akaike's weight, averaged over resamples of the data.", "legend")


def reweighted(ranking: ModelRanking) -> ModelRanking:
    """With Akaike's weights averaged over a Bayesian bootstrap of the systems, and the smallest set to 0.

    A lead that rests on one odd system then counts for less (Yao, Vehtari, Simpson and Gelman, 2018).
    """
    fits = {name: each.fit for name, each in ranking.items() if each.fit is not None}
    parts = parts_of(fits[ranking.best]._likelihood.spells, _MOST_PARTS)
    terms = np.array([np.bincount(parts, x._process.terms(x.theta)) for x in fits.values()])
    copies = terms.shape[1] * np.random.default_rng(0).dirichlet(np.ones(terms.shape[1]), _RESAMPLES)
    weights = special.softmax(copies @ terms.T - [fit.n_parameters for fit in fits.values()], axis=1).mean(axis=0)
    weights[weights < min(_LEAST_WEIGHT, weights.max() / 2)] = 0.0
    found = dict(zip(fits, (weights / weights.sum()).tolist(), strict=True))
    return attrs.evolve(
        ranking,
        models={name: attrs.evolve(each, weight=found.get(name, 0.0)) for name, each in ranking.items()},
        notes=(_MEANING, *ranking.notes),
    )
