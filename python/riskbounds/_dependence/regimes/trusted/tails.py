"""The outer end for a quantile or a tail probability, from what holds in each state.

Theorem (the law of total probability). Let state k have the probability p_k. Suppose that, whatever
the dependence in state k, its sum exceeds b_k with a probability of at most m_k. Then the sum
exceeds max b_k with at most p_1 m_1 + ... + p_K m_K. So max b_k is an outer end for a quantile with
the mass m above it, if that total is at most m; for a right quantile, less than m. A state with
m_k = 1 needs no b_k. Nothing is assumed of the risks.

Error: that of each b_k, and `State.error` for the sums of groups. A total within rounding of m
counts as equal to it only if no state could turn that rounding into a lower bound.
"""

import math
from collections.abc import Sequence

import numpy as np

from riskbounds._dependence.regimes.trusted import states as mixing
from riskbounds._dependence.regimes.trusted.states import InStates, OverStates, State
from riskbounds._support.allowances import VISIBLE
from riskbounds._support.types import Floats
from riskbounds._verify import checker
from riskbounds._verify.problem import Figure, Outer, Problem
from riskbounds._verify.record import require
from riskbounds._verify.window import Window


def within(window: Window, probabilities: Floats, atomic: Floats, masses: Floats) -> bool:
    """Whether the states' masses are small enough. `atomic` marks the states made of atoms."""
    terms, slack = probabilities * masses, abs(window.needed - window.mass)
    if (
        not window.mass - slack - window.drift
        < (mass := math.fsum(terms.tolist()))
        <= window.mass + slack
    ):
        return mass <= window.mass
    partial = (masses > 0) & (masses < 1)
    return window.strict and bool(np.all((atomic * terms)[partial] > VISIBLE * slack))


def weights_of(states: Sequence[State]) -> tuple[Floats, Floats]:
    """The second and third argument of `within`."""
    probabilities, atomic = np.array([(s.probability, s.portfolio.atomic) for s in states]).T
    return probabilities, atomic


class StateQuantiles(OverStates, kind="state quantiles"):
    """For each state: the mass m_k, and the certificate of b_k for its left quantile there."""

    masses: Floats
    parts: tuple[Outer, ...]

    def claims(self, problem: Problem) -> list[tuple[State, Outer, Problem | None]]:
        """The problem is None for a state that is given up."""
        pairs = mixing.paired(problem.known(InStates).states, self.parts, Outer)
        masses = self.masses
        fit = masses.shape == (len(pairs),) and ((masses >= 0) & (masses <= 1)).all()
        require(fit, "a state's mass is not a probability")
        return [
            (state, part, state.problem(problem).at(mass, 1 - mass) if mass < 1 else None)
            for (state, part), mass in zip(pairs, masses.tolist(), strict=True)
        ]

    def upper(self, problem: Problem) -> Figure:
        claims = self.claims(problem)
        small = within(problem.window, *weights_of(problem.known(InStates).states), self.masses)
        require(small and self.masses.min() < 1, "the states' masses add up to too much")
        bounds = [(s, checker.outer_end(part, own).value) for s, part, own in claims if own]
        return Figure(max(b + s.error(b) for s, b in bounds), max(b for _, b in bounds))


class StateProbabilities(OverStates, kind="state probabilities"):
    """For each state, the certificate of its own tail probability."""

    parts: tuple[Outer, ...]

    def upper(self, problem: Problem) -> Figure:
        states, _ = problem.known(InStates).states, problem.exceedance
        pairs = mixing.paired(states, self.parts, Outer)
        ends = [checker.outer_end(part, state.problem(problem)) for state, part in pairs]
        return mixing.total_probability(states, ends, +1)
