"""Small tables against the full linear program, for each kind of knowledge and combination."""

import os
import warnings

import numpy as np
import pytest
from oracles import assert_holds
from table_program import KINDS, Table

import riskbounds as rb

SEEDS = range(int(os.environ.get("RISKBOUNDS_SEEDS", "2")))
CASES = [(7 * seed + k, kinds) for seed in SEEDS for k, kinds in enumerate(KINDS)]


def measures(problem, seed):
    level, middle = (0.6, 0.8, 0.73)[seed % 3], float(problem.support[len(problem.support) // 2])
    others = [rb.Variance(), rb.Entropic(0.5), rb.StopLoss(middle), rb.Expectile(level)]
    return [rb.VaR(level), rb.TailProbability(middle), rb.ES(level), others[seed % 4]]


@pytest.mark.parametrize(("seed", "kinds"), CASES)
def test_the_intervals_close_on_the_programs_values(seed, kinds):
    problem = Table(seed, kinds)
    for measure in measures(problem, seed):
        spread = rb.bounds(measure, problem.table, given=problem.given)
        for sign, bound in ((-1, spread.best), (1, spread.worst)):
            assert_holds(bound, problem.extreme(measure, sign), rtol=1e-7, atol=1e-8)
            assert bound.status in ("exact", "converged"), bound
        observed = measure(np.round(problem.table.sum(axis=1), 10))
        assert spread.observed == pytest.approx(observed, abs=1e-9)
        assert spread.best.value - 1e-9 <= observed <= spread.worst.value + 1e-9
        assert spread.free.best.lower <= spread.best.lower
        assert spread.worst.upper <= spread.free.worst.upper


@pytest.mark.parametrize(("seed", "kinds"), CASES)
def test_samples_obey_what_was_given_and_attain_the_inner_end(seed, kinds):
    problem, size = Table(seed, kinds), 20_000
    allowed = set(map(tuple, problem.outcomes))
    for measure in measures(problem, seed)[:3]:
        for sign, case in ((-1, rb.best), (1, rb.worst)):
            coupling = case(measure, problem.table, given=problem.given).coupling
            sample = np.asarray(coupling.sample(size))
            assert set(map(tuple, np.unique(sample, axis=0))) <= allowed
            for group in problem.groups:
                for row in problem.table[:, group]:
                    wanted = (problem.table[:, group] == row).all(axis=1).mean()
                    seen = (sample[:, group] == row).all(axis=1).mean()
                    assert seen == pytest.approx(wanted, abs=0.015)
            noise = 1e-9 if isinstance(measure, rb.VaR) else 0.02 * (1 + abs(coupling.value))
            assert sign * (measure(np.round(sample.sum(axis=1), 10)) - coupling.value) >= -noise
            parts = sum(coupling.scenario.values())
            if not measure._is_probability:
                assert parts == pytest.approx(coupling.value, rel=5e-3, abs=1e-6)


def assert_closes(problem, measure, **options):
    spread = rb.bounds(measure, problem.table, given=problem.given, **options)
    for sign, bound in ((-1, spread.best), (1, spread.worst)):
        assert_holds(bound, problem.extreme(measure, sign), rtol=1e-7, atol=1e-8)
        if bound.status not in ("exact", "converged"):  # only where the ordinary ES stalls too
            assert (type(measure), sign) == (rb.LeftES, 1), bound
            with warnings.catch_warnings(action="ignore", category=rb.DataWarning):
                mirror = rb.best(
                    rb.ES(1 - measure.level), -problem.table, given=problem.given, **options
                )
            assert mirror.status == bound.status
    observed = measure(np.round(problem.table.sum(axis=1), 10), problem.counts)
    assert spread.observed == pytest.approx(observed, abs=1e-9)


@pytest.mark.parametrize(("seed", "kinds"), CASES[: len(CASES) // 2])
def test_the_other_side_of_an_atom_and_the_left_tail(seed, kinds):
    problem = Table(seed, kinds)
    rows = len(problem.table)
    for measure in problem.on_atoms((rows - 1 - seed % 3) / rows):
        assert_closes(problem, measure)


@pytest.mark.parametrize(("seed", "kinds"), CASES[: len(CASES) // 2])
def test_weighted_rows_close_on_the_programs_values(seed, kinds):
    problem = Table(seed, kinds, weighted=True)
    weights = problem.counts * (1, 0.05, 1 / 7)[seed // 2 % 3]
    for measure in [*measures(problem, seed)[:3], *problem.on_atoms((0.6, 0.75)[seed % 2])]:
        assert_closes(problem, measure, weights=weights)
