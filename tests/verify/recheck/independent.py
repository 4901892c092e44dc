"""Independent groups. Sums are taken pair by pair here, with no lattice and no thinning."""

import functools
from dataclasses import dataclass

import numpy as np

from .couplings import knots
from .objectives import Convex, Exceedance, shortfall
from .problem import Knowledge, handles


@dataclass(frozen=True)
class Groups(Knowledge):
    members: list

    @property
    def vacuous(self):
        return len(self.members) == 1

    def check(self, record, problem):
        assert record["kind"] == "product"


@handles("given", "independence")
def independence(record, problem, columns, weights):
    return Groups(problem.part("partition", record["groups"]))


def each_group(record, problem):
    groups = problem.known(Groups).members
    assert len(groups) == len(record["parts"])
    problems = [problem.on([problem.risks[j] for j in group]) for group in groups]
    return list(zip(problems, record["parts"], strict=True))


def added(laws):
    def add(first, second):
        values, where = np.unique(np.add.outer(first[0], second[0]).ravel(), return_inverse=True)
        return values, np.bincount(where, np.outer(first[1], second[1]).ravel())

    return functools.reduce(add, [(values[p > 0], p[p > 0]) for values, p in laws])


def thinned(record, problem, laws):
    """Only a law with more values than there are logits is thinned out."""
    total = added(laws)
    problem.log.rough |= max(len(values) for values, _ in [*laws, total]) > len(record["logits"])
    return total


def rounded(record, problem, laws):
    if record["lattice"]:
        problem.part("lattice", record["lattice"], len(laws))
    return added(laws)


@handles("part", "lattice")
def lattice(record, problem, groups):
    """Whatever its numbers are, it can only move the end to the safe side."""
    assert record["step"] > 0
    assert record["lows"].shape == record["highs"].shape == (groups,)
    assert (record["lows"] <= record["highs"]).all()
    problem.log.rough = True


@handles("floors", "product")
def product_floors(record, problem):
    laws = [own.run("floors", part) for own, part in each_group(record, problem)]
    return rounded(record, problem, laws)


@handles("law", "product")
def product_law(record, problem, side):
    laws = [own.run("law", part, side) for own, part in each_group(record, problem)]
    return thinned(record, problem, laws)


@handles("inner", "product")
def product(record, problem):
    if isinstance(problem.objective, Convex) and problem.objective.measure.adds:
        return sum(own.inner(part) for own, part in each_group(record, problem))
    return problem.attained(record)


@handles("extreme", "group laws")
def group_laws(record, problem):
    laws = [own.run("extreme", part) for own, part in each_group(record, problem)]
    return thinned(record, problem, laws)


@handles("outer", "additive")
def additive(record, problem):
    assert problem.objective.measure.adds
    return sum(own.outer(part) for own, part in each_group(record, problem))


@handles("outer", "tail mean")
def tail_mean(record, problem):
    objective = problem.objective
    assert record["laws"]["kind"] == "group laws"
    values, masses = problem.of(Convex(shortfall(0.5))).run("extreme", record["laws"])
    if not isinstance(objective, Exceedance):
        return problem.whole(shortfall(1 - objective.mass).of(values, masses), -1)
    # Markov's inequality for max(S - r, 0), at the best r among the values.
    beyond, total = (np.cumsum(each[::-1])[::-1] for each in (masses, masses * values))
    short = values < objective.threshold
    ratios = (total - values * beyond)[short] / (objective.threshold - values[short])
    return ratios.min(initial=1) - objective.offset


@handles("part", "envelope")
def envelope(record, problem):
    edges, risks = knots(record), problem.risks
    assert (edges[0], edges[-1]) == (0, 1)
    tops, d = edges[1:], len(risks)
    # One risk has all the depth; or they share some evenly, and the rest is the width.
    bounds = [
        risk.left(tops) + sum(other.greatest for other in risks[:j] + risks[j + 1 :])
        for j, risk in enumerate(risks)
    ]
    for share in np.clip(record["shares"], 0, 1 - 1e-6) if d > 1 else ():
        depth, width = share * (1 - tops) / d, (1 - share) * (1 - tops)
        means = sum(risk.mean(1 - depth - width, 1 - depth) for risk in risks)
        bounds.append(np.where(tops < 1, means, np.inf))
    return problem.whole(np.min(bounds, axis=0), -1), np.diff(edges)


@handles("outer", "envelopes")
def envelopes(record, problem):
    assert not isinstance(problem.objective, Convex)
    laws = [own.part("envelope", part) for own, part in each_group(record, problem)]
    return problem.objective.of(*rounded(record, problem, laws))
