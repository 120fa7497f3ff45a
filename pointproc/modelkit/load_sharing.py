"""What the three models of Müller and Meyer (2022) share: a time scale and a load convention."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.arguments import positive_or_none
from pointproc._base.arrays import Array
from pointproc._base.errors import ModelError
from pointproc.data.dataset import Dataset
from pointproc.modelkit.priors import Flat, Normal, Reciprocal
from pointproc.modelkit.summaries import watched_pieces
from pointproc.models.base import IntensityModel
from pointproc.models.parameter import ThetaLike, as_theta, size_of
from pointproc.models.state import State


@attrs.frozen(slots=False)
class LoadSharing(IntensityModel):
    """The base of a load-sharing model: Basquin's ``theta1`` and ``theta2`` come first. See `BasquinW`."""

    time_scale: float | None = attrs.field(default=None, validator=positive_or_none)
    per_component: bool = attrs.field(default=False, converter=bool)

    def for_data(self, data: Dataset) -> Self:
        if self.time_scale is not None:
            return self
        # A copy rather than a new instance, since a subclass may have its own constructor.
        model = object.__new__(type(self))
        vars(model).update(vars(self), time_scale=self.mean_end_time(data))
        return model

    @staticmethod
    def mean_end_time(data: Dataset) -> float:
        """The mean end of observation, among the systems that have been observed at all."""
        ends = [system.end for system in data if system.end > 0]
        return math.fsum(ends) / len(ends) if ends else 1.0

    @property
    def known_time_scale(self) -> float:
        """``time_scale``, or an error if it has not yet been taken from data."""
        if self.time_scale is None:
            raise ModelError(
                f"{type(self).__name__} has no time scale yet, since it takes one from the data in a fit. "
                "Use fit.model, or pass time_scale."
            )
        return self.time_scale

    def in_load_convention(self, amount: Array, state: State) -> Array:
        """A stress or a damage, as the model's load convention reads it."""
        return amount * np.where(state.components == np.inf, 1.0, state.components) if self.per_component else amount

    def convert_theta(self, theta: ThetaLike, time_scale: float) -> Array:
        """The parameters that give the same intensity at another time scale (Müller and Meyer, section V)."""
        positive_or_none(self, attrs.fields(LoadSharing).time_scale, time_scale)
        return self.rescaled_theta(as_theta(self.parameters, theta), time_scale / self.known_time_scale)

    @abstractmethod
    def rescaled_theta(self, theta: Array, ratio: float) -> Array:
        """The parameters that give the same intensity at a time scale that is ``ratio`` times as long."""

    def initial_theta(self, data: Dataset) -> ArrayLike | None:
        """A starting guess: no damage, an exponent typical of fatigue, and the rate that fits the failures seen."""
        spells = watched_pieces(data)
        with np.errstate(all="ignore"):
            exposure = (
                self.in_load_convention(spells.state.stress, spells.state) ** 2 @ spells.wait / self.known_time_scale
            )
            guess = [np.log(exposure / spells.failed.sum()), 2.0, 0.0]
        size = size_of(self.parameters)
        return guess[:size] if size <= 3 else None

    def basquin_priors(self, default: Mapping[str, Any], paper: Mapping[str, Any]) -> Mapping[str, Mapping[str, Any]]:
        """The two named sets of priors for ``theta1`` and ``theta2``, each with those given for the others."""
        return {
            "default": {"theta1": Flat(), "theta2": Normal(10.0), **default},
            "paper": {"theta1": Flat(), "theta2": Reciprocal(1e-3), **paper},
        }
