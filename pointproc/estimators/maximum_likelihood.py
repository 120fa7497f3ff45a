"""Maximum likelihood."""

from collections.abc import Iterable, Mapping
from typing import get_args

import attrs

from pointproc._base.aliases import Information, Refit
from pointproc._base.arguments import check_rng, one_of, values_by_name
from pointproc._base.arrays import Seed
from pointproc.data.dataset import Dataset
from pointproc.data.system import System
from pointproc.estimators.base import Estimator
from pointproc.inference.fit import Fit
from pointproc.models.base import IntensityModel
from pointproc.toolkit import Criterion, batch_refit, maximise


@attrs.frozen
class MaximumLikelihood(Estimator):
    """Maximum-likelihood estimation, for any model.

    It needs no start values, searches among several maxima, and verifies the one that it returns.
    A maximum at a discontinuity, a kink or an edge of the likelihood has no covariance.

    Parameters
    ----------
    information
        The information matrix from which the standard errors come. ``"expected"`` is the sum over failures of the outer
        product of the gradient of the log intensity (Leckey et al. 2020, equation 7). ``"observed"`` is minus the
        Hessian. ``"auto"`` is the expected information if its standard errors are within a factor of 1.5 of the
        observed one's in every direction, and else the observed, with a note. Past that factor, asking for either by
        name gives a warning. ``"clustered"`` is the sandwich estimator with systems as clusters, which holds even under
        heterogeneity that the model leaves out. ``"auto"`` adds a note where a clustered standard error is clearly over
        1.3 times as large.
    fixed
        Values, by name, at which to hold some parameters fixed. A vector's name holds all its entries at one value.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = MaximumLikelihood(fixed={"shape": 1}).fit(pp.PowerLaw(), [System([2, 5], end=10)])
    >>> round(fit.params["scale"], 6)
    5.0
    """

    information: Information = attrs.field(default="auto", validator=one_of(*get_args(Information)))
    fixed: Mapping[str, float] = attrs.field(default=None, converter=values_by_name)
    maximises_likelihood = True

    def fit(self, model: IntensityModel, data: Dataset | Iterable[System], *, rng: Seed = None) -> Fit:
        check_rng(rng)
        likelihood = Criterion(model, data, fixed=self.fixed)
        return maximise(likelihood, information=self.information).as_fit(self)

    def batch_refitter(self, fit: Fit) -> Refit | None:
        return batch_refit(fit, Criterion.of(fit))
