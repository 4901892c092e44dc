"""What the table's own worst rows look like."""

from typing import NamedTuple

import numpy as np

from riskbounds._measures.quantile import VaR
from riskbounds._report.model import Model
from riskbounds._support.types import Floats

_LEVELS = (0.99, 0.95, 0.9)
# The rows beyond a level: for it to be preferred, and to be used at all.
ENOUGH_ROWS, FEWEST_ROWS = 100, 20


class Pair(NamedTuple):
    first: int
    second: int
    probability: float
    if_independent: float


def level_for_pairs(model: Model) -> float | None:
    rows = np.count_nonzero(model.masses)
    for least in (ENOUGH_ROWS, FEWEST_ROWS):
        for level in _LEVELS:
            if round(rows * (1 - level), 6) >= least:
                return level
    return None


def pairs(model: Model, lines: list[int], level: float, count: int) -> list[Pair]:
    """The pairs of these lines that most often both exceed their own VaRs."""
    columns, var = (model.columns[k] for k in lines), VaR(level)
    beyond = np.array([each > var._of_sample(each, model.risks.weights) for each in columns])
    alone = [float(model.masses[each].sum()) for each in beyond]
    found = []
    for i, rows in enumerate(map(np.flatnonzero, beyond)):
        together = (beyond[i + 1 :, rows] * model.masses[rows]).sum(axis=1)
        for j, probability in enumerate(together.tolist(), i + 1):
            if probability > 0:
                found.append(Pair(lines[i], lines[j], probability, alone[i] * alone[j]))
    return sorted(found, key=lambda pair: -pair.probability)[:count]


def stress_rows(model: Model, level: float) -> dict[int, float]:
    """Rows from the level up to the worst, with the probability of a total at least as great."""
    held = np.flatnonzero(model.masses)
    ascending = np.argsort(model.totals[held], kind="stable")
    rows, totals = held[ascending], model.totals[held][ascending]
    quantiles = [
        VaR(1 - (1 - level) / rarer)._of_sample(model.totals, model.risks.weights)
        for rarer in (1, 2, 5)
    ]
    picked = rows[[*np.searchsorted(totals, quantiles), -1]].tolist()
    return {row: float(model.masses[model.totals >= model.totals[row]].sum()) for row in picked}


def means_beyond(model: Model, level: float) -> Floats:
    """Each line's mean where the total is beyond the level. They add up to the ES."""
    var = VaR(level)._of_sample(model.totals, model.risks.weights)
    rows = np.flatnonzero(model.totals >= var)
    masses, at = model.masses[rows], model.totals[rows] == var
    masses[at] *= max(1 - level - masses[~at].sum(), 0.0) / masses[at].sum()
    return np.array([np.sum(column[rows] * masses) for column in model.columns]) / (1 - level)
