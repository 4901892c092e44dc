"""What the refinement needs of a measure: to arrange one layer, and to have it proven what that
attains."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from riskbounds._evidence import joint_law as joint
from riskbounds._evidence.joint_law import RowLaw
from riskbounds._marginals.levels import Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._rearrangement import kernel
from riskbounds._rearrangement.kernel import Goal, Stop
from riskbounds._search import tuning
from riskbounds._search.bracket import Bracket
from riskbounds._support.options import Options
from riskbounds._support.types import Bools, Floats
from riskbounds._verify.layers import FACTOR, Layer


@dataclass(frozen=True)
class Arranged:
    """A layer; each row's total; and how much each row could gain from finer cells, as a rank."""

    layer: Layer
    totals: Floats
    urgency: Floats
    proven: Any = None  # what the proof needs of the rows, beyond their totals

    def most_urgent(self, share: float) -> Bools:
        count = min(max(int(share * self.layer.n), tuning.LEAST_HOT_ROWS), self.layer.n)
        hot = np.zeros(self.layer.n, bool)
        least = np.partition(self.urgency, -count)[-count]
        # Ties go by the order of the rows, since a partition's own order differs between machines.
        hot[self.urgency > least] = True
        hot[np.flatnonzero(self.urgency == least)[: count - np.count_nonzero(hot)]] = True
        return hot


class Arranger(ABC):
    """`sign` is +1 where the inner end is a lower end, to be raised, and -1 otherwise."""

    mass = 1.0  # of the levels that are arranged
    tables: ClassVar[int]  # how many tables of doubles a layer needs at once

    def __init__(self, portfolio: Portfolio, sign: int, options: Options) -> None:
        self.portfolio, self.sign, self.options = portfolio, sign, options
        self.few_values = portfolio.has_few_values(tuning.GREEDY_ATOMS)

    @abstractmethod
    def grid(self, n: int) -> tuple[Span, int]:
        """The levels to arrange, and a number of rows near n that suits them."""

    @abstractmethod
    def arrange(self, layer: Layer, stop: Stop, greedy: bool) -> Arranged:
        """Rearrange a layer in place."""

    @abstractmethod
    def attained(self, layers: list[Arranged], ideal: Bools | None = None) -> float:
        """The inner end; or what it would be with no error from the last layer's `ideal` rows."""

    def hot_rows(self, layers: list[Arranged], bracket: Bracket) -> tuple[Bools, float]:
        """The last layer's rows to cut finer, and the inner end if those had no error."""
        hot = layers[-1].most_urgent(1 / FACTOR)
        return hot, self.attained(layers, hot)

    def too_coarse(self, first: Arranged, hot: Bools) -> bool:
        """Whether a finer first layer would do better than a deeper one."""
        return False

    def passed_on(self, last: Arranged, layer: Layer) -> Arranged:
        """What is left of `last` as `layer`, without the rows that a deeper one took over."""
        return replace(last, layer=layer)

    def cells_to_cut(self, last: Arranged, hot: Bools) -> Bools | None:
        """Which cells of the `hot` rows to cut rather than copy; None for all."""
        return None

    @abstractmethod
    def _parts(self, layers: list[Arranged]) -> Floats: ...

    def atoms_per_grid(self) -> float:
        """The rows of the coarsest grid whose cells each hold a single value; inf for none."""
        parts = self.portfolio.denominator if self.portfolio.atomic else None
        return (parts or math.inf) * self.mass

    def joint(self, layers: list[Arranged]) -> RowLaw:
        return joint.of_layers(
            self.portfolio, [each.layer for each in layers], partial(self._fresh()._parts, layers)
        )

    def _fresh(self) -> Self:
        """An arranger for a result to keep, which holds on to no table."""
        return self

    def _run(self, layer: Layer, table: Floats, goal: Goal, stop: Stop, greedy: bool) -> None:
        arrangement, workers = layer.arrangement(self.portfolio, table), self.options.workers
        if greedy:
            arrangement.arrange_greedily(workers)
        seed = self.options.seed + layer.resolution
        kernel.run([arrangement], goal, stop, "heaviest-last", seed, workers)

    def _weighted_means(
        self, layers: list[Layer], tables: list[Floats], weights: list[Floats]
    ) -> Floats:
        """Each risk's mean over the rows, with these weights."""
        totals = np.zeros(self.portfolio.d)
        for layer, table, weight in zip(layers, tables, weights, strict=True):
            for risk, source in enumerate(layer.arrangement(self.portfolio, table).sources):
                totals[risk] += np.sum(table[source] * weight[layer.rows[risk]])
        return np.asarray(totals / sum(weight.sum() for weight in weights))


def cells_per_atom(wanted: float) -> int:
    """The cells for each atom. Small factors let rows share out its halves and thirds."""
    for cells in (1, 2, 4, 6):
        if wanted <= 1.2 * cells:
            return cells
    return 12 * math.ceil(wanted / 12 - 0.2)
