"""Timing and reporting."""

import importlib.util
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor


def cpu_time():
    """With that of any programs that have been run to their end."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def timed(work, repeats=5, clock=cpu_time):
    """The result and the least time of several runs. Other load on the machine can only add time."""
    times = []
    for _ in range(repeats):
        start = clock()
        result = work()
        times.append(clock() - start)
    return result, min(times)


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def report(label, value, unit="s", note=""):
    print(f"  {label:<58}{value:>12,.4g} {unit}  {note}".rstrip().replace("e+0", "e"), flush=True)


def report_memory():
    report("peak memory of the process", peak_megabytes(), "MB")


def installed(module):
    found = importlib.util.find_spec(module) is not None
    if not found:
        print(f"  {module} is not installed, so it is left out")
    return found


def apart(work, *arguments):
    """In a process of its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()
