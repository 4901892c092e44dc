"""SciPy's distributions at ordinary parameters. RISKBOUNDS_EXHAUSTIVE=1 runs them all."""

import os
import warnings

import numpy as np
import pytest
from oracles import assert_holds, assert_var_within, dependent_levels
from scipy import stats
from scipy.stats._distr_params import distcont, distdiscrete

import riskbounds as rb

# Tails that are slow, inexact or without a mean; kinks, poles and gaps.
AWKWARD = {"alpha", "arcsine", "dgamma", "kappa3", "levy_l", "rice", "skellam", "triang"}
FAMILIES = [
    (name, shapes)
    for name, shapes in distcont + distdiscrete
    if isinstance(name, str) and (name in AWKWARD or os.environ.get("RISKBOUNDS_EXHAUSTIVE"))
]
WITHOUT_A_LEFT_MEAN = {"cauchy", "levy_l", "skewcauchy"}
SIZE = 2000
each_family = pytest.mark.parametrize(("name", "shapes"), FAMILIES, ids=[n for n, _ in FAMILIES])


@each_family
def test_the_integral_of_the_quantiles_is_scipys_mean(name, shapes):
    law = getattr(stats, name)(*shapes)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        mean = law.mean()
    if name in WITHOUT_A_LEFT_MEAN or not np.isfinite(mean):
        pytest.skip("SciPy gives no mean")
    # SciPy's generic mean is an integral, good to about 1e-8.
    assert_holds(rb.worst(rb.Expectile(0.5), [law]), mean, rtol=1e-7, atol=2e-8)


def test_a_tail_where_the_distribution_function_gives_up_is_not_taken_for_its_end():
    class GivesUp(stats.rv_continuous):
        def _cdf(self, x):
            return np.where(x > 150, 1.0, 1 - (1 + x) ** -2.0)

    assert_holds(rb.worst(rb.ES(0.9), [GivesUp(a=0)()]), 2 / np.sqrt(0.1) - 1)


@each_family
def test_the_intervals_hold_under_simulated_dependence(name, shapes):
    law = getattr(stats, name)(*shapes)
    risks = [law, law, stats.norm()]
    var = rb.bounds(rb.VaR(0.9), risks, rtol=1e-2)
    if name in WITHOUT_A_LEFT_MEAN:
        with pytest.raises(ValueError, match="no mean"):
            rb.bounds(rb.ES(0.9), risks)
        es = None
    else:
        es = rb.bounds(rb.ES(0.9), risks, rtol=1e-2)

    rng = np.random.default_rng(0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        draws = law.ppf((np.arange(200) + 0.5) / 200)
    for levels in dependent_levels(3, SIZE, rng):
        sums = draws[(levels[:, :2] * len(draws)).astype(int)].sum(axis=1) + stats.norm.ppf(
            levels[:, 2]
        )
        assert_var_within(var, sums)
        if es and np.isfinite(es.worst.value):
            noise = 5 * np.maximum(sums, rb.VaR(0.9)(sums)).std() / 0.1 / np.sqrt(SIZE)
            # The draws miss the end of each tail, which lowers their ES.
            missed = es.worst.value - 2 * rb.ES(0.9)(draws) - stats.norm.pdf(1.28155) / 0.1
            assert es.best.lower - noise - abs(missed) <= rb.ES(0.9)(sums) <= es.worst.upper + noise
