"""The region of parameters that the sign-depth test does not reject."""

from typing import Literal, get_args

import attrs

from pointproc._base.aliases import Order, Ties
from pointproc._base.arguments import count_or_none, generator_from, one_of
from pointproc._base.arrays import Seed
from pointproc.inference.fit import Fit
from pointproc.regions.base import ConfidenceRegion
from pointproc.sets.base import ParameterSet
from pointproc.toolkit import Signs, check_region, depth_set


@attrs.frozen
class SignDepthRegion(ConfidenceRegion):
    """A robust confidence region: the parameters at which the signs of the hazard residuals alternate often enough.

    Outliers cannot move it far (Leckey et al. 2020, section 3.2). It may be disconnected,
    unbounded, or empty, which rejects the model. ``contains`` is always exact. The extremes are
    exact for a log-linear birth process of two parameters on up to 400 uncensored waits, and
    otherwise come from a random search, which can miss a very small island.

    Parameters
    ----------
    k
        The length of the tuples; by default one more than the number of estimated parameters.
    ties
        Whether spells that tie in the ``order`` are shuffled, with each system's staying in order, or kept as in the
        data.
    critical
        Whether the critical value comes from the finite-sample distribution, or from the limiting one, which is known
        for ``k=3``.
    order
        The key by which residuals are sorted. ``"auto"`` is the stress if that varies, and else
        the time at the spell's start.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = pp.MaximumLikelihood().fit(pp.BasquinW(), pp.datasets.simulated_beams())
    >>> SignDepthRegion().build(fit, 0.95, rng=0).contains([0.0, 9.0])
    False
    """

    k: int | None = attrs.field(default=None, validator=count_or_none(2))
    ties: Ties = attrs.field(default="random", validator=one_of(*get_args(Ties)))
    critical: Literal["finite", "limit"] = attrs.field(default="finite", validator=one_of("finite", "limit"))
    order: Order = attrs.field(default="auto", validator=one_of(*get_args(Order)))

    def build(self, fit: Fit, level: float = 0.95, *, rng: Seed = None) -> ParameterSet:
        size, generator = check_region(fit, level), generator_from(rng)
        signs = Signs(fit.model, fit.data, self.k or size + 1, order=self.order, ties=self.ties, rng=generator)
        return depth_set(fit, signs, level, finite=self.critical == "finite", rng=generator)
