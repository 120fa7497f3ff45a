"""Maxima of the likelihood that take no search, thanks to what a model declares."""

from typing import TypeAlias

import numpy as np

from pointproc._base.aliases import Information
from pointproc._base.arrays import Array, quiet
from pointproc.data.dataset import Dataset
from pointproc.inference.objective.objective import SpellSum
from pointproc.inference.optimise.search import first_guess
from pointproc.inference.uncertainty.information import agree, chosen_root, covariance_root, outer_product
from pointproc.numerics.chart import Chart
from pointproc.numerics.derivatives import quadratics
from pointproc.numerics.newton import difference_step
from pointproc.process.bound import has_constant_rate
from pointproc.process.fast.log_linear import LogRates
from pointproc.process.hazards.numerical import effort

# The free parameters, the log-likelihood there, a root of their covariance, and notes.
Found: TypeAlias = tuple[Array, float, Array, tuple[str, ...]]


def without_search(likelihood: SpellSum, data: Dataset, information: Information) -> Found | None:
    model = likelihood.model
    if not (model.log_linear or model.single_peak):
        return None
    guess, informed = first_guess(likelihood, data)
    if model.log_linear:
        return _by_exact_derivatives(likelihood, guess, information)
    return _confirmed(likelihood, guess) if informed and information != "observed" else None


def _by_exact_derivatives(likelihood: SpellSum, guess: Array, information: Information) -> Found | None:
    if not has_constant_rate(likelihood.model):
        return None
    likelihood = likelihood.on(likelihood.spells.pieces)
    rates, spells = LogRates.of(likelihood, guess), likelihood.spells
    if rates is None:
        return None
    theta, (lower, upper) = rates.maximise(spells, 1e-6)[0], likelihood.free.bounds
    if not np.all((theta > lower) & (theta < upper)):
        return None
    hazards = spells.wait * np.exp(rates.offset + rates.design @ (theta - rates.origin))
    expected, observed = rates.information_root(spells.failed * 1.0), rates.information_root(hazards)
    if expected is None or observed is None:
        return None
    return (theta, float(likelihood(theta)), *chosen_root(information, expected, observed))


def _confirmed(likelihood: SpellSum, guess: Array) -> Found | None:
    """The model's own guess, if the likelihood is level there and curved as expected."""
    chart, scale = Chart.linear(*likelihood.free.bounds), np.diag(np.abs(guess))
    information = np.nan_to_num(outer_product(likelihood, chart, guess, scale, 1e-6), posinf=0)
    expected = covariance_root(information, scale, max(1e-9 * information.trace(), 1.0))
    if expected is None:
        return None
    step = difference_step(np.zeros(1), 10 * len(likelihood.spells))
    with effort("lenient"), quiet():
        value, slopes, hessian = quadratics(likelihood, guess[None], expected[None], step, chart.box)
    is_level = np.abs(slopes).max() < step[0] ** 2
    is_maximum = is_level and agree(expected, covariance_root(-hessian[0], expected, 0.0))
    return (guess, float(value[0]), expected, ()) if is_maximum else None
