"""A report's figures are the library's, and its page and workbook show them as they are."""

import hashlib
import html
import io
import math
import re
import sys

import numpy as np
import pytest
from report import chromium

import riskbounds as rb
from riskbounds._report import findings, movement, tails
from riskbounds._report import report as writing
from riskbounds._report.digits import Digits, percent
from riskbounds._report.findings import FREE, HEADLINE
from riskbounds._report.model import Model

pd = pytest.importorskip("pandas")
openpyxl = pytest.importorskip("openpyxl")
pytest.importorskip("jinja2")

VAR, MINUS = rb.VaR(0.98), "\N{MINUS SIGN}"
NAMES = ["<b>x</b>", "=1+1", "$a_b$", "{{ 7 * 7 }}" + "long" * 20]
GROUPS = {"<i>life</i>": NAMES[:2], "=A1": NAMES[2:]}


def losses(rows=1000, seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        10 * np.exp(0.5 * rng.normal(size=(rows, 1)) + 0.6 * rng.normal(size=(rows, 4))),
        columns=NAMES,
    )


def sheets(paper):
    """Each sheet's table, as a list of rows by header."""
    paper.to_excel(content := io.BytesIO())
    tables = {}
    for sheet in openpyxl.load_workbook(content):
        assert all(cell.data_type != "f" for row in sheet.iter_rows() for cell in row)
        rows = list(sheet.values)
        header, *body = rows[next(k for k, row in enumerate(rows) if not any(row)) + 1 :]
        tables[sheet.title] = [dict(zip(header, row, strict=True)) for row in body]
    return tables


def column(table, header):
    return [row[header] for row in table]


def text(paper):
    page = re.sub(r"<style>.*?</style>", "", paper._repr_html_(), flags=re.S)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


@pytest.fixture(scope="module", autouse=True)
def _small_simulations():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(findings, "_MOST_RESAMPLES", 20)
        patch.setattr(findings, "_SCENARIOS", 2**12)
        yield


@pytest.fixture(scope="module")
def paper(_small_simulations):
    table = losses().assign(state=["wet", "dry"] * 500)
    arguments = {"groups": GROUPS, "factor": "state", "correlation": [[1, 0.3], [0.3, 1]]}
    return rb.report(VAR, table, **arguments, previous=losses(800, seed=1), rng=3)


def test_the_ranges_and_the_diversification_are_the_librarys(paper):
    table, book, groups = losses(), sheets(paper), rb.Groups(GROUPS)
    calls = {
        FREE: None,
        "Factor right": rb.Factor(["wet", "dry"] * 500),
        "Groups right": groups,
        "Groups right, pairs near the model": [groups, rb.Pairs(2)],
        "Groups right, pairs near the correlations": [groups, rb.Pairs(2, correlation=0.3)],
        HEADLINE: rb.Trusted(share=0.95),
        "Model right in 95%, groups always": [groups, rb.Trusted(share=0.95)],
    }
    rows = {row["Assumption"]: row for row in book["Ranges"]}
    survives = {row["Assumption"]: row["Survives"] for row in book["Diversification"]}
    for label, given in calls.items():
        spread = rb.bounds(VAR, table, given=given, rng=3)
        for bound in (spread.best, spread.worst):
            ends = [rows[label][f"{bound.case.title()} case, {end}"] for end in ("lower", "upper")]
            assert ends == pytest.approx([bound.lower, bound.upper])
        assert survives[label] == pytest.approx(sum(map(VAR, table.T.values)) - spread.worst.upper)
    assert paper.observed == pytest.approx(VAR(table.sum(axis=1)))


def test_the_other_figures_are_the_librarys(paper):
    table, book = losses(), sheets(paper)
    sums = pd.DataFrame({name: table[lines].sum(axis=1) for name, lines in GROUPS.items()})
    figures = [
        rb.assume(VAR, table, "observed"),
        rb.assume(VAR, sums, "variance-covariance", correlation=0.3),
        rb.assume(VAR, sums, "independent", size=2**12, rng=3),
        rb.assume(VAR, sums, "gaussian", correlation=0.3, size=2**12, rng=3),
        rb.assume(VAR, sums, "t", correlation=0.3, df=4, size=2**12, rng=3),
    ]
    expected = [each.value for each in figures]
    assert column(book["Usual aggregations"], "Value") == pytest.approx(expected)
    drivers = rb.worst(VAR, table, rng=3).drivers
    for part, split in (("Line", drivers), ("Group", drivers.by(GROUPS))):
        rows = book[f"Drivers by {part.lower()}"]
        found = {row[part]: row["Worst case"] for row in rows}
        assert found == pytest.approx(dict(zip(split.risk, split.contribution, strict=True)))
        assert sum(column(rows, "Model's tail")) == pytest.approx(rb.ES(0.98)(table.sum(axis=1)))
    worst = rb.bootstrap(VAR, table, given=rb.Trusted(share=0.95), times=20, case="worst", rng=3)
    assert book["Sampling error"][1]["95% interval, upper"] == pytest.approx(worst.worst.upper)
    assert paper.digest == hashlib.sha256(table.to_numpy().T.tobytes()).hexdigest()


def test_pairs_and_stress_years_are_counted_from_the_table(paper):
    table, book = losses(), sheets(paper)
    beyond, totals = table.rank() > 900, table.sum(axis=1)
    assert len(book["Pairs of lines"]) == 6
    for row in book["Pairs of lines"]:
        share = (beyond[row["Line"]] & beyond[row["With"]]).mean()
        assert row["Share of scenarios"] == pytest.approx(share)
        assert row["Times as often as by chance"] == pytest.approx(share / 0.01)
    ranks = [totals.rank()[int(row)] for row in column(book["Stress years"], "Row")]
    assert ranks == [980, 990, 996, 1000]
    assert column(book["Stress years"], "Once in") == pytest.approx(1000 / (1001 - np.array(ranks)))


def test_the_page_has_outer_ends_open_intervals_and_names_as_text(paper):
    words, headline = text(paper), paper.ranges[HEADLINE]
    assert 100 <= paper.observed < 1000
    assert f"{math.floor(headline.best.lower)} to {math.ceil(headline.worst.upper)}" in words
    ends = [end for each in paper.ranges.values() for end in (each.best, each.worst)]
    stalled = [end for end in ends if end.status == "stalled"]
    assert 0 < len(stalled) == words.count("Open interval")
    for end in stalled:
        assert f"{math.floor(end.lower)} to {math.ceil(end.upper)}" in words
    assert all(name in words for name in [*NAMES, *GROUPS])
    assert not re.search(r"\de-\d|\.\d{5}|\bnan\b", words.replace(paper.digest, ""))


def test_a_proof_can_be_checked_as_the_report_says(paper, tmp_path):
    paper.ranges[HEADLINE].save(tmp_path / "proof")
    assert rb.verify(tmp_path / "proof", losses()).worst.upper == paper.ranges[HEADLINE].worst.upper


@pytest.mark.skipif(not chromium.PROGRAM or sys.platform == "win32", reason="needs Chromium")
def test_a_browser_finds_no_error_no_request_and_no_collision(paper, tmp_path):
    paper.to_html(page := tmp_path / "report.html")
    with chromium.tab(tmp_path / "profile") as tab:
        tab.open(page)
        for width, media in ((1280, "screen"), (840, "screen"), (320, "screen"), (680, "print")):
            tab.resize(width, media)
            assert tab.value(chromium.COLLISIONS) == []
        assert tab.value("document.querySelectorAll('b, i, script').length") == 0
        assert NAMES[0] in tab.value("document.body.innerText")
        requests = [each["request"]["url"] for each in tab.seen("Network.requestWillBeSent")]
        assert [url for url in requests if url != "data:,"] == [page.as_uri()]
        assert tab.seen("Log.entryAdded") + tab.seen("Runtime.exceptionThrown") == []


def moved(before, now, weights=None):
    models = (Model.read(each, None, None, weights, "table") for each in (before, now))
    return movement.between(VAR, *models, seed=0)


def test_a_change_of_marginals_or_of_dependence_is_put_down_to_that_alone():
    table = losses()
    scaled = moved(table, (table * [1, 2, 3, 4]).iloc[::-1, ::-1])
    assert scaled.with_new_marginals == pytest.approx(scaled.this_year)
    in_step = moved(table, pd.DataFrame(np.sort(table, axis=0), columns=NAMES))
    assert in_step.with_new_marginals == in_step.last_year < in_step.this_year
    other = moved(table[NAMES[:3]], table[NAMES[1:]])
    kept = VAR(table[NAMES[1:3]].sum(axis=1))
    assert other[1:4] == pytest.approx([kept] * 3)
    assert (other.dropped, other.added) == (1, 1)


def test_whole_weights_give_what_repeated_rows_give():
    table, counts = losses(), np.random.default_rng(1).integers(0, 4, 1000)
    weighted = Model.read(table.assign(w=counts), None, None, "w", "table")
    repeated = Model.read(table.to_numpy().repeat(counts, axis=0), None, None, None, "table")
    for figures in (
        lambda model: tails.means_beyond(model, 0.98),
        lambda model: sorted(tails.pairs(model, [0, 1, 2, 3], 0.9, 6)),
        lambda model: list(tails.stress_rows(model, 0.98).values()),
        Model.own_correlation,
    ):
        np.testing.assert_allclose(figures(weighted), figures(repeated))
    np.testing.assert_allclose(repeated.own_correlation(), np.corrcoef(repeated.columns))
    same = moved(table.assign(w=counts), table.assign(w=counts), "w")
    assert same.with_new_marginals == same.last_year


@pytest.mark.parametrize(
    "measure", [rb.ES(0.9), rb.TailProbability(80), rb.Variance(), rb.LeftES(0.9)], ids=str
)
def test_a_small_table_says_what_is_left_out(measure):
    paper = rb.report(measure, losses(40).to_numpy()[:, :2])
    words = text(paper)
    assert "Left out Pairs near the model: The table has too few rows" in words
    assert "40 scenarios are too few" in words
    assert "Since last year" not in words
    assert paper.ranges[FREE].best.lower <= paper.observed <= paper.ranges[FREE].worst.upper


def test_many_lines_are_cut_short_in_the_page_and_whole_in_the_workbook():
    paper = rb.report(rb.ES(0.9), np.random.default_rng(0).exponential(size=(50, 201)))
    assert list(paper.ranges) == [FREE, HEADLINE]
    assert "The other 189 lines" in text(paper)
    assert "there are 201 lines" in text(paper)
    assert len(sheets(paper)["Drivers by line"]) == 201


def test_a_doubtful_table_is_warned_of_once_and_on_the_first_screen():
    table = losses(200).iloc[:, :2]
    with pytest.warns(rb.DataWarning, match="Total") as caught:
        paper = rb.report(rb.ES(0.9), table.assign(Total=table.sum(axis=1)))
    assert len(caught) == 1
    assert str(caught[0].message) in text(paper)
    assert "below before relying on this" in text(paper)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"factor": "year"}, "factor names 'year'"),
        ({"previous": {"a": [1.0, 5.0, 2.0]}}, "previous has none of the table's columns"),
        ({"groups": GROUPS, "correlation": np.eye(3)}, "neither the lines nor the groups"),
        ({"groups": [["fire"]]}, "groups names 'fire'"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        rb.report(VAR, losses(50), **arguments)


def test_without_the_extra_a_file_stays_as_it_was(paper, tmp_path, monkeypatch):
    (page := tmp_path / "report.html").write_text("last year's")
    writing._template.cache_clear()
    monkeypatch.setitem(sys.modules, "jinja2", None)
    with pytest.raises(ImportError, match=r"riskbounds\[report\]"):
        paper.to_html(page)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["last year's"]
    assert paper._repr_html_() is None


def test_figures_have_few_digits_and_ends_are_rounded_outwards():
    digits = Digits.for_size(946.2)
    assert [digits(-2e-12), digits.down(-2e-12), digits.up(8 + 1e-12)] == ["0", "0", "8"]
    assert [digits.down(-30.2), digits.up(2885.1), digits(math.inf)] == [f"{MINUS}31", "2,886", "∞"]
    assert Digits.for_size(1.234567e9)(2.345678e9) == "2.35bn"
    assert Digits.for_size(0.0123456)(0.0123456) == "0.0123"
    assert percent(1).up(0.12301) == "12.4%"
    assert digits.kept(-2e-12) == 0


def test_the_danish_claims(read_data):
    claims = read_data("danishmulti.csv", index_col="Date").drop(columns="Total")
    paper = rb.report(rb.VaR(0.995), claims, factor=claims.index.str[:4], correlation=0.25)
    assert f"at {np.sort(claims.sum(axis=1))[-11]:.1f}." in text(paper)
    assert "Left out" not in text(paper)
    assert sheets(paper)["Stress years"][-1]["Row"] == claims.sum(axis=1).idxmax()
