"""A book gives each netting set's own bounds, wherever it runs and whichever others fail."""

import io
import logging
import threading
from fractions import Fraction

import numpy as np
import openpyxl
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from scipy import stats

import riskbounds as rb

TIMES = np.array([0, 0.5, 1, 3])
LAW = stats.expon(scale=10)
VALUES = dict(zip(["a", "=b", "c"], np.random.default_rng(0).normal(1, 2, (3, 8, 4)), strict=True))
DEFAULTS = {
    "c": rb.credit.DefaultCurve([1, 5], [0.02, 0.2]),
    "a": LAW,
    "=b": lambda t: t / 10,
    "not in the book": None,
}


def book(values=VALUES, times=TIMES, default=DEFAULTS, **options):
    return rb.credit.book_cva_bounds(values, times, default, **{"recovery": 0.4} | options)


def spoiled_cube():
    """The netting sets "a" and "c" are sound, and "=b" has a hole."""
    keys = pd.MultiIndex.from_product([VALUES, range(8), TIMES], names=["set", "path", "t"])
    cube = pd.DataFrame({"npv": np.ravel(list(VALUES.values()))}, keys).drop(("=b", 2, 0.5))
    cube = cube.reset_index().sample(frac=1, random_state=0)
    return rb.credit.pivot_cube(cube, scenario="path", date="t", value="npv", by="set")


@pytest.mark.parametrize("workers", [1, 2])
def test_each_row_is_the_netting_sets_own_and_the_total_their_sum(workers):
    values = VALUES | {"c": VALUES["c"][:5, :3]}
    times = dict.fromkeys(values, TIMES) | {"c": TIMES[1:]}
    recovery = pd.Series({"c": 0.1, "a": 0.2, "=b": 0.3})
    weights = dict.fromkeys(values) | {"c": np.arange(5) / 10}
    result = book(values, times, recovery=recovery, weights=weights, rate=0.02, workers=workers)
    for k, name in enumerate(values):
        own = {"recovery": recovery[name], "weights": weights[name], "rate": 0.02}
        alone = rb.credit.cva_bounds(values[name], times[name], DEFAULTS[name], **own)
        assert result.to_frame().iloc[k, :9].tolist() == [
            *(name, alone.best.value, alone.independent, alone.worst.value),
            *(alone.best.lower, alone.worst.upper, "exact", *values[name].shape),
        ]
    for key, total in result.total.items():
        assert total == pytest.approx(getattr(result, key).sum(), rel=1e-15)
    assert result.total["lower"] <= sum(map(Fraction, result.lower))
    assert result.total["upper"] >= sum(map(Fraction, result.upper))
    assert "share a counterparty" in repr(result)


def test_a_bad_netting_set_is_reported_and_loses_no_other():
    falling = rb.credit.DefaultCurve([1, 5], [0.2, 0.1])
    for arguments, reason in [
        ({"values": spoiled_cube(), "times": None}, "no row for path 2, t 0.5"),
        ({"default": DEFAULTS | {"=b": falling}}, "falls from 0.2 at time 1"),
        ({"recovery": {"a": 0.4, "c": 0.4}}, "recovery has no entry for '=b'"),
    ]:
        with pytest.warns(rb.RiskboundsWarning, match=f"1 of 3 netting sets failed.*{reason}"):
            result = book(**arguments)
        assert list(result.failures) == ["=b"]
        rows = result.to_frame().set_index("netting set")
        assert rows.status[["a", "=b", "c"]].tolist() == ["exact", "failed", "exact"]
        assert np.isnan(rows.worst["=b"])
        assert result.total == book({name: VALUES[name] for name in "ac"}).total

    result.to_excel(file := io.BytesIO())
    sheets = openpyxl.load_workbook(file)
    assert list(sheets["Result"].values)[-1][0] == "total of 2 of 3"
    assert list(sheets["Failures"].values)[-1] == ("=b", result.failures["=b"])


def test_doubts_name_their_netting_set_and_warn_once():
    slip = stats.expon(scale=0.02)
    with pytest.warns(rb.DataWarning, match="2 of 3.*'=b'.*scale=1 / h") as caught:
        result = book(default=DEFAULTS | {"=b": slip, "c": slip})
    assert [each.filename for each in caught] == [__file__]
    assert list(result.doubts) == ["=b", "c"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"values": {}}, "at least one"),
        ({"values": pd.DataFrame(VALUES["a"])}, "pivot_cube"),
        ({"exposure": "mid"}, "^exposure must be"),
        ({"recovery": 40}, "Every netting set failed.*write 0.4"),
        ({"recovery": pd.Series(0.4, ["a", "a"])}, "two entries for 'a'"),
    ],
)
def test_what_is_wrong_with_the_whole_book_is_an_error(change, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        book(**change)


def test_a_solver_that_stops_short_warns_once(monkeypatch):
    monkeypatch.setattr("riskbounds.transport._results._status", lambda *_: "limit")
    with pytest.warns(rb.ConvergenceWarning, match="3 of 3 netting sets") as caught:
        result = book()
    assert [each.filename for each in caught] == [__file__]
    assert result.to_frame().status.tolist() == ["limit"] * 4
    assert not result.doubts


def test_progress(capsys):
    book(progress=True)
    assert "3/3" in capsys.readouterr().err


def test_a_dask_cluster_gives_the_same_figures():
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    loopback["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    cluster = LocalCluster(n_workers=1, threads_per_worker=2, **loopback)
    with cluster, Client(cluster, set_as_default=False) as client:
        assert book(executor=client).to_json() == book().to_json()
        with pytest.warns(rb.RiskboundsWarning, match="no row for"):
            there, here = (book(spoiled_cube(), executor=each) for each in (client, None))
        assert there.to_json() == here.to_json()
        with pytest.warns(rb.RiskboundsWarning, match="1 of 3.*input could not be pickled"):
            book(default=DEFAULTS | {"a": threading.Lock()}, executor=client)
