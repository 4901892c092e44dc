"""Chebyshev series on adaptive panels: the approximation of a function, and its error estimate.

The function is a quantile against the logit t = log(u / (1 - u)) of its level u, in which power
tails are smooth. On each panel it is interpolated at 16 Chebyshev points, the panel's ends among
them. The coefficients of a smooth function fall geometrically, so the last ones measure what is
left out. Panels are split until that is small. See Trefethen, Approximation Theory and
Approximation Practice, chapters 4 and 8.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from riskbounds._support.allowances import ROUNDING, SERIES_SAFETY
from riskbounds._support.types import Floats

_TERMS, _LAST_TERMS = 16, 4
_NODES = chebyshev.chebpts2(_TERMS)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _TERMS - 1)).T
# More terms, for the product of a series and a smooth weight.
_FINE_TERMS = 28
_FINE_NODES = chebyshev.chebpts2(_FINE_TERMS)
_TO_FINE = chebyshev.chebvander(_FINE_NODES, _TERMS - 1).T
_TO_INTEGRAL = chebyshev.chebint(
    np.linalg.inv(chebyshev.chebvander(_FINE_NODES, _FINE_TERMS - 1)), lbnd=-1
).T

# These decide only how far panels are split. The error that is left is reported all the same.
_TOLERANCE, _LOOSEST_TOLERANCE = 1e-9, 1e-3
_LEVEL_NOISE = 1e-13  # many functions form 1 - u, and are no better than this over the mass beyond
_NARROWEST = 1e-12


class Panels(NamedTuple):
    """Ascending panels, the values at their nodes, and an estimate of each series' error."""

    start: Floats
    end: Floats
    values: Floats
    errors: Floats

    @property
    def nodes(self) -> Floats:
        return _mapped(_NODES, self.start, self.end)

    def series(self) -> Floats:
        """The coefficients, with a column for each panel. A constant is kept exactly."""
        coefficients = _rise_series(self.values)
        coefficients[:, 0] += self.values[:, 0]
        return np.ascontiguousarray(coefficients.T)

    def integrals(self, weight: Callable[[Floats], Floats]) -> Floats:
        """The series of the integral of weight * function, from each panel's start."""
        half = (self.end - self.start)[:, None] / 2
        fine = _product(self.series().T, _TO_FINE)
        integrand = fine * weight(_mapped(_FINE_NODES, self.start, self.end)) * half
        return np.ascontiguousarray(_product(integrand, _TO_INTEGRAL).T)


def fit(function: Callable[[Floats], Floats], edges: Floats, most: int, slow: bool) -> Panels:
    """Split the panels between `edges` until each is accurate or noisy, or there are `most`.

    `function` takes a row of logits for each panel.
    """
    panels = _sampled(function, edges[:-1], edges[1:])
    noisy = np.zeros(len(panels.start), bool)
    # Errors are judged beside the values around the median too, since a quantile may pass 0.
    sizes = np.abs(panels.values).max(axis=1)
    typical = sizes[(panels.start < 2) & (panels.end > -2)].max() or float(sizes @ _masses(panels))
    while True:
        wanted = np.flatnonzero(_inaccurate(panels, typical) & ~noisy)
        # A call costs more than its points, unless the function is slow.
        parts = 2 if slow or len(wanted) > 32 else 4 if len(wanted) > 4 else 8
        weightiest = np.argsort(-(panels.errors * _masses(panels))[wanted], kind="stable")
        wanted = wanted[weightiest[: max(most - len(noisy), 0) // (parts - 1)]]
        if len(wanted) == 0:
            order = np.argsort(panels.start)
            return Panels(*(field[order] for field in panels))
        old = Panels(*(field[wanted] for field in panels))
        cuts = np.linspace(old.start, old.end, parts + 1, axis=1)
        new = _sampled(function, cuts[:, :-1].ravel(), cuts[:, 1:].ravel())
        kept = np.ones(len(noisy), bool)
        kept[wanted] = False
        panels = Panels(*(np.concatenate([a[kept], b]) for a, b in zip(panels, new, strict=True)))
        noisy = np.append(noisy[kept], np.repeat(_only_noise(old, new, parts), parts))


def _sampled(function: Callable[[Floats], Floats], start: Floats, end: Floats) -> Panels:
    values = function(_mapped(_NODES, start, end))
    left_out = SERIES_SAFETY * np.abs(_rise_series(values)[:, -_LAST_TERMS:]).sum(axis=1)
    # A monotone function with equal values at a panel's nodes is constant on it.
    rounding = np.where(np.ptp(values, axis=1) > 0, ROUNDING * np.abs(values).max(axis=1), 0.0)
    return Panels(start, end, values, left_out + rounding)


def _inaccurate(panels: Panels, typical: float) -> Any:
    width, depth = panels.end - panels.start, np.maximum(-panels.start, panels.end)
    noise = _LEVEL_NOISE * (np.exp(depth) + 1 / width)
    tolerance = np.minimum(_TOLERANCE + noise, _LOOSEST_TOLERANCE)
    allowed = tolerance * (np.abs(panels.values).min(axis=1) + typical)
    return (panels.errors > allowed) & (width > _NARROWEST)


def _only_noise(old: Panels, new: Panels, parts: int) -> Any:
    """Where splitting left most parts no better, and the error is small beside the rise."""
    middling = np.sort(new.errors.reshape(-1, parts), axis=1)[:, (parts - 1) // 2]
    return (middling > 0.6 * old.errors) & (old.errors < 1e-3 * np.ptp(old.values, axis=1))


def _masses(panels: Panels) -> Floats:
    """Roughly the probability of each panel."""
    return np.asarray((panels.end - panels.start) * np.exp(-np.abs(panels.start + panels.end) / 2))


def _mapped(nodes: Floats, start: Floats, end: Floats) -> Floats:
    return start[:, None] + (end - start)[:, None] * (nodes + 1) / 2


def _rise_series(values: Floats) -> Floats:
    return _product(values - values[:, :1], _TO_SERIES)


def _product(left: Floats, right: Any) -> Floats:
    """A matrix product whose bits do not depend on the BLAS or its threads."""
    return np.asarray(np.einsum("ik,kj->ij", left, right))
