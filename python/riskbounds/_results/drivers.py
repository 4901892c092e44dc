"""What each risk adds to a bound, beyond its own figure."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from riskbounds._dependence.free import solver as _solvers
from riskbounds._marginals.levels import Points, Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import ConvexMeasure, Measure
from riskbounds._measures.quantile import VaR
from riskbounds._support import plots
from riskbounds._support.options import Options
from riskbounds._support.progress import Watch
from riskbounds._support.quiet import quietly
from riskbounds._support.report import Report, Table
from riskbounds._support.types import Case, Floats, Names
from riskbounds._verify.problem import Problem
from riskbounds._verify.window import Window

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from riskbounds._results.bound import Bound

# Terms that miss the value by less than this share of their sizes do so by rounding.
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class Drivers(Report):
    """A bound's value, split into each risk's own figure and what the dependence adds to it.

    The largest uplift comes first; in a best case, the most negative.

    Attributes
    ----------
    measure : Measure
    case : {"worst", "best"}
    risk : tuple
        The d names, in the order of the rows.
    standalone : array of shape (d,)
        The measure of each risk alone.
    uplift : array of shape (d,)
        What the extreme dependence adds; negative where it diversifies.
    contribution : array of shape (d,)
        The sum of the two. The contributions add up to the bound's value.
    rule : str
        How the value was split, in words.
    given : str
        What was known of the dependence, in words; empty if nothing was.

    Notes
    -----
    For VaR a risk's contribution is its mean where the sum is at the VaR: its term in the proof if
    the convolution bound is attained, and otherwise its part of the coupling's `scenario`. For ES
    it is its mean where the sum is beyond the level, so that the worst ES has no uplift.

    The other measures are no mean of losses, so their split is a convention. The value less the
    standalone figures is shared in proportion to how far each risk's part of `scenario` lies above
    its median; or, where a convex measure is diversified, below the mean of its own top 1%.

    Several dependences may attain one bound, with different splits. Identical risks share
    equally, unless something was given. With trusted rows, a VaR's split may rest on a few rows.

    Examples
    --------
    >>> import riskbounds as rb
    >>> from scipy import stats
    >>> risks = {"theft": stats.expon(scale=2), "fire": stats.lomax(2), "storm": stats.lognorm(1)}
    >>> drivers = rb.worst(rb.VaR(0.995), risks).drivers
    >>> drivers.risk, round(float(drivers.contribution.sum()), 2)
    (('storm', 'fire', 'theft'), 49.94)
    """

    measure: Measure
    case: Case
    risk: Names
    standalone: Floats
    uplift: Floats
    contribution: Floats
    rule: str
    given: str = ""

    def _title(self) -> str:
        return self._with_given(f"Drivers of the {self.case} {self.measure}")

    def _table(self) -> Table:
        figures = ("standalone", "uplift", "contribution")
        return {"risk": list(self.risk), **{name: getattr(self, name) for name in figures}}

    def _notes(self) -> list[str]:
        return [self.rule]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw a bar for each risk: its standalone figure, and its uplift on the end of that.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        label = f"{self.case} {self.measure._label}"
        return plots.drivers(ax, self.risk, self.standalone, self.uplift, label)


@quietly
def of(bound: Bound, portfolio: Portfolio, options: Options) -> Drivers:
    if bound.proof.kind == "shortfall" and (terms := _terms(bound)) is not None:
        standalone, uplift = terms, _shared(bound.value - math.fsum(terms), np.abs(terms))
        rule = "The bound is the sum of the risks' own ES, so none has an uplift."
    else:
        standalone = _standalone(bound.measure, portfolio, options)
        uplift, rule = _uplift(bound, portfolio, standalone)
    if not bound.given:  # swapping identical risks gives another extreme dependence
        uplift = (np.bincount(portfolio.sources, uplift) / portfolio.counts)[portfolio.sources]
    order = np.lexsort((-standalone, -uplift if bound.case == "worst" else uplift))
    names = tuple(bound.names[k] for k in order)
    standalone, uplift = standalone[order], uplift[order] + 0.0
    parts = standalone, uplift, standalone + uplift
    return Drivers(bound.measure, bound.case, names, *parts, rule, bound.given)


def _standalone(measure: Measure, portfolio: Portfolio, options: Options) -> Floats:
    if isinstance(measure, VaR):
        window = Window.of_var(portfolio, measure.level, +1)
        return window.quantile(np.array([window.mass]))[portfolio.sources, 0]
    alone = [Portfolio([law]) for law in portfolio.laws]
    if together := _solvers.COMONOTONIC.get(measure._solver):
        values = [together(measure, each) for each in alone]
    else:
        problems = (Problem(measure, each, +1, options, Watch.started(math.inf)) for each in alone)
        values = [_solvers.solve(problem).value for problem in problems]
    return np.array(values)[portfolio.sources]


def _terms(bound: Bound) -> Floats | None:
    """The proof's terms, if there is one for each risk and they describe an extreme dependence."""
    table, closed = bound.proof.table, bound.status in ("exact", "converged")
    if not closed or "term" not in table or table.get("risk") != list(bound.names):
        return None
    terms = np.array(table["term"])
    if bound.measure._is_probability:  # they add up to the threshold
        return terms
    reach = bound.upper - bound.lower + _ROUNDING * np.abs(terms).sum()
    return terms if abs(terms.sum() - bound.value) <= reach else None


def _parts(bound: Bound) -> Floats:
    """Each risk's mean over the outcomes that decide the bound."""
    if bound.proof.kind == "convolution" and (terms := _terms(bound)) is not None:
        return terms
    return np.array(list(bound.coupling.scenario.values()))


def _uplift(bound: Bound, portfolio: Portfolio, standalone: Floats) -> tuple[Floats, str]:
    measure = bound.measure
    if not np.isfinite(standalone).all():
        rule = "A standalone figure is infinite, so no uplift can be measured."
        return np.full(portfolio.d, 0.0 if math.isinf(bound.value) else math.nan), rule
    total, parts = bound.value - math.fsum(standalone), _parts(bound)
    if measure._level and math.isfinite(total):
        where = "at its VaR" if isinstance(measure, VaR) else "beyond the level"
        uplift = parts - standalone
        # The parts may be those of another point of the interval than the value.
        uplift += _shared(total - uplift.sum(), np.abs(uplift), np.abs(standalone))
        return uplift, f"A contribution is the risk's mean loss where the sum is {where}."

    above_median = parts - portfolio.quantile(Points.at([0.5]))[portfolio.sources, 0]
    rule = (
        "By convention, the uplift is shared by how far each risk lies {} when the sum is extreme."
    )
    if isinstance(measure, ConvexMeasure) and total < 0 and (bound.case == "best" or bound.given):
        mass = measure._extreme_mass
        tops = portfolio.mean(Span([1 - mass], [mass], [0.0])).value[portfolio.sources, 0]
        if (tops - parts).max() > _ROUNDING * np.abs(tops).sum():
            return _shared(total, tops - parts), rule.format("below its own top")
    return _shared(total, above_median, np.abs(parts)), rule.format("above its median")


def _shared(total: float, *keys: Floats) -> Floats:
    """`total` in proportion to the positive part of the first key that has one, or else equally."""
    usable = (np.maximum(key, 0.0) for key in keys if np.isfinite(key).all() and key.max() > 0)
    weights = next(usable, np.ones(len(keys[0])))
    return np.where(weights > 0, total * (weights / weights.sum()), 0.0)
