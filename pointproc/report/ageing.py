"""The test of no trend, for any kind of data."""

from contextlib import suppress

import numpy as np
from scipy import special

from pointproc._base.errors import DataError, PointprocError, collected_warnings
from pointproc._base.notes import Note
from pointproc.automatic.candidates import varying_covariates
from pointproc.data.dataset import Dataset
from pointproc.diagnostics.hypothesis_tests import HypothesisTest, likelihood_ratio_test
from pointproc.diagnostics.trend import trend_test
from pointproc.estimators.maximum_likelihood import MaximumLikelihood
from pointproc.models.base import IntensityModel
from pointproc.models.plugins.independent_weibull import IndependentWeibull
from pointproc.models.plugins.proportional import Proportional
from pointproc.report.subject import Subject
from pointproc.report.trend_verdict import STRICT


def ageing_test(subject: Subject) -> HypothesisTest:
    """Its statistic is about standard normal without a trend, and above 0 if failures come faster."""
    if subject.is_lifetimes:
        return _wear_out_test(subject.data)
    with suppress(DataError):
        return trend_test(subject.data)
    return trend_test(subject.data, "laplace")  # which has a value even if all waits are equal


def wearing_types(subject: Subject) -> list[str]:
    """Among lifetimes, the types whose own risk clearly rises with age, which early failures of another can hide."""
    data, found = subject.data, []
    for name in data.types if subject.is_lifetimes and len(data.types) > 1 else ():
        with suppress(PointprocError), collected_warnings():
            test = _wear_out_test(data.of_type(name, data.types))
            found += [name] * bool(test.statistic > 0 and test.pvalue * len(data.types) < STRICT)
    return found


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
