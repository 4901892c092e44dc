"""What it costs to read a table, beside pandas."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import riskbounds as rb
from benchmarks.measure import race, ratio, table

_COLUMNS = 30


def files(quick: bool) -> None:
    import pandas as pd
    import pyarrow as pa
    from pyarrow import csv

    length = 10**5 if quick else 10**6
    losses = np.random.default_rng(0).lognormal(5, 2, (length, _COLUMNS))
    frame = pd.DataFrame(losses).add_prefix("line ")

    def rows(path: Path) -> Iterator[list[Any]]:
        for name, saved, options in (
            ("17 digits", frame, {}),
            ("cents", frame.round(2), {}),
            ("cents, with decimal commas", frame.round(2), {"sep": ";", "decimal": ","}),
        ):
            csv.write_csv(pa.Table.from_pandas(saved), path)
            if options:
                path.write_bytes(path.read_bytes().translate(bytes.maketrans(b",.", b";,")))
            ours, theirs = race(
                partial(rb.read_table, path),
                partial(pd.read_csv, path, **options),
                repeats=3,
            )
            assert ours.result.equals(saved)
            times = (round(run.seconds, 2) for run in (ours, theirs))
            yield [name, *times, ratio(theirs.seconds, ours.seconds), ours.megabytes]

    with tempfile.TemporaryDirectory() as folder:
        table(
            f"A CSV file of {length:,} by {_COLUMNS}, in seconds",
            "numbers | read_table | pandas.read_csv | speed-up | MB",
            rows(Path(folder) / "losses.csv"),
        )
