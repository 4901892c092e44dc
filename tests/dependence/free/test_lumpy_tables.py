"""The best convex case of tables with few values, or with whole ones."""

import functools

import numpy as np
import pytest
from oracles import Problem, assert_holds, assert_narrow

import riskbounds as rb
from riskbounds._dependence.free import mixing

ES = rb.ES(0.99)


def loans(sizes, defaults, rows):
    rng = np.random.default_rng(0)
    return np.column_stack([size * (rng.permutation(rows) < defaults) for size in sizes])


def test_large_loans_that_must_share_a_year():
    """There are 4% more defaults than years. At best, so many years have two of the smallest."""
    table = loans([60] * 10 + list(range(61, 91)), 130, 5000)
    for measure, value in ((ES, 120), (rb.StopLoss(119), 0.04)):
        bound = rb.best(measure, table)
        assert_narrow(bound)
        assert_holds(bound, value)


@pytest.mark.parametrize("spread", [0, 0.02])
def test_a_large_table_starts_greedily(spread):
    rng = np.random.default_rng(1)
    table = loans(rng.uniform(20, 100, 60), 140, 5000) * rng.lognormal(0, spread, (5000, 60))
    sums = np.zeros(len(table))
    for column in sorted(np.sort(table, axis=0).T, key=lambda each: -each[-1]):
        sums = np.sort(sums)[::-1] + column
    assert rb.best(ES, table).upper <= 1.01 * ES(sums)


class Whole(Problem):
    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.values = [rng.choice(np.arange(-2.0, 5), 4, replace=False) for _ in range(3)]
        self.weights = list(rng.dirichlet(np.ones(4), 3))
        self.marginals = list(map(rb.Empirical, self.values, self.weights))
        self.sums = functools.reduce(np.add.outer, self.values)
        self.support = np.unique(self.sums)


@pytest.mark.parametrize("seed", range(6))
def test_the_majorant_on_whole_numbers_holds(seed, monkeypatch):
    monkeypatch.setattr(mixing, "has_program", lambda problem: False)
    problem = Whole(seed)
    for measure in (rb.ES(0.7), rb.Variance(), rb.StopLoss(3.5)):
        bound = rb.best(measure, problem.marginals, rtol=0.05)
        assert bound.proof.kind == "majorant"
        assert_holds(bound, problem.extreme(measure, -1), atol=1e-9)


def test_a_whole_sum_cannot_be_its_mean():
    """The mean is 30.3, so at best the sum is 31 three times in ten, and otherwise 30."""
    coins = [rb.Empirical([0, 1], [0.7, 0.3])] * 101  # too many for a linear program
    for measure, value in ((rb.ES(0.5), 30.6), (rb.Variance(), 0.21)):
        bound = rb.best(measure, coins)
        assert bound.lower == pytest.approx(value, rel=1e-8)
        assert_narrow(bound)
