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


def _life(time: float, *, failed: bool, unit: str | None, number: int | None = None) -> System:
    return System([time] if failed else [], end=time, components=1, unit=unit, name=str(number) if number else None)


def cylinders(content: bytes) -> list[System]:
    return _fleet(content, "engine", "days", "days")


def computer_lab(content: bytes) -> list[System]:
    return _fleet(content, "computer", "days", "days")


def earth_movers(content: bytes) -> list[System]:
    return _fleet(content, "unit", "hours", "hours", marks=("cost",))


def halfbeak(content: bytes) -> list[System]:
    return [engine.replace(name="halfbeak") for engine in _fleet(content, "unit", "hours", None)]


def device_g(content: bytes) -> list[System]:
    rows = enumerate(_rows(content), start=1)
    return [_life(row["kilocycles"], failed=row["mode"] != "Suspended", unit=None, number=i) for i, row in rows]


def shock_absorbers(content: bytes) -> list[System]:
    rows = enumerate(_rows(content), start=1)
    return [_life(row["miles"], failed=row["event"] == "Failure", unit="kilometres", number=i) for i, row in rows]


def bearing_cage(content: bytes) -> list[System]:
    lives = (
        (_life(row["hours"], failed=row["event"] == "Failed", unit="hours"), row["count"]) for row in _rows(content)
    )
    return [life for life, count in lives for _ in range(count)]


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
        times = [row["time"] for row in rows if row["status"] and row["time"] > 0]
        systems.append(System(times, end=max(row["time"] for row in rows), name=patient))
    return systems


def quake_miyagi(content: bytes) -> list[System]:
    times, sizes = zip(
        *((row["time"], row["magnitude"]) for row in _rows(content) if row["magnitude"] >= 2.5), strict=True
    )
    return [System(times, end=18.68, marks={"magnitude": sizes}, name="miyagi", unit="days")]


def sumatra_quakes(content: bytes) -> list[System]:
    days = 1827  # 2004 to 2008
    return [System([row["time"] for row in _rows(content)], end=days, name="1", origin="2004-01-01", unit="days")]
