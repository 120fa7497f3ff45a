"""The building blocks of every built-in model, and of your own."""

from pointproc.modelkit.families import WaitDistribution
from pointproc.modelkit.load_sharing import LoadSharing
from pointproc.modelkit.powers import (
    mean_growth,
    power_gain,
    step_for_gain,
    time_to_gather,
    weibull_gain,
    weibull_rate,
    weibull_step,
)
from pointproc.modelkit.priors import Flat, HalfCauchy, LogNormal, Normal, Reciprocal
from pointproc.modelkit.summaries import covariate_means, failure_marks, far_from_zero, mean_rate, watched_pieces

__all__ = [
    "Flat",
    "HalfCauchy",
    "LoadSharing",
    "LogNormal",
    "Normal",
    "Reciprocal",
    "WaitDistribution",
    "covariate_means",
    "failure_marks",
    "far_from_zero",
    "mean_growth",
    "mean_rate",
    "power_gain",
    "step_for_gain",
    "time_to_gather",
    "watched_pieces",
    "weibull_gain",
    "weibull_rate",
    "weibull_step",
]
