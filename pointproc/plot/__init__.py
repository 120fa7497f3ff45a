"""Figures. Each function draws on ``ax``, or on new axes, and returns them. Matplotlib is imported only then."""

from pointproc.plot._comparisons import comparison, study
from pointproc.plot._fits import intensity, qq_band, waits
from pointproc.plot._parameters import pairs, regions, trace
from pointproc.plot._systems import counting_paths, prediction

__all__ = [
    "comparison",
    "counting_paths",
    "intensity",
    "pairs",
    "prediction",
    "qq_band",
    "regions",
    "study",
    "trace",
    "waits",
]
