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
