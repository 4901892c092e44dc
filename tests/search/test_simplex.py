"""The simplex method of the core, against SciPy's."""

import numpy as np
import pytest
from oracles import assert_holds
from scipy import optimize

import riskbounds as rb
from riskbounds import _core


def add(program, costs, matrix):
    rows = np.where(matrix.T != 0, np.arange(len(matrix)), -1)
    program.add(np.asarray(costs, float), rows, matrix.T)


def test_amounts_and_duals_of_each_kind_of_row():
    # x + y + z = 10, x <= 4 and 1 <= z.
    program = _core.LinearProgram([10, 4, -1], [True, False, False], 1e-10)
    add(program, [1, 2, 5], np.array([[1, 1, 1], [1, 0, 0], [0, 0, -1]]))
    assert program.solve(0)[1] is None
    assert np.allclose(program.solve(1e9)[1], [[4, 5, 1], [2, -1, -3]])
    program.set_limit(1, 2.0)
    assert np.allclose(program.solve(1e9)[1], [[2, 7, 1], [2, -1, -3]])
    program.set_costs(1, np.array([3.0, 0.0]))
    assert np.allclose(program.solve(1e9)[1], [[0, 0, 10], [0, 0, 0]])
    assert program.drop(np.array([True, False, True])).tolist() == [True, False, False]
    assert np.allclose(program.solve(1e9)[1][0], [0, 10])


@pytest.mark.parametrize(("limit", "equal", "cost"), [(1.0, True, 1.0), (1.0, False, -1.0)])
def test_an_infeasible_or_unbounded_program_has_no_optimum(limit, equal, cost):
    program = _core.LinearProgram([limit], [equal], 1e-10)
    add(program, [cost], np.array([[-1.0]]))
    assert program.solve(1e9)[1] is None


@pytest.mark.parametrize("seed", range(40))
def test_degenerate_programs_that_grow_and_change(seed):
    rng = np.random.default_rng(seed)
    m = int(rng.integers(2, 70))
    matrix = rng.integers(-1, 4, (m, 6 * m)) * (rng.random((m, 6 * m)) < 4 / m) * 1.0
    matrix[0] = 1
    # Few of the first columns are used, in amounts of very different sizes.
    amounts = 10.0 ** -rng.integers(0, 1 + seed % 5, 2 * m) * (rng.random(2 * m) < 0.3)
    limits, equal = matrix[:, : 2 * m] @ amounts, rng.random(m) < 0.6
    program, costs = _core.LinearProgram(list(limits), list(equal), 1e-10), np.empty(0)
    for part in np.split(matrix, 3, axis=1):
        program.set_costs(0, costs := costs + rng.integers(-1, 2, len(costs)))
        costs = np.append(costs, rng.integers(-5, 5, 2 * m))
        add(program, costs[-2 * m :], part)
        own = matrix[:, : len(costs)]
        expected = optimize.linprog(costs, own[~equal], limits[~equal], own[equal], limits[equal])
        found, duals = program.solve(1e10)[1]
        assert costs @ found == pytest.approx(expected.fun, abs=1e-6)
        assert duals @ limits == pytest.approx(costs @ found, abs=1e-8)
        assert np.all(np.where(equal, abs(own @ found - limits), own @ found - limits) < 1e-8)
        assert min((costs - duals @ own).min(), -duals[~equal].max(initial=0)) > -1e-8


@pytest.mark.parametrize("seed", range(3))
def test_bounds_close_on_the_full_program(seed, monkeypatch):
    made, program = [], _core.LinearProgram
    monkeypatch.setattr(_core, "LinearProgram", lambda *args: made.append(args) or program(*args))
    rng = np.random.default_rng(seed)
    values, weights = rng.lognormal(size=(4, 5)), rng.dirichlet(np.ones(5), 4)
    cells = np.indices([5] * 4).reshape(4, -1)
    sums = np.take_along_axis(values, cells, 1).sum(axis=0)
    uses = (cells[:, None] == np.arange(5)[:, None]).reshape(20, -1)
    risks, t = list(map(rb.Empirical, values, weights)), float(np.sum(values * weights))
    for ask, sign, measure, costs in (
        (rb.best, 1, rb.StopLoss(t), np.maximum(sums - t, 0)),
        (rb.worst, -1, rb.TailProbability(1.2 * t), 1.0 * (sums > 1.2 * t)),
    ):
        expected = sign * optimize.linprog(sign * costs, A_eq=uses, b_eq=weights.ravel()).fun
        bound = ask(measure, risks, rtol=1e-6)
        assert_holds(bound, expected, atol=1e-9)
        assert bound.upper - bound.lower <= 2e-6 * expected
    assert made
