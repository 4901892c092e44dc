"""The mass on which one state's sum can reach a goal, as far as the masses tried so far tell."""

import bisect
import math
from abc import ABC, abstractmethod
from typing import NamedTuple, TypeAlias

import numpy as np

from riskbounds._dependence.free import intervals
from riskbounds._dependence.free.intervals import IntervalSearch
from riskbounds._measures.objectives import Quantile
from riskbounds._search import tuning
from riskbounds._search.tuning import OFF_A_JUMP
from riskbounds._verify.checker import Trivial
from riskbounds._verify.convolution import Convolution, GreatestSum
from riskbounds._verify.problem import Outer, Problem
from riskbounds._verify.sharpness import Pair
from riskbounds._verify.window import Window

# A state's mass, and the certificate of a bound that its sum exceeds with no more than that.
Claim: TypeAlias = tuple[float, Outer]

# A try stays this share of the way from either end.
_MARGIN = 0.03
# A try is this far, relatively, from the mass that decides.
_BESIDE = 1e-6
_VERY_MANY_RISKS = 200


class StateSearch(IntervalSearch):
    """Two risks of atoms need no sketch. Nor do very many, if they can even out to their means."""

    def at(self, mass: float, quickly: bool = False) -> tuple[Convolution, float]:
        portfolio = self.window.portfolio
        if portfolio.d == 2 and portfolio.atomic:
            bound, depths, width = Pair().least(
                Problem(Quantile(mass, 1 - mass), portfolio, self.rtol)
            )
            return Convolution(depths, width), bound
        window = Window(portfolio, mass, 1 - mass)
        even = intervals.whole_window(window) if portfolio.d >= _VERY_MANY_RISKS else None
        return even or super().at(mass, quickly)


class Between(NamedTuple):
    """A goal seems to be reached on `lower`, with the sum `reached`. On more than `upper`
    the sum is at most `bound`, which is short of the goal."""

    lower: float
    upper: float
    reached: float
    bound: float


class Tail(ABC):
    """What is known so far of one state. `window` has all the levels that can matter."""

    def __init__(self, window: Window) -> None:
        self.window = window

    @abstractmethod
    def guess(self, mass: float) -> float:
        """About the bound at this mass."""

    @abstractmethod
    def between(self, goal: float) -> Between: ...

    @abstractmethod
    def claim(self, goal: float) -> Claim:
        """The certificate for `between`'s upper mass."""

    def refine(self, goal: float, deciding: float | None = None) -> bool:
        """Try a mass between the two; say whether there was one. All that matters may be on which
        side of the mass `deciding` the goal lies."""
        return False

    def insist(self, goal: float) -> None:  # noqa: B027
        """Search with more care from now on, and first at the mass that is claimed for the goal."""


class Counted(Tail):
    """One risk of atoms, whose masses are known."""

    def __init__(self, window: Window) -> None:
        super().__init__(window)
        self._atoms = window.atoms[0]
        self._rising = -self._atoms.values

    def count(self, goal: float) -> int:
        """How many atoms reach the goal."""
        return int(self._rising.searchsorted(-goal, "right"))

    def guess(self, mass: float) -> float:
        return float(self._atoms.values[np.searchsorted(self._atoms.depths[:-1], mass)])

    def between(self, goal: float) -> Between:
        count, (values, depths) = self.count(goal), self._atoms
        mass, reached = (depths[count - 1], values[count - 1]) if count else (0.0, math.inf)
        return Between(mass, mass, reached, values[count] if count < len(values) else -math.inf)

    def claim(self, goal: float) -> Claim:
        mass, count = self.between(goal).upper, self.count(goal)
        if count == len(self._atoms.values):
            return 1.0, Trivial()
        return mass, Convolution(np.array([mass]), 0.0) if count else GreatestSum()


class Sketched(Tail):
    """The convolution bounds at the masses tried so far, which fall as the mass grows."""

    def __init__(self, search: IntervalSearch) -> None:
        super().__init__(search.window)
        self._search, portfolio = search, search.window.portfolio
        self.least, self._greatest = portfolio.total(portfolio.supports).tolist()
        self._integral = portfolio.integral
        self._cells = portfolio.denominator if portfolio.atomic else None
        self._limits = search.least_logit, _logit(search.window.mass)
        self._quickly = True
        self._masses: list[float] = []
        self._rising: list[float] = []  # minus the bounds
        self._proposals: list[Convolution] = []
        self._stride, self._width = 1.0, math.inf

    def guess(self, mass: float) -> float:
        proposal, bound = self._search.at(mass, self._quickly)
        at = bisect.bisect(self._masses, mass)
        if at and not bound < -self._rising[at - 1]:  # what holds for a mass holds for a greater
            proposal, bound = self._proposals[at - 1], -self._rising[at - 1]
        self._masses.insert(at, mass)
        self._rising.insert(at, -bound)
        self._proposals.insert(at, proposal)
        for later in range(at + 1, len(self._masses)):
            if self._rising[later] >= -bound:
                break
            self._rising[later], self._proposals[later] = -bound, proposal
        return bound

    def insist(self, goal: float) -> None:
        self._quickly = False
        if 0 < (mass := self.between(goal).upper) < 1:
            at = self._masses.index(mass) + 1
            # The masses below may have seemed to reach the goal only for want of a better width.
            del self._masses[:at], self._rising[:at], self._proposals[:at]
            self.guess(mass)

    def _aim(self, goal: float) -> float:
        return math.ceil(goal) - tuning.BELOW_WHOLE if self._integral else goal

    def _sum(self, bound: float) -> float:
        whole = self._integral and math.isfinite(bound)
        return float(math.floor(bound + tuning.BELOW_WHOLE)) if whole else bound

    def _first_short(self, goal: float) -> int:
        return bisect.bisect(self._rising, -self._aim(goal))

    def between(self, goal: float) -> Between:
        if self._greatest < goal:
            return Between(0.0, 0.0, math.inf, self._greatest)
        if self.least >= goal:
            return Between(1.0, 1.0, self.least, -math.inf)
        at, masses = self._first_short(goal), self._masses
        lower, reached = (masses[at - 1], -self._rising[at - 1]) if at else (0.0, math.inf)
        upper, bound = (masses[at], -self._rising[at]) if at < len(masses) else (1.0, -math.inf)
        if self._cells:  # a bound that holds just short of a jump is reached on all of its mass
            jump = round(lower * self._cells) / self._cells
            lower = jump if 0 < jump - lower < 2 * OFF_A_JUMP * jump else lower
        return Between(lower, upper, self._sum(reached), self._sum(bound))

    def claim(self, goal: float) -> Claim:
        at = self._first_short(goal)
        if self._greatest < goal:
            return 0.0, GreatestSum()
        if self.least >= goal or at == len(self._masses):
            return 1.0, Trivial()
        return self._masses[at], self._proposals[at]

    def refine(self, goal: float, deciding: float | None = None) -> bool:
        lower, upper, _, _ = self.between(goal)
        if not (mass := self._at_a_jump(lower, upper)):
            mass = self._interpolated(goal, lower, upper)
            if deciding is not None:  # a try on the likelier side of it settles the goal
                beside = self._beside(deciding)[:: -1 if mass > deciding else 1]
                mass = next((each for each in beside if lower < each < upper), mass)
        if not lower < mass <= upper or mass in self._masses:
            return False
        self.guess(mass)
        return True

    def _beside(self, mass: float) -> list[float]:
        """Masses on either side, ascending. A jump must be tried itself, or it would be missed."""
        step = _BESIDE * min(mass, 1 - mass)
        if self._cells and abs((jump := round(mass * self._cells) / self._cells) - mass) <= step:
            return [jump * (1 - OFF_A_JUMP), jump, mass + step]
        return [mass - step, mass + step]

    def _at_a_jump(self, lower: float, upper: float) -> float | None:
        """A bound may fall at once at a multiple of 1 / cells. Once few are left, try those."""
        if not self._cells or (upper - lower) * self._cells > 2:
            return None
        first = math.floor(lower * self._cells)
        for jump in (k / self._cells for k in range(first, first + 4)):
            for mass in (jump, jump * (1 - OFF_A_JUMP)):
                if lower < mass < upper or (mass == upper == 1 and mass not in self._masses):
                    return mass
        return None

    def _interpolated(self, goal: float, lower: float, upper: float) -> float:
        if lower == 0 or upper == 1:
            self._stride *= 2
            known = _logit(lower or upper)
            logit = known + (self._stride if lower else -self._stride) / 2
            return 1 / (1 + math.exp(-min(max(logit, self._limits[0]), self._limits[1])))
        at, width = self._first_short(goal), _logit(upper) - _logit(lower)
        high, low = -self._rising[at - 1], -self._rising[at]
        share = (high - self._aim(goal)) / (high - low)
        if width > self._width / 2 or not math.isfinite(share):  # the last try gained little
            share, self._width = 0.5, math.inf
        else:
            share, self._width = min(max(share, _MARGIN), 1 - _MARGIN), width
        return 1 / (1 + math.exp(-_logit(lower) - share * width))


def _logit(mass: float) -> float:
    return math.log(mass / (1 - mass)) if mass < 1 else tuning.TAIL_LOGIT
