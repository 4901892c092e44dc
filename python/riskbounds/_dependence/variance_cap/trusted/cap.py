"""The constraint that the variance of the sum is at most a cap."""

import math
from collections.abc import Callable

import numpy as np

from riskbounds._dependence.independent.trusted.alone import Independently
from riskbounds._dependence.variance_cap.trusted import moments
from riskbounds._input import correlations
from riskbounds._input.tables import Risks
from riskbounds._marginals.levels import EVERY_LEVEL_ROW
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support.allowances import EPSILON, ON_THE_CAP, ON_THE_CAP_SHARE
from riskbounds._support.types import Floats
from riskbounds._verify.least_sum import KnownLeastSum
from riskbounds._verify.problem import Constraint, Inner, Problem, Statement
from riskbounds._verify.record import require

# The step between the logits of the cells for a standard deviation: where it decides the cap, and
# where it only sets the leeway.
_FINE_STEP, _COARSE_STEP = 1 / 2048, 1 / 32


class CapStatement(Statement, kind="variance cap"):
    """The cap is `variance`, or s'Rs for the risks' standard deviations s. R is the `matrix`, or
    has one `correlation` off its diagonal."""

    variance: float | None = None
    correlation: float | None = None
    matrix: Floats | None = None

    def applied(self, risks: Risks, portfolio: Portfolio) -> Constraint:
        given = [
            each for each in (self.variance, self.correlation, self.matrix) if each is not None
        ]
        require(len(given) == 1 and np.isfinite(given[0]).all(), "its cap is not one")
        return Capped(self, portfolio)

    def quadratic_form(self, d: int) -> tuple[Callable[[Floats, bool], float], bool]:
        """s'Rs, with the correlations or else their sizes; and whether they are all 1."""
        if (matrix := self.matrix) is not None:
            require(matrix.shape == (d, d) and abs(matrix).max() <= 1, "its matrix does not fit")

            def of_matrix(s: Floats, sizes: bool) -> float:
                return correlations.quadratic_form(abs(matrix) if sizes else matrix, s)

            return of_matrix, bool((matrix == 1).all())
        rho = self.correlation or 0.0
        if rho * (d - 1) < -1 - 4 * EPSILON or rho > 1:
            raise ValueError(
                f"No {d} risks can all have the correlation {rho:g} with each other: the least is "
                f"{-1 / max(d - 1, 1):.6g}."
            )

        def of_number(s: Floats, sizes: bool) -> float:  # the matrix of many risks is too large
            each = abs(rho) if sizes else rho
            return float((1 - each) * np.sum(s * s) + each * s.sum() ** 2)

        return of_number, rho == 1 or d == 1


class Capped(Constraint):
    """The cap is known to lie between `least` and `greatest`. A standard deviation within `leeway`
    of the cap's is on it."""

    statement: CapStatement

    def __init__(self, statement: CapStatement, portfolio: Portfolio) -> None:
        self.statement, variance = statement, statement.variance
        step = _FINE_STEP if variance is None else _COARSE_STEP
        low, high, self.extrapolated = moments.deviations(portfolio, step)
        means = portfolio.mean(EVERY_LEVEL_ROW).value[portfolio.sources, 0]
        self.leeway = float(
            min(ON_THE_CAP * np.hypot(means, high).sum(), ON_THE_CAP_SHARE * low.sum())
        )
        if variance is None:
            form, all_ones = statement.quadratic_form(portfolio.d)
            # s'Rs moves by at most |R| taken between s + error and itself, less that at s.
            middle, error = (low + high) / 2, (high - low) / 2
            variance, size = max(form(middle, False), 0.0), form(middle, True)
            doubt = form(middle + error, True) - size
            self.least = max(variance - doubt, 0.0)
            self.greatest = variance + doubt + 8 * EPSILON * math.log2(2 * portfolio.d) * size
            self.description = f"correlations that imply a variance of at most {variance:,.6g}"
        else:
            require(variance >= 0, "its cap is negative")
            self.least, self.greatest, all_ones = variance, variance, False
            self.description = f"a variance of at most {variance:,.7g}"
        self.vacuous = all_ones or float(high.sum()) ** 2 <= self.least
        self._readers: dict[tuple[float, float], moments.Reader] = {}

    @property
    def limit(self) -> float:
        """A variance of up to this obeys the cap."""
        return (math.sqrt(self.least) + self.leeway) ** 2

    def reader(self, problem: Problem) -> moments.Reader:
        key = problem.accuracy, problem.portfolio.rounding
        return self._readers.setdefault(key, moments.Reader(*key, self.extrapolated))

    def admits(self, problem: Problem, certificate: Inner) -> bool:
        if isinstance(certificate, KnownLeastSum):
            least = certificate.reduced(problem)[1].portfolio
            return bool(moments.deviations(least, _FINE_STEP)[1].sum() ** 2 <= self.limit)
        portfolio = problem.portfolio
        if isinstance(certificate, Independently):
            return bool(np.sum(moments.deviations(portfolio, _FINE_STEP)[1] ** 2) <= self.limit)
        return moments.of_whole(certificate, portfolio, self.reader(problem)) <= self.limit
