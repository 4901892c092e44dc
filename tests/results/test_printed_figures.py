"""What printouts and plots show, and `rolling` with knowledge or one case."""

import numpy as np
import pytest

import riskbounds as rb
from riskbounds._support import digits

TABLE = np.random.default_rng(0).lognormal(size=(600, 3))


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ((2883.046, 2883.046, 2885.821), ["2,883", "2,883", "2,885.9"]),
        ((-1.234561, -1.234561, -1.234561), ["-1.2346", "-1.2346", "-1.2345"]),
        ((123456.7, 123456.7, 123456.7), ["123,457", "123,456", "123,457"]),
        ((5.0, 5 - 1e-12, 5 + 1e-12), ["5", "5", "5"]),
        ((-2e-12, -2e-12, np.inf), ["0", "0", "inf"]),
    ],
)
def test_ends_are_rounded_outwards(row, expected):
    assert digits.texts(["value", "lower", "upper"], [row], 5, 1e-9) == [expected]


def test_a_perfect_hedge_prints_as_zero_but_a_tiny_probability_does_not():
    hedged = rb.best(rb.ES(0.5), [[-1.1, 1.1] * 9, [-1.1, 1.1] * 9])
    assert hedged.lower < 0
    assert repr(hedged).splitlines()[2].split()[1:4] == ["0", "0", "0"]
    rare = rb.worst(rb.TailProbability(0.5), [rb.Empirical([0, 1], [1 - 1e-12, 1e-12])])
    assert "1e-12" in repr(rare)


@pytest.mark.parametrize("given", [None, rb.Trusted(share=0.9)])
def test_a_table_shows_its_own_figure_and_how_that_moved(given):
    measure = rb.VaR(0.9)
    old, new = (rb.bounds(measure, each, given=given) for each in (TABLE, 2 * TABLE))
    assert old.observed == pytest.approx(np.sort(TABLE.sum(axis=1))[539])
    assert new.compare(old).observed == pytest.approx(2)
    assert "observed" in repr(old)
    assert "observed" in repr(new.compare(old))
    assert list(new.compare(old).to_frame()["case"]) == ["best", "comonotonic", "worst"]


def test_separate_samples_have_no_figure_of_their_own():
    assert rb.bounds(rb.VaR(0.9), list(TABLE.T)).observed is None


@pytest.mark.parametrize("case", [None, "worst", "best"])
def test_rolling_gives_each_window_its_own_rows_of_a_factor(case):
    states, measure = np.random.default_rng(1).integers(2, size=600), rb.ES(0.9)
    curve = rb.rolling(measure, TABLE, 200, step=200, given=rb.Factor(states), case=case)
    for k in range(3):
        rows = slice(200 * k, 200 * k + 200)
        spread = rb.bounds(measure, TABLE[rows], given=rb.Factor(states[rows]))
        assert curve.observed[k] == spread.observed
        for name in ("best", "worst"):
            band = getattr(curve, name)
            if case in (None, name):
                assert band.value[k] == getattr(spread, name).value
            else:
                assert np.isnan(band.value[k])
                assert band.status[k] == "skipped"
                assert name not in curve.to_frame()


def test_rolling_refuses_a_factor_that_does_not_fit_the_table():
    with pytest.raises(ValueError, match="600 rows"):
        rb.rolling(rb.ES(0.9), TABLE, 200, given=rb.Factor([0, 1] * 100))


def test_many_small_drivers_do_not_dwarf_the_others():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    loans = [rb.Empirical([0, 1 + k / 1000], [0.98, 0.02]) for k in range(1000)]
    ax = rb.worst(rb.ES(0.99), loans).drivers.plot()
    assert ax.get_xlim()[1] < 3
    assert "961 other risks" in ax.get_xlabel()
    pyplot.close(ax.figure)


def test_the_plot_of_a_worst_shortfall_shows_its_tail():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    ax = rb.worst(rb.ES(0.95), TABLE[:, :2]).coupling.plot()
    assert ax.lines[0].get_xdata().min() >= 0.95 - 1e-9
    assert ax.get_xscale() == "logit"
    pyplot.close(ax.figure)


@pytest.mark.parametrize("given", [None, rb.Trusted(share=0.9)])
def test_a_bootstrap_shows_the_tables_own_figure(given):
    own = rb.bootstrap(rb.VaR(0.9), TABLE, given=given, times=20, rng=3).observed
    sums = TABLE.sum(axis=1)
    assert own.lower < own.value == np.sort(sums)[539] < own.upper
    assert np.isin(own.resampled, sums).all()
    assert own.resampled.std() > 0
