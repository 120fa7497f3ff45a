"""Coverage and size by simulation. The scripts in tests/reproduce run the same at full length."""

import pytest

import pointproc as pp
from tests.reproduce import jakubzik, levels, outliers
from tests.reproduce.common import integrated
from tests.support import TRUTHS, assert_share

pytestmark = pytest.mark.slow


def assert_covers(measures, wanted, slack):
    coverage, error = measures[0]
    assert abs(coverage - wanted) < slack + 2 * error, f"{coverage:.4f} (Monte Carlo error {error:.4f})"


def measured(study, runs):
    result = study.run(runs, rng=0)
    assert not any(each.failed for each in result.values())
    return integrated(study, result)


def test_little_data():
    measures = measured(levels.little_data(), 300)
    assert_covers(measures["plug-in"], 0.866, 0.01)
    for name in ("calibrated", "Bayes"):
        assert_covers(measures[name], 0.9, 0.01)
        assert measures[name][1][0] < 14.2e6


@pytest.mark.parametrize("name", "ma")
def test_damage_and_censoring(name):
    for measures in measured(levels.censored(name), 30).values():
        assert_covers(measures, 0.9, 0.02)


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
    assert_share(jakubzik.study(90, None).run(100, rng=0)["minimum distance"].rejection_rate, 0.05, 100, slack=0.02)


@pytest.mark.parametrize("kind", ["none", "upper", "both", "lower"])
def test_the_robust_likelihood_keeps_its_level(kind):
    measures = measured(outliers.study(10, outliers.LECKEYS[kind]), 100)["robust"]
    assert_covers(measures, 0.9, 0.02)
    assert measures[1][0] < 12.4e6
