"""A sum of independent variables, bounded in the usual stochastic order.

Theorem (Shaked and Shanthikumar, "Stochastic Orders", Theorem 1.A.3). If each of some independent
variables is lowered, so is their sum. So each may be rounded down to a lattice, cut off from above,
or sent to minus infinity, and so may every partial sum. What is left are `Floors` of the sum,
whatever step and cuts are proposed. No moment need exist.

Error: few atoms are added pair by pair, with each inexact sum rounded down. On a lattice, the step
is a power of 2, so that the values are exact, and the masses are convolved by FFT. One convolution
of length n errs by at most FFT_ROUNDING * log2(n) * (|a|_2 |b|_1 + |a|_1 |b|_2) in the 2-norm, and
so by sqrt(n) times that in all. Errors e and f in the two laws leave e + f + e f in their sum.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy

from riskbounds._dependence.independent.trusted.convex_order import in_pairs, last_pair
from riskbounds._support.allowances import EPSILON, FFT_ROUNDING
from riskbounds._support.types import Floats
from riskbounds._verify.floors import Floors
from riskbounds._verify.problem import as_kind
from riskbounds._verify.record import Record, require

_MOST_PAIRS, _MOST_POINTS = 2**20, 2**25
# The lattice's places must be whole numbers that a double holds.
_FARTHEST_PLACE = 2.0**52


def _are_few(first: Floors | None, second: Floors | None, most_pairs: float) -> bool:
    most_pairs = min(most_pairs, _MOST_PAIRS)
    return bool(first and second and len(first.values) * len(second.values) <= most_pairs)


def can_be_enumerated(laws: Sequence[Floors], most_pairs: float) -> bool:
    """The last addition, which is the longest, need not be made to tell."""
    return len(laws) == 1 or _are_few(
        *last_pair(list[Floors | None](laws), partial(_added, most_pairs)), most_pairs
    )


def enumerated(laws: Sequence[Floors]) -> Floors | None:
    """The sum, if no step has too many pairs of values."""
    return in_pairs(list[Floors | None](laws), partial(_added, _MOST_PAIRS))


def _added(most_pairs: float, first: Floors | None, second: Floors | None) -> Floors | None:
    if first is None or second is None or not _are_few(first, second, most_pairs):
        return None
    a, b = first.values[:, None], second.values
    sums = a + b
    lost = (a - (sums - (sums - a))) + (b - (sums - a))  # Knuth's two-sum
    np.nextafter(sums, -np.inf, out=sums, where=lost < 0)
    return Floors.of(sums.ravel(), np.multiply.outer(first.masses, second.masses).ravel())


class Lattice(Record, kind="lattice"):
    """The lattice's step, and what may be cut off.

    Each variable is taken to lie between its entries of `lows` and `highs`, and the sum to matter
    between `least` and `greatest`. A partial sum also loses the masses `bottom` and `top`.
    """

    step: float
    lows: Floats
    highs: Floats
    least: float
    greatest: float
    bottom: float
    top: float

    def window(self, low: float, high: float) -> tuple[float, float]:
        """What matters of a partial sum that lies between `low` and `high`."""
        start = min(max(low, self.least - (float(self.highs.sum()) - high)), high)
        return start, max(min(high, self.greatest - (float(self.lows.sum()) - low)), start)


@dataclass(frozen=True)
class _OnLattice:
    """Masses at `first`, `first` + 1, ... steps, and the mass `lost` to minus infinity."""

    first: int
    masses: Floats
    lost: float
    error: float
    low: float
    high: float


def _step(cuts: Lattice) -> float:
    return 2.0 ** math.ceil(math.log2(cuts.step))


def _placed(law: Floors, cuts: Lattice, low: float, high: float) -> _OnLattice:
    step = _step(cuts)
    first, last = (math.floor(end / step) for end in cuts.window(low, high))
    require(last - first < _MOST_POINTS, "its lattice is too fine")
    places = np.minimum(np.floor(law.values / step), last + 1) - first
    held = places >= 0
    masses = np.bincount(places[held].astype(np.int64), law.masses[held], 1).astype(np.float64)
    error = law.error + EPSILON * math.sqrt(len(places))
    return _OnLattice(first, masses, float(law.masses[~held].sum()), error, low, high)


def _convolved(a: _OnLattice, b: _OnLattice, cuts: Lattice) -> _OnLattice:
    size = len(a.masses) + len(b.masses) - 1
    require(size < _MOST_POINTS, "its lattice is too fine")
    n = scipy.fft.next_fast_len(size, real=True)
    spectrum = scipy.fft.rfft(a.masses, n)
    spectrum *= spectrum if a is b else scipy.fft.rfft(b.masses, n)
    masses = np.maximum(scipy.fft.irfft(spectrum, n)[:size], 0.0)
    norms = sum(
        math.sqrt(np.square(one.masses).sum()) * float(other.masses.sum())
        for one, other in ((a, b), (b, a))
    )
    error = a.error + b.error + a.error * b.error
    error += FFT_ROUNDING * math.log2(2 * n) * math.sqrt(n) * norms

    first, low, high = a.first + b.first, a.low + b.low, a.high + b.high
    start, end = (math.floor(each / _step(cuts)) - first for each in cuts.window(low, high))
    # Rounding down has moved the sum by up to a step for each variable.
    start = max(start - len(cuts.lows), int(np.searchsorted(np.cumsum(masses), cuts.bottom)))
    end = min(
        end + len(cuts.lows), size - 1 - int(np.searchsorted(np.cumsum(masses[::-1]), cuts.top))
    )
    start = min(start, size - 1)
    end = max(end, start)
    kept = np.append(masses[start:end], masses[end:].sum())
    lost = a.lost + b.lost - a.lost * b.lost + float(masses[:start].sum())
    return _OnLattice(first + start, kept, lost, error, low, high)


def _floors(law: _OnLattice, cuts: Lattice) -> Floors:
    values = (law.first + np.arange(len(law.masses), dtype=np.float64)) * _step(cuts)
    return Floors(np.append(-np.inf, values), np.append(law.lost, law.masses), law.error)


def rounded(laws: Sequence[Floors], cuts: Lattice) -> list[Floors]:
    """The laws as `total` adds them."""
    return [_floors(each, cuts) for each in _all_placed(laws, cuts)]


def _all_placed(laws: Sequence[Floors], cuts: Lattice) -> list[_OnLattice]:
    numbers = np.hstack([cuts.lows.ravel(), cuts.highs.ravel(), cuts.least, cuts.greatest])
    fits = cuts.lows.shape == cuts.highs.shape == (len(laws),) and 0 < cuts.step < 2.0**1000
    require(
        fits and np.abs(numbers).sum() / cuts.step < _FARTHEST_PLACE, "its lattice does not fit"
    )
    require((cuts.lows <= cuts.highs).all(), "its lattice does not fit")
    places = {id(law): k for k, law in enumerate(laws)}
    placed = {key: _placed(laws[k], cuts, cuts.lows[k], cuts.highs[k]) for key, k in places.items()}
    return [placed[id(law)] for law in laws]


def total(laws: Sequence[Floors], cuts: Lattice | None) -> Floors:
    """Floors of the sum of independent variables: on a lattice, or without one pair by pair."""
    if cuts is None:
        return as_kind(Floors, enumerated(laws))
    placed = _all_placed(laws, as_kind(Lattice, cuts))
    return _floors(in_pairs(placed, lambda a, b: _convolved(a, b, cuts)), cuts)
