"""The results of the transport problems, and the rule for their status."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from riskbounds._storage import plan_file
from riskbounds._support.report import Report, Table, columns_of
from riskbounds._support.types import ConvergenceWarning, Status
from riskbounds._support.warn import warn
from riskbounds.transport._checker import Optimum
from riskbounds.transport._source import Source
from riskbounds.transport._sparse import sparse_array

# The greatest width of an exact interval, relative to its value.
_EXACT_WIDTH = 1e-8
# An interval is as narrow as rounding lets it be if it is within this many times its ends' error
# allowances.
_ALLOWANCES = 10
# A value that a stray mass of this relative size could account for cannot be told from 0.
_STRAY_MASS = 1e-13
# The searches' tolerances are relative to the losses, so a value near 0 keeps a gap of this share
# of the problem's size.
_SOLVED = 1e-8


@dataclass(frozen=True, eq=False, repr=False)
class PlanBound(Report):
    """An extreme over all joint laws. A plan gives one end, and the dual's prices the other.

    Attributes
    ----------
    lower, upper : float
        The extreme lies between these. They are in the unit of the losses.
    value : float
        What `plan` attains.
    status : str
        "exact" if the ends are within 1e-8 of each other, relative to the value, or if the value
        is 0 but for rounding. "converged" if they are within 1e-8 of the mean size of a loss, but
        the value is so near 0 that this is more. "limit" if the solver stopped short, which also
        warns; the interval still holds.
    plan : scipy.sparse.coo_array
        The joint probabilities, with an axis for each marginal. Each marginal probability is met
        to a relative 1e-12. Before SciPy 1.15, a plan with three axes is a `SparsePlan`.
    terms : dict
        What a credit bound takes as given, beside the values.

    Examples
    --------
    >>> from riskbounds.transport import expectation_bounds
    >>> worst = expectation_bounds([[0, 1], [1, 4]], [0.5, 0.5], [0.5, 0.5]).worst
    >>> worst.value, worst.status, worst.plan.toarray().tolist()
    (2.0, 'exact', [[0.5, 0.0], [0.0, 0.5]])
    """

    lower: float
    value: float
    upper: float
    status: Status
    _optimum: Optimum = field(repr=False)
    _source: Source | None = field(repr=False)

    @cached_property
    def plan(self) -> Any:
        """The joint probabilities that attain `value`."""
        return sparse_array(self._optimum.attained.plan, self._optimum.shape)

    @property
    def terms(self) -> dict[str, Any]:
        """What a credit bound takes as given, beside the values; empty for any other."""
        return self._source.described() if self._source else {}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a credit bound's terms and the certificates of its ends, for `rb.verify`.

        Parameters
        ----------
        path : str or path
            A file that is there is replaced only once the new one is whole. The values are not
            copied into it.
        """
        _save(path, self)

    def _title(self) -> str:
        return "Extreme over all joint laws"


@dataclass(frozen=True, eq=False, repr=False)
class ExpectationBounds(Report):
    """The least and the greatest expected loss, and the one under independence.

    Attributes
    ----------
    best, worst : PlanBound
        The least and the greatest, each with the plan that attains it.
    independent : float
        The expected loss if the two sets of scenarios are independent.

    Examples
    --------
    >>> from riskbounds.transport import expectation_bounds
    >>> result = expectation_bounds([[0, 1], [1, 4]], [0.5, 0.5], [0.5, 0.5])
    >>> result.worst.value - result.independent
    0.5
    """

    best: PlanBound
    independent: float
    worst: PlanBound

    @property
    def terms(self) -> dict[str, Any]:
        """What a credit bound takes as given, beside the values; empty for any other."""
        return self.worst.terms

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a credit bound's terms and the certificates of its ends, for `rb.verify`.

        Parameters
        ----------
        path : str or path
            A file that is there is replaced only once the new one is whole. The values are not
            copied into it.
        """
        _save(path, self.best, self.worst)

    def _title(self) -> str:
        return "Expected loss over all joint laws"

    def _table(self) -> Table:
        keys = ("value", "lower", "upper", "status")
        best, worst = ({key: getattr(b, key) for key in keys} for b in (self.best, self.worst))
        middle = dict.fromkeys(keys) | {"value": self.independent}
        cases = {"best": best, "independent": middle, "worst": worst}
        return columns_of([{"case": case} | row for case, row in cases.items()])


def _save(path: str | os.PathLike[str], *bounds: PlanBound) -> None:
    if (source := bounds[0]._source) is None:
        raise ValueError(
            "Only the CVA of a netting set and the ES of a credit portfolio can be saved: not a "
            "trade's contribution, nor a bound on a loss matrix."
        )
    saved = [
        plan_file.SavedPlan(
            "worst" if each._optimum.sign > 0 else "best",
            *(each.lower, each.value, each.upper),
            *(each._optimum.inner, each._optimum.outer),
        )
        for each in bounds
    ]
    plan_file.save(path, plan_file.SavedPlans(source.terms, source.figures(), saved))


def _status(lower: float, value: float, upper: float, optimum: Optimum) -> Status:
    """The status of every `PlanBound`."""
    if upper - lower <= _EXACT_WIDTH * abs(value):
        return "exact"
    rounding = _ALLOWANCES * (optimum.attained.end.error + optimum.bound.error)
    if lower <= 0 <= upper and upper - lower <= rounding + _STRAY_MASS * optimum.attained.reach:
        return "exact"
    return "converged" if upper - lower <= rounding + _SOLVED * optimum.size else "limit"


def plan_bound(optimum: Optimum, source: Source | None = None, *, warns: bool = True) -> PlanBound:
    """The extreme of the loss, from the greatest gain sign * loss."""
    sign, attained, bound = optimum.sign, optimum.attained.end, optimum.bound
    least = min(attained.value - attained.error, bound.value - bound.error)
    greatest = max(attained.value + attained.error, bound.value + bound.error)
    # Adding 0.0 turns -0.0 into 0.0.
    lower, upper = sorted((sign * least + 0.0, sign * greatest + 0.0))
    value = sign * attained.value + 0.0
    status = _status(lower, value, upper, optimum)
    if status == "limit" and warns:
        warn(
            f"The solver stopped short of the optimum, which lies between {lower:.9g} and "
            f"{upper:.9g}. Losses or probabilities of very different sizes can cause this.",
            ConvergenceWarning,
        )
    return PlanBound(lower, value, upper, status, optimum, source)
