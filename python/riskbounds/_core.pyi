from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Ints: TypeAlias = NDArray[np.int64]
_Rows: TypeAlias = NDArray[np.uint32]
_Layout: TypeAlias = tuple[_Floats, list[int], _Rows]
_Goal: TypeAlias = str | Callable[[_Floats], float]
_Aggregate: TypeAlias = str | Callable[[int, int], _Floats]

class Settings:
    def __init__(
        self,
        *,
        atol: float,
        rtol: float,
        lookback: int,
        until_ordered: bool,
        stride: int,
        max_steps: int,
        target: float | None,
        blocks: bool,
        restarts: int,
        sequence: Sequence[int],
    ) -> None: ...

class Outcome:
    history: _Floats
    fresh_value: float | None
    gain: float
    steps: int
    converged: bool

def rearrange(
    layouts: list[_Layout],
    goal: _Goal,
    parameter: float,
    aggregate: _Aggregate,
    settings: Settings,
    seed: int,
    workers: int,
    /,
) -> list[Outcome]: ...
def count_opposite(layout: _Layout, goal: _Goal, aggregate: _Aggregate, /) -> int: ...
def row_sums(layouts: list[_Layout], workers: int, /) -> list[_Floats]: ...
def row_floors(layout: _Layout, rounding: float, /) -> _Floats: ...
def ascends(table: _Floats, /) -> bool: ...
def has_every_row(rows: _Rows, /) -> bool: ...
def load(matrix: _Floats, seed: int | None, workers: int, /) -> tuple[_Floats, _Rows]: ...
def arrange_greedily(layout: _Layout, workers: int) -> None: ...
def balance_signs(layout: _Layout) -> NDArray[np.bool_]: ...
def shuffle(rows: _Rows, seed: int, workers: int, /) -> None: ...
def split(coarse: _Rows, fine: _Rows, seed: int, workers: int, /) -> None: ...
def transport(
    loss: _Floats, sign: float, p: _Floats, q: _Floats
) -> tuple[_Ints, _Ints, _Floats, _Floats]: ...

class RunSums:
    def __init__(self, terms: _Floats) -> None: ...
    def between(self, first: _Ints, last: _Ints) -> tuple[_Floats, _Floats]: ...

def rows_above(
    columns: Sequence[NDArray[Any]], thresholds: Sequence[float], workers: int
) -> list[_Ints]: ...
def resample_greatest(
    values: _Floats, rows: _Rows, times: _Ints, count: int
) -> tuple[_Floats, list[float]]: ...
def select_greatest(
    columns: Sequence[NDArray[Any]], count: int, workers: int
) -> tuple[_Floats, list[float], list[bool], list[int]]: ...
def survey(
    columns: Sequence[NDArray[Any]],
    groups: Sequence[Sequence[int]],
    limits: Sequence[float],
    workers: int,
    /,
) -> tuple[list[int], list[bool], _Floats, NDArray[np.bool_]]: ...
def least_residual(columns: Sequence[NDArray[Any]], step: int, spare_rows: int, /) -> float: ...
def whole_columns(columns: Sequence[NDArray[Any]], ascending: bool) -> list[bool]: ...
def group_sums(
    columns: Sequence[NDArray[Any]],
    groups: Sequence[Sequence[int]],
    rows: _Ints | None = None,
    workers: int = 1,
) -> _Floats: ...
def widths(below: _Floats, above: _Floats, /) -> _Floats: ...
def sorted_outcomes(values: _Floats, masses: _Floats, join: bool, /) -> tuple[_Floats, _Floats]: ...
def summed_steps(
    rows: Sequence[_Floats], counts: Sequence[float], /
) -> tuple[_Floats, _Floats]: ...
def joined_cells(
    below: _Floats, above: _Floats, sums: _Floats, sizes: _Floats, /
) -> tuple[_Floats, _Floats, _Floats, _Floats]: ...
def two_point_laws(
    mean: _Floats, error: _Floats, low: _Floats, high: _Floats, masses: Any, rounding: float, /
) -> tuple[_Floats, _Floats, _Floats, _Ints]: ...
def runs_of_cells(
    below: float, width: float, above: float, numbers: _Ints, parts: int, n: int, /
) -> tuple[_Floats, _Floats]: ...
def thinned(
    values: _Floats, masses: _Floats, odds: _Floats, upwards: bool, /
) -> tuple[_Floats, _Floats]: ...
def flat_sums(
    depths: _Floats, integral: _Floats, d: int, shares: Sequence[float], /
) -> _Floats: ...
def shortfall(values: _Floats, masses: _Floats, mass: float, /) -> float: ...
def expectile(values: _Floats, masses: _Floats, level: float, /) -> float: ...
def sum_series(coefficients: _Floats, panels: Any, offsets: Any, /) -> _Floats: ...
def cumulative(terms: NDArray[Any]) -> _Floats: ...

class Allowances:
    def __init__(self, on_a_jump: float, on_a_jump_share: float, rounding: float) -> None: ...

# A list in place of a result names the laws that must be read further first.
class Atoms:
    @staticmethod
    def of_table(values: _Floats, unread: int, allowances: Allowances, /) -> Atoms: ...
    @staticmethod
    def weighted(
        values: _Floats,
        masses: _Floats,
        below: _Floats,
        above: _Floats,
        unread: int,
        allowances: Allowances,
        /,
    ) -> Atoms: ...
    @staticmethod
    def stack(members: tuple[Atoms, ...], /) -> Atoms: ...
    def chosen(self, laws: Sequence[int], stacked: bool, /) -> Atoms: ...
    def negated(self) -> Atoms: ...
    def quantiles(
        self, below: _Floats, above: _Floats, side: int, /
    ) -> tuple[_Floats, ...] | list[int]: ...
    def cells(
        self, below: _Floats, width: _Floats, above: _Floats, means: bool, /
    ) -> tuple[_Floats, ...] | list[int]: ...
    def steps(
        self, below: float, above: float, /
    ) -> tuple[tuple[_Floats, _Floats], ...] | list[int]: ...
    def counts(
        self, low: tuple[float, float], high: tuple[float, float], most: int, /
    ) -> tuple[int, ...] | list[int]: ...

class PayoffProgram:
    def __init__(self, places: Sequence[_Ints], masses: Sequence[_Floats]) -> None: ...
    def solve(
        self, first: int, payoff: _Floats, tolerance: float, most_work: int
    ) -> tuple[_Rows, _Floats, int]: ...
    def prices(self, first: int, payoff: _Floats, places: Sequence[_Ints]) -> list[_Floats]: ...

class Sketches:
    def __init__(self, sources: Sequence[int], /) -> None: ...
    def add_tables(
        self, edges: _Floats, tops: _Floats, middles: _Floats, bottoms: _Floats, /
    ) -> None: ...
    def add_atoms(
        self,
        atoms: Atoms,
        below: float,
        above: float,
        grid: _Floats,
        most_copied: int,
        most_cells: int,
        bend: float,
        negligible: float,
        least_width: float,
        /,
    ) -> None: ...

def find_intervals(
    sketches: Sketches,
    mass: float,
    least_width: float,
    only_least: bool,
    thorough: bool,
    finest: float,
    workers: int,
) -> tuple[_Floats, float, float]: ...
def find_depths(
    sketches: Sketches, mass: float, width: float, finest: float
) -> tuple[_Floats, float, float]: ...
def find_events(
    tops: Sketches, bottoms: Sketches, masses: Sequence[float], finest: float, workers: int
) -> _Floats: ...
def needed_moments(
    sketches: _Floats,
    counts: _Floats,
    t: float,
    m: float,
    upwards: bool,
    quantile: bool,
    point: list[float],
    /,
) -> list[float]: ...
def best_patterns(
    means: _Floats,
    prices: _Floats,
    firsts: list[int],
    step: float,
    rewards: _Floats,
    weight: float,
    /,
) -> _Ints: ...
def frontier(
    values: _Floats, prices: _Floats, counts: Sequence[int], most_price: float, most_work: int, /
) -> tuple[_Floats, _Floats] | None: ...
def cheapest_cells(
    values: _Floats,
    prices: _Floats,
    counts: Sequence[int],
    target: float,
    most_price: float,
    most_work: int,
    /,
) -> tuple[_Rows, int] | None: ...

class LinearProgram:
    def __init__(self, limits: list[float], equal: list[bool], tolerance: float, /) -> None: ...
    def add(self, costs: _Floats, rows: _Ints, values: NDArray[Any], /) -> None: ...
    def drop(self, marked: NDArray[np.bool_], /) -> NDArray[np.bool_]: ...
    def set_costs(self, first: int, costs: _Floats, /) -> None: ...
    def set_limit(self, row: int, limit: float, /) -> None: ...
    def solve(self, work_left: float, /) -> tuple[float, tuple[_Floats, _Floats] | None]: ...

class Caps:
    def __init__(self, depths: _Floats, joint: _Floats) -> None: ...

def find_squares(
    caps: Caps,
    depths: _Floats,
    values: _Floats,
    mass: float,
    trim: bool,
    evaluations: int,
    seconds: float,
) -> tuple[_Floats, list[float], list[float], list[float], float]: ...
def find_tail(
    caps: Caps,
    cells: Sequence[_Floats],
    rows: int,
    row_mass: float,
    least_sum: bool,
    classes: int,
    sweeps: int,
    seed: int,
    seconds: float,
) -> tuple[_Rows, _Rows, _Floats, float] | None: ...

class Lines:
    count: int
    def __init__(self, text: memoryview, workers: int) -> None: ...
    def numbers(self, columns: int, separator: str, decimal: str | None) -> NDArray[Any] | None: ...

def instruction_sets() -> list[str]: ...
def instruction_set() -> str: ...
