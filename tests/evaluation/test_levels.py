"""Coverage and size by simulation. The scripts in tests/reproduce run the same at full length."""

import pytest

import pointproc as pp
from tests.reproduce import jakubzik, levels, outliers
from tests.support import TRUTHS, assert_share

pytestmark = pytest.mark.slow


def test_little_data():
    result = levels.little_data().run(800, rng=0)
    assert_share(result["plug-in"].coverage, 0.866, 800)
    for name in ("calibrated", "Bayes"):
        assert_share(result[name].coverage, 0.9, 800)
        assert result[name].mean_score < 14.2e6 + 2 * result[name].mean_score_error


@pytest.mark.parametrize("name", "ma")
def test_damage_and_censoring(name):
    for result in levels.censored(name, replicates=60, draws=250).run(150, rng=0).values():
        assert result.failed == 0
        assert_share(result.coverage, 0.9, 150)


@pytest.mark.parametrize("name", TRUTHS)
@pytest.mark.parametrize("censored", [False, True])
def test_the_depth_test_holds_its_size(name, censored):
    result = levels.depth_size(name, censored).run(800, rng=0)
    assert_share(result["depth"].rejection_rate, 0.05, 800)


def test_only_depth_survives_quantile_contamination():
    result = jakubzik.study(9, pp.ExtremeHazards(0.4)).run(300, rng=0)
    assert result["3-depth"].rejection_rate < 0.05 + 3 * (0.05 * 0.95 / 300) ** 0.5
    assert result["likelihood ratio"].rejection_rate > 0.5


def test_the_minimum_distance_test_approaches_its_size():
    assert_share(jakubzik.study(90, None).run(200, rng=0)["minimum distance"].rejection_rate, 0.05, 200, slack=0.02)


@pytest.mark.parametrize("kind", ["none", "upper", "both", "lower"])
def test_the_robust_likelihood_keeps_its_level(kind):
    result = outliers.study(10, outliers.LECKEYS[kind]).run(300, rng=0)
    assert_share(result["robust"].coverage, 0.9, 300)
    assert result["robust"].mean_score < 1.12 * result["truth"].mean_score
