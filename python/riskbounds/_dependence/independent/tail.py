"""The worst or the best VaR or tail probability, when groups of risks are independent.

The outer end is the best of three: the free one; the mean beyond the level of the groups'
comonotonic sums, which suits light tails; and the sum of the groups' envelopes, which suits heavy
ones, and is the sum's own law where every group is one risk.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from riskbounds._dependence.free.reach import goal_of
from riskbounds._dependence.independent import bands as independent_bands
from riskbounds._dependence.independent import group_sums as independent_sums
from riskbounds._dependence.independent import stairs as independent_stairs
from riskbounds._dependence.independent.convex import Split
from riskbounds._dependence.independent.evidence import IndependentLaw
from riskbounds._dependence.independent.trusted import convex_order as independent_convex
from riskbounds._dependence.independent.trusted import lattice as independent_floors
from riskbounds._dependence.independent.trusted import tails as independent_groups
from riskbounds._dependence.independent.trusted.lattice import Cuts
from riskbounds._marginals.levels import Points
from riskbounds._measures.quantile import TailProbability
from riskbounds._measures.spectral import ES
from riskbounds._search.bracket import Bracket
from riskbounds._support import resources
from riskbounds._support.allowances import ON_A_JUMP, ROUNDING
from riskbounds._verify.certificate import Argument, End
from riskbounds._verify.floors import Floors
from riskbounds._verify.problem import Answer, Problem
from riskbounds._verify.window import Window

NOT_SHARP = (
    "Given independent groups the outer end is not sharp: it is proven, but may be beyond what any "
    "dependence attains."
)
# A lattice of n points goes with cells _CELL_STEP / n apart in the logit, and n / _POINTS_PER_ROW
# rows in a band.
_LEAST_POINTS, _FIRST_POINTS, _MOST_POINTS, _BYTES_PER_POINT = 2**8, 2**13, 2**22, 200
_CELL_STEP, _POINTS_PER_ROW = 32.0, 16
_MOST_CELLS, _MOST_PAIRS = 2**20, 2**20
# An envelope's cells are no closer than this in the logit; the shares of a mass that are depth.
_ENVELOPE_STEP, _ENVELOPE_SHARES = 0.004, (0.0, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99)
_CONVEX_STEP = 0.04
# A finer lattice must have closed this share of the gap, for another to be tried.
_LEAST_GAIN = 0.1


@dataclass(frozen=True)
class _Reading:
    """Reads the measure from floors of the sum times `sign`: a lower end for +1, else an upper."""

    problem: Problem
    sign: int

    @property
    def window(self) -> Window | None:
        level = self.problem.measure._level
        return Window.of_var(self.problem.portfolio, level, self.sign) if level else None

    @property
    def level(self) -> Points | None:
        return Points(self.window.rest, self.window.mass) if self.window else None

    @property
    def goal(self) -> float:
        measure = self.problem.measure
        if not isinstance(measure, TailProbability):
            return np.nan
        return goal_of(self.problem.portfolio, measure.threshold, self.sign)

    def __call__(self, laws: Sequence[Floors], points: int) -> tuple[float, Cuts | None]:
        """The end for the sum of independent variables, and the lattice if it took one."""
        portfolio, options, cuts = self.problem.portfolio, self.problem.options, None
        most_pairs = int(min(_MOST_PAIRS, options.memory_limit / _BYTES_PER_POINT))
        total = independent_floors.enumerated(laws, most_pairs if portfolio.atomic else 0)
        if total is None:
            cuts = independent_bands.cuts(
                laws, self.level, self.goal, points, portfolio.integral, options.rtol
            )
            total = independent_floors.on_lattice(laws, cuts)
        if window := self.window:
            return self.sign * total.reached(window) + 0.0, cuts
        return total.probability(self.goal, self.sign), cuts


def solve(problem: Problem, split: Split, free: Callable[[], Answer]) -> Answer:
    options, sign = problem.options, problem.sign
    resources.within_memory(
        _LEAST_POINTS * _BYTES_PER_POINT, options.memory_limit, "The coarsest lattice"
    )
    one_law = all(group.d == 1 for group in split.groups)
    bracket, reading = problem.bracket(free().outer), _Reading(problem, sign)
    designs = [[independent_bands.NO_BANDS] * len(split.groups)]
    if not one_law:
        _prove_by_convex_order(reading, split, bracket)
        designs = _designs(reading, split)

    most = int(min(_MOST_POINTS, options.memory_limit / _BYTES_PER_POINT))
    points, enveloping = min(_FIRST_POINTS, most), True
    while True:
        gap = bracket.gap
        tried = [_attain(reading, split, bands, points, bracket) for bands in designs]
        best = int(np.argmax([sign * value for value, _ in tried]))
        designs, exact = [designs[best]], tried[best][1]
        if enveloping:
            end = _envelope_end(replace(reading, sign=-sign), split, points)
            bracket.prove(end)
            # Far from the best outer end, a finer envelope would not become it.
            enveloping = one_law or sign * (end.value - bracket.outer.value) < bracket.gap / 4
        if bracket.finished or (exact and one_law):
            break
        if points >= most:
            bracket.out_of_memory = most < _MOST_POINTS
            break
        if not one_law and np.isfinite(gap) and not gap - bracket.gap > _LEAST_GAIN * gap:
            break
        # With one law the gap is all rounding, and falls with the step.
        wanted = 1.5 * bracket.gap / bracket.allowed if one_law and bracket.allowed else 4
        growth = 4 if np.isfinite(options.time_limit) else min(max(wanted, 2), 64)
        points = min(int(points * growth), most)

    # Within rounding, the masses of atoms may seem to pass the outer end.
    if problem.measure._is_probability and 0 < -bracket.gap <= ROUNDING * bracket.inner + ON_A_JUMP:
        bracket.attained = bracket.outer.value
    if not one_law:
        return Answer.of(bracket, bracket.inner, note="" if bracket.closed else NOT_SHARP)
    return Answer.of(bracket, bracket.inner if exact else sum(bracket.ends) / 2, theorem=exact)


def _designs(reading: _Reading, split: Split) -> list[list[Points]]:
    """Ways to choose every group's bands."""
    problem, level, goal = reading.problem, reading.level, None
    if level is None:
        laws = split.each(
            lambda group: (
                independent_bands.banded(
                    group,
                    reading.sign,
                    independent_bands.NO_BANDS,
                    _CONVEX_STEP,
                    0,
                    problem.options,
                ).floors
            )
        )
        goal = reading.goal
        level = independent_bands.level_of(independent_bands.sketched_sum(laws), goal)
    watch = problem.watch.part(0.5, problem.watch.case)
    groups, sign = split.groups, reading.sign
    designs = [independent_bands.choose(groups, sign, level, goal, problem.options, watch)]
    if len(groups) <= independent_stairs.MOST_GROUPS and not problem.watch.expired:
        designs.append(independent_stairs.propose(groups, sign, level, goal))
    return designs


def _attain(
    reading: _Reading, split: Split, bands: list[Points], points: int, bracket: Bracket
) -> tuple[float, bool]:
    """Offer the bands to the bracket. Returns their value, and whether it took no lattice."""
    options, sign = reading.problem.options, reading.sign
    built: dict[tuple[int, int], independent_bands.Banded] = {}
    for group, band in zip(split.groups, bands, strict=True):
        if (id(group), id(band)) not in built:
            rows = max(min(points // _POINTS_PER_ROW, _MOST_CELLS // group.d), _POINTS_PER_ROW)
            built[id(group), id(band)] = independent_bands.banded(
                group, sign, band, _CELL_STEP / points, rows, options
            )
    found = [built[id(group), id(band)] for group, band in zip(split.groups, bands, strict=True)]
    value, cuts = reading([each.floors for each in found], points)
    laws, level = [each.joint for each in found], reading.problem.measure._level
    if level:
        bracket.attain(value, IndependentLaw(split.columns, laws, 1 - level, True, value))
    else:
        bracket.attain(value, IndependentLaw(split.columns, laws, value))
    return value, cuts is None


def _prove_by_convex_order(reading: _Reading, split: Split, bracket: Bracket) -> None:
    problem, sign = reading.problem, reading.sign
    if any(max(tail.power for tail in law.tails) >= 1 for law in problem.portfolio.laws):
        return
    # Only means matter, as for any ES.
    measure, rtol = ES(0.5), problem.options.integration
    step = _CONVEX_STEP
    while len(logits := independent_sums.levels(measure, step).logit) ** 2 > max(
        problem.options.memory_limit / _BYTES_PER_POINT, _LEAST_POINTS
    ):
        step *= 2
    laws = split.each(lambda group: independent_sums.together(measure, group, step, rtol, sign)[1])
    if window := reading.window:
        end = independent_convex.var_bound(window, split.labels, laws, logits)
    else:
        end = independent_convex.probability_bound(reading.goal, sign, split.labels, laws, logits)
    guessed = any(any(law.extrapolated) for law in problem.portfolio.laws)
    bracket.prove(replace(end, extrapolated=guessed))


def _envelope_end(reading: _Reading, split: Split, points: int) -> End:
    """`reading` has the opposite sign to the problem's."""
    sign, rtol, step = (
        reading.problem.sign,
        reading.problem.options.integration,
        _CELL_STEP / points,
    )
    laws = split.each(
        lambda group: independent_groups.envelope(
            group,
            sign,
            independent_bands.cells(group, step if group.d == 1 else max(step, _ENVELOPE_STEP)),
            _ENVELOPE_SHARES,
            rtol,
        )
    )
    value, cuts = reading(laws, points)

    def argument() -> Argument:
        used = laws if cuts is None else independent_floors.rounded(laws, cuts)
        used = [Floors.of(law.values, law.masses) for law in used]
        side = "at most" if sign > 0 else "at least"
        statement = (
            f"Whatever the dependence within a group, each quantile of its sum is {side} that of "
            "the law that the table gives it: by the convolution bound, or for one risk by "
            "rounding its own quantiles. That order survives independent sums. So the "
            f"{reading.problem.measure._label} is {side} that of the sum of independent variables "
            "with these laws."
        )
        table = {
            "group": [
                name for name, law in zip(split.labels, used, strict=True) for _ in law.values
            ],
            "loss": -sign * np.concatenate([law.values for law in used]) + 0.0,
            "probability": np.concatenate([law.masses for law in used]),
        }
        return Argument("envelopes", statement, independent_floors.SOURCE, table)

    return End(value, value, argument)
