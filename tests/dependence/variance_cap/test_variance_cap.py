import functools
import pickle

import numpy as np
import pytest
from capped_program import Capped
from oracles import assert_holds
from scipy import stats

import riskbounds as rb
from riskbounds._dependence.variance_cap.trusted import moments
from riskbounds._marginals.parse import portfolio_of
from riskbounds._verify.arrangement import Rearranged
from riskbounds._verify.layers import EqualCells, Layer
from riskbounds._verify.plans import Plan

LOANS = [stats.bernoulli(0.049)] * 10_000


@pytest.mark.parametrize(
    ("laws", "correlation", "level", "least", "greatest"),
    [
        ([stats.norm()] * 100, 0, 0.95, -2.294, 43.589),
        ([stats.norm()] * 100, 0, 0.995, -0.709, 141.067),
        ([stats.lomax(3)] * 100, 0.15, 0.995, 47.556, 536.376),
        (LOANS, 0.0157, 0.95, np.ceil(427.75), np.floor(1672.69)),
        (LOANS, 0.0157, 0.995, np.ceil(470.77), np.floor(4317.56)),
    ],
)
def test_many_risks_come_close_to_cantelli(laws, correlation, level, least, greatest):
    spread = rb.bounds(rb.VaR(level), laws, given=rb.VarianceCap(correlation=correlation))
    assert (spread.best.lower, spread.worst.upper) == pytest.approx((least, greatest), abs=6e-4)
    for bound in (spread.best, spread.worst):
        assert bound.upper - bound.lower <= 0.01 * abs(bound.value)
        table, sign = bound.proof.table, 1 if bound.case == "worst" else -1
        odds = table["level"][0] / (1 - table["level"][0])
        end = table["mean"][0] + sign * table["deviation"][0] * odds ** (sign / 2)
        assert bound.proof.end == pytest.approx(
            sign * np.floor(sign * end) if laws is LOANS else end
        )


@pytest.mark.parametrize("seed", range(8))
def test_small_problems_against_the_linear_program(seed):
    problem = Capped(seed)
    problem.cap = problem.least + (0.2, 0.6)[seed % 2] * (problem.most - problem.least) + 1e-6
    given = rb.VarianceCap(problem.cap)
    for measure in (rb.VaR(0.8), rb.ES(0.8), rb.TailProbability(np.quantile(problem.support, 0.6))):
        spread = rb.bounds(measure, problem.marginals, given=given)
        free = rb.bounds(measure, problem.marginals)
        assert free.best.lower <= spread.best.lower <= spread.worst.upper <= free.worst.upper
        is_es = isinstance(measure, rb.ES)
        worst = problem.worst_shortfall(0.8) if is_es else problem.extreme(measure, +1)
        assert_holds(spread.worst, worst, atol=1e-7)
        assert_holds(spread.best, problem.extreme(measure, -1), atol=1e-7)
    if problem.least > 1e-3:
        with pytest.raises(ValueError, match="No dependence gives the sum a variance as low"):
            rb.worst(rb.VaR(0.8), problem.marginals, given=rb.VarianceCap(0.9 * problem.least))


@pytest.mark.parametrize("law", [stats.gamma(2), stats.bernoulli(0.2)])
@pytest.mark.parametrize("measure", [rb.VaR(0.9), rb.ES(0.9), rb.TailProbability])
@pytest.mark.parametrize("ask", [rb.worst, rb.best])
def test_samples_obey_and_attain(law, measure, ask):
    cap, sign = 12 * law.var(), 1 if ask is rb.worst else -1
    if measure is rb.TailProbability:
        measure = measure(12 * law.mean() + sign * cap**0.5)
    coupling = ask(measure, [law] * 12, given=rb.VarianceCap(correlation=0), rtol=0.02).coupling
    sample = np.asarray(pickle.loads(pickle.dumps(coupling)).sample(50_000))
    points = law.ppf([0.1, 0.5, 0.79, 0.99])
    assert np.abs((sample[..., None] <= points).mean(axis=0) - law.cdf(points)).max() < 0.005
    sums = sample.sum(axis=1)
    assert sums.var() <= 1.01 * cap
    assert sign * (measure(sums) - coupling.value) >= -2e-3 * abs(coupling.value)
    if not isinstance(measure, rb.TailProbability):
        assert sum(coupling.scenario.values()) == pytest.approx(coupling.value)


def test_a_tail_probability_from_its_proof():
    for ask, threshold in [(rb.worst, 12), (rb.best, -12)]:
        given = rb.VarianceCap(30)
        proof = ask(
            rb.TailProbability(threshold), [stats.norm()] * 30, given=given, rtol=0.05
        ).proof
        mean, deviation, loss = (proof.table[key][0] for key in ("mean", "deviation", "loss"))
        beyond = deviation**2 / (deviation**2 + (loss - mean) ** 2)
        assert beyond == pytest.approx(30 / 174)
        assert proof.end == pytest.approx(beyond if ask is rb.worst else 1 - beyond)


@pytest.mark.parametrize("n", [1, 2, 7, 64])
@np.errstate(all="ignore")
def test_the_variance_within_cells_counts(n):
    """Three Pareto(3) risks that move together have the variance 9 * 0.75, on any grid."""
    portfolio = portfolio_of([stats.lomax(3)] * 3)
    rows = np.tile(np.arange(n, dtype=np.uint32), (3, 1))
    for coupling in (
        Rearranged((Layer(EqualCells(0.0, 1.0, 0.0, n), rows),)),
        Plan(rows.astype(np.int64), np.full(n, 1 / n), 0.0),
    ):
        reader = moments.Reader(1e-4, portfolio.rounding, extrapolated=False)
        assert 6.75 <= moments.mean_square(coupling, portfolio, reader) < np.inf


def test_a_cap_that_does_not_bind():
    laws, measure = [stats.norm()] * 3, rb.VaR(0.995)
    free = rb.worst(measure, laws)
    capped = rb.worst(measure, laws, given=rb.VarianceCap(correlation=0))
    assert (capped.upper, capped.status) == (free.upper, "converged")
    assert np.asarray(capped.coupling.sample(20_000)).sum(axis=1).var() < 3
    assert rb.worst(measure, laws, given=rb.VarianceCap(correlation=1)).lower == free.lower


def test_a_matrix_is_matched_by_label():
    pd = pytest.importorskip("pandas")
    laws = {"a": stats.norm(0, 1), "b": stats.norm(0, 2), "c": stats.norm(0, 3)}
    names = ["c", "a", "b"]
    matrix = pd.DataFrame([[1, -0.5, 0], [-0.5, 1, 0], [0, 0, 1]], names, names)
    bound = rb.worst(rb.ES(0.6), laws, given=rb.VarianceCap(correlation=matrix), rtol=0.05)
    assert bound.upper == pytest.approx(((14 - 3) * 1.5) ** 0.5, rel=1e-5)


def test_caps_at_the_least_variance():
    assert rb.worst(rb.VaR(0.5), [[1, 2, 3]] * 2, given=rb.VarianceCap(0)).lower == 4
    laws = [stats.norm(), stats.norm(0, 2)]
    bound = rb.worst(rb.VaR(0.9), laws, given=rb.VarianceCap(1.0))
    assert_holds(bound, stats.norm.ppf(0.9))
    assert "neither possible nor impossible" in bound.note
    with pytest.raises(ValueError, match="No joint law was found"):
        bound.coupling.sample(10)


def test_limits_and_workers():
    ask = functools.partial(rb.worst, rb.VaR(0.9), [stats.expon()] * 20, given=rb.VarianceCap(20))
    one, two = ask(workers=1, rtol=0.01), ask(workers=2, rtol=0.01)
    assert (one.lower, one.upper) == (two.lower, two.upper)
    for limit in ({"time_limit": 0}, {"memory_limit": 2e6}):
        with pytest.warns(rb.ConvergenceWarning):
            bound = ask(**limit)
        assert bound.status == "limit"
        assert bound.lower <= one.upper == bound.upper


@pytest.mark.parametrize(
    ("measure", "law", "keywords", "words"),
    [
        (rb.VaR(0.9), stats.lomax(2), {"variance": 5}, "marginal 0 has no variance"),
        (rb.VaR(0.9), stats.norm(), {"variance": -1}, "variance"),
        (rb.VaR(0.9), stats.norm(), {"correlation": -0.6}, "the least is -0.5"),
        (rb.VaR(0.9), stats.norm(), {"correlation": 2 * np.eye(3) - 1}, "semi-definite"),
        (rb.VaR(0.9), stats.lognorm(1), {"correlation": -0.5}, "No dependence gives"),
        (rb.VaR(0.9), stats.norm(), {}, "either a variance or correlation"),
        (rb.Expectile(0.9), stats.norm(), {"variance": 1}, "bounds VaR, ES and TailProbability"),
    ],
)
def test_refusals(measure, law, keywords, words):
    with pytest.raises((ValueError, TypeError), match=words):
        rb.worst(measure, [law] * 3, given=rb.VarianceCap(**keywords))


@pytest.mark.parametrize("seed", range(1, 8, 2))
def test_the_other_side_of_an_atom_and_the_left_tail(seed):
    problem = Capped(seed)
    problem.cap = problem.least + 0.4 * (problem.most - problem.least) + 1e-6
    for measure in problem.on_atoms(0.7):
        spread = rb.bounds(measure, problem.marginals, given=rb.VarianceCap(problem.cap))
        is_left = isinstance(measure, rb.LeftES)
        best = -problem.negated().worst_shortfall(0.3) if is_left else problem.extreme(measure, -1)
        assert_holds(spread.best, best, atol=1e-7)
        assert_holds(spread.worst, problem.extreme(measure, +1), atol=1e-7)


def test_risks_that_can_have_a_constant_sum():
    """With P(2) = P(-2) = p, the variance 8p is at most 2, and the ES is 4p."""
    bound = rb.worst(rb.ES(0.5), [[-1, 1]] * 2, given=rb.VarianceCap(correlation=0))
    assert bound.lower <= 1 <= bound.upper
