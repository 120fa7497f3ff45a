"""What `AutoPredictor` says of its choice, and of what the data cannot tell it."""

from collections.abc import Mapping, Sequence

import numpy as np

from pointproc._base.arrays import Array
from pointproc._base.display import counted
from pointproc._base.notes import Note, detail_of, prefixed
from pointproc.automatic.average import Member, ModelAverage, heeds_maintenance
from pointproc.automatic.candidates import is_regression, known_to_all, varying_covariates
from pointproc.data.dataset import Dataset
from pointproc.data.system import System
from pointproc.evaluation.ranking import ModelRanking, not_tried
from pointproc.forecasting.conformal.correction import Evidence
from pointproc.forecasting.drift.notes import drift_notes
from pointproc.process.spells.spells import spells_of

_NAMED = 4


def choice(average: ModelAverage, shares: Mapping[Member, float]) -> tuple[str, ...]:
    """The models that count, with what the heaviest has to say."""
    ranking, members = average.ranking, sorted(shares, key=lambda member: -shares[member])
    listed = ", ".join(f"{member.name} {shares[member]:.0%}" for member in members[:_NAMED])
    more = f", and {len(members) - _NAMED} more" * (len(members) > _NAMED)
    tried = counted(len(ranking), "candidate")
    notes = [Note(f"Of {tried}, by how well each explains the data for its size (AIC): {listed}{more}.", "choice")]
    notes += [*missing_models(ranking), *average.endings.notes()]
    if average.tick is not None:
        notes.append(Note(f"Some failures are tied, so the clock's tick is taken as {average.tick:g}.", "assumption"))
    first = members[0]
    return (*notes, *(prefixed(f"{first.name}: ", note) for note in (*ranking[first.name].notes, *first.plausible[1])))


def drift(average: ModelAverage, systems: Sequence[System]) -> tuple[Note, ...]:
    """For a failure's time."""
    if average.drifts.reason:
        return (Note(f"The limits allow for no drift of the whole fleet. {average.drifts.reason}", "assumption"),)
    if average.drifts.is_clear and (found := average.members[0].drift):
        return tuple(drift_notes(found, systems))
    return (Note("The fleet shows no clear drift or season beyond these models.", "checked"),)


def missing_models(ranking: ModelRanking) -> list[Note]:
    unfitted: dict[str, list[str]] = {}
    for name, each in ranking.items():
        if each.reason:
            unfitted.setdefault(detail_of(each.reason), []).append(name)
    failures = (Note(f"Without a fit: {', '.join(names)}. {reason}", "left_out") for reason, names in unfitted.items())
    return [*not_tried(ranking.left_out), *failures]


def correction(evidence: Evidence, weight: Array, failures: Array) -> tuple[str, ...]:
    checked = evidence.is_reached & (evidence.claimed != 0.5)
    if not (doubted := checked & (weight > 0.5)).any():
        text = f"The fitted data give no clear evidence against {evidence.named(checked, failures)}."
        agreed = Note(text, "checked")
        return (*[agreed] * bool(checked.any()), *evidence.notes(failures))
    worst = np.unravel_index(np.argmax(np.where(doubted, evidence.deviance, 0.0)), doubted.shape)
    below, claimed = evidence.below[worst], evidence.claimed[worst]
    seen, claimed = (below, claimed) if claimed < 0.5 else (1 - below, 1 - claimed)
    text = (
        f"The fitted data speak against the models, so {evidence.named(doubted, failures)} got a "
        f"conformal correction. The worst limit was too {'tight' if seen > claimed else 'cautious'}: {seen:.1%} "
        f"of the comparable segments of the observed histories fell beyond it, where it claimed {claimed:.1%}."
    )
    return (Note(text, "corrected"), *evidence.notes(failures))


def blind_spots(average: ModelAverage, data: Dataset, systems: Sequence[System]) -> tuple[str, ...]:
    """What the standard models pass over, because the data are silent on it."""
    notes = []
    plans = [(system, [change for change in system.changes if change.time >= system.end]) for system in systems]
    fitted = np.unique(spells_of(average.ranking.data).pieces.state.load)
    loads = {x for system, _ in plans for x in (system.load, *(change.load for change in system.changes)) if x}
    if len(fitted) == 1 and (others := loads - {fitted[0]}):
        text = f"All fitted systems had the load {fitted[0]:g}, so what {min(others):g} does is a guess."
        notes.append(Note(text, "extrapolation"))
    if not heeds_maintenance(average.ranking) and any(change.maintenance for _, plan in plans for change in plan):
        text = "The data do not show that a maintenance helps, so the planned one changes nothing."
        notes.append(Note(text, "no_effect"))
    known = known_to_all(covariates := varying_covariates(data), systems)
    if lacking := [name for name in covariates if name not in known]:
        text = f"No regression on {', '.join(lacking)} was tried, since a system to predict has no value for it."
        notes.append(Note(text, "left_out"))
    if known and not any(each.fit and is_regression(each.fit.model) for each in average.ranking.values()):
        text = f"No regression on {', '.join(known)} could be fitted, so the forecast takes no account of it."
        notes.append(Note(text, "left_out"))
    return tuple(notes)
