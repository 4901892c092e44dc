"""Risk measures. Called on a sample of losses, each gives that sample's risk."""

from __future__ import annotations

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from riskbounds import _core
from riskbounds._input import array_checks, doubts, frames
from riskbounds._input.labels import aligned, labels_of
from riskbounds._marginals.law import Tail
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.objectives import Convex, Objective
from riskbounds._support import checks
from riskbounds._support.quiet import quietly
from riskbounds._support.sums import cumulative
from riskbounds._support.types import Floats

_EXTREME_LEVEL = 0.99
_SHORTCUTS = (
    "_shortfall_level",
    "_exponential_rate",
    "_adds_if_independent",
    "_objective",
    "_expectation",
    "_unsorted",
)


def mass_above(weights: Floats) -> Floats:
    """The mass above each outcome, summed from the top so that a far tail keeps its digits."""
    return np.append(cumulative(weights[:0:-1])[::-1], 0)


def dot(weights: Floats, values: Floats) -> float:
    return float(np.sum(weights * values))  # BLAS would let its threads change the bits


class Measure(ABC):
    """The base of the risk measures. Called on a sample of losses, each gives that sample's risk.

    Examples
    --------
    >>> import riskbounds as rb
    >>> isinstance(rb.VaR(0.99), rb.Measure)
    True
    """

    _is_probability: ClassVar[bool] = False
    # Whether a sure loss adds to it, so that it can be near 0 because gains cancel losses.
    _moves_with_cash: ClassVar[bool] = False
    # Whether its level marks off the lowest losses, and not the highest.
    _reads_low_levels: ClassVar[bool] = False

    @abstractmethod
    def evaluate(self, values: Floats, weights: Floats) -> float:
        """The risk of ascending, finite `values` with positive `weights` that sum to 1."""

    @quietly
    def __call__(self, losses: ArrayLike, weights: ArrayLike | None = None) -> float:
        """The risk of a sample.

        Parameters
        ----------
        losses : array of shape (n,)
            Losses are positive, and gains negative.
        weights : array of shape (n,), optional
            In any unit; equal by default.

        Returns
        -------
        float
        """
        losses, weights = frames.computed(losses), frames.computed(weights)
        values = array_checks.array("losses", losses, 1)
        if weights is None:
            doubts.warn_if_no_sample("the argument losses", losses)
            return self._of_sample(values, None)
        given = array_checks.masses("weights", aligned("weights", weights, labels_of(losses)))
        risk = self._of_sample(values, given)
        name = getattr(weights, "name", None)
        doubts.warn_if_doubtful_weights([values], given, name, any_sum=True)  # "in any unit"
        return risk

    @quietly
    def _of_sample(self, values: Floats, weights: Floats | None) -> float:
        masses = array_checks.weights("weights", weights, len(values), normalise=True)
        if weights is None:
            return self.evaluate(np.sort(values), masses)
        order = np.argsort(values, kind="stable")
        order = order[masses[order] > 0]
        return self.evaluate(values[order], masses[order])

    @property
    def _label(self) -> str:
        """The name on a plot's axis."""
        text = str(self)
        return type(self).__name__ if "<" in text else text.removesuffix("()")

    @property
    def _family(self) -> str:
        """The name of the measures that differ from this one only in their level."""
        return type(self).__name__

    @property
    def _deciding_outcomes(self) -> str:
        """If the measure is the mean loss on some outcomes, where those are."""
        return ""

    def _for_sums(self, terms: int, cancelled: float) -> Measure:
        """This measure for sums of so many terms, which may have been rounded."""
        return self

    def _of_sums(self, sums: Floats, weights: Floats | None, terms: int, cancelled: float) -> float:
        """The risk of such sums."""
        return self._of_sample(array_checks.array("losses", sums, 1), weights)

    def _worst_case(self, portfolio: Portfolio) -> Objective:
        """What the worst case maximises."""
        raise NotImplementedError

    @property
    def _tail_mass(self) -> float:
        """The worst case with the marginals alone depends only on this much of each risk's top."""
        return 1.0

    def _magnitude(self, spread: float) -> float:
        """The size of this measure for losses of a given spread."""
        return spread


class Expectation(NamedTuple):
    """A measure as an increasing function of E h(loss), with both in words for the proof.

    `unit` is about the size of that mean, or 0. `kink` is the one loss at which h bends, if any.
    """

    of: Callable[[Floats], Floats]
    measure_from: Callable[[float], float]
    formula: str
    inverse_formula: str
    unit: float
    kink: float | None = None


class ConvexMeasure(Measure):
    """The base of the measures that respect the convex order, which is all that their bounds need.

    A subclass defines `evaluate`. Its value must not fall when a loss rises, nor when losses are
    spread out with the same mean. Each bound probes that on the portfolio's own range, and refuses
    a measure that fails.

    Attributes
    ----------
    moment : float
        The order of the moment without which the measure is infinite.

    Examples
    --------
    >>> import riskbounds as rb
    >>> class MeanSquare(rb.ConvexMeasure):
    ...     moment = 2
    ...     def evaluate(self, values, weights):
    ...         return float(weights @ values**2)
    >>> round(rb.worst(MeanSquare(), [[0, 1], [0, 3]]).value, 6)
    8.0
    """

    moment: ClassVar[float] = 1.0
    # Whether the measure of independent variables' sum is the sum of their measures.
    _adds_if_independent: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        # What a built-in measure knows of itself need not hold for a user's new `evaluate`.
        if not cls.evaluate.__module__.startswith("riskbounds."):
            for hook in _SHORTCUTS:
                setattr(cls, hook, inspect.getattr_static(ConvexMeasure, hook))

    def _worst_case(self, portfolio: Portfolio) -> Objective:
        return Convex(self)

    @property
    def _shortfall_level(self) -> float | None:
        """The level, if this is an ES."""
        return None

    @property
    def _deciding_outcomes(self) -> str:
        return "beyond the level" if self._shortfall_level else ""

    @property
    def _exponential_rate(self) -> float | None:
        """The a, if this is log E exp(a * loss) / a."""
        return None

    @property
    def _tail_mass(self) -> float:
        return 1 - (self._shortfall_level or 0.0)

    def _bound(self, values: Floats, weights: Floats, errors: Floats, side: int) -> float:
        """The least (-1) or greatest (+1) measure of unsorted values, within their errors."""
        return self._unsorted(values + side * errors, weights)

    def _for_one_law(self) -> Self:
        """The same measure, which may keep what it derives from weights that come again."""
        return self

    def _unsorted(self, values: Floats, weights: Floats) -> float:
        if (values[1:] >= values[:-1]).all():  # a user's `evaluate` may write to what it gets
            return self.evaluate(values.copy(), weights.copy())
        return self.evaluate(*_core.sorted_outcomes(values, weights, False))

    def _diverges(self, tail: Tail, side: int) -> str | None:
        """What is missing, if a left (-1) or right (+1) tail like this makes the risk infinite."""
        if side < 0 or tail.power * self.moment < 1:
            return None
        return "no mean" if self.moment == 1 else f"no moment of order {self.moment:g}"

    def _check_convex(self) -> None:
        """Refuse parameters for which the measure does not respect the convex order."""

    @property
    def _objective(self) -> tuple[str | Callable[[Floats], float], float]:
        """The kernel's name for this measure and its parameter, or else a function to call."""
        return self, 0.0

    def _expectation(self, mean: float, value: float) -> Expectation | None:
        """For a loss with this mean, whose measure is about `value`."""
        return None

    @property
    def _sees_far_tail(self) -> bool:
        """Whether more than the mean of a remote tail matters."""
        return self.moment > 1

    @property
    def _extrapolated(self) -> bool:
        """Whether the measure itself is only guessed at remote levels."""
        return False

    @property
    def _extreme_mass(self) -> float:
        """The top of a loss's law that stands for its extreme."""
        return 1 - (self._shortfall_level or _EXTREME_LEVEL)

    def _extreme_weights(self, values: Floats, weights: Floats) -> Floats:
        """How much of each unsorted outcome's weight lies in that top."""
        order = np.argsort(values, kind="stable")
        within = np.empty_like(weights)
        within[order] = np.clip(self._extreme_mass - mass_above(weights[order]), 0, weights[order])
        return within


@dataclass(frozen=True)
class AtLevel:
    level: float
    _moves_with_cash: ClassVar[bool] = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "level", checks.level(self.level))

    @property
    def _label(self) -> str:
        return f"{100 * self.level:.12g}% {type(self).__name__}"
