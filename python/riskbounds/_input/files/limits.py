"""The largest tables that are read."""

MOST_CELLS = 500_000_000
MOST_COLUMNS = 100_000
MOST_BYTES = 12 * 10**9
# Workbooks of losses unpack to 3 to 30 times their size. A small one may do as it likes.
MOST_PACKING, SMALL_BYTES = 200, 50 * 10**6


def check_shape(rows: int, columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise ValueError(f"It has {columns:,} columns, and the limit is {MOST_COLUMNS:,}.")
    if rows * columns > MOST_CELLS:
        raise ValueError(
            f"It has {rows:,} rows of {columns:,} cells, and the limit is {MOST_CELLS:,} cells."
        )


def check_bytes(size: int) -> None:
    if size > MOST_BYTES:
        raise ValueError(f"It holds {size:,} bytes, and the limit is {MOST_BYTES:,}.")


def check_packing(packed: int, unpacked: int) -> None:
    check_bytes(unpacked)
    if unpacked > max(SMALL_BYTES, MOST_PACKING * packed):
        raise ValueError(
            f"Its {packed:,} bytes unpack to {unpacked:,} or more, and the limit is "
            f"{MOST_PACKING} times its size. Save the table as plain CSV or as Parquet."
        )
