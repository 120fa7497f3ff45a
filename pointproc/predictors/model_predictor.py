"""A model, an estimator and an interval, as one predictor."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar
from typing import Any, TypeAlias

import attrs

from pointproc._base.aliases import Failures, Side
from pointproc._base.arguments import check_type, generator_from
from pointproc._base.arrays import Seed
from pointproc._base.errors import PointprocError, collected_warnings, warn
from pointproc._base.notes import Note
from pointproc.checking.contract import check_definition
from pointproc.data.dataset import Dataset, as_dataset, check_same_unit
from pointproc.data.system import System
from pointproc.estimators.base import Estimator
from pointproc.estimators.maximum_likelihood import MaximumLikelihood
from pointproc.forecasting.prediction import Prediction
from pointproc.inference.fit import Fit
from pointproc.intervals.base import PredictionInterval
from pointproc.models.base import IntensityModel
from pointproc.predictors.base import Predictor

_Made: TypeAlias = list[tuple[tuple[Any, ...], Fit | PointprocError, list[Note]]]
_shared: ContextVar[_Made | None] = ContextVar("shared", default=None)
_of_the_others: ContextVar[_Made | None] = ContextVar("of_the_others", default=None)


@contextmanager
def _keeping(fits: ContextVar[_Made | None]) -> Iterator[None]:
    token = fits.set([])
    try:
        yield
    finally:
        fits.reset(token)


def shared_fits() -> AbstractContextManager[None]:
    """Within this block, predictors that would make the same fit make it once."""
    return _keeping(_shared)


def fits_of_the_others() -> AbstractContextManager[None]:
    """Within this block the system that is predicted stays out of the fit, so that one fit serves many systems."""
    return _keeping(_of_the_others)


def is_fitting_others_only() -> bool:
    return _of_the_others.get() is not None


@attrs.frozen
class ModelPredictor(Predictor):
    """Fit the model to the other systems and the system's own history, then predict.

    Examples
    --------
    >>> import pointproc as pp
    >>> data = pp.datasets.simulated_beams()
    >>> predictor = ModelPredictor(pp.BasquinW(), pp.DeltaInterval())
    >>> predictor.predict(data[1:], data[0].until(3), 4).failures
    array([4])
    """

    model: IntensityModel
    interval: PredictionInterval
    estimator: Estimator = attrs.field(factory=MaximumLikelihood)

    def __attrs_post_init__(self) -> None:
        check_definition(self.model)
        check_type("interval", self.interval, PredictionInterval, "DeltaInterval()")
        check_type("estimator", self.estimator, Estimator, "MaximumLikelihood()")

    def predict(
        self,
        data: Dataset | Iterable[System],
        system: System,
        failures: Failures,
        level: float = 0.9,
        *,
        side: Side = "both",
        rng: Seed = None,
    ) -> Prediction:
        # Separate seeds make the interval the same whether or not the fit was shared.
        fit_seed, interval_seed = generator_from(rng).integers(2**63, size=2).tolist()
        fit = self._fit(as_dataset(data), system, fit_seed)
        sides: dict[str, Side] = {} if side == "both" else {"side": side}  # a user's interval may have no sides
        return self.interval.predict(fit, system, failures, level, rng=interval_seed, **sides)

    def _fit(self, data: Dataset, system: System, seed: int) -> Fit:
        check_same_unit(data, system)
        key: tuple[Any, ...] = (seed, data, system, self.model, self.estimator)
        made, joining = _shared.get(), [system]
        if is_fitting_others_only():
            made, key, joining = _of_the_others.get(), (data, self.model, self.estimator), []
        found = next((each for each in made or () if _are_equal(each[0], key)), None)
        if found is None:
            with collected_warnings() as warnings:
                try:
                    outcome: Fit | PointprocError = self.estimator.fit(self.model, data + joining, rng=seed)
                except PointprocError as error:
                    outcome = error
            found = key, outcome, warnings
            if made is not None:
                made.append(found)
        _, outcome, warnings = found
        for message in warnings:
            warn(message)
        if isinstance(outcome, PointprocError):
            raise outcome
        return outcome


def _are_equal(first: tuple[Any, ...], second: tuple[Any, ...]) -> bool:
    with suppress(ValueError):  # a dataclass that holds arrays cannot be compared
        return first == second
    return False
