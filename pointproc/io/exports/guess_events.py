"""Which of a site's codes stand for failures. This is only proposed."""

import re
from typing import Any

import numpy as np

from pointproc._base.arrays import Array
from pointproc.io.columns.type_words import is_empty, name_in
from pointproc.io.exports.codes import EVENTS
from pointproc.io.exports.keys import key_of
from pointproc.io.tables.table import Column

_WORDS = {
    "maintenance": r"^(?:pm|ppm|pdm|cal)$|prevent|pr[äé]vent|predict|insp|^planned|sched|routine|servic|wartung|lubri",
    "failure": r"^(?:cm|em|bd|rm)$|corr|break|fail|repa[ir]|emerg|unplan|unsched|fault|stör|instandsetz|ausfall|panne",
    "ignore": r"^(?:cp|mod)$|proje[ck]t|capital|modifi|umbau|cancel",
}


def known_event(cell: Any) -> str | None:
    """By the code's own words. PM01 says nothing: it is a repair at one site, and an inspection at the next."""
    word = key_of(cell)
    found = (event for event in ("failure", "maintenance", "ignore") if re.search(_WORDS[event], word))
    return word if word in EVENTS else next(found, None)


def events_in(code: Column, system: Column, types: Column | None, given: dict[str, str]) -> tuple[dict[str, str], str]:
    """The meaning of each code that is not ``given`` by its key, and what the choice of the failures rests on."""
    keys, first, which = np.unique(code.each_row(key_of, object), return_index=True, return_inverse=True)
    meanings = [given.get(key) or known_event(key) or (None if key else "ignore") for key in keys.tolist()]
    unknown, basis = [index for index, meaning in enumerate(meanings) if meaning is None], "by their words"
    shares = (
        np.zeros(len(keys)) if types is None else np.bincount(which, ~types.each_row(is_empty)) / np.bincount(which)
    )
    if types is not None and shares.max() > 2 * shares.min():
        failures = [index for index in unknown if 2 * shares[index] > shares.max()]
        basis = f"by which rows have a {types.quoted_name}" if unknown else basis
    elif "failure" in meanings or not unknown:
        failures = []
    else:
        failures = [max(unknown, key=lambda index: _unevenness(system.codes, which == index))]
        basis = "on weak evidence: the code that is spread most unevenly over the systems was taken for the failures"
    events = {
        name_in(code.at(row)): meaning or ("failure" if index in failures else "maintenance")
        for index, (key, row, meaning) in enumerate(zip(keys.tolist(), first.tolist(), meanings, strict=True))
        if key not in given
    }
    return events, basis


def _unevenness(owner: Array, chosen: Array) -> float:
    """Planned work comes to all systems alike."""
    counts = np.bincount(owner, chosen)
    return float(counts.var() / counts.mean())
