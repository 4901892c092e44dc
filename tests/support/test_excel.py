"""A workbook has the figures with their caveats, and users' names as text."""

import datetime
import inspect
import io
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import riskbounds as rb

TABLE = np.random.default_rng(0).lognormal(size=(200, 2))
CUBE = [[0, 4], [0, -4]], [0, 1], [0, 0.5]


def book_of(result):
    result.to_excel(file := io.BytesIO())
    return openpyxl.load_workbook(file)


def heading_and_table(result):
    rows = list(book_of(result).active.values)
    blank = next(k for k, row in enumerate(rows) if row[0] is None)
    names, *columns = zip(*zip(*rows[blank + 1 :], strict=True), strict=True)
    table = dict(zip(names, map(list, zip(*columns, strict=True)), strict=True))
    return [row[0] for row in rows[:blank]], table


def test_whatever_makes_a_frame_makes_a_workbook():
    modules = rb, rb.credit, rb.homogeneous, rb.inequalities, rb.transport
    public = [getattr(module, name) for module in modules for name in module.__all__]
    results = [each for each in public if inspect.isclass(each) and hasattr(each, "to_frame")]
    assert len(results) > 20
    assert [each for each in results if not hasattr(each, "to_excel")] == []


def test_each_kind_of_result_keeps_its_title_and_its_table():
    spread, curve = rb.bounds(rb.VaR(0.9), TABLE), rb.curve(rb.ES, [0.5, 0.9], TABLE)
    sampled = rb.bootstrap(rb.ES(0.5), TABLE, times=20, case="worst")
    run, cva = rb.ra(rb.VaR(0.9), TABLE, n=8), rb.credit.cva_bounds(*CUBE, recovery=0.0)
    worst = spread.worst
    for result in (
        *(spread, worst, worst.proof, worst.coupling, worst.drivers, spread.compare(spread)),
        *(curve, curve.worst, sampled, sampled.worst, run, run.lower_run),
        *(cva, cva.worst, cva.copula([0, 0.5]), rb.fit_tail(stats.expon.ppf(np.r_[1:999] / 999))),
        rb.replicate(rb.ra, rb.VaR(0.9), TABLE, n=8, times=3),
    ):
        heading, table = heading_and_table(result)
        assert heading[0] == repr(result).splitlines()[0]
        frame = result.to_frame()
        assert set(frame) - {"measure", "note"} <= set(table) <= set(frame)
        for name in frame.select_dtypes("number"):
            assert np.array(table[name], float) == pytest.approx(list(frame[name]), nan_ok=True)


def test_the_caveats_and_what_was_given_stand_above_the_figures():
    table = {"a": [1, 2, 3, 4], "b": [4, 3, 2, 1], "c": [1, 3, 2, 4]}
    spread = rb.bounds(rb.VaR(0.9), table, given=rb.Groups([["a", "b"]]))
    for result in (spread, spread.worst):
        heading = " ".join(heading_and_table(result)[0])
        for words in ("level=0.9", "2 groups", "fewer than 5", "numerical error", rb.__version__):
            assert words in heading
    assert list(book_of(spread.worst)["Risks"].values) == [("risk",), ("a",), ("b",), ("c",)]


def test_an_assumed_matrix_is_kept():
    matrix = [[1, 0.5, 0], [0.5, 1, 0.25], [0, 0.25, 1]]
    risks = dict.fromkeys(["risk", "b", "c"], stats.norm())
    result = rb.assume(rb.VaR(0.5), risks, "gaussian", correlation=matrix, size=1024, rng=7)
    book = book_of(result)
    header, *rows = book["Correlation"].values
    assert list(header[1:]) == [row[0] for row in rows] == list(risks)
    assert [list(row[1:]) for row in rows] == matrix
    assert list(book["Sample"].values) == [("size", "seed"), (1024, 7)]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        *((name, name) for name in ("=1+1", "+A1", "@SUM(A1)", "#N/A", "007", "Škoda <&>\n火")),
        ("a\x00\x1b\ufffe\ud800", r"a\x00\x1b\ufffe\ud800"),
        (("UK", "=1"), "('UK', '=1')"),
        (2**60, "1152921504606846976"),
        (datetime.date(1850, 1, 1), "1850-01-01"),
    ],
    ids=ascii,
)
def test_names_are_text(name, text):
    bound = rb.worst(rb.VaR(0.5), {name: [1, 2, 3], "b": [1, 2, 4]})
    for result in (bound.drivers, bound.coupling.sample(3)):
        cells = [cell for row in book_of(result).active for cell in row]
        assert [cell.data_type for cell in cells if cell.value == text] == ["s"]


def test_a_name_in_a_title_is_text():
    sample = pd.Series(stats.expon.ppf(np.r_[1:999] / 999), name="=1+1")
    title = book_of(rb.fit_tail(sample)).active["A1"]
    assert (title.value[:4], title.data_type) == ("=1+1", "s")


def test_what_is_not_finite_can_be_read():
    table = heading_and_table(rb.inequalities.Interval(-np.inf, np.inf))[1]
    assert table == {"lower": ["-Infinity"], "upper": ["Infinity"]}
    infinite = rb.assume(rb.ES(0.9), [stats.lomax(0.5)], "independent")
    assert heading_and_table(infinite)[1]["standard_error"] == ["NaN"]


@pytest.mark.parametrize(
    ("zone", "end"),
    [(None, datetime.datetime(2024, 1, 30)), ("Asia/Tokyo", "2024-01-30 00:00:00+09:00")],
)
def test_dates_keep_their_day(zone, end):
    losses = pd.DataFrame(TABLE[:30], pd.date_range("2024-01-01", periods=30, tz=zone))
    assert heading_and_table(rb.rolling(rb.ES(0.5), losses, 30))[1]["end"] == [end]


def test_a_failure_leaves_the_good_file(tmp_path):
    class Unprintable:
        def __str__(self):
            raise RuntimeError("no text")

    path = tmp_path / "report.xlsx"
    rb.inequalities.Interval(1.0, 2.0).to_excel(path)
    with pytest.raises(RuntimeError, match="no text"):
        rb.Scenarios(np.ones((1, 1)), (Unprintable(),)).to_excel(path)
    with pytest.raises(ValueError, match="does not fit"):
        rb.Scenarios(np.zeros((2**20, 1)), ("a",)).to_excel(str(path))
    assert list(openpyxl.load_workbook(path).active.values)[-1] == (1, 2)
    assert list(tmp_path.iterdir()) == [path]


def test_bad_destinations(tmp_path):
    result = rb.inequalities.Interval(1.0, 2.0)
    with pytest.raises(ValueError, match=r"not \.csv"):
        result.to_excel(tmp_path / "report.csv")
    for path in (io.StringIO(), None):
        with pytest.raises(TypeError, match="opened with 'wb'"):
            result.to_excel(path)
    with pd.ExcelWriter(tmp_path / "report.xlsx") as writer:
        result.to_frame().to_excel(writer)
        with pytest.raises(TypeError, match="no ExcelWriter"):
            result.to_excel(writer)


def test_a_missing_library_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match=r"riskbounds\[report\]"):
        rb.inequalities.Interval(1.0, 2.0).to_excel(io.BytesIO())
