"""The proofs for the transport problems: a plan gives the lower end, and any prices the upper.

Nothing here trusts a solver. A poor plan or poor prices only make the interval wide.

The problem
-----------
For gains g (the loss for the worst case, minus the loss for the best) and probabilities p and q,

    maximise    sum_ij x_ij g_ij
    subject to  x_ij >= 0,   sum_j x_ij = p_i,   sum_i x_ij = q_j.

Bilateral CVA has a third axis with a third marginal. Worst ES has the same constraints, and the ES
of g under x as its objective.

The lower end
-------------
The maximum is at least the objective of any feasible plan. A plan `fits` if each of its
marginal masses is within a relative PLAN_MISFIT of the given one, however small that is. No plan in
floating point can be asked for more than such a relative fit: a mass of 1/3 is not a double either.
The lower end is thus proven for marginals that agree with the given ones to twelve digits.

Each product x_ij g_ij is rounded once, and `math.fsum` rounds their sum once, so the computed
objective errs by at most 2^-52 sum x_ij |g_ij|. Changing each mass by a relative PLAN_MISFIT would
move it by PLAN_MISFIT sum x_ij |g_ij|. The allowance is the sum of the two.

The upper end
-------------
Theorem (weak duality; Kantorovich, 1942). Take any prices v_j, and let u_i = max_j (g_ij - v_j).
Then g_ij <= u_i + v_j in each cell, so each feasible plan has

    sum_ij x_ij g_ij  <=  sum_i p_i u_i + sum_j q_j v_j.

Each u_i is one rounded subtraction, since rounding keeps the order of numbers and so the place of
the maximum. Each probability was rounded at most six times when it was scaled to a total of 1,
each product is rounded once, and the sum once. So the right side errs by less than DUAL_ROUNDING
times (sum p_i |u_i| + sum q_j |v_j|), which is added to it.

`first_default_upper` and `shortfall_upper` each state how they extend this theorem.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskbounds._support.allowances import DUAL_ROUNDING, PLAN_MISFIT
from riskbounds._support.sums import cumulative
from riskbounds._support.types import Floats
from riskbounds._verify.record import require
from riskbounds.transport._plans import Plan

# Blocks of this size stay in the cache. They do not bear on the proof.
_BLOCK_CELLS = 2**15


class End(NamedTuple):
    """A computed number, and the most by which it can err."""

    value: float
    error: float


def _sum(terms: Floats, allowance: float) -> End:
    size = float(np.abs(terms).sum())
    require(size < math.inf, "its numbers are too large to add up")
    return End(math.fsum(terms[terms != 0].tolist()), allowance * size)


# The lower end.


def is_near(held: Floats, wanted: Floats) -> bool:
    return bool((np.abs(held - wanted) <= PLAN_MISFIT * wanted).all())


def fits(plan: Plan, marginals: Sequence[Floats]) -> bool:
    return all(is_near(plan.marginal(k, len(each)), each) for k, each in enumerate(marginals))


def mean_lower(gains: Floats, masses: Floats) -> End:
    """The objective of a plan that fits, given the gain and the mass of each of its cells."""
    return _sum(masses * gains, PLAN_MISFIT + 2.0**-52)


def shortfall_lower(losses: Floats, masses: Floats, tail: float) -> End:
    """The ES of a plan that fits: the mean of its greatest losses, up to a mass `tail`.

    The running sums err by a unit in the last place of `tail`, a misfit within PLAN_MISFIT too.
    """
    order = np.argsort(-losses, kind="stable")
    above = np.append(0.0, cumulative(masses[order])[:-1])
    return mean_lower(losses[order], np.clip(tail - above, 0.0, masses[order]) / tail)


# The upper end.


def row_prices(loss: Floats, sign: int, prices: Floats) -> Floats:
    """u_i = max_j (g_ij - v_j), for the gains g = sign * loss."""
    blocks = np.array_split(loss, min(len(loss), 1 + loss.size // _BLOCK_CELLS))
    if sign > 0:
        return np.concatenate([(block - prices).max(axis=1) for block in blocks])
    return -np.concatenate([(block + prices).min(axis=1) for block in blocks])


def mean_upper(loss: Floats, sign: int, p: Floats, q: Floats, prices: Floats) -> End:
    """The bound of the theorem above, for the gains sign * loss."""
    return _sum(np.concatenate([p * row_prices(loss, sign, prices), q * prices]), DUAL_ROUNDING)


def first_default_prices(multipliers: Floats) -> Floats:
    """The columns' prices in `first_default_upper`. A negative multiplier counts as 0."""
    alpha, beta, gamma = np.split(np.maximum(multipliers, 0.0), 3)
    later = cumulative(gamma[::-1])[::-1]
    return np.concatenate([alpha - later, beta - later, [0.0]])


def first_default_upper(
    loss: Floats, sign: int, p: Floats, counterparty: Floats, own: Floats, multipliers: Floats
) -> End:
    """The bound when the columns say who defaults first, and when.

    With n periods, the columns are: the counterparty first in each period, with masses s_k; the
    bank first in each, with masses t_k; and neither. Let c_k and b_k be the parties' own chances
    of default in period k, and D_k the greater of c_1 + ... + c_k and b_1 + ... + b_k. A party
    goes first no more often than it defaults, and once it has defaulted someone has gone first. So

        s_k <= c_k,   t_k <= b_k,   (s_1 + t_1) + ... + (s_k + t_k) >= D_k.

    Take any multipliers alpha, beta, gamma >= 0 for these three, and G_k = gamma_k + ... + gamma_n.
    Price s_k at alpha_k - G_k, t_k at beta_k - G_k, and neither at 0. Then the columns earn

        sum_k alpha_k s_k + beta_k t_k - G_k (s_k + t_k)
            <=  sum_k alpha_k c_k + beta_k b_k - gamma_k D_k,

    which takes the place of sum q_j v_j in the theorem. A price errs by at most three roundings of
    alpha_k + G_k, or of beta_k + G_k. First defaults by date k have a mass of at most 2 D_k, so
    weighted by the columns' masses that is at most six roundings of the sizes of the terms on the
    right. DUAL_ROUNDING has room for those.
    """
    alpha, beta, gamma = np.split(np.maximum(multipliers, 0.0), 3)
    c, b = counterparty[:-1], own[:-1]
    u = row_prices(loss, sign, first_default_prices(multipliers))
    defaulted = np.maximum(cumulative(c), cumulative(b))
    return _sum(np.concatenate([p * u, alpha * c, beta * b, -gamma * defaulted]), DUAL_ROUNDING)


def shortfall_upper(loss: Floats, p: Floats, q: Floats, tail: float, prices: Floats) -> End:
    """The bound for the ES on a mass `tail`.

    ES is monotone and subadditive, so loss_ij <= u_i + v_j gives ES(loss) <= ES(u) + ES(v) under
    each plan, and the right side depends on the marginals alone. For any threshold t,

        ES(u) <= t + sum_i p_i max(u_i - t, 0) / tail      (Rockafellar and Uryasev, 2002),

    with equality at the VaR. A rounding of each u_i moves ES(u) by at most a rounding of the mean
    of |u| in the tail, which at the VaR is at most the sum of the sizes of the terms on the right.
    Those terms take two more roundings than the theorem's.
    """
    terms = []
    for values, masses in ((row_prices(loss, +1, prices), p), (prices, q)):
        order = np.argsort(-values, kind="stable")
        at_var = min(int(np.searchsorted(cumulative(masses[order]), tail)), len(order) - 1)
        threshold = values[order[at_var]]
        terms += [np.array([threshold]), masses * np.maximum(values - threshold, 0.0) / tail]
    return _sum(np.concatenate(terms), DUAL_ROUNDING)
