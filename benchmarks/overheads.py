"""What a user waits for beside the bounds: a new process, `assume`, and building regimes."""

import subprocess
import sys
from functools import partial
from typing import Any

import numpy as np
from scipy import special

import riskbounds as rb
from benchmarks.group_model import group_model
from benchmarks.measure import race, ratio, table, yardstick
from benchmarks.portfolios import Floats
from benchmarks.workloads import LEVEL, loan_book

_DF, _STATES = 4, 20
_SMALL_TABLE = "numpy.random.default_rng(0).lognormal(size=(1000, {d}))"
# The last has so few cells in its tail that a linear program closes its interval.
_FIRST_CALLS = (("VaR", 10), ("ES", 10), ("VaR", 5))


def start(quick: bool) -> None:
    codes = [
        f"import numpy, riskbounds as rb; rb.bounds(rb.{measure}(0.99), {_SMALL_TABLE.format(d=d)})"
        for measure, d in _FIRST_CALLS
    ]
    calls = [
        partial(subprocess.run, [sys.executable, "-c", code], check=True)
        for code in ("import numpy", *codes)
    ]
    calls[1]()  # so that the byte code is cached
    bare, *runs = race(*calls, repeats=1 if quick else 11)
    table(
        "A new process that finds both bounds",
        "problem | seconds | over one that imports NumPy",
        (
            [f"{measure} of 1,000 by {d}", round(run.seconds, 2), ratio(run.seconds, bare.seconds)]
            for (measure, d), run in zip(_FIRST_CALLS, runs, strict=True)
        ),
    )


def _plain_t_copula(losses: Floats, correlation: Floats, size: int) -> float:
    rng, (n, d) = np.random.default_rng(0), losses.shape
    scores = rng.standard_normal((size, d)) @ np.linalg.cholesky(correlation).T
    levels = special.stdtr(_DF, scores / np.sqrt(rng.chisquare(_DF, (size, 1)) / _DF))
    ranks = np.minimum((levels * n).astype(np.int64), n - 1)
    totals = np.take_along_axis(np.sort(losses, axis=0), ranks, axis=0).sum(axis=1)
    return float(np.quantile(totals, LEVEL))


def _regimes(loans: int) -> rb.Regimes:
    rng = np.random.default_rng(0)
    exposures, chances = rng.lognormal(size=loans), rng.uniform(0.001, 0.05, loans)

    def book(stress: float) -> list[rb.Empirical]:
        terms = zip(exposures, stress * chances, strict=True)
        return [rb.Empirical([0, exposure], [1 - p, p]) for exposure, p in terms]

    return rb.Regimes([(1 / _STATES, book(stress)) for stress in np.linspace(0.1, 2, _STATES)])


def assume(quick: bool) -> None:
    size, loans, repeats = (2**14, 500, 1) if quick else (2**18, 5000, 3)
    model, unit = group_model(10**4 if quick else 10**5), yardstick(quick)
    matrix, book = model.corr().to_numpy(), loan_book(np.random.default_rng(0), loans)
    ours: Any = partial(rb.assume, rb.VaR(LEVEL), size=size)
    calls = {
        "the group model, t copula": partial(ours, model, "t", correlation=matrix, df=_DF),
        f"{loans:,} loans, one correlation": partial(ours, book, "gaussian", correlation=0.2),
        "the same, t copula": partial(ours, book, "t", correlation=0.2, df=_DF),
        f"building {_STATES} Regimes of {loans:,} loans": partial(_regimes, loans),
    }
    plain, *runs = race(
        partial(_plain_t_copula, model.to_numpy(), matrix, size), *calls.values(), repeats=repeats
    )
    speedups = [ratio(plain.seconds, runs[0].seconds), *[""] * (len(runs) - 1)]
    table(
        f"assume with {size:,} scenarios, and regimes. A yardstick is {unit:.2f} s.",
        "problem | seconds | yardsticks | speed over plain NumPy and SciPy",
        (
            [name, round(run.seconds, 2), round(run.seconds / unit, 2), speedup]
            for name, run, speedup in zip(calls, runs, speedups, strict=True)
        ),
    )
