"""The greatest probability with which a sum of atoms reaches a target, by a linear program.

    maximise   the total mass of the cells whose sum reaches the target
    such that  no atom is used beyond its own mass.

A cell picks one atom of each risk. There are far too many, so the program starts with those of an
arrangement. Its dual gives each atom a price, and a cell that costs less than 1 would improve it; a
knapsack in C++ finds those. The plan then proposes an inner end, and the prices an outer one.

An atom may stand in for the one below it. That keeps the prices in order, and saves many rounds.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from riskbounds import _core
from riskbounds._search import tuning
from riskbounds._search.bracket import Bracket
from riskbounds._search.effort import Effort
from riskbounds._search.simplex import Seen, Simplex
from riskbounds._support.allowances import PROGRAM_MASS
from riskbounds._support.sums import cumulative
from riskbounds._support.types import Floats, Ints
from riskbounds._verify.coupling import RowCoupling
from riskbounds._verify.plans import Plan
from riskbounds._verify.problem import Inner
from riskbounds._verify.tail_prices import TailPrices
from riskbounds._verify.window import Window

_MOST_ATOMS, _MOST_RISKS = 800, 64
# The share of the work that one search for cells may take, and a cap that keeps that search
# within the default memory limit.
_PRICING_SHARE, _MOST_PRICING_WORK = 0.02, 1.6e8
# Masses are in units of the window's, and no cell needs more than this.
_MOST_MASS = 4.0
# So many cells are kept, and all whose price is within this of what they earn.
_CELLS_PER_ROW, _DEAR = 3, 1e-6
# Each step of the knapsack keeps one pick at most.
_BYTES_PER_PICK = 24


class Solution(NamedTuple):
    """The greatest mass is about `mass` or more, by the cells and their masses, and `bound` or
    less, by the prices. A cell has the number of each risk's atom, from the top."""

    window: Window
    mass: float
    cells: Ints
    masses: Floats
    bound: float
    # At `starts`, each risk's prices from its atom `firsts` on. The atoms above have the first.
    later_prices: Floats
    starts: Ints
    firsts: Ints

    @property
    def prices(self) -> TailPrices:
        pairs = zip(self.firsts.tolist(), np.split(self.later_prices, self.starts[1:]), strict=True)
        prices = tuple(np.append(np.full(k, each[0]), each) if k else each for k, each in pairs)
        return TailPrices(self.window.mass, self.window.rest, prices)

    def plan(self) -> Plan | None:
        """A solver keeps to the atoms' masses only within its tolerance. So each cell is shrunk
        until no risk has more mass on its first k atoms than those atoms hold."""
        window, used = self.window, np.isfinite(self.masses) & (self.masses > 0)
        if not used.any():
            return None
        cells, masses = self.cells[used], self.masses[used]
        shrinking = np.ones(len(masses))
        for atoms, (_, depths) in zip(cells.T, window.atoms, strict=True):
            taken = cumulative(np.bincount(atoms, masses, len(depths)).astype(float))
            if (taken > depths).any():
                # A cell counts towards the first k atoms for every k from its own on.
                room = np.minimum.accumulate((depths / np.maximum(taken, 1e-300))[::-1])[::-1]
                np.minimum(shrinking, room[atoms], out=shrinking)
        masses = masses * shrinking
        if not window.rest and 1 - math.fsum(masses) <= PROGRAM_MASS:  # it fills all the levels
            return Plan(cells.T, masses / math.fsum(masses), 0.0)
        return Plan(cells.T, masses, max(window.rest + (window.mass - math.fsum(masses)), 0.0))


def is_small(window: Window) -> bool:
    """Whether the window is made of few enough atoms for a program to be worth a try."""
    portfolio = window.portfolio
    if not portfolio.atomic or portfolio.d > _MOST_RISKS:
        return False
    # This is a first look, in which the atoms far out in a tail still count, and ties may too.
    if any((law.observations or 0) * window.mass > 2**17 for law in portfolio.laws):
        return False
    shallowest = window.points(tuning.SOLVER_TOLERANCE * window.mass)
    counts = portfolio.atom_stack.count_between(window.points(window.mass), shallowest, _MOST_ATOMS)
    return sum(counts[k] for k in portfolio.sources) <= _MOST_ATOMS


class PackingProgram:
    """No target will be above `highest`. The rows of the coupling `seed` are likely cells."""

    def __init__(
        self,
        window: Window,
        highest: float,
        seed: Inner | None,
        effort: Effort,
        memory_limit: float,
    ) -> None:
        self._window, self._effort = window, effort
        self._most_picks = memory_limit / _BYTES_PER_PICK
        floors = math.fsum(values[-1] for values, _ in window.atoms)
        # Atoms that reach every target by themselves share a row, and so do those too rare to see.
        self._firsts = np.array(
            [
                min(
                    max(
                        np.count_nonzero(values - values[-1] + floors > highest) - 1,
                        np.count_nonzero(depths < tuning.SOLVER_TOLERANCE * window.mass),
                    ),
                    len(values) - 1,
                )
                for values, depths in window.atoms
            ]
        )
        pairs = list(zip(window.atoms, self._firsts, strict=True))
        self._all_values = np.concatenate([values[first:] for (values, _), first in pairs])
        masses = [np.diff(depths[first:-1], prepend=0.0) for (_, depths), first in pairs]
        # Each risk's last atom is free, and has no row.
        self._counts = np.array([len(each) for each in masses])
        self._offsets = np.cumsum(self._counts) - self._counts
        self._starts, self._sizes = (
            self._offsets + np.arange(len(pairs)),
            (self._counts + 1).tolist(),
        )
        self._priced = np.delete(np.arange(len(self._all_values)), self._starts + self._counts)
        self._masses = np.concatenate(masses) / window.mass
        # The cell of all the last atoms has the last row to itself.
        self._simplex = Simplex(np.append(self._masses, _MOST_MASS), False, effort)

        lenders = np.flatnonzero(np.diff(np.repeat(np.arange(len(pairs)), self._counts)) == 0)
        self._simplex.add(np.zeros(len(lenders)), lenders[:, None] + np.arange(2), [1, -1])
        self._lenders = len(lenders)
        self._cells, self._sums = np.empty((0, len(pairs)), np.int64), np.empty(0)
        self._seen = Seen()
        self._seed = np.array([self._counts])
        if isinstance(seed, RowCoupling):
            atoms = [
                np.searchsorted(depths[first:-1], row)
                for ((_, depths), first), row in zip(
                    pairs, depths_of_some_rows(window, seed), strict=True
                )
            ]
            self._seed = np.vstack([self._seed, np.column_stack(atoms)])

    def _total(self, table: Floats, cells: Ints) -> Floats:
        """The table has one risk's atoms after another's. They are added from left to right."""
        return np.asarray(table.take(cells + self._starts).cumsum(axis=1)[:, -1])

    def _add(self, cells: Ints, target: float) -> bool:
        """Add those cells that are new and reach the target; say whether there were any."""
        sums = self._total(self._all_values, cells)
        cells, sums = cells[sums >= target], sums[sums >= target]
        if not (new := self._seen.new(cells)):
            return False
        cells = cells[new]
        rows = np.where(cells < self._counts, cells + self._offsets, -1)
        rows[rows.max(axis=1) < 0, 0] = len(self._masses)
        self._simplex.add(np.full(len(cells), -1.0), rows, 1)
        self._cells = np.vstack([self._cells, cells])
        self._sums = np.append(self._sums, sums[new])
        return True

    def rounds(self, target: float) -> Iterator[Solution]:
        """Better and better solutions, until the optimum or the end of the work."""
        self._add(self._seed, target)
        # A cell that falls short of this target stays in the program, but earns nothing.
        self._simplex.set_costs(self._lenders, np.where(self._sums >= target, -1.0, 1.0))
        while not self._effort.spent:
            amounts, duals = np.zeros(self._lenders), np.zeros(len(self._masses))
            if len(self._cells):
                if (solved := self._simplex.solve()) is None:
                    return
                amounts, duals = solved.amounts, np.maximum(-solved.duals[:-1], 0.0)
            flat = np.zeros(len(self._all_values))
            flat[self._priced] = duals
            share = _PRICING_SHARE * self._effort.total
            affordable = min(self._effort.left, share, _MOST_PRICING_WORK)
            most_work = max(int(min(affordable, self._most_picks)), 0)
            most_price = 1 - 10 * tuning.SOLVER_TOLERANCE
            found = _core.cheapest_cells(
                self._all_values, flat, self._sizes, target, most_price, most_work
            )
            if found is None:
                self._effort.give_up(out_of_memory=self._most_picks < affordable)
                return
            cells, self._effort.left = found[0].astype(np.int64), self._effort.left - found[1]
            least_price = float(self._total(flat, cells).min(initial=1.0))
            masses = self._window.mass * amounts[self._lenders :] * (self._sums >= target)
            window, mean_price = self._window, float(np.sum(duals * self._masses))
            yield Solution(
                window,
                float(masses.sum()),
                self._cells + self._firsts,
                masses,
                window.mass * mean_price / least_price if least_price else math.inf,
                flat,
                self._starts,
                self._firsts,
            )
            self._drop_dearest(flat)
            if not self._add(cells, target):
                return

    def _drop_dearest(self, prices: Floats) -> None:
        """Every cell slows each pivot. One that is needed again will be found again."""
        if len(self._cells) <= 2 * (most := _CELLS_PER_ROW * len(self._masses) + 1):
            return
        costs = self._total(prices, self._cells)
        dear = costs > max(np.partition(costs, most)[most], 1 + _DEAR)
        dear = self._simplex.drop(np.append(np.zeros(self._lenders, bool), dear))[self._lenders :]
        self._seen.forget(self._cells[dear])
        self._cells, self._sums = self._cells[~dear], self._sums[~dear]


def depths_of_some_rows(window: Window, coupling: RowCoupling) -> Floats:
    """Points that are spread evenly over the coupling's mass, with a row for each risk."""
    atoms = min(sum(len(values) for values, _ in window.atoms), _MOST_ATOMS)
    masses, count = coupling.masses(window.portfolio), tuning.SEED_CELLS_PER_ATOM * atoms
    edges = np.cumsum(masses)
    picks = (np.arange(count) + 1 - np.random.default_rng(0).random(count)) / count * edges[-1]
    rows = np.searchsorted(edges, picks)
    cells, _ = coupling.cells(window.portfolio, rows)
    return cells.inside((edges[rows] - picks) / masses[rows]).above


def targets(bracket: Bracket, effort: Effort) -> Iterator[float]:
    """By turns, a target just past the inner end and one halfway, for as long as that gains."""
    halfway = False
    while not effort.spent and math.isfinite(gap := bracket.gap):
        least_step = max(0.99 * bracket.allowed, 1e-12 * abs(bracket.lower), 1e-9 * gap)
        yield bracket.lower + max(halfway * gap / 2, least_step)
        if not bracket.gap < gap:
            return
        halfway = not halfway


def close_quantile(bracket: Bracket) -> None:
    window, effort, limit = bracket.problem.window, Effort(bracket), bracket.options.memory_limit
    program = PackingProgram(window, bracket.upper, bracket.coupling, effort, limit)
    for target in targets(bracket, effort):
        for found in program.rounds(target):
            plan = found.plan() if found.mass > window.needed else None
            if plan and bracket.attain(plan) > -math.inf:
                break
            if found.bound < window.needed:
                bracket.prove(found.prices)
                break


def close_probability(bracket: Bracket, window: Window, seed: Inner | None) -> None:
    """`window` holds whatever can reach the goal."""
    objective, limit = bracket.problem.exceedance, bracket.options.memory_limit
    program = PackingProgram(window, objective.goal, seed, Effort(bracket), limit)
    best = last = None
    for last in program.rounds(objective.goal):
        best = last if best is None or last.bound < best.bound else best
        probability = 1 - best.bound if objective.less_one else last.mass
        if best.bound - last.mass <= bracket.problem.rtol * probability / 2:
            break
    if last and best:
        bracket.prove(best.prices)
        if plan := last.plan():
            bracket.attain(plan)
