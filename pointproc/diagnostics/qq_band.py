"""A simultaneous band for the Q-Q plot of hazard residuals, and a test of fit from the same replicates."""

from collections.abc import Iterator, Sequence
from typing import Literal

import attrs
import numpy as np

from pointproc._base import limits
from pointproc._base.arguments import as_notes, check_choice, check_count, check_probability, generator_from
from pointproc._base.arrays import Array, Seed, batches, quiet, read_only_floats
from pointproc._base.display import Row, Tabular, rows_from
from pointproc._base.errors import ArgumentError
from pointproc._base.notes import Note, data_notes
from pointproc.data.dataset import counted_failures
from pointproc.diagnostics.residuals import PlotPoints
from pointproc.inference.bootstrap.bootstrap import Refits
from pointproc.inference.fit import Fit, check_fit
from pointproc.process.likelihood import Process
from pointproc.process.simulation.replicates import as_data
from pointproc.process.spells.spells import Spells

RANDOMISED = Note(
    "The residuals are randomised: their times were drawn given the counts, and another rng draws others.",
    "hidden_times",
)


@attrs.frozen(eq=False, repr=False)
class QQBand(Tabular):
    """A Q-Q plot's data: the residuals' quantiles, and a band that holds all of them with probability ``level``.

    Attributes
    ----------
    expected, observed, lower, upper
        The quantiles of Exp(1), the failures' ordered residuals, and the band. Censored spells
        affect only ``expected``, through the Kaplan-Meier estimate.
    pvalue
        The share of replicates that depart from the model at least as far as the data.
    replicates, failed_replicates
        How many were simulated, and how many of them had no estimate.
    """

    expected: Array = attrs.field(converter=read_only_floats)
    observed: Array = attrs.field(converter=read_only_floats)
    lower: Array = attrs.field(converter=read_only_floats)
    upper: Array = attrs.field(converter=read_only_floats)
    level: float
    pvalue: float
    replicates: int
    failed_replicates: int
    notes: tuple[Note, ...] = attrs.field(converter=as_notes)

    @property
    def outside(self) -> Array:
        """Which observed quantiles leave the band."""
        return np.asarray((self.observed < self.lower) | (self.observed > self.upper))

    def rows(self) -> list[Row]:
        """One row per quantile."""
        return rows_from(expected=self.expected, observed=self.observed, lower=self.lower, upper=self.upper)

    def _shown_rows(self) -> list[Row]:
        return [row for row, outside in zip(self.rows(), self.outside, strict=True) if outside][:10]

    def _paper_rows(self) -> list[Row]:
        return self.rows()

    def _title(self) -> str:
        return (
            f"{100 * self.level:.4g}% Q-Q band: {self.outside.sum()} of {len(self.observed)} residuals outside, "
            f"p = {self.pvalue:.3g} from {self.replicates:,} replicates"
        )

    def _footer(self) -> Sequence[str]:
        return self.notes


def qq_band(
    fit: Fit,
    level: float = 0.9,
    replicates: int | None = None,
    *,
    method: Literal["envelope", "hull"] = "envelope",
    rng: Seed = None,
) -> QQBand:
    """A goodness-of-fit check: a simultaneous band for the Q-Q plot of the residuals, by parametric bootstrap.

    Data sets are simulated from the fit, and each is refitted (Leckey et al. 2020, section 2.3).

    Parameters
    ----------
    replicates
        By default 1,999, or 200 for counts between inspections or an estimator that cannot refit in batches.
    method
        ``"envelope"`` widens the pointwise band, on the log scale, until it holds the share
        ``level`` of the replicates entirely. ``"hull"`` is the paper's: the hull of the replicates
        that pass a Kolmogorov-Smirnov test, which keeps widening as their number grows.

    Examples
    --------
    >>> import pointproc as pp
    >>> fit = pp.MaximumLikelihood().fit(pp.BasquinW(), pp.datasets.simulated_beams())
    >>> band = qq_band(fit, replicates=199, rng=0)
    >>> bool(band.outside.any()) == (band.pvalue <= 0.1)
    True
    """
    check_fit(fit)
    check_probability("level", level)
    check_choice("method", method, ("envelope", "hull"))
    generator = generator_from(rng)
    count, timed = counted_failures(fit.data), fit._with_drawn_times(generator)
    refits = Refits(fit, replicates, 1999, generator)
    replicates = refits.count
    check_count("replicates", replicates, int(np.ceil(1 / (1 - level) - 1 - 1e-9)))
    if replicates * count > limits.STORED_VALUES:
        raise ArgumentError(f"replicates times failures is over the limit of {limits.STORED_VALUES:,}. Use fewer.")

    # The data are row 0. Treating them as one more replicate makes the test exact for any number.
    curves = np.empty((replicates + 1, count), dtype=np.float32)
    own = PlotPoints.of(timed._process.hazards(fit.theta[None]), timed._process.spells, count)
    observed, expected = own.observed[0], own.expected[0]
    curves[0], filled, quick = observed, 1, fit._process.with_quick_rules()
    for copies, thetas in refits:
        for process, points in (
            _with_drawn_times(fit, copies, thetas, generator) if quick.counts else [(quick.on(copies), thetas)]
        ):
            hazards = process.hazards(points).astype(curves.dtype)
            curves[filled : filled + len(points)] = PlotPoints.of(hazards, process.spells, count).moved_to(own)
            filled += len(points)
    notes = refits.report() + (RANDOMISED,) * (timed is not fit) + data_notes(fit.data.description)
    curves = curves[:filled]
    lower, upper, strays = _envelope(curves, level) if method == "envelope" else _hull(curves, expected, level)
    pvalue = float(np.mean(strays >= strays[0]))
    return QQBand(expected, observed, lower, upper, level, pvalue, replicates, refits.failed, notes)


def _with_drawn_times(
    fit: Fit, copies: Spells, thetas: Array, generator: np.random.Generator
) -> Iterator[tuple[Process, Array]]:
    """Each replicate is treated as the data were: seen at the inspections, with times drawn at its own estimate."""
    for row, theta in enumerate(thetas):
        process = Process(fit.model, as_data(copies, row, fit.data)).near(theta)
        drawn = process.counts and process.counts.with_drawn_times(theta, generator)
        yield Process(fit.model, drawn) if drawn else process, theta[None]


def _blocks(values: Array) -> Iterator[slice]:
    """Few enough rows at a time that no copy of them adds much to the memory in use."""
    return batches(len(values), 100_000 // values.shape[1])


def _threshold(strays: Array, level: float) -> float:
    """A value between the largest stray that is accepted and the smallest that is not."""
    accepted = min(int(np.ceil(level * len(strays) - 1e-9)), len(strays) - 1)
    return float(np.partition(strays, [accepted - 1, accepted])[accepted - 1 : accepted + 1].mean())


def _envelope(curves: Array, level: float) -> tuple[Array, Array, Array]:
    with quiet():
        logs = np.log(np.maximum(curves, 1e-37, out=curves), out=curves)
    pool = logs[:5000].T
    tail = max(int(0.01 * pool.shape[1]), min(3, pool.shape[1] // 4))
    ranks = [tail, pool.shape[1] // 2, -1 - tail]
    low, middle, high = np.concatenate([np.sort(pool[p].copy(), axis=1)[:, ranks] for p in _blocks(pool)]).T
    below, above = np.maximum(middle - low, 1e-4), np.maximum(high - middle, 1e-4)
    strays = np.concatenate(
        [np.maximum((middle - logs[p]) / below, (logs[p] - middle) / above).max(axis=1) for p in _blocks(logs)]
    )
    width = _threshold(strays, level)
    return np.exp(middle - width * below.astype(float)), np.exp(middle + width * above.astype(float)), strays


def _hull(curves: Array, expected: Array, level: float) -> tuple[Array, Array, Array]:
    count = len(expected)
    middles = ((-np.expm1(-expected) * (count + 1) - 0.5) / count).astype(np.float32)  # of the empirical steps
    strays = np.concatenate([np.abs(np.expm1(-curves[p]) + middles).max(axis=1) for p in _blocks(curves)])
    accepted = (strays[1:] <= _threshold(strays, level))[:, None]
    return (
        curves[1:].min(axis=0, where=accepted, initial=np.inf),
        curves[1:].max(axis=0, where=accepted, initial=0),
        strays,
    )
