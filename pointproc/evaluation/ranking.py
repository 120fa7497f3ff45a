"""Several models on the same data, by Akaike's criterion."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from scipy import special

from pointproc._base.arguments import as_notes
from pointproc._base.arrays import FrozenDict, Seed
from pointproc._base.display import Row, Tabular
from pointproc._base.errors import (
    ArgumentError,
    EstimationError,
    UnknownNameError,
    collected_warnings,
    reason_for,
)
from pointproc._base.notes import Note, kind_of
from pointproc._base.progress import progress
from pointproc.data.as_known import entering
from pointproc.data.change import Change
from pointproc.data.dataset import Dataset, as_dataset, counted_failures
from pointproc.data.system import System
from pointproc.diagnostics.quick_band import quick_band
from pointproc.estimators.maximum_likelihood import MaximumLikelihood
from pointproc.evaluation.parallel import entropy_of
from pointproc.inference.fit import Fit
from pointproc.models.base import IntensityModel
from pointproc.models.wrapper import held_models, layers
from pointproc.process.bound import BoundModel

_BAD_FIT, _FAILURES_PER_PARAMETER = 0.02, 10
_WITH_SHARES = Note(
    "A model without types stands here for one with a constant share for each type. Its parameters, log-likelihood and "
    "aic include those shares, so they differ from its own fit's.",
    "legend",
)


class Candidates(dict[str, IntensityModel]):
    """Models by name, with the reason for each that was ``left_out``. Automatic ones allow for a coarse clock."""

    is_automatic = False  # for an older pickle

    def __init__(
        self, models: Any = (), left_out: Mapping[str, str] | None = None, *, is_automatic: bool = False
    ) -> None:
        super().__init__(models)
        self.left_out, self.is_automatic = dict(left_out or {}), is_automatic

    def __or__(self, more: Any) -> "Candidates":  # type: ignore[override]
        return Candidates({**self, **more}, self.left_out, is_automatic=self.is_automatic)


def _reasons_in(models: object, tried: Iterable[str]) -> dict[str, str]:
    left_out, known = models.left_out if isinstance(models, Candidates) else {}, set(tried)
    return {name: reason for name, reason in left_out.items() if name not in known}


def not_tried(left_out: Mapping[str, str]) -> tuple[Note, ...]:
    """One note, if there is anything to say."""
    by_reason: dict[str, list[str]] = {}
    for name, reason in left_out.items():
        by_reason.setdefault(reason, []).append(name)
    parts = "; ".join(f"{', '.join(names)} ({reason})" for reason, names in by_reason.items())
    return (Note(f"Not tried: {parts}.", "left_out"),) * bool(parts)


class UnknownModelError(ArgumentError, UnknownNameError):
    """No candidate has that name."""


@attrs.frozen(eq=False)
class RankedModel:
    """One candidate of a `ModelRanking`.

    Attributes
    ----------
    fit, aic, weight
        Its maximum-likelihood fit, and its Akaike weight. Without a fit they are ``None``, NaN and 0. If other models
        in the ranking have types and this one has none, its ``aic`` includes a constant probability for each type.
    pvalue
        The p-value of the goodness-of-fit check by `qq_band`; NaN if there was none.
    reason
        Why it has no fit.
    notes
        The fit's own notes and warnings, and why it was not checked.
    """

    fit: Fit | None
    aic: float = np.nan
    weight: float = 0.0
    pvalue: float = np.nan
    reason: str | None = None
    notes: tuple[Note, ...] = attrs.field(default=(), converter=as_notes)


@attrs.frozen(eq=False, repr=False)
class ModelRanking(Tabular, Mapping[str, RankedModel]):
    """Models ranked by AIC: a `RankedModel` by name, the best first.

    Attributes
    ----------
    left_out
        By name, why `standard_models` did not offer a model.
    notes
        What was left out, and what could not be fitted, each with its reason.
    """

    _models: Mapping[str, RankedModel] = attrs.field(converter=FrozenDict[RankedModel])
    data: Dataset
    notes: tuple[Note, ...] = attrs.field(default=(), converter=as_notes)
    left_out: Mapping[str, str] = attrs.field(factory=FrozenDict[str], converter=FrozenDict[str], kw_only=True)

    def __getstate__(self) -> dict[str, Any]:
        return attrs.asdict(self, recurse=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in ({"left_out": FrozenDict[str]()} | state).items():  # an older pickle has none
            object.__setattr__(self, name, value)

    def __getitem__(self, name: str) -> RankedModel:
        if name not in self._models:
            raise UnknownModelError(f"No model is named {name!r}. The names are: {', '.join(self)}.")
        return self._models[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._models)

    def __len__(self) -> int:
        return len(self._models)

    @property
    def best(self) -> str:
        """The name of the model with the least AIC."""
        name, first = next(iter(self.items()))
        if first.fit is None:
            raise EstimationError("No model could be fitted.", advice=" ".join(self._reasons()))
        return name

    @property
    def _has_types(self) -> bool:
        """Whether the likelihoods include the failures' types."""
        return _any_has_types(self.values())

    def _size_and_likelihood(self, fit: Fit | None) -> Row:
        found = (
            (None, None) if fit is None else fit._with_types if self._has_types else (fit.log_likelihood, _size(fit))
        )
        return {"parameters": found[1], "log_likelihood": found[0]}

    def rows(self) -> list[Row]:
        """One row per model, with its AIC above the least as ``behind``."""
        least = next(iter(self.values())).aic
        return [
            {"model": name, **self._size_and_likelihood(each.fit), "aic": each.aic, "behind": each.aic - least}
            | {"weight": each.weight, "pvalue": each.pvalue, "reason": each.reason}
            for name, each in self.items()
        ]

    def _shown_rows(self) -> list[Row]:
        def shown(key: str, value: object) -> object:
            digits = {"parameters": 1, "log_likelihood": 2, "aic": 2, "behind": 2, "weight": 3, "pvalue": 3}.get(key)
            return f"{value:.{digits}f}".replace("nan", "-") if digits and isinstance(value, float) else value

        hidden = ("reason",) if self._is_checked else ("reason", "pvalue")
        return [{key: shown(key, value) for key, value in row.items() if key not in hidden} for row in self.rows()]

    @property
    def _is_checked(self) -> bool:
        return any(each.pvalue >= 0 for each in self.values())

    def _title(self) -> str:
        return f"Models by AIC, on {self.data._title()}"

    def _reasons(self) -> list[Note]:
        return [Note(f"{name} has no fit: {each.reason}", "left_out") for name, each in self.items() if each.reason]

    def _footer(self) -> Sequence[str]:
        notes: list[str] = [
            *self.notes,
            *["pvalue is that of the Q-Q test; a small one speaks against the model."] * self._is_checked,
        ]
        fitted = [each for each in self.values() if each.fit is not None]
        if fitted and fitted[0].pvalue <= _BAD_FIT:
            notes.append("Even the best model fits badly, so its intervals may miss their level.")
        if any(x.fit and counted_failures(self.data) < _FAILURES_PER_PARAMETER * _size(x.fit) for x in fitted):
            notes.append("With so few failures AIC favours the larger models, and the weights are rough.")
        said: dict[str, list[str]] = {}
        for name, each in self.items():
            for note in each.notes:
                said.setdefault(note, []).append(name)
        reasons = [reason for reason in self._reasons() if reason not in notes]
        return [*notes, *reasons, *(f"{', '.join(names)}: {note}" for note, names in said.items())]


def rank_models(
    models: Mapping[str, IntensityModel] | Iterable[IntensityModel],
    data: Dataset | Iterable[System],
    *,
    check: bool = True,
    rng: Seed = 0,
) -> ModelRanking:
    """Model selection: fit each model by maximum likelihood, and rank the models by AIC.

    One that cannot be fitted is listed with the reason. If some models have types, each of the others is given a
    constant probability for each type, so that the likelihoods are comparable. If the models come from
    `standard_models`, times on a coarse clock are taken as known only to its tick.

    Parameters
    ----------
    models
        By name, or in a list, where each goes by its ``repr``.
    check
        Whether to test each fit by a Q-Q band of 199 replicates, on up to 1,000 failures. That takes most of the time.

    Examples
    --------
    >>> import pointproc as pp
    >>> models = {"no damage": pp.BasquinW(), "damage": pp.MultiplicativeDamage()}
    >>> rank_models(models, pp.datasets.simulated_beams(), check=False).best
    'damage'
    """
    named, data, seed = named_models(models), as_dataset(data), entropy_of(rng)
    assumed: tuple[Note, ...] = ()
    if isinstance(models, Candidates) and models.is_automatic:
        data, _, assumed = entering(data, ())
    tried = progress(named.items(), len(named), "models")
    found = {name: _tried(model, data, seed if check else None) for name, model in tried}
    pooled = {name: x.fit for name, x in found.items() if x.fit and not x.fit._process.types.names}
    if is_mixed := bool(pooled and data.types) and _any_has_types(found.values()):
        for name, fit in pooled.items():
            log_likelihood, size = fit._with_types
            found[name] = attrs.evolve(found[name], aic=2 * size - 2 * log_likelihood)
    order = sorted(found, key=lambda name: np.nan_to_num(found[name].aic, nan=np.inf))
    fitted = [name for name in order if found[name].fit is not None]
    weights = special.softmax([-found[name].aic / 2 for name in fitted]).tolist() if fitted else []
    found |= {name: attrs.evolve(found[name], weight=weight) for name, weight in zip(fitted, weights, strict=True)}
    ranking = ModelRanking({name: found[name] for name in order}, data, left_out=_reasons_in(named, named))
    notes = *assumed, *[_WITH_SHARES] * is_mixed, *not_tried(ranking.left_out), *ranking._reasons()
    return attrs.evolve(ranking, notes=notes)


def _size(fit: Fit) -> float:
    return len(fit.theta) - (fit.penalty_discount or 0)


def _any_has_types(models: Iterable[RankedModel]) -> bool:
    return any(each.fit and each.fit._process.types.names for each in models)


def named_models(models: object) -> dict[str, IntensityModel]:
    listed = list(models) if isinstance(models, Iterable) else []
    named = dict(models) if isinstance(models, Mapping) else {repr(model): model for model in listed}
    if not named or len(named) < len(listed) or not all(isinstance(each, IntensityModel) for each in named.values()):
        raise ArgumentError(f"models must be different models, as in {{'power law': PowerLaw()}}, not {models!r:.200}.")
    return Candidates(named, _reasons_in(models, named))


def _fitted(model: IntensityModel, data: Dataset) -> Fit:
    """A model that ignores maintenance has the same likelihood without it, at a fraction of the cost."""
    maintained = any(change.maintenance for system in data for change in system.changes)
    if not maintained or BoundModel(model).responds_to_changes or held_models(layers(model)[-1]):
        return MaximumLikelihood().fit(model, data)
    plainer = [system.replace(changes=[x for x in system.changes if not _only_maintains(x)]) for system in data]
    return attrs.evolve(MaximumLikelihood().fit(model, Dataset(plainer)), data=data)


def _only_maintains(change: Change) -> bool:
    return change == Change(change.time, maintenance=True)


def _tried(model: IntensityModel, data: Dataset, seed: int | None) -> RankedModel:
    """Without a ``seed`` the fit is not checked."""
    try:
        with collected_warnings() as warnings:
            fit = _fitted(model, data)
    except Exception as error:  # a slip in one candidate must not cost the others
        return RankedModel(None, reason=reason_for(error))
    band, remark = (None, "") if seed is None else quick_band(fit, 1 - _BAD_FIT, seed)
    own = (note for note in fit.notes if kind_of(note) != "heterogeneous")  # a ranking shows no standard errors
    notes = tuple(dict.fromkeys([*own, *warnings, *[remark] * bool(remark and band is None)]))
    return RankedModel(fit, fit.aic, pvalue=np.nan if band is None else band.pvalue, notes=notes)
