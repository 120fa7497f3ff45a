"""Telling the user which covariates a model lacks, and which it does not read."""

from collections.abc import Iterable

import numpy as np

from pointproc._base.errors import ArgumentError, warn
from pointproc.data.dataset import Dataset
from pointproc.data.reading.table import label
from pointproc.data.state import MissingCovariateError
from pointproc.data.system import System
from pointproc.models.base import IntensityModel
from pointproc.models.fallbacks import effort
from pointproc.models.likelihood import log_likelihood
from pointproc.models.parameter import default_start


def _missed(model: IntensityModel, names: Iterable[str]) -> str | None:
    """The first covariate that the model asks for, beyond those named."""
    probe = System([1.0], end=2.0, components=2, covariates=dict.fromkeys(names, 1.0))
    try:
        with effort("rough"):
            log_likelihood(model, np.array([default_start(each) for each in model.parameters]), Dataset([probe]))
    except MissingCovariateError as error:
        return str(error.args[1])
    return None


def _unread(model: IntensityModel, names: list[str]) -> list[str]:
    return [name for name in names if not _missed(model, (other for other in names if other != name))]


def warn_of_unread_columns(models: Iterable[IntensityModel], data: Dataset) -> None:
    names = list(dict.fromkeys(name for system in data for name in system.covariates))
    unread = {type(model).__name__: _unread(model.for_data(data), names) for model in models} if names else {}
    for name in names:
        if all(name in each for each in unread.values()):
            remedy = "" if "=" in name else f"; ignore=[{name!r}] silences this"
            warn(
                f"The column {name!r} is a covariate that {' and '.join(unread)} does not read, so it has no effect on "
                f"the fit. A model of your own reads it as state.covariates[{name!r}]{remedy}."
            )


def check_new_system(model: IntensityModel, system: System) -> None:
    if missing := _missed(model, system.covariates):
        raise ArgumentError(f"The model needs the new system's covariate: add --covariate '{missing}=VALUE'.")
    for name in _unread(model, list(system.covariates)):
        warn(f"{type(model).__name__} does not use the covariate {name!r}, so its value changes nothing.")


def new_covariates(given: Iterable[tuple[str, float | str]], data: Dataset) -> dict[str, float]:
    """The new system's covariates, with a level such as site=South as that column's indicators."""
    known = {name.lower(): name for system in data for name in system.covariates}
    covariates: dict[str, float] = {}
    for name, value in given:
        levels = {key.partition("=")[2]: whole for key, whole in known.items() if key.startswith(f"{name.lower()}=")}
        if name.lower() in known:
            if isinstance(value, str):
                raise ArgumentError(f"--covariate {name} takes a number, not {value!r}.")
            covariates[name] = value
        elif levels:
            level = label(value).lower()
            covariates |= {whole: float(each == level) for each, whole in levels.items()}
            if level not in levels:
                warn(f"{name}={label(value)} is none of {', '.join(levels.values())}, so it counts as the first level.")
        else:
            raise ArgumentError(
                f"The data have no covariate {name!r}; they have {', '.join(known.values()) or 'none'}."
            )
    return covariates
