"""How often two events of the masses p and q meet, under a Gaussian or a t copula.

With the quantiles h and k that have those masses above them, and the correlation cos(a), that is

    min(p, q) - (1 / 2 pi) * (the integral from 0 to a of G(Q(x)) dx),
    Q(x) = (h - k)^2 / sin(x)^2 + h k / cos(x / 2)^2,

where G(Q) is exp(-Q / 2), or (1 + Q / df)^(-df / 2) (Plackett's identity; Genz, "Numerical
computation of rectangular bivariate and trivariate normal and t probabilities"). The integral is by
the tanh-sinh rule. Error: its distance from the rule with twice the step, ROUNDING, and
the masses by which a t law's quantiles miss.
"""

import numpy as np
import scipy

from riskbounds._support.allowances import ROUNDING
from riskbounds._support.types import Floats

_STEP, _REACH, _CASES_AT_ONCE = 1 / 32, 3.25, 2**10


def _quantiles(masses: Floats, df: float | None) -> tuple[Floats, Floats]:
    """With the masses by which they miss."""
    if df is None:
        return np.asarray(-scipy.special.ndtri(masses)), np.zeros(len(masses))
    # stdtrit is good only to about 1e-8 in older versions of SciPy.
    tails = np.minimum(masses, 1 - masses)
    sizes = np.sqrt(df * (1 / scipy.special.betaincinv(df / 2, 0.5, 2 * tails) - 1))
    return np.sign(0.5 - masses) * sizes, abs(scipy.special.stdtr(df, -sizes) - tails)


def both_above(
    p: Floats, q: Floats, correlation: Floats, df: float | None
) -> tuple[Floats, Floats]:
    """The probabilities and their errors, for vectors with masses strictly between 0 and 1."""
    nodes = np.arange(-_REACH, _REACH + _STEP / 2, _STEP)
    shares = scipy.special.expit(np.pi * np.sinh(nodes))
    weights = _STEP / 2 * np.cosh(nodes) * shares * shares[::-1]
    masses, places = np.unique([np.minimum(p, q), np.maximum(p, q)], return_inverse=True)
    (rarer, likelier), (quantiles, misses) = places.reshape(2, -1), _quantiles(masses, df)
    angles, of_angle = np.unique(np.arccos(correlation), return_inverse=True)
    shape = len(angles), len(masses), len(masses)
    codes = np.ravel_multi_index((of_angle, rarer, likelier), shape)
    cases, places = np.unique(codes, return_inverse=True)
    fine, coarse = np.empty((2, len(cases)))
    for first in range(0, len(cases), _CASES_AT_ONCE):
        some = slice(first, first + _CASES_AT_ONCE)
        own, one, other = np.unravel_index(cases[some], shape)
        h, k, angle = quantiles[one, None], quantiles[other, None], angles[own, None]
        x, own = np.outer(angles[own[0] : own[-1] + 1], shares), own - own[0]
        # Where the signs of h and k differ, the same form is written without a negative term.
        halves = np.array([np.cos(x / 2), np.sin(x / 2)]) ** 2
        form = (abs(h) - abs(k)) ** 2 / (np.sin(x) ** 2)[own]
        form += abs(h * k) / halves[1 * (h * k < 0).ravel(), own]
        logs = -form / 2 if df is None else -df / 2 * np.log1p(form / df)
        terms = np.where(angle > 0, angle * weights * np.exp(logs), 0.0)
        fine[some], coarse[some] = terms.sum(axis=1), 2 * terms[:, ::2].sum(axis=1)
    least, missed = masses[rarer], (misses[rarer] + misses[likelier]) * (correlation < 1)
    return least - fine[places], abs(fine - coarse)[places] + ROUNDING * least + missed


def of_events(depths: Floats, matrix: Floats, df: float | None) -> tuple[Floats, Floats]:
    """`both_above` for each two events, whose masses `depths` has in a row for each risk. It is 1
    for those of one risk, for a blank correlation, and for an event without mass."""
    (d, count), (i, j) = depths.shape, np.nonzero(np.triu(~np.isnan(matrix), 1))
    # Pairs of risks are mostly alike, and there are far fewer of them than of events.
    kinds = np.unique(depths, axis=0, return_inverse=True)[1].ravel()
    codes = (np.unique(matrix[i, j], return_inverse=True)[1] * d + kinds[i]) * d + kinds[j]
    _, firsts, places = np.unique(codes, return_index=True, return_inverse=True)
    a, b = i[firsts], j[firsts]
    p, q, each = np.broadcast_arrays(depths[a, :, None], depths[b, None], matrix[a, b, None, None])
    held, blocks = (p > 0) & (q > 0), (np.ones(p.shape), np.zeros(p.shape))
    if held.any():
        blocks[0][held], blocks[1][held] = both_above(p[held], q[held], each[held], df)
    found, error = np.ones((d * count, d * count)), np.zeros((d * count, d * count))
    for whole, own in zip((found, error), blocks, strict=True):
        by_risk = whole.reshape(d, count, d, count)
        by_risk[i, :, j], by_risk[j, :, i] = own[places], own[places].transpose(0, 2, 1)
    return found, error
