"""What moved between two tables: the marginals, or the dependence.

Between the two stands a third table. It has last year's rows, in which each loss is replaced by
this year's loss at the same level. So it has last year's copula and this year's marginals.
"""

from typing import NamedTuple

import numpy as np

from riskbounds._measures.base import Measure
from riskbounds._report.model import Model
from riskbounds._support.types import Floats


class Movement(NamedTuple):
    """The measure after each step from last year's table to this year's."""

    last_year: float
    without_dropped_lines: float
    with_new_marginals: float
    with_new_dependence: float
    this_year: float
    dropped: int
    added: int


def check_comparable(before: Model, now: Model) -> None:
    if set(before.names).isdisjoint(now.names):
        raise ValueError(
            f"previous has none of the table's columns: it has {list(before.names)!r:.200}. "
            "Give the same lines the same names."
        )


def between(measure: Measure, before: Model, now: Model, seed: int) -> Movement:
    old, new = (dict(zip(each.names, each.columns, strict=True)) for each in (before, now))
    shared, generator = [name for name in new if name in old], np.random.default_rng(seed)
    kept, restated, current = np.zeros(before.rows), np.zeros(before.rows), np.zeros(now.rows)
    for name in shared:
        kept += old[name]
        restated += _quantiles(new[name], now.masses, _levels(old[name], before.masses, generator))
        current += new[name]
    sums = [(before.totals, before), (kept, before), (restated, before)]
    sums += [(current, now), (now.totals, now)]
    a, b, c, d, e = (measure._of_sample(losses, model.risks.weights) for losses, model in sums)
    return Movement(a, b, c, d, e, len(old) - len(shared), len(new) - len(shared))


def _levels(losses: Floats, masses: Floats, generator: np.random.Generator) -> Floats:
    """The middle of each row's levels. Ties fall at random, or the rows' order would count."""
    shuffled = generator.permutation(len(losses))
    order = shuffled[np.argsort(losses[shuffled])]
    levels = np.empty(len(losses))
    levels[order] = np.cumsum(masses[order]) - masses[order] / 2
    return levels


def _quantiles(losses: Floats, masses: Floats, levels: Floats) -> Floats:
    order, asked = np.argsort(losses), np.argsort(levels)
    quantiles = np.empty(len(levels))
    ranks = np.searchsorted(np.cumsum(masses[order]), levels[asked])
    quantiles[asked] = losses[order].take(ranks, mode="clip")
    return quantiles
