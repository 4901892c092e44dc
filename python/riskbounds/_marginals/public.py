"""The base of the public marginals, and the weighted sample."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from riskbounds._input import array_checks, doubts, frames
from riskbounds._input.labels import aligned, labels_of
from riskbounds._marginals import jumps
from riskbounds._marginals.discrete import Discrete
from riskbounds._marginals.law import Law
from riskbounds._support import checks
from riskbounds._support.quiet import quietly
from riskbounds._support.types import Floats

# Probabilities whose sum is this close to 1 are complete. Single precision passes.
COMPLETE = 1e-6
# Negative weights that together are below this share of the total are an FFT's round-off.
_ROUND_OFF = 1e-9
# What is left of 1 by probabilities that were each rounded to a double.
_NOTHING_LEFT = 4 * float(np.finfo(np.float64).eps)
# The limits of what is read without NumPy.
_FEW_ATOMS, _PLAINLY_COMPLETE = 16, 1e-9
_PLAIN_TYPES = frozenset({float, int, np.float64, np.int64})

_Fields: TypeAlias = tuple[Floats, Floats | None, float | None]


class Marginal(ABC):
    """A marginal of our own making, which needs no check against a foreign object."""

    @abstractmethod
    def _law(self) -> Law: ...

    def ppf(self, levels: ArrayLike) -> Any:
        """The left quantiles, inf{x : P(X <= x) >= level}.

        Parameters
        ----------
        levels : float or array_like
            Probabilities from 0 to 1, in up to two dimensions.

        Returns
        -------
        float or ndarray
            The losses, in the shape of `levels`.

        Examples
        --------
        >>> Empirical([1, 2, 3, 4]).ppf([0.5, 0.51]).tolist()
        [2.0, 3.0]
        """
        given = array_checks.array("levels", levels, 0, 1, 2)
        if given.min() < 0 or given.max() > 1:
            raise ValueError("levels must lie between 0 and 1.")
        with np.errstate(all="ignore"):
            law = self._law()
            return law.quantile(jumps.users_levels(given.ravel(), [law])).reshape(given.shape)[()]


@dataclass(frozen=True, eq=False, init=False)
class Empirical(Marginal):
    """The law that gives each of `values` its weight.

    Parameters
    ----------
    values : array_like, shape (n,)
        Losses, in any order. They may repeat.
    weights : array_like, shape (n,), optional
        Probabilities, or counts in any unit; equal by default. They are scaled to sum to 1,
        unless `rest` is given. Tiny negative ones, as an FFT leaves them, count as 0.
    rest : float, optional
        The loss that takes whatever probability the weights leave over: 0 for the years that a
        year loss table leaves out, or the threshold for a tail that is given alone.

    Attributes
    ----------
    values : ndarray, shape (n,)
    weights : ndarray, shape (n,), or None
        The probability of each value.
    rest : float or None

    Warns
    -----
    DataWarning
        If the weights sum to less than 1 and there is no `rest`, or if they look like the annual
        rates of events.

    Examples
    --------
    >>> float(Empirical([1, 2, 10], weights=[0.5, 0.4, 0.1]).ppf(0.9))
    2.0

    Three years out of a hundred had a loss:

    >>> Empirical([30, 80, 50], [0.01] * 3, rest=0).ppf([0.97, 0.99]).tolist()
    [0.0, 50.0]
    """

    values: Floats
    weights: Floats | None
    rest: float | None = None

    def __init__(
        self, values: ArrayLike, weights: ArrayLike | None = None, *, rest: float | None = None
    ) -> None:
        sample, masses, rest = _plain(values, weights, rest) or _examined(values, weights, rest)
        object.__setattr__(self, "values", sample)
        object.__setattr__(self, "weights", masses)
        object.__setattr__(self, "rest", rest)

    def _law(self) -> Law:
        if self.rest is None or self.weights is None:
            return Discrete.of_sample(self.values, self.weights)
        left_over = 1 - math.fsum(self.weights)
        left_over = left_over if left_over > _NOTHING_LEFT else 0.0
        law = Discrete.of_sample(
            np.concatenate((self.values, [self.rest])), np.concatenate((self.weights, [left_over]))
        )
        if self.rest != 0 and self.rest <= self.values.min():  # a threshold, and no quiet year
            law.stand_in_below = left_over
        return law


def _plain(values: Any, weights: Any, rest: Any) -> _Fields | None:
    """What `_examined` gives, for a few numbers and probabilities that leave it no doubt.

    A book of loans has thousands of such laws, and NumPy would take ten times as long over each.
    """
    losses, masses = _few_floats(values), _few_floats(weights)
    if not losses or not masses or len(losses) != len(masses) or min(masses) < 0:
        return None
    total, greatest = sum(masses), max(masses)
    if rest is None and abs(total - 1) < _PLAINLY_COMPLETE:
        scaled = [mass / greatest for mass in masses]
        total = math.fsum(scaled)
        return np.array(losses), np.array([mass / total for mass in scaled]), None
    if rest is not None and total <= 1 and (rests := _few_floats([rest])):
        return np.array(losses), np.array(masses), rests[0]
    return None


def _few_floats(given: Any) -> list[float] | None:
    """None, unless these are a few finite numbers, without labels or single precision."""
    if type(given) is np.ndarray and given.ndim == 1 and given.size <= _FEW_ATOMS:
        given = list(given)
    if type(given) not in (list, tuple) or len(given) > _FEW_ATOMS:
        return None
    if not _PLAIN_TYPES.issuperset(map(type, given)):
        return None
    numbers = list(map(float, given))
    return numbers if math.isfinite(sum(numbers)) else None


def _examined(values: Any, weights: Any, rest: float | None) -> _Fields:
    values, weights = frames.computed(values), frames.computed(weights)
    sample = array_checks.array("values", values, 1, copy=True)
    masses = None
    if weights is not None:
        masses = array_checks.masses("weights", aligned("weights", weights, labels_of(values)))
        if len(masses) != len(sample):
            raise ValueError(f"weights has {len(masses)} entries, but {len(sample)} are needed.")
        masses = without_round_off(masses, "weights")
    if rest is not None:
        rest, masses = checks.real("rest", rest), _probabilities(masses)
    if masses is None:
        doubts.warn_if_no_sample("the argument values", values)
    else:
        name = getattr(weights, "name", None)
        doubts.warn_if_doubtful_weights([sample], masses, name, has_rest=rest is not None)
        if rest is None:
            masses = array_checks.weights("weights", masses, len(masses), normalise=True)
    return sample, masses, rest


@quietly
def without_round_off(masses: Floats, name: str) -> Floats:
    """A copy in which tiny negative masses are 0. Larger ones are refused."""
    kept = np.maximum(masses, 0.0)
    if (kept - masses).sum() > _ROUND_OFF * kept.sum():
        raise ValueError(
            f"{name} must not be negative, but entry {masses.argmin()} is {masses.min():.3g}. "
            "That is more than round-off."
        )
    return kept


def _probabilities(masses: Floats | None) -> Floats:
    if masses is None:
        raise ValueError(
            "rest needs weights, the probability of each value. For a table of 1,000 years, "
            "pass weights=[1 / 1000] * len(values)."
        )
    if masses.max() > 1 + COMPLETE or masses.sum() > 1 + COMPLETE:
        raise ValueError(
            f"With rest, the weights are probabilities, but they sum to {masses.sum():.9g}. "
            "Divide counts by the number of years or scenarios. Annual rates of events are no "
            "probabilities: pass the law of the annual loss instead."
        )
    return masses
