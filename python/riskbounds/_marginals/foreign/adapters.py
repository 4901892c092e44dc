"""From one object that a user passes to its law."""

from collections.abc import Iterable, Mapping, Set

import numpy as np

from riskbounds._input import array_checks, doubts
from riskbounds._marginals.foreign.function import Function
from riskbounds._marginals.foreign.impostors import (
    refuse_by_name,
    refuse_by_values,
    warn_if_not_of_levels,
)
from riskbounds._marginals.foreign.ppf_objects import (
    from_ppf_object,
    listed_atoms,
    quantile_function_of,
)
from riskbounds._marginals.foreign.scipy_laws import from_scipy, is_distribution
from riskbounds._marginals.law import Law
from riskbounds._marginals.public import Marginal
from riskbounds._marginals.sample import Sample
from riskbounds._support.quiet import quietly
from riskbounds._support.types import MarginalLike


@quietly
def law_of(marginal: MarginalLike, label: str = "the marginal") -> Law:
    if isinstance(marginal, Marginal):
        return marginal._law()
    if isinstance(marginal, type):
        raise TypeError(f"{label} is a class. Call it with its parameters to get a distribution.")
    if is_distribution(marginal):
        return from_scipy(marginal, label)
    if ppf := quantile_function_of(marginal):
        return from_ppf_object(marginal, ppf, label)
    if callable(marginal):
        return _from_function(marginal, label)
    if isinstance(marginal, str | bytes | Mapping | Set) or not isinstance(marginal, Iterable):
        hint = " For a constant, pass a sample of one value." if np.isscalar(marginal) else ""
        raise TypeError(
            f"{label} must be a SciPy distribution, a 1-D sample, a quantile function or an "
            f"object with a ppf, not {marginal!r:.60}.{hint}"
        )
    doubts.warn_if_no_sample(label, marginal)
    return Sample.alone(array_checks.array(label, marginal, 1), label)


def _from_function(function: MarginalLike, label: str) -> Law:
    refuse_by_name(function, label)
    law = Function(function, label)
    if atoms := listed_atoms(getattr(function, "__self__", None), law):
        return atoms
    if getattr(function, "__name__", "") not in ("ppf", "icdf"):
        refuse_by_values(law)
        warn_if_not_of_levels(law, function)
    return law
