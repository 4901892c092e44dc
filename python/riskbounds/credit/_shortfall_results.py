"""The worst ES of a credit portfolio, and draws of its losses."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import scipy
from numpy.typing import ArrayLike

from riskbounds._measures.checks import checked_level
from riskbounds._measures.quantile import VaR
from riskbounds._support import checks, resources
from riskbounds._support.report import Report, Table
from riskbounds._support.types import Floats, Seed
from riskbounds.credit._one_factor import OneFactorModel, stressed
from riskbounds.credit._paths import DependencePath, correlations_of
from riskbounds.transport import PlanBound

_CHUNK_CELLS = 2**20
# Draws keep this far from the edges of a credit state, where the factor can be infinite.
_EDGE = 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedLosses(Report):
    """Draws of the portfolio's loss, in the unit of the exposures; what `simulate` returns.

    Attributes
    ----------
    systematic : ndarray, shape (size,)
        The loss expected given the scenario and the credit factor.
    total : ndarray, shape (size,)
        The loss with each default drawn.
    at_mean_exposure : ndarray, shape (size,)
        The loss from the same defaults, had each exposure been its mean.

    Examples
    --------
    >>> from riskbounds.credit import worst_es
    >>> worst_es([[1, 2], [3, 5]], 0.05, 0.2, 0.9).simulate(1000).total.shape
    (1000,)
    """

    systematic: Floats
    total: Floats
    at_mean_exposure: Floats

    def _shown_notes(self) -> list[str]:
        return ["These are draws from one joint law. Their alpha_multiplier is not a worst case."]

    def alpha_multiplier(self, level: float = 0.999) -> float:
        """The economic capital with random exposures, over that with the mean exposures.

        It is the alpha of these draws' one joint law, and no bound. The worst-case plan maximises
        the ES of systematic losses at its own level, not this ratio, so a copula's alpha can be
        greater.

        Parameters
        ----------
        level : float, default 0.999
            The confidence level of the VaR.

        Returns
        -------
        float
            ``VaR(total) - mean(total)``, over the same for `at_mean_exposure`.

        Examples
        --------
        >>> from riskbounds.credit import worst_es
        >>> fixed = worst_es([[1, 2], [1, 2]], 0.05, 0.2, 0.9)
        >>> fixed.simulate(10_000).alpha_multiplier(0.99)
        1.0
        """
        measure = VaR(checked_level(level))
        joint, fixed = (measure(each) - each.mean() for each in (self.total, self.at_mean_exposure))
        if fixed <= 0:
            raise ValueError(f"The capital at the level {level} is not positive. Raise the level.")
        return float(joint / fixed)

    def _table(self) -> Table:
        return {name: getattr(self, name) for name in ("systematic", "total", "at_mean_exposure")}


@dataclass(frozen=True, eq=False, repr=False)
class CreditES(PlanBound):
    """The worst ES of systematic losses, in the unit of the exposures; what `worst_es` returns.

    Attributes
    ----------
    lower, value, upper, status
        As in `riskbounds.transport.PlanBound`.
    plan : scipy.sparse.coo_array, shape (scenarios, states)
        The joint probabilities of the scenarios and the credit states, the worst state first.
    level : float
        The confidence level.

    Examples
    --------
    >>> from riskbounds.credit import worst_es
    >>> result = worst_es([[1, 2], [3, 5]], 0.05, 0.2, 0.9)
    >>> result.status, result.plan.shape
    ('exact', (2, 5000))
    """

    level: float
    _model: OneFactorModel = field(repr=False)

    @classmethod
    def _of(cls, bound: PlanBound, level: float, model: OneFactorModel) -> CreditES:
        ends = bound.lower, bound.value, bound.upper
        return cls(*ends, bound.status, bound._optimum, bound._source, level, model)

    def _title(self) -> str:
        return "Worst ES of systematic credit losses"

    def copula(self, correlation: ArrayLike) -> DependencePath:
        """The ES under the ordered scenario copula.

        The scenarios are ranked by their total loss given default, and a Gaussian copula joins
        that rank to the credit factor (Memartoluie, 2017, 4.2.3).

        Parameters
        ----------
        correlation : float or array_like, shape (k,)
            From -1 to 1. A positive one is wrong-way risk: large exposures meet bad credit states.

        Returns
        -------
        DependencePath
            The ES at each correlation, and its ratio to the worst.

        Examples
        --------
        >>> from riskbounds.credit import worst_es
        >>> round(worst_es([[1, 2], [3, 5]], 0.05, 0.2, 0.9).copula(1).ratio, 6)
        1.0
        """
        given, tail = correlations_of(correlation), 1 - self.level
        values = [self._model.ordered_shortfall(each, tail) for each in given.flat]
        return DependencePath._of("correlation", given, values, self.value)

    def simulate(
        self, size: int, *, correlation: float | None = None, rng: Seed = 0
    ) -> SimulatedLosses:
        """Draw the portfolio's loss. The credit factor is drawn anywhere within its state.

        Parameters
        ----------
        size : int
            The number of draws.
        correlation : float, optional
            Draw under the ordered scenario copula with this correlation, not the worst-case plan.
        rng : int, numpy.random.Generator or None, default 0
            The seed; None gives fresh draws each time.

        Returns
        -------
        SimulatedLosses

        Examples
        --------
        >>> from riskbounds.credit import worst_es
        >>> losses = worst_es([[1, 2], [3, 5]], 0.05, 0.2, 0.9).simulate(1000, correlation=0.3)
        >>> bool(losses.total.max() <= 3 + 5)
        True
        """
        size = checks.integer("size", size, 1)
        generator, model, plan = resources.generator(rng), self._model, self.plan
        if correlation is not None:
            plan = scipy.sparse.coo_array(
                model.ordered(checks.real("correlation", correlation, -1, 1))
            )
        picks = generator.choice(plan.nnz, size, p=plan.data / plan.data.sum())
        levels = (plan.col[picks] + generator.uniform(_EDGE, 1 - _EDGE, size)) / model.states
        mean, parts = np.einsum("i,ik->k", model.weights, model.exposures), []
        for at in np.array_split(np.arange(size), 1 + size * len(mean) // _CHUNK_CELLS):
            exposures = model.exposures[plan.row[picks[at]]]
            chances = stressed(model.pd, model.correlation, scipy.special.ndtri(levels[at, None]))
            defaults = generator.random(chances.shape) < chances
            terms = (exposures * chances, exposures * defaults, mean * defaults)
            parts.append([term.sum(axis=1) for term in terms])
        return SimulatedLosses(*np.hstack(parts))
