"""Thomas (2017), Chapter 3: the best ES and entropic risk on two grids of 100,000 rows."""

from collections.abc import Iterator
from typing import Any

from scipy import stats

import riskbounds as rb
from benchmarks.measure import table
from benchmarks.portfolios import exponentials

# Each table's columns "PUC", the cells' lower ends, and "SIM", Thomas's own grid.
PUBLISHED = {
    "3.1": (
        [1.6113, 1.6666, 1.759, 1.9234, 2.2338, 3.3495, 4.4633],
        [1.6115, 1.6669, 1.7594, 1.924, 2.2348, 3.3573, 4.5167],
    ),
    "3.2": (
        [0.8056, 0.8334, 0.8796, 0.9617, 1.1169, 1.6748, 2.2317],
        [0.8058, 0.8336, 0.8798, 0.962, 1.1174, 1.6786, 2.2583],
    ),
    "3.3": (
        [4.0736, 4.5975, 5.39, 6.7484, 9.8508, 32.2849, 95.5076],
        [4.1015, 4.6323, 5.4364, 6.8178, 9.9893, 33.6447, 108.3204],
    ),
    "3.4": (
        [1.1874, 1.281, 1.4244, 1.6573, 2.1336, 4.5136, 8.5448],
        [1.1884, 1.2822, 1.4261, 1.6598, 2.1386, 4.5595, 8.9359],
    ),
    "3.5": (
        [125.0195, 164.8556, 274.489],
        [148.1578, 208.745, 444.3673],
    ),
    "3.7": (
        [1.576, 1.0273, 0.764, 0.6085, 0.5057, 0.4327, 0.3781],
        [1.5789, 1.0279, 0.7642, 0.6086, 0.5058, 0.4327, 0.3781],
    ),
    "3.8": (
        [2.0355, 1.3459, 1.0063, 0.8038, 0.6692, 0.5733, 0.5014],
        [2.038, 1.3464, 1.0066, 0.804, 0.6694, 0.5734, 0.5015],
    ),
    "3.9": (
        [2.5153, 1.6721, 1.2527, 1.0017, 0.8344, 0.7151, 0.6256],
        [2.5173, 1.6726, 1.253, 1.0018, 0.8346, 0.7152, 0.6257],
    ),
    "3.12": ([0.9241, 1.8782], [0.9244, 1.8812]),
}
LEVELS = (0.5, 0.6, 0.7, 0.8, 0.9, 0.99, 0.999)


def _problems() -> dict[str, list[tuple[Any, list[Any]]]]:
    laws = [*exponentials(2, 4), stats.lomax(2), stats.lomax(4)]
    problems: dict[str, list[tuple[Any, list[Any]]]] = {
        f"3.{k}": [(rb.ES(level), [law] * 3) for level in LEVELS] for k, law in enumerate(laws, 1)
    }
    problems["3.5"] = [(rb.ES(level), [laws[2]] * 56) for level in (0.99, 0.995, 0.999)]
    for d in (3, 4, 5):
        problems[f"3.{d + 4}"] = [(rb.Entropic(), exponentials(rate) * d) for rate in range(2, 9)]
    problems["3.12"] = [
        (each, exponentials(3, 5, 7, 8, 9)) for each in (rb.Entropic(), rb.ES(0.99))
    ]
    return problems


def _rows(quick: bool) -> Iterator[list[Any]]:
    for name, problems in _problems().items():
        for (measure, risks), ends, own in zip(
            problems[: 1 if quick else None], *PUBLISHED[name], strict=False
        ):
            lower, thomas = (
                rb.ra(measure, risks, n=100_000, case="best", grid=grid, rtol=1e-9).value
                for grid in ("lower", "thomas")
            )
            yield [name, measure, lower, ends, thomas, own, rb.best(measure, risks).value]


def study(quick: bool) -> None:
    header = "table | measure | PUC | published | SIM | published | true value"
    table("The rolling study of section 3.5 is the benchmark 'rolling'", header, _rows(quick))
