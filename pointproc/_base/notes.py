"""What a result says in words."""

from typing import Any, Self


class Note(str):
    """A note on a result, or the text of a warning. Programs should test its ``kind``, since the wording may change.

    In every other way it is a ``str``: it equals its text, and string operations on it give a plain ``str``.

    Attributes
    ----------
    kind
        One of these. A later release may add more, and your own method may have its own.

        - ``"data"``: the description of the data.
        - ``"reading"``: how a table was read, or a doubt about it.
        - ``"late_start"``: a log seems to begin long after its systems did.
        - ``"coarse_clock"``: times are known only to the tick of a clock.
        - ``"repeated_rows"``: failures are listed twice.
        - ``"scrapped"``: records seem to end because of failures.
        - ``"unused_column"``: a column went unused, though by its name it would change the answers.
        - ``"unknown_system"``, ``"unmapped_event"``, ``"undated_order"``, ``"before_start"``, ``"after_retirement"``:
          why work orders were skipped.
        - ``"undated_system"``, ``"outside_records"``, ``"repeated_system"``, ``"not_yet_retired"``: what was made of
          odd rows in a list of equipment.
        - ``"assumed_end"``: observation is taken to end with the last work order.
        - ``"gap"``: a gap in observation, such as one across which sign depth compares residuals.
        - ``"assumption"``: what is taken for granted, as of unseen failures or pauses.
        - ``"no_effect"``: something given changes nothing, such as a maintenance that the model ignores.
        - ``"jump"``: the maximum lies at a discontinuity, a kink or an edge of the likelihood.
        - ``"maxima"``: there are other maxima, or one may have been missed.
        - ``"period"``: the likelihood or the posterior is periodic in a parameter, such as a phase.
        - ``"information"``: which information the standard errors come from, or why there are none.
        - ``"heterogeneous"``: the systems differ more than the model allows, so its standard errors are too small.
        - ``"clustered"``: the standard errors are clustered by system.
        - ``"few_failures"``: there are too few failures or systems for the method.
        - ``"poor_fit"``: the model does not seem to suit the data.
        - ``"prior"``: the prior, and its influence.
        - ``"sampling"``: the chains and the draws.
        - ``"hidden_times"``: the times of counted failures were integrated out, or drawn.
        - ``"replicates"``: the bootstrap or other simulated data sets, and those that had no estimate.
        - ``"extrapolation"``: a prediction goes beyond the conditions that were fitted.
        - ``"infinite"``: an infinite limit, an unbounded region, a part of one where the model has no value, or
          simulated paths that explode.
        - ``"checked"``, ``"corrected"``: a check against the fitted data supports the limits, or has moved them.
        - ``"unchecked"``: conformal limits that the data cannot check, or a fit that was not tested.
        - ``"drift"``: what the whole fleet did beyond the model, and how a forecast allows for it.
        - ``"choice"``: the models in an average, with their weights.
        - ``"left_out"``: models that were not tried, or have no fit.
        - ``"worth_trying"``: why a model was left out that may well suit the data.
        - ``"legend"``: how to read a number of the result.
        - ``"error"``: why something could not be computed.
        - ``"other"``: anything else.
    detail
        For ``"data"`` the bare description, for ``"late_start"`` the date of the log's first failure, and for
        ``"error"`` the problem without the advice. Otherwise, and in a loaded fit, it is ``None``.

    Examples
    --------
    >>> import pointproc as pp
    >>> test = pp.trend_test([pp.System([2, 5, 6], end=7)], "laplace")
    >>> [note.kind for note in test.notes]
    ['legend', 'few_failures']
    >>> Note("The sensor was replaced.", "assumption") == "The sensor was replaced."
    True
    """

    kind: str
    detail: Any

    def __new__(cls, text: str, kind: str = "other", *, detail: Any = None) -> Self:
        note = super().__new__(cls, text)
        note.kind, note.detail = kind, detail
        return note


def kind_of(text: str) -> str:
    """An older pickle holds plain texts."""
    return text.kind if isinstance(text, Note) else "other"


def detail_of(text: str) -> Any:
    """A note's ``detail``, or its whole text if it has none."""
    return getattr(text, "detail", None) or text


def prefixed(prefix: str, note: str) -> Note:
    return Note(prefix + note, kind_of(note))


def data_notes(description: str | None) -> tuple[Note, ...]:
    """One note, if there is a description."""
    return (Note(f"Data: {description}.", "data", detail=description),) if description else ()
