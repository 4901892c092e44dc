"""What each risk adds to a bound, beyond its own figure."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from riskbounds._dependence.question import Question
from riskbounds._input.grouping import Grouping
from riskbounds._marginals.levels import Points, Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import ConvexMeasure, Measure
from riskbounds._results.evidence import Evidence
from riskbounds._support import digits, plots
from riskbounds._support.options import Options
from riskbounds._support.progress import Watch
from riskbounds._support.quiet import quietly
from riskbounds._support.report import Report, Table
from riskbounds._support.types import Case, Floats, Names

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Terms that miss the value by less than this share of their sizes do so by rounding.
_ROUNDING = 1e-9
_OF_GROUPS = "Each figure of a group is the sum of its members' own."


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
    equally if what was given treats them alike. Nothing is simulated.
    With trusted rows, a VaR's split may rest on a few rows.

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
    _given: dict[str, Table] = field(default_factory=dict, repr=False, kw_only=True)
    _levels: Names = field(default=(), repr=False, kw_only=True)
    _digits: ClassVar[int] = digits.OF_A_BOUND

    def _round_off(self) -> float:
        return digits.round_off([*self.standalone, *self.contribution])

    def _title(self) -> str:
        return self._with_given(f"Drivers of the {self.case} {self.measure}")

    def _table(self) -> Table:
        figures = ("standalone", "uplift", "contribution")
        return {"risk": list(self.risk), **{name: getattr(self, name) for name in figures}}

    def _notes(self) -> list[str]:
        return [self.rule]

    def by(self, groups: Any = None, *, level: Any = None) -> Drivers:
        """The drivers of groups of risks. Each figure is the sum of the members' own.

        Parameters
        ----------
        groups : list of lists of names, or a mapping to such lists, optional
            A risk that is left out is a group of its own.
        level : name or position of a level, or a list of those, optional
            Instead of `groups`: the risks that share this level of the columns' MultiIndex.

        Returns
        -------
        Drivers
            Its `risk` has the groups' names.
        """
        grouping = Grouping("by", groups, level)
        names, members = zip(*grouping.positions(self.risk, self._levels), strict=True)
        standalone, uplift = (
            np.array([figures[each].sum() for each in members])
            for figures in (self.standalone, self.uplift)
        )
        rule = self.rule if self.rule.endswith(_OF_GROUPS) else f"{self.rule} {_OF_GROUPS}"
        chosen = grouping.level if isinstance(grouping.level, list) else []
        levels = tuple(
            self._levels[each] if self._levels and each not in self._levels else each
            for each in chosen
        )
        given = self.given, self._given, levels
        return _ranked(self.measure, self.case, names, standalone, uplift, rule, *given)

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
def of(bound: Evidence) -> Drivers:
    question, value = bound.question, bound.ends[1]
    measure, portfolio = question.measure, question.portfolio
    if bound.proof.kind == "shortfall" and (terms := _terms(bound)) is not None:
        standalone, uplift = terms, _shared(value - math.fsum(terms), np.abs(terms))
        name = type(measure).__name__
        rule = f"The bound is the sum of the risks' own {name}, so none has an uplift."
    else:
        standalone = _standalone(measure, portfolio, question.options)
        uplift, rule = _uplift(bound, standalone)
    uplift = question.shared_by_alike(uplift)
    given = question.knowledge, question.inputs(), portfolio.header.levels
    return _ranked(measure, bound.case, portfolio.names, standalone, uplift, rule, *given)


def _ranked(
    measure: Measure,
    case: Case,
    names: Names,
    standalone: Floats,
    uplift: Floats,
    rule: str,
    given: str,
    inputs: dict[str, Table],
    levels: Names,
) -> Drivers:
    order = np.lexsort((-standalone, -uplift if case == "worst" else uplift))
    standalone, uplift = standalone[order], uplift[order] + 0.0
    parts = tuple(names[k] for k in order), standalone, uplift, standalone + uplift
    return Drivers(measure, case, *parts, rule, given, _given=inputs, _levels=levels)


def _standalone(measure: Measure, portfolio: Portfolio, options: Options) -> Floats:
    values = []
    for law in portfolio.laws:
        alone = Question(measure, Portfolio([law]), options)
        own = alone.comonotonic()
        values.append(alone.answer("worst", Watch()).value if own is None else own)
    return np.array(values)[portfolio.sources]


def _terms(bound: Evidence) -> Floats | None:
    """The proof's terms, if there is one for each risk and they describe an extreme dependence."""
    table, closed = bound.proof.table, bound.answer.status in ("exact", "converged")
    if (
        not closed
        or "term" not in table
        or table.get("risk") != list(bound.question.portfolio.names)
    ):
        return None
    terms, (lower, value, upper) = np.array(table["term"]), bound.ends
    if bound.question.measure._reads_low_levels:  # its proof is of the negated losses
        terms = -terms
    if bound.question.measure._is_probability:  # they add up to the threshold
        return terms
    return (
        terms
        if abs(terms.sum() - value) <= upper - lower + _ROUNDING * np.abs(terms).sum()
        else None
    )


def _parts(bound: Evidence) -> Floats:
    """Each risk's mean over the outcomes that decide the bound."""
    if bound.proof.kind == "convolution" and (terms := _terms(bound)) is not None:
        return terms
    return np.array(list(bound.coupling.scenario.values()))


def _uplift(bound: Evidence, standalone: Floats) -> tuple[Floats, str]:
    measure, portfolio, value = bound.question.measure, bound.question.portfolio, bound.ends[1]
    if not np.isfinite(standalone).all():
        rule = "A standalone figure is infinite, so no uplift can be measured."
        return np.full(portfolio.d, 0.0 if math.isinf(value) else math.nan), rule
    total, parts = value - math.fsum(standalone), _parts(bound)
    if (where := measure._deciding_outcomes) and math.isfinite(total):
        uplift = parts - standalone
        # The parts may be those of another point of the interval than the value.
        uplift += _shared(total - uplift.sum(), np.abs(uplift), np.abs(standalone))
        return uplift, f"A contribution is the risk's mean loss where the sum is {where}."

    above_median = parts - portfolio.quantile(Points.at([0.5]))[portfolio.sources, 0]
    rule = (
        "By convention, the uplift is shared by how far each risk lies {} when the sum is extreme."
    )
    if (
        isinstance(measure, ConvexMeasure)
        and total < 0
        and (bound.case == "best" or bound.question.knowledge)
    ):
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
