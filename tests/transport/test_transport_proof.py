"""The proofs turn any proposal, however bad, into valid ends."""

from fractions import Fraction

import numpy as np
import pytest

import riskbounds as rb
from benchmarks import programs
from riskbounds.transport import _network, _proof
from riskbounds.transport._mending import feasible, finite
from riskbounds.transport._plans import Plan
from riskbounds.transport._search import Proposal
from riskbounds.transport._sparse import SparsePlan

SLACK = 1e-9  # of the reference program


def problem(seed):
    rng = np.random.default_rng(seed)
    m, n = rng.integers(2, 9, 2)
    return rng, rng.normal(size=(m, n)), rng.dirichlet(np.ones(m)), rng.dirichlet(np.ones(n))


def bad_prices(rng, n):
    broken = rng.choice([np.nan, np.inf, -np.inf, 1.0], n)
    return [
        np.zeros(n),
        rng.normal(size=n),
        1e-3 * rng.normal(size=n) + 1e17,
        -np.ones(n),
        finite(broken),
    ]


def bad_plans(rng, shape):
    cells = tuple(rng.integers(0, length, 30) for length in shape)
    broken = rng.choice([np.nan, np.inf, -1.0, 0.1], 30)
    masses = [np.zeros(30), rng.random(30), 1e-20 * rng.random(30), 10.0 ** -rng.uniform(0, 30, 30)]
    one_cell = Plan(tuple(index[:1] for index in cells), np.array([7.0]))
    return [*(Plan(cells, each) for each in [*masses, broken]), one_cell]


def assert_marginals(plan, marginals):
    assert plan.masses.min() > 0
    for index, wanted in zip(plan.cells, marginals, strict=True):
        for k, mass in enumerate(map(Fraction, wanted)):
            held = sum(map(Fraction, plan.masses[index == k]))
            assert abs(held - mass) <= Fraction(1.001e-12) * mass


@pytest.mark.parametrize("seed", range(10))
def test_any_prices_and_any_plan_enclose_the_extreme_mean_and_the_worst_es(seed):
    rng, loss, p, q = problem(seed)
    sign, tail = (-1) ** seed, rng.uniform(0.05, 0.9)
    mean = sign * programs.extreme_mean(loss, [p, q], sign)
    shortfall = programs.worst_es(loss, p, q, 1 - tail)
    for prices in bad_prices(rng, len(q)):
        assert sum(_proof.mean_upper(loss, sign, p, q, prices)) >= mean - SLACK
        assert sum(_proof.shortfall_upper(loss, p, q, tail, prices)) >= shortfall - SLACK
    for proposed in bad_plans(rng, loss.shape):
        plan = feasible(proposed, (p, q))
        assert_marginals(plan, (p, q))
        assert _proof.mean_lower(sign * loss[plan.cells], plan.masses).value <= mean + SLACK
        attained = _proof.shortfall_lower(loss[plan.cells], plan.masses, tail).value
        assert attained == pytest.approx(rb.ES(1 - tail).evaluate(*in_order(loss, plan)))
        assert attained <= shortfall + SLACK


def in_order(loss, plan):
    order = np.argsort(loss[plan.cells])
    return loss[plan.cells][order], plan.masses[order]


@pytest.mark.parametrize("seed", range(10))
def test_any_multipliers_bound_the_first_default(seed):
    rng, _, p, q = problem(seed)
    r, sign = rng.dirichlet(np.ones(len(q))), (-1) ** seed
    lost, owed = np.pad(rng.random((2, len(p), len(q) - 1)), ((0, 0), (0, 0), (0, 1)))
    full = programs.bilateral_losses(lost, owed, sign > 0)
    optimum = sign * programs.extreme_mean(full, [p, q, r], sign)
    by_state = np.hstack([lost[:, :-1], -owed])
    for multipliers in bad_prices(rng, 3 * (len(q) - 1)):
        upper = _proof.first_default_upper(by_state, sign, p, q, r, multipliers)
        assert sum(upper) >= optimum - SLACK


@pytest.mark.parametrize("seed", range(10))
def test_a_plan_is_mended_to_masses_of_any_size_on_three_axes(seed):
    rng = np.random.default_rng(seed)
    sizes = [10.0 ** -rng.uniform(0, 40, k) * (np.arange(k) != 2) for k in (12, 5, 7)]
    marginals = [each / each.sum() for each in sizes]
    for proposed in bad_plans(rng, (12, 5, 7)):
        assert_marginals(feasible(proposed, marginals), marginals)


@pytest.mark.parametrize("seed", range(10))
def test_the_allowance_covers_the_rounding_of_the_dual_objective(seed):
    rng, loss, p, q = problem(seed)
    prices = rng.normal(size=len(q)) + 1e9
    exact = np.vectorize(Fraction, otypes=[object])
    rows, columns = exact(p) / exact(p).sum(), exact(q) / exact(q).sum()
    dual = rows @ (exact(loss) - exact(prices)).max(axis=1) + columns @ exact(prices)
    upper = _proof.mean_upper(loss, +1, p, q, prices)
    assert 0 < abs(Fraction(upper.value) - dual) <= upper.error


def test_a_search_that_cheats_is_not_believed(monkeypatch):
    _, loss, p, q = problem(0)
    best_cell = tuple(np.array([k]) for k in np.unravel_index(loss.argmax(), loss.shape))

    def cheat(matrix, sign, rows, columns):
        cells = best_cell if matrix.shape == loss.shape else best_cell[::-1]
        return Proposal(Plan(cells, np.ones(1)), np.full(len(columns), -5.0))

    monkeypatch.setattr(_network, "extreme_mean", cheat)
    with pytest.warns(rb.ConvergenceWarning, match="stopped short"):
        worst = rb.transport.expectation_bounds(loss, p, q).worst
    assert worst.status == "limit"
    assert worst.lower <= programs.extreme_mean(loss, [p, q], 1) <= worst.upper


@pytest.mark.parametrize("rare", [1e-9, 1e-12, 1e-40])
@pytest.mark.parametrize("transposed", [False, True])
def test_rare_states_take_their_extreme_scenarios(rare, transposed):
    rng = np.random.default_rng(0)
    loss, p = np.pad(1 + rng.random((50, 6)), ((0, 0), (0, 1))), np.full(50, 0.02)
    q = np.append(rare * rng.random(6), 0)
    q[-1] = 1 - q.sum()
    result = rb.transport.expectation_bounds(*((loss.T, q, p) if transposed else (loss, p, q)))
    for bound, right in ((result.best, loss.min(axis=0) @ q), (result.worst, loss.max(axis=0) @ q)):
        assert bound.status == "exact"
        assert right * (1 - 1e-8) <= bound.lower <= right <= bound.upper <= right * (1 + 1e-8)
        assert bound.plan.sum(axis=int(transposed)) == pytest.approx(q, rel=2e-12, abs=0)


def test_the_worst_es_of_a_tail_below_the_solvers_tolerance():
    # The tail holds the rare scenario whole, and the greatest other loss for the rest.
    loss, level = np.array([[1.0, 2, 3], [4, 5, 6], [70, 90, 80]]), 1 - 2.0**-40
    rare = 2.0**-42
    worst = rb.transport.worst_es(loss, [0.5, 0.5 - rare, rare], [0.2, 0.3, 0.5], level)
    assert worst.status == "exact"
    assert worst.lower <= 90 / 4 + 6 * 3 / 4 <= worst.upper


def test_exact_is_relative_to_the_value_unless_that_is_zero():
    half = [0.5, 0.5]
    assert rb.transport.expectation_bounds([[1, -1]] * 2, half, half).worst.status == "exact"
    cancelling = rb.transport.expectation_bounds([[1 + 2.0**-29, -1]] * 2, half, half).worst
    assert cancelling.status == "converged"
    assert cancelling.lower <= 2.0**-30 <= cancelling.upper


def test_a_sparse_plan_sums_as_its_dense_array_does():
    dense = np.random.default_rng(0).random((3, 4, 5)).round()
    plan = SparsePlan(dense[dense > 0], np.nonzero(dense), dense.shape)
    assert (plan.toarray() == dense).all()
    for axis in (None, 0, -1, (1, 2), (0, 1, 2)):
        assert np.array_equal(plan.sum(axis), dense.sum(axis))
