"""An entropic risk that rests on levels beyond the last cell must not seem to have settled."""

import numpy as np
import pytest
from scipy import stats

import riskbounds as rb
from riskbounds._marginals.levels import Points
from riskbounds._marginals.parse import portfolio_of
from riskbounds._verify.comonotonic import Comonotonic
from riskbounds._verify.countermonotonic import Countermonotonic
from riskbounds._verify.plans import Plan
from riskbounds._verify.problem import Problem

BINOMIAL = stats.binom(2000, 0.01)


@pytest.fixture(autouse=True)
def quiet():
    """As within a public call."""
    with np.errstate(all="ignore"):
        yield


def of_binomial(aversion):
    return 2000 * np.log(0.99 + 0.01 * np.exp(aversion)) / aversion


def problem(aversion, case, risks):
    return Problem.of(rb.Entropic(aversion), case, portfolio_of(risks), 0.01)


@pytest.mark.parametrize("logits", [[], [100], [300, 539], np.arange(480, 540, 0.5)], ids=len)
@pytest.mark.parametrize(
    ("aversion", "risk", "truth"),
    [
        (18, stats.norm(), 36),
        (30, stats.norm(), 60),
        (3, BINOMIAL, 2 * of_binomial(6)),
        (2, stats.poisson(20), 20 * np.expm1(4) / 2),
    ],
)
def test_any_knots_of_a_comonotonic_sum(aversion, risk, truth, logits):
    cells = Comonotonic.at(Points.from_logit(np.r_[-np.inf, logits, np.inf]))
    assert cells.upper(problem(aversion, "worst", [risk] * 2)).value >= truth


def test_coarse_cells_of_opposed_risks():
    """The sum is normal, with the deviation 9."""
    cells = Countermonotonic.at(Points.at([0.0, 1.0]))
    end = cells.lower(problem(8, "best", [stats.norm(0, 10), stats.norm()]))
    assert -end.value >= 8 * 9**2 / 2


def test_a_row_that_ends_at_the_last_listed_atom():
    """No risk is negative, so the sum's measure is at least one risk's."""
    row = Plan(np.zeros((2, 1), np.int64), np.ones(1), 0.0)
    end = row.lower(problem(6, "best", [BINOMIAL, [0, 1]]))
    assert -end.value >= of_binomial(6)


def test_one_state_does_not_hide_the_tail_of_another():
    """The normal state's own value is 30 * 2**2 / 2, and the other only adds to it."""
    regimes = rb.Regimes([(0.5, [stats.norm()] * 2), (0.5, [[27, 28], [27, 28]])])
    assert rb.worst(rb.Entropic(30), regimes).upper >= 60 + np.log(0.5) / 30
