"""Rows beside latent classes, within which the risks are independent."""

from typing import NamedTuple

import numpy as np

from .couplings import LEVELS, Rows, beside, row_floors
from .laws import running_total
from .problem import handles


class Classes(NamedTuple):
    """In class k, risk j is between start[j, c] and end[j, c] with chances[k, j, c]."""

    mass: float
    start: np.ndarray
    end: np.ndarray
    chances: np.ndarray

    def expected(self, risks, figure):
        """For each class and risk."""
        cells = [figure(*each) for each in zip(risks, self.start, self.end, strict=True)]
        return (self.chances * np.where(self.chances > 0, cells, 0)).sum(axis=2)

    def means(self, risks, power=1):
        return self.expected(risks, lambda risk, start, end: risk.mean(start, end, power))


@handles("part", "latent classes")
def latent_classes(record, problem):
    ranks, d = record["ranks"], len(problem.risks)
    chances = record["chances"].reshape(len(record["chances"]), d, -1)
    masses = np.full(ranks.shape[1] - chances.shape[2], record["row_mass"])
    assert len(ranks) == d
    assert 0 < masses.sum() < 1
    assert chances.min() >= 0
    assert np.abs(chances.sum(axis=2) - 1).max() <= LEVELS
    mass, n = (1 - masses.sum()) / len(chances), len(masses)
    start, end = np.empty((2, *ranks.shape))
    for risk, order in enumerate(np.argsort(ranks, kind="stable")):
        widths = np.r_[masses, mass * chances[:, risk].sum(axis=0)]
        levels = np.maximum(1 - running_total(widths[order]), 0)
        start[risk, order], end[risk, order] = levels[1:], levels[:-1]
    rows = Rows.of(masses, start[:, :n], end[:, :n])
    return rows, Classes(mass, start[:, n:], end[:, n:], chances)


@handles("floors", "latent classes")
def floors(record, problem):
    rows, _ = problem.run("part", record)
    return np.r_[row_floors(rows, problem.risks), -np.inf], np.r_[rows.mass, 1 - rows.mass.sum()]


@handles("law", "latent classes")
def law(record, problem, side):
    assert side < 0
    rows, classes = problem.run("part", record)
    on_rows, in_classes = beside(rows, problem.risks, side)[0], classes.means(problem.risks).sum(1)
    return np.r_[on_rows, in_classes], np.r_[rows.mass, np.full(len(in_classes), classes.mass)]
