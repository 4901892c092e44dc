"""What is known of a large table refers to the user's own rows, and notices if they change."""

import gc
import pickle
import tracemalloc

import numpy as np
import pytest

import riskbounds as rb

ROWS, ES = 20_000, rb.ES(0.99)
TABLE = np.random.default_rng(0).lognormal(size=(ROWS, 4))
GIVEN = {
    "share": rb.Trusted(share=0.9),
    "below": rb.Trusted(below=0.999),
    "groups": [rb.Groups([[0, 2]]), rb.Factor(np.arange(ROWS) % 3)],
}


@pytest.mark.parametrize(
    ("given", "tables"),
    [
        (rb.Trusted(share=0.9), 1.8),  # one is the sorted table
        (rb.Trusted(below=0.9999), 0.8),
        (rb.Groups([range(40), range(40, 80)]), 0.8),
    ],
    ids=["share", "below", "groups"],
)
def test_there_is_no_copy(given, tables):
    table = np.random.default_rng(1).lognormal(size=(ROWS, 80))
    tracemalloc.start()
    try:
        rb.worst(ES, table, given=given)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < tables * table.nbytes


@pytest.mark.parametrize("kind", GIVEN)
def test_two_losses_that_change_rows_are_noticed(kind):
    table = TABLE.copy()
    bound = rb.worst(ES, table, given=GIVEN[kind])
    copy = pickle.dumps(bound)
    table[[5, 6], 2] = table[[6, 5], 2]
    for use in (lambda: bound.coupling.sample(10), lambda: pickle.dumps(bound)):
        with pytest.raises(ValueError, match="marginal 2 have changed"):
            use()
    expected = rb.worst(ES, TABLE, given=GIVEN[kind]).coupling.sample(100)
    assert np.array_equal(pickle.loads(copy).coupling.sample(100), expected)


@pytest.mark.parametrize(
    ("rows", "after"), [([0, 4, 8, 12], [0, 9, 9, 0]), ([0, 12], [-9, -9]), ([0, 512], [0, 9])]
)
def test_changes_that_a_sum_would_miss_are_noticed(rows, after):
    table = TABLE.copy()
    table[:, 0] = 0
    table[[0, 12], 0] = 9
    bound = rb.worst(ES, table, given=GIVEN["groups"])
    table[rows, 0] = after
    with pytest.raises(ValueError, match="marginal 0 have changed"):
        bound.coupling.sample(10)


@pytest.mark.parametrize("kind", GIVEN)
def test_whole_and_single_columns_are_added_as_doubles(kind):
    table = (1e7 * TABLE).astype(np.float32).clip(0, 2**30)
    table = np.round(table)
    expected = rb.worst(ES, table.astype(float), given=GIVEN[kind])
    for dtype in (np.float32, np.int32):
        assert rb.worst(ES, table.astype(dtype), given=GIVEN[kind]) == expected


def test_a_small_table_may_change_afterwards():
    table = TABLE[:1000].copy()
    bound = rb.worst(ES, table, given=GIVEN["share"])
    table[:] = -1
    assert bound.coupling.sample(100).min() > 0


def test_a_breakdown_never_rests_on_changed_rows():
    table = TABLE.copy()
    alone, grouped = (
        rb.trust_curve(ES, table, share=[1], given=each) for each in (None, GIVEN["groups"])
    )
    table.sort(axis=0)
    capital = 1.1 * alone.observed[0]
    assert alone.breakdown(capital) == rb.trust_curve(ES, TABLE, share=[1]).breakdown(capital)
    with pytest.raises(ValueError, match="have changed"):
        grouped.breakdown(capital)


@pytest.mark.parametrize("given", [None, *GIVEN.values()], ids=["free", *GIVEN])
@pytest.mark.parametrize("measure", [ES, rb.VaR(0.99)], ids=str)
def test_the_sorted_table_goes_with_the_result_and_waits_for_no_collection(measure, given):
    rb.best(measure, TABLE, given=given)
    gc.disable()
    tracemalloc.start()
    try:
        rb.best(measure, TABLE, given=given)
        left = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
        gc.enable()
    assert left < TABLE.nbytes / 2
