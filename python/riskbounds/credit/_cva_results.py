"""The results of the CVA problems."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from riskbounds._input import array_checks
from riskbounds._input.labels import aligned, labels_of
from riskbounds._support import checks, plots
from riskbounds._support.allowances import ROUNDING
from riskbounds._support.report import Report, Table
from riskbounds._support.types import Floats
from riskbounds.credit import _copula
from riskbounds.credit._paths import DependencePath, correlations_of, entropic_path
from riskbounds.transport import ExpectationBounds

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PLOTTED_CORRELATIONS = 11


def first_defaults(theirs: Floats, ours: Floats) -> Floats:
    """The first-default states' chances for independent parties, who share a period evenly."""

    def first(one: Floats, other: Floats) -> Floats:
        later = np.cumsum(other[:, ::-1], axis=1)[:, ::-1] - other / 2
        return np.asarray((one * later)[:, :-1])

    return np.hstack([first(theirs, ours), first(ours, theirs), theirs[:, -1:] * ours[:, -1:]])


@dataclass(frozen=True, eq=False, repr=False)
class _Cva(ExpectationBounds, ABC):
    _loss: Floats = field(repr=False)
    _weights: Floats = field(repr=False)
    _default: Floats = field(repr=False)
    _ranking: Floats = field(repr=False)
    note: str = field(default="", repr=False, kw_only=True)

    def _title(self) -> str:
        return "CVA over every dependence between exposure and default"

    def _expected(self, given: Floats) -> float:
        return float(np.sum(self._weights * np.einsum("ij,ij->i", given, self._loss)))

    def _conditional(self, default: Floats, correlation: float) -> Floats:
        return _copula.conditional(self._ranking, self._weights, default, correlation)

    @abstractmethod
    def copula(self, correlation: ArrayLike) -> DependencePath: ...

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the ordered scenario copula's CVA against its correlation, between the bounds.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure. Needs the extra `plot`.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from riskbounds.credit import cva_bounds
        >>> ax = cva_bounds([[0, 4], [0, -4]], [0, 1], [0, 0.5], recovery=0.0).plot()
        """
        path = self.copula(np.linspace(-1, 1, _PLOTTED_CORRELATIONS))
        marks = {
            "worst": self.worst.value,
            "independent": self.independent,
            "best": self.best.value,
        }
        return plots.between_bounds(ax, path.parameter, path.value, marks)


@dataclass(frozen=True, eq=False, repr=False)
class CvaBounds(_Cva):
    """Unilateral CVA, in the unit of the values; what `cva_bounds` returns.

    Attributes
    ----------
    best, worst : riskbounds.transport.PlanBound
        The least and the greatest CVA. A plan has a row for each scenario, and a column for a
        default in each period, in the order of time, and last for none.
    independent : float
        The CVA without wrong-way risk.
    note : str
        The conventions, where they could not be taken for granted.

    Examples
    --------
    >>> from riskbounds.credit import cva_bounds
    >>> cva = cva_bounds([[0, 4], [0, -4]], [0, 1], [0, 0.5], recovery=0.0)
    >>> cva.worst.plan.toarray().tolist()
    [[0.5, 0.0], [0.0, 0.5]]
    """

    def copula(self, correlation: ArrayLike) -> DependencePath:
        """The CVA under the ordered scenario copula.

        The scenarios are ranked by their exposure over time, and a Gaussian copula joins that rank
        to the default time (Memartoluie, 2017, 2.6.1).

        Parameters
        ----------
        correlation : float or array_like, shape (k,)
            From -1 to 1. A positive one is wrong-way risk: large exposures meet early defaults.

        Returns
        -------
        DependencePath
            The CVA at each correlation, and its ratio to the worst.

        Examples
        --------
        >>> from riskbounds.credit import cva_bounds
        >>> cva = cva_bounds([[0, 4], [0, -4]], [0, 1], [0, 0.5], recovery=0.0)
        >>> round(cva.copula(0.5).value, 4)
        0.6667
        """
        given = correlations_of(correlation)
        values = [self._expected(self._conditional(self._default, each)) for each in given.flat]
        return DependencePath._of("correlation", given, values, self.worst.value)

    def penalised(self, strength: ArrayLike) -> DependencePath:
        """The CVA of the plan that trades a high CVA against its distance from independence.

        Parameters
        ----------
        strength : float or array_like, shape (k,)
            It has no unit. 0 is independence; a large one nears the worst case, and a negative one
            the best.

        Returns
        -------
        DependencePath
            The CVA at each strength, and its ratio to the worst.

        Notes
        -----
        For weights p and default masses q, the plan x maximises (Glasserman and Yang, 2018)::

            strength * CVA(x) / |worst CVA| - sum_ij x_ij log(x_ij / (p_i q_j))

        Examples
        --------
        >>> from riskbounds.credit import cva_bounds
        >>> cva = cva_bounds([[0, 4], [0, -4]], [0, 1], [0, 0.5], recovery=0.0)
        >>> cva.penalised([0, 1, 100]).value.round(4).tolist()
        [0.5, 0.7311, 1.0]
        """
        unit = abs(self.worst.value) or abs(self.best.value) or 1.0
        return entropic_path(
            self._loss, self._weights, self._default, strength, unit, self.worst.value
        )


@dataclass(frozen=True, eq=False, repr=False)
class BilateralCvaBounds(_Cva):
    """Bilateral CVA, in the unit of the values; what `bilateral_cva_bounds` returns.

    Attributes
    ----------
    best, worst : riskbounds.transport.PlanBound
        The least and the greatest CVA, net of the bank's gain from its own default. A plan's axes
        are the scenario, the counterparty's period of default and the bank's; the last is never.
    independent : float
        The CVA if the scenario and the two defaults are independent.
    note : str
        As in `CvaBounds`.

    Examples
    --------
    >>> from riskbounds.credit import bilateral_cva_bounds
    >>> cva = bilateral_cva_bounds(
    ...     [[0, 4], [0, -4]], [0, 1], [0, 0.5], [0, 0.25], recovery=0.0, own_recovery=0.0
    ... )
    >>> cva.worst.plan.shape
    (2, 2, 2)
    """

    _own_default: Floats = field(repr=False)

    def copula(
        self, correlation: ArrayLike, *, own_correlation: float | None = None
    ) -> DependencePath:
        """The CVA under the ordered scenario copula; given a scenario, defaults are independent.

        Parameters
        ----------
        correlation : float or array_like, shape (k,)
            From -1 to 1. If positive, large exposures meet the counterparty's early default.
        own_correlation : float, optional
            The same for the bank's default; by default it equals `correlation`.

        Returns
        -------
        DependencePath
            The CVA at each correlation, and its ratio to the worst.

        Examples
        --------
        >>> from riskbounds.credit import bilateral_cva_bounds
        >>> cva = bilateral_cva_bounds(
        ...     [[0, 4], [0, -4]], [0, 1], [0, 0.5], [0, 0.25], recovery=0.0, own_recovery=0.0
        ... )
        >>> round(cva.copula(1, own_correlation=0).value, 4)
        0.625
        """
        given = correlations_of(correlation)
        if own_correlation is not None:
            own_correlation = checks.real("own_correlation", own_correlation, -1, 1)
        values = []
        for each in given.flat:
            theirs = self._conditional(self._default, each)
            own = each if own_correlation is None else own_correlation
            ours = self._conditional(self._own_default, own)
            values.append(self._expected(first_defaults(theirs, ours)))
        return DependencePath._of("correlation", given, values, self.worst.value)


@dataclass(frozen=True, eq=False, repr=False)
class ContributionBounds(Report):
    """The netting set's CVA, and the bounds on each trade's contribution to it.

    Attributes
    ----------
    total : CvaBounds
        The netting set's.
    trades : mapping of name to CvaBounds
        Each trade's. These have their own plans, so they do not add up; `under` one plan, they do.

    Examples
    --------
    >>> from riskbounds.credit import contribution_bounds
    >>> trades = {"swap": [[0, 6], [0, -4]], "hedge": [[0, -2], [0, 0]]}
    >>> split = contribution_bounds(trades, [0, 1], [0, 0.5], recovery=0.0)
    >>> split.total.worst.value, split.trades["swap"].worst.value
    (1.0, 1.5)
    """

    total: CvaBounds
    trades: Mapping[Hashable, CvaBounds]
    _scenarios: list[Hashable] | None = field(default=None, repr=False)
    _periods: tuple[list[Hashable], ...] = field(default=(), repr=False)

    def under(self, plan: Any) -> dict[Hashable, float]:
        """Each trade's contribution under one joint law of the scenario and the default.

        Parameters
        ----------
        plan : sparse or dense array, shape (scenarios, periods + 1)
            Joint probabilities, such as ``total.worst.plan``. A data frame's rows are matched by
            label to the scenarios, and its columns to the dates that end the periods; the one
            column left over is for no default.

        Returns
        -------
        dict
            ``sum(plan * loss)`` for each trade's losses. They add up to the CVA under that plan.

        Examples
        --------
        >>> from riskbounds.credit import contribution_bounds
        >>> trades = {"swap": [[0, 6], [0, -4]], "hedge": [[0, -2], [0, 0]]}
        >>> split = contribution_bounds(trades, [0, 1], [0, 0.5], recovery=0.0)
        >>> split.under(split.total.worst.plan)
        {'swap': 1.5, 'hedge': -0.5}
        """
        shape = self.total._loss.shape
        plan = plan if hasattr(plan, "shape") else array_checks.array("plan", plan, 2)
        if plan.shape != shape:
            raise ValueError(f"plan must be an array of shape {shape}, such as total.worst.plan.")
        plan = self._by_period(aligned("plan", plan, self._scenarios))
        dense = array_checks.array("plan", plan.toarray() if hasattr(plan, "toarray") else plan, 2)
        if dense.min() < -ROUNDING:
            raise ValueError(f"plan must hold probabilities, but has the entry {dense.min():g}.")
        return {name: float(np.sum(dense * trade._loss)) for name, trade in self.trades.items()}

    def _by_period(self, plan: Any) -> Any:
        columns = labels_of(plan, 1)
        numbers: list[Hashable] = list(range(plan.shape[1]))
        if columns is None or columns == numbers:
            return plan
        if set(columns) != set(numbers):
            for periods in self._periods:
                if len(never := [each for each in columns if each not in periods]) == 1:
                    return aligned("plan", plan, [*periods, *never], axis=1)
        return aligned("plan", plan, numbers, axis=1)

    def _notes(self) -> list[str]:
        return [self.total.note] if self.total.note else []

    def _title(self) -> str:
        return "Contributions to CVA over every dependence between exposure and default"

    def _table(self) -> Table:
        results = [*self.trades.values(), self.total]
        return {
            "trade": [*self.trades, "total"],
            "best": [result.best.value for result in results],
            "independent": [result.independent for result in results],
            "worst": [result.worst.value for result in results],
        }
