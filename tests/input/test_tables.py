"""Every kind of table gives the same columns, without copies, and errors that find the cell."""

import datetime
import io
import subprocess
import sys
import tracemalloc
from decimal import Decimal

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import stats

import riskbounds as rb
from riskbounds._input import array_checks
from riskbounds._input.tables import by_name, joint_columns, joint_rows

LOSSES = {"fire": [1.5, 2.25, 9.0, 4.0], "storm": [7, 0, 3, 12]}
DECIMALS = LOSSES | {"fire": [Decimal(f"{loss:.2f}") for loss in LOSSES["fire"]]}
CONTAINERS = {
    "pandas": pd.DataFrame(LOSSES),
    "nullable": pd.DataFrame(LOSSES).convert_dtypes(),
    "pandas on Arrow": pd.DataFrame(LOSSES).convert_dtypes(dtype_backend="pyarrow"),
    "pandas decimals": pd.DataFrame(DECIMALS),
    "categories": pd.DataFrame(LOSSES).astype("category"),
    "polars": pl.DataFrame(LOSSES),
    "polars decimals": pl.DataFrame(DECIMALS),
    "128 bits": pl.DataFrame(LOSSES).cast({"storm": pl.Int128}),
    "128 bits, unsigned": pl.DataFrame(LOSSES).cast({"storm": pl.UInt128}),
    "Series of 128 bits": LOSSES | {"storm": pl.Series(LOSSES["storm"], dtype=pl.Int128)},
    "Series of decimals": pl.DataFrame(DECIMALS).to_dict(),
    "Dask": dd.from_pandas(pd.DataFrame(LOSSES), 2),
    "Dask Series": {name: dd.from_pandas(pd.Series(each), 2) for name, each in LOSSES.items()},
    "lazy": pl.LazyFrame(LOSSES),
    "Arrow": pa.table(LOSSES),
    "Arrow decimals": pa.table(DECIMALS),
    "Arrow chunks": pa.concat_tables([pa.table(LOSSES)[:1], pa.table(LOSSES)[1:]]),
    "Arrow batch": pa.record_batch(LOSSES),
    "records": pd.DataFrame(LOSSES).to_records(index=False),
    "packed": np.array(
        list(zip(*LOSSES.values(), strict=True)), [("fire", ">f4"), ("storm", "u1")]
    ),
    "Series of samples": pd.Series(LOSSES),
}


@pytest.mark.parametrize("table", CONTAINERS.values(), ids=CONTAINERS)
def test_every_container_gives_the_same_names_and_values(table):
    bound = rb.worst(rb.ES(0.5), table)
    assert bound.names == ("fire", "storm")
    assert bound.value == pytest.approx((9 + 4) / 2 + (12 + 7) / 2)
    assert joint_rows(table, "losses")[1].T.tolist() == list(LOSSES.values())


@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int64, np.int32])
@pytest.mark.parametrize(
    "container",
    [pd.DataFrame, pl.DataFrame, pa.table, lambda table: np.column_stack(list(table.values()))],
)
def test_columns_are_not_copied(container, dtype):
    draws = 1000 * np.random.default_rng(0).lognormal(size=(3, 200_000))
    table = container(dict(zip("abc", draws.astype(dtype), strict=True)))
    first = by_name(table)
    tracemalloc.start()
    second = by_name(table)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100_000  # less than one flag for each row
    for name, column in first.items():
        assert column.dtype == dtype
        assert np.shares_memory(column, second[name])


@pytest.mark.parametrize("library", [pd.DataFrame, pl.DataFrame, pa.table])
@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1.5", "2", "#DIV/0!"], "text, not numbers: '#DIV/0!' .* 2"),
        (["1", "2,5", "3"], "'2,5' .* 1.*decimal=','"),
        (["1", "1,234.5", "3"], "thousands=','"),
        (["1;2", "3;4", "5;6"], "sep=';'"),
        (["1", "2", "3"], "text, not numbers: '1' .* 0"),
        (["2024-01-31"] * 3, "dates"),
        ([datetime.date(2024, 1, 31)] * 3, "dates.*2024-01-31"),
        ([datetime.timedelta(1)] * 3, "durations"),
        ([1, None, None], "2 missing .* first .* 1"),
        ([1.0, 2.0, np.inf], "infinite .* first .* 2"),
    ],
)
def test_an_error_shows_the_first_bad_cell(library, cells, message):
    table = library({"storm": [4, 0, 9], "fire": cells})
    for call in (lambda: rb.worst(rb.ES(0.5), table), lambda: rb.rearrange(table)):
        with pytest.raises((TypeError, ValueError), match=message) as caught:
            call()
        assert "'fire'" in str(caught.value)


@pytest.mark.parametrize("cell", ["n/a", np.nan, np.inf])
def test_an_error_gives_the_label_of_the_row(cell):
    table = pd.DataFrame({"storm": [4, 0, 9], "fire": [1.0, cell, 3.0]}, ["Jan", "Feb", "Mar"])
    for risks in (table, dict(table.items())):
        with pytest.raises((TypeError, ValueError), match=r"'fire'.*in row 'Feb'"):
            rb.worst(rb.ES(0.5), risks)
    with pytest.raises((TypeError, ValueError), match="in row 'Feb'"):
        array_checks.array("values", table, 2)


@pytest.mark.parametrize(
    ("head", "line", "remedy"),
    [
        ("Report,\n,\nfire,storm\n", "1.5,2\n", "skiprows="),
        ("fire,storm\nEUR,EUR\n", "1.5,2\n", "skiprows="),
        ("fire,storm\n", "1.5,2,\n", "index_col=False"),
        ("fire\tstorm\n", "1.5\t2\n", r"sep='\\t'"),
    ],
)
def test_an_error_says_how_to_read_the_file(head, line, remedy):
    with pytest.raises((TypeError, ValueError), match=remedy):
        rb.worst(rb.ES(0.5), pd.read_csv(io.StringIO(head + 9 * line)))


def test_a_misread_file_points_to_read_table():
    with pytest.raises(TypeError, match=r"rb\.read_table"):
        rb.worst(rb.ES(0.5), {"fire": ["1,5", "2,5"], "storm": [1, 2]})
    with pytest.warns(rb.DataWarning, match=r"rb\.read_table"):
        rb.worst(rb.ES(0.5), pd.read_csv(io.StringIO("1.375,2.125\n3.5,1.25\n2.5,7.75\n")))


def test_two_arrow_columns_of_one_name_are_refused():
    with pytest.raises(ValueError, match="two columns named 'a'"):
        rb.worst(rb.ES(0.5), pa.table([[1], [2]], names=["a", "a"]))


def test_joint_columns_keep_the_labels_of_their_rows():
    fire = pd.Series([1.0, 5.0, 2.0], list("xyz"))
    risks = joint_columns({"fire": fire, "storm": 2 * fire[::-1]}, "losses")
    assert risks.index.tolist() == list("xyz")
    assert risks["storm"].tolist() == [2, 10, 4]


def test_a_series_of_marginals_is_matched_by_its_labels():
    risks = pd.Series({"a": stats.norm(0, 10), "b": stats.norm(0, 10), "c": stats.norm()})
    matrix = pd.DataFrame([[1, 0, 0], [0, 1, 0.9], [0, 0.9, 1]], list("cab"), list("cab"))
    result = rb.assume(rb.VaR(0.99), risks, "gaussian", correlation=matrix, size=2**16)
    assert result.value == pytest.approx(np.sqrt(381) * stats.norm.ppf(0.99), rel=3e-3)


def test_importing_the_package_loads_no_library_of_tables():
    code = "import sys, riskbounds; print({'narwhals', 'pandas', 'polars'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_128_bit_integers_serve_as_a_sample_and_as_weights():
    column = pl.Series([1, 2, 3, 4], dtype=pl.UInt128)
    assert rb.ES(0.5)(column) == rb.worst(rb.ES(0.5), [column]).value == 3.5
    assert rb.Empirical(column, column).weights == pytest.approx([0.1, 0.2, 0.3, 0.4])


def test_the_levels_of_the_columns_are_kept():
    columns = pd.MultiIndex.from_product([["UK"], LOSSES], names=["entity", None])
    nested = pd.DataFrame(LOSSES).set_axis(columns, axis=1)
    assert by_name(nested).levels == joint_columns(nested, "losses").levels == ("entity", None)
    flat = pd.DataFrame(LOSSES).rename_axis(columns="line")
    assert by_name(flat).levels == by_name(LOSSES).levels == ()


ON_ANY_LAZY_FRAME = {
    "worst": lambda table: rb.worst(rb.ES(0.5), table, given=rb.Groups([["fire", "storm"]])),
    "observed": lambda table: rb.assume(rb.ES(0.5), table, "observed"),
    "rolling": lambda table: rb.rolling(rb.ES(0.5), table, 3),
    "rearrange": rb.rearrange,
    "concentration": rb.credit.effective_counterparties,
    "cva": lambda table: rb.credit.cva_bounds(table, [0, 1], [0, 0.1], recovery=0),
    "credit": lambda table: rb.credit.worst_es(table, 0.02, 0.2, 0.9, states=20),
    "transport": lambda table: rb.transport.expectation_bounds(table, [0.25] * 4, [0.5] * 2),
}


@pytest.mark.parametrize("call", ON_ANY_LAZY_FRAME.values(), ids=ON_ANY_LAZY_FRAME)
def test_a_lazy_frame_is_collected_once(call):
    batches = []
    call(pl.LazyFrame(LOSSES).map_batches(lambda batch: batches.append(batch) or batch))
    assert len(batches) == 1


@pytest.mark.parametrize("call", ON_ANY_LAZY_FRAME.values(), ids=ON_ANY_LAZY_FRAME)
def test_a_dask_frame_is_computed_once(call):
    parts, frame = [], pd.DataFrame(LOSSES)
    lazy = dd.from_pandas(frame, 1)
    call(lazy.map_partitions(lambda part: parts.append(part) or part, meta=frame[:0]))
    assert len(parts) == 1


class Tensor:
    """Another library's matrix, which gives its rows one by one."""

    def __init__(self, cells):
        self.cells, self.shape = cells, cells.shape

    def __array__(self, dtype=None, copy=None):
        return self.cells

    def __iter__(self):
        return iter(self.cells)


def test_any_matrix_has_a_column_for_each_risk():
    bound = rb.worst(rb.ES(0.75), Tensor(pd.DataFrame(LOSSES).to_numpy()))
    assert (bound.names, bound.value) == ((0, 1), pytest.approx(9 + 12))


def test_xarrays_go_by_their_coordinates():
    xr = pytest.importorskip("xarray")
    frame = pd.DataFrame(LOSSES, pd.Index(list("pqrs"), name="year"))
    data, weights = frame.to_xarray(), xr.DataArray([0, 0, 1, 1], {"year": list("srqp")})
    bound = rb.worst(rb.ES(0.75), xr.DataArray(frame))
    assert (bound.names, bound.value) == (("fire", "storm"), pytest.approx(9 + 12))
    for table in (data, frame, xr.DataArray(frame)):
        assert rb.worst(rb.ES(0.75), table, weights=weights).value == pytest.approx(2.25 + 7)
    assert rb.ES(0.75)(data.fire, weights) == 2.25
    names = ["fire", "storm", "flood"]
    matrix = pd.DataFrame([[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]], names, names)
    risks = {"flood": [-1, 1], "storm": [-2, 2], "fire": [-3, 3]}
    formula = rb.assume(
        rb.Variance(), risks, "variance-covariance", correlation=xr.DataArray(matrix)
    )
    assert formula.value == pytest.approx(1 + 4 + 9 + 2 * 3)
    pair = {"fire": data.fire, "storm": data.storm[::-1]}
    assert rb.assume(rb.VaR(0.9), pair, "observed").value == 4 + 12
