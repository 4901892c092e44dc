"""The proofs for a mean gain within a budget of relative entropy.

The problem is that of `_proof`, over the plans x with

    H(x) = sum_ij x_ij log(x_ij / (p_i q_j))  <=  budget.

The upper end
-------------
Theorem (Donsker and Varadhan, 1975). For a law c on the columns and any f,
sum_j c_j f_j <= sum_j c_j log(c_j / q_j) + log sum_j q_j exp(f_j). Take any strength t > 0 and
prices v, and apply this in each row to c_j = x_ij / p_i and f_j = t (g_ij - v_j). Then

    sum_ij x_ij g_ij  <=  sum_i p_i u_i + sum_j q_j v_j + budget / t,
    where  u_i = log(sum_j q_j exp(t (g_ij - v_j))) / t.

We take each row's greatest difference m_i out of the exponent, which leaves exponents z_ij <= 0 and
a sum s_i <= 1. A relative error e in each z_ij moves log s_i by e times a mean of |z_ij| that is at
most |log s_i|. So u_i errs by a few roundings of |m_i| + |log s_i| / t, and by the relative error
of s_i over t. ENTROPY_ROUNDING covers each.

The strength 0 stands for Pinsker's inequality: the mean is within sqrt(budget / 2) times the range
of the gains of that under independence.

The lower end
-------------
The same strength and prices give a plan, in proportion to p_i q_j exp(z_ij) / s_i. It is mended,
and must then fit as in `_proof`. H is convex and is 0 at independence, so a plan whose H is at most
h > budget comes within the budget if it has the share budget / h in a mixture with independence.
"""

from __future__ import annotations

import math

import numpy as np

from riskbounds._support.allowances import ENTROPY_ROUNDING, PLAN_MISFIT
from riskbounds._support.types import Floats
from riskbounds._verify.record import require
from riskbounds.transport._proof import End, is_near

# Raising an exponent to this only raises the upper end, and keeps its exponential a normal double.
_LEAST_EXPONENT = -700.0


def _totals(masses: Floats, axis: int) -> Floats:
    """The marginal on an axis. NumPy adds pairwise only along contiguous memory."""
    return np.asarray(np.ascontiguousarray(masses.T if axis else masses).sum(axis=1))


def _odds(gains: Floats, q: Floats, strength: float, prices: Floats) -> tuple[Floats, Floats]:
    """q_j exp(z_ij), and m_i."""
    odds = np.where(q > 0, gains - prices, -math.inf)
    greatest = odds.max(axis=1)
    odds -= greatest[:, None]
    # fmax also floors the NaN of an impossible column at the strength 0.
    np.exp(np.fmax(strength * odds, _LEAST_EXPONENT, out=odds), out=odds)
    odds *= q
    return odds, greatest


def soft_prices(gains: Floats, q: Floats, strength: float, prices: Floats) -> tuple[Floats, Floats]:
    """The u_i, and the sizes to which their errors are relative."""
    if strength == 0:
        return _totals(gains * q, 0), _totals(np.abs(gains) * q, 0)
    odds, greatest = _odds(gains, q, strength, prices)
    logs = np.log(_totals(odds, 0))
    return greatest + logs / strength, np.abs(greatest) + (1 + np.abs(logs)) / strength


def upper(
    gains: Floats, p: Floats, q: Floats, budget: float, strength: float, prices: Floats
) -> End:
    u, sizes = soft_prices(gains, q, strength, prices)
    if strength == 0:
        rest = np.array([math.sqrt(budget / 2) * np.ptp(gains)])
    else:
        rest = np.append(q * prices, budget / strength)
    size = float(np.sum(p * sizes) + np.abs(rest).sum())
    require(size < math.inf, "its numbers are too large to add up")
    return End(math.fsum(np.append(p * u, rest).tolist()), ENTROPY_ROUNDING * size)


def entropy(masses: Floats, p: Floats, q: Floats) -> End:
    """H of a plan that fits, as the sum of x log d - p q (d - 1) for the density d = x / (p q).

    The second terms add up to 0. With them, a misfit or a rounding of d has no effect of the first
    order where d is near 1, as it is for no default when defaults are rare.
    """
    density = masses / np.where(p > 0, p, 1.0)[:, None]
    density /= np.where(q > 0, q, 1.0)
    first = masses * np.log(density, out=np.zeros_like(density), where=masses > 0)
    second = (density - 1) * q * p[:, None]
    size = float(np.abs(first).sum() + np.abs(second).sum()) + ENTROPY_ROUNDING
    return End(float((first - second).sum()), ENTROPY_ROUNDING * size)


def tilted_plan(
    gains: Floats, p: Floats, q: Floats, budget: float, strength: float, prices: Floats
) -> Floats:
    """A plan that fits, and is within the budget."""
    masses, _ = _odds(gains, q, strength, prices)
    masses *= (p / _totals(masses, 0))[:, None]
    held = _totals(masses, 1)
    masses *= np.divide(q, held, out=np.ones_like(q), where=held > q)
    rows, columns = (np.maximum(m - _totals(masses, k), 0.0) for k, m in enumerate((p, q)))
    if (most := max(rows.sum(), columns.sum())) > 0:
        # The two sides lack the same total but for rounding, which is spread in proportion.
        rows, columns = rows + (most - rows.sum()) * p, columns + (most - columns.sum()) * q
        masses += np.outer(rows / most, columns)
    if (most := sum(entropy(masses, p, q))) > budget:
        share = budget / most * (1 - ENTROPY_ROUNDING)
        masses = share * masses + np.outer((1 - share) * p, q)
    fit = all(is_near(_totals(masses, k), m) for k, m in enumerate((p, q)))
    require(fit and most < math.inf, "its tilted plan does not have the given probabilities")
    return masses


def lower(gains: Floats, masses: Floats) -> End:
    """The objective of a plan from `tilted_plan`."""
    terms = masses * gains
    return End(float(terms.sum()), (PLAN_MISFIT + ENTROPY_ROUNDING) * float(np.abs(terms).sum()))
