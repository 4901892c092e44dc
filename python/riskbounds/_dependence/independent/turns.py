"""The search for the prices of the backward induction in `trusted/induction.py`.

At each turn, the group's program is solved for a few sums of the earlier groups: its anchors. Each
gives one set of prices, which also serves the sums near it.
"""

from collections.abc import Sequence

import numpy as np

from riskbounds._dependence.independent import programs
from riskbounds._dependence.independent.programs import Group, Program
from riskbounds._dependence.independent.trusted import induction
from riskbounds._dependence.independent.trusted.induction import Induction, Table, Turn, spread
from riskbounds._marginals.levels import Points
from riskbounds._search.bracket import Bracket
from riskbounds._support.types import Floats, Ints

# The anchors of a turn: if there are few turns, and if there are more. A share is spread evenly.
_ANCHORS, _FEW_TURNS, _FEWER_ANCHORS, _EVEN_SHARE = 28, 4, 20, 0.4
# The later groups' law is smoothed over one in so many of a turn's starts.
_SMOOTHING, _LEAST_MASS = 8, 1e-300
# The prices prove a little less than the program finds, so the first turn also starts further back.
_SETBACKS = np.array([0, 1, 2, 4, 7, 12])


class _Placed:
    """A group's risks on the lattice, the widest first."""

    def __init__(self, number: int, group: Group, step: float) -> None:
        self.number, self.edges = number, group.edges
        deviations = [_deviation(risk) for risk in group.risks]
        self.order = np.argsort(np.negative(deviations), kind="stable")
        self.deviation = sum(deviations)
        self.risks = risks = [group.risks[j] for j in self.order]
        self.step, self.places = step, tuple(risk.places(step) for risk in risks)
        self.low, self.high = (sum(int(own[end]) for own in self.places) for end in (0, -1))
        sums = sum(np.clip(risk.values, risk.low, risk.high) for risk in risks) / step
        self.comonotonic = np.bincount(
            np.maximum(np.rint(sums) - self.low, 0).astype(np.int64),
            risks[0].masses,
            self.high - self.low + 1,
        ).astype(np.float64)

    def turn(self, anchors: Ints, prices: Sequence[Sequence[Floats]]) -> Turn:
        tables = tuple(np.array(each) for each in list(zip(*prices, strict=True))[1:])
        edges = self.edges
        return Turn(edges.below, edges.above, self.number, self.order, self.places, anchors, tables)

    def program(self, level: Points) -> Program:
        """Each risk is spread to its nodes, which is the dual of prices that are linear between."""
        atoms = []
        for risk, places in zip(self.risks, self.places, strict=True):
            masses = spread(np.minimum(risk.values / self.step, places[-1]), risk.masses, places)[
                :-1
            ]
            nodes = programs.nodes(places, masses, len(self.places))
            ranks = np.arange(len(nodes))
            atoms.append((nodes, spread(np.interp(places, nodes, ranks), masses, ranks)[:-1]))
        return Program(atoms, level)


def _deviation(risk: programs.Risk) -> float:
    values = np.clip(risk.values, risk.low, risk.high)
    return float(np.sqrt(np.sum(risk.masses * (values - np.sum(risk.masses * values)) ** 2)))


def _law(groups: Sequence[_Placed]) -> Table:
    """Of the sum, if each group's risks move together."""
    return programs.added([Table(each.low, each.comonotonic) for each in groups])


def _anchors(placed: Sequence[_Placed], k: int, goal: int, ys: Ints) -> Ints:
    """Some of the `ys`. They are denser where V rises fast, and where turn k may well start."""
    count = _ANCHORS if len(placed) <= _FEW_TURNS else _FEWER_ANCHORS
    if len(ys) <= count:
        return ys
    before, after = _law(placed[:k]), _law(placed[k:])
    # The earlier groups can gather as much at one sum as lies beyond it.
    beyond = np.minimum(before.values.cumsum(), before.values[::-1].cumsum()[::-1])
    gathered = Table(before.first, beyond).between(ys[0] + goal, ys[-1] + goal)
    rises = np.convolve(
        after.between(-ys[-1], -ys[0])[::-1], np.ones(len(ys) // _SMOOTHING), "same"
    )
    density = np.sqrt(gathered * rises + _LEAST_MASS)
    weights = np.cumsum((1 - _EVEN_SHARE) * density / density.sum() + _EVEN_SHARE / len(ys))
    chosen = weights.searchsorted(np.linspace(weights[0], weights[-1], count)[:-1])
    return np.union1d(ys[chosen], ys[-1])


def _from(after: Table, y: int) -> Table:
    """What a group's sum earns, if the turn starts at y."""
    return Table(after.first - y, after.values)


def _first_anchors(program: Program, after: Table, level: Points, low: int, high: int) -> Ints:
    """The last y at which the level's mass is not reached, and a few before it."""
    least = low
    while low < high:
        y = (low + high + 1) // 2
        low, high = (low, y - 1) if program.solve(_from(after, y)) > level.above else (y, high)
    return np.unique(np.maximum(low - _SETBACKS, least))


def propose(
    bracket: Bracket, groups: Sequence[Group], step: float, level: Points, goals: Floats
) -> Induction | None:
    """For a sum that matters between the two `goals`. None, if the time runs out."""
    problem = bracket.problem
    slack = induction.slack(problem.portfolio, step, len(groups))
    least, greatest = (int(each) - slack + bool(slack) for each in np.floor(goals / step))
    # A later group knows more, which is worth least to a narrow one, and nothing to a single risk.
    placed = [_Placed(number, group, step) for number, group in enumerate(groups)]
    placed.sort(key=lambda each: (len(each.places) == 1, -each.deviation))
    lows = np.cumsum([-greatest] + [each.low for each in placed]).tolist()
    highs = np.cumsum([-least] + [each.high for each in placed]).tolist()
    turns: tuple[Turn, ...] = ()
    for k, group in reversed(list(enumerate(placed))):
        after = induction.chances(turns, problem, step, lows[k + 1], highs[k + 1])
        low, high = after.matters(group.low, group.high, lows[k], highs[k])
        anchors, prices = np.array([low]), []
        if len(group.places) > 1:
            program = group.program(level)
            if k:
                anchors = _anchors(placed, k, (least + greatest) // 2, np.arange(low, high + 1))
            else:
                anchors = _first_anchors(program, after, level, low, high)
            for y in anchors.tolist():
                if bracket.finished:
                    return None
                program.solve(payoff := _from(after, y))
                prices.append(program.prices(payoff, group.places))
        turns = (group.turn(anchors, prices), *turns)
    return Induction(turns, step, least, greatest)
