"""A table of percentiles or return periods as a marginal."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from riskbounds._input import array_checks
from riskbounds._input.labels import aligned, labels_of
from riskbounds._marginals.law import Law
from riskbounds._marginals.levels import Points
from riskbounds._marginals.piecewise import LINEAR, LOG_LINEAR, Piecewise
from riskbounds._marginals.public import Marginal
from riskbounds._support import checks
from riskbounds._support.quiet import quietly
from riskbounds._support.types import Floats


@dataclass(frozen=True, eq=False, init=False)
class Quantiles(Marginal):
    """The law through a table of percentiles.

    Between two rows the loss is linear in the logarithm of the return period, 1 / (1 - level). A
    piece that ends at level 1 is linear in the level. Equal losses in a row make an atom.

    Below the first level the loss is that of the first row, which is the most that it can be. Best
    cases depend on that part, so add a row for level 0 if you know the least loss.

    Parameters
    ----------
    levels : array_like, shape (n,)
        Probabilities of not exceeding the losses, from 0 to 1, in any order.
    losses : array_like, shape (n,)
        The quantile at each level.
    tail : {"flat", "pareto"}, optional
        What lies beyond the last row; needed unless that is at level 1. With ``"flat"`` the last
        loss is the largest possible. With ``"pareto"`` the loss goes on as the power of the return
        period that passes through the last two rows.

    Attributes
    ----------
    levels, losses : ndarray
        The distinct rows, ascending.
    tail : str or None

    Examples
    --------
    >>> law = Quantiles([0, 0.9, 0.999], [0, 10, 30], tail="flat")
    >>> law.ppf([0.9, 0.99, 0.9999]).round(9).tolist()
    [10.0, 20.0, 30.0]
    """

    levels: Floats
    losses: Floats
    tail: Literal["flat", "pareto"] | None
    # 1 - levels, which a return period gives to more digits than a level has.
    _above: Floats = field(repr=False)

    def __init__(
        self, levels: ArrayLike, losses: ArrayLike, *, tail: Literal["flat", "pareto"] | None = None
    ) -> None:
        given, values = _columns("levels", levels, losses)
        if given.min() < 0 or given.max() > 1:
            raise ValueError(
                f"levels must lie between 0 and 1, but run from {given.min():g} to "
                f"{given.max():g}. Divide percentages by 100; for return periods, use "
                "Quantiles.from_return_periods."
            )
        self._set(Points.at(given), values, tail)

    @classmethod
    def from_return_periods(
        cls, periods: ArrayLike, losses: ArrayLike, *, tail: Literal["flat", "pareto"] | None = None
    ) -> Self:
        """The law whose loss at each return period T is exceeded with probability 1 / T.

        Parameters
        ----------
        periods : array_like, shape (n,)
            Return periods of at least 1, in years for an annual loss, in any order.
        losses : array_like, shape (n,)
            The loss at each. For sums of annual losses, use the aggregate curve (AEP).
        tail : {"flat", "pareto"}
            What lies beyond the longest period, as for `Quantiles`.

        Returns
        -------
        Quantiles

        Examples
        --------
        >>> law = Quantiles.from_return_periods([1, 10, 100], [0, 5, 20], tail="pareto")
        >>> round(float(law.ppf(0.999)), 9)
        80.0
        """
        given, values = _columns("periods", periods, losses)
        if given.min() < 1:
            raise ValueError(
                f"periods must be at least 1, not {given.min():g}. For probabilities of "
                "exceedance, pass their reciprocals."
            )
        table = cls.__new__(cls)
        table._set(Points((given - 1) / given, 1 / given), values, tail)
        return table

    def _set(self, points: Points, losses: Floats, tail: Any) -> None:
        if tail is not None:
            checks.choice("tail", tail, "flat", "pareto")
        points, losses = _ascending_rows(points, losses)
        if points.above[-1] > 0 and tail is None:
            raise ValueError(
                f"The table stops at the level {points.below[-1]:.9g}, so say what lies beyond: "
                'tail="flat" if no larger loss is possible, or tail="pareto" to extend it.'
            )
        rises = len(losses) > 1 and 0 < losses[-2] < losses[-1]
        if points.above[-1] > 0 and tail == "pareto" and not rises:
            raise ValueError(
                'tail="pareto" needs the last two losses to be positive and to rise. If the '
                'losses have reached a limit, pass tail="flat".'
            )
        fields = {"levels": points.below, "losses": losses, "tail": tail, "_above": points.above}
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    @quietly
    def _law(self) -> Law:
        below, above, losses = self.levels, self._above, self.losses
        if below[0] > 0:
            below, above = np.append(0.0, below), np.append(1.0, above)
            losses = np.append(losses[0], losses)
        last_shape = LINEAR
        if above[-1] > 0:
            largest = losses[-1]
            if self.tail == "pareto":
                largest = math.inf
                last_shape = math.log(losses[-1] / losses[-2]) / math.log(above[-2] / above[-1])
            below, above = np.append(below, 1.0), np.append(above, 0.0)
            losses = np.append(losses, largest)
        shapes = np.append(np.full(len(losses) - 2, LOG_LINEAR), last_shape)
        law = Piecewise(Points(below, above), losses[:-1], losses[1:], shapes)
        if losses[0] != 0:  # a first row without a loss is taken to be the least
            law.stand_in_below = float(self.levels[0])
        return law


def _columns(name: str, first: ArrayLike, losses: ArrayLike) -> tuple[Floats, Floats]:
    given = array_checks.array(name, first, 1)
    values = array_checks.array("losses", aligned("losses", losses, labels_of(first)), 1)
    if len(given) != len(values):
        raise ValueError(f"{name} has {len(given)} entries, but losses has {len(values)}.")
    return given, values


def _ascending_rows(points: Points, losses: Floats) -> tuple[Points, Floats]:
    """The rows in order and without duplicates, if they can be those of one quantile function."""
    order = np.lexsort((losses, points.below, -points.above))
    points, losses = points[order], losses[order]
    new_level = (np.diff(points.below) > 0) | (np.diff(points.above) < 0)
    rise = np.diff(losses)

    def row(k: Any) -> str:
        period = f" (return period {1 / points.above[k]:.9g})" if points.above[k] else ""
        return f"{losses[k]:.9g} at the level {points.below[k]:.9g}{period}"

    if len(twice := np.flatnonzero(~new_level & (rise > 0))):
        raise ValueError(
            f"The table has both {losses[twice[0]]:.9g} and {row(twice[0] + 1)}. If it holds "
            "several curves, select one."
        )
    if len(falls := np.flatnonzero(rise < 0)):
        raise ValueError(
            f"losses must not fall as the level rises, but go from {row(falls[0])} to "
            f"{row(falls[0] + 1)}. For probabilities of exceedance, pass 1 minus them as levels."
        )
    kept = np.append(True, new_level)
    return points[kept], losses[kept]
