"""From the tables of R packages to systems."""

from collections import defaultdict
from typing import Any

from pointproc._base.display import Row
from pointproc.data.system import System
from pointproc.datasets._source import r_objects


def _rows(content: bytes) -> list[Row]:
    (frame,) = r_objects(content).values()
    return list(frame.to_dict("records"))


def _grouped(content: bytes, key: str) -> list[tuple[Any, list[Row]]]:
    groups = defaultdict(list)
    for row in _rows(content):
        groups[row[key]].append(row)
    return sorted(groups.items())


def _fleet(content: bytes, key: str, time: str, unit: str | None, marks: tuple[str, ...] = ()) -> list[System]:
    """As SMRD has them: a row is a system's start, its end, or ``count`` failures."""
    systems = []
    for number, rows in _grouped(content, key):
        (end,) = (row[time] for row in rows if row["event"] == "End")
        failures = [row for row in rows if row["event"] not in ("Start", "End") for _ in range(row.get("count", 1))]
        marked = {mark: [row[mark] for row in failures] for mark in marks}
        systems.append(System([row[time] for row in failures], end=end, marks=marked, name=f"{number:g}", unit=unit))
    return systems


def _lives(content: bytes, time: str, unit: str | None, types: dict[str, str]) -> list[System]:
    """``types`` has our name for each mode. A unit with any other has not failed."""
    systems = []
    for number, row in enumerate(_rows(content), start=1):
        names = [types[row["mode"]]] if row["mode"] in types else []
        systems.append(
            System([row[time]] * len(names), end=row[time], components=1, unit=unit, name=str(number), types=names)
        )
    return systems


def cylinders(content: bytes) -> list[System]:
    return _fleet(content, "engine", "days", "days")


def computer_lab(content: bytes) -> list[System]:
    return _fleet(content, "computer", "days", "days")


def earth_movers(content: bytes) -> list[System]:
    return _fleet(content, "unit", "hours", "hours", marks=("cost",))


def halfbeak(content: bytes) -> list[System]:
    return [engine.replace(name="halfbeak") for engine in _fleet(content, "unit", "hours", None)]


def device_g(content: bytes) -> list[System]:
    return _lives(content, "kilocycles", None, {"Surge": "surge", "Wearout": "wearout"})


def shock_absorbers(content: bytes) -> list[System]:
    return _lives(content, "miles", "kilometres", {"Mode1": "M1", "Mode2": "M2"})


def bearing_cage(content: bytes) -> list[System]:
    systems = []
    for row in _rows(content):
        times = [row["hours"]] if row["event"] == "Failed" else []
        systems += [System(times, end=row["hours"], components=1, unit="hours")] * row["count"]
    return systems


def heat_exchanger(content: bytes) -> list[System]:
    systems = []
    for row in _rows(content):
        intervals = [] if row["event"] == "Right" else [(0 if row["event"] == "Left" else row["lower"], row["upper"])]
        plant = {"plant": int(row["plant"].removeprefix("Plant"))}
        times = [stop for _, stop in intervals]
        tube = System(times, end=row["upper"], intervals=intervals, components=1, covariates=plant, unit="years")
        systems += [tube] * int(row["count"])
    return systems


def skin_tumours(content: bytes) -> list[System]:
    systems = []
    for patient, rows in _grouped(content, "id"):
        times, counts = ([row[key] for row in rows] for key in ("time", "count"))
        traits = {"dfmo": rows[0]["dfmo"], "prior": rows[0]["priorTumor"]}
        systems.append(System.from_counts(times, counts, covariates=traits, name=f"{patient:g}", unit="days"))
    return systems


def readmission(content: bytes) -> list[System]:
    systems = []
    for patient, rows in _grouped(content, "id"):
        chemo, sex, stage = (rows[0][key] for key in ("chemo", "sex", "dukes"))
        traits = {
            "chemo": chemo == "Treated",
            "female": sex == "Female",
            "dukes_c": stage == "C",
            "dukes_d": stage == "D",
        }
        times, end = [row["t.stop"] for row in rows if row["event"]], max(row["t.stop"] for row in rows)
        systems.append(System(times, end=end, covariates=traits, name=str(patient), unit="days"))
    return systems


def hfaction(content: bytes) -> list[System]:
    systems = []
    for patient, rows in _grouped(content, "patid"):
        events = [row for row in rows if row["status"] and row["time"] > 0]
        times, types = (
            [row["time"] for row in events],
            ["death" if row["status"] == 1 else "hospital" for row in events],
        )
        systems.append(System(times, end=max(row["time"] for row in rows), name=patient, types=types))
    return systems


def quake_miyagi(content: bytes) -> list[System]:
    times, sizes = zip(
        *((row["time"], row["magnitude"]) for row in _rows(content) if row["magnitude"] >= 2.5), strict=True
    )
    return [System(times, end=18.68, marks={"magnitude": sizes}, name="miyagi", unit="days")]


def sumatra_quakes(content: bytes) -> list[System]:
    days = 1827  # 2004 to 2008
    times, types = zip(
        *((row["time"], "north" if row["latitude"] > 2.5 else "south") for row in _rows(content)), strict=True
    )
    return [System(times, end=days, name="1", origin="2004-01-01", unit="days", types=types)]
