"""Exact answers for small discrete problems, from linear programs over all joint laws."""

import bisect
import copy
import functools
import itertools

import numpy as np
from scipy import optimize, stats

import riskbounds as rb
from benchmarks.programs import extreme_mean

# This weight makes the spectral measure the mean of two Expected Shortfalls.
TWO_STEPS = rb.Spectral(lambda u: 0.5 * (u > 0.5) / 0.5 + 0.5 * (u > 0.8) / 0.2)


class Problem:
    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.values, self.weights = [], []
        for _ in range(rng.integers(1, 5)):
            size = rng.integers(1, 5)
            if seed % 2:
                self.values.append(rng.integers(-3, 9, size).astype(float))
                self.weights.append(rng.multinomial(10, np.ones(size) / size) / 10)
            else:
                self.values.append(rng.lognormal(size=size) - rng.integers(2))
                equal = seed % 4 == 0
                self.weights.append(np.ones(size) / size if equal else rng.dirichlet(np.ones(size)))
        self.marginals = list(map(rb.Empirical, self.values, self.weights))
        self.sums = functools.reduce(np.add.outer, self.values)
        self.support = np.unique(self.sums)

    def mean(self, outcomes, sign):
        return extreme_mean(outcomes.astype(float), self.weights, sign)

    def var(self, level, sign):
        def reached(s):
            if sign > 0:
                return self.mean(self.sums >= s, 1) > 1 - level + 1e-9
            return self.mean(self.sums <= s, 1) > level - 1e-9

        support = self.support[::-sign]
        return support[bisect.bisect(support, False, key=reached)]

    def shortfalls(self, levels, sign):
        """The mean of several ES. Each is a minimum over thresholds."""
        if len(levels) == 1:
            return self.shortfall(levels[0], sign)
        best = np.inf
        for thresholds in itertools.combinations_with_replacement(self.support, len(levels)):
            terms = [
                t + np.maximum(self.sums - t, 0) / (1 - level)
                for t, level in zip(thresholds, levels, strict=True)
            ]
            best = min(best, self.mean(np.mean(terms, axis=0), sign))
        return best

    def shortfall(self, level, sign):
        """The excess falls as the threshold rises, which rules out whole ranges of thresholds."""
        best, ranges = np.inf, [(self.support, 0.0)]
        while ranges:
            thresholds, least_excess = ranges.pop()
            if len(thresholds) and thresholds[0] + least_excess < best:
                t = thresholds[middle := len(thresholds) // 2]
                excess = self.mean(np.maximum(self.sums - t, 0), sign) / (1 - level)
                best = min(best, t + excess)
                ranges += [(thresholds[middle + 1 :], least_excess), (thresholds[:middle], excess)]
        return best

    def expectile(self, level, sign):
        def balance(x):
            return self.mean(np.where(self.sums > x, level, 1 - level) * (self.sums - x), sign)

        return optimize.brentq(balance, self.support[0] - 1, self.support[-1] + 1, xtol=1e-12)

    def negated(self):
        mirror = copy.copy(self)
        mirror.sums, mirror.support = -self.sums, -self.support[::-1]
        return mirror

    def on_atoms(self, level):
        """The measures that a level or a threshold on an atom tells from the ordinary ones."""
        middle = float(self.support[len(self.support) // 2])
        inclusive = rb.TailProbability(middle, inclusive=True)
        return [rb.VaR(level, upper=True), inclusive, rb.LeftES(level)]

    def extreme(self, measure, sign):
        match measure:
            case rb.VaR(level, upper=True):
                return -self.negated().var(1 - level, -sign)
            case rb.LeftES(level):
                return -self.negated().shortfalls([1 - level], -sign)
            case rb.TailProbability(threshold, inclusive=True):
                return self.mean(self.sums >= threshold, sign)
            case rb.VaR(level):
                return self.var(level, sign)
            case rb.ES(level):
                return self.shortfalls([level], sign)
            case rb.Spectral():
                return self.shortfalls([0.5, 0.8], sign)
            case rb.Expectile(level):
                return self.expectile(level, sign)
            case rb.Entropic(aversion):
                return np.log(self.mean(np.exp(aversion * self.sums), sign)) / aversion
            case rb.Variance():
                return self.mean((self.sums - self.mean(self.sums, 1)) ** 2, sign)
            case rb.StopLoss(retention):
                return self.mean(np.maximum(self.sums - retention, 0), sign)
            case rb.TailProbability(threshold):
                return self.mean(self.sums > threshold, sign)


def assert_holds(bound, value, rtol=1e-9, atol=0.0):
    slack = rtol * abs(value) + atol
    assert bound.lower - slack <= value <= bound.upper + slack, f"{value} is outside\n{bound}"
    assert bound.lower <= bound.value <= bound.upper


def assert_narrow(bound, rtol=1e-3):
    assert bound.status in ("exact", "converged"), bound
    assert bound.upper - bound.lower <= rtol * abs(bound.value) * (1 + rtol), bound


def dependent_levels(d, size, rng):
    """Uniform columns under several copulas."""
    common, own = rng.standard_normal((size, 1)), rng.standard_normal((size, d))
    signs = (-1.0) ** np.arange(d)
    yield rng.random((size, d))
    yield stats.norm.cdf(0.9 * common + np.sqrt(0.19) * own)
    yield stats.t.cdf(
        (0.6 * signs * common + 0.8 * own) / np.sqrt(rng.chisquare(3, (size, 1)) / 3), 3
    )
    middles = (np.arange(size)[:, None] + 0.5) / size
    yield np.tile(middles, d)
    yield 0.5 + signs * (middles - 0.5)


def assert_var_within(spread, sums):
    """A sample's share beyond either end agrees with the level, to five standard errors."""
    level = spread.measure.level
    noise = 5 * np.sqrt(level * (1 - level) / len(sums))
    assert np.mean(sums <= spread.worst.upper) >= level - noise
    assert np.mean(sums < spread.best.lower) <= level + noise
