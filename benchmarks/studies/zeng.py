"""Zeng (2020), Chapters 3 and 4: the best and worst VaR and ES.

The published best ES is the middle of two grids that miss the tail, and the published worst ES of
Pareto risks is too large by 1 a risk, because it uses another form of the law.
"""

from collections.abc import Iterator
from typing import Any

from scipy import stats

import riskbounds as rb
from benchmarks import portfolios
from benchmarks.measure import table

LEVELS = (0.975, 0.99, 0.995, 0.999)
# For 30 identical risks at each level: the best and worst VaR, and the best and worst ES.
CHAPTER_3 = {
    ("lomax", 1.1): (
        (66.4325, 4052.4936, 13849.4411, 9439.1332),
        (84.0223, 9360.5095, 70021.7304, 21711.7964),
        (122.443, 17604.0794, 252344.1277, 40771.75353),
        (530.2733, 76139.317, 5297381.7606, 176111.0746),
    ),
    ("lomax", 1.5): (
        (35.3168, 925.2117, 514.7298, 1052.6464),
        (41.3233, 1729.515, 1570.1098, 1938.9912),
        (44.9852, 2763.0561, 4181.902, 3077.9567),
        (98.6726, 8136.9454, 52601.6794, 9000.0),
    ),
    ("lomax", 2): (
        (21.8084, 343.0951, 79.8878, 379.4733),
        (24.5455, 559.9152, 161.8381, 600.0),
        (26.0376, 804.2661, 315.9556, 848.5281),
        (30.5465, 1835.4756, 2326.6984, 1897.3666),
    ),
    ("lomax", 5): (
        (6.4507, 48.4199, 7.6123, 78.423),
        (6.9273, 64.1921, 7.8553, 94.1957),
        (7.1147, 78.1983, 8.3407, 108.2025),
        (7.3881, 119.2844, 13.5973, 149.2902),
    ),
    ("expon", 0.5): (
        (54.3248, 281.3324, 60.0008, 281.3328),
        (57.209, 336.3098, 60.0011, 336.3102),
        (58.4025, 377.8987, 60.0013, 377.899),
        (59.5851, 474.4649, 60.0017, 474.4653),
    ),
    ("expon", 0.8): (
        (33.953, 175.8327, 37.5005, 175.833),
        (35.7556, 210.1937, 37.5007, 210.1928),
        (36.5016, 236.1867, 37.5008, 236.1869),
        (37.2407, 296.5406, 37.5011, 296.5408),
    ),
    ("expon", 1): (
        (27.1624, 140.6662, 30.0004, 140.6664),
        (28.6045, 168.1549, 30.0005, 168.1551),
        (29.2013, 188.9493, 30.0006, 188.9495),
        (29.7926, 237.2325, 30.0009, 237.2327),
    ),
    ("expon", 1.5): (
        (18.1083, 93.7775, 20.0003, 93.7776),
        (19.0697, 112.1033, 20.0004, 112.1034),
        (19.4675, 125.9662, 20.0004, 125.9663),
        (19.8617, 158.155, 20.0006, 158.1551),
    ),
    ("lognorm", 1): (
        (42.1801, 333.4213, 50.7503, 333.444),
        (45.3467, 456.8181, 53.1974, 456.8388),
        (46.8503, 569.1107, 57.7749, 569.1311),
        (48.6052, 905.054, 100.4798, 905.0722),
    ),
    ("lognorm", 0.25): (
        (30.3606, 54.0257, 30.9523, 54.0257),
        (30.673, 58.5954, 30.9523, 58.5955),
        (30.7963, 61.9902, 30.9524, 61.9902),
        (30.9134, 69.7675, 30.9524, 69.7676),
    ),
    ("lognorm", 0.5): (
        (32.3505, 98.1077, 33.9949, 98.108),
        (33.1738, 115.2373, 33.9951, 115.2376),
        (33.5177, 128.8718, 33.9952, 128.8721),
        (33.8653, 163.0221, 33.9955, 163.0224),
    ),
    ("lognorm", 3): (
        (413.1993, 73830.7247, 70575.465, 91908.04828),
        (1073.2936, 172596.7977, 201605.0883, 202466.666),
        (2267.555, 315756.438, 486415.3567, 358779.1411),
        (10575.3027, 1156978.762, 4607202.072, 1253177.133),
    ),
}
# The same at 0.995 for k risks of each of three families.
CHAPTER_4 = {
    ("A", 6): (20.4178, 305.9342, 104.2506, 321.32174),
    ("A", 10): (34.0297, 516.0898, 146.1906, 535.5362),
    ("A", 20): (68.0594, 1041.5732, 239.0590, 1071.0725),
    ("B", 6): (8.7563, 35.5565, 9.0931, 41.5965),
    ("B", 10): (14.5938, 59.3133, 15.0283, 69.3275),
    ("B", 20): (29.1875, 118.6523, 29.8423, 138.6551),
    ("C", 6): (750.2040, 5804.4081, 3529154.9486, 8692.2614),
    ("C", 10): (750.2053, 7497.1237, 3529692.7073, 9851.9474),
    ("C", 20): (1752.7111, 33796.2804, 3557178.9265, 39165.9738),
}


def _row(risks: list[Any], level: float, published: tuple[float, ...]) -> list[Any]:
    var, es = rb.bounds(rb.VaR(level), risks), rb.bounds(rb.ES(level), risks)
    ours = (var.best, var.worst, es.best, es.worst)
    cells = [
        f"{bound.value:.7g} ({other:.7g})" for bound, other in zip(ours, published, strict=True)
    ]
    halfway = rb.worst(rb.VaR((1 + level) / 2), risks).value
    return [level, *cells, var.worst_ratio, es.compare(var).worst, halfway]


def _rows(quick: bool) -> Iterator[list[Any]]:
    for (family, parameter), rows in CHAPTER_3.items():
        law = (
            stats.expon(scale=1 / parameter)
            if family == "expon"
            else getattr(stats, family)(parameter)
        )
        for level, published in zip(LEVELS[: 1 if quick else None], rows, strict=False):
            yield [f"30 {family}({parameter})", *_row([law] * 30, level, published)]
    for (case, k), published in CHAPTER_4.items():
        if k == 6 or not quick:
            yield [f"{case}, k = {k}", *_row(portfolios.zeng(case, k), 0.995, published)]


def study(quick: bool) -> None:
    table(
        "Our values, with the published ones in brackets",
        "risks | level | best VaR | worst VaR | best ES | worst ES | worst over comonotonic VaR | "
        "worst ES over worst VaR | worst VaR at (1 + level) / 2",
        _rows(quick),
    )
