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
from riskbounds._marginals import jumps
from riskbounds._search import tuning
from riskbounds._search.bracket import Bracket
from riskbounds._search.simplex import Effort, Simplex
from riskbounds._support.types import Floats, Ints
from riskbounds._verify import plans, tail_prices
from riskbounds._verify.plans import Plan
from riskbounds._verify.window import Window

# Masses are in units of the window's, and no cell needs more than this.
_MOST_MASS = 4.0
# Each step of the knapsack keeps one pick at most.
_BYTES_PER_PICK = 24


class Round(NamedTuple):
    """The greatest mass is about `mass` or more, by the plan, and `bound` or less, by the
    prices."""

    mass: float
    plan: Plan
    bound: float
    prices: list[Floats]


def is_small(window: Window) -> bool:
    """Whether the window is made of few enough atoms for a program to be worth a try."""
    portfolio = window.portfolio
    if not portfolio.atomic or portfolio.d > tuning.MOST_PROGRAM_RISKS:
        return False
    # This is a first look, in which the atoms far out in a tail still count, and ties may too.
    if any((law.observations or 0) * window.mass > 2**17 for law in portfolio.laws):
        return False
    # A few quantiles of a sample show enough different values, with no need to list them all.
    looks = 2 * tuning.MOST_PROGRAM_ATOMS // portfolio.d
    seen = window.quantile((np.arange(looks) + 0.5) / looks * window.mass)
    if portfolio.total(np.count_nonzero(np.diff(seen), axis=1)) > tuning.MOST_PROGRAM_ATOMS:
        return False
    count = 0
    for law, copies in zip(portfolio.atomic_laws, portfolio.counts, strict=True):
        depths = law.atoms(window.sign, window.points(window.mass)).depths
        count += copies * np.count_nonzero(depths > tuning.SOLVER_TOLERANCE * window.mass)
        if count > tuning.MOST_PROGRAM_ATOMS:
            return False
    return True


class PackingProgram:
    """No target will be above `highest`. `seed` has depths of likely cells, a row for each risk."""

    def __init__(
        self,
        window: Window,
        highest: float,
        seed: Floats | None,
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
        self._values = [values[first:] for (values, _), first in pairs]
        masses = [np.diff(depths[first:-1], prepend=0.0) for (_, depths), first in pairs]
        # Each risk's last atom is free, and has no row.
        self._counts = np.array([len(each) for each in masses])
        self._offsets = np.cumsum(self._counts) - self._counts
        self._masses = np.concatenate(masses) / window.mass
        self._simplex = Simplex(np.full(len(self._masses), -np.inf), self._masses, effort)

        lenders = np.setdiff1d(np.arange(len(self._masses)), self._offsets + self._counts - 1)
        self._simplex.add(np.zeros(len(lenders)), lenders[:, None] + [0, 1], [1, -1], np.inf)
        self._lenders = len(lenders)
        self._cells, self._sums = np.empty((0, len(pairs)), np.int64), np.empty(0)
        self._seen: set[bytes] = set()
        self._seed = np.array([self._counts])
        if seed is not None:
            atoms = [
                np.searchsorted(depths[first:-1], row)
                for ((_, depths), first), row in zip(pairs, seed, strict=True)
            ]
            self._seed = np.vstack([self._seed, np.column_stack(atoms)])

    def _total(self, tables: list[Floats], cells: Ints) -> Floats:
        return np.asarray(sum(table[atoms] for table, atoms in zip(tables, cells.T, strict=True)))

    def _add(self, cells: Ints, target: float) -> bool:
        """Add those cells that are new and reach the target; say whether there were any."""
        new = {cell.tobytes(): cell for cell in cells[self._total(self._values, cells) >= target]}
        cells = np.array([cell for key, cell in new.items() if key not in self._seen])
        if len(cells) == 0:
            return False
        self._seen.update(new)
        rows = np.where(cells < self._counts, cells + self._offsets, -1)
        self._simplex.add(np.full(len(cells), -1.0), rows, 1, _MOST_MASS)
        self._cells = np.vstack([self._cells, cells])
        self._sums = np.append(self._sums, self._total(self._values, cells))
        return True

    def rounds(self, target: float) -> Iterator[Round]:
        """Better and better solutions, until the optimum or the end of the work."""
        self._add(self._seed, target)
        # A cell that falls short of this target stays in the program, but earns nothing.
        self._simplex.set_costs(self._lenders, np.where(self._sums >= target, -1.0, 1.0))
        while not self._effort.spent:
            amounts, duals = np.zeros(self._lenders), np.zeros(len(self._masses))
            if len(self._cells):
                if (solved := self._simplex.solve()) is None:
                    return
                amounts, duals = solved.amounts, np.maximum(-solved.duals, 0.0)
            prices = [np.append(each, 0.0) for each in np.split(duals, self._offsets[1:])]
            share = tuning.PRICING_SHARE * self._effort.total
            affordable = min(self._effort.left, share, tuning.MOST_PRICING_WORK)
            most_work = max(int(min(affordable, self._most_picks)), 0)
            most_price = 1 - 10 * tuning.SOLVER_TOLERANCE
            found = _core.cheapest_cells(self._values, prices, target, most_price, most_work)
            if found is None:
                self._effort.give_up(out_of_memory=self._most_picks < affordable)
                return
            cells, self._effort.left = found[0].astype(np.int64), self._effort.left - found[1]
            least_price = float(self._total(prices, cells).min(initial=1.0))
            masses = self._window.mass * amounts[self._lenders :] * (self._sums >= target)
            yield Round(
                float(masses.sum()),
                Plan(self._cells + self._firsts, masses),
                self._window.mass * float(np.sum(duals * self._masses)) / least_price
                if least_price
                else math.inf,
                [
                    np.append(np.full(k, each[0]), each)
                    for k, each in zip(self._firsts, prices, strict=True)
                ],
            )
            if not self._add(cells, target):
                return


def seed_from(window: Window, bracket: Bracket) -> Floats | None:
    """The depths of some rows of the bracket's joint law."""
    if bracket.joint is None:
        return None
    atoms = min(sum(len(values) for values, _ in window.atoms), tuning.MOST_PROGRAM_ATOMS)
    levels = bracket.joint.levels(tuning.SEED_CELLS_PER_ATOM * atoms, np.random.default_rng(0))
    return 1 - levels if window.sign > 0 else levels


def close_var(window: Window, bracket: Bracket, memory_limit: float) -> None:
    """Ask by turns whether a target just past the inner end is reached, and one halfway."""
    sign, effort = window.sign, Effort(bracket)
    seed = seed_from(window, bracket)
    program = PackingProgram(window, sign * bracket.outer.value, seed, effort, memory_limit)
    needed = window.mass + sign * jumps.program_slack(window.mass, window.rest)
    halfway = False
    while not effort.spent:
        gap, inner = bracket.gap, sign * bracket.attained
        step = max(
            gap / 2 if halfway else 0.0, 0.99 * bracket.allowed, 1e-12 * abs(inner), 1e-9 * gap
        )
        for found in program.rounds(inner + step):
            packed = plans.packing(window, found.plan) if found.mass > needed else None
            # The worst VaR needs more than the window's mass, and the best needs only as much.
            if packed and (packed.mass > window.mass or (sign < 0 and packed.mass == window.mass)):
                bracket.attain(sign * packed.least_sum + 0.0, packed.law)
                break
            if found.bound < needed:
                bracket.prove(tail_prices.var_bound(window, found.prices))
                break
        if not bracket.gap < gap:
            return
        halfway = not halfway
