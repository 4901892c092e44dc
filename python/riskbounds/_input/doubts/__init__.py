"""Warnings of input that is valid, but probably not what its owner meant.

Each test looks at a few rows, and reads a whole column only to confirm a suspicion, so clean
tables cost next to nothing. None of them changes the input or the result.
"""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskbounds._input import frames
from riskbounds._input.doubts import counters, misreads, probabilities, summaries, totals
from riskbounds._input.doubts.glance import Glance
from riskbounds._support.quiet import quietly
from riskbounds._support.warn import doubt


@quietly
def warn_if_doubtful_table(
    columns: Mapping[Hashable, NDArray[Any]], index: Any, *, is_table: bool
) -> None:
    """Look over numeric columns of one length; `is_table` is false for separate samples."""
    table = Glance.at(columns)
    if not np.isfinite(table.rows).all():
        return  # an error follows
    if is_table and (misread := misreads.of_file(table, index)):
        doubt(misread)
        return
    strays = counters.among(table, by_name_only=not is_table) | probabilities.among(table)
    losses = table.without(strays)
    messages = [*strays.values(), *totals.columns(losses), *summaries.rows(losses, index)]
    if is_table and len(columns) == 1 and not messages:
        ((name, column),) = columns.items()
        messages = probabilities.of_series(f"The column {name!r}", column, index, name)
    for message in messages:
        doubt(message)


@quietly
def warn_if_no_sample(label: str, marginal: Any) -> None:
    """Warn of a pandas Series that describes a law, which would be taken for a sample of it."""
    if frames.is_pandas(marginal, "Series") and marginal.dtype.kind in "fiu":
        values = np.asarray(marginal)
        if values.dtype.kind in "fiu":
            subject = label[0].upper() + label[1:]
            for message in probabilities.of_series(subject, values, marginal.index, marginal.name):
                doubt(message)


@quietly
def warn_if_probabilities(label: str, marginal: Any) -> None:
    """The same, for a NumPy vector or a polars Series, which have no index to tell by."""
    if isinstance(marginal, np.ndarray) or hasattr(type(marginal), "to_numpy"):
        values = frames.to_numpy(marginal)
        if values.ndim == 1 and values.dtype.kind == "f":
            for message in probabilities.of_vector(label[0].upper() + label[1:], values):
                doubt(message)


@quietly
def warn_if_doubtful_weights(
    columns: Iterable[NDArray[Any]],
    weights: NDArray[Any],
    name: Hashable,
    *,
    has_rest: bool = False,
    any_sum: bool = False,
) -> None:
    """`columns` are the losses that share the weights. `name` is the weights' own, if any."""
    messages: list[str] = []
    for values in columns:  # likelihood ratios may well follow one risk, so all must agree
        if not (messages := probabilities.of_weighted(np.asarray(values), weights)):
            break
    messages = messages or probabilities.of_rates(weights, name, has_rest=has_rest)
    for message in messages or ([] if has_rest or any_sum else probabilities.of_shortfall(weights)):
        doubt(message)
