"""When a convex measure is infinite, for lack of a moment.

In the worst case the risks move together, so the sum lacks whatever moment one of them lacks, and
the scales of exponential tails add up. In the best case a tail counts only as far as the other
risks' opposite tails cannot cancel it: a power tail survives if it is heavier than all of theirs,
and an exponential one by what its scale exceeds the sum of theirs.

A tail has the `power` p if its quantile grows as u**-p at a mass u from the end, and so lacks the
moments of order 1 / p and above. It has the `scale` s if the quantile grows as s * log(1 / u), and
so lacks E exp(X / s). Reason for the best case: on half of a risk's top u, none of the d - 1 others
is in its own bottom u / (2 d).

This is a proof only where the tails are known from the laws' families.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from riskbounds._marginals.law import Tail
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import ConvexMeasure


class Divergence(NamedTuple):
    """Such as "marginal 'fire' has no mean". It is `known`, or only extrapolated."""

    reason: str
    known: bool


def divergence(measure: ConvexMeasure, portfolio: Portfolio, worst: bool) -> Divergence | None:
    if portfolio.bounded:
        return None
    found = [
        Divergence(f"{label} has {missing}", tail.known and not measure._extrapolated)
        for label, tail, side in _suspects(measure, portfolio, worst)
        if (missing := measure._diverges(tail, side))
    ]
    return max(found, key=lambda each: each.known, default=None)


def _suspects(
    measure: ConvexMeasure, portfolio: Portfolio, worst: bool
) -> Iterator[tuple[str, Tail, int]]:
    for side in (+1, -1):
        tails = [both[side > 0] for both in portfolio.tails]
        for k, tail in enumerate(tails):
            if measure._diverges(tail, side):
                yield portfolio.label(k), tail if worst else _surviving(portfolio, k, side), side
        if worst:
            scale = float(portfolio.total(np.array([tail.scale for tail in tails])))
            yield "the comonotonic sum", Tail(0.0, scale, all(tail.known for tail in tails)), side


def _surviving(portfolio: Portfolio, law: int, side: int) -> Tail:
    """What is left of one risk's tail when all the others pull against it."""
    own = portfolio.laws[law].tails[side > 0]
    others = portfolio.counts - (np.arange(len(portfolio.laws)) == law)
    against = [
        (n, each.tails[side < 0]) for n, each in zip(others, portfolio.laws, strict=True) if n
    ]
    survives = own.power > max((tail.power for _, tail in against), default=0.0)
    pull = sum(n * tail.scale for n, tail in against)
    scale = math.inf if survives else (own.scale - pull if math.isfinite(pull) else 0.0)
    known = own.known and all(tail.known for _, tail in against)
    return Tail(own.power if survives else 0.0, scale, known)
