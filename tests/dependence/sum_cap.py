"""A whole small kind of knowledge, to copy from: the sum never exceeds a cap."""

from dataclasses import replace

import numpy as np

import riskbounds as rb
from riskbounds._dependence.free import solver
from riskbounds._dependence.search import offer_free, search
from riskbounds._measures.objectives import Convex, Quantile
from riskbounds._verify.coupling import RowCoupling, require_all_levels
from riskbounds._verify.problem import Constraint, Figure, Outer, Statement, as_kind
from riskbounds._verify.record import require


class SumCap(rb.Knowledge):
    def __init__(self, cap):
        self._cap = float(cap)

    def _statement(self, risks, portfolio):
        return SumCapStatement(self._cap)


class SumCapStatement(Statement, kind="sum cap"):
    cap: float

    def applied(self, risks, portfolio):
        return SumCapped(self.cap)


class SumCapped(Constraint):
    def __init__(self, cap):
        self.cap, self.description = cap, f"a sum of at most {cap:g}"

    def admits(self, problem, certificate):
        """Each row's sum is at most the total of its cells' greatest losses."""
        if not isinstance(certificate, RowCoupling):
            return False

        def greatest_losses(portfolio, cells):
            low, high = portfolio.cell_ends(cells)
            losses = -low if problem.objective.negated else high
            return [losses + portfolio.rounding * np.abs(losses)]

        require_all_levels(certificate.span(problem.portfolio))
        (sums,) = certificate.totals(problem.portfolio, greatest_losses)
        return bool((sums[certificate.masses(problem.portfolio) > 0] <= self.cap).all())


class AtMostCap(Outer, kind="at most cap"):
    """The sum never exceeds the cap, so no quantile of it does."""

    def upper(self, problem):
        require(not as_kind(Quantile, problem.objective).negated, "it bounds no best case")
        return Figure.plain(problem.known(SumCapped).cap)


@search.register(SumCapped)
def _(constraint, bracket, free):
    bracket.prove(AtMostCap())
    offer_free(bracket, free)
    # The arrangement with the least variance has a low greatest sum.
    problem = bracket.problem
    flattest = Convex(rb.Variance(), -1, problem.objective.negated)
    bracket.attain(solver.solve(bracket.within(replace(problem.free, objective=flattest))).coupling)
    return bracket.proposal(bracket.best_guess)
