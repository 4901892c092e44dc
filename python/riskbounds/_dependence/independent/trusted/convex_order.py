"""A sum of independent variables, bounded in the increasing convex order.

Theorem (Shaked and Shanthikumar, "Stochastic Orders", Theorems 3.A.12 and 4.A.8). If each of some
independent variables is replaced by an independent one that is greater in convex order, or in
increasing convex order, so is their sum. Every `ConvexMeasure` that rises with the losses follows.
`Variance` does not rise with them, and must not come here: independent variances simply add.

The sum of two discrete laws has an outcome for each pair of theirs. To keep those few, runs of
neighbouring outcomes are replaced by their mean, which lowers the law, or by the two-point law on
their ends, which raises it (see `two_point`). Any runs give a valid end.

Error: each law's own errors are first added to its values, on the safe side. After that, masses are
only multiplied and added, so that even the remotest keep their digits; there is no FFT. Each of the
k - 1 sums is allowed ROUNDING of the size of the values. Masses below 1e-300 are left out, which is
beyond REMOTEST_LOGIT, from where `two_point.ceiling` allows for a tail.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from riskbounds import _core
from riskbounds._marginals.levels import Points
from riskbounds._measures.base import mass_above
from riskbounds._support.allowances import ROUNDING
from riskbounds._support.types import Floats
from riskbounds._verify.floors import Floors
from riskbounds._verify.record import require
from riskbounds._verify.two_point import Outcomes

Term = TypeVar("Term")

_MOST_LOGITS = 2**12
_LEAST_MASS = 1e-300
# Stands for the mean of gains that have none. Only ES is asked about those, and never reads it.
_UNBOUNDED_GAIN = -1e200
# The size of a law is that of its quantiles with this mass beyond them.
_SIZE_MASS = 1e-3


class Finite(NamedTuple):
    """A discrete law, with ascending values."""

    values: Floats
    masses: Floats

    @classmethod
    def of(cls, values: Floats, masses: Floats) -> "Finite":
        held = np.where(masses > _LEAST_MASS, masses, 0.0)
        ordered = Floors.of(np.maximum(values, _UNBOUNDED_GAIN), held)
        return cls(ordered.values, ordered.masses)

    @classmethod
    def beside(cls, outcomes: Outcomes, side: int) -> "Finite":
        """The outcomes, moved down (-1) or up (+1) by their errors."""
        errors = np.where(np.isfinite(outcomes.values), outcomes.errors, 0.0)
        return cls.of((outcomes.values + side * errors).ravel(), outcomes.weights.ravel())

    def quantile(self, levels: Points) -> Floats:
        from_below = np.searchsorted(np.cumsum(self.masses)[:-1], levels.below)
        from_above = np.searchsorted(-mass_above(self.masses)[:-1], -levels.above)
        return np.asarray(self.values[np.where(levels.above < 0.5, from_above, from_below)])


def in_pairs(terms: Sequence[Term], add: Callable[[Term, Term], Term]) -> Term:
    """The sum of the terms, as a balanced tree. A pair that recurs is added once."""
    return add(*last_pair(terms, add)) if len(terms) > 1 else terms[0]


def last_pair(terms: Sequence[Term], add: Callable[[Term, Term], Term]) -> tuple[Term, Term]:
    """The two sums that `in_pairs` adds in the end."""
    firsts: dict[int, int] = {}
    terms = sorted(terms, key=lambda term: firsts.setdefault(id(term), len(firsts)))
    while len(terms) > 2:
        pairs = list(zip(terms[::2], terms[1::2], strict=False))
        distinct = {(id(first), id(second)): (first, second) for first, second in pairs}
        sums = {key: add(*pair) for key, pair in distinct.items()}
        terms = [sums[id(first), id(second)] for first, second in pairs] + [
            *terms[2 * len(pairs) :]
        ]
    return terms[0], terms[1]


def thinned(law: Finite, logits: Floats, side: int) -> Finite:
    """A law below (-1) or above (+1) this one, with runs that end near the proposed logits."""
    if len(law.values) <= len(logits):
        return law
    return Finite.of(*_core.thinned(*law, np.exp(np.sort(logits)), side > 0))


def added(first: Finite, second: Finite, logits: Floats, side: int) -> Finite:
    values = np.add.outer(first.values, second.values).ravel()
    masses = np.multiply.outer(first.masses, second.masses).ravel()
    return thinned(Finite.of(values, masses), logits, side)


def total(laws: Sequence[Finite], proposed: Floats | None, side: int) -> Outcomes:
    """A law below (-1) or above (+1) the sum of independent variables with these laws."""
    logits = np.ravel([] if proposed is None else proposed)
    require(0 < len(logits) <= _MOST_LOGITS, "it has no logits, or too many")
    distinct = {id(law): law for law in laws}
    thin = {key: thinned(law, logits, side) for key, law in distinct.items()}
    values, masses = in_pairs(
        [thin[id(law)] for law in laws], lambda first, second: added(first, second, logits, side)
    )
    ends = Points.at([_SIZE_MASS, 1 - _SIZE_MASS])
    sizes = {key: np.abs(law.quantile(ends)).max() for key, law in thin.items()}
    size = sum(sizes[id(law)] for law in laws)
    return Outcomes(values, masses / masses.sum(), len(laws) * ROUNDING * (np.abs(values) + size))
