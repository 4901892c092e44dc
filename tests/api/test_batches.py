import json
import multiprocessing
import pickle
import subprocess
import sys
import warnings
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from scipy import stats

import riskbounds as rb
from benchmarks.portfolios import fit_normal

RISKS = {"a": stats.lomax(2), "b": stats.lognorm(1), "c": stats.expon()}
LOSSES = pd.DataFrame(
    np.random.default_rng(0).normal(size=(90, 3)) * [1, 1, 4],
    pd.date_range("2020-01-01", periods=90),
    list("xyz"),
)


@pytest.fixture(params=["threads", "processes", "dask"])
def executor(request):
    if request.param == "threads":
        with ThreadPoolExecutor(2) as pool:
            yield pool
    elif request.param == "processes":
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            yield pool
    else:
        options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
        with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
            yield client.get_executor()


def batches(**options):
    return [
        rb.curve(rb.VaR, [0.5, 0.9, 0.99], RISKS, rng=3, **options),
        rb.rolling(rb.ES(0.9), LOSSES, 30, fit=fit_normal, **options),
        rb.replicate(rb.ara, rb.VaR(0.9), RISKS, times=5, **options),
    ]


def test_executors_give_the_serial_bits(executor):
    for serial, parallel in zip(batches(), batches(executor=executor), strict=True):
        assert parallel.to_dict() == serial.to_dict()
    with pytest.warns(rb.RiskboundsWarning, match="1 of 5 windows failed.*2020-01-03"):
        result = rb.rolling(
            rb.ES(0.5),
            LOSSES[:6].assign(x=[1, 2, 2, 3, 4, 5]),
            2,
            fit=fit_normal,
            executor=executor,
        )
    assert "'x' has invalid parameters" in result.failures[LOSSES.index[2]]
    assert np.isnan(result.worst.value).tolist() == [False, True, False, False, False]
    assert result.best.status[1] == "failed"


def test_curves_and_windows_are_loops_over_bounds(capsys):
    curve = rb.curve(rb.VaR, [0.5, 0.9], RISKS, rng=3, progress=True)
    assert "2/2" in capsys.readouterr().err
    assert curve.best.upper[1] == rb.bounds(rb.VaR(0.9), RISKS, rng=3).best.upper
    rolling = rb.rolling(rb.VaR(0.8), LOSSES, 40, step=25)
    assert list(rolling.to_frame()["end"]) == list(LOSSES.index[[39, 64, 89]])
    assert rolling.worst.lower[1] == rb.worst(rb.VaR(0.8), LOSSES[25:65]).lower


def test_replications_can_be_repeated_singly():
    runs = rb.replicate(rb.ra, rb.VaR(0.9), RISKS, times=21, confidence=0.9, n=64)
    assert runs.values["lower"][4] == rb.ra(rb.VaR(0.9), RISKS, n=64, rng=runs.seeds[4]).lower
    interval = runs.interval("upper")
    assert [interval.lower, interval.upper] == pytest.approx(np.sort(runs.values["upper"])[[1, 19]])
    assert np.ptp(runs.values["upper"]) > 0


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: rb.curve(rb.VaR(0.9), [0.9], RISKS), "without a level"),
        (lambda: rb.curve(rb.VaR, [90], RISKS), "write 0.9"),
        (lambda: rb.rolling(rb.VaR(0.9), LOSSES, 91), "window"),
        (lambda: rb.rolling(rb.VaR(0.9), LOSSES, 80, fit=lambda x: 1 / 0), "Every window.*ZeroDiv"),
        (lambda: rb.replicate(rb.ra, rb.VaR(0.9), RISKS), "'n'"),
    ],
)
def test_bad_batches(call, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        call()


def test_a_curve_keeps_the_notes_of_both_cases():
    risks = [rb.Quantiles([0.9, 0.99, 1], [10, 20, 40]), stats.pareto(0.8)]
    spread = rb.bounds(rb.ES(0.5), risks)
    notes = " ".join(json.loads(rb.curve(rb.ES, [0.5], risks).to_json())["notes"])
    for bound in (spread.best, spread.worst):
        assert all(sentence in notes for sentence in bound.note.split(". "))


def test_windows_of_dated_series_end_on_their_dates():
    dates = pd.date_range("2020-01-01", periods=4)
    losses = {"a": pd.Series([1, 5, 2, 0], dates), "b": pd.Series([3, 1, 1, 8], dates)}
    assert rb.rolling(rb.ES(0.5), losses, 2, step=2).index == (dates[1], dates[3])


LARGE = np.random.default_rng(0).lognormal(size=(20_000, 4))
LEVELS = [0.8, 0.9, 0.95]


class Inline:
    """An executor that runs each task at once, and counts the bytes that it would have sent."""

    def __init__(self, mishap=None):
        self.mishap, self.tasks, self.sent, self._max_workers = mishap, 0, 0, 2

    def submit(self, function, *args):
        future, self.tasks = Future(), self.tasks + 1
        self.sent += len(pickle.dumps(args))
        if self.mishap and self.tasks == 2:
            self.mishap(future)
        else:
            future.set_result(function(*args))
        return future


def cancel_and_notify(future):
    future.cancel()
    future.set_running_or_notify_cancel()


def break_down(future):
    raise BrokenProcessPool("a worker died")


@pytest.mark.parametrize(
    ("mishap", "cause"),
    [(cancel_and_notify, "cancelled"), (Future.cancel, "cancelled"), (break_down, "worker died")],
)
def test_a_lost_task_loses_nothing_else(mishap, cause):
    with pytest.warns(rb.RiskboundsWarning, match=f"1 of 3 levels failed.*{cause}"):
        curve = rb.curve(rb.ES, LEVELS, [range(100)] * 2, executor=Inline(mishap))
    assert list(curve.failures) == [0.9]
    assert curve.worst.value == pytest.approx([80 + 99, np.nan, 95 + 99], nan_ok=True)


@pytest.mark.parametrize(
    "call",
    [
        lambda **pool: rb.bootstrap(rb.ES(0.99), LARGE, case="worst", times=48, **pool),
        lambda **pool: rb.curve(rb.VaR, np.linspace(0.9, 0.99, 8), LARGE, rtol=0.1, **pool),
        lambda **pool: rb.rolling(rb.VaR(0.99), LARGE, 19_993, rtol=0.1, **pool),
        lambda **pool: rb.replicate(rb.ra, rb.VaR(0.99), LARGE, times=8, n=16, **pool),
    ],
)
def test_a_pool_gets_a_large_table_twice_for_each_worker(call):
    pool = Inline()
    assert call(executor=pool).to_dict() == call().to_dict()
    assert pool.sent < 4.1 * LARGE.nbytes


def test_a_workers_warnings_come_back(executor):
    def fit(sample):
        warnings.warn("a poor fit", RuntimeWarning, stacklevel=1)
        return sample

    for _ in range(2):  # a worker that has shown a warning must not keep it from the next call
        with pytest.warns(RuntimeWarning, match="a poor fit") as caught:
            curve = rb.rolling(rb.ES(0.5), LOSSES[:6], 4, fit=fit, executor=executor)
        assert not curve.failures
        assert isinstance(executor, ThreadPoolExecutor) or len(caught) == 1


def test_a_progress_bar_leaves_no_start_method_and_no_thread():
    script = """
import multiprocessing, threading, riskbounds as rb
rb.curve(rb.VaR, [0.5, 0.9], [range(10)] * 2, progress=True)
print(multiprocessing.get_start_method(allow_none=True), threading.active_count())
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "2/2" in done.stderr
    assert done.stdout.split() == ["None", "1"]


def test_a_curve_says_which_side_of_a_jump_it_reads():
    risks = [range(1, 11)] * 2
    upper = rb.curve(lambda level: rb.VaR(level, upper=True), [0.9], risks)
    assert (upper.label, upper.worst.value[0]) == ("upper VaR", 20)
    inclusive = rb.curve(lambda total: rb.TailProbability(total, inclusive=True), [20], risks)
    assert inclusive.label == "inclusive TailProbability"
