"""Caps on how often two risks go wrong together."""

from __future__ import annotations

import copy

import numpy as np
from numpy.typing import ArrayLike

from riskbounds._dependence.knowledge import Knowledge
from riskbounds._dependence.pairs import evidence, solver  # noqa: F401
from riskbounds._dependence.pairs.trusted.caps import MOST_EVENTS, MOST_LEVELS, PairsStatement
from riskbounds._dependence.regimes.trusted.table import scenarios_of
from riskbounds._input import array_checks, correlations
from riskbounds._input.tables import Risks
from riskbounds._input.weights import total_count
from riskbounds._marginals import jumps
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support import checks
from riskbounds._support.types import Floats
from riskbounds._support.warn import doubt
from riskbounds._verify.problem import Statement

_USUAL_LEVELS = (0.8, 0.9, 0.95, 0.975, 0.99, 0.995, 0.998, 0.999)
# The rows beyond a level: for it to be used by default, and to be given without a warning.
_ENOUGH_ROWS, _FEW_ROWS = 100, 20
# Below this, the quantiles of a t law overflow; above that, it is the normal law.
_LEAST_DF, _MOST_DF = 0.5, 1e6


class Pairs(Knowledge):
    """No two risks are in trouble together much more often than a model says.

    For each two risks and each two of the `levels`, both exceed their own VaRs with a probability
    of at most `times` the greater of a reference and independence. It narrows the worst VaR, ES
    and tail probability. The other outer ends are those of the marginals alone.

    Parameters
    ----------
    times : float
        At least 1.
    correlation : float, or array or data frame of shape (d, d), optional
        The reference is then the Gaussian copula with that pair's correlation, and any marginals
        will do. By default it is the table's own share of such rows. A frame is matched to the
        risks by its labels. A pair that is blank (NaN) in both triangles has no cap. The matrix
        need not be positive definite.
    df : float, optional
        With `correlation`: the degrees of freedom of a t copula, in place of the Gaussian one.
    levels : array of shape (k,), optional
        Up to 16. By default 0.8, 0.9, 0.95, 0.975, 0.99, 0.995, 0.998 and 0.999; for a table's own
        pairs, those with at least 100 rows beyond them.

    Warns
    -----
    DataWarning
        If a table has fewer than 20 rows beyond a level.

    Notes
    -----
    The number of risks times the number of levels may be at most 4,096. `Bound.binding_pairs` says
    which caps hold the worst case down.

    Examples
    --------
    >>> import riskbounds as rb
    >>> from scipy import stats
    >>> lines = [stats.lognorm(0.5)] * 6
    >>> round(rb.worst(rb.ES(0.99), lines).upper)
    23
    >>> round(rb.worst(rb.ES(0.99), lines, given=rb.Pairs(2, correlation=0.25)).upper)
    20
    """

    def __init__(
        self,
        times: float = 1.0,
        *,
        correlation: ArrayLike | None = None,
        df: float | None = None,
        levels: ArrayLike | None = None,
    ) -> None:
        self.times = checks.real("times", times, 1)
        if df is not None and correlation is None:
            raise TypeError("df belongs to a t copula, so it needs correlation= too.")
        self.df = None if df is None else checks.real("df", df, _LEAST_DF, _MOST_DF)
        self._correlation = copy.deepcopy(correlation)
        if np.isscalar(correlation):
            self._correlation = checks.real("correlation", correlation, -1, 1)
        self.levels = None if levels is None else _checked_levels(levels)

    def __repr__(self) -> str:
        shown = self._correlation if isinstance(self._correlation, float | None) else "<matrix>"
        options = {"correlation": shown, "df": self.df, "levels": self.levels}
        given = (f", {name}={each}" for name, each in options.items() if each is not None)
        return f"Pairs({self.times!r}{''.join(given)})"

    def _statement(self, risks: Risks, portfolio: Portfolio) -> Statement:
        levels, matrix = np.array(self.levels or _USUAL_LEVELS), None
        if self._correlation is None:
            levels = self._seen(levels, risks, portfolio)
        if portfolio.d * len(levels) > MOST_EVENTS:
            raise ValueError(
                f"Pairs takes up to {MOST_EVENTS:,} risks times levels, not {portfolio.d:,} times "
                f"{len(levels)}. Give fewer levels, or put Groups before it."
            )
        if self._correlation is not None:
            matrix = correlations.checked(self._correlation, portfolio.names, blanks=True)
        return PairsStatement(self.times, levels, matrix, self.df)

    def _seen(self, levels: Floats, risks: Risks, portfolio: Portfolio) -> Floats:
        """The levels of which a table has enough to say."""
        rows = _rows_beyond(levels, risks, portfolio)
        remedy = "Give lower levels, more rows, or correlation=."
        if self.levels is None:
            if not (enough := rows >= _ENOUGH_ROWS).any():
                raise ValueError(
                    f"The table has too few rows for its own pairs: {rows[0]:g} beyond the level "
                    f"{levels[0]:g}, where {_ENOUGH_ROWS} are needed. {remedy}"
                )
            return np.asarray(levels[enough])
        what = f"The table has too few rows beyond the level {levels[-1]:g}: {rows[-1]:g}."
        if rows[-1] < 1:
            raise ValueError(f"{what} {remedy}")
        if rows[-1] < _FEW_ROWS:
            doubt(f"{what} Its caps are mostly chance, and may narrow the range falsely. {remedy}")
        return levels


def _checked_levels(levels: ArrayLike) -> tuple[float, ...]:
    given = np.unique(array_checks.array("levels", levels, 0, 1)).tolist()
    if len(given) > MOST_LEVELS:
        raise ValueError(f"Pairs takes up to {MOST_LEVELS} levels, not {len(given):,}.")
    return tuple(checks.level(each, "Each of levels") for each in given)


def _rows_beyond(levels: Floats, risks: Risks, portfolio: Portfolio) -> Floats:
    table = scenarios_of(risks, portfolio, "Pairs without a correlation")
    weights = table.weights
    if count := len(next(iter(table.values()))) if weights is None else total_count(weights):
        return np.round(count * (1 - levels), 6)
    quantiles = portfolio.quantile(jumps.users_levels(levels, portfolio.laws))[portfolio.sources]
    columns = (np.asarray(each)[weights > 0] for each in table.values())  # type: ignore[operator]
    rows = [
        [np.count_nonzero(x >= at) - 1 for at in q] for x, q in zip(columns, quantiles, strict=True)
    ]
    return np.asarray(np.min(rows, axis=0), float)
