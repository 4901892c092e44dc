"""A large table is read in one pass, and only as far as the question needs."""

import pickle

import numpy as np
import pandas as pd
import pytest

import riskbounds as rb

ROWS = 40_000
TABLE = np.random.default_rng(0).lognormal(size=(ROWS, 4)).astype(np.float32).astype(np.float64)
LAYOUTS = {
    "rows": lambda table: table,
    "columns": np.asfortranarray,
    "reversed": lambda table: table[::-1],
    "strided": lambda table: np.repeat(table, 2, axis=1)[:, ::2],
    "sorted": lambda table: np.sort(table, axis=0),
    "float32": lambda table: table.astype(np.float32),
    "frame": pd.DataFrame,
    "samples": lambda table: list(table.T),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_bits(layout):
    table = LAYOUTS[layout](TABLE)
    tail_means = np.sort(TABLE, axis=0)[-ROWS // 100 :].mean(axis=0)
    assert rb.worst(rb.ES(0.99), table).value == pytest.approx(tail_means.sum(), rel=1e-13)
    # `bounds` sorts whole columns, and `worst` only their tails.
    assert (
        rb.worst(rb.VaR(0.99), table, workers=3) == rb.bounds(rb.VaR(0.99), TABLE, workers=1).worst
    )


@pytest.mark.parametrize("period", range(40, 56))
def test_periodic_large_losses_do_not_mislead_the_selection(period):
    table = TABLE.copy()
    table[::period] += 1000
    tail_means = np.sort(table, axis=0)[-ROWS // 20 :].mean(axis=0)
    assert rb.worst(rb.ES(0.95), table).value == pytest.approx(tail_means.sum(), rel=1e-13)


@pytest.mark.parametrize("dtype", [np.int32, np.int64, np.float64])
@pytest.mark.parametrize("level", [0.9, 0.99, 0.9999])
def test_columns_that_are_mostly_ties(dtype, level):
    rng = np.random.default_rng(1)
    table = (rng.poisson([0.001, 0.02, 3], (ROWS, 3)) - [0, 0, 2]).astype(dtype)
    ascending = np.sort(table, axis=0)
    expected = ascending[round(level * ROWS) :].mean(axis=0).sum()
    assert rb.worst(rb.ES(level), table).value == pytest.approx(expected)


@pytest.mark.parametrize(
    ("bad", "words"), [(np.nan, "missing"), (np.inf, "infinite"), (-np.inf, "infinite")]
)
@pytest.mark.parametrize("solve", [rb.worst, rb.best])
def test_a_bad_cell_anywhere_is_found(solve, bad, words):
    table = pd.DataFrame(TABLE.copy(), columns=list("abcd"))
    table.loc[12_345, "c"] = bad
    with pytest.raises(ValueError, match=f"'c'.*{words}"):
        solve(rb.VaR(0.99), table)


def test_a_coupling_reads_the_rest_of_the_table_later():
    bound = rb.worst(rb.VaR(0.99), TABLE)
    copy = pickle.loads(pickle.dumps(bound))
    sample = bound.coupling.sample(ROWS)
    assert np.array_equal(sample, copy.coupling.sample(ROWS))
    assert np.median(sample, axis=0) == pytest.approx(np.median(TABLE, axis=0), rel=1e-3)


def test_a_table_that_has_changed_since_is_noticed():
    table = TABLE.copy()
    bound = rb.worst(rb.VaR(0.99), table)
    table[5, 2] *= 0.5
    with pytest.raises(ValueError, match="marginal 2 have changed"):
        bound.coupling.sample(1000)


@pytest.mark.parametrize("layout", ["rows", "columns", "float32"])
@pytest.mark.parametrize("factor", [-1, 2])
def test_a_table_that_was_rescaled_since_is_noticed(layout, factor):
    table = LAYOUTS[layout](np.resize(TABLE, (2**16, 4)))
    bound = rb.worst(rb.VaR(0.99), table)
    table *= factor
    with pytest.raises(ValueError, match="have changed"):
        bound.coupling.sample(1000)


def test_a_small_table_may_change_afterwards():
    table = TABLE[:1000].copy()
    bound = rb.worst(rb.VaR(0.9), table)
    table[:] = -1
    assert bound.coupling.sample(100).min() > 0
