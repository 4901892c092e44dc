"""The outer end for the best case of every convex measure.

Theorem. Take a mass m, and depths b_i >= 0 with b_1 + ... + b_d <= m. Whatever the dependence, the
integral of the sum S over its own top m, which is m times its ES at 1 - m, is at least

    height(m) = sum over i of (the integral of q_i over its top b_i and over its bottom m - b_i).

Reason: some event of mass m contains the top b_i of every risk. On the rest of it, risk i is at
least its own bottom m - b_i. And no event of mass m has more of S than S's own top.

That integral is concave in m, is 0 at 0, and is E S at 1. So it lies above the concave majorant of
any such heights: the least concave curve above them. The majorant's slopes, with its widths as
probabilities, are a law with the mean of S and no greater ES at any level. That law is below S in
convex order, and its measure is below the measure of S. Every risk needs a mean.

If all losses are whole numbers, each value may be shared between the whole numbers on either side,
so as to keep its mean. Reason: on whole numbers a convex h equals the broken line through them,
which is convex too. The mean of that line under the law is the mean of h under the shared one.

Error: each height is lowered by its integrals' errors. The mean of S is known only to within
`doubt`, so the heights are taken less m times its greatest value, and each slope gets that doubt.
"""

from typing import Any, NamedTuple

import numpy as np

from riskbounds._marginals.levels import Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support.allowances import ROUNDING
from riskbounds._support.types import Floats, Ints
from riskbounds._verify.coupling import ConvexOrderBound
from riskbounds._verify.problem import Problem
from riskbounds._verify.record import remembered, require
from riskbounds._verify.two_point import Outcomes

# Integrals over less mass than this count as 0.
_LEAST_MASS = 1e-300
# A value stays as it is, if its error is more than this share of its distance from a whole number.
_MOST_DRAWN_IN = 1e-4


class Events(NamedTuple):
    """For each of k masses: the d risks' depths, their terms of the height, and the height's
    error."""

    masses: Floats
    depths: Floats
    terms: Floats
    errors: Floats

    def where(self, index: Any) -> "Events":
        return Events(*(field[index] for field in self))


def events(portfolio: Portfolio, masses: Floats, depths: Floats, rtol: float) -> Events:
    """Prove the heights for masses in (0, 1], with a row of proposed depths for each."""
    depths = np.minimum(np.fmax(depths, 0.0), masses[:, None])
    depths *= np.minimum(masses / np.maximum(depths.sum(axis=1), _LEAST_MASS), 1.0)[:, None]
    tops, bottoms = depths.T, masses - depths.T
    # For each risk, all its tops and then all its bottoms.
    below, widths, above = np.zeros((3, portfolio.d, 2, len(masses)))
    widths[:, 0], widths[:, 1], below[:, 0], above[:, 1] = tops, bottoms, 1 - tops, 1 - bottoms
    span = Span(below, np.maximum(widths, _LEAST_MASS), above).reshaped(portfolio.d, -1)
    mean, error = portfolio.by_risk(span, lambda laws, at: laws.mean(at, rtol))
    tables = np.array([mean, error + ROUNDING * np.abs(mean)]).reshape(2, *widths.shape)
    terms, errors = np.where(widths > _LEAST_MASS, widths * tables, 0.0).sum(axis=2)
    return Events(masses, depths, terms.T, errors.sum(axis=0))


def _corners(masses: Floats, heights: Floats) -> list[int]:
    """Those of the least concave majorant of these points and the origin."""
    hull = [(-1, 0.0, 0.0, 0.0)]  # each corner's number, mass and height, and the slope up to it
    for k, (mass, height) in enumerate(zip(masses.tolist(), heights.tolist(), strict=True)):
        while True:
            last, last_mass, last_height, last_slope = hull[-1]
            slope = (height - last_height) / (mass - last_mass)
            if last < 0 or slope < last_slope:
                break
            hull.pop()
        hull.append((k, mass, height, slope))
    return [corner[0] for corner in hull[1:]]


def law(known: Events) -> tuple[Outcomes, Ints]:
    """The law, and which of the events are corners of the majorant. The last has the mass 1."""
    mean, doubt = float(known.terms[-1].sum()), float(known.errors[-1])
    heights = known.terms.sum(axis=1) - known.errors - known.masses * (mean + doubt)
    heights[-1] = 0.0
    usable = np.flatnonzero(np.isfinite(heights))
    corners = usable[_corners(known.masses[usable], heights[usable])]
    # Only the corners enter the end, so it does not rest on how well they were chosen.
    widths, rises = known.masses[corners], heights[corners]
    widths[1:], rises[1:] = widths[1:] - widths[:-1], rises[1:] - rises[:-1]
    slopes = np.minimum.accumulate(rises / widths)
    errors = doubt + ROUNDING * (np.abs(slopes) + abs(mean))
    return Outcomes(mean + slopes, widths, errors), corners


def on_whole_numbers(below: Outcomes) -> Outcomes:
    """Let a value be off by e, at the distance m from a whole number. If its two points move with
    it, and are drawn in by the share e / m, they stay between the same whole numbers. That is their
    error."""
    values, weights, errors = below
    floors = np.floor(values)
    shares = np.array([floors + 1 - values, values - floors])
    margins, doubts = np.minimum(*shares), errors + ROUNDING
    clear = doubts < _MOST_DRAWN_IN * margins
    moved = doubts * (1 + shares[::-1] / np.where(clear, margins, 1.0))
    # A value that stays takes the place of its lower point.
    points = np.where(clear, np.array([floors, floors + 1]), values)
    masses = weights * np.where(clear, shares, [[1], [0]])
    return Outcomes(points.ravel(), masses.ravel(), np.where(clear, moved, errors).ravel()).likely()


class Majorant(ConvexOrderBound, kind="majorant"):
    """Ascending `masses` below 1, with a row of `depths` for each."""

    masses: Floats
    depths: Floats

    @remembered
    def heights(self, portfolio: Portfolio, accuracy: float) -> Events:
        """With the event of mass 1, whose height is the mean of the sum."""
        shaped = self.masses.ndim == 1 and self.depths.shape == (self.masses.size, portfolio.d)
        require(shaped, "its depths do not fit the risks")
        masses = np.append(self.masses, 1.0)
        ascend = masses[0] > _LEAST_MASS / ROUNDING**2 and (masses[1:] > masses[:-1]).all()
        require(ascend, "its probabilities do not ascend, or are too small to integrate over")
        found = events(portfolio, masses, np.vstack([self.depths, np.zeros(portfolio.d)]), accuracy)
        require(np.isfinite(found.terms[-1].sum() + found.errors[-1]), "a risk has no mean")
        return found

    @remembered
    def law(self, portfolio: Portfolio, accuracy: float) -> tuple[Outcomes, Ints]:
        return law(self.heights(portfolio, accuracy))

    @remembered
    def _shared(self, portfolio: Portfolio, accuracy: float) -> Outcomes:
        below = self.law(portfolio, accuracy)[0]
        return on_whole_numbers(below) if portfolio.integral else below

    def extreme_law(self, problem: Problem) -> Outcomes:
        require(problem.sign < 0, "the majorant bounds only the least measure")
        return self._shared(problem.portfolio, problem.accuracy)
