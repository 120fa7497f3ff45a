"""Example data."""

import hashlib
import os
from pathlib import Path
from typing import Any, Literal

import numpy as np

from pointproc._base.arguments import check_choice, import_extra
from pointproc._base.download import cause_of, downloaded
from pointproc._base.errors import DataError, ignored_warnings
from pointproc._base.files import PathLike, read_bytes
from pointproc.data.dataset import Dataset
from pointproc.data.system import System
from pointproc.models.plugins.multiplicative_damage import MultiplicativeDamage
from pointproc.process.simulation.systems import simulate

__all__ = ["airplane", "beams", "simulated_beams"]

_FILE = "data.RData"
_URL = f"https://raw.githubusercontent.com/KLeckey/loadshare/d6c32b252ba3984d48ffb82f12fdc68ba3f5c044/data/{_FILE}"
_SHA256 = "6bb58b55d006b1ca5e413861f20f1b0aece666cc4a01eae83548e06a254da8ba"
_WIRES = 35

# From Müller and Meyer (2022), Table I and section IV-C: a last break and an end that the file lacks.
_ADDED_IN_2022 = {"TR04": (5_465_000, 5_521_000), "TR05": (15_070_000, 15_390_000), "SB04": (21_625_000, 22_122_000)}
_SB06_STOPPED = 108_273_608


def simulated_beams() -> Dataset:
    """Ten beams drawn with a fixed seed from model M as Müller and Meyer (2022) fitted it.

    They have the real experiment's loads and numbers of breaks, but are not measurements.

    Examples
    --------
    >>> simulated_beams().n_failures
    139
    """
    loads, breaks = (200, 455, 200, 150, 98, 200, 100, 60, 80, 80), (15, 9, 12, 7, 4, 17, 18, 18, 20, 19)
    new = [System(load=load, components=_WIRES, name=f"simulated-{i:02}") for i, load in enumerate(loads, start=1)]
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


def beams(version: Literal["2020", "2022", "sb06a"] | int = "2022", *, path: PathLike | None = None) -> Dataset:
    """Wire breaks in prestressed concrete beams, in load cycles, from fatigue tests at TU Dortmund University.

    The data belong to the R package ``loadshare`` (Müller, Leckey, Szugat and Maurer; GPL >= 2) and
    are not shipped. Its ``data.RData`` is read from ``path``, or from the folder that
    ``POINTPROC_DATA`` names, or else is downloaded once. This needs the ``beams`` extra.

    Parameters
    ----------
    version
        ``"2020"``: 11 beams as Leckey et al. fit them. ``"2022"``: 10 beams, three of them
        censored, as Müller and Meyer do. ``"sb06a"``: beam SB06 restarted at 120 MPa, with its damage.
    """
    name = str(version).lower()
    check_choice("version", name, ("2020", "2022", "sb06a"))
    times, loads = _contents(_located(path))
    if name == "sb06a":
        (first,) = times["SB06"]
        damage = loads["SB06"] * (first / _WIRES + (_SB06_STOPPED - first) / (_WIRES - 1))
        return Dataset([System(times["SB06a"], load=120, components=_WIRES - 1, damage=damage, name="SB06a")])
    systems = []
    for beam in times:
        if beam != "SB06a" and (beam != "SB06" or name == "2020"):
            system = System(times[beam], load=loads[beam], components=_WIRES, name=beam)
            if name == "2022" and beam in _ADDED_IN_2022:
                last, end = _ADDED_IN_2022[beam]
                system = system.replace(times=np.append(system.times, last), end=end)
            systems.append(system)
    return Dataset(systems)


def _located(path: PathLike | None) -> Path:
    given = path or os.environ.get("POINTPROC_DATA")
    if given:
        file = Path(given) / _FILE if Path(given).is_dir() else Path(given)
        if path or file.is_file():
            return file
        if not Path(given).exists():
            raise DataError(f"POINTPROC_DATA is {given}, which does not exist. Correct it, or unset it to download.")
    pooch = import_extra("pooch", "beams")
    folder = pooch.os_cache("pointproc")
    try:
        return downloaded(pooch, _URL, _SHA256, folder / _FILE)
    except (OSError, ValueError) as error:
        raise DataError(
            f"The beams could not be downloaded ({cause_of(error)}). Fetch {_URL} and put it in {folder}, or in a "
            "folder that POINTPROC_DATA names, or pass path=. simulated_beams() needs no download."
        ) from error


def _contents(file: Path) -> tuple[dict[str, Any], dict[str, float]]:
    content = read_bytes(file)
    if hashlib.sha256(content).hexdigest() != _SHA256:
        raise DataError(f"{file} is not the authors' file: its SHA-256 hash is not {_SHA256}. Fetch {_URL} again.")
    rdata = import_extra("rdata", "beams")
    with ignored_warnings():  # the file names no encoding, and holds only ASCII
        lists = rdata.conversion.convert(rdata.parser.parse_data(content))
    loads = {str(beam): float(stress[0]) for beam, stress in lists["stress"].items()}
    return {str(beam): times for beam, times in lists["jumptimes"].items()}, loads
