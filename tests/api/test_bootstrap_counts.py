"""A resample that is a count for each sorted row, against the table of the rows that were drawn."""

import numpy as np
import pytest

import riskbounds as rb
from riskbounds._marginals.levels import Points
from riskbounds._marginals.resampled import SortedTable
from riskbounds._support.options import Options


def test_a_resample_is_read_further_when_its_tail_is_not_enough():
    rng = np.random.default_rng(0)
    columns = rng.normal(size=(3, 30_000)).round(3)
    rows = rng.integers(30_000, size=30_000)
    portfolio = SortedTable((0, 1, 2), columns).resample(np.bincount(rows, minlength=30_000), 0.01)
    drawn = np.sort(columns[:, rows])
    assert np.array_equal(portfolio.supports, drawn[:, [0, -1]])
    for ranks in (np.arange(29_700, 30_000), np.arange(30_000)):
        found = portfolio.quantile(Points.at((ranks + 0.5) / 30_000))
        assert np.array_equal(found, drawn[:, ranks])


@pytest.mark.parametrize("measure", [rb.VaR(0.9), rb.ES(0.9), rb.LeftES(0.2)], ids=str)
@pytest.mark.parametrize("given", [None, rb.Groups([[0, 2]])], ids=["free", "groups"])
def test_each_figure_is_that_of_the_rows_drawn(measure, given):
    table = np.random.default_rng(1).lognormal(size=(200, 3))
    result = rb.bootstrap(measure, table, given=given, times=20, rng=5)
    rows = np.random.default_rng([Options.checked(rng=5).seed, 7]).integers(200, size=200)
    spread = rb.bounds(measure, table[rows], given=given)
    assert result.comonotonic.resampled[7] == pytest.approx(spread.comonotonic, rel=1e-9)
    for figure, bound in ((result.best, spread.best), (result.worst, spread.worst)):
        assert figure.resampled[7] == pytest.approx(bound.value, rel=2e-3)
