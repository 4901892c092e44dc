"""The results of the CVA problems."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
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
from riskbounds.credit._sampling import StandardErrors, standard_errors
from riskbounds.credit._terms import CvaTerms
from riskbounds.transport import ExpectationBounds, PlanBound, _budget_proof
from riskbounds.transport._checker import FirstDefaultMean, Mean
from riskbounds.transport._plans import first_defaults
from riskbounds.transport._results import plan_bound
from riskbounds.transport._solvers import within_budget

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PLOTTED_CORRELATIONS = 11
# By default the budgets that are drawn go up to the entropy of the copula at this correlation.
_PLOTTED_BUDGETS, _GREATEST_PLOTTED_CORRELATION = 9, 0.9


@dataclass(frozen=True, eq=False, repr=False)
class _Extremes(ExpectationBounds):
    _problem: Mean | FirstDefaultMean = field(repr=False)
    note: str = field(default="", repr=False, kw_only=True)

    @cached_property
    def standard_error(self) -> StandardErrors:
        """Of the best, independent and worst values, from the finite number of scenarios."""
        return standard_errors(self._problem, self.best._optimum, self.worst._optimum)


@dataclass(frozen=True, eq=False, repr=False)
class BudgetedCvaBounds(_Extremes):
    """Unilateral CVA within a budget of relative entropy; what `CvaBounds.within` returns.

    Attributes
    ----------
    best, worst : riskbounds.transport.PlanBound
        The least and the greatest CVA, each with a plan that is within the budget.
    independent : float
        The CVA without wrong-way risk.
    entropy : float
        The budget.
    standard_error, terms, note
        As in `CvaBounds`.

    Examples
    --------
    >>> from riskbounds.credit import cva_bounds
    >>> cva = cva_bounds([[0, 4], [0, -4]], [0, 1], [0, 0.5], recovery=0.0)
    >>> cva.within(0.1).worst.plan.toarray().round(2).tolist()
    [[0.36, 0.14], [0.14, 0.36]]
    """

    entropy: float

    def _title(self) -> str:
        return f"CVA within a relative entropy of {self.entropy:g} of independence"


@dataclass(frozen=True, eq=False, repr=False)
class _Cva(_Extremes, ABC):
    _ranking: Floats = field(repr=False)

    @property
    def _loss(self) -> Floats:
        return self._problem.loss

    @property
    def _weights(self) -> Floats:
        return self._problem.marginals[0]

    @property
    def _default(self) -> Floats:
        return self._problem.marginals[1]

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
    standard_error : StandardErrors
        Of the three values, from the finite number of scenarios.
    terms : dict
        What the bounds take as given, beside the values. `save` writes these.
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

    def within(self, entropy: float) -> BudgetedCvaBounds:
        """The best and worst CVA over the joint laws that are this near to independence.

        Parameters
        ----------
        entropy : float
            The budget of relative entropy, in nats. 0 allows only independence, and a large one
            every joint law. `copula_entropy` helps to choose it.

        Returns
        -------
        BudgetedCvaBounds
            ``.best`` and ``.worst``, each a proven interval with its plan.

        Notes
        -----
        For weights p and default masses q, the plans x obey (Glasserman and Yang, 2018)::

            sum_ij x_ij log(x_ij / (p_i q_j)) <= entropy

        Examples
        --------
        >>> from riskbounds.credit import cva_bounds
        >>> cva = cva_bounds([[0, 4], [0, -4]], [0, 1], [0, 0.5], recovery=0.0)
        >>> round(cva.within(0.1).worst.value, 4)
        0.7198
        """
        budget = checks.real("entropy", entropy, 0)
        problem, source = Mean(self._loss, self._problem.marginals, budget), self.worst._source
        if source and isinstance(source.terms, CvaTerms):
            source = source._replace(terms=replace(source.terms, entropy=budget))
        best, worst = (
            plan_bound(within_budget(problem, free._optimum), source)
            for free in (self.best, self.worst)
        )
        return BudgetedCvaBounds(best, self.independent, worst, problem, budget, note=self.note)

    def copula_entropy(self, correlation: ArrayLike) -> Any:
        """The relative entropy of the ordered scenario copula, as a yardstick for `within`.

        Parameters
        ----------
        correlation : float or array_like, shape (k,)
            From -1 to 1, as in `copula`.

        Returns
        -------
        float or ndarray, shape (k,)
            The least budget that allows the copula at each correlation.

        Examples
        --------
        >>> from riskbounds.credit import cva_bounds
        >>> cva = cva_bounds([[0, 4], [0, -4]], [0, 1], [0, 0.5], recovery=0.0)
        >>> cva.copula_entropy([0.5, 1]).round(4).tolist()
        [0.0566, 0.6931]
        """
        given, p, q = correlations_of(correlation), self._weights, self._default
        # Rounding can leave a little mass in a period that has none.
        plans = (np.outer(p, q > 0) * self._conditional(q, each) for each in given.flat)
        found = [_budget_proof.entropy(plan, p, q).value for plan in plans]
        entropies = np.where(given.ravel() == 0, 0.0, np.maximum(found, 0.0))
        return entropies if given.ndim else float(entropies[0])

    def plot_within(self, entropy: ArrayLike | None = None, ax: Axes | None = None) -> Axes:
        """Draw the best and worst CVA against the budget of relative entropy.

        Parameters
        ----------
        entropy : array_like, shape (k,), optional
            The budgets; by default from 0 to the copula's entropy at the correlation 0.9.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure. Needs the extra `plot`.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from riskbounds.credit import cva_bounds
        >>> ax = cva_bounds([[0, 4], [0, -4]], [0, 1], [0, 0.5], recovery=0.0).plot_within()
        """
        if entropy is None:
            greatest = self.copula_entropy(_GREATEST_PLOTTED_CORRELATION)
            entropy = greatest * np.linspace(0, 1, _PLOTTED_BUDGETS) ** 2
        budgets = np.unique(array_checks.array("entropy", entropy, 0, 1))
        ends = [(each.best.lower, each.worst.upper) for each in map(self.within, budgets)]
        best, worst = np.transpose(ends)
        return plots.within_budgets(ax, budgets, best, worst, self.independent)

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
    standard_error, terms, note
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
            ours = self._conditional(self._problem.marginals[2], own)
            values.append(self._expected(first_defaults(theirs, ours)))
        return DependencePath._of("correlation", given, values, self.worst.value)


def cva_result(
    problem: Mean | FirstDefaultMean, best: PlanBound, worst: PlanBound, ranking: Floats, note: str
) -> Any:
    """The result of the class that goes with the problem."""
    independent = float(np.sum(problem.marginals[0] * problem.independent_rows()))
    if isinstance(problem, Mean) and problem.budget < np.inf:
        return BudgetedCvaBounds(best, independent, worst, problem, problem.budget, note=note)
    kind = CvaBounds if isinstance(problem, Mean) else BilateralCvaBounds
    return kind(best, independent, worst, problem, ranking, note=note)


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
