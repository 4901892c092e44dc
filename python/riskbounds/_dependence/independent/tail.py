"""The greatest quantile or tail probability, when groups of risks are independent.

The inner end is the independent sum of the groups' couplings from `bands` or `stairs`, on finer and
finer lattices. The outer end is the best of three: the free one; the mean beyond the level of the
groups' comonotonic sums; and the sum of the groups' envelopes, which is the sum's own law where
every group is one risk. See `trusted/tails.py`.
"""

from collections.abc import Sequence

import numpy as np

from riskbounds._dependence.free import partition
from riskbounds._dependence.independent import bands, group_sums, stairs
from riskbounds._dependence.independent.trusted import lattice
from riskbounds._dependence.independent.trusted.groups import GroupLaws, IndependentGroups, Product
from riskbounds._dependence.independent.trusted.lattice import Lattice
from riskbounds._dependence.independent.trusted.tails import (
    Envelope,
    Envelopes,
    TailMean,
    greatest_in_convex_order,
)
from riskbounds._marginals.levels import Points
from riskbounds._measures.objectives import Exceedance
from riskbounds._search.bracket import Bracket
from riskbounds._search.refinement import Round, Rounds, refine
from riskbounds._support import resources
from riskbounds._verify.checker import Proposal
from riskbounds._verify.floors import Floors
from riskbounds._verify.problem import Problem

# A lattice of n points goes with cells _CELL_STEP / n apart in the logit, and n / _POINTS_PER_ROW
# rows in a band.
_LEAST_POINTS, _FIRST_POINTS, _MOST_POINTS, _BYTES_PER_POINT = 2**8, 2**13, 2**22, 200
_CELL_STEP, _POINTS_PER_ROW, _MOST_CELLS = 32.0, 16, 2**20
# An envelope's cells are no closer than this in the logit; the shares of a mass that are depth.
_ENVELOPE_STEP, _ENVELOPE_SHARES = 0.004, np.array([0.0, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99])
_CONVEX_STEP = 0.04


def solve(bracket: Bracket, known: IndependentGroups) -> Proposal:
    limit = bracket.options.memory_limit
    resources.within_memory(_LEAST_POINTS * _BYTES_PER_POINT, limit, "The coarsest lattice")
    search = _Search(bracket, known)
    refine(bracket, search.finer_lattices())
    if not search.one_law or search.enumerated:
        return bracket.proposal(bracket.lower, sharp=search.one_law)
    return bracket.proposal((bracket.lower + bracket.upper) / 2)


def _target(problem: Problem) -> tuple[Points | None, float]:
    """The level of a quantile, or else the goal of a tail probability."""
    if isinstance(problem.objective, Exceedance):
        return None, problem.objective.goal
    return Points(problem.window.rest, problem.window.mass), np.nan


class _Search:
    def __init__(self, bracket: Bracket, known: IndependentGroups) -> None:
        self.bracket, self.problem = bracket, bracket.problem
        self.brackets = {each: bracket.within(self.problem.on(each)) for each in known.portfolios}
        self.groups = [self.brackets[each] for each in known.portfolios]
        self.one_law = all(group.d == 1 for group in known.portfolios)
        self.enumerated = False

    def _lattice(self, problem: Problem, laws: Sequence[Floors], points: int) -> Lattice | None:
        """None, if the atoms are few enough to add pair by pair."""
        portfolio, limit = problem.marginals, self.bracket.options.memory_limit
        if portfolio.atomic and lattice.enumerated(laws, limit / _BYTES_PER_POINT):
            return None
        return bands.lattice_for(laws, *_target(problem), points, portfolio.integral, problem.rtol)

    def finer_lattices(self) -> Rounds:
        bracket, designs = self.bracket, [[bands.NO_BANDS] * len(self.groups)]
        if not self.one_law:
            self._prove_by_convex_order()
            designs = self._designs()
        most = int(min(_MOST_POINTS, bracket.options.memory_limit / _BYTES_PER_POINT))
        points, enveloping = min(_FIRST_POINTS, most), True
        while True:
            yield Round(cheap=self.one_law, bytes=points * _BYTES_PER_POINT)
            tried = [self._product(design, points) for design in designs]
            best = int(np.argmax([bracket.attain(each) for each in tried]))
            designs, self.enumerated = [designs[best]], tried[best].lattice is None
            if enveloping and (self.one_law or not bracket.finished):
                end = bracket.prove(self._envelopes(points))
                # Far from the best outer end, a finer envelope would not become it.
                enveloping = self.one_law or end - bracket.upper < bracket.gap / 4
            if bracket.finished or (self.enumerated and self.one_law) or points >= _MOST_POINTS:
                return
            # With one law the gap is all rounding, and falls with the step.
            wanted = 1.5 * bracket.gap / bracket.allowed if self.one_law and bracket.allowed else 4
            growth = 4 if np.isfinite(bracket.options.time_limit) else min(max(wanted, 2), 64)
            points = min(int(points * growth), most) if points < most else 2 * points

    def _designs(self) -> list[list[Points]]:
        """Ways to choose every group's bands."""
        (level, reaching), watch = _target(self.problem), self.bracket.watch
        goal = None if level else reaching
        if level is None:
            laws = {
                own: bands.banded(own, bands.NO_BANDS, _CONVEX_STEP, 0).floors(own.problem)
                for own in self.brackets.values()
            }
            level = bands.level_of(bands.sketched_sum([laws[own] for own in self.groups]), reaching)
        designs = [bands.choose(self.groups, level, goal, watch.part(0.5, watch.case))]
        if len(self.groups) <= stairs.MOST_GROUPS and not watch.expired:
            designs.append(
                stairs.propose([own.problem.portfolio for own in self.groups], level, goal)
            )
        return designs

    def _product(self, design: list[Points], points: int) -> Product:
        pairs, parts = list(zip(self.groups, design, strict=True)), {}
        for own, band in dict.fromkeys(pairs):
            most_rows = _MOST_CELLS // own.problem.portfolio.d
            rows = max(min(points // _POINTS_PER_ROW, most_rows), _POINTS_PER_ROW)
            parts[own, band] = bands.banded(own, band, _CELL_STEP / points, rows)
        laws = [parts[pair].floors(pair[0].problem) for pair in pairs]
        return Product(
            tuple(parts[pair] for pair in pairs), self._lattice(self.problem, laws, points)
        )

    def _envelopes(self, points: int) -> Envelopes:
        parts, step = {}, _CELL_STEP / points
        for own in self.brackets.values():
            group = own.problem.portfolio
            if group.d == 1:
                edges = bands.edges(group, step)
            else:
                edges = bands.thinned_edges(group, max(step, _ENVELOPE_STEP))
            parts[own] = Envelope(edges.below, edges.above, _ENVELOPE_SHARES)
        found = Envelopes(tuple(parts[own] for own in self.groups))
        return Envelopes(
            found.parts, self._lattice(self.problem.opposite, found.laws(self.problem), points)
        )

    def _prove_by_convex_order(self) -> None:
        convex, step = greatest_in_convex_order(self.problem), _CONVEX_STEP
        most_pairs = max(self.bracket.options.memory_limit / _BYTES_PER_POINT, _LEAST_POINTS)
        while len(logits := group_sums.levels(convex.measure, step).logit) ** 2 > most_pairs:
            step *= 2
        parts = {
            own: partition.at_step(convex.on(each), step) for each, own in self.brackets.items()
        }
        self.bracket.prove(TailMean(GroupLaws(tuple(parts[own] for own in self.groups), logits)))
