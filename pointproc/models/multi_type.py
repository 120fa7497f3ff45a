"""Models that tell several types of failure apart."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from pointproc._base import limits
from pointproc._base.arguments import suggestion
from pointproc._base.arrays import Array
from pointproc._base.errors import ModelError
from pointproc.models.base import IntensityModel
from pointproc.models.state import State


class MultiTypeModel(IntensityModel):
    r"""The base class of multitype (multivariate) point processes, with an intensity for each type of failure.

    A subclass sets ``types`` and ``parameters``, and writes `intensities`. Their sum drives the waits, and the
    probability of each type is proportional to its intensity at that moment. A spell runs from one failure of any type
    to the next. In ``update_memory``, ``state.type`` is the position in ``types`` of the failure that ends it. A
    ``cumulative_hazard`` or its inverse, if you write one, is that of the sum.

    Attributes
    ----------
    types
        The names of the types, as in the data.
    terminal
        The names of the types that end a system, as death does.

    Examples
    --------
    >>> import pointproc as pp
    >>> class Knock(pp.MultiTypeModel):
    ...     types = ("seal", "bearing")
    ...     parameters = (pp.Parameter("rate", lower=0), pp.Parameter("knock", lower=0))
    ...     def initial_memory(self, theta, state):
    ...         return 0.0
    ...     def update_memory(self, theta, state, wait):
    ...         return state.memory + (state.type == 0)  # the seals so far
    ...     def intensities(self, theta, state, wait):
    ...         rate, knock = theta
    ...         return rate, rate + knock * state.memory
    >>> pump = pp.System([1, 2], types=["seal", "bearing"])
    >>> round(float(pp.log_likelihood(Knock(), [1, 2], [pump])), 6)  # log 3 - 6
    -4.901388
    """

    if TYPE_CHECKING:

        @property
        def types(self) -> Sequence[str]: ...

        @property
        def terminal(self) -> Sequence[str]: ...

    else:
        types = ()
        terminal = ()

    @abstractmethod
    def intensities(self, theta: Array, state: State, wait: Array) -> Any:
        """The rate of each type at time ``state.start + wait``: a tuple or list in the order of ``types``."""

    def intensity(self, theta: Array, state: State, wait: Array) -> Any:
        from pointproc.process.calls import total_intensity

        return total_intensity(self, theta, state, wait)

    def _check_own_definition(self) -> None:
        name = type(self).__name__
        for attribute, names in ("types", self.types), ("terminal", self.terminal):
            is_text = isinstance(names, tuple | list) and all(
                isinstance(x, str) and x == x.strip() != "" for x in names
            )
            if not (is_text and len(set(names)) == len(names) and (names or attribute == "terminal")):
                raise ModelError(
                    f"{name}.{attribute} must be a tuple of different names, such as ('seal', 'bearing'), not "
                    f"{names!r:.80}. A tuple of one needs its comma."
                )
        if len(self.types) > limits.TYPES:
            raise ModelError(f"{name} has {len(self.types)} types, beyond the limit of {limits.TYPES}. Merge some.")
        if unknown := [each for each in self.terminal if each not in self.types]:
            raise ModelError(
                f"{name}'s terminal type {unknown[0]!r} is not among its types, {', '.join(self.types)}."
                f"{suggestion(unknown[0], self.types)}"
            )
