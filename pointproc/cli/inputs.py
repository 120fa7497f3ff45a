"""From the command's flags to data, a model, an estimator and a system."""

import inspect
import os
from argparse import Namespace
from pathlib import Path
from typing import Any

from pointproc._base.errors import ArgumentError, ModelError, UnknownNameError, warn
from pointproc.cli.choices import AUTO, ESTIMATORS, model_class, variant_settings
from pointproc.cli.covariates import new_covariates, with_regression
from pointproc.cli.event_types import is_by_type, models_by_type, terminal_for_a_model, types_in
from pointproc.cli.plans import planned
from pointproc.data.dataset import Dataset
from pointproc.data.system import System
from pointproc.datasets import catalogue, fetch, simulated_beams
from pointproc.estimators.base import Estimator
from pointproc.inference.fit import Fit
from pointproc.io.layout import plain
from pointproc.io.read import read
from pointproc.models.base import IntensityModel
from pointproc.models.competing import Competing
from pointproc.models.plugins.frailty import Frailty
from pointproc.models.plugins.imperfect_repair import ImperfectRepair
from pointproc.models.plugins.mutual_hawkes import MutualHawkes
from pointproc.models.plugins.renewal import Renewal
from pointproc.models.plugins.seasonal import Seasonal
from pointproc.models.plugins.trend_renewal import TrendRenewal
from pointproc.models.wrapper import held_models
from pointproc.storage.fit_file import load_fit

FITTING_FLAGS = (
    "time_scale",
    "per_component",
    "bursts",
    "frailty",
    "seasonal",
    "resolution",
    "estimator",
    "information",
    "fix",
    "prior",
    "draws",
)
_READING_FLAGS = (
    "events",
    "systems",
    "end",
    "entry",
    "marks",
    "gaps",
    "layout",
    "origin",
    "unit",
    "rounded",
    "tick",
    "dayfirst",
    "decimal",
    "delimiter",
    "encoding",
    "sheet",
    "ignore",
)


def given(options: Namespace, *names: str) -> dict[str, Any]:
    values = {name: getattr(options, name) for name in names}
    return {name: value for name, value in values.items() if value is not None and value is not False and value != []}


def refuse(options: Namespace, names: tuple[str, ...], reason: str) -> None:
    """A flag that would have no effect is an error, rather than a silent surprise."""
    for name in given(options, *names):
        raise ArgumentError(f"--{name.replace('_', '-').replace('models', 'model')} does not apply {reason}.")


def _warn_of_reading_flags(options: Namespace, reason: str, but: str | None = None) -> None:
    names = (*_READING_FLAGS, "column", "data_load", "data_components", "covariate_column")
    for name, value in given(options, *names).items():
        if value != "long" and name != but:
            warn(f"--{name.replace('_', '-')} has no effect, as {reason}.", "no_effect")


def only_model(options: Namespace) -> str | None:
    if len(options.models or ()) > 1:
        raise ArgumentError(f"{options.command} takes one --model; compare takes several.")
    return str(options.models[0]) if options.models else None


def _is_built_on(model: IntensityModel, kind: type) -> bool:
    return type(model) is kind or any(isinstance(each, kind) or _is_built_on(each, kind) for each in held_models(model))


def saved_fit(options: Namespace) -> Fit | None:
    if options.example or not (options.file or "").lower().endswith(".json"):
        return None
    name = only_model(options)
    names = [] if name is None or name.lower() == AUTO else [name]
    if name and is_by_type(name):
        names = [part.rpartition("=")[2].strip() for part in name.split(",")]
    classes = list(map(model_class, names))
    _warn_of_reading_flags(options, "a saved fit keeps its data as they were read")
    fit = load_fit(options.file, classes)
    if classes and not _is_built_on(fit.model, classes[0]):
        raise ArgumentError(f"The saved fit is of {type(fit.model).__name__}, not of --model {name}.")
    _name_totals(options, fit.data)
    return fit


def _name_totals(options: Namespace, data: Dataset) -> None:
    """Each --total becomes the mark's own name, since a header matches whatever its case and spaces."""
    if not getattr(options, "total", None):
        return
    marks = {plain(name): name for system in data for name in system.marks}
    for name in options.total:
        if plain(name) not in marks and data.n_failures:
            known = ", ".join(map(repr, marks.values())) or "none"
            raise ArgumentError(f"--total needs a mark, and the data have no {name!r}; they have {known}.")
    options.total = list(dict.fromkeys(marks.get(plain(name), name) for name in options.total))


def _is_meant_as_a_name(file: str) -> bool:
    """A file wins over a data set, but a folder does not."""
    if os.path.isdir(file):
        return file in catalogue()
    return not os.path.exists(file) and Path(file).stem == file


def _fetched(options: Namespace) -> Dataset:
    try:
        data = fetch(options.file)
    except UnknownNameError as error:
        raise ArgumentError(f"There is no file {options.file!r}. {error}") from error
    # --covariate-column also asks for regression, so it keeps an effect.
    _warn_of_reading_flags(options, f"{options.file} is a ready data set, and no file", but="covariate_column")
    for column in options.covariate_column:
        if plain(column) not in map(plain, data[0].covariates):
            known = ", ".join(data[0].covariates) or "none"
            raise ArgumentError(f"{options.file} has no covariate {column!r}; it has {known}.")
    return data


def data_from(options: Namespace) -> Dataset:
    data = _data(options)
    _name_totals(options, data)
    return data


def _data(options: Namespace) -> Dataset:
    if options.example == (options.file is not None):
        raise ArgumentError("Give either a FILE or --example.")
    if options.example:
        _warn_of_reading_flags(options, "--example reads no file")
        beams = simulated_beams()
        return Dataset([beam.replace(unit="cycles") for beam in beams], description=beams.description)
    if _is_meant_as_a_name(options.file):
        return _fetched(options)
    flags = {name: getattr(options, name) for name in _READING_FLAGS}
    flags["marks"] = list(dict.fromkeys([*options.marks, *getattr(options, "total", ())]))
    totals = set(map(plain, getattr(options, "total", ())))  # so that one can be added to a proposed command
    flags["ignore"] = [name for name in options.ignore if plain(name) not in totals]
    return read(
        options.file,
        columns=dict(options.column or ()),
        load=options.data_load,
        components=options.data_components,
        covariates=options.covariate_column,
        **flags,
    )


def _built(kind: Any, settings: dict[str, Any], flag: str) -> Any:
    for name in settings:
        if name not in inspect.signature(kind).parameters:
            raise ArgumentError(f"--{'fix' if name == 'fixed' else name.replace('_', '-')} does not apply to {flag}.")
    try:
        return kind(**settings)
    except TypeError as error:
        raise ModelError(f"{flag} could not be made without arguments: {error}.") from error


def model_from(options: Namespace, name: str, data: Dataset) -> IntensityModel:
    """The types share a frailty, and each has its own of the other wrappers."""
    model: IntensityModel
    if is_by_type(name):
        models = {
            key: _one_model(options, own, data, is_alone=False) for key, own in models_by_type(name, data).items()
        }
        model = Competing(models, terminal_for_a_model(options, data))
    else:
        if len(options.models or ()) < 2:
            refuse(options, ("terminal",), f"to --model {name}. Name a model for each type, as in each=power-law")
        model = _one_model(options, name, data, is_alone=len(options.models or ()) < 2)
    return Frailty(model) if options.frailty else model


def _one_model(options: Namespace, name: str, data: Dataset, *, is_alone: bool) -> IntensityModel:
    kind, settings = model_class(name), given(options, "time_scale", "per_component") | variant_settings(name)
    if kind is MutualHawkes:
        settings["types"] = types_in(data, f"--model {name}")
    if kind is ImperfectRepair:
        settings["maintenance"] = any(c.maintenance and c.time < s.end for s in data for c in s.changes)
    if kind in (ImperfectRepair, Renewal):
        settings |= given(options, "resolution")
    elif not options.bursts and is_alone:
        refuse(options, ("resolution",), "without --bursts")
    model = with_regression(_built(kind, settings, f"--model {name}"), options.covariate_column, data)
    model = Seasonal(model, period=options.seasonal) if options.seasonal else model
    return TrendRenewal(model, options.resolution) if options.bursts else model


def estimator_from(options: Namespace, method: str | None) -> Estimator:
    name = options.estimator or ("bayes" if method == "credible" else "ml")
    settings = given(options, "information", "prior", "draws") | ({"fixed": dict(options.fix)} if options.fix else {})
    estimator: Estimator = _built(ESTIMATORS[name], settings, f"--estimator {name}")
    return estimator


def systems_from(options: Namespace, data: Dataset) -> dict[str | None, System]:
    """The systems to predict, by the names given; a new one has none."""
    if options.system is None:
        return {None: planned(_new_system(options, data), options.change or (), data)}
    refuse(options, ("load", "components", "damage", "covariate", "start"), "with --system, whose own is used")
    systems = {name: data[data.labels.index(name)] if name in data.labels else data[name] for name in options.system}
    return {name: planned(system, options.change or (), data) for name, system in systems.items()}


def _new_system(options: Namespace, data: Dataset) -> System:
    settings = given(options, "load", "components", "damage")
    for name in ("load", "components"):
        values = {getattr(system, name) for system in data}
        if name == "load" and name in settings:
            values |= {change.load for system in data for change in system.changes if change.load}
        if name not in settings and len(values) > 1:
            raise ArgumentError(
                f"The systems differ in {name}, so give the new system's --{name}, or continue one with --system."
            )
        if name in settings and values <= {1.0 if name == "load" else None} and settings[name] not in values:
            raise ArgumentError(
                f"--{name} describes the new system, but the data have no {name}. Give theirs with --data-{name}."
            )
        settings.setdefault(name, values.pop())
    covariates = new_covariates(options.covariate or (), data)
    return System(covariates=covariates, origin=options.start, unit=data.unit, **settings)
