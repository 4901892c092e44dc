"""What a bound should be read with."""

import math
import re

import numpy as np

from riskbounds._marginals.law import Law, Tail
from riskbounds._marginals.levels import Points
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import ConvexMeasure, Measure
from riskbounds._measures.objectives import Convex
from riskbounds._measures.quantile import TailProbability
from riskbounds._support.quiet import quietly
from riskbounds._support.types import DataWarning
from riskbounds._support.warn import warn
from riskbounds._verify import least_sum
from riskbounds._verify.checker import Answer, Trivial

_FEW_OBSERVATIONS = 5
_SAME_LEVEL = 1e-12
# A threshold is blurred if its margin passes this share of both itself and a risk's typical loss.
_BLURRED = 1e-6
_TYPICAL_LEVELS = np.append(np.arange(1, 16) / 16, 1.0)


def of_infinity(answer: Answer) -> str:
    """Why the value is infinite, if it is."""
    unattained = answer.problem.constraints and isinstance(answer.proposal.inner, Trivial)
    if unattained and answer.proposal.coupling is None and not math.isfinite(answer.value):
        return "No joint law was found that obeys what was given, so only the outer end is known."
    if not isinstance(answer.problem.objective, Convex) or math.isfinite(answer.value):
        return ""
    if found := least_sum.divergence(answer.problem):
        return found.reason
    return "The value depends on levels within 1e-260 of the end, and may be infinite."


@quietly
def of(measure: Measure, portfolio: Portfolio, answer: Answer, explained: bool) -> list[str]:
    """`explained` says that another note accounts for a gap."""
    laws, label, caveats = portfolio.laws, portfolio.label, []
    if level := getattr(measure, "level", None):
        tail = level if measure._reads_low_levels else 1 - level
        counts = [_rows_within(law, tail, measure._reads_low_levels) for law in laws]
        if min(counts) < _FEW_OBSERVATIONS - 1e-9:
            caveats.append(
                f"The sample of {label(counts.index(min(counts)))} has fewer than "
                f"{_FEW_OBSERVATIONS} values beyond this level, and cannot tell what lies "
                "there. Give it a tail with rb.fit_tail."
            )
    if answer.status == "stalled" and not explained and not portfolio.atomic:
        caveats.append("The ends did not meet, so rely on them rather than on the value.")
    if isinstance(answer.problem.objective, Convex) and math.isfinite(answer.value):
        reaches = [max(law.reach) for law in laws]
        if max(reaches) > 0:
            caveats.append(
                f"The tail of {label(reaches.index(max(reaches)))} is extrapolated within "
                f"{max(reaches):.0e} of its end."
            )
        elif answer.extrapolated:
            caveats.append("The remotest levels are extrapolated.")
    return caveats


def _rows_within(law: Law, mass: float, lowest: bool) -> float:
    """How many of a sample's rows hold this mass at its top or bottom, as far as they are few."""
    if law.end_rows is None:
        return (law.observations or math.inf) * mass
    masses = np.cumsum(np.append(0.0, law.end_rows[0 if lowest else 1]))
    return float(np.interp(mass, masses, np.arange(len(masses))))


def of_mixtures(portfolio: Portfolio) -> list[str]:
    """A caveat for the bounds that forget the regimes."""
    if not any(law.approximate for law in portfolio.laws):
        return []
    return [
        "The risks' laws over all the regimes are tabulated, so the comonotonic value and the "
        "range with the marginals alone are approximate."
    ]


def of_knowledge(case: str, answer: Answer, free: Answer, rtol: float) -> list[str]:
    """A caveat if the bound is the same with the marginals alone, as far as the ends can tell."""
    reached, outer = answer.lower, free.upper
    if reached == outer or abs(outer - reached) <= 2 * rtol * abs(reached) < math.inf:
        return [f"What was given narrows nothing: the {case} case is that of the marginals alone."]
    if answer.upper == outer:
        return [
            f"As far as is proven, what was given narrows nothing: the outer end of the {case} "
            "case is that of the marginals alone."
        ]
    return []


def without_knowledge(note: str) -> str:
    """A note without its sentence from `of_knowledge`."""
    return re.sub(r"[^.]*narrows nothing[^.]*\.", "", note).strip()


def joined(notes: list[str]) -> str:
    """Several notes as one, with each sentence once."""
    sentences = [each for note in notes for each in re.split(r"(?<=\.) (?=[A-Z])", note)]
    return " ".join(dict.fromkeys(filter(None, sentences)))


def of_stand_ins(portfolio: Portfolio, lowest_read: float = 0.0) -> list[str]:
    """A caveat if a figure reads a part of a marginal that was not given."""
    levels = [law.stand_in_below for law in portfolio.laws]
    if max(levels) <= lowest_read + _SAME_LEVEL:
        return []
    return [
        f"Below the level {max(levels):.6g}, {portfolio.label(levels.index(max(levels)))} is held "
        "at the least loss given. This figure reads that part, and may be too high or too "
        "low for that. Give the smaller losses too."
    ]


@quietly
def warn_if_threshold_is_blurred(measure: Measure, portfolio: Portfolio) -> None:
    """Huge gains and losses that may cancel widen what counts as on the threshold."""
    if not isinstance(measure, TailProbability) or not portfolio.atomic or portfolio.integral:
        return
    margin = abs(measure._worst_case(portfolio).short - measure.threshold)
    if margin <= _BLURRED * abs(measure.threshold):
        return
    sizes = np.abs(portfolio.quantile(Points.at(_TYPICAL_LEVELS)))
    typical = min((np.median(row[row > 0]) for row in sizes if row.any()), default=0.0)
    if margin > _BLURRED * typical:
        warn(
            f"Gains and losses of {portfolio.cancelled:.3g} may cancel in the sum, so a sum less "
            f"than {margin:.3g} above the threshold cannot be told from it, and does not count as "
            "exceeding it. Limit the extreme values, or give all the losses as whole numbers.",
            DataWarning,
        )


@quietly
def warn_if_undecidable(measure: Measure, portfolio: Portfolio, answer: Answer) -> None:
    """No finite look at a tail shows that it has an exponential moment."""
    if not isinstance(measure, ConvexMeasure) or math.isinf(answer.value):
        return
    for k, law in enumerate(portfolio.laws if measure._diverges(Tail.heavy(), +1) else []):
        if law.reach[1] > 0:
            warn(
                f"{measure} is finite only if the tail of {portfolio.label(k)} stays as light "
                f"as it looks up to {law.reach[1]:.0e} from its end. A lognormal or "
                "Weibull-like tail can look light that far, and make the value infinite.",
                DataWarning,
            )
            return
