"""The joint law of a coupling, as something to draw from. Each kind registers its own."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, singledispatch

import numpy as np

from riskbounds._evidence.argument import sign_of
from riskbounds._evidence.classes import ClassesAsRows
from riskbounds._marginals import spacing
from riskbounds._marginals.levels import Points, Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.objectives import Convex, Exceedance
from riskbounds._support.types import Bools, Floats, Ints
from riskbounds._verify.comonotonic import Comonotonic, ComonotonicAtoms, ComonotonicSum
from riskbounds._verify.coupling import Bands, RowCoupling, lower_ends
from riskbounds._verify.latent import LatentClasses
from riskbounds._verify.problem import Inner, Problem

# Fewer rows than this on either side of a level are left to chance.
_LEAST_COUNTED = 10
# Draws stay this far from the ends of a cell, where a quantile may be infinite.
_MARGIN = 2.0**-41
# The parts are means over no more than this many cells of a coupling.
_MOST_CELLS = 2**22
# Losses are drawn about this many at a time, which bounds the memory beside the sample's own.
_CELLS_AT_ONCE, _LEAST_AT_ONCE = 2**19, 256
# Risks that move together have cells this far apart in the logit, or closer, and this far out.
_CELL_STEP, _REACH = 1 / 64, 36.0
# Sums within so many times rtol of a quantile count as at it. Over so many times that further
# distance, they count less and less.
_NEAR_RTOLS, _FADING = 2, 2


class JointLaw(ABC):
    """A joint law with the given marginals, which obeys whatever else is known."""

    @abstractmethod
    def draw(self, size: int, generator: np.random.Generator) -> Floats:
        """A row for each of `size` loss vectors, in any order."""

    @abstractmethod
    def levels(self, size: int, generator: np.random.Generator) -> Floats:
        """Points of the copula where it matters, with a row for each risk."""

    @abstractmethod
    def parts(self) -> Floats:
        """Each risk's mean over the outcomes that decide the measure."""


@singledispatch
def joint_law(certificate: Inner, problem: Problem, value: float) -> JointLaw:
    """`value` is what the coupling attains."""
    assert isinstance(certificate, RowCoupling | LatentClasses)
    return RowLaw(problem, [Piece(problem, certificate)], value)


def scaled_to(total: float, parts: Floats) -> Floats:
    """The parts, each moved in proportion to its size so that they add up to a finite total."""
    if not np.isfinite(total) or not parts.any():
        return parts
    return np.asarray(parts + (total - parts.sum()) * np.abs(parts) / np.abs(parts).sum())


def _stratified(generator: np.random.Generator, count: int) -> Floats:
    """One uniform draw in each of `count` equal parts of (0, 1); never 0 or 1."""
    return (np.arange(count) + (generator.integers(2**40, size=count) + 0.5) / 2**40) / max(
        count, 1
    )


class Piece:
    """A coupling of all the levels, which is chosen with some probability.

    Its methods give a row for each of the user's risks, in the problem's signs.
    """

    def __init__(
        self, problem: Problem, coupling: RowCoupling | LatentClasses, probability: float = 1.0
    ) -> None:
        self.problem, self.portfolio, self.probability = problem, problem.portfolio, probability
        if isinstance(coupling, LatentClasses):
            coupling = ClassesAsRows(coupling)
        below, width, above = map(float, coupling.span(self.portfolio).masses)
        if isinstance(coupling, ComonotonicSum) and self.portfolio.atomic:
            coupling = ComonotonicAtoms()  # the same law, with a row for each sum
        elif isinstance(coupling, ComonotonicSum) and not below and not above:
            own = coupling.edges(self.portfolio)
            coupling = Comonotonic.at(own, spacing.levels(_CELL_STEP, _REACH, _REACH))
        elif below or above:  # elsewhere the risks move together
            top = [Comonotonic.at(Points([below + width, 1], [above, 0]))] if above else []
            bottom = [Comonotonic.at(Points([0, below], [1, width + above]))] if below else []
            middle = coupling.parts if isinstance(coupling, Bands) else [coupling]
            coupling = Bands((*top, *middle, *bottom))
        self.coupling, self.masses = coupling, coupling.masses(self.portfolio)

    def losses(self, values: Floats, generator: np.random.Generator) -> Floats:
        """From values of the portfolio's risks."""
        return values

    def lower_ends(self, cells: Span) -> Floats:
        return self.portfolio.by_risk(cells, lower_ends)[0]

    def means(self, cells: Span) -> Floats:
        return self.portfolio.by_risk(cells, lambda laws, at: laws.mean(at))[0]

    def points(self, rows: Ints, shares: Floats, generator: np.random.Generator) -> Points:
        if isinstance(self.coupling, ClassesAsRows):
            return self.coupling.points(self.portfolio, rows, shares, generator)
        cells, downwards = self.coupling.cells(self.portfolio, rows)
        return cells.inside(
            shares if downwards is None else np.where(downwards, 1 - shares, shares)
        )

    def row_means(self) -> Floats:
        if isinstance(self.coupling, ComonotonicAtoms):
            return self.coupling.row_floors(self.portfolio)
        return self.coupling.totals(self.portfolio, _means)[0]

    def total_of_top(self, weights: Floats) -> Floats:
        """`total` of the means, for weights that are on the greatest sums."""
        if not isinstance(self.coupling, ComonotonicSum):
            return self.total(weights, self.means)
        top = np.full((self.portfolio.d, 1), min(weights.sum() / self.probability, 1.0))
        return np.asarray(weights.sum() * self.means(Span(1 - top, top, 0.0))[:, 0])

    def total(self, weights: Floats, figure: Callable[[Span], Floats]) -> Floats:
        """Each risk's figure on each row, added up with these weights."""
        rows, mass = np.flatnonzero(weights > 0), float(weights.sum())
        weights, most = weights[rows], max(_MOST_CELLS // self.portfolio.d, 1)
        if len(rows) > most:
            rows = rows[np.searchsorted(np.cumsum(weights), (np.arange(most) + 0.5) / most * mass)]
            weights = np.full(most, mass / most)
        cells, _ = self.coupling.cells(self.portfolio, rows)
        return np.asarray(np.sum(figure(cells) * weights, axis=1))


class RowLaw(JointLaw):
    """The rows of all the pieces, one after another."""

    def __init__(self, problem: Problem, pieces: Sequence[Piece], value: float) -> None:
        self._problem, self._pieces, self._value = problem, pieces, value
        self._masses = np.concatenate([piece.probability * piece.masses for piece in pieces])
        self._firsts = np.cumsum([0] + [len(piece.masses) for piece in pieces])

    @cached_property
    def _floors(self) -> Floats:
        return np.concatenate([each.coupling.row_floors(each.portfolio) for each in self._pieces])

    @cached_property
    def _event(self) -> Bools:
        """The rows that decide a quantile or a tail probability; for a convex measure, all."""
        objective = self._problem.objective
        if isinstance(objective, Convex):
            return self._masses > 0
        goal = objective.goal if isinstance(objective, Exceedance) else self._value
        return np.asarray((self._floors >= goal) & (self._masses > 0))

    def _points(
        self, among: Bools, count: int, generator: np.random.Generator
    ) -> Iterator[tuple[Piece, Points]]:
        rows, most = (
            np.flatnonzero(among),
            max(_CELLS_AT_ONCE // self._problem.marginals.d, _LEAST_AT_ONCE),
        )
        if not count:
            return
        edges = np.cumsum(self._masses[rows])
        picks = _stratified(generator, count) * edges[-1]
        at = np.searchsorted(edges, picks)
        shares = np.clip(1 - (edges[at] - picks) / self._masses[rows[at]], _MARGIN, 1 - _MARGIN)
        rows = rows[at]
        ends = np.searchsorted(rows, self._firsts)
        for k, piece in enumerate(self._pieces):
            for start in range(ends[k], ends[k + 1], most):
                some = slice(start, min(start + most, ends[k + 1]))
                yield piece, piece.points(rows[some] - self._firsts[k], shares[some], generator)

    def _losses(self, among: Bools, count: int, generator: np.random.Generator) -> Iterator[Floats]:
        """In the user's signs."""
        for piece, points in self._points(among, count, generator):
            yield (
                sign_of(self._problem) * piece.losses(piece.portfolio.draw(points).T, generator)
                + 0.0
            )

    def _counted(self, size: int, generator: np.random.Generator) -> int:
        """How many draws fall in the event, so that the sample's own VaR attains the law's."""
        inside, outside = (float(self._masses[each].sum()) for each in (self._event, ~self._event))
        expected = size * (inside / (inside + outside))
        if min(expected, size - expected) < _LEAST_COUNTED:
            return min(math.floor(expected + generator.random() * bool(inside)), size)
        strict = getattr(self._problem.objective, "strict", not self._problem.objective.negated)
        return math.floor(expected) + 1 if strict else math.ceil(expected - 1e-9)

    def draw(self, size: int, generator: np.random.Generator) -> Floats:
        count, others = self._counted(size, generator), ~self._event & (self._masses > 0)
        losses, done = np.empty((size, self._problem.marginals.d)), 0
        for among, own in ((self._event, count), (others, size - count)):
            for some in self._losses(among, own, generator):
                losses[done : (done := done + some.shape[1])] = some.T
        return losses

    def levels(self, size: int, generator: np.random.Generator) -> Floats:
        among, problem = self._event if self._event.any() else self._masses > 0, self._problem
        if isinstance(problem.objective, Convex) and problem.sign > 0:
            means = np.concatenate([each.row_means() for each in self._pieces])
            weights = problem.measure._extreme_weights(means, self._masses)
            # A wide row that only touches the tail would hide the others.
            among = (weights > 0) & (weights >= np.fmin(self._masses, weights.sum()) / 2)
            among = among if among.any() else weights > 0
        if len(self._pieces) == 1 and type(self._pieces[0]) is Piece:
            found = (points for _, points in self._points(among, size, generator))
            return np.hstack(
                [p.above if self._problem.objective.negated else p.below for p in found]
            )
        losses = np.hstack(list(self._losses(among, size, generator)))
        pairs = zip(self._problem.marginals.risks, losses, strict=True)
        return np.array([law.level_of(own).below for law, own in pairs])

    def parts(self) -> Floats:
        problem, masses = self._problem, self._masses
        at_the_edge = not isinstance(problem.objective, Convex) and math.isfinite(
            edge := self._floors.min(where=self._event, initial=np.inf)
        )
        if at_the_edge:  # the rows whose sums cannot be told from the least of the event
            near = _NEAR_RTOLS * problem.rtol * abs(edge)
            beyond = self._floors - (edge + near)
            # Unless it holds atoms, a row spans many sums, and a sharp cut would favour some rows.
            fading = 0.0 if problem.marginals.atomic else _FADING * near
            shares = np.clip(1 - beyond / fading, 0.0, 1.0) if fading else beyond <= 0
            weights = masses * (self._event * shares)
        elif isinstance(problem.objective, Convex):
            means = np.concatenate([each.row_means() for each in self._pieces])
            weights = problem.measure._extreme_weights(means, masses)
        else:
            weights = masses
        pairs = zip(self._pieces, np.split(weights, self._firsts[1:-1]), strict=True)
        totals = [
            piece.total(own, piece.lower_ends) if at_the_edge else piece.total_of_top(own)
            for piece, own in pairs
            if own.any()
        ]
        parts = np.sum(totals, axis=0) / weights.sum()
        if at_the_edge:
            parts = scaled_to(edge, parts)
        elif isinstance(problem.objective, Convex) and problem.measure._shortfall_level:
            parts = scaled_to(problem.sign * self._value, parts)
        return np.asarray(sign_of(problem) * parts + 0.0)


def _means(portfolio: Portfolio, cells: Span) -> list[Floats]:
    return [portfolio.mean(cells).value]
