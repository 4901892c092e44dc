"""How often two events of the masses p and q meet, under a Gaussian or a t copula.

With the quantiles h and k that have those masses above them, and the correlation cos(a), that is

    min(p, q) - (1 / 2 pi) * (the integral from 0 to a of G(Q(x)) dx),
    Q(x) = (h - k)^2 / sin(x)^2 + h k / cos(x / 2)^2,

where G(Q) is exp(-Q / 2), or (1 + Q / df)^(-df / 2) (Plackett's identity; Genz, "Numerical
computation of rectangular bivariate and trivariate normal and t probabilities"). The integral is by
the tanh-sinh rule. Error: its distance from the rule with twice the step, and ROUNDING.
"""

import numpy as np
import scipy

from riskbounds._support.allowances import ROUNDING
from riskbounds._support.types import Floats

_STEP, _REACH, _CASES_AT_ONCE = 1 / 16, 3.25, 2**11


def _quantiles(masses: Floats, df: float | None) -> Floats:
    if df is None:
        return np.asarray(-scipy.special.ndtri(masses))
    distinct, places = np.unique(masses, return_inverse=True)
    # stdtrit is good only to about 1e-8 in older versions of SciPy.
    tails = 2 * np.minimum(distinct, 1 - distinct)
    squares = df * (1 / scipy.special.betaincinv(df / 2, 0.5, tails) - 1)
    return np.asarray((np.sign(0.5 - distinct) * np.sqrt(squares))[places])


def both_above(
    p: Floats, q: Floats, correlation: Floats, df: float | None
) -> tuple[Floats, Floats]:
    """The probabilities and their errors, for vectors with masses strictly between 0 and 1."""
    nodes = np.arange(-_REACH, _REACH + _STEP / 2, _STEP)
    shares = scipy.special.expit(np.pi * np.sinh(nodes))
    weights = _STEP / 2 * np.cosh(nodes) * shares * shares[::-1]
    cases = np.column_stack([_quantiles(p, df), _quantiles(q, df), np.arccos(correlation)])
    cases, places = np.unique(cases, axis=0, return_inverse=True)
    fine, coarse = np.empty((2, len(cases)))
    for first in range(0, len(cases), _CASES_AT_ONCE):
        some = slice(first, first + _CASES_AT_ONCE)
        h, k, angle = cases[some].T[..., None]
        angles, of_case = np.unique(angle, return_inverse=True)
        x, of_case = np.outer(angles, shares), of_case.ravel()
        # The same form, without a negative term where the signs of h and k differ.
        apart = (h - k) ** 2 / (np.sin(x) ** 2)[of_case] + h * k / (np.cos(x / 2) ** 2)[of_case]
        alike = (h + k) ** 2 / (np.sin(x) ** 2)[of_case] - h * k / (np.sin(x / 2) ** 2)[of_case]
        form = np.where(h * k >= 0, apart, alike)
        logs = -form / 2 if df is None else -df / 2 * np.log1p(form / df)
        terms = np.where(angle > 0, angle * weights * np.exp(logs), 0.0)
        fine[some], coarse[some] = terms.sum(axis=1), 2 * terms[:, ::2].sum(axis=1)
    least, places = np.minimum(p, q), places.ravel()
    return least - fine[places], abs(fine - coarse)[places] + ROUNDING * least
