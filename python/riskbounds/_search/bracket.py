"""The best certificates so far. Every search works to close the gap between their ends."""

import math
from collections.abc import Callable
from contextlib import suppress

from riskbounds._support.options import Options
from riskbounds._support.progress import Watch
from riskbounds._verify import checker, status, tolerance
from riskbounds._verify.checker import Proposal, Trivial
from riskbounds._verify.problem import Inner, Outer, Problem
from riskbounds._verify.record import Rejected


class Bracket:
    """It takes certificates, and keeps those that the checker finds best.

    Its numbers only steer the searches: the ends of a result come from the certificates again.
    `fixed_gap` is for a problem within a problem, which has a share of that one's tolerance.
    """

    def __init__(
        self, problem: Problem, options: Options, watch: Watch, fixed_gap: float | None = None
    ) -> None:
        self.problem, self.options, self.watch, self.fixed_gap = problem, options, watch, fixed_gap
        self.outer: Outer = Trivial()
        self.inner: Inner = Trivial()
        self.upper = self.estimate = self.outer.upper(problem).value
        self.lower = self.inner.lower(problem).value
        # The best explicit joint law, which may fall short of a theorem in `inner`.
        self.coupling: Inner | None = None
        self.attained = -math.inf
        # Where only reaching one value matters, that closes the bracket, and nothing else.
        self.goal: float | None = None
        self.out_of_memory = self.out_of_time = False
        self._scales: dict[tuple[float, float], float] = {}

    def within(self, problem: Problem, fixed_gap: float | None = None) -> "Bracket":
        """For a problem within this one: the same limits, and no progress bar."""
        return Bracket(problem, self.options, self.watch.silent, fixed_gap)

    def inherit_limits(self, *others: "Bracket") -> None:
        self.out_of_memory |= any(each.out_of_memory for each in others)
        self.out_of_time |= any(each.out_of_time for each in others)

    def prove(self, certificate: Outer) -> float:
        """Returns the certificate's end, which is infinite if it is rejected."""
        try:
            value, estimate, _ = checker.outer_end(certificate, self.problem)
        except Rejected:
            return math.inf
        if value < self.upper or (value == self.upper and isinstance(self.outer, Trivial)):
            self.outer, self.upper, self.estimate = certificate, value, estimate
            self._show()
        return value

    def attain(self, certificate: Inner) -> float:
        try:
            value = checker.inner_end(certificate, self.problem).value
        except Rejected:
            return -math.inf
        if certificate.explicit and (self.coupling is None or value > self.attained):
            self.coupling, self.attained = certificate, value
        if value > self.lower or (value == self.lower and certificate is self.coupling):
            self.inner, self.lower = certificate, value
            self._show()
        return value

    def proposal(self, estimate: float, *, sharp: bool = False) -> Proposal:
        limited = self.out_of_memory or self.out_of_time
        return Proposal(self.outer, self.inner, self.coupling, float(estimate), sharp, limited)

    def solved(self, search: Callable[["Bracket"], Proposal]) -> Proposal:
        """What the search proposes. One that trips over a bad certificate, or ends with one, keeps
        what it had."""
        with suppress(Rejected):
            found = search(self)
            checker.outer_end(found.outer, self.problem)
            for each in filter(None, (found.inner, found.coupling)):
                checker.inner_end(each, self.problem)
            return found
        return self.proposal(self.best_guess)

    def _show(self) -> None:
        if self.watch.bar is not None:
            scale = tolerance.scale(self.problem, self.lower, self.upper)
            self.watch.show(self.gap / scale if scale else math.inf, self.problem.rtol)

    def tolerance(self, lower: float, upper: float) -> float:
        if self.fixed_gap is not None:
            return self.fixed_gap
        if (ends := (lower, upper)) not in self._scales:
            self._scales[ends] = tolerance.scale(self.problem, lower, upper)
        return self.problem.rtol * self._scales[ends]

    @property
    def gap(self) -> float:
        return self.upper - self.lower

    @property
    def allowed(self) -> float:
        """The gap that is allowed. Until there is an inner end, it goes by the outer one."""
        return self.tolerance(self.lower if math.isfinite(self.lower) else self.upper, self.upper)

    @property
    def aim(self) -> float:
        """The gap that will be allowed once the inner end is near the outer one."""
        return min(self.allowed, self.tolerance(self.upper, self.upper) or math.inf)

    @property
    def closed(self) -> bool:
        if self.goal is not None:
            return self.lower >= self.goal
        return math.isfinite(self.gap) and self.gap <= self.allowed

    @property
    def narrow(self) -> bool:
        return status.is_narrow(self.problem, self.lower, self.upper)

    @property
    def finished(self) -> bool:
        """Whether the searches should stop. There is always time for one inner end."""
        if self.closed:
            return True
        self.out_of_time = self.out_of_time or (self.coupling is not None and self.watch.expired)
        return self.out_of_time

    @property
    def best_guess(self) -> float:
        """With atoms the outer end is seldom attained, and the inner end usually is the answer."""
        if self.problem.marginals.atomic:
            return self.lower
        return self.estimate if self.closed else (self.lower + self.estimate) / 2
