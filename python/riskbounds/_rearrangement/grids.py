"""The grids of the literature: where in its n cells each marginal is read."""

from typing import Literal, TypeAlias

import numpy as np

from riskbounds._marginals import jumps
from riskbounds._marginals.levels import Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support.types import Case, Floats

GridName: TypeAlias = Literal["ends", "lower", "upper", "midpoints", "thomas", "means"]


def span_of_var(level: float, case: Case) -> Span:
    """The levels that a grid for VaR covers."""
    return Span(level, 1 - level, 0.0) if case == "worst" else Span(0.0, level, 1 - level)


def build(
    portfolio: Portfolio, span: Span, n: int, grid: GridName, workers: int, right: bool = False
) -> list[Floats]:
    """One table, or for "ends" the lower and the upper one, which share their memory.

    With `right`, the cells' ends are read as right quantiles.
    """
    index = np.arange(n, dtype=np.float64)
    if grid == "means":
        table = portfolio.mean(span.cells(index, n)).value
    elif grid == "midpoints":
        table = portfolio.quantile(span.edges(index + 0.5, n), workers)
    elif grid == "thomas":
        table = portfolio.quantile(span.edges(index + 1.7, n + 1), workers)
    else:
        edges = span.edges(np.append(index, n), n)
        table = portfolio.quantile(jumps.past(edges) if right else edges, workers)
        # Where an end is infinite, the middle of its cell stands in.
        ends = table[:, ::n]
        if np.isinf(ends).any():
            middles = portfolio.quantile(span.edges(np.array([0.5, n - 0.5]), n))
            np.copyto(ends, middles, where=np.isinf(ends))
    portfolio.check_table(table)
    if grid == "ends":
        return [table[:, :-1], table[:, 1:]]
    return [{"lower": table[:, :-1], "upper": table[:, 1:]}.get(grid, table)]
