"""Saying when a fit has too few failures for an interval to hold its level."""

from pointproc._base.display import counted
from pointproc._base.notes import Note
from pointproc.inference.fit import Fit

# Failures per parameter, up to which a method that rests on large samples, or one that rests on a prior, is in doubt.
_FEW, _VERY_FEW = 10, 5


def _scarcity(fit: Fit, per_parameter: int) -> str:
    failures, size = int(fit._likelihood.spells.failed.sum()), len(fit.theta) - len(fit.fixed)
    scarce = size > 0 and failures <= per_parameter * size
    return f"With only {counted(failures, 'failure')} for {counted(size, 'parameter')}" if scarce else ""


def large_sample_notes(fit: Fit) -> tuple[str, ...]:
    """A note if the fit has at most ten failures for each parameter, for a method that rests on large samples."""
    if not (scarcity := _scarcity(fit, _FEW)):
        return ()
    return (
        Note(
            f"{scarcity} the level may be far off, since this method rests on large samples. "
            "PosteriorPredictiveInterval after MaximumLikelihood or Bayes comes closest.",
            "few_failures",
        ),
    )


def prior_notes(fit: Fit) -> tuple[str, ...]:
    if not (scarcity := _scarcity(fit, _VERY_FEW)):
        return ()
    return (
        Note(
            f"{scarcity} the limits lean on the prior, so a tail may be off its level, most of all for a limit far "
            "beyond the time watched.",
            "prior",
        ),
    )
