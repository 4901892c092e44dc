"""Weights and samples that are really something else."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import riskbounds as rb

LOSSES = [1e5, 2e6, 9e6, 3e7, 8e7]
GRID = np.arange(200.0)
COUNT = stats.poisson(50)


@pytest.mark.parametrize(
    ("values", "weights", "cause"),
    [
        (COUNT.pmf(GRID), GRID, "changed places"),
        (GRID, COUNT.pmf(GRID).cumsum(), "cumulative"),
        (GRID[::-1], COUNT.sf(GRID)[::-1], "exceedance"),
        (LOSSES, 1 / np.array([1, 10, 50, 100, 250]), "exceedance"),
        (pd.Series(COUNT.pmf(GRID), 10 * GRID), None, "probabilities of the losses"),
    ],
)
def test_weights_that_are_something_else_are_doubted(values, weights, cause):
    with pytest.warns(rb.DataWarning, match=cause):
        rb.Empirical(values, weights)


def test_weights_by_age_and_counts_are_not():
    losses = stats.norm.rvs(size=200, random_state=0)
    for weights in (0.97**GRID, np.ones(200), GRID + 1):
        assert np.allclose(rb.Empirical(losses, weights).weights, weights / weights.sum())


def test_a_tail_is_not_fitted_to_probabilities_in_silence():
    grid = np.arange(1000.0)
    with pytest.warns(rb.DataWarning, match="probabilities of the losses"):
        rb.fit_tail(pd.Series(stats.nbinom(5, 0.03).pmf(grid), grid))


EVENTS = pd.DataFrame({"EventRate": 0.015, "loss": GRID})  # three a year


@pytest.mark.parametrize(
    ("rates", "rest"),
    [
        (EVENTS.EventRate, None),
        (EVENTS.EventRate.to_numpy(), None),
        (20 * EVENTS.EventRate, None),
        (EVENTS.EventRate / 5, 0),
    ],
)
def test_the_rates_of_events_are_not_taken_for_probabilities_in_silence(rates, rest):
    with pytest.warns(rb.DataWarning, match="annual rates.*several events") as caught:
        rb.Empirical(EVENTS.loss, rates, rest=rest)
    assert len(caught) == 1


def test_rounded_probabilities_and_frequencies_that_are_counts_are_quiet():
    for weights in (np.full(200, 0.00505), pd.Series(GRID + 1, name="frequency")):
        assert np.allclose(rb.Empirical(GRID, weights).weights, weights / weights.sum())


WEIGHTED = {
    "measure": lambda losses, weights: rb.ES(0.9)(losses, weights),
    "table": lambda losses, weights: rb.worst(rb.ES(0.9), {"a": losses}, weights=weights),
    "observed": lambda losses, weights: rb.assume(
        rb.ES(0.9), {"a": losses}, "observed", weights=weights
    ),
    "bootstrap": lambda losses, weights: rb.bootstrap(
        rb.ES(0.6), {"a": losses}, weights=weights, times=20, case="worst"
    ),
    "marginal": rb.Empirical,
}


@pytest.mark.parametrize("call", WEIGHTED.values(), ids=WEIGHTED)
@pytest.mark.parametrize(
    ("weights", "cause"),
    [
        (EVENTS.EventRate, "annual rates"),
        (1 - GRID / 200, "exceedance"),
        (pd.Series(1.5 + GRID, name="ReturnPeriod"), "return periods"),
    ],
)
def test_weights_are_doubted_once_wherever_they_go_in(call, weights, cause):
    with pytest.warns(rb.DataWarning, match=cause) as caught:
        call(GRID**1.5, weights)
    assert len(caught) == 1


@pytest.mark.parametrize("entry", ["table", "observed", "bootstrap", "marginal"])
def test_probabilities_that_leave_out_the_quiet_years_are_doubted_once(entry):
    with pytest.warns(rb.DataWarning, match="sum to 0.2, and are scaled up") as caught:
        WEIGHTED[entry](GRID**1.5, np.full(200, 0.001))
    assert len(caught) == 1


def test_a_column_of_rates_is_doubted_as_weights_too():
    table = pd.DataFrame({"freq": 0.3, "loss": GRID**1.5})
    with pytest.warns(rb.DataWarning, match="annual rates"):
        rb.worst(rb.ES(0.9), table, weights="freq")


def test_likelihood_ratios_that_follow_one_risk_are_quiet():
    table = stats.norm.rvs(size=(200, 2), random_state=0)
    ratios = np.exp(-table[:, 0])
    assert rb.worst(rb.ES(0.9), table, weights=ratios / ratios.max()).names == (0, 1)


def test_a_column_is_doubted_that_gave_the_weights_before_they_were_scaled():
    table = pd.DataFrame(stats.expon.rvs(size=(200, 3), random_state=0), columns=list("abq"))
    with pytest.warns(rb.DataWarning, match="'q' equals the weights, or a multiple"):
        rb.worst(rb.ES(0.9), table, weights=table.q / table.q.sum())


def test_a_measure_is_not_taken_of_probabilities_in_silence():
    with pytest.warns(rb.DataWarning, match="probabilities of the losses"):
        rb.ES(0.9)(pd.Series(COUNT.pmf(GRID), GRID))
