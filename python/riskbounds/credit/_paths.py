"""Values along a family of dependences that leads from independence towards the extremes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from riskbounds._input import array_checks
from riskbounds._support.report import Report, Table
from riskbounds._support.types import ConvergenceWarning, Floats
from riskbounds._support.warn import warn
from riskbounds.transport._entropic import penalised_mean

# A plan whose marginals are off by more than the first warns, and by the second gives no value.
_DOUBTFUL_MISFIT = 1e-6
_USELESS_MISFIT = 1e-2
# The value is within (relative entropy) / strength of the extreme, so more would change nothing.
_GREATEST_STRENGTH = 1e14


@dataclass(frozen=True, eq=False, repr=False)
class DependencePath(Report):
    """A value for each parameter of a family of dependences, and its ratio to the worst case.

    Attributes
    ----------
    kind : {"correlation", "strength"}
        What the parameter is: the ordered scenario copula's, or the entropy penalty's.
    parameter, value, ratio : float or ndarray, shape (k,)
        The parameters as given, the CVA or ES at each, and that over the worst case's.

    Examples
    --------
    >>> from riskbounds.credit import cva_bounds
    >>> cva = cva_bounds([[0, 4], [0, -4]], [0, 1], [0, 0.5], recovery=0.0)
    >>> cva.copula([0, 1]).ratio.round(6).tolist()
    [0.5, 1.0]
    """

    kind: str
    parameter: Any
    value: Any
    ratio: Any

    @classmethod
    def _of(cls, kind: str, parameter: Floats, values: Sequence[float], worst: float) -> Self:
        value = np.reshape(values, parameter.shape)
        with np.errstate(all="ignore"):
            fields = (parameter, value, value / worst)
        return cls(kind, *(np.array(each) if parameter.ndim else float(each) for each in fields))

    def _title(self) -> str:
        return "Ordered scenario copula" if self.kind == "correlation" else "Entropy-penalised plan"

    def _table(self) -> Table:
        columns = {self.kind: self.parameter, "value": self.value, "ratio": self.ratio}
        return {name: np.atleast_1d(column) for name, column in columns.items()}


def correlations_of(correlation: ArrayLike) -> Floats:
    given = array_checks.array("correlation", correlation, 0, 1)
    if np.abs(given).max() > 1:
        raise ValueError("correlation must lie between -1 and 1.")
    return given


def entropic_path(
    loss: Floats, p: Floats, q: Floats, strength: ArrayLike, unit: float, worst: float
) -> DependencePath:
    """The mean loss of the plan that maximises strength * mean / unit less its relative entropy."""
    strengths = array_checks.array("strength", strength, 0, 1)
    values = []
    for each in strengths.flat:
        factor = float(np.clip(each, -_GREATEST_STRENGTH, _GREATEST_STRENGTH)) / unit
        value, misfit = penalised_mean(loss, p, q, factor)
        values.append(value if misfit < _USELESS_MISFIT else np.nan)
        if not misfit < _DOUBTFUL_MISFIT:
            warn(
                f"At the strength {each:g} the plan misses its marginals by {misfit:.2g}. "
                "Use a smaller strength.",
                ConvergenceWarning,
            )
    return DependencePath._of("strength", strengths, values, worst)
