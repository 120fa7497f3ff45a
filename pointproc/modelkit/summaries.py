"""What a model may read off the data for its guesses and priors."""

from collections.abc import Mapping

from pointproc._base.arrays import Array
from pointproc.data.dataset import Dataset
from pointproc.data.marks import marks_of_failures
from pointproc.process.spells.spells import Spells, spells_of


def watched_pieces(data: Dataset) -> Spells:
    """The time watched, cut at each failure and change: arrays ``wait`` and ``failed``, and each piece's ``state``."""
    return spells_of(data).pieces


def mean_rate(data: Dataset) -> float:
    """Failures per unit of time watched, which sets the scale of a guess or a prior."""
    watched = watched_pieces(data)
    return float(watched.failed.sum() / watched.wait.sum())


def failure_marks(data: Dataset) -> Mapping[str, Array]:
    """By name, the marks of all failures, system after system. Asking for one that some lack is a `DataError`."""
    return marks_of_failures(data.systems)
