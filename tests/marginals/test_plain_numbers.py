"""A few plain numbers are read without NumPy, and must give the same."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import riskbounds as rb
from riskbounds._marginals.discrete import Discrete
from riskbounds._marginals.foreign.adapters import law_of


@pytest.mark.parametrize("rest", [None, 0, 2.5])
def test_lists_give_the_bits_that_series_give(rest):
    rng = np.random.default_rng(0)
    for size in (1, 2, 3, 9):
        values, weights = rng.normal(size=size), rng.dirichlet(np.ones(size))
        weights *= 1 if rest is None else 0.3
        general = rb.Empirical(pd.Series(values), pd.Series(weights), rest=rest)
        for kind in (list, np.array):
            quick = rb.Empirical(kind(values), kind(weights), rest=rest)
            assert quick.values.tolist() == general.values.tolist()
            assert quick.weights.tolist() == general.weights.tolist()
            assert quick.rest == general.rest


@pytest.mark.parametrize(
    ("values", "weights", "cause"),
    [
        ([0, np.nan], [0.5, 0.5], "missing"),
        ([0, np.inf], [0.5, 0.5], "infinite"),
        ([0, 1], [1.5, -0.5], "negative"),
        ([0, 1, 2], [0.5, 0.5], "3 are needed"),
        ([], [], "empty"),
    ],
)
def test_bad_lists_are_refused(values, weights, cause):
    with pytest.raises(ValueError, match=cause):
        rb.Empirical(values, weights)


@pytest.mark.parametrize("chance", [1e-30, 0.003, 0.7])
def test_two_atoms_are_those_of_the_general_constructor(chance):
    general = Discrete(np.array([2.0, 3.0]), np.array([1 - chance, chance]))
    for marginal in (stats.bernoulli(chance, loc=2), rb.Empirical([3, 2], [chance, 1 - chance])):
        law = law_of(marginal)
        assert law.tails == general.tails
        for name in ("values", "masses", "_below", "_above"):
            assert getattr(law, name) == pytest.approx(getattr(general, name), rel=1e-15, abs=0)
