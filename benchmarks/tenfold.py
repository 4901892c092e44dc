"""What ten times the rows, the risks or the states costs, with each kind of knowledge."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import riskbounds as rb
from benchmarks.kinds import knowledge_of, scenarios
from benchmarks.measure import race, ratio, table

_MEASURES = rb.VaR(0.995), rb.ES(0.99)
_KINDS = "nothing", "Trusted", "Factor", "Groups", "Independent", "VarianceCap", "Pairs"
_RISKS, _STATES = 9, 10
# Less resident memory than this cannot be told from the allocator's own.
_LEAST_BYTES = 1e6


def _all_bounds(kind: str, rows: int, d: int, states: int) -> Callable[[], Any]:
    losses, bands = scenarios("dense", rows, d, states)
    given = (knowledge_of(losses, bands) | {"Pairs": rb.Pairs()})[kind]
    return lambda: [rb.bounds(measure, losses, given=given).worst.upper for measure in _MEASURES]


def tenfold(quick: bool) -> None:
    n = 2000 if quick else 20_000
    shapes = [(n, _RISKS, _STATES), (10 * n, _RISKS, _STATES), (n, 10 * _RISKS, _STATES)]

    def rows() -> Iterator[list[str]]:
        for kind in _KINDS[: 2 if quick else None]:
            own = [*shapes, (n, _RISKS, 10 * _STATES)] if kind == "Factor" else shapes
            calls = (_all_bounds(kind, *each) for each in own)
            base, *larger = race(*calls, repeats=1 if quick else 3)
            memory = max(base.peak, _LEAST_BYTES)
            cells = [f"{ratio(x.seconds, base.seconds)}, {ratio(x.peak, memory)}" for x in larger]
            yield [kind, f"{base.seconds:.3f}", *cells, ""][:5]

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rb.RiskboundsWarning)
        table(
            f"Both bounds of VaR and ES, from {n:,} x {_RISKS} in {_STATES} states: time, memory",
            "given | s | ten times the rows | the risks | the states",
            rows(),
        )
