"""Which covariates a model reads: regression on the others, and telling the user what it lacks or passes over."""

from collections.abc import Iterable

from pointproc._base.errors import ArgumentError, warn
from pointproc.data.dataset import Dataset
from pointproc.data.marks import MissingMarkError
from pointproc.data.system import System
from pointproc.io.layout import plain
from pointproc.io.tables.table import label
from pointproc.models.base import IntensityModel
from pointproc.models.parameter import default_starts
from pointproc.models.plugins.proportional import Proportional
from pointproc.models.state import MissingCovariateError
from pointproc.models.wrapper import layers
from pointproc.process.likelihood import Process


def _missed(model: IntensityModel, names: Iterable[str], marks: tuple[str, ...] = ()) -> str | None:
    """The first covariate that the model asks for, beyond those named."""
    covariates = dict.fromkeys(names, 1.0)
    system = System([1.0], end=2.0, components=2, covariates=covariates, marks=dict.fromkeys(marks, 1.0))
    data = Dataset(system.replace(origin="2000-01-01", unit="days"))
    try:
        Process(model.for_data(data), data).at("rough").log_likelihood(default_starts(model.parameters))
    except MissingCovariateError as error:
        return str(error.args[1])
    except MissingMarkError as error:
        if error.args[1] in marks:
            raise
        return _missed(model, covariates, (*marks, error.args[1]))
    return None


def _unread(model: IntensityModel, names: list[str]) -> list[str]:
    return [name for name in names if not _missed(model, (other for other in names if other != name))]


def _names(data: Dataset) -> list[str]:
    return list(dict.fromkeys(name for system in data for name in system.covariates))


def with_regression(model: IntensityModel, columns: Iterable[str], data: Dataset) -> IntensityModel:
    """On the covariates from these columns, except those that the model reads itself."""
    names, wanted = _names(data), list(map(plain, columns))
    unread = _unread(model.for_data(data), names) if wanted else []
    chosen = [name for column in wanted for name in unread if f"{plain(name)}=".startswith(f"{column}=")]
    return Proportional(model, dict.fromkeys(chosen)) if chosen else model


def warn_of_unread_columns(models: Iterable[IntensityModel], data: Dataset) -> None:
    names = _names(data)
    unread = (
        {type(layers(model)[-1]).__name__: _unread(model.for_data(data), names) for model in models} if names else {}
    )
    for name in names:
        if all(name in each for each in unread.values()):
            warn(
                f"The column {name!r} is a covariate that {' and '.join(unread)} does not read, so it has no effect on "
                f"the fit. For regression on it, pass covariates=[{name!r}]; ignore=[{name!r}] silences this.",
                "no_effect",
            )


def check_new_system(model: IntensityModel, system: System) -> None:
    if missing := _missed(model, system.covariates):
        raise ArgumentError(f"The model needs the new system's covariate: add --covariate '{missing}=VALUE'.")
    for name in _unread(model, list(system.covariates)):
        warn(f"{type(model).__name__} does not use the covariate {name!r}, so its value changes nothing.", "no_effect")


def new_covariates(
    given: Iterable[tuple[str, float | str]], data: Dataset, flag: str = "--covariate"
) -> dict[str, float]:
    """The new system's covariates, with a level such as site=South as that column's indicators."""
    known = {name.lower(): name for system in data for name in system.covariates}
    covariates: dict[str, float] = {}
    for name, value in given:
        levels = {key.partition("=")[2]: whole for key, whole in known.items() if key.startswith(f"{name.lower()}=")}
        if name.lower() in known:
            if isinstance(value, str):
                raise ArgumentError(f"{flag} {name} takes a number, not {value!r}.")
            covariates[name] = value
        elif levels:
            level = label(value).lower()
            covariates |= {whole: float(each == level) for each, whole in levels.items()}
            if level not in levels:
                warn(
                    f"{name}={label(value)} is none of {', '.join(levels.values())}, so it counts as the first level.",
                    "assumption",
                )
        else:
            raise ArgumentError(
                f"The data have no covariate {name!r}; they have {', '.join(known.values()) or 'none'}."
            )
    return covariates
