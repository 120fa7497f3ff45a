"""Checks that a custom model keeps the contract of `IntensityModel`."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial

import numpy as np
from scipy import special

from pointproc._base.arrays import Array, Seed
from pointproc._base.errors import EstimationError, ModelError, warn
from pointproc.checking.contract import QUICK_CHECKS, Sample, run_check
from pointproc.checking.trial_data import Trials
from pointproc.data.dataset import Dataset, as_dataset, counted_failures
from pointproc.data.system import System
from pointproc.estimators.maximum_likelihood import MaximumLikelihood
from pointproc.inference.objective.objective import Objective
from pointproc.inference.optimise.search import explore
from pointproc.models.base import IntensityModel, check_definition
from pointproc.models.parameter import ThetaLike, as_theta, describe
from pointproc.models.wrapper import layers
from pointproc.process.bound import BoundModel
from pointproc.process.calls import proposed_thetas
from pointproc.process.likelihood import Process, log_likelihood
from pointproc.process.suitability import UnsuitedModelError
from pointproc.process.types.parts import parts_of

__all__ = ["check_model", "model_checks"]

_FAILURES, _MORE_FAILURES, _FALSE_ALARM = 10, 100, 1e-5
_CLEARLY_LOWER = 2.0  # in log-likelihood


def _on_sample(check: Callable[[Sample], None], model: IntensityModel, theta: Array, data: Dataset) -> None:
    run_check(check, Sample.of(Process(model, data), theta, 200))


def _check_failure_count(model: IntensityModel, theta: Array, data: Dataset) -> None:
    total, count = Process(model, data).hazards(theta).sum(), counted_failures(data)
    if not abs(total - count) <= 5 * np.sqrt(max(total, count)):
        raise ModelError(
            f"{type(model).__name__}.inverse_cumulative_hazard simulates {count} failures at "
            f"{describe(model.parameters, theta)} where cumulative_hazard expects {total:.6g}. Make one the inverse of "
            "the other, and let update_memory treat each spell alone."
        )


def _check_round_trip(model: IntensityModel, theta: Array, data: Dataset) -> None:
    name, truth = type(model).__name__, describe(model.parameters, theta)
    _check_failure_count(model, theta, data)
    try:
        fit = MaximumLikelihood().fit(model, data)
    except EstimationError as error:
        raise ModelError(
            f"{name}.intensity does not let a fit recover {truth} from simulated data. {error} If the default "
            "systems do not suit the model, pass your own as systems=."
        ) from error
    gain = 2 * (fit.log_likelihood - log_likelihood(model, theta, data))
    if not -1e-5 < gain < special.chdtri(len(theta), _FALSE_ALARM):
        raise ModelError(
            f"{name}.intensity does not let a fit recover its parameters: data simulated at {truth} are fitted at "
            f"{describe(model.parameters, fit.theta)}. Check that the formula uses nothing but its arguments, and that "
            "it has one maximum if it declares single_peak."
        )


def _check_single_peak(model: IntensityModel, theta: Array, data: Dataset) -> None:
    """A full search bears out ``single_peak`` and ``trusted_starts``, if the model declares them."""
    if not (model.single_peak or len(proposed_thetas(model, "trusted_starts", data))) or model.log_linear:
        return
    likelihood, name = Objective.of(model, data), type(model).__name__
    peak = explore(likelihood, trust_declarations=False)
    best, others = describe(model.parameters, peak.theta), peak.other_climbs.points[peak.other_climbs.converged]
    if peak.verified and model.single_peak and len(others):
        raise ModelError(
            f"{name}.intensity gives the likelihood a maximum at {best} and another at "
            f"{describe(model.parameters, peak.chart.theta(others[0]))}, so set single_peak = False."
        )
    if peak.verified and explore(likelihood).value < peak.value - _CLEARLY_LOWER:
        raise ModelError(f"{name}.trusted_starts miss the highest maximum, at {best}. Add a start, or return None.")


def _check_histories(model: IntensityModel, theta: Array, trials: Trials) -> None:
    """A model that is sound for plain data, but refuses steps, gets a warning."""
    try:
        data = trials.eventful(_FAILURES, steps=True)
    except UnsuitedModelError as error:
        warn(f"{error} Until then such data and plans are refused.")
        try:
            data = trials.eventful(_FAILURES, steps=False)
        except UnsuitedModelError:
            return
    for check in QUICK_CHECKS:
        _on_sample(check, model, theta, data)
    _check_failure_count(model, theta, data)


def model_checks(
    model: IntensityModel, theta: ThetaLike, systems: Iterable[System] | None = None, *, rng: Seed = 0
) -> dict[str, Callable[[], None]]:
    """The checks of `check_model` by name, for pytest to run one by one.

    Examples
    --------
    >>> import pytest, pointproc as pp
    >>> checks = model_checks(pp.PowerLaw(), [1.0, 1.5])
    >>> @pytest.mark.parametrize("name", checks)
    ... def test_power_law(name):
    ...     checks[name]()
    """
    design = None if systems is None else as_dataset(systems)

    def prepared() -> tuple[IntensityModel, Array]:
        check_definition(model)
        vector = as_theta(model.parameters, theta)
        return model.for_data(Dataset([System(end=1.0)]) if design is None else design), vector

    def run(check: Callable[[IntensityModel, Array, Dataset], None]) -> None:
        ready, vector = prepared()
        try:
            check(ready, vector, Trials(ready, vector, design, rng).plain(_FAILURES))
        except ModelError as error:
            if not isinstance(error.__cause__, EstimationError):
                for part in parts_of(layers(ready)[-1]):  # one that fails alone is the one to blame
                    check_model(part.bound.model, vector[part.columns], design and part.data_of(design), rng=rng)
                raise
            # Short histories may say too little about a sound model.
            trials = Trials(ready, vector, design, rng)
            if BoundModel(ready).responds_to_changes:  # and a parameter may act only at a change
                with suppress(ModelError):
                    return check(ready, vector, trials.eventful(_FAILURES, steps=True))
            check(ready, vector, trials.plain(_MORE_FAILURES))

    def histories() -> None:
        ready, vector = prepared()
        _check_histories(ready, vector, Trials(ready, vector, design, rng))

    checks = {check.__name__: partial(_on_sample, check) for check in QUICK_CHECKS}
    whole = {"check_single_peak": _check_single_peak, "check_round_trip": _check_round_trip}
    plain = {name.removeprefix("check_"): partial(run, check) for name, check in (checks | whole).items()}
    return {**plain, "histories": histories}


def check_model(
    model: IntensityModel, theta: ThetaLike, systems: Iterable[System] | None = None, *, rng: Seed = 0
) -> None:
    """Raise a `ModelError`, with the method, an input and the likely remedy, if the model breaks its contract.

    On data simulated at ``theta`` it checks sign, broadcasting, that spells do not affect each
    other, that the intensity, the cumulative hazard and its inverse agree, what the model declares, and that a fit
    recovers ``theta``. Then it tries the model with a late entry, steps, a pause and a maintenance.

    Parameters
    ----------
    systems
        The systems to simulate. By default 40 with 20 components and stresses around 1, and with
        values between 0 and 1 for any covariate or mark that the model reads. If it reads the date, they have
        start dates, and their times are in days.

    Examples
    --------
    >>> import pointproc as pp
    >>> check_model(pp.PowerLaw(), [1.0, 1.5])
    """
    for check in model_checks(model, theta, systems, rng=rng).values():
        check()
