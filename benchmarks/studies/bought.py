"""What each kind of knowledge buys on the group model, and why rank correlations buy nothing."""

from typing import Any

import numpy as np
from scipy import stats

import riskbounds as rb
from benchmarks.group_model import group_model
from benchmarks.measure import table

VAR = rb.VaR(0.995)
_BANDS = 10


def _knowledge(losses: Any) -> dict[str, Any]:
    market = losses.xs("market", axis=1, level="category").sum(axis=1).to_numpy()
    categories = rb.Groups(level="category")
    return {
        "nothing": None,
        "the variance": rb.VarianceCap(float(losses.sum(axis=1).var(ddof=0))),
        "a factor": rb.Factor(stats.rankdata(market, "ordinal") * _BANDS // (len(market) + 1)),
        "trusted below 0.999": rb.Trusted(below=0.999),
        "pairs": rb.Pairs(),
        "groups": categories,
        "groups, pairs twice": [categories, rb.Pairs(2)],
        "groups, pairs": [categories, rb.Pairs()],
        "a share of 0.95": rb.Trusted(share=0.95),
        "groups, a share of 0.95": [categories, rb.Trusted(share=0.95)],
        "independent categories": rb.Independent(level="category"),
    }


def with_worst_tail(sums: Any) -> Any:
    """The same table, with each column's tail swapped into the worst years and evened out."""
    count, moved = round(len(sums) * (1 - VAR.level)) + 1, sums.copy()
    years, tails = np.argsort(sums.sum(axis=1))[-count:], np.argsort(sums, axis=0)[-count:]
    arranged = rb.rearrange(np.take_along_axis(sums, tails, axis=0)).matrix
    for k, tail in enumerate(tails.T):
        moved[np.setdiff1d(tail, years), k] = sums[np.setdiff1d(years, tail), k]
        moved[years, k] = arranged[:, k]
    return moved


def study(quick: bool) -> None:
    losses, rows = group_model(10_000 if quick else 100_000), []
    for name, given in list(_knowledge(losses).items())[: 1 if quick else None]:
        spread = rb.bounds(VAR, losses, given=given)
        rows.append(
            [name, spread.best.lower, spread.best.upper, spread.worst.lower, spread.worst.upper]
        )
    table(
        f"The group model, whose own VaR is {VAR(losses.sum(axis=1)):,.0f}",
        "given | best from | to | worst from | to",
        rows,
    )
    sums = losses.T.groupby(level="category").sum().T.to_numpy()
    moved = with_worst_tail(sums)
    change = np.abs(stats.spearmanr(moved).statistic - stats.spearmanr(sums).statistic).max()
    table(
        "The categories' sums, with only their tails paired anew",
        "VaR | worst VaR | greatest change of a rank correlation",
        [[VAR(moved.sum(axis=1)), rb.worst(VAR, sums).upper, change]],
    )
