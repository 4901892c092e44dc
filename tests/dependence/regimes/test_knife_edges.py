"""Knowledge at the limits of floating point: remote tails, tiny masses, and caps that just hold."""

import math

import numpy as np
import pytest
from scipy import special, stats

import riskbounds as rb
from riskbounds._results import answers
from riskbounds._support.progress import Watch


def holds(bound, value, rel=1e-12):
    return bound.lower - rel * abs(value) <= value <= bound.upper + rel * abs(value)


def worst_cases(measure, regimes):
    """Those of `rb.bounds`, with the regimes and without. Its best cases would take far longer."""
    worst = rb.worst(measure, regimes)
    return worst, answers.bound(worst._evidence.question.given(None), "worst", Watch())


def entropic_of_mixture(weights, log_moments, aversion):
    return special.logsumexp(log_moments, b=weights) / aversion


@pytest.mark.parametrize("aversion", [2, 3])
def test_regimes_keep_the_unlisted_tail_of_a_count(aversion):
    regimes = rb.Regimes([(0.5, [stats.poisson(mean)] * 2) for mean in (5, 10)])
    moments = np.array([5, 10]) * math.expm1(2 * aversion)
    worst, free = worst_cases(rb.Entropic(aversion), regimes)
    assert holds(worst, entropic_of_mixture([0.5, 0.5], moments, aversion))
    assert holds(free, entropic_of_mixture([0.5, 0.5], moments, aversion))


def test_regimes_keep_atoms_too_light_for_a_double():
    chances, weights = np.array([0.01, 0.05]), [0.9, 0.1]
    states = [(w, [stats.binom(1000, p)] * 2) for w, p in zip(weights, chances, strict=True)]
    true = entropic_of_mixture(weights, 1000 * np.log1p(chances * math.expm1(4)), 2)
    worst, free = worst_cases(rb.Entropic(2), rb.Regimes(states))
    assert holds(worst, true)
    assert free.value == pytest.approx(true, rel=1e-8)


def test_regimes_keep_a_missing_exponential_moment():
    regimes = rb.Regimes([(0.5, [stats.geom(p)] * 2) for p in (0.5, 0.4)])
    assert 0.6 * math.exp(2 * 0.26) > 1
    assert rb.worst(rb.Entropic(0.26), regimes).upper == math.inf


@pytest.mark.parametrize("mass", [1e-12, 1e-17])
def test_a_tiny_mass_of_huge_gains_counts_in_a_regime(mass):
    rare = rb.Empirical([-1e9, 0, 1], [mass, 0.5, 0.5])
    regimes = rb.Regimes([(0.5, [rare]), (0.5, [rb.Empirical([0, 1], [0.5, 0.5])])])
    values, masses = np.array([-1e9, 0, 1]), np.array([mass / 2, 0.5, 0.5])
    true = np.average((values - np.average(values, weights=masses)) ** 2, weights=masses)
    assert holds(rb.worst(rb.Variance(), regimes), true, rel=1e-9)


def test_regimes_decide_a_level_next_to_one():
    level = 1 - 1e-13
    regimes = rb.Regimes([(0.5, [stats.poisson(mean)]) for mean in (500, 1000)])
    counts = np.arange(2000)
    true = counts[stats.poisson(1000).sf(counts) / 2 <= 1 - level][0]
    assert holds(rb.best(rb.VaR(level), regimes), true)


def test_a_group_of_one_keeps_its_name():
    table = {"a": [1.0, 2, 3, 4], "b": [30.0, 10, 40, 20], "c": [500.0, 800, 600, 700]}
    drawn = rb.worst(rb.ES(0.5), table, given=rb.Groups([["b"]])).coupling.sample(50, rng=0)
    assert all(set(drawn[name]) <= set(table[name]) for name in table)


def test_a_table_of_zeros_with_a_factor():
    spread = rb.bounds(rb.VaR(0.9), np.zeros((200, 3)), given=rb.Factor(np.arange(200) % 2))
    assert (spread.best.value, spread.worst.value) == (0, 0)


def test_the_leeway_of_a_cap_buys_no_atom():
    # Whole sums with the mean 1.8 and the variance 0.16 are 1 or 2, and 1 with probability 0.2.
    table = np.array([[1, 1, 0], [1, 1, 0], [0, 1, 1], [0, 1, 1], [0, 0, 1]])
    assert holds(rb.worst(rb.VaR(0.2), table, given=rb.VarianceCap(0.16)), 1)


@pytest.mark.parametrize("shift", [0, 1e5, 1e8, 1e11])
def test_the_leeway_of_a_cap_does_not_grow_with_the_mean(shift):
    # Both risks are at their top with the probability p, which costs a variance of at least 6 p.
    risks = [np.array([0.0, 1, 2]) + shift] * 2
    bound = rb.worst(rb.TailProbability(2 * shift + 3), risks, given=rb.VarianceCap(0.5))
    assert holds(bound, 1 / 12, rel=1e-6)


def test_a_cap_on_a_sum_whose_top_is_flat():
    table = np.array([[1, 0, 0], [1, 0, 1], [1, 1, 1], [1, 0, 1], [1, 0, 1]])
    assert holds(rb.best(rb.ES(0.5), table, given=rb.VarianceCap(0.6)), 2)


def test_a_cap_on_loans_that_seldom_default():
    # The mean count of defaults is 5e-5, so five or more cannot have a probability above 1e-5.
    loans = [stats.bernoulli(5e-6)] * 10
    assert holds(rb.worst(rb.VaR(0.99999), loans, given=rb.VarianceCap(correlation=0.9)), 4)


def test_one_states_large_losses_do_not_hide_that_anothers_best_case_still_grows():
    states = [(0.5, [stats.norm(0, 10), stats.norm()]), (0.5, [[140, 141]] * 2)]
    # Opposed, the normal risks leave a deviation of 9, and the others a sum of 281.
    true = entropic_of_mixture([0.5, 0.5], np.array([(8 * 9) ** 2 / 2, 8 * 281]), 8)
    assert holds(rb.best(rb.Entropic(8), rb.Regimes(states), rtol=0.05), true)


@pytest.mark.parametrize("seed", [2, 5, 6])
def test_a_few_untrusted_rows_whose_deciding_mass_is_on_a_jump(seed):
    rng = np.random.default_rng(seed)
    table = np.exp(0.5 * rng.normal(size=(20_000, 1)) + rng.normal(size=(20_000, 9)))
    bound = rb.best(rb.VaR(0.995), table, given=rb.Trusted(below=0.999))
    assert bound.upper - bound.lower <= 1e-3 * bound.value
