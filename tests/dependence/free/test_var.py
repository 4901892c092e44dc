import numpy as np
import pytest
from oracles import assert_holds, assert_narrow, assert_var_within, dependent_levels
from reference import BANK, DANISH, LOGNORMAL, PARETO, marginal, rows
from scipy import stats

import riskbounds as rb
from benchmarks import portfolios

MIXED = {
    **{f"{case}-{d}": (portfolios.pareto(case, d), 0.99, v) for (case, d), v in PARETO.items()},
    **{
        f"lognormal-{sigmas[1]}": ([stats.lognorm(s) for s in np.linspace(*sigmas, 20)], 0.99, v)
        for sigmas, v in LOGNORMAL.items()
    },
    "bank": (portfolios.bank(), 0.99, BANK),
    "A": (portfolios.zeng("A", 6), 0.995, 305.934273),
}


@pytest.mark.parametrize("name", MIXED)
def test_worst_var_of_mixed_portfolios(name):
    risks, level, expected = MIXED[name]
    exact = rb.worst(rb.VaR(level), risks)
    assert (exact.status, exact.value) == ("exact", pytest.approx(expected, rel=1e-7))
    assert_narrow(exact, 1e-7)
    callables = [lambda p, risk=risk: risk.ppf(p) for risk in risks]
    for bound in (
        rb.worst(rb.VaR(level), risks, method="rearrangement"),
        rb.worst(rb.VaR(level), callables),
    ):
        assert bound.status == "converged"
        assert_narrow(bound)
        assert_holds(bound, expected, rtol=3e-8)


@pytest.mark.parametrize("row", rows("worst_var", "best_var"), ids=str)
def test_identical_risks(row):
    quantity, family, parameter, d, level, expected = row
    solve = rb.worst if quantity == "worst_var" else rb.best
    bound = solve(rb.VaR(level), [marginal(family, parameter)] * d)
    assert bound.status == "exact"
    assert_narrow(bound, 1e-7)
    assert_holds(bound, expected, rtol=1e-12)


def test_best_var_of_mixed_portfolios():
    assert rb.best(rb.VaR(0.99), portfolios.bank()).value == pytest.approx(178_304, abs=1)
    bound = rb.best(rb.VaR(0.995), portfolios.zeng("A", 6))
    assert_narrow(bound)
    assert bound.lower <= 20.4193
    assert bound.upper >= 20.4178


@pytest.mark.parametrize("row", DANISH)
def test_danish_claims(read_data, row):
    level, together, best, worst, _, convolution = row
    spread = rb.bounds(
        rb.VaR(level), read_data("danishmulti.csv")[["Building", "Contents", "Profits"]]
    )
    assert spread.comonotonic == pytest.approx(together)
    assert_holds(spread.best, best)
    assert_holds(spread.worst, worst)
    assert_narrow(spread.worst)
    assert spread.worst.upper <= convolution * 1.0005


def random_risks(rng):
    def bimodal(p, gap=rng.uniform(1, 9), cut=rng.uniform(0.3, 0.99)):  # noqa: B008
        return p + gap * (p > cut)

    shape, scale = rng.uniform(0.5, 4), rng.lognormal()
    choices = [
        stats.lomax(shape, scale=scale),
        stats.lognorm(shape / 2),
        stats.gamma(shape, scale=scale),
        stats.t(shape + 1, loc=scale),
        stats.norm(-1, scale),
        stats.uniform(-1, scale),
        stats.beta(shape, 0.7, scale=3),
        stats.genpareto(-shape / 2),
        stats.poisson(shape),
        rb.Empirical(rng.lognormal(size=50)),
    ]
    quantiles = [bimodal, *(choice.ppf for choice in choices)]
    picks = rng.integers(len(quantiles), size=rng.integers(2, 6))
    return [[bimodal, *choices][k] for k in picks], [quantiles[k] for k in picks]


@pytest.mark.filterwarnings("ignore::riskbounds.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(20))
def test_random_mixes_against_the_kernel_and_simulation(seed):
    rng = np.random.default_rng(seed)
    risks, quantiles = random_risks(rng)
    measure = rb.VaR(rng.choice([0.1, 0.6, 0.9, 0.99]))
    spread = rb.bounds(measure, risks, rtol=3e-3, memory_limit=1e8)
    attained = rb.ra(measure, risks, n=30_000, grid="lower").value
    assert attained <= spread.worst.upper + 1e-12
    assert (
        spread.worst.lower
        <= rb.ra(measure, risks, n=3000, grid="upper", restarts=5).value + 0.01 * spread.width
    )
    assert (
        rb.ra(measure, risks, n=30_000, grid="upper", case="best").value
        >= spread.best.lower - 1e-12
    )
    for levels in dependent_levels(len(risks), 10_000, rng):
        assert_var_within(spread, sum(q(u) for q, u in zip(quantiles, levels.T, strict=True)))


@pytest.mark.parametrize("measure", [rb.VaR(0.95), rb.ES(0.9)], ids=str)
@pytest.mark.parametrize(("shift", "scale"), [(-40, 1), (0, 1e-12), (3e9, 1e9)])
def test_shifting_scaling_and_reordering(measure, shift, scale):
    def risks(loc, unit):
        return [stats.lomax(3, loc, unit), stats.lognorm(1, loc, unit), stats.beta(2, 3, loc, unit)]

    plain, moved = rb.bounds(measure, risks(0, 1)), rb.bounds(measure, risks(shift, scale)[::-1])
    for one, other in ((plain.best, moved.best), (plain.worst, moved.worst)):
        assert_narrow(other)
        assert 3 * shift + scale * one.lower <= other.upper
        assert 3 * shift + scale * one.upper >= other.lower


def test_increasing_densities_have_their_corner():
    # Each has the quantile function 1/2 - (1 - p)**2 / 2.
    bound = rb.worst(rb.VaR(0.5), [stats.genpareto(-2)] * 2)
    assert (bound.status, bound.value) == ("exact", pytest.approx(0.5 + 0.375))


def test_exact_is_claimed_only_by_a_theorem():
    assert rb.worst(rb.VaR(0.9), [stats.fisk(3)] * 3).status == "converged"
    assert rb.worst(rb.VaR(0.3), [stats.norm()] * 3).status == "converged"


def test_the_memory_limit_gives_an_interval_that_holds():
    with pytest.warns(rb.ConvergenceWarning, match="Raise memory_limit"):
        bound = rb.worst(rb.VaR(0.99), portfolios.bank(), method="rearrangement", memory_limit=5e5)
    assert bound.status == "limit"
    assert_holds(bound, BANK, rtol=3e-8)


def test_a_step_function_gives_its_left_quantile():
    assert_holds(rb.worst(rb.VaR(0.5), [lambda u: np.floor(4 * u)]), 1)
    assert_holds(rb.best(rb.VaR(0.99), [lambda u: np.floor(1000 * u)]), 989)


def test_terms_that_cancel_are_not_called_exact():
    bound = rb.worst(rb.VaR(0.9), [stats.norm(1e12), stats.uniform(-1e12), stats.expon()])
    assert bound.status == "stalled"
    assert_holds(bound, rb.worst(rb.VaR(0.9), [stats.norm(), stats.uniform(), stats.expon()]).value)


@pytest.mark.skipif(not hasattr(stats, "Mixture"), reason="needs SciPy 1.15")
@pytest.mark.parametrize("level", [0.9, 0.99])
def test_a_level_in_a_gap_of_the_support_reads_the_left_quantile(level):
    parts = [stats.Uniform(a=0, b=1), stats.Uniform(a=10, b=11)]
    spread = rb.bounds(rb.VaR(level), [stats.Mixture(parts, weights=[level, 1 - level])])
    assert [spread.best.value, spread.comonotonic, spread.worst.value] == pytest.approx([1] * 3)


def test_shifts_that_cancel_change_nothing():
    plain, shifted = (
        rb.best(rb.VaR(0.99), [stats.t(4, shift), stats.gamma(3, -shift), stats.weibull_min(2)])
        for shift in (0, 1e4)
    )
    assert_narrow(shifted)
    assert shifted.lower == pytest.approx(plain.lower, rel=1e-5)


@pytest.mark.parametrize(("upper", "expected"), [(False, 1.8), (True, 11.8)])
def test_the_comonotonic_value_takes_its_side_of_a_functions_jump(upper, expected):
    risks = [lambda u: np.where(u <= 0.9, u, u + 5)] * 2
    spread = rb.bounds(rb.VaR(0.9, upper=upper), risks, rtol=0.1)
    assert spread.comonotonic == pytest.approx(expected)
