"""What each command does. Each returns its result, and adds its messages to `options.notes`."""

from __future__ import annotations

import os
import re
import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

import riskbounds as rb
from riskbounds._cli import inputs
from riskbounds._support.resources import optional
from riskbounds._support.types import RiskboundsWarning

# For each suffix of a report, its method and a module that it needs.
_WRITERS = {
    ".html": ("to_html", "jinja2"),
    ".htm": ("to_html", "jinja2"),
    ".xlsx": ("to_excel", "openpyxl"),
}


def bounds(options: Namespace) -> str:
    measure = _measure(options)
    if options.save is not None:
        _check_output(options.save, options.file, options.correlation, options.groups)
    model = _model(options.file, options)
    given: list[rb.Knowledge] = []
    if (groups := inputs.groups(options.groups, model)) is not None:
        given.append(groups)
    if model.factor is not None:
        given.append(rb.Factor(model.factor))
    if (correlation := inputs.correlation(options.correlation)) is not None:
        given.append(rb.VarianceCap(correlation=correlation))
    spread = rb.bounds(measure, model.table, given=given or None, weights=model.weights)
    if options.save is not None:
        spread.save(options.save)
    return spread.to_json() if options.json else str(spread)


def verify(options: Namespace) -> str:
    model = _model(options.file, options)
    result = rb.verify(options.proof, model.table, model.weights)
    proven = type(result.measure).__name__.lower(), getattr(result.measure, "level", None)
    if options.measure not in (None, proven[0]) or options.level not in (None, proven[1]):
        raise ValueError(f"{options.proof} is for {result.measure}, which is not what was asked.")
    options.notes.append(f"{options.proof} proves these bounds.")
    return result.to_json() if options.json else str(result)


def report(options: Namespace) -> str:
    measure, output = _measure(options), options.output
    if (suffix := Path(output).suffix.lower()) not in _WRITERS:
        raise ValueError(f"The report's name must end in .html or .xlsx, but is {output!r}.")
    method, module = _WRITERS[suffix]
    optional(module, "report")
    _check_output(output, options.file, options.previous, options.correlation, options.groups)
    folder = None if options.proofs is None else _checked_folder(options.proofs)
    model = _model(options.file, options)
    previous = None if options.previous is None else _model(options.previous, options).table
    made = rb.report(
        measure,
        model.table,
        groups=inputs.groups(options.groups, model),
        factor=model.factor,
        correlation=inputs.correlation(options.correlation),
        weights=model.weights,
        previous=previous,
    )
    for message in made.warnings:  # the library only lists those of the calculations
        warnings.warn(message, RiskboundsWarning, stacklevel=1)
    getattr(made, method)(output)
    return "\n".join([output, *([] if folder is None else _save_proofs(made, folder))])


def _save_proofs(made: rb.Report, folder: Path) -> list[str]:
    """A file for each range, named after its assumption."""
    folder.mkdir(exist_ok=True)
    paths = []
    for assumption, spread in made.ranges.items():
        paths.append(str(folder / f"{re.sub('[^a-z0-9]+', '-', assumption.lower())}.proof"))
        spread.save(paths[-1])
    return paths


def _measure(options: Namespace) -> rb.Measure:
    return rb.VaR(options.level) if options.measure == "var" else rb.ES(options.level)


def _model(path: str, options: Namespace) -> inputs.Model:
    """Say what was read, so that a column taken for labels does not go unseen."""
    model = inputs.model(path, options)
    labels = [repr(name) for name in model.table.index.names if name is not None]
    labelled = f", labelled by {', '.join(labels)}" if labels else ""
    size = f"{len(model.table):,} scenarios of {len(model.risks):,} risks"
    options.notes.append(f"{path}: {size}{labelled}.")
    if not options.profits and model.looks_like_profits:
        message = (
            f"{path}: The sum's long tail is on the low side, as that of profits is, but positive "
            "numbers are read as losses. If gains are positive in the file, pass --profits."
        )
        warnings.warn(message, RiskboundsWarning, stacklevel=1)
    return model


def _checked_folder(path: str) -> Path:
    folder = Path(path).expanduser()
    if not (folder if folder.exists() else folder.parent).is_dir():
        raise ValueError(f"Cannot save proofs in {path}: it must be a folder, or a new one in one.")
    return folder


def _check_output(path: str, *sources: Any) -> None:
    """Fail before the work, and never write over an input."""
    path = os.path.expanduser(path)
    if os.path.isdir(path) or not os.path.isdir(os.path.dirname(path) or "."):
        raise ValueError(f"Cannot write {path}: it must be a file in a folder that exists.")
    for source in filter(None, sources):
        if os.path.exists(path) and os.path.exists(source) and os.path.samefile(path, source):
            raise ValueError(f"{path} is an input too. Write to another file.")
