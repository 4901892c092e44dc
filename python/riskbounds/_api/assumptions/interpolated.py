"""A smooth function that is costly, and is wanted at millions of points."""

from collections.abc import Callable

import numpy as np

from riskbounds._support.types import Floats

_CELLS = 2**13
# So many points at a time stay in the cache.
_BLOCK = 2**15


class Interpolated:
    """Between `low` and `high`, a parabola through the ends and the middle of each of many equal
    cells; elsewhere the function itself.

    With cells of the width h, the error is at most h^3 / 124 times the third derivative.
    """

    def __init__(self, function: Callable[[Floats], Floats], low: float, high: float) -> None:
        self._function, self._scale = function, _CELLS / (high - low)
        self._shift = 1 - low * self._scale
        values = function(np.linspace(low, high, 2 * _CELLS + 1))
        start, middle, end = values[:-1:2], values[1::2], values[2::2]
        bend = 2 * (start - 2 * middle + end)
        # A cell of NaN on either side marks the points that lie outside.
        self._start, self._slope, self._bend = (
            np.pad(each, 1, constant_values=np.nan) for each in (start, end - start - bend, bend)
        )

    def __call__(self, points: Floats) -> Floats:
        flat, values = points.ravel(), np.empty(points.size)
        for first in range(0, points.size, _BLOCK):
            self._fill(flat[first : first + _BLOCK], values[first : first + _BLOCK])
        outside = np.flatnonzero(np.isnan(values))
        values[outside] = self._function(flat[outside])
        return values.reshape(points.shape)

    def _fill(self, points: Floats, values: Floats) -> None:
        place = points * self._scale
        place += self._shift
        np.clip(place, 0, _CELLS + 1, out=place)
        cell = place.astype(np.intp)
        place -= cell
        self._bend.take(cell, out=values, mode="clip")
        values *= place
        values += self._slope.take(cell, mode="clip")
        values *= place
        values += self._start.take(cell, mode="clip")
