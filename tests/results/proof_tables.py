"""A reader's check of `.proof`: its statement and table, the marginals, NumPy and SciPy.

Nothing here comes from the package. `end_of` asserts the hypotheses, and gives the end.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import integrate, special
from verify.recheck.convex import OneIsLarge
from verify.recheck.laws import continuous

# Levels are printed as doubles, so their sums may be off by this.
LEVELS = 1e-12


@dataclass
class Claim:
    """What the user asked, and the two parts of the proof."""

    measure: str
    parameter: float
    worst: bool
    risks: dict  # SciPy's continuous laws, or lists of equally likely losses
    kind: str
    statement: str
    table: dict
    anchor: float | None  # of convex prices, from the saved proof

    def __getitem__(self, column):
        return np.array(self.table[column], float)


def close(found, true, rel=1e-7):
    assert np.allclose(found, true, rtol=rel, atol=1e-9), (found, true)


def assert_says(claim, wording, *numbers):
    """The statement has these words, with these numbers in place of each {}."""
    first, *others = wording.split("{}")
    _, found, rest = claim.statement.partition(first)
    assert found, first
    for words, number in zip(others, numbers, strict=True):
        printed, found, rest = rest.partition(words)
        assert found, words
        close(float(printed), number, 1e-10)


def quantile(risk, level):
    if hasattr(risk, "ppf"):
        return risk.ppf(level)
    return sorted(risk)[max(math.ceil(level * len(risk) - LEVELS * len(risk)), 1) - 1]


def integral(risk, start, end):
    """Of the quantile function."""
    if end <= start:
        return 0.0
    if hasattr(risk, "ppf"):
        low, high = risk.ppf([start, end])
        return integrate.quad(lambda x: x * risk.pdf(x), low, high, epsabs=0, epsrel=1e-10)[0]
    edges = np.clip(np.arange(len(risk) + 1) / len(risk), start, end)
    return np.diff(edges) @ np.sort(risk)


def measure_of(claim, values, masses):
    values, masses = values[masses > 0], masses[masses > 0]
    close(masses.sum(), 1)
    a = claim.parameter
    if claim.measure == "ES":
        order = np.argsort(-values)
        within = np.diff(np.minimum(np.cumsum(masses[order]), 1 - a), prepend=0)
        return within @ values[order] / (1 - a)
    if claim.measure == "StopLoss":
        return masses @ np.maximum(values - a, 0)
    if claim.measure == "Entropic":
        return special.logsumexp(a * values, b=masses) / a
    assert claim.measure == "Variance"
    return masses @ (values - masses @ values) ** 2


def convolution(claim):
    start, end = claim["start"], claim["end"]
    assert claim.table["risk"] == list(claim.risks)
    assert start.min() >= 0
    assert end.max() <= 1
    width = end[0] - start[0]
    assert np.abs(end - start - width).max() <= LEVELS
    terms = [
        integral(risk, a, b) / (b - a) if width > 0 else quantile(risk, a)
        for risk, a, b in zip(claim.risks.values(), start, end, strict=True)
    ]
    close(claim["term"], terms)
    total, used = math.fsum(terms), width + (1 - end if claim.worst else start).sum()
    if "whole numbers" in claim.statement:
        assert all(loss % 1 == 0 for risk in claim.risks.values() for loss in risk)
        total = math.floor(total + 1e-9) if claim.worst else math.ceil(total - 1e-9)
    if claim.measure == "VaR":
        assert used <= (1 - claim.parameter if claim.worst else claim.parameter) + LEVELS
        return total
    assert total <= claim.parameter + 1e-9 if claim.worst else total > claim.parameter - 1e-9
    return used if claim.worst else 1 - used


def extreme_integral(claim):
    """From two levels to the integral of the extreme sum's quantiles, by the theorem cited."""
    risks = list(claim.risks.values())
    if claim.kind == "countermonotonic":
        first, second = risks
        return lambda a, b: integral(first, a, b) + integral(second, 1 - b, 1 - a)
    if claim.worst:
        return lambda a, b: sum(integral(risk, a, b) for risk in risks)
    if {risk.dist.name for risk in risks} == {"norm"}:
        scales = [risk.std() for risk in risks]
        centre, scale = sum(risk.mean() for risk in risks), 2 * max(scales) - sum(scales)
        assert_says(claim, "symmetric")
        assert_says(claim, "the centre {} and the scale {}. ", centre, scale)
        return lambda a, b: integral(risks[0].dist(centre, scale), a, b)

    risk, d = risks[0], len(risks)
    assert all(each is risk for each in risks)
    top = OneIsLarge(continuous(risk), d).top
    assert_says(claim, "for u up to {}, and", top)
    constant = d * integral(risk, (d - 1) * top / d, 1 - top / d) / (1 - top)
    close(risk.isf(top / d) + (d - 1) * risk.ppf((d - 1) * top / d), constant)

    def least(a, b):
        near, far = (min(1 - level, top) / d for level in (b, a))
        tail = integral(risk, 1 - far, 1 - near) + integral(risk, (d - 1) * near, (d - 1) * far)
        return d * tail + constant * (min(b, 1 - top) - min(a, 1 - top))

    return least


def shortfall(claim):
    level = claim.parameter
    assert set(claim["start"]) == {level}
    assert set(claim["end"]) == {1}
    if claim.worst:
        assert claim.table["risk"] == list(claim.risks)
        close(claim["term"] * (1 - level), [integral(r, level, 1) for r in claim.risks.values()])
    close(claim["term"].sum() * (1 - level), extreme_integral(claim)(level, 1))
    return claim["term"].sum()


def checked_rows(claim):
    """The cells must cover the levels. Returns some whose means were integrated afresh."""
    start, end, masses = claim["start"], claim["end"], claim["probability"]
    assert abs(start[0]) + abs(1 - end[-1]) <= LEVELS
    assert np.abs(start[1:] - end[:-1]).max(initial=0) <= LEVELS
    assert np.abs(end - start - masses).max() <= LEVELS
    wide = np.flatnonzero(masses > 1e-6)
    rows, of = wide[:: len(wide) // 12 + 1], extreme_integral(claim)
    close(claim["mean"][rows], [of(start[k], end[k]) / masses[k] for k in rows], 1e-6)
    return rows


def cell_means(claim):
    checked_rows(claim)
    return measure_of(claim, claim["mean"], claim["probability"])


def comonotonic(claim):
    low, mean, high = claim["low"], claim["mean"], claim["high"]
    for k in checked_rows(claim):
        inside = claim["start"][k] + 1e-10, claim["end"][k] - 1e-10
        least, most = (sum(quantile(r, level) for r in claim.risks.values()) for level in inside)
        assert low[k] - 1e-9 <= least <= most <= high[k] + 1e-9
    split = np.isfinite(high - low) & (high > low)
    low, high = np.where(split, low, mean), np.where(split, high, mean)
    up = np.divide(mean - low, high - low, out=np.zeros(len(mean)), where=split)
    masses = np.concatenate([1 - up, up]) * np.tile(claim["probability"], 2)
    return measure_of(claim, np.concatenate([low, high]), masses)


def majorant(claim):
    d = len(claim.risks)
    masses, tops, terms = (claim[name].reshape(-1, d) for name in ("probability", "top", "term"))
    assert claim.table["risk"] == list(claim.risks) * len(masses)
    assert (masses == masses[:, :1]).all()
    assert tops.min() >= 0
    assert (tops.sum(axis=1) <= masses[:, 0] + LEVELS).all()
    wide = np.flatnonzero(masses[:, 0] > 1e-6)
    for k in [*wide[:: len(wide) // 8 + 1], -1]:
        true = [
            integral(risk, 1 - top, 1) + integral(risk, 0, masses[k, 0] - top)
            for risk, top in zip(claim.risks.values(), tops[k], strict=True)
        ]
        close(terms[k], true, 1e-6)
    widths, rises = np.diff(masses[:, 0], prepend=0), np.diff(terms.sum(axis=1), prepend=0)
    slopes = rises / widths
    assert (np.diff(slopes[widths > 1e-6]) <= 1e-6).all()
    if "whole numbers" in claim.statement:
        assert all(loss % 1 == 0 for risk in claim.risks.values() for loss in risk)
        floors, shares = np.divmod(slopes, 1)
        slopes, widths = np.r_[floors, floors + 1], np.r_[widths * (1 - shares), widths * shares]
    return measure_of(claim, slopes, widths)


def outcomes(claim, column, tail=False):
    """The sum and the price of every outcome of the marginals, and the mean price."""
    priced, mean = [], claim["probability"] @ claim[column]
    for name, risk in claim.risks.items():
        rows = [k for k, each in enumerate(claim.table["risk"]) if each == name]
        listed, losses = claim["loss"][rows], np.array(risk, float)
        counted = losses
        if tail:  # the last row stands for the losses beyond it too
            counted = (np.maximum if claim.worst else np.minimum)(losses, listed[-1])
        prices = dict(zip(listed, claim[column][rows], strict=True))
        assert set(counted) == set(listed)
        for loss in prices:
            close(claim["probability"][rows][listed == loss].sum(), np.mean(counted == loss))
        assert len(set(zip(listed, claim[column][rows], strict=True))) == len(prices)
        priced.append({(loss, prices[loss]) for loss in counted})
    sums, costs = np.array(list(itertools.product(*priced))).sum(axis=1).T
    return sums, costs, mean


def tail_prices(claim):
    assert claim["price"].min() >= 0
    sums, costs, mean = outcomes(claim, "price", tail=True)
    if claim.measure == "VaR" and claim.worst:
        return sums[costs < mean / (1 - claim.parameter) * (1 - 1e-12)].max()
    if claim.measure == "VaR":
        return sums[costs <= mean / claim.parameter * (1 + 1e-12)].min()
    if claim.worst:
        return mean / costs[sums > claim.parameter].min()
    return 1 - mean / costs[sums <= claim.parameter].min()


def convex_prices(claim):
    if claim.measure == "ES":
        priced = [outcomes(claim, name) for name in claim.table if name.startswith("price")]

        def excess(t):
            return max(0, *(m + (np.maximum(s - t, 0) - c).min() for s, c, m in priced))

        return min(t + excess(t) / (1 - claim.parameter) for t in np.unique(priced[0][0]))
    sums, costs, mean = outcomes(claim, "price")
    a, x = claim.parameter, claim.anchor

    def least(h):
        return mean + (h - costs).min()

    if claim.measure == "Variance":
        centre = sum(map(np.mean, claim.risks.values()))
        assert_says(claim, "h(s) = (s - {}) ** 2, and", centre)
        assert_says(claim, "is at least E, where")
        return least((sums - centre) ** 2)
    if claim.measure == "Entropic":
        assert_says(claim, "h(s) = (exp({} * (s - {})) - 1) / {}, and", a, x, a)
        assert_says(claim, "aversion={}) is at least {} + log(1 + {} * E) / {}, ", a, x, a, a)
        return x + np.log1p(a * least(np.expm1(a * (sums - x)) / a)) / a
    assert_says(claim, "h(s) = {} * max(s - {}, 0) - {} * max({} - s, 0), and", a, x, 1 - a, x)
    assert_says(claim, "Expectile is at least {} + min(E, 0) / {}, where", x, 1 - a)
    return x + min(least(np.where(sums > x, a, 1 - a) * (sums - x)), 0) / (1 - a)


def normal(claim):
    risks = claim.risks.values()
    assert {risk.dist.name for risk in risks} == {"norm"}
    ((mean, deviation, aversion),) = zip(*claim.table.values(), strict=True)
    scales = [risk.std() for risk in risks]
    extreme = sum(scales) if claim.worst else 2 * max(scales) - sum(scales)
    close([mean, deviation, aversion], [sum(r.mean() for r in risks), extreme, claim.parameter])
    return mean + aversion * deviation**2 / 2


def atoms(claim):
    """For copies of one law on the integers, which move together."""
    (risk,), d = set(claim.risks.values()), len(claim.risks)
    losses, logs = claim["loss"], claim["log probability"]
    close(special.logsumexp(logs), 0)
    assert np.abs(logs - risk.logpmf(losses / d))[losses >= d * risk.mean()].max() < 1e-6
    assert losses.max() == d * risk.support()[1]
    return special.logsumexp(logs + claim.parameter * losses) / claim.parameter


def evident(claim):
    (end,) = claim["end"]
    if claim.measure == "TailProbability":
        least, most = (sum(map(pick, claim.risks.values())) for pick in (min, max))
        assert least > claim.parameter if end == 1 else (end, most <= claim.parameter) == (0, True)
    else:
        (name,) = (name for name, risk in claim.risks.items() if risk.mean() == math.inf)
        assert_says(claim, f"marginal {name!r} has no mean")
        assert end == math.inf
    return end


KINDS = {
    "convolution": convolution,
    "shortfall": shortfall,
    "comonotonic": comonotonic,
    "cell means": cell_means,
    "countermonotonic": cell_means,
    "majorant": majorant,
    "tail prices": tail_prices,
    "convex prices": convex_prices,
    "normal": normal,
    "atoms": atoms,
    "evident": evident,
}


def end_of(claim):
    return KINDS[claim.kind](claim)
