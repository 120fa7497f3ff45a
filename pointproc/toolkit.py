"""The building blocks of every built-in estimator, confidence region and prediction interval, and of your own.

Many parameter vectors go in and come out as the rows of an array. Only a term and a log prior get
arrays that unpack, as a model's formulas do.
"""

from pointproc._base.errors import warn
from pointproc.forecasting.future import Future
from pointproc.forecasting.limits import Limits
from pointproc.forecasting.request import Request
from pointproc.inference.bootstrap.bootstrap import Bootstrap, simulate_like
from pointproc.inference.bootstrap.refits import batch_refit
from pointproc.inference.objective.compensator import CompensatedCounts
from pointproc.inference.objective.criterion import Criterion, SpellArrays
from pointproc.inference.objective.signs import Signs
from pointproc.inference.optimise.any_function import minimise, search_at_random
from pointproc.inference.optimise.maximum import likelihood_maximum, maximise
from pointproc.inference.optimise.median_start import median_estimate
from pointproc.inference.optimise.optimum import Optimum
from pointproc.inference.posterior.fit_from_draws import fit_from_draws
from pointproc.inference.posterior.sample_posterior import sample_posterior
from pointproc.inference.uncertainty.covariance import covariance_of, large_sample_notes, plausible_thetas
from pointproc.inference.uncertainty.information import information
from pointproc.sets.convex import ellipsoid, set_from_points
from pointproc.sets.depth import depth_set
from pointproc.sets.level_sets import set_from_function
from pointproc.sets.searched import check_region

__all__ = [
    "Bootstrap",
    "CompensatedCounts",
    "Criterion",
    "Future",
    "Limits",
    "Optimum",
    "Request",
    "Signs",
    "SpellArrays",
    "batch_refit",
    "check_region",
    "covariance_of",
    "depth_set",
    "ellipsoid",
    "fit_from_draws",
    "information",
    "large_sample_notes",
    "likelihood_maximum",
    "maximise",
    "median_estimate",
    "minimise",
    "plausible_thetas",
    "sample_posterior",
    "search_at_random",
    "set_from_function",
    "set_from_points",
    "simulate_like",
    "warn",
]
