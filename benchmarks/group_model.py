"""An insurance group's capital model: 12 lines in five categories, for each of three entities.

`python -m benchmarks.group_model FILE` saves its 100,000 years as Parquet.
"""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from benchmarks.portfolios import Floats

Quantiles = Callable[[Floats], Any]


def _lognormal(mean: float, sigma: float) -> Quantiles:
    return lambda u: mean * np.expm1(sigma * special.ndtri(u) - sigma**2 / 2)


def _rare(chance: float, scale: float, shape: float, limit: float) -> Quantiles:
    return lambda u: np.clip(scale / shape * (((1 - u) / chance) ** -shape - 1), 0, limit)


# The quantile function of each line's loss against plan.
_LINES: dict[tuple[str, str], Quantiles] = {
    ("market", "equity"): lambda u: -300 * np.expm1(0.04 - 0.18 * special.ndtri(u)),
    ("market", "rates"): lambda u: 22 * special.ndtri(u),
    ("market", "spread"): _lognormal(80, 0.3),
    ("premium", "motor"): _lognormal(400, 0.06),
    ("premium", "property"): _lognormal(200, 0.12),
    ("premium", "liability"): _lognormal(120, 0.2),
    ("reserve", "motor"): _lognormal(500, 0.05),
    ("reserve", "liability"): _lognormal(450, 0.1),
    ("cat", "wind"): _rare(0.2, 18, 0.35, 900),
    ("cat", "quake"): _rare(0.02, 50, 0.4, 1200),
    ("other", "default"): _rare(0.03, 15, 0.3, 250),
    ("other", "operational"): _rare(0.1, 6, 0.5, 400),
}
_SIZES = {"UK": 1.0, "DE": 0.7, "CH": 0.4}
# The correlation of any two lines; and what one entity, one line, or one category adds to it.
_COMMON, _SAME_ENTITY, _SAME_LINE = 0.12, 0.08, 0.25
_SAME_CATEGORY = {"market": 0.35, "premium": 0.2, "reserve": 0.25, "cat": 0.0, "other": 0.1}
_DEGREES_OF_FREEDOM = 8


def _correlation(a: tuple[str, ...], b: tuple[str, ...]) -> float:
    if a == b:
        return 1.0
    shared = _COMMON + _SAME_ENTITY * (a[0] == b[0]) + _SAME_CATEGORY[a[1]] * (a[1] == b[1])
    return shared + _SAME_LINE * (a[1:] == b[1:])


def group_model(years: int = 100_000, seed: int = 1) -> Any:
    """A frame of years under a t copula. Its columns have the levels entity, category and line."""
    import pandas as pd

    names = [(entity, *line) for entity in _SIZES for line in _LINES]
    root = np.linalg.cholesky([[_correlation(a, b) for b in names] for a in names])
    rng, df = np.random.default_rng(seed), _DEGREES_OF_FREEDOM
    scores = rng.normal(size=(years, len(names))) @ root.T
    levels = special.stdtr(df, scores / np.sqrt(rng.chisquare(df, (years, 1)) / df))
    losses = [_SIZES[n[0]] * _LINES[n[1:]](u) for n, u in zip(names, levels.T, strict=True)]
    columns = pd.MultiIndex.from_tuples(names, names=["entity", "category", "line"])
    return pd.DataFrame(np.transpose(losses), columns=columns)


if __name__ == "__main__":
    group_model().to_parquet(sys.argv[1])
