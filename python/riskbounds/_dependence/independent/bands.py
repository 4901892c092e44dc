"""The search for each group's dependence, when independent groups are to reach a high sum.

Given the other groups, a group's sum s is worth P(others >= goal - s), which rises with s like an
S. So the best law leaves the low levels moving together, and makes the sum flat on one band of top
levels. The groups choose the masses of their bands in turn.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from riskbounds._dependence.free import partition
from riskbounds._dependence.free.arranger import coupling_of
from riskbounds._dependence.free.var_arranger import VarArranger
from riskbounds._dependence.independent.trusted import convex_order
from riskbounds._dependence.independent.trusted.convex_order import Finite
from riskbounds._dependence.independent.trusted.lattice import Lattice
from riskbounds._marginals import spacing
from riskbounds._marginals.levels import EVERY_LEVEL, Points, Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import dot, mass_above
from riskbounds._rearrangement import kernel
from riskbounds._rearrangement.kernel import Arrangement, Goal, Stop, start_rows
from riskbounds._search.bracket import Bracket
from riskbounds._support.progress import Watch
from riskbounds._verify.comonotonic import Comonotonic, ComonotonicAtoms
from riskbounds._verify.coupling import Bands, RowCoupling
from riskbounds._verify.floors import Floors
from riskbounds._verify.layers import EqualCells
from riskbounds._verify.record import require

# The search works on sketches of laws, with cells this far apart in the logit, and this far out.
_SKETCH_STEP, _SKETCH_LOGIT = 0.15, 36.0
_SKETCH_LOGITS = spacing.levels(_SKETCH_STEP, _SKETCH_LOGIT, _SKETCH_LOGIT).logit
# The bands that are tried: this far apart in the logit, and this far beyond the window's own.
_BAND_STEP, _BAND_MARGIN = 0.5, 2.0
# The widest band leaves out the levels below this logit, where a sum may have no floor.
_WHOLE_BAND = -16.0
NO_BANDS = Points([], [])
_TRIAL_ROWS, _TRIAL_RTOL, _SWEEPS, _TURNS = 256, 1e-3, 12, 4
# A trial starts greedily if the risks have no more values than this.
_GREEDY_ATOMS = 16
# The lattice covers the sum's quantiles within this many logits of the level.
_LOGIT_MARGIN = 1.0
# Cutting the tails off may cost this share of rtol.
_CUT_SHARE = 0.02
# Where that makes the step coarse, it may cost more: up to this share of the probability.
_MOST_CUT = 0.05
# Values in a sketch are no larger than this, so that an infinite one can be averaged.
_HUGE = 1e150


def edges(group: Portfolio, step: float, span: Span = EVERY_LEVEL) -> Points:
    """Of cells that cover a span, with the laws' jumps among them."""
    ends, jumps = span.inside(np.array([0.0, 1.0])), partition.jumps_of(group)
    grid = [] if group.atomic and jumps else [spacing.levels(step, _SKETCH_LOGIT, _SKETCH_LOGIT)]
    inside = [
        each[(each.logit > ends.logit[0]) & (each.logit < ends.logit[1])] for each in grid + jumps
    ]
    return Points.merged([ends, *inside])


def thinned_edges(group: Portfolio, step: float, span: Span = EVERY_LEVEL) -> Points:
    """`edges`, but where jumps are closer than the step, only the first is kept."""
    every = edges(group, step, span)
    if every.below.size * step <= 2 * _SKETCH_LOGIT:
        return every
    firsts = np.unique(np.floor(every.logit / step), return_index=True)[1]
    return every[np.union1d(firsts, every.below.size - 1)]


def banded(bracket: Bracket, bands: Points, step: float, rows: int) -> RowCoupling:
    """The sum is made flat on bands that start at these levels, from the top down."""
    problem, group = bracket.problem, bracket.problem.portfolio
    if group.d == 1 or bands.below.size == 0:
        return ComonotonicAtoms() if group.atomic else Comonotonic.at(edges(group, step))
    mass, rest = float(bands.above[-1]), float(bands.below[-1])
    strict = getattr(problem.objective, "strict", not problem.objective.negated)
    arranger = VarArranger(bracket.within(problem.at(mass, rest, strict)))
    grids = [arranger.grid(rows)]
    if bands.below.size > 1 or not (grids[0].width < 1 or np.isfinite(group.supports).all()):
        starts = Points(np.append(bands.below[::-1], 1.0), np.append(bands.above[::-1], 0.0))
        spans = Span.between(starts)
        grids = [EqualCells.of(spans[k], rows) for k in reversed(range(bands.below.size))]
    stop, parts = Stop(rtol=problem.rtol / 10, max_steps=_SWEEPS * group.d), list[RowCoupling]()
    for grid in grids:
        parts.append(
            coupling_of([arranger.arrange(grid, arranger.start(grid), stop, arranger.few_values)])
        )
    if (last := grids[-1]).below:
        lower = Span(0.0, last.below, last.width + last.above)
        parts.append(Comonotonic.at(thinned_edges(group, step, lower)))
    return Bands(tuple(parts))


def _sketch(floors: Floors) -> Finite:
    law = Finite.of(np.clip(floors.values, -_HUGE, _HUGE), floors.masses)
    return convex_order.thinned(law, _SKETCH_LOGITS, -1)


def _trials(bracket: Bracket, bands: Points) -> list[Floors]:
    """Rough laws of the sum, in no order: with no band, and then with each of these."""
    group, seed = bracket.problem.portfolio, bracket.options.seed
    together = _sketch(banded(bracket, NO_BANDS, _SKETCH_STEP / 4, 0).floors(bracket.problem))
    if group.d == 1 or bracket.watch.expired:
        return [Floors(*together)]
    starts = Span(bands.below[:, None], bands.above[:, None], 0.0).edges(
        np.arange(_TRIAL_ROWS), _TRIAL_ROWS
    )
    floors = np.clip(group.right_floor(starts.reshaped(-1)), -_HUGE, _HUGE)
    tables = np.maximum.accumulate(floors.reshape(len(floors), -1, _TRIAL_ROWS), axis=2)
    arranged = [
        Arrangement(tables[:, k], group.sources, start_rows(group.d, _TRIAL_ROWS, None, seed, 1))
        for k in range(tables.shape[1])
    ]
    stop, goal = Stop(rtol=_TRIAL_RTOL, max_steps=_SWEEPS * group.d), Goal("maximin", maximise=True)
    greedy = group.has_few_values(_GREEDY_ATOMS)
    for each in arranged:
        if greedy:
            each.arrange_greedily(1)
        require(each.complete, "a row lacks a cell")
        kernel.run([each], goal, stop, "heaviest-last", seed, 1)
    found, (values, masses) = [Floors(*together)], together
    under, over = np.cumsum(masses) - masses, mass_above(masses) + masses
    for sums, below, above in zip(goal.totals(arranged, 1), bands.below, bands.above, strict=True):
        left = np.clip(below - under if below < above else over - above, 0.0, masses)
        rows = np.full(_TRIAL_ROWS, above / _TRIAL_ROWS)
        found.append(Floors(np.append(values, sums), np.append(left, rows)))
    return found


def _added(first: Finite, second: Finite) -> Finite:
    return convex_order.added(first, second, _SKETCH_LOGITS, -1)


def sketched_sum(laws: Sequence[Floors]) -> Finite:
    sketches = {id(law): law for law in laws}
    found = {key: _sketch(law) for key, law in sketches.items()}
    return convex_order.in_pairs([found[id(law)] for law in laws], _added)


def _chance(own: Floors, others: Finite, goal: float, smooth: bool) -> float:
    """Of reaching the goal."""
    beyond = mass_above(others.masses)
    if smooth and len(beyond) > len(_SKETCH_LOGITS) / 4:
        chances = np.interp(goal - own.values, others.values, beyond + others.masses / 2, 1.0, 0.0)
    else:
        chances = np.append(1.0, beyond)[np.searchsorted(others.values, goal - own.values)]
    return dot(own.masses, chances)


def _quantile(law: Finite, level: Points, smooth: bool) -> float:
    """With atoms, the next value beyond the quantile, which is the one to aim at."""
    if smooth:
        depths = mass_above(law.masses) + law.masses / 2
        return float(np.interp(-np.log(level.above), -np.log(depths), law.values))
    beyond = law.values[law.values > law.quantile(level)]
    return float(beyond[0] if len(beyond) else law.values[-1])


def choose(
    groups: Sequence[Bracket], level: Points, goal: float | None, watch: Watch
) -> list[Points]:
    """Each group's band, for the quantile at `level`, or else for reaching `goal`."""
    farthest = min(abs(float(level.logit)), _SKETCH_LOGIT / 2) + _BAND_MARGIN
    logits = np.arange(-farthest, farthest, max(_BAND_STEP, farthest / 16))
    bands = Points.merged([Points.from_logit(np.append(_WHOLE_BAND, logits)), level.reshaped(1)])
    trials = {id(group): _trials(group, bands) for group in dict.fromkeys(groups)}

    @functools.cache
    def sketch(key: int, choice: int) -> Finite:
        return _sketch(trials[key][choice])

    free = [k for k, group in enumerate(groups) if len(trials[id(group)]) > 1]
    nothing = Finite(np.zeros(1), np.ones(1))
    fixed = [sketch(id(group), 0) for group in groups if len(trials[id(group)]) == 1]
    base = convex_order.in_pairs(fixed or [nothing], _added)
    smooth = not all(group.problem.portfolio.has_few_values(_TRIAL_ROWS // 8) for group in groups)
    aim: Callable[[Finite], float] = (
        (lambda law: _quantile(law, level, smooth)) if goal is None else (lambda _: goal)
    )
    chosen = dict.fromkeys(free, 0)
    for _ in range(_TURNS):
        before, later, earlier = dict(chosen), [nothing], base
        for k in free[:0:-1]:
            later.append(_added(later[-1], sketch(id(groups[k]), chosen[k])))
        for k in free:
            if watch.expired:
                break
            own, others = trials[id(groups[k])], _added(earlier, later.pop())
            target = aim(_added(others, sketch(id(groups[k]), chosen[k])))
            chances = [_chance(each, others, target, smooth) for each in own]
            if max(chances) > chances[chosen[k]]:
                chosen[k] = int(np.argmax(chances))
            earlier = _added(earlier, sketch(id(groups[k]), chosen[k]))
        if chosen == before:
            break
    designs = [NO_BANDS, *(bands[k : k + 1] for k in range(bands.below.size))]
    return [designs[chosen.get(k, 0)] for k in range(len(groups))]


def level_of(law: Finite, goal: float) -> Points:
    """About the level at which a sketch reaches a goal."""
    below, above = (law.masses[(law.values >= goal) == side].sum() for side in (False, True))
    least = np.exp(-_SKETCH_LOGIT)
    return Points(max(below, least), max(above, least))


def lattice_for(
    laws: Sequence[Floors], level: Points | None, goal: float, points: int, whole: bool, rtol: float
) -> Lattice:
    """A lattice of about so many points, for the quantile at `level`, or else for `goal`."""
    total, least, greatest = sketched_sum(laws), goal, goal
    at = level_of(total, goal) if level is None else level
    near = total.quantile(Points.from_logit(at.logit + _LOGIT_MARGIN * np.array([-1, 1])))
    if level is not None:
        least, greatest = near
    cut = _CUT_SHARE * rtol
    while True:
        found = _cuts(laws, total, at, (least, greatest), cut / len(laws), points)
        # Both the cuts and the rounding, as the logits by which they move the level.
        if cut * np.ptp(near) >= found.step * len(laws) / 8 or cut > _MOST_CUT or not np.ptp(near):
            return replace(found, step=max(found.step, 1.0 if whole else 1e-300))
        cut *= 2


def _cuts(
    laws: Sequence[Floors],
    total: Finite,
    level: Points,
    matters: tuple[float, float],
    share: float,
    points: int,
) -> Lattice:
    bottom, top = share * float(level.below), share * float(level.above)
    ends = Points([bottom, 1 - top], [1 - bottom, top])
    ranges = {id(law): law for law in laws}
    found = {key: _range(law, ends) for key, law in ranges.items()}
    lows, highs = np.array([found[id(law)] for law in laws]).T
    least, greatest = np.clip(matters, lows.sum(), highs.sum()).tolist()
    proposal = Lattice(1.0, lows, highs, least, greatest, bottom, top)
    of_sum = min(greatest - lows.sum(), highs.sum() - least, np.ptp(total.quantile(ends)))
    width = max(of_sum, *(np.ptp(proposal.window(*each)) for each in found.values()))
    # The lattice's places must be whole numbers that a double holds.
    finest = float(np.abs([lows, highs]).max(axis=0).sum()) * 2.0**-49
    return replace(proposal, step=max(width / points, finest))


def _range(law: Floors, ends: Points) -> tuple[float, float]:
    finite = law.values[np.isfinite(law.values)]
    if len(finite) == 0:
        return 0.0, 0.0
    low, high = np.clip(Finite(law.values, law.masses).quantile(ends), finite[0], finite[-1])
    return float(low), float(high)
