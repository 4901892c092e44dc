"""The worst or the best convex measure, when groups of risks are independent of each other."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeVar

from riskbounds._dependence.free import convex
from riskbounds._dependence.independent import group_sums as independent_sums
from riskbounds._dependence.independent.evidence import IndependentLaw
from riskbounds._dependence.independent.trusted import convex_order as independent_convex
from riskbounds._evidence import joint_law as joint
from riskbounds._marginals.levels import EVERY_LEVEL
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import ConvexMeasure
from riskbounds._measures.expectations import Entropic, Variance
from riskbounds._support import resources
from riskbounds._verify.certificate import Argument, End
from riskbounds._verify.problem import Answer, Problem

Result = TypeVar("Result")

# Each round halves the step between the logits of the cells, and has four times the rows.
_FIRST_STEP, _FIRST_ROWS = 0.125, 1024
_MOST_PAIRS, _BYTES_PER_PAIR = 2**23, 100
_MOST_CELLS, _BYTES_PER_CELL = 2**21, 100
# A round that leaves more than this share of the gap is the last.
_STALLED = 0.75
# The measures of independent variables that add up.
_ADDITIVE = (Entropic.evaluate, Variance.evaluate)


@dataclass(frozen=True)
class Split:
    """The groups' names, their columns, and their risks. Groups that are alike are neighbours, and
    share one portfolio."""

    labels: list[Hashable]
    columns: list[list[int]]
    groups: list[Portfolio]

    @classmethod
    def of(cls, portfolio: Portfolio, named: Sequence[tuple[Hashable, list[int]]]) -> Self:
        alike: dict[tuple[int, ...], list[tuple[Hashable, list[int]]]] = {}
        for label, columns in named:
            ordered = sorted(columns, key=portfolio.sources.__getitem__)
            alike.setdefault(tuple(portfolio.sources[j] for j in ordered), []).append(
                (label, ordered)
            )
        split = cls([], [], [])
        for sources, members in alike.items():
            names = tuple(portfolio.names[j] for j in members[0][1])
            group = Portfolio([portfolio.laws[k] for k in sources], names)
            for label, columns in members:
                split.labels.append(label)
                split.columns.append(columns)
                split.groups.append(group)
        return split

    def each(self, function: Callable[[Portfolio], Result]) -> list[Result]:
        """`function` of each group, called once for those that are alike."""
        distinct = {id(group): group for group in self.groups}
        found = {key: function(group) for key, group in distinct.items()}
        return [found[id(group)] for group in self.groups]


def solve(problem: Problem, split: Split, free: Callable[[], Answer]) -> Answer:
    measure, sign, options = problem.measure, problem.sign, problem.options
    assert isinstance(measure, ConvexMeasure)
    if type(measure).evaluate in _ADDITIVE:
        return _added_up(problem, measure, split, free)
    for answer in split.each(
        lambda group: convex.infinite_answer(replace(problem, portfolio=group))
    ):
        if answer:  # nothing independent of a tail can cancel it
            together = split.each(lambda group: joint.together(group, EVERY_LEVEL, EVERY_LEVEL))
            return replace(
                answer, joint=IndependentLaw(split.columns, together, measure._extreme_mass)
            )

    bracket, guessed = problem.bracket(free().outer), free().outer.extrapolated
    step, rows, d = _FIRST_STEP, _FIRST_ROWS, max(group.d for group in split.groups)
    most_rows = min(_MOST_CELLS, options.memory_limit / _BYTES_PER_CELL) / d
    while _bytes(measure, step) > options.memory_limit and step < 1:
        step *= 2
    resources.within_memory(_bytes(measure, step), options.memory_limit, "The coarsest convolution")
    while True:
        gap, n = bracket.gap, int(max(min(rows, most_rows), 64))
        found = split.each(
            lambda group, step=step, n=n: (  # type: ignore[misc]
                independent_sums.greatest(measure, group, step, options)
                if sign > 0
                else independent_sums.least(measure, group, step, n, options)
            )
        )
        logits = independent_sums.levels(measure, step).logit
        outer = [each.outer for each in found]
        end = independent_convex.bound(measure, split.labels, outer, logits, sign)
        bracket.prove(replace(end, extrapolated=end.extrapolated or guessed))
        total = independent_convex.total([each.inner for each in found], logits, -sign)
        inner = independent_convex.measured(measure, total, -sign)[0]
        laws, parts = [each.joint for each in found], inner if measure._level else None
        bracket.attain(
            inner, IndependentLaw(split.columns, laws, measure._extreme_mass, total=parts)
        )
        step, rows = step / 2, rows * 4
        if bracket.finished or not bracket.gap < _STALLED * gap:
            break
        bracket.out_of_memory = _bytes(measure, step) > options.memory_limit
        if bracket.out_of_memory or _bytes(measure, step) > _MOST_PAIRS * _BYTES_PER_PAIR:
            break
    if math.isinf(bracket.ends[1]):
        return Answer.of(bracket, math.inf, note=convex.BEYOND_DOUBLES)
    # Two-point laws err about twice as much as means do.
    return Answer.of(bracket, (2 * bracket.ends[0] + bracket.ends[1]) / 3)


def _bytes(measure: ConvexMeasure, step: float) -> int:
    return _BYTES_PER_PAIR * len(independent_sums.levels(measure, step).below) ** 2


def _added_up(
    problem: Problem, measure: ConvexMeasure, split: Split, free: Callable[[], Answer]
) -> Answer:
    """Each group takes its own extreme."""
    sign, silent = problem.sign, replace(problem, watch=problem.watch.silent)
    answers = split.each(lambda group: convex.solve(replace(silent, portfolio=group)))
    terms = [answer.outer.value for answer in answers]
    statement = (
        f"The {measure._label} of independent groups is the sum of their own. A group's term is "
        f"the {'most' if sign > 0 else 'least'} that its own can be: the outer end of rb."
        f"{'worst' if sign > 0 else 'best'} for its risks alone. The bound is the sum of the terms."
    )
    argument = Argument("additive", statement, "", {"group": split.labels, "term": terms})
    guessed = any(answer.outer.extrapolated for answer in answers)
    bracket = problem.bracket(End(sum(terms), sum(terms), lambda: argument, guessed))
    laws = [answer.joint for answer in answers if answer.joint is not None]
    if len(laws) == len(answers):
        attained = sum(answer.attained for answer in answers)
        bracket.attain(attained, IndependentLaw(split.columns, laws, measure._extreme_mass))
    bracket.by_theorem = sum(answer.lower if sign > 0 else answer.upper for answer in answers)
    if sign * free().outer.value < sign * bracket.outer.value:
        bracket.prove(free().outer)
    bracket.out_of_time = any(answer.status == "limit" for answer in answers)
    return Answer.of(
        bracket,
        sum(answer.value for answer in answers),
        theorem=all(answer.status == "exact" for answer in answers),
        note=next((answer.note for answer in answers if answer.note), ""),
    )
