"""A portfolio reads many laws at once, and must give what each gives alone."""

from fractions import Fraction
from itertools import accumulate

import numpy as np
import pytest
from scipy import stats

import riskbounds as rb
from riskbounds._marginals import jumps
from riskbounds._marginals.levels import Points, Span
from riskbounds._marginals.parse import portfolio_of

VALUES, COUNTS = [-3.0, 0.0, 0.5, 7.0], [2, 5, 1, 2]
SAMPLE = np.repeat(VALUES, COUNTS)
# One law, in several forms, among others.
FORMS = [SAMPLE, rb.Empirical(VALUES, COUNTS), np.repeat(SAMPLE, 3)]
TENTHS = np.arange(1, 10) / 10


@pytest.mark.parametrize("others", [[], [stats.norm()]], ids=["atoms", "mixed"])
@pytest.mark.parametrize("sign", [1, -1])
def test_atoms_of_any_kind_have_the_listed_quantiles_and_means(others, sign):
    portfolio = portfolio_of([*FORMS, *others])
    portfolio = portfolio if sign > 0 else portfolio.negated
    units, rows = np.sort(sign * SAMPLE), portfolio.sources[: len(FORMS)]
    assert (portfolio.quantile(Points.at(TENTHS))[rows] == units[:-1]).all()
    assert (portfolio.right_floor(Points.at(TENTHS))[rows] == units[1:]).all()
    means, errors = portfolio.mean(Span(0.0, TENTHS, 1 - TENTHS))
    exact = [total / k for k, total in enumerate(accumulate(map(Fraction, units[:-1])), 1)]
    assert (np.abs(means[rows] - np.array(exact, float)) <= errors[rows]).all()
    assert errors[rows].max() < 1e-10


@pytest.mark.parametrize("mass", [1e-12, 1e-7, 0.3])
def test_the_core_and_python_agree_on_what_is_on_a_jump(mass):
    (law,) = portfolio_of([rb.Empirical([0, 1], [mass, 1 - mass])]).laws
    below = mass + jumps.slack(mass) * np.array([-2, -0.5, 0.5, 2])
    assert law.quantile(Points(below, 1 - below)).tolist() == [0, 0, 0, 1]
    assert law.right_floor(Points(below, 1 - below)).tolist() == [0, 1, 1, 1]


def test_fitted_tails_that_are_negated_take_the_lower_side_of_a_jump():
    samples = np.random.default_rng(0).lognormal(size=(2, 400))
    portfolio = portfolio_of([rb.fit_tail(sample) for sample in samples]).negated
    expected = np.sort(-samples)[:, [99, 199]]
    assert np.array_equal(portfolio.quantile(Points.at([0.25, 0.5])), expected)
