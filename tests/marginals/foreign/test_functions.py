"""Functions and wrappers that are nearly, or not quite, quantile functions."""

import functools

import numpy as np
import pytest
from foreign_laws import encloses_closely
from scipy import interpolate, stats

import riskbounds as rb


def test_a_remote_limit_on_a_wrapped_law_is_kept():
    class Limited:
        _dist = stats.pareto(1)

        def ppf(self, u):
            return np.minimum(self._dist.ppf(u), 1e9)

    assert encloses_closely(rb.worst(rb.ES(0.9), [Limited()]), 10 + 10 * np.log(1e8), 1e-2)


def test_a_function_that_simulates_afresh_is_refused():
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match="each time"):
        rb.worst(rb.ES(0.9), [lambda u: np.quantile(rng.lognormal(size=1000), u)])


PERIODS, LOSSES = [2, 10, 50, 200, 1000], [1e5, 2e6, 9e6, 3e7, 8e7]


@pytest.mark.parametrize(
    "function",
    [
        functools.partial(np.percentile, stats.lognorm(1).rvs(999, random_state=0)),
        lambda percent: np.interp(percent, [0, 50, 90, 99, 100], LOSSES),
        lambda period: np.interp(period, PERIODS, LOSSES),
        interpolate.PchipInterpolator(PERIODS, LOSSES),
    ],
)
def test_a_function_of_percentages_or_return_periods_is_doubted(function):
    with pytest.warns(rb.DataWarning, match="percentages or return periods"):
        rb.worst(rb.VaR(0.99), [function])


@pytest.mark.parametrize(
    "function",
    [
        lambda u: 50 * u,
        lambda u: np.exp(3 * u),
        lambda u: 9 * np.tanh(u),
        lambda u: np.minimum(100 * u, 70),
        lambda u: np.full_like(u, 7.0),
        interpolate.PchipInterpolator([0, 0.5, 0.9, 0.99, 1], LOSSES),
    ],
)
def test_a_formula_that_goes_on_past_one_is_not(function):
    assert encloses_closely(rb.worst(rb.VaR(0.9), [function]), float(function(np.array(0.9))))
