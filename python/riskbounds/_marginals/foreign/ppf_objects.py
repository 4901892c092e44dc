"""Objects that are not SciPy's but have a `ppf`, such as those of aggregate and GEMAct.

Where one holds a list of atoms, or wraps one of SciPy's laws, that gives exact and quick answers.
It is used only if it reproduces the object's own quantiles; otherwise the `ppf` is all we use.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from riskbounds._marginals.discrete import Discrete
from riskbounds._marginals.foreign.function import FIRST_LEVELS, Function
from riskbounds._marginals.foreign.integers import of_counts
from riskbounds._marginals.foreign.scipy_laws import from_scipy, is_distribution
from riskbounds._marginals.law import Law
from riskbounds._marginals.levels import Points
from riskbounds._marginals.public import COMPLETE, without_round_off
from riskbounds._support.types import Bools, DataWarning, Floats
from riskbounds._support.warn import warn

# The levels at which two accounts of a law are compared, out to a mass of 1e-7 at each end.
_LEVELS = Points.from_logit(np.linspace(-16.1, 16.1, 160)).below
# Their quantiles may differ by the rounding of a long sum of masses, and of a loss.
_LEVEL_SLACK, _LOSS_SLACK = 1e-9, 1e-9
# A ppf may be an approximation, so it may miss the object's cdf by this much probability.
_CDF_SLACK = 1e-3


def quantile_function_of(marginal: Any) -> Callable[[Any], Any] | None:
    # A portfolio of aggregate's calls it `q`.
    names = ("ppf", "q") if hasattr(type(marginal), "q") and _grid(marginal) else ("ppf",)
    return next(filter(callable, (getattr(marginal, name, None) for name in names)), None)


def from_ppf_object(owner: Any, ppf: Callable[[Any], Any], label: str) -> Law:
    layers = getattr(owner, "dist", None)
    if isinstance(layers, list) and len(layers) > 1:
        warn(
            f"{label} has {len(layers)} layers, and its ppf gives only the first. Pass the one "
            "that you mean: model.dist[0], model.dist[1], ...",
            DataWarning,
        )
    if hasattr(owner, "pmf") and (counts := of_counts(owner)) and _gives_counts(ppf, counts):
        return counts
    function = Function(ppf, label)
    if atoms := listed_atoms(owner, function):
        return atoms
    wrapped = getattr(owner, "_dist", None)
    if is_distribution(wrapped) and _reproduces(law := from_scipy(wrapped, label), function):
        # A limit may lie beyond the levels that were compared.
        limit = function.support[1]
        if limit + _LOSS_SLACK * abs(limit) >= law.support[1]:
            return law
    _check_against_cdf(owner, function)
    return function


def listed_atoms(owner: Any, function: Function) -> Law | None:
    """The atoms that `owner` holds, if they are those of its quantile function."""
    if (grid := _grid(owner)) is None:
        return None
    values, masses = grid[0], without_round_off(grid[1], f"The masses of {function.label}")
    if (short := 1 - masses.sum()) > 0:
        if short > COMPLETE:
            warn(
                f"The probabilities of {function.label} sum to {1 - short:.7g}, so its grid stops "
                "short of the tail. The rest is put on the last loss, which understates the risk. "
                "Lengthen the grid, or widen its step.",
                DataWarning,
            )
        masses[np.flatnonzero(masses)[-1]] += short
    law = Discrete.of_sample(values, masses)
    return law if _reproduces(law, function) else None


def _grid(owner: Any) -> tuple[Floats, Floats] | None:
    layers = getattr(owner, "dist", None)
    owner = layers[0] if isinstance(layers, list) and layers else owner
    try:
        if hasattr(owner, "cumprobs"):  # GEMAct
            values, masses = owner.nodes, np.diff(owner.cumprobs, prepend=0)
        else:  # aggregate
            values, masses = owner.density_df["loss"], owner.density_df["p_total"]
        return np.array(values, np.float64), np.array(masses, np.float64)
    except (AttributeError, KeyError, TypeError, ValueError):
        return None


def _reproduces(law: Law, function: Function) -> bool:
    return bool(_matches(law, function.call(_LEVELS)).all())


def _gives_counts(ppf: Callable[[Any], Any], law: Law) -> bool:
    """Whether the ppf agrees wherever it gives a count.

    On the atom at 0, those of GEMAct's zero-modified laws give NaN, or the atom's mass.
    """
    try:
        own = np.asarray(ppf(_LEVELS.copy()), np.float64).reshape(_LEVELS.shape)
    except (TypeError, ValueError):
        return False
    excused = (law.quantile(Points.at(_LEVELS)) == 0) & (own != np.floor(own))
    return bool((_matches(law, own) | excused).all())


def _matches(law: Law, own: Floats) -> Bools:
    low, high = (law.quantile(Points.at(_LEVELS + side * _LEVEL_SLACK)) for side in (-1, 1))
    slack = _LOSS_SLACK * np.abs(own)
    return (low - slack <= own) & (own <= high + slack)


def _check_against_cdf(owner: Any, function: Function) -> None:
    """Refuse a ppf that is not the inverse of the object's cdf, if it has one that works."""
    losses = function.call(FIRST_LEVELS)
    nudge = _LOSS_SLACK * np.abs(losses) + 1e-300
    try:
        below, above = np.reshape(owner.cdf(np.append(losses - nudge, losses + nudge)), (2, -1))
    except Exception:  # the ppf is all that is promised
        return
    wrong = (below > FIRST_LEVELS + _CDF_SLACK) | (above < FIRST_LEVELS - _CDF_SLACK)
    if wrong.any():
        at = int(np.argmax(wrong))
        warn(
            f"The functions of {function.label} disagree: its ppf at {FIRST_LEVELS[at]:.6g} is "
            f"{losses[at]:.9g}, where its cdf is {above[at]:.6g}. The ppf is taken as the law. If "
            "that is what you mean, pass the ppf itself.",
            DataWarning,
        )
