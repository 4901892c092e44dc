import warnings
from dataclasses import dataclass

import numpy as np
import pytest
from oracles import assert_holds, assert_narrow
from reference import marginal, rows
from scipy import optimize, stats

import riskbounds as rb
from benchmarks import portfolios

FIVE = portfolios.exponentials(3, 5, 7, 8, 9)


@pytest.mark.parametrize("row", rows("best_es", "best_entropic"), ids=str)
def test_identical_risks(row):
    _, family, parameter, d, level, expected = row
    measure, risks = rb.ES(level) if level else rb.Entropic(), [marginal(family, parameter)] * d
    for method, status in (("auto", "exact"), ("rearrangement", "converged")):
        bound = rb.best(measure, risks, method=method)
        assert bound.status == status
        assert_narrow(bound)
        assert_holds(bound, expected, rtol=1e-11)


@pytest.mark.parametrize(
    ("measure", "risks", "low", "high"),
    [
        (rb.ES(0.995), portfolios.zeng("A", 6), 71.0890, 71.1016),
        (rb.ES(0.99), FIVE, 1.88049, 1.88068),
        (rb.ES(0.99), [stats.lognorm(1)] * 30, 51.707, 51.883),
    ],
)
def test_mixed_portfolios(measure, risks, low, high):
    bound = rb.best(measure, risks, rtol=3e-4)
    assert_narrow(bound, 3e-4)
    assert bound.lower <= high
    assert bound.upper >= low


# These risks move together as 3 times a standard exponential.
TOGETHER = [stats.expon(), stats.gamma(1, scale=2)]
EXPECTILE = optimize.brentq(lambda x: 0.8 * np.exp(-x) - 0.1 * (x - 1), 0, 9, xtol=1e-14)


@pytest.mark.parametrize(
    ("measure", "risks", "expected"),
    [
        (rb.ES(0.99), TOGETHER, 3 + 3 * np.log(100)),
        (rb.Entropic(0.3), TOGETHER, np.log(10) / 0.3),
        (rb.Expectile(0.9), TOGETHER, 3 * EXPECTILE),
        (rb.Spectral(lambda u: 2 * u), TOGETHER, 4.5),
        (rb.Variance(), TOGETHER, 9),
        (rb.StopLoss(20), TOGETHER, 3 * np.exp(-20 / 3)),
        (rb.Entropic(), FIVE, -np.log(1 - sum(risk.mean() for risk in FIVE))),
        (rb.Entropic(), [stats.norm(1, 300)] * 2, 2 + 600**2 / 2),
        (rb.Variance(), [stats.lomax(2.2)] * 2, 4 * stats.lomax(2.2).var()),
        (rb.ES(0.9), [stats.pareto(1.01)], 101 * 10 ** (1 / 1.01)),
    ],
)
def test_the_worst_case_is_the_comonotonic_integral(measure, risks, expected):
    bound = rb.worst(measure, risks)
    assert (bound.status, bound.value) == ("exact", pytest.approx(expected, rel=1e-8))
    assert_holds(bound, expected, rtol=1e-13)


@pytest.mark.parametrize("method", ["auto", "rearrangement"])
@pytest.mark.parametrize(
    ("measure", "expected"),
    [
        (rb.ES(0.9), 2 + 2 * stats.norm.pdf(stats.norm.ppf(0.9)) / 0.1),
        (rb.Entropic(0.5), 3),
        (rb.Variance(), 4),
        (rb.StopLoss(2), 2 * stats.norm.pdf(0)),
        (rb.Spectral(lambda u: 2 * u), 2 + 2 / np.sqrt(np.pi)),
    ],
)
def test_one_large_normal_is_offset_by_the_others(measure, expected, method):
    bound = rb.best(measure, [stats.norm(2, 5), stats.norm(0, 1), stats.norm(0, 2)], method=method)
    assert_narrow(bound)
    assert_holds(bound, expected)


@pytest.mark.parametrize(
    ("measure", "risks"),
    [
        (rb.ES(0.99), [stats.norm()] * 4),
        (rb.Variance(), [stats.uniform()] * 3),
        (rb.StopLoss(2), [stats.uniform()] * 3),
        (rb.VaR(0.5), [stats.uniform(-0.25)] * 3),
    ],
)
@pytest.mark.parametrize("method", ["auto", "rearrangement"])
def test_a_value_of_zero_converges(measure, risks, method):
    bound = rb.best(measure, risks, method=method)
    assert bound.status in ("exact", "converged")
    assert_holds(bound, 0, atol=1e-14)
    assert bound.upper - bound.lower < 1e-2


@pytest.mark.parametrize(
    ("measure", "risk", "reason"),
    [
        (rb.ES(0.9), stats.lomax(1), "no mean"),
        (rb.ES(0.9), stats.levy(), "no mean"),
        (rb.StopLoss(1), stats.zipf(2), "no mean"),
        (rb.ES(0.9), lambda p: (1 - p) ** -1.2, "no mean"),
        (rb.Entropic(), stats.lomax(50), "exponential moment"),
        (rb.Entropic(), stats.expon(), "exponential moment"),
        (rb.Entropic(0.01), stats.lognorm(0.1), "exponential moment"),
        (rb.Variance(), stats.t(2), "no variance"),
    ],
)
def test_an_infinite_value_says_why(measure, risk, reason):
    spread = rb.bounds(measure, {"calm": stats.uniform(), "wild": risk})
    for bound in (spread.best, spread.worst):
        assert bound.value == bound.upper == np.inf
        assert reason in bound.note
        assert "'wild'" in bound.note


def test_tails_that_cancel_or_add_up():
    spread = rb.bounds(rb.Entropic(), [stats.expon(scale=0.6)] * 2)
    assert np.isfinite(spread.best.value)
    assert spread.worst.value == np.inf
    assert rb.best(rb.Entropic(), [stats.t(3)] * 2).value == 0
    with pytest.raises(ValueError, match="no mean"):
        rb.best(rb.ES(0.9), [stats.cauchy()] * 2)


@pytest.mark.parametrize("method", ["auto", "rearrangement"])
def test_tail_probabilities_invert_the_var_bounds(method):
    risks = [stats.lomax(2)] * 8
    for solve, threshold in ((rb.worst, 141.666295471), (rb.best, 9.0)):
        bound = solve(rb.TailProbability(threshold), risks, method=method)
        assert_narrow(bound)
        assert_holds(bound, 0.01)
    assert rb.bounds(rb.TailProbability(72), risks).comonotonic == pytest.approx(0.01)
    assert rb.worst(rb.TailProbability(3), [stats.uniform()] * 3).upper == 0


def test_a_new_measure_is_one_small_class():
    @dataclass(frozen=True)
    class SquaredExcess(rb.ConvexMeasure):
        moment = 2

        def evaluate(self, values, weights):
            return float(weights @ np.maximum(values, 0) ** 2)

    spread = rb.bounds(SquaredExcess(), [stats.expon()] * 2, method="rearrangement")
    assert_holds(spread.worst, 8)
    assert_holds(spread.best, 8 - np.pi**2 / 3)
    assert_narrow(spread.best)


def test_zengs_comparisons():
    risks = [stats.lomax(2)] * 8
    es = rb.bounds(rb.ES(0.98), risks)
    comparison = es.compare(rb.bounds(rb.VaR(0.99), risks))
    assert comparison.worst == pytest.approx(8 * (2 / np.sqrt(0.02) - 1) / 141.666295471)
    assert comparison.best == pytest.approx(es.best.value / 9)


@pytest.mark.parametrize(
    "law", [stats.gengamma(2, 0.9), stats.exponweib(2, 0.8), stats.lognorm(0.2).ppf]
)
def test_a_tail_just_heavier_than_exponential_is_noticed(law):
    assert rb.worst(rb.Entropic(0.01), [law]).value == np.inf


@pytest.mark.parametrize(
    ("law", "aversion", "expected"),
    [
        (stats.invgauss(0.5), 1.0, 2 - np.sqrt(2)),
        (stats.invgauss(0.5), 1.95, 2 * (1 - np.sqrt(0.025)) / 1.95),
        (stats.gamma(0.5).ppf, 0.99, np.log(10) / 0.99),
    ],
)
def test_an_extrapolated_exponential_moment_holds_and_is_never_silent(law, aversion, expected):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", rb.DataWarning)
        bound = rb.worst(rb.Entropic(aversion), [law])
    assert_holds(bound, expected)
    assert bound.status != "exact"
    assert caught or bound.value == np.inf


def test_awkward_tails_that_have_a_finite_answer():
    steps = rb.worst(rb.ES(0.99), [stats.poisson(3).ppf])
    atoms = np.arange(60)
    assert_holds(steps, rb.ES(0.99)(atoms, stats.poisson(3).pmf(atoms)))
    assert_narrow(steps)
    gains = stats.levy_l()
    assert rb.worst(rb.ES(0.9), [gains]).value == pytest.approx(
        gains.expect(lb=gains.ppf(0.9)) / 0.1
    )
    with pytest.warns(rb.DataWarning, match="confidence level"):
        mean = rb.worst(rb.ES(1e-9), [stats.zipf(2.00005)])
    assert_holds(mean, stats.zipf(2.00005).mean(), rtol=1e-8)


def test_two_risks_are_countermonotonic_at_best():
    risks, levels = [stats.gamma(3), stats.randint(0, 7)], (np.arange(70_000) + 0.5) / 70_000
    bound = rb.best(rb.ES(0.9), risks)
    assert_narrow(bound)
    assert_holds(bound, rb.ES(0.9)(risks[0].ppf(levels) + risks[1].isf(levels)), rtol=1e-5)


def test_a_value_of_zero_with_no_scale_is_not_chased_to_the_memory_limit():
    # Each is 0 but for a rare jump, and one is minus the other.
    risks = [rb.Empirical([0, size], [1 - 1e-5, 1e-5]) for size in (1e7, -1e7)]
    bound = rb.best(rb.ES(0.99), risks, memory_limit=2e8)
    assert bound.status != "limit"
    assert bound.lower <= 0 <= bound.upper < 1e-2


def test_a_threshold_on_an_atom_of_laws_that_also_have_a_density():
    risks = [rb.Quantiles([0, level, 1], [0, 0, 10]) for level in (0.9, 0.8, 0.7)]
    bound = rb.worst(rb.TailProbability(0), risks)
    assert_holds(bound, 0.6)
    assert_narrow(bound)


def test_the_best_case_is_never_above_the_worst():
    risks = [stats.expon(), stats.gamma(2), stats.poisson(2)]
    spread = rb.bounds(rb.Entropic(0.4), risks, rtol=0.01)
    assert spread.best.upper <= spread.worst.upper


def test_a_retention_beyond_the_usual_cells():
    assert_holds(rb.worst(rb.StopLoss(1e40), [stats.pareto(1.01)]), 100 * 1e40**-0.01)


def test_opposed_jumps_that_differ_by_rounding_are_one():
    bound = rb.best(rb.Variance(), [stats.bernoulli(0.3), stats.bernoulli(1 - 0.3)])
    assert bound.lower <= 0 <= bound.upper < 1e-12


def test_the_variance_of_a_huge_constant():
    assert rb.worst(rb.Variance(), [[2e100]]).lower == 0


def test_a_subclass_of_entropic_is_bounded_by_its_own_evaluate():
    class Loaded(rb.Entropic):
        def evaluate(self, values, weights):
            return 2 * super().evaluate(values, weights)

    bound = rb.worst(Loaded(0.5), [stats.norm(1, 2)])
    assert bound.lower <= 2 * (1 + 0.5 * 2**2 / 2) <= bound.upper


def test_a_decimal_threshold_on_atoms_of_tables_of_quantiles():
    # In doubles 0.1 + 0.2 exceeds 0.3. Each risk is at its least with the probability 0.8.
    risks = [rb.Quantiles([0, 0.8, 1], [least, least, 2]) for least in (0.1, 0.2)]
    assert_holds(rb.best(rb.TailProbability(0.3), risks), 0.2)
    assert_holds(rb.best(rb.TailProbability(0.3, inclusive=True), risks), 1)


def test_the_coupling_of_heavy_tails_that_cancel():
    # Three copies of a symmetric law with one mode can add up to zero.
    bound = rb.best(rb.ES(0.99), [stats.t(3)] * 3)
    assert_holds(bound, 0)
    with warnings.catch_warnings(action="ignore", category=rb.RiskboundsWarning):
        coupling = bound.coupling
    sample = np.asarray(coupling.sample(20_000, rng=0))
    assert 0 <= coupling.value < 0.01 * rb.worst(rb.ES(0.99), [stats.t(3)] * 3).value
    assert all(stats.kstest(column, stats.t(3).cdf).statistic < 0.015 for column in sample.T)
