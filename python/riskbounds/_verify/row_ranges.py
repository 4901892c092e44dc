"""The inner end for the best case of a convex measure, from an arrangement of cells.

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

A cell at the very top or bottom of a law may have no end. It runs upwards, and is cut into parts
that thin out into the tail, which each get a two-point law. The row's other cells count with their
mean, and their whole range is added to the error.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from riskbounds._marginals.law import Law
from riskbounds._marginals.levels import Points, Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import ConvexMeasure
from riskbounds._rearrangement.kernel import Arrangement
from riskbounds._support.allowances import ROUNDING
from riskbounds._support.threads import each_in_threads
from riskbounds._support.types import Bools, Floats, Ints
from riskbounds._verify import comonotonic
from riskbounds._verify.layers import FACTOR, Layer
from riskbounds._verify.two_point import Cells, Outcomes

_FEW_CELLS, _MANY_CELLS = 64, 2**14


@dataclass(frozen=True)
class RowSums:
    """The sums on a layer's rows.

    `bounded` leaves out the endless cells. Those are in the rows `endless_rows`, belong to the laws
    `endless_laws`, and lie at the top of them where `endless_tops` is true.
    """

    means: Floats
    bounded: Cells
    endless_rows: Ints
    endless_laws: Ints
    endless_tops: Bools


class Tables(NamedTuple):
    """For each cell: its mean and that mean's error, the remainder's range, and the line's rise."""

    mean: Floats
    error: Floats
    low: Floats
    high: Floats
    rise: Floats | None = None


def _with_lines(law: Law, span: Span, shapes: Floats, rtol: float) -> Tables:
    mean, error, low, high = law.cells(span, rtol)
    rises_until, falls_from = shapes[..., :1], shapes[..., 1:]
    rise = high - low
    monotone = (span.below >= falls_from) | (span.above >= 1 - rises_until)
    monotone &= rise < np.inf
    distance = np.abs((low + high) / 2 - mean) + 3 * error
    np.copyto(low, mean - distance, where=monotone)
    np.copyto(high, mean + distance, where=monotone)
    return Tables(mean, error, low, high, np.where(monotone, rise, 0.0))


def _read(portfolio: Portfolio, span: Span, rtol: float, lines: bool) -> list[Floats]:
    if not lines:
        return portfolio.cells(span, rtol)
    shapes = portfolio.shapes
    return portfolio.tables(span, 5, lambda law, at, rows: _with_lines(law, at, shapes[rows], rtol))


def tables(
    portfolio: Portfolio, layer: Layer, rtol: float, before: Tables | None = None, workers: int = 1
) -> Tables:
    """A deeper layer needs the tables of the layer `before` it."""
    lines = not portfolio.atomic and bool(np.isfinite(portfolio.shapes).any())
    if layer.parents is None:
        found = _read(portfolio, layer.cells(0, np.arange(layer.n)), rtol, lines)
    else:
        assert before is not None
        sources = np.array(
            portfolio.sources if layer.parents.of_first_layer else range(portfolio.d)
        )
        places = layer.parents.places + before.mean.shape[1] * sources[:, None]
        found = each_in_threads(
            partial(_copied, places),
            [each for each in before if each is not None],
            workers if places.size > _MANY_CELLS else 1,
        )
        for risks, parts in _cut_cells(layer.parents.cut):
            some = portfolio.subset(risks[:, 0])
            read = some.by_risk(
                layer.cells(risks, parts), lambda laws, at: _read(laws, at, rtol, lines)
            )
            for table, values in zip(found, read, strict=True):
                table[risks, parts] = values
    if not np.isfinite(found[0].sum()):
        raise ValueError(comonotonic.OVERFLOW)
    return Tables(*found)


def _copied(places: Ints, table: Floats) -> Floats:
    copies = np.empty((*places.shape, FACTOR))
    copies[:] = table.take(places)[:, :, None]
    return copies.reshape(len(places), -1)


def _cut_cells(cut: Bools) -> Iterator[tuple[Ints, Ints]]:
    """Risks with about as many cut cells, as a column, and a row of those cells' parts for each.
    A shorter row repeats its last cell."""
    counts = cut.sum(axis=1)
    firsts, parents = np.cumsum(counts) - counts, np.nonzero(cut)[1]
    classes = np.where(counts > 0, np.log2(np.maximum(counts, _FEW_CELLS)).astype(int), 0)
    for size in np.unique(classes[classes > 0]):
        risks = np.flatnonzero(classes == size)[:, None]
        chosen = parents[
            firsts[risks] + np.minimum(np.arange(counts[risks].max()), counts[risks] - 1)
        ]
        yield risks, (FACTOR * chosen[:, :, None] + np.arange(FACTOR)).reshape(len(risks), -1)


def row_sums(portfolio: Portfolio, layer: Layer, cells: Tables, workers: int) -> RowSums:
    """`cells` are the layer's `tables`."""
    sources = np.array(layer.arrangement(portfolio, cells.mean).sources)
    risks, tops = np.nonzero(
        np.isinf(np.column_stack([cells.low[:, 0], cells.high[:, -1]]))[sources]
    )
    rows = layer.rows[risks, -tops].astype(np.int64)
    endless_means = np.bincount(rows, cells.mean[sources[risks], -tops], layer.n)
    summed = [cells.mean, cells.error, cells.low, cells.high]
    endless = sources[risks], -tops
    set_aside = [table[endless] for table in summed]
    for table in summed:
        table[endless] = 0.0
    mean, error, low, high = layer.sums(portfolio, summed, workers)
    for table, values in zip(summed, set_aside, strict=True):
        table[endless] = values
    if cells.rise is not None:
        signed = cells.rise[sources] if layer.parents is None else cells.rise
        if layer.downwards is not None:
            np.copysign(signed, 1 - 2 * layer.downwards.view(np.int8), out=signed)
        (rise,) = Arrangement(signed, list(range(portfolio.d)), layer.rows).sums(signed)
        np.abs(signed, out=signed)
        low, high = low - np.abs(rise) / 2, high + np.abs(rise) / 2
    laws = np.array(portfolio.sources)[risks]
    return RowSums(mean + endless_means, Cells(mean, error, low, high), rows, laws, tops == 1)


class RowLaws(NamedTuple):
    """The outcomes of the laws that dominate a layer's rows, and the row of each."""

    outcomes: Outcomes
    rows: Ints

    def of(self, wanted: Bools) -> Outcomes:
        return self.outcomes[np.flatnonzero(wanted.take(self.rows))]

    def kept(self, wanted: Bools, measure: ConvexMeasure) -> "RowLaws":
        """Only what can matter of the `wanted` rows."""
        at = np.flatnonzero(wanted.take(self.rows))
        outcomes = self.outcomes[at]
        counted = measure._counted(outcomes.values + outcomes.errors, outcomes.weights)
        return RowLaws(outcomes[counted], self.rows[at][counted])


@dataclass(frozen=True)
class Dominating:
    """Gives the laws that dominate rows. `parts` are the proposed edges within an endless cell."""

    measure: ConvexMeasure
    portfolio: Portfolio
    parts: Points
    rtol: float
    _end_cells: dict[tuple[bool, float], list[Floats]] = field(default_factory=dict)

    def __call__(self, layer: Layer, sums: RowSums) -> RowLaws:
        rows = np.delete(np.arange(layer.n), sums.endless_rows)
        found = [(sums.bounded[rows].dominating(layer.row_mass, ROUNDING), rows)]
        if len(sums.endless_rows):
            found.append(
                (self._endless(sums, layer.row_mass), np.unique(sums.endless_rows)[:, None])
            )
        return RowLaws(
            Outcomes.joined([each[each.weights > 0] for each, _ in found]),
            np.concatenate(
                [np.broadcast_to(at, each.values.shape)[each.weights > 0] for each, at in found]
            ),
        )

    def _endless(self, sums: RowSums, mass: float) -> Outcomes:
        parts = comonotonic.cells_between(self.measure, self.portfolio, [self.parts])
        rows, where = np.unique(sums.endless_rows, return_inverse=True)
        laws, tops = sums.endless_laws, sums.endless_tops
        totals = np.zeros((4, len(rows), len(parts.width)))
        for top in map(bool, np.unique(tops)):
            if (top, mass) not in self._end_cells:
                span = Span(mass * parts.below, mass * parts.width, mass * parts.above)
                span = Span(
                    span.below + (1 - mass) * top, span.width, span.above + (1 - mass) * (not top)
                )
                self._end_cells[top, mass] = self.portfolio.cells(span, self.rtol)
            order = np.flatnonzero(tops == top)[np.argsort(where[tops == top], kind="stable")]
            present, firsts = np.unique(where[order], return_index=True)
            for total, table in zip(totals, self._end_cells[top, mass], strict=True):
                total[present] += np.add.reduceat(table[laws[order]], firsts)
        own = Cells(*totals).dominating(mass * parts.width, ROUNDING)
        rest = sums.bounded[rows[:, None]]
        doubt = np.maximum(rest.high - rest.mean, rest.mean - rest.low) + rest.error
        return Outcomes(
            own.values + rest.mean, own.weights, own.errors + doubt + ROUNDING * np.abs(rest.mean)
        )
