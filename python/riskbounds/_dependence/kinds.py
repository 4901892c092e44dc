"""Importing this registers every kind of knowledge: its records, its search and its evidence."""

import riskbounds._dependence.combined.knowledge
import riskbounds._dependence.independent.knowledge
import riskbounds._dependence.pairs.knowledge
import riskbounds._dependence.regimes.knowledge
import riskbounds._dependence.variance_cap.knowledge  # noqa: F401
