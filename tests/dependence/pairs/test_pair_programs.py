"""Caps on the pairs of a small table, against the full linear program."""

import os

import numpy as np
import pytest
from pairs_program import AT_A_LIMIT, FEW_ROWS, Known

import riskbounds as rb

pytestmark = pytest.mark.filterwarnings(FEW_ROWS, AT_A_LIMIT)
SEEDS = range(int(os.environ.get("RISKBOUNDS_SEEDS", "1")))
KINDS = [("own", False), ("normal", False), ("t", True), ("own", True)]
CASES = [(7 * seed + k, *each) for seed in SEEDS for k, each in enumerate(KINDS)]


@pytest.mark.parametrize(("seed", "kind", "weighted"), CASES)
def test_the_intervals_enclose_the_programs_values(seed, kind, weighted):
    problem = Known(seed, [kind], weighted)
    for measure in problem.measures(seed):
        problem.assert_results_obey(problem.assert_enclosed(measure))


def test_other_measures_get_an_interval_that_holds():
    problem = Known(1, ["normal"])
    for measure in (rb.Variance(), rb.StopLoss(8), rb.VaR(0.75, upper=True), rb.LeftES(0.5)):
        problem.assert_enclosed(measure)


def test_the_caps_bind_in_the_program_and_in_the_proof():
    problem, measure = Known(1, ["normal"]), rb.ES(0.6)
    free, truth = rb.worst(measure, problem.table).upper, problem.extreme(measure, 1)
    assert truth < 0.97 * free
    assert problem.bounds(measure).worst.upper - truth < 0.25 * (free - truth)


@pytest.mark.parametrize("measure", [rb.VaR(0.95), rb.ES(0.95)], ids=str)
def test_lower_caps_and_more_of_them_narrow_the_outer_end(measure):
    table = np.random.default_rng(0).lognormal(size=(1000, 5))
    given = [rb.Pairs(times, levels=[0.9]) for times in (20, 3, 1)]
    given += [rb.Pairs(levels=[0.8, 0.9, 0.95, 0.975])]
    ends = [rb.worst(measure, table, given=each).upper for each in given]
    assert ends[0] == pytest.approx(rb.worst(measure, table).upper)
    assert ends == sorted(ends, reverse=True)
    assert ends[-1] < 0.9 * ends[0]
