"""The rule for the exposure, dates, default curves, and cubes in long form."""

import datetime
import json
import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import optimize, stats

import riskbounds as rb
from riskbounds.credit import DefaultCurve, pivot_cube

DATES = pd.to_datetime(["2031-10-31", "2032-02-29", "2032-10-31", "2034-10-31"])
DAYS = np.array([0, 121, 366, 1096])
TIMES = DAYS / 365
LAW = stats.expon(scale=10)
VALUES = np.random.default_rng(0).normal(1, 2, (5, 4))
VALUES[:, 0] = 0.5
KEYS = {"scenario": "Sample", "date": "Date", "value": "Value"}


def figures(result):
    return [result.best.value, result.independent, result.worst.value]


def cva(values=VALUES, times=TIMES, default=LAW, **options):
    return rb.credit.cva_bounds(values, times, default, recovery=0.4, **options)


def same(one, other):
    return figures(one) == pytest.approx(figures(other), rel=1e-11, abs=1e-14)


def by_linear_program(lost, cumulative):
    """From the loss in each scenario and period."""
    loss, q = np.pad(lost, ((0, 0), (0, 1))), np.diff(cumulative, append=1)
    m, n = loss.shape
    sums = np.vstack([np.kron(np.eye(m), np.ones(n)), np.kron(np.ones(m), np.eye(n))])
    masses = np.append(np.full(m, 1 / m), q)
    best, worst = (
        s * optimize.linprog(s * loss.ravel(), A_eq=sums, b_eq=masses).fun for s in (1, -1)
    )
    return pytest.approx([best, loss.mean(axis=0) @ q, worst], rel=1e-9, abs=1e-12)


def ore_cube(values=VALUES, name="CPTY_A"):
    rows = [(name, np.nan, 0, "2031-10-31", 0, 0, values[0, 0])] + [
        (name, np.nan, j, f"{DATES[j]:%Y-%m-%d}", i + 1, 0, values[i, j])
        for j in range(1, 4)
        for i in range(len(values))
    ]
    columns = ["#Id", "NettingSet", "DateIndex", "Date", "Sample", "Depth", "Value"]
    return pd.DataFrame(rows, columns=columns)


def the_manuals_recipe(cube):
    manual = (Path(__file__).parents[2] / "docs" / "credit.md").read_text(encoding="utf-8")
    (code,) = (
        each for each in re.findall(r"```python\n(.*?)```", manual, re.S) if "as_ore" in each
    )
    names = {"rb": rb, "stats": stats, "cube": cube.sample(frac=1, random_state=0)}
    exec(code, names)
    return names["as_ore"]


@pytest.mark.parametrize("first", [0, 1], ids=["from today", "from later"])
@pytest.mark.parametrize(("exposure", "end"), [("average", 0.5), ("end", 1), ("start", 0)])
def test_each_rule_is_its_linear_program_in_every_call(exposure, end, first):
    values, times = VALUES[:, first:], TIMES[first:]
    lost = 0.6 * np.maximum(VALUES, 0) * np.exp(-0.03 * TIMES)
    lost[:, 0] = lost[:, first]
    expected = by_linear_program(end * lost[:, 1:] + (1 - end) * lost[:, :-1], LAW.cdf(TIMES))
    options = {"recovery": 0.4, "rate": 0.03, "exposure": exposure}
    split = rb.credit.contribution_bounds([values], times, LAW, **options)
    results = [
        rb.credit.cva_bounds(values, times, LAW, **options),
        rb.credit.bilateral_cva_bounds(values, times, LAW, 0 * times, own_recovery=0, **options),
        split.trades[0],
    ]
    assert [figures(each) for each in results] == [expected] * 3
    book = rb.credit.book_cva_bounds({"a": values}, times, LAW, **options)
    assert [book.total[key] for key in ("best", "independent", "worst")] == expected
    for result in (*results, split, book):
        shown = repr(result), result.to_json(), result.to_frame().to_csv()
        said = {f"exposure at the {exposure} of" in text for text in shown}
        assert said == {exposure != "average"}


@pytest.mark.parametrize(
    "times",
    [
        DATES,
        DATES.to_numpy(),
        DATES.to_numpy().astype("datetime64[ns]"),
        list(DATES.to_numpy().astype("datetime64[D]")),
        list(DATES.date),
        pd.Series(DATES),
        pl.Series(list(DATES.date)),
        DATES.strftime("%Y-%m-%d"),
        (DATES + pd.Timedelta(hours=23)).tz_localize("America/New_York"),
    ],
)
def test_dates_of_every_kind(times):
    result = cva(times=times)
    assert same(result, cva())
    assert "Times are years from 2031-10-31, by ACT/365F." in json.loads(result.to_json())["notes"]


@pytest.mark.parametrize(
    ("day_count", "years"),
    [
        ("ACT/365F", TIMES),
        ("ACT/360", DAYS / 360),
        ("ACT/ACT", 62 / 365 + np.array([-62 / 365, 59 / 366, 304 / 366, 2 + 303 / 365])),
    ],
)
def test_day_counts_from_a_valuation_date_before_the_first(day_count, years):
    dated = cva(VALUES[:, 1:], DATES[1:], today=datetime.date(2031, 10, 31), day_count=day_count)
    assert same(dated, cva(VALUES[:, 1:], years[1:]))


def test_dates_order_themselves_and_the_tables_that_they_label():
    table = pd.DataFrame(VALUES, columns=DATES).iloc[:, [2, 0, 3, 1]]
    for times in (None, table.columns, DATES):
        assert same(cva(table, times), cva())
        assert same(cva(table, times, pd.Series(LAW.cdf(TIMES), DATES)[::-1]), cva())


def test_a_curve_has_a_constant_hazard_between_its_pillars():
    def cumulative(t):  # a hazard of 0.05 until the third date, and then 0.2
        return -math.expm1(-0.05 * t - 0.15 * max(t - TIMES[2], 0))

    expected = cva(default=[cumulative(t) for t in TIMES])
    at_pillars = [cumulative(1827 / 365), cumulative(TIMES[2])]
    for pillars in ([1827 / 365, TIMES[2]], ["2036-10-31", DATES[2]], pd.Index(["5Y", "12M"])):
        assert same(cva(times=DATES, default=DefaultCurve(pillars, at_pillars)), expected)
    assert same(cva(default=cumulative), expected)
    # Four months after the 31st is February's last day, and three years reach the last date.
    assert same(cva(times=DATES, default=DefaultCurve(["4M", "3Y"], LAW.cdf(TIMES[1::2]))), cva())
    certain = DefaultCurve([0, TIMES[1], 2, 4], [0, 0.1, 1, 1])
    assert same(cva(default=certain), cva(default=[0, 0.1, 1, 1]))


def test_pillars_that_are_as_many_as_the_times_are_not_taken_for_them_in_silence():
    with pytest.warns(rb.DataWarning, match="1 to 10.*DefaultCurve"):
        cva(times=[1, 2, 3, 4], default=pd.Series([0.01, 0.03, 0.05, 0.1], [1, 3, 5, 10]))
    with pytest.warns(rb.DataWarning, match="pillars.*days"):
        cva(default=DefaultCurve([365, 1825], [0.01, 0.05]))


@pytest.mark.parametrize(
    ("change", "place"),
    [
        ({"exposure": "mid"}, "'average', 'end', 'start'"),
        ({"day_count": "30/360"}, "ACT/365F"),
        ({"today": "31/10/2031"}, "today must be a date"),
        ({"today": "2031-11-01"}, "2031-10-31, before today"),
        ({"values": VALUES[:, 1:], "times": DATES[1:]}, "2032-02-29, cannot be today"),
        ({"times": DATES[[0, 1, 1, 3]]}, "2032-02-29 twice"),
        ({"times": DATES.insert(2, pd.NaT)[:4]}, "NaT at position 2"),
        ({"times": DATES[::-1]}, "values has no labels"),
        ({"times": DATES.strftime("%d/%m/%Y")}, "to_datetime"),
        ({"times": [0, 2, 1, 3]}, "time 1 at position 2"),
        ({"values": ore_cube(), "times": None}, "pivot_cube"),
        ({"times": None}, "labelled with dates"),
        ({"values": pd.DataFrame(VALUES), "times": None}, "labelled with dates"),
        ({"values": pd.DataFrame(VALUES, columns=DATES.shift(1, "D"))}, "do not match"),
        ({"default": [0, 0.2, 0.1, 0.3]}, "0.2 at 2032-02-29 to 0.1 at 2032-10-31"),
        ({"default": lambda t: math.exp(-t)}, "falls from 1 at 2031-10-31.*1 - s"),
        ({"default": lambda t: math.nan if t > 1 else 0}, "is nan at 2032-10-31"),
        ({"default": pd.Series([0.1, 0.2], [1, 5])}, "DefaultCurve"),
        ({"default": DefaultCurve(["1Y", "5Y"], [0.2, 0.1])}, "0.2 at 1Y to 0.1 at 5Y"),
        ({"default": DefaultCurve(["6M"], [0.1])}, "ends at 6M.*2032-10-31 to 2034-10-31"),
        ({"default": DefaultCurve(["1Y", "12M"], [0.1, 0.1])}, "two pillars at 1Y"),
        ({"default": DefaultCurve(["1Y", "long"], [0.1, 0.2])}, "'long'"),
        ({"default": DefaultCurve([1, 5], [2, 9])}, "is 2 at time 1.*percent"),
        ({"default": DefaultCurve([-1, 5], [0, 0.1])}, "time -1, before today"),
        ({"default": DefaultCurve([1, 5], [0.1])}, "1 probabilities for 2 pillars"),
        ({"default": DefaultCurve(DATES, LAW.cdf(TIMES)), "times": TIMES}, "today="),
    ],
)
def test_bad_dates_and_curves_name_the_place(change, place):
    with pytest.raises((ValueError, TypeError), match=place):
        cva(**{"times": DATES} | change)


def test_a_column_of_totals_among_the_dates_is_still_doubted():
    values = np.random.default_rng(1).normal(size=(200, 6))
    with pytest.warns(rb.DataWarning, match="looks like a total"):
        cva(np.column_stack([values, values.sum(axis=1)]), np.arange(7))


def test_the_manuals_recipe_on_a_shuffled_cube():
    lost = 0.6 * np.maximum(VALUES[:, 1:], 0)
    expected = by_linear_program(lost, -np.expm1(-0.01 * TIMES))
    cube = pd.concat([ore_cube(), ore_cube(-VALUES, "CPTY_B")])
    assert figures(the_manuals_recipe(cube)) == expected


@pytest.mark.parametrize(
    ("exposure", "best", "independent", "worst"),
    [
        ("average", 0.986518, 19_681.1916, 122_488.7184),
        ("end", 0, 19_726.1176, 126_695.4219),
        ("start", 1.973035, 19_636.2655, 126_339.4718),
    ],
)
def test_the_cube_of_ore(read_data, exposure, best, independent, worst):
    """The figures are from dense `ot.emd`; the best has six decimals."""
    cube = read_data("ore_netcube.csv.gz")
    result = cva(pivot_cube(cube, **KEYS), None, stats.expon(scale=100), exposure=exposure)
    assert [result.best.lower, result.best.upper] == pytest.approx([best] * 2, abs=5e-7)
    assert [result.worst.lower, result.worst.upper] == pytest.approx([worst] * 2, rel=1e-8)
    assert result.independent == pytest.approx(independent, rel=1e-8)
    assert same(the_manuals_recipe(cube), result) == (exposure == "end")


@pytest.mark.parametrize(
    "convert",
    [
        lambda cube: cube,
        lambda cube: cube.assign(Date=pd.to_datetime(cube.Date)),
        lambda cube: cube.assign(Date=pd.to_datetime(cube.Date).dt.strftime("%d/%m/%Y")),
        lambda cube: cube.assign(Date=np.array(["0D", "4M", "1Y", "3Y"])[cube.DateIndex]),
        lambda cube: cube.assign(Date=pd.Categorical(cube.DateIndex, [3, 1, 2, 0])),
        lambda cube: cube.astype({"Date": "category", "Sample": "category"}),
        lambda cube: pl.DataFrame(cube.to_dict("list")),
    ],
)
def test_a_cube_in_any_order_and_with_any_dates(convert):
    table = pivot_cube(convert(ore_cube().sample(frac=1, random_state=1)), **KEYS)
    assert (table.to_numpy() == VALUES).all()
    assert list(table.index) == [1, 2, 3, 4, 5]


def test_trades_are_netted_or_split():
    cube = pd.concat([ore_cube(VALUES, "swap"), ore_cube(VALUES**2, "cap")])
    netted = pivot_cube(cube, **KEYS, trade="#Id")
    assert netted.to_numpy() == pytest.approx(VALUES + VALUES**2)
    trades = pivot_cube(cube, **KEYS, by="#Id")
    split = rb.credit.contribution_bounds(trades, None, LAW, recovery=0.4)
    assert list(split.trades) == ["cap", "swap"]
    assert same(split.total, cva(netted, None))
    with pytest.raises(ValueError, match="no row for #Id cap, Sample 5, Date 2034-10-31"):
        pivot_cube(cube[:-1], **KEYS, trade="#Id")


@pytest.mark.parametrize("first", [0, 1], ids=["with today", "without"])
def test_every_hole_and_every_repeat_is_named(first):
    cube = ore_cube()[first:].reset_index(drop=True)
    for k, row in cube[1 - first :].iterrows():
        place = f"Sample {row.Sample}, Date {row.Date}"
        with pytest.raises(ValueError, match=f"no row for {place}; it lacks 1 of"):
            pivot_cube(cube.drop(k), **KEYS)
        with pytest.raises(ValueError, match=f"repeats {place}, in rows {k} and {len(cube)}"):
            pivot_cube(pd.concat([cube, cube.loc[[k]]]), **KEYS)


@pytest.mark.parametrize(
    ("spoil", "place"),
    [
        (lambda c: pd.concat([c, c.assign(Depth=1)]), "differ in 'Depth'"),
        (lambda c: c.iloc[[*range(15), 14]], "repeats Sample 4, Date 2034-10-31"),
        (lambda c: c.assign(Value=c.Value.mask(c.index == 7)), "nan at Sample 2, Date 2032-10-31"),
        (lambda c: c.assign(Date=c.Date.mask(c.index == 7)), "no 'Date' in row 7"),
        (lambda c: c.assign(Sample=c.Sample.clip(lower=1)), "no row for Sample 2, Date 2031-10-31"),
        (lambda c: c.assign(Date=[f"0{k + 1}/0{4 - k}/2030" for k in c.DateIndex]), "not clear"),
        (lambda c: c.rename(columns={"Value": "NPV"}), "value='Value'.*'NPV'"),
    ],
)
def test_a_bad_cube_names_the_place(spoil, place):
    with pytest.raises(ValueError, match=place):
        pivot_cube(spoil(ore_cube()), **KEYS)
