"""Each way of saving a table gives its numbers, or a message that names the cause."""

import gzip
import re
import zipfile
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest

import riskbounds as rb
from riskbounds._input.files import limits

LOSSES = pd.DataFrame(
    {
        "fire": [1234.5, 0, 1234567.25, 3, 0.125],
        "Münze €": [-2000.75, 7, 0, 1000, -1],
        "storm": [0.0, 12, 5000, 0, 9],
    }
)
CLEAN = LOSSES.to_csv(index=False, lineterminator="\n")
HEAD, BODY = CLEAN.split("\n", 1)
NESTED = LOSSES.set_axis(
    pd.MultiIndex.from_tuples([("uk", "a"), ("uk", "b"), ("fr", "a")], names=["entity", "line"]),
    axis=1,
)


@pytest.fixture
def read(tmp_path):
    def read(contents, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return rb.read_table(path, **options)

    return read


def written(form, sep=","):
    return LOSSES.map(form).to_csv(index=False, sep=sep)


def labelled(labels, name):
    return LOSSES.set_axis(pd.Index(labels, name=name)).to_csv()


def same(table, expected=LOSSES):
    return list(table) == list(expected) and np.array_equal(table, expected)


FORMS = {
    "clean": CLEAN,
    **{f"sep {sep!r}": CLEAN.replace(",", sep) for sep in (";", "\t", "|", ", ")},
    **{f"end {end!r}": CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",\n", "\n\n")},
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "aligned": LOSSES.rename(columns={"Münze €": '"Münze €"'}).to_string(index=False),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "decimal commas": LOSSES.to_csv(index=False, sep=";", decimal=","),
    "quoted decimal commas": LOSSES.to_csv(index=False, decimal=","),
    "thousands": written("{:,}".format),
    "German": written(lambda x: f"{x:,}".translate(str.maketrans(",.", ".,")), ";"),
    "French": written(lambda x: f"{x:,} €".translate(str.maketrans(",.", "\u202f,")), ";"),
    "Swiss": written(lambda x: f"{x:,}".replace(",", "'"), ";"),
    "brackets": written(lambda x: f"(${-x:,})" if x < 0 else f" ${x:,} "),
    "trailing minus": written(lambda x: f"{-x}-" if x < 0 else f"+{x}"),
    "exponents": written(lambda x: f"{x:.10E}".replace("-", "\u2212")),
    "title": "Capital model, 2024\nSeed,42\n\n" + CLEAN,
    "title with commas": "Model, run 4, final, signed\n" + CLEAN,
    "padded title": "Capital model,,\nRun:,7,\n" + CLEAN,
    "margins": ",,,\n" + "".join(f",{line}\n" for line in CLEAN.splitlines()) + ",,,\n",
    "units": f"{HEAD}\nEUR,EUR,EUR\n{BODY}",
    "pandas' index": LOSSES.to_csv(),
    "R's index": HEAD + "\n" + labelled(range(1, 6), None).split("\n", 1)[1],
    "scenario numbers": labelled([3, 1, 2, 5, 4], "Scenario"),
    "scenario names": labelled(list("vwxyz"), "storyline"),
    "dates": labelled(["01.02.2024"] * 5, "Tag"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_table(read, form):
    assert same(read(FORMS[form]))


@pytest.mark.parametrize(
    ("contents", "warning"),
    [
        (CLEAN + "\nSource: the model\n", "Line 8 is no scenario"),
        (labelled(range(5), "sim") + "Total,1,2,3\n", "Line 7 is no scenario"),
        (written(lambda x: x or " - "), "Dashes are read as 0"),
        (f"{HEAD}\nEUR,kEUR,EUR\n{BODY}", "different units"),
        (CLEAN.replace("1234.5", "$1234.5").replace("12.0", "£12"), "different currencies"),
        (f"{HEAD}\n-,-,-\n{BODY}", "Line 2 has no digits"),
        ("1,2,3.5\n\n" + CLEAN, "Line 1 has numbers"),
    ],
)
def test_what_is_left_out_or_assumed_is_said(read, contents, warning):
    with pytest.warns(rb.DataWarning, match=warning):
        assert same(read(contents))


def test_a_first_row_of_losses_is_kept(read):
    with pytest.warns(rb.DataWarning, match="no header"):
        assert np.array_equal(read(BODY), LOSSES)
    assert same(read(LOSSES.set_axis(range(3), axis=1).to_csv()), LOSSES.set_axis([*"012"], axis=1))


@pytest.mark.parametrize(
    ("contents", "message", "options", "rows"),
    [
        ("a;b\n1.234;5\n", "Line 2 has '1.234'.*decimal=", {"decimal": ","}, [[1234, 5]]),
        ('a,b\n"1,234",5\n', "decimal=", {"decimal": "."}, [[1234, 5]]),
        ("a,b\n1,\n2,3\n", "Line 2 .* 'b'.*missing=0", {"missing": 0}, [[1, 0], [2, 3]]),
        ("a,b\n1,2\n3", "Line 3 .* 'b'", {"drop": "b"}, [[1], [3]]),
        ("a,b\n1,\n2,\n", "'b' is empty.*drop=", {"drop": "B"}, [[1], [2]]),
        ("a\n1,5\n7,25\n", "Column 2 .* no name.*sep=", {"sep": ";"}, [[1.5], [7.25]]),
        ("17,40\n1.5,2.5\n", "header_line=", {"header_line": 1}, [[1.5, 2.5]]),
        ("17,40\n1.5,2.5\n", "header_line=", {"header_line": 0}, [[17, 40], [1.5, 2.5]]),
        ("a,b\n1.5m,2\n2.5m,3\n", "'1.5m'.*index=", {"index": "a"}, [[2], [3]]),
        ("ť,b\n1,2\n".encode("cp1250"), "encoding=", {"encoding": "cp1250"}, [[1, 2]]),
    ],
)
def test_a_refusal_names_the_option_that_settles_it(read, contents, message, options, rows):
    with pytest.raises(ValueError, match=message):
        read(contents)
    assert read(contents, **options).to_numpy().tolist() == rows


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ("", "empty"),
        (HEAD, "no numbers"),
        ("a,a\n1,2\n", "2 columns named 'a'"),
        ("a;b\n1,5;2.5\n", "decimal mark of the other"),
        ("a,b\n" + "1.5,2\n" * 300 + "#REF!,3\n", "Line 302 has '#REF!'"),
        ("a,b\n" + "1.5,2\n" * 300 + "1,5,2\n", "Column 3"),
        ("a,b\n1,2\na,b\n" + "3,4\n" * 5, "Line 3 has 'a'"),
        ('a,b,note\n1,2,x\n3,4,"y\n5,6,z\n7,8,w\n', "Line 3 opens a quote"),
        (b"\x89PNG\0\0\0" + bytes(range(32, 127)), "not a CSV"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"PAR1\0 cut short", "Parquet"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "damaged"),
    ],
)
def test_a_faulty_file_is_refused(read, contents, message):
    with pytest.raises(ValueError, match=f"table.csv: .*{re.escape(message)}"):
        read(contents)


def test_marks_that_first_appear_far_down_count(read):
    table = read("a;b\n" + "0;1\n" * 300 + "1.234;2,5\n")
    assert table.iloc[-1].tolist() == [1234, 2.5]


def test_a_large_file_is_read_exactly_into_a_frame_that_can_be_changed(read):
    losses = np.random.default_rng(0).lognormal(size=(1000, 3))
    rows = "".join(",".join(map(repr, row)) + "\n" for row in losses.tolist())
    table = read("\ufeffä,b,c\n" + rows * 80)
    assert list(table) == ["ä", "b", "c"]
    assert np.array_equal(table, np.tile(losses, (80, 1)))
    for each in (table, read(CLEAN), read(LOSSES.to_parquet())):
        each.iloc[0, 0] = -1
        assert each.iloc[0, 0] == -1


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("late", "row"),
    [
        ("7,-8", [7, -8]),
        ("+7, 8", [7, 8]),
        ("7.5,1e-320", [7.5, 1e-320]),
        ('"7",(8)', [7, -8]),
        (f"{2**64},8", [2.0**64, 8]),
    ],
)
def test_a_late_line_of_another_form_is_read_too(read, end, late, row):
    table = read(end.join(["a,b", *["3,5", "2,1"] * 200, late, "4,6", ""]))
    assert table.to_numpy().tolist() == [[3, 5], [2, 1]] * 200 + [row, [4, 6]]


@pytest.mark.parametrize(
    ("late", "cause"),
    [
        *((late, r"\b402\b") for late in ("7,", "7,nan", "7,8x", "7")),
        *((late, "'b'.*inf") for late in ("7,inf", "7,1e999")),
        ("7,8,9", "Column 3 has cells"),
    ],
)
def test_a_late_fault_among_plain_numbers_is_refused(read, late, cause):
    with pytest.raises(ValueError, match=cause):
        rb.worst(rb.ES(0.9), read("\n".join(["a,b", *["3.5,5", "2,1"] * 200, late, "4,6"])))


def test_whole_losses_and_a_factor_stay_columns(read):
    table = read("event,b,state\n50,1,calm\n3,2,calm\n70,3,wild\n")
    assert list(table) == ["event", "b", "state"]
    assert list(read("fx,fx\nEUR,USD\n1,2\n2,4\n")) == [("fx", "EUR"), ("fx", "USD")]


@pytest.mark.parametrize("method", ["to_csv", "to_excel", "to_parquet"])
@pytest.mark.parametrize(
    "table",
    [
        LOSSES,
        NESTED,
        NESTED.rename_axis("sim"),
        NESTED.set_axis(pd.date_range("2024-01-01", periods=5, name="day")),
        NESTED.corr().round(3),
    ],
)
def test_what_pandas_saves_comes_back(tmp_path, method, table):
    path = tmp_path / "table.xlsx"  # the contents decide, and not the name
    getattr(table, method)(path)
    found = rb.read_table(path)
    assert same(found, table)
    assert found.columns.names == table.columns.names
    assert found.index.nlevels == 1 or list(found.index) == list(table.index)


def test_a_triangle_of_correlations_keeps_its_blanks(read):
    table = read(",a,b,c\na,1,,\nb,25%,1,\nc,0,0.5,1\n")
    np.testing.assert_array_equal(table, [[1, np.nan, np.nan], [0.25, 1, np.nan], [0, 0.5, 1]])
    assert list(table.index) == list(table)


def test_the_only_sheet_with_a_table_is_found(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.active.append(["Read me"])
    for row in (["Title"], [], [None, "a", "b"], [None, 1.234, "(2,5)"], [None, 3, 4]):
        (book["Run"] if "Run" in book else book.create_sheet("Run")).append(row)
    book.save(path)
    assert rb.read_table(path).to_dict("list") == {"a": [1.234, 3], "b": [-2.5, 4]}
    book.copy_worksheet(book["Run"])["B4"] = 9
    book.save(path)
    with pytest.raises(ValueError, match=r"'Run', 'Run Copy'. Pass sheet="):
        rb.read_table(path)
    assert rb.read_table(path, sheet="Run Copy")["a"].tolist() == [9, 3]


def test_parquets_decimals_and_nullable_numbers_are_numbers(read):
    table = pd.DataFrame({"a": [Decimal("1.25"), Decimal(3)], "b": pd.array([1, None], "Int32")})
    assert read(table.to_parquet(), missing=0).to_numpy().tolist() == [[1.25, 1], [3, 0]]


def test_what_is_past_the_limits_is_refused(read, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "SMALL_BYTES", 10**5)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 10**6)
    for contents in ((tmp_path / "big.xlsx").read_bytes(), gzip.compress(b"0" * 10**6)):
        with pytest.raises(ValueError, match="unpack to 1,000,000"):
            read(contents)
    monkeypatch.setattr(limits, "MOST_CELLS", 14)
    for contents in (CLEAN, LOSSES.to_parquet()):
        with pytest.raises(ValueError, match="limit is 14 cells"):
            read(contents)
