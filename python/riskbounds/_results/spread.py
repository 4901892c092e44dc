"""The result of `bounds`."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from riskbounds._measures.base import Measure
from riskbounds._results import evidence
from riskbounds._results.assumed import Assumed, marks_of
from riskbounds._results.bound import Bound
from riskbounds._support import checks, digits, plots
from riskbounds._support.plots.style import FREE_LABEL
from riskbounds._support.quiet import quietly
from riskbounds._support.report import Report, Table, columns_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@quietly
def _ratio(top: float, bottom: float) -> float:
    return float(np.divide(top, bottom))


@dataclass(frozen=True, repr=False)
class Comparison(Report):
    """One spread's values over another's, from `Spread.compare`.

    Attributes
    ----------
    best, comonotonic, worst : float
        The ratio in each case.
    observed : float or None
        The ratio of two tables' own figures.

    Examples
    --------
    >>> import riskbounds as rb
    >>> es, var = (rb.bounds(kind(0.5), [[1, 3], [1, 3]]) for kind in (rb.ES, rb.VaR))
    >>> round(es.compare(var).comonotonic, 6)
    3.0
    """

    best: float
    comonotonic: float
    worst: float
    _spreads: tuple[Spread, Spread] = field(repr=False)
    observed: float | None = field(default=None, kw_only=True)
    _digits: ClassVar[int] = digits.OF_A_BOUND

    def _title(self) -> str:
        return self._with_given(self._measure_name())

    def _measure_name(self) -> str:
        return " over ".join(str(spread.measure) for spread in self._spreads)

    def _knowledge(self) -> str:
        top, bottom = (spread._knowledge() for spread in self._spreads)
        return top if top == bottom else f"{top or 'nothing'} over {bottom or 'nothing'}"

    def _notes(self) -> list[str]:
        return list(dict.fromkeys(note for spread in self._spreads for note in spread._notes()))

    def _table(self) -> Table:
        return self._of("best", "comonotonic", "worst")

    def _shown_table(self) -> Table:
        if self.observed is None:
            return self._table()
        return self._of("best", "observed", "comonotonic", "worst")

    def _of(self, *cases: str) -> Table:
        top, bottom = (spread._values() | {"observed": spread.observed} for spread in self._spreads)
        return {
            "case": list(cases),
            "numerator": [top[case] for case in cases],
            "denominator": [bottom[case] for case in cases],
            "ratio": [getattr(self, case) for case in cases],
        }


@dataclass(frozen=True, repr=False)
class Spread(Report):
    """The range of a measure over every dependence.

    Attributes
    ----------
    measure : Measure
    best, worst : Bound
    comonotonic : float
        The measure when the risks move together; for VaR, the sum of their VaRs. It ignores
        `given=`, and can then lie outside the range.
    width : float
        The worst value less the best.
    worst_ratio, best_ratio : float
        The worst and the best value over the comonotonic one.
    free : Spread or None
        With `given=` or `Regimes`: the range with the marginals alone.
    observed : float or None
        Of a table: the measure of its own row sums, unless those break what was given.

    Examples
    --------
    >>> import riskbounds as rb
    >>> spread = rb.bounds(rb.ES(0.5), [[0, 4], [0, 4]])
    >>> round(spread.best.value), round(spread.worst.value), round(spread.width)
    (4, 8, 4)
    """

    measure: Measure
    best: Bound
    comonotonic: float
    worst: Bound
    width: float
    worst_ratio: float
    best_ratio: float
    free: Spread | None = field(default=None, kw_only=True)
    observed: float | None = field(default=None, kw_only=True)
    _digits: ClassVar[int] = digits.OF_A_BOUND

    @classmethod
    def _between(cls, best: Bound, comonotonic: float, worst: Bound) -> Self:
        ratios = (_ratio(bound.value, comonotonic) for bound in (worst, best))
        return cls(best.measure, best, comonotonic, worst, worst.value - best.value, *ratios)

    def _triples(self) -> list[tuple[float, float, float]]:
        return [(end.lower, end.value, end.upper) for end in (self.best, self.worst)]

    def _values(self) -> dict[str, float]:
        return {"best": self.best.value, "comonotonic": self.comonotonic, "worst": self.worst.value}

    def compare(self, other: Spread) -> Comparison:
        """This spread beside another: ES over VaR, say, or ES(a) over VaR((1 + a) / 2).

        Parameters
        ----------
        other : Spread
            The denominator.

        Returns
        -------
        Comparison
        """
        if not isinstance(other, Spread):
            raise TypeError(f"other must be the result of rb.bounds, not {type(other).__name__}.")
        best, comonotonic, worst = map(_ratio, self._values().values(), other._values().values())
        own = (
            None
            if self.observed is None or other.observed is None
            else _ratio(self.observed, other.observed)
        )
        return Comparison(best, comonotonic, worst, (self, other), observed=own)

    def position(self, figure: Assumed | float) -> float:
        """Where a figure, such as a model's own, sits in the range.

        Parameters
        ----------
        figure : float or Assumed
            In the measure's unit.

        Returns
        -------
        float
            (figure - best) / (worst - best): 0 at the best value and 1 at the worst. Beyond those,
            by more than their intervals, no dependence that is allowed gives the figure. NaN if
            the range has no width, or is not finite.

        Examples
        --------
        >>> import riskbounds as rb
        >>> round(rb.bounds(rb.ES(0.5), [[0, 4], [0, 4]]).position(5), 2)
        0.25
        """
        if not isinstance(figure, Assumed):
            figure = checks.real("figure", figure)
        ((_, value),) = marks_of([figure], self.measure)
        # A range that lies within its own ends' intervals may be a single point.
        has_width = self.worst.lower > self.best.upper and math.isfinite(self.width)
        return (value - self.best.value) / self.width if has_width else math.nan

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the question, what was given and the certificates of every end, for `rb.verify`.

        Parameters
        ----------
        path : str or path
            A file that is there is replaced only once the new one is whole. The losses are not
            copied into it.
        """
        free = (self.free.best, self.free.worst) if self.free else ()
        evidence.save(path, *(bound._evidence for bound in (self.best, self.worst, *free)))

    def _round_off(self) -> float:
        free = self.free._round_off() if self.free else 0.0
        return max(self.best._round_off(), self.worst._round_off(), free)

    def _inputs(self) -> dict[str, Table]:
        return self.worst._inputs()

    def _shown_notes(self) -> list[str]:
        return [*super()._shown_notes(), self.worst.uncertainty]

    def _title(self) -> str:
        return self.best._title()

    def _knowledge(self) -> str:
        return self.best.given

    def _table(self) -> Table:
        return self._with_rows(observed=self.free is not None)

    def _shown_table(self) -> Table:
        return self._with_rows(observed=True)

    def _with_rows(self, observed: bool) -> Table:
        blank = dict.fromkeys(self.best._row())
        comonotonic = blank | {"case": "comonotonic", "value": self.comonotonic}
        rows = [self.best._row(), comonotonic, self.worst._row()]
        if observed and self.observed is not None:
            rows.insert(1, blank | {"case": "observed", "value": self.observed})
        if self.free is not None:
            best, worst = (
                bound._row() | {"case": f"{bound.case}, {FREE_LABEL}"}
                for bound in (self.free.best, self.free.worst)
            )
            rows = [best, *rows, worst]
        return columns_of(rows)

    def _notes(self) -> list[str]:
        notes = list(dict.fromkeys([*self.best._notes(), *self.worst._notes()]))
        free = self.free._notes() if self.free else []
        return notes + [note for note in free if not any(note in own for own in notes)]

    def plot(
        self,
        ax: Axes | None = None,
        *,
        assumed: Iterable[Assumed] | Mapping[str, Assumed | float] = (),
    ) -> Axes:
        """Draw the range from best to worst, with the comonotonic and any other values marked.

        With knowledge, the range with the marginals alone lies behind it, and the title says
        what was given.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.
        assumed : results of `assume`, or a mapping or Series from labels to those or to numbers
            Figures to set beside the range, such as a model's own.

        Returns
        -------
        matplotlib.axes.Axes
        """
        own = [("comonotonic", self.comonotonic)]
        own += [] if self.observed is None else [("observed", self.observed)]
        marks = plots.distinct([*own, *marks_of(assumed, self.measure)])
        best, worst = self._triples()
        free = plots.drawn_ends(*self.free._triples()) if self.free else None
        label, names = self.measure._label, self.best.names
        return plots.spread(ax, best, worst, marks, label, names, free=free, given=self.best.given)
