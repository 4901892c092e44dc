"""The greatest quantile or tail probability, when groups of risks are independent.

The inner end is the independent sum of the groups' couplings: from `bands` or `stairs`, on finer
and finer lattices, or from `responses`. The outer end is the best of four: the free one; the mean
beyond the level of the groups' comonotonic sums; the backward induction of `turns`; and the sum of
the groups' envelopes, which is the sum's own law where every group is one risk. See
`trusted/tails.py` and `trusted/induction.py`.
"""

import math
from collections.abc import Sequence

import numpy as np

from riskbounds._dependence.free import partition
from riskbounds._dependence.independent import bands, group_sums, programs, stairs, turns
from riskbounds._dependence.independent.responses import Responses
from riskbounds._dependence.independent.trusted import lattice
from riskbounds._dependence.independent.trusted.groups import (
    GroupLaws,
    IndependentGroups,
    Product,
    each_group,
)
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
from riskbounds._support.types import Floats
from riskbounds._verify.checker import Proposal
from riskbounds._verify.coupling import Coupling
from riskbounds._verify.floors import Floors
from riskbounds._verify.problem import Inner, Problem

# A lattice of n points goes with cells _CELL_STEP / n apart in the logit, and n / _POINTS_PER_ROW
# rows in a band.
_LEAST_POINTS, _FIRST_POINTS, _MOST_POINTS, _BYTES_PER_POINT = 2**8, 2**13, 2**22, 200
_CELL_STEP, _POINTS_PER_ROW, _MOST_CELLS = 32.0, 16, 2**20
# Unless they are whole, so many sums of three groups seldom fall on few enough values to list.
_MOST_TRIPLES = 2**23
# An envelope's cells are no closer than this in the logit; the shares of a mass that are depth.
_ENVELOPE_STEP, _ENVELOPE_SHARES = 0.004, np.array([0.0, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99])
# Cells for the convex order: for a first look, and where that comes near the best outer end.
_ROUGH_STEP, _CONVEX_STEP = 0.16, 0.04
# The lattice for a first look at the envelopes, and the most pairs that are added instead.
_ROUGH_POINTS, _ROUGH_PAIRS = 2**9, 2**14
# A theorem is refined if its end is within this share of the gap from the best.
_NEAR_THE_BEST = 0.25
# The programs take so many groups, groups with a choice, and risks; and no smaller probability.
_MOST_GROUPS, _MOST_CHOICES, _MOST_RISKS, _LEAST_MASS = 24, 8, 128, 1e-8
# In a larger group a risk gets too few nodes, unless it has no more values than this.
_LARGEST_GROUP, _FEW_VALUES = 24, 4
# The first bands lose about so many of the programs' steps to their cells.
_BAND_STEPS = 3
# Within so many times the tolerance, any rounding may be much of the gap.
_NEARLY_CLOSED = 20
# A probability that may be 0 is taken to be this share of its upper end.
_SMALL_SHARE = 0.02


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


def _between_the_ends(bracket: Bracket) -> tuple[Points, Floats]:
    """The level, and the least and the greatest sum that matter."""
    level, goal = _target(bracket.problem)
    if level is not None:
        return level, np.array([bracket.lower, bracket.upper])
    # Each side's mass is the least that it can be; if that is 0, a small share of the most.
    masses = np.array(
        [bracket.problem.exceedance.masses(x) for x in (bracket.lower, bracket.upper)]
    )
    mass, rest = np.maximum(masses.min(axis=0), _SMALL_SHARE * masses.max(axis=0))
    return Points(rest / (mass + rest), mass / (mass + rest)), np.array([goal, goal])


def _suits_programs(groups: Sequence[Bracket]) -> bool:
    portfolios = [own.problem.portfolio for own in groups]
    if any(each.d > _LARGEST_GROUP and not each.has_few_values(_FEW_VALUES) for each in portfolios):
        return False
    sizes = np.array([each.d for each in portfolios])
    few = len(sizes) <= _MOST_GROUPS and sizes.sum() <= _MOST_RISKS
    return bool(few and 0 < np.count_nonzero(sizes > 1) <= _MOST_CHOICES)


def _rounding(envelopes: Envelopes) -> float:
    """About the most that their lattice adds to a quantile."""
    return len(envelopes.parts) * envelopes.lattice.step if envelopes.lattice else 0.0


class _Search:
    def __init__(self, bracket: Bracket, known: IndependentGroups) -> None:
        self.bracket, self.problem = bracket, bracket.problem
        self.brackets = {each: bracket.within(self.problem.on(each)) for each in known.portfolios}
        self.groups = [self.brackets[each] for each in known.portfolios]
        self.one_law = all(group.d == 1 for group in known.portfolios)
        self.is_quantile = not isinstance(self.problem.objective, Exceedance)
        self.enumerated = False

    def _are_few(self, problem: Problem, laws: Sequence[Floors], most: float = math.inf) -> bool:
        """Whether the atoms are few enough to add pair by pair."""
        triples = np.prod(sorted(float(len(law.values)) for law in laws)[-3:])
        if triples > _MOST_TRIPLES and not (self.one_law or problem.marginals.integral):
            return False
        most_pairs = min(self.bracket.options.memory_limit / _BYTES_PER_POINT, most)
        return problem.marginals.atomic and lattice.can_be_enumerated(laws, most_pairs)

    def _lattice(
        self, problem: Problem, laws: Sequence[Floors], points: int, most_pairs: float = math.inf
    ) -> Lattice | None:
        if self._are_few(problem, laws, most_pairs):
            return None
        whole = problem.marginals.integral
        return bands.lattice_for(laws, *_target(problem), points, whole, problem.rtol)

    def finer_lattices(self) -> Rounds:
        bracket, designs = self.bracket, [[bands.NO_BANDS] * len(self.groups)]
        most = int(min(_MOST_POINTS, bracket.options.memory_limit / _BYTES_PER_POINT))
        points, enveloping, promise = min(_FIRST_POINTS, most), True, None
        programming = _suits_programs(self.groups)
        if not self.one_law:
            rough = self._prove_by_convex_order(_ROUGH_STEP if programming else _CONVEX_STEP)
            designs = self._designs()
        while True:
            yield Round(promise, cheap=self.one_law, bytes=points * _BYTES_PER_POINT)
            tried = [self._product(design, points) for design in designs]
            ends = [bracket.attain(each) for each in tried]
            best, promise = int(np.argmax(ends)), None
            designs, self.enumerated = [designs[best]], tried[best].lattice is None
            if programming and not bracket.finished:
                if step := self._by_programs(tried[best]):
                    enveloping = self._envelopes_may_lead()
                    promise = self._promise(ends[best], step)
                if self._is_near(rough) and not bracket.finished:
                    self._prove_by_convex_order(_CONVEX_STEP)
            programming = False
            if enveloping and (self.one_law or not bracket.finished):
                end = bracket.prove(envelopes := self._envelopes(points))
                enveloping = self.one_law or self._is_near(end)
                if promise is not None and enveloping:
                    promise = max(promise, self._promise_of(envelopes))
            if bracket.finished or (self.enumerated and self.one_law) or points >= _MOST_POINTS:
                return
            # With one law the gap is all rounding, and falls with the step.
            wanted = 1.5 * bracket.gap / bracket.allowed if self.one_law and bracket.allowed else 4
            growth = 4 if np.isfinite(bracket.options.time_limit) else min(max(wanted, 2), 64)
            points = min(int(points * growth), most) if points < most else 2 * points

    def _by_programs(self, start: Product) -> float | None:
        """Offers the backward induction and the best responses. Returns their lattice's step."""
        bracket, problem = self.bracket, self.problem
        level, goals = _between_the_ends(bracket)
        if min(level.below, level.above) < _LEAST_MASS or not np.isfinite(goals).all():
            return None
        groups = programs.groups_for([own.problem.portfolio for own in self.groups], level, goals)
        whole, limit = problem.portfolio.integral, bracket.options.memory_limit
        if (step := programs.step_for(groups, goals, whole, limit)) is None:
            return None
        if induction := turns.propose(bracket, groups, step, level, goals):
            bracket.prove(induction)
        if not bracket.finished:
            goals = _between_the_ends(bracket)[1]
            floors = self._floors(start.parts)
            plans = Responses(groups, step, level, goals, floors, bracket.watch).plans()
            parts = tuple(plans.get(k, part) for k, part in enumerate(start.parts))
            few = self._are_few(problem, self._floors(parts))
            cuts = None if few else programs.finer_lattice(groups, goals, step, whole)
            bracket.attain(Product(parts, cuts))
        return step

    def _is_near(self, end: float) -> bool:
        """Whether a finer look at an outer end could make it the best."""
        return end - self.bracket.upper < _NEAR_THE_BEST * self.bracket.gap

    def _envelopes_may_lead(self) -> bool:
        """By a rough look, which errs too much to judge a probability by."""
        if not self.is_quantile:
            return True
        rough = self._envelopes(_ROUGH_POINTS, _ROUGH_PAIRS)
        return self._is_near(self.bracket.prove(rough) - _rounding(rough))

    def _promise_of(self, envelopes: Envelopes) -> float:
        """The share of the gap that finer envelopes may close."""
        if self.bracket.gap <= _NEARLY_CLOSED * self.bracket.allowed:
            return 1.0
        return _rounding(envelopes) / self.bracket.gap if self.is_quantile else 0.0

    def _promise(self, end: float, step: float) -> float | None:
        """The share of the gap that finer bands may close, if the first ones attain `end`."""
        bracket = self.bracket
        if end >= bracket.lower:
            return None
        if not self.is_quantile:
            return 0.0
        return (end + _BAND_STEPS * step - bracket.lower) / (bracket.gap or 1.0)

    def _floors(self, parts: Sequence[Inner]) -> list[Floors]:
        return each_group(self.problem, parts, Coupling, lambda part, own: part.floors(own))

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

    def _envelopes(self, points: int, most_pairs: float = math.inf) -> Envelopes:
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
            found.parts,
            self._lattice(self.problem.opposite, found.laws(self.problem), points, most_pairs),
        )

    def _prove_by_convex_order(self, step: float) -> float:
        convex = greatest_in_convex_order(self.problem)
        most_pairs = max(self.bracket.options.memory_limit / _BYTES_PER_POINT, _LEAST_POINTS)
        while len(logits := group_sums.levels(convex.measure, step).logit) ** 2 > most_pairs:
            step *= 2
        parts = {
            own: partition.at_step(convex.on(each), step) for each, own in self.brackets.items()
        }
        return self.bracket.prove(
            TailMean(GroupLaws(tuple(parts[own] for own in self.groups), logits))
        )
