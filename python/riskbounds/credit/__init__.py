"""What unknown wrong-way risk can do to CVA and to credit losses."""

from riskbounds.credit._basel import basel_capital, effective_counterparties
from riskbounds.credit._book import book_cva_bounds
from riskbounds.credit._book_results import BookCvaBounds
from riskbounds.credit._cube import pivot_cube
from riskbounds.credit._cva import bilateral_cva_bounds, contribution_bounds, cva_bounds
from riskbounds.credit._cva_results import (
    BilateralCvaBounds,
    BudgetedCvaBounds,
    ContributionBounds,
    CvaBounds,
)
from riskbounds.credit._default_curves import DefaultCurve
from riskbounds.credit._paths import DependencePath
from riskbounds.credit._sampling import StandardErrors
from riskbounds.credit._shortfall import worst_es
from riskbounds.credit._shortfall_results import CreditES, SimulatedLosses

__all__ = [
    "BilateralCvaBounds",
    "BookCvaBounds",
    "BudgetedCvaBounds",
    "ContributionBounds",
    "CreditES",
    "CvaBounds",
    "DefaultCurve",
    "DependencePath",
    "SimulatedLosses",
    "StandardErrors",
    "basel_capital",
    "bilateral_cva_bounds",
    "book_cva_bounds",
    "contribution_bounds",
    "cva_bounds",
    "effective_counterparties",
    "pivot_cube",
    "worst_es",
]
