"""Figures. Each function draws on ``ax``, or on new axes, and returns them. Matplotlib is imported only then."""

from pointproc.plot._comparisons import backtest, calibration, comparison, study
from pointproc.plot._fits import intensity, intensity_band, qq_band, residuals
from pointproc.plot._fleets import count_fan, events, fleet_drift, mean_cumulative
from pointproc.plot._parameters import pairs, profile, regions, trace
from pointproc.plot._systems import counting_paths, prediction
from pointproc.plot._type_results import type_chances, type_counts, type_residuals
from pointproc.plot._types import cumulative_incidence
from pointproc.plot._waits import waits

__all__ = [
    "backtest",
    "calibration",
    "comparison",
    "count_fan",
    "counting_paths",
    "cumulative_incidence",
    "events",
    "fleet_drift",
    "intensity",
    "intensity_band",
    "mean_cumulative",
    "pairs",
    "prediction",
    "profile",
    "qq_band",
    "regions",
    "residuals",
    "study",
    "trace",
    "type_chances",
    "type_counts",
    "type_residuals",
    "waits",
]
