import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import special, stats

import riskbounds as rb

VAR, GOOD = rb.VaR(0.99), stats.expon()
RISKS = [GOOD, GOOD]
BAD_MARGINALS = [
    ([1.0, np.nan], "missing"),
    ([1.0, None], "missing"),
    ([1.0, np.inf], "infinite"),
    (np.ma.masked_less([1.0, 2.0], 2), "masked"),
    ([], "empty"),
    ([[1, 2], [3, 4]], "1-D"),
    (["a", "b"], "text"),
    (3.0, "sample of one value"),
    (None, "must be a SciPy distribution"),
    (lambda p: -p, "decreases"),
    (GOOD.isf, "decreases"),
    (lambda p: np.where(p > 0.9995, 0, p), "decreases"),
    (lambda p: np.where(p > 0.995, np.nan, p), "NaN"),
    (lambda p: np.where(p > 0.995, np.inf, p), "infinite"),
    (lambda p: "x", "real number"),
    (GOOD.rvs, "random numbers"),
    (GOOD.cdf, "CDF"),
    (lambda x: special.ndtr(x), "CDF"),
    (lambda x: 1 - (1 + x) ** -2, "CDF"),
    (stats.lomax, "Freeze"),
    (stats.norm, "Freeze"),
    (getattr(stats, "Normal", stats.rv_histogram), "class"),
    (stats.lomax(-1), "invalid"),
    (stats.norm(0, 0), "invalid"),
    (stats.beta(np.nan, 1), "invalid"),
    (stats.poisson(-1), "invalid"),
    (stats.norm([0, 1]), "arrays"),
]


@pytest.mark.parametrize(("marginal", "cause"), BAD_MARGINALS)
@pytest.mark.parametrize("call", [rb.ara, rb.bounds])
def test_a_bad_marginal_is_named(call, marginal, cause):
    with pytest.raises((ValueError, TypeError), match=cause) as caught:
        call(VAR, {"storm": GOOD, "fire": marginal})
    assert "'fire'" in str(caught.value)


@pytest.mark.parametrize("library", [pd, pl])
@pytest.mark.parametrize(
    ("column", "cause"),
    [
        ([1.0, None], "Drop or fill"),
        (["a", "b"], "text.*Leave it out"),
        (np.array(["2020-01-01", "2020-01-02"], "datetime64[ms]"), "dates.*Leave it out"),
    ],
)
def test_a_bad_column_is_named(library, column, cause):
    with pytest.raises((ValueError, TypeError), match=f"'fire'.*{cause}"):
        rb.bounds(VAR, library.DataFrame({"storm": [1, 2], "fire": column}))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: rb.VaR(99), "write 0.99"),
        (lambda: rb.ES(1), "level"),
        (lambda: rb.VaR(np.nan), "level"),
        (lambda: rb.VaR("0.9"), "level"),
        (lambda: rb.Entropic(0), "aversion"),
        (lambda: rb.Spectral(lambda u: 2 - 2 * u), "must not decrease"),
        (lambda: rb.Spectral(lambda u: 4 * u), "integrate to 1"),
        (lambda: rb.Spectral(lambda u: 4 * u - 1), "negative"),
        (lambda: rb.Empirical([1, 2], [1, -1]), "weights"),
        (lambda: rb.Empirical([1, 2], [1]), "weights"),
        (lambda: rb.worst(rb.VaR, RISKS), "Call it"),
        (lambda: rb.worst(0.99, RISKS), "measure"),
        (lambda: rb.worst(rb.Expectile(0.3), RISKS), "0.5 or more"),
        (lambda: rb.worst(VAR, []), "empty"),
        (lambda: rb.worst(VAR, GOOD), r"\[marginal\]"),
        (lambda: rb.worst(VAR, np.arange(3.0)), r"\[sample\]"),
        (lambda: rb.worst(VAR, pd.DataFrame([[1, 2]], columns=["a", "a"])), "two columns"),
        (lambda: rb.worst(VAR, RISKS, rtol=0), "rtol"),
        (lambda: rb.worst(VAR, RISKS, method="fast"), "method"),
        (lambda: rb.worst(VAR, RISKS, workers=0), "workers"),
        (lambda: rb.worst(VAR, RISKS, rng="x"), "rng"),
        (lambda: rb.worst(VAR, RISKS, method="rearrangement", memory_limit=100), "memory_limit"),
        (lambda: rb.ra(VAR, RISKS, n=0), "n must"),
        (lambda: rb.ra(VAR, RISKS, n=2.5), "n must"),
        (lambda: rb.ra(VAR, RISKS, n=10**9), "memory_limit"),
        (lambda: rb.ra(VAR, RISKS, n=9, case="upper"), "case"),
        (lambda: rb.ra(VAR, RISKS, n=9, order="random"), "order"),
        (lambda: rb.ra(VAR, [stats.lomax(0.01)], n=10**4), "too large"),
        (lambda: rb.ra(rb.TailProbability(1), RISKS, n=9), "rb.worst"),
        (lambda: rb.ara(VAR, RISKS, sizes=[8, 4]), "sizes"),
        (lambda: rb.rearrange([1, 2]), "2-D"),
        (lambda: rb.rearrange([[1, np.nan]]), "NaN"),
        (lambda: rb.rearrange([[1, 2], [np.nan, 3], [2, 4]]), "NaN"),
        (lambda: rb.rearrange([[1, 2], [-np.inf, 3], [2, 4]]), "infinite"),
        (lambda: rb.rearrange([[1]], shuffle="no"), "True or False"),
        (lambda: rb.ara(VAR, [stats.norm(-1)] * 2, aggregate="product"), "not negative"),
        (lambda: rb.rolling(VAR, np.eye(3), 2, fit=stats.norm.fit), "tuple"),
        (lambda: rb.rearrange([[1e308, 1e308]]), "overflow"),
        (lambda: rb.rearrange(np.broadcast_to(np.int8(1), (10**6, 10**6))), "memory_limit"),
        (lambda: rb.rearrange([[1]], objective=VAR), "rb.ra"),
        (lambda: rb.rearrange([[1]], rtol=-1), "rtol"),
        (lambda: rb.rearrange([[-1, 1]], aggregate="product"), "not negative"),
        (lambda: rb.rearrange([[1, 1]], aggregate="max", blocks=True), "blocks"),
        (lambda: rb.rearrange([[1, 1]], aggregate="min", objective=rb.Variance()), "variance"),
        (lambda: rb.rearrange([[1, 1]], aggregate=lambda x: x), "one number for each row"),
    ],
)
def test_a_bad_argument_is_named(call, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        call()


def test_an_unknown_instruction_set_is_refused(monkeypatch):
    monkeypatch.setenv("RISKBOUNDS_ISA", "sse1")
    with pytest.raises(ValueError, match=r"RISKBOUNDS_ISA.*portable"):
        rb.rearrange([[1]])


def test_a_subclass_of_var_is_told_that_its_evaluate_is_ignored():
    class Loaded(rb.VaR):
        def evaluate(self, values, weights):
            return 2 * super().evaluate(values, weights)

    with pytest.warns(rb.DataWarning, match="Loaded has an evaluate of its own"):
        rb.worst(Loaded(0.9), [range(100)])


def test_a_threshold_blurred_by_huge_gains_and_losses_warns():
    risks = [[-1e13, 0.01, 0.01, 0.01], [0, 0, 0, 1e13]]
    with pytest.warns(rb.DataWarning, match="cannot be told from it"):
        rb.worst(rb.TailProbability(0), risks)


def test_a_threshold_of_zero_on_ordinary_gains_and_losses_is_quiet(recwarn):
    table = np.random.default_rng(0).standard_t(3, (2000, 4)) * [1e8, 1e6, 1e4, 1e3]
    rb.worst(rb.TailProbability(0), table)
    assert not recwarn.list
