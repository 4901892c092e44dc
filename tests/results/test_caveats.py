"""What a bound says of the parts of a marginal that were not given."""

import numpy as np
import pytest
from scipy import stats

import riskbounds as rb

UNIFORM = stats.uniform()
BY_PERIOD = rb.Quantiles.from_return_periods([10, 100, 1000], [5, 20, 60], tail="flat")
TAIL_ALONE = rb.Empirical([6, 8, 20, 30], [0.025] * 4, rest=5)


@pytest.mark.parametrize("tail", [BY_PERIOD, TAIL_ALONE])
def test_a_bound_says_when_it_reads_losses_that_were_not_given(tail):
    risks = {"storm": tail, "other": UNIFORM}
    for bound in (
        rb.best(rb.VaR(0.99), risks),
        rb.best(rb.ES(0.99), risks),
        rb.worst(rb.VaR(0.8), risks),
        rb.worst(rb.Variance(), risks),
        rb.worst(rb.TailProbability(5.5), risks),
    ):
        assert "Below the level 0.9, marginal 'storm'" in bound.note
    for bound in (
        rb.worst(rb.VaR(0.9), risks),
        rb.worst(rb.ES(0.99), risks),
        rb.worst(rb.TailProbability(15), risks),
        rb.best(rb.VaR(0.99), [tail]),
    ):
        assert "Below" not in bound.note


def test_years_without_a_loss_are_no_stand_in():
    years = rb.Empirical([6, 8], [0.05] * 2, rest=0)
    table = rb.Quantiles([0.5, 0.99], [0, 9], tail="flat")
    assert "Below" not in rb.best(rb.VaR(0.95), [years, table]).note


@pytest.mark.parametrize(
    "ask",
    [
        lambda measure, risks: rb.worst(measure, risks, given=rb.VarianceCap(correlation=0.1)),
        lambda measure, risks: rb.worst(measure, risks, given=rb.Independent([]), rtol=0.05),
        lambda measure, risks: rb.best(measure, rb.Regimes([(0.9, risks), (0.1, [UNIFORM] * 4)])),
        lambda measure, risks: rb.assume(measure, risks, "gaussian", correlation=0.3, size=2**14),
        lambda measure, risks: rb.assume(measure, risks, "variance-covariance", correlation=0.3),
    ],
    ids=["cap", "independent", "regimes", "copula", "formula"],
)
def test_knowledge_and_assumptions_read_losses_below_the_level_too(ask):
    assert "held at" in ask(rb.VaR(0.99), [BY_PERIOD] * 4).note


def test_the_left_tail_reads_losses_that_were_not_given():
    for case in (rb.best, rb.worst):
        assert "held at" in case(rb.LeftES(0.95), [BY_PERIOD, UNIFORM]).note


@pytest.mark.parametrize("rows", [300, 20_000])
def test_weights_that_are_no_counts_keep_the_caveat_of_few_rows(rows):
    table, weights = np.random.default_rng(0).exponential(size=(rows, 2)), np.full(rows, 1 / rows)
    for beyond, few in [(4.5, True), (5.5, False)]:
        for bound in (
            rb.worst(rb.ES(1 - beyond / rows), table, weights=weights),
            rb.best(rb.LeftES(beyond / rows), table, weights=weights),
        ):
            assert ("fewer than 5" in bound.note) == few


def test_many_light_rows_in_the_tail_need_no_caveat():
    losses = np.random.default_rng(0).normal(3, size=(300, 1))  # half are beyond the level
    assert not rb.worst(rb.ES(0.999), losses, weights=np.exp(4.5 - 3 * losses[:, 0])).note
