"""Certificates that no search gives in a small file. The package checks them, and saves them."""

import math

import numpy as np

from riskbounds._dependence.question import Question
from riskbounds._results import answers
from riskbounds._support.options import Options
from riskbounds._support.quiet import quietly
from riskbounds._verify import checker
from riskbounds._verify.record import KINDS


def record(kind, *fields):
    return KINDS[kind](*fields)


@quietly
def _bound(case, outer, inner, measure, marginals, given, rtol):
    options = Options.checked(rtol=rtol)
    question = Question.of(measure, marginals, options, only_worst=case == "worst", given=given)
    proposal = record("proposal", outer, inner, None, math.nan, False, False)
    return answers.bound_of(question, case, checker.check(question.problem(case), proposal))


def _knots(start, end, cells):
    below = np.linspace(start, end, cells + 1)
    return below, 1 - below


def _layer(grid, n, directions=False):
    """Three risks, of which the last runs against the others."""
    up = np.arange(n, dtype=np.uint32)
    downwards = np.repeat([[False], [False], [True]], n, axis=1) if directions else None
    return record("layer", grid, np.array([up, up, up[::-1]]), downwards)


def _opposed(below, width, above, n):
    return record("rearranged", (_layer(record("equal cells", below, width, above, n), n),))


def layers(measure, marginals, given, rtol):
    """The second layer cuts some cells and copies others. The third asks to cut those copies."""
    first = _layer(record("equal cells", 0.0, 1.0, 0.0, 8), 8, True)
    cut = np.array([[True, False], [True, True], [False, True]])
    second = _layer(record("finer cells", first, np.arange(8) < 2, cut), 16, True)
    third = _layer(record("finer cells", second, np.arange(16) % 9 == 1, None), 16, True)
    outer = record("majorant", np.array([0.3]), np.array([[0.0, 0.0, 0.3]]))
    inner = record("rearranged", (first, second, third))
    return _bound("best", outer, inner, measure, marginals, given, rtol)


def cells(*question, **options):
    together = record("comonotonic", *_knots(0, 1, 9))
    return _bound("worst", together, together, *question, **options)


def least_cells(*question, **options):
    least = record("least sum", record("comonotonic", *_knots(0, 1, 200)))
    return _bound("best", least, record("trivial"), *question, **options)


def bands(*question, **options):
    parts = _opposed(0.75, 0.25, 0.0, 8), record("comonotonic", *_knots(0.5, 0.75, 4))
    return _bound("worst", record("greatest sum"), record("bands", parts), *question, **options)


def blend(*question, **options):
    parts = record("comonotonic atoms"), _opposed(0.0, 1.0, 0.0, 7)
    inner = record("blend", parts, np.array([0.25, 0.75]))
    return _bound("worst", record("cantelli"), inner, *question, **options)


def envelopes(*question, **options):
    lattice = record("lattice", 2.0**-7, np.full(2, -40.0), np.full(2, 40.0), -80.0, 80.0, 0.0, 0.0)
    envelope = record("envelope", *_knots(0, 1, 64), np.array([0.0, 0.3, 0.6]))
    together = record("comonotonic", *_knots(0, 1, 64))
    outer = record("envelopes", (envelope, envelope), lattice)
    inner = record("product", (together, together), lattice, None)
    return _bound("worst", outer, inner, *question, **options)


def tail_mean(*question, **options):
    parts = (record("comonotonic atoms"),) * 2
    outer = record("tail mean", record("group laws", parts, np.linspace(-6, 6, 200)))
    return _bound("worst", outer, record("product", parts, None, None), *question, **options)


def opposite(measure, marginals, given, rtol):
    inner = record("opposite", record("convolution", np.array([0.1, 0.0, 0.1]), 0.3))
    return _bound("worst", record("trivial"), inner, measure, marginals, given, rtol)
