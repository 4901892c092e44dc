"""A continuous distribution of SciPy's as a law, checked against its own distribution function.

SciPy calls every law continuous that is not on the integers, so a user's may have atoms and gaps.
They are found in a first table, and a second one has its panels end at them.
"""

import copy
import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from riskbounds._marginals.foreign.breaks import LEAST_ATOM, find_breaks, usual_breaks
from riskbounds._marginals.foreign.inverter import Inverter
from riskbounds._marginals.foreign.source import Source
from riskbounds._marginals.foreign.tabulated import (
    LARGEST,
    MARKS,
    End,
    QuantileFunction,
    Table,
    Tabulated,
    finite,
)
from riskbounds._marginals.law import Tail
from riskbounds._marginals.levels import Points, Span
from riskbounds._support.cached import cached_property
from riskbounds._support.types import Bools, Floats

# What a function may raise far out in a tail, to say that it can go no further. SciPy's newer
# laws raise TypeError there, and a warning is an exception under -W error.
_FAR_FAILURES = (ArithmeticError, RuntimeError, TypeError, ValueError, Warning)
# The marks are tried in batches that end here, since functions get slow where they get noisy.
_BATCHES, _SLOW_BATCHES = (10, 15, len(MARKS)), (3, 7, 11)
# A quantile is confirmed if, this far to either side of it, the distribution function encloses its
# level to this share of the mass beyond.
_NUDGE, _AGREEMENT = 1e-13, 1e-3
# A quantile that we searched for agrees by construction; it counts if the function resolves the
# mass this finely, within a few doubles of it.
_RESOLUTION, _SEARCH_NUDGE = 1e-6, 2e-15
# Where the mass beyond exceeds this, a disagreement is no matter of rounding, and is refused.
_BODY = 1e-5
# A smaller leap of a distribution function to 1 may be where its formula gives up, and no limit.
_SURE_LIMIT = 1e-4
# A table that is this accurate, relative to its values, stands in for a search.
_ACCURATE = 1e-7
_MOST_TABLES, _TWIN_LEVELS = 4, 48


class _Survey(NamedTuple):
    table: Table
    inverter: Inverter | None


class Continuous(Tabulated):
    """The bounds read the table, so a slow distribution does no harm."""

    def __init__(self, source: Source, identity: Hashable) -> None:
        self._source, self.label, self.identity = source, source.label, identity
        if not source.standard:
            _ = self.table  # building it checks the law, whatever is then asked of it

    @property
    def atomless(self) -> bool:
        return self._source.standard

    @cached_property
    def _survey(self) -> _Survey:
        source = self._source
        inverter = None if source.has_ppf else Inverter(source)

        def quantile(points: Points) -> Floats:
            return inverter.solve(points.logit) if inverter else source.quantile(points)

        ends = _trusted_end(source, quantile, -1), _trusted_end(source, quantile, +1)
        breaks = None if source.standard or source.integrated else usual_breaks(source, ends)
        table = Table(finite(quantile, self.label), ends, breaks, source.slow)
        if not source.standard:
            for _ in range(0 if source.integrated else _MOST_TABLES - 1):
                if (breaks := find_breaks(source, table)) is None:
                    break
                table = Table(finite(quantile, self.label), ends, breaks)
            _check_table(source, table)
            _check_twin_formulas(source, table)
        return _Survey(table, inverter)

    @property
    def table(self) -> Table:
        return self._survey.table

    @property
    def support(self) -> tuple[float, float]:
        return self._source.support if self._source.standard else self.table.support

    @property
    def jumps(self) -> Points | None:
        return None if self._source.standard else self.table.breaks

    def _evaluate(self, points: Points) -> Floats:
        if self._source.has_ppf and self.jumps is None:
            return self._source.quantile(points)
        table, inverter = self._survey
        values, errors = table.quantile(points)
        typical = np.abs(table.quantile(Points.at([0.25, 0.75])).value).max()
        if (rough := ~(errors <= _ACCURATE * (np.abs(values) + typical))).any():
            if inverter:
                # A copy, so that later answers do not depend on earlier ones.
                found = copy.copy(inverter).solve(points[rough].logit)
            else:
                found = self._source.quantile(points[rough])
            values[rough] = np.where(np.isfinite(found), found, values[rough])
        return np.clip(values, *table.support)

    def floor(self, points: Points) -> Floats:
        return self.table.bound(points, -1)

    def ceiling(self, points: Points) -> Floats:
        return self.table.bound(points, +1)

    def right_floor(self, points: Points) -> Floats:
        return self.table.right_floor(points)

    def cells(self, span: Span, rtol: float) -> tuple[Floats, Floats, Floats, Floats]:
        return self.table.cells(span)

    def cell_ends(self, span: Span) -> tuple[Floats, Floats]:
        return self.table.cell_ends(span)

    @cached_property
    def tails(self) -> tuple[Tail, Tail]:
        left, right = (
            Tail(tail.power, tail.scale, self._source.lacks_mean()) if tail.power >= 1 else tail
            for tail in super().tails
        )
        return left, right


def _masses_around(source: Source, low: Floats, high: Floats, top: Bools) -> tuple[Floats, Floats]:
    """The least and the most mass beyond a loss that lies between `low` and `high`."""
    share = _NUDGE if source.has_ppf or source.slow else _SEARCH_NUDGE
    nudge = share * (np.maximum(np.abs(low), np.abs(high)) + abs(source.loc)) + 1e-300
    nudged = np.append(low - nudge, high + nudge)
    one, other = source.mass(nudged, np.tile(top, 2)).reshape(2, -1)
    return np.minimum(one, other), np.maximum(one, other)


def _agrees(mass: Floats, least: Floats, most: Floats) -> Bools:
    return (least < (1 + _AGREEMENT) * mass) & (most > (1 - _AGREEMENT) * mass)


def _trusted_end(source: Source, quantile: QuantileFunction, side: int) -> End:
    """Go outwards from the median for as long as the distribution function confirms each mark."""
    bound, count, previous = source.support[side > 0], 0, -side * math.inf
    stops = list(_SLOW_BATCHES if source.slow else _BATCHES if source.has_ppf else _BATCHES[-1:])
    while stops:
        stop = stops.pop(0)
        points = Points.from_logit(side * MARKS[count:stop])
        mass = np.minimum(points.below, points.above)
        try:
            values = quantile(points)
            least, most = _masses_around(source, values, values, points.above < 0.5)
        except _FAR_FAILURES:
            if stop - count > 1:  # find how far it does go
                stops = [(count + stop) // 2, stop]
                continue
            if count == 0:
                raise
            break
        agrees = _agrees(mass, least, most) & (side * np.diff(values, prepend=previous) >= 0)
        good = agrees & (np.abs(values) < LARGEST)
        atom = agrees & (most - least > LEAST_ATOM) & (not source.standard)
        if math.isinf(bound):
            # Short of an end of the support, a leap that is no atom is rounding, or giving up.
            sharp = not (source.has_ppf or source.slow or source.standard)
            good &= atom | (least > most * (1 - _RESOLUTION if sharp else 0.5))
            good &= atom | (not sharp) | (np.abs(most - mass) < _RESOLUTION * mass)
        passed = int(np.cumprod(good).sum())
        if len(limits := np.flatnonzero((atom & (least <= 0))[:passed])):
            at, limit = int(limits[0]), float(values[limits[0]])
            stepping = at > 0 and atom[at - 1]  # a law of atoms ends with one
            if math.isinf(bound) and not (stepping or _is_limit(source, limit, float(most[at]))):
                return End(count + at, bound, abs(limit - np.append(previous, values)[at]))
            return End(count + at + 1, limit)
        if passed < len(good) and not (source.standard or agrees[passed] or mass[passed] < _BODY):
            raise _disagreement(source, points[passed], values[passed])
        count, previous = count + passed, values[-1]
        if passed < len(good):
            break
    if count == 0:
        raise ValueError(
            f"The quantile function of {source.label} is not reliable even at the quartiles: it "
            "is not finite there, decreases, or does not invert the distribution function."
        )
    return End(count, bound)


def _is_limit(source: Source, loss: float, mass: float) -> bool:
    """Whether a leap to 1 is meant: it is large, or in both functions, or just at a round loss."""
    return mass >= _SURE_LIMIT or source.has_ppf or loss == float(f"{loss:.12g}")


def _check_table(source: Source, table: Table) -> None:
    """Confirm the table at levels that are not among its nodes, and the total probability."""
    panels = table.panels
    points = Points.from_logit(np.linspace(panels.start, panels.end, 4)[1:3].ravel())
    points = points[np.minimum(points.below, points.above) > _BODY]
    low, high = table.bound(points, -1), table.bound(points, +1)
    around = _masses_around(source, low, high, points.above < 0.5)
    if len(wrong := np.flatnonzero(~_agrees(np.minimum(points.below, points.above), *around))):
        raise _disagreement(source, points[wrong[0]], low[wrong[0]])

    end, first, last = source.support[1], panels.values[0, 0], panels.values[-1, -1]
    far = end - 1e-9 * (end - first) if math.isfinite(end) else last + abs(last) / 2
    left_over = float(source.mass(np.array([far]), np.array([True]))[0])
    # A density has no atom to put what it leaves over at the end of its support.
    short = source.integrated and math.isfinite(end) and left_over > _AGREEMENT
    if left_over < -_BODY or short:
        raise ValueError(
            f"The probabilities of {source.label} add up to {1 - left_over:.6g} or so, not to 1. "
            "Check its formulas; a law with atoms needs a _cdf."
        )


def _check_twin_formulas(source: Source, table: Table) -> None:
    """Above the median only sf and isf are read, so confirm that cdf and ppf say the same.

    A subclass of one of SciPy's families that overrides only some of them inherits the others.
    """
    points = Points.from_logit(np.linspace(0.1, -math.log(_BODY), _TWIN_LEVELS))
    points = points[points.above > table.right.mass]
    top, twins = np.ones(len(points.above), bool), []
    if source.has_both("cdf", "sf"):
        low, high = table.bound(points, -1), table.bound(points, +1)
        least, most = _masses_around(source, low, high, ~top)
        twins.append(("_cdf", "_sf", 1 - most, 1 - least))
    if source.has_both("ppf", "isf"):
        losses = source.ppf(points)
        twins.append(("_ppf", "_isf", *_masses_around(source, losses, losses, top)))
    for one, other, least, most in twins:
        if len(wrong := np.flatnonzero(~_agrees(points.above, least, most))):
            raise ValueError(
                f"The functions of {source.label} disagree: {one} and {other} describe different "
                f"laws at the level {points.below[wrong[0]]:.6g}. If one is inherited, override it "
                "too, or pass only the quantile function."
            )


def _disagreement(source: Source, point: Points, loss: Any) -> ValueError:
    if np.isnan(loss) and not source.has_ppf:
        return ValueError(
            f"The distribution function of {source.label} is NaN, or never reaches the level "
            f"{point.below:.9g}. Check that it rises from 0 to 1 between the ends a and b of "
            "its support; a law with atoms or narrow peaks needs a _cdf."
        )
    reached = source.mass(np.array([loss]), np.array([False]))[0]
    return ValueError(
        f"The functions of {source.label} disagree: its quantile at {point.below:.9g} is "
        f"{loss:.9g}, where its distribution function is {reached:.9g}. Check that cdf, sf, ppf "
        "and isf describe one law, or pass only the quantile function."
    )
