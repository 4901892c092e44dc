"""A plain quantile function as a law. Nothing is assumed of it but that it does not decrease."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from riskbounds._marginals.estimates import Estimate
from riskbounds._marginals.foreign.pickling import Parcel
from riskbounds._marginals.foreign.staircases import Staircases
from riskbounds._marginals.foreign.tabulated import (
    LARGEST,
    MARKS,
    End,
    Table,
    Tabulated,
    check_ascending,
    finite,
    hair,
)
from riskbounds._marginals.levels import Points, Span
from riskbounds._support.allowances import ROUNDING
from riskbounds._support.cached import cached_property
from riskbounds._support.quiet import quietly
from riskbounds._support.types import Floats

# The gap between doubles just below 1.
_LAST_BIT = 2.0**-53
# Nearer to 1 than this, a double holds fewer than four digits of the mass above.
_NEAREST_TO_ONE = 5e-13
# The marks are tried in batches that end here, so that an overflow far out loses only its own.
_BATCHES = (7, 11, 15, len(MARKS))
# A search that starts from its last answer may differ by this share between calls.
_REPEATABLE = 1e-6
FIRST_LEVELS = np.unique(np.append(np.linspace(0, 1, 65)[1:-1], [1e-4, 0.99, 0.999, 0.9999]))


class Function(Tabulated):
    """Its table serves the searches and the far tails; the proofs read the function itself."""

    mean_is_proven = False

    def __init__(self, function: Callable[[Any], Any], label: str) -> None:
        self._parcel = Parcel(function, f"The function behind {label}", by_value=False)
        self.label, self.identity = label, id(function)
        try:
            self._vectorised = np.shape(function(FIRST_LEVELS.copy())) == FIRST_LEVELS.shape
        except (TypeError, ValueError, DeprecationWarning):
            self._vectorised = False
        first, again = (self._evaluate(Points.at(FIRST_LEVELS)) for _ in range(2))
        if not np.isfinite(first).all():
            raise ValueError(f"{label} is NaN or infinite inside (0, 1). Check its parameters.")
        if not np.allclose(first, again, _REPEATABLE, _REPEATABLE * np.abs(first).mean()):
            raise ValueError(
                f"{label} gives other losses each time that it is called. If it simulates, draw "
                "one sample and pass that."
            )

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_staircases"}

    def call(self, arguments: Floats) -> Floats:
        """The function itself, on a 1-D array."""
        function = self._parcel.open()
        try:
            if self._vectorised:
                raw = np.asarray(function(arguments.copy()))
            else:
                raw = np.array([function(argument) for argument in arguments.tolist()])
        except ValueError as error:
            raise ValueError(
                f"{self.label} fails between {arguments.min():.9g} and {arguments.max():.9g}: "
                f"{error} A quantile function must take every level between 0 and 1. For a table "
                "of percentiles, use rb.Quantiles."
            ) from error
        if raw.dtype.kind not in "fiub" or raw.size != arguments.size:
            raise TypeError(f"{self.label} must return one real number for each level.")
        return raw.astype(np.float64).reshape(arguments.shape)

    @quietly
    def attempt(self, argument: float) -> float:
        """The function's value, or NaN: it owes nothing at 0 and 1, or outside them."""
        self._parcel.open()  # a lost function is an error all the same
        try:
            return float(self.call(np.array([argument]))[0])
        except Exception:
            return math.nan

    @cached_property
    def support(self) -> tuple[float, float]:
        # Some functions return finite nonsense at the very ends; discrete ones, too little at 0.
        low, second, high = map(self.attempt, (0.0, 1e-300, 1.0))
        low = low if math.isfinite(low) and low <= second + 1e-9 * abs(second) else -math.inf
        if low == second - 1:
            low = second
        high = high if math.isfinite(high) and high >= self.attempt(1 - _LAST_BIT) else math.inf
        return low, high

    def _evaluate(self, points: Points) -> Floats:
        levels = _as_doubles(points)
        values = self.call(np.minimum(levels - hair(points), 1 - _LAST_BIT))
        ordered = values if (levels[1:] >= levels[:-1]).all() else values[np.argsort(levels)]
        check_ascending(ordered, self.label)
        return values

    @cached_property
    def table(self) -> Table:
        return Table(finite(self._evaluate, self.label), (self._end(-1), self._end(+1)))

    def _end(self, side: int) -> End:
        """Go outwards from the median for as long as the function is finite and monotone."""
        marks = Points.from_logit(side * MARKS)
        marks, count, previous = marks[marks.above > _NEAREST_TO_ONE], 0, -side * math.inf
        for stop in _BATCHES:
            if count == len(marks.above):
                break
            try:
                values = self._evaluate(marks[count:stop])
            except ArithmeticError:
                break
            good = (np.abs(values) < LARGEST) & (side * np.diff(values, prepend=previous) >= 0)
            count, previous = count + int(np.cumprod(good).sum()), values[-1]
            if not good.all():
                break
        if count == 0:
            raise ValueError(f"The quantile function of {self.label} overflows. Rescale it.")
        return End(count, self.support[side > 0])

    def floor(self, points: Points) -> Floats:
        # Rounding 1 - above must not raise the level.
        above = np.where(1 - (1 - points.above) < points.above, _LAST_BIT, 0.0) + points.above
        return self._within_reach(Points(points.below, above), -1)

    def ceiling(self, points: Points) -> Floats:
        above = points.above - np.where(1 - (1 - points.above) > points.above, _LAST_BIT, 0.0)
        return self._within_reach(Points(points.below, np.maximum(above, 0.0)), +1)

    def _within_reach(self, points: Points, side: int) -> Floats:
        table = self.table
        inside = (points.below >= table.left.mass) & (points.above >= table.right.mass)
        if inside.all():
            return self.quantile(points)
        values = np.empty(inside.shape)
        values[inside] = self.quantile(points[inside])
        values[~inside] = table.bound(points[~inside], side)
        return values

    @cached_property
    def _limits(self) -> tuple[float, float]:
        return self.table.left.mass, 1 - self.table.right.mass

    @cached_property
    def _staircases(self) -> Staircases:
        return Staircases(finite(self._evaluate, self.label), *self._limits, self.label)

    def proven_mean(self, span: Span, rtol: float) -> Estimate:
        return self.table.mean(span, partial(self._between_staircases, rtol=rtol))

    def cells(self, span: Span, rtol: float) -> tuple[Floats, Floats, Floats, Floats]:
        ends = self.cell_ends(span)
        value, error = map(np.asarray, self._between_staircases(span, rtol, ends))
        if (far := self.table.is_far(span)).any():
            value[far], error[far] = self.proven_mean(span[far], rtol)
        return value, error, *ends

    def _between_staircases(
        self, span: Span, rtol: float, ends: tuple[Floats, Floats] | None = None
    ) -> Estimate:
        start, end = (np.clip(_as_doubles(edge), *self._limits) for edge in (span.start, span.end))
        low, high = ends or self.cell_ends(span)
        value, error = self._staircases.mean(start, end, low, high, rtol)
        # Rounding the ends to doubles, and reading a hair to the left, moves a sliver of a few last
        # bits in or out of the span. The mean moves by at most its share of the whole rise.
        sliver = np.minimum((4 * np.spacing(end) + hair(span.end)) / span.width, 1.0)
        return Estimate(value, error + (high - low) * sliver + ROUNDING * np.abs(value))


def _as_doubles(points: Points) -> Floats:
    return np.where(points.above < 0.5, 1 - points.above, points.below)
