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

Error: each height is lowered by its integrals' errors. The mean of S is known only to within
`doubt`, so the heights are taken less m times its greatest value, and each slope gets that doubt.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from riskbounds._marginals.levels import Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import ConvexMeasure
from riskbounds._support.allowances import ROUNDING
from riskbounds._support.types import Floats, Ints
from riskbounds._verify.certificate import Argument, End
from riskbounds._verify.two_point import Outcomes

# Integrals over less mass than this count as 0.
_LEAST_MASS = 1e-300


@dataclass(frozen=True)
class Events:
    """For each of k masses: the d risks' depths, their terms of the height, and the height's
    error."""

    masses: Floats
    depths: Floats
    terms: Floats
    errors: Floats

    def __getitem__(self, index: Any) -> "Events":
        return Events(*(field[index] for field in vars(self).values()))

    def joined(self, other: "Events") -> "Events":
        """The events of both, by ascending mass."""
        fields = zip(vars(self).values(), vars(other).values(), strict=True)
        both = Events(*map(np.concatenate, fields))
        return both[np.unique(both.masses, return_index=True)[1]]


def events(portfolio: Portfolio, masses: Floats, depths: Floats, rtol: float) -> Events:
    """Prove the heights for masses in (0, 1], with a row of proposed depths for each."""
    depths = np.clip(np.nan_to_num(depths), 0.0, masses[:, None])
    depths *= np.minimum(masses / np.maximum(depths.sum(axis=1), _LEAST_MASS), 1.0)[:, None]
    tops, bottoms = depths.T, masses - depths.T
    widths, nothing = np.hstack([tops, bottoms]), np.zeros_like(tops)
    span = Span(
        np.hstack([1 - tops, nothing]),
        np.maximum(widths, _LEAST_MASS),
        np.hstack([nothing, 1 - bottoms]),
    )
    mean, error = portfolio.by_risk(span, lambda laws, at: laws.mean(at, rtol))
    terms, errors = (
        np.add(*np.hsplit(np.where(widths > _LEAST_MASS, widths * table, 0.0), 2)).T
        for table in (mean, error + ROUNDING * np.abs(mean))
    )
    return Events(masses, depths, terms, errors.sum(axis=1))


def whole(portfolio: Portfolio, rtol: float) -> Events:
    """The event of mass 1, whose height is the mean of the sum."""
    return events(portfolio, np.ones(1), np.zeros((1, portfolio.d)), rtol)


def law(known: Events) -> tuple[Outcomes, Ints]:
    """The law, and which of the events are corners of the majorant. The last must be `whole`."""
    mean, doubt = float(known.terms[-1].sum()), float(known.errors[-1])
    heights = known.terms.sum(axis=1) - known.errors - known.masses * (mean + doubt)
    heights[-1] = 0.0
    usable = np.flatnonzero(np.isfinite(heights))
    widths, rises = (np.diff(each[usable], prepend=0.0) for each in (known.masses, heights))
    # The majorant's slopes are the falling sequence that is nearest to the heights' own.
    fit = scipy.optimize.isotonic_regression(rises / widths, weights=widths, increasing=False)
    corners = usable[fit.blocks[1:] - 1]
    # Only the corners enter the end, so it does not rest on the accuracy of that fit.
    widths, rises = (np.diff(each[corners], prepend=0.0) for each in (known.masses, heights))
    slopes = np.minimum.accumulate(rises / widths)
    errors = doubt + ROUNDING * (np.abs(slopes) + abs(mean))
    return Outcomes(mean + slopes, widths, errors), corners


def bound(measure: ConvexMeasure, portfolio: Portfolio, known: Events) -> tuple[End, Ints]:
    """The end, and the corners of `law`."""
    below, corners = law(known)
    lower = float(np.fmax(measure._bound(below.values, below.weights, below.errors, -1), -np.inf))
    return End(lower, lower, lambda: _argument(measure, portfolio, known[corners])), corners


def _argument(measure: ConvexMeasure, portfolio: Portfolio, corners: Events) -> Argument:
    statement = (
        "Whatever the dependence, for each probability some event of that size holds the top of "
        "every risk, since the tops add up to no more. On that event a risk contributes at least "
        "its term: the integral of its quantiles from the level 1 - top to 1, plus that from 0 to "
        "probability - top. Add the terms for each probability, and join those points, from 0, by "
        "straight lines. The slopes of the lines, each with its width as probability, are a law "
        f"that is no riskier than the sum, and the bound is its {measure._label}."
    )
    table = {
        "probability": np.repeat(corners.masses, portfolio.d),
        "risk": list(portfolio.names) * len(corners.masses),
        "top": corners.depths.ravel(),
        "term": corners.terms.ravel(),
    }
    return Argument("majorant", statement, "The riskbounds manual, Methods: majorant", table)
