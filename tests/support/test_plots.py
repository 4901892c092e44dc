"""A plot draws every value that it is given, and can be read."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import stats

import riskbounds as rb
from riskbounds._support import plots

RISKS = [stats.lomax(2, scale=1e6), stats.lognorm(1, scale=1e6)]
LOSSES = np.random.default_rng(0).random((30, 2))
LONG = [f"Commercial property and business interruption, region {k}" for k in range(30)]


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def texts(artists):
    return [artist.get_text() for artist in artists]


def assert_legible(figure, labels):
    figure.canvas.draw()
    boxes = [label.get_window_extent() for label in labels if label.get_text()]
    assert len(boxes) > 1
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


def test_a_spread_shows_every_assumed_value():
    measure = rb.VaR(0.99)
    spread = rb.bounds(measure, RISKS)
    assumed = [
        rb.assume(measure, RISKS, "gaussian", correlation=correlation, size=2**14, rng=seed)
        for correlation, seed in [(0.25, 0), (0.75, 0), (0.75, 1)]
    ]
    ax = spread.plot(assumed=assumed)
    assert {each.value for each in assumed} < {line.get_xdata()[0] for line in ax.lines}
    assert sum("correlation 0.75" in text for text in texts(ax.get_yticklabels())) == 2
    assert "gaussian, correlation 0.25" in texts(ax.get_yticklabels())
    assert ax.get_xlabel() == "99% VaR"
    assert "20m" in texts(ax.get_xticklabels())

    ax = spread.plot(assumed=pd.Series({"comonotonic": 1.25e7, "no mean": np.inf}))
    assert {"12.5m", "∞"} < set(texts(ax.texts))
    assert len(ax.lines) == 4
    with pytest.raises(ValueError, match="is of VaR"):
        rb.bounds(rb.VaR(0.9), RISKS).plot(assumed=assumed)


def test_levels_are_spaced_by_return_period_and_matched_by_label():
    curve = rb.curve(rb.VaR, [0.999, 0.9, 0.99], RISKS, rtol=0.05)
    model = pd.Series({0.9: 1.0, 0.99: 2.0, 0.999: 3.0})
    ax = curve.plot(assumed={"model": model})
    (line,) = (line for line in ax.lines if line.get_label() == "model")
    assert line.get_xydata().tolist() == [[0.9, 1], [0.99, 2], [0.999, 3]]
    steps = np.diff(ax.transData.transform(line.get_xydata())[:, 0])
    assert steps[0] == pytest.approx(steps[1])
    assert "200\n99.5%" in texts(ax.get_xticklabels())
    assert_legible(ax.figure, ax.get_xticklabels())
    with pytest.raises(ValueError, match="labels"):
        curve.plot(assumed={"model": model.rename({0.9: 0.95})})


@pytest.mark.parametrize(
    "index",
    [
        pd.MultiIndex.from_product([range(3), range(10)]),
        pd.date_range("2024-01-01", periods=30),
        pd.period_range("2020-01", periods=30, freq="M"),
        pd.Index(LONG),
    ],
)
def test_any_index_can_be_a_rolling_plots_axis(index):
    losses = pd.DataFrame(LOSSES, index)
    curve = rb.rolling(rb.ES(0.8), losses, 20, step=5, rtol=0.05)
    ax = curve.plot(assumed=losses[::-1])
    assert ax.lines[1].get_ydata().tolist() == LOSSES[19::5, 0].tolist()
    assert ax.get_ylabel() == "80% ES"
    ax.figure.canvas.draw()
    with pytest.raises(ValueError, match="no value for"):
        curve.plot(assumed=losses[:25])


def test_lone_and_infinite_points_of_a_band_show():
    worst = np.full(20, np.nan)
    worst[[3, 8, 9, 15]] = 1, 2, 3, np.inf
    ax = plots.band(
        None, range(20), np.zeros(20), worst, {"_own": np.ones(20)}, ("end", "ES"), (0,)
    )
    assert np.flatnonzero(ax.lines[0].get_markevery()).tolist() == [3]
    assert texts(ax.get_legend().texts) == ["worst (infinite in part)", "_own", "best"]


def test_the_range_of_the_marginals_alone_is_drawn_beside():
    ax = plots.spread(None, (2, 2, 2), (5, 5, 5), {}, "ES", (0, 1), free=(1, 9))
    assert [line.get_xdata()[0] for line in ax.lines] == [1, 2, 5, 9]
    one = np.ones(2)
    ax = plots.band(
        None, [0.9, 0.99], 2 * one, 5 * one, {}, ("level", "ES"), (0,), free=(one, 9 * one)
    )
    assert [line.get_ydata()[0] for line in ax.lines] == [9, 5, 2, 1]


def test_drivers_come_largest_first_and_add_up():
    ax = plots.drivers(None, LONG, np.full(30, 2e6), 1e5 * np.arange(30), "99.5% VaR")
    assert [int(text.split()[-1]) for text in texts(ax.get_yticklabels())] == [*range(29, -1, -1)]
    assert_legible(ax.figure, [*ax.get_yticklabels(), *ax.texts])
    ax = plots.drivers(None, tuple(range(100)), np.ones(100), -np.arange(100) / 100, "ES")
    assert texts(ax.get_yticklabels())[::38] == ["99", "61"]
    assert "61 other risks, with 61 standalone and -18.3 of uplift" in ax.get_xlabel()
    assert sum(bar.get_width() for bar in ax.patches) == pytest.approx(100 - 49.5 - (61 - 18.3))
    ax = plots.drivers(None, tuple(range(42)), np.ones(42), -np.arange(42) / 100, "ES")
    assert texts(ax.get_yticklabels())[::39] == ["41", "3 other risks"]
    assert sum(bar.get_width() for bar in ax.patches) == pytest.approx(42 - 8.61)


def test_the_coupling_plot_shows_the_largest_risks():
    risks = {name: stats.expon(scale=1.2**k) for k, name in enumerate(LONG)}
    ax = rb.worst(rb.ES(0.9), risks, rtol=0.05).coupling.plot()
    labels = [axis.label for panel in ax.child_axes for axis in (panel.xaxis, panel.yaxis)]
    assert {text.split()[-1] for text in texts(labels) if text} == {"26", "27", "28", "29"}
    assert_legible(ax.figure, labels)


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.25, "0.25"), (12_345.6, "12,346"), (-3.2e6, "-3.2m"), (1.25e9, "1.25bn"), (1e20, "1e+20")],
)
def test_numbers_read_as_in_a_report(value, text):
    assert plots.style.number(value) == text


def test_a_spreads_title_says_what_was_given():
    table = np.arange(60.0).reshape(20, 3) ** 1.5
    spread = rb.bounds(rb.ES(0.5), table, given=rb.Groups([[0, 1], [2]]))
    assert spread.plot().get_title() == "Sum of 3 risks\ngiven 2 groups"
    assert spread.free.plot().get_title() == "Sum of 3 risks"


def test_a_wide_interval_is_labelled_at_its_proven_end():
    ax = plots.spread(None, (1250, 1400, 1400), (2000, 2000, 12_500), {}, "VaR", (0, 1))
    assert texts(ax.texts) == ["≥ 1,250", "≤ 12,500"]
    assert [line.get_xdata()[0] for line in ax.lines] == [1250, 12_500]
    assert_legible(ax.figure, [*ax.texts, *ax.get_yticklabels()])
    ax = plots.spread(None, (-np.inf, 1, 1), (2, 2, np.inf), {}, "VaR", (0, 1))
    assert texts(ax.texts) == ["-∞", "∞"]
    ax = plots.spread(None, (-1e-15, 0, 1e-15), (99.95, 100, 100.05), {}, "VaR", (0, 1))
    assert texts(ax.texts) == ["0", "100"]
    ax = plots.spread(None, (9000, 9000, 9000), (9010, 9010, 9015), {}, "VaR", (0, 1))
    assert texts(ax.texts) == ["9,000", "≤ 9,015"]


def test_an_open_problem_is_drawn_to_its_proven_ends():
    risks, given = [stats.gamma(2, scale=10)] * 4, rb.Independent([[0, 1], [2, 3]])
    spread = rb.bounds(rb.VaR(0.99), risks, given=given)
    assert spread.worst.upper > 1.01 * spread.worst.value
    assert f"≤ {spread.worst.upper:.4g}" in texts(spread.plot().texts)


def test_a_curve_is_drawn_to_its_proven_ends():
    def band(*ends):
        return rb.Band(*np.array(ends, float), ("stalled", "exact"))

    curve = rb.curve(rb.VaR, [0.5, 0.9], [range(10)] * 2)
    free = replace(curve, best=band([0, 1], [1, 1], [1, 1]), worst=band([7, 9], [7, 9], [8, 9]))
    best, worst = band([2, 3], [3, 3], [3, 3]), band([5, 7], [5, 7], [6, 7])
    ax = replace(curve, best=best, worst=worst, free=free).plot()
    assert {line.get_label(): line.get_ydata().tolist() for line in ax.lines} == {
        "worst, marginals alone": [8, 9],
        "worst, at most": [6, 7],
        "worst, attained": [5, 7],
        "comonotonic": [8, 16],
        "best, at least": [2, 3],
        "best, attained": [3, 3],
        "best, marginals alone": [0, 1],
    }


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo", "America/New_York"])
@pytest.mark.parametrize("setting", ["UTC", "America/Los_Angeles"])
def test_a_day_is_labelled_as_the_table_has_it(zone, setting):
    losses = pd.DataFrame(LOSSES[:15], pd.date_range("2024-01-01", periods=15, tz=zone))
    with pyplot.rc_context({"timezone": setting}):
        ax = rb.rolling(rb.ES(0.5), losses, 10, rtol=0.05).plot()
        ax.figure.canvas.draw()
        labels = dict(zip(ax.get_xticks(), texts(ax.get_xticklabels()), strict=True))
    days = ax.lines[0].get_xydata()[:, 0]
    assert [labels.get(day) for day in days] == ["10", "11", "12", "13", "14", "15"]
