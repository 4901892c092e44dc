"""Groups that a level of the columns' hierarchy gives."""

import numpy as np
import pandas as pd
import pytest
from oracles import assert_holds

import riskbounds as rb

COLUMNS = [("UK", "fire"), ("DE", "motor"), ("DE", "fire"), ("UK", "motor")]
TABLE = pd.DataFrame(
    np.random.default_rng(0).lognormal(size=(40, 4)),
    columns=pd.MultiIndex.from_tuples(COLUMNS, names=["entity", "line"]),
)
LEVELS = [
    ("entity", [[0, 3], [1, 2]]),
    ("line", [[0, 2], [1, 3]]),
    (0, [[0, 3], [1, 2]]),
    (-1, [[0, 2], [1, 3]]),
    (["line", "entity"], [[0], [1], [2], [3]]),
]


def shortfall(losses):
    return np.sort(losses, axis=None)[-losses.size // 10 :].mean()


@pytest.mark.parametrize(("level", "groups"), LEVELS)
def test_known_groups_add_their_own_shortfalls(level, groups):
    value = sum(shortfall(TABLE.to_numpy()[:, group].sum(axis=1)) for group in groups)
    assert_holds(rb.worst(rb.ES(0.9), TABLE, given=rb.Groups(level=level)), value)
    weighted = TABLE.copy()
    weighted["weight", ""] = 2.0
    bound = rb.worst(rb.ES(0.9), weighted, given=rb.Groups(level=level), weights="weight")
    assert_holds(bound, value)
    sampled = rb.bootstrap(rb.ES(0.5), TABLE, given=rb.Groups(level=level), times=20, case="worst")
    halves = [np.sort(TABLE.to_numpy()[:, group].sum(axis=1))[20:].mean() for group in groups]
    assert sampled.worst.value == pytest.approx(sum(halves))


@pytest.mark.parametrize(("level", "groups"), LEVELS[:2])
def test_independent_groups_are_worst_if_each_moves_together(level, groups):
    sums = [np.sort(TABLE, axis=0)[:, group].sum(axis=1) for group in groups]
    bound = rb.worst(rb.ES(0.9), TABLE, given=rb.Independent(level=level))
    assert_holds(bound, shortfall(np.add.outer(*sums)))


def test_drivers_add_up_by_a_level_or_by_named_groups():
    drivers = rb.worst(rb.ES(0.9), TABLE).drivers
    own = TABLE.apply(shortfall)
    for level in ("entity", "line"):
        grouped = drivers.by(level=level)
        expected = own.groupby(level=level).sum()[list(grouped.risk)]
        assert grouped.contribution == pytest.approx(expected.to_numpy())
    twice = drivers.by(level=["line", "entity"]).by(level="entity")
    assert dict(zip(twice.risk, twice.standalone, strict=True)) == pytest.approx(
        own.groupby(level="entity").sum().to_dict()
    )
    named = drivers.by({"most": COLUMNS[:3]})
    assert dict(zip(named.risk, named.standalone, strict=True)) == pytest.approx(
        {"most": own.iloc[:3].sum(), COLUMNS[3]: own.iloc[3]}
    )


@pytest.mark.parametrize("kind", [rb.Groups, rb.Independent])
def test_bad_levels(kind):
    with pytest.raises(ValueError, match=r"'country' is not one level.*'entity', 'line'"):
        rb.worst(rb.ES(0.9), TABLE, given=kind(level="country"))
    with pytest.raises(ValueError, match="needs a hierarchy"):
        rb.worst(rb.ES(0.9), TABLE.to_numpy(), given=kind(level=0))
    with pytest.raises(ValueError, match="has no label"):
        rb.worst(rb.ES(0.9), TABLE.rename(columns={"fire": ""}), given=kind(level="line"))
    with pytest.raises(TypeError, match="either groups or level"):
        kind([COLUMNS[:2]], level="line")
