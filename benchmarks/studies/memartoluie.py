"""Memartoluie (2017), Tables 6.1, 6.4, 6.7 and 6.10: the adaptive algorithm at the level 0.99."""

import itertools
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import riskbounds as rb
from benchmarks.measure import race, table

# A line for each d and joint tolerance, with the mean lower and upper value of four portfolios.
# For d = 100, the thesis prints the second portfolio ten times too large; that is corrected here.
TABLE_6_1 = """
    3.4592e7  3.4653e7  178570  179160  1144.6  1148.4  15839  15905
    3.4513e7  3.47e7  178270  179380  1142.6  1153  15807  15938
    3.442e7  3.4793e7  177730  179780  1138.9  1154.2  15739  15991
    1.2054e9  1.2095e9  2607300  2616200  6176  6201.8  28035  28156
    1.2034e9  1.2116e9  2602900  2619400  6163.1  6214.8  27972  28212
    1.1992e9  1.2157e9  2595000  2625200  6137.9  6241.2  27853  28278
"""
TABLE_6_4 = """
    515.806  517.335  218.368  219.435  75.519  75.802  83.64  83.966
    515.053  517.908  217.847  219.812  75.383  75.869  83.484  84.053
    511.154  520.69  216.924  220.453  75.383  75.869  83.484  84.053
    1086.709  1091.982  434.532  436.159  151.01  151.577  159.846  160.482
    1084.163  1093.785  433.754  436.719  150.741  151.712  159.544  160.653
    1079.571  1096.877  432.329  437.691  150.741  151.712  159.544  160.653
    2285.346  2295.125  882.01  884.672  301.992  303.126  311.3  312.558
    2280.631  2298.357  878.404  887.109  301.456  303.399  310.701  312.895
    2272.161  2303.854  874.316  889.733  301.456  303.399  310.701  312.895
"""
TABLE_6_7 = """
    1.30502e21  1.30848e21  7.59062e18  7.61253e18  1752.36  1758.89  1.46258e16  1.46687e16
    1.3033e21  1.3102e21  7.57893e18  7.62211e18  1749.15  1761.44  1.46258e16  1.47118e16
    1.29988e21  1.31369e21  7.55731e18  7.63812e18  1743.17  1766.07  1.46258e16  1.47984e16
    2.29986e22  2.30568e22  1.24262e20  1.24589e20  3529.7  3540.85  1.46258e16  1.46687e16
    2.29676e22  2.30869e22  1.23792e20  1.25006e20  3524.25  3544.96  1.46258e16  1.47118e16
    2.28724e22  2.31818e22  1.2318e20  1.25522e20  3496.11  3563.96  1.46258e16  1.47984e16
    3.67899e23  3.69689e23  2.0519e21  2.06138e21  7061.16  7095.1  1.46258e16  1.46687e16
    3.66995e23  3.70576e23  2.04719e21  2.06542e21  7044.84  7105.49  1.46258e16  1.47118e16
    3.65222e23  3.7238e23  2.03818e21  2.07322e21  7015.96  7121.25  1.46258e16  1.47984e16
"""
# The time with a check after each column over that with one each sweep, least and greatest, in %.
TABLE_6_10 = ("28.1-32.7", "27.2-31.2", "25.9-30.5", "6.9-9.1", "5.7-8.5", "4.7-7.4")

TOLERANCES = (0.005, 0.01, 0.02)
# The family, the ranges of its parameter in three portfolios, and the odd one in the fourth.
FAMILIES = {
    "6.1": (stats.lomax, ((0.6, 0.4), (0.5, 1.5), (1.4, 1.6)), 0.5, (20, 100), TABLE_6_1),
    "6.4": (stats.t, ((1, 3), (1, 8), (6, 8)), 2, (20, 40, 80), TABLE_6_4),
    "6.7": (stats.lognorm, ((12, 16), (16, 1), (1, 2)), 16, (20, 40, 80), TABLE_6_7),
}
VAR = rb.VaR(0.99)


def _portfolios(name: str, d: int) -> list[list[Any]]:
    family, ranges, odd, *_ = FAMILIES[name]
    parameters = [np.linspace(*ends, d) for ends in ranges]
    parameters.append(np.append(odd, parameters[2][1:]))
    return [list(map(family, each)) for each in parameters]


def _values(name: str, quick: bool) -> Iterator[list[Any]]:
    *_, sizes, printed = FAMILIES[name]
    published = iter(np.array(printed.split(), float).reshape(-1, 2))
    for d, rtol in itertools.product(sizes[:1] if quick else sizes, TOLERANCES):
        for case, risks in enumerate(_portfolios(name, d), 1):
            result = rb.ara(VAR, risks, rtol=rtol, grid_rtol=1e-3, start="random", check="sweep")
            lower, upper = next(published)
            yield [
                d,
                rtol,
                case,
                result.lower,
                lower,
                result.upper,
                upper,
                rb.worst(VAR, risks).value,
            ]


def _checks(quick: bool) -> Iterator[list[Any]]:
    settings = itertools.product((20,) if quick else (20, 100), TOLERANCES)
    for (d, rtol), published in zip(settings, TABLE_6_10, strict=False):
        shares, changes = [], []
        for risks in _portfolios("6.1", d):
            run = partial(rb.ara, VAR, risks, rtol=rtol, grid_rtol=1e-3, start="random")
            column, sweep = race(run, partial(run, check="sweep"), repeats=1)
            shares.append(100 * column.seconds / sweep.seconds)
            changes.append(100 * abs(column.result.value / sweep.result.value - 1))
        yield [d, rtol, f"{min(shares):.0f}-{max(shares):.0f}", published, f"{max(changes):.3f}"]


def study(quick: bool) -> None:
    header = "d | rtol | case | lower | published | upper | published | worst VaR"
    for name in FAMILIES:
        table(f"Table {name}", header, _values(name, quick))
    header = "d | rtol | time, % | published | greatest change in value, %"
    table("Table 6.10: a check after each column, against one a sweep", header, _checks(quick))
