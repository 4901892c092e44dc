"""Parquet files, which know their own names and types."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from riskbounds._input.files import limits
from riskbounds._input.files.cells import Body, Column


def read(data: memoryview) -> Body:
    with _decoding():
        file = parquet.ParquetFile(pa.BufferReader(pa.py_buffer(data)))
    about = file.metadata
    limits.check_shape(about.num_rows, about.num_columns)
    limits.check_bytes(sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups)))
    with _decoding():
        frame = file.read().to_pandas()
    columns = [_column(column) for _, column in frame.items()]
    body = Body(columns, 1 + np.arange(len(frame)), usual_decimal=".")
    body.names, body.levels = list(frame.columns), list(frame.columns.names)
    body.index = None if frame.index.equals(pd.RangeIndex(len(frame))) else frame.index
    return body


@contextmanager
def _decoding() -> Iterator[None]:
    try:
        yield
    except (ValueError, pa.ArrowNotImplementedError) as error:
        raise ValueError(
            f"It is damaged, or no Parquet file that can be read ({error})."
        ) from error


def _column(column: pd.Series) -> Column:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiu":
        return Column(column.to_numpy())
    if column.dtype.kind in "fiub" or pd.api.types.infer_dtype(column) == "decimal":
        return Column(column.to_numpy(np.float64, na_value=np.nan))
    return Column.of_arrow(pa.array(column.astype("string")).cast(pa.string()))
