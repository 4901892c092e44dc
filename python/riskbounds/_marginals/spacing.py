"""Levels that thin out into the tails."""

import math
from functools import lru_cache

import numpy as np

from riskbounds._marginals.levels import Points
from riskbounds._support.types import Floats

# The step between logits grows by a factor e over this many steps of size 1, up to this multiple.
_GROWTH_LENGTH, _WIDEST = 3.0, 25.0


def logits(step: float, last: float) -> Floats:
    """Positive logits up to `last`: `step` apart near 0, and up to 25 times that far out."""
    bend = _GROWTH_LENGTH * math.log(_WIDEST)
    at_bend = _GROWTH_LENGTH * (_WIDEST - 1)
    position = np.arange(step, bend + max(last - at_bend, 0) / _WIDEST + step, step)
    spaced = _GROWTH_LENGTH * np.expm1(np.minimum(position, bend) / _GROWTH_LENGTH)
    spaced += _WIDEST * np.maximum(position - bend, 0)
    return np.append(spaced[spaced < last * (1 - 1e-9)], last)


@lru_cache(maxsize=16)
def _logits_between(step: float, left: float, right: float) -> Floats:
    return np.concatenate([-logits(step, left), [0], logits(step, right)])


def levels(step: float, left: float, right: float) -> Points:
    """Levels from the logit -`left` to `right`."""
    return Points.from_logit(_logits_between(step, left, right))
