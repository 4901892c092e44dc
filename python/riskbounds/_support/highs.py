"""Linear programs that grow by columns, solved by HiGHS through highspy or else through SciPy.

Each minimises costs @ x over 0 <= x <= most, with every row's total between its two limits.
"""

import functools
import importlib
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from riskbounds._support.deferred import scipy
from riskbounds._support.types import Floats, Ints

_PRIMAL_SIMPLEX = 4


class Columns(NamedTuple):
    """Column k has the `values` from `starts[k]` up to `starts[k + 1]`, in those `rows`."""

    costs: Floats
    most: Floats
    starts: Ints
    rows: Ints
    values: Floats


class Run(NamedTuple):
    pivots: int
    optimum: tuple[Floats, Floats] | None  # the amounts, and the rows' duals


def program(lower: Floats, upper: Floats, tolerance: float) -> "WarmProgram | ColdProgram":
    """A program with these limits for its rows, and no columns yet."""
    options = {"primal_feasibility_tolerance": tolerance, "dual_feasibility_tolerance": tolerance}
    if highspy := _highspy():
        return WarmProgram(highspy, lower, upper, options)
    return ColdProgram(lower, upper, options)


@functools.cache
def _highspy() -> ModuleType | None:
    """It may not load after a package with another build of HiGHS, such as OR-Tools."""
    try:
        return importlib.import_module("highspy")
    except ImportError:
        return None


class WarmProgram:
    """With highspy, each run starts from the last basis."""

    def __init__(
        self, highspy: ModuleType, lower: Floats, upper: Floats, options: dict[str, float]
    ) -> None:
        self._highspy, self._highs = highspy, highspy.Highs()
        fixed = {
            "output_flag": False,
            "presolve": "off",
            "simplex_strategy": _PRIMAL_SIMPLEX,
            "threads": 1,
        }
        for option, value in (fixed | options).items():
            self._highs.setOptionValue(option, value)
        empty = np.empty(0, np.int32)
        self._highs.addRows(len(lower), lower, upper, 0, empty, empty, np.empty(0))

    @property
    def nonzeros(self) -> int:
        return int(self._highs.getNumNz())

    def add(self, columns: Columns) -> None:
        costs, most, starts, rows, values = columns
        places = starts[:-1].astype(np.int32), rows.astype(np.int32)
        least = np.zeros(len(costs))
        self._highs.addCols(len(costs), costs, least, most, len(values), *places, values)

    def drop(self, columns: Ints) -> None:
        self._highs.deleteCols(len(columns), columns.astype(np.int32))

    def set_costs(self, first: int, costs: Floats) -> None:
        columns = np.arange(first, first + len(costs), dtype=np.int32)
        self._highs.changeColsCost(len(costs), columns, costs)

    def set_limits(self, row: int, lower: float, upper: float) -> None:
        self._highs.changeRowBounds(row, lower, upper)

    def run(self, most_pivots: int) -> Run:
        highs = self._highs
        highs.setOptionValue("simplex_iteration_limit", most_pivots)
        # HiGHS keeps a pool for each calling thread. A run that asks for another size than the
        # pool's fails, whether it is ours or the user's. So the pool is let go on either side.
        highs.resetGlobalScheduler(True)
        try:
            highs.run()
        finally:
            highs.resetGlobalScheduler(True)
        pivots = max(highs.getInfo().simplex_iteration_count, 0)
        if highs.getModelStatus() != self._highspy.HighsModelStatus.kOptimal:
            return Run(pivots, None)
        solution = highs.getSolution()
        return Run(pivots, (np.array(solution.col_value), np.array(solution.row_dual)))


class ColdProgram:
    """With SciPy, each run starts afresh, and so takes more pivots."""

    def __init__(self, lower: Floats, upper: Floats, options: dict[str, float]) -> None:
        self._lower, self._upper, self._options = lower, upper, options
        self._costs, self._most = np.empty(0), np.empty(0)
        self._matrix: Any = scipy.sparse.csr_array((len(lower), 0))

    @property
    def nonzeros(self) -> int:
        return int(self._matrix.nnz)

    def add(self, columns: Columns) -> None:
        costs, most, starts, rows, values = columns
        block = scipy.sparse.csc_array((values, rows, starts), (len(self._lower), len(costs)))
        self._matrix = scipy.sparse.hstack([self._matrix, block], "csr")
        self._costs, self._most = np.append(self._costs, costs), np.append(self._most, most)

    def drop(self, columns: Ints) -> None:
        kept = np.delete(np.arange(len(self._costs)), columns)
        self._matrix = self._matrix[:, kept]
        self._costs, self._most = self._costs[kept], self._most[kept]

    def set_costs(self, first: int, costs: Floats) -> None:
        self._costs[first : first + len(costs)] = costs

    def set_limits(self, row: int, lower: float, upper: float) -> None:
        self._lower[row], self._upper[row] = lower, upper

    def run(self, most_pivots: int) -> Run:
        matrix, lower, upper = self._matrix, self._lower, self._upper
        equal = np.flatnonzero(lower == upper)
        capped = np.flatnonzero((lower < upper) & np.isfinite(upper))
        floored = np.flatnonzero((lower < upper) & np.isfinite(lower))
        result = scipy.optimize.linprog(
            self._costs,
            A_ub=scipy.sparse.vstack([matrix[capped], -matrix[floored]]),
            b_ub=np.append(upper[capped], -lower[floored]),
            A_eq=matrix[equal],
            b_eq=upper[equal],
            bounds=np.column_stack([np.zeros(len(self._most)), self._most]),
            method="highs-ds",
            options={"presolve": False, "maxiter": most_pivots, **self._options},
        )
        if not result.success:
            return Run(result.nit, None)
        duals = np.zeros(len(lower))
        duals[equal] = result.eqlin.marginals
        duals[capped] = result.ineqlin.marginals[: len(capped)]
        duals[floored] -= result.ineqlin.marginals[len(capped) :]
        return Run(result.nit, (result.x, duals))
