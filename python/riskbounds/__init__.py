"""Bounds on the risk of a sum of losses whose dependence is unknown.

Losses are positive, and a level is a confidence level such as 0.99. Start with `bounds`.
"""

from riskbounds import credit, homogeneous, inequalities, transport
from riskbounds._api.assume import assume
from riskbounds._api.bootstrap import Bootstrap, Sampled, bootstrap
from riskbounds._api.bounds import best, bounds, worst
from riskbounds._api.curves import curve, trust_curve
from riskbounds._api.replications import Replications, replicate
from riskbounds._api.rolling import rolling
from riskbounds._api.verify import verify
from riskbounds._dependence.independent.knowledge import Independent
from riskbounds._dependence.knowledge import Knowledge
from riskbounds._dependence.pairs.knowledge import Pairs
from riskbounds._dependence.regimes.knowledge import Factor, Groups, Trusted
from riskbounds._dependence.regimes.regimes import Regimes
from riskbounds._dependence.variance_cap.knowledge import VarianceCap
from riskbounds._input.files.read import read_table
from riskbounds._marginals.fitted import FittedTail, fit_tail
from riskbounds._marginals.public import Empirical
from riskbounds._marginals.quantiles import Quantiles
from riskbounds._measures.base import ConvexMeasure, Measure
from riskbounds._measures.expectations import Entropic, Expectile, StopLoss, Variance
from riskbounds._measures.quantile import TailProbability, VaR
from riskbounds._measures.spectral import ES, LeftES, Spectral
from riskbounds._rearrangement.adaptive import ara
from riskbounds._rearrangement.matrices import Rearrangement, rearrange
from riskbounds._rearrangement.published import RAResult, ra
from riskbounds._results.assumed import Assumed
from riskbounds._results.bound import Bound
from riskbounds._results.breakdown import Breakdown
from riskbounds._results.coupling import Coupling
from riskbounds._results.curve import Band, Curve
from riskbounds._results.drivers import Drivers
from riskbounds._results.proof import Proof
from riskbounds._results.spread import Comparison, Spread
from riskbounds._support.report import Interval
from riskbounds._support.scenarios import Scenarios
from riskbounds._support.types import ConvergenceWarning, DataWarning, RiskboundsWarning

__version__ = "0.1.0"

__all__ = [
    "ES",
    "Assumed",
    "Band",
    "Bootstrap",
    "Bound",
    "Breakdown",
    "Comparison",
    "ConvergenceWarning",
    "ConvexMeasure",
    "Coupling",
    "Curve",
    "DataWarning",
    "Drivers",
    "Empirical",
    "Entropic",
    "Expectile",
    "Factor",
    "FittedTail",
    "Groups",
    "Independent",
    "Interval",
    "Knowledge",
    "LeftES",
    "Measure",
    "Pairs",
    "Proof",
    "Quantiles",
    "RAResult",
    "Rearrangement",
    "Regimes",
    "Replications",
    "RiskboundsWarning",
    "Sampled",
    "Scenarios",
    "Spectral",
    "Spread",
    "StopLoss",
    "TailProbability",
    "Trusted",
    "VaR",
    "Variance",
    "VarianceCap",
    "ara",
    "assume",
    "best",
    "bootstrap",
    "bounds",
    "credit",
    "curve",
    "fit_tail",
    "homogeneous",
    "inequalities",
    "ra",
    "read_table",
    "rearrange",
    "replicate",
    "rolling",
    "transport",
    "trust_curve",
    "verify",
    "worst",
]
