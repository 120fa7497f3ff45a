"""The tick of the clock by which failures were recorded."""

import attrs
import numpy as np

from pointproc.data.dataset import Dataset
from pointproc.data.system import has_hidden_times
from pointproc.models.base import IntensityModel
from pointproc.models.wrapper import layers
from pointproc.process.spells.spells import spells_of

_FINEST = 1e-4  # as a share of the shortest gap; below it the times lie on no grid
_ON_GRID = 1e-3  # of a tick


def tick_of(data: Dataset) -> float | None:
    """The largest step of which all waits are multiples, or else the shortest. ``None`` without a wait of zero."""
    if data._is_inspected:  # the waits of counted failures are stand-ins
        exact = Dataset([system for system in data if not has_hidden_times(system)])
        if not exact.n_failures:
            return None
        data = exact
    spells = spells_of(data)
    waits = spells.wait[spells.failed]
    if waits.all() or not spells.wait.any():
        return None
    # A first wait counts from an origin that need not lie on the grid.
    later = spells.wait[spells.failed & (spells.state.count > 0)]
    gaps = np.unique(next(each[each > 0] for each in (later, waits, spells.wait) if each.any()))[:200]
    for parts in np.array_split(np.arange(1, round(1 / _FINEST) + 1), 20):
        ticks = gaps[:, None] / (gaps[0] / parts)
        if (fits := (np.abs(ticks - ticks.round()) < _ON_GRID).all(axis=0)).any():
            return float(f"{gaps[0] / parts[fits.argmax()]:.10g}")
    return float(gaps[0])


def ask_for_resolution(model: IntensityModel) -> str:
    kind: type = type(layers(model)[-1])
    if attrs.has(kind) and "resolution" in attrs.fields_dict(kind):
        return f"Give the clock's tick, as in {kind.__name__}(..., resolution=1)"
    return "Give the clock's tick, as in TrendRenewal(model, resolution=1) or as a subclass's attribute resolution"
