"""Both ends for VaR and tail probabilities, from what holds in each state.

Theorem (the law of total probability). Let state k have the probability p_k, and let sums be
signed as in `window`. Suppose that, whatever the dependence in state k, its sum exceeds b_k with a
probability of at most m_k. Then the sum exceeds max b_k with at most p_1 m_1 + ... + p_K m_K. So
max b_k is an outer end for a VaR whose window has the mass m, if that total is at most m in the
worst case, or less than m in the best: VaR is a left quantile. A state with m_k = 1 needs no b_k.

Conversely, let some joint law in each state have a sum of at least a_k with the probability w_k.
Their mixture attains min a_k, over the states with w_k > 0, if p_1 w_1 + ... + p_K w_K is more than
m in the worst case, or at least m in the best.

Nothing is assumed of the risks. Each m_k and b_k comes from `convolution` or `tail_prices`, or by
counting where a state has one risk.

Error: theirs, and `State.error` for the sums of groups. A total within `jumps.program_slack` of m
counts as equal to it. A total of probabilities is moved by the rounding of its products.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from riskbounds._dependence.regimes import joint_law as regime_joint
from riskbounds._dependence.regimes.joint_law import MixtureLaw, Piece
from riskbounds._dependence.regimes.trusted.states import State, stacked
from riskbounds._evidence import joint_law as joint
from riskbounds._evidence.joint_law import RowLaw
from riskbounds._marginals import jumps
from riskbounds._marginals.atomic import Atoms
from riskbounds._support.allowances import EPSILON
from riskbounds._support.types import Floats
from riskbounds._verify import convolution, tail_prices
from riskbounds._verify.certificate import Argument, End
from riskbounds._verify.convolution import Intervals
from riskbounds._verify.window import Window

SOURCE = "The law of total probability, over the states' own bounds"


class Cap(NamedTuple):
    """Whatever the dependence, the signed sum exceeds `bound` with at most `mass`."""

    mass: float
    bound: float
    argument: Callable[[], Argument]


class Reached(NamedTuple):
    """On the span of `law`, the signed sum is at least `least`."""

    least: float
    law: RowLaw

    @property
    def mass(self) -> float:
        return float(self.law.span.width)


def _plain(kind: str) -> Callable[[], Argument]:
    return partial(Argument, kind, "", "", {"risk": [None]})


GIVEN_UP = Cap(1.0, -math.inf, _plain("given up"))


def by_extreme(window: Window) -> Cap:
    """No sum exceeds that of the risks' own extremes."""
    portfolio = window.portfolio
    terms = portfolio.supports[portfolio.sources, int(window.sign > 0)]
    bound = window.sign * math.fsum(terms) + portfolio.rounding * math.fsum(np.abs(terms))
    table = {"risk": list(portfolio.names), "term": terms}
    return Cap(0.0, bound, partial(Argument, "extreme", "", "", table))


def by_convolution(window: Window, proposal: Intervals, rtol: float) -> Cap:
    end = convolution.bound(window, proposal, rtol)
    return Cap(window.mass, window.sign * end.value, end.argument)


def by_prices(window: Window, proposal: list[Floats], goal: float) -> Cap:
    """The prices bound the mass from `goal` on, so whole sums short of it are a whole one less."""
    end = tail_prices.mass_bound(window, proposal, goal)
    return Cap(
        end.value, math.ceil(goal) - 1.0 if window.portfolio.integral else goal, end.argument
    )


def by_counting(atoms: Atoms, count: int) -> Cap:
    """One risk: nothing but its first `count` atoms exceeds the next."""
    if count == len(atoms.values):
        return GIVEN_UP
    mass = float(atoms.depths[count - 1]) if count else 0.0
    return Cap(mass, float(atoms.values[count]), _plain("count"))


def first_atoms(whole: Window, count: int) -> Reached:
    """What one risk reaches on its first `count` atoms."""
    values, depths = whole.atoms[0]
    span, least = whole.span(0.0, float(depths[count - 1])), float(values[count - 1])
    law = joint.together(whole.portfolio, span, span)
    parts = partial(np.array, [whole.sign * least])
    return Reached(least, RowLaw(law.portfolio, span, law.row_masses, law.points, parts))


def total(states: Sequence[State], masses: Sequence[float]) -> float:
    return math.fsum(state.probability * mass for state, mass in zip(states, masses, strict=True))


def decides(window: Window, mass: float) -> bool:
    """Whether a signed sum that is reached with this mass is reached by the VaR."""
    return mass > window.mass + window.sign * jumps.program_slack(window.mass, window.rest)


def var_bound(window: Window, states: Sequence[State], caps: Sequence[Cap]) -> End | None:
    """The outer end; None, if the masses are too great. `window` is that of all the states."""
    bounds = [
        cap.bound + state.error(cap.bound)
        for state, cap in zip(states, caps, strict=True)
        if cap.bound != -math.inf
    ]
    mass = total(states, [cap.mass for cap in caps])
    if not bounds or np.isnan([mass, *bounds]).any() or decides(window, mass):
        return None

    def argument() -> Argument:
        beyond, relation, side = (
            ("above", "no more than", "at most the greatest")
            if window.sign > 0
            else ("below", "less than", "at least the least")
        )
        statement = (
            f"Each state has the probability weight. Whatever the dependence within it, its sum is "
            f"{beyond} its bound with a probability of at most its mass. Over the states, weight "
            f"times mass adds up to {relation} {window.mass:.12g}, so the VaR is {side} of the "
            "bounds."
        )
        arguments = [cap.argument() for cap in caps]
        table = stacked(
            states,
            arguments,
            mass=[cap.mass for cap in caps],
            bound=[None if cap is GIVEN_UP else window.sign * cap.bound for cap in caps],
        )
        return Argument("regimes", statement + _kinds(arguments, window.sign), SOURCE, table)

    value = window.sign * float(max(bounds)) + 0.0
    return End(value, window.sign * max(cap.bound for cap in caps) + 0.0, argument)


def var_attained(
    window: Window, states: Sequence[State], reached: Sequence[Reached | None]
) -> tuple[float, MixtureLaw] | None:
    """The inner end and its law; None, if the masses are too small."""
    if not decides(window, total(states, [each.mass if each else 0.0 for each in reached])):
        return None
    pairs = list(zip(states, reached, strict=True))
    used = [(state, each) for state, each in pairs if each]
    least = min(each.least - state.error(each.least) for state, each in used)
    state, lowest = min(used, key=lambda pair: pair[1].least)
    pieces = [
        Piece(s, each.law) if each else Piece(s, regime_joint.together(s.portfolio), idle=True)
        for s, each in pairs
    ]
    law = MixtureLaw(
        window.portfolio, pieces, window.sign, lambda: state.parts_at(lowest.law.parts())
    )
    return window.sign * float(least) + 0.0, law


def mixed_probability(states: Sequence[State], values: Sequence[float], side: int) -> float:
    """At most (-1) or at least (+1) the total probability."""
    if min(values) == max(values):
        return values[0]
    return min(total(states, values) * (1 + 4 * side * EPSILON), 1.0)


def probability_bound(sign: int, states: Sequence[State], ends: Sequence[End]) -> End:
    """The outer end for a tail probability, from each state's own."""
    values = [end.value for end in ends]

    def argument() -> Argument:
        arguments = [end.argument() for end in ends]
        arguments = [_plain("evident")() if a.kind == "evident" else a for a in arguments]
        side, event = ("most", "above") if sign > 0 else ("least", "not above")
        statement = (
            "Each state has the probability weight. Whatever the dependence within it, its sum is "
            f"{event} the threshold, which is its bound, with a probability of at most its mass. "
            f"So the probability of exceeding the threshold is at {side} the total, over the "
            f"states, of weight times {'mass' if sign > 0 else '(1 - mass)'}."
        )
        table = stacked(states, arguments, mass=[v if sign > 0 else 1 - v for v in values])
        return Argument("regimes", statement + _kinds(arguments, sign), SOURCE, table)

    return End(mixed_probability(states, values, sign), total(states, values), argument)


def _kinds(arguments: Sequence[Argument], sign: int) -> str:
    """How each kind of state is checked."""
    outside, extreme, others = (
        ("above end", "greatest", "smaller") if sign > 0 else ("below start", "least", "greater")
    )
    reasons = {
        "convolution": (
            "a risk's term is the mean of its quantiles in that state between the levels start and "
            f"end. The probabilities {outside}, and once the width end - start, add up to no more "
            "than the mass, so by the convolution bound the sum of the terms is a bound; where all "
            "losses are whole numbers, it is rounded to one."
        ),
        "tail prices": (
            "an outcome has one loss of each risk, and costs the sum of their prices; a risk's "
            f"last row stands for all {others} losses too. By Markov's inequality the mass is at "
            "most the sum of probability times price, over the least cost of an outcome whose sum "
            "is beyond the bound."
        ),
        "count": "the sum's own law is known, and the mass is read from it.",
        "extreme": f"the bound is the sum of the terms, which are the risks' {extreme} losses.",
        "given up": "the mass is 1, and no bound is needed.",
        "evident": "the mass is 1, or no sum is beyond the bound.",
    }
    present = dict.fromkeys(each.kind for each in arguments)
    return "".join(f" For the kind {kind!r}, {reasons[kind]}" for kind in present)
