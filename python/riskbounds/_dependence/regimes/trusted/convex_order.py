"""Both ends for a convex measure, from laws that enclose each state's sum in convex order.

Theorem. The convex order survives mixing, since the mean of a convex function over a mixture is
the mixture of its means. So if a law is below (above) the sum in each state, whatever the
dependence there, the measure of their mixture is below (above) the measure of the sum.

Above every sum is the comonotonic one (`comonotonic`), which is attained. Below every sum are the
majorant (`majorant`), for two risks the opposed sum (`countermonotonic`), and for one risk itself.
Every risk needs a mean.

Error: each outcome carries that of its own proof, and `State.error` for the sums of groups.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from riskbounds._dependence.regimes.trusted.states import State, stacked
from riskbounds._marginals.discrete import Discrete
from riskbounds._marginals.levels import Points, Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import ConvexMeasure
from riskbounds._support.allowances import ROUNDING
from riskbounds._support.sums import cumulative
from riskbounds._support.types import Floats
from riskbounds._verify import comonotonic, countermonotonic, majorant, two_point
from riskbounds._verify.certificate import Argument, End
from riskbounds._verify.two_point import Cells, Outcomes

SOURCE = "The convex order survives mixing"

# How far from 1 rounding may leave the total of a law's weights.
_WHOLE_LAW = 1e-9

_LAWS = {
    "comonotonic": (
        "the risks move together, and with the given probability their sum runs from low to high "
        "with the given mean. The law shares that probability between low and high so as to keep "
        "the mean; a row without an end stays at its mean."
    ),
    "only sum": "there is one risk, and the law takes its mean on each run of its levels.",
    "opposed": (
        "there are two risks, and the law takes the value mean with the given probability: the "
        "first risk's mean between the levels start and end, plus the second's between 1 - end "
        "and 1 - start."
    ),
    "majorant": (
        "some event of each probability holds the top of every risk, and a risk's term is the "
        "integral of its quantiles over that top and over as much of its bottom as fills the "
        "probability. Add the terms for each probability, and join those points, from 0, by "
        "straight lines. The law has their slopes as values, and their widths as probabilities."
    ),
}


class Enclosing(NamedTuple):
    """A law that is on one side of every sum in a state, and where it comes from."""

    outcomes: Outcomes
    argument: Callable[[], Argument]


class Together(NamedTuple):
    """A state's comonotonic sum, on cells with these masses."""

    cells: Cells
    masses: Floats

    @property
    def means(self) -> Outcomes:
        mean = self.cells.mean
        return Outcomes(mean, self.masses, self.cells.error + ROUNDING * np.abs(mean))

    @property
    def above(self) -> Enclosing:
        cells, law = self.cells, self.cells.dominating(self.masses, ROUNDING)
        table = {
            "probability": self.masses,
            "low": cells.low,
            "mean": cells.mean,
            "high": cells.high,
        }
        return Enclosing(law[law.weights > 0], partial(Argument, "comonotonic", "", "", table))

    @property
    def only_sum(self) -> Enclosing:
        table = {"probability": self.masses, "mean": self.cells.mean}
        return Enclosing(self.means, partial(Argument, "only sum", "", "", table))


def together_on(
    measure: ConvexMeasure, portfolio: Portfolio, knots: list[Points], rtol: float
) -> Together:
    span = comonotonic.cells_between(measure, portfolio, knots)
    cells = Cells.of_sum(portfolio, span, rtol)
    if not np.isfinite(cells.mean).all():
        raise ValueError(
            "Given regimes, a convex measure needs every risk to have a finite mean. Truncate the "
            "gains, or rescale the losses."
        )
    return Together(cells, span.width)


def together_of_atoms(portfolio: Portfolio) -> Together:
    """From the bottom up, the sum rises by each risk's step at the level of each of its jumps."""
    laws = portfolio.atomic_laws
    atoms = [
        law.every_atom(+1) if isinstance(law, Discrete) else law.atoms(+1, Points(0.0, 1.0))
        for law in laws
    ]
    above = np.concatenate([each.depths[:-1] for each in atoms])
    below = np.concatenate(
        [
            law.jumps.below[::-1] if isinstance(law, Discrete) else 1 - each.depths[:-1]
            for law, each in zip(laws, atoms, strict=True)
        ]
    )
    steps = np.concatenate(
        [n * (a.values[:-1] - a.values[1:]) for n, a in zip(portfolio.counts, atoms, strict=True)]
    )
    order = Points(below, above).order
    rises = cumulative(np.append(0.0, steps[order]))
    masses = Span.between(Points(np.r_[0, below[order], 1], np.r_[1, above[order], 0])).width
    least = np.array([each.values[-1] for each in atoms])
    sums = (portfolio.total(least) + rises)[masses > 0]
    errors = portfolio.rounding * (portfolio.total(np.abs(least)) + 4 * rises[masses > 0])
    return Together(Cells(sums, errors, sums, sums), masses[masses > 0])


def opposed(portfolio: Portfolio, knots: list[Points], rtol: float) -> Enclosing:
    least, table = countermonotonic.law(portfolio, knots, rtol)
    return Enclosing(least, partial(Argument, "opposed", "", "", table))


def of_events(measure: ConvexMeasure, portfolio: Portfolio, known: majorant.Events) -> Enclosing:
    return Enclosing(
        majorant.law(known)[0], lambda: majorant.bound(measure, portfolio, known)[0].argument()
    )


def mixed(states: Sequence[State], laws: Sequence[Outcomes]) -> Outcomes:
    """Each law must be whole: what does not matter within a state may matter in the mixture."""
    if not all(abs(law.weights.sum() - 1) < _WHOLE_LAW for law in laws):
        raise ValueError("A state's law lacks some outcomes, so the mixture proves nothing.")
    parts = [
        Outcomes(law.values, state.probability * law.weights, law.errors + state.error(law.values))
        for state, law in zip(states, laws, strict=True)
    ]
    mixture = Outcomes.joined(parts)
    return mixture[mixture.weights > 0]


def at_least(measure: ConvexMeasure, states: Sequence[State], laws: Sequence[Outcomes]) -> float:
    law = mixed(states, laws)
    return float(np.fmax(measure._bound(law.values, law.weights, law.errors, -1), -np.inf))


def at_most(measure: ConvexMeasure, states: Sequence[State], laws: Sequence[Outcomes]) -> float:
    return two_point.ceiling(measure, mixed(states, laws))[0]


def kinds(arguments: Sequence[Argument]) -> str:
    """How each kind of state gives its law."""
    present = dict.fromkeys(each.kind for each in arguments if each.kind in _LAWS)
    return "".join(f" For the kind {kind!r}, {_LAWS[kind]}" for kind in present)


def bound(
    measure: ConvexMeasure, sign: int, states: Sequence[State], laws: Sequence[Enclosing]
) -> End:
    """The outer end. The laws must be above the sums in the worst case, and below in the best."""
    outcomes = [law.outcomes for law in laws]
    guessed = measure._extrapolated or any(
        any(law.extrapolated) for state in states for law in state.portfolio.laws
    )
    if sign > 0:
        value, remainder = two_point.ceiling(measure, mixed(states, outcomes))
        guessed |= remainder
    else:
        value = at_least(measure, states, outcomes)

    def argument() -> Argument:
        arguments = [law.argument() for law in laws]
        statement = (
            "Each state has the probability weight, and a law that is no "
            f"{'less' if sign > 0 else 'more'} risky than its sum, whatever the dependence within "
            f"it. The bound is the {measure._label} of the mixture of those laws."
        )
        return Argument("mixture", statement + kinds(arguments), SOURCE, stacked(states, arguments))

    return End(value, value, argument, guessed)
