"""Convex measures with nothing given: the greatest sum, the least sums, the majorant and prices."""

import numpy as np
from scipy import optimize, special, stats

from .couplings import TOGETHER
from .laws import Atoms, Continuous, continuous
from .problem import handles
from .tails import outcomes


def only_one_sum(risks):
    return sum(risk.least < risk.greatest for risk in risks) <= 1


def _assert_extreme(problem):
    assert problem.objective.sign > 0 or only_one_sum(problem.risks)


@handles("extreme", "comonotonic", "comonotonic atoms")
def comonotonic(record, problem):
    _assert_extreme(problem)
    return problem.run("law", record, problem.objective.sign)


@handles("outer", *TOGETHER)
def by_formula(record, problem):
    _assert_extreme(problem)
    return problem.run("inner", record)


@handles("inner", "shortfall")
def shortfall(record, problem):
    level = problem.objective.measure.level
    return problem.objective.sign * sum(risk.mean(level, 1.0) for risk in problem.risks)


@handles("inner", "normal sum")
def normal_sum(record, problem):
    assert {risk.family for risk in problem.risks} == {"norm"}
    deviation, objective = sum(risk.frozen.std() for risk in problem.risks), problem.objective
    return objective.sign * (problem.mean + objective.measure.aversion * deviation**2 / 2)


@handles("inner", "remote atoms")
def remote_atoms(record, problem):
    """Depths are kept as logarithms. A cell of the sum ends at each atom's depth."""
    logs = [np.log(risk.masses) if risk.logs is None else risk.logs for risk in problem.risks]
    depths = [np.logaddexp.accumulate(each[::-1]) for each in logs]
    depths = [each - each[-1] for each in depths]
    edges, a = np.unique(np.hstack(depths)), problem.objective.measure.aversion
    pairs = zip(problem.risks, depths, strict=True)
    sums = sum(risk.values[::-1][np.searchsorted(own, edges)] for risk, own in pairs)
    shares = -np.expm1(-np.diff(edges, prepend=-np.inf))
    return problem.objective.sign * special.logsumexp(edges + a * sums + np.log(shares)) / a


@handles("extreme", "countermonotonic")
def countermonotonic(record, problem):
    assert problem.objective.sign < 0
    return problem.run("law", record, -1)


class OneIsLarge(Continuous):
    """The least sum of d copies of a law with a falling density. It is constant below its `top`."""

    def __init__(self, law, d):
        def tail(depth):
            return law.frozen.isf(depth / d) + (d - 1) * law.frozen.ppf((d - 1) * depth / d)

        def body(depth):
            return d * law.mean((d - 1) * depth / d, 1 - depth / d)

        self.top = optimize.brentq(lambda u: tail(u) - body(u), 1e-9, 0.999, xtol=1e-15)
        self.constant, self.tail = body(self.top), Continuous(lambda z: tail(special.expit(-z)))
        super().__init__(lambda z: tail(np.minimum(special.expit(-z), self.top)))
        self.jumps = [1 - self.top]

    def mean(self, start, end, power=1):
        bend = np.clip(1 - self.top, start, end)
        share = (end - bend) / (end - start)
        return share * self.tail.mean(bend, end, power) + (1 - share) * self.constant**power


def least_sum(problem):
    """The problem of risks that have only one sum, which is the least."""
    risks, first = problem.risks, problem.risks[0]
    assert problem.objective.sign < 0
    if only_one_sum(risks):
        return problem.on(risks)
    if {risk.family for risk in risks} == {"norm"}:
        scales, mean = [risk.frozen.std() for risk in risks], float(problem.mean)
        excess = 2 * max(scales) - sum(scales)
        return problem.on([continuous(stats.norm(mean, excess)) if excess > 0 else Atoms([mean])])
    assert first.falls_from <= 0
    laws = [(risk.family, risk.frozen.args, risk.frozen.kwds) for risk in risks]
    assert laws == laws[:1] * len(risks)
    return problem.on([OneIsLarge(first, len(risks))])


def _evaluation(record):
    assert record["evaluation"]["kind"] in ("comonotonic", "comonotonic atoms", *TOGETHER)
    return record["evaluation"]


@handles("outer", "least sum")
def least_sum_outer(record, problem):
    return least_sum(problem).outer(_evaluation(record))


@handles("inner", "least sum")
def least_sum_inner(record, problem):
    return least_sum(problem).inner(_evaluation(record))


@handles("extreme", "least sum")
def least_sum_law(record, problem):
    return least_sum(problem).run("extreme", _evaluation(record))


@handles("outer", "missing moment")
def missing_moment(record, problem):
    assert problem.objective.sign < 0
    assert problem.lacks_a_mean
    return -np.inf


@handles("extreme", "majorant")
def majorant(record, problem):
    masses, depths = record["masses"], np.maximum(record["depths"], 0)
    assert problem.objective.sign < 0
    assert (np.diff(np.r_[0, masses, 1]) > 0).all()
    depths = depths * (masses / np.maximum(depths.sum(axis=1), masses))[:, None]
    heights = sum(
        top * risk.mean(1 - top, 1.0) + (masses - top) * risk.mean(0.0, masses - top)
        for risk, top in zip(problem.risks, depths.T, strict=True)
    )
    hull = [(0.0, 0.0)]
    for x, y in [*zip(masses, heights, strict=True), (1.0, problem.mean)]:
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (y1 - y0) * (x - x1) > (y - y1) * (x1 - x0):
                break
            hull.pop()
        hull.append((x, y))
    widths, rises = np.diff(np.array(hull, float), axis=0).T
    if not all(risk.whole for risk in problem.risks):
        return rises / widths, widths
    floors, shares = np.divmod(rises / widths, 1)
    return np.r_[floors, floors + 1], np.r_[widths * (1 - shares), widths * shares]


@handles("part", "prices")
def prices(record, problem):
    """For each outcome: its sum, and the mean cost less its own."""
    sums, costs, mean = outcomes(problem.risks, record["prices"])
    return sums, mean - costs


@handles("least mean", "convex prices")
def least_mean(record, problem, h):
    sums, surplus = problem.part("prices", record["sets"][-1])
    return (h(sums) + surplus).min()


@handles("excesses", "convex prices")
def least_excesses(record, problem):
    """Each possible sum t, and what E max(S - t, 0) is at least."""
    sets = [problem.part("prices", each) for each in record["sets"]]
    t = np.unique(sets[0][0])
    each = [(np.maximum(sums - t[:, None], 0) + surplus).min(axis=1) for sums, surplus in sets]
    return t, np.maximum(np.max(each, axis=0), 0)


@handles("outer", "convex prices")
def convex_prices(record, problem):
    measure, anchor = problem.objective.measure, record["anchor"]
    assert problem.objective.sign < 0
    if measure.level:
        t, excesses = least_excesses(record, problem)
        return -(t + excesses / (1 - measure.level)).min()
    least = least_mean(record, problem, lambda sums: measure.h(sums, problem.mean, anchor))
    return -measure.from_h(least, anchor)
