"""The quick test of the model that the command runs after each fit."""

import numpy as np

from pointproc._base.errors import PointprocError, collected_warnings
from pointproc.data.dataset import Dataset, counted_failures
from pointproc.data.system import failures_before_entry
from pointproc.diagnostics.qq_band import qq_band
from pointproc.estimators.maximum_likelihood import MaximumLikelihood
from pointproc.fitting.fit import Fit

_CHECK_REPLICATES, _BAD_FIT, _MOST_CHECKED = 199, 0.02, 1000


def _part_to_check(data: Dataset) -> Dataset:
    """Few enough systems and failures to keep the check of fit quick."""
    if counted_failures(data) <= _MOST_CHECKED and len(data) <= 3 * _MOST_CHECKED:
        return data
    systems, left = [], _MOST_CHECKED
    # At random, since a table is often sorted by its outcome.
    for system in map(data.systems.__getitem__, np.random.default_rng(0).permutation(len(data))[: 3 * _MOST_CHECKED]):
        earlier = failures_before_entry(system)
        systems.append(system if system.n_failures <= earlier + left else system.until(earlier + left))
        left -= systems[-1].n_failures - earlier
        if not left:
            break
    return Dataset(systems)


def check_of_fit(fit: Fit, seed: int) -> tuple[float | None, str]:
    """The p-value of the model's fit, and one line if there is something to say."""
    few = _part_to_check(fit.data)
    part = "" if few is fit.data else f" on {counted_failures(few):,} of the failures"
    try:
        with collected_warnings():
            if part or not isinstance(fit.estimator, MaximumLikelihood):
                fit = MaximumLikelihood(fixed=fit._fixed_values).fit(fit.model, few)
            if fit.covariance is None:
                return None, "The model's fit was not checked, since refits at a jump are slow; qq_band can do it."
            band = qq_band(fit, 1 - _BAD_FIT, _CHECK_REPLICATES, rng=seed)
    except PointprocError as error:
        return None, f"The model's fit could not be checked{part}: {error}"
    if band.pvalue > _BAD_FIT:
        return band.pvalue, ""
    first = band.outside.argmax()
    bursts = (
        first < len(band.outside) / 2 and band.observed[first] < band.lower[first] and "dispersion" not in fit.names
    )
    advice = (
        "too many very short waits; try --bursts, or another --model"
        if bursts
        else "try another --model, or --estimator robust"
    )
    return (
        band.pvalue,
        f"The model fits badly{part} (Q-Q test, p = {band.pvalue:.2g}), so intervals may miss their level: {advice}.",
    )
