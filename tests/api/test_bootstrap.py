"""The sampling error of a table's bounds."""

import json
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import riskbounds as rb

TABLE = np.random.default_rng(0).exponential([1, 2, 3], (500, 3))


@pytest.mark.parametrize(
    ("measure", "true"),
    [
        (rb.ES(0.99), 2 * (1 + np.log(100))),
        (rb.VaR(0.99), 2 * np.log(200)),  # two opposed tails meet in their middle
    ],
    ids=str,
)
def test_intervals_cover_about_as_often_as_stated_with_ten_rows_in_the_tail(measure, true):
    generator = np.random.default_rng(1)
    options = {"times": 30, "confidence": 0.8, "case": "worst"}
    tables = (generator.exponential(size=(1000, 2)) for _ in range(80))
    found = [rb.bootstrap(measure, table, rng=k, **options).worst for k, table in enumerate(tables)]
    assert 0.72 <= np.mean([each.lower <= true <= each.upper for each in found]) <= 0.94


def test_whole_rows_are_resampled():
    # The expectile at 1/2 is the mean of the sum, whose standard error is known.
    table = np.column_stack([TABLE[:, 0], 2 * TABLE[:, 0] + 0.1 * TABLE[:, 1]])
    worst = rb.bootstrap(rb.Expectile(0.5), table, case="worst", times=300).worst
    assert worst.standard_error == pytest.approx(stats.sem(table.sum(axis=1)), rel=0.12)


def test_the_result_holds_the_tables_own_bounds_and_says_what_it_covers():
    result, spread = rb.bootstrap(rb.VaR(0.9), TABLE, times=20), rb.bounds(rb.VaR(0.9), TABLE)
    for sampled, bound in ((result.best, spread.best), (result.worst, spread.worst)):
        assert sampled.lower < bound.lower <= sampled.value == bound.value
        assert bound.upper < sampled.upper
    assert result.comonotonic.value == spread.comonotonic
    assert "sampling of the 500 rows" in str(result)
    assert "sampling of the 500 rows" in json.loads(result.to_json())["notes"][0]
    assert list(result.to_frame()["case"]) == ["best", "comonotonic", "worst"]
    assert "numerical error only" in str(spread)
    assert "numerical error only" in str(spread.worst)
    assert spread.worst.note == ""


def test_executors_give_the_same_bits():
    alone = rb.bootstrap(rb.ES(0.9), TABLE, times=20, rtol=0.01).to_dict()
    for pool in (ThreadPoolExecutor(2), ProcessPoolExecutor(1, get_context("spawn"))):
        with pool:
            shared = rb.bootstrap(rb.ES(0.9), TABLE, times=20, rtol=0.01, executor=pool)
        assert shared.to_dict() == alone


@pytest.mark.parametrize("kind", [rb.Trusted, rb.Factor])
def test_a_row_keeps_its_trust_and_its_state(kind):
    # The last rows pair two losses that never meet. The first are all alike, so no pairing of
    # them matters. Only a row that lost its label could bring the two losses together.
    table = {"a": [0] * 40 + [5, 0] * 30, "b": [0] * 40 + [0, 5] * 30}
    labels = np.arange(100) >= 40 if kind is rb.Trusted else np.array(table["a"])
    result = rb.bootstrap(rb.ES(0.8), table, given=kind(labels), times=20, case="worst")
    assert result.worst.resampled == pytest.approx([5] * 20)
    assert result.given in str(result)


def test_a_doubtful_factor_is_warned_of_once():
    with pytest.warns(rb.DataWarning, match="few rows share") as caught:
        rb.bootstrap(rb.ES(0.5), TABLE[:40], given=rb.Factor(range(40)), times=20, case="worst")
    assert len(caught) == 1


def test_a_fit_is_made_anew_in_each_resample():
    def exponential(losses):
        return stats.expon(scale=losses.mean())

    worst = rb.bootstrap(rb.ES(0.999), TABLE, fit=exponential, case="worst").worst
    factor, totals = 1 + np.log(1000), TABLE.sum(axis=1)
    assert worst.value == pytest.approx(factor * totals.mean())
    assert worst.standard_error == pytest.approx(factor * stats.sem(totals), rel=0.15)


def test_a_probability_stays_one_and_a_thin_tail_is_warned_of():
    with pytest.warns(rb.DataWarning, match="Fewer than 10 rows"):
        worst = rb.bootstrap(rb.TailProbability(36), TABLE, times=20, case="worst", rtol=0.05).worst
    assert 0 == worst.lower < worst.value < worst.upper <= 1


def test_an_event_that_no_row_shows_keeps_some_probability():
    table = stats.lomax(2).rvs((2000, 8), random_state=1)
    assert table.max() < 150
    with pytest.warns(rb.DataWarning, match="Fewer than 10 rows decide the best"):
        best = rb.bootstrap(rb.TailProbability(150), table, times=20, rtol=0.05).best
    assert best.value == 0
    assert best.upper >= 151**-2  # one risk alone exceeds 150 so often
    assert best.upper == pytest.approx(stats.binomtest(0, 2000).proportion_ci().high)


def test_an_event_that_every_row_shows_is_not_certain():
    with pytest.warns(rb.DataWarning, match="Fewer than 10 rows"):
        worst = rb.bootstrap(rb.TailProbability(1), TABLE, times=20, case="worst").worst
    assert worst.lower == pytest.approx(stats.binomtest(500, 500).proportion_ci().low)


def test_a_stop_loss_that_only_the_best_case_never_reaches_is_warned_of():
    table = np.random.default_rng(0).random((300, 3))  # these can be mixed to a constant 1.5
    with pytest.warns(rb.DataWarning, match="rows decide the best case"):
        rb.bootstrap(rb.StopLoss(1.8), table, times=20, rtol=0.05)


@pytest.mark.parametrize("seed", range(10))
def test_an_entropic_risk_without_a_variance_is_warned_of(seed):
    # exp(a S), with S five times an exponential, has a variance only if a < 0.1.
    table = stats.expon().rvs((1000, 5), random_state=seed)
    with pytest.warns(rb.DataWarning, match="decide"):
        rb.bootstrap(rb.Entropic(0.15), table, times=20, case="worst")
    rb.bootstrap(rb.Entropic(0.05), table, times=20, case="worst")


@pytest.mark.parametrize(
    ("thin", "ample"),
    [
        (rb.Spectral(lambda u: 300 * u**299), rb.Spectral(lambda u: 10 * u**9)),
        (rb.Entropic(2), rb.Entropic(0.01)),
    ],
)
def test_few_rows_can_decide_a_measure_without_a_level(thin, ample):
    with pytest.warns(rb.DataWarning, match="Fewer than 10 rows"):
        rb.bootstrap(thin, TABLE, times=20, case="worst")
    rb.bootstrap(ample, TABLE, times=20, case="worst")


def test_one_loss_can_decide_a_variance():
    rb.bootstrap(rb.Variance(), TABLE, times=20, case="worst")
    with pytest.warns(rb.DataWarning, match="Fewer than 10 rows"):
        rb.bootstrap(rb.Variance(), np.vstack([TABLE, [5000, 0, 0]]), times=20, case="worst")


@pytest.mark.parametrize(("days", "rows"), [(10, 1000), (10, 250), (2, 1000), (250, 1500)])
def test_overlapping_periods_are_warned_of(days, rows):
    daily = pd.DataFrame(np.random.default_rng(0).standard_t(4, (rows + days - 1, 2)))
    with pytest.warns(rb.DataWarning, match="overlapping"):
        result = rb.bootstrap(
            rb.ES(0.9), daily.rolling(days).sum().dropna(), times=20, case="worst"
        )
    assert "Neighbouring rows are alike" in str(result)


ORDERS = {
    "by the sum": TABLE[np.argsort(-TABLE.sum(axis=1))],
    "by a risk": TABLE[np.argsort(TABLE[:, 2])],
    "by state": np.vstack([TABLE[:200], 10 + TABLE[200:]]),
    "mostly zero": TABLE * (TABLE > 8),
}


@pytest.mark.parametrize("table", ORDERS.values(), ids=ORDERS)
def test_independent_rows_are_quiet_in_any_order(table, recwarn):
    rb.bootstrap(rb.ES(0.9), table, times=20, case="worst")
    assert not recwarn.list


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ([stats.norm()] * 2, {}, "must be a table"),
        ({"a": [1, 2, 3], "b": [1, 2]}, {}, "differ in length"),
        (TABLE, {"times": 5}, "times"),
        (TABLE, {"times": 10**12}, "times=1,000,000,000,000 would need .* memory"),
        (TABLE, {"confidence": 95}, "confidence"),
        (TABLE, {"case": "both"}, "case"),
        (TABLE, {"fit": stats.norm.fit}, "fit returned a tuple"),
    ],
)
def test_bad_input(table, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        rb.bootstrap(rb.VaR(0.9), table, **options)
