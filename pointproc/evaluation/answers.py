"""Asking predictors about one case, and keeping what they answer or why they do not."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import attrs
import numpy as np

from pointproc._base.arguments import check_type
from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError, DeclinedError, collected_warnings
from pointproc.data.dataset import Dataset
from pointproc.data.system import System
from pointproc.evaluation.distribution_scores import of_a_count, of_a_time
from pointproc.evaluation.folds import Fold
from pointproc.forecasting.count_prediction import CountPrediction
from pointproc.predictors.base import Predictor


@attrs.frozen
class Answer:
    """What a predictor made of one case. ``remark`` is why it gave no answer, or else its warnings."""

    status: str
    lower: float = np.nan
    median: float = np.nan
    upper: float = np.nan
    remark: str = ""
    crps: float = attrs.field(default=np.nan, kw_only=True)
    pit: float = attrs.field(default=np.nan, kw_only=True)


def check_predictors(predictors: Mapping[str, Predictor], *, may_be_empty: bool = False) -> None:
    if not isinstance(predictors, Mapping):
        raise ArgumentError("predictors must be a dict from names to Predictor instances.")
    for name, predictor in predictors.items():
        check_type(f"predictors[{name!r}]", predictor, Predictor, "ModelPredictor(model, interval)")
    if not (predictors or may_be_empty):
        raise ArgumentError("predictors is empty.")


def ask(
    predictors: Iterable[Predictor],
    others: Dataset,
    system: System,
    fold: Fold,
    level: float,
    seed: list[int],
    chance: float | None = None,
) -> list[Answer]:
    """About a failure's time. With a ``chance`` for the probability transform, the distribution is scored too.

    All get the same seed, so no answer depends on which others take part.
    """

    def answer(predictor: Predictor) -> Answer:
        result = predictor.predict(others, system, [fold.failure], level, rng=np.random.default_rng(seed))
        _check_answers_the_question(result, level=level, side="both", failures=[fold.failure])
        limits = Answer("answered", result.lower.item(), result.median.item(), result.upper.item())
        if chance is None:
            return limits
        with collected_warnings():  # those of the limits again
            whole = predictor.distribution(others, system, fold.failure, rng=np.random.default_rng(seed))
            crps, pit = of_a_time(whole, fold, chance)
        if np.isnan(crps + pit):
            raise ArgumentError("The predictor's distribution gave NaN.")
        return attrs.evolve(limits, crps=crps, pit=pit)

    object.__setattr__(system, "_study", others._study)
    answers = [_attempt(partial(answer, predictor)) for predictor in predictors]
    if others._study:
        others._study.fits.clear()
    return answers


def ask_for_counts(
    predictors: Iterable[Predictor],
    data: Dataset,
    systems: Sequence[System],
    horizon: float | Array,
    fold: Fold,
    level: float,
    seed: list[int],
    chance: float,
) -> list[Answer]:
    """About the systems' total."""

    def answer(predictor: Predictor) -> Answer:
        result = predictor.predict_counts(data, systems, horizon, level, rng=np.random.default_rng(seed))
        check_type("What predict_counts returns", result, CountPrediction, "CountPrediction.from_draws(...)")
        _check_answers_the_question(result, level=level, horizon=horizon)
        if len(result.by_system) != len(systems):
            raise ArgumentError(f"The predictor was asked for {len(systems)} systems, not {len(result.by_system)}.")
        crps, pit = (np.nan, np.nan) if result.draws is None else of_a_count(result.draws, fold.truth, chance)
        return Answer("answered", result.lower, result.median, result.upper, crps=crps, pit=pit)

    return [_attempt(partial(answer, predictor)) for predictor in predictors]


def _attempt(answer: Callable[[], Answer]) -> Answer:
    try:
        with collected_warnings() as warnings:
            found = answer()
        return attrs.evolve(found, remark=" ".join(warnings)) if warnings else found
    except DeclinedError as error:
        return Answer("declined", remark=str(error))
    except Exception as error:  # one bad case must not cost the rest; it is counted and shown
        return Answer("failed", remark=f"{type(error).__name__}: {error}")


def _check_answers_the_question(result: object, **asked: Any) -> None:
    """The score of an interval is fair only at the level, and on the sides, for which it was made."""
    for name, wanted in asked.items():
        given = getattr(result, name, wanted)
        if not (np.allclose(given, wanted, 1e-9, 0) if name in ("level", "horizon") else np.array_equal(given, wanted)):
            raise ArgumentError(f"The predictor was asked for {name}={wanted}, but answered for {name}={given}.")
