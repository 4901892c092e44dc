"""The least mean of a function h of a sum of atoms, by a linear program.

    minimise   the sum over the cells of mass * h(the cell's sum)
    such that  every atom is used with exactly its own mass.

The program starts with the cells of the comonotonic law, which are a feasible plan, and with those
of an arrangement. Its dual gives each atom a price, and a cell whose price exceeds its h would
improve it: for each possible sum, the cell of the greatest price is the one to try. The plan is the
inner certificate, and the prices are the outer one.
"""

import math

import numpy as np

from riskbounds._dependence.free import packing
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import Expectation
from riskbounds._search import tuning
from riskbounds._search.bracket import Bracket
from riskbounds._search.effort import Effort
from riskbounds._search.refinement import Round, Rounds, refine
from riskbounds._search.simplex import Seen, Simplex
from riskbounds._support.types import Floats, Ints
from riskbounds._verify import convex_prices
from riskbounds._verify.convex_prices import ConvexPrices, PossibleSums, Prices
from riskbounds._verify.coupling import RowCoupling
from riskbounds._verify.plans import Plan
from riskbounds._verify.problem import Inner, Problem
from riskbounds._verify.window import Window

_TINY_ATOMS = 120
# Costs are cut off at this many times their unit, for the solver's sake.
_GREATEST_COST = 1e9
_MOST_ANCHORS = 8
# The solver loses a smaller mass in the rounding of the total, which is 1.
_LEAST_MASS = 1e-15


def is_tiny(portfolio: Portfolio) -> bool:
    window = Window(portfolio)
    return (
        packing.is_small(window) and sum(len(each.values) for each in window.atoms) <= _TINY_ATOMS
    )


def has_program(problem: Problem) -> bool:
    """Whether the measure has a program, and the problem is small enough for it."""
    measure, portfolio = problem.measure, problem.portfolio
    linear = measure._shortfall_level or measure._expectation(0.0, 0.0)
    return bool(linear and packing.is_small(Window(portfolio)) and PossibleSums.of(portfolio))


class MixingProgram:
    """The rows of the coupling `seed` are likely cells."""

    def __init__(self, portfolio: Portfolio, seed: Inner | None, effort: Effort) -> None:
        self._sums = sums = convex_prices.possible_sums(portfolio)
        self.sums, self._effort, self._atoms = sums.sums, effort, sums.atoms
        counts = [len(values) for values, _ in self._atoms]
        self._offsets = np.cumsum(counts) - counts
        masses = np.concatenate([atoms.masses for atoms in self._atoms])
        # Each risk's likeliest atom takes what the others leave, and so needs no row. That makes
        # the cells of rare losses sparse. The last row holds the total mass.
        self._has_row = np.ones(len(masses), bool)
        self._has_row[self._offsets + [np.argmax(atoms.masses) for atoms in self._atoms]] = False
        # A risk's top atoms share a row, as far as they are too rare for the solver to see.
        rare = np.concatenate([depths < _LEAST_MASS for _, depths in self._atoms])
        opens_row = self._has_row & ~(rare & np.append(False, rare[:-1]))
        self._row_of = np.where(self._has_row, np.cumsum(opens_row) - 1, -1)
        limits = np.bincount(self._row_of[self._has_row], masses[self._has_row])
        self._limits = np.append(limits, 1.0)
        self._simplex = Simplex(self._limits, True, effort)
        self._cells, self._sum_of = np.empty((0, len(counts)), np.int64), np.empty(0, np.int64)
        self._seen = Seen()
        edges = np.unique(np.concatenate([depths for _, depths in self._atoms]))
        points = np.broadcast_to(edges, (len(counts), len(edges)))
        if isinstance(seed, RowCoupling):
            points = np.hstack([points, packing.depths_of_some_rows(Window(portfolio), seed)])
        pairs = zip(self._atoms, points, strict=True)
        cells = [np.searchsorted(depths[:-1], own) for (_, depths), own in pairs]
        self._add(np.column_stack(cells), np.zeros(len(sums.sums)))

    def _add(self, cells: Ints, costs: Floats) -> bool:
        if len(cells := cells[self._seen.new(cells)]) == 0:
            return False
        totals = sum(values[atoms] for (values, _), atoms in zip(self._atoms, cells.T, strict=True))
        sum_of = np.searchsorted(self._sums.sums, totals)
        rows = np.insert(
            self._row_of[cells + self._offsets], cells.shape[1], len(self._limits) - 1, 1
        )
        self._simplex.add(costs[sum_of], rows, 1)
        self._cells, self._sum_of = np.vstack([self._cells, cells]), np.append(self._sum_of, sum_of)
        return True

    def _cells_of_max_price(
        self, prices: list[Floats], max_prices: list[Floats], wanted: Ints
    ) -> Ints:
        """Walk back through the stages, to such a cell for each of the `wanted` sums."""
        cells = np.empty((len(wanted), len(prices)), np.int64)
        for risk, (order, firsts, _) in reversed(list(enumerate(self._sums.stages))):
            # A row for each wanted sum, with the pairs that make it. A short one repeats its last.
            following = firsts.take(wanted + 1, mode="clip")
            first = firsts[wanted, None]
            last = np.where(wanted + 1 < len(firsts), following, len(order))[:, None] - 1
            pairs = order[np.minimum(first + np.arange((last - first).max() + 1), last)]
            atoms, before = np.divmod(pairs, len(max_prices[risk]))
            best = np.arange(len(pairs)), (max_prices[risk][before] + prices[risk][atoms]).argmax(1)
            wanted, cells[:, risk] = before[best], atoms[best]
            self._effort.left -= 10 * len(order)
        return cells

    def solve(self, h: Floats, unit: float) -> tuple[Plan, Prices] | None:
        """`h` has a value for each possible sum, and `unit` is about the size of its least mean."""
        costs, found = np.clip(h / unit, -_GREATEST_COST, _GREATEST_COST), None
        self._simplex.set_costs(0, costs[self._sum_of])
        while not self._effort.spent and (solved := self._simplex.solve()):
            duals = np.where(self._has_row, solved.duals[self._row_of], 0.0)
            prices = np.split(duals + solved.duals[-1] / len(self._atoms), self._offsets[1:])
            used = np.isfinite(solved.amounts) & (solved.amounts > 0)
            masses = solved.amounts[used] / math.fsum(solved.amounts[used])
            found = Plan(self._cells[used].T, masses, 0.0), Prices(tuple(unit * x for x in prices))
            max_prices = self._sums.max_price_by_sum(prices)
            gains = max_prices[-1] - costs
            wanted = np.argsort(-gains, kind="stable")[
                : tuning.SEED_CELLS_PER_ATOM * len(solved.duals)
            ]
            wanted = wanted[gains[wanted] > 10 * tuning.SOLVER_TOLERANCE]
            if not len(wanted):
                break
            if not self._add(self._cells_of_max_price(prices, max_prices, wanted), costs):
                break
        return found

    def solve_for(self, expectation: Expectation) -> tuple[Plan, Prices] | None:
        h = expectation.of(self.sums)
        return self.solve(h, expectation.unit or float(np.abs(h).max()) or 1.0)


def close(bracket: Bracket) -> None:
    program = MixingProgram(bracket.problem.portfolio, bracket.coupling, Effort(bracket))
    level = bracket.problem.measure._shortfall_level
    refine(bracket, _thresholds(bracket, program, level) if level else _anchors(bracket, program))


def _anchors(bracket: Bracket, program: MixingProgram) -> Rounds:
    """h may depend on the value, so it is set anew as that improves."""
    gap = math.inf
    for _ in range(_MOST_ANCHORS):
        yield Round(cheap=bracket.gap < gap)
        gap, anchor = bracket.gap, -bracket.attained
        if not (found := program.solve_for(convex_prices.expectation_at(bracket.problem, anchor))):
            return
        bracket.attain(found[0])
        bracket.prove(ConvexPrices((found[1],), anchor))


def _thresholds(bracket: Bracket, program: MixingProgram, level: float) -> Rounds:
    """ES is the least over thresholds. Solve by turns at the one whose bound is lowest, and at the
    greatest that is still open: the prices for a threshold hold for those below it too."""
    t, prices, solved = program.sums, list[Prices](), set[int]()
    floors, at = t, min(int(np.searchsorted(t, -bracket.upper)), len(t) - 1)
    unit = (1 - level) * (t[-1] - t[0]) or 1.0
    while at not in solved:
        yield Round(cheap=True)
        if not (found := program.solve(np.maximum(t - t[at], 0.0), unit)):
            break
        solved.add(at)
        prices.append(found[1])
        bracket.attain(found[0])
        floors = np.maximum(floors, found[1].shortfall_floors(bracket.problem.portfolio, level))
        at = int(np.argmin(floors))
        if -floors[at] < bracket.upper:
            bracket.prove(ConvexPrices(tuple(prices)))
        open_ = np.flatnonzero(-floors > bracket.lower + bracket.allowed)
        if len(solved) % 2 and len(open_) and open_[-1] not in solved:
            at = int(open_[-1])
