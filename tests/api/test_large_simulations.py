"""The shortcuts of `assume`: interpolated functions, one factor, and loans by their defaults."""

import numpy as np
import pytest
from scipy import special, stats

import riskbounds as rb
from riskbounds._api.assumptions.copula import Copula
from riskbounds._marginals.parse import portfolio_of

D = 150
RNG = np.random.default_rng(0)
EXPOSURES, CHANCES = RNG.integers(1, 6, D), np.exp(RNG.uniform(np.log(1e-3), np.log(0.2), D))
LOANS = [rb.Empirical([0, e], [1 - p, p]) for e, p in zip(EXPOSURES, CHANCES, strict=True)]


def assert_close(result, expected, share):
    assert abs(result.value - expected) < 4 * result.standard_error < share * abs(expected)


@pytest.mark.parametrize("df", [None, 1.0, 1.5, 2.5, 4.0, 30.0, 1e4])
def test_interpolated_levels_are_as_close_as_is_stated(df):
    copula = Copula(portfolio_of([stats.norm()]), np.eye(1), df, 2**18)
    uniform, law = np.random.default_rng(1).random(30_000), stats.t(df) if df else stats.norm()
    scores = copula._normal(uniform) / copula._scale(uniform[::-1])
    exact = special.ndtri(uniform)
    exact /= np.sqrt(stats.chi2(df).isf(uniform[::-1]) / df) if df else 1
    nearer = law.cdf(-abs(exact))
    np.testing.assert_allclose(copula._level(-abs(scores)), nearer, rtol=1e-7)
    np.testing.assert_allclose(1 - copula._level(abs(scores)), nearer, rtol=1e-7, atol=1e-15)


@pytest.mark.parametrize("options", [{"copula": "independent"}, {"copula": "t", "df": 3}])
def test_a_table_gives_what_its_columns_laws_give(options):
    table = np.random.default_rng(2).lognormal(size=(50, 4))
    options = options | {"size": 2**16, "correlation": 0.3 if "df" in options else None}
    quick = rb.assume(rb.ES(0.9), table, **options)
    general = rb.assume(rb.ES(0.9), [rb.Empirical(each) for each in table.T], **options)
    assert quick.value == pytest.approx(general.value, rel=1e-12)


@pytest.mark.parametrize("correlation", [-0.005, 0.0, 0.3, 1.0])
def test_one_factor_gives_normal_risks_their_variance(correlation):
    scales = np.linspace(0.1, 2, D)
    risks = [stats.norm(scale=scale) for scale in scales]
    result = rb.assume(rb.Variance(), risks, "gaussian", correlation=correlation, size=2**13)
    assert_close(result, correlation * scales.sum() ** 2 + (1 - correlation) * scales @ scales, 0.1)
    assert result.correlation == correlation


def test_one_correlation_is_judged_as_its_matrix_is():
    with pytest.raises(ValueError, match=r"has the eigenvalue -0\.49,"):
        rb.assume(rb.VaR(0.9), LOANS, "gaussian", correlation=-0.01 - 1e-9)
    rounded = rb.assume(
        rb.VaR(0.5), [stats.norm()] * D, "gaussian", correlation=-0.00671141, size=512
    )
    assert rounded.value == pytest.approx(0, abs=1e-6)  # -1 / 149, at which the sum is constant
    formula = rb.assume(rb.Variance(), [stats.norm()] * D, "variance-covariance", correlation=0.2)
    assert formula.value == pytest.approx(D + 0.2 * D * (D - 1), rel=1e-5)


def law_of_the_loss(correlation, df):
    """By convolution given the common variables, and quadrature over those."""
    factors, weights = special.roots_hermitenorm(24)
    scales, shares, law = np.ones(1), np.ones(1), stats.norm()
    if df:
        halves, shares = special.roots_genlaguerre(12, df / 2 - 1)
        scales, law = np.sqrt(2 * halves / df), stats.t(df)
    weights = np.outer(shares, weights).ravel()
    masses = np.eye(1, EXPOSURES.sum() + 1).repeat(len(weights), axis=0)
    for exposure, threshold in zip(EXPOSURES, law.ppf(CHANCES), strict=True):
        distance = np.add.outer(scales * threshold, np.sqrt(correlation) * factors)
        given = special.ndtr(distance / np.sqrt(1 - correlation)).reshape(-1, 1)
        masses += given * (np.roll(masses, exposure, axis=1) - masses)
    return weights @ masses / weights.sum()


@pytest.mark.parametrize(
    ("copula", "correlation", "df"),
    [("independent", None, None), ("gaussian", 0.25, None), ("t", 0.1, 8)],
)
def test_loans_have_the_law_that_convolution_gives(copula, correlation, df):
    masses = law_of_the_loss(correlation or 0.0, df)
    for retention in (0, 25):
        result = rb.assume(
            rb.StopLoss(retention), LOANS, copula, correlation=correlation, df=df, size=2**16
        )
        assert_close(result, masses @ np.maximum(np.arange(len(masses)) - retention, 0), 0.1)


def test_loans_share_their_factor_with_other_risks():
    """Cov(Z, a default) is the correlation times the normal density at the loan's threshold."""
    masses, losses = law_of_the_loss(0.25, None), np.arange(EXPOSURES.sum() + 1)
    covariance = 0.25 * 20 * EXPOSURES @ stats.norm.pdf(special.ndtri(CHANCES))
    expected = masses @ losses**2 - (masses @ losses) ** 2 + 20**2 + 2 * covariance
    risks = [stats.norm(scale=20), rb.Empirical([7]), *LOANS]
    result = rb.assume(rb.Variance(), risks, "gaussian", correlation=0.25, size=2**15)
    assert_close(result, expected, 0.03)


def test_a_table_of_loans_keeps_its_mean():
    table = 1 + EXPOSURES * (np.random.default_rng(3).random((200, D)) < CHANCES)
    result = rb.assume(rb.StopLoss(0), table, "t", correlation=0.2, df=4, size=2**14)
    assert_close(result, table.mean(axis=0).sum(), 0.005)
