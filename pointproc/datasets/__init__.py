"""Example data, and real data sets that are fetched from their publishers."""

from pointproc.datasets._beams import beams
from pointproc.datasets._catalogue import catalogue, fetch
from pointproc.datasets._examples import airplane, simulated_beams

__all__ = ["airplane", "beams", "catalogue", "fetch", "simulated_beams"]
