"""The logistic function and its inverse, so that a table's bounds need not import SciPy's."""

from typing import Any

import numpy as np

from riskbounds._support.quiet import quietly


@quietly
def expit(x: Any) -> Any:
    return 1 / (1 + np.exp(np.negative(x)))


@quietly
def logit(mass: Any) -> Any:
    return np.log(mass / np.subtract(1, mass))
