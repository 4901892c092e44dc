"""The outer end under caps on pairs.

Theorem. Let g_i be a step function of X_i, with a step s_iu >= 0 at its u-th threshold, and let
T = g_1 + ... + g_d. On any event A of mass w, and for any centre c,

    0  <=  E[(T - c)^2 | A]  <=  c^2 + K + the sum over i of E[g_i^2 - 2 c g_i | A],
    K = the sum over i != j, u and v of s_iu s_jv min(cap_iu,jv / w, 1).

Add several such squares to E[S | A], and let h_i be the total of their g_i^2 - 2 c g_i. For any
floor f_i, E[X_i + h_i | A] <= f_i + E[max(X_i + h_i - f_i, 0)] / w. So

    E[S | A]  <=  the sum of those terms + the sum over the squares of (c^2 + K).

For ES, A is the event of mass m = 1 - level on which S is greatest. For VaR, first take the top b_i
of each risk out of it, as in the convolution bound: then w = m - the sum of the b_i, and each term
is over the levels below that top.

Error: each mean's own, and ROUNDING and the window's drift of every term's size.
"""

import math
from typing import NamedTuple

import numpy as np

from riskbounds._dependence.pairs.trusted import events
from riskbounds._dependence.pairs.trusted.caps import Paired
from riskbounds._marginals import jumps
from riskbounds._marginals.levels import Span
from riskbounds._measures.objectives import Quantile
from riskbounds._support.allowances import ROUNDING
from riskbounds._support.types import Floats
from riskbounds._verify.problem import Figure, Outer, Problem, as_kind
from riskbounds._verify.record import remembered, require
from riskbounds._verify.window import Window

_MOST_SQUARES = 64


def window_of(problem: Problem) -> Window:
    """That of a worst VaR or ES."""
    require(not problem.objective.negated, "it bounds only how large the losses can be")
    if isinstance(problem.objective, Quantile):
        return problem.window
    require(problem.sign > 0, "it does not bound the least ES")
    level = as_kind(float, problem.measure._shortfall_level)
    point = jumps.users_level(level, problem.portfolio.laws)
    return Window(problem.portfolio, float(point.above), float(point.below))


class Terms(NamedTuple):
    """The width w, each risk's term, each square's K, and the error of the total."""

    width: float
    risks: Floats
    pairs: Floats
    error: float


class Squares(Outer, kind="squares"):
    """`steps` has a row for each event, and a column for each of the `centres`."""

    steps: Floats
    centres: Floats
    depths: Floats
    floors: Floats

    def _excess(self, problem: Problem, strikes: Floats) -> tuple[Floats, Floats]:
        """For each risk and band, at least the integral of max(X - strike, 0), and its size."""
        portfolio, depths = problem.portfolio, problem.known(Paired).depths
        top = np.maximum(np.pad(depths, ((0, 0), (0, 1))), self.depths[:, None])
        bottom = np.maximum(np.pad(depths, ((0, 0), (1, 0)), constant_values=1.0), top)
        cut = np.clip(events.masses_above(portfolio, strikes), top, bottom)

        def cells(start: Floats, end: Floats) -> list[Floats]:
            """Their masses, and their means, errors and ends, which are 0 for an empty one."""
            held = end > start
            start, end = np.where(held, start, 0.25), np.where(held, end, 0.5)
            span = Span(1 - end, end - start, start)
            found = portfolio.by_risk(span, lambda laws, at: laws.cells(at, problem.accuracy))
            return [np.where(held, each, 0.0) for each in (span.width, *found)]

        # The cut is only a guess: what lies on its wrong side is allowed for.
        mass, mean, error, low, _ = cells(top, cut)
        rest = bottom - cut
        (high,) = portfolio.by_risk(
            Span(1 - bottom, rest, cut).end, lambda laws, at: [laws.bound(at, +1)]
        )
        excess = mass * (mean + error - np.minimum(strikes, low))
        excess += np.where(rest > 0, rest * np.maximum(high - strikes, 0.0), 0.0)
        return excess, mass * (np.abs(mean) + np.abs(strikes))

    @remembered
    def terms(self, problem: Problem) -> Terms:
        known, window, steps = problem.known(Paired), window_of(problem), self.steps
        (d, levels), count = known.depths.shape, self.centres.size
        shapes = [each.shape for each in self.data.values()]
        fit = shapes == [(d * levels, count), (count,), (d,), (d,)] and count <= _MOST_SQUARES
        require(fit, "its squares do not fit the risks")
        finite = all(np.isfinite(each).all() for each in self.data.values())
        require(finite and (steps >= 0).all() and (self.depths >= 0).all(), "a step is negative")
        require(
            isinstance(problem.objective, Quantile) or not self.depths.any(), "an ES has no depths"
        )
        width = window.mass - math.fsum(self.depths) - window.drift
        require(width > window.mass * ROUNDING**0.5, "its depths leave no mass")

        heights = np.pad(steps.reshape(d, levels, count).cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))
        shifts = np.sum(heights * (heights - 2 * self.centres), axis=2)
        excess, sizes = self._excess(problem, self.floors[:, None] - shifts)
        shares = np.minimum(known.greatest / width, 1.0)
        pairs = np.einsum("ak,ak->k", steps, np.einsum("ab,bk->ak", shares, steps))
        reach = np.sum((heights[:, -1].sum(axis=0) + np.abs(self.centres)) ** 2)
        size = sizes.sum() / width + np.abs(self.floors).sum() + 2 * reach
        error = float((ROUNDING + window.drift / width) * size)
        return Terms(width, self.floors + excess.sum(axis=1) / width, pairs, error)

    def upper(self, problem: Problem) -> Figure:
        terms, portfolio = self.terms(problem), problem.portfolio
        total = float(terms.risks.sum() + terms.pairs.sum() + np.sum(self.centres**2))
        if not math.isfinite(upper := total + terms.error):
            return Figure.plain(math.inf)
        if isinstance(problem.objective, Quantile) and portfolio.integral:
            return Figure.plain(math.floor(upper))
        guessed = [
            law.extrapolated[1] and self.depths[k] <= law.reach[1]
            for k, law in enumerate(portfolio.risks)
        ]
        return Figure(upper, total, any(guessed))
