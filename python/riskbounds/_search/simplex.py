"""A linear program whose columns are added on demand, solved by HiGHS from its last basis."""

from typing import Any, NamedTuple

import numpy as np

from riskbounds._search import tuning
from riskbounds._search.effort import Effort
from riskbounds._support import highs
from riskbounds._support.types import Floats, Ints


class Solved(NamedTuple):
    amounts: Floats
    duals: Floats


class Simplex:
    """Minimise costs @ x over x >= 0, with each row's total between its two limits."""

    def __init__(self, lower: Floats, upper: Floats, effort: Effort) -> None:
        self._program = highs.program(lower, upper, tuning.SOLVER_TOLERANCE)
        self._rows, self._effort = len(lower), effort

    def add(self, costs: Floats, rows: Ints, entries: Any, most: float) -> None:
        """Columns, each with `entries` in a row of `rows`; a negative row stands for none."""
        used = rows >= 0
        starts = np.append(0, np.cumsum(used.sum(axis=1)))
        values = np.broadcast_to(entries, rows.shape)[used].astype(np.float64)
        limits = np.full(len(costs), most)
        self._program.add(highs.Columns(costs, limits, starts, rows[used], values))

    def drop(self, columns: Ints) -> None:
        """Ascending ones, which are not in the basis. The others keep their order."""
        self._program.drop(columns)

    def set_costs(self, first: int, costs: Floats) -> None:
        self._program.set_costs(first, costs)

    def set_limits(self, row: int, lower: float, upper: float) -> None:
        self._program.set_limits(row, lower, upper)

    def solve(self) -> Solved | None:
        """None, if the solver fails or the work runs out."""
        per_pivot = 10 * self._rows + self._program.nonzeros // 4
        pivots, optimum = self._program.run(int(min(self._effort.left / per_pivot + 1, 1e9)))
        self._effort.left -= tuning.WORK_PER_ROUND + (pivots + 20) * per_pivot
        return None if optimum is None else Solved(*optimum)
