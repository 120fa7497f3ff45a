"""A predictor for someone who has data and no model."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from pointproc._base.aliases import Failures, Side
from pointproc._base.arguments import check_rng, generator_from
from pointproc._base.arrays import Array, FrozenDict, Seed
from pointproc._base.errors import ArgumentError, DeclinedError
from pointproc.automatic import reasons
from pointproc.automatic.average import Belief, ModelAverage
from pointproc.automatic.candidates import (
    has_types_of,
    known_to_all,
    models_for,
    terminal_names,
    varying_covariates,
    with_resolutions,
)
from pointproc.automatic.count_sources import sources_of_counts
from pointproc.data.as_known import as_known, entering
from pointproc.data.dataset import Dataset, as_dataset, check_same_unit, counted_failures, study_of
from pointproc.data.system import System, calendar_of
from pointproc.data.versions import news_of, updated
from pointproc.evaluation.ranking import ModelRanking, named_models, rank_models
from pointproc.forecasting.conformal.correction import Evidence
from pointproc.forecasting.count_prediction import CountPrediction
from pointproc.forecasting.counts import CountRequest
from pointproc.forecasting.endings import Endings
from pointproc.forecasting.extrapolation import extrapolation_notes
from pointproc.forecasting.failure_distribution import LEVELS, FailureDistribution
from pointproc.forecasting.limits import Limits
from pointproc.forecasting.prediction import Prediction
from pointproc.forecasting.request import Request, one_failure
from pointproc.models.base import IntensityModel
from pointproc.predictors.base import Predictor
from pointproc.process.bound import BoundModel

_KEPT = 10  # data sets whose fits are kept, as for the groups of a cross-validation
_Data = Dataset | Iterable[System]


def _candidates(
    models: Mapping[str, IntensityModel] | Iterable[IntensityModel] | None,
) -> FrozenDict[IntensityModel] | None:
    return None if models is None else FrozenDict(named_models(models))


def _weight_of(evidence: Evidence) -> Array:
    """Akaike's weight of a tail that has a chance of its own, against one that has the chance claimed."""
    return np.asarray(special.expit(evidence.deviance / 2 - 1))


def _calendars(systems: Sequence[System]) -> list[object]:
    """Systems are equal whatever their origins."""
    return list(map(calendar_of, systems))


class _Recent(list[tuple[object, ModelAverage]]):
    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Recent, ()  # a copy, or a worker, makes its own


@attrs.frozen
class AutoPredictor(Predictor):
    """Fit several models, average them by their evidence, and correct the result as far as the data call for it.

    It decides how much of the past was age, season and a drift of the whole fleet, as `fleet_drift` estimates one.
    The correction is that of `ConformalInterval`. A prediction's notes say what was chosen and why, and `ranking`
    gives the table. The fits are kept while the data stay the same.

    The system may be among the data or not, and by its name an older version of it is found too. What is new in its
    history updates the weights and the parameters by Bayes's rule. It joins the data for a new fit only if that is a
    third of all failures, or very different from the others.

    If failures have types, models with types compete with those that pool them, which stand for constant shares.

    Where the tick of a `coarse_clock` matters, failures count as known only to the tick, and a note says so. They are
    spread within it if it is short against the waits, and else taken as counts.

    Parameters
    ----------
    models
        The candidates, as `rank_models` takes them; by default `standard_models` of the data. If times are tied, each
        gets the clock's tick as its ``resolution``.
    drift
        False takes the systems as independent, whatever the data show.
    terminal
        The types of failure that end a system, or ``()`` for none. By default those of the ``models`` that have types;
        without such models, those after which no record goes on, unless that may be luck.

    Examples
    --------
    >>> import pointproc as pp
    >>> data, auto = pp.datasets.simulated_beams(), AutoPredictor({"W": pp.BasquinW(), "M": pp.MultiplicativeDamage()})
    >>> auto.predict(data, pp.System(load=100, components=35), [1, 3]).failures
    array([1, 3])
    >>> auto.ranking(data).best
    'M'
    """

    models: FrozenDict[IntensityModel] | None = attrs.field(default=None, converter=_candidates)
    drift: bool = attrs.field(default=True, kw_only=True)
    terminal: tuple[str, ...] | None = attrs.field(default=None, kw_only=True, converter=terminal_names)
    _recent: _Recent = attrs.field(factory=_Recent, init=False, eq=False, repr=False)

    _is_automatic: ClassVar[bool] = True

    def __getstate__(self) -> dict[str, Any]:
        return {"models": self.models, "drift": self.drift, "terminal": self.terminal}

    def __setstate__(self, state: dict[str, Any]) -> None:
        settings = {name: value for name, value in state.items() if name != "_recent"}  # an older pickle has fewer
        AutoPredictor.__init__(self, **settings)

    def predict(
        self,
        data: _Data,
        system: System,
        failures: Failures,
        level: float = 0.9,
        *,
        side: Side = "both",
        rng: Seed = None,
    ) -> Prediction:
        """Limits for the system's failures. They do not depend on ``rng``."""
        request, data = Request(system, failures, level, side), as_dataset(data)
        check_same_unit(data, system)
        check_rng(rng)
        data, (system,), assumed = entering(data, [system])
        request, belief = Request(system, request.failures, level, side), self._belief(data, system)
        ahead, chances = (
            request.failures - system.n_failures,
            np.tile(request.probabilities(), (len(request.failures), 1)),
        )
        evidence, shares = belief.evidence(system, ahead, chances, request.tail(1 - level))
        average, weight = belief.average, _weight_of(evidence)
        heaviest, *others = (member.fit for member in sorted(shares, key=lambda member: -shares[member]))
        notes = (
            *assumed,
            *reasons.choice(average, shares),
            *reasons.drift(average, [system]),
            *reasons.correction(evidence, weight, request.failures),
            *self._blind_spots(average, data._with_the_rest([system]) or data, [system]),
            *(note for fit in others for note in extrapolation_notes(fit, system)),
        )
        limits = Limits(evidence.corrected(weight, average.tick), notes=notes).in_order(request.failures)
        forecast = request.answer(limits, "automatic", heaviest)
        return attrs.evolve(forecast, notes=tuple(dict.fromkeys(forecast.notes)))

    def distribution(self, data: _Data, system: System, failure: int, rng: Seed = None) -> FailureDistribution:
        """From its limits at nine levels, each with its conformal correction."""
        data, ahead = as_dataset(data), one_failure(system, failure) - system.n_failures
        check_same_unit(data, system)
        check_rng(rng)
        data, (system,), _ = entering(data, [system])
        belief, chances = self._belief(data, system), 0.5 + np.outer(LEVELS, [-0.5, 0, 0.5])
        evidence, _ = belief.evidence(system, np.full(len(chances), ahead), chances, chances[0, 0])
        times = system.end + evidence.corrected(_weight_of(evidence), belief.average.tick)
        return FailureDistribution.from_quantiles(
            np.r_[0.5, *chances.T[::2]], np.r_[times[0, 1], *times.T[::2]], system.end
        )

    def predict_counts(
        self,
        data: _Data,
        systems: _Data | System,
        horizon: ArrayLike,
        level: float = 0.9,
        *,
        rng: Seed = 0,
        periods: int = 1,
        max_age: ArrayLike | None = None,
        total: str | Iterable[str] | None = None,
    ) -> CountPrediction:
        """As `predict_counts`, under the average of the models and with as much drift as the data show or leave open.

        The systems' histories join the data, in place of any older version. Counts get no conformal correction. With
        up to 150 failures the limits hold under each model that fits about as well as the best, so they can lie
        beyond the quantiles of ``draws``.
        """
        data = as_dataset(data)
        request = CountRequest(systems, horizon, level, unit=data.unit, periods=periods, max_age=max_age, total=total)
        return self._counts(data, request, rng)

    def _counts(self, data: Dataset, request: CountRequest, rng: Seed) -> CountPrediction:
        data, systems, assumed = entering(data, request.systems)
        request = request.on(systems)
        average = self._average(updated(data, request.systems), request.systems)
        sources, notes = sources_of_counts(average, request.systems, is_standard=self.models is None)
        notes += self._blind_spots(average, data, request.systems)
        return request.answer(sources, [*assumed, *notes], generator_from(rng), average.endings, drift=self.drift)

    def ranking(self, data: _Data) -> ModelRanking:
        """The candidates' fits to these data, with the weights of the average."""
        known = as_known(as_dataset(data))
        ranking = self._average(known.data).ranking
        return attrs.evolve(ranking, notes=(*known.notes, *ranking.notes)) if known.notes else ranking

    def _blind_spots(self, average: ModelAverage, data: Dataset, systems: Sequence[System]) -> tuple[str, ...]:
        return reasons.blind_spots(average, data, systems) if self.models is None else ()

    def _belief(self, data: Dataset, system: System) -> Belief:
        data = data._with_the_rest([system]) or data
        news = None if (study := study_of(data, system)) and study.others_only else news_of(data, system)
        added = counted_failures(Dataset([system])) - counted_failures(Dataset(filter(None, news[1:]))) if news else 0
        # A new type, or going on after one that seemed terminal, changes the candidates.
        is_odd = news and (not has_types_of(data, [system]) or set(system.types) & set(self._endings(data).terminal))
        if 2 * added < max(counted_failures(data), 1) and not is_odd:
            belief = self._average(data, [system]).informed_by(system)
            if not (news and belief.is_strained):
                return belief
        return self._average(updated(data, [system]), [system]).informed_by(system)

    def _endings(self, data: Dataset) -> Endings:
        typed = {name: types for name, model in (self.models or {}).items() if (types := BoundModel(model).types).names}
        terminal = self.terminal
        if terminal is None and typed:
            terminal = tuple(dict.fromkeys(name for types in typed.values() for name in types.terminal))
        for name, types in typed.items():
            if set(types.terminal) != set(terminal or ()):
                raise ArgumentError(
                    f"The candidates must agree on what ends a system, but {name!r} has terminal={types.terminal} and "
                    f"not {terminal}."
                )
        return Endings.of(data, terminal)

    def _models(
        self, data: Dataset, covariates: list[str], terminal: tuple[str, ...], *, with_types: bool
    ) -> Mapping[str, IntensityModel]:
        if self.models:
            return with_resolutions(self.models, data)
        return models_for(data, covariates, terminal, with_types=with_types)

    def _average(self, data: Dataset, systems: Sequence[System] = ()) -> ModelAverage:
        """The standard models leave out a covariate that one of the systems lacks."""
        if not counted_failures(data):
            raise DeclinedError("Without a failure no model can be chosen. Fit one by Bayes, with a prior of your own.")
        covariates = [] if self.models else known_to_all(varying_covariates(data), systems)
        with_types = bool(self.models) or has_types_of(data, systems)
        key = data, data.description, data._once(_calendars), data.unit, covariates, with_types
        if (known := next((average for earlier, average in self._recent if earlier == key), None)) is not None:
            return known
        data = (endings := self._endings(data)).cut(data)
        models = self._models(data, covariates, endings.terminal, with_types=with_types)
        average = ModelAverage.of(rank_models(models, data, check=False), endings, drift=self.drift)
        self._recent[:] = [(key, average), *self._recent[: _KEPT - 1]]
        return average
