"""The flag --terminal, and the names of models with types."""

import os
from argparse import Namespace

from pointproc._base.errors import ArgumentError, warn
from pointproc.data.dataset import Dataset
from pointproc.data.event_types import known_type
from pointproc.forecasting.endings import Endings

_EACH, _NONE = "each", "none"


def stated_terminal(options: Namespace, data: Dataset) -> tuple[str, ...] | None:
    if options.terminal is None:
        return None
    if options.terminal == [_NONE] and _NONE not in data.types:
        return ()
    return tuple(dict.fromkeys(known_type(x, types_in(data, "--terminal"), "the data") for x in options.terminal))


def terminal_for_a_model(options: Namespace, data: Dataset) -> tuple[str, ...]:
    endings = Endings.of(data, stated_terminal(options, data))
    for note in () if endings.is_stated else endings.notes():
        warn(f"{note} Say so with --terminal NAME, or else give --terminal {_NONE}.", "assumption")
    return endings.terminal


def types_in(data: Dataset, who: str) -> tuple[str, ...]:
    if not data.types:
        raise ArgumentError(f"{who} needs types of failure. Name their column, as in --column type=mode.")
    return data.types


def is_by_type(name: str) -> bool:
    """A path may have an equals sign too."""
    return "=" in name and not os.path.isfile(name.rpartition(":")[0])


def models_by_type(name: str, data: Dataset) -> dict[str, str]:
    """From ``seal=hawkes,each=power-law``, where ``each`` stands for the types that are not named."""
    types = types_in(data, f"--model {name}")
    given = {key.strip(): model.strip() for key, _, model in (part.rpartition("=") for part in name.split(","))}
    for key in (each for each in given if each != _EACH):
        known_type(key, types, "the data")
    if _EACH not in given and (missing := [each for each in types if each not in given]):
        raise ArgumentError(f"--model {name} has no model for {', '.join(missing)}. Add one, or {_EACH}=MODEL.")
    return {each: given[each if each in given else _EACH] for each in types}
