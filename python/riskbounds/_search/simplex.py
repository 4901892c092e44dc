"""A linear program whose columns are added on demand, solved by HiGHS from its last basis."""

from typing import Any, NamedTuple

import numpy as np

from riskbounds._search import tuning
from riskbounds._search.effort import Effort
from riskbounds._support.types import Floats, Ints

_PRIMAL_SIMPLEX = 4


class Solved(NamedTuple):
    amounts: Floats
    duals: Floats


class Simplex:
    """Minimise costs @ x over x >= 0, with each row's total between its two limits."""

    def __init__(self, lower: Floats, upper: Floats, effort: Effort) -> None:
        import highspy  # few calls need it

        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self._error, self._optimal = highspy.HighsStatus.kError, highspy.HighsModelStatus.kOptimal
        self._rows, self._effort = len(lower), effort
        options: dict[str, Any] = {
            "output_flag": False,
            "presolve": "off",
            "threads": 1,
            "simplex_strategy": _PRIMAL_SIMPLEX,
            "primal_feasibility_tolerance": tuning.SOLVER_TOLERANCE,
            "dual_feasibility_tolerance": tuning.SOLVER_TOLERANCE,
        }
        for option, value in options.items():
            self._highs.setOptionValue(option, value)
        empty = np.empty(0, np.int32)
        self._highs.addRows(self._rows, lower, upper, 0, empty, empty, np.empty(0))

    def add(self, costs: Floats, rows: Ints, entries: Any, most: float) -> None:
        """Columns, each with `entries` in a row of `rows`; a negative row stands for none."""
        used, count = rows >= 0, len(costs)
        starts = np.append(0, np.cumsum(used.sum(axis=1))).astype(np.int32)
        values = np.broadcast_to(entries, rows.shape)[used].astype(np.float64)
        limits = np.zeros(count), np.full(count, most)
        self._highs.addCols(
            count, costs, *limits, len(values), starts[:-1], rows[used].astype(np.int32), values
        )

    def set_costs(self, first: int, costs: Floats) -> None:
        columns = np.arange(first, first + len(costs), dtype=np.int32)
        self._highs.changeColsCost(len(costs), columns, costs)

    def solve(self) -> Solved | None:
        """None, if the solver fails or the work runs out."""
        highs = self._highs
        per_pivot = 10 * self._rows + highs.getNumNz() // 4
        highs.setOptionValue(
            "simplex_iteration_limit", int(min(self._effort.left / per_pivot + 1, 1e9))
        )
        if highs.run() == self._error:
            # HiGHS has one pool of threads, whose size another user of it may have fixed already.
            highs.setOptionValue("threads", 0)
            highs.run()
        pivots = max(highs.getInfo().simplex_iteration_count, 0)
        self._effort.left -= tuning.WORK_PER_ROUND + (pivots + 20) * per_pivot
        if highs.getModelStatus() != self._optimal:
            return None
        solution = highs.getSolution()
        return Solved(np.array(solution.col_value), np.array(solution.row_dual))
