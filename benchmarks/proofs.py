"""What it costs to save a proof, and to verify it."""

import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import riskbounds as rb
from benchmarks.measure import race, ratio, table
from benchmarks.workloads import LEVEL, capital_model, loan_book, lognormal_lines


def _problems(quick: bool) -> Iterator[tuple[str, rb.Measure, Any, Any]]:
    rng, rows = np.random.default_rng(0), 10**4 if quick else 10**5
    losses, var, es = capital_model(rng, rows, 30), rb.VaR(LEVEL), rb.ES(0.99)
    halves = [list(range(15)), list(range(15, 30))]
    yield f"VaR of a table of {rows:,} by 30", var, losses, None
    yield "its ES", es, losses, None
    yield "its VaR given Trusted", var, losses, rb.Trusted(below=LEVEL)
    yield "given a Factor of 20 states", var, losses, rb.Factor(np.arange(rows) % 20)
    yield "given 2 Independent groups", var, losses, rb.Independent(halves)
    yield "VaR of 200 loans", rb.VaR(0.999), loan_book(rng, 200), None
    yield "ES of 10 lognormal risks", es, lognormal_lines(rng, 10, 0.6), None


def proofs(quick: bool) -> None:
    def rows(path: Path) -> Iterator[list[Any]]:
        for name, measure, risks, given in _problems(quick):
            solve, repeats = partial(rb.bounds, measure, risks, given=given), 1 if quick else 3
            spread = solve()
            solved, saved, verified = race(
                solve, partial(spread.save, path), partial(rb.verify, path, risks), repeats=repeats
            )
            ends = [[each.best.lower, each.worst.upper] for each in (spread, verified.result)]
            assert ends[0] == ends[1]
            times = (round(1e3 * run.seconds) for run in (solved, saved, verified))
            yield [
                name,
                *times,
                ratio(solved.seconds, verified.seconds),
                path.stat().st_size // 1000,
            ]

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", rb.RiskboundsWarning)
        table(
            "Both bounds, in milliseconds. Verifying includes reading the file",
            "problem | solve | save | verify | solve over verify | kB",
            rows(Path(folder) / "bounds.proof"),
        )
