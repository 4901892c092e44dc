"""What a solver is given, and what it returns."""

from dataclasses import dataclass

from riskbounds._evidence.joint_law import JointLaw
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import Measure
from riskbounds._search.bracket import Bracket
from riskbounds._support.options import Options
from riskbounds._support.progress import Watch
from riskbounds._support.types import Status
from riskbounds._verify import status
from riskbounds._verify.certificate import End
from riskbounds._verify.tolerance import LossScale, Tolerance, probability_scale


@dataclass(frozen=True)
class Problem:
    """The worst (`sign` +1) or best (-1) value of a measure, over every dependence.

    Partial knowledge turns one problem into others, with `dataclasses.replace`.
    """

    measure: Measure
    portfolio: Portfolio
    sign: int
    options: Options
    watch: Watch

    @property
    def tolerance(self) -> Tolerance:
        if self.measure._is_probability:
            return Tolerance(self.options.rtol, probability_scale(self.sign))
        return Tolerance(self.options.rtol, LossScale(self.portfolio, self.measure._magnitude))

    def bracket(self, outer: End) -> Bracket:
        return Bracket(self.sign, outer, self.tolerance, self.watch)


@dataclass(frozen=True)
class Answer:
    """`outer` proves the outer end. `joint` attains `attained`, and is None if none was built."""

    lower: float
    value: float
    upper: float
    status: Status
    outer: End
    joint: JointLaw | None = None
    attained: float = float("nan")
    note: str = ""

    @classmethod
    def of(
        cls, bracket: Bracket, value: float, *, theorem: bool = False, note: str = ""
    ) -> "Answer":
        """`value` is the best estimate. `theorem` says that one gives the bound outright."""
        lower, upper = bracket.ends
        if not lower <= upper:
            raise ValueError(
                f"The two ends cross ({lower:.17g} and {upper:.17g}), so some marginal is less "
                "accurate than it seems. Check the quantile functions."
            )
        value, found = min(max(value, lower), upper), status.of(bracket, theorem)
        return cls(lower, value, upper, found, bracket.outer, bracket.joint, bracket.attained, note)


def estimate(bracket: Bracket, atomic: bool) -> float:
    """With atoms the outer end is seldom attained, and the inner end usually is the answer."""
    if atomic:
        return bracket.inner
    return (
        bracket.outer.estimate if bracket.closed else (bracket.inner + bracket.outer.estimate) / 2
    )
