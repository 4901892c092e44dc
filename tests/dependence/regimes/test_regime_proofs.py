"""The outer ends from `bound.proof` alone, and the proofs' answers to bad proposals."""

import functools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from table_program import Table

import riskbounds as rb
from riskbounds._dependence.reading import read
from riskbounds._dependence.regimes.trusted.prices import StatePrices
from riskbounds._dependence.regimes.trusted.states import Mixture
from riskbounds._dependence.regimes.trusted.tails import StateQuantiles
from riskbounds._verify.checker import Trivial, inner_end, outer_end
from riskbounds._verify.convex_prices import ConvexPrices, Prices
from riskbounds._verify.convolution import Convolution
from riskbounds._verify.problem import Problem
from riskbounds._verify.record import Rejected
from riskbounds._verify.window import Window

LOSSES = np.random.default_rng(3).lognormal(size=(600, 3)) * np.repeat([1, 2, 4], 200)[:, None]
GIVEN = [rb.Factor(np.repeat([0, 1, 2], 200)), rb.Trusted(below=0.5)]
FEW = rb.Regimes([(0.5, [[0, 3, 7], [0, 4], [1, 6]]), (0.5, [[5, 9], [2, 8, 13], [0, 7]])])


@pytest.fixture(autouse=True)
def _quiet_numpy():
    with np.errstate(all="ignore"):
        yield


def states_of(bound, kind):
    assert bound.proof.kind == kind
    table = pd.DataFrame(bound.proof.table)
    states = [rows for _, rows in table.groupby(table.state.astype(str))]
    assert sum(rows.weight.iloc[0] for rows in states) == pytest.approx(1)
    return states


def outcomes(rows, column):
    risks = [each[column].to_numpy(float) for _, each in rows.groupby("risk")]
    return functools.reduce(np.add.outer, risks).ravel()


@pytest.mark.parametrize(("sign", "case"), [(1, rb.worst), (-1, rb.best)])
@pytest.mark.parametrize(("marginals", "given"), [(LOSSES, GIVEN), (FEW, None)])
def test_a_var_follows_from_its_table(sign, case, marginals, given):
    bound = case(rb.VaR(0.7), marginals, given=given)
    states = states_of(bound, "regimes")
    for rows in states:
        first = rows.iloc[0]
        if first.kind == "convolution":
            outside = 1 - rows.end if sign > 0 else rows.start
            assert outside.sum() + first.end - first.start <= first.mass + 1e-12
            assert sign * (rows.term.sum() - first.bound) < (1e-9 if given else 1)
        elif first.kind == "tail prices":
            costs = outcomes(rows, "price")[sign * (outcomes(rows, "loss") - first.bound) > 0]
            assert (rows.probability * rows.price).sum() <= first.mass * costs.min() + 1e-12
        elif first.kind == "count":
            sums = LOSSES[(np.sort(LOSSES, axis=0)[299] >= LOSSES).all(axis=1)].sum(axis=1)
            assert np.mean(sign * (sums - first.bound) > 1e-12) == pytest.approx(first.mass)
    total = sum(rows.weight.iloc[0] * rows.mass.iloc[0] for rows in states)
    assert total <= 0.3 + 1e-12 if sign > 0 else total < 0.7
    ends = [sign * rows.bound.iloc[0] for rows in states if rows.kind.iloc[0] != "given up"]
    assert sign * max(ends) == pytest.approx(bound.proof.end)


def test_a_tail_probability_follows_from_its_table():
    bound = rb.worst(rb.TailProbability(30), LOSSES, given=GIVEN)
    total = sum(rows.weight.iloc[0] * rows.mass.iloc[0] for rows in states_of(bound, "regimes"))
    assert total == pytest.approx(bound.upper)


def law_of(rows):
    if rows.kind.iloc[0] != "majorant":
        return rows["mean"].to_numpy(float), rows.probability.to_numpy(float)
    heights = rows.groupby("probability").term.sum()
    widths = np.diff(heights.index, prepend=0)
    return np.diff(heights.to_numpy(float), prepend=0) / widths, widths


@pytest.mark.parametrize("case", [rb.worst, rb.best])
def test_a_convex_end_follows_from_its_table(case):
    bound = case(rb.ES(0.8), LOSSES, given=GIVEN, rtol=0.01)
    laws = [(rows.weight.iloc[0], *law_of(rows)) for rows in states_of(bound, "mixture")]
    values = np.concatenate([values for _, values, _ in laws])
    weights = np.concatenate([weight * masses for weight, _, masses in laws])
    assert rb.ES(0.8)(values, weights) == pytest.approx(bound.proof.end)


def test_an_end_from_prices_follows_from_its_table():
    bound, total = rb.best(rb.StopLoss(19), FEW, rtol=1e-6), 0
    for rows in states_of(bound, "regime prices"):
        least = (np.maximum(outcomes(rows, "loss") - 19, 0) - outcomes(rows, "price")).min()
        total += rows.weight.iloc[0] * ((rows.probability * rows.price).sum() + least)
    assert total == pytest.approx(bound.lower)


def problem_of(measure, sign, marginals, given=None):
    portfolio, constraint = read(marginals, given)
    free = Problem.of(measure, "worst" if sign > 0 else "best", portfolio, 1e-4)
    return replace(free, constraints=(constraint,)), constraint.states


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("seed", range(4))
def test_bad_masses_give_a_valid_var_or_none(seed, sign):
    oracle, rng = Table(seed, ("factor",)), np.random.default_rng(seed)
    problem, states = problem_of(rb.VaR(0.6), sign, oracle.table, oracle.given)
    truth, accepted = sign * oracle.var(0.6, sign), 0
    for _ in range(40):
        masses = rng.uniform(0.05, 0.9, len(states))
        parts = [Convolution(rng.normal(size=s.portfolio.d), rng.normal()) for s in states]
        if masses @ [state.probability for state in states] > (0.4 if sign > 0 else 0.6):
            with pytest.raises(Rejected, match="too much"):
                outer_end(StateQuantiles(masses, parts), problem)
        else:
            assert truth - 1e-9 <= outer_end(StateQuantiles(masses, parts), problem).value < np.inf
            accepted += 1
    assert 5 <= accepted < 40
    with pytest.raises(Rejected):
        inner_end(Mixture([Trivial()] * len(states)), problem)


@pytest.mark.parametrize("measure", [rb.ES(0.6), rb.StopLoss(2)], ids=str)
@pytest.mark.parametrize("seed", range(4))
def test_bad_prices_give_a_valid_end(seed, measure):
    oracle, rng = Table(seed, ("factor",)), np.random.default_rng(seed)
    problem, states = problem_of(measure, -1, oracle.table, oracle.given)
    parts = []
    for state in states:
        prices = [x + rng.normal(size=len(x)) for x, _ in Window(state.portfolio).atoms]
        parts.append(ConvexPrices((Prices(prices),)))
    least = -outer_end(StatePrices(parts), problem).value
    assert -np.inf < least <= oracle.extreme(measure, -1) + 1e-12


def test_the_rounding_of_many_risks_does_not_add_up_within_states():
    """Ten gains that never coincide have just the level's probability, so the best VaR is -1."""
    rare, nudge = 2.0**-13, 2.0**-50
    gains = [rb.Empirical([-1, 0], [rare, 1 - rare])] * 10
    problem, _ = problem_of(rb.VaR(10 * rare), -1, rb.Regimes([(0.5, gains)] * 2))
    part = Convolution(np.full(10, rare - nudge), 0.0)
    with pytest.raises(Rejected, match="too much"):
        outer_end(StateQuantiles(np.full(2, 10 * (rare - nudge)), (part, part)), problem)
