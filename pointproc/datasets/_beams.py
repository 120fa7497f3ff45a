"""The fatigue tests of concrete beams."""

from typing import Literal

import numpy as np

from pointproc._base.arguments import check_choice
from pointproc._base.files import PathLike
from pointproc.data.dataset import Dataset
from pointproc.data.system import System
from pointproc.datasets._source import Source, r_objects

_SOURCE = Source(
    "KLeckey/loadshare/d6c32b252ba3984d48ffb82f12fdc68ba3f5c044/data/data.RData",
    "6bb58b55d006b1ca5e413861f20f1b0aece666cc4a01eae83548e06a254da8ba",
)
WIRES = 35

# From Müller and Meyer (2022), Table I and section IV-C: a last break and an end that the file lacks.
_ADDED_IN_2022 = {"TR04": (5_465_000, 5_521_000), "TR05": (15_070_000, 15_390_000), "SB04": (21_625_000, 22_122_000)}
_SB06_STOPPED = 108_273_608


def beams(version: Literal["2020", "2022", "sb06a"] | int = "2022", *, path: PathLike | None = None) -> Dataset:
    """Wire breaks in prestressed concrete beams, in load cycles, from fatigue tests at TU Dortmund University.

    The data belong to the R package ``loadshare`` (Müller, Leckey, Szugat and Maurer; GPL >= 2) and
    are not shipped. Its ``data.RData`` is found or downloaded as in `fetch`. This needs the ``beams`` extra.

    Parameters
    ----------
    version
        ``"2020"``: 11 beams as Leckey et al. fit them. ``"2022"``: 10 beams, three of them
        censored, as Müller and Meyer do. ``"sb06a"``: beam SB06 restarted at 120 MPa, with its damage.
    path
        The authors' file, or a folder that holds it. With it nothing is downloaded.
    """
    name = str(version).lower()
    check_choice("version", name, ("2020", "2022", "sb06a"))
    lists = r_objects(_SOURCE.content(path))
    times = {str(beam): breaks for beam, breaks in lists["jumptimes"].items()}
    loads = {str(beam): float(stress[0]) for beam, stress in lists["stress"].items()}
    if name == "sb06a":
        (first,) = times["SB06"]
        damage = loads["SB06"] * (first / WIRES + (_SB06_STOPPED - first) / (WIRES - 1))
        return Dataset([System(times["SB06a"], load=120, components=WIRES - 1, damage=damage, name="SB06a")])
    systems = []
    for beam in times:
        if beam != "SB06a" and (beam != "SB06" or name == "2020"):
            system = System(times[beam], load=loads[beam], components=WIRES, name=beam)
            if name == "2022" and beam in _ADDED_IN_2022:
                last, end = _ADDED_IN_2022[beam]
                system = system.replace(times=np.append(system.times, last), end=end)
            systems.append(system)
    return Dataset(systems)
