"""A linear program whose columns are added on demand. `cpp/programs/` solves it."""

from typing import Any, NamedTuple

import numpy as np

from riskbounds import _core
from riskbounds._search import tuning
from riskbounds._search.effort import Effort
from riskbounds._support.types import Bools, Floats, Ints


class Solved(NamedTuple):
    amounts: Floats
    duals: Floats


class Seen:
    """The rows of whole numbers that a program has columns for."""

    def __init__(self) -> None:
        self._keys: set[bytes] = set()

    @staticmethod
    def _keys_of(rows: Ints) -> list[bytes]:
        return list(np.ascontiguousarray(rows).view(f"V{rows[:1].nbytes or 1}").ravel().tolist())

    def new(self, rows: Ints) -> list[int]:
        """One place of each row that was not seen before. From now on it has been."""
        places = dict(zip(self._keys_of(rows), range(len(rows)), strict=True))
        found = [place for key, place in places.items() if key not in self._keys]
        self._keys.update(places)
        return found

    def forget(self, rows: Ints) -> None:
        self._keys.difference_update(self._keys_of(rows))


class Simplex:
    """Minimise costs @ x over x >= 0. Each row's total is its limit if `equal`, or else at most."""

    def __init__(self, limits: Floats, equal: Any, effort: Effort) -> None:
        equations = np.broadcast_to(equal, limits.shape).tolist()
        self._program = _core.LinearProgram(limits.tolist(), equations, tuning.SOLVER_TOLERANCE)
        self._effort = effort

    def add(self, costs: Floats, rows: Ints, entries: Any) -> None:
        """Columns, each with `entries` in a row of `rows`; a negative row stands for none."""
        self._program.add(costs, rows, np.broadcast_to(entries, rows.shape))

    def drop(self, columns: Bools) -> Bools:
        """Returns those that were dropped, which no column of the basis is."""
        return self._program.drop(columns)

    def set_costs(self, first: int, costs: Floats) -> None:
        self._program.set_costs(first, costs)

    def set_limit(self, row: int, limit: float) -> None:
        self._program.set_limit(row, limit)

    def solve(self) -> Solved | None:
        """None, if the solver fails or the work runs out."""
        left, optimum = self._program.solve(self._effort.left)
        self._effort.left = left - tuning.WORK_PER_ROUND
        return None if optimum is None else Solved(*optimum)
