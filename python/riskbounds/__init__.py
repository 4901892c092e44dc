"""Bounds on the risk of a sum of losses whose dependence is unknown."""

from riskbounds._marginals.samples import Empirical, FittedTail, fit_tail
from riskbounds._measures import *
from riskbounds._rearrangement.matrices import Rearrangement, rearrange
from riskbounds._rearrangement.published import RAResult, ara, ra
from riskbounds._types import ConvergenceWarning, DataWarning, RiskboundsWarning
