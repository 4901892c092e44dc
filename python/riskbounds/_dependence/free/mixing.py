"""The least mean of a function h of a sum of atoms, by a linear program.

    minimise   the sum over the cells of mass * h(the cell's sum)
    such that  every atom is used with exactly its own mass.

The program starts with the cells of the comonotonic law, which are a feasible plan. Its dual gives
each atom a price, and a cell whose price exceeds its h would improve it: for each possible sum, the
dearest cell is the one to try. The plan then proposes an inner end, and the prices an outer one.
"""

import math

import numpy as np

from riskbounds._dependence.free import packing
from riskbounds._measures.base import ConvexMeasure
from riskbounds._search import tuning
from riskbounds._search.bracket import Bracket
from riskbounds._search.simplex import Effort, Simplex
from riskbounds._support.types import Floats, Ints
from riskbounds._verify import convex_prices, plans
from riskbounds._verify.convex_prices import PossibleSums
from riskbounds._verify.plans import Plan
from riskbounds._verify.window import Window

# Costs are cut off at this many times their unit, for the solver's sake.
_GREATEST_COST = 1e9
_MOST_ANCHORS = 8


def is_tiny(window: Window) -> bool:
    return (
        packing.is_small(window)
        and sum(len(each.values) for each in window.atoms) <= tuning.TINY_PROGRAM_ATOMS
    )


def possible_sums(measure: ConvexMeasure, window: Window) -> PossibleSums | None:
    """The sums, if the measure has a program and the problem is small enough for it."""
    if not (measure._level or measure._expectation(0.0, 0.0)) or not packing.is_small(window):
        return None
    return PossibleSums.of(window, tuning.MOST_SUM_PAIRS)


class MixingProgram:
    def __init__(self, sums: PossibleSums, effort: Effort) -> None:
        self._sums, self._effort, self._atoms = sums, effort, sums.window.atoms
        counts = [len(values) for values, _ in self._atoms]
        self._offsets = np.cumsum(counts) - counts
        masses = np.concatenate([atoms.masses for atoms in self._atoms])
        self._simplex = Simplex(masses, masses, effort)
        self._cells, self._sum_of = np.empty((0, len(counts)), np.int64), np.empty(0, np.int64)
        self._seen: set[bytes] = set()
        edges = np.unique(np.concatenate([depths for _, depths in self._atoms]))
        together = [np.searchsorted(depths[:-1], edges) for _, depths in self._atoms]
        self._add(np.column_stack(together), np.zeros(len(sums.sums)))

    def _add(self, cells: Ints, costs: Floats) -> bool:
        new = {cell.tobytes(): cell for cell in cells}
        cells = np.array([cell for key, cell in new.items() if key not in self._seen])
        if len(cells) == 0:
            return False
        self._seen.update(new)
        totals = sum(values[atoms] for (values, _), atoms in zip(self._atoms, cells.T, strict=True))
        sum_of = np.searchsorted(self._sums.sums, totals)
        self._simplex.add(costs[sum_of], cells + self._offsets, 1, np.inf)
        self._cells, self._sum_of = np.vstack([self._cells, cells]), np.append(self._sum_of, sum_of)
        return True

    def _dearest_cells(self, prices: list[Floats], dearest: list[Floats], wanted: Ints) -> Ints:
        """Walk back through the stages, to a dearest cell with each of the `wanted` sums."""
        cells = np.empty((len(wanted), len(prices)), np.int64)
        for risk, (order, firsts) in reversed(list(enumerate(self._sums.stages))):
            group = np.repeat(np.arange(len(firsts)), np.diff(firsts, append=len(order)))
            wins = (
                np.add.outer(dearest[risk], prices[risk]).ravel()[order] == dearest[risk + 1][group]
            )
            winner = np.empty(len(firsts), np.int64)
            winner[group[wins]] = order[wins]
            wanted, cells[:, risk] = np.divmod(winner[wanted], len(prices[risk]))
            self._effort.left -= 10 * len(order)
        return cells

    def solve(self, h: Floats, unit: float) -> tuple[Plan, list[Floats]] | None:
        """`h` has a value for each possible sum, and `unit` is about the size of its least mean."""
        costs, found = np.clip(h / unit, -_GREATEST_COST, _GREATEST_COST), None
        self._simplex.set_costs(0, costs[self._sum_of])
        while not self._effort.spent and (solved := self._simplex.solve()):
            prices = np.split(solved.duals, self._offsets[1:])
            # A constant may move from one risk's prices to another's. Small ones round less.
            shifts = [np.median(each) for each in prices]
            prices = [
                each - shift + np.mean(shifts) for each, shift in zip(prices, shifts, strict=True)
            ]
            found = Plan(self._cells, solved.amounts), [unit * each for each in prices]
            dearest = self._sums.dearest(prices)
            gains = dearest[-1] - costs
            wanted = np.argsort(-gains, kind="stable")[
                : tuning.SEED_CELLS_PER_ATOM * len(solved.duals)
            ]
            wanted = wanted[gains[wanted] > 10 * tuning.SOLVER_TOLERANCE]
            if not self._add(self._dearest_cells(prices, dearest, wanted), costs):
                break
        return found


def close(measure: ConvexMeasure, sums: PossibleSums, bracket: Bracket) -> None:
    program = MixingProgram(sums, Effort(bracket))
    if measure._level:
        _close_shortfall(measure, measure._level, program, sums, bracket)
        return
    atoms, portfolio = sums.window.atoms, sums.window.portfolio
    mean = math.fsum(np.concatenate([each.values * each.masses for each in atoms]))
    # h may depend on the value, so it is set anew as that improves.
    for _ in range(_MOST_ANCHORS):
        gap, expectation = bracket.gap, measure._expectation(mean, bracket.attained)
        assert expectation is not None
        h = expectation.of(sums.sums)
        if not (found := program.solve(h, expectation.unit or float(np.abs(h).max()) or 1.0)):
            return
        bracket.attain(*plans.mixing(measure, portfolio, found[0]))
        bracket.prove(convex_prices.expectation_bound(measure, expectation, sums, found[1]))
        if not bracket.gap < gap:
            return


def _close_shortfall(
    measure: ConvexMeasure,
    level: float,
    program: MixingProgram,
    sums: PossibleSums,
    bracket: Bracket,
) -> None:
    """ES is the least over thresholds. Solve at the one whose bound is lowest so far, and
    repeat."""
    t, proposals, solved = sums.sums, [], set()
    floors, at = t.copy(), min(int(np.searchsorted(t, bracket.outer.value)), len(t) - 1)
    unit = (1 - level) * (t[-1] - t[0]) or 1.0
    while at not in solved and (found := program.solve(np.maximum(t - t[at], 0.0), unit)):
        solved.add(at)
        proposals.append(found[1])
        bracket.attain(*plans.mixing(measure, sums.window.portfolio, found[0]))
        floors = np.maximum(floors, convex_prices.shortfall_floors(level, sums, found[1]))
        at = int(np.argmin(floors))
        if bracket.attained - floors[at] <= bracket.tolerance(floors[at], bracket.attained):
            break
    if proposals:
        bracket.prove(convex_prices.shortfall_bound(level, sums, proposals))
