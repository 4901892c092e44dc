"""The sums of the risks in scenarios of a Gaussian or t copula, or of independence.

A risk's score is a normal variable, which the t copula divides by one `scale` for all the risks.
Its level is the distribution function at that score.
"""

import inspect
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from riskbounds._api.assumptions.interpolated import Interpolated
from riskbounds._api.assumptions.loans import Loans, default_probability
from riskbounds._marginals.levels import Points
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._marginals.sample import Sample
from riskbounds._marginals.special import student_quantile
from riskbounds._support.deferred import scipy
from riskbounds._support.types import Floats

# From so many risks on, one correlation gets a factor and no matrix, and loans are drawn apart.
MANY_RISKS = 128
# The scenarios and the cells of one chunk, at most. Samples are quickest within the cache.
_CHUNK, _CELLS, _CELLS_OF_SAMPLES = 2**13, 2**22, 2**17
# With fewer cells in all, to interpolate the functions takes longer than to evaluate them.
_CELLS_TO_INTERPOLATE = 2**18
# What is left to the functions themselves: this mass at either end of a uniform variable, and of a
# score, and scores beyond this. Within those, a level is right to 1e-7 of the nearer tail.
_UNIFORM_TAIL, _SCORE_TAIL, _GREATEST_SCORE = 0.02, 0.001, 16.0
# With fewer degrees of freedom, the functions bend too sharply.
_LEAST_DF_TO_INTERPOLATE = 1.0

Function = Callable[[Floats], Floats]


class Copula:
    """`dependence` is a matrix F whose F F' has the correlations, one correlation for every pair,
    or None for independence. `size` is the number of scenarios that will be drawn in all."""

    def __init__(
        self, portfolio: Portfolio, dependence: Floats | float | None, df: float | None, size: int
    ) -> None:
        self._dependence, self._df = dependence, df
        self._loans: Loans | None = None
        self._least_loss = 0.0
        self._others: Portfolio | None = portfolio
        # A negative correlation has no factor that leaves the risks independent.
        if not isinstance(dependence, np.ndarray) and (dependence or 0.0) >= 0:
            self._take_loans(portfolio)
        self._d = self._others.d if self._others else 0
        self._sorted = _sorted_columns(self._others) if self._others else None

        self._normal: Function = scipy.special.ndtri
        self._level: Function = scipy.special.ndtr
        self._scale: Function = np.ones_like
        if df is not None:
            self._level = partial(scipy.special.stdtr, df)
            self._scale = lambda uniform: np.sqrt(scipy.special.chdtri(df, uniform) / df)
        if size * portfolio.d >= _CELLS_TO_INTERPOLATE and dependence is not None:
            self._interpolate()

    def _take_loans(self, portfolio: Portfolio) -> None:
        if portfolio.d < MANY_RISKS or self._dependence == 1:
            return
        chances = np.array(list(map(default_probability, portfolio.laws)))[portfolio.sources]
        thresholds = self._score(np.nan_to_num(chances))
        chosen = np.isfinite(thresholds) | (chances == 0)
        if chosen.sum() >= MANY_RISKS:
            low, high = portfolio.supports[portfolio.sources][chosen].T
            self._loans, self._least_loss = Loans.of(thresholds[chosen], high - low), low.sum()
            self._others = None if chosen.all() else portfolio.subset(np.flatnonzero(~chosen))

    def _score(self, levels: Floats) -> Floats:
        points = Points.at(levels)
        return points.normal if self._df is None else student_quantile(self._df, points)

    def _interpolate(self) -> None:
        self._normal = Interpolated(self._normal, _UNIFORM_TAIL, 1 - _UNIFORM_TAIL)
        if self._df is not None and self._df < _LEAST_DF_TO_INTERPOLATE:
            return
        reach = min(-float(self._score(np.array([_SCORE_TAIL]))[0]), _GREATEST_SCORE)
        self._level = Interpolated(self._level, -reach, reach)
        if self._df is not None:
            self._scale = Interpolated(self._scale, _UNIFORM_TAIL, 1 - _UNIFORM_TAIL)

    def totals(self, size: int, generator: np.random.Generator) -> Floats:
        """The sums in `size` scenarios, a power of two, of one scrambled Sobol' sequence."""
        # The first coordinates are the most even, so they go to what the risks have in common.
        has_scale, has_factor = self._df is not None, isinstance(self._dependence, float)
        common = has_scale + has_factor
        sobol = _sobol(max(common + self._d, 1), generator)
        cells = _CELLS if self._sorted is None else _CELLS_OF_SAMPLES
        chunk = min(size, _CHUNK, 2 ** (cells // max(self._d, 1)).bit_length() // 2 or 1)
        totals, scales, factors = np.zeros(size), np.ones(size), np.zeros(size)
        for first in range(0, size, chunk):
            part = slice(first, first + chunk)
            uniform = np.add(sobol.random(chunk).T, 2.0**-31, order="C")  # its cells' middles
            if has_scale:
                scales[part] = self._scale(uniform[0])
            if has_factor:
                factors[part] = self._normal(uniform[common - 1])
            if self._others:
                totals[part] = self._sums(uniform[common:], factors[part], scales[part])
        if self._loans:
            shared = float(self._dependence or 0.0)
            own = math.sqrt(1 - shared)
            totals += self._loans.losses(scales / own, math.sqrt(shared) / own * factors, generator)
            totals += self._least_loss
        return totals

    def _sums(self, uniform: Floats, factor: Floats, scale: Floats) -> Floats:
        """Of the risks that are not drawn as loans. `uniform` has a row for each."""
        scores = None
        if self._dependence is not None:
            scores = self._correlated(self._normal(uniform), factor)
            if self._df is not None:
                scores /= scale
        if self._sorted is not None:
            values, starts = self._sorted
            n = values.shape[1]
            ranks = (n * (uniform if scores is None else self._level(scores))).astype(np.intp)
            np.minimum(ranks, n - 1, out=ranks)
            ranks += starts
            return np.asarray(values.take(ranks).sum(axis=0))
        if scores is None:
            points = Points.at(uniform)
        else:
            nearer = self._level(-np.abs(scores))
            points = Points(*np.where(scores < 0, [nearer, 1 - nearer], [1 - nearer, nearer]))
        assert self._others is not None
        return np.asarray(self._others.draw(points).sum(axis=1))

    def _correlated(self, normal: Floats, factor: Floats) -> Floats:
        if isinstance(self._dependence, np.ndarray):
            return np.asarray(self._dependence @ normal)
        shared = self._dependence or 0.0
        own = math.sqrt(1 - shared)
        if self._loans:
            return own * normal + math.sqrt(shared) * factor
        # The mean score is independent of the deviations from it, whatever the correlation's sign.
        mean = math.sqrt(max(shared + (1 - shared) / self._d, 0.0)) * factor
        return np.asarray(own * normal + (mean - own * normal.mean(axis=0)))


def _sorted_columns(portfolio: Portfolio) -> tuple[Floats, Any] | None:
    """For the columns of one table: its sorted values, and where each risk's start among them."""
    samples = [law for law in portfolio.risks if isinstance(law, Sample)]
    if len(samples) < portfolio.d or len({law.table for law in samples}) > 1:
        return None
    table = samples[0].table
    return table.sort_all().values, np.array([[law._column * table.n] for law in samples])


def _sobol(dimension: int, generator: np.random.Generator) -> Any:
    engine = scipy.stats.qmc.Sobol
    keyword = "rng" if "rng" in inspect.signature(engine).parameters else "seed"  # older SciPy
    return engine(dimension, **{keyword: generator})
