"""Where a bound's losses came from, which is what a saved proof needs beside its certificates."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from riskbounds._support.types import Floats
from riskbounds._verify.record import Record


class Source(NamedTuple):
    """`terms` make the problem from the user's values. `table` has a row for each scenario, and
    no column of it has both signs."""

    terms: Record
    table: Floats

    def figures(self) -> Floats:
        """Each column's mean, and one that depends on the order of the rows. They prove nothing,
        but let a refusal name the place."""
        factors = 2 + np.sin(np.arange(1.0, len(self.table) + 1) ** 2)
        scrambled = np.einsum("i,ij->j", factors / factors.sum(), self.table)
        return np.array([self.table.mean(axis=0), scrambled])

    def described(self) -> dict[str, Any]:
        return {name: each for name, each in self.terms.data.items() if each is not None}
