"""Bounds on the risk of a sum of losses whose dependence is unknown.

Losses are positive, and a level is a confidence level such as 0.99. Start with `bounds`.
"""

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from riskbounds import credit, homogeneous, inequalities, transport
    from riskbounds._api.assume import assume
    from riskbounds._api.bootstrap import Bootstrap, Sampled, bootstrap
    from riskbounds._api.bounds import best, bounds, worst
    from riskbounds._api.curves import curve, trust_curve
    from riskbounds._api.replications import Replications, replicate
    from riskbounds._api.rolling import rolling
    from riskbounds._audit import verify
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
    from riskbounds._report.report import Report, report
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
    "Report",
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
    "report",
    "rolling",
    "transport",
    "trust_curve",
    "verify",
    "worst",
]

# Each name is imported when it is first used, so that a process starts quickly.
_SUBMODULES = ("credit", "homogeneous", "inequalities", "transport")
_HOMES = {
    "_api.assume": ("assume",),
    "_api.bootstrap": ("Bootstrap", "Sampled", "bootstrap"),
    "_api.bounds": ("best", "bounds", "worst"),
    "_api.curves": ("curve", "trust_curve"),
    "_api.replications": ("Replications", "replicate"),
    "_api.rolling": ("rolling",),
    "_audit": ("verify",),
    "_dependence.independent.knowledge": ("Independent",),
    "_dependence.knowledge": ("Knowledge",),
    "_dependence.pairs.knowledge": ("Pairs",),
    "_dependence.regimes.knowledge": ("Factor", "Groups", "Trusted"),
    "_dependence.regimes.regimes": ("Regimes",),
    "_dependence.variance_cap.knowledge": ("VarianceCap",),
    "_input.files.read": ("read_table",),
    "_marginals.fitted": ("FittedTail", "fit_tail"),
    "_marginals.public": ("Empirical",),
    "_marginals.quantiles": ("Quantiles",),
    "_measures.base": ("ConvexMeasure", "Measure"),
    "_measures.expectations": ("Entropic", "Expectile", "StopLoss", "Variance"),
    "_measures.quantile": ("TailProbability", "VaR"),
    "_measures.spectral": ("ES", "LeftES", "Spectral"),
    "_rearrangement.adaptive": ("ara",),
    "_rearrangement.matrices": ("Rearrangement", "rearrange"),
    "_rearrangement.published": ("RAResult", "ra"),
    "_report.report": ("Report", "report"),
    "_results.assumed": ("Assumed",),
    "_results.bound": ("Bound",),
    "_results.breakdown": ("Breakdown",),
    "_results.coupling": ("Coupling",),
    "_results.curve": ("Band", "Curve"),
    "_results.drivers": ("Drivers",),
    "_results.proof": ("Proof",),
    "_results.spread": ("Comparison", "Spread"),
    "_support.report": ("Interval",),
    "_support.scenarios": ("Scenarios",),
    "_support.types": ("ConvergenceWarning", "DataWarning", "RiskboundsWarning"),
}

if not _typing.TYPE_CHECKING:  # a type checker would take any name for an attribute

    def __getattr__(name: str) -> object:
        if name in _SUBMODULES:
            return _importlib.import_module(f"{__name__}.{name}")
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(_importlib.import_module(f"{__name__}.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
