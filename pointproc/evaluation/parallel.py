"""Running independent tasks through joblib, in order, with a progress bar."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from numbers import Integral
from typing import Any, TypeVar

from pointproc._base.arguments import generator_from
from pointproc._base.arrays import Seed
from pointproc._base.errors import ArgumentError, PointprocError
from pointproc._base.progress import progress

T = TypeVar("T")


def entropy_of(rng: Seed) -> int:
    """One number from which each task derives its own seed, so that workers cannot change a result."""
    return int(generator_from(rng).integers(2**63))


def run_tasks(function: Callable[[Any], T], tasks: Sequence[Any], n_jobs: int | None, label: str) -> Iterator[T]:
    from joblib import Parallel, delayed

    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ArgumentError(f"n_jobs must be a number of workers, or -1 for all cores, not {n_jobs!r}.")
    try:
        parallel = Parallel(n_jobs=n_jobs, return_as="generator")
    except ValueError:  # some backends return only when all is done
        parallel = Parallel(n_jobs=n_jobs)
    try:
        yield from progress(parallel(delayed(function)(task) for task in tasks), len(tasks), label)
    except BrokenExecutor as error:
        raise PointprocError(
            f"A worker was lost while {label} ({type(error).__name__}). The system may have killed it for lack of "
            "memory, or the code that it ran crashed. Try fewer workers."
        ) from error
