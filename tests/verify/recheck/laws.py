"""The marginals: quantiles, and means of the quantile function between two levels."""

import itertools
from fractions import Fraction

import numpy as np
from scipy import special

# A level within 1e-15 of a jump is on it. Taking 1 - depth rounds once more.
JUMP = 1.3e-15
NODES, WEIGHTS = np.polynomial.legendre.leggauss(8)
# No level has a logit beyond this, and the laws used here have nothing that matters there.
FAR = 80.0


class Regimes(list):
    """Pairs of a probability and the marginals in that state."""


def running_total(masses):
    """From 0 on, each correctly rounded, so that no jump is missed."""
    return np.array([0, *itertools.accumulate(map(Fraction, masses))], float)


class Atoms:
    """Distinct values, ascending. `logs` has the logarithms of masses too small for a double."""

    atomic, family, falls_from, rises_until = True, None, np.inf, -np.inf

    def __init__(self, values, weights=None, logs=None):
        self.values, where = np.unique(np.asarray(values, float), return_inverse=True)
        weights = np.bincount(where, weights)
        self.masses, self.logs = weights / weights.sum(), logs
        self.edges = running_total(weights) / running_total(weights)[-1]
        self.jumps, self.whole = self.edges[1:-1], bool((self.values % 1 == 0).all())
        self.least, self.greatest = self.values[[0, -1]]

    def negated(self):
        return Atoms(-self.values, self.masses)

    def left(self, level):
        return self.values[np.searchsorted(self.jumps, level - JUMP)]

    def right(self, level):
        return self.values[np.searchsorted(self.jumps, level + JUMP)]

    def mean(self, start, end, power=1):
        start, end = np.broadcast_arrays(start, end)
        overlaps = np.diff(np.clip(self.edges, start[..., None], end[..., None]))
        low, widths = self.right(start), overlaps.sum(axis=-1)
        means = overlaps @ self.values**power / np.where(widths > 0, widths, 1)
        return np.where(self.left(end) > low, means, low**power)


class Continuous:
    """`at_logit` is the quantile function. The density falls from one level, and rises to one."""

    atomic, whole, jumps = False, False, ()

    def __init__(self, at_logit, falls_from=np.inf, rises_until=-np.inf, frozen=None):
        self.at_logit, self.falls_from, self.rises_until = at_logit, falls_from, rises_until
        self.frozen, self.family = frozen, frozen and frozen.dist.name
        self.least, self.greatest = at_logit(np.array([-np.inf, np.inf]))

    def negated(self):
        return Continuous(lambda z: -self.at_logit(-z), 1 - self.rises_until, 1 - self.falls_from)

    def left(self, level):
        return self.at_logit(special.logit(np.clip(level, 0, 1)))

    right = left

    def mean(self, start, end, power=1):
        """By Gauss-Legendre in the logit, where a quantile function is smooth up to its ends."""
        ends = np.clip(special.logit(np.clip(np.broadcast_arrays(start, end), 0, 1)), -FAR, FAR)
        low, length = ends[0].ravel(), (ends[1] - ends[0]).ravel()
        means = np.empty(low.shape)
        for chosen, panels in ((length <= 2, 1), (length > 2, 80)):
            places = (np.arange(panels)[:, None] + (NODES + 1) / 2).ravel() / panels
            z = low[chosen, None] + length[chosen, None] * places
            weights = np.tile(WEIGHTS, panels) * special.expit(z) * special.expit(-z)
            means[chosen] = (weights * self.at_logit(z) ** power).sum(axis=1) / weights.sum(axis=1)
        return means.reshape(ends[0].shape)


def continuous(law):
    def at_logit(z):
        tail = special.expit(-np.abs(z))
        return np.where(z > 0, law.isf(tail), law.ppf(tail))

    shapes = {"expon": (0, 0), "lomax": (0, 0), "norm": (0.5, 0.5), "uniform": (0, 1)}
    return Continuous(at_logit, *shapes.get(law.dist.name, ()), frozen=law)


def law_of(marginal, weights=None):
    """A frozen law of SciPy's, or losses that are equally likely unless they have weights."""
    if weights is not None:
        return Atoms(np.asarray(marginal)[weights > 0], weights[weights > 0])
    if hasattr(marginal, "pdf"):
        return continuous(marginal)
    if hasattr(marginal, "pmf"):
        values = np.arange(marginal.support()[0], marginal.support()[1] + 1)
        return Atoms(values, marginal.pmf(values), marginal.logpmf(values))
    return Atoms(marginal)


def pooled(probabilities, laws):
    """One risk's law over all the states."""
    assert all(law.atomic for law in laws)
    masses = [p * law.masses for p, law in zip(probabilities, laws, strict=True)]
    return Atoms(np.concatenate([law.values for law in laws]), np.concatenate(masses))


def deviation(law, start=0.0, end=1.0):
    return np.sqrt(np.maximum(law.mean(start, end, 2) - law.mean(start, end) ** 2, 0))
