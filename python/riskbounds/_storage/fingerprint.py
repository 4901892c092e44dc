"""A few figures of each marginal. They prove nothing, but let a refusal name the risk."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from riskbounds._input.labels import label_of
from riskbounds._marginals.levels import Points
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._storage.records import label
from riskbounds._support.types import Floats

# Shares of the tail that a bound reads. They are far from round, and so from a table's jumps.
_SHARES = np.array([0.9137, 0.5171, 0.2309])
_LEAST_TAIL = 1e-4
# Another machine's special functions, or a table saved as text, may differ in their last digits.
SAME = 1e-9


def figures(portfolio: Portfolio, tail: float) -> Floats:
    """For each risk: its least loss, three quantiles within its top `tail`, and its greatest."""
    above = max(tail, _LEAST_TAIL) * _SHARES
    (least, greatest), quantiles = (
        portfolio.supports.T,
        portfolio.quantile(Points(1 - above, above)),
    )
    return np.column_stack([least, quantiles, greatest])[portfolio.sources]


def of_weights(weights: Floats) -> float:
    """One figure, whatever their unit. Its factors have no pattern that a change could follow."""
    factors = np.sin(np.arange(1.0, len(weights) + 1) ** 2)
    return float(np.sum(weights * factors) / weights.sum())


def order(saved: Sequence[Any], names: Sequence[Any]) -> list[Any]:
    """The risks' names in the saved order if they are the saved ones, and else as they stand."""
    if len(saved) != len(names):
        raise ValueError(f"It is for {len(saved):,} risks, but the marginals have {len(names):,}.")
    if tuple(saved) == tuple(names):
        return list(names)
    by_label = {repr(label(name)): name for name in names}
    keys = [repr(label(name)) for name in saved]
    same = len(by_label) == len(names) and set(keys) == by_label.keys()
    return [by_label[key] for key in keys] if same else list(names)


def compare(saved: Floats, portfolio: Portfolio, tail: float) -> None:
    found = figures(portfolio, tail)
    if saved.shape != found.shape:
        raise ValueError("It is damaged: its figures of the marginals do not fit them.")
    sizes = np.abs(found[:, 1:-1]).max(axis=1, keepdims=True)
    differ = (saved != found) & ~(np.abs(saved - found) <= SAME * np.fmax(np.abs(found), sizes))
    differ |= np.isinf(found) != np.isinf(saved)
    if differ.any():
        risk, figure = np.argwhere(differ)[0]
        which = {0: "its least loss", found.shape[1] - 1: "its greatest loss"}.get(
            figure, "a quantile"
        )
        raise ValueError(
            f"It was saved for other marginals: of {label_of(portfolio.names[risk])}, {which} is "
            f"{found[risk, figure]:.10g}, and was {saved[risk, figure]:.10g}."
        )
