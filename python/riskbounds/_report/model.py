"""A table of joint scenarios, with all that the user says of it, read once."""

from __future__ import annotations

import hashlib
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from riskbounds._dependence.regimes.knowledge import Factor, Groups
from riskbounds._input import array_checks, correlations, frames
from riskbounds._input.labels import label_of
from riskbounds._input.tables import Risks, joint_columns, unexamined_columns
from riskbounds._input.weights import with_weights
from riskbounds._support import checks
from riskbounds._support.types import Floats, Names


@dataclass(frozen=True)
class Model:
    risks: Risks
    groups: Groups | None = None
    factor: Factor | None = None

    @classmethod
    def read(cls, table: Any, groups: Any, factor: Any, weights: Any, argument: str) -> Model:
        table = frames.computed(table)
        if _is_name(factor):
            table, factor = _without(table, factor, argument)
        risks = joint_columns(with_weights(table, weights, argument), argument)
        model = cls(
            risks,
            groups if isinstance(groups, Groups | None) else _groups(groups),
            factor if isinstance(factor, Factor | None) else Factor(factor),
        )
        checks.integer(f"The number of rows of {argument}", model.rows, 2)
        return model

    @classmethod
    def read_previous(cls, table: Any, factor: Any, weights: Any) -> Model:
        """Only a column's name can carry over from one year's table to another's."""
        table = frames.computed(table)
        factor, weights = (
            name if _is_name(name) and _column(table, name) is not None else None
            for name in (factor, weights)
        )
        return cls.read(table, None, factor, weights, "previous")

    @property
    def names(self) -> Names:
        return tuple(self.risks)

    @property
    def rows(self) -> int:
        return len(self.columns[0])

    @cached_property
    def columns(self) -> list[Floats]:
        return [
            np.asarray(array_checks.finite(label_of(name), column), np.float64)
            for name, column in self.risks.items()
        ]

    @cached_property
    def masses(self) -> Floats:
        weights = np.ones(self.rows) if self.risks.weights is None else self.risks.weights
        return np.asarray(weights / weights.sum())

    @cached_property
    def totals(self) -> Floats:
        return sum(self.columns, np.zeros(self.rows))

    @cached_property
    def members(self) -> list[tuple[Hashable, list[int]]]:
        """Each group's name and columns."""
        assert self.groups is not None
        return self.groups._grouping.positions(self.names, self.risks.levels)

    @cached_property
    def of_groups(self) -> Model:
        """The table of the groups' sums."""
        sums = {
            name: sum((self.columns[k] for k in columns), np.zeros(self.rows))
            for name, columns in self.members
        }
        risks = self.risks.of_columns(tuple(sums), sums.values(), self.risks.weights)
        risks.levels = ()
        return Model(risks)

    def correlated(self, correlation: Any) -> tuple[Model, Floats]:
        """The lines, or else the groups, whichever the correlation fits; and its matrix."""
        try:
            return self, correlations.checked(correlation, self.names)
        except ValueError as of_lines:
            if self.groups is None:
                raise
            try:
                return self.of_groups, correlations.checked(correlation, self.of_groups.names)
            except ValueError as of_groups:
                raise ValueError(
                    f"correlation fits neither the lines nor the groups. For the lines: {of_lines} "
                    f"For the groups: {of_groups}"
                ) from None

    def own_correlation(self) -> Floats:
        """Pearson's; a constant is correlated with nothing."""
        scores = np.array(self.columns)
        scores -= (scores @ self.masses)[:, None]
        scores *= np.sqrt(self.masses)
        sizes = np.linalg.norm(scores, axis=1, keepdims=True)
        scores /= np.where(sizes > 0, sizes, 1.0)
        matrix = np.clip(scores @ scores.T, -1.0, 1.0)
        np.fill_diagonal(matrix, 1.0)
        return np.asarray(matrix)

    def digest(self) -> str:
        """SHA-256 of the columns in turn, and then of any weights, as little-endian doubles."""
        digest = hashlib.sha256()
        for column in (*self.columns, self.risks.weights):
            if column is not None:
                digest.update((column + 0.0).astype("<f8").tobytes())
        return digest.hexdigest()


def _groups(groups: Any) -> Groups:
    return Groups(level=groups) if _is_name(groups) and np.isscalar(groups) else Groups(groups)


def _is_name(value: Any) -> bool:
    if isinstance(value, tuple):
        return any(isinstance(part, str) for part in value)
    return isinstance(value, str | int | np.integer) and not isinstance(value, bool)


def _names(table: Any) -> list[Hashable]:
    if frames.is_frame(table):
        return frames.column_names(table)
    return list(table if hasattr(table, "items") else unexamined_columns(table, "table"))


def _column(table: Any, name: Hashable) -> Hashable | None:
    """pandas pads a plain name with "" to the depth of a MultiIndex."""
    padded = (name, *[""] * (len(frames.column_levels(table)) - 1))
    return next((each for each in _names(table) if each in (name, padded)), None)


def _without(table: Any, name: Hashable, argument: str) -> tuple[Any, Any]:
    """The table without a column, which need not hold numbers; and that column."""
    if (found := _column(table, name)) is None:
        raise ValueError(
            f"factor names {name!r}, which is not a column of {argument}. The columns are "
            f"{_names(table)!r:.200}."
        )
    if frames.is_pandas(table, "DataFrame"):
        return table.loc[:, [each != found for each in table.columns]], table[found]
    if frames.is_frame(table):
        columns = dict(frames.columns(table))
    else:
        columns = dict(table.items() if hasattr(table, "items") else enumerate(np.transpose(table)))
    labels = columns.pop(found)
    return columns, labels
