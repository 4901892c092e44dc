"""The groups' couplings for a high sum, by best responses.

Given the other groups, a group's sum s earns P(others >= goal - s), and its best coupling is a
linear program. The groups solve theirs in turn. That stops at a local optimum, so coarse programs
start several times: from the comonotonic couplings, and from sums that climb stairs of one common
height, whose total takes few values. Finer programs go on from the best.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskbounds._dependence.independent import programs, rows
from riskbounds._dependence.independent.programs import Group, Program, Risk
from riskbounds._dependence.independent.trusted.induction import Table
from riskbounds._marginals.levels import Points
from riskbounds._support.progress import Watch
from riskbounds._support.types import Floats, Ints
from riskbounds._verify.floors import Floors
from riskbounds._verify.plans import Plan

# The stairs' heights, as shares of the way from the end of the sum's range to the goal.
_HEIGHTS = (0.5, 0.3, 0.2, 0.13)
# Few nodes have many local optima, and are cheap. They also start from payoffs with random jumps.
_FEW_NODES, _RANDOM_STARTS, _JUMPS = 30, 8, 2
# The programs' nodes, as multiples of the usual number.
_COARSE, _FINE = 0.5, 1.3
# Turns stop after so many rounds, or once one gains less than this in the logit.
_ROUNDS, _LEAST_GAIN = 5, 0.01
# Rows fall short of their cells' sums, so a group also aims so many steps beyond the goal.
_MARGINS = (1, 3)
# The coarse programs begin no round after so many steps, and nor do the fine ones.
_MOST_WORK = 6e7
_LEAST_MASS = 1e-300


def _atoms(risk: Risk, step: float, d: int, share: float) -> tuple[Ints, Floats]:
    """The means of runs of its values. The two ends may be heavy, and so stay apart."""
    values = np.clip(risk.values, risk.low, risk.high) / step
    places, runs = np.unique(np.rint(values).astype(np.int64), return_inverse=True)
    nodes = programs.nodes(places, np.bincount(runs, risk.masses).astype(np.float64), d, share)
    if len(nodes) < len(places):
        runs = np.union1d(nodes, places[1]).searchsorted(places[runs], "right")
    means = np.bincount(runs, risk.masses * values)[runs] / np.bincount(runs, risk.masses)[runs]
    places, runs = np.unique(np.rint(means).astype(np.int64), return_inverse=True)
    return places, np.bincount(runs, risk.masses).astype(np.float64)


def _law(sums: Ints, masses: Floats) -> Table:
    first = int(sums.min())
    return Table(first, np.bincount(sums - first, masses).astype(np.float64))


def _reaching(laws: Sequence[Table]) -> Table:
    """The probability that the sum is at least each place."""
    first, masses = programs.added(laws)
    return Table(first, masses[::-1].cumsum()[::-1])


def _payoff(laws: Sequence[Table], k: int, goal: int) -> Table:
    others = _reaching([*laws[:k], *laws[k + 1 :]])
    return Table(goal - others.first - len(others.values) + 1, others.values[::-1].copy())


def _logit(chance: float) -> float:
    return math.log(max(chance, _LEAST_MASS) / max(1 - chance, _LEAST_MASS))


class _Found(NamedTuple):
    """The `score` is in logits."""

    score: float
    goal: int
    laws: list[Table]


def _best(found: Sequence[_Found]) -> _Found:
    return max(found, key=lambda each: each.score)


class Responses:
    """For the quantile at `level`, which lies between the two `goals`; or for one goal twice.

    The `floors` are those of the best couplings so far.
    """

    def __init__(
        self,
        groups: Sequence[Group],
        step: float,
        level: Points,
        goals: Floats,
        floors: Sequence[Floors],
        watch: Watch,
    ) -> None:
        self.groups, self.step, self.level, self.watch = groups, step, level, watch
        self.least, self.greatest = (math.ceil(goal / step) for goal in goals)
        self.fixed = goals[0] == goals[1]
        whole = step == 1 and all(group.portfolio.integral for group in groups)
        self.spare = 0.0 if whole else programs.FINER
        self.given = [self._placed(k, law.values, law.masses) for k, law in enumerate(floors)]
        self.coarse, self.fine = self._programs(_COARSE), self._programs(_FINE)
        self.comonotonic = self._solved(self.fine)
        near = Points.from_logit(level.logit + np.array([-1, 1])).above
        # The steps by which the quantile moves for one logit.
        self.slope = max(np.ptp(np.searchsorted(-_reaching(self.comonotonic).values, -near)) / 2, 1)

    def _placed(self, k: int, floors: Floats, masses: Floats) -> Table:
        sums = np.clip(floors, *programs.reach(self.groups[k : k + 1])) / self.step
        return _law(np.floor(sums - self.spare).astype(np.int64), masses)

    def _programs(self, share: float) -> dict[int, Program]:
        """For the groups that have a choice."""
        return {
            k: Program([_atoms(risk, self.step, len(risks), share) for risk in risks], self.level)
            for k, (*_, risks) in enumerate(self.groups)
            if len(risks) > 1
        }

    def _solved(self, solvers: dict[int, Program]) -> list[Table]:
        return [
            _law(solvers[k].sums, solvers[k].masses) if k in solvers else law
            for k, law in enumerate(self.given)
        ]

    def _judged(self, laws: Sequence[Table]) -> _Found:
        total = _reaching(laws)
        if self.fixed:
            return _Found(_logit(total.between(self.least, self.least)[0]), self.least, list(laws))
        count = max(int(np.count_nonzero(total.values[:-1] > self.level.above)), 1)
        before, after = total.values[count - 1 : count + 1]
        share = np.clip((before - self.level.above) / (before - after + _LEAST_MASS), 0.0, 1.0)
        quantile = total.first + count - 1
        return _Found((quantile + float(share)) / self.slope, quantile, list(laws))

    def _next_goal(self, found: _Found, goal: int) -> int:
        """By Newton's method. Aimed just past the quantile, the sums would stay where they are."""
        excess = _logit(_reaching(found.laws).between(goal, goal)[0]) + float(self.level.logit)
        aim = math.floor(goal + self.slope * min(max(excess, -1), 1))
        return max(min(aim, self.greatest), found.goal + 1)

    def _spent(self, solvers: dict[int, Program]) -> bool:
        return self.watch.expired or sum(each.work for each in solvers.values()) > _MOST_WORK

    def _turns(self, solvers: dict[int, Program], start: Sequence[Table], goal: int) -> _Found:
        laws, found = list(start), list[_Found]()
        while len(found) < _ROUNDS:
            for k, program in solvers.items():
                program.solve(_payoff(laws, k, goal))
                laws[k] = _law(program.sums, program.masses)
            before = max((each.score for each in found), default=-math.inf)
            found.append(last := self._judged(laws))
            goal = goal if self.fixed else self._next_goal(last, goal)
            settled = goal - last.goal <= 1 + _LEAST_GAIN * self.slope
            if (settled and last.score < before + _LEAST_GAIN) or self._spent(solvers):
                break
        return _best(found)

    def _stairs(self, height: float, goal: int) -> list[Table]:
        """They count from the end of the range that is nearer to the goal."""
        low, high = (end / self.step for end in programs.reach(self.groups))
        width = max(round(min(goal - low, high - goal)), 1)
        stairs = np.floor(np.linspace(0, 1, width + 1) / height) * height
        for program in self.coarse.values():
            least, greatest = program.reach
            program.solve(Table(least if 2 * goal <= low + high else greatest - width, stairs))
        return self._solved(self.coarse)

    def _at_random(self, seed: int) -> list[Table]:
        generator = np.random.default_rng(seed)
        for program in self.coarse.values():
            least, greatest = program.reach
            jumps = np.sort(generator.integers(least, greatest + 1, _JUMPS))
            program.solve(Table(least, jumps.searchsorted(np.arange(least, greatest + 1)) / _JUMPS))
        return self._solved(self.coarse)

    def _best_of_starts(self) -> _Found:
        found = [self._turns(self.coarse, self.comonotonic, (self.least + self.greatest + 1) // 2)]
        few = sum(len(x) for each in self.coarse.values() for x in each.nodes) <= _FEW_NODES
        for k in range(len(_HEIGHTS) + few * _RANDOM_STARTS):
            if self._spent(self.coarse):
                break
            goal = _best(found).goal + (not self.fixed)
            start = self._stairs(_HEIGHTS[k], goal) if k < len(_HEIGHTS) else self._at_random(k)
            found.append(self._turns(self.coarse, start, goal))
        _, goal, laws = _best(found)
        return self._turns(self.fine, laws, min(goal, self.greatest))

    def _response(self, k: int, laws: Sequence[Table], goal: int) -> tuple[rows.Rows, Table]:
        self.fine[k].solve(_payoff(laws, k, goal))
        found = rows.of(self.fine[k], self.groups[k], self.step)
        return found, self._placed(k, found.floors, found.masses)

    def plans(self) -> dict[int, Plan]:
        """For the groups that gain by one."""
        _, goal, laws = self._best_of_starts()
        found = {k: self._response(k, laws, goal) for k in self.fine}
        chosen = {k: own for k, (own, _) in found.items()}
        best = self._judged([found[k][1] if k in found else law for k, law in enumerate(laws)])
        if (given := self._judged(self.given)).score > best.score:
            best, chosen = given, {}
        for margin in _MARGINS:
            before = best.score
            for k in self.fine:
                own, law = self._response(k, best.laws, best.goal + margin)
                tried = self._judged([*best.laws[:k], law, *best.laws[k + 1 :]])
                if tried.score > best.score:
                    best, chosen[k] = tried, own
            if best.score < before + _LEAST_GAIN or self.watch.expired:
                break
        return {k: own.plan() for k, own in chosen.items()}
