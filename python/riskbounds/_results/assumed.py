"""The result of `assume`."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from itertools import repeat
from typing import Any

from riskbounds._measures.base import Measure
from riskbounds._support.report import Report, Table
from riskbounds._support.types import Names


@dataclass(frozen=True, repr=False)
class Assumed(Report):
    """The measure under one dependence: the result of `assume`.

    Attributes
    ----------
    measure : Measure
    copula : str
        The dependence, as it was named to `assume`.
    value, standard_error : float
        In the unit of the measure. The standard error is NaN if the value is infinite.
    note : str
        What else the value should be read with; often empty.
    uncertainty : str
        What the standard error covers, and what it leaves out.
    names : tuple
        The names of the d risks.
    correlation : float, tuple of d tuples of d floats, or None
        One number if every pair has the same; else the matrix, in the order of `names`.
    df : float or None
        The degrees of freedom of a t copula.
    size : int or None
        The number of scenarios, simulated or observed.
    seed : int or None
        `rng`, if that was a number.

    Examples
    --------
    >>> from scipy import stats
    >>> from riskbounds import VaR, assume
    >>> result = assume(VaR(0.9), [stats.expon()] * 2, "t", correlation=0.5, df=4, size=5000)
    >>> result.correlation, result.df, result.size
    (0.5, 4.0, 8192)
    """

    measure: Measure
    copula: str
    value: float
    standard_error: float
    note: str = ""
    uncertainty: str = ""
    names: Names = ()
    correlation: float | tuple[tuple[float, ...], ...] | None = None
    df: float | None = None
    size: int | None = None
    seed: int | None = None

    def _parameters(self) -> dict[str, float | str]:
        correlation = "matrix" if isinstance(self.correlation, tuple) else self.correlation
        given = {"correlation": correlation, "df": self.df}
        return {name: value for name, value in given.items() if value is not None}

    def _description(self) -> str:
        """The dependence with its parameters, as a plot names it."""
        parameters = (
            f"{name} {value if isinstance(value, str) else format(value, 'g')}"
            for name, value in self._parameters().items()
        )
        return ", ".join([self.copula, *parameters])

    def _title(self) -> str:
        return f"{self.measure} under an assumed dependence"

    def _table(self) -> Table:
        row = {key: getattr(self, key) for key in ("copula", "value", "standard_error")}
        return {key: [cell] for key, cell in (row | self._parameters()).items()}

    def _inputs(self) -> dict[str, Table]:
        inputs = super()._inputs()
        if isinstance(self.correlation, tuple):
            corner = "risk"
            while corner in self.names:
                corner += " "
            columns = dict(zip(self.names, self.correlation, strict=True))
            inputs["Correlation"] = {corner: self.names, **columns}
        if self.size is not None:
            inputs["Sample"] = {"size": [self.size], "seed": [self.seed]}
        return inputs

    def _notes(self) -> list[str]:
        return [text for text in (self.note, self.uncertainty) if text]


def marks_of(assumed: Any, measure: Measure) -> Iterator[tuple[Hashable, float]]:
    """A label and a value for each figure that a user wants in a plot of `measure`."""
    if isinstance(assumed, Assumed):
        assumed = [assumed]
    for label, mark in assumed.items() if hasattr(assumed, "items") else zip(repeat(None), assumed):
        if not isinstance(mark, Assumed):
            yield "assumed" if label is None else label, float(mark)
        elif mark.measure == measure:
            yield mark._description() if label is None else label, mark.value
        else:
            name = mark.copula if label is None else label
            raise ValueError(f"The assumed value {name!r} is of {mark.measure}, not {measure}.")
