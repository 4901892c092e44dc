"""Each combination of knowledge on a small table, against the full linear program."""

import functools
import os

import numpy as np
import pytest
from oracles import assert_holds
from pairs_program import AT_A_LIMIT, FEW_ROWS, Known

import riskbounds as rb
from benchmarks.programs import extreme_mean

pytestmark = pytest.mark.filterwarnings(FEW_ROWS, AT_A_LIMIT)
SEEDS = range(int(os.environ.get("RISKBOUNDS_SEEDS", "1")))
CAPS = ("own",), ("variance",), ("own", "variance")
KINDS = [
    ("groups", "own"),
    ("groups", "variance"),
    ("own", "variance"),
    *((state, *caps) for state in ("trusted", "share", "factor") for caps in CAPS),
    ("groups", "trusted", "factor", "normal"),
]
CASES = [(17 * seed + k, kinds) for seed in SEEDS for k, kinds in enumerate(KINDS)]


def assert_within(spread, wider):
    """An interval that has closed to the tolerance need not go on to another call's outer end."""
    assert spread.best.status == "converged" or wider.best.lower - 1e-9 <= spread.best.lower
    assert spread.worst.status == "converged" or spread.worst.upper <= wider.worst.upper + 1e-9
    assert wider.best.lower - 1e-9 <= spread.best.upper
    assert spread.worst.lower <= wider.worst.upper + 1e-9


@pytest.mark.parametrize(("seed", "kinds"), CASES, ids=str)
def test_the_intervals_enclose_the_programs_values(seed, kinds):
    problem = Known(seed, kinds, weighted=seed % 5 in (1, 3))
    while not problem.feasible:
        problem = Known(seed := seed + 1000, kinds)
    spreads = list(map(problem.assert_enclosed, problem.measures(seed)))
    for spread in spreads:
        problem.assert_results_obey(spread)
    # With one piece less. Groups stays, or the caps would speak of other pairs.
    spread, k = spreads[seed % 2], max(seed % len(kinds), "groups" in kinds)
    assert_within(
        spread, problem.bounds(spread.measure, problem.given[:k] + problem.given[k + 1 :])
    )


@pytest.mark.parametrize("measure", [rb.VaR(0.8), rb.ES(0.8), rb.TailProbability(5.655)], ids=str)
def test_a_cap_on_sums_widens_no_outer_end(measure):
    problem = Known(2, ("groups", "variance"))
    spread = rb.bounds(measure, problem.table, given=problem.given)
    assert spread.free.best.lower <= spread.best.lower
    assert spread.worst.upper <= spread.free.worst.upper
    assert_within(spread, rb.bounds(measure, problem.table, given=problem.given[0]))


@pytest.mark.parametrize("weighted", [False, True])
def test_independent_sums_against_their_own_table_and_brute_force(weighted):
    problem = Known(3 - weighted, ["groups"], weighted)
    given = [*problem.given, rb.Independent([[0, 1, 3], [2]])]
    chances = problem.chances
    problem.sums = np.round(functools.reduce(np.add.outer, problem.parts), 10)
    problem.mean = lambda outcomes, sign: extreme_mean(outcomes @ chances, [chances] * 2, sign)
    for measure in problem.measures(0):
        spread, apart = problem.bounds(measure, given), rb.Independent([[0, 1], [2]])
        of_sums = rb.bounds(measure, problem.parts.T, given=apart, **problem.options)
        assert spread.observed is None
        for sign, bound, same in (
            (-1, spread.best, of_sums.best),
            (1, spread.worst, of_sums.worst),
        ):
            truth = (
                super(Known, problem).shortfalls([measure.level], sign)
                if isinstance(measure, rb.ES)
                else problem.extreme(measure, sign)
            )
            assert_holds(bound, truth, atol=1e-8)
            assert (bound.lower, bound.upper) == pytest.approx((same.lower, same.upper), rel=2e-3)
        problem.assert_sample_obeys(sample := np.asarray(spread.worst.coupling.sample(8_000)))
        assert abs(np.corrcoef(sample[:, [0, 1, 3]].sum(axis=1), sample[:, 2])[0, 1]) < 5 / np.sqrt(
            8_000
        )
