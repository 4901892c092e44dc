"""The bootstrap: its cost, and how often its intervals hold the true bound."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import riskbounds as rb
from benchmarks import portfolios
from benchmarks.measure import once, table, yardstick
from riskbounds._api.confidence import percentiles

CONFIDENCE = 0.95
LAWS = {
    "3 exponential": [stats.expon(scale=scale) for scale in (1, 2, 3)],
    "3 lognormal": [stats.lognorm(sigma) for sigma in (0.5, 0.75, 1)],
    "3 alike, Pareto(3)": [stats.lomax(3)] * 3,
}


def drawn(laws: Sequence[Any], n: int, generator: np.random.Generator) -> portfolios.Floats:
    """Rows under a Gaussian copula with the correlation 1/2."""
    normal = generator.normal(size=(n, 1)) + generator.normal(size=(n, len(laws)))
    tails = stats.norm.sf(normal / np.sqrt(2))
    return np.column_stack([law.isf(tail) for law, tail in zip(laws, tails.T, strict=True)])


def bootstrap(quick: bool) -> None:
    times, unit = 20 if quick else 200, yardstick(quick)
    laws = [stats.lognorm(sigma) for sigma in np.linspace(0.5, 1.5, 10)]
    losses = drawn(laws, 10_000, np.random.default_rng(0))
    runs = {
        str(measure): once(partial(rb.bootstrap, measure, losses, times=times, progress=False))
        for measure in (rb.VaR(0.995), rb.ES(0.99))
    }
    table(
        f"{times} resamples of a 10,000 by 10 table, both cases. A yardstick is {unit:.2f} s.",
        "measure | seconds | yardsticks",
        ([name, round(run.seconds, 2), round(run.seconds / unit, 1)] for name, run in runs.items()),
    )


def _coverage(name: str, measure: rb.Measure, n: int, tables: int, times: int) -> Iterator[Any]:
    truth, generator = rb.bounds(measure, LAWS[name], rtol=1e-4), np.random.default_rng(n)
    results = [
        rb.bootstrap(measure, drawn(LAWS[name], n, generator), times=times, rng=k, rtol=0.003)
        for k in range(tables)
    ]
    for case in ("best", "worst"):
        true, found = getattr(truth, case).value, [getattr(each, case) for each in results]
        ours = [(each.lower, each.upper) for each in found]
        plain = [percentiles(each.resampled, CONFIDENCE) for each in found]
        shares = (np.mean([low <= true <= high for low, high in ends]) for ends in (ours, plain))
        yield [name, measure, n, case, *(f"{share:.0%}" for share in shares)]


def coverage(quick: bool) -> None:
    """In full, this solves 120,000 tables."""
    tables, times, sizes = (3, 20, [1000]) if quick else (100, 100, [1000, 5000])
    table(
        f"How often a {CONFIDENCE:.0%} interval holds the true bound, in {tables} tables",
        "laws | measure | rows | case | rb.bootstrap | plain percentiles",
        (
            row
            for name in LAWS
            for measure in (rb.VaR(0.99), rb.ES(0.99))
            for n in sizes
            for row in _coverage(name, measure, n, tables, times)
        ),
    )
