"""The penalties that a model's parameters declare, at given weights."""

from collections.abc import Iterator, Mapping, Sequence

import attrs
import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError
from pointproc._base.notes import Note
from pointproc.models.base import IntensityModel
from pointproc.models.parameter import Parameter, size_of


def penalised(parameters: Sequence[Parameter]) -> Iterator[tuple[Parameter, Array]]:
    """Each vector that has a penalty, and its contrasts as rows over the whole of theta."""
    for position, each in enumerate(parameters):
        if each.penalty and each.size:
            before, after = size_of(parameters[:position]), size_of(parameters[position + 1 :])
            yield each, np.pad(each.penalty.contrasts(each.size), [(0, 0), (before, after)])


def refuse_penalties(model: IntensityModel, who: str) -> None:
    if names := [each.name for each in model.parameters if each.penalty]:
        raise ArgumentError(
            f"{who} cannot apply the penalty on {names[0]}, since a penalty applies only to a likelihood. Use "
            "MaximumLikelihood, Bayes or RobustLikelihood."
        )


@attrs.frozen(eq=False)
class Roughness:
    """Half the sum of the squares of ``contrasts @ theta``, less what that is at the ``estimate``.

    So at its estimate a fit's penalised log-likelihood is its plain one. The ``weights``, by name, are already in the
    contrasts. ``discount`` is the number of parameters that the penalties take away.
    """

    contrasts: Array
    weights: Mapping[str, float]
    estimate: Array
    discount: float = 0.0
    doubts: tuple[Note, ...] = ()

    @classmethod
    def of(
        cls, parameters: Sequence[Parameter], weights: Mapping[str, float], estimate: Array, discount: float = 0.0
    ) -> "Roughness":
        rows = [np.sqrt(weights[each.name]) * contrasts for each, contrasts in penalised(parameters)]
        return cls(np.vstack(rows), weights, estimate, discount)

    def __call__(self, theta: Array) -> Array:
        here, there = theta[..., : len(self.estimate)] @ self.contrasts.T, self.contrasts @ self.estimate
        return np.asarray(((here - there) * (here + there)).sum(axis=-1) / 2)

    def of_part(self, columns: slice) -> "Roughness | None":
        own = self.contrasts[:, columns]
        return Roughness(own, self.weights, self.estimate[columns]) if own.any() else None
