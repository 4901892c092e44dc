"""Quantiles and tail probabilities with nothing given: the convolution bound, and prices."""

import functools

import numpy as np

from .couplings import Rows, row_floors
from .laws import JUMP
from .objectives import PROGRAM, Exceedance, Quantile
from .problem import handles


def terms(problem, depths, width):
    pairs = zip(problem.risks, depths, strict=True)
    if width > 0:
        return np.array([risk.mean(1 - depth - width, 1 - depth) for risk, depth in pairs])
    left = problem.objective.left
    return np.array([(risk.left if left else risk.right)(1 - depth) for risk, depth in pairs])


@handles("outer", "convolution")
def convolution(record, problem):
    depths, width = np.maximum(record["depths"], 0), max(record["width"], 0)
    mass, asked = problem.objective.mass, depths.sum() + width
    share = mass / asked if asked > mass else 1
    return problem.whole(terms(problem, share * depths, share * width).sum(), -1)


@handles("outer", "greatest sum")
def greatest_sum(record, problem):
    greatest = sum(risk.greatest for risk in problem.risks)
    return problem.objective.of(np.array([greatest]), np.ones(1))


def _quantile(record, problem):
    assert 0 <= record["mass"] <= 1
    assert abs(record["mass"] + record["rest"] - 1) <= JUMP
    return problem.of(Quantile(record["mass"], left=True))


def _doubt(problem):
    """That of this recheck's own integrals."""
    return 0 if problem.atomic else 1e-11 * max(abs(problem.objective.threshold), 1)


@handles("outer", "quantile short")
def quantile_short(record, problem):
    end = _quantile(record, problem).outer(record["bound"])
    assert not problem.objective.reached(end - _doubt(problem))
    return record["mass"] - problem.objective.offset


@handles("inner", "quantile reaches")
def quantile_reaches(record, problem):
    end = _quantile(record, problem).inner(record["attained"])
    assert problem.objective.reached(end + _doubt(problem))
    return record["mass"] - problem.objective.offset


def outcomes(risks, prices):
    """The sum and the cost of every outcome, and the mean cost. Prices go from the top down."""
    assert [len(risk.values) for risk in risks] == [len(each) for each in prices]
    sums = functools.reduce(np.add.outer, [risk.values[::-1] for risk in risks]).ravel()
    mean = sum(risk.masses[::-1] @ each for risk, each in zip(risks, prices, strict=True))
    return sums, functools.reduce(np.add.outer, prices).ravel(), mean


@handles("outer", "tail prices")
def tail_prices(record, problem):
    _quantile(record, problem)
    prices, objective = [], problem.objective
    for risk, own in zip(problem.risks, record["prices"], strict=True):
        assert len(own) == np.sum(risk.values >= risk.left(record["rest"]))
        prices.append(np.r_[np.maximum(own[:-1], 0), np.zeros(len(risk.values) - len(own) + 1)])
    sums, costs, mean = outcomes(problem.risks, prices)
    if isinstance(objective, Exceedance):
        least = costs[objective.reached(sums)].min(initial=2)
        return (mean / least if least > mean else 1) - objective.offset
    margin = -PROGRAM if objective.left else PROGRAM
    return sums[costs <= mean / objective.mass * (1 + margin)].max()


@handles("inner", "corner")
def corner(record, problem):
    d, mass = len(problem.risks), problem.objective.mass
    assert d == 1 or all(risk.rises_until >= 1 for risk in problem.risks)
    corners = [(depths, 0) for depths in mass * np.eye(d)] + [(np.zeros(d), mass)] * (d > 1)
    return min(terms(problem, *each).sum() for each in corners)


@handles("inner", "pair")
def pair(record, problem):
    """As the coupling that opposes the two in the tail. A left quantile needs a hair more."""
    first, _ = risks = sorted(problem.risks, key=lambda risk: not risk.atomic)
    assert first.atomic
    low = 1 - problem.objective.mass - 1e-13 * problem.objective.left
    edges = np.r_[low, first.jumps[first.jumps > low + JUMP], 1]
    start, end = edges[:-1], edges[1:]
    rows = Rows.of(end - start, [start, low + (1 - end)], [end, low + (1 - start)])
    return row_floors(rows, risks).min()


@handles("inner", "tangent")
def tangent(record, problem):
    depths, width, mass = record["depths"], record["width"], problem.objective.mass
    assert all(risk.falls_from <= 1 - mass + JUMP for risk in problem.risks)
    assert depths.min() >= 0
    assert 0 < width <= mass - depths.sum() + JUMP
    means, bottoms = terms(problem, depths, width), terms(problem, depths + width, 0)
    drops, rise = terms(problem, depths, 0) - bottoms, (means - bottoms).sum()
    return means.sum() - (mass * max(rise, *drops) - depths @ drops - width * rise) / width
