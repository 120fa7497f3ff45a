"""The chance that a system's first failure has come by each age and is of each type, without a model."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import attrs
import numpy as np

from pointproc._base.arguments import as_notes, check_probability
from pointproc._base.arrays import Array, FrozenDict, evenly_spaced
from pointproc._base.display import Row, Tabular, counted
from pointproc._base.errors import DataError
from pointproc._base.notes import Note, data_notes
from pointproc.data.dataset import Dataset, as_dataset
from pointproc.data.event_types import known_type
from pointproc.data.system import System, check_exact_times, failures_before_entry
from pointproc.diagnostics.mean_cumulative import MeanCumulative
from pointproc.diagnostics.panel_mean import share_one_grid
from pointproc.diagnostics.risk_sets import RiskSets, cut_at, seen_types
from pointproc.numerics.beta_quantiles import beta_quantiles
from pointproc.process.spells.windows import Windows

UNKNOWN = "(unknown)"
_SHOWN = 6


@attrs.frozen(eq=False, repr=False)
class IncidenceCurve(MeanCumulative):
    """One type's cumulative incidence: a `MeanCumulative` that counts each system's first failure alone.

    Attributes
    ----------
    times, mean, standard_errors, lower, upper
        The estimate at the first failures of all types. The confidence limits are pointwise, and lie between 0 and 1.
    watched
        The number at risk: how many systems were under observation and had not failed before.
    """

    type: str

    def _subject(self) -> str:
        return f"Chance of a first failure of type {self.type!r} by each time"


@attrs.frozen(eq=False, repr=False)
class CumulativeIncidence(Tabular, Mapping[str, IncidenceCurve]):
    """The cumulative incidence of competing risks: an `IncidenceCurve` by the name of each type.

    First failures of unknown type have a curve named ``"(unknown)"``.

    Attributes
    ----------
    end
        The latest age at which a system was at risk of its first failure.
    """

    _curves: Mapping[str, IncidenceCurve] = attrs.field(alias="_curves")
    end: float
    level: float
    unit: str | None
    notes: tuple[Note, ...] = attrs.field(converter=as_notes)

    def __getitem__(self, name: str) -> IncidenceCurve:
        return self._curves[known_type(name, self._curves, "the data")]

    def __iter__(self) -> Iterator[str]:
        return iter(self._curves)

    def __len__(self) -> int:
        return len(self._curves)

    def rows(self) -> list[Row]:
        """One row per type and time."""
        return [{"type": name} | row for name, curve in self.items() for row in curve.rows()]

    def _shown_rows(self) -> list[Row]:
        rows = self.rows()
        size = len(rows) // len(self)
        return [rows[start + i] for start in range(0, len(rows), size) for i in evenly_spaced(size, _SHOWN)]

    def _title(self) -> str:
        size = len(next(iter(self.values())).times)
        some = f", at {_SHOWN} of {size:,} times" * (size > _SHOWN)
        return f"Chance of a first failure of each type by each time, with {100 * self.level:.4g}% limits{some}"

    def _footer(self) -> Sequence[str]:
        return self.notes


def cumulative_incidence(data: Dataset | Iterable[System], level: float = 0.95) -> CumulativeIncidence:
    r"""The Aalen-Johansen estimate of the cumulative incidence of competing types of failure.

    For each type, this is the probability that a system's first failure has come by each age and is of that type.

    The unit is the system, however many components it has. One that had failed before its entry is left out. One that
    first fails in several ways at once is shared equally among them.

    Notes
    -----
    With :math:`d_k(s)` first failures of type :math:`k` among :math:`Y(s)` systems at risk, the estimate of Aalen and
    Johansen (1978) is

    .. math:: \hat F_k(t) = \sum_{s \le t} \hat S(s-) \, d_k(s) / Y(s),

    where :math:`\hat S` is the Kaplan-Meier estimate of the probability of no failure yet. A system is at risk after
    its entry, outside its pauses, and up to and at its end. The variance :math:`v` comes from the infinitesimal
    jackknife.

    The limits are Clopper and Pearson's for :math:`(\hat F_k (1 - \hat F_k) + w) / (v + w^2)` trials, where :math:`w`
    is the largest :math:`\hat S(s-) / Y(s)` so far. If all are observed throughout, that is the number of systems.

    Examples
    --------
    >>> pumps = [System([1], types=["seal"]), System(end=2), System([3], types=["shaft"]), System([4], types=["seal"])]
    >>> cumulative_incidence(pumps)["seal"].mean
    array([0.25 , 0.25 , 0.625])
    """
    check_probability("level", level)
    data = as_dataset(data)
    if not data.types:
        raise DataError(
            "The cumulative incidence needs failures with types, and these data have none.",
            advice="Give System(..., types=[...]), or read a file with columns={'type': ...}.",
        )
    if data._is_inspected and not share_one_grid(data.systems):
        check_exact_times(data, "Unless all are inspected at the same ages, the cumulative incidence")
    systems = [system for system in data.systems if not failures_before_entry(system)]
    if not systems or not len((windows := Windows.of(systems)).times):
        raise DataError(
            "The cumulative incidence needs at least one system that was under observation at its first failure."
        )
    owners = windows.owner[windows.window]
    is_first = np.diff(owners, prepend=-1) != 0
    windows, kept = cut_at(windows.without_rounding(), is_first)
    risk, types, shares = RiskSets(windows, is_first[kept]), seen_types(systems)[kept], np.bincount(owners[kept])
    types[[name is None for name in types]] = UNKNOWN
    unknown = int((types == UNKNOWN).sum())
    notes = _notes(data, systems, windows, unknown, int((shares > 1).sum()))
    notes += risk.notes() + data_notes(data.description)
    curves = {}
    for name in data.types + (UNKNOWN,) * bool(unknown):
        mean, variances = risk.mean((types == name) / shares[owners[kept]])
        mean, errors = np.minimum(mean, 1.0), np.where(risk.is_alone, np.nan, np.sqrt(variances))
        limits = _limits(mean, variances, risk.largest_step, level)
        curves[name] = IncidenceCurve(risk.times, mean, errors, *limits, risk.at_risk, level, data.unit, notes, name)
    return CumulativeIncidence(FrozenDict(curves), float(windows.end.max()), level, data.unit, notes)


def _limits(chance: Array, variances: Array, step: Array, level: float) -> tuple[Array, Array]:
    # The step keeps the number of trials finite at a chance of 0, and small once few systems are left.
    trials = (chance * (1 - chance) + step) / (variances + step**2)
    hits, misses, tail = trials * chance, trials * (1 - chance), (1 - level) / 2
    return beta_quantiles(hits, misses + 1, tail), beta_quantiles(hits + 1, misses, 1 - tail)


def _notes(data: Dataset, systems: Sequence[System], windows: Windows, unknown: int, tied: int) -> tuple[Note, ...]:
    again = sum(len(system.times) > 1 for system in systems)
    # A unit that fails once could not have been seen again after a failure.
    unseen = sum(systems[at].components != 1 for at in np.unique(windows.owner[windows.begin > 0]).tolist())
    several = sum((system.components or 1) > 1 for system in systems)
    doubts = [
        (again, "legend", "Only a system's first failure counts, and {} failed again. mean_cumulative counts all."),
        (several, "legend", "The unit is the system: for {} of several components, the first of those to fail."),
        (len(data) - len(systems), "assumption", "The curves leave out {} with a failure before the entry."),
        (unseen, "assumption", "For {} with a late entry or a pause, no failure is taken to have gone unseen."),
        (tied, "assumption", "For {} with several first failures at once, each has an equal share."),
    ]
    notes = [Note(text.format(counted(count, "system")), kind) for count, kind, text in doubts if count]
    if unknown:
        text = f"The curve {UNKNOWN!r} holds {counted(unknown, 'failure')} of unknown type, so others may be too low."
        notes.append(Note(text, "assumption"))
    return tuple(notes)
