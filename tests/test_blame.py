"""An error names its real cause."""

import numpy as np
import pytest

import pointproc as pp
from pointproc.testing import check_model
from tests.support import ML, NEW_BEAM, formula


def test_a_model_for_four_components_is_told_so():
    class FourStages(pp.BirthProcess):
        parameters = tuple(pp.Parameter(f"rate{stage}", lower=0) for stage in range(4))

        def rate(self, theta, state):
            return np.choose(state.count, theta)

    with pytest.raises(pp.ModelError, match="up to 4 components"):
        check_model(FourStages(), [1, 2, 3, 4])
    check_model(FourStages(), [1, 2, 3, 4], systems=[pp.System(components=4)] * 40)


def test_extremes_with_swapped_axes_are_blamed(w_fit):
    class Points(pp.ParameterSet):
        contains = bounds = None

        def extremes(self, g):
            values = g(w_fit.theta * np.linspace(0.9, 1.1, 5)[:, None])
            return values.min(), values.max()

    class Region(pp.ConfidenceRegion):
        def build(self, fit, level=0.95, *, rng=None):
            return Points()

    with pytest.raises(pp.ArgumentError, match=r"Points\.extremes.*first axis"):
        pp.UnionInterval(Region()).predict(w_fit, NEW_BEAM, 1)


def test_the_system_that_lacks_a_covariate_is_named():
    model = formula(lambda theta, state, _: theta[0] * state.covariates["heat"], "rate")
    data = [pp.System([1, 2], covariates={"heat": 2}, name="warm"), pp.System([3], name="unknown")]
    with pytest.raises(pp.PointprocError, match=r"'unknown'.*'heat'|'heat'.*'unknown'"):
        ML.fit(model, data)
