"""Reference values, results, and bad input, for trusted rows, factors, groups and regimes."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from oracles import TWO_STEPS, assert_holds, assert_narrow
from scipy import optimize, stats

import riskbounds as rb

RNG = np.random.default_rng(1)
TABLE = pd.DataFrame(
    RNG.lognormal(size=(400, 3)), columns=["a", "b", "c"], index=np.arange(400) + 7
)
STATES = pd.Series(RNG.integers(3, size=400), TABLE.index)
VAR = rb.VaR(0.95)


@pytest.mark.parametrize(
    ("below", "values"),
    [
        (0.995, (20.452528777, 43.13793347, 66.53277156)),
        (0.998, (23.283859738, 27.262596967, 62.00716102)),
    ],
)
def test_the_danish_claims(read_data, below, values):
    data = read_data("danishmulti.csv")
    claims, given = data[["Building", "Contents", "Profits"]], rb.Trusted(below=below)
    spread = rb.bounds(rb.VaR(0.99), claims, given=given)
    found = spread.best, spread.worst, rb.worst(rb.ES(0.99), claims, given=given)
    for bound, value in zip(found, values, strict=True):
        assert_holds(bound, value)
        assert_narrow(bound)
    years = rb.Factor(pd.to_datetime(data.Date).dt.year)
    assert_holds(rb.worst(rb.ES(0.99), claims, given=years), 68.68668274)


def test_a_normal_factor_has_makarovs_bounds_in_each_state():
    z, scale = stats.norm.ppf((np.arange(12) + 0.5) / 12), 0.6
    regimes = rb.Regimes([(1 / 12, [stats.norm(0.8 * each, scale)] * 2) for each in z])
    spread = rb.bounds(VAR, regimes)

    def quantile(cdf):
        return optimize.brentq(lambda s: cdf(s).mean() - 0.95, -9, 9, xtol=1e-13)

    def half(s):
        return stats.norm.cdf(s / 2, 0.8 * z, scale)

    assert_holds(spread.worst, quantile(lambda s: np.maximum(2 * half(s) - 1, 0)))
    assert_holds(spread.best, quantile(lambda s: np.minimum(2 * half(s), 1)))
    assert_narrow(spread.worst), assert_narrow(spread.best)
    assert spread.comonotonic == pytest.approx(quantile(half), rel=1e-4)
    assert VAR(np.sum(spread.worst.coupling.sample(20_000), axis=1)) >= spread.worst.lower
    # Opposed, the two risks add up to 1.6 z; together, they add 1.2 times a standard normal.
    variance = rb.bounds(rb.Variance(), regimes)
    assert_holds(variance.best, np.var(1.6 * z))
    assert_holds(variance.worst, np.var(1.6 * z) + 1.2**2)


def test_a_state_without_a_mean_makes_the_shortfall_infinite():
    regimes = rb.Regimes([(0.9, [stats.expon()] * 2), (0.1, [stats.lomax(0.9), stats.expon()])])
    bound = rb.worst(rb.ES(0.9), regimes)
    assert bound.value == np.inf
    assert "state 1" in bound.note


@pytest.mark.parametrize("measure", [VAR, rb.ES(0.95), rb.TailProbability(12), TWO_STEPS])
def test_more_trust_never_widens_the_range(measure):
    curve = rb.trust_curve(measure, TABLE, [0, 0.9, 0.99, 1], rtol=0.01)
    free, observed = rb.bounds(measure, TABLE, rtol=0.01), measure(TABLE.sum(axis=1))
    assert (curve.best.value[0], curve.worst.value[0]) == (free.best.value, free.worst.value)
    assert (curve.worst.lower[1:] <= curve.worst.upper[:-1]).all()
    assert (curve.best.upper[1:] >= curve.best.lower[:-1]).all()
    assert [curve.best.value[-1], curve.worst.value[-1]] == pytest.approx([observed] * 2)
    assert curve.observed == pytest.approx([observed] * 4)


def test_threads_executors_and_pickles_change_nothing():
    given = [rb.Factor(STATES), rb.Groups({"property": ["c", "a"]})]
    one, two = (rb.bounds(VAR, TABLE, given=given, workers=count) for count in (1, 2))
    assert one == two
    again = pickle.loads(pickle.dumps(one))
    assert np.array_equal(again.worst.coupling.sample(50), one.worst.coupling.sample(50))
    with ThreadPoolExecutor(2) as pool:
        curve = rb.curve(rb.VaR, [0.9, 0.95], TABLE, given=given, executor=pool)
    assert (curve.worst.value[1], curve.free.best.value[1]) == (
        one.worst.value,
        one.free.best.value,
    )
    assert rb.worst(VAR, TABLE, given=rb.Factor(STATES[::-1])) == rb.worst(
        VAR, TABLE, given=given[0]
    )


def test_a_spread_shows_what_the_knowledge_bought():
    spread = rb.bounds(VAR, TABLE, given=rb.Trusted(below=0.99))
    assert spread.comonotonic == spread.free.comonotonic == rb.bounds(VAR, TABLE).comonotonic
    assert "observed" in str(spread)
    assert "worst, marginals alone" in str(spread)
    assert "narrows nothing" not in str(spread)
    assert len(spread.plot().lines) == 6
    assert spread.worst.coupling.plot() is not None
    pyplot.close("all")
    assert "narrows nothing" in rb.worst(VAR, TABLE, given=rb.Trusted(below=0.5)).note


def test_exports_and_figures_say_what_was_given():
    given, words = rb.Factor(np.arange(len(TABLE)) % 2), "a factor of 2 states"
    spread, curve = rb.bounds(VAR, TABLE, given=given), rb.curve(rb.VaR, [0.9], TABLE, given=given)
    trust = rb.trust_curve(VAR, TABLE, [0.99], given=given)
    for result in (spread, spread.worst, spread.worst.drivers, curve, trust):
        assert result.to_frame()["given"].str.endswith(words).all()
        assert str(result).splitlines()[0].endswith(words)
    assert words in curve.plot().get_title()
    pyplot.close("all")
    for result in (spread.free, curve.free):
        assert "given" not in result.to_frame()


def test_an_interval_holds_when_time_runs_out():
    with pytest.warns(rb.ConvergenceWarning):
        hurried = rb.worst(VAR, TABLE, given=rb.Factor(STATES), time_limit=0, rtol=1e-9)
    assert_holds(hurried, rb.worst(VAR, TABLE, given=rb.Factor(STATES)).value, rtol=1e-3)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (lambda: rb.Trusted([True, False]), "2 entries, but the table has 400 rows"),
        (lambda: rb.Trusted(STATES), "must be Boolean"),
        (lambda: rb.Trusted((STATES > 0).set_axis(STATES.index + 1)), "labels"),
        (lambda: rb.Trusted(0.99), "below=0.99"),
        (lambda: rb.Trusted(below=99), "between 0 and 1"),
        (lambda: rb.Factor(STATES.iloc[1:]), "399 entries"),
        (lambda: rb.Factor(STATES.where(STATES > 0)), "missing label"),
        (lambda: rb.Groups([["a", "z"]]), "'z'"),
        (lambda: rb.Groups([["a", "b"], ["b"]]), "repeated"),
        (lambda: [rb.Factor(STATES)] * 2, "twice"),
        (lambda: STATES, "given must be"),
    ],
)
def test_bad_knowledge_names_its_cause(given, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        rb.worst(VAR, TABLE, given=given())


def test_bad_marginals_name_their_cause():
    with pytest.raises(TypeError, match="Trusted needs the marginals as a table"):
        rb.worst(VAR, [stats.norm()] * 2, given=rb.Trusted(below=0.9))
    with pytest.raises(ValueError, match=r"add up to 0\.9"):
        rb.Regimes([(0.5, [[1]]), (0.4, [[2]])])
    with pytest.raises(ValueError, match="risk 'a'"):
        rb.Regimes([(0.5, {"a": [1]}), (0.5, {"b": [2]})])
    with pytest.raises(ValueError, match="cannot be combined"):
        rb.worst(VAR, rb.Regimes([(1, TABLE)]), given=rb.Factor(STATES))


def test_a_continuous_factor_warns():
    with pytest.warns(rb.DataWarning, match="falsely narrow"):
        bound = rb.worst(VAR, TABLE, given=rb.Factor(TABLE.a))
    assert bound.value == pytest.approx(VAR(TABLE.sum(axis=1)))


def test_states_may_mix_atoms_with_endless_laws():
    calm = [stats.lomax(3), stats.expon(), [0, 1, 5]]
    regimes = rb.Regimes([(0.9, calm), (0.1, [stats.lomax(2.5, scale=3), stats.gamma(4), [0, 9]])])
    bound = rb.best(rb.VaR(0.99), regimes, rtol=0.02)
    sums = np.sum(bound.coupling.sample(20_000), axis=1)
    assert bound.lower * 0.95 <= rb.VaR(0.99)(sums) <= bound.upper < np.inf


def test_different_loans_even_out_to_their_mean_in_each_state():
    exposures, defaults = np.linspace(1, 2, 200), (0.02, 0.1)
    states = [[rb.Empirical([0, x], [1 - p, p]) for x in exposures] for p in defaults]
    regimes = rb.Regimes([(0.5, risks) for risks in states])
    # All the expected loss can be put in the tail, and no more.
    expected = exposures.sum() * np.mean(defaults)
    assert_holds(rb.worst(rb.ES(0.8), regimes), expected / 0.2)
    bound = rb.worst(rb.VaR(0.8), regimes, rtol=0.02)
    assert 0.97 * expected / 0.2 <= bound.lower <= expected / 0.2 <= bound.upper + exposures.max()


def test_regimes_keep_the_losses_that_they_were_made_with():
    table, column = np.array([[1.0, 2.0], [3.0, 4.0]]), [5.0, 6.0]
    regimes = rb.Regimes([(0.5, table), (0.5, [column, column])])
    table *= 100
    column[1] = 1000.0
    assert rb.worst(rb.VaR(0.9), regimes).value == 12


def test_knowledge_keeps_the_rows_that_it_was_made_with():
    table, mask = {"a": [1, 2, 3, 4], "b": [4, 3, 2, 1]}, np.array([True, True, False, False])
    pieces = rb.Trusted(mask), rb.Factor(mask)
    mask[:] = False
    assert [rb.worst(rb.VaR(0.9), table, given=each).value for each in pieces] == [6, 6]


def test_a_mixtures_heavy_tail_is_not_cut_off():
    # Both risks have one mixture, so the worst ES with the marginals alone is twice its ES.
    shape, shares, scales = 1.1, np.array([0.8, 0.2]), np.array([1.0, 1.5])
    var = optimize.brentq(lambda x: shares @ (1 + x / scales) ** -shape - 0.01, 1, 1e4)
    excess = shares @ (scales * (1 + var / scales) ** (1 - shape)) / (shape - 1)
    laws = [[stats.lomax(shape, scale=scale)] * 2 for scale in scales]
    spread = rb.bounds(rb.ES(0.99), rb.Regimes(zip(shares, laws, strict=True)))
    assert_holds(spread.free.worst, 2 * (var + excess / 0.01), rtol=1e-3)
    assert spread.free.worst.upper <= 1.001 * spread.free.worst.lower
    assert spread.free.best.upper <= 1.01 * spread.free.best.lower
    assert spread.worst.drivers.uplift == pytest.approx([0, 0], abs=1e-3 * spread.worst.value)


def test_the_worst_expectile_of_a_long_table_with_few_doubted_rows():
    losses = np.random.default_rng(2).lognormal(size=(100_000, 3))
    doubted = (losses > np.sort(losses, axis=0)[99_899]).any(axis=1)
    sums = np.append(losses[~doubted].sum(axis=1), np.sort(losses[doubted], axis=0).sum(axis=1))
    bound = rb.worst(rb.Expectile(0.99), losses, given=rb.Trusted(below=0.999))
    assert_holds(bound, stats.expectile(sums, 0.99))
    assert_narrow(bound)


@pytest.mark.parametrize("family", [stats.lomax, stats.t])
def test_a_mixtures_heavy_tail_leaves_its_variance_sharp(family):
    laws = [family(3, scale=scale) for scale in (1, 2)]
    mean, square = (np.mean([law.moment(order) for law in laws]) for order in (1, 2))
    regimes = rb.Regimes([(0.5, [law]) for law in laws])
    free = rb.bounds(rb.Variance(), regimes, rtol=0.01).free.worst
    assert (free.lower, free.upper) == pytest.approx([square - mean**2] * 2, rel=0.01)


def test_rows_without_weight_do_not_fill_a_factors_states():
    table, rows = np.random.default_rng(0).exponential(size=(240, 2)), np.arange(240)
    with pytest.warns(rb.DataWarning, match="12 states for 12 rows"):
        rb.worst(rb.ES(0.9), table, given=rb.Factor(rows % 12), weights=rows < 12)


def test_a_state_whose_best_width_jumps_with_its_mass_is_closed():
    table = np.random.default_rng(1).lognormal(size=(2000, 4))
    assert rb.best(rb.VaR(0.95), table, given=rb.Trusted(below=0.5)).status == "converged"


@pytest.mark.parametrize("solve", [rb.worst, rb.best])
@pytest.mark.parametrize("measure", [rb.VaR(0.9), rb.ES(0.9), rb.TailProbability(12)], ids=str)
@pytest.mark.parametrize("below", [0.1, 0.5, 0.99])
def test_knowledge_never_widens_the_outer_end(solve, measure, below):
    table = np.random.default_rng(2).lognormal(size=(500, 4))
    given, free = (solve(measure, table, given=each) for each in (rb.Trusted(below=below), None))
    assert given.upper <= free.upper if solve is rb.worst else given.lower >= free.lower


@pytest.mark.parametrize(("low", "shortfall"), [(1.1, 7.7), (4.4, (0.25 * 8.8 + 0.15 * 7.7) / 0.4)])
def test_a_state_with_a_low_mean_counts_as_far_as_it_must_reach(low, shortfall):
    # Three coins add up to one or two of them at best. The other state can always give 7.7.
    coins, even = [[0, low]] * 3, [[0, 1.1, 2.2], [1.1, 2.2, 3.3], [3.3, 4.4, 5.5]]
    bound = rb.best(rb.ES(0.6), rb.Regimes([(0.5, coins), (0.5, even)]))
    assert_holds(bound, shortfall)
    assert bound.status == "converged"


@pytest.mark.parametrize(("threshold", "chance"), [(5.9, 1.0), (6.1, 3 / 4)])
def test_an_event_is_sure_only_if_every_row_can_reach_it(threshold, chance):
    # The rows can all add up to 6. That is also their mean, so three of 7 need one of 3.
    bound = rb.worst(rb.TailProbability(threshold), np.tile([[1.0], [2.0], [3.0]], 3))
    assert_holds(bound, chance)
    assert bound.status in ("exact", "converged")
