"""What types of failure add to a search: a product of likelihoods is maximised factor by factor."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from pointproc._base.errors import EstimationError, collected_warnings, warn
from pointproc._base.notes import Note, prefixed
from pointproc.inference.objective.objective import Objective
from pointproc.inference.optimise.optimum import Optimum
from pointproc.process.types.parts import Part

_REMEDY = "Leave that type out of the model, hold its parameters with `fixed`, or use Bayes with a prior for them."


def factor_by_factor(likelihood: Objective, maximum_of: Callable[[Objective], Optimum]) -> Optimum:
    found, notes, rivals = [], [], []
    for part, own in likelihood.factors:
        with for_the_type(part, own) as prefix, collected_warnings() as doubts:
            found.append((part.columns, best := maximum_of(own)))
        notes += [prefixed(prefix, note) for note in best.notes]
        for doubt in doubts:
            warn(prefixed(prefix, doubt))
    theta = np.concatenate([best.theta for _, best in found])
    covariance = np.zeros((len(theta), len(theta)))
    for columns, best in found:
        covariance[columns, columns] = np.nan if best.covariance is None else best.covariance
        rivals += [np.r_[theta[: columns.start], x, theta[columns.stop :]] for x in best.other_maxima]
    return Optimum(
        likelihood,
        likelihood.data,
        theta=theta,
        value=sum(best.value for _, best in found),
        covariance=None if np.isnan(covariance).any() else covariance,
        other_maxima=rivals,
        notes=notes,
        of_likelihood=True,
    )


@contextmanager
def for_the_type(part: Part, own: Objective) -> Iterator[str]:
    """Errors name the type, by the prefix that this gives."""
    if own.free.members and not own.spells.failed.any():
        raise EstimationError(_never([part.name]) + ", so its model has no finite estimate.", advice=_REMEDY)
    try:
        yield (prefix := f"For the type {part.name!r}: ")
    except EstimationError as error:
        raise EstimationError(prefix + str(error)) from error


@contextmanager
def naming_absent_types(objective: Objective) -> Iterator[tuple[Note, ...]]:
    """A type that never occurs is the likely cause if there is no estimate, and else deserves a warning."""
    absent = [name for name, count in objective.process.failures_by_type.items() if not count]
    if not absent or objective.penalty is not None:
        yield ()
        return
    doubt = Note(f"{_never(absent)}, so what the fit says of it rests on the model's form alone.", "few_failures")
    try:
        yield (doubt,)
    except EstimationError as error:
        raise EstimationError(f"{_never(absent)}, and there is no estimate.", advice=f"{_REMEDY} {error}") from error
    warn(doubt)


def _never(names: list[str]) -> str:
    return f"No failure of type {' or '.join(map(repr, names))} occurs in the data"
