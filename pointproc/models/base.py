"""The interface that every model implements, and that every strategy uses."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pointproc._base import limits
from pointproc._base.arguments import check_type
from pointproc._base.arrays import Array
from pointproc._base.errors import ModelError
from pointproc.data.dataset import Dataset
from pointproc.models.parameter import Parameter, listed, names_of, size_of
from pointproc.models.state import State
from pointproc.models.vectors import as_rows

FORMULAS = (
    *("intensity", "cumulative_hazard", "inverse_cumulative_hazard", "baseline", "kernel"),
    *("intensities", "initial_memory", "update_memory", "memory_at_change"),
)
_DECLARED_OF = {
    **dict.fromkeys(("restartable", "affine_memory", "trusted_starts", "only_scales"), FORMULAS),
    "heeds_changes": ("memory_at_change",),
}


def _replaces(kind: type, base: Any, formulas: Sequence[str]) -> bool:
    """Whether a class has other formulas than a base that had an intensity."""
    has_intensity = hasattr(base, "intensity") and not getattr(base.intensity, "__isabstractmethod__", False)
    has_intensity &= not getattr(getattr(base, "intensities", None), "__isabstractmethod__", False)
    names = (name for name in formulas if name != "intensities" or hasattr(base, name))  # or it is a user's own word
    return has_intensity and any(getattr(kind, name, None) is not getattr(base, name, None) for name in names)


class IntensityModel(ABC):
    """The base class of every model, custom or built in: a point process, given by its conditional intensity.

    A subclass sets ``parameters`` and writes `intensity`, for one *spell*: the time from one failure to the next. All
    else is optional, and only adds speed or a memory of the history. In every method ``theta`` unpacks into one array
    per parameter, and all arguments broadcast, so write NumPy expressions. Changes cut a spell into pieces, and the
    formulas see one at a time; ``wait`` still counts from the last failure. A notebook shows the ``.. math::`` of the
    subclass's docstring, or else the source of its formula.

    Attributes
    ----------
    parameters
        A tuple of `Parameter`.
    log_linear
        Declares that the log intensity is linear in the parameters. The likelihood then has one
        maximum, and a `BirthProcess` is fitted, and its regions are searched, with exact derivatives.
    single_peak
        Declares that the likelihood has one maximum, so no others are searched for.
    restartable
        Declares that the intensity depends on the wait only through the current time and the current damage, so that a
        spell may be cut anywhere and begun anew. Data with changes are then quicker.
    affine_memory
        Declares that `update_memory` gives each array as a multiple of the same array plus a term, neither of which
        depends on the memory. A wrapper declares it of its own part. Such a memory is computed for a long series at
        once in any case; the declaration saves verifying it each time.
    heeds_changes
        False declares that `memory_at_change` gives a change no effect, as under a setting that switches it off.
    log_scale_parameters
        The names of the parameters whose unit depends on another parameter, so that only their logarithm is near
        normal.
    integration_pieces
        How many equal pieces the numerical hazard cuts a spell into. Raise it for narrow pulses.
    jump_times
        Times on the system's clock at which the intensity jumps, or a method ``(theta, state)`` that returns such a
        list. The numerical hazard is split there, which makes a piecewise rate exact and quick.
    resolution
        The tick of the clock, to which times are rounded. If set, a failure after a wait of zero counts as one after
        half a tick.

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
        def heeds_changes(self) -> bool: ...

    else:
        parameters = ()
        jump_times = ()
        resolution = None
        heeds_changes = True

    log_linear = False
    single_peak = False
    restartable = False
    affine_memory = False
    integration_pieces = 1
    log_scale_parameters: Sequence[str] = ()

    def __init_subclass__(cls, **options: Any) -> None:
        """A subclass with formulas of its own does not inherit what was declared of the former ones."""
        super().__init_subclass__(**options)
        for declaration, formulas in _DECLARED_OF.items():
            homes = [base for base in cls.__mro__ if declaration in vars(base)]
            if homes and _replaces(cls, homes[0], formulas):
                setattr(cls, declaration, vars(homes[-1])[declaration])

    @abstractmethod
    def intensity(self, theta: Array, state: State, wait: Array) -> Any:
        """The rate of failure at time ``state.start + wait``, given no failure since ``state.start``."""

    def cumulative_hazard(self, theta: Array, state: State, wait: Array) -> Any:
        """The integral of the intensity over the spell's first ``wait``. By default numerical, to 1e-8."""
        from pointproc.process.hazards.numerical import integral

        return integral(self, as_rows(self.parameters, theta), state, wait)

    def inverse_cumulative_hazard(self, theta: Array, state: State, hazard: Array) -> Any:
        """The wait at which the cumulative hazard reaches ``hazard``, or ``inf``. By default numerical."""
        from pointproc.process.hazards.numerical import inverse_integral, inverse_of_closed_form

        inverse = inverse_of_closed_form if overrides(self, "cumulative_hazard") else inverse_integral
        return inverse(self, as_rows(self.parameters, theta), state, hazard)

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
        """The marks, by name, of a simulated failure at ``wait``, from a uniform random number ``chance``.

        By default they are drawn from the marks in the data.
        """
        return None

    def known_ages(self) -> tuple[float, float] | None:
        """The first and the last age at which the model is valid. A prediction outside them gets a note."""
        return None

    def for_data(self, data: Dataset) -> Self:
        """The model as it applies to these data. Override it to set a constant from them, or to refuse them."""
        return self

    def for_estimation(self, data: Dataset, *, under_own_priors: bool = False) -> Self:
        """The model as it is to be estimated, for one that chooses its parametrisation from the data.

        It is called before `for_data` where no theta was given.
        """
        return self

    def initial_theta(self, data: Dataset) -> ArrayLike | None:
        """A guess at the estimate, which saves the search some steps."""
        return None

    def trusted_starts(self, data: Dataset) -> ArrayLike | None:
        """Starting points, as rows, from which local searches are sure to reach the highest maximum.

        They spare the search for other maxima. By default it is `initial_theta` for a model that declares one maximum,
        and else there are none.
        """
        return self.initial_theta(data) if self.single_peak or self.log_linear else None

    def priors_where_flat_fails(self) -> Mapping[str, Any]:
        """By name, the priors that replace a flat one in predictions from a maximum-likelihood fit."""
        return {}

    def priors(self, data: Dataset) -> Mapping[str, Mapping[str, Any]]:
        """Sets of priors that ``Bayes(prior=name)`` may choose. ``"default"`` must give a proper posterior."""
        return {}

    def _check_own_definition(self) -> None:  # noqa: B027
        """What a public base class asks of its subclasses."""

    def __repr__(self) -> str:
        settings = (f"{name}={value!r}" for name, value in vars(self).items() if not name.startswith("_"))
        return f"{type(self).__name__}({', '.join(settings)})"

    def _repr_latex_(self) -> str | None:
        from pointproc.models.notebook import as_latex

        with suppress(Exception):  # a model that is still being written shows as its repr
            return as_latex(self)
        return None

    def _repr_markdown_(self) -> str | None:
        from pointproc.models.notebook import as_markdown

        with suppress(Exception):
            return as_markdown(self)
        return None


class BirthProcess(IntensityModel):
    """A pure birth process: a model whose intensity is constant between failures.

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


def overrides(model: IntensityModel, method: str, base: type = IntensityModel) -> bool:
    return getattr(type(model), method) is not getattr(base, method)


def check_definition(model: IntensityModel) -> None:
    check_type("model", model, IntensityModel, "BasquinW()")
    model._check_own_definition()
    name, parameters = type(model).__name__, model.parameters
    if not (isinstance(parameters, tuple | list) and parameters and all(isinstance(p, Parameter) for p in parameters)):
        raise ModelError(
            f"{name}.parameters must be a tuple of Parameter, such as (Parameter('rate', lower=0),), "
            f"not {parameters!r}. A tuple of one needs its comma."
        )
    if (size := size_of(parameters)) > limits.PARAMETERS:
        raise ModelError(f"{name} has {size:,} parameters, beyond the limit of {limits.PARAMETERS:,}. Merge some.")
    if len(set(names_of(parameters))) < size or len({each.name for each in parameters}) < len(parameters):
        raise ModelError(f"{name}.parameters repeats a name: {listed(parameters)}.")
    if overrides(model, "update_memory") and not overrides(model, "initial_memory"):
        raise ModelError(f"{name} has update_memory but no initial_memory. Define it, for example to return 0.0.")
