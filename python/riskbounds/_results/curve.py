"""The result of bounds across levels or through time."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from riskbounds._input import array_checks
from riskbounds._input.labels import selected
from riskbounds._results.breakdown import Breakdown
from riskbounds._support import digits, plots
from riskbounds._support.report import Report, Table, counted
from riskbounds._support.types import Floats, Names

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The axis of a curve over each argument of `Trusted`.
# The status of a case that was not asked for.
SKIPPED = "skipped"
TRUST_AXES = {"below": "trusted below", "share": "trusted share"}
_MOST_TRUST_TICKS = 9


@dataclass(frozen=True, eq=False, repr=False)
class Band(Report):
    """One `Bound` after another, as arrays. A failed problem has NaN and the status "failed".

    Attributes
    ----------
    lower, value, upper : array of shape (k,)
        In the measure's unit. The intervals are numerical, and take the marginals as given.
    status : tuple of str

    Examples
    --------
    >>> import riskbounds as rb
    >>> rb.curve(rb.ES, [0.5, 0.9], [range(10)] * 2).worst.status
    ('exact', 'exact')
    """

    lower: Floats
    value: Floats
    upper: Floats
    status: tuple[str, ...]

    def _ends(self) -> tuple[Floats, Floats, Floats]:
        return self.lower, self.value, self.upper

    def _table(self) -> Table:
        return {name: getattr(self, name) for name in ("value", "lower", "upper", "status")}


@dataclass(frozen=True, eq=False, repr=False)
class Curve(Report):
    """The range of a measure at each of several levels or windows.

    Attributes
    ----------
    label : str
        The measure's name.
    names : tuple
        The risks' names.
    index : tuple
        The k levels, or the last row of each window.
    best, worst : Band
    comonotonic : array of shape (k,)
        The measure when the risks move together.
    failures : dict
        What went wrong at each entry of `index` that failed.
    free : Curve or None
        With knowledge: the curve with the marginals alone.
    observed : array of shape (k,), or None
        With knowledge of a table: the measure of its own row sums.
    given : str
        What was known of the dependence, in words; empty if nothing was.

    Examples
    --------
    >>> import riskbounds as rb
    >>> curve = rb.curve(rb.VaR, [0.5, 0.9], [range(10)] * 2)
    >>> curve.index, curve.comonotonic.tolist()
    ((0.5, 0.9), [8.0, 16.0])
    """

    label: str
    names: Names
    index: tuple[Any, ...]
    best: Band
    comonotonic: Floats
    worst: Band
    failures: dict[Hashable, str]
    _axis: str = field(repr=False)
    _remarks: tuple[str, ...] = field(repr=False)
    _axis_label: str = field(default="", repr=False)  # if not `label`
    free: Curve | None = field(default=None, kw_only=True)
    observed: Floats | None = field(default=None, kw_only=True)
    given: str = field(default="", kw_only=True)
    _given: dict[str, Table] = field(default_factory=dict, repr=False, kw_only=True)
    _breakdown: Callable[[float], Breakdown] | None = field(default=None, repr=False, kw_only=True)
    _digits: ClassVar[int] = digits.OF_A_BOUND

    def __len__(self) -> int:
        return len(self.index)

    def _title(self) -> str:
        return self._with_given(f"{self.label} of the sum of {counted(len(self.names), 'risk')}")

    def _table(self) -> Table:
        table: dict[Hashable, Any] = {self._axis: list(self.index), "best": self.best.value}
        table |= {"comonotonic": self.comonotonic, "worst": self.worst.value}
        if self.observed is not None:
            table["observed"] = self.observed
        if self.free is not None:
            table |= {"free_best": self.free.best.value, "free_worst": self.free.worst.value}
        for case, band in (("best", self.best), ("worst", self.worst)):
            table |= {f"{case}_{end}": getattr(band, end) for end in ("lower", "upper", "status")}
        skipped = [case for case in ("best", "worst") if SKIPPED in getattr(self, case).status]
        left_out = {*skipped, "comonotonic"} if skipped else set()
        return {key: own for key, own in table.items() if not set(str(key).split("_")) & left_out}

    def _round_off(self) -> float:
        bands = [
            each for each in (self.best, self.worst) if ((each.lower < 0) & (each.upper >= 0)).any()
        ]
        return digits.round_off(self.worst.value) if bands else 0.0

    def _notes(self) -> list[str]:
        failed = [f"Failed at {at}: {reason}" for at, reason in self.failures.items()]
        return [*self._remarks, *failed]

    def _measure_name(self) -> str:
        return self.label

    def breakdown(self, capital: float) -> Breakdown:
        """How large a share of the years must be wrong before this capital can fall short?

        For the result of ``trust_curve(measure, table, share=...)``. The answer is solved afresh
        with the curve's own options, and does not depend on the shares that were drawn.

        Parameters
        ----------
        capital : float
            It falls short if the measure exceeds it. For a tail probability, it is the greatest
            probability that is acceptable.

        Returns
        -------
        Breakdown
            A proven interval for the share, which is 1 less the trusted one.
        """
        if self._breakdown is None:
            raise ValueError(
                "Only a curve over the trusted share has a breakdown. Make one with "
                "rb.trust_curve(measure, table, share=[0.9, 0.95, 1])."
            )
        return self._breakdown(capital)

    def plot(
        self, ax: Axes | None = None, *, assumed: Mapping[str, ArrayLike] | None = None
    ) -> Axes:
        """Draw the band from best to worst, with the comonotonic value and any other series.

        Levels are spaced by their return period, 1 / (1 - level), on a logarithmic scale. Where
        an interval is wide, the band reaches its proven end, and a dotted line shows the other.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.
        assumed : mapping or data frame, optional
            From a label to a value for each entry of `index`. A Series is matched to `index` by
            label, and may have more entries.

        Returns
        -------
        matplotlib.axes.Axes
        """
        lines: list[tuple[Hashable, Floats]] = []
        if not np.array_equal(self.comonotonic, self.worst.value, True):
            lines.append(("comonotonic", self.comonotonic))
        if self.observed is not None:
            lines.append(("observed", self.observed))
        for label, series in () if assumed is None else assumed.items():
            name = f"assumed[{label!r}]"
            values = array_checks.floats(name, selected(name, series, self.index), 1)
            if len(values) != len(self):
                raise ValueError(f"{name} must have {len(self)} values, not {len(values)}.")
            lines.append((label, values))
        labels = self._axis, self._axis_label or self.label
        ends = plots.drawn_ends(self.best._ends(), self.worst._ends())
        free = (
            None
            if self.free is None
            else plots.drawn_ends(self.free.best._ends(), self.free.worst._ends())
        )
        best_is_wide, worst_is_wide = plots.are_wide(self.best._ends(), self.worst._ends())
        attained = (
            self.best.upper if best_is_wide.any() else None,
            self.worst.lower if worst_is_wide.any() else None,
        )
        # Levels of trust crowd towards 1, and may include 0 and 1, so they are spaced evenly.
        of_trust = self._axis in TRUST_AXES.values()
        index = [f"{100 * at:.10g}%" for at in self.index] if of_trust else self.index
        marks = plots.distinct(lines)
        ax = plots.band(
            ax,
            index,
            *ends,
            marks,
            labels,
            self.names,
            free=free,
            attained=attained,
            given=self.given,
        )
        if of_trust and len(index) <= _MOST_TRUST_TICKS:
            ax.set_xticks(range(len(index)), index)
        return ax
