"""Memartoluie (2017), Figures 2.4 and 2.6 and Table 2.5: the copula's share of the worst CVA."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import stats

import riskbounds as rb
from benchmarks.measure import table
from benchmarks.portfolios import exposure_paths

HAZARDS = (0.5, 2.5, 4.5)
CORRELATIONS = (0.05, 0.15, 0.25, 0.35, 0.45)
# For each hazard and trade, the share in % at those correlations.
TABLE_2_5 = {
    0.5: ("57.6 61.0 64.7 69.1 73.8", "57.0 59.7 62.8 66.6 70.6", "57.5 60.7 64.4 68.7 73.2"),
    2.5: ("56.0 58.9 62.0 65.9 69.3", "55.3 57.6 60.8 63.3 66.0", "55.8 58.6 61.5 65.2 68.5"),
    4.5: ("54.4 56.8 59.0 62.5 64.6", "53.9 55.7 57.3 60.2 61.7", "54.3 56.7 58.8 62.1 64.2"),
}
MARKET: dict[str, Any] = {"recovery": 0.3, "rate": 0.05}


def _default(hazard: float) -> Any:
    return stats.expon(scale=1 / hazard)


def _percent(ratio: Any) -> str:
    return " ".join(f"{100 * each:.1f}" for each in np.atleast_1d(ratio))


def _unilateral(m: int, dates: int) -> Iterator[list[Any]]:
    for hazard in HAZARDS:
        result = rb.credit.cva_bounds(*exposure_paths(m, dates), _default(hazard), **MARKET)
        yield [
            hazard,
            result.worst.value,
            _percent(result.copula(0).ratio),
            _percent(result.copula(1).ratio),
        ]


def _bilateral(m: int) -> Iterator[list[Any]]:
    for hazards in itertools.product(HAZARDS[::2], repeat=2):
        arguments = (*exposure_paths(m, 61), _default(hazards[0]), _default(hazards[1]))
        result = rb.credit.bilateral_cva_bounds(*arguments, own_recovery=0.3, **MARKET)
        ratios = (_percent(result.copula(1, own_correlation=own).ratio) for own in (1, -1))
        yield [*hazards, result.worst.value, *ratios]


def _contributions(m: int, dates: int) -> Iterator[list[Any]]:
    parameters = ((1.0, 0.2), (1.2, 0.25), (0.9, 0.16))
    trades = [exposure_paths(m, dates, *each, seed=k)[0] for k, each in enumerate(parameters)]
    for hazard, published in TABLE_2_5.items():
        times = np.linspace(0, 5, dates)
        result = rb.credit.contribution_bounds(trades, times, _default(hazard), **MARKET)
        for k, trade in enumerate(result.trades.values()):
            yield [hazard, k + 1, _percent(trade.copula(CORRELATIONS).ratio), published[k]]


def study(quick: bool) -> None:
    m, dates = (1000, 126) if quick else (10_000, 1251)
    table(
        "Figure 2.4; published: 90 to 95% at a correlation of 1",
        "hazard | worst CVA | % at 0 | % at 1",
        _unilateral(m, dates),
    )
    table(
        "Figure 2.6; published: 84 to 88% at a correlation of 1",
        "hazard | bank's hazard | worst CVA | % with the bank's correlation 1 | and -1",
        _bilateral(m),
    )
    table("Table 2.5", "hazard | trade | % | published", _contributions(m, dates))
