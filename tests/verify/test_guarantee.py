"""The intervals against exact linear programs."""

import numpy as np
import pytest
from oracles import TWO_STEPS, Problem, assert_holds

import riskbounds as rb


def check(problem, measure, **options):
    spread = rb.bounds(measure, problem.marginals, **options)
    for bound, sign in ((spread.best, -1), (spread.worst, 1)):
        assert_holds(bound, problem.extreme(measure, sign), atol=1e-9)
        if bound.status == "exact":
            assert bound.upper - bound.lower <= 1e-6 * (1 + abs(bound.value))
    assert spread.best.lower - 1e-9 <= spread.comonotonic <= spread.worst.upper + 1e-9


@pytest.mark.filterwarnings("ignore:The level .* is a confidence level")
@pytest.mark.parametrize("seed", range(40))
def test_var_on_and_off_the_atoms(seed):
    rng, problem = np.random.default_rng(seed), Problem(seed)
    check(problem, rb.VaR(rng.integers(1, 10) / 10 if seed % 2 else rng.integers(1, 4) / 4))
    check(problem, rb.VaR(rng.uniform(0.05, 0.95)), method="rearrangement")


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(
    "measure",
    [rb.ES(0.7), rb.Entropic(0.4), rb.Expectile(0.8), rb.Variance(), rb.StopLoss(3.5)],
    ids=str,
)
def test_convex_measures(seed, measure):
    check(Problem(seed), measure, method=("auto", "rearrangement")[seed % 3 == 0])


@pytest.mark.parametrize("seed", [s for s in range(30) if len(Problem(s).support) <= 12][:8])
def test_spectral_measure(seed):
    check(Problem(seed), TWO_STEPS)


@pytest.mark.parametrize("seed", range(10))
def test_tail_probability(seed):
    problem = Problem(seed)
    threshold = np.median(problem.support) + (0 if seed % 2 else 0.01)
    check(problem, rb.TailProbability(threshold), rtol=1e-2)


def test_small_problems_reach_their_optimum():
    thrice = [[1, 2, 3]] * 3
    assert rb.best(rb.ES(0.9), thrice).upper == pytest.approx(6)
    assert rb.best(rb.Variance(), thrice).upper == pytest.approx(0, abs=1e-15)
    assert rb.best(rb.VaR(0.99), thrice).upper == 6
    with pytest.warns(rb.DataWarning, match="write 0.99"):
        assert rb.worst(rb.VaR(0.01), thrice).lower == 6
    assert rb.best(rb.ES(0.99), [[3, 0, 8], [16, 6, 0], [0, 13, 7]]).upper == pytest.approx(19)
