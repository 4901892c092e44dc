"""The error of a CVA from the finite number of scenarios.

By duality an extreme is the mean of the scenarios' prices, plus terms that do not depend on the
scenarios. To first order the prices stay as they are when the sample changes, so it has the
standard error of that mean.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from riskbounds._support.report import Report
from riskbounds._support.types import Floats
from riskbounds.transport._checker import FirstDefaultMean, Mean, Optimum

# If the defaults can be given to fewer scenarios than this, the first order is not enough.
_FEW_SCENARIOS = 30


@dataclass(frozen=True, eq=False, repr=False)
class StandardErrors(Report):
    """The standard errors of a CVA's three values, for scenarios that were drawn independently.

    Attributes
    ----------
    best, independent, worst : float
        In the unit of the values; NaN if there is only one scenario.
    note : str
        Says so if the extremes rest on too few scenarios for their errors to be trusted.

    Examples
    --------
    >>> from riskbounds.credit import cva_bounds
    >>> cva_bounds([[0, 4], [0, -4]], [0, 1], [0, 0.5], recovery=0.0).standard_error.independent
    0.5
    """

    best: float
    independent: float
    worst: float
    note: str = field(default="", repr=False)

    def _title(self) -> str:
        return "Standard error from the finite number of scenarios"


def _of_mean(terms: Floats, p: Floats) -> float:
    """Unequal weights count as likelihood ratios."""
    if (count := np.count_nonzero(p)) < 2:
        return math.nan
    return math.sqrt(np.sum((p * (terms - np.sum(p * terms))) ** 2) * count / (count - 1))


def standard_errors(
    problem: Mean | FirstDefaultMean, best: Optimum, worst: Optimum
) -> StandardErrors:
    p, *parties = problem.marginals
    least, greatest = (_of_mean(problem.row_prices(e.sign, e.outer), p) for e in (best, worst))
    scenarios = min(masses[:-1].sum() or 1.0 for masses in parties) / np.sum(p**2)
    note = (
        f"The extremes can give all of a party's defaults to {math.ceil(scenarios)} of the "
        "scenarios, so their errors may be far too low. Simulate more scenarios."
    )
    independent = _of_mean(problem.independent_rows(), p)
    return StandardErrors(least, independent, greatest, note * bool(scenarios < _FEW_SCENARIOS))
