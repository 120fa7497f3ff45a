"""The mean number of failures of a system by each age, without a model."""

from collections.abc import Iterable, Sequence

import attrs
import numpy as np
from scipy import special

from pointproc._base.arguments import as_notes, check_probability
from pointproc._base.arrays import Array, evenly_spaced, quiet, read_only, read_only_floats
from pointproc._base.display import Row, Tabular, counted, rows_from
from pointproc._base.errors import ArgumentError, DataError
from pointproc._base.notes import Note, data_notes
from pointproc.data.dataset import Dataset, as_dataset
from pointproc.data.event_types import (
    apparent_terminals,
    check_nothing_follows,
    checked_names,
    has_ended,
    known_type,
)
from pointproc.data.system import System, check_exact_times, failures_before_entry, types_of
from pointproc.diagnostics.panel_mean import panel_mean, share_one_grid
from pointproc.diagnostics.risk_sets import RiskSets, cut_at, seen_types
from pointproc.process.spells.windows import Windows

_SHOWN = 12


@attrs.frozen(eq=False, repr=False)
class MeanCumulative(Tabular):
    """An estimated mean cumulative function: a step function with a value from each distinct failure time on.

    Attributes
    ----------
    times, mean, standard_errors, lower, upper
        The confidence limits are pointwise. They and the standard errors are NaN where only one system was observed so
        far.
    watched
        The number at risk: how many systems were under observation at each time.
    """

    times: Array = attrs.field(converter=read_only_floats)
    mean: Array = attrs.field(converter=read_only_floats)
    standard_errors: Array = attrs.field(converter=read_only_floats)
    lower: Array = attrs.field(converter=read_only_floats)
    upper: Array = attrs.field(converter=read_only_floats)
    watched: Array = attrs.field(converter=read_only)
    level: float
    unit: str | None
    notes: tuple[Note, ...] = attrs.field(converter=as_notes)

    def rows(self) -> list[Row]:
        """One row per time."""
        values = {"time": self.times, "watched": self.watched, "mean": self.mean}
        return rows_from(**values, standard_error=self.standard_errors, lower=self.lower, upper=self.upper)

    def _shown_rows(self) -> list[Row]:
        rows = self.rows()
        return [rows[i] for i in evenly_spaced(len(rows), _SHOWN)]

    def _title(self) -> str:
        some = f", at {_SHOWN} of {len(self.times):,} times" * (len(self.times) > _SHOWN)
        return f"{self._subject()}, with {100 * self.level:.4g}% limits{some}"

    def _subject(self) -> str:
        return "Mean cumulative number of failures"

    def _footer(self) -> Sequence[str]:
        return self.notes


def mean_cumulative(
    data: Dataset | Iterable[System],
    level: float = 0.95,
    *,
    type: str | int | None = None,
    terminal: str | int | Iterable[str | int] | None = None,
) -> MeanCumulative:
    r"""The mean cumulative function (MCF): a nonparametric estimate of the mean number of failures by each age.

    It is Nelson's estimate, to which each failure adds one over the number of systems at risk at its time.

    Parameters
    ----------
    type
        Count the failures of this type alone. The curve still has a value at every failure's time.
    terminal
        The types that end a system, or ``()`` for none. By default there are none, but with ``type`` they are those
        whose every failure ends its record, and a note names them. With ``type`` or a terminal type, the failure of a
        system's last component ends it too.

    Notes
    -----
    With :math:`d(s)` failures counted among :math:`Y(s)` systems at risk, the estimate is

    .. math:: \hat\mu(t) = \sum_{s \le t} \hat S(s-) \, d(s) / Y(s),

    where :math:`\hat S` is the Kaplan-Meier estimate of the probability of not having ended (Ghosh and Lin, 2000), or 1
    if nothing ends a system. The variance is the sum of the systems' squared influences, which is then that of Lawless
    and Nadeau (1995). It holds however a system's failures depend on each other.

    The limits are on the log scale, with Student's quantile for the number of systems. One type may have few failures
    or none yet, so its limits are the gamma limits of Fay and Feuer (1997), with the error widened in the
    same proportion.

    Counts between inspections at common ages give the same estimate at those ages as exact times would. If the ages
    differ, it is the maximum-likelihood estimate of Wellner and Zhang (2000), which has no limits.

    Examples
    --------
    >>> mean_cumulative([System([1, 3], end=5), System([2], end=2.5)]).mean
    array([0.5, 1. , 2. ])
    >>> patients = [System([1, 3], end=5, types=["stay", "stay"]), System([2], types=["death"])]
    >>> mean_cumulative(patients, type="stay", terminal="death").mean
    array([0.5, 0.5, 1. ])
    """
    check_probability("level", level)
    data = as_dataset(data)
    names, ends = _types_in(data, "type", type), _types_in(data, "terminal", terminal)
    if type is not None and len(names) != 1:
        raise ArgumentError(f"type must be one name, not {type!r:.80}. Ask for each type's curve in turn.")
    apparent = apparent_terminals(data.systems) if terminal is None else ()
    ends = ends or (apparent if names else ())
    systems = _not_ended_before_entry(data, ends) if ends else data.systems
    if not len(systems) or not len((windows := Windows.of(systems)).times):
        raise DataError("The mean cumulative function needs at least one failure while a system was under observation.")
    if data._is_inspected and not share_one_grid(systems):
        return _from_irregular_counts(data, windows, names, ends, level)
    windows, notes = windows.without_rounding(), _terminal_notes(ends, apparent)
    if names or ends:
        # If every type ends a system, so does an unknown one at the end of a record.
        any_type, types = len(ends) == len(data.types), seen_types(systems)
        risk, notes = _until_ended(systems, windows, ends, any_type), _type_notes(names, types, ends, any_type) + notes
    else:
        risk = RiskSets(windows)
    mean, variances = risk.mean(types == names[0] if names else np.ones(len(windows.times)))
    errors = np.where(risk.is_alone, np.nan, np.sqrt(variances))
    lower, upper = _limits(risk, mean, errors, level, may_be_rare=bool(names))
    notes += (Note("The mean holds at the inspections, and is unknown between them.", "legend"),) * data._is_inspected
    notes += risk.notes() + data_notes(data.description)
    return MeanCumulative(risk.times, mean, errors, lower, upper, risk.at_risk, level, data.unit, notes)


def _from_irregular_counts(
    data: Dataset, windows: Windows, names: tuple[str, ...], terminal: tuple[str, ...], level: float
) -> MeanCumulative:
    if terminal or any(len(system.times) == system.components for system in data):
        who = "Where failures end systems that are inspected at different ages, the mean cumulative function"
        check_exact_times(data, who, "Fit a model.")
    types = seen_types(data.systems)
    times, mean, at_risk = panel_mean(data.systems, windows, types == names[0] if names else np.ones(len(types), bool))
    text = (
        "The systems were inspected at different ages, so this is the maximum-likelihood estimate for such counts. "
        "It rises in fewer and larger steps than the true mean, and has no standard errors. For limits, fit a model."
    )
    notes = *_type_notes(names, types, (), False), Note(text, "information"), *data_notes(data.description)
    unknown = np.full(len(times), np.nan)
    return MeanCumulative(times, mean, unknown, unknown, unknown, at_risk, level, data.unit, notes)


def _types_in(data: Dataset, argument: str, given: object) -> tuple[str, ...]:
    names = () if given is None else checked_names(argument, given)
    return tuple(known_type(name, data.types, "the data") for name in names)


def _not_ended_before_entry(data: Dataset, terminal: tuple[str, ...]) -> Sequence[System]:
    for label, system in zip(data.labels, data.systems, strict=True):
        check_nothing_follows(system, terminal, label)
    return [s for s in data.systems if failures_before_entry(s) < len(s.times) or not has_ended(s, terminal)]


def _until_ended(systems: Sequence[System], windows: Windows, terminal: tuple[str, ...], any_type: bool) -> RiskSets:
    ended = np.array(
        [has_ended(s, terminal) or (any_type and types_of(s)[-1:] == (None,) and not s.is_censored) for s in systems]
    )
    owners = windows.owner[windows.window]
    ending = ended[owners] & (np.diff(owners, append=-1) != 0)
    return RiskSets(cut_at(windows, ending)[0], ending)


def _limits(risk: RiskSets, mean: Array, errors: Array, level: float, may_be_rare: bool) -> tuple[Array, Array]:
    failures = risk.total(np.ones(len(risk.windows.times)))
    # The harmonic mean of the numbers at risk, over the failures so far.
    freedom = np.maximum(failures.cumsum() / np.cumsum(failures / risk.at_risk) - 1, 1)
    quantile = special.stdtrit(freedom, (1 + level) / 2) * np.sqrt(1 + 1 / freedom)
    with quiet():
        if not may_be_rare:
            width = quantile * errors / mean
            return mean * np.exp(-width), mean * np.exp(width)
        # The upper limit allows for one failure more, which makes both exact for a Poisson count.
        variances = (errors * quantile / special.ndtri((1 + level) / 2)) ** 2
        more, spread = mean + risk.largest_step, variances + risk.largest_step**2
        lower = special.gammaincinv(mean**2 / variances, (1 - level) / 2) * variances / mean
        upper = special.gammaincinv(more**2 / spread, (1 + level) / 2) * spread / more
    return np.where(variances == 0, mean, lower), np.maximum(upper, mean)


def _terminal_notes(terminal: tuple[str, ...], apparent: tuple[str, ...]) -> tuple[Note, ...]:
    if not terminal + apparent:
        return ()
    listed = " or ".join(map(repr, terminal or apparent))
    if not apparent:
        return (Note(f"A failure of type {listed} ends a system, and the mean counts none after it.", "legend"),)
    text = f"Every failure of type {listed} ends its record, " + (
        "so it was taken to end the system. To say otherwise give terminal=, with other names or () for none."
        if terminal
        else "but the mean goes on as if those systems had only been censored. If they can fail no more, it is "
        f"too high: give terminal={list(apparent)}."
    )
    return (Note(text, "assumption"),)


def _type_notes(names: tuple[str, ...], types: Array, terminal: tuple[str, ...], any_type: bool) -> tuple[Note, ...]:
    notes = [Note(f"Only the failures of type {name!r} are counted.", "legend") for name in names]
    if unknown := types.tolist().count(None):
        text = f"The type is unknown for {counted(unknown, 'failure')} of {len(types):,}."
        text += " These are not counted, so the mean may be too low." * bool(names)
        if terminal:
            text += " One that ends a record ends its system." if any_type else " None is taken to be terminal."
        notes.append(Note(text, "assumption"))
    return tuple(notes)
