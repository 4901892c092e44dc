"""What ten times the rows, the risks or the states costs, with each kind of knowledge."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import riskbounds as rb
from benchmarks.measure import race, ratio, table
from benchmarks.portfolios import Floats

_MEASURES = rb.VaR(0.995), rb.ES(0.99)
_RISKS, _STATES = 9, 10
# Less resident memory than this cannot be told from the allocator's own.
_LEAST_BYTES = 1e6


def _thirds(losses: Floats) -> list[list[int]]:
    return [part.tolist() for part in np.array_split(np.arange(losses.shape[1]), 3)]


# From the losses, and each row's state.
_KNOWLEDGE: dict[str, Callable[[Floats, Any], Any]] = {
    "nothing": lambda losses, states: None,
    "Trusted": lambda losses, states: rb.Trusted(below=0.999),
    "Factor": lambda losses, states: rb.Factor(states),
    "Groups": lambda losses, states: rb.Groups(_thirds(losses)),
    "Independent": lambda losses, states: rb.Independent(_thirds(losses)),
    "VarianceCap": lambda losses, states: rb.VarianceCap(float(losses.sum(axis=1).var())),
    "Pairs": lambda losses, states: rb.Pairs(),
}


def _all_bounds(kind: str, rows: int, d: int, states: int) -> Callable[[], Any]:
    """Lognormal lines that share a market factor, whose bands are the states."""
    rng = np.random.default_rng(0)
    sizes, sigmas = rng.uniform(1, 5, d), rng.uniform(0.3, 1.1, d)
    market = rng.normal(size=rows)
    losses = sizes * np.exp(sigmas * (0.5 * market[:, None] + 0.866 * rng.normal(size=(rows, d))))
    given = _KNOWLEDGE[kind](losses, np.argsort(np.argsort(market)) * states // rows)
    bounds = partial(rb.bounds, marginals=losses, given=given)
    return lambda: [bounds(measure).worst.upper for measure in _MEASURES]


def tenfold(quick: bool) -> None:
    n = 2000 if quick else 20_000
    shapes = [(n, _RISKS, _STATES), (10 * n, _RISKS, _STATES), (n, 10 * _RISKS, _STATES)]

    def rows() -> Iterator[list[str]]:
        for kind in list(_KNOWLEDGE)[: 3 if quick else None]:
            own = [*shapes, (n, _RISKS, 10 * _STATES)] if kind == "Factor" else shapes
            base, *larger = race(*(_all_bounds(kind, *each) for each in own), repeats=3)
            memory = max(base.peak, _LEAST_BYTES)
            cells = [f"{ratio(x.seconds, base.seconds)}, {ratio(x.peak, memory)}" for x in larger]
            yield [kind, f"{base.seconds:.3f}", *cells, ""][:5]

    table(
        f"Both bounds of VaR and ES, from {n:,} x {_RISKS} in {_STATES} states: time, and memory",
        "given | s | ten times the rows | the risks | the states",
        rows(),
    )
