"""Extremes of a loss matrix over all joint laws of two sets of scenarios.

``loss[i, j]`` is the loss when scenario i of the first set, with probability ``p[i]``, meets
scenario j of the second, with probability ``q[j]``.
"""

from riskbounds.transport._bounds import expectation_bounds, worst_es
from riskbounds.transport._results import ExpectationBounds, PlanBound
from riskbounds.transport._sparse import SparsePlan

__all__ = ["ExpectationBounds", "PlanBound", "SparsePlan", "expectation_bounds", "worst_es"]
