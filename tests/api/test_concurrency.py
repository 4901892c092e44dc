"""Threads, forks, interrupts and failures."""

import _thread
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import riskbounds as rb
from benchmarks import portfolios
from riskbounds._support.threads import each_in_threads

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs fork and /proc")


def work(seed):
    risks = portfolios.zeng("A", 1)
    return rb.ara(rb.VaR(0.99), risks, rtol=1e-3, rng=seed).lower, rb.best(
        rb.ES(0.9), risks, rng=seed
    ).upper


def threads():
    return len(os.listdir("/proc/self/task"))


def test_calls_from_several_threads_give_the_serial_results():
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(4))) == [work(seed) for seed in range(4)]


@linux_only
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_calls_after_a_fork_give_the_serial_results():
    expected = [work(0), work(1)]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(work, [0, 1]).get(120) == expected


@pytest.fixture
def _interruptible():
    """A job in the background starts with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@linux_only
@pytest.mark.usefixtures("_interruptible")
@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_stops_a_run_that_would_not_end(workers):
    before = threads()
    timer = threading.Timer(0.3, _thread.interrupt_main)
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        rb.ra(rb.VaR(0.99), portfolios.bank(), n=20_000, restarts=10**12, workers=workers)
    timer.join()
    assert rb.rearrange([[1, 1], [2, 2]]).value == 3
    assert threads() <= before + 1  # the timer's may not be gone yet


@linux_only
def test_an_error_in_a_users_function_arrives_whole():
    class Failing(rb.ConvexMeasure):
        def evaluate(self, values, weights):
            raise KeyError("measure")

    def marginal(levels):
        if np.size(levels) > 1000:
            raise KeyError("marginal")
        return levels

    before = threads()
    with pytest.raises(KeyError, match="measure"):
        rb.ra(Failing(), portfolios.zeng("A", 3), n=5000, case="best", workers=2)
    with pytest.raises(KeyError, match="marginal"):
        rb.ra(rb.VaR(0.9), [marginal], n=5000)
    assert threads() <= before + 1


@linux_only
def test_a_failed_allocation_is_a_memory_error_that_leaks_nothing():
    script = """
import resource, riskbounds as rb
def size():
    return int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
def run(n):
    return rb.ra(rb.VaR(0.5), [[1, 2], [3, 4]], n=n, workers=2).lower
run(10**5)
resource.setrlimit(resource.RLIMIT_AS, (size() + 400 * 2**20, -1))
sizes = []
for _ in range(4):
    try:
        run(5 * 10**6)
    except MemoryError:
        sizes.append(size())
assert len(sizes) == 4 and sizes[-1] - sizes[1] < 2**24, sizes
assert run(1000) == 5
"""
    # Or glibc may keep a freed block, depending on which thread failed first.
    allocator = {"MALLOC_MMAP_THRESHOLD_": "1048576", "MALLOC_ARENA_MAX": "1"}
    subprocess.run(
        [sys.executable, "-c", script], check=True, timeout=120, env=os.environ | allocator
    )


def test_threads_start_no_further_item_after_an_interrupt():
    interrupted, started = threading.Event(), []

    def work(item):
        started.append(item)
        if item == 0:
            interrupted.set()
            raise KeyboardInterrupt
        interrupted.wait()
        time.sleep(0.01)

    with pytest.raises(KeyboardInterrupt):
        each_in_threads(work, range(2000), workers=2)
    assert len(started) < 1000
