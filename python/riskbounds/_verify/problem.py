"""What is to be bounded, and what a certificate and a piece of knowledge must offer the checker."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from riskbounds._input.tables import Risks
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import ConvexMeasure, Measure
from riskbounds._measures.objectives import Convex, Exceedance, Objective, Quantile
from riskbounds._support.cached import cached_property
from riskbounds._support.types import Case
from riskbounds._verify.record import Record, Rejected
from riskbounds._verify.window import Window

T = TypeVar("T")
# The share of rtol that is left to integrals of plain callables.
_INTEGRATION_SHARE = 0.2
# To ask for more would only refine remote regions, which add nothing that a double can hold.
_FINEST_ACCURACY = 1e-12


def as_kind(kind: type[T], item: object) -> T:
    if not isinstance(item, kind):
        raise Rejected(f"it needs a {kind.__name__} where there is a {type(item).__name__}")
    return item


@dataclass(frozen=True)
class Problem:
    """Maximise `objective` over the joint laws that have the `marginals` and obey `constraints`."""

    objective: Objective
    marginals: Portfolio
    rtol: float
    constraints: tuple[Constraint, ...] = ()
    workers: int = field(default=1, compare=False)

    @classmethod
    def of(cls, measure: Measure, case: Case, marginals: Portfolio, rtol: float) -> Problem:
        """The best case is minus the maximum of its problem."""
        worst = measure._worst_case(marginals)
        return cls(worst if case == "worst" else worst.opposite, marginals, rtol)

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """It is kept, since a problem is the key to all that a certificate remembers."""
        return hash((self.objective, self.marginals, self.rtol, self.constraints))

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem, (self.objective, self.marginals, self.rtol, self.constraints, self.workers)

    @cached_property
    def portfolio(self) -> Portfolio:
        """The risks whose sum the objective speaks of."""
        return self.marginals.negated if self.objective.negated else self.marginals

    @property
    def accuracy(self) -> float:
        """Of the integrals that have only monotonicity to go by."""
        return max(_INTEGRATION_SHARE * self.rtol, _FINEST_ACCURACY)

    @property
    def free(self) -> Problem:
        return self.on(self.marginals) if self.constraints else self

    @property
    def opposite(self) -> Problem:
        return self._with(self.objective.opposite)

    def _with(self, objective: Objective) -> Problem:
        return Problem(objective, self.marginals, self.rtol, self.constraints, self.workers)

    def on(self, marginals: Portfolio) -> Problem:
        """The same objective for other risks, of whose dependence nothing is known."""
        return Problem(self.objective, marginals, self.rtol, (), self.workers)

    def at(self, mass: float, rest: float, strict: bool = True) -> Problem:
        """The problem of a quantile of the same sum."""
        return self._with(Quantile(mass, rest, strict, self.objective.negated))

    def known(self, kind: type[T]) -> T:
        """The constraint that a theorem rests on."""
        for constraint in (member for each in self.constraints for member in each.members):
            if isinstance(constraint, kind):
                return constraint
        raise Rejected(f"it rests on knowledge that was not given ({kind.__name__})")

    # A certificate that asks one of these of another objective is rejected.
    @cached_property
    def window(self) -> Window:
        quantile = as_kind(Quantile, self.objective)
        return Window(self.portfolio, quantile.mass, quantile.rest, quantile.strict)

    @property
    def exceedance(self) -> Exceedance:
        return as_kind(Exceedance, self.objective)

    @property
    def sign(self) -> int:
        return as_kind(Convex, self.objective).sign

    @property
    def measure(self) -> ConvexMeasure:
        measure: ConvexMeasure = as_kind(Convex, self.objective).measure
        return measure


class Figure(NamedTuple):
    """`value` allows for numerical error, and `estimate` is the same figure without that allowance.
    An `extrapolated` one also rests on a guess at a far tail."""

    value: float
    estimate: float
    extrapolated: bool = False

    @classmethod
    def plain(cls, value: float, extrapolated: bool = False) -> Figure:
        return cls(value, value, extrapolated)


class Outer(Record):
    """The free choices of a theorem that bounds the objective for every joint law."""

    def upper(self, problem: Problem) -> Figure:
        raise NotImplementedError


class Inner(Record):
    """A coupling, or the numbers of a theorem that says that there is one."""

    def lower(self, problem: Problem) -> Figure:
        """What the objective is at least. Whether the constraints hold is asked apart."""
        raise NotImplementedError

    @property
    def explicit(self) -> bool:
        """Whether it spells a joint law out."""
        return False


class Constraint:
    """Knowledge of the dependence, checked against the marginals. It can be pickled."""

    # What was given, as plain data; None if the marginals themselves say it.
    statement: Statement | None = None
    # Completes "given ...", as in "given a variance of at most 4".
    description: str
    # Whether every joint law obeys it.
    vacuous = False
    # Whether it rests on a guess at a far tail.
    extrapolated = False
    # The free answer is refined no further than this, where it would cost more than this one's.
    free_rtol = 0.0

    @property
    def members(self) -> Sequence[Constraint]:
        """What a theorem may rest on."""
        return (self,)

    def observed(self, measure: Measure) -> float | None:
        """The measure of a table's own row sums, if the table obeys this."""
        return None

    def admits(self, problem: Problem, certificate: Inner) -> bool:
        """Whether the joint law is proven to obey this."""
        raise NotImplementedError

    def allows(self, certificate: Outer) -> bool:
        """Whether the theorem applies. Any that holds with less knowledge does, as a rule."""
        return True

    def parts(self) -> Sequence[tuple[str, Portfolio]]:
        """Sets of risks such that a convex measure is infinite if it is for one of them. Each has
        a sentence that says where it is."""
        return ()


class Statement(Record):
    """What a user said of the dependence, with every label matched."""

    def applied(self, risks: Risks, portfolio: Portfolio) -> Constraint:
        """`risks` are the marginals as the user passed them, and `portfolio` has their laws."""
        raise NotImplementedError
