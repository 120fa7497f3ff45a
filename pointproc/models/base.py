"""The interface that every model implements, and that every strategy uses."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.arrays import Array
from pointproc.data.dataset import Dataset
from pointproc.models.parameter import Parameter
from pointproc.models.state import State
from pointproc.process.hazards import numerical as fallbacks
from pointproc.process.spells.spells import Spells


class IntensityModel(ABC):
    """A point process, given by its intensity within a spell.

    A subclass sets ``parameters`` and writes `intensity`. All else is optional, and only adds
    speed or memory. In every method ``theta`` unpacks into one array per parameter, and all
    arguments broadcast, so write NumPy expressions. Changes cut a spell into pieces, and the formulas
    see one at a time; ``wait`` still counts from the last failure.

    Attributes
    ----------
    parameters
        A tuple of `Parameter`.
    log_linear
        Declares that the log intensity is linear in the parameters. The likelihood then has one
        maximum, and a `BirthProcess` is fitted, and its regions are searched, with exact derivatives.
    single_peak
        Declares that the likelihood has one maximum, so no others are searched for.
    integration_pieces
        How many equal pieces the numerical hazard cuts a spell into. Raise it for narrow pulses.
    jump_times
        Times on the system's clock at which the intensity jumps, or a method ``(theta, state)`` that returns such a
        list. The numerical hazard is split there, which makes a piecewise rate exact and quick.
    resolution
        The tick of the clock. If set, a failure after a wait of zero counts as one after half a tick.

    Examples
    --------
    >>> import pointproc as pp
    >>> class WearOut(pp.IntensityModel):
    ...     parameters = (pp.Parameter("rate", lower=0), pp.Parameter("growth"))
    ...     def intensity(self, theta, state, wait):
    ...         rate, growth = theta
    ...         return rate * state.stress * np.exp(growth * (state.start + wait))
    >>> round(float(WearOut().cumulative_hazard([2.0, 1.0], pp.State(), np.log(3))), 8)
    4.0
    """

    if TYPE_CHECKING:  # read-only, so that a subclass may use an attribute, a field or a property

        @property
        def parameters(self) -> Sequence[Parameter]: ...
        @property
        def resolution(self) -> float | None: ...
        @property
        def jump_times(self) -> Any: ...
        @property
        def _scaled(self) -> "IntensityModel | None": ...
        @property
        def _heeds_changes(self) -> bool: ...

        @property
        def _logarithmic(self) -> tuple[str, ...]: ...
    else:
        _scaled = None  # the model that this one only multiplies, by a factor that is constant in each piece
        _heeds_changes = True  # false if its settings leave its memory_at_change with nothing to do
        _logarithmic = ()  # parameters whose unit depends on another, so that only their logarithm is near normal
        parameters = ()
        jump_times = ()
        resolution = None
    log_linear = False
    single_peak = False
    integration_pieces = 1
    _restarts = False  # whether the wait enters only the time now and the damage now
    _reads_past = False  # whether its state must hold all earlier failures

    @abstractmethod
    def intensity(self, theta: Array, state: State, wait: Array) -> Any:
        """The rate of failure at time ``state.start + wait``, given no failure since ``state.start``."""

    def cumulative_hazard(self, theta: Array, state: State, wait: Array) -> Any:
        """The integral of the intensity over the spell's first ``wait``. By default numerical, to 1e-8."""
        return fallbacks.cumulative_hazard(self, theta, state, wait)

    def inverse_cumulative_hazard(self, theta: Array, state: State, hazard: Array) -> Any:
        """The wait at which the cumulative hazard reaches ``hazard``, or ``inf``. By default numerical."""
        own_hazard = type(self).cumulative_hazard is not IntensityModel.cumulative_hazard
        return fallbacks.inverse_cumulative_hazard(self, theta, state, hazard, own_hazard=own_hazard)

    def initial_memory(self, theta: Array, state: State) -> Any:
        """What the model remembers at time 0: a number, an array, or a tuple or dict of them."""
        return None

    def update_memory(self, theta: Array, state: State, wait: Array) -> Any:
        """The memory just after a failure at ``wait``. It comes back as ``state.memory``."""
        return state.memory

    def memory_at_change(self, theta: Array, state: State, wait: Array, after: State, maintenance: Array) -> Any:
        """The memory just after a change at ``wait``, between the piece ``state`` and the piece ``after``.

        The wait does not restart. An entry is a change too, and one to the same values must change no intensity.
        """
        return state.memory

    def future_marks(self, theta: Array, state: State, wait: Array, chance: Array) -> Mapping[str, Any] | None:
        """By name, the marks of a failure at ``wait``, from a uniform ``chance``. By default the data's serve."""
        return None

    def for_data(self, data: Dataset) -> Self:
        """The model as it applies to these data. Override it to set a constant from them, or to refuse them."""
        return self

    def initial_theta(self, data: Dataset) -> ArrayLike | None:
        """A guess at the estimate, which saves the search some steps."""
        return None

    def _for_estimation(self, data: Dataset, *, under_own_priors: bool = False) -> Self:
        """Before `for_data`, where no theta was given, so that what the parameters mean may still be chosen."""
        return self

    def _memories(self, theta: Array, spells: Spells) -> Any:
        """The memory of all of the data's plain spells at once, if it needs no loop along each system."""
        return None

    def _log_likelihood(self, theta: Array, spells: Spells) -> Any:
        """That of the data's plain spells, for a model that has a quicker way to it than its three formulas."""
        return None

    def _lags_to_the_end(
        self, theta: Array, state: State, count: float, until: float, generator: np.random.Generator
    ) -> Array | None:
        """From one plain spell's start, the next ``count`` failures up to the lag ``until``, if it needs no loop."""
        return None

    def _starts(self, data: Dataset) -> ArrayLike | None:
        """Rows of guesses from which climbs reach the highest maximum, which spares the search for others."""
        return None

    def _priors_where_flat_fails(self) -> Mapping[str, Any]:
        """By name, the priors that a prediction after maximum likelihood takes in place of a flat one."""
        return {}

    def priors(self, data: Dataset) -> Mapping[str, Mapping[str, Any]]:
        """Sets of priors that ``Bayes(prior=name)`` may choose. ``"default"`` must give a proper posterior."""
        return {}

    def __repr__(self) -> str:
        settings = (f"{name}={value!r}" for name, value in vars(self).items() if not name.startswith("_"))
        return f"{type(self).__name__}({', '.join(settings)})"


class BirthProcess(IntensityModel):
    """A model whose intensity is constant between failures.

    A subclass writes `rate` from the count, load, stress and covariates. Waits are then
    independent and exponential, and predictions are exact, through `Hypoexponential`.

    Examples
    --------
    >>> import pointproc as pp
    >>> class Constant(pp.BirthProcess):
    ...     parameters = (pp.Parameter("rate", lower=0),)
    ...     def rate(self, theta, state):
    ...         return theta[0]
    >>> fit = pp.MaximumLikelihood().fit(Constant(), [pp.System([3, 3, 7], end=10)])
    >>> round(fit.params["rate"], 6)
    0.3
    """

    @abstractmethod
    def rate(self, theta: Array, state: State) -> Any:
        """The intensity throughout the spell."""

    def intensity(self, theta: Array, state: State, wait: Array) -> Any:
        return self.rate(theta, state)

    def cumulative_hazard(self, theta: Array, state: State, wait: Array) -> Any:
        return self.rate(theta, state) * wait

    def inverse_cumulative_hazard(self, theta: Array, state: State, hazard: Array) -> Any:
        with np.errstate(divide="ignore"):
            return np.divide(hazard, self.rate(theta, state))
