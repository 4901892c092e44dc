"""Lower and upper Riemann sums of a function of which only monotonicity is known.

Between two nodes the function lies between its values at them. So its integral over the step is
the trapezium's, to within half of width * rise. The nodes are doubles, so that the widths are
exact.

The levels are cut into fixed regions. A region's nodes depend only on the accuracy asked of it, so
they are made once, and no answer depends on what was asked before.
"""

from typing import NamedTuple

import numpy as np

from riskbounds._marginals.estimates import Estimate, RunningSums
from riskbounds._marginals.foreign.tabulated import MARKS, QuantileFunction, check_ascending
from riskbounds._marginals.levels import Points
from riskbounds._support.types import Floats, Ints

# None of these affects the guarantee, only how narrow the two sums are.
_REGION_LOGITS = np.arange(-MARKS[-1], MARKS[-1])
_FINEST_GRADE = 19  # grade g asks the two sums to agree to 2^-g of the region's integral
_FIRST_STEPS, _ROUNDS = 8, 4
_MOST_PARTS = 64  # of a step in a round, until the last: its rise may be one jump
_CLOSE_ENOUGH = 1.25
# A region with the share s of a span's integral may be 1 / (this * sqrt(s)) times less accurate.
_LENIENCE = 8
_KEPT = 8


class _Steps(NamedTuple):
    nodes: Floats
    values: Floats
    integrals: RunningSums
    doubts: RunningSums


class Staircases:
    def __init__(self, quantile: QuantileFunction, low: float, high: float, label: str) -> None:
        """The function is read at levels from `low` to `high`."""
        self._quantile, self._label = quantile, label
        self._borders = np.unique(np.clip(Points.from_logit(_REGION_LOGITS).below, low, high))
        self._borders = np.union1d(self._borders, [low, high])
        sizes = np.abs(quantile(Points.at(self._borders)))
        self._sizes = np.diff(self._borders) * (sizes[:-1] + sizes[1:]) / 2
        self._regions: dict[tuple[int, int], tuple[Floats, Floats]] = {}
        self._joined: dict[tuple[tuple[int, int], ...], _Steps] = {}

    def mean(self, start: Floats, end: Floats, low: Floats, high: Floats, rtol: float) -> Estimate:
        """The means between levels, given that the function lies from `low` to `high` there."""
        nodes, values, integrals, doubts = self._steps(self._grades(start, end, rtol))
        first = np.minimum(np.searchsorted(nodes, start), len(nodes) - 1)
        last = np.maximum(np.searchsorted(nodes, end, "right") - 1, first)
        head, foot = nodes[first] - start, end - nodes[last]
        total, rounding = integrals(first, last)
        total = total + (head * (low + values[first]) + foot * (values[last] + high)) / 2
        doubt = rounding + np.add(*doubts(first, last))
        doubt += (head * np.abs(values[first] - low) + foot * np.abs(high - values[last])) / 2
        has_nodes = (foot >= 0) & (end > start)
        return Estimate(
            np.where(has_nodes, total / (end - start), (low + high) / 2),
            np.where(has_nodes, doubt / (end - start), np.abs(high - low) / 2),
        )

    def _grades(self, start: Floats, end: Floats, rtol: float) -> tuple[tuple[int, int], ...]:
        """Each region that the spans reach, and the grade that they ask of it."""
        borders, count = self._borders, len(self._sizes)
        # A span that runs to the outermost border holds the outermost region whole.
        first = np.searchsorted(borders, start.ravel()) - 1
        last = np.searchsorted(borders, end.ravel(), "right") - 1
        shares = np.full(count, -1.0)
        for code in np.unique(first * (count + 2) + last + count + 2).tolist():
            before, after = code // (count + 2) - 1, code % (count + 2)
            whole = slice(before + 1, after)
            sizes = self._sizes[whole]
            shares[whole] = np.maximum(shares[whole], sizes / max(sizes.sum(), 1e-300))
            shares[[region for region in (before, after) if 0 <= region < count]] = 1.0
        reached = np.flatnonzero(shares >= 0)
        regions = np.arange(reached[0], reached[-1] + 1)
        needed = np.minimum(_LENIENCE * np.sqrt(np.maximum(shares[regions], 0)), 1.0) / rtol
        grades = np.clip(np.ceil(np.log2(needed + 1e-300)), 0, _FINEST_GRADE).astype(int)
        return tuple(zip(regions.tolist(), grades.tolist(), strict=True))

    def _steps(self, wanted: tuple[tuple[int, int], ...]) -> _Steps:
        if (steps := self._joined.get(wanted)) is not None:
            return steps
        if missing := [key for key in wanted if key not in self._regions]:
            made = self._refined(*np.array(missing).T)
            self._regions.update(zip(missing, made, strict=True))
        parts = [self._regions[key] for key in wanted]
        # Neighbouring regions share a node.
        nodes, values = (
            np.concatenate([parts[0][k][:1], *(part[k][1:] for part in parts)]) for k in (0, 1)
        )
        check_ascending(values, self._label)
        widths = np.diff(nodes)
        integrals = RunningSums(widths * (values[:-1] + values[1:]) / 2)
        doubts = RunningSums(widths * np.abs(np.diff(values)) / 2)
        steps = _Steps(nodes, values, integrals, doubts)
        self._joined = dict(list(self._joined.items())[-_KEPT:]) | {wanted: steps}
        return steps

    def _refined(self, regions: Ints, grades: Ints) -> list[tuple[Floats, Floats]]:
        """The nodes and values of each region, all made with the same few calls.

        Splitting a smooth step in n divides its area, width * rise, by n. So the fewest steps for
        a given total area come from an n in proportion to the root of each area.
        """
        ends = self._borders[regions], self._borders[regions + 1]
        nodes = np.linspace(*ends, _FIRST_STEPS + 1, axis=1).ravel()
        values = self._quantile(Points.at(nodes))
        owner = np.repeat(np.arange(len(regions)), _FIRST_STEPS + 1)
        budgets = self._sizes[regions] * 2.0**-grades
        for turn in range(_ROUNDS):
            widths, of_step = np.diff(nodes), owner[:-1]
            areas = np.where(of_step == owner[1:], widths * np.abs(np.diff(values)), 0.0)
            roots = np.sqrt(areas)
            wide = (np.bincount(of_step, areas) > _CLOSE_ENOUGH * budgets) & (budgets > 0)
            if not wide.any():
                break
            parts = roots * np.where(wide, np.bincount(of_step, roots) / budgets, 0.0)[of_step]
            most = _MOST_PARTS if turn < _ROUNDS - 1 else np.inf
            parts = np.minimum(parts, np.minimum(widths / np.spacing(nodes[1:]), most))
            extra = np.maximum(np.ceil(parts).astype(np.int64) - 1, 0)
            if not extra.any():
                break
            step = np.repeat(np.arange(len(extra)), extra)
            rank = np.arange(len(step)) - np.repeat(np.cumsum(extra) - extra, extra) + 1
            new = nodes[step] + widths[step] * rank / (extra[step] + 1)
            nodes, owner = np.insert(nodes, step + 1, new), np.insert(owner, step + 1, owner[step])
            values = np.insert(values, step + 1, self._quantile(Points.at(new)))
        cuts = np.flatnonzero(np.diff(owner)) + 1
        return list(zip(np.split(nodes, cuts), np.split(values, cuts), strict=True))
