"""A weighted table's proof verifies with its weights, and with no others."""

import numpy as np
import pytest
from storage.forgery import Parts
from verify import recheck
from verify.saved.cases import FEW, TABLE, TAILS, WEIGHTED, ends_of, path_of

import riskbounds as rb

WEIGHTS = np.array(WEIGHTED["w"])
NAMED = path_of("weighted var")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "saved.proof"


def test_an_array_of_weights_is_the_auditors_input(path):
    """Each risk's top half is 1 and 3, equally likely, so the worst ES is 2 + 2."""
    table, weights = np.array([[0, 3], [1, 0], [3, 1], [0, 0], [0, 0]]), [2, 2, 2, 1.5, 0.5]
    rb.worst(rb.ES(0.5), table, weights=weights).save(path)
    assert ends_of(rb.verify(path, table, weights)) == pytest.approx([4] * 3)
    assert recheck.check(path, table.T, weights)
    with pytest.raises(ValueError, match=r"table with weights.*Pass them as weights="):
        rb.verify(path, table)


@pytest.mark.parametrize(
    ("table", "weights"),
    [
        (dict(reversed(WEIGHTED.items())), None),
        (WEIGHTED, "w"),
        (TABLE | {"mass": WEIGHTS}, "mass"),
        (TABLE, WEIGHTS),
        (TABLE, WEIGHTS / 20),
    ],
)
def test_the_same_weights_in_another_form(table, weights):
    expected = ends_of(rb.bounds(rb.VaR(0.8), WEIGHTED, weights="w", rtol=0.05))
    assert ends_of(rb.verify(NAMED, table, weights)) == pytest.approx(expected)


@pytest.mark.parametrize("name", [0, ("rows", "weight")])
def test_a_column_whose_name_is_not_text(path, name):
    (bound := rb.worst(rb.ES(0.5), table := {name: WEIGHTS} | TABLE, weights=name)).save(path)
    assert ends_of(rb.verify(path, table)) == ends_of(bound)


def test_a_table_too_long_to_sort_whole(path):
    rng = np.random.default_rng(0)
    table, weights = rng.lognormal(size=(20_000, 3)), rng.random(20_000)
    (bound := rb.worst(rb.VaR(0.99), table, weights=weights, rtol=0.01)).save(path)
    assert ends_of(rb.verify(path, table, weights)) == pytest.approx(ends_of(bound))


@pytest.mark.parametrize(
    ("saved", "marginals", "weights", "cause"),
    [
        (NAMED, TABLE, None, "the column 'w', which the marginals lack"),
        (NAMED, TABLE, WEIGHTS[::-1], "other marginals: the rows had other weights"),
        (NAMED, TABLE | {"w": WEIGHTS + 1e-5}, None, "other marginals: the rows had other weights"),
        (NAMED, TABLE, WEIGHTS[1:], "11 entries"),
        (NAMED, TAILS, None, "other marginals: a weighted table"),
        (NAMED, rb.Regimes([(0.5, TABLE), (0.5, TABLE)]), None, "other marginals"),
        (path_of("var of atoms"), FEW, np.ones(7), "other marginals, without weights"),
    ],
)
def test_other_weights(saved, marginals, weights, cause):
    with pytest.raises(ValueError, match=f"does not verify.*{cause}"):
        rb.verify(saved, marginals, weights)


def test_weights_that_change_only_the_states(path):
    """Under either set of weights, each risk is 0 or 1 with equal probability."""
    table, given = {"a": [0, 0, 1, 1], "b": [0, 1, 0, 1]}, rb.Factor([1, 1, 2, 2])
    rb.worst(rb.ES(0.5), table, given=given, weights=[3, 2, 2, 3]).save(path)
    with pytest.raises(ValueError, match="other marginals: the rows had other weights"):
        rb.verify(path, table, [2, 3, 3, 2])


@pytest.mark.parametrize(
    "weights", [3, {}, {"column": ["w", "a"], "figure": 0.0}, {"column": ["w"], "figure": None}]
)
def test_damaged_weights(path, weights):
    parts = Parts(NAMED)
    parts.head["weights"] = weights
    with pytest.raises(ValueError, match="damaged"):
        rb.verify(parts.write(path), WEIGHTED)
