import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import riskbounds as rb

CORRELATION = np.array([[1, 0.5, -0.2], [0.5, 1, 0.1], [-0.2, 0.1, 1]])
SCALES = np.array([1.0, 2.0, 3.0])


@pytest.mark.parametrize(("copula", "df"), [("gaussian", None), ("t", 4)])
def test_elliptical_sums_have_their_formula(copula, df):
    standard = stats.t(df) if df else stats.norm()
    risks = {k: standard.dist(*standard.args, scale=s) for k, s in zip("abc", SCALES, strict=True)}
    shuffled = pd.DataFrame(CORRELATION, list("abc"), list("abc")).loc[list("cab"), list("cab")]
    result = rb.assume(rb.VaR(0.99), risks, copula, correlation=shuffled, df=df)
    expected = np.sqrt(SCALES @ CORRELATION @ SCALES) * standard.ppf(0.99)
    assert abs(result.value - expected) < 4 * result.standard_error < 0.02 * expected


def test_a_true_value_of_zero_does_not_warn():
    rare = rb.assume(rb.VaR(0.9), [lambda p: np.maximum(0, p - 0.99) / (1 - p)] * 3, "independent")
    mean = rb.assume(rb.Expectile(0.5), [stats.t(4)] * 3, "independent")
    assert [rare.value, mean.value] == pytest.approx([0, 0], abs=0.01)


def test_independence_and_the_observed_rows():
    result = rb.assume(rb.VaR(0.9), [stats.expon()] * 3, "independent")
    assert abs(result.value - stats.gamma(3).ppf(0.9)) < 4 * result.standard_error < 0.02
    assert rb.assume(rb.VaR(0.5), {"a": [1, 2, 9], "b": [5, 1, 0]}, "observed").value == 6
    assert rb.assume(rb.ES(0.9), [stats.lomax(0.9)] * 2, "independent").value == np.inf


@pytest.mark.parametrize(
    ("copula", "options", "cause"),
    [
        ("gaussian", {}, "needs correlation"),
        ("t", {"correlation": 0.5}, "needs df"),
        ("independent", {"correlation": 0.5}, "takes no correlation"),
        ("gaussian", {"correlation": -0.9}, "semi-definite"),
        ("gaussian", {"correlation": 2 * np.eye(3)}, "covariance"),
        ("gaussian", {"correlation": np.tril(CORRELATION)}, "triangle: it has 0 for 0 and 1"),
        ("observed", {}, "table of losses"),
        ("variance-covariance", {}, "needs correlation"),
    ],
)
def test_bad_assumptions(copula, options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        rb.assume(rb.VaR(0.9), [stats.norm()] * 3, copula, **options)


@pytest.mark.parametrize(
    ("measure", "truth"),
    [
        (rb.VaR(1 - 1e-7), stats.gamma(2).isf(1e-7)),
        (rb.Entropic(0.9), -2 * np.log(0.1) / 0.9),
        (rb.TailProbability(30), stats.gamma(2).sf(30)),
    ],
)
def test_a_tail_that_the_simulation_misses_warns(measure, truth):
    with pytest.warns(rb.ConvergenceWarning, match="Raise size"):
        result = rb.assume(measure, [stats.expon()] * 2, "independent")
    assert result.value + 4 * result.standard_error < truth


def test_an_infinite_value_is_in_doubt_only_where_tails_can_cancel():
    twins = [stats.t(2)] * 2  # at correlation -1 their sum is 0
    with pytest.warns(rb.DataWarning, match="cancels that tail"):
        assert rb.assume(rb.Variance(), twins, "gaussian", correlation=-1).value == 0
    with pytest.warns(rb.DataWarning, match="cancels that tail"):  # x - sqrt(2 x) has a moment
        rb.assume(rb.Entropic(), [stats.expon(), stats.norm()], "gaussian", correlation=-1)
    one_sided, unmatched = [stats.lomax(2)] * 2, [stats.t(2), stats.norm()]
    for risks, correlation in ((twins, 0), (twins, 0.5), (one_sided, -1), (unmatched, -1)):
        assert rb.assume(rb.Variance(), risks, "gaussian", correlation=correlation).value == np.inf


def test_mirror_images_leave_the_other_risks():
    risks = [stats.cauchy(3), stats.cauchy(4), stats.norm()]
    matrix = [[1, -1, 0], [-1, 1, 0], [0, 0, 1]]
    with pytest.warns(rb.DataWarning, match="exactly -1"):
        result = rb.assume(rb.ES(0.9), risks, "gaussian", correlation=matrix, size=2**14)
    assert result.value == pytest.approx(7 + stats.norm.pdf(stats.norm.ppf(0.9)) / 0.1, rel=1e-3)
    with pytest.warns(rb.DataWarning, match="The value is infinite"):
        rb.assume(rb.Variance(), [stats.t(2), stats.t(2, scale=2)], "gaussian", correlation=-1)


def test_the_parameters_are_recorded_in_the_order_of_the_risks():
    risks = dict.fromkeys("abc", stats.norm())
    shuffled = pl.DataFrame(CORRELATION[np.ix_([2, 0, 1], [2, 0, 1])], list("cab"))
    result = rb.assume(rb.VaR(0.5), risks, "t", correlation=shuffled, df=3, size=1000, rng=5)
    assert np.array_equal(result.correlation, CORRELATION)
    assert (result.names, result.df, result.size, result.seed) == (tuple("abc"), 3, 1024, 5)
    assert "simulation of 1,024 scenarios" in repr(result)


def test_an_older_scipy_gets_its_seed(monkeypatch):
    def simulate():
        return rb.assume(rb.VaR(0.5), [stats.expon()] * 2, "independent", size=256)

    expected, engine = simulate(), stats.qmc.Sobol
    monkeypatch.setattr(stats.qmc, "Sobol", lambda d, *, seed: engine(d, seed=seed))
    assert simulate() == expected


Z = stats.norm.ppf(0.99)
EXCESS = stats.norm.pdf(Z) - 0.01 * Z  # E (X - Z)+ for a standard normal X
EXCESS_SQUARED = 0.01 * (1 + Z**2) - Z * stats.norm.pdf(Z)


@pytest.mark.parametrize(
    ("measure", "deviation"),
    [
        (rb.VaR(0.99), np.sqrt(0.99 * 0.01) / stats.norm.pdf(Z)),
        (rb.ES(0.99), np.sqrt(EXCESS_SQUARED - EXCESS**2) / 0.01),
        (rb.TailProbability(Z), np.sqrt(0.99 * 0.01)),
        (rb.Variance(), np.sqrt(2)),
    ],
)
def test_the_observed_standard_error_is_the_asymptotic_one(measure, deviation):
    n = 50_000
    quantiles = stats.norm.ppf((np.arange(n) + 0.5) / n)
    table = np.outer(np.random.default_rng(0).permutation(quantiles), [0.25, 0.75])
    result = rb.assume(measure, table, "observed")
    assert result.standard_error == pytest.approx(deviation / np.sqrt(n), rel=0.15)
    assert "sampling of the 50,000 rows" in result.uncertainty


def test_the_bootstrap_is_seeded_and_owns_up_to_a_thin_tail():
    table = np.random.default_rng(0).lognormal(size=(200, 2))
    first, again, other = (rb.assume(rb.ES(0.99), table, "observed", rng=k) for k in (1, 1, 2))
    assert first.standard_error == again.standard_error != other.standard_error
    assert "Fewer than 10 rows" in first.note


@pytest.mark.parametrize(
    ("measure", "of_normal"),
    [
        (rb.VaR(0.995), lambda law: law.ppf(0.995)),
        (rb.VaR(0.2), lambda law: law.ppf(0.2)),
        (rb.ES(0.99), lambda law: law.mean() + law.std() * stats.norm.pdf(Z) / 0.01),
        (rb.Spectral(lambda u: 2 * u), lambda law: law.mean() + law.std() / np.sqrt(np.pi)),
        (rb.Expectile(0.5), lambda law: law.mean()),
        (rb.Variance(), lambda law: law.var()),
    ],
)
def test_the_variance_covariance_figure_is_right_for_normal_risks(measure, of_normal):
    risks = [stats.norm(mean, scale) for mean, scale in zip((5, -1, 20), SCALES, strict=True)]
    result = rb.assume(measure, risks, "variance-covariance", correlation=CORRELATION)
    total = stats.norm(24, np.sqrt(SCALES @ CORRELATION @ SCALES))
    assert result.value == pytest.approx(of_normal(total), rel=1e-6)


def test_the_variance_covariance_figure_aggregates_capital():
    table = pd.DataFrame({"a": [0, 2, 6, 4], "b": [1, 9, 2, 8]})  # capital 6 - 3 and 9 - 5
    result = rb.assume(rb.VaR(0.9), table, "variance-covariance", correlation=0)
    assert result.value == pytest.approx(3 + 5 + 5)
    assert "means, 8, plus the capital, 5" in result.note
    for measure, risk, cause in [
        (rb.VaR(0.9), stats.lomax(0.9), "finite mean"),
        (rb.VaR(0.9), stats.cauchy(), "finite mean"),
        (rb.TailProbability(1), stats.norm(), "gaussian"),
    ]:
        with pytest.raises(ValueError, match=cause):
            rb.assume(measure, [risk] * 2, "variance-covariance", correlation=0)


def test_the_bootstrap_of_two_rows():
    result = rb.assume(rb.TailProbability(1), {"a": [0, 5]}, "observed")
    assert result.standard_error == pytest.approx(np.sqrt(0.25 / 2), rel=0.15)


@pytest.mark.parametrize("copula", ["observed", "independent"])
@pytest.mark.parametrize(
    ("measure", "first", "others"),
    [
        (rb.TailProbability(0), [0.1, 1], [0.2, -0.3]),
        (rb.TailProbability(0.3), [1e6 + 0.3, 2e6], [-1e6]),
        (rb.TailProbability(0.1, inclusive=True), [1e6 + 0.1, 1e6], [-1e6]),
    ],
)
def test_a_rounded_sum_is_on_the_threshold_as_it_is_for_the_bounds(copula, measure, first, others):
    """In decimals one of the two sums is the threshold, and just one of them counts."""
    table = dict(enumerate([first, *([each] * 2 for each in others)]))
    assert rb.assume(measure, table, copula).value == 0.5


@pytest.mark.parametrize(("upper", "expected"), [(False, 18), (True, 20)])
def test_the_error_of_a_simulated_var_covers_a_jump_at_its_level(upper, expected):
    result = rb.assume(rb.VaR(0.9, upper=upper), [range(1, 11)] * 2, "gaussian", correlation=1)
    assert abs(result.value - expected) <= 2 * result.standard_error
    assert "at a jump" in result.note
    assert not rb.assume(rb.VaR(0.85), [range(1, 11)] * 2, "gaussian", correlation=1).note
