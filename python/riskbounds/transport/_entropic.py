"""The plan that maximises a mean gain less its relative entropy to independence.

For gains g and marginals p and q, the problem of Glasserman and Yang (2018) is

    maximise  sum_ij x_ij g_ij - sum_ij x_ij log(x_ij / (p_i q_j))   over the plans x.

Its solution is x_ij = p_i c_ij, where the conditional probabilities c_ij are proportional in each
row to q_j exp(g_ij + d_j), and the shifts d minimise the convex semi-dual

    F(d) = sum_i p_i log sum_j q_j exp(g_ij + d_j) - sum_j q_j d_j.

The gradient of F is s - q, where s_j = sum_i x_ij. Its Hessian is the Laplacian of the weights
w_jk = sum_i p_i c_ij c_ik. Sinkhorn's step, d += log(q / s), is cheap, but crawls where the gains
are large; there Newton's steps take over. Those need a good start, so large gains are reached in
stages, each a few times the last. The columns are the shorter side, to keep the Hessian small.
"""

from __future__ import annotations

import math

import numpy as np
import scipy

from riskbounds._support.types import Floats

# The misfit, the greatest relative error of a column's mass, that ends the last stage and the
# first. It falls as the gains grow, since mass in the wrong cells becomes ever harder to move.
_TOLERANCE = 1e-9
_FIRST_TOLERANCE = 1e-2
# The range of the gains in the first stage, and their growth from one stage to the next.
_FIRST_RANGE = 300.0
_GROWTH = 4.0
_MAX_NEWTON_STEPS = 100  # in a stage
# A Newton step costs about as much as this many of Sinkhorn's, plus this many for each column.
_SINKHORN_STEPS = 10
_SINKHORN_STEPS_PER_COLUMN = 0.2
# Odds are floored at the exponential of this, whose square is still a normal double.
_LEAST_EXPONENT = -340.0
# The Hessian's diagonal gains this share of the misfit times q, as it is near singular.
_DAMPING = 1e-3
# No Newton step moves a shift by more than this.
_LONGEST_STEP = 20.0
# Armijo's rule: a step is halved until F falls by this share of what its slope promises.
_SUFFICIENT_FALL = 1e-4
_HALVINGS = 30
# The search for a budget's strength ends when the entropy is this near it, relatively, or the mean
# this near the greatest, relative to their distance at independence.
_NEAR = 1e-9
_MAX_STRENGTHS = 60
# An entropy below this is lost in rounding.
_LEAST_ENTROPY = 1e-14
# Beyond this range of the gains, prices have too few digits to give the plan again.
_GREATEST_RANGE = 1e11


def penalised_mean(loss: Floats, p: Floats, q: Floats, factor: float) -> tuple[float, float]:
    """The mean loss under the solution for the gains factor * loss, and that plan's misfit."""
    if not (p.all() and q.all()):
        loss, p, q = loss[np.ix_(p > 0, q > 0)], p[p > 0], q[q > 0]
    if len(p) < len(q):
        loss, p, q = loss.T, q, p
    full_range = abs(factor) * float(np.ptp(loss))
    share = 1.0 if full_range <= _FIRST_RANGE else _FIRST_RANGE / full_range
    # The logits, g_ij + d_j less each row's greatest, stay small wherever there is mass. Scaling
    # them scales the gains and the shifts at once, with no cancellation between the two.
    logits = np.multiply(loss, share * factor, order="C")
    tolerance = _FIRST_TOLERANCE
    while share < 1:
        _fit(logits, p, q, tolerance)
        grown = min(1.0, share * _GROWTH)
        logits *= grown / share
        share, tolerance = grown, max(tolerance / _GROWTH, _TOLERANCE)
    conditional, misfit = _fit(logits, p, q, _TOLERANCE)
    return float(p @ np.einsum("ij,ij->i", conditional, loss)), misfit


def tilt_within(
    gains: Floats, p: Floats, q: Floats, budget: float, greatest: float
) -> tuple[float, Floats]:
    """The strength at which the solution for strength * gains has the entropy `budget`, and the
    columns' prices. It stops sooner if the mean comes to `greatest`, the most that any plan has.

    No mass is 0. The logarithm of the entropy rises with that of the strength, at first with the
    slope 2, and the secant method finds the root.
    """
    if transposed := len(p) < len(q):
        gains, p, q = np.ascontiguousarray(gains.T), q, p
    full_range, independent = float(np.ptp(gains)), float(p @ gains @ q)
    centred = (gains - (gains @ q)[:, None] - (p @ gains - independent)) / (full_range or 1.0)
    deviation = full_range * math.sqrt(p @ centred**2 @ q)
    if budget == 0 or deviation == 0 or greatest <= independent:
        return 0.0, np.zeros(len(p if transposed else q))
    budget = max(budget, _LEAST_ENTROPY)
    strength = min(math.sqrt(2 * budget) / deviation, _FIRST_RANGE / full_range)
    logits = strength * gains
    low, high, slope, last = 0.0, math.inf, 2.0, None
    for tried in range(1, _MAX_STRENGTHS + 1):
        conditional, _ = _fit(logits, p, q, _TOLERANCE)
        # The logits become the logarithms of the plan's density against independence.
        top = conditional.argmax(axis=1)
        at_top = np.arange(len(p)), top
        logits += (np.log(conditional[at_top] / q[top]) - logits[at_top])[:, None]
        entropy, mean = (float(p @ np.einsum("ij,ij->i", conditional, x)) for x in (logits, gains))
        short = math.log(budget / max(entropy, _NEAR * _LEAST_ENTROPY))
        low, high = (strength, high) if short > 0 else (low, strength)
        arrived = greatest - mean <= _NEAR * (greatest - independent)
        if (
            abs(entropy - budget) <= _NEAR * budget + _LEAST_ENTROPY / 2
            or (short > 0 and (arrived or strength * full_range > _GREATEST_RANGE))
            or high - low <= _NEAR * low
            or tried == _MAX_STRENGTHS
        ):
            break
        if last:
            slope = max((last[1] - short) / math.log(strength / last[0]), _NEAR)
        following = strength * math.exp(np.clip(short / slope, *np.log([1 / _GROWTH, _GROWTH])))
        if not low < following < high:
            following = math.sqrt(low * high) if 0 < low < high < math.inf else strength
        if following == strength:
            break
        logits *= following / strength
        last, strength = (strength, short), following
    if transposed:
        gains, logits, q = gains.T, logits.T, p
    # Each price is read in the row that its column likes most, where the logit has the most digits.
    rows, columns, usual = logits.argmax(axis=0), np.arange(len(q)), q.argmax()
    gain, logit = (each[rows, columns] - each[rows, usual] for each in (gains, logits))
    return strength, gain - logit / strength


def _fit(logits: Floats, p: Floats, q: Floats, tolerance: float) -> tuple[Floats, float]:
    """Shifts `logits` in place until the columns fit; returns c and its misfit."""
    steps = _SINKHORN_STEPS + int(_SINKHORN_STEPS_PER_COLUMN * len(q))
    odds = np.empty_like(logits)
    for newton_steps in range(_MAX_NEWTON_STEPS + 1):
        logits -= logits.max(axis=1, keepdims=True)
        np.exp(np.maximum(logits, _LEAST_EXPONENT, out=odds), out=odds)
        weights, misfit = _sinkhorn(odds, p, q, tolerance, steps)
        logits += np.log(weights / q)
        odds *= weights
        odds /= odds.sum(axis=1, keepdims=True)
        if misfit <= tolerance or newton_steps == _MAX_NEWTON_STEPS:
            break
        logits += _newton_step(odds, p, q, misfit)
        steps = _SINKHORN_STEPS
    return odds, misfit


def _sinkhorn(
    odds: Floats, p: Floats, q: Floats, tolerance: float, steps: int
) -> tuple[Floats, float]:
    """The weights q exp(d) after up to so many steps, and their misfit."""
    weights = q
    for step in range(steps + 1):
        ratios = (weights / q) * ((p / (odds @ weights)) @ odds)
        misfit = float(np.abs(ratios - 1).max())
        if misfit <= tolerance or step == steps:
            break
        weights = weights / ratios
    return weights, misfit


def _newton_step(conditional: Floats, p: Floats, q: Floats, misfit: float) -> Floats:
    """A change of the shifts that lowers F."""
    gradient = p @ conditional - q
    root = conditional * np.sqrt(p)[:, None]
    hessian = -(root.T @ root)
    np.fill_diagonal(hessian, 0.0)
    np.fill_diagonal(hessian, _DAMPING * min(misfit, 1.0) * q - hessian.sum(axis=1))
    # F ignores a common shift, so the likeliest column's stays put.
    free, step = np.arange(len(q)) != q.argmax(), np.zeros(len(q))
    try:
        factors = scipy.linalg.cho_factor(hessian[np.ix_(free, free)], check_finite=False)
    except np.linalg.LinAlgError:
        return step
    step[free] = scipy.linalg.cho_solve(factors, -gradient[free], check_finite=False)
    step *= _LONGEST_STEP / max(_LONGEST_STEP, np.abs(step).max())
    for _ in range(_HALVINGS):
        change = p @ np.log1p(conditional @ np.expm1(step)) - q @ step
        if change <= _SUFFICIENT_FALL * (gradient @ step):
            break
        step /= 2
    return step
