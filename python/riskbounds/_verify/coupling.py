"""Couplings: the certificates that spell out a joint law, and what such a law attains.

For a quantile or a tail probability, the checker needs values that the sum reaches (`floors`). For
a convex measure it needs a law that is below the sum in convex order, or one that is above it.

Most couplings are made of rows. A row is an event on which each risk runs through one cell of its
levels, upwards or downwards, in step with one uniform variable. Each kind confirms that the cells
use every level of every risk exactly once, so that the marginals are right. The sum on a row has
the total of the cells' means as its mean, and lies between the totals of their ends.

Error: each mean's own, and `Portfolio.rounding` of the terms' sizes for the additions.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from riskbounds._marginals.discrete import Discrete
from riskbounds._marginals.law import Tail
from riskbounds._marginals.levels import EVERY_LEVEL, Points, Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import ConvexMeasure
from riskbounds._measures.objectives import Convex, Exceedance
from riskbounds._support.allowances import EPSILON, ON_A_JUMP, PROGRAM_MASS
from riskbounds._support.types import Bools, Floats, Ints
from riskbounds._verify import two_point
from riskbounds._verify.floors import Floors
from riskbounds._verify.infinite import Divergence
from riskbounds._verify.problem import Figure, Inner, Outer, Problem, as_kind
from riskbounds._verify.record import remembered, require
from riskbounds._verify.two_point import Cells, Outcomes

# Gives tables of some figures for cells of levels, with a row for each law. It must be hashable.
Reader: TypeAlias = Callable[[Portfolio, Span], Sequence[Floats]]
_CELLS_AT_ONCE, _MOST_PARTS = 2**18, 16


def require_levels(*masses: Any) -> None:
    """The masses that lie below, within and above some levels."""
    if set(map(type, masses)) == {float}:
        valid, whole = min(masses) >= 0, abs(sum(masses) - 1) <= ON_A_JUMP
    else:
        valid = len({np.shape(mass) for mass in masses}) == 1 and np.min(masses, initial=0) >= 0
        whole = valid and (np.abs(sum(masses) - 1) <= ON_A_JUMP).all()
    require(valid, "a probability is not one")
    require(whole, "its probabilities do not add up to 1")


def require_all_levels(span: Span) -> None:
    require(span.below == 0 and span.above == 0, "its coupling leaves some levels out")


def lower_ends(portfolio: Portfolio, span: Span) -> list[Floats]:
    return [portfolio.right_floor(span.start)]


@dataclass(frozen=True)
class MeansAndEnds:
    """The reader of the fields of `Cells`, for a sum with this `rounding`."""

    accuracy: float
    rounding: float

    def __call__(self, portfolio: Portfolio, span: Span) -> list[Floats]:
        mean, error, low, high = portfolio.cells(span, self.accuracy)
        return [mean, error + self.rounding * np.abs(mean), low, high]


@dataclass(frozen=True)
class _Lowered:
    rounding: float

    def __call__(self, portfolio: Portfolio, span: Span) -> list[Floats]:
        (ends,) = lower_ends(portfolio, span)
        return [np.where(np.isfinite(ends), ends - self.rounding * np.abs(ends), -np.inf)]


def cut_short(portfolio: Portfolio) -> list[Discrete]:
    """The laws whose atoms go on beyond their `support`, with masses too small for a double."""
    listed = (law for law in portfolio.laws if isinstance(law, Discrete))
    return [law for law in listed if law.remote is not None or law.right_tail != Tail()]


def measured(
    problem: Problem, law: Outcomes, side: int, measure: ConvexMeasure | None = None
) -> Figure:
    """The objective, from a law that is below (-1) or above (+1) the sum in convex order.

    `measure` is the problem's, as `_for_one_law` gives it.
    """
    measure = measure or problem.measure
    if side > 0:
        value, extrapolated = two_point.ceiling(measure, law)
        # A row's range ends at the last listed atom, which hides what the others add.
        for own in cut_short(problem.portfolio):
            atoms = Outcomes(own.values, own.masses, np.zeros(len(own.values)))
            if more := two_point.unseen(measure, atoms):
                value, extrapolated = value + more, True
    else:
        value, extrapolated = two_point.floor(measure, law), False
    guessed = extrapolated or measure._extrapolated or problem.marginals.extrapolated
    return Figure.plain(problem.sign * value, guessed)


def reached(problem: Problem, floors: Floors) -> Figure:
    """The quantile or the tail probability that a sum with these floors has at least."""
    if isinstance(objective := problem.objective, Exceedance):
        return Figure.plain(objective.value(*floors.probabilities(objective.goal)))
    return Figure.plain(floors.reached(problem.window))


class ConvexOrderBound(Outer):
    """Gives a law that is above every sum in convex order, or for the least measure, below."""

    def extreme_law(self, problem: Problem) -> Outcomes:
        raise NotImplementedError

    def upper(self, problem: Problem) -> Figure:
        return measured(problem, self.extreme_law(problem), problem.sign)


class Coupling(Inner):
    """A joint law with the problem's marginals."""

    @property
    def explicit(self) -> bool:
        return True

    def floors(self, problem: Problem) -> Floors:
        raise NotImplementedError

    def law_beside(self, problem: Problem, side: int) -> Outcomes:
        """A law that is below (-1) or above (+1) the sum in convex order."""
        raise NotImplementedError

    def divergence(self, problem: Problem) -> Divergence | None:
        """Why the convex measure of the sum is infinite, or may be, for lack of a moment."""
        return None

    def lower(self, problem: Problem) -> Figure:
        objective = problem.objective
        if not isinstance(objective, Convex):
            return reached(problem, self.floors(problem))
        if found := self.divergence(problem):
            return Figure.plain(math.inf if found.known and objective.sign > 0 else -math.inf)
        return measured(problem, self.law_beside(problem, -objective.sign), -objective.sign)


class RowCoupling(Coupling):
    """Rows of cells that use the levels of one `span`. Elsewhere the risks move together."""

    def span(self, portfolio: Portfolio) -> Span:
        return EVERY_LEVEL

    def masses(self, portfolio: Portfolio) -> Floats:
        """Of the rows; some may be 0. This confirms that the rows are a joint law."""
        raise NotImplementedError

    def cells(self, portfolio: Portfolio, rows: Ints) -> tuple[Span, Bools | None]:
        """The cells in these rows, with a row for each risk; and which of them run downwards."""
        raise NotImplementedError

    @remembered
    def totals(self, portfolio: Portfolio, read: Reader) -> Sequence[Floats]:
        """For each of the reader's figures, its total over the cells of each row."""
        rows = np.arange(len(self.masses(portfolio)))
        chunks = np.array_split(rows, min(1 + len(rows) * portfolio.d // _CELLS_AT_ONCE, len(rows)))
        tables = (portfolio.by_risk(self.cells(portfolio, each)[0], read) for each in chunks)
        return list(np.concatenate([np.sum(each, axis=1) for each in tables], axis=1))

    def row_floors(self, portfolio: Portfolio) -> Floats:
        """What the sum is at least, on each row."""
        return self.totals(portfolio, _Lowered(portfolio.rounding))[0]

    def least_floor(self, portfolio: Portfolio) -> float:
        """What the sum is at least, on all the span."""
        return float(self.row_floors(portfolio)[self.masses(portfolio) > 0].min())

    def row_sums(self, problem: Problem) -> Cells:
        read = MeansAndEnds(problem.accuracy, problem.portfolio.rounding)
        return Cells(*self.totals(problem.portfolio, read))

    @remembered
    def floors(self, problem: Problem) -> Floors:
        portfolio = problem.portfolio
        masses, span = self.masses(portfolio), self.span(portfolio)
        values = np.append(self.row_floors(portfolio), -np.inf)
        return Floors.of(values, np.append(masses, span.below + span.above))

    def law_beside(self, problem: Problem, side: int) -> Outcomes:
        masses = self.masses(problem.portfolio)
        require_all_levels(self.span(problem.portfolio))
        sums, masses = self.row_sums(problem).where(masses > 0), masses[masses > 0]
        if side < 0:
            return sums.means(masses)
        require(np.isfinite(sums.high - sums.low).all(), "one of its rows is unbounded")
        return sums.dominating(masses)


class _Joined(RowCoupling):
    """The rows of several couplings, one after another."""

    parts: tuple[RowCoupling, ...]

    def _parts(self) -> list[RowCoupling]:
        require(0 < len(self.parts) <= _MOST_PARTS, "it has no parts, or too many")
        nested = any(isinstance(part, Blend | type(self)) for part in self.parts)
        require(not nested, "its parts are nested too deeply")
        return [as_kind(RowCoupling, part) for part in self.parts]

    def cells(self, portfolio: Portfolio, rows: Ints) -> tuple[Span, Bools]:
        return joined_cells(
            portfolio.d,
            rows,
            [len(part.masses(portfolio)) for part in self.parts],
            lambda k, own: self.parts[k].cells(portfolio, own),
        )

    def totals(self, portfolio: Portfolio, read: Reader) -> Sequence[Floats]:
        return list(np.concatenate([part.totals(portfolio, read) for part in self.parts], axis=1))

    def row_floors(self, portfolio: Portfolio) -> Floats:
        return np.concatenate([part.row_floors(portfolio) for part in self.parts])

    def divergence(self, problem: Problem) -> Divergence | None:
        found = next(filter(None, (part.divergence(problem) for part in self._parts())), None)
        return found and found._replace(known=False)  # that part may have no weight


def joined_cells(
    d: int, rows: Ints, counts: list[int], of_part: Callable[[int, Ints], tuple[Span, Bools | None]]
) -> tuple[Span, Bools]:
    """`RowCoupling.cells` for rows that are numbered through parts with so many rows each."""
    masses, downwards = np.empty((3, d, len(rows))), np.zeros((d, len(rows)), bool)
    for k, first in enumerate(np.cumsum(counts) - counts):
        if len(here := np.flatnonzero((rows >= first) & (rows < first + counts[k]))):
            span, own = of_part(k, rows[here] - first)
            masses[:, :, here], downwards[:, here] = span.masses, False if own is None else own
    return Span(*masses), downwards


class Bands(_Joined, kind="bands"):
    """Couplings of adjoining spans, from the top down."""

    def span(self, portfolio: Portfolio) -> Span:
        spans = [part.span(portfolio) for part in self._parts()]
        for higher, lower in pairwise(spans):
            edge = Points(higher.below, higher.above + higher.width)
            # All the overlaps together must stay within the rounding of one mass.
            allowed = min(
                ON_A_JUMP, PROGRAM_MASS / _MOST_PARTS * float(min(edge.below, edge.above))
            )
            require(abs(lower.end.mass_until(edge)) <= allowed, "its bands do not adjoin")
        return Span(spans[-1].below, math.fsum(span.width for span in spans), spans[0].above)

    def masses(self, portfolio: Portfolio) -> Floats:
        self.span(portfolio)
        return np.concatenate([part.masses(portfolio) for part in self.parts])


class Blend(_Joined, kind="blend"):
    """One of several couplings of all the levels, chosen at random with the `weights`."""

    weights: Floats

    def masses(self, portfolio: Portfolio) -> Floats:
        parts, weights = self._parts(), self.weights
        in_range = ((weights >= 0) & (weights <= 1)).all()
        require(weights.shape == (len(parts),) and in_range, "a weight is not one")
        require(abs(math.fsum(weights) - 1) <= 2 * EPSILON, "its weights do not add up to 1")
        for part in parts:
            require_all_levels(part.span(portfolio))
        pairs = zip(weights, parts, strict=True)
        return np.concatenate([weight * part.masses(portfolio) for weight, part in pairs])

    def law_beside(self, problem: Problem, side: int) -> Outcomes:
        self.masses(problem.portfolio)
        pairs = zip(self.weights, self.parts, strict=True)
        return Outcomes.joined([part.law_beside(problem, side).times(w) for w, part in pairs])
