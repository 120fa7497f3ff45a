"""Which models make the futures of an automatic count, and what is said of that."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

from pointproc._base.notes import Note
from pointproc.automatic import reasons
from pointproc.automatic.average import Member, ModelAverage, heeds_maintenance
from pointproc.automatic.candidates import is_built_on, is_regression, known_to_all, varying_covariates
from pointproc.automatic.plain_fleet import PlainFleet
from pointproc.data.system import System
from pointproc.forecasting.counts import Source
from pointproc.forecasting.drift.notes import drift_notes
from pointproc.forecasting.drift.posterior import Drift
from pointproc.models.plugins.hawkes import Hawkes
from pointproc.models.plugins.mutual_hawkes import MutualHawkes

_NEGLIGIBLE = 0.1
_plain_fleets: WeakKeyDictionary[ModelAverage, PlainFleet | None] = WeakKeyDictionary()


def sources_of_counts(
    average: ModelAverage, systems: Sequence[System], *, is_standard: bool
) -> tuple[list[Source], list[str]]:
    """The members, each under its factor; but as far as the fleet clearly drifts, the `PlainFleet` if that suits."""
    drifts, members = average.drifts, average.members
    plain = _plain_fleet(average, systems) if is_standard and drifts.chance > _NEGLIGIBLE else None
    share = 0.0 if plain is None else 1.0 if drifts.chance > 1 - _NEGLIGIBLE else drifts.chance

    def source(member: Member) -> Source:
        # A factor can make a self-exciting model explode, and a user's own may be one.
        is_safe = is_standard and not _excites_itself(member)
        is_needed = drifts.is_clear and plain is None
        drift = member.drift if is_safe or is_needed else None
        return Source(member.fit, member.for_counts, (1 - share) * member.weight, drift)

    sources = [source(member) for member in members if share < 1]
    notes = list(reasons.choice(average, {member: member.weight for member in members}))
    if plain is not None:
        sources += [each._replace(share=share * each.share) for each in plain.sources]
        notes.append(_of_the_plain_fleet(plain, share))
    drift = max(sources, key=lambda each: each.share).drift
    return sources, [*notes, *(drift_notes(drift, systems) if drift else reasons.drift(average, systems))]


def _excites_itself(member: Member) -> bool:
    model, process = member.fit.model, member.fit._process
    is_hawkes = is_built_on(model, Hawkes, MutualHawkes) if process.types.names else isinstance(model, Hawkes)
    return is_hawkes or process.reads_past


def clear_drift(average: ModelAverage) -> Drift | None:
    """That on which the count of the fitted systems mostly rests, if the fleet clearly drifts."""
    if not average.drifts.is_clear:
        return None
    sources, _ = sources_of_counts(average, average.ranking.data, is_standard=True)
    return max(sources, key=lambda each: each.share).drift


def _plain_fleet(average: ModelAverage, systems: Sequence[System]) -> PlainFleet | None:
    """It suits repairable systems under one load, whose maintenance has no effect that a member knows of."""
    data = average.ranking.data
    loads = {
        load for each in (*data, *systems) for load in (each.load, *(change.load for change in each.changes)) if load
    }
    wears_out = average.endings.terminal or any(each.components for each in (*data, *systems))
    if heeds_maintenance(average.ranking) or len(loads) > 1 or wears_out:
        return None
    if average not in _plain_fleets:
        matter = any(is_regression(member.fit.model) for member in average.members)
        covariates = known_to_all(varying_covariates(data), systems) if matter else []
        _plain_fleets[average] = PlainFleet.of(data, covariates, average.members[0].fit._with_times.data)
    return _plain_fleets[average]


def _of_the_plain_fleet(plain: PlainFleet, share: float) -> Note:
    futures = "all futures" if share == 1 else f"{share:.0%} of the futures"
    shape = f", as a power law of shape {plain.shape:.2g}" * bool(plain.ageing)
    text = (
        f"The fitted models can mimic a drift. So in {futures} a rate depends only on the fleet's factor, the system's "
        f"recent record and its covariates, and in {plain.ageing:.0%} of these on its age too{shape}."
    )
    return Note(text, "drift")
