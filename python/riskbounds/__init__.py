"""Bounds on the risk of a sum of losses whose dependence is unknown.

Losses are positive, and a level is a confidence level such as 0.99. Start with `bounds`.
"""

from riskbounds import homogeneous, inequalities
from riskbounds._assumptions import Assumed, assume
from riskbounds._bounds import best, bounds, worst
from riskbounds._marginals.samples import Empirical, FittedTail, fit_tail
from riskbounds._measures import (
    ES,
    ConvexMeasure,
    Entropic,
    Expectile,
    Spectral,
    StopLoss,
    TailProbability,
    VaR,
    Variance,
)
from riskbounds._proofs.coupling import Coupling
from riskbounds._rearrangement.matrices import Rearrangement, rearrange
from riskbounds._rearrangement.published import RAResult, ara, ra
from riskbounds._results import Bound, Spread
from riskbounds._types import ConvergenceWarning, DataWarning, RiskboundsWarning
