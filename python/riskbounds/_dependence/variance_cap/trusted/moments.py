"""The variance of the sum under a coupling that is made of rows, with the spread within cells.

On a row, the sum's mean is the total of the cells' means. Its standard deviation is at most the
total of theirs (Minkowski), and a cell in [low, high] with the mean m has a variance of at most
(high - m)(m - low) (Bhatia and Davis). An unbounded cell is cut into parts that thin out into the
tail, as in `comonotonic`. For any centre c, Var S <= E (S - c)^2, which is the mean over the rows
of (the row's mean - c)^2 plus its variance.

Error: each mean's own, and `Portfolio.rounding` of the sizes for the additions.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from riskbounds._marginals import spacing
from riskbounds._marginals.atomic import Atomic
from riskbounds._marginals.law import Law
from riskbounds._marginals.levels import Points, Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import dot
from riskbounds._measures.expectations import Variance
from riskbounds._support.allowances import REMOTEST_LOGIT, ROUNDING
from riskbounds._support.types import Floats
from riskbounds._verify import comonotonic, infinite, two_point
from riskbounds._verify.comonotonic import Comonotonic, ComonotonicAtoms, Ends
from riskbounds._verify.coupling import MeansAndEnds, RowCoupling, require_all_levels
from riskbounds._verify.latent import LatentClasses
from riskbounds._verify.problem import Inner, Problem, as_kind
from riskbounds._verify.record import remembered
from riskbounds._verify.row_ranges import UNBOUNDED_CELL_STEP
from riskbounds._verify.two_point import Cells

# The rtol for the risks' own variances.
_VARIANCE_RTOL = 5e-5
# A class's cell may be wide, so it is read in so many parts.
_PARTS = 128


def _knots(step: float) -> Points:
    return spacing.levels(step, REMOTEST_LOGIT, REMOTEST_LOGIT)


def _of_sample(values: Floats) -> Ends | None:
    """Its variance needs no cells. As on those, each value is allowed ROUNDING of its size. None
    if it overflows."""
    mean = float(values.mean())
    centred = values - mean
    variance = float(np.square(centred, out=centred).mean())
    deviation = math.sqrt(variance)
    doubt = ROUNDING * math.hypot(deviation, mean)
    lower, upper = max(deviation - doubt, 0.0), deviation + doubt
    return Ends(lower * lower, variance, upper * upper) if math.isfinite(upper * upper) else None


def deviations(portfolio: Portfolio, step: float) -> tuple[Floats, Floats, bool]:
    """The lower and the upper ends of the risks' standard deviations; and whether any of them took
    an extrapolation."""
    found = []
    for k, law in enumerate(portfolio.laws):
        if isinstance(law, Atomic) and law.equal_atoms and (own := _of_sample(law.steps()[0])):
            found.append(own)
            continue
        problem = Problem.of(Variance(), "worst", alone := Portfolio([law]), _VARIANCE_RTOL)
        if not infinite.divergence(problem.measure, alone, worst=True):
            knots = [] if alone.atomic else [Points.at([0.0, 1.0]), _knots(step), law.jumps]
            cells = Comonotonic.at(*filter(None, knots)) if knots else ComonotonicAtoms()
            if math.isfinite((ends := cells.ends(problem)).upper):
                found.append(ends)
                continue
        raise ValueError(
            f"{portfolio.label(k)} has no variance, so the variance of the sum cannot be capped. "
            "Limit its losses, or use rb.Independent."
        )
    low, high = np.sqrt([(ends.lower, ends.upper) for ends in found])[portfolio.sources].T
    return low, high, any(ends.extrapolated for ends in found)


@dataclass(frozen=True)
class Reader:
    """For each cell: the mean, its error, and at least the standard deviation. One that takes an
    extrapolation counts only where the constraint says that it is `extrapolated`."""

    accuracy: float
    rounding: float
    extrapolated: bool
    _unbounded: dict[Hashable, float] = field(default_factory=dict, compare=False)

    def __reduce__(self) -> tuple[type, tuple[float, float, bool]]:
        return Reader, (self.accuracy, self.rounding, self.extrapolated)

    def __call__(self, laws: Portfolio, span: Span) -> list[Floats]:
        mean, error, low, high = MeansAndEnds(self.accuracy, self.rounding)(laws, span)
        own = error - self.rounding * np.abs(mean)
        deviation = np.sqrt(np.abs((high - mean + own) * (mean - low + own)))
        for law, cell in zip(*np.nonzero(np.isinf(high - low)), strict=True):
            masses = (float(np.broadcast_to(each, mean.shape)[law, cell]) for each in span.masses)
            deviation[law, cell] = self._deviation(laws.laws[law], *masses)
        return [mean, error, deviation]

    def _deviation(self, law: Law, below: float, width: float, above: float) -> float:
        if (key := (law.identity, below, width, above)) not in self._unbounded:
            alone = Portfolio([law])
            parts = comonotonic.cells_between(Variance(), alone, [_knots(UNBOUNDED_CELL_STEP)])
            span = Span(
                below + width * parts.below, width * parts.width, above + width * parts.above
            )
            cells = Cells(*map(alone.total, alone.cells(span, self.accuracy)))
            variance, guessed = two_point.ceiling(Variance(), cells.dominating(parts.width))
            self._unbounded[key] = math.inf if guessed > self.extrapolated else math.sqrt(variance)
        return self._unbounded[key]


@remembered
def mean_square(
    coupling: RowCoupling, portfolio: Portfolio, read: Reader, centre: float | None = None
) -> float:
    """At least the sum's mean square about the centre, on the coupling's own rows. By default that
    is about their mean, and so at least the variance."""
    masses = coupling.masses(portfolio)
    mean, error, deviation = (each[masses > 0] for each in coupling.totals(portfolio, read))
    masses = masses[masses > 0]
    distance = np.abs(mean - (dot(masses, mean) if centre is None else centre)) + error
    return float(np.fmin(dot(masses, distance**2 + deviation**2), np.inf))


def of_whole(
    certificate: Inner, portfolio: Portfolio, read: Reader, centre: float | None = None
) -> float:
    """`mean_square` for a coupling of all the levels. In a latent class, variances add up."""
    if not isinstance(certificate, LatentClasses):
        coupling = as_kind(RowCoupling, certificate)
        require_all_levels(coupling.span(portfolio))
        return mean_square(coupling, portfolio, read, *([] if centre is None else [centre]))
    means, errors, deviations = certificate.figures(portfolio, read, _PARTS)
    masses, chances = certificate.masses(portfolio), certificate.parts(portfolio)[2]
    mean, error = (certificate.expected(portfolio, *each) for each in (means, errors))
    middles = means[1].mean(axis=2)
    within = np.mean((abs(means[1] - middles[..., None]) + errors[1]) ** 2 + deviations[1] ** 2, 2)
    between = abs(middles - np.sum(chances * middles, axis=2, keepdims=True))
    spreads = np.sum(chances * (within + between * (between + 2 * errors[1].mean(axis=2))), (1, 2))
    variances = np.append(deviations[0].sum(axis=0) ** 2, spreads)
    distance = np.abs(mean - (dot(masses, mean) if centre is None else centre)) + error
    return float(np.fmin(dot(masses, distance**2 + variances), np.inf))
