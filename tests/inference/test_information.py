import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pointproc as pp
from pointproc._base.errors import collected_warnings
from tests.support import ML, SURVIVORS, Stripped

QUIET_END = [pp.System([100, 110, 120, 125, 130], end=1000)]


@pytest.mark.parametrize("wrap", [lambda model: model, Stripped], ids=["closed forms", "intensity only"])
def test_survivors_inform_the_default_errors(wrap):
    fit = ML.fit(wrap(pp.IndependentWeibull()), [SURVIVORS])
    assert_allclose(fit.standard_errors, [109.05, 1.2936], rtol=1e-3)
    assert "observed" in fit.notes[0]
    assert ML.fit(wrap(pp.PowerLaw()), QUIET_END).standard_errors[1] == pytest.approx(0.208, abs=5e-4)


def test_an_explicit_choice_is_obeyed_with_a_warning():
    for information, errors in {"expected": [467.7, 5.80], "observed": [109.05, 1.2936]}.items():
        with pytest.warns(pp.PointprocWarning, match="differ by a factor"):
            fit = pp.MaximumLikelihood(information).fit(pp.IndependentWeibull(), [SURVIVORS])
        assert_allclose(fit.standard_errors, errors, rtol=1e-3)


def test_the_papers_information_stands_where_the_two_agree(beams22, beam_fits):
    for fit in beam_fits.values():
        assert_allclose(fit.covariance, pp.MaximumLikelihood("expected").fit(fit.model, beams22).covariance, rtol=1e-9)
        assert not any("information" in note for note in fit.notes)


@given(st.lists(st.integers(1, 900), min_size=3, max_size=12, unique=True), st.floats(1.1, 30))
def test_the_power_laws_shape_has_nearly_its_exact_error(times, quiet):
    with collected_warnings() as warnings:
        fit = ML.fit(pp.PowerLaw(), [pp.System(sorted(times), end=quiet * max(times))])
    ratio = fit.standard_errors[1] / (fit.theta[1] / np.sqrt(len(times)))
    assert 1 / 1.501 < ratio < 1.501
    assert not warnings
