"""Sums that do not drift, in plain doubles."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskbounds import _core
from riskbounds._support.types import Floats


def cumulative(terms: Floats) -> Floats:
    """The running sums of finite `terms`, as if added with twice the digits and then rounded.

    Terms of one sign give sums that are right to the last bit or two, however many there are.
    """
    return _core.cumulative(terms)


def of_rows(columns: Sequence[NDArray[Any]]) -> Floats:
    """The columns added from left to right."""
    return np.asarray(_core.group_sums(columns, [range(len(columns))])[0])


def cancelled(ends: Floats) -> float:
    """At least the gains and losses that offset each other in a sum.

    `ends` has a row for each term, with its least and its greatest value. The terms' sizes add up
    to no more than the size of their sum plus twice this.
    """
    return float(np.maximum(ends * [-1, 1], 0.0).sum(axis=0).min())
