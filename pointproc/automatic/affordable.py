"""Which candidates are worth fitting to counts. One that needs the hidden times takes a hundred times as long."""

from contextlib import suppress

import numpy as np

from pointproc._base.errors import PointprocError
from pointproc._base.notes import Note
from pointproc.data.as_known import spread_out
from pointproc.data.dataset import Dataset
from pointproc.evaluation.ranking import Candidates, rank_models
from pointproc.models.base import IntensityModel
from pointproc.models.parameter import size_of
from pointproc.process.bound import BoundModel
from pointproc.process.inspections.route import CountsRoute

_MOST_MODELS, _MOST_FAILURES, _MOST_OF_ONE, _MOST_PARAMETERS = 2, 1_000, 150, 5
# The lead in AIC that a model must have in the trial. Damage rules the far future, so it may even lag.
_LEAD, _LEAD_OF_DAMAGE = 2.0, -4.0
_NO_PROMISE = (
    "their likelihood needs the hidden times of the counted failures, and with evenly spread times they fit no "
    "clearly better"
)
_OTHERS_FIRST = (
    "their likelihood needs the hidden times of the counted failures, which are integrated out only for the "
    f"{_MOST_MODELS} most promising models"
)
_TOO_DEAR = "its likelihood needs hidden times, and to integrate them out would take too long here"


def affordable(models: Candidates, data: Dataset) -> Candidates:
    """All whose likelihood is exact, and a few that promise more. The trial on spread times decides only that."""
    hidden = [name for name, model in models.items() if not _is_exact(model, data)]
    if not hidden:
        return models
    trial = rank_models(dict(models), spread_out(data), check=False)
    to_beat = min((each.aic for name, each in trial.items() if each.fit and name not in hidden), default=np.inf)
    is_small = data.n_failures <= _MOST_FAILURES and max(system.n_failures for system in data) <= _MOST_OF_ONE
    room, left_out = _MOST_MODELS, dict[str, str]()
    for name in (name for name in trial if name in hidden):
        if not to_beat - trial[name].aic > (_LEAD_OF_DAMAGE if "damage" in name else _LEAD):
            left_out[name] = _NO_PROMISE
        elif not is_small or size_of(models[name].parameters) > _MOST_PARAMETERS:
            left_out[name] = Note(_TOO_DEAR, "worth_trying") if name == next(iter(trial)) else _TOO_DEAR
        elif (room := room - 1) < 0:
            left_out[name] = _OTHERS_FIRST
    kept = {name: model for name, model in models.items() if name not in left_out}
    return Candidates(kept, models.left_out | left_out) if kept else models


def _is_exact(model: IntensityModel, data: Dataset) -> bool:
    with suppress(PointprocError):
        return CountsRoute(BoundModel(model.for_data(data)), data).is_exact
    return True  # its fit will fail at once, and say why
