"""A maintenance system's two exports, simulated. Run this module to write those of the demo anew."""

import datetime as dt
import shlex

import numpy as np

from tests.support import ROOT

FIRST, LAST = dt.date(2020, 1, 1), dt.date(2026, 11, 30)
# Failures in the first ten years, the power law's shape, and the mean cost.
MODES = {"seal": (5.0, 1.1, 3000), "bearing": (3.0, 2.0, 6500), "impeller": (1.0, 1.0, 14000)}
BAD_ACTORS, ALARM, RETIRED = (3, 17), 24, (5, 11, 30)
FLAGS = shlex.split(
    "--column system=Pump --column time=Date --column event=Order --column type=Part --column origin=Installed "
    "--column retired=Retired --events repair=failure,inspection=maintenance --total Cost --unit days "
    f"--entry {FIRST} --end {LAST}"
)


def write(orders_path, equipment_path, pumps=40):
    generator, orders, equipment = np.random.default_rng(0), [], ["Pump,Installed,Retired"]
    for number in range(pumps):
        name, origin = f"P-{101 + number}", FIRST - dt.timedelta(int(generator.integers(-700, 3500)))
        end = LAST - dt.timedelta(int(generator.integers(200, 1200)) if number in RETIRED else 0)
        ages = np.array([max((FIRST - origin).days, 0), (end - origin).days])
        equipment.append(f"{name},{origin},{end if end < LAST else ''}")
        events = [(age, "inspection,", 400) for age in range(ages[0] + 100 + 5 * (number % 50), ages[1], 365)]
        for part, (failures, shape, cost) in MODES.items():
            low, high = (ages / 3650) ** shape
            count = generator.poisson(failures * (high - low) * (4 if number in BAD_ACTORS else 1))
            times = 3650 * generator.uniform(low, high, count) ** (1 / shape)
            if part == "seal" and number == ALARM:
                times = [*times, *(ages[1] - np.array([26, 19, 12, 8, 3]))]
            events += [(np.ceil(age), f"repair,{part}", cost * generator.lognormal(-0.125, 0.5)) for age in times]
        orders += [f"{origin + dt.timedelta(int(age))},{name},{what},{cost:.0f}" for age, what, cost in events]
    orders_path.write_text("\n".join(["Date,Pump,Order,Part,Cost", *sorted(orders), ""]))
    equipment_path.write_text("\n".join([*equipment, ""]))


if __name__ == "__main__":
    write(*(ROOT / "tutorials" / f"simulated-{name}.csv" for name in ("orders", "equipment")))
