"""pandas objects are matched by their labels, as pandas would match them."""

import pandas as pd
import pytest
from scipy import stats

import riskbounds as rb

NAMES = ["a", "b", "c"]
SHARES = pd.Series([0.1, 0.3, 0.6], NAMES)
SIZES = pd.Series([1.0, 20.0, 300.0], NAMES)
TABLE = pd.DataFrame([[1.0, 5, 40], [2, 0, 90], [7, 3, 10]], NAMES, NAMES)
RISKS = {"a": stats.expon(scale=0.01), "b": stats.expon(scale=0.1), "c": stats.expon()}
CALLS = {
    "measure": lambda shares: rb.ES(0.2)(SIZES, shares),
    "empirical": lambda shares: rb.Empirical(SIZES, shares).ppf(0.5),
    "frechet": lambda shares: rb.inequalities.frechet(RISKS, shares).upper,
    "observed": lambda shares: rb.assume(rb.ES(0.7), {"x": SIZES, "y": shares}, "observed").value,
    "transport": lambda shares: rb.transport.expectation_bounds(TABLE, shares, shares).worst.value,
    "cva": lambda shares: (
        rb.credit.cva_bounds(
            TABLE, [0, 1, 2], [0, 0.1, 0.3], recovery=0, weights=shares
        ).independent
    ),
    "credit": lambda shares: rb.credit.worst_es(TABLE, shares, 0.2, 0.9, states=50).value,
    "basel": lambda shares: rb.credit.basel_capital(SIZES, shares, 0.45).sum(),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_labels_decide_and_strange_ones_are_refused(call):
    expected, backwards = call(SHARES.to_numpy()), SHARES[::-1]
    assert call(backwards) == expected != call(backwards.to_numpy())
    assert call(SHARES.reset_index(drop=True)) == expected
    with pytest.raises(ValueError, match="'z' where they have 'c'"):
        call(SHARES.rename({"c": "z"}))


def test_reordered_numbers_are_ambiguous_and_missing_labels_are_not():
    table = pd.DataFrame({"loss": [5.0, 1, 9], "weight": [0.1, 0.6, 0.3]}).sort_values("loss")
    with pytest.raises(ValueError, match="to_numpy"):
        rb.ES(0.5)(table.loss, table.weight.reset_index(drop=True))
    table.index = [1.0, float("nan"), float("nan")]
    assert rb.ES(0.5)(table.loss, table.weight) == pytest.approx((0.1 + 0.5 + 2.7) / 0.5)


def test_a_correlation_may_name_one_axis():
    matrix = [[1, 0.9, 0], [0.9, 1, 0], [0, 0, 1]]
    risks = {name: stats.norm(0, scale) for name, scale in zip("cab", (3, 1, 2), strict=True)}
    named = pd.DataFrame(matrix, columns=NAMES)
    result = rb.assume(rb.Variance(), risks, "gaussian", correlation=named, size=2**14)
    assert result.value == pytest.approx(14 + 2 * 0.9 * 2, rel=0.01)


def test_the_two_arguments_of_the_dual_bound_are_matched():
    def bound(t):
        return rb.homogeneous.dual_bound(stats.expon(), 3, SIZES + 5, t).tolist()

    assert bound(SHARES[::-1]) == bound(SHARES.to_numpy()) != bound(SHARES[::-1].to_numpy())
