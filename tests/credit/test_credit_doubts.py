"""Likely slips warn, with the cause and the remedy. Any other warning fails a test."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import riskbounds as rb

TIMES = np.linspace(0, 5, 11)
LAW = stats.expon(scale=50)
EXPOSURES = pd.DataFrame(np.random.default_rng(0).lognormal(size=(40, 3)), columns=list("abc"))
CUBE = pd.DataFrame(
    {
        "scenario": np.repeat(np.arange(1, 41), 3),
        "key": np.tile([101, 205, 317], 40),
        "value": EXPOSURES.to_numpy().ravel(),
    }
)


def cva(times=TIMES, default=LAW, columns=None, **options):
    values = 20 + np.random.default_rng(0).normal(size=(12, len(times))).cumsum(axis=1)
    values = pd.DataFrame(values, columns=columns)
    return rb.credit.cva_bounds(values, times, default, **{"recovery": 0.4} | options)


def shortfall(exposures=EXPOSURES, level=0.9, **options):
    return rb.credit.worst_es(exposures, 0.02, 0.2, level, states=50, **options)


def basel(pd=0.01, **options):
    return rb.credit.basel_capital(100, pd, 0.45, **options)


SLIPS = {
    "days": (lambda: cva(365 * TIMES), "days.*years"),
    "a quarter in days": (lambda: cva([0, 30, 60, 90]), "days.*years"),
    "months": (lambda: cva(12 * TIMES), "months.*years"),
    "each month": (lambda: cva(np.arange(61)), "months.*years"),
    "tenors in months": (lambda: cva([1, 3, 6, 12, 24, 36]), "months.*years"),
    "calendar years": (lambda: cva([2030, 2031, 2032]), "years from today"),
    "labels in months": (lambda: cva([1, 3, 6], columns=["1M", "3M", "6M"]), "span.*years"),
    "a curve on other dates": (
        lambda: cva([1, 2, 3], pd.Series([0.01, 0.03, 0.2], [0.5, 1.0, 7.0])),
        "not the times",
    ),
    "per period": (lambda: cva(TIMES[1:], np.full(10, 0.01)), "cumulative.*cumsum"),
    "per period, from 0": (lambda: cva(TIMES, np.sign(TIMES) * 0.01), "cumulative"),
    "per period, rising": (lambda: cva(TIMES[1:], np.linspace(0.01, 0.02, 10)), "cumulative"),
    "per period, given survival": (lambda: cva(TIMES[1:], np.linspace(0.1, 0.15, 10)), "cumprod"),
    "per period, high and flat": (lambda: cva(TIMES[1:], np.full(10, 0.3)), "cumprod"),
    "a hazard as the scale": (lambda: cva(default=stats.expon(scale=0.02)), "scale=1 / h"),
    "a hazard as the shift": (lambda: cva(default=stats.expon(0.02)), "scale=1 / h"),
    "a negative rate in percent": (lambda: cva(rate=-0.5), "write -0.005"),
    "discount in percent": (lambda: cva(discount=100 * np.exp(-0.03 * TIMES)), "percent"),
    "rates as discount": (lambda: cva(discount=np.full(11, 0.03)), "rate.*np.exp"),
    "a long maturity": (lambda: basel(maturity=30), "maturity.*clip"),
    "below the floor": (lambda: basel(1e-5), "floor"),
    "a short maturity": (lambda: basel(maturity=0.25), "maturity.*clip"),
    "one percent": (lambda: basel(1), "write 0.01"),
    "Basel's tail": (lambda: basel(level=0.001), "0.999"),
    "a tail as the level": (lambda: shortfall(level=0.05), "0.95"),
    "the same for a matrix": (lambda: rb.transport.worst_es([[1]], [1], [1], 0.05), "0.95"),
    "row numbers": (lambda: shortfall(EXPOSURES.reset_index()), "'index'.*row numbers"),
    "totals": (lambda: shortfall(EXPOSURES.assign(all=EXPOSURES.sum(axis=1))), "'all'.*total"),
    "a row of totals": (lambda: shortfall(np.vstack([EXPOSURES, EXPOSURES.sum()])), "row.*total"),
    "long form": (lambda: shortfall(CUBE), "long form.*Pivot"),
    "its concentration": (lambda: rb.credit.effective_counterparties(CUBE), "long form"),
}


@pytest.mark.parametrize(("call", "words"), SLIPS.values(), ids=SLIPS)
def test_a_slip_warns_once_at_the_callers_line(call, words):
    with pytest.warns(rb.DataWarning, match=words) as caught:
        call()
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: cva(recovery=40), "recovery.*write 0.4"),
        (lambda: shortfall(lgd=45), "lgd.*write 0.45"),
        (lambda: basel(2), "pd.*write 0.02"),
        (lambda: basel(asset_correlation=20), "asset_correlation.*write 0.2"),
        (lambda: cva(TIMES[1:], np.diff(LAW.cdf(TIMES))), "each period, their cumsum"),
        (lambda: cva(default=100 * LAW.cdf(TIMES)), "percentages"),
        (lambda: rb.credit.cva_bounds(CUBE, TIMES, LAW, recovery=0), "long form"),
        (lambda: rb.credit.cva_bounds(CUBE, [0, 1], LAW, recovery=0), "scenarios' numbers"),
        (lambda: rb.credit.cva_bounds(CUBE.assign(id="x"), TIMES, LAW, recovery=0), "'id'.*pivot"),
        (lambda: rb.credit.contribution_bounds(CUBE, TIMES, LAW, recovery=0), "long form"),
    ],
)
def test_an_impossible_input_names_its_remedy(call, words):
    with pytest.raises((ValueError, TypeError), match=words):
        call()


def test_a_cube_with_as_many_columns_as_there_are_dates_warns():
    with pytest.warns(rb.DataWarning, match="long form"):
        rb.credit.cva_bounds(CUBE, [0, 1, 2], LAW, recovery=0)


@pytest.mark.parametrize(
    "times",
    [
        np.arange(11) / 365,
        np.arange(25),
        np.arange(31),
        np.arange(51),
        np.arange(0, 51, 5),
        np.linspace(0, 60, 121),
        [0, 1, 2, 3, 5, 7, 10, 15, 20, 30],
        [1 / 365, 1 / 52, 1 / 12, 0.25, 1, 10, 40],
        [1, 2, 3],
        [5],
    ],
    ids=lambda times: f"{len(times)} to {times[-1]:.3g}",
)
def test_real_grids_and_curves_are_quiet(times):
    times = np.asarray(times, float)
    inverted = -np.expm1(-(0.1 * times + 0.3 * -np.expm1(-times)))  # a hazard from 40% to 10%
    curves = [LAW.cdf(times), -np.expm1(-0.8 * times), inverted, 0 * times, 1e-12 * times]
    for default in [LAW, stats.expon(0, 3), stats.weibull_min(0.7, scale=30), *curves]:
        assert cva(times, default, rate=-0.005).worst.status == "exact"
    assert cva(times, discount=np.exp(-0.12 * times)).worst.status == "exact"


@pytest.mark.parametrize("dates", [7, 13, 37])
@pytest.mark.parametrize("scale", [0.7, 1, 3])
def test_the_inverted_curve_of_a_distressed_name_is_quiet(dates, scale):
    times = np.linspace(0, 3, dates)
    hazard = scale * np.interp(times, [0, 0.25, 0.5, 1, 3], [0, 0.5, 0.65, 0.8, 1.1])
    assert cva(times, -np.expm1(-hazard)).worst.status == "exact"


@pytest.mark.parametrize("seed", range(20))
def test_real_exposures_are_quiet(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(2, 200), rng.integers(1, 9)
    amounts = rng.lognormal(rng.normal(0, 3, shape[1]), 1, shape)
    loans = np.tile(np.arange(1.0, shape[1] + 1), (shape[0], 1))
    mostly_zero = amounts * (rng.random(shape) < 0.2) + np.eye(*shape)
    for exposures in (amounts, np.ceil(amounts), mostly_zero, loans):
        assert 1 <= rb.credit.effective_counterparties(exposures) <= shape[1] + 1e-9


def test_basels_own_range_is_quiet():
    assert (basel([0.0003, 0.05, 0.3], maturity=[1, 2.5, 5]) > 0).all()
