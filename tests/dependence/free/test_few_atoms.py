"""With few atoms, every interval closes on the optimum of the full linear program."""

import functools

import numpy as np
import pytest
from oracles import Problem, assert_holds
from reference import DANISH
from scipy import stats

import riskbounds as rb
from riskbounds import _core


class Small(Problem):
    """Three or four risks with up to six atoms: whole or not, with gains or not, equally likely or
    not."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        sizes = rng.integers(2, 7, 3 + seed % 2)
        draws = (
            lambda size: rng.lognormal(size=size),
            lambda size: rng.integers(0, 30, size).astype(float),
            lambda size: rng.normal(1, 2, size).round(2),
        )
        self.values = [draws[seed % 3](size) for size in sizes]
        equal = seed % 5 == 0
        self.weights = [np.ones(n) / n if equal else rng.dirichlet(np.ones(n)) for n in sizes]
        self.marginals = list(map(rb.Empirical, self.values, self.weights))
        self.sums = functools.reduce(np.add.outer, self.values).round(12)
        self.support = np.unique(self.sums)

    def var(self, level, sign):
        """As the base class does, but by bisection."""
        low, high = 0, len(self.support) - 1
        while low < high:
            middle = (low + high) // 2
            if self.mean(self.sums <= self.support[middle], -sign) > level - 1e-9:
                high = middle
            else:
                low = middle + 1
        return self.support[low]

    def shortfalls(self, levels, sign):
        """The best ES. Its threshold is a VaR, so thresholds outside the range of that are
        skipped."""
        (level,), best = levels, np.inf
        for t in self.support[self.support >= self.var(level, -1)]:
            if t < best:
                best = min(best, t + self.mean(np.maximum(self.sums - t, 0), sign) / (1 - level))
        return best


def check(bound, expected, problem, rtol):
    assert_holds(bound, expected, atol=1e-9)
    assert bound.status in ("exact", "converged")
    spread = sum(np.ptp(values) for values in problem.values)
    near_zero = abs(expected) < 1e-7 or min(map(min, problem.values)) < 0
    assert bound.upper - bound.lower <= rtol * max(1.01 * abs(expected), near_zero * spread / 10)
    inner = bound.lower if bound.case == "worst" else bound.upper
    assert bound.status == "exact" or bound.coupling.value == inner


@pytest.mark.parametrize("rtol", [1e-3, 1e-7])
@pytest.mark.parametrize("seed", range(15))
def test_var_and_tail_probability(seed, rtol):
    problem = Small(seed)
    threshold = np.quantile(problem.support, 0.6, method="lower")
    for measure in (rb.VaR((0.5, 0.8, 0.93)[seed // 5]), rb.TailProbability(threshold)):
        spread = rb.bounds(measure, problem.marginals, rtol=rtol)
        for bound, sign in ((spread.best, -1), (spread.worst, 1)):
            check(bound, problem.extreme(measure, sign), problem, rtol)


@pytest.mark.parametrize("seed", range(15))
def test_the_best_convex_cases(seed):
    problem, rtol = Small(seed), (1e-3, 1e-6)[seed % 4 == 3]
    retention = float(np.median(problem.support)) * 0.9
    for measure in (rb.ES(0.7), rb.StopLoss(retention), rb.Variance(), rb.Entropic(0.1)):
        bound = rb.best(measure, problem.marginals, rtol=rtol)
        check(bound, problem.extreme(measure, -1), problem, rtol)


@pytest.mark.parametrize("measure", [rb.VaR(0.8), rb.ES(0.7), rb.TailProbability(6)], ids=str)
@pytest.mark.parametrize("solve", [rb.worst, rb.best])
def test_a_plan_has_the_marginals_and_attains_its_end(solve, measure):
    problem = Small(3)
    bound = solve(measure, problem.marginals, rtol=1e-8)
    sample = bound.coupling.sample(100_000)
    assert measure(sample.sum(axis=1)) == pytest.approx(bound.value, rel=2e-3, abs=1e-4)
    for column, values, weights in zip(sample.T, problem.values, problem.weights, strict=True):
        assert [np.mean(column == value) for value in values] == pytest.approx(weights, abs=5e-3)


@pytest.mark.parametrize("row", DANISH)
def test_the_danish_optima_on_request(read_data, row):
    level, _, _, worst, *_ = row
    claims = read_data("danishmulti.csv")[["Building", "Contents", "Profits"]]
    bound = rb.worst(rb.VaR(level), claims, rtol=1e-8)
    assert (bound.lower, bound.upper) == pytest.approx((worst, worst), rel=1e-8)


def test_the_search_for_cells_keeps_to_the_memory_limit(monkeypatch):
    asked, cheapest_cells = [], _core.cheapest_cells

    def recorded(*arguments):
        asked.append(arguments[-1])
        return cheapest_cells(*arguments)

    monkeypatch.setattr(_core, "cheapest_cells", recorded)
    table = np.random.default_rng(0).lognormal(size=(1000, 5))
    with pytest.warns(rb.ConvergenceWarning, match="Raise memory_limit"):
        bound = rb.worst(rb.VaR(0.95), table, rtol=1e-9, memory_limit=1e5)
    assert bound.status == "limit"
    assert 0 < 24 * max(asked) <= 1e5


@pytest.mark.parametrize("rtol", [1e-3, 1e-8])
def test_the_indices_optimum(read_data, rtol):
    losses = -np.log(read_data("eustockmarkets_prices.csv", index_col=0)).diff().dropna()
    bound = rb.worst(rb.VaR(0.99), losses, rtol=rtol)
    assert_holds(bound, 0.1274378098)
    assert bound.upper - bound.lower <= rtol * bound.value


@pytest.mark.parametrize("measure", [rb.VaR(0.999), rb.ES(0.999)], ids=str)
def test_loans_are_not_left_in_a_local_optimum(measure):
    rng = np.random.default_rng(1)
    pairs = zip(rng.lognormal(size=120), rng.uniform(0.001, 0.05, 120), strict=True)
    bound = rb.best(measure, [rb.Empirical([0, e], [1 - p, p]) for e, p in pairs])
    assert bound.upper <= 1.03 * bound.lower


@pytest.mark.parametrize("seed", range(12))
def test_the_other_side_of_an_atom_and_the_left_tail(seed):
    problem = Problem(seed)
    on_an_atom = 1 - problem.weights[0][problem.values[0].argmax()]
    level = float(on_an_atom) if 0.5 < on_an_atom < 0.99 else 0.5
    for measure in problem.on_atoms(level) + problem.on_atoms(0.7)[::2]:
        spread = rb.bounds(measure, problem.marginals)
        for sign, bound in ((-1, spread.best), (1, spread.worst)):
            assert_holds(bound, problem.extreme(measure, sign), rtol=1e-7, atol=1e-8)
            assert bound.status in ("exact", "converged"), bound


@pytest.mark.parametrize("aversion", [2, 3])
def test_very_rare_atoms_find_their_place(aversion):
    risks = [stats.binom(12, 0.05), stats.binom(15, 0.1), stats.binom(10, 0.03)]
    assert rb.best(rb.Entropic(aversion), risks).status == "converged"
