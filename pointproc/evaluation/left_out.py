"""The models that a choice of candidates left out, and why."""

from collections.abc import Iterable, Mapping
from typing import Any

from pointproc._base.notes import Note
from pointproc.models.base import IntensityModel


class Candidates(dict[str, IntensityModel]):
    """Models by name, with the reason for each that was ``left_out``."""

    def __init__(self, models: Any = (), left_out: Mapping[str, str] | None = None) -> None:
        super().__init__(models)
        self.left_out = dict(left_out or {})

    def __or__(self, more: Any) -> "Candidates":  # type: ignore[override]
        return Candidates({**self, **more}, self.left_out)


def reasons_in(models: object, tried: Iterable[str]) -> dict[str, str]:
    left_out, known = models.left_out if isinstance(models, Candidates) else {}, set(tried)
    return {name: reason for name, reason in left_out.items() if name not in known}


def not_tried(left_out: Mapping[str, str]) -> tuple[Note, ...]:
    """One note, if there is anything to say."""
    by_reason: dict[str, list[str]] = {}
    for name, reason in left_out.items():
        by_reason.setdefault(reason, []).append(name)
    parts = "; ".join(f"{', '.join(names)} ({reason})" for reason, names in by_reason.items())
    return (Note(f"Not tried: {parts}.", "left_out"),) * bool(parts)
