"""The ordered scenario copula: scenarios ranked by exposure, and joined to credit by a Gaussian
copula. A positive correlation puts the large exposures with the first, the worst, credit states."""

import math
from typing import Any

import numpy as np
import scipy

from riskbounds._support.quiet import quietly
from riskbounds._support.types import Floats, Ints

_FAR = 38.0  # no normal probability beyond this is a double
# Owen's formula divides by each score, so this stands in for 0.
_NEAR_ZERO = 1e-150
# A scenario's width is its range of scores, over the residual's deviation. Up to these widths, so
# many Gauss nodes match Owen's formula and cost far less. A scenario lighter than the least mass
# takes nodes too, as the formula would lose it to cancellation.
_NARROW, _FEW_NODES = 0.01, np.polynomial.legendre.leggauss(2)
_WIDE, _MORE_NODES = 0.3, np.polynomial.legendre.leggauss(4)
_LEAST_MASS = 1e-12


def _scores(masses: Floats) -> Floats:
    """The normal quantiles of the edges between masses, ends included."""
    below = np.append(0, np.cumsum(masses))
    above = np.append(np.cumsum(masses[::-1])[::-1], 0)
    nearer = np.clip(scipy.special.ndtri(np.minimum(below, above)), -_FAR, 0)
    return np.asarray(np.where(above < below, -nearer, nearer))


def _bivariate(x: Floats, y: Floats, correlation: float) -> Any:
    """The bivariate normal distribution function, by Owen's formula."""
    x, y = (np.where(score == 0, _NEAR_ZERO, score) for score in (x, y))
    residual = math.sqrt(1 - correlation**2)
    wedges = sum(
        scipy.special.owens_t(a, (b - correlation * a) / (a * residual))
        for a, b in ((x, y), (y, x))
    )
    return (scipy.special.ndtr(x) + scipy.special.ndtr(y) - (x * y < 0)) / 2 - wedges


class Ordered:
    """The copula of scenarios with the probabilities p, and credit states with q. Scenarios whose
    exposures tie share a rank."""

    def __init__(self, exposure: Floats, p: Floats, q: Floats, correlation: float) -> None:
        self._rank = np.unique(-exposure, return_inverse=True)[1]
        self._masses = np.asarray(np.bincount(self._rank, p), np.float64)
        self._edges, self._states = _scores(self._masses), _scores(q)
        self._before, self._correlation = np.append(0, np.cumsum(q)), correlation

    @quietly
    def between(self, states: Ints, scenarios: Ints | None = None) -> Floats:
        """Given each scenario, the probability from each of these states up to the next of them."""
        chosen = self._rank if scenarios is None else self._rank[scenarios]
        ranks, places = np.unique(chosen, return_inverse=True)
        if abs(self._correlation) == 1:
            start, end = self._edges[ranks, None], self._edges[ranks + 1, None]
            ahead = scipy.special.ndtr(start if self._correlation > 0 else -end)
            shares = (self._before[states] - ahead) / self._masses[ranks, None]
            cumulative = np.nan_to_num(np.clip(shares, 0, 1))
        else:
            cumulative = self._cumulative(ranks, self._states[states])
        cumulative[:, states == 0], cumulative[:, states == len(self._states) - 1] = 0.0, 1.0
        return np.asarray(np.maximum(np.diff(cumulative, axis=1), 0.0)[places])

    def _cumulative(self, ranks: Ints, scores: Floats) -> Any:
        correlation, residual = self._correlation, math.sqrt(1 - self._correlation**2)
        if correlation == 0:
            return np.tile(scipy.special.ndtr(scores), (len(ranks), 1))
        start, end, masses = (
            each[ranks, None] for each in (self._edges[:-1], self._edges[1:], self._masses)
        )
        width = ((end - start) * (1 + np.abs(end)))[:, 0] / residual
        wide = (width > _WIDE) & (masses[:, 0] > _LEAST_MASS)
        narrow = width <= _NARROW
        cumulative = np.empty((len(ranks), len(scores)))
        for rows, (nodes, weights) in ((narrow, _FEW_NODES), (~narrow & ~wide, _MORE_NODES)):
            x = (start[rows] + end[rows]) / 2 + (end[rows] - start[rows]) / 2 * nodes
            density = scipy.special.softmax(np.log(weights) - x**2 / 2, axis=1) if len(x) else x
            shifted = scores / residual - (correlation / residual * x)[:, :, None]
            cumulative[rows] = np.einsum(
                "in,inj->ij", density, scipy.special.ndtr(shifted, shifted)
            )
        joint = (_bivariate(edge[wide], scores, correlation) for edge in (start, end))
        cumulative[wide] = -np.subtract(*joint) / masses[wide]
        return cumulative


def conditional(exposure: Floats, p: Floats, q: Floats, correlation: float) -> Floats:
    """The probability of each credit state, given each scenario."""
    return Ordered(exposure, p, q, correlation).between(np.arange(len(q) + 1))
