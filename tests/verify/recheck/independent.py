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


def on_places(risk, edges, places, step):
    """The tops of the cells, spread to the lattice and raised to the places or to infinity."""
    tops = np.clip(risk.left(edges[1:]) / step, places[0], places[-1] + 1)
    masses, share = np.zeros(len(places) + 1), tops - np.floor(tops)
    np.add.at(masses, np.searchsorted(places, np.floor(tops)), np.diff(edges) * (1 - share))
    np.add.at(masses, np.searchsorted(places, np.floor(tops) + 1), np.diff(edges) * share)
    return masses


@handles("part", "turn")
def turn(record, problem, step, ys, after):
    """V before the turn. A table has an entry for each of the `ys`, and the last is infinity's."""
    assert sorted(record["risks"]) == list(range(len(problem.risks)))
    places, edges, count = record["places"], knots(record), len(ys)
    assert (edges[0], edges[-1]) == (0, 1)
    assert all((np.diff(each) > 0).all() for each in places)
    risks = [problem.risks[j] for j in record["risks"]]
    masses = [on_places(risk, edges, own, step) for risk, own in zip(risks, places, strict=True)]

    def shifted(table, own):
        at = np.clip(np.add.outer(np.append(own, count), np.arange(count)), 0, count - 1)
        at[:, -1] = count - 1
        return table[at]

    best, reach = np.ones(count), [-np.inf, *record["anchors"], np.inf]
    for row in range(len(record["anchors"])):
        table = after
        for own, mass, prices in zip(places[1:], masses[1:], record["prices"], strict=True):
            table = (shifted(table, own) - prices[row][:, None]).max(axis=0) + mass @ prices[row]
        used = (reach[row] <= ys) & (ys <= reach[row + 2])
        best[used] = np.minimum(best, masses[0] @ shifted(table, places[0]))[used]
    return np.minimum.accumulate(best[::-1])[::-1]


@handles("outer", "induction")
def induction(record, problem):
    """On all the sums, where the file keeps to those that matter."""
    assert not isinstance(problem.objective, Convex)
    groups, turns, step = problem.known(Groups).members, record["turns"], record["step"]
    assert sorted(each["group"] for each in turns) == list(range(len(groups)))
    assert step > 0
    size = sum(np.abs(own).max() for each in turns for own in each["places"]) + 2
    ys = np.arange(-size, size + 1)
    chances = 1.0 * (ys >= 0)
    for each in turns[::-1]:
        own = problem.on([problem.risks[j] for j in groups[each["group"]]])
        chances = own.part("turn", each, step, ys, chances)
    exact = step == 1 and all(risk.whole for risk in problem.risks)
    tops = problem.whole((-ys[:-1] - 1.0 + (0 if exact else len(groups))) * step, -1)
    problem.log.rough = True
    return problem.objective.of(np.append(np.inf, tops), np.diff(chances, prepend=0.0))
