"""The outer ends from `bound.proof` alone, and the proofs' answers to bad proposals."""

import functools

import numpy as np
import pandas as pd
import pytest
from table_program import Table

import riskbounds as rb
from riskbounds._dependence.reading import read
from riskbounds._dependence.regimes.trusted import prices as regime_prices
from riskbounds._dependence.regimes.trusted import tails as regime_tails
from riskbounds._verify.convex_prices import PossibleSums
from riskbounds._verify.convolution import Intervals
from riskbounds._verify.window import Window

LOSSES = np.random.default_rng(3).lognormal(size=(600, 3)) * np.repeat([1, 2, 4], 200)[:, None]
GIVEN = [rb.Factor(np.repeat([0, 1, 2], 200)), rb.Trusted(below=0.5)]
FEW = rb.Regimes([(0.5, [[0, 3, 7], [0, 4], [1, 6]]), (0.5, [[5, 9], [2, 8, 13], [0, 7]])])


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


@pytest.mark.parametrize("seed", range(4))
def test_bad_proposals_give_valid_ends_or_none(seed):
    problem, rng = Table(seed, ("factor",)), np.random.default_rng(seed)
    portfolio, constraint = read(problem.table, problem.given)
    states = constraint._states
    for sign in (1, -1):
        truth, window = problem.var(0.6, sign), Window.of_var(portfolio, 0.6, sign)
        for _ in range(40):
            masses = rng.uniform(0.05, 0.9, len(states))
            caps = [
                regime_tails.by_convolution(
                    Window(state.portfolio, sign, mass, 1 - mass),
                    Intervals(rng.normal(size=state.portfolio.d), rng.normal()),
                    1e-4,
                )
                for state, mass in zip(states, masses, strict=True)
            ]
            end = regime_tails.var_bound(window, states, caps)
            assert (end is None) == (regime_tails.total(states, masses) > window.mass)
            assert end is None or sign * (end.value - truth) >= -1e-9
        assert regime_tails.var_attained(window, states, [None] * len(states)) is None

    known = []
    for state in states:
        whole = Window(state.portfolio, 1, 1.0, 0.0)
        known.append(regime_prices.Priced(PossibleSums.of(whole, 10**6), 0.6))
        known[-1].add([atoms.values + rng.normal(size=len(atoms.values)) for atoms in whole.atoms])
    assert regime_prices.shortfall_bound(0.6, states, known)[0].value <= problem.shortfalls(
        [0.6], -1
    )
    loss = rb.StopLoss(2)
    end = regime_prices.expectation_bound(loss, loss._expectation(0, 0), states, known)
    assert end.value <= problem.extreme(loss, -1) + 1e-12
