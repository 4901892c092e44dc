"""The calls of the two searches in cpp/pairs/, and their results as certificates."""

import math
from dataclasses import dataclass

import numpy as np

from riskbounds import _core
from riskbounds._dependence.free.arranger import cells_per_atom
from riskbounds._dependence.pairs.trusted.caps import Paired
from riskbounds._dependence.pairs.trusted.squares import Squares
from riskbounds._marginals.levels import Points, Span
from riskbounds._support import resources
from riskbounds._support.allowances import ON_A_PAIRS_CAP
from riskbounds._support.options import Options
from riskbounds._support.progress import Watch
from riskbounds._support.types import Floats
from riskbounds._verify.coupling import lower_ends
from riskbounds._verify.latent import LatentClasses

# The knots on a band lie at the cubes of even steps, since a tail is steepest at its top.
_KNOTS = np.linspace(0, 1, 48) ** 3
# The tail has about so many cells, within these numbers of rows.
_CELLS, _LEAST_ROWS, _MOST_ROWS = 18_000, 128, 1000
_CLASSES_PER_RISK, _LEAST_CLASSES = 2, 24
# A class costs a step for each pair of events. Many risks get fewer classes, down to so many.
_CLASS_WORK, _FEWEST_CLASSES = 1.2e7, 4
# Each search stops after about so much work, in pairs of events, within these numbers of rounds.
_SWEEP_WORK, _LEAST_SWEEPS, _MOST_SWEEPS = 4e6, 30, 80
_EVALUATION_WORK, _LEAST_EVALUATIONS, _MOST_EVALUATIONS = 1e8, 150, 1000
_BYTES_PER_PAIR = 64
# The rows leave this much to the classes, at least.
_LEAST_REST = 0.02
# No value is read nearer to the bottom than this, where it may be infinite.
_MARGIN = 1e-9
_GREATEST_VALUE = 1e100


@dataclass
class Searches:
    """`effort` is the share of the usual work that each call may do."""

    known: Paired
    options: Options
    watch: Watch
    effort: float = 1.0

    def __post_init__(self) -> None:
        depths = self.known.depths
        needed, what = _BYTES_PER_PAIR * depths.size**2, f"Pairs of {len(depths):,} risks"
        resources.within_memory(needed, self.options.memory_limit, what)
        self._portfolio = self.known.portfolio
        self._top = np.pad(depths, ((0, 0), (0, 1)))
        self._widths = np.pad(depths, ((0, 0), (1, 0)), constant_values=1.0) - self._top

    def _rounds(self, work: float, least: int, most: int) -> int:
        usual = min(max(work / self.known.depths.size**2, least), most)
        return math.ceil(max(self.effort * usual, least / 2))

    def _seconds(self) -> float:
        return max(self.watch.seconds_left, 0.0)

    def squares(self, mass: float, trim: bool) -> tuple[Squares, float]:
        """With about the end that they give. Only a VaR allows to `trim` the risks' tops."""
        d, depths = self._portfolio.d, np.minimum(self._widths, mass)[..., None] * _KNOTS
        depths += self._top[..., None]
        # Just inside each band, and never at an infinite top.
        at = np.maximum(depths, np.fmax(depths[..., 1:2] / 4, _MARGIN * mass))
        at = np.minimum(at * (1 - _MARGIN * (_KNOTS > 0)), 1 - _MARGIN).reshape(d, -1)
        (values,) = self._portfolio.by_risk(
            Points(1 - at, at), lambda laws, at: [laws.quantile(at)]
        )
        values = np.minimum.accumulate(_finite(values).reshape(-1, len(_KNOTS)), axis=1)
        steps, centres, trimmed, floors, value = _core.find_squares(
            _core.Caps(self.known.depths, self.known.greatest),
            depths.reshape(values.shape),
            values,
            mass,
            trim,
            self._rounds(_EVALUATION_WORK, _LEAST_EVALUATIONS, _MOST_EVALUATIONS),
            self._seconds(),
        )
        return Squares(steps, np.array(centres), np.array(trimmed), np.array(floors)), value

    def _rows(self, mass: float, strictly_more: bool) -> tuple[int, float]:
        """How many rows cover the mass, and the mass of each. They fit a sample's atoms."""
        wanted = min(max(_CELLS / self._portfolio.d * self.effort, _LEAST_ROWS), _MOST_ROWS)
        row_mass = mass / round(wanted)
        if atoms := self._portfolio.atomic and self._portfolio.denominator:
            share = row_mass * atoms
            row_mass = (round(share) if share > 1 else 1 / cells_per_atom(1 / share)) / atoms
        rows = mass / row_mass
        rows = math.floor(rows + _MARGIN) + 1 if strictly_more else math.ceil(rows - _MARGIN)
        return min(rows, math.floor((1 - _LEAST_REST) / row_mass)), row_mass

    def _cells(self, rows: int, row_mass: float, least_sum: bool) -> list[Floats]:
        """For each risk and band, the values of its cells from the top."""
        d = self._portfolio.d
        counts = np.minimum(np.floor(self._widths / row_mass * (1 + ON_A_PAIRS_CAP / 1e3)), rows)
        places = np.minimum(np.arange(rows), np.maximum(counts - 1, 0)[..., None])
        above = np.minimum(self._top[..., None] + row_mass * places, 1 - row_mass).reshape(d, -1)
        span = Span(np.maximum(1 - above - row_mass, 0.0), row_mass, above)
        read = lower_ends if least_sum else lambda laws, at: [laws.mean(at).value]
        values = _finite(self._portfolio.by_risk(span, read)[0]).reshape(-1, rows)
        return [own[: int(count)] for own, count in zip(values, counts.ravel(), strict=True)]

    def tail(self, mass: float, least_sum: bool) -> tuple[LatentClasses, float] | None:
        """A coupling whose mean or least sum on this mass is large; and about that figure."""
        (d, levels), (rows, row_mass) = self.known.depths.shape, self._rows(mass, least_sum)
        affordable = max(int(_CLASS_WORK / self.known.depths.size**2), _FEWEST_CLASSES)
        classes = min(max(_CLASSES_PER_RISK * d, _LEAST_CLASSES), affordable)
        found = _core.find_tail(
            _core.Caps(self.known.depths, np.fmin(self.known.limit / (1 + ON_A_PAIRS_CAP / 2), 1)),
            self._cells(rows, row_mass, least_sum),
            rows,
            row_mass,
            least_sum,
            classes,
            self._rounds(_SWEEP_WORK, _LEAST_SWEEPS, _MOST_SWEEPS),
            self.options.seed,
            self._seconds(),
        )
        if found is None:
            return None
        bands, places, beyond, value = found
        # From the top: each band's cells in the rows, and then its cell in the classes.
        of_rows = (levels - bands.astype(np.int64)) * (rows + 1) + places
        further = np.tile((levels - np.arange(levels + 1)) * (rows + 1) + rows, (d, 1))
        chances = -np.diff(beyond.T.reshape(-1, d, levels), prepend=1.0, append=0.0)
        ranks = np.hstack([of_rows, further])
        return LatentClasses(ranks, row_mass, chances.reshape(len(chances), -1) + 0.0), value


def _finite(values: Floats) -> Floats:
    return np.clip(np.nan_to_num(values), -_GREATEST_VALUE, _GREATEST_VALUE)
