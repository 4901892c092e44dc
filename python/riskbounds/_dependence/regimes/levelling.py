"""The search for the tail masses at which the states' VaR bounds are level.

At a goal g, each state can reach g on some mass, which is known only to lie between two that have
been tried. Their totals usually show on which side of g the VaR lies. If not, the states that leave
the most doubt are tried again. A bisection on g goes on from there, and forgets nothing.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from riskbounds._dependence.free.var import OVERFLOW
from riskbounds._dependence.regimes.state_masses import Counted, Tail
from riskbounds._dependence.regimes.trusted import tails as theorem
from riskbounds._dependence.regimes.trusted.states import State
from riskbounds._search.tuning import OFF_A_JUMP
from riskbounds._support.progress import Watch
from riskbounds._support.types import Floats
from riskbounds._verify.record import require
from riskbounds._verify.window import Window

# The mass that is left out of a state whose sum has no least value.
_NEVER_REACHED = 10 * OFF_A_JUMP
# Doubt below this share of rtol times the window is left; and a state is tried again if it has
# this share of the greatest doubt.
_DOUBT_LEFT, _DOUBT_TRIED = 1e-4, 0.2
_MOST_TRIES, _MOST_GOALS = 80, 200


class Level(NamedTuple):
    """The VaR seems to lie from `low` to `high`. The claims at `goal` prove the latter."""

    low: float
    high: float
    goal: float


@dataclass
class Levelling:
    """`window` is that of the VaR, and `each` maps a function over states."""

    window: Window
    states: Sequence[State]
    tails: Sequence[Tail]
    rtol: float
    each: Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]
    watch: Watch

    def __post_init__(self) -> None:
        mass = self.window.mass
        self._guesses = np.array(self.each(lambda t: t.guess(mass), self.tails))
        self._needed = self.window.needed
        self.weights, self._atomic = theorem.weights_of(self.states)

    def within(self, masses: Floats) -> bool:
        """Whether bounds at these masses prove an outer end."""
        return theorem.within(self.window, self.weights, self._atomic, masses)

    def _table(self, goals: Floats) -> Floats:
        """The fields of `Between`, each with an entry for each state."""
        return np.array([t.between(g) for t, g in zip(self.tails, goals.tolist(), strict=True)]).T

    def _settled(self, goals: Floats) -> Floats:
        """`_table`, once it shows on which side of the goals the VaR lies, or cannot."""
        table, open_ = self._table(goals), np.ones(len(goals), bool)
        negligible = _DOUBT_LEFT * self.rtol * min(self.window.mass, self.window.rest)
        for _ in range(_MOST_TRIES):
            doubts = self.weights * (table[1] - table[0]) * open_
            reached = np.sum(table[0] * self.weights) > self._needed
            if reached or self.within(table[1]) or doubts.sum() <= negligible:
                break
            tried = np.flatnonzero(doubts >= _DOUBT_TRIED * doubts.max()).tolist()
            deciding = None
            if np.count_nonzero(table[1] > table[0]) == 1:  # as beside trusted rows
                missing = self.window.mass - np.sum(table[0] * self.weights)
                deciding = float(table[0, tried[0]] + missing / self.weights[tried[0]])
            open_[tried] = self.each(partial(self._refine, goals, deciding), tried)
            for k in tried:
                table[:, k] = self.tails[k].between(float(goals[k]))
        return table

    def _refine(self, goals: Floats, deciding: float | None, k: int) -> bool:
        return self.tails[k].refine(float(goals[k]), deciding)

    def level(self, shortfalls: Floats, allowed: Callable[[float], float]) -> Level:
        """Bisect, as if each state's sum were lower by its shortfall."""
        guesses = (self._guesses - shortfalls)[np.isfinite(self._guesses)]
        if len(guesses) == 0:
            require(not np.isnan(self._guesses).any(), "a search's guess is not a number")
            raise ValueError(OVERFLOW)
        low, high, proven = -math.inf, math.inf, math.inf
        goal, step = float(np.median(guesses)), float(np.ptp(guesses)) / 4
        step = max(step, 1e-3 * abs(goal)) or 1e-3
        for _ in range(_MOST_GOALS):
            _, upper, reached, bound = table = self._settled(goal + shortfalls)
            if self.within(upper):
                high = min(goal, float(np.max(bound - shortfalls)))
                proven = min(goal, math.nextafter(high, math.inf))
            elif np.sum(table[0] * self.weights) > self._needed:
                low = max(goal, float(np.min(reached - shortfalls)))
            else:
                low = goal
            if math.isinf(high - low):
                goal, step = (low + step if math.isinf(high) else high - step), 3 * step
            elif (
                high - low <= allowed(high)
                or self.watch.expired
                or not low < (goal := (low + high) / 2) < high
            ):
                break
        return Level(min(low, high), high, proven)

    def masses(self, level: Level, shortfalls: Floats) -> Floats:
        """Masses on which the states seem to reach `level.low`, and which are just enough."""
        most, least = (self._table(goal + shortfalls)[0] for goal in (level.low, level.goal))
        counted = [isinstance(tail, Counted) for tail in self.tails]
        least = np.where(counted, most, np.minimum(least, most))
        wanted = self._needed + 100 * OFF_A_JUMP * self.window.mass
        have, may = np.sum(least * self.weights), np.sum(most * self.weights)
        share = min(max((wanted - have) / (may - have), 0.0), 1.0) if may > have else 1.0
        masses = least + share * (most - least)
        return self._topped_up(masses, np.where(counted, masses, self._fullest()), wanted)

    def _fullest(self) -> Floats:
        """A sum with no least value reaches nothing on the whole of its state."""
        bounded = [np.isfinite(tail.window.portfolio.supports[:, 0]).all() for tail in self.tails]
        return np.where(bounded, 1.0, 1 - _NEVER_REACHED)

    def _topped_up(self, masses: Floats, fullest: Floats, wanted: float) -> Floats:
        """If the masses are not enough, as when the search left doubt, those with room grow: in
        proportion, so that the states which are in the tail go first."""
        # A state that is full but for rounding is full: the checker would miss the difference.
        masses = np.where(masses > fullest - OFF_A_JUMP / 100, fullest, masses)
        while (total := math.fsum(masses * self.weights)) <= self._needed:
            if not (has_room := masses < fullest).any():
                break
            growth = masses * has_room if masses[has_room].any() else has_room * 1.0
            step = (wanted - total) / np.sum(growth * self.weights)
            masses = np.minimum(masses + step * growth, fullest)
        return masses

    def settle(self, goal: float) -> None:
        """Try masses until they show on which side of one goal the VaR seems to lie."""
        self._settled(np.full(len(self.tails), goal))
