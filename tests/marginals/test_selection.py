"""The one pass over a table, against NumPy's sort, in each order that memory can have."""

import numpy as np
import pytest

import riskbounds as rb
from riskbounds import _core

LAYOUTS = {
    "rows": np.ascontiguousarray,
    "columns": np.asfortranarray,
    "rows from the last": lambda table: np.ascontiguousarray(table[::-1])[::-1],
    "every other column": lambda table: np.repeat(table, 2, axis=1)[:, ::2],
}


def checksum(column):
    return _core.select_greatest([column], len(column), 1)[3][0]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("d", [3, 4, 9, 64, 131])
@pytest.mark.parametrize("workers", [1, 2])
def test_the_greatest_values_the_least_and_the_checksum(layout, d, workers):
    table = np.random.default_rng(d).normal(size=(3003, d)).round(2)
    greatest, least, finite, checksums = _core.select_greatest(
        list(LAYOUTS[layout](table).T), 40, workers
    )
    assert np.array_equal(np.sort(greatest), np.sort(table.T)[:, -40:])
    assert least == table.min(axis=0).tolist()
    assert all(finite)
    halves = table.view(np.uint32).reshape(-1, d, 2)
    squares = (halves[..., 0] ^ halves[..., 1] ^ np.uint32(0x9E3779B9)).astype(np.uint64) ** 2
    assert checksums == (squares ^ (squares >> np.uint64(32))).sum(axis=0).tolist()
    assert checksums[0] == checksum(table[::-1, 0])  # read whole, and in another order


CHANGES = {
    "negated": np.negative,
    "doubled": lambda values: 2 * values,
    "one up and one down": lambda values: values * np.resize([2, 0.5], len(values)),
    "the last digit": lambda values: np.append(values[1:], np.nextafter(values[0], np.inf)),
}
COLUMNS = {
    "fractions": np.random.default_rng(0).lognormal(size=2**16),
    "ones": np.ones(2**16),
    "as many gains as losses": np.resize([1.0, 4, -2, -2], 2**16),
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
@pytest.mark.parametrize("column", COLUMNS.values(), ids=COLUMNS)
def test_like_changes_to_many_values_do_not_cancel(column, change):
    assert checksum(change(column)) != checksum(column)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_bad_cell_is_seen_in_any_row_and_a_huge_one_is_not_blamed(layout, bad):
    table = np.random.default_rng(0).normal(size=(1003, 70))
    table[100:120, 69] = -1e308
    rows = [*range(500, 516), 0, 1002]
    table[rows, np.arange(len(rows)) * 4] = bad
    finite = _core.select_greatest(list(LAYOUTS[layout](table).T), 10, 1)[2]
    assert finite == np.isfinite(table).all(axis=0).tolist()


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dtype", ["f8", "f4", "i8", "i4"])
def test_threads_share_the_rows_of_every_type_of_number(layout, dtype):
    table = (100 * np.random.default_rng(1).normal(size=(30_011, 7))).astype(dtype)
    columns, thresholds = list(LAYOUTS[layout](table).T), np.linspace(0, 300, 7)
    ascending = np.sort(table.T)
    for count in (150, len(table)):
        greatest, least, _, checksums = _core.select_greatest(columns, count, 3)
        assert np.array_equal(np.sort(greatest), ascending[:, -count:])
        assert least == ascending[:, 0].tolist()
        assert checksums == [checksum(column.astype(float)) for column in columns]
    for k, rows in enumerate(_core.rows_above(columns, thresholds, 3)):
        assert np.array_equal(np.sort(rows), np.flatnonzero(table[:, k] > thresholds[k]))


def test_a_worst_var_reads_only_the_tails_of_a_weighted_table():
    rng = np.random.default_rng(2)
    table, weights = rng.lognormal(size=(40_000, 3)), rng.uniform(0.5, 1.5, 40_000)
    bound = rb.worst(rb.VaR(0.99), table, weights=weights)
    assert all(law._unread for law in bound._evidence.answer.problem.portfolio.laws)
    whole = rb.worst(rb.VaR(0.99), [rb.Empirical(x, weights / weights.sum()) for x in table.T])
    assert max(bound.lower, whole.lower) <= min(bound.upper, whole.upper)
