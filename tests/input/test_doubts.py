"""Doubtful input gets one warning that names the cause, and clean input none."""

import io
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import riskbounds as rb
from riskbounds._input.tables import by_name

N = 600
RNG = np.random.default_rng(0)
LINES = pd.DataFrame(RNG.lognormal(2, 1, (N, 4)), columns=["fire", "storm", "motor", "marine"])
SPARSE = pd.DataFrame(RNG.lognormal(9, 2, (50_000, 4)) * (RNG.random((50_000, 4)) < 0.01))
SIGNED = pd.DataFrame(RNG.normal(size=(N, 4)))
SUM, FIRE = LINES.sum(axis=1), LINES.fire
PMF = stats.poisson(50).pmf(np.arange(200))
PERIODS = [2, 10, 50, 100, 200, 1000]
RATIOS = np.exp(0.5 - stats.norm(1).rvs(N, random_state=0))
WITH_STATISTICS = pd.concat([LINES, LINES.agg(["mean", "std", "min", "max"])])


def with_last_row(table):
    return pd.concat([table, table.sum().to_frame().T], ignore_index=True)


def read(text):
    return pd.read_csv(io.StringIO(text))


DOUBTFUL = {
    "a summary": (LINES.describe(), "summary statistics"),
    "statistics below": (WITH_STATISTICS, "'mean', 'std', 'min', 'max' look like summary"),
    "statistics above": (WITH_STATISTICS[::-1], "summary statistics"),
    "statistics of Series": (dict(WITH_STATISTICS), "summary statistics"),
    "one statistic": (LINES.rename({N - 1: "Average"}), "'Average' look like summary"),
    "unlabelled statistics": (WITH_STATISTICS.to_numpy().round(2), "last rows look like summary"),
    "unlabelled above": (pl.DataFrame(np.vstack([LINES.describe(), LINES])), "first rows.*summary"),
    "row numbers": (LINES.assign(k=range(N)), "'k' looks like row numbers"),
    "shuffled": (LINES.assign(k=RNG.permutation(N) + 1001.0), "'k' looks like row numbers"),
    "in tens": (LINES.assign(k=range(0, 10 * N, 10)), "'k' looks like row numbers"),
    "in an array": (np.column_stack([np.arange(N), LINES]), "column 0 looks like row numbers"),
    "in polars": (pl.from_pandas(LINES).with_row_index(), "'index' looks like row numbers"),
    "saved index": (read(LINES[FIRE > 9].to_csv()), "'Unnamed: 0'.*index_col"),
    "ids with gaps": (LINES.assign(EventID=RNG.integers(10**6, size=N)), "'EventID'"),
    "repeated years": (LINES.assign(uw_year=RNG.integers(2001, 2020, N)), "'uw_year'"),
    "repeated sims": (LINES.assign(Sim=np.arange(N) // 3), "'Sim'"),
    "in a mapping": ({"sim": range(N), "fire": FIRE}, "'sim'"),
    "total": (LINES.assign(x=SUM), "'x' looks like a total.*other columns"),
    "total first": (np.column_stack([SUM, LINES]), "column 0 looks like a total"),
    "rounded total": (LINES.assign(x=SUM).round(), "'x' looks like a total"),
    "in thousands": ((LINES.assign(x=SUM) * 1000).round(-3), "'x' looks like a total"),
    "three digits": (read(LINES.assign(x=SUM).to_csv(index=False, float_format="%.3g")), "'x'"),
    "float32 total": (LINES.assign(x=SUM).astype("float32"), "'x' looks like a total"),
    "sparse total": (SPARSE.assign(x=SPARSE.sum(axis=1)), "'x' looks like a total"),
    "signed total": (SIGNED.assign(x=SIGNED.sum(axis=1)), "'x' looks like a total"),
    "subtotal": (LINES.assign(x=LINES.motor + LINES.marine), "'x'.*'motor' to 'marine'"),
    "part left out": (LINES.assign(Total=SUM).drop(columns="fire"), "'Total' looks like a total"),
    "tiny total": ({"a": [1, 5, 2], "b": [4, 0, 9], "total": [5, 5, 11]}, "'total'"),
    "last row": (with_last_row(LINES), "last row looks like the totals"),
    "rounded row": (with_last_row(LINES).round(), "last row"),
    "sparse row": (with_last_row(SPARSE), "last row"),
    "signed row": (with_last_row(SIGNED), "last row"),
    "short table": (with_last_row(LINES[:4]), "last row"),
    "first row": (with_last_row(LINES)[::-1], "first row"),
    "named row": (LINES.rename({N - 1: "Grand Total"}), "last row"),
    "separator": (read("fire;storm\n1,5;2,25\n3,5;4,75\n2,5;7,5\n"), "sep=';'"),
    "decimal commas": (read("fire,storm\n3,5,2,25\n1,5,4,75\n2,5,7,5\n"), "decimal=','"),
    "one column of them": (
        read(LINES[["fire"]].round(2).to_csv(index=False, sep=";", decimal=",")),
        "decimal",
    ),
    "a total of one": (LINES[["fire"]].assign(Total=FIRE), "'Total'"),
    "from an FFT": ([np.fft.irfft(np.fft.rfft(PMF))], "Empirical"),
    "a polars Series": ([pl.Series(PMF)], "Empirical"),
    "no header": (read(LINES.to_csv(index=False, header=False)), "header=None"),
    "weights": (LINES.assign(weight=1 / N), "'weight' looks like probabilities"),
    "likelihood ratios": (LINES.assign(LikelihoodRatio=RATIOS), "pass weights='LikelihoodRatio'"),
    "ratios by a short name": (LINES.assign(w=RATIOS), "pass weights='w'"),
    "weights in any unit": (LINES.assign(PeriodWeight=7 * RATIOS), "pass weights='PeriodWeight'"),
    "weights under levels": (
        pd.DataFrame({("UK", "fire"): FIRE, ("weight", ""): RATIOS}),
        r"weights=\('weight', ''\)",
    ),
    "unnamed probabilities": (np.column_stack([LINES, RATIOS / RATIOS.sum()]), "pass weights=4"),
    "event rates": (LINES.assign(EventRate=0.005), "'EventRate' looks like the annual rates"),
    "periods": (pd.DataFrame({"ReturnPeriod": PERIODS, "loss": np.log(PERIODS)}), "return_periods"),
    "probabilities": ([pd.Series(PMF, np.arange(200) * 10.0)], "Empirical"),
    "in a frame": (pd.DataFrame({"x": PMF}, np.arange(200) * 10.0), "Empirical"),
    "shared": ([pd.Series(PMF)] * 3, "Empirical"),
    "counts": ([FIRE.round().value_counts()], "Empirical"),
    "cumulative": ([pd.Series(PMF.cumsum().clip(0, 1), np.arange(200) * 10)], r"Quantiles\(s, "),
    "by period": ([pd.Series(np.log(PERIODS), PERIODS)[::-1]], "from_return_periods"),
    "by level": ([FIRE.quantile([0.5, 0.9, 0.99])], r"Quantiles\(s.index"),
}
CLEAN = {
    "lines": LINES,
    "one column": LINES[["fire"]],
    "mostly zero": SPARSE,
    "all zero": LINES * 0,
    "a line without losses": LINES[["fire"]].assign(copy=FIRE, none=0.0),
    "equal columns": LINES.assign(again=FIRE),
    "multiples": np.outer(FIRE, [1, 2, 3]),
    "nearly constant": RNG.normal([100, 100, 200], 0.01, (N, 3)),
    "sorted": np.sort(LINES, axis=0),
    "sorted by a count": LINES.assign(k=RNG.poisson(3, N)).sort_values("k"),
    "signed": SIGNED,
    "whole losses": (LINES * 30).round().astype(int),
    "ranges": [range(1, 101)] * 2,
    "named ranges": {"a": range(1, 101), "b": FIRE[:100]},
    "a table of ranges": pd.DataFrame({"a": range(1, 101), "b": np.arange(100) / 2}),
    "tiny": pd.DataFrame({"a": [1, 2, 3], "b": [2, 4, 6], "c": [3, 6, 9]}),
    "tiny ranks": pd.DataFrame({"a": [1, 2, 3, 4, 5], "b": [2, 9, 4, 0, 7]}),
    "like names": LINES.round().set_axis(["prior_year", "equity_index", "covid", "Total"], axis=1),
    "a peril called event": SPARSE.round().rename(columns={0: "event"}),
    "terms as names": LINES.set_axis(["0.5", "1", "5", "10"], axis=1),
    "a semicolon in a name": LINES.rename(columns={"fire": "fire; allied perils"}),
    "two keys": LINES.round().set_index(pd.MultiIndex.from_product([range(6), range(100)])),
    "shuffled rows": pd.DataFrame(RNG.integers(0, 100, N)).sample(frac=1, random_state=0),
    "resampled rows": LINES[["fire"]].round().sample(N, replace=True, random_state=0),
    "sorted Series": [FIRE.sort_values(), FIRE.sort_values(ignore_index=True), FIRE.nlargest(5)],
    "Series by year": [pd.Series(np.sort(FIRE[:30]), range(1990, 2020))],
    "a mean near 1": LINES.assign(cyber=RATIOS, fraud=RATIOS[::-1] / RATIOS.mean()),
    "loss ratios": pd.DataFrame({"motor LR": RATIOS, "lr": 0.7 * RATIOS[::-1], "p": FIRE}),
    "interest rates": SIGNED.set_axis(["rate", "rates", "w", "fx"], axis=1) / 100,
    "small losses": LINES / 8000,
    "loss rates": [FIRE / 1000, pd.Series([0, 0, 0, 1])],
}


@pytest.mark.parametrize(("risks", "message"), DOUBTFUL.values(), ids=DOUBTFUL)
def test_doubtful_input_warns_once(risks, message):
    with pytest.warns(rb.DataWarning, match=message) as caught:
        by_name(risks)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("risks", CLEAN.values(), ids=CLEAN)
def test_clean_input_is_quiet(risks, recwarn):
    by_name(risks)
    assert not recwarn.list


def test_random_clean_tables_are_quiet(recwarn):
    rng = np.random.default_rng(1)
    draws = [
        lambda shape: rng.integers(0, 2, shape),
        lambda shape: rng.integers(0, 10, shape),
        lambda shape: rng.poisson(0.2, shape),
        lambda shape: rng.integers(0, shape[0], shape),
        lambda shape: np.sort(rng.pareto(0.8, shape), axis=0),
        lambda shape: rng.pareto(1, shape) * (rng.random(shape) < 0.1),
        lambda shape: rng.normal(size=(shape[0], 1)) * range(shape[1]) + rng.normal(0, 0.05, shape),
    ]
    for trial in range(1400):
        shape = rng.choice([3, 5, 12, 40, 300]), rng.choice([1, 2, 3, 4, 12])
        by_name(draws[trial % len(draws)](shape))
    assert not recwarn.list


def test_shuffled_row_numbers_are_noticed_at_any_length():
    rng = np.random.default_rng(2)
    for n in [12, 13, 31, 63, 64, 65, 511, 513, 20_000] * 5:
        with pytest.warns(rb.DataWarning, match="row numbers"):
            by_name(np.column_stack([rng.permutation(n) + 1, rng.random(n)]))


def test_each_of_several_faults_is_named():
    table = LINES.copy()
    table.insert(2, "property", FIRE + LINES.storm)
    table = with_last_row(table.assign(group=SUM)).assign(sim=range(N + 1))
    with pytest.warns(rb.DataWarning) as caught:
        by_name(table)
    subjects = sorted(str(warning.message).split()[2] for warning in caught)
    assert subjects == ["'group'", "'property'", "'sim'", "row"]


CALLS = {
    "worst": lambda level, table: rb.worst(rb.ES(level), table),
    "bounds": lambda level, table: rb.bounds(rb.VaR(level), table, rtol=0.1),
    "curve": lambda level, table: rb.curve(rb.VaR, [level, level / 2], table, rtol=0.1),
    "rolling": lambda level, table: rb.rolling(rb.VaR(level), table, 39, rtol=0.1),
    "observed": lambda level, table: rb.assume(rb.VaR(level), table, "observed"),
    "independent": lambda level, table: rb.assume(rb.VaR(level), table, "independent", size=4096),
    "ra": lambda level, table: rb.ra(rb.VaR(level), table, n=20),
    "ara": lambda level, table: rb.ara(rb.VaR(level), table, rtol=0.1),
    "replicate": lambda level, table: rb.replicate(rb.ra, rb.VaR(level), table, times=3, n=20),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_every_question_warns_once_a_call(call):
    for level, table, message in [(0.05, LINES, "write 0.95"), (0.5, LINES.assign(x=SUM), "total")]:
        with pytest.warns(rb.DataWarning, match=message) as caught:
            call(level, table[:40])
        assert len(caught) == 1


def test_a_pool_does_not_repeat_the_warning():
    table = LINES.assign(x=SUM)[:40]
    with ThreadPoolExecutor(2) as pool, pytest.warns(rb.DataWarning) as caught:
        rb.rolling(rb.VaR(0.5), table, 38, rtol=0.1, executor=pool)
    assert len(caught) == 1


def test_a_low_level_is_fair_on_a_sample_or_within_a_curve():
    assert rb.VaR(0.05)(range(1, 101)) == 5
    assert rb.curve(rb.VaR, [0.05, 0.95], [range(1, 101)]).worst.value.tolist() == [5, 95]


def test_the_danish_claims_as_they_come(read_data):
    claims = read_data("danishmulti.csv").drop(columns="Date")
    with pytest.warns(rb.DataWarning, match="'Total' looks like a total: it is the sum"):
        by_name(claims)
    lines = claims.drop(columns="Total")
    with pytest.warns(rb.DataWarning, match="'sim'"):
        by_name(lines.assign(sim=range(1, len(lines) + 1)))
    with pytest.warns(rb.DataWarning, match="last row"):
        by_name(with_last_row(lines[:300]))
