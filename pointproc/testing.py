"""A conformance kit for your own model."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
from scipy import special

from pointproc._base.arrays import Array, Seed, quiet
from pointproc._base.errors import EstimationError, ModelError, PointprocError, collected_warnings
from pointproc.data.dataset import Dataset, as_dataset
from pointproc.data.state import MissingCovariateError
from pointproc.data.system import System
from pointproc.diagnostics.residuals import hazards
from pointproc.estimators.maximum_likelihood import MaximumLikelihood
from pointproc.fitting.search import explore
from pointproc.fitting.spell_sum import FreeParameters, SpellSum
from pointproc.models.base import IntensityModel
from pointproc.models.checks import QUICK_CHECKS, Sample, check_definition
from pointproc.models.likelihood import counted_spells, log_likelihood
from pointproc.models.parameter import ThetaLike, as_theta, describe
from pointproc.models.simulation import simulate

__all__ = ["check_model", "model_checks"]

_FAILURES, _MORE_FAILURES, _FALSE_ALARM = 10, 100, 1e-5


def _design(components: int, covariates: list[str], generator: np.random.Generator) -> list[System]:
    return [
        System(load=load, components=components, covariates={name: generator.random() for name in covariates})
        for load in components * 2 ** np.linspace(-1, 1, 40)
    ]


def _most_components(model: IntensityModel, theta: Array, covariates: list[str], limit: int) -> int:
    """The most components, up to the limit, with which the model runs to the end; 0 if that is not its trouble."""
    for components in range(1, limit + 1):
        try:
            with collected_warnings():
                simulate(
                    model, theta, _design(components, covariates, np.random.default_rng(0)), failures=components, rng=0
                )
        except PointprocError:
            return components - 1 if components > 2 else 0
    return limit


def _simulated(model: IntensityModel, theta: Array, systems: Dataset | None, failures: int, rng: Seed) -> Dataset:
    """So many more failures of each system, or as many as come."""
    generator, covariates = np.random.default_rng(rng), list[str]()
    while True:
        design = systems or Dataset(_design(2 * failures, covariates, generator))
        quota = [min(system.n_failures + failures, system.components or np.inf) for system in design]
        try:
            with collected_warnings() as stalled:
                data = simulate(model, theta, design, failures=quota, rng=generator)
        except MissingCovariateError as error:
            if systems or error.args[1] in covariates:
                raise
            covariates.append(error.args[1])
            continue
        except ModelError as error:
            most = 0 if systems else _most_components(model, theta, covariates, failures)
            if not most:
                raise
            raise ModelError(
                f"{type(model).__name__} can be simulated with up to {most} components, but the default systems have "
                f"{2 * failures}. If it is meant for so few, pass systems=[System(components={most})] * 40. {error}"
            ) from error
        if not stalled:
            return data
        # Some systems never fail again, so all are watched to one time, which keeps the censoring fair.
        return simulate(
            model,
            theta,
            design,
            failures=quota,
            horizon=np.median([s.end for s in data if s.end] or [1.0]),
            rng=generator,
        )


def _on_sample(check: Callable[[Sample], None], model: IntensityModel, theta: Array, data: Dataset) -> None:
    with quiet():
        check(Sample.of(model, theta, counted_spells(model, data), 200))


def _check_round_trip(model: IntensityModel, theta: Array, data: Dataset) -> None:
    name, truth, spells = type(model).__name__, describe(model.parameters, theta), counted_spells(model, data)
    total = hazards(model, theta, spells).sum()
    if abs(total - data.n_failures) > 5 * np.sqrt(max(total, data.n_failures)):
        raise ModelError(
            f"{name}.inverse_cumulative_hazard simulates {data.n_failures} failures at {truth} where cumulative_hazard "
            f"expects {total:.6g}. Make one the inverse of the other, and let update_memory treat each spell alone."
        )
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
            f"{name}.intensity does not round-trip: data simulated at {truth} are fitted at "
            f"{describe(model.parameters, fit.theta)}. Check that the formula uses nothing but its arguments, and that "
            "it has one maximum if it declares single_peak."
        )


def _check_single_peak(model: IntensityModel, theta: Array, data: Dataset) -> None:
    if model.single_peak:
        likelihood = SpellSum(model, counted_spells(model, data), FreeParameters(model.parameters))
        peak = explore(likelihood, data, trust_declarations=False)
        others = peak.others.points[peak.others.converged]
        if peak.verified and len(others):
            first, second = (describe(model.parameters, x) for x in (peak.theta, peak.chart.theta(others[0])))
            raise ModelError(
                f"{type(model).__name__}.intensity gives the likelihood a maximum at {first} and another at {second}, "
                "so set single_peak = False."
            )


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

    def run(check: Callable[[IntensityModel, Array, Dataset], None]) -> None:
        check_definition(model)
        vector = as_theta(model.parameters, theta)
        ready = model.for_data(Dataset([System(end=1.0)]) if design is None else design)
        try:
            check(ready, vector, _simulated(ready, vector, design, _FAILURES, rng))
        except ModelError as error:
            if not isinstance(error.__cause__, EstimationError):
                raise
            # Short histories may say too little about a sound model.
            check(ready, vector, _simulated(ready, vector, design, _MORE_FAILURES, rng))

    checks = {check.__name__: partial(_on_sample, check) for check in QUICK_CHECKS}
    whole = {"check_single_peak": _check_single_peak, "check_round_trip": _check_round_trip}
    return {name.removeprefix("check_"): partial(run, check) for name, check in (checks | whole).items()}


def check_model(
    model: IntensityModel, theta: ThetaLike, systems: Iterable[System] | None = None, *, rng: Seed = 0
) -> None:
    """Raise a `ModelError`, with the method, an input and the likely remedy, if the model breaks its contract.

    On data simulated at ``theta`` it checks sign, broadcasting, that spells do not affect each
    other, that the three functions agree, what the model declares, and that a fit recovers ``theta``.

    Parameters
    ----------
    systems
        The systems to simulate. By default 40 with 20 components and stresses around 1, and with
        values between 0 and 1 for any covariate that the model reads.

    Examples
    --------
    >>> import pointproc as pp
    >>> check_model(pp.PowerLaw(), [1.0, 1.5])
    """
    for check in model_checks(model, theta, systems, rng=rng).values():
        check()
