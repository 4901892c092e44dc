"""The outer end for a convex measure, from laws that enclose each state's sum in convex order.

Theorem. The convex order survives mixing, since the mean of a convex function over a mixture is
the mixture of its means. So if a law is below (above) the sum in each state, whatever the
dependence there, the measure of their mixture is below (above) the measure of the sum. Every risk
needs a mean.

Error: each outcome carries that of its own theorem, and `State.error` for the sums of groups.
"""

from riskbounds._dependence.regimes.trusted.states import InStates, OverStates, mixed, paired
from riskbounds._verify.coupling import ConvexOrderBound
from riskbounds._verify.problem import Problem
from riskbounds._verify.two_point import Outcomes


class StateLaws(OverStates, ConvexOrderBound, kind="state laws"):
    parts: tuple[ConvexOrderBound, ...]

    def extreme_law(self, problem: Problem) -> Outcomes:
        states = problem.known(InStates).states
        pairs = paired(states, self.parts, ConvexOrderBound)
        return mixed(states, [part.extreme_law(state.problem(problem)) for state, part in pairs])
