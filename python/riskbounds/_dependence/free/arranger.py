"""What the search over grids needs of an objective: to arrange one layer, and to rank its rows."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from riskbounds._rearrangement import kernel
from riskbounds._rearrangement.kernel import Arrangement, Goal, Stop, start_rows
from riskbounds._search.bracket import Bracket
from riskbounds._support.types import Bools, Floats, Rows
from riskbounds._verify.arrangement import Rearranged
from riskbounds._verify.layers import EqualCells, FinerCells, Grid, Layer
from riskbounds._verify.record import require

_LEAST_ROWS_TAKEN = 32
_BYTES_PER_ROW = 400
# A start is greedy if the columns have no more distinct values than this, on average.
GREEDY_ATOMS = 16


@dataclass(frozen=True)
class Arranged:
    """A layer; each row's total; and each row's `error`, which finer cells could take away.

    `kept` marks the rows that no later layer took over; None for all.
    """

    layer: Layer
    totals: Floats
    errors: Floats
    kept: Bools | None = None

    def largest_errors(self, share: float) -> Bools:
        n = len(self.errors)
        count = min(max(int(share * n), _LEAST_ROWS_TAKEN), n)
        least = np.partition(self.errors, -count)[-count]
        chosen: Bools = self.errors > least
        # Ties go by the order of the rows, since a partition's own order differs between machines.
        chosen[np.flatnonzero(self.errors == least)[: count - np.count_nonzero(chosen)]] = True
        return chosen


def coupling_of(layers: list[Arranged]) -> Rearranged:
    return Rearranged(tuple(each.layer for each in layers))


def finer_start(
    layer: Layer, taken: Bools, seed: int, workers: int, cut: Bools | None = None
) -> tuple[FinerCells, Rows]:
    """The cells that take these rows over, and a start that splits each row into several.

    `cut`, laid out as the layer's rows, marks the cells to cut; by default all.
    """
    flat = np.flatnonzero(taken.take(layer.checked_rows())).reshape(len(layer.rows), -1)
    coarse = (np.cumsum(taken) - 1).astype(np.uint32).take(layer.rows.take(flat))
    grid = FinerCells(layer, taken, None if cut is None else cut.take(flat))
    return grid, start_rows(len(flat), grid.n, coarse, seed, workers)


class Arranger(ABC):
    mass = 1.0  # of the levels that are arranged
    tables: ClassVar[int]  # how many tables of doubles a layer needs at once

    def __init__(self, bracket: Bracket) -> None:
        self.bracket, self.options = bracket, bracket.options
        self.problem, self.portfolio = bracket.problem, bracket.problem.portfolio
        # Lumpy risks need a greedy start. If they have few values, ties also stop the search early.
        self.lumpy = self.few_values = self.portfolio.has_few_values(GREEDY_ATOMS)

    @abstractmethod
    def grid(self, n: int) -> EqualCells:
        """The levels to arrange, in a number of rows near n that suits them."""

    @abstractmethod
    def arrange(self, grid: Grid, rows: Rows, stop: Stop, greedy: bool = False) -> Arranged:
        """Rearrange from these rows, in place."""

    @abstractmethod
    def rows_to_take(self, layers: list[Arranged]) -> tuple[Bools, float]:
        """The last layer's rows to cut finer, and about the inner end if those had no error."""

    def flawless(self, layers: list[Arranged]) -> float:
        """About the inner end if the last layer's cells had no error, where that is known."""
        return -math.inf

    def too_coarse(self, first: Arranged, taken: Bools) -> bool:
        """Whether a finer first layer would do better than a deeper one."""
        return False

    def cells_to_cut(self, last: Arranged, taken: Bools) -> Bools | None:
        """Which cells of the rows `taken` to cut rather than copy; None for all."""
        return None

    def bytes_for(self, rows: int, deep: bool = False) -> float:
        """A first layer has tables for each law, and a deeper one for each risk."""
        d = self.portfolio.d
        laws = d if deep else len(self.portfolio.laws)
        # The rows of the size before stay until the next is known to be better.
        return rows * (8 * self.tables * laws + 7 * d + _BYTES_PER_ROW)

    def start(self, grid: Grid, seed: int = 0, coarse: Rows | None = None) -> Rows:
        options = self.options
        seed += options.seed + grid.n
        return start_rows(self.portfolio.d, grid.n, coarse, seed, options.workers)

    def deepened(
        self, layers: list[Arranged], taken: Bools, stop: Stop, cut: Bools | None = None
    ) -> list[Arranged]:
        """The same layers and one more, which takes over some rows of the last."""
        seed = self.options.seed + len(layers)
        grid, rows = finer_start(layers[-1].layer, taken, seed, self.options.workers, cut)
        return [*layers[:-1], replace(layers[-1], kept=~taken), self.arrange(grid, rows, stop)]

    def atoms_per_grid(self) -> float:
        """The rows of the coarsest grid whose cells each hold a single value; inf for none."""
        parts = self.portfolio.denominator if self.portfolio.atomic else None
        return (parts or math.inf) * self.mass

    def _run(
        self, grid: Grid, table: Floats, rows: Rows, goal: Goal, stop: Stop, greedy: bool
    ) -> None:
        arrangement = Arrangement(table, grid.sources(self.portfolio), rows)
        workers = self.options.workers
        if greedy:
            arrangement.arrange_greedily(workers)
        require(arrangement.complete, "a row lacks a cell")
        seed = self.options.seed + grid.resolution
        kernel.run([arrangement], goal, stop, "heaviest-last", seed, workers)


def cells_per_atom(wanted: float) -> int:
    """The cells for each atom. Small factors let rows share out its halves and thirds."""
    for cells in (1, 2, 4, 6):
        if wanted <= 1.2 * cells:
            return cells
    return 12 * math.ceil(wanted / 12 - 0.2)
