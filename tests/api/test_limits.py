"""The time limit, the progress bar, and the options that the questions share."""

import inspect
import io
import sys
import threading

import numpy as np
import pytest
from oracles import assert_holds
from reference import BANK
from scipy import stats

import riskbounds as rb
from benchmarks import portfolios
from riskbounds._support import progress

RISKS = [stats.lomax(3), stats.lognorm(1), stats.gamma(2)]


def test_a_time_limit_returns_the_interval_so_far():
    with pytest.warns(rb.ConvergenceWarning, match="time_limit=0 "):
        bound = rb.worst(
            rb.VaR(0.99), portfolios.bank(), method="rearrangement", rtol=1e-9, time_limit=0
        )
    assert bound.status == "limit"
    assert_holds(bound, BANK, rtol=3e-8)
    assert bound.coupling.value == bound.lower > 0.9 * BANK


@pytest.mark.parametrize("measure", [rb.ES(0.99), rb.TailProbability(4)], ids=str)
def test_every_solver_stops_at_the_limit(measure):
    full = rb.best(measure, RISKS)
    with pytest.warns(rb.ConvergenceWarning, match="time_limit"):
        spread = rb.bounds(measure, RISKS, rtol=1e-9, time_limit=0)
    assert spread.best.status == "limit"
    assert spread.best.lower <= full.upper
    assert full.lower <= spread.best.upper < 2 * full.upper


def test_a_limit_that_is_not_reached_changes_nothing():
    assert rb.bounds(rb.ES(0.99), RISKS, time_limit=1e6) == rb.bounds(rb.ES(0.99), RISKS)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "option", "quiet_seconds", "shown"),
    [
        (io.StringIO, True, 1e3, True),
        (io.StringIO, None, 0, False),
        (Terminal, None, 0, True),
        (Terminal, None, 1e3, False),
        (Terminal, False, 0, False),
    ],
)
@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda **options: rb.best(rb.ES(0.99), RISKS, **options), "best case, gap"),
        (lambda **options: rb.curve(rb.ES, [0.9, 0.99], RISKS, **options), "2/2"),
    ],
)
def test_the_bar(monkeypatch, call, words, stream, option, quiet_seconds, shown):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", quiet_seconds)
    monkeypatch.setattr(sys, "stderr", stream())
    call(progress=option)
    assert words in sys.stderr.getvalue() if shown else sys.stderr.getvalue() == ""
    assert "riskbounds progress" not in [thread.name for thread in threading.enumerate()]


@pytest.mark.parametrize("function", [rb.worst, rb.best, rb.bounds, rb.curve, rb.rolling])
def test_help_shows_the_shared_options(function):
    assert inspect.signature(function).parameters["time_limit"].default is None
    assert "time_limit : float" in function.__doc__


@pytest.mark.parametrize(
    ("options", "error"),
    [({"time_limit": -1}, ValueError), ({"progress": "yes"}, TypeError), ({"tol": 1}, TypeError)],
)
def test_a_bad_option_is_named(options, error):
    with pytest.raises(error, match=next(iter(options))):
        rb.worst(rb.VaR(0.9), RISKS, **options)


@pytest.mark.parametrize("measure", [rb.VaR(0.9), rb.ES(0.9), rb.TailProbability(9)], ids=str)
@pytest.mark.parametrize("solve", [rb.worst, rb.best])
def test_states_that_overrun_leave_the_free_end_and_the_tables_own(monkeypatch, solve, measure):
    table = np.random.default_rng(0).lognormal(size=(200, 3))
    factor = rb.Factor(np.arange(200) % 20)
    full = solve(measure, table, given=factor)
    monkeypatch.setattr(progress, "_GRACE_SECONDS", -1.0)
    with pytest.warns(rb.ConvergenceWarning, match="time_limit"):
        bound = solve(measure, table, given=factor, time_limit=0)
    assert bound.status == "limit"
    assert bound.lower <= full.lower <= full.upper <= bound.upper
    assert bound.coupling.value == pytest.approx(measure(table.sum(axis=1)))
    assert sum(bound.drivers.contribution) == pytest.approx(bound.value)


def test_a_sketch_that_is_thinned_to_fit_the_memory_still_gives_a_true_interval():
    # Equal columns of 1, ..., n mix to a constant sum, since they are many and their number even.
    table = np.tile(np.arange(1.0, 2001)[:, None], 40)
    bound = rb.best(rb.ES(0.9), table, memory_limit=1e7)
    assert_holds(bound, 40 * 1000.5)
