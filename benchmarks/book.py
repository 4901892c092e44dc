"""A desk's book of netting sets, from tables and from a cube in long form."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import riskbounds as rb
from benchmarks import portfolios
from benchmarks.measure import once, table, yardstick

_SCENARIOS, _DATES = 2000, 77
_PILLARS = np.array([0.5, 1, 3, 5])


def _from_long_form(cube: Any, *arguments: Any, **options: Any) -> rb.credit.BookCvaBounds:
    tables = rb.credit.pivot_cube(cube, scenario="path", date="time", value="value", by="set")
    return rb.credit.book_cva_bounds(tables, *arguments, **options)


def _long_form(values: dict[int, Any], times: Any) -> Any:
    import pandas as pd

    keys = [list(values), range(_SCENARIOS), times]
    index = pd.MultiIndex.from_product(keys, names=["set", "path", "time"])
    return pd.DataFrame({"value": np.ravel(list(values.values()))}, index).reset_index()


def book(quick: bool) -> None:
    count, unit = 20 if quick else 200, yardstick(quick)
    values = {k: portfolios.exposure_paths(_SCENARIOS, _DATES, seed=k)[0] for k in range(count)}
    times = portfolios.exposure_paths(1, _DATES)[1]
    curves = {
        k: rb.credit.DefaultCurve(_PILLARS, -np.expm1(-hazard * _PILLARS**1.1))
        for k, hazard in enumerate(np.geomspace(0.002, 0.1, count))
    }
    options: dict[str, Any] = {"recovery": 0.4, "rate": 0.03, "progress": False}

    def row(name: str, call: Any, given: Any, workers: int) -> list[Any]:
        run = once(partial(call, given, times, curves, workers=workers, **options))
        costs = round(run.seconds, 2), round(run.seconds / unit, 2), run.megabytes
        return [name, *costs, run.result.total["worst"]]

    def rows() -> Iterator[list[Any]]:
        rb.transport.expectation_bounds([[0]], [1], [1])  # imports are not the book's time
        yield row("tables, every core", rb.credit.book_cva_bounds, values, -1)
        yield row("tables, one thread", rb.credit.book_cva_bounds, values, 1)
        yield row("long form, every core", _from_long_form, _long_form(values, times), -1)

    table(
        f"Best and worst CVA of {count} netting sets of {_SCENARIOS:,} x {_DATES}",
        "input | seconds | yardsticks | MB | total worst",
        rows(),
    )
