"""Whether failures come faster with age, for any kind of data."""

from contextlib import suppress

import numpy as np
from scipy import special

from pointproc._base.errors import DataError
from pointproc._base.notes import Note
from pointproc.automatic.candidates import varying_covariates
from pointproc.data.dataset import Dataset
from pointproc.diagnostics.hypothesis_tests import HypothesisTest, likelihood_ratio_test
from pointproc.diagnostics.trend import trend_test
from pointproc.estimators.maximum_likelihood import MaximumLikelihood
from pointproc.evaluation.ranking import ModelRanking
from pointproc.models.base import IntensityModel
from pointproc.models.plugins.hawkes import Hawkes
from pointproc.models.plugins.independent_weibull import IndependentWeibull
from pointproc.models.plugins.proportional import Proportional
from pointproc.models.wrapper import layers
from pointproc.process.spells.windows import Windows
from pointproc.report.subject import Subject

_CLUSTERS_IN_A_RECORD = 20
_LOPSIDED, _GLARING = 3, 0.01  # a ratio of the halves, and a p-value


def ageing_test(subject: Subject) -> HypothesisTest:
    """Its statistic is about standard normal without a trend, and above 0 if failures come faster."""
    if subject.is_lifetimes:
        return _wear_out_test(subject.data)
    with suppress(DataError):
        return trend_test(subject.data)
    return trend_test(subject.data, "laplace")  # which has a value even if all waits are equal


def _wear_out_test(data: Dataset) -> HypothesisTest:
    """A unit that fails once has no waits to compare, so its hazard's shape is tested."""
    model: IntensityModel = IndependentWeibull()
    if covariates := varying_covariates(data):
        model = Proportional(model, covariates)
    fit = MaximumLikelihood().fit(model, data)
    root = np.sign(fit.params["shape"] - 1) * np.sqrt(max(likelihood_ratio_test({"shape": 1}, fit).statistic, 0.0))
    notes = [f"The Weibull shape is {fit.params['shape']:.3g}; at 1 the risk does not change with age."]
    if any(change.load for system in data for change in system.changes if change.time < system.end):
        notes.append(
            Note("The test takes no account of steps in load, whose effect may look like a trend.", "assumption")
        )
    name = "Likelihood-ratio test of the Weibull shape"
    return HypothesisTest(name, root, 2 * special.ndtr(-abs(root)), notes=tuple(notes))


def by_halves(data: Dataset) -> tuple[int, int]:
    """The failures in the first and in the second halves of the unbroken windows of watching.

    One that ends a window is left out, since it had to come late.
    """
    windows = Windows.of(data.systems)
    begin, end = windows.begin[windows.window], windows.end[windows.window]
    is_late = (2 * windows.times > begin + end)[windows.times < end]
    return int(np.count_nonzero(~is_late)), int(np.count_nonzero(is_late))


def lopsided(data: Dataset) -> HypothesisTest | None:
    """Laplace's test, if it and the halves are both glaring.

    A long quiet time before or after all failures is just one wait, or none, to a test of the waits' order.
    """
    first, second = by_halves(data)
    if max(first, second) <= _LOPSIDED * min(first, second):
        return None
    test = trend_test(data, "laplace")
    return test if (test.statistic > 0) == (second > first) and test.pvalue < _GLARING else None


def spread_by_clusters(ranking: ModelRanking | None) -> float:
    """By what factor clusters widen the trend statistic's spread, whose test takes the waits as unrelated.

    Over a long time a Hawkes count varies 1 / (1 - jump / decay)^2 times as much as a Poisson one, and one of unrelated
    waits by their squared coefficient of variation. Excitation that lasts is a trend, and does not count.
    """
    fit = None if ranking is None else ranking[ranking.best].fit
    if fit is None or not isinstance(layers(fit.model)[-1], Hawkes):
        return 1.0
    _, jump, decay = fit.theta[:3]
    if (decay - jump) * np.median([system.end - system.entry for system in fit.data]) < _CLUSTERS_IN_A_RECORD:
        return 1.0
    waits = np.concatenate([np.diff(system.times) for system in fit.data])
    return max(float(decay / (decay - jump) * waits.mean() / waits.std()), 1.0)
