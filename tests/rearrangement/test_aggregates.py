"""A user's aggregate is refused unless the algorithm can find its extremes."""

import numpy as np
import pytest
from scipy import stats

import riskbounds as rb

UNIFORM = [stats.uniform()] * 3
MATRIX = np.random.default_rng(0).random((50, 3))
CALLS = {
    "ra": lambda function: rb.ra(rb.VaR(0.9), UNIFORM, n=50, aggregate=function),
    "best": lambda function: rb.ra(rb.VaR(0.9), UNIFORM, n=50, aggregate=function, case="best"),
    "ara": lambda function: rb.ara(rb.VaR(0.9), UNIFORM, aggregate=function),
    "comonotonic": lambda function: rb.ra(rb.ES(0.9), UNIFORM, n=50, aggregate=function),
    "rearrange": lambda function: rb.rearrange(MATRIX, aggregate=function),
}
FALLING = {
    "range": np.ptp,
    "a hedge": lambda row: row[0] + row[1] - 0.01 * row[2],
    "only below the tail": lambda x: (x.sum(axis=1) - 1.5) ** 2,
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
@pytest.mark.parametrize("function", FALLING.values(), ids=FALLING)
def test_an_aggregate_that_can_fall_is_refused(call, function):
    with pytest.raises(ValueError, match="must not fall when an entry rises"):
        call(function)


@pytest.mark.parametrize("function", [np.max, lambda x: np.minimum(x.sum(axis=1), 2)])
def test_a_measure_needs_a_supermodular_aggregate(function):
    CALLS["ra"](function)
    with pytest.raises(ValueError, match="must be supermodular"):
        CALLS["comonotonic"](function)


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (np.sum, 3 * 0.95),
        (np.min, 0.95),
        (np.prod, (1 - 0.9**4) / 0.4),
        (lambda x: np.maximum(x.sum(axis=1, dtype=np.float32) - 1, 0), 3 * 0.95 - 1),
    ],
)
def test_supermodular_aggregates_are_worst_in_like_order(function, expected):
    assert CALLS["comonotonic"](function).value == pytest.approx(expected, rel=0.02)


def test_an_aggregate_need_not_be_defined_outside_the_grid():
    # Two opposed tails meet in their middle.
    result = rb.ra(rb.VaR(0.9), [stats.norm()] * 2, n=500, aggregate=lambda x: x.sum(axis=1) ** 0.5)
    assert result.value == pytest.approx((2 * stats.norm.ppf(0.95)) ** 0.5, rel=1e-3)
