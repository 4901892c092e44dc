"""Couplings, and how results print, export and draw."""

import contextlib
import json
import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib import pyplot
from scipy import stats

import riskbounds as rb
from riskbounds import _core

RISKS = {"fire": stats.lomax(3), "storm": stats.lognorm(0.8), "<b>$x_$": stats.norm(1, 2)}


@pytest.mark.parametrize("solve", [rb.worst, rb.best])
@pytest.mark.parametrize("measure", [rb.VaR(0.95), rb.ES(0.9), rb.TailProbability(4)], ids=str)
def test_a_sample_has_the_marginals_and_attains_the_inner_end(solve, measure):
    bound = solve(measure, RISKS)
    sample = bound.coupling.sample(100_000, rng=1)
    assert np.array_equal(sample, bound.coupling.sample(100_000, rng=1))
    for name, law in RISKS.items():
        assert stats.kstest(sample[name], law.cdf).pvalue > 1e-3
    assert bound.coupling.value == pytest.approx(bound.value, rel=1.01e-3)
    risk, scenario = measure(sample.sum(axis=1)), bound.coupling.scenario
    assert risk == pytest.approx(bound.value, rel=0.02)
    assert list(scenario) == list(RISKS)
    if isinstance(measure, rb.VaR):
        assert risk >= bound.coupling.value if solve is rb.worst else risk <= bound.coupling.value
        assert sum(scenario.values()) == pytest.approx(bound.coupling.value)
    elif isinstance(measure, rb.ES):
        assert sum(scenario.values()) == pytest.approx(bound.value, rel=1e-3)


def test_samples_of_atoms_keep_their_frequencies_and_names():
    frame = pl.DataFrame({"a": [0, 1, 5, 9], "b": [2, 2, 3, 7], "c": [1, 4, 4, 4]})
    sample = rb.worst(rb.VaR(0.5), frame).coupling.sample(40_000)
    for name in frame.columns:
        assert np.sort(sample[name])[5000::10_000].tolist() == frame[name].to_list()
        assert np.mean(sample[name]) == pytest.approx(frame[name].mean(), rel=0.01)
    assert list(pickle.loads(pickle.dumps(sample)).to_frame().columns) == frame.columns
    assert type(sample.sum(axis=1)) is type(sample[:, 0]) is np.ndarray


def test_every_container_gives_the_same_bounds():
    table = np.random.default_rng(0).lognormal(size=(40, 2))
    columns = {"a": table[:, 0], "b": table[:, 1]}
    containers = (table, list(table.T), columns, pd.DataFrame(columns), pl.DataFrame(columns))
    assert len({rb.bounds(rb.VaR(0.8), each).width for each in containers}) == 1
    assert rb.worst(rb.VaR(0.5), {"a": [1, 2, 3], "b": pd.Series([5], dtype="Int64")}).value == 7


def results():
    spread = rb.bounds(rb.VaR(0.9), RISKS)
    credit = rb.credit.cva_bounds([[0, 4], [0, -4], [0, 1]], [0, 1], [0, 0.5], recovery=0.3)
    return [
        spread,
        spread.worst,
        spread.best.coupling,
        spread.compare(spread),
        rb.ra(rb.VaR(0.9), RISKS, n=50),
        rb.rearrange(np.eye(3)),
        rb.curve(rb.ES, [0.5, 0.9], RISKS),
        rb.replicate(rb.ra, rb.VaR(0.9), RISKS, times=3, n=20),
        rb.assume(rb.VaR(0.9), RISKS, "independent", size=256),
        rb.fit_tail(stats.expon().rvs(500, random_state=0)),
        rb.homogeneous.worst_var(stats.expon(), 3, 0.9),
        rb.inequalities.crude(RISKS, 0.9),
        credit,
        credit.worst,
        credit.copula([0, 1]),
    ]


def test_results_print_export_pickle_and_draw():
    for result in results():
        copy = pickle.loads(pickle.dumps(result))
        assert repr(copy) == repr(result)
        assert json.dumps(copy.to_dict()) == json.dumps(result.to_dict())
        assert "<b>" not in result._repr_html_()
        frames = [result.to_frame(library) for library in ("pandas", "polars")]
        assert frames[0].shape == frames[1].shape
        printed = frames[0].columns.drop(["measure", "note"], errors="ignore")  # title and notes
        assert all(str(column) in repr(result) for column in printed)
        exported = json.loads(result.to_json(), parse_constant=pytest.fail)
        assert exported["version"] == rb.__version__
        assert all(text in repr(result) for text in [exported["title"], *exported["notes"]])
        assert all(note in frames[0]["note"][0] for note in exported["notes"])
        with pytest.raises(AttributeError):
            setattr(result, next(iter(result.to_dict())), 1)
        if hasattr(result, "plot"):
            figure, ax = pyplot.subplots()
            assert result.plot(ax=ax) is ax
            assert ax.lines or ax.child_axes
            figure.canvas.draw()
            pyplot.close(figure)


def test_a_pickle_carries_the_certificates_so_nothing_is_solved_again(monkeypatch):
    bound = rb.worst(rb.VaR(0.9), RISKS, method="rearrangement", rtol=1e-4)
    data = pickle.dumps(bound)
    monkeypatch.delattr(_core, "rearrange")
    monkeypatch.delattr(_core, "find_intervals")
    assert pickle.loads(data).proof.table == bound.proof.table
    assert np.array_equal(pickle.loads(data).coupling.sample(50), bound.coupling.sample(50))


def test_a_result_pickles_even_if_its_function_does_not():
    bound = rb.worst(rb.VaR(0.9), {"odd": lambda p: 3 * p, "plain": stats.expon()})
    copy = pickle.loads(pickle.dumps(bound))
    assert copy == bound
    with pytest.raises(ValueError, match=r"'odd'.*pickled"):
        copy.coupling.sample(1)


def test_the_spread_plot_marks_each_value():
    spread = rb.bounds(rb.VaR(0.9), RISKS)
    assumed = rb.assume(rb.VaR(0.9), RISKS, "independent", size=1024)
    ax = spread.plot(assumed=[assumed])
    values = [spread.best.value, assumed.value, spread.comonotonic, spread.worst.value]
    assert [line.get_xdata()[0] for line in ax.lines] == values
    pyplot.close(ax.figure)


def test_a_coupling_that_misses_an_exact_value_says_so():
    bound = rb.best(rb.Variance(), [stats.lomax(2.2)] * 4)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", rb.RiskboundsWarning)
        attained = bound.coupling.value
    assert caught or attained <= 1.002 * bound.upper


@pytest.mark.parametrize("weights", [None, np.arange(20_000) % 3], ids=["plain", "weighted"])
def test_a_coupling_is_never_drawn_from_a_table_that_has_changed(weights):
    table = np.random.default_rng(0).lognormal(size=(20_000 if weights is not None else 10**5, 3))
    bound = rb.worst(rb.VaR(0.995), table, weights=weights)
    table *= -1
    with contextlib.suppress(ValueError):
        assert np.min(bound.coupling.sample(1000)) > 0


def test_an_absurd_sample_is_refused():
    with pytest.raises(ValueError, match="memory"):
        rb.worst(rb.ES(0.5), [[1, 2], [3, 4]]).coupling.sample(10**14)


def test_a_pickle_of_a_bound_that_met_a_limit_has_the_evidence_of_its_own_ends():
    losses, factor = np.random.default_rng(0).lognormal(size=(4000, 5)), np.arange(4000) % 4
    with pytest.warns(rb.RiskboundsWarning, match="limit"):
        spread = rb.bounds(rb.VaR(0.95), losses, given=rb.Factor(factor), time_limit=1e-9)
    bound = pickle.loads(pickle.dumps(spread)).worst
    with warnings.catch_warnings(action="ignore", category=rb.RiskboundsWarning):
        assert (bound.status, bound.proof.end) == ("limit", spread.worst.upper)
        assert bound.coupling.value >= spread.worst.lower
