"""Drawing. Everything here takes plain numbers, and Matplotlib is imported on first use."""

from riskbounds._support.plots.bands import band, between_bounds, within_budgets
from riskbounds._support.plots.diagnostics import convergence, pairs, quantiles
from riskbounds._support.plots.ends import are_wide, drawn_ends
from riskbounds._support.plots.rows import drivers, spread
from riskbounds._support.plots.style import distinct

__all__ = [
    "are_wide",
    "band",
    "between_bounds",
    "convergence",
    "distinct",
    "drawn_ends",
    "drivers",
    "pairs",
    "quantiles",
    "spread",
    "within_budgets",
]
