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
