"""Each benchmark runs in a process of its own, on one core, so that its peak memory is its own."""

import os
import platform
import subprocess
import sys

from tests.benchmarks import (
    against_peers,
    budgets,
    event_types,
    histories,
    inspections,
    limits,
    long_series,
    many_parameters,
    one_formula,
    reports,
    seasons,
)
from tests.support import ROOT

GROUPS = against_peers, one_formula, seasons, long_series, many_parameters, event_types, inspections
GROUPS += budgets, reports, histories, limits
BENCHMARKS = {f.__name__: f for group in GROUPS for f in group.ALL}

if __name__ == "__main__":
    if sys.argv[1:2] == ["--here"]:
        BENCHMARKS[sys.argv[2]]()
        sys.exit()
    if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
        sys.exit(f"There is no benchmark {unknown.pop()}; there are {', '.join(BENCHMARKS)}.")
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores", flush=True)
    one_core = os.environ | dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    failed = False
    for name in sys.argv[1:] or BENCHMARKS:
        print(f"\n{name}: {BENCHMARKS[name].__doc__}", flush=True)
        command = [sys.executable, "-m", "tests.benchmarks", "--here", name]
        failed |= subprocess.run(command, cwd=ROOT, env=one_core).returncode != 0
    sys.exit(failed)
