"""HiGHS is left as it was found, and SciPy's stands in where highspy does not load."""

import subprocess
import sys

import numpy as np
import pytest
from oracles import assert_holds
from scipy import optimize

import riskbounds as rb
from riskbounds._support import highs

FEW_ATOMS = """
import sys, numpy as np, riskbounds as rb
g = np.random.default_rng(3)
risks = [rb.Empirical(np.sort(g.integers(0, 60, 6)), g.dirichlet(np.ones(6))) for _ in range(5)]
print(rb.best(rb.ES(0.6), risks).status, "highspy" in sys.modules)
"""
USERS_PROGRAM = """
import highspy
h = highspy.Highs(); h.setOptionValue("output_flag", False); h.setOptionValue("threads", 3)
h.maximize(h.addVariable(0, 4)); print(h.getModelStatus().name)
"""


@pytest.fixture(params=["highspy", "scipy"])
def solver(request, monkeypatch):
    if request.param == "scipy":
        monkeypatch.setitem(sys.modules, "highspy", None)  # importing it then fails
    highs._highspy.cache_clear()
    yield request.param
    highs._highspy.cache_clear()


@pytest.mark.parametrize("before", [False, True])
def test_the_user_still_chooses_the_number_of_threads(before):
    script = USERS_PROGRAM * before + FEW_ATOMS + USERS_PROGRAM
    printed = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert printed == ["kOptimal"] * before + ["converged", "True", "kOptimal"]


def test_amounts_and_duals_of_each_kind_of_row(solver):
    # x + y + z = 10, x <= 4 and 1 <= z <= 8.
    program = highs.program(np.array([10, -np.inf, 1]), np.array([10.0, 4, 8]), 1e-10)
    assert isinstance(program, highs.ColdProgram) == (solver == "scipy")
    for cost, rows in ((1.0, [0, 1]), (2.0, [0]), (5.0, [0, 2])):
        parts = [cost], [np.inf], [0, len(rows)], rows, [1.0] * len(rows)
        program.add(highs.Columns(*map(np.array, parts)))
    assert program.nonzeros == 5
    assert program.run(0).optimum is None
    assert np.allclose(program.run(100).optimum, [[4, 5, 1], [2, -1, 3]])
    program.set_costs(1, np.array([3.0, 0.0]))
    assert np.allclose(program.run(100).optimum, [[2, 0, 8], [1, 0, -1]])


@pytest.mark.parametrize("seed", range(3))
def test_either_solver_closes_on_the_full_program(solver, seed, monkeypatch):
    made, program = [], highs.program
    monkeypatch.setattr(highs, "program", lambda *args: made.append(args) or program(*args))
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
