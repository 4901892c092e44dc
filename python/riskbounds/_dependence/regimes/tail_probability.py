"""A tail probability over regimes: each state has its own extreme, and they add up."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from riskbounds._dependence.free import tail_probability
from riskbounds._dependence.regimes.joint_law import MixtureLaw, Piece
from riskbounds._dependence.regimes.shared import Found, threads
from riskbounds._dependence.regimes.trusted import tails as regime_tails
from riskbounds._dependence.regimes.trusted.states import State
from riskbounds._evidence.joint_law import RowLaw
from riskbounds._marginals import jumps
from riskbounds._measures.quantile import TailProbability
from riskbounds._support.threads import each_in_threads
from riskbounds._support.types import Floats
from riskbounds._verify.certificate import End
from riskbounds._verify.problem import Answer, Problem


def solve(problem: Problem, states: Sequence[State], known: End | None) -> Found:
    assert isinstance(problem.measure, TailProbability)
    sign, threshold = problem.sign, problem.measure.threshold
    workers, options = threads(problem, states)

    def within(state: State) -> Answer:
        own = threshold
        if state.rounding:  # a group's sum within rounding of the threshold does not exceed it
            own = jumps.raised_threshold(threshold, problem.portfolio.d, state.cancelled)
        return tail_probability.solve(
            Problem(TailProbability(own), state.portfolio, sign, options, problem.watch.silent)
        )

    def mixed(values: list[float]) -> float:
        return regime_tails.mixed_probability(states, values, -sign)

    answers = each_in_threads(within, states, workers)
    outer = regime_tails.probability_bound(sign, states, [each.outer for each in answers])
    bracket = problem.bracket(
        replace(outer, extrapolated=any(a.outer.extrapolated for a in answers))
    )
    bracket.by_theorem = mixed([each.lower if sign > 0 else each.upper for each in answers])
    pairs = zip(states, answers, strict=True)
    pieces = [Piece(state, each.joint) for state, each in pairs if isinstance(each.joint, RowLaw)]
    if len(pieces) == len(states):
        law = MixtureLaw(problem.portfolio, pieces, sign, lambda: _parts(pieces, answers))
        bracket.attain(mixed([each.attained for each in answers]), law)
    bracket.out_of_time = any(each.status == "limit" for each in answers)
    value = regime_tails.total(states, [each.value for each in answers])
    return Found(bracket, value, theorem=all(each.status == "exact" for each in answers))


def _parts(pieces: Sequence[Piece], answers: Sequence[Answer]) -> Floats:
    """The states' own parts. Those whose sums lie on both sides of the threshold count, if any."""
    weights = np.array([piece.state.probability for piece in pieces])
    straddling = weights * [
        piece.mass * (0 < a.attained < 1) for piece, a in zip(pieces, answers, strict=True)
    ]
    weights = straddling if straddling.any() else weights
    parts = [w * p.state.parts_at(p.law.parts()) for w, p in zip(weights, pieces, strict=True) if w]
    return np.asarray(np.sum(parts, axis=0) / math.fsum(weights))
