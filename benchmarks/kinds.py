"""Each kind of table with each kind of knowledge, for four measures and both cases."""

import json
import os
import statistics
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

import riskbounds as rb
from benchmarks.measure import table, yardstick
from benchmarks.portfolios import Floats

TABLES = "dense", "whole", "layers", "zeros", "loans"
_LOADING, _LINES, _LOANS, _STATES = 0.5, 9, 60, 10
# A call is repeated up to three times, for no longer than this.
_SECONDS = 0.2


def scenarios(kind: str, rows: int, d: int, states: int) -> tuple[Floats, Any]:
    """Losses that share a market factor, and each row's band of that factor."""
    rng = np.random.default_rng(0)
    sizes, sigmas, market = rng.uniform(1, 5, d), rng.uniform(0.3, 1.1, d), rng.normal(size=rows)
    scores = _LOADING * market[:, None] + np.sqrt(1 - _LOADING**2) * rng.normal(size=(rows, d))
    losses = sizes * np.exp(sigmas * scores)
    if kind == "whole":
        losses = np.round(losses)
    elif kind == "layers":
        attachment, exhaustion = (sizes * np.exp(sigmas * score) for score in (1.28, 2.2))
        losses = np.clip(losses, attachment, exhaustion) - attachment
    elif kind == "zeros":
        losses = np.where(scores > 1.75, sizes * rng.lognormal(0, 1.2, (rows, d)), 0.0)
    elif kind == "loans":
        losses = np.round(20 * sizes) * (scores > stats.norm.isf(rng.uniform(0.005, 0.05, d)))
    return losses, np.argsort(np.argsort(market)) * states // rows


def knowledge_of(losses: Floats, states: Any, below: float = 0.999) -> dict[str, Any]:
    thirds = [part.tolist() for part in np.array_split(np.arange(losses.shape[1]), 3)]
    three = {
        "Trusted": rb.Trusted(below=below),
        "Factor": rb.Factor(states),
        "Groups": rb.Groups(thirds),
    }
    return {
        "nothing": None,
        **three,
        "all three": list(three.values()),
        "Independent": rb.Independent(thirds),
        "VarianceCap": rb.VarianceCap(float(losses.sum(axis=1).var())),
    }


def _calls(quick: bool) -> Iterator[tuple[str, Callable[[], rb.Bound]]]:
    for kind in TABLES[: 1 if quick else None]:
        d, rows = _LOANS if kind == "loans" else _LINES, 2000 if quick else 20_000
        losses, states = scenarios(kind, rows, d, _STATES)
        capital = float(np.quantile(losses.sum(axis=1), 0.995))
        measures = [rb.VaR(0.995), rb.ES(0.99), rb.TailProbability(capital), rb.Expectile(0.99)]
        below = 0.98 if kind in ("layers", "loans") else 0.999  # so that some rows are untrusted
        for name, given in knowledge_of(losses, states, below).items():
            for measure in measures[: 1 if quick else 3 if name == "VarianceCap" else 4]:
                for solve in (rb.worst, rb.best):
                    yield name, partial(solve, measure, losses, given=given)


def _seconds(quick: bool) -> dict[str, list[float]]:
    """The least time of each call, by what is given."""
    found: dict[str, list[float]] = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rb.RiskboundsWarning)
        for name, call in _calls(quick):
            times: list[float] = []
            while len(times) < 3 and sum(times) < _SECONDS:
                start = time.perf_counter()
                call()
                times.append(time.perf_counter() - start)
            found.setdefault(name, []).append(min(times))
    return found | {"all": [each for own in found.values() for each in own]}


def kinds(quick: bool) -> None:
    """`RISKBOUNDS_AGAINST` may name the interpreter of another version, to time beside this one."""
    ours, theirs, unit = _seconds(quick), None, yardstick(quick)
    if other := os.environ.get("RISKBOUNDS_AGAINST"):
        command = [other, "-E", "-m", __name__, *["--quick"] * quick]
        theirs = json.loads(subprocess.check_output(command, cwd=Path(__file__).parents[1]))

    def row(name: str) -> list[Any]:
        mean = statistics.geometric_mean(times := ours[name])
        gain = f"{statistics.geometric_mean(theirs[name]) / mean:.1f}x" if theirs else ""
        slow = sum(each > unit / 2 for each in times)
        return [name, len(times), round(1e3 * mean, 1), gain, round(max(times) / unit, 2), slow]

    table(
        f"Bounds of five kinds of table. The yardstick takes {unit:.2f} s",
        "given | calls | ms, geometric mean | speed-up | slowest, in yardsticks | over half of one",
        map(row, ours),
    )


if __name__ == "__main__":
    print(json.dumps(_seconds("--quick" in sys.argv)))
