"""A model, an estimator and an interval, as one predictor."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import attrs
from numpy.typing import ArrayLike

from pointproc._base.aliases import Failures, Side
from pointproc._base.arguments import check_type, generator_from
from pointproc._base.arrays import Seed
from pointproc._base.errors import PointprocError, collected_warnings, warn
from pointproc.data.dataset import Dataset, SharedWork, as_dataset, check_same_unit, study_of
from pointproc.data.system import System, calendar_of
from pointproc.data.versions import updated
from pointproc.estimators.base import Estimator
from pointproc.estimators.maximum_likelihood import MaximumLikelihood
from pointproc.forecasting.count_prediction import CountPrediction
from pointproc.forecasting.counts import predict_counts
from pointproc.forecasting.failure_distribution import FailureDistribution
from pointproc.forecasting.prediction import Prediction
from pointproc.inference.fit import Fit
from pointproc.intervals.base import PredictionInterval
from pointproc.models.base import IntensityModel, check_definition
from pointproc.predictors.base import Predictor


@attrs.frozen
class ModelPredictor(Predictor):
    """A predictor that fits a model to the other systems and the system's own history, and then predicts from the fit.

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
        sides: dict[str, Side] = {} if side == "both" else {"side": side}  # a user's interval may have no sides
        fit, seed = self._fit_and_seed(as_dataset(data), system, rng)
        return self.interval.predict(fit, system, failures, level, rng=seed, **sides)

    def distribution(
        self, data: Dataset | Iterable[System], system: System, failure: int, rng: Seed = None
    ) -> FailureDistribution:
        """The distribution behind the interval: exact for plug-in and posterior predictive, else from the limits."""
        fit, seed = self._fit_and_seed(as_dataset(data), system, rng)
        return self.interval.distribution(fit, system, failure, rng=seed)

    def predict_counts(
        self,
        data: Dataset | Iterable[System],
        systems: Dataset | Iterable[System] | System,
        horizon: ArrayLike,
        level: float = 0.9,
        *,
        rng: Seed = None,
        max_age: ArrayLike | None = None,
    ) -> CountPrediction:
        """`predict_counts` from a fit to the data and the systems' histories. The interval plays no part."""
        systems = as_dataset(systems)
        fit = self.estimator.fit(self.model, updated(as_dataset(data), systems), rng=rng)
        return predict_counts(fit, systems, horizon, level, rng=rng, max_age=max_age)

    def _fit_and_seed(self, data: Dataset, system: System, rng: Seed) -> tuple[Fit, int]:
        """Separate seeds make the interval the same whether or not the fit was shared."""
        check_same_unit(data, system)
        seed, interval_seed = generator_from(rng).integers(2**63, size=2).tolist()
        study, whole = study_of(data, system) or SharedWork(is_open=False), data._with_the_rest([system])
        data, joining = (data, [] if study.others_only else [system]) if whole is None else (whole, [])
        made = study.fits if joining else study.lasting_fits
        key = (seed if joining else None, data, joining, self.model, self.estimator)
        found = next((each for each in made if _are_equal(each[0], key) and _are_dated_alike(each[0], key)), None)
        if found is None:
            with collected_warnings() as warnings:
                try:
                    joined = data._in_study(study, [*data, *joining])
                    outcome: Fit | PointprocError = self.estimator.fit(self.model, joined, rng=seed)
                except PointprocError as error:
                    outcome = error
            found = key, outcome, warnings
            made.append(found)
        _, outcome, warnings = found
        for message in warnings:
            warn(message)
        if isinstance(outcome, PointprocError):
            raise outcome
        return outcome, interval_seed


def _are_dated_alike(first: tuple[Any, ...], second: tuple[Any, ...]) -> bool:
    """Equal systems may differ in their start dates, which a model may read."""
    pairs = (
        pair
        for one, other in zip(first[1:3], second[1:3], strict=True)
        if one is not other
        for pair in zip(one, other, strict=True)
    )
    return all(one is other or calendar_of(one) == calendar_of(other) for one, other in pairs)


def _are_equal(first: tuple[Any, ...], second: tuple[Any, ...]) -> bool:
    with suppress(ValueError):  # a dataclass that holds arrays cannot be compared
        return first == second
    return False
