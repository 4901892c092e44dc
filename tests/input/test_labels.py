"""pandas objects are matched by their labels, as pandas would match them."""

import dask.dataframe as dd
import numpy as np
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


RISING = pd.Series(np.arange(1.0, 101), range(2001, 2101))
FALLING = (101 - RISING).sort_values()  # in every year the two add up to 101
WHOLE_TABLE = {
    "groups": lambda names: rb.Groups([names]),
    "trusted": lambda _: rb.Trusted(below=1),
}
SERIES = {
    "a mapping": {"a": RISING, "b": FALLING},
    "a list": [RISING, FALLING],
    "after default numbers": {"none": pd.Series(np.zeros(100)), "a": RISING, "b": FALLING},
    "after an array": {"none": np.zeros(100), "a": RISING, "b": FALLING},
    "in Dask": {"a": RISING, "b": dd.from_pandas(FALLING, 2, sort=False)},
}


@pytest.mark.parametrize("given", WHOLE_TABLE.values(), ids=WHOLE_TABLE)
@pytest.mark.parametrize("risks", SERIES.values(), ids=SERIES)
def test_series_form_joint_rows_by_their_labels(risks, given):
    known = given(list(risks) if isinstance(risks, dict) else [0, 1])
    assert rb.worst(rb.VaR(0.95), risks, given=known).value == 101
    assert rb.curve(rb.ES, [0.9], risks, given=known).worst.value == pytest.approx([101])
    assert rb.bootstrap(rb.VaR(0.5), risks, given=known, times=20, case="worst").worst.value == 101
    assert rb.assume(rb.VaR(0.95), risks, "observed").value == 101


def test_series_of_other_years_form_no_joint_rows_but_are_fair_marginals():
    risks = {"a": RISING, "b": RISING.set_axis(range(1901, 2001))}
    assert rb.worst(rb.ES(0.99), risks).value == pytest.approx(200)
    with pytest.raises(ValueError, match="1901 where they have 2001"):
        rb.worst(rb.ES(0.99), risks, given=rb.Groups([["a", "b"]]))


@pytest.mark.parametrize("container", [lambda table: dd.from_pandas(table, 2), dict])
def test_a_factor_is_matched_to_the_rows_by_label(container):
    # The two losses never meet, and the factor says so. Matched by position, it would not.
    table = pd.DataFrame({"a": [5, 5, 0, 0], "b": [0, 0, 5, 5]}, list("wxyz"))
    factor = rb.Factor(table.a[list("wyxz")])
    assert rb.worst(rb.VaR(0.9), container(table), given=factor).value == 5


def test_the_windows_of_a_dask_frame_keep_their_labels():
    windows = rb.rolling(rb.ES(0.5), dd.from_pandas(TABLE, 2), 2)
    assert list(windows.index) == ["b", "c"]
