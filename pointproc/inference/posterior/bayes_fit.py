"""The result of Bayesian estimation."""

from functools import cached_property
from typing import Any

import attrs
import numpy as np

from pointproc._base.arguments import check_probability, import_extra
from pointproc._base.arrays import Array, batches, read_only, read_only_floats
from pointproc._base.display import Row, rows_from
from pointproc._base.errors import ArgumentError
from pointproc._base.labelled import ParameterLimits
from pointproc.data.system import check_exact_times
from pointproc.inference.fit import Fit
from pointproc.inference.objective.coordinates import Coordinates
from pointproc.inference.posterior.chains import rhat_and_ess
from pointproc.numerics.derivatives import square_root


@attrs.frozen(eq=False, repr=False, slots=False, kw_only=True)
class BayesFit(Fit):
    """A `Fit` whose ``theta`` and ``covariance`` are the mean and covariance of draws from the posterior.

    Where the mean lies off a curved ridge or between modes, ``theta`` is another centre, which ``notes`` names.

    Attributes
    ----------
    draws
        The posterior draws, of shape (chain, draw, parameter). See also `draws_by_name` and `to_arviz`.
    mean_deviance
        The posterior mean of -2 log-likelihood.
    """

    draws: Array = attrs.field(converter=read_only_floats)
    mean_deviance: float = attrs.field(converter=float)

    @draws.validator
    def _check_draws(self, _: object, draws: Array) -> None:
        if draws.ndim != 3 or draws.shape[1] < 4 or draws.shape[2] != len(self.theta) or not np.isfinite(draws).all():
            raise ArgumentError(f"draws must be finite and of shape (chain, draw, parameter), not {draws.shape}.")

    def __attrs_post_init__(self) -> None:
        if self.covariance is None:
            object.__setattr__(self, "covariance", read_only(np.atleast_2d(np.cov(self._pooled.T))))
        super().__attrs_post_init__()

    @property
    def _pooled(self) -> Array:
        return self.draws.reshape(-1, len(self.theta))

    @cached_property
    def _coordinates(self) -> Coordinates:
        around = Coordinates.around(self._likelihood, self.theta, self.covariance)
        spread = np.atleast_2d(np.cov(around.points(self._pooled).T))
        return attrs.evolve(around, basis=square_root(spread)) if np.isfinite(spread).all() else around

    @cached_property
    def _mixing(self) -> tuple[Array, Array]:
        rhat, ess = rhat_and_ess(self.draws)
        return read_only(rhat), read_only(ess)

    @property
    def rhat(self) -> Array:
        """Rank-normalised split R-hat of each parameter; under 1.01 when the chains agree."""
        return self._mixing[0]

    @property
    def ess(self) -> Array:
        """The bulk effective sample size of each parameter."""
        return self._mixing[1]

    @property
    def draws_by_name(self) -> dict[str, Array]:
        """The draws of each parameter that is not fixed, of shape (chain, draw).

        Examples
        --------
        >>> import pointproc as pp
        >>> fit = pp.Bayes(draws=500).fit(pp.BasquinW(), pp.datasets.simulated_beams(), rng=0)
        >>> {name: draws.shape for name, draws in fit.draws_by_name.items()}
        {'theta1': (4, 500), 'theta2': (4, 500)}
        """
        return {name: self.draws[:, :, at] for at, name in enumerate(self.names) if name not in self.fixed}

    def to_arviz(self) -> Any:
        """`draws_by_name` as the posterior of an ``InferenceData`` or, from ArviZ 1.0, of a ``DataTree``.

        It needs the extra ``arviz``. The names ``chain`` and ``draw`` belong to ArviZ's axes, so a parameter of such a
        name gains an underscore. A ``DataTree`` allows no slash in a name, so there an underscore takes its place.
        """
        arviz = import_extra("arviz", "arviz")
        makes_tree = int(arviz.__version__.split(".")[0]) >= 1
        posterior: dict[str, Array] = {}
        for name, draws in self.draws_by_name.items():
            key = name.replace("/", "_") if makes_tree else name
            while key in {"chain", "draw", *posterior, *set(self.names) - {name}}:
                key += "_"
            posterior[key] = draws.copy()
        return arviz.from_dict({"posterior": posterior}) if makes_tree else arviz.from_dict(posterior=posterior)

    def credible_intervals(self, level: float = 0.95) -> ParameterLimits:
        """Central credible intervals: one row of lower, upper per parameter, labelled as `profile_intervals` are."""
        check_probability("level", level)
        limits = np.quantile(self.draws, [(1 - level) / 2, (1 + level) / 2], axis=(0, 1)).T
        return ParameterLimits.of(limits, self.names, f"{100 * level:.4g}% credible intervals")

    @property
    def p_d(self) -> float:
        """The effective number of parameters, which is the mean deviance less the deviance at ``theta``."""
        return self.mean_deviance + 2 * self.log_likelihood

    @property
    def dic(self) -> float:
        """The deviance information criterion."""
        return self.mean_deviance + self.p_d

    @cached_property
    def waic(self) -> float:
        """The widely applicable information criterion on the deviance scale, with each spell as a point."""
        check_exact_times(self.data, "WAIC", "Compare by dic.")
        draws, spells = self._pooled, self._likelihood.spells
        centre = self._process.terms(draws[0])
        log_total, total, squares = np.full(len(spells), -np.inf), np.zeros(len(spells)), np.zeros(len(spells))
        for part in batches(len(draws), 1_000_000 // len(spells)):
            terms = self._process.terms(draws[part]) - centre
            top = terms.max(axis=0)
            log_total = np.logaddexp(log_total, top + np.log(np.exp(terms - top).sum(axis=0)))
            total, squares = total + terms.sum(axis=0), squares + (terms * terms).sum(axis=0)
        variance = (squares - total * total / len(draws)) / (len(draws) - 1)
        return float(-2 * (centre + log_total - np.log(len(draws)) - variance).sum())

    def rows(self) -> list[Row]:
        """One row per parameter."""
        lower, upper = np.asarray(self.credible_intervals()).T
        columns = {"mean": self.draws.mean(axis=(0, 1)), "sd": self.standard_errors, "2.5%": lower, "97.5%": upper}
        return rows_from(parameter=self.names, **columns, ess=self.ess.round(), rhat=self.rhat.round(3))

    def _criteria(self) -> str:
        chains, draws, _ = self.draws.shape
        waic = "" if self.data._is_inspected else f", WAIC {self.waic:.2f}"
        return f"{chains} chains of {draws:,} draws; DIC {self.dic:.2f} (p_D {self.p_d:.2f}){waic}"


def draws_of(fit: Fit) -> Array | None:
    """A fit's draws, one a row, if it has any."""
    draws = getattr(fit, "draws", None)
    return None if draws is None else np.reshape(draws, (-1, len(fit.theta)))
