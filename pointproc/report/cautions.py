"""What a reader must know before the answers, and the finer notes that go after the figures."""

from collections.abc import Iterator

from pointproc.automatic.reasons import BY_AIC, WITHOUT_A_FIT
from pointproc.forecasting.prediction import Prediction
from pointproc.report.answers import name_of
from pointproc.report.findings import Findings
from pointproc.report.words import duration

_FEW = 10
_FAR_AHEAD = 1.5  # times the greatest age seen


def cautions_of(found: Findings) -> Iterator[str]:
    subject, data = found.subject, found.subject.data
    if subject.is_recast:
        yield "No system was watched beyond its first failure, so each is taken as a unit that fails once."
    if subject.running and subject.failures and not subject.has_ends:
        whose = "The record ends at its" if len(data) == 1 else "Every record ends at its"
        yield (
            f"{whose} last failure, and the forecasts start from there. If the watching went on without another "
            "failure, the answers are too gloomy: give its end as end=."
        )
    if found.ranking is None:
        return
    if subject.failures < _FEW:
        yield f"With only {subject.failures} failures, every forecast is rough, and upper limits may be too low."
    oldest = max(system.end for system in data)
    if any(data[at].end + subject.horizon > _FAR_AHEAD * oldest for at in subject.running):
        yield (
            f"The horizon reaches far past the greatest age seen, {duration(oldest, data.unit)}. Out there the "
            "forecast rests on the models' formulas, and no back-test can check it."
        )


def notes_of(found: Findings) -> list[str]:
    """Those of the predictions, but for the choice of models, which has a table."""
    notes = list(found.counts.notes if found.counts else ())
    if first := next((each for each in found.due if each.next), None):
        notes += [f"For {name_of(found.subject, first)}: {x}" for x in _own(first.next, notes)]
    notes += [f"For a new {found.subject.noun}: {x}" for _, forecast in found.new[:1] for x in _own(forecast, notes)]
    notes += [f"Some systems have no interval. {each.reason}" for each in found.due if each.reason][:1]
    notes += [f"A new system could not be predicted. {found.reasons['new']}"] if "new" in found.reasons else []
    return [note for note in dict.fromkeys([*notes, *found.warnings]) if not _is_told_elsewhere(note)]


def _own(forecast: Prediction | None, known: list[str]) -> list[str]:
    return [note for note in (forecast.notes if forecast else ()) if note not in known and not _is_told_elsewhere(note)]


def _is_told_elsewhere(note: str) -> bool:
    return note.startswith(("Data: ", WITHOUT_A_FIT)) or BY_AIC in note
