import sys

import numpy as np
import pytest

import riskbounds as rb
from benchmarks import programs
from riskbounds.transport import _network
from riskbounds.transport._plans import north_west_corner


def problem(seed):
    rng = np.random.default_rng(seed)
    m, n = [(3, 4), (1, 5), (12, 9), (40, 70), (420, 11)][seed % 5]
    loss = [rng.normal(size=(m, n)), rng.integers(0, 3, (m, n)), -rng.pareto(1, (m, n))][seed % 3]
    p, q = (rng.dirichlet(np.ones(k)) * (np.arange(k) % 4 != 1) for k in (m, n))
    return loss.astype(float), p / p.sum(), q / q.sum()


def assert_optimal(bound, expected, *marginals):
    assert bound.status == "exact"
    assert bound.value == pytest.approx(expected, rel=1e-8, abs=1e-10)
    assert bound.lower <= bound.value <= bound.upper <= bound.lower + 1e-8 * abs(expected) + 1e-11
    plan = bound.plan.toarray()
    assert plan.min() >= 0
    for axis, masses in enumerate(marginals):
        assert np.moveaxis(plan, axis, 0).reshape(len(masses), -1).sum(axis=1) == pytest.approx(
            masses, abs=1e-12
        )


@pytest.mark.parametrize("seed", range(15))
def test_against_the_full_programs(seed):
    loss, p, q = problem(seed)
    result = rb.transport.expectation_bounds(loss, p, q)
    assert result.independent == pytest.approx(p @ loss @ q)
    for bound, sign in ((result.best, -1), (result.worst, 1)):
        assert_optimal(bound, programs.extreme_mean(loss, [p, q], sign), p, q)
        assert (bound.plan.toarray() * loss).sum() == pytest.approx(bound.value, abs=1e-12)
    for level in (0.1, 0.93):
        worst = rb.transport.worst_es(loss, p, q, level)
        assert_optimal(worst, programs.worst_es(loss, p, q, level), p, q)
        assert rb.ES(level)(loss.ravel(), worst.plan.toarray().ravel()) == pytest.approx(
            worst.value, abs=1e-10
        )


def test_huge_tiny_and_single_precision_losses():
    loss, p, q = problem(3)
    expected = programs.extreme_mean(loss, [p, q], -1)
    for scale in (1e32, 1e-32):
        assert rb.transport.expectation_bounds(
            scale * loss, p, q
        ).best.value / scale == pytest.approx(expected)
    single = (array.astype(np.float32) for array in (loss, p, q))
    assert rb.transport.expectation_bounds(*single).best.value == pytest.approx(expected, rel=1e-5)
    loss[0, 0] = 1e3
    expected = programs.extreme_mean(loss, [p, q], -1)
    loss[0, 0] = 1e32
    assert_optimal(rb.transport.expectation_bounds(loss, p, q).best, expected, p, q)


def test_a_solver_that_stops_early_is_not_called_optimal(monkeypatch):
    loss, p, q = problem(3)

    def first_basis(loss, sign, p, q):
        return north_west_corner(p, q), np.zeros(len(q))

    monkeypatch.setattr(_network, "network_simplex", first_basis)
    with pytest.warns(rb.ConvergenceWarning, match="stopped short"):
        worst = rb.transport.expectation_bounds(loss, p, q).worst
    assert worst.status == "limit"
    assert worst.lower <= programs.extreme_mean(loss, [p, q], 1) <= worst.upper


def test_bad_input():
    loss, p, q = problem(0)
    for arguments, cause in [
        ((loss.T, p, q), "transposed"),
        ((loss * np.nan, p, q), "loss.*NaN"),
        ((loss, 2 * p, q), "p must sum to 1"),
        ((loss, p, [2, -1, 0, 0]), "q must not be negative"),
    ]:
        with pytest.raises(ValueError, match=cause):
            rb.transport.expectation_bounds(*arguments)


def test_it_needs_no_other_solver(monkeypatch):
    loss, p, q = problem(0)
    expected = programs.extreme_mean(loss, [p, q], 1)
    monkeypatch.setitem(sys.modules, "ot", None)
    assert_optimal(rb.transport.expectation_bounds(loss, p, q).worst, expected, p, q)
