"""From what users pass to laws and portfolios."""

from collections.abc import Hashable, Iterable, Mapping, Set
from typing import Any

import numpy as np

from riskbounds import _checks
from riskbounds._labels import aligned, labels_of
from riskbounds._marginals.discrete import Discrete
from riskbounds._marginals.function import Function
from riskbounds._marginals.law import Law
from riskbounds._marginals.portfolio import Portfolio, label_of
from riskbounds._marginals.samples import Marginal
from riskbounds._marginals.scipy_laws import from_scipy, is_distribution
from riskbounds._types import Floats, MarginalLike, Names


@np.errstate(all="ignore")
def law_of(marginal: MarginalLike, label: str = "the marginal") -> Law:
    if isinstance(marginal, Marginal):
        return marginal._law()
    if isinstance(marginal, type):
        raise TypeError(f"{label} is a class. Call it with its parameters to get a distribution.")
    if is_distribution(marginal):
        return from_scipy(marginal, label)
    if callable(marginal):
        return Function(marginal, label)
    if isinstance(marginal, str | bytes | Mapping | Set) or not isinstance(marginal, Iterable):
        hint = " For a constant, pass a sample of one value." if np.isscalar(marginal) else ""
        raise TypeError(
            f"{label} must be a SciPy distribution, a 1-D sample or a quantile function, "
            f"not {marginal!r:.60}.{hint}"
        )
    return Discrete.of_sample(_checks.array(label, marginal, 1))


def by_name(marginals: Any, argument: str = "marginals") -> dict[Hashable, Any]:
    """The marginals by name; those without names are numbered."""
    if hasattr(marginals, "columns") and hasattr(marginals, "shape"):
        names = list(marginals.columns)
        if len(set(names)) < len(names):
            twice = next(name for name in names if names.count(name) > 1)
            raise ValueError(f"{argument} has two columns named {twice!r}. Rename one.")
        columns = {name: marginals[name] for name in names}
    elif isinstance(marginals, Mapping):
        columns = dict(marginals)
    elif isinstance(marginals, np.ndarray) and marginals.ndim == 2:
        table = marginals.A if isinstance(marginals, np.matrix) else marginals
        columns = dict(enumerate(table.T))
    elif isinstance(marginals, Iterable) and not isinstance(marginals, str | bytes | Set):
        columns = dict(enumerate(marginals))
        if columns and all(isinstance(item, int | float | np.number) for item in columns.values()):
            raise TypeError(f"{argument} holds plain numbers. For one sample, write [sample].")
    else:
        raise TypeError(
            f"{argument} must be a sequence, a mapping from names, a data frame or a 2-D array, "
            f"not {type(marginals).__name__}. For one risk, write [marginal]."
        )
    if not columns:
        raise ValueError(f"{argument} is empty. Give at least one risk.")
    return columns


def portfolio_of(marginals: Any) -> Portfolio:
    columns = by_name(marginals)
    parsed: dict[int, Law] = {}
    for name, marginal in columns.items():
        if id(marginal) not in parsed:
            parsed[id(marginal)] = law_of(marginal, label_of(name))
    return Portfolio([parsed[id(marginal)] for marginal in columns.values()], tuple(columns))


def joint_rows(table: Any, argument: str) -> tuple[Names, Floats]:
    """The names and the matrix of a table whose rows are joint observations."""
    columns = by_name(table, argument)
    if any(callable(column) or not hasattr(column, "__len__") for column in columns.values()):
        raise TypeError(f"{argument} must be a table of losses here, with a column for each risk.")
    index = next(filter(None, map(labels_of, columns.values())), None)
    arrays = [
        _checks.array(label_of(name), aligned(label_of(name), column, index), 1)
        for name, column in columns.items()
    ]
    if len({len(array) for array in arrays}) > 1:
        raise ValueError(f"The columns of {argument} differ in length, so they form no joint rows.")
    return tuple(columns), np.column_stack(arrays)
