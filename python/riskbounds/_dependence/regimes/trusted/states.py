"""The reduction to states of the world, in which the marginals are known and their dependence not.

Every joint law that obeys it picks a state, and then has any dependence within that state. There, a
group of risks whose joint law is known counts as one risk, its sum. Trusted rows are a state in
which all the risks are one group.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import ConvexMeasure
from riskbounds._measures.objectives import Convex, Exceedance
from riskbounds._support.allowances import EPSILON
from riskbounds._support.types import Ints
from riskbounds._verify import checker
from riskbounds._verify.coupling import Coupling
from riskbounds._verify.floors import Floors
from riskbounds._verify.infinite import Divergence
from riskbounds._verify.least_sum import MissingMoment
from riskbounds._verify.problem import Constraint, Figure, Inner, Outer, Problem, as_kind
from riskbounds._verify.record import remembered, require
from riskbounds._verify.two_point import Outcomes, unseen


@dataclass(frozen=True, eq=False)
class State:
    """`portfolio` has a risk for each of `groups`, on a table's `rows`; or the original risks.

    Adding up a group rounds, so a sum s of the portfolio is within `error(s)` of the original
    risks' sum. `cancelled` bounds the gains and losses that offset each other in it.
    """

    label: Hashable
    probability: float
    portfolio: Portfolio
    groups: Sequence[Sequence[int]] = ()
    rows: Ints | None = None
    rounding: float = 0.0
    cancelled: float = 0.0

    def error(self, sums: Any) -> Any:
        return self.rounding * (np.abs(sums) + 2 * self.cancelled) if self.rounding else 0.0

    def problem(self, whole: Problem) -> Problem:
        """The same objective within this state."""
        if not isinstance(objective := whole.objective, Exceedance):
            return whole.on(self.portfolio)
        own = objective.for_sum_of(
            self.portfolio, whole.marginals.d * bool(self.rounding), self.cancelled
        )
        return Problem(own, self.portfolio, whole.rtol, (), whole.workers)


class OverStates(Outer):
    """A theorem that joins what holds in each state."""


class InStates(Constraint):
    """`exact` says that the marginals over all the states are their exact mixtures."""

    # Whether it has `observed_states`.
    has_rows = False

    def __init__(self, states: Sequence[State], description: str, exact: bool) -> None:
        self.states, self.description, self.exact = states, description, exact
        self.extrapolated = any(state.portfolio.extrapolated for state in states)

    def each_state(self) -> Iterator[State]:
        return iter(self.states)

    def observed_states(self) -> Sequence[State]:
        """Other states, whose every joint law obeys this too."""
        return ()

    def observed_mass(self, least: float, negated: bool) -> float:
        """About the mass of those on which the sum, or minus it, is at least this. It only steers
        a search."""
        return 0.0

    def observed_roughly(self, measure: ConvexMeasure, negated: bool) -> float:
        """About their measure of the sum, or of minus it. It only steers a search."""
        raise NotImplementedError

    def admits(self, problem: Problem, certificate: Inner) -> bool:
        return isinstance(certificate, Mixture)

    def allows(self, certificate: Outer) -> bool:
        return self.exact or isinstance(certificate, OverStates | MissingMoment)

    def parts(self) -> list[tuple[str, Portfolio]]:
        return [(f" That is so in the state {s.label!r}.", s.portfolio) for s in self.states]


def paired(states: Sequence[State], parts: Sequence[Any], kind: Any) -> list[tuple[State, Any]]:
    require(len(parts) == len(states) > 0, f"it has {len(parts)} states, not {len(states)}")
    return [(state, as_kind(kind, part)) for state, part in zip(states, parts, strict=True)]


def total(states: Sequence[State], values: Sequence[float]) -> float:
    return math.fsum(state.probability * each for state, each in zip(states, values, strict=True))


def total_probability(states: Sequence[State], ends: Sequence[Figure], side: int) -> Figure:
    """At most (-1) or at least (+1) the total of the states' own ends."""
    values = [end.value for end in ends]
    mixed = total(states, values)
    value = min(max(mixed + 4 * side * EPSILON * abs(mixed), min(values)), max(values))
    return Figure(value, mixed, any(end.extrapolated for end in ends))


def mixed(states: Sequence[State], laws: Sequence[Outcomes]) -> Outcomes:
    parts = [
        Outcomes(values, state.probability * weights, errors + state.error(values))
        for state, (values, weights, errors) in zip(states, laws, strict=True)
    ]
    mixture = Outcomes.joined(parts)
    if not np.isfinite(mixture.values).all():
        raise ValueError(
            "Given regimes, a convex measure needs every risk to have a finite mean. Truncate the "
            "gains, or rescale the losses."
        )
    return mixture.likely()


class Mixture(Coupling, kind="mixture"):
    """Picks a state, and then draws from that state's part. With `observed`, the one state is a
    table's own rows. Floors and the convex order both survive mixing."""

    parts: tuple[Inner, ...]
    observed: bool = False

    @property
    def explicit(self) -> bool:
        return all(isinstance(part, Inner) and part.explicit for part in self.parts)

    def pairs(self, problem: Problem, kind: type = Coupling) -> list[tuple[State, Any]]:
        known = problem.known(InStates)
        return paired(known.observed_states() if self.observed else known.states, self.parts, kind)

    def floors(self, problem: Problem) -> Floors:
        values, masses = [], []
        for state, part in self.pairs(problem):
            own = part.floors(state.problem(problem))
            values.append(own.values - state.error(own.values))
            masses.append(state.probability * own.masses)
        return Floors.of(np.concatenate(values), np.concatenate(masses))

    @remembered
    def law_beside(self, problem: Problem, side: int) -> Outcomes:
        pairs = self.pairs(problem)
        laws = [part.law_beside(state.problem(problem), side) for state, part in pairs]
        return mixed([state for state, _ in pairs], laws)

    def divergence(self, problem: Problem) -> Divergence | None:
        found = (part.divergence(state.problem(problem)) for state, part in self.pairs(problem))
        return max(filter(None, found), key=lambda each: each.known, default=None)

    def lower(self, problem: Problem) -> Figure:
        if isinstance(objective := problem.objective, Exceedance):
            pairs = self.pairs(problem, Inner)
            ends = [checker.inner_end(part, state.problem(problem)) for state, part in pairs]
            return total_probability([state for state, _ in pairs], ends, -1)
        end = super().lower(problem)
        least = isinstance(objective, Convex) and objective.sign < 0 and end.value > -math.inf
        if least and problem.measure._sees_far_tail:
            laws = (part.law_beside(s.problem(problem), +1) for s, part in self.pairs(problem))
            if more := max(unseen(problem.measure, law) for law in laws):
                return Figure(end.value - more, end.estimate, True)
        return end
