"""How closely the time and memory limits are kept, on problems that are far too large for them."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import riskbounds as rb
from benchmarks.measure import once, ratio, table
from benchmarks.workloads import LEVEL, capital_model

SECONDS, BYTES = 1.0, 3e8


def _slow_calls(quick: bool) -> dict[str, Callable[..., rb.Bound]]:
    rng, var, es = np.random.default_rng(0), rb.VaR(LEVEL), rb.ES(0.99)
    losses, rows = capital_model(rng, 200_000, 6), np.arange(200_000)
    calls: dict[str, Callable[..., rb.Bound]] = {
        "best ES, 1,000 states": partial(rb.best, es, losses, given=rb.Factor(rows % 1000)),
        "worst VaR, 20,000 states": partial(rb.worst, var, losses, given=rb.Factor(rows // 10)),
        "worst VaR, independent groups": partial(
            rb.worst, var, losses, given=rb.Independent([[0, 1, 2], [3, 4, 5]])
        ),
        "worst VaR, a cap on 100,000 risks": partial(
            rb.worst, var, [stats.norm()] * 10**5, given=rb.VarianceCap(correlation=0.01)
        ),
    }
    return dict(list(calls.items())[:: 3 if quick else 1])


def limits(quick: bool) -> None:
    def rows() -> Iterator[list[Any]]:
        for name, call in _slow_calls(quick).items():
            run = once(partial(call, time_limit=SECONDS))
            yield [name, f"{SECONDS:g} s", ratio(run.seconds, SECONDS), run.result.status]
        wide = capital_model(np.random.default_rng(0), 2000, 500 if quick else 3000)
        run = once(partial(rb.best, rb.ES(0.99), wide, memory_limit=BYTES))
        name = f"best ES, {wide.shape[1]:,} risks"
        yield [name, f"{BYTES / 1e6:g} MB", ratio(run.peak, BYTES), run.result.status]

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rb.RiskboundsWarning)
        table("What a call takes, over its limit", "problem | limit | taken | status", rows())
    bound = rb.best(rb.ES(0.99), [stats.t(3)] * 3)
    seconds = once(lambda: bound.coupling.sample(1000)).seconds
    print(f"\nThe coupling of the best ES of three t(3) risks takes {seconds:.3f} s.")
