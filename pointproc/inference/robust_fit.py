"""The result of a fit that expects outliers."""

from collections.abc import Sequence

import attrs

from pointproc._base.arrays import Array, read_only_floats
from pointproc.inference.fit import Fit


@attrs.frozen(eq=False, repr=False, slots=False, kw_only=True)
class RobustFit(Fit):
    """The `Fit` that `RobustLikelihood` gives: of the process without outliers, and of the outliers' shares.

    Its ``log_likelihood`` is that of the mixture.

    Attributes
    ----------
    long_share, short_share
        The estimated shares of spells that are far too long and far too short.
    outlier_probability
        For each spell, in the order of `hazard_residuals`, the chance that it is either.
    """

    long_share: float = attrs.field(converter=float)
    short_share: float = attrs.field(converter=float)
    outlier_probability: Array = attrs.field(converter=read_only_floats)

    @property
    def n_parameters(self) -> int:
        """The number of the model's parameters, plus the two shares and the size of the long outliers."""
        return len(self.theta) + 3

    def _footer(self) -> Sequence[str]:
        shares = f"Outliers: {self.long_share:.1%} too long, {self.short_share:.1%} too short."
        return [*super()._footer(), f"{shares} Predictions describe the process without them."]
