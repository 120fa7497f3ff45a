"""Scoring prediction intervals against what happened."""

from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pointproc._base.arguments import check_probability, check_type
from pointproc._base.arrays import Array
from pointproc._base.errors import ArgumentError, DeclinedError, collected_warnings
from pointproc.data.dataset import Dataset
from pointproc.data.system import System
from pointproc.forecasting.prediction import Prediction
from pointproc.predictors.base import Predictor


def interval_score(lower: ArrayLike, upper: ArrayLike, truth: ArrayLike, level: float = 0.9) -> Any:
    """The length, plus ``2 / (1 - level)`` times the distance by which the truth is missed; smaller is better.

    It is the proper score of Gneiting and Raftery (2007), as Leckey et al. (2020) use it.

    Examples
    --------
    >>> float(interval_score(1, 3, 4, level=0.5))
    6.0
    """
    check_probability("level", level)
    low, high, value = (np.asarray(each, dtype=float) for each in (lower, upper, truth))
    with np.errstate(invalid="ignore"):
        miss = np.fmax(low - value, 0) + np.fmax(value - high, 0)
        return np.where(
            np.isinf(low), np.inf, high - low + 2 / (1 - level) * miss + 0 * np.nan_to_num(value, nan=np.nan)
        )[()]


def mean_and_error(values: Array) -> tuple[float, float]:
    """The mean, and its standard error for independent values; NaN where there are too few."""
    with np.errstate(invalid="ignore"):
        mean = float(values.mean()) if len(values) else np.nan
        return mean, float(values.std(ddof=1) / np.sqrt(len(values))) if len(values) > 1 else np.nan


@attrs.frozen
class Answer:
    """What a predictor made of one case. ``remark`` is why it gave no answer, or else its warnings."""

    status: str
    lower: float = np.nan
    median: float = np.nan
    upper: float = np.nan
    remark: str = ""


def check_predictors(predictors: Mapping[str, Predictor]) -> None:
    if not isinstance(predictors, Mapping):
        raise ArgumentError("predictors must be a dict from names to Predictor instances.")
    for name, predictor in predictors.items():
        check_type(f"predictors[{name!r}]", predictor, Predictor, "ModelPredictor(model, interval)")


def ask(
    predictors: Iterable[Predictor], others: Dataset, system: System, failure: int, level: float, seed: list[int]
) -> list[Answer]:
    """Each predictor's answer. All get the same seed, so none depends on which others take part."""
    answers, sequence = [], np.random.SeedSequence(seed)
    object.__setattr__(system, "_study", others._study)
    for predictor in predictors:
        if sequence.n_children_spawned:  # the one way in which a predictor can use it up
            sequence = np.random.SeedSequence(seed)
        try:
            with collected_warnings() as warnings:
                result = predictor.predict(others, system, [failure], level, rng=np.random.default_rng(sequence))
            _check_answers_the_question(result, failure, level)
            lower, median, upper = (float(each.item()) for each in (result.lower, result.median, result.upper))
            answers.append(Answer("answered", lower, median, upper, " ".join(warnings)))
        except DeclinedError as error:
            answers.append(Answer("declined", remark=str(error)))
        except Exception as error:  # one bad case must not cost the rest; it is counted and shown
            answers.append(Answer("failed", remark=f"{type(error).__name__}: {error}"))
    if others._study and not others._study.others_only:
        others._study.fits.clear()
    return answers


def _check_answers_the_question(result: Prediction, failure: int, level: float) -> None:
    """The score of an interval is fair only at the level, and on the sides, for which it was made."""
    asked: dict[str, Any] = {"level": level, "side": "both", "failures": [failure]}
    for name, wanted in asked.items():
        given = getattr(result, name, wanted)
        if not (np.allclose(given, wanted, 1e-9) if name == "level" else np.array_equal(given, wanted)):
            raise ArgumentError(f"The predictor was asked for {name}={wanted}, but answered for {name}={given}.")
