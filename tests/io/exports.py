"""Simulated exports of three maintenance systems, with the truth behind them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

BEGIN, END = pd.Timestamp("2019-01-01"), pd.Timestamp("2024-06-30")


class Style(NamedTuple):
    """Headers by what they hold, the codes of a failure and of an inspection, and how each file is saved."""

    orders: dict
    equipment: dict
    codes: tuple
    orders_csv: dict
    equipment_csv: dict


def _headers(keys, headers):
    return dict(zip(keys.split(), headers.split("|"), strict=True))


_ORDERS, _EQUIPMENT = "number system plant time finish event type cost counter", "system plant origin retired hours"
STYLES = {
    "sap": Style(
        _headers(
            _ORDERS,
            "Order|Equipment|Plant|Basic start date|Basic fin. date|Order Type|Damage code|Total actual costs|Counter",
        ),
        _headers(_EQUIPMENT, "Equipment|Plant|StartupDate|Decommissioned|RunHours"),
        ("PM02", "PM01"),
        {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y"},
        {},
    ),
    "maximo": Style(
        _headers(_ORDERS, "WONUM|ASSETNUM|SITEID|REPORTDATE|ACTFINISH|WORKTYPE|PROBLEMCODE|ACTTOTALCOST|METERREADING"),
        _headers(_EQUIPMENT, "ASSET|SITEID|INSTALLDATE|ENDDATE|TOTDOWNTIME"),
        ("CM", "PM"),
        {"date_format": "%m/%d/%Y"},
        {"sep": "\t", "date_format": "%d-%b-%Y"},
    ),
    "german": Style(
        _headers(
            _ORDERS,
            "Auftrag|Anlage|Werk|Störungsbeginn|Störungsende|Auftragsart|Schadensbild|Istkosten (€)|Zählerstand",
        ),
        _headers(_EQUIPMENT, "Nr.|Werk|Inbetriebnahme|Außerbetriebnahme|Betriebsstunden"),
        (20, 10),
        {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y", "encoding": "cp1252"},
        {"sep": ";", "date_format": "%Y%m%d", "encoding": "utf-16"},
    ),
    "nameless": Style(
        _headers(_ORDERS, "a|b|c|d|d's finish|f|g|cost $|i"),
        _headers(_EQUIPMENT, "p|q|r|s|t"),
        ("-x, y", "z z"),
        {},
        {"date_format": "%d/%m/%Y"},
    ),
}


def fleet(size=30, yearly=1.0, rng=0):
    """The first system has no order, and every seventh is retired."""
    rng = np.random.default_rng(rng)
    origin = BEGIN + pd.to_timedelta(rng.integers(-4000, 600, size), "D")
    retired = pd.Series(END - pd.to_timedelta(rng.integers(1, 900, size), "D")).where(np.arange(size) % 7 == 6)
    equipment = pd.DataFrame({"system": 7000 + np.arange(size), "plant": rng.choice(["North", "South"], size)})
    equipment = equipment.assign(origin=origin, retired=retired, hours=rng.integers(100, 90_000, size))
    count = int(2 * size * yearly * (END - BEGIN).days / 365)
    orders = equipment.iloc[rng.integers(1, size, count)].reset_index(drop=True)
    orders["time"] = BEGIN + pd.to_timedelta(rng.integers(1, (END - BEGIN).days + 1, count), "D")
    orders = orders[(orders.time > orders.origin) & ~(orders.time > orders.retired)].sort_values("time")
    orders["event"] = failed = rng.random(count := len(orders)) < 0.5
    orders["type"] = np.where(failed, rng.choice(["SEAL", "BEARING"], count), None)
    orders = orders.assign(number=4_000_000 + np.arange(count), finish=orders.time + pd.Timedelta(days=2))
    return orders.assign(
        cost=rng.integers(10_000, 900_000, count) / 100, counter=rng.integers(1, 10**5, count)
    ), equipment


def write(folder, style, orders, equipment):
    orders = orders.assign(event=np.where(orders.event, *style.codes))
    paths = folder / "work orders.csv", folder / "equipment.csv"
    for path, frame, headers, options in zip(paths, (orders, equipment), style[:2], style[3:], strict=True):
        frame[list(headers)].rename(columns=headers).to_csv(path, index=False, **options)
    return paths


def assert_is_the_fleet(data, orders, equipment, end):
    assert data.labels == tuple(map(str, equipment.system))
    for system, row in zip(data, equipment.itertuples(), strict=True):
        own = orders[orders.system == row.system]
        ages, is_retired = (own.time - row.origin).dt.days, pd.notna(row.retired)
        assert (system.origin, system.retired, dict(system.covariates)) == (row.origin, is_retired, {})
        assert system.end == ((row.retired if is_retired else end) - row.origin).days
        assert [change.time for change in system.changes if change.maintenance] == ages[~own.event].tolist()
        costs = next(iter(system.marks.values()), ())
        failures = zip(ages[own.event], own.type[own.event], own.cost[own.event], strict=True)
        assert sorted(zip(system.times, system.types, costs, strict=True)) == sorted(failures)
