"""What `AutoPredictor` says of its choice, and of what the data cannot tell it."""

from collections.abc import Mapping, Sequence

import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.display import counted, first_sentence
from pointproc.automatic.average import Member, ModelAverage
from pointproc.automatic.candidates import WITH_COVARIATES, known_to_all, varying_covariates
from pointproc.data.dataset import Dataset, spells_of
from pointproc.data.system import System
from pointproc.evaluation.left_out import not_tried
from pointproc.evaluation.ranking import ModelRanking
from pointproc.forecasting.conformal.correction import Evidence

_NAMED = 4
BY_AIC = "by how well each explains the data for its size (AIC)"
NO_EVIDENCE = "The data's own stretches give no clear evidence against"


def choice(average: ModelAverage, shares: Mapping[Member, float]) -> tuple[str, ...]:
    """The models that count, with what the heaviest has to say."""
    ranking, members = average.ranking, sorted(shares, key=lambda member: -shares[member])
    listed = ", ".join(f"{member.name} {shares[member]:.0%}" for member in members[:_NAMED])
    more = f", and {len(members) - _NAMED} more" * (len(members) > _NAMED)
    tried = counted(len(ranking), "candidate")
    notes = [f"Of {tried}, {BY_AIC}: {listed}{more}."]
    notes += missing_models(ranking)
    if average.tick is not None:
        notes.append(f"Some failures are tied, so the clock's tick is taken as {average.tick:g}.")
    first = members[0]
    return (*notes, *(f"{first.name}: {note}" for note in (*ranking[first.name].notes, *first.plausible[1])))


def missing_models(ranking: ModelRanking) -> list[str]:
    unfitted: dict[str, list[str]] = {}
    for name, each in ranking.items():
        if each.reason:
            unfitted.setdefault(first_sentence(each.reason), []).append(name)
    failures = (f"Without a fit: {', '.join(names)}. {reason}" for reason, names in unfitted.items())
    return [*not_tried(ranking.left_out), *failures]


def correction(evidence: Evidence, weight: Array, failures: Array) -> tuple[str, ...]:
    checked = evidence.is_reached & (evidence.claimed != 0.5)
    if not (doubted := checked & (weight > 0.5)).any():
        agreed = f"{NO_EVIDENCE} {evidence.named(checked, failures)}."
        return (*[agreed] * bool(checked.any()), *evidence.notes(failures))
    worst = np.unravel_index(np.argmax(np.where(doubted, evidence.deviance, 0.0)), doubted.shape)
    below, claimed = evidence.below[worst], evidence.claimed[worst]
    seen, claimed = (below, claimed) if claimed < 0.5 else (1 - below, 1 - claimed)
    return (
        f"The data's own stretches speak against the models, so {evidence.named(doubted, failures)} got a conformal "
        f"correction. The worst limit was too {'tight' if seen > claimed else 'cautious'}: {seen:.1%} of the "
        f"stretches fell beyond it, for a claimed {claimed:.1%}.",
        *evidence.notes(failures),
    )


def blind_spots(average: ModelAverage, data: Dataset, systems: Sequence[System]) -> tuple[str, ...]:
    """What the standard models pass over, because the data are silent on it."""
    notes = []
    plans = [(system, [change for change in system.changes if change.time >= system.end]) for system in systems]
    fitted = np.unique(spells_of(average.ranking.data).pieces.state.load)
    loads = {x for system, _ in plans for x in (system.load, *(change.load for change in system.changes)) if x}
    if len(fitted) == 1 and (others := loads - {fitted[0]}):
        notes.append(f"All fitted systems had the load {fitted[0]:g}, so what {min(others):g} does is a guess.")
    heeded = any("maintenance" in member.fit.names for member in average.members)
    if not heeded and any(change.maintenance for _, plan in plans for change in plan):
        notes.append("The data do not show that a maintenance helps, so the planned one changes nothing.")
    known = known_to_all(covariates := varying_covariates(data), systems)
    if lacking := [name for name in covariates if name not in known]:
        notes.append(f"No regression on {', '.join(lacking)} was tried, since a system to predict has no value for it.")
    if known and not any(each.fit and name.endswith(WITH_COVARIATES) for name, each in average.ranking.items()):
        notes.append(f"No regression on {', '.join(known)} could be fitted, so the forecast takes no account of it.")
    return tuple(notes)
