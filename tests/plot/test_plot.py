import io

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import pointproc as pp
from tests.support import ML, NEW_BEAM, Constant

HOSTILE = r"_$\nosuch{$"  # Matplotlib would hide it from a legend, and fail to typeset it


@pytest.fixture(scope="module")
def drawings(example, w_fit, m_fit):
    posterior, forecast = (
        pp.Bayes(draws=50).fit(pp.BasquinW(), example, rng=0),
        pp.DeltaInterval().predict(w_fit, NEW_BEAM, [1, 2]),
    )
    study = pp.Study(Constant(), [1], pp.Design([pp.System()], failures=3), tests={HOSTILE: lambda data: 0.5}).run(
        3, rng=0
    )
    past = pp.backtest({HOSTILE: pp.RecentRate()}, [pp.System(np.arange(1, 30) ** 1.1, end=42)], 2)
    typed = ML.fit(pp.Competing({HOSTILE: pp.PowerLaw()}), [pp.System([1, 2, 4], types=[HOSTILE] * 3, end=5)])
    known = pp.Fit(model=typed.model, data=typed.data, theta=typed.theta)
    return {
        "type_chances": [pp.type_chances(known, pp.System(), [1, 2])],
        "type_counts": [pp.predict_counts(known, pp.System(), 0.1)],
        "type_residuals": [typed],
        "backtest": [past],
        "calibration": [past],
        "fleet_drift": [pp.fleet_drift(w_fit)],
        "counting_paths": [[pp.System([1, 2], end=3, name=HOSTILE)]],
        "waits": [w_fit],
        "events": [[pp.System([1, 2], end=3, name=HOSTILE)]],
        "mean_cumulative": [pp.Dataset(example, description=HOSTILE), w_fit],
        "cumulative_incidence": [[pp.System([1], types=[HOSTILE]), pp.System([2])]],
        "residuals": [m_fit],
        "profile": [m_fit, "theta3"],
        "count_fan": [pp.predict_counts(w_fit, NEW_BEAM.replace(name=HOSTILE), 1e7)],
        "intensity": [m_fit, example[0]],
        "intensity_band": [pp.intensity_band(ML.fit(pp.PowerLaw(), pp.Dataset(example, description=HOSTILE)))],
        "qq_band": [pp.qq_band(w_fit, replicates=19, rng=0)],
        "regions": [m_fit, {HOSTILE: pp.WaldRegion().build(m_fit)}],
        "prediction": [{HOSTILE: forecast}, NEW_BEAM.replace(times=[1e7], end=5e7)],
        "trace": [posterior, "theta2"],
        "pairs": [posterior],
        "comparison": [pp.cross_validate({HOSTILE: pp.WeibullOrderStatistic()}, example[:3], 11)],
        "study": [{1: study, 2: study}, "rejection_rate"],
    }


@pytest.mark.parametrize("name", pp.plot.__all__)
def test_each_figure_draws_on_the_given_axes_and_keeps_names_as_text(drawings, name):
    ax = Figure().subplots()
    assert getattr(pp.plot, name)(*drawings[name], ax=ax) is ax
    assert ax.get_xlabel()
    assert ax.get_ylabel()
    assert ax.get_title("left")
    ax.figure.savefig(io.BytesIO())
    if name in ("counting_paths", "regions", "prediction", "study", "backtest", "calibration"):
        assert any("nosuch" in text.get_text() for text in ax.get_legend().get_texts())


@pytest.mark.parametrize("at", [None, {}])
def test_a_projection_and_a_slice_have_the_ellipsoids_width(m_fit, at):
    ax = pp.plot.regions(m_fit, pp.WaldRegion().build(m_fit), ("theta3", "theta1"), at=at, ax=Figure().subplots())
    covariance = m_fit.covariance if at is None else np.linalg.inv(np.linalg.inv(m_fit.covariance)[::2, ::2])
    outline = ax.collections[-1].get_paths()[0].vertices
    assert_allclose(np.ptp(outline, axis=0), 2 * np.sqrt(7.815 * covariance.diagonal()[[-1, 0]]), rtol=0.05)


def test_the_intensity_is_the_models():
    line = pp.plot.intensity(ML.fit(Constant(), [pp.System([2, 5], end=10)]), pp.System([1, 1], end=4)).lines[0]
    assert_allclose(line.get_ydata(), 0.2, rtol=1e-6)
