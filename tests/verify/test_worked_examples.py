"""The worked examples of the Methods page are the sharp bounds."""

import pytest
from scipy import stats

import riskbounds as rb

LOANS = [stats.bernoulli(0.1)] * 3


@pytest.mark.parametrize(
    ("case", "measure", "risks", "value"),
    [
        (rb.worst, rb.VaR(0.9), [stats.uniform()] * 3, 2.85),
        (rb.worst, rb.TailProbability(1), LOANS, 0.15),
        (rb.worst, rb.ES(0.99), [stats.expon()] * 2, 11.21),
        (rb.best, rb.ES(0.7), LOANS, 1),
        (rb.best, rb.ES(0.9), [stats.uniform()] * 2, 1),
        (rb.best, rb.ES(0.99), [stats.lomax(2)] * 56, 148.80),
        (rb.best, rb.Variance(), [stats.norm(0, scale) for scale in (5, 1, 2)], 2**2),
        (rb.best, rb.Variance(), [[0, 1]] * 3, 0.25),
        (rb.best, rb.ES(0.9), [[1, 2, 3]] * 3, 6),
    ],
)
def test_a_worked_example(case, measure, risks, value):
    assert case(measure, risks).value == pytest.approx(value, rel=1e-3)
