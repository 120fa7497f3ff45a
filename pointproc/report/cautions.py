"""What a reader must know before the answers, and the finer notes that go after the figures."""

from collections.abc import Iterator

from pointproc._base.display import counted
from pointproc._base.notes import Note, kind_of, prefixed
from pointproc.automatic.average import heeds_maintenance
from pointproc.automatic.reasons import missing_models
from pointproc.data.system import System
from pointproc.forecasting.prediction import Prediction
from pointproc.report.findings import Findings
from pointproc.report.words import about, duration, from_now, name_of

_FEW = 10
_SCANT_SHARE, _LEAST_USUAL = 0.1, 20  # a share of the usual failures, and their number
_NEEDLESS = ("data", "checked", "choice")
_FAR_AHEAD = 1.5  # times the greatest age seen


def cautions_of(found: Findings) -> Iterator[str]:
    subject, data = found.subject, found.subject.data
    if subject.late_start:
        yield Note(
            f"Failures set in on {subject.late_start:%Y-%m-%d}, long after the first systems started. The log "
            "seems to start late, so this page counts from that date on. Give the date when it began as entry=, or "
            "entry=0 if it misses nothing.",
            "late_start",
        )
    yield from filter(None, [subject.repeats, *subject.doubts])
    if subject.clock:
        yield subject.clock.note
    if subject.is_recast:
        yield Note(
            "No system was observed beyond its first failure, so each is taken as a unit that fails once.", "assumption"
        )
    if subject.endings.terminal and not subject.is_lifetimes:
        ended = counted(len(data) - len(subject.running) - subject.n_retired, subject.noun)
        yield Note(f"{subject.endings.notes()[0]} The forecasts leave out the {ended} that ended.", "assumption")
    if subject.is_prolonged:
        yield Note(
            f"Every record ends at its last failure, so the systems are taken to have been observed until the latest, "
            f"on {from_now(subject, 0)}. If observation went on, the answers are too gloomy: give its end as end=.",
            "assumption",
        )
    elif subject.running and subject.failures and not subject.has_ends:
        whose = "The record ends at its" if len(data) == 1 else "Every record ends at its"
        yield Note(
            f"{whose} last failure. If observation went on without another failure, the answers are too gloomy: "
            "give its end as end=.",
            "assumption",
        )
    if (recent := found.recent) and recent.usual > _LEAST_USUAL and recent.failures() < _SCANT_SHARE * recent.usual:
        yield Note(
            f"The last {duration(subject.horizon, data.unit, 6)} hold only {counted(recent.failures(), 'failure')}, "
            f"where the rate of the whole record would give {about(recent.usual)}. If the log is incomplete there, "
            "the forecasts are wrong: cut it where it was last complete.",
            "assumption",
        )
    if found.ranking is None:
        return
    for name, reason in found.ranking.left_out.items():
        if kind_of(reason) == "worth_trying":
            yield Note(f"The forecasts go without {name}, which may suit these data, since {reason}.", "worth_trying")
    if subject.failures < _FEW:
        yield Note(
            f"With only {subject.failures} failures, every forecast is rough, and upper limits may be too low.",
            "few_failures",
        )
    if heeds_maintenance(found.ranking) and (unplanned := sum(_is_left_alone(data[at]) for at in subject.in_service)):
        yield Note(
            f"The forecasts assume no more maintenance for {counted(unplanned, subject.noun)} that had some. If it "
            "goes on and helps, they are too gloomy: add each planned maintenance as a row after the record's end.",
            "assumption",
        )
    furthest = max((data[at].end + subject.horizon for at in subject.running), default=0.0)
    if min(furthest, subject.max_age or furthest) > _FAR_AHEAD * subject.oldest:
        yield Note(
            f"The horizon reaches far past the greatest age seen, {duration(subject.oldest, data.unit, 4)}. Out "
            "there the forecast rests on the models' formulas, and no back-test can check it.",
            "extrapolation",
        )


def _is_left_alone(system: System) -> bool:
    times = [change.time for change in system.changes if change.maintenance]
    return bool(times) and max(times) < system.end


def notes_of(found: Findings) -> list[str]:
    """The models that are missing, and the predictions' notes but for the choice of models, which has a table."""
    notes = [*(missing_models(found.ranking) if found.ranking else ()), *(found.outlook.notes if found.outlook else ())]
    for name, test in ("bad actors", found.bad_actors), ("alarms", found.alarms):
        notes += [prefixed(f"For {name}: ", note) for note in (test.notes if test else ())]
    if first := next((each for each in found.due if each.next and not found.subject.behind(each.system)), None):
        notes += [prefixed(f"For {name_of(found.subject, first)}: ", x) for x in _own(first.next, notes)]
    for _, forecast in found.new[:1]:
        notes += [prefixed(f"For a new {found.subject.noun}: ", x) for x in _own(forecast, notes)]
    notes += [Note(f"Some systems have no interval. {each.reason}", "error") for each in found.due if each.reason][:1]
    if "new" in found.reasons:
        notes.append(Note(f"A new system could not be predicted. {found.reasons['new']}", "error"))
    said = found.subject.endings.notes()[:1]  # among the cautions
    return [x for x in dict.fromkeys([*notes, *found.warnings]) if kind_of(x) not in _NEEDLESS and x not in said]


def _own(forecast: Prediction | None, known: list[str]) -> list[str]:
    """What the count's notes say of the fleet and of the models need not be said again."""
    return [
        x for x in (forecast.notes if forecast else ()) if x not in known and kind_of(x) not in ("drift", "no_effect")
    ]
