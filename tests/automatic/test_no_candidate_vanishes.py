"""The right model stays among the candidates, and whatever does not is named with its reason."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pointproc as pp
from tests.support import ML, formula

YEARS = np.arange(2015, 2021).repeat(2)
BY_YEAR = pp.Proportional(pp.PowerLaw(), ["year"], centre={"year": 2018})


def fleet(zero=0, unit=1):
    systems = [pp.System(covariates={"year": year}) for year in YEARS]
    data = pp.simulate(BY_YEAR, [200, 1.3, -0.35], systems, horizon=1000, rng=0)
    return pp.Dataset(s.replace(covariates={"year": (s.covariates["year"] - zero) * unit}) for s in data)


def catalogue(times, name="magnitude"):
    return pp.Dataset([pp.System(times, marks={name: np.random.default_rng(0).exponential(0.5, len(times))})])


def test_etas_outlasts_a_capital_letter_and_a_701st_event():
    assert "ETAS" in pp.standard_models(catalogue(np.arange(1.0, 702), "Magnitude"))


def test_one_tie_hardly_moves_the_self_exciting_fits(tmp_path):
    marks = {"magnitude": np.random.default_rng(0).exponential(0.5, 99)}
    plain = pp.simulate(pp.ETAS(0), [0.1, 0.02, 0.02, 1.2, 1.3], pp.System(), failures=120, rng=0, marks=marks)
    times, magnitudes = (np.insert(x, 50, x[50]) for x in (plain[0].times, plain[0].marks["magnitude"]))
    tied = pp.Dataset([pp.System(times, marks={"magnitude": magnitudes})])
    for name in ("Hawkes", "ETAS"):
        before, after = (ML.fit(pp.standard_models(data)[name], data) for data in (plain, tied))
        assert np.all(np.abs(after.theta - before.theta) < 2 * before.standard_errors)
        pp.save_fit(after, tmp_path / "fit.json")
        assert pp.load_fit(tmp_path / "fit.json").model.resolution == after.model.resolution > 0


@pytest.mark.parametrize(
    ("data", "name", "reason"),
    [
        (catalogue(np.arange(1.0, 30), "mag"), "ETAS", "named 'magnitude'"),
        ([pp.System([1, 2, 4], end=5)], "Hawkes", "4 failures for each parameter"),
        ([pp.System([2, 3, 5], end=6, entry=1)], "gamma renewal", "entries"),
        ([pp.System([1, 2], covariates={"shape": x}) for x in (1, 2)], "power law + covariates", "name of one"),
        ([pp.System([1, 2], covariates={"a": x, "b": 2 * x}) for x in (1, 2)], "regression on b", "other covariates"),
        ([pp.System([1, 2], covariates={"a": 1}), pp.System([3])], "regression on a", "no value"),
    ],
    ids=range(6),
)
def test_what_is_left_out_has_a_reason(data, name, reason):
    models = pp.standard_models(data)
    assert name not in models
    assert reason in models.left_out[name]


@pytest.mark.slow
def test_the_reasons_reach_the_ranking_the_forecast_and_the_page(tmp_path):
    data = catalogue([1.0, 2.5, 3, 7, 8], "mag")
    broken = formula(lambda theta, state, wait: theta[0], "rate", for_data=lambda data: [][0])
    notes = " ".join(pp.rank_models(pp.standard_models(data) | {"mine": broken}, data, check=False).notes)
    assert all(text in notes for text in ("ETAS (not every failure", "mine has no fit: IndexError"))
    forecast = pp.AutoPredictor({"mine": broken, "ours": pp.PowerLaw()}).predict(data, data[0], 6)
    assert any(note.startswith("Without a fit: mine. IndexError") for note in forecast.notes)
    result = pp.report(data, tmp_path / "page.html")
    assert "go without ETAS" in result.summary()
    assert "Hawkes (there are fewer" in result.path.read_text("utf-8")


@pytest.mark.slow
def test_no_automatic_answer_depends_on_a_covariates_zero_or_unit():
    first, second = (pp.AutoPredictor().ranking(data) for data in (fleet(), fleet(2018, 1e6)))
    assert {name: x.aic for name, x in first.items()} == pytest.approx({n: x.aic for n, x in second.items()}, abs=1e-3)
    assert all(each.fit for each in first.values())


@pytest.mark.parametrize("base", [pp.PowerLaw(), pp.Hawkes()], ids=repr)
@pytest.mark.slow
def test_nor_does_a_regression_on_a_build_year(base):
    far, near = (ML.fit(pp.Frailty(pp.Proportional(base, ["year"])), data) for data in (fleet(), fleet(YEARS.mean())))
    assert far.model.model.centre == {"year": pytest.approx(YEARS.mean())}
    assert_allclose(far.theta, near.theta, rtol=1e-3, atol=1e-9)
    assert far.standard_errors[-2] == pytest.approx(near.standard_errors[-2], rel=1e-3)


def test_nor_does_a_posterior_under_the_models_own_priors():
    model, bayes = pp.Proportional(pp.PowerLaw(), ["year"]), pp.Bayes(draws=500)
    far, near = (bayes.fit(model, fleet(zero), rng=0) for zero in (1850, YEARS.mean()))
    assert far.theta[-1] == pytest.approx(near.theta[-1], abs=0.1 * near.standard_errors[-1])


def test_a_theta_that_is_given_describes_covariates_of_0(tmp_path):
    model, data, theta = pp.Proportional(pp.PowerLaw(), ["year"]), fleet(), [200, 1, 1e-3]
    rates = np.exp(1e-3 * YEARS) / 200
    wanted = [s.n_failures for s in data] @ np.log(rates) - 1000 * rates.sum()
    fit = pp.Fit(model=model, data=data, theta=theta)
    assert pp.log_likelihood(model, theta, data) == fit.log_likelihood == pytest.approx(wanted)
    assert fit.model == model
    # So does an estimate, wherever the floats can hold it.
    assert not ML.fit(model, fleet(2000)).model.centre
    # Files and pickles from before there was a centre.
    pp.save_fit(fit, path := tmp_path / "fit.json")
    path.write_text(text := path.read_text().replace(', "centre": {"frozen": []}', ""))
    del vars(model)["centre"]
    assert "centre" not in text
    for old in (pp.load_fit(path).model, pickle.loads(pickle.dumps(model))):
        assert pp.log_likelihood(old, theta, data) == pytest.approx(wanted)


def test_a_long_catalogue_keeps_etas():
    assert "ETAS" in pp.standard_models(catalogue(np.arange(1.0, 5000)))
