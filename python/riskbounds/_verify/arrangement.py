"""The inner end for VaR and tail probabilities, from an arrangement of cells.

Let layers (see `layers`) arrange the levels of a window. On a row, each signed risk is at least its
value at the deep end of its cell. So the signed sum is at least the least of the rows' totals of
those values, with the probability of the whole span.

VaR is a left quantile. So the worst VaR reaches a value only if strictly more than 1 - level lies
at or above it, and the span must exceed the window. For the best VaR, the level itself is enough.

Error: the totals are exact to their last bit, and are lowered by `Portfolio.rounding` times the sum
of their terms' sizes.
"""

import math

import numpy as np

from riskbounds._marginals import jumps
from riskbounds._marginals.levels import Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support.allowances import EXTRA_MASS
from riskbounds._support.sums import cancelled
from riskbounds._support.types import Floats
from riskbounds._verify.layers import Layer
from riskbounds._verify.window import Window


def least_span(window: Window) -> Span:
    """The levels that an arrangement must cover."""
    if window.sign < 0:
        return Span(0.0, window.mass, window.rest)
    extra = EXTRA_MASS * min(window.mass, window.rest)
    return Span(window.rest - extra, window.mass + extra, 0.0)


def aligned_span(window: Window, parts: int) -> tuple[Span, int]:
    """The least run of whole cells, out of `parts` in all, that is enough; and their number."""
    slack = float(jumps.slack(min(window.mass, window.rest)))
    if window.sign > 0:
        cells = min(math.floor((window.mass + slack) * parts) + 1, parts)
        return Span((parts - cells) / parts, cells / parts, 0.0), cells
    cells = max(math.ceil((window.mass - slack) * parts), 1)
    return Span(0.0, cells / parts, (parts - cells) / parts), cells


def deep_ends(window: Window, layer: Layer) -> Floats:
    """The table of the cells' least favourable values, as losses, ascending."""
    sign = window.sign

    def read(portfolio: Portfolio, index: Floats) -> list[Floats]:
        edges = layer.span.edges(index + (sign < 0), layer.resolution)
        table = portfolio.right_floor(edges) if sign > 0 else portfolio.bound(edges, +1)
        if not (table[:, 1:] >= table[:, :-1]).all():  # a bound also holds for the cells beyond it
            facing = table[:, ::sign]
            (np.maximum if sign > 0 else np.minimum).accumulate(facing, axis=1, out=facing)
        portfolio.check_table(table)
        return [table]

    return layer.tables(window.portfolio, read)[0]


def row_floors(window: Window, layer: Layer, table: Floats) -> Floats:
    """What the signed sum is at least, on each row. `table` is that of `deep_ends`."""
    portfolio = window.portfolio
    (totals,) = layer.sums(portfolio, [table], workers=1)
    extremes = table[:, [0, -1]][layer.arrangement(portfolio, table).sources]
    sizes = np.abs(totals) + 2 * cancelled(extremes)
    return np.asarray(window.sign * totals - portfolio.rounding * sizes)


def attained(window: Window, layers: list[Layer], floors: list[Floats]) -> float:
    """The signed VaR that the layers attain at the window's level."""
    mass, slack = float(layers[0].span.width), jumps.slack(min(window.mass, window.rest))
    if not (
        mass > window.mass + slack or mass == 1 or (window.sign < 0 and mass >= window.mass - slack)
    ):
        return -math.inf
    return min(
        float(np.min(floor, where=layer.kept, initial=np.inf))
        for layer, floor in zip(layers, floors, strict=True)
    )
