"""Totals and subtotals are found under any name and in any place, and nothing else is."""

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest

import riskbounds as rb
from riskbounds._input.tables import by_name

ENTITIES, CATEGORIES = ["UK", "DE", "CH"], ["market", "premium", "cat"]


def group_model(rows, seed=0):
    """Correlated lines of three entities: gains and losses, skewed ones, and rare ones."""
    rng = np.random.default_rng(seed)
    names = list(itertools.product(ENTITIES, CATEGORIES, "xyz"))
    scores = 0.6 * rng.normal(size=(rows, 1)) + 0.8 * rng.normal(size=(rows, len(names)))
    laws = {"market": lambda z: z, "premium": np.exp, "cat": lambda z: (z > 2) * z**3}
    sizes = rng.uniform(20, 200, len(names))
    lines = zip(names, sizes, scores.T, strict=True)
    return pd.DataFrame({name: size * laws[name[1]](z) for name, size, z in lines})


def with_sums(model, *groupings, seed=0):
    """The lines and their sums by these levels, in a random order, and the names of the sums."""
    table = {f"line {k}": column for k, (_, column) in enumerate(model.items())}
    sums = {
        f"column {key}": column
        for levels in groupings
        for key, column in model.T.groupby(lambda name, at=levels: str([name[k] for k in at]))
        .sum()
        .iterrows()
    }
    return pd.DataFrame(table | sums).sample(frac=1, axis=1, random_state=seed), set(sums)


def doubted(table):
    """The columns that are warned of as totals. Any other warning fails."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        names = by_name(table)
    said = {str(each.message).split(" looks like a total")[0] for each in caught}
    found = {name for name in names if f"The column {name!r}" in said}
    assert len(found) == len(caught)
    return found


GROUPINGS = {
    "by entity": [[0]],
    "by category": [[1]],
    "nested": [[], [0], [0, 1]],
    "crossed": [[], [0], [1]],
}


@pytest.mark.parametrize("groupings", GROUPINGS.values(), ids=GROUPINGS)
@pytest.mark.parametrize("rows", [2000, 30_000])
@pytest.mark.parametrize("digits", [15, 2, 0])
@pytest.mark.parametrize("seed", range(3))
def test_every_subtotal_is_found_and_no_line(groupings, rows, digits, seed):
    table, sums = with_sums(group_model(rows, seed), *groupings, seed=seed)
    assert doubted(table.round(digits)) == sums


def test_the_warning_names_the_parts():
    table = pd.DataFrame(np.random.default_rng(0).lognormal(size=(50, 5)), columns=list("abcde"))
    with pytest.warns(rb.DataWarning, match="'x' looks like a total.*of 'a', 'c' and 'e'"):
        rb.worst(rb.ES(0.5), table.assign(x=table.a + table.c + table.e))


def test_totals_of_hedged_risks_are_smaller_than_their_parts():
    a, b, c, d, e = np.random.default_rng(0).normal(size=(5, 300))
    table = pd.DataFrame({"bond": 9 * a, "swap": b - 9 * a, "stock": 20 * c, "put": d - 19 * c})
    table = table.assign(fx=e, rates=b, equity=c + d, book=b + c + d + e)
    assert doubted(table) == {"rates", "equity", "book"}


def test_a_pivot_with_margins_on_two_levels():
    rates, fx = np.random.default_rng(0).normal(0, [[4e4], [4e5]], (2, 600))
    classes = {"All": rates + fx, "FX": fx, "Rates": rates}
    table = pd.DataFrame({(c, t): x for c, x in classes.items() for t in ("All", "Delta")})
    assert set(table) - doubted(table) == {("FX", "Delta"), ("Rates", "Delta")}


@pytest.mark.parametrize(("rows", "d"), [(40, 100), (300, 5000)])
def test_a_table_with_more_columns_than_rows(rows, d):
    table = np.random.default_rng(0).lognormal(size=(rows, d))
    assert doubted(table) == set()
    table[:, d - 3] = table[:, d - 12 : d - 6].sum(axis=1)
    assert doubted(table) == {d - 3}
    table[:, 7] = table.sum(axis=1) - table[:, 7] - table[:, d - 3]
    assert doubted(table) == {7, d - 3}


def test_a_sum_in_the_first_rows_seen_is_checked_against_more():
    table = np.random.default_rng(0).lognormal(size=(2**15, 4))
    table[::32, 3] = table[::32, :2].sum(axis=1)
    assert doubted(table) == set()


@pytest.mark.parametrize("rows", [10, 30, 300, 20_000])
def test_a_groups_lines_are_quiet(rows):
    model = group_model(rows)
    layers = (model - 50).clip(0, 100)
    for table in (model, model.round(), layers, 20 * (model > 300), model.clip(0).round(-2)):
        assert doubted(table) == set()


@pytest.mark.parametrize("noise", [0.1, 0.01, 0.001])
@pytest.mark.parametrize("d", [3, 4, 30, 200])
def test_indices_that_move_closely_together_are_quiet(noise, d):
    rng = np.random.default_rng(d)
    returns = 0.01 * (rng.normal(size=(1500, 1)) + noise * rng.normal(size=(1500, d)))
    sizes = 1000 * np.arange(1, d + 1)
    prices = sizes * np.exp(returns.cumsum(axis=0))
    for table in (returns, sizes * returns, prices, prices.round(1), np.diff(prices, axis=0)):
        assert doubted(table) == set()


@pytest.mark.parametrize(
    ("name", "others"),
    [
        ("danishmulti.csv", ["Date", "Total"]),
        ("dnb_top1pct.csv", []),
        ("eustockmarkets_prices.csv", ["time"]),
        ("smi12_prices.csv", ["Date"]),
    ],
)
def test_public_data_is_quiet(read_data, name, others):
    table = read_data(name).drop(columns=others)
    assert doubted(table) == doubted(-table.diff().dropna()) == set()
