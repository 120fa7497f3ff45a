"""The data that need no file."""

import numpy as np

from pointproc.data.dataset import Dataset
from pointproc.data.system import System
from pointproc.datasets._beams import WIRES
from pointproc.models.plugins.multiplicative_damage import MultiplicativeDamage
from pointproc.process.simulation.systems import simulate


def simulated_beams() -> Dataset:
    """Ten simulated beams, drawn with a fixed seed from `MultiplicativeDamage` as Müller and Meyer (2022) fitted it.

    They have the real experiment's loads and numbers of breaks, but are not measurements.

    Examples
    --------
    >>> simulated_beams().n_failures
    139
    """
    loads, breaks = (200, 455, 200, 150, 98, 200, 100, 60, 80, 80), (15, 9, 12, 7, 4, 17, 18, 18, 20, 19)
    new = [System(load=load, components=WIRES, name=f"simulated-{i:02}") for i, load in enumerate(loads, start=1)]
    drawn = simulate(MultiplicativeDamage(time_scale=22.358e6), [1.698, 3.450, 0.397], new, failures=breaks, rng=2022)
    # Whole cycles, as a machine counts them.
    systems = [system.replace(times=np.ceil(system.times), end=None) for system in drawn]
    return Dataset(systems, description="simulated beams, not measurements")


def airplane() -> Dataset:
    """The first 10 failure times, in hours, of 13 airplane components (Mann and Fertig 1973, in Hsieh 1997).

    Examples
    --------
    >>> airplane()[0].components
    13
    """
    times = [0.22, 0.50, 0.88, 1.00, 1.32, 1.33, 1.54, 1.76, 2.50, 3.00]
    return Dataset([System(times, components=13, name="airplane")])
