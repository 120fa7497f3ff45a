"""A fit as a versioned JSON file."""

import json
import math
import os
from collections.abc import Iterable, Sequence
from typing import Any

import attrs
import numpy as np

from pointproc._base import limits
from pointproc._base.arrays import quiet
from pointproc._base.errors import DataError, ModelError, PointprocError
from pointproc._base.files import PathLike, read_bytes
from pointproc._base.notes import Note, kind_of
from pointproc._base.outputs import check_nothing_lost, write_atomically
from pointproc._base.version import __version__
from pointproc.checking.contract import Sample
from pointproc.data.dataset import Dataset
from pointproc.estimators.base import Estimator
from pointproc.inference.fit import Fit, check_fit
from pointproc.models.base import IntensityModel, check_definition
from pointproc.models.parameter import names_of
from pointproc.process.likelihood import Process, log_likelihood
from pointproc.storage.codec import altered_settings, decode, encode, find_class
from pointproc.storage.systems import loaded_systems, stored_systems

_FORMAT, _VERSION = "pointproc fit", 8
_AT_A_JUMP = "The maximum lies at a jump, a kink or an edge"  # as formats 1 to 3 have it, whatever is said now
_UNSOUND = "its estimator, fixed parameters or notes are not what they should be"


def save_fit(fit: Fit, path: PathLike) -> None:
    """Save a fit, with its model, data and draws, as JSON.

    An existing file is replaced completely or not at all, and a table of data is never overwritten.

    A prior that you gave is code, so it is only described; predictions do not need it.
    """
    check_fit(fit)
    check_nothing_lost(path, "saved fit", fit.data._provenance.paths if fit.data._provenance else ())
    results = attrs.asdict(fit, recurse=False)
    model, data, estimator = (results.pop(name) for name in ("model", "data", "estimator"))
    document = {
        "format": _FORMAT,
        "version": _VERSION,
        "written_by": __version__,
        "class": type(fit).__name__,
        "module": type(fit).__module__,
        "model": encode(model),
        "parameters": fit.names,
        "check": encode(log_likelihood(model, fit.theta, data)),
        "estimator": encode(estimator, essential=False),
        "results": {name: encode(value) for name, value in results.items()},
        "note_kinds": [kind_of(note) for note in fit.notes],
        "data": {"description": data.description, "systems": stored_systems(data)},
    }
    text = json.dumps(document, allow_nan=False) + "\n"
    if len(text) > limits.FILE_BYTES:
        raise DataError(
            f"The fit would take more than the limit of {limits.FILE_BYTES // 2**20} MB, and could not be loaded."
        )
    _check_counts(text.encode(), "The fit could not be loaded, as it")
    _check_round_trip(fit, document)
    write_atomically(path, text)


def is_saved_fit(suffix: str, start: bytes) -> bool:
    return _FORMAT.encode() in start or (suffix == ".json" and b'"' not in start)


def _check_counts(content: bytes, who: str) -> None:
    """Parsed, a few bytes of JSON can take a hundred."""
    if content.count(b"[") + content.count(b"{") > limits.SAVED_LISTS or content.count(b",") > limits.SAVED_VALUES:
        raise DataError(
            f"{who} holds more than the limit of {limits.SAVED_LISTS:,} lists or {limits.SAVED_VALUES:,} values."
        )


def _behaviour(model: IntensityModel, fit: Fit) -> list[Any]:
    """Numbers from each method of the model that a fit or a prediction calls."""
    sample = Sample.of(Process(model, fit.data), fit.theta, 8).at("lenient")
    # A setting may show only in a system that differs from those fitted.
    state = sample.state
    different = attrs.evolve(
        state,
        **{name: 1.7 * getattr(state, name) for name in ("load", "stress")},
        **{name: 1.7 * getattr(state, name) + sample.wait for name in ("start", "damage")},
        covariates={name: 1.7 * values + 1 for name, values in state.covariates.items()},
    )
    with quiet():
        values = [
            sample.value(method, argument, state=each)
            for method, (argument, _) in sample.own_functions.items()
            for each in (state, different)
        ]
    return [*values, log_likelihood(model, fit.theta, fit.data)]


def _check_round_trip(fit: Fit, document: dict[str, Any]) -> None:
    """A named tuple or an enum comes back as a plain value, which the code that reads it may not accept."""
    altered = altered_settings(fit.model) + altered_settings(fit.estimator)
    if not altered:
        return
    before, classes = _behaviour(fit.model, fit), [type(fit.model), type(fit.estimator)]
    try:
        model, _ = decode(json.loads(json.dumps([document["model"], document["estimator"]])), classes)
        check_definition(model)
        pairs = zip(before, _behaviour(model, fit), strict=True)
        same = model.parameters == fit.model.parameters and all(np.array_equal(*x, equal_nan=True) for x in pairs)
    except Exception:  # the user's own code may raise anything
        same = False
    if not same:
        raise ModelError(
            f"The fit cannot be saved: {altered[0]} would be loaded as a plain value, and then no longer works. "
            "Keep only numbers, text, arrays, models and plain tuples, lists and dicts in attributes."
        )


def load_fit(path: PathLike, classes: type | Iterable[type] = ()) -> Fit:
    """Read a fit that `save_fit` wrote. It gives the same predictions as the original.

    Nothing that the file names is imported or run. Your own model or estimator loads once its
    class has been defined, or is passed in ``classes``.
    """
    content, name = read_bytes(path), os.fspath(path)
    given = [
        each if isinstance(each, type) else type(each)
        for each in (classes if isinstance(classes, Iterable) else [classes])
    ]
    _check_counts(content, name)
    try:
        document = json.loads(content)
        if not isinstance(document, dict) or document.get("format") != _FORMAT:
            raise DataError(f"{name} is not a fit that save_fit wrote.")
        if document["version"] not in range(1, _VERSION + 1):
            raise DataError(
                f"{name} has format {document['version']!r:.20}, and this release reads formats "
                f"up to {_VERSION}. Upgrade pointproc."
            )
        return _fit_from(document, given)
    except PointprocError:
        raise
    except Exception as error:  # a damaged file can break any step
        raise DataError(
            f"{name} is damaged, or is not a saved fit ({type(error).__name__}: {str(error)[:200]})."
        ) from error


def _notes(document: dict[str, Any], texts: Sequence[Any]) -> tuple[Note, ...]:
    if document["version"] < 4:
        kinds = ["jump" if str(text).startswith(_AT_A_JUMP) else "other" for text in texts]
    else:
        kinds = document["note_kinds"]
    if not all(isinstance(each, str) for each in (*texts, *kinds)):
        raise ValueError(_UNSOUND)
    return tuple(Note(text, kind) for text, kind in zip(texts, kinds, strict=True))


def _fit_from(document: dict[str, Any], classes: list[type]) -> Fit:
    model, estimator = decode(document["model"], classes), decode(document["estimator"], classes)
    check_definition(model)
    names = list(names_of(model.parameters))
    if names != document["parameters"]:
        raise ModelError(
            f"The fit has the parameters {document['parameters']}, but {type(model).__name__} now has {names}."
        )
    data = Dataset(loaded_systems(document["data"]["systems"]), description=str(document["data"]["description"]))
    results = {name: decode(value, classes) for name, value in document["results"].items()}
    results["notes"] = _notes(document, results.get("notes", ()))
    fit: Fit = find_class(document, classes, (Fit,))(model=model, data=data, estimator=estimator, **results)
    if not (isinstance(estimator, Estimator | None) and set(fit.fixed) <= set(names)):
        raise ValueError(_UNSOUND)
    then, now = float(decode(document["check"], classes)), float(log_likelihood(fit.model, fit.theta, data))
    if not math.isclose(then, now, rel_tol=1e-7, abs_tol=1e-6) or np.isnan(fit.log_likelihood):
        raise ModelError(
            f"The log-likelihood was {then:.6f} when the fit was saved, but is {now:.6f} with the "
            f"{type(model).__name__} "
            "defined here. The class or the file has changed: pass the original class, or fit again."
        )
    return fit
