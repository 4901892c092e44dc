"""The constraint that two risks seldom exceed their VaRs together."""

from collections.abc import Callable

import numpy as np

from riskbounds._dependence.independent.trusted.alone import Independently
from riskbounds._dependence.pairs.trusted import copula, events
from riskbounds._dependence.regimes.trusted.table import scenarios_of
from riskbounds._input.tables import Risks
from riskbounds._marginals import jumps
from riskbounds._marginals.atomic import Atomic
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support.allowances import FLAT_AT_A_LEVEL, ON_A_PAIRS_CAP
from riskbounds._support.types import Floats
from riskbounds._verify.problem import Constraint, Inner, Problem, Statement
from riskbounds._verify.record import require

# The caps take memory as the square of the number of risks times the number of levels.
MOST_LEVELS, MOST_EVENTS = 16, 4096


def _depths(portfolio: Portfolio, thresholds: Floats, tails: Floats) -> Floats:
    """The masses above the VaRs, which are the levels' `tails` unless a VaR is an atom."""
    depths = np.minimum(events.masses_above(portfolio, thresholds), tails * (1 + FLAT_AT_A_LEVEL))
    for own, law in zip(depths, portfolio.risks, strict=True):
        # A closed form has no atom, even where its quantiles round to one double. A distribution
        # function that is found by a search shows one only past its own error.
        if not isinstance(law, Atomic):
            np.copyto(own, tails, where=law.atomless | (own > tails * (1 - FLAT_AT_A_LEVEL)))
    return depths


class PairsStatement(Statement, kind="pairs"):
    """Each cap is `times` the greater of independence and a reference: the table's own rows, or
    else a Gaussian copula with the `correlation`s, or a t copula. NaN says nothing of a pair."""

    times: float
    levels: Floats
    correlation: Floats | None = None
    df: float | None = None

    def applied(
        self, risks: Risks, portfolio: Portfolio, past_ties: Callable[[Floats], Floats] = np.asarray
    ) -> Constraint:
        """`past_ties` raises the VaRs of risks that are rounded sums."""
        levels, d = self.levels, portfolio.d
        few = levels.ndim == 1 and 0 < len(levels) <= min(MOST_LEVELS, MOST_EVENTS // d)
        require(few and (np.diff(levels, prepend=0, append=1) > 0).all(), "its levels are not such")
        require(
            1 <= self.times < np.inf and (self.df is None or self.df > 0), "its caps are not such"
        )
        points = jumps.users_levels(levels, portfolio.laws)
        thresholds = past_ties(portfolio.quantile(points)[portfolio.sources])
        depths = _depths(portfolio, thresholds, points.above)
        reference, error = self._reference(risks, portfolio, thresholds, depths)
        independent = np.outer(depths, depths)
        least, greatest = (
            self.times * np.maximum(reference + side * error, independent) for side in (-1, +1)
        )
        return Paired(self, portfolio, thresholds, depths, least, greatest)

    def _reference(
        self, risks: Risks, portfolio: Portfolio, thresholds: Floats, depths: Floats
    ) -> tuple[Floats, Floats | float]:
        """With its error."""
        d, count = thresholds.shape
        if (matrix := self.correlation) is None:
            table = scenarios_of(risks, portfolio, "Pairs without a correlation")
            bands, weights = events.bands_of_losses(list(table.values()), thresholds), table.weights
            total = bands.shape[1] if weights is None else weights.sum()
            return events.joint_masses(bands, weights, count) / total, 0.0
        fits = matrix.shape == (d, d) and np.array_equal(matrix, matrix.T, equal_nan=True)
        require(fits and not (abs(matrix) > 1).any(), "its correlations do not fit the risks")
        found, error = copula.of_events(depths, matrix, self.df)
        require(np.isfinite(found + error).all(), "its copula cannot be evaluated")
        return found, error

    @property
    def description(self) -> str:
        if self.correlation is None:
            reference = "the table's own"
        else:
            reference = "a Gaussian copula's" if self.df is None else f"a t({self.df:g}) copula's"
        return f"pairs capped at {'' if self.times == 1 else f'{self.times:g} times '}{reference}"


class Paired(Constraint):
    """The risks exceed their `thresholds` with the masses `depths`. For each two of those events,
    a joint mass of up to `limit` obeys the cap, and no law that obeys it passes `greatest`."""

    statement: PairsStatement

    def __init__(
        self,
        statement: PairsStatement,
        portfolio: Portfolio,
        thresholds: Floats,
        depths: Floats,
        least: Floats,
        greatest: Floats,
    ) -> None:
        self.statement, self.description = statement, statement.description
        self.portfolio, self.thresholds, self.depths = portfolio, thresholds, depths
        d, count = depths.shape
        possible = np.minimum.outer(depths.ravel(), depths.ravel())
        possible.reshape(d, count, d, count)[range(d), :, range(d)] = 0.0
        loose = least * (1 + ON_A_PAIRS_CAP) >= possible
        self.vacuous = bool(loose.all())
        self.limit = np.where(loose, np.inf, least * (1 + ON_A_PAIRS_CAP))
        self.greatest = np.minimum(greatest * (1 + 2 * ON_A_PAIRS_CAP), possible)

    def admits(self, problem: Problem, certificate: Inner) -> bool:
        if isinstance(certificate, Independently):
            return bool((np.outer(self.depths, self.depths) <= self.limit).all())
        return bool((events.under(certificate, problem, self.depths) <= self.limit).all())
