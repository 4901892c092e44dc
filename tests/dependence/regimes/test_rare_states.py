"""States that are about as likely as the tail, against the law of total probability.

Each state has two risks. At any loss, the greatest and the least probability that their sum exceeds
it are Makarov's. The states attain theirs separately, so the mixture's are the weighted sums.
"""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from oracles import assert_holds, assert_narrow
from scipy import optimize, special, stats

import riskbounds as rb

TAIL = Fraction(1, 100)
OFFSETS = [Fraction(0), *(Fraction(sign, 10**k) for k in (6, 9) for sign in (1, -1))]


class Normal:
    def __init__(self, mean):
        self.mean, self.risks = mean, [stats.norm(mean, 3)] * 2

    def beyond(self, loss, sign):
        twice = 2 * Fraction(special.ndtr(-sign * (loss / 2 - self.mean) / 3))
        return min(twice, 1) if sign > 0 else max(1 - twice, 0)


class Uniform:
    def __init__(self, least):
        self.least, self.risks = least, [stats.uniform(least, 4)] * 2

    def beyond(self, loss, sign):
        return min(max(1 + (sign > 0) - Fraction(loss - 2 * self.least) / 4, 0), 1)


class Coins:
    """Their sum is the middle value if they are opposed, and either end if they agree."""

    def __init__(self, least):
        self.least, self.risks = least, [[least, least + 4]] * 2

    def beyond(self, loss, sign):
        steps = (4, 8) if sign > 0 else (0, 4)
        return Fraction(sum(loss < 2 * self.least + step for step in steps), 2)


def extreme_var(states, upper, sign):
    low, high = -20.0, 160.0
    for _ in range(50):
        middle = (low + high) / 2
        mass = sum(probability * state.beyond(middle, sign) for probability, state in states)
        low, high = (low, middle) if mass < TAIL or (mass == TAIL and not upper) else (middle, high)
    return high


def assert_every_var_holds(states):
    regimes = rb.Regimes([(float(probability), state.risks) for probability, state in states])
    for upper, (sign, case) in itertools.product([False, True], [(1, rb.worst), (-1, rb.best)]):
        bound = case(rb.VaR(0.99, upper=upper), regimes)
        # A double holds the difference of the probabilities to about six digits.
        assert_holds(bound, extreme_var(states, upper, sign), rtol=1e-6)
        assert np.isfinite([bound.lower, bound.upper]).all(), bound


@pytest.mark.parametrize("offset", OFFSETS, ids=float)
@pytest.mark.parametrize(
    ("calm", "stress"),
    [
        (Normal, Coins),
        (Coins, Normal),
        (Normal, Normal),
        (Coins, Coins),
        (Uniform, Coins),
        (Uniform, Normal),
    ],
)
def test_a_state_as_likely_as_the_tail(calm, stress, offset):
    rare = TAIL * (1 + offset)
    assert_every_var_holds([(1 - rare, calm(10)), (rare, stress(50))])


@pytest.mark.parametrize("offset", [OFFSETS[0], *OFFSETS[-2:]], ids=float)
def test_two_states_that_fill_the_tail_together(offset):
    first, second = TAIL * Fraction(3, 10), TAIL * (Fraction(7, 10) + offset)
    calm = 1 - first - second
    assert_every_var_holds([(first, Coins(60)), (calm, Normal(10)), (second, Uniform(50))])


@pytest.mark.parametrize("offset", [OFFSETS[0], *OFFSETS[-2:]], ids=float)
def test_an_atom_of_a_state_as_likely_as_the_tail(offset):
    rare = 2 * TAIL * (1 + offset)
    assert_every_var_holds([(1 - rare, Normal(10)), (rare, Coins(50))])


def test_a_state_that_is_wholly_in_the_tail_leaves_the_rest_to_wangs_equation():
    # The stress state can have a constant sum, far above the calm one's worst VaR.
    level, law = 0.99 / 0.996, stats.norm()

    def mean(c):
        start, end = law.ppf(level + 2 * c), law.isf(c)
        return (law.pdf(start) - law.pdf(end)) / (1 - level - 3 * c)

    c = optimize.brentq(lambda c: 3 * mean(c) - 2 * law.ppf(level + 2 * c) - law.isf(c), 1e-9, 6e-4)
    bound = rb.worst(rb.VaR(0.99), rb.Regimes([(0.996, [law] * 3), (0.004, [stats.norm(12)] * 3)]))
    assert_holds(bound, 3 * mean(c))
    assert_narrow(bound, 0.01)


def test_three_endless_risks_cannot_fill_the_level_below_a_constant_state():
    regimes = rb.Regimes([(0.98, [stats.norm(5, 1)] * 3), (0.02, [[20]] * 3)])
    assert_holds(rb.worst(rb.VaR(0.98), regimes), 60)


def test_as_many_doubted_rows_as_the_tail_holds_leave_the_tables_own_var():
    losses = np.random.default_rng(0).lognormal(size=(20_000, 8))
    sums = losses.sum(axis=1)
    own = np.sort(sums)[-101]
    bound = rb.worst(rb.VaR(0.995), losses, given=rb.Trusted(sums <= own))
    assert_holds(bound, own)
    assert_narrow(bound)
