"""The models with types of failure that are worth trying."""

from collections.abc import Callable, Mapping

from pointproc._base import limits
from pointproc.data.dataset import Dataset, counted_failures
from pointproc.data.event_types import type_counts
from pointproc.data.system import types_of
from pointproc.evaluation.ranking import Candidates, rank_models
from pointproc.models.base import IntensityModel
from pointproc.models.competing import Competing
from pointproc.models.parameter import size_of
from pointproc.models.plugins.frailty import Frailty
from pointproc.models.plugins.mutual_hawkes import MutualHawkes
from pointproc.models.plugins.renewal import Renewal
from pointproc.process.spells.spells import spells_of

TYPED = "the models with types"
_BEST, _SHARED, _MUTUAL = "the best for each type", " + shared frailty", "mutual Hawkes"
_WEIBULLS = ("load sharing", "independent Weibull", "power law")  # the first that suits the data is taken
# With late entries or changes these take most of a ranking's time, so only the pooled failures get them.
_TOO_SLOW = ("power law + bursts + frailty", "log-normal renewal + frailty")
_MOST_FOR_CONSTANT, _FAILURES_PER_PARAMETER = 2, 4
_RANKED_IN_FULL, _MOST_FOR_FRAILTY, _MOST_FOR_MUTUAL = 4, 6, 6  # types, since the time grows with them


def typed_models(
    data: Dataset, terminal: tuple[str, ...], pooled: Candidates, models_of: Callable[[Dataset], Candidates]
) -> Candidates:
    """``models_of`` gives the candidates for one type's failures, as it gave the ``pooled`` ones for all."""
    counts = type_counts(data)
    if len(counts) > limits.TYPES:
        return Candidates({}, {TYPED: f"there are more than {limits.TYPES} types"})
    if unseen := [name for name, count in counts.items() if not count]:
        return Candidates({}, {TYPED: f"no failure of type {unseen[0]!r} was observed after an entry"})
    plain = {name.removesuffix(" + covariates") for name in pooled}
    twins = [name for name in _WEIBULLS if name in plain][:1]
    left_out: dict[str, str] = {}
    if has_unknown := any(None in types_of(system) for system in data):
        left_out["the other models with types"] = "they need the type of every failure"
    elif "log-normal renewal" in plain:
        twins.append("log-normal renewal")
    common = [] if has_unknown else sorted(counts, key=lambda name: -counts[name])[:_RANKED_IN_FULL]
    fitting = {
        name: _best_first(data._of_type(name, terminal), models_of, None if name in common else twins)
        for name in counts
    }

    def each(family: str) -> Competing:
        """A type that has too few failures for the family gets a constant rate."""
        chosen = {
            name: [x for key, x in own.items() if not family or _is_of(key, family)] for name, own in fitting.items()
        }
        return Competing(
            {name: [*own, Renewal("expon")][0] for name, own in chosen.items()}, [x for x in terminal if x in counts]
        )

    found: dict[str, IntensityModel] = {f"{family} for each type": each(family) for family in twins}
    found[_BEST] = each("")
    sharing, room = next(iter(found)), counted_failures(data) // _FAILURES_PER_PARAMETER
    dear = "with more than {} types it takes too long, so it is fitted only if you name it"
    few = f"there are fewer than {_FAILURES_PER_PARAMETER} failures for each parameter"
    joint: dict[str, tuple[IntensityModel, Mapping[str, object]]] = {
        sharing + _SHARED: (
            Frailty(each(twins[0]) if twins else Competing(dict.fromkeys(counts, Renewal("expon")), each("").terminal)),
            {pooled.left_out.get("frailty", ""): "frailty" in pooled.left_out}
            | {dear.format(_MOST_FOR_FRAILTY): len(counts) > _MOST_FOR_FRAILTY},
        ),
        _MUTUAL: (
            MutualHawkes(counts),
            {pooled.left_out.get("Hawkes", ""): "Hawkes" in pooled.left_out}
            | {"it cannot end a system": terminal, "it needs the type of every failure": has_unknown}
            | {dear.format(_MOST_FOR_MUTUAL): len(counts) > _MOST_FOR_MUTUAL},
        ),
    }
    for name, (model, reasons) in joint.items():
        reasons = {**reasons, few: size_of(model.parameters) > room}
        if reason := next((text for text, holds in reasons.items() if holds), None):
            left_out[name] = reason
        else:
            found[name] = model
    distinct: dict[str, IntensityModel] = {}
    for name, model in found.items():  # a twin would double its model's weight
        if same := next((key for key, other in distinct.items() if other == model), None):
            left_out[name] = f"it is the same as {same}"
        else:
            distinct[name] = model
    return Candidates(distinct, left_out)


def _is_of(name: str, family: str) -> bool:
    return name.removesuffix(" + covariates") == family


def _best_first(
    own: Dataset, models_of: Callable[[Dataset], Candidates], families: list[str] | None
) -> dict[str, IntensityModel]:
    """The models that have a fit to one type's failures, of these families or of all."""
    if counted_failures(own) <= _MOST_FOR_CONSTANT:
        return {}
    models = {key: x for key, x in models_of(own).items() if families is None or any(_is_of(key, f) for f in families)}
    if not spells_of(own).is_plain:
        models = {key: x for key, x in models.items() if not any(_is_of(key, family) for family in _TOO_SLOW)}
    return {name: models[name] for name, x in rank_models(models, own, check=False).items() if x.fit} if models else {}
