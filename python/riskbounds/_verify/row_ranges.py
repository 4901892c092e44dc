"""A law above the sum on the rows of a layer, for the best case of a convex measure.

Let layers (see `layers`) arrange all the levels. On a row, each risk runs through its cell in step
with one uniform variable, upwards or downwards. The mean of the sum is the total of the cells'
means. Given a range for the sum too, the two-point law on that range (`two_point`) is above it in
convex order. So the measure of all the rows' two-point laws is at least that of this joint law.

The range: write each cell as a straight line with a `rise`, plus a remainder. The lines add up to
one whose rise is the total of theirs, those that run downwards counting as negative. The remainders
add up to within the total of their ranges. In general the rise is 0, and the remainder runs between
the cell's ends. But where the density is known to be monotone, the quantile function is convex or
concave, so it strays from its chord by at most twice its mean distance from it, on one side only.
The remainder is then within that mean distance of the cell's mean, which is far less.

A cell at the very top or bottom of a law may be unbounded. It is cut into parts
that thin out into the tail, which each get a two-point law. The row's other cells count with their
mean, and their whole range is added to the error.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from riskbounds import _core
from riskbounds._marginals import spacing
from riskbounds._marginals.law import Law
from riskbounds._marginals.levels import Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support.allowances import ROUNDING
from riskbounds._support.types import Bools, Floats, Ints
from riskbounds._verify import comonotonic
from riskbounds._verify.layers import Grid, Layer
from riskbounds._verify.problem import Problem
from riskbounds._verify.record import remembered, require
from riskbounds._verify.two_point import Cells, Outcomes

# The step between the logits of an unbounded cell's parts. Any step would do.
UNBOUNDED_CELL_STEP = 0.25
_NONE = np.empty(0, np.int64)


class Tables(NamedTuple):
    """For each cell: its mean and that mean's error, the remainder's range, and the line's rise."""

    mean: Floats
    error: Floats
    low: Floats
    high: Floats
    rise: Floats | None = None


@dataclass(frozen=True)
class _Reader:
    accuracy: float
    lines: bool
    workers: int = field(compare=False)

    def __call__(self, portfolio: Portfolio, span: Span) -> list[Floats]:
        if not self.lines:
            return portfolio.cells(span, self.accuracy)
        shapes = portfolio.shapes
        return portfolio.tables(span, 5, lambda law, at, k: self._with_lines(law, at, shapes[k]))

    def _with_lines(self, law: Law, span: Span, shapes: Floats) -> Tables:
        mean, error, low, high = law.cells(span, self.accuracy)
        rises_until, falls_from = shapes[..., :1], shapes[..., 1:]
        rise = high - low
        monotone = (span.below >= falls_from) | (span.above >= 1 - rises_until)
        monotone &= rise < np.inf
        distance = np.abs((low + high) / 2 - mean) + 3 * error
        np.copyto(low, mean - distance, where=monotone)
        np.copyto(high, mean + distance, where=monotone)
        return Tables(mean, error, low, high, np.where(monotone, rise, 0.0))


def _reader(problem: Problem) -> _Reader:
    portfolio = problem.portfolio
    lines = not portfolio.atomic and bool(np.isfinite(portfolio.shapes).any())
    return _Reader(problem.accuracy, lines, problem.workers)


def tables(grid: Grid, problem: Problem) -> Tables:
    return Tables(*grid.tables(problem.portfolio, _reader(problem)))


class RowSums(NamedTuple):
    """The sums on a layer's rows. `bounded` leaves out the unbounded cells. Those are in the rows
    `unbounded_rows`, belong to the `laws`, and lie at the top of them where `tops` is true."""

    means: Floats
    bounded: Cells
    unbounded_rows: Ints
    laws: Ints
    tops: Bools


def _row_sums(layer: Layer, portfolio: Portfolio, read: _Reader) -> RowSums:
    rows, n = layer.checked_rows(), layer.grid.n
    require(len(rows) == portfolio.d, "a layer does not fit the risks")
    cells = Tables(*layer.grid.tables(portfolio, read))
    sources, summed = layer.grid.sources(portfolio), list(cells[:4])
    risks = tops = unbounded_rows = laws = _NONE
    if not portfolio.atomic:
        ends = np.column_stack([cells.low[:, 0], cells.high[:, -1]])
        risks, tops = np.nonzero(np.isinf(ends)[sources])
    if len(risks):
        require(n > 1 or len(set(risks)) == len(risks), "a cell is unbounded at both ends")
        unbounded_rows, laws = (
            rows[risks, -tops].astype(np.int64),
            np.take(portfolio.sources, risks),
        )
        unbounded, summed = (np.take(sources, risks), -tops), [table.copy() for table in summed]
        for table in summed:
            table[unbounded] = 0.0
    mean, error, low, high = layer.sums(portfolio, summed, read.workers)
    if cells.rise is not None:
        signed = cells.rise[sources]
        if layer.downwards is not None:
            np.negative(signed, out=signed, where=layer.downwards)
        (rise,) = _core.row_sums([(signed, list(range(portfolio.d)), rows)], 1)
        low, high = low - np.abs(rise) / 2, high + np.abs(rise) / 2
    means = mean + np.bincount(unbounded_rows, cells.mean[unbounded], n) if len(risks) else mean
    require(np.isfinite(means + low + high).all(), "one of its rows is unbounded")
    return RowSums(means, Cells(mean, error, low, high), unbounded_rows, laws, tops == 1)


class RowLaws(NamedTuple):
    """The outcomes of the laws that dominate a layer's rows, and the row of each."""

    sums: RowSums
    outcomes: Outcomes
    rows: Ints

    def on(self, wanted: Bools | None) -> Outcomes:
        if wanted is None or wanted.all():
            return self.outcomes
        return self.outcomes.where(np.flatnonzero(wanted.take(self.rows)))


@remembered
def _of_bounded_rows(layer: Layer, portfolio: Portfolio, read: _Reader) -> RowLaws:
    sums = _row_sums(layer, portfolio, read)
    masses: Any = layer.grid.row_mass
    if len(sums.unbounded_rows):
        masses = np.full(layer.grid.n, masses)
        masses[sums.unbounded_rows] = 0.0
    return RowLaws(sums, *sums.bounded.dominating_with_cells(masses))


@remembered
def of(layer: Layer, problem: Problem) -> RowLaws:
    sums, outcomes, rows = bounded = _of_bounded_rows(layer, problem.portfolio, _reader(problem))
    if len(sums.unbounded_rows) == 0:
        return bounded
    law, own = _unbounded(problem, sums, layer.grid.row_mass)
    return RowLaws(sums, Outcomes.joined([outcomes, law]), np.append(rows, own))


def _unbounded(problem: Problem, sums: RowSums, mass: float) -> tuple[Outcomes, Ints]:
    portfolio, remotest = problem.portfolio, comonotonic.remotest_logit(problem.measure)
    knots = spacing.levels(UNBOUNDED_CELL_STEP, remotest, remotest)
    parts = comonotonic.cells_between(problem.measure, portfolio, [knots])
    rows, where = np.unique(sums.unbounded_rows, return_inverse=True)
    totals = np.zeros((4, len(rows), len(parts.width)))
    for top in map(bool, np.unique(sums.tops)):
        below, above = mass * parts.below + (1 - mass) * top, mass * parts.above
        span = Span(below, mass * parts.width, above + (1 - mass) * (not top))
        order = np.flatnonzero(sums.tops == top)[np.argsort(where[sums.tops == top], kind="stable")]
        present, firsts = np.unique(where[order], return_index=True)
        for total, table in zip(totals, portfolio.cells(span, problem.accuracy), strict=True):
            total[present] += np.add.reduceat(table[sums.laws[order]], firsts)
    own, cells = Cells(*totals).dominating_with_cells(np.tile(mass * parts.width, len(rows)))
    rest = sums.bounded.where(rows := rows[cells // len(parts.width)])
    doubt = np.maximum(rest.high - rest.mean, rest.mean - rest.low) + rest.error
    errors = own.errors + doubt + ROUNDING * np.abs(rest.mean)
    return Outcomes(own.values + rest.mean, own.weights, errors), rows
