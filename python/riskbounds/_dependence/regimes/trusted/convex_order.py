"""The outer end for a convex measure, from laws that enclose each state's sum in convex order.

Theorem. The convex order survives mixing, since the mean of a convex function over a mixture is
the mixture of its means. So if a law is below (above) the sum in each state, whatever the
dependence there, the measure of their mixture is below (above) the measure of the sum. Every risk
needs a mean.

Error: each outcome carries that of its own theorem, and `State.error` for the sums of groups.
"""

from riskbounds._dependence.regimes.trusted.states import InStates, OverStates, mixed, paired
from riskbounds._verify.coupling import ConvexOrderBound, measured
from riskbounds._verify.problem import Figure, Problem
from riskbounds._verify.record import remembered
from riskbounds._verify.two_point import Outcomes, unseen


class StateLaws(OverStates, ConvexOrderBound, kind="state laws"):
    parts: tuple[ConvexOrderBound, ...]

    def _laws(self, problem: Problem) -> list[Outcomes]:
        pairs = paired(problem.known(InStates).states, self.parts, ConvexOrderBound)
        return [part.extreme_law(state.problem(problem)) for state, part in pairs]

    @remembered
    def extreme_law(self, problem: Problem) -> Outcomes:
        return mixed(problem.known(InStates).states, self._laws(problem))

    def upper(self, problem: Problem) -> Figure:
        end = measured(problem, self.extreme_law(problem), problem.sign)
        # One state's large losses can hide that another's measure still grows.
        hidden = self._laws(problem) if problem.sign > 0 and problem.measure._sees_far_tail else []
        if more := max((unseen(problem.measure, law) for law in hidden), default=0.0):
            return Figure(end.value + more, end.estimate, True)
        return end
