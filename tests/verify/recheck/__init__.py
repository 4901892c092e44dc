"""An auditor's recheck of a saved proof, from docs/proofs.md, with NumPy and SciPy alone.

`check(path, marginals)` asserts every hypothesis, and that the file's ends are the theorems'.

- A new kind of record is a function under `@handles(role, kind)`; `problem` lists the roles.
- A new measure is a line in `objectives.worst_case`.
- A new form of marginal is a branch in `laws.law_of`.
"""

from . import cap, combined, convex, couplings, credit, independent, latent, pairs, states, tails
from .audit import check, check_bounds
from .files import read
from .laws import Regimes
from .problem import kinds

# Importing these registers their kinds.
THEOREMS = cap, combined, convex, couplings, independent, latent, pairs, states, tails

__all__ = ["Regimes", "check", "check_bounds", "credit", "kinds", "read"]
