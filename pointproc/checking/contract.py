"""Checks that a model keeps its contract."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import ModelError
from pointproc.data.marks import TYPE, AnyMark
from pointproc.models.base import IntensityModel, overrides
from pointproc.models.parameter import bounds_of
from pointproc.models.state import State
from pointproc.models.vectors import vector_advice
from pointproc.models.wrapper import Wrapper, inner_rows, layers
from pointproc.numerics.roots import LONGEST
from pointproc.process.bound import BoundModel
from pointproc.process.calls import closed_form_name, example, invalid_result, method_name, period_read
from pointproc.process.fast.affine_memory import multiples_and_terms
from pointproc.process.hazards.numerical import Cuts, Effort
from pointproc.process.likelihood import Process
from pointproc.process.memory import remembered, remembers
from pointproc.process.spells.states import altered, map_state, memory_arrays, restarted
from pointproc.process.suitability import check_suits
from pointproc.process.types.chances import intensities
from pointproc.process.types.parts import parts_of

_DENSE_SHARES = np.union1d(np.geomspace(1e-6, 1, 200), np.linspace(0, 1, 300)[1:])  # of a spell
_SPELLS_CHECKED, _MOST_PIECES = 8, 32  # in a fit; and of each spell in a sample
_SPELLS_FOR_PULSES = 16  # the longest; few enough for the strict hazard to cut each into many pieces
# A wait this short, or an intensity this near the ends of the floats, may have lost its digits in a sound formula.
_INSTANT, _FAINT = 1e-250, 1e-200
_HAZARD_TOLERANCE, _EARLY_SHARES = 1e-5, 10.0 ** np.arange(-9, -100, -9)[:, None]


@attrs.frozen(eq=False, slots=False)
class Sample:
    """A model at one parameter vector, of shape (parameters, 1), on some spells of positive length."""

    bound: BoundModel
    theta: Array
    state: State
    wait: Array

    @classmethod
    def of(cls, process: Process, theta: Array, count: int) -> "Sample":
        spells = process.spells
        if remembers(process, theta, spells):
            spells = spells.take(slice(10 * count))
        positive = np.flatnonzero(spells.wait > 0)
        if len(positive) > count:  # an even spread of them, and the longest
            spread = {int(rank * (len(positive) - 1) / (count - 1)) for rank in range(count)}
            positive = positive[sorted(spread.union(np.argpartition(spells.wait[positive], -count)[-count:].tolist()))]
        with quiet():
            state = map_state(lambda array: array[positive], remembered(process, theta[:, None], spells))
        wait = spells.wait[positive]
        if course := state._course:
            stage = np.minimum(course.stage + _MOST_PIECES, course.last)
            cut = course.schedule.until[stage] - state.start
            wait = np.where(cut > 0, np.minimum(wait, cut), wait)
        return cls(process, theta[:, None], state, wait)

    @property
    def model(self) -> IntensityModel:
        return self.bound.model

    def at(self, effort: Effort) -> "Sample":
        return attrs.evolve(self, bound=self.bound.at(effort))

    def value(self, method: str, argument: Array, theta: Array | None = None, state: State | None = None) -> Array:
        theta = self.theta if theta is None else theta
        return self.bound.evaluate(method, theta, state or self.state, argument)

    def rates(self, wait: Array, theta: Array | None = None, state: State | None = None) -> Array:
        """Along a new first axis, each type's intensity, or else the only one."""
        if not self.bound.types.names:
            return self.value("intensity", wait, theta, state)[None]
        return intensities(self.bound, self.theta if theta is None else theta, state or self.state, wait)

    @cached_property
    def own_functions(self) -> dict[str, tuple[Array, Array]]:
        """The functions that the model's author wrote, each with a fitting argument and its value there."""
        arguments = {"intensity": self.wait}
        if not self.is_birth_process:
            hazards = 0.2 + 1.8 / max(len(self.wait) - 1, 1) * np.arange(len(self.wait))
            arguments |= {"cumulative_hazard": self.wait, "inverse_cumulative_hazard": hazards}
        return {name: (x, self.value(name, x)) for name, x in arguments.items() if overrides(self.model, name)}

    @cached_property
    def inner(self) -> "Sample | None":
        """That of a wrapper's model."""
        if not isinstance(wrapper := self.model, Wrapper):
            return None
        bound = BoundModel(wrapper.model, self.bound.accuracy)
        return Sample(bound, *inner_rows(wrapper, self.theta, self.state), self.wait)

    @cached_property
    def within(self) -> list["Sample"]:
        """That, or those of the parts of a `Competing` model."""
        views = (part.view(self.theta, altered(self.state, _course=None)) for part in parts_of(self.model))
        return [self.inner] if self.inner else [Sample(*view[:3], view[3] + self.wait) for view in views]

    @property
    def now_and_later(self) -> tuple["Sample", "Sample"]:
        """The spells' first pieces; and the same with a later start, more damage and another wait."""
        state, wait = altered(self.state, _course=None), self.wait
        later = altered(state, start=2 * state.start + wait, damage=2 * state.damage + wait)
        return attrs.evolve(self, state=state), attrs.evolve(self, state=later, wait=wait / 3)

    @property
    def is_birth_process(self) -> bool:
        """Whether its hazard and the inverse are `BirthProcess`'s own, and so need no check."""
        return self.bound.has_constant_rate and not isinstance(self.model, Wrapper)

    def at_ends(self, method: str) -> Array:
        own = self.own_functions
        return own[method][1] if method in own else self.value(method, self.wait)

    @cached_property
    def nearby(self) -> Array:
        """Three parameter vectors on a line through theta, of shape (parameters, 3, 1)."""
        lower, upper = (bound[:, None] for bound in bounds_of(self.model.parameters))
        step = np.minimum(0.02 * np.abs(self.theta), 0.2 * (upper - lower))
        step = (
            np.where(self.theta + 2 * step < upper, step, -step)
            * (1 - 0.4 / max(len(lower) - 1, 1) * np.arange(len(lower)))[:, None]
        )
        return np.asarray((self.theta + step * np.arange(3))[:, :, None])

    def rounding(self, wait: Array) -> Array:
        """How far the cumulative hazard moves with the last digits of theta and the clock, as for a huge angle."""
        plain, gaps = self.value("cumulative_hazard", wait), []
        for factor in 1 + np.finfo(float).eps * np.array([-3, 2, 5]):
            state = altered(self.state, start=self.state.start * factor, damage=self.state.damage * factor)
            # Towards zero, which keeps theta within the usual bounds.
            gaps.append(
                np.abs(self.value("cumulative_hazard", wait, self.theta * min(factor, 1 / factor), state) - plain)
            )
        return np.asarray(np.nan_to_num(4 * np.max(gaps, axis=0), posinf=0))

    def require_close(
        self, method: str, found: Array, wanted: Array, fault: str, tolerance: float = 1e-9, waits: Array | None = None
    ) -> None:
        """``waits`` says that these are cumulative hazards there, which may be off by their rounding as well."""
        if (found == wanted).all():
            return
        allowed = tolerance * np.abs(wanted) + (1e-9 if method == "cumulative_hazard" else 0)
        wrong = (found != wanted) & ~(np.abs(found - wanted) <= allowed) & ~np.isnan(wanted)
        if wrong.any() and waits is not None:
            wrong &= ~(np.abs(found - wanted) <= allowed + self.rounding(waits))
        if wrong.any():
            at = example(self.model, self.theta, self.state, self.wait, wrong)
            raise ModelError(
                f"{method_name(self.model, method)} gives {found[wrong][0]:.8g} where {wanted[wrong][0]:.8g} is "
                f"expected, at {at}. {fault}"
            )

    def require_same_rates(self, found: Array, wanted: Array, fault: str, tolerance: float = 1e-9) -> None:
        """Type by type, since a fault in their shares may leave the sum as it is."""
        for one, other in zip(found, wanted, strict=True):
            self.require_close("intensity", one, other, fault, tolerance)


def check_sign(sample: Sample) -> None:
    """No function is negative or NaN."""
    within = sample.wait * np.array([[1.0], [0.5], [0.01]])
    rates = sample.value("intensity", within)
    for method, (argument, result) in (sample.own_functions | {"intensity": (within, rates)}).items():
        if not (result >= -1e-9 * (method == "cumulative_hazard")).all():
            raise invalid_result(sample.model, method, result, sample.theta, sample.state, argument)


def check_broadcasting(sample: Sample) -> None:
    """Many parameter vectors in one call give what each gives alone."""
    for method, (argument, alone) in sample.own_functions.items():
        sample.require_close(
            method,
            sample.value(method, argument, sample.nearby)[0],
            alone,
            "It mixes the parameter vectors of one call: do not sum, average or index over a parameter's array."
            + vector_advice(sample.model.parameters),
        )


def check_independence(sample: Sample) -> None:
    """One spell's result does not depend on the other spells in the call."""
    some = np.arange(len(sample.wait))[:0:-2]
    state = map_state(lambda array: array[some], sample.state)
    for method, (argument, together) in sample.own_functions.items():
        apart = np.array(together, dtype=float)
        if len(some):
            apart[some] = sample.value(method, argument[some], state=state)
        sample.require_close(
            method,
            together,
            apart,
            "Its result depends on the other spells in the call: do not use sum, mean, max, cumsum or an "
            "index on the arguments. Keep history in initial_memory and update_memory.",
        )


def check_types(sample: Sample) -> None:
    """The types' intensities sum to the intensity, and each has a value of its own for each theta and spell."""
    if sample.bound.types.names:
        rates, some = sample.rates(sample.wait), np.arange(len(sample.wait))[:0:-2]
        apart = rates.copy()
        if len(some):
            apart[:, some] = sample.rates(sample.wait[some], state=map_state(lambda array: array[some], sample.state))
        for mixed, other in ("parameter vectors", sample.rates(sample.wait, sample.nearby)[:, 0]), ("spells", apart):
            fault = f"It mixes the {mixed} of one call. Use elementwise operations."
            sample.require_same_rates(other, rates, fault)
        fault = "It must be the sum of intensities, which it is unless you write both."
        sample.require_close("intensity", sample.at_ends("intensity"), rates.sum(axis=0), fault)


def check_hazard(sample: Sample) -> None:
    """The cumulative hazard is the integral of the intensity."""
    if overrides(sample.model, "cumulative_hazard") and not sample.is_birth_process:
        hazard, integral = sample.at_ends("cumulative_hazard"), _integral(sample, sample.wait)
        if (is_off := np.abs(hazard - integral) > _HAZARD_TOLERANCE * integral).any():
            # It may be the integral that is wrong, by stepping over a narrow pulse.
            for column in np.flatnonzero(is_off).tolist():
                integral[column] = _dense_integral(sample, column)
                if abs(hazard[column] - integral[column]) > _HAZARD_TOLERANCE * integral[column]:
                    break
        gap = np.abs(hazard - integral)
        if (gap > _HAZARD_TOLERANCE * integral).any():
            # The integral cannot resolve the very start of a spell. That explains a gap up to the hazard there.
            early = sample.wait * _EARLY_SHARES
            head = sample.value("cumulative_hazard", early)
            is_sound = np.isclose(head, _integral(sample, early), rtol=_HAZARD_TOLERANCE, atol=0)
            explained = is_sound & (gap <= head + _HAZARD_TOLERANCE * hazard)
            integral = np.where(explained.any(axis=0), np.nan, integral)
        sample.require_close(
            "cumulative_hazard",
            hazard,
            integral,
            "It must be the integral of intensity from state.start to state.start + wait. Correct it, or "
            "delete it to have it computed numerically.",
            tolerance=_HAZARD_TOLERANCE,
            waits=sample.wait,
        )


def _integral(sample: Sample, waits: Array) -> Array:
    integral = sample.bound.at("lenient").integral(sample.theta, sample.state, waits)
    return np.where(np.isfinite(integral), integral, np.nan)


def _dense_integral(sample: Sample, column: int) -> float:
    state = map_state(lambda array: np.broadcast_to(array, sample.wait.shape)[[column]], sample.state)
    wait = sample.wait[[column]]
    integral = sample.bound.at("lenient").integral(sample.theta, state, wait, cuts=Cuts(waits=wait * _DENSE_SHARES))
    return float(integral.item()) if np.isfinite(integral).all() else np.nan


def check_pulses(sample: Sample) -> None:
    """The numerical hazard does not step over a narrow pulse in the intensity."""
    # Even a hazard of its own may be numerical, if the model wraps another.
    if not sample.bound.has_constant_rate:
        if len(sample.wait) > _SPELLS_FOR_PULSES:
            longest = np.argsort(sample.wait)[-_SPELLS_FOR_PULSES:]
            sample = attrs.evolve(
                sample, state=map_state(lambda a: a[longest], sample.state), wait=sample.wait[longest]
            )
        # Each length puts the nodes elsewhere.
        waits = sample.wait * np.array([[1.0], [0.8], [0.6], [0.4]])
        try:
            dense = sample.at("strict").value("cumulative_hazard", waits)
        except ModelError:
            return  # the other checks name that fault
        plain = sample.value("cumulative_hazard", waits)
        sample.require_close(
            "cumulative_hazard",
            plain,
            np.where(np.isnan(plain), np.nan, dense),
            "The numerical integral steps over a narrow pulse in the intensity. Set integration_pieces = "
            f"{32 * sample.model.integration_pieces} in the class, or write {closed_form_name(sample.model)} in closed "
            "form.",
            tolerance=1e-6,
            waits=waits,
        )


def check_inverse(sample: Sample) -> None:
    """The inverse returns a wait at which the cumulative hazard is as asked."""
    if overrides(sample.model, "inverse_cumulative_hazard") and not sample.is_birth_process:
        # Half a spell's hazard is surely reached, and not where the hazard has levelled off.
        hazard = sample.at_ends("cumulative_hazard") / 2
        wait = sample.value("inverse_cumulative_hazard", hazard)
        reached = sample.value("cumulative_hazard", np.where(wait >= 0, np.minimum(wait, LONGEST), 0.0))
        if (wait < _INSTANT).any():  # under a shape near 0 the true wait may be shorter than any float
            at_once = (
                (wait >= 0) & (wait < _INSTANT) & (sample.value("cumulative_hazard", 0 * wait + _INSTANT) >= hazard)
            )
            reached = np.where(at_once, hazard, reached)
        sample.require_close(
            "inverse_cumulative_hazard",
            reached + 1e-4,
            np.where(np.isfinite(hazard), hazard, np.nan) + 1e-4,
            "These are the cumulative hazard at the wait that it returns, and the one asked for. Return the "
            "wait since state.start, or delete the method to have it computed numerically.",
            tolerance=1e-5,
            waits=sample.wait,
        )


def check_only_scales(sample: Sample) -> None:
    """If a wrapper declares ``only_scales``, its factor is the same at any time and wait."""
    if sample.inner and getattr(sample.model, "only_scales", False):
        now, later = (
            x.value("intensity", x.wait) / x.inner.value("intensity", x.wait) for x in sample.now_and_later if x.inner
        )
        is_known = (now > _FAINT) & (later > _FAINT) & (now + later < 1 / _FAINT)
        fault = "These are its factors at two times, so set only_scales = False."
        sample.require_close("intensity", later, np.where(is_known, now, np.nan), fault)


def check_constant_rate(sample: Sample) -> None:
    """A birth process's rate does not depend on when the earlier failures came."""
    if sample.bound.has_constant_rate:
        if period_read(sample.model, sample.theta, sample.state):
            raise ModelError(
                f"{method_name(sample.model, 'intensity')} reads the date, so the intensity is not constant between "
                "failures. Subclass IntensityModel and write the same formula as intensity, with state.year(wait)."
            )
        now, later = (each.value("intensity", each.wait) for each in sample.now_and_later)
        sample.require_close(
            "intensity",
            later,
            now,
            "It reads state.start or state.damage, so the waits are not independent. Subclass IntensityModel "
            "and write the same formula as intensity.",
        )


def check_restartable(sample: Sample) -> None:
    """If the model declares ``restartable``, a spell that is begun anew halfway has the same intensity."""
    if sample.bound.is_restartable:
        state, half = altered(sample.state, _course=None), sample.wait / 2
        sample.require_same_rates(
            sample.rates(half, state=restarted(state, half)),
            sample.rates(sample.wait, state=state),
            "That is with the spell begun anew halfway, so the wait is an age of its own. Set restartable = False.",
            tolerance=1e-6,
        )


def check_affine_memory(sample: Sample) -> None:
    """If the model declares ``affine_memory``, each new array is a multiple of the old one plus a term."""
    if sample.bound.has_affine_memory and sample.state.memory is not None:
        codes = np.arange(len(sample.wait)) % max(len(sample.bound.types.names), 1)
        state = altered(sample.state, _course=None, marks=AnyMark({TYPE: codes}))

        def update(bound: BoundModel, memory: Any) -> Any:
            return bound.hook("update_memory", sample.theta, state.with_memory(memory), sample.wait)

        pairs = multiples_and_terms(sample.bound, update, state.memory, sample.wait.shape)
        for old, new, (multiple, term) in zip(
            *map(memory_arrays, (state.memory, update(sample.bound, state.memory))), pairs, strict=True
        ):
            fault = "That is if its memory were a multiple of the last plus a term, so set affine_memory = False."
            sample.require_close("update_memory", new + 0 * sample.wait, multiple * old + term, fault)


def check_log_linear(sample: Sample) -> None:
    """If the model declares ``log_linear``, its log intensity is linear in the parameters."""
    if sample.model.log_linear:
        first, middle, last = sample.rates(sample.wait, sample.nearby).swapaxes(0, 1)
        fault = "Its logarithm is not linear in the parameters, so set log_linear = False."
        has_digits = (np.minimum(first, last) > _FAINT) & (np.maximum(first, last) < 1 / _FAINT)
        wanted = np.sqrt(first) * np.sqrt(last)
        sample.require_same_rates(middle, np.where(has_digits, wanted, np.nan), fault)


def check_idle_change(sample: Sample) -> None:
    """A change to the same values, as an entry is, leaves the intensity as it was."""
    if sample.bound.responds_to_changes:
        state, never = altered(sample.state, _course=None), np.zeros(sample.wait.shape, dtype=bool)
        memory = sample.bound.hook("memory_at_change", sample.theta, state, sample.wait / 2, state, never)
        sample.require_same_rates(
            sample.rates(sample.wait, state=state.with_memory(memory)),
            sample.rates(sample.wait, state=state),
            "That is after a change to the same values, halfway through the spell. In memory_at_change, act only where "
            "maintenance is true or the piece after differs, and remember that the wait does not restart.",
            tolerance=1e-7,
        )


def check_heeds_changes(sample: Sample) -> None:
    """If the model declares ``heeds_changes = False``, a maintenance and a step leave the memory as no change would."""
    if not (sample.bound.responds_to_changes or all(each.heeds_changes for each in layers(sample.model))):
        before, never = altered(sample.state, _course=None), np.zeros(sample.wait.shape, dtype=bool)
        other = {name: values + 1 for name, values in before.covariates.items()}
        after = attrs.evolve(before, load=2 * before.load, stress=2 * before.stress, covariates=other)
        changed, idle = (
            before.with_memory(sample.bound.hook("memory_at_change", sample.theta, before, sample.wait / 2, *change))
            for change in ((after, ~never), (before, never))
        )
        sample.require_same_rates(
            sample.rates(sample.wait, state=changed),
            sample.rates(sample.wait, state=idle),
            "That is after a maintenance and a step, which have an effect, so set heeds_changes = True.",
        )


QUICK_CHECKS: tuple[Callable[[Sample], None], ...] = (
    check_sign,
    check_broadcasting,
    check_independence,
    check_types,
    check_only_scales,
    check_hazard,
    check_pulses,
    check_inverse,
    check_constant_rate,
    check_restartable,
    check_affine_memory,
    check_log_linear,
    check_idle_change,
    check_heeds_changes,
)


def run_check(check: Callable[[Sample], None], sample: Sample) -> None:
    """A wrapper's model is named if it fails too. Its declarations are always checked, as the wrapper trusts them."""
    try:
        with quiet():
            check(sample)
    except ModelError:
        for inner in sample.within:
            run_check(check, inner)
        raise
    for inner in sample.within if check in (check_only_scales, check_constant_rate, check_restartable) else ():
        run_check(check, inner)


def check_on_data(process: Process, theta: Array, *, is_estimate: bool, has_passed: bool = False) -> None:
    """What every fit runs on a few of its spells. Of a model that ``has_passed`` in a study, only the sign is checked.

    Only an estimate is simulated from. Elsewhere theta may be absurd, and the inverse hazard may rightly overflow.
    """
    if not process.spells.is_plain:
        check_suits(process, theta, process.spells.state)
    if has_passed and process.model.log_linear:  # so it is positive at every theta
        return
    sample = Sample.of(process, theta, _SPELLS_CHECKED).at("lenient")
    for check in (check_sign,) if has_passed else QUICK_CHECKS:
        if is_estimate or check is not check_inverse:
            run_check(check, sample)
