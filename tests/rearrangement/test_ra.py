import threading

import numpy as np
import pytest
from reference import BANK, DANISH, LOGNORMAL, PARETO
from scipy import stats

import riskbounds as rb
from benchmarks import portfolios

VAR = rb.VaR(0.99)
# The sizes at which the algorithm stops from random starts, with rtol=0.005.
SIZES = dict(zip(PARETO, 2 ** np.array([14, 16, 13, 15, 12, 14, 13, 15]), strict=True))


def test_bank():
    worst = rb.ra(VAR, portfolios.bank(), n=100_000)
    best = rb.ra(VAR, portfolios.bank(), n=100_000, case="best")
    assert worst.lower < BANK < worst.upper
    assert (worst.lower, worst.upper) == pytest.approx((2_556_191, 2_556_441), rel=5e-6)
    assert (best.lower, best.upper) == pytest.approx((178_058, 178_304), rel=1e-5)


@pytest.mark.parametrize(("case", "d"), PARETO)
def test_pareto_portfolios(case, d):
    result = rb.ara(VAR, portfolios.pareto(case, d), rtol=0.005)
    assert result.lower < PARETO[case, d] < result.upper
    assert result.converged
    assert result.gap <= 0.005
    assert result.n == SIZES[case, d]


@pytest.mark.parametrize("options", [{"start": "random"}, {"check": "sweep"}, {"order": "given"}])
def test_variants_stop_at_the_same_size(options):
    result = rb.ara(VAR, portfolios.pareto("LL", 20), rtol=0.005, **options)
    assert result.n == SIZES["LL", 20]
    assert result.lower < PARETO["LL", 20] < result.upper
    if "check" in options:
        assert result.lower_run.steps == 20 * len(result.lower_run.history)


@pytest.mark.parametrize(("sigmas", "expected"), [*LOGNORMAL.items(), ((16, 1), 7.6e18)])
def test_lognormal_values_agree_with_their_matrices(sigmas, expected):
    result = rb.ara(VAR, [stats.lognorm(s) for s in np.linspace(*sigmas, 20)], rtol=0.005)
    assert result.lower < expected < result.upper
    for run in (result.lower_run, result.upper_run):
        assert run.value == pytest.approx(run.matrix.sum(axis=1).min(), rel=1e-14)


@pytest.mark.parametrize("row", DANISH)
def test_danish_claims(read_data, row):
    level, _, best, _, worst, _ = row
    claims = read_data("danishmulti.csv")[["Building", "Contents", "Profits"]]
    assert rb.ra(rb.VaR(level), claims, n=20_000).lower == pytest.approx(worst, rel=5e-3)
    assert rb.ra(rb.VaR(level), claims, n=20_000, case="best").upper == pytest.approx(best)


@pytest.mark.parametrize(
    ("grid", "levels"),
    [
        ("lower", [0.125, 0.25, 0.5, 0.75]),
        ("upper", [0.25, 0.5, 0.75, 0.875]),
        ("midpoints", [0.125, 0.375, 0.625, 0.875]),
        ("thomas", [0.34, 0.54, 0.74, 0.94]),
    ],
)
def test_grids_replace_infinite_ends_by_the_cells_middle(grid, levels):
    result = rb.ra(rb.ES(0.5), [stats.norm()] * 2, n=4, case="best", grid=grid)
    assert result.lower_run.sorted_matrix[:, 0] == pytest.approx(stats.norm.ppf(levels))


def test_grids_of_discrete_laws_start_at_their_least_value():
    for marginal in (stats.poisson(3), stats.poisson(3).ppf):
        assert rb.ra(VAR, [marginal], n=8, case="best").lower_run.matrix.min() == 0


@pytest.mark.parametrize(
    ("measure", "marginals", "grid", "published"),
    [
        (rb.ES(0.99), [stats.lomax(2)] * 3, "lower", 32.2849),
        (rb.ES(0.99), [stats.lomax(2)] * 3, "thomas", 33.6447),
        (rb.ES(0.99), [stats.lomax(2)] * 3, "means", 33.64436),
        (rb.Entropic(), portfolios.exponentials(2, 2, 2, 2), "lower", 2.0355),
        (rb.ES(0.99), portfolios.exponentials(3, 5, 7, 8, 9), "thomas", 1.8812),
    ],
)
def test_thomas_tables(measure, marginals, grid, published):
    result = rb.ra(measure, marginals, n=100_000, case="best", grid=grid)
    assert result.value == pytest.approx(published, abs=1e-4)


def test_worst_convex_case_is_comonotonic_and_single_grids_adapt():
    result = rb.ara(rb.ES(0.9), [stats.expon()] * 3, grid="means", rtol=1e-4)
    assert result.value == pytest.approx(3 * (1 + np.log(10)), rel=1e-5)
    assert result.lower_run.steps == 0


def test_other_aggregates_meet_their_formulas():
    uniform = [stats.uniform()] * 3
    # The maximum's worst VaR is q(1 - (1 - level) / d); its worst ES is the ES at that level.
    assert rb.ra(rb.VaR(0.7), uniform, n=3000, aggregate="max").value == pytest.approx(
        0.9, abs=1e-3
    )
    assert rb.ra(rb.ES(0.7), uniform, n=3000, aggregate="max").value == pytest.approx(
        0.95, abs=1e-3
    )
    best = rb.ra(rb.VaR(0.6), uniform, n=3000, aggregate="min", case="best")
    assert best.value == pytest.approx(0.2, abs=1e-3)
    product = rb.ara(rb.VaR(0.9), [stats.lognorm(1)] * 2, aggregate="product", rtol=1e-3)
    assert product.lower <= np.exp(2 * stats.norm.ppf(0.95)) <= product.upper


def test_one_risk_constants_and_negative_values():
    assert rb.ra(VAR, [stats.norm(-5)], n=10).lower == pytest.approx(stats.norm.ppf(0.99) - 5)
    assert rb.ara(VAR, [[2, 2], lambda p: -3]).value == -1
    assert rb.ara(VAR, [[0], [0]]).gap == 0


def test_stopping_short_warns_and_says_what_to_raise():
    risks = portfolios.pareto("HH", 20)
    with pytest.warns(rb.ConvergenceWarning, match="Raise sizes"):
        assert not rb.ara(VAR, risks, sizes=[100, 300]).converged
    with pytest.warns(rb.ConvergenceWarning, match="Raise memory_limit"):
        assert rb.ara(VAR, risks, memory_limit=1e6).n == 2048


def test_same_bits_for_any_workers():
    one, two = (rb.ara(VAR, portfolios.bank(), rtol=1e-3, workers=w) for w in (1, 2))
    assert one.to_dict() == two.to_dict()
    assert np.array_equal(one.upper_run.matrix, two.upper_run.matrix)


@pytest.mark.parametrize("grid", ["lower", "midpoints", "thomas"])
@pytest.mark.parametrize("case", ["best", "worst"])
def test_two_sizes_that_both_miss_a_rare_loss_warn(grid, case):
    # The rare loss alone adds 1e7 * 1e-5 / 0.1 = 1,000 to an ES that is otherwise below 2.
    rare = rb.Empirical([0, 1e7], [1 - 1e-5, 1e-5])
    plain = [stats.uniform()] * 2
    with pytest.warns(rb.ConvergenceWarning, match=r"miss part of the tails.* gives 100[12]\."):
        assert rb.ara(rb.ES(0.9), [*plain, rare], grid=grid, case=case).value < 2
    assert rb.ara(rb.ES(0.9), plain, grid=grid, case=case).converged


def test_the_starts_are_the_same_with_and_without_a_thread_to_make_them(monkeypatch):
    def run(workers):
        return rb.ara(VAR, portfolios.pareto("LH", 20), rtol=0.005, workers=workers).upper_run

    def refuse(thread):
        refused.append(thread)
        raise RuntimeError("can't start new thread")

    alone, helped, refused = run(1), run(2), []
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert np.array_equal(alone.matrix, helped.matrix)
    assert np.array_equal(alone.matrix, run(2).matrix)
    assert refused


def test_a_grid_that_hides_the_tail_warns():
    with pytest.warns(rb.DataWarning, match="no mean"):
        rb.ra(rb.ES(0.99), [stats.lomax(0.8)] * 3, n=100)
    # Each risk's share of the retention is exceeded with probability 1e-3, beyond the first grid.
    with pytest.warns(rb.ConvergenceWarning):
        assert not rb.ara(rb.StopLoss(100), [stats.lomax(2)] * 3, sizes=[256]).converged


def test_a_stop_loss_that_gains_offset_may_be_zero():
    assert rb.ara(rb.StopLoss(5), [stats.norm()] * 3, case="best").value == 0


def test_a_polished_size_counts_all_its_steps():
    result = rb.ara(VAR, [stats.expon()] * 5, rtol=0.1)
    assert result.n == 256
    for run in (result.lower_run, result.upper_run):
        assert len(run.history) == run.steps > 2 * 5 + 1  # two runs, each of more than a sweep


@pytest.mark.parametrize(
    ("upper", "case", "expected"),
    [(False, "worst", 19), (True, "worst", 20), (False, "best", 10), (True, "best", 11)],
)
def test_the_grids_hold_either_quantile_at_a_jump(upper, case, expected):
    """The top two values pair as 9 + 10, the top one as 10 + 10; the lowest n add up to n + 1."""
    measure, risks = rb.VaR(0.9, upper=upper), [range(1, 11)] * 2
    result = rb.ra(measure, risks, n=900, case=case)
    assert result.lower <= expected <= result.upper
    if upper == (case == "worst"):
        assert rb.ra(measure, risks, n=900, case=case, grid="midpoints").value == expected
    else:
        with pytest.warns(rb.DataWarning, match="on a jump"):
            rb.ra(measure, risks, n=900, case=case, grid="midpoints")
