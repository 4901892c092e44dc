"""Checks of a measure, alone and beside the marginals."""

from typing import Any

from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import ConvexMeasure, Measure
from riskbounds._measures.objectives import Convex
from riskbounds._measures.quantile import TailProbability, VaR
from riskbounds._measures.spectral import LeftES
from riskbounds._support import checks
from riskbounds._support.quiet import quietly
from riskbounds._support.types import DataWarning
from riskbounds._support.warn import warn


def checked_measure(measure: Any) -> Measure:
    if isinstance(measure, type) and issubclass(measure, Measure):
        raise TypeError(f"measure is the class {measure.__name__}. Call it, as in rb.VaR(0.99).")
    if not isinstance(measure, Measure) or type(measure)._worst_case is Measure._worst_case:
        raise TypeError(
            f"measure must be a measure such as rb.VaR(0.99) or rb.ES(0.975), not {measure!r:.60}."
        )
    if isinstance(measure, ConvexMeasure):
        measure._check_convex()
    elif type(measure).evaluate not in (VaR.evaluate, TailProbability.evaluate, LeftES.evaluate):
        warn(
            f"{type(measure).__name__} has an evaluate of its own, which the bounds ignore: they "
            "are those of its base class. To bound a measure of your own, derive it from "
            "rb.ConvexMeasure.",
            DataWarning,
        )
    return measure


def checked_level(level: float) -> float:
    """The level of an ES or a VaR, with a warning if it looks like a tail probability."""
    measure = VaR(level)
    checks.warn_if_low_level(measure)
    return measure.level


@quietly
def missing_moment(measure: Measure, portfolio: Portfolio) -> str | None:
    """What makes the measure of one of the risks infinite, if anything does."""
    if isinstance(objective := measure._worst_case(portfolio), Convex):
        for k, law in enumerate(portfolio.laws):
            for side, tail in zip(
                (1, -1) if objective.negated else (-1, 1), law.tails, strict=True
            ):
                if missing := objective.measure._diverges(tail, side):
                    return f"{portfolio.label(k)} has {missing}"
    return None
