"""The same work by us and by others, with a check that the answers agree."""

import shutil
from functools import partial
from itertools import product

import numpy as np
from numpy.testing import assert_allclose

import pointproc as pp
from pointproc.inference.posterior.chains import rhat_and_ess
from tests.benchmarks import jags, recipe
from tests.benchmarks.measure import installed, report, timed
from tests.reproduce.common import beams
from tests.support import LECKEY, ML, Stripped, assert_share, leckey_predictors


def leave_one_out():
    """five methods, both horizons; the R package took 234 s, measured separately"""
    data, predictors = beams(2020), leckey_predictors(ties="stable")
    tables, ours = timed(lambda: [pp.cross_validate(predictors, data, ahead, rng=0) for ahead in (1, 5)])
    scores, plain = timed(lambda: [recipe.mean_scores(data, ahead) for ahead in (1, 5)], 1)
    assert_allclose([[each.mean_score for each in table.values()] for table in tables], scores, rtol=0.05)
    report("pointproc", ours, note=f"{234 / ours:.0f} times the R package")
    report("plain SciPy", plain, note=f"{plain / ours:.1f} times ours")
    for name, predictor in predictors.items():
        _, alone = timed(
            lambda name=name, p=predictor: [pp.cross_validate({name: p}, data, ahead) for ahead in (1, 5)], 2
        )
        report(f"{name} alone, with its fits", alone)


def qq_band():
    """per replicate on the beams; the R package took 307 microseconds, measured separately"""
    fit = ML.fit(LECKEY, beams(2020))
    band, ours = timed(lambda: pp.qq_band(fit, replicates=50_000, rng=0))
    curves, plain = timed(lambda: recipe.qq_curves(fit.data, 2000), 3)
    assert_share(((curves >= band.lower) & (curves <= band.upper)).all(axis=1).mean(), 0.9, 2000)
    report("pointproc", ours / 0.05, "microseconds", f"{307 / (ours / 0.05):.0f} times the R package")
    report("plain SciPy", plain / 0.002, "microseconds")


def posterior():
    """model M on the beams with the paper's priors: effective draws a second of the worst parameter"""
    data, model = beams(2022), pp.MultiplicativeDamage()
    fit, seconds = timed(lambda: pp.Bayes("paper").fit(model, data, rng=0))
    ours = fit.ess.min() / seconds
    report("pointproc, with its start-up and diagnostics", ours, "/s")

    def with_emcee():
        import emcee

        def log_posterior(points):
            values = pp.log_likelihood(fit.model, points, data) - np.log(np.abs(points[:, 1:])).sum(axis=1)
            return np.where(points[:, 2] > 1e-3, values, -np.inf)

        sampler = emcee.EnsembleSampler(64, 3, log_posterior, vectorize=True)
        sampler.run_mcmc(fit.draws[0, ::30][:64], 3000)
        return sampler.get_chain(discard=200).swapaxes(0, 1)

    peers = {"emcee, on our batched likelihood": with_emcee} if installed("emcee") else {}
    if shutil.which("jags"):
        peers["JAGS"] = lambda: jags.draws(fit, 2, 20_000, 2000)
    for name, sample in peers.items():
        draws, seconds = timed(sample, 1)
        assert np.all(np.abs(draws.mean(axis=(0, 1)) - fit.theta) < 0.25 * fit.standard_errors)
        rate = rhat_and_ess(draws)[1].min() / seconds
        report(name, rate, "/s", f"ours is {ours / rate:.0f} times that")


class OwnPowerLaw(pp.IntensityModel):
    parameters = (pp.Parameter("scale", lower=0), pp.Parameter("shape", lower=0))

    def intensity(self, theta, state, wait):
        scale, shape = theta
        return shape / scale * ((state.start + wait) / scale) ** (shape - 1)

    def cumulative_hazard(self, theta, state, wait):
        scale, shape = theta
        return ((state.start + wait) / scale) ** shape - (state.start / scale) ** shape


class DeclaredPowerLaw(OwnPowerLaw):
    single_peak = True


def power_law():
    """100 systems of 20 events"""
    systems = pp.simulate(pp.PowerLaw(), [5, 1.5], [pp.System()] * 100, failures=20, rng=0).systems
    models = {
        "built in": pp.PowerLaw(),
        "subclass with closed forms": OwnPowerLaw(),
        "the same, declaring single_peak": DeclaredPowerLaw(),
        "subclass with only an intensity": Stripped(pp.PowerLaw()),
    }
    theta = ML.fit(pp.PowerLaw(), systems).theta
    for name, model in models.items():
        fit, seconds = timed(lambda model=model: ML.fit(model, systems), 20)
        assert_allclose(fit.theta, theta, rtol=1e-6)
        report(f"pointproc, {name}", 1e3 * seconds, "ms")
    if installed("surpyval"):
        times, owners = np.concatenate([system.times for system in systems]), np.arange(100).repeat(20)
        for name, peer in _surpyval_models().items():
            fit, seconds = timed(lambda peer=peer: peer.fit(times, owners), 20)
            assert_allclose(fit.params, theta, rtol=1e-3)
            report(f"SurPyval, {name}", 1e3 * seconds, "ms")


def _surpyval_models():
    from surpyval.recurrent import CrowAMSAA

    class Subclass(type(CrowAMSAA)):
        """Its four formulas without the closed-form estimate, as a user's model would have them."""

        def _closed_form_mle(self, *arguments, **options):
            return None

    return {"built in": CrowAMSAA, "subclass": Subclass()}


def fleet_models():
    """frailty and imperfect repair, on simulated fleets"""
    cases = {
        "frailty": (pp.Frailty(pp.PowerLaw()), [1, 1.3, 0.5]),
        "Kijima I": (pp.ImperfectRepair("last"), [1, 2.5, 0.6]),
        "Kijima II": (pp.ImperfectRepair("all"), [1, 2.5, 0.6]),
    }
    for (name, (model, theta)), (count, failures) in product(cases.items(), [(15, 15), (200, 5), (5, 200)]):
        systems = pp.simulate(model, theta, [pp.System()] * count, failures=failures, rng=0).systems
        fit, seconds = timed(partial(ML.fit, model, systems))
        report(f"{name}, {count} systems of {failures} failures: pointproc", 1e3 * seconds, "ms")
        if installed("surpyval"):
            times, owners = np.concatenate([system.times for system in systems]), np.arange(count).repeat(failures)
            found, seconds = timed(partial(_surpyval_fleet_fit, name, times, owners))
            assert_allclose(found, fit.theta, rtol=2e-3, atol=1e-4)
            report("SurPyval", 1e3 * seconds, "ms")


def _surpyval_fleet_fit(name, times, owners):
    from surpyval.recurrent import CrowAMSAA, GeneralizedRenewal

    if name == "frailty":
        return CrowAMSAA.fit(times, owners, frailty="gamma").params
    share_left, scale, shape = GeneralizedRenewal.fit(times, owners, kijima=name.split()[1].lower()).params
    return [scale, shape, 1 - share_left]


ALL = [leave_one_out, qq_band, posterior, power_law, fleet_models]
