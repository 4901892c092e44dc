"""Quantiles from a distribution function F, for many levels at once.

The left quantile at u is the least x with F(x) >= u. Each is bracketed between losses at which F
is already known, and then found by the secant method on the logit of F. Where that makes no
progress, as at an atom or a gap, the bracket is halved until its ends are neighbouring doubles.
"""

import math

import numpy as np

from riskbounds._marginals.foreign.source import Source
from riskbounds._marginals.foreign.tabulated import LARGEST
from riskbounds._support.types import Floats

_EPS = float(np.finfo(np.float64).eps)
# Enough to halve any bracket down to one double, with secant steps in between.
_MOST_STEPS = 200
# A secant step this small, relative to the loss and from points this near, ends the search.
_SETTLED, _NEAR = 1e-13, 1e-4
# The miss in the logit that is accepted of a slow function, at first and at last. What is left
# after a few steps is its noise, which a table measures.
_SLOW_MISS, _SLOW_STEPS, _LOOSEST_SLOW_MISS = 1e-11, 6, 1e-5
# The ratio between the rungs of the first ladder of losses, and their number in one call.
_RUNGS, _SLOW_RUNGS = (2 ** (1 / 8), 192), (2.0, 3)
# Losses this small are 0: a function that leaps where x > 0 has its atom there.
_TINY = 1e-300


class Inverter:
    """Remembers the losses that it finds, so that later searches start close."""

    def __init__(self, source: Source) -> None:
        self._source = source
        low, high = source.support
        self._losses, self._logits = np.empty(0), np.empty(0)
        reach = min(source.scale, (high - low) / 2)
        self._centre = min(max(source.loc, low + reach), high - reach)
        ends = np.array([low, high])
        self._remember(ends[np.isfinite(ends)], np.array([-np.inf, np.inf])[np.isfinite(ends)])
        first = reach if source.slow else reach / 16
        self._distances = {-1: first, +1: first}  # of the next rung on each side
        towards_ends = 2.0 ** -np.arange(0.25, 1 if source.slow else 60, 0.25)
        rungs = [end + (self._centre - end) * towards_ends for end in ends[np.isfinite(ends)]]
        self._look_at(np.concatenate([[self._centre], *rungs]))
        if low <= 0 < high and not (source.standard or source.slow):
            self._look_at(np.array([-_TINY, _TINY])[int(low == 0) :] / 4)  # the commonest atom

    def _look_at(self, losses: Floats) -> None:
        logits = self._source.logit(losses, np.zeros(len(losses), bool))
        if (top := logits > 0).any() and self._source.has_sf:
            logits[top] = self._source.logit(losses[top], top[top])
        self._remember(losses, logits)

    def _remember(self, losses: Floats, logits: Floats) -> None:
        losses, logits = np.append(self._losses, losses), np.append(self._logits, logits)
        order = np.argsort(losses, kind="stable")
        order = order[~np.isnan(logits[order])]
        losses, logits = losses[order], logits[order]
        # Noise must not break the order. A formula is least sound at its ends, where it may cancel
        # to 0 / x, so of two readings that conflict the one nearer to the centre is kept.
        sound = np.flatnonzero(np.isfinite(logits) & (losses <= self._centre)).max(initial=0)
        falling = np.minimum.accumulate(logits[: sound + 1][::-1])[:0:-1]
        kept = logits == np.append(falling, np.maximum.accumulate(logits[sound:]))
        self._losses, self._logits = losses[kept], logits[kept]

    def _extend(self, side: int, logit: float) -> None:
        """Add rungs on an unbounded side until they pass `logit`, or the function fails."""
        ratio, count = _SLOW_RUNGS if self._source.slow else _RUNGS
        outermost, distance = (-1 if side > 0 else 0), self._distances[side]
        while distance < LARGEST and not (
            len(self._logits) and side * self._logits[outermost] > side * logit
        ):
            rungs = self._centre + side * np.minimum(distance * ratio ** np.arange(count), LARGEST)
            distance *= ratio**count
            self._look_at(rungs)
            if rungs[-1] not in self._losses:
                distance = math.inf
        self._distances = self._distances | {side: distance}

    def solve(self, logits: Floats) -> Floats:
        """The left quantiles; NaN at levels that the function does not reach."""
        for side, end in zip((-1, 1), self._source.support, strict=True):
            if math.isinf(end):
                self._extend(side, side * float((side * logits).max()))
        above = np.searchsorted(self._logits, logits)
        found = (above > 0) & (above < len(self._logits))
        losses, ends = np.full(len(logits), np.nan), np.array([above - 1, above])[:, found]
        losses[found] = self._search(logits[found], self._losses[ends], self._logits[ends])
        # SciPy sets F to 0 at the lower end of the support, so an atom there shows just above it.
        low = self._source.support[0]
        losses[losses - low <= _TINY + 4 * np.spacing(abs(low))] = low
        losses[np.abs(losses) < _TINY] = 0.0
        return losses

    def _search(self, wanted: Floats, ends: Floats, logits: Floats) -> Floats:
        source, found = self._source, np.full(len(wanted), np.nan)
        seen_losses, seen_logits = [], []
        # The rounding of the logit, and that of a mass which is formed as 1 - F.
        noise = 2 * _EPS * (1 + np.abs(wanted)) + (not source.has_sf) * _EPS / 2 * np.exp(wanted)
        (low, high), (other_miss, miss) = ends, logits - wanted
        other, best = low, high
        active, stalls = np.arange(len(wanted)), np.zeros(len(wanted))
        gained = np.ones(len(wanted), bool)
        for step in range(_MOST_STEPS):
            swap = np.abs(other_miss) < np.abs(miss)
            best, other = np.where(swap, other, best), np.where(swap, best, other)
            miss, other_miss = np.where(swap, other_miss, miss), np.where(swap, miss, other_miss)
            guess = best - miss * (best - other) / (miss - other_miss)
            size = np.abs(best)
            settled = (np.abs(guess - best) <= _SETTLED * size) & np.isfinite(other_miss)
            settled &= (np.abs(best - other) <= _NEAR * size) & (np.abs(miss) < _NEAR**2)
            settled |= np.abs(miss) <= np.maximum(noise, source.slow * _slow_miss(step))
            done = settled | (np.nextafter(low, np.inf) >= high) | (high - low < _TINY)
            if done.any():
                found[active[done]] = np.where(settled, best, high)[done]
                state = active, wanted, noise, low, high, best, miss, guess, stalls, gained
                active, wanted, noise, low, high, best, miss, guess, stalls, gained = (
                    part[~done] for part in state
                )
            if len(active) == 0:
                break
            secant = (low < guess) & (guess < high) & (gained | (stalls % 4 == 3))
            if not secant.all():
                middle = np.where(stalls < 4, low / 2 + high / 2, _middle_double(low, high))
                guess = np.where(secant, guess, middle)
            reached = source.logit(guess, wanted > 0)
            seen_losses.append(guess)
            seen_logits.append(reached)
            other, other_miss = guess, reached - wanted
            low, high = np.where(other_miss < 0, guess, low), np.where(other_miss >= 0, guess, high)
            gained = np.abs(other_miss) < np.abs(miss) / 2
            stalls = stalls + ~gained
        if seen_losses:
            self._remember(np.concatenate(seen_losses), np.concatenate(seen_logits))
        return found


def _slow_miss(step: int) -> float:
    return min(_SLOW_MISS * 10.0 ** max(step - _SLOW_STEPS, 0), _LOOSEST_SLOW_MISS)


def _middle_double(low: Floats, high: Floats) -> Floats:
    """The double that has as many others between it and each end."""
    one, other = (np.abs(x).view(np.int64) * np.where(x < 0, -1, 1) for x in (low, high))
    middle = (one >> 1) + (other >> 1) + (one & other & 1)
    return np.asarray(np.abs(middle).view(np.float64) * np.sign(middle))
