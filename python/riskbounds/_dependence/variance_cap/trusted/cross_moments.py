"""An outer end under a cap on the variance, for atoms whose own tails use up much of the cap.

Measure each risk from one of its ends, so that Y_i >= 0, and let Y be their sum. The cap s^2 gives

    sum over i != j of E Y_i Y_j  <=  s^2 + (E Y)^2 - sum of E Y_i^2  =:  C.

For any centre c >= 0 let h_c(y) = 2 c g - g^2, with g = min(y, c). As (sum of g_i - c)^2 >= 0,

    sum over i != j of y_i y_j  >=  sum over i != j of g_i g_j  >=  sum of h_c(y_i) - c^2.

Theorem. Suppose that the VaR or the ES reaches a threshold, which is t in the terms of Y. That
takes an event A of the mass m. If the risks are measured upwards, let u(y) be min(y, t) for a VaR
and y for an ES, and v = t. If downwards, let u(y) = -y and v = -t; for a VaR no Y_i then exceeds t
on A. In each case the sum of the u(Y_i) has a mean of v or more on A. Take the centre a on A, b
elsewhere, and a multiplier k >= 0. Then, for any prices p_i,

    C  >=  sum of E h_b(Y_i) - (1 - m) b^2 - m a^2 + m k v - sum of (m p_i + E max(G_i - p_i, 0)),

where G_i = h_b(Y_i) - h_a(Y_i) + k u(Y_i), or minus infinity on atoms that A cannot hold. Reason:
add the second inequality up, on A and off it; the last terms are at least E[G_i; A]. If this fails,
the threshold is not reached. The best p_i is the quantile of G_i with the mass m above it.

Error: ROUNDING of every term's size, and of t's. m may be off by the rounding of a level, and s is
widened by the cap's leeway.
"""

import math
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from riskbounds._dependence.variance_cap.trusted.cantelli import window_of
from riskbounds._dependence.variance_cap.trusted.cap import Capped
from riskbounds._marginals.levels import Points
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import dot
from riskbounds._measures.objectives import Quantile
from riskbounds._support.allowances import ROUNDING
from riskbounds._support.types import Floats
from riskbounds._verify.problem import Figure, Outer, Problem, as_kind
from riskbounds._verify.record import remembered, require
from riskbounds._verify.window import Window

_ATOMS: WeakKeyDictionary[Portfolio, list[tuple[float, Floats, Floats]]] = WeakKeyDictionary()


def minorant(y: Any, centre: Any) -> Floats:
    """h_c(y)."""
    g = np.minimum(y, centre)
    return np.asarray(g * (2 * centre - g))


def from_least(portfolio: Portfolio) -> list[tuple[float, Floats, Floats]]:
    """For each law: its least value, the distances of its atoms from that, and their masses."""
    require(portfolio.atomic, "the risks are not made of atoms")
    if portfolio not in _ATOMS:
        atoms = (law.atoms(Points.at(0.0)) for law in portfolio.atomic_laws)
        _ATOMS[portfolio] = [(x.values[-1], x.values - x.values[-1], x.masses) for x in atoms]
    return _ATOMS[portfolio]


class Balance(NamedTuple):
    """The cross moments that the threshold `needs`, and those that the cap `allows`; each moved to
    its safe side. `prices` has one for each law."""

    needs: float
    allows: float
    prices: Floats


class CrossMoments(Outer, kind="cross moments"):
    """`inside` is the centre on the event, and `outside` the one elsewhere."""

    threshold: float
    upwards: bool
    inside: float
    outside: float
    multiplier: float

    @remembered
    def balance(self, problem: Problem) -> Balance:
        cap, window = problem.known(Capped), as_kind(Window, window_of(problem))
        quantile, m = isinstance(problem.objective, Quantile), window.mass
        require(quantile or problem.sign > 0, "it does not bound the least ES")
        a, b, k, side = self.inside, self.outside, self.multiplier, 1 if self.upwards else -1
        require(all(0 <= each < math.inf for each in (a, b, k)), "a number is negative")
        portfolio = problem.portfolio if self.upwards else problem.portfolio.negated
        laws, counts = from_least(portfolio), portfolio.counts
        ends = np.array([end for end, _, _ in laws])
        t = side * self.threshold - math.fsum(counts * ends)
        t -= side * ROUNDING * (abs(self.threshold) + dot(counts, np.abs(ends)))
        require(0 <= t < math.inf and m > 0, "its threshold is beyond the sums")
        figures = np.empty((len(laws), 6))
        for row, (_, y, masses) in zip(figures, laws, strict=True):
            on, off = minorant(y, a), minorant(y, b)
            u = np.minimum(y, t) if quantile and self.upwards else y
            held = y <= (t if quantile and not self.upwards else math.inf)
            gains, weights = (off - on + side * k * u)[held], masses[held]
            order = np.argsort(-gains, kind="stable")
            price = gains[order[np.searchsorted(np.cumsum(weights[order])[:-1], m)]]
            term = dot(masses, off) - m * price - dot(weights, np.maximum(gains - price, 0.0))
            size = dot(masses, off + on + k * u) + abs(price) * weights[gains > price].sum()
            row[:] = term, size, price, abs(price), dot(masses, y), dot(masses, y * y)
        term, size, _, prices, mean, squares = portfolio.total(figures).tolist()
        needs = term - window.rest * b * b - m * a * a + side * m * k * t
        by_mass = a * a + b * b + k * t + prices
        needs -= ROUNDING * (size + window.rest * b * b) + (ROUNDING * m + window.drift) * by_mass
        deviation = math.sqrt(cap.greatest) + cap.leeway
        most = (deviation * deviation + mean * mean) * (1 + ROUNDING)
        return Balance(needs, most - squares * (1 - ROUNDING), figures[:, 2])

    def upper(self, problem: Problem) -> Figure:
        needs, allows, _ = self.balance(problem)
        require(allows < needs < math.inf, "the cap leaves room for its threshold")
        whole = isinstance(problem.objective, Quantile) and problem.portfolio.integral
        return Figure.plain(math.ceil(self.threshold) - 1 if whole else self.threshold)
