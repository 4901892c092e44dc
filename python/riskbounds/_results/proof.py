"""Why an outer end holds, for a reader who would rather check than trust."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from riskbounds._measures.base import Measure
from riskbounds._support.report import Report, Table


@dataclass(frozen=True, eq=False, repr=False)
class Proof(Report):
    """The inequality behind an outer end, and its numbers.

    Attributes
    ----------
    measure : Measure
    kind : str
        Which inequality it is, such as "convolution". The manual's Methods page lists them.
    statement : str
        The inequality in words, with how to get the end from the table.
    source : str
        Where it is proven.
    end : float
        The upper end of a worst case, or the lower end of a best one. It differs from what the
        table gives only by the allowance for numerical error.
    table : dict
        From each column's name to its values; `to_frame` gives the same. For the convolution bound
        and the worst ES the columns are `risk`, `start`, `end` and `term`, the mean of that risk's
        quantile function between the two levels.
    given : str
        What was known of the dependence, in words; empty if nothing was.

    Examples
    --------
    >>> import riskbounds as rb
    >>> from scipy import stats
    >>> proof = rb.worst(rb.VaR(0.99), [stats.lomax(2)] * 8).proof
    >>> round(sum(proof.table["term"]), 4), round(proof.end, 4)
    (141.6663, 141.6663)
    """

    measure: Measure
    kind: str
    statement: str
    source: str
    end: float
    table: dict[str, list[Any]] = field(repr=True)
    given: str = ""
    _given: dict[str, Table] = field(default_factory=dict, repr=False, kw_only=True)

    @staticmethod
    def _plain_table(table: Mapping[str, Any]) -> dict[str, list[Any]]:
        return {
            str(name): column.tolist() if isinstance(column, np.ndarray) else list(column)
            for name, column in table.items()
        }

    def _title(self) -> str:
        return self._with_given(f"Proof of the end {self.end:,.7g} for {self.measure}")

    def _table(self) -> Table:
        return dict(self.table.items())

    def _notes(self) -> list[str]:
        return [self.statement, *([f"Source: {self.source}."] if self.source else [])]

    def _shown_notes(self) -> list[str]:
        return [textwrap.fill(note, 100) for note in self._notes()]
