"""Checked exposures, and numbers for each counterparty."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np

from riskbounds._input import array_checks
from riskbounds._input.labels import aligned, column_labels
from riskbounds._support import checks
from riskbounds._support.types import Floats
from riskbounds.credit import _doubts


def recovery_of(name: str, value: object) -> float:
    number = checks.real(name, value)
    if not 0 <= number <= 1:
        raise ValueError(
            f"{name} must be between 0 and 1, not {number:g}.{checks.percent_hint(number)}"
        )
    return number


def shares(
    name: str,
    value: Any,
    shape: tuple[int, ...],
    labels: list[Hashable] | None,
    below_one: bool = False,
) -> Floats:
    """A number from 0 to 1 for each counterparty, in the order of `labels`."""
    given = array_checks.array(name, aligned(name, value, labels), 0, 1)
    if given.min() < 0 or given.max() > 1 or (below_one and given.max() == 1):
        raise ValueError(
            f"{name} must lie between 0 and 1{', and below 1' * below_one}."
            + checks.percent_hint(given.max())
        )
    if given.shape not in ((), shape):
        raise ValueError(
            f"{name} has {given.size} entries, but one or {np.prod(shape)} are needed."
        )
    return np.broadcast_to(given, shape).copy()


def exposures_of(value: Any, *ndims: int) -> Floats:
    exposures = array_checks.array("exposures", value, *ndims, copy=True)
    if exposures.min() < 0:
        raise ValueError("exposures must not be negative. Take the positive part of the values.")
    if exposures.ndim == 2:
        _doubts.table_of_values("exposures", exposures, column_labels(value))
    return exposures
