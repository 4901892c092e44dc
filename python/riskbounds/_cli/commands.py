"""What each command does. Each returns its result, and adds its messages to `options.notes`."""

from __future__ import annotations

import os
from argparse import Namespace
from pathlib import Path
from typing import Any

import riskbounds as rb
from riskbounds._cli import inputs
from riskbounds._support.resources import optional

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
    getattr(made, method)(output)
    return str(output)


def _measure(options: Namespace) -> rb.Measure:
    return rb.VaR(options.level) if options.measure == "var" else rb.ES(options.level)


def _model(path: str, options: Namespace) -> inputs.Model:
    """Say what was read, so that a column taken for labels does not go unseen."""
    model = inputs.model(path, options)
    labels = [repr(name) for name in model.table.index.names if name is not None]
    labelled = f", labelled by {', '.join(labels)}" if labels else ""
    size = f"{len(model.table):,} scenarios of {len(model.risks):,} risks"
    options.notes.append(f"{path}: {size}{labelled}.")
    return model


def _check_output(path: str, *sources: Any) -> None:
    """Fail before the work, and never write over an input."""
    path = os.path.expanduser(path)
    if os.path.isdir(path) or not os.path.isdir(os.path.dirname(path) or "."):
        raise ValueError(f"Cannot write {path}: it must be a file in a folder that exists.")
    for source in filter(None, sources):
        if os.path.exists(path) and os.path.exists(source) and os.path.samefile(path, source):
            raise ValueError(f"{path} is an input too. Write to another file.")
