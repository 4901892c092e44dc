"""Levels and thresholds that lie exactly on atoms, against rational arithmetic."""

import bisect
import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import assert_holds, assert_narrow
from scipy import stats

import riskbounds as rb

seeded = settings(derandomize=True, deadline=None, max_examples=40, database=None)
pytestmark = pytest.mark.filterwarnings("ignore:.*level.*:riskbounds.DataWarning")


class Exact:
    """Losses in tenths, which no double holds, with whole numbers as weights."""

    def __init__(self, atoms):
        self.values = [Fraction(value, 10) for value in sorted(atoms)]
        self.counts = [atoms[value] for value in sorted(atoms)]
        self.ends = [Fraction(c, sum(self.counts)) for c in itertools.accumulate(self.counts)]
        self.marginal = rb.Empirical([float(value) for value in self.values], self.counts)

    def left(self, level):
        return self.values[bisect.bisect_left(self.ends, level)]

    def right(self, level):
        return self.values[bisect.bisect_right(self.ends, level)]


laws = st.dictionaries(st.integers(-9, 30), st.integers(1, 1000), min_size=2, max_size=4).map(Exact)


def worst_var(one, other, level):
    """Two risks are worst when opposed above the level."""
    cuts = [level, *(end for end in one.ends if end > level)]
    return min(one.left(cut) + other.left(level + 1 - cut) for cut in cuts)


def best_var(one, other, level):
    cuts = [0, *(end for end in one.ends if end < level)]
    return max(one.right(cut) + other.left(level - cut) for cut in cuts)


def critical_levels(one, other):
    """Those at which one of the two bounds can jump."""
    pairs = itertools.product([0, *one.ends], [0, *other.ends])
    return sorted({(a + b) % 1 for a, b in pairs} - {0})


@seeded
@given(laws, laws, st.data())
def test_var_at_a_critical_level_and_its_couplings(one, other, data):
    level = data.draw(st.sampled_from(critical_levels(one, other)))
    # The constant takes the problem away from the theorem for two risks.
    for risks in ([one.marginal, other.marginal], [one.marginal, other.marginal, [0.0]]):
        spread = rb.bounds(rb.VaR(float(level)), risks, rtol=1e-6)
        assert spread.comonotonic == pytest.approx(float(one.left(level) + other.left(level)))
        for bound, exact in ((spread.best, best_var), (spread.worst, worst_var)):
            right = pytest.approx(float(exact(one, other, level)), abs=1e-9)
            assert (bound.lower, bound.upper, bound.coupling.value) == (right, right, right)


@seeded
@given(laws, laws, st.data())
def test_a_threshold_on_a_sum_is_not_exceeded(one, other, data):
    threshold = data.draw(st.sampled_from(one.values)) + data.draw(st.sampled_from(other.values))
    levels = [*critical_levels(one, other), Fraction(1)]
    middles = [(a + b) / 2 for a, b in itertools.pairwise([0, *levels])]
    measure, risks = rb.TailProbability(float(threshold)), [one.marginal, other.marginal]
    spread = rb.bounds(measure, risks)

    def exceeding(var):
        within = [end for end, u in zip(levels, middles, strict=True) if var(u) <= threshold]
        return float(1 - max(within, default=0))

    assert spread.comonotonic == pytest.approx(exceeding(lambda u: one.left(u) + other.left(u)))
    for bound, exact in ((spread.best, best_var), (spread.worst, worst_var)):
        right = exceeding(lambda level, exact=exact: exact(one, other, level))
        assert_holds(bound, right, atol=1e-14)
        assert bound.upper - bound.lower <= 1e-3 * right + 1e-12
        assert bound.coupling.value == pytest.approx(right, rel=1e-3, abs=1e-12)
        sums = np.round(bound.coupling.sample(4000).sum(axis=1), 9)
        assert measure(sums) == pytest.approx(right, abs=3e-3)


@seeded
@given(st.integers(2, 3_000_000), st.data())
@pytest.mark.filterwarnings("ignore:.*annual rates")  # as many weights of 0.1 may be
def test_a_level_on_an_atom_of_a_sample_of_any_size(size, data):
    rank = data.draw(st.integers(1, size - 1))
    sample = np.arange(1.0, size + 1) / 2
    assert rb.worst(rb.VaR(rank / size), [sample]).value == rank / 2
    if size < 300_000:
        assert rb.VaR(rank / size)(sample) == rank / 2
        assert rb.VaR(rank / size)(sample, np.full(size, 0.1)) == rank / 2


def test_the_median_of_a_million():
    assert rb.VaR(0.5)(np.arange(1, 10**6 + 1)) == 500_000


@pytest.mark.parametrize("digits", range(3, 13))
def test_a_high_level_on_an_atom(digits):
    mass, level = float(f"2e-{digits}"), float(1 - Fraction(2, 10**digits))
    rare = rb.Empirical([0, 1000], [level, mass])
    assert rb.VaR(level)(rare.values, rare.weights) == rare.ppf(level) == 0
    right = 1000 + stats.norm.isf(mass)
    pair = rb.worst(rb.VaR(level), [rare, stats.norm()])
    assert_holds(pair, right)
    assert_narrow(pair)
    # Without the theorem for two risks, no grid reaches the normal quantile that the atom at 0
    # needs.
    assert rb.inequalities.convolution([rare, stats.norm(), [0.0]], level).upper == pytest.approx(
        right
    )


@pytest.mark.parametrize(
    ("threshold", "risks"),
    [
        (1, [rb.Empirical([0, 1], [1 - 1e-10, 1e-10]), [0, 1]]),
        (2, [[0.5, 1.5]] * 2),
        (0.3, [[0.1], [0.2]]),
        (0, [[0.1, 0.2], [0.2, 0.1], [-0.3]]),
    ],
)
def test_sums_that_can_all_stay_on_the_threshold(threshold, risks):
    bound = rb.best(rb.TailProbability(threshold), risks)
    assert 0 == bound.lower <= bound.upper <= 1e-12


def test_the_coupling_at_a_sum_of_two_jumps():
    pair = [
        rb.Empirical([6, 13, 21, 27], [276, 788, 670, 707]),
        rb.Empirical([1, 8, 13, 19], [965, 614, 500, 647]),
    ]
    assert rb.best(rb.VaR(276 / 2441 + 1579 / 2726), pair).coupling.value == 22


@pytest.mark.parametrize(("level", "expected"), [(0.1, 1), (0.3, 2), (0.7, 3)])
@pytest.mark.filterwarnings("ignore:.*level")
def test_weights_in_single_precision_keep_their_jumps(level, expected):
    losses, weights = [1, 2, 3, 4], np.float32([0.1, 0.2, 0.4, 0.3])
    assert rb.VaR(level)(losses, weights) == rb.Empirical(losses, weights).ppf(level) == expected
    assert rb.worst(rb.VaR(level), {"a": losses}, weights=weights).value == expected
