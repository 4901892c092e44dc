"""The result of `worst` and `best`."""

from __future__ import annotations

import os
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

from riskbounds._measures.base import Measure
from riskbounds._results import drivers, evidence
from riskbounds._results.coupling import Coupling
from riskbounds._results.drivers import Drivers
from riskbounds._results.evidence import Evidence
from riskbounds._results.proof import Proof
from riskbounds._support import digits
from riskbounds._support.report import Report, Table, columns_of, counted
from riskbounds._support.types import Case, Names, Status
from riskbounds._verify import tolerance

NUMERICAL = "lower and upper allow for numerical error only; the marginals are taken as given."


@dataclass(frozen=True, repr=False)
class Bound(Report):
    """The worst or the best value of a measure. It provably lies between `lower` and `upper`.

    That interval is numerical: it takes the marginals as given, and does not cover the error of
    sampling or fitting them. For that, see `bootstrap`.

    Attributes
    ----------
    measure : Measure
    case : {"worst", "best"}
    names : tuple
        The risks' names.
    lower, upper : float
        In the measure's unit. The outer end, which is `upper` in a worst case and `lower` in a best
        one, comes from `proof`. The other, inner end is attained by `coupling`, or by a theorem.
    value : float
        The best estimate between the ends.
    status : str
        "exact": a theorem gives the value, and the ends differ by numerical error alone.
        "converged": the ends are within `rtol`. "stalled": finer grids no longer help.
        "limit": the memory or time limit came first. The interval holds in every case.
    note : str
        Why the value is infinite, or what else it should be read with; often empty.
    given : str
        What was known of the dependence, in words; empty if nothing was.

    Examples
    --------
    >>> import riskbounds as rb
    >>> bound = rb.worst(rb.VaR(0.5), {"a": [1, 2, 3], "b": [1, 2, 3]})
    >>> bound.lower, bound.upper, bound.proof.kind
    (5.0, 5.0, 'convolution')
    """

    measure: Measure
    case: Case
    names: Names
    lower: float
    value: float
    upper: float
    status: Status
    note: str
    _evidence: Evidence = field(repr=False, compare=False)
    given: str = field(default="", kw_only=True)
    _digits: ClassVar[int] = digits.OF_A_BOUND

    @property
    def coupling(self) -> Coupling:
        """The dependence that attains the inner end, built on first use.

        With the status "exact" it comes from a grid, and attains the value to within `rtol`.
        """
        return self._evidence.coupling

    @property
    def proof(self) -> Proof:
        """Why the outer end holds: the inequality, its source, and the numbers to recheck it."""
        return self._evidence.proof

    @cached_property
    def drivers(self) -> Drivers:
        """Each risk's standalone figure and its uplift, which add up to `value`."""
        return drivers.of(self._evidence)

    @property
    def binding_pairs(self) -> dict[tuple[Hashable, Hashable], float]:
        """Given `Pairs`: the pairs whose caps hold the outer end down, the weightiest first.

        If a pair's caps were 1% lower, the end would fall by about 1% of its figure here. For a
        tail probability that is the fall of the VaR at that probability. So these are the pairs on
        which better data would pay. Empty if the end rests on no cap.
        """
        return dict(self._evidence.argument.pairs)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the question, what was given and the certificates of both ends, for `rb.verify`.

        Parameters
        ----------
        path : str or path
            A file that is there is replaced only once the new one is whole. The losses are not
            copied into it.
        """
        evidence.save(path, self._evidence)

    @property
    def uncertainty(self) -> str:
        """What the interval covers. For the sampling error of a table, see `bootstrap`."""
        return NUMERICAL

    @property
    def _given(self) -> dict[str, Table]:
        return self._evidence.question.inputs()

    def _round_off(self) -> float:
        """Of an interval about 0, by the size of the risks."""
        problem = self._evidence.answer.problem
        if self.measure._is_probability or not self.lower <= 0 <= self.upper:
            return 0.0
        return digits.round_off([tolerance.scale(problem, 0.0, 0.0), self.lower, self.upper])

    def _shown_notes(self) -> list[str]:
        return [*super()._shown_notes(), self.uncertainty]

    def _title(self) -> str:
        risks = counted(len(self.names), "risk")
        return self._with_given(f"{self.measure} of the sum of {risks}")

    def _row(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("case", "value", "lower", "upper", "status")}

    def _table(self) -> Table:
        return columns_of([self._row()])
